"""Search a model with many integers by outer approximation.

Each round solves a mixed-integer linear relaxation with HiGHS, looks for a feasible point near its
solution, and makes the relaxation more exact there.
"""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, row_lengths
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import BoundLine, Goal, Outcome, SolverProof, gap_scale, relative_gap
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.milp import highs
from wattfront.baselines.milp.estimators import Estimators
from wattfront.baselines.milp.program import MilpRelaxation
from wattfront.baselines.milp.refinement import Refinement
from wattfront.baselines.milp.symmetry import Classes, find_classes, function_labels
from wattfront.baselines.relaxation.rounding import row_sizes
from wattfront.baselines.relaxation.shared import SharedRelaxation

_SOLVER_SHARE = 0.93
"""The share of the time that HiGHS gets. The rest is for turning its last solution into a feasible
point."""

_GRACE = 5.0
"""The seconds allowed for turning a solution into a feasible point if none is known yet, even if
that passes the time limit."""

_NODES_PER_ROOT = 100
"""If the nodes are limited, each round counts as this many extra nodes, for the work of HiGHS's
cuts and heuristics."""

_USUAL_FUNCTIONS = 240
"""If a model has more nonlinear functions than this, its first estimators are made coarser, so that
the program stays small."""

_UNTRUSTED = (
    "the bound of HiGHS is not used, because the model's coefficients span too wide a range "
    "for its tolerances"
)


class MilpSearch:
    """The outer-approximation search for one goal.

    Unless the time runs out, its rounds do not depend on the speed of the machine.
    """

    def __init__(
        self, relaxation: SharedRelaxation, goal: Goal, incumbent: Incumbent, gap: float
    ) -> None:
        separable = relaxation.separable
        s = self._structure = separable.structure
        self._goal, self._incumbent, self._gap = goal, incumbent, min(gap, 1.0)
        self._rooms = {row: _room(cap) for row, cap in goal.caps.items()}
        self._row_upper = goal.row_upper(s)
        self._row_upper[list(self._rooms)] += 2 * np.array(list(self._rooms.values()))
        limited = {1: np.isfinite(self._row_upper), -1: np.isfinite(s.row_lower)}
        limited[1][goal.objective] = True

        labels = function_labels(s)
        self._classes = find_classes(separable, labels, limited[1] | limited[-1])
        functions = row_lengths(s.nonlinear).clip(min=1)
        count = np.count_nonzero(s.nonlinear[:, self._classes.leaders].sum(axis=0))
        finest = 8e-6 * max(count / _USUAL_FUNCTIONS, 0.5) ** 2
        self._coarseness = min(max(3 * self._gap, finest), 5e-4)
        errors = self._coarseness * row_sizes(s, s.row_upper) / functions
        # Powers of two let rows that are nearly alike share their estimators.
        errors = 2.0 ** np.log2(errors + 1e-300).round()
        self._estimators = Estimators(separable, relaxation.mesh, labels, limited, errors)
        self._refinement = Refinement(s, goal.objective, self._row_upper, self._estimators)
        self._bound, self._nodes = -np.inf, 0
        self._trusted_bound = -np.inf
        """The best bound that may serve as a proof. `_bound` also includes bounds from badly scaled
        programs, and only guides the search for points."""

    def run(self, clock: Clock, nodes: float = np.inf) -> Outcome:
        """Search until the gap is closed, time or `nodes` run out, or nothing is left to refine."""
        incumbent, own = self._incumbent, clock.share(_SOLVER_SHARE)
        finest = 0.4 * self._gap
        gap = max(finest, self._coarseness / 50, 1e-2 * self._estimators.concavity(self._scale))
        while self._bound < incumbent.cutoff and not own.expired and nodes > 0:
            program = self._program(self._classes)
            known = self._best_point()
            result = highs.solve(
                program.milp,
                gap,
                own,
                start=None if known is None else program.integers_at(known),
                enough=incumbent.cutoff + 2 * tolerances.SOLVER_BOUND_MARGIN * self._scale,
                nodes=nodes,
            )
            self._note(result)
            nodes -= result.nodes + _NODES_PER_ROOT
            if result.solution is None:
                break
            before = incumbent.best
            if self._bound < incumbent.cutoff or gap == finest:
                self._try(program, result.solution, clock)
            if self._bound >= incumbent.cutoff or own.expired:
                break
            value = float(program.milp.cost @ result.solution)
            found = None if incumbent.best is before else self._best_point()
            refined = self._refinement.refine(program, result.solution, found, self._gap)
            solved = gap == finest or relative_gap(value, self._bound) <= finest
            if solved and not refined:
                if len(self._classes.sizes) == self._structure.n:
                    break
                # What remains of the gap comes from adding up the rows of a class.
                self._estimators.spread(self._classes)
                self._classes = Classes.singletons(self._structure)
            left = min(relative_gap(incumbent.value, self._bound), 1.0)
            gap = max(finest, min(gap, left / 10) if refined else gap / 10 * (gap > 1e-9))
        return self._outcome()

    @property
    def _scale(self) -> float:
        """The size of the objective: that of the best point, or an estimate if there is none."""
        if self._incumbent.best:
            return gap_scale(self._incumbent.value)
        return (
            float(row_sizes(self._structure, self._structure.row_upper)[self._goal.objective])
            or 1.0
        )

    def _program(self, classes: Classes) -> MilpRelaxation:
        """Build the relaxation from the present estimators, with one total for each class."""
        return MilpRelaxation(
            self._structure, self._goal.objective, self._row_upper, classes, self._estimators
        )

    def _note(self, result: highs.Result) -> None:
        """Record the bound of a run of HiGHS, less a safety margin, and count its nodes."""
        margin = tolerances.SOLVER_BOUND_MARGIN * gap_scale(result.bound)
        bound = result.bound - (margin if np.isfinite(margin) else 0.0)
        self._bound = max(self._bound, bound)
        if result.trusted:
            self._trusted_bound = max(self._trusted_bound, bound)
        self._nodes += max(result.nodes, 1)

    def _best_point(self) -> Floats | None:
        """Return the best known point in the variables of the relaxation, or None if there is none.

        A variable that the relaxation added is computed from the row that defines it. It is NaN if
        there is no such row.
        """
        if self._incumbent.best is None:
            return None
        s, size = self._structure, self._incumbent.size
        x, rows = np.r_[self._incumbent.best.x, np.zeros(s.n - size)], s.defines >= size
        defined = s.linear[rows] @ x
        x[size:] = np.nan
        x[s.defines[rows]] = defined
        return x

    def _try(self, program: MilpRelaxation, solution: Floats, clock: Clock) -> None:
        """Turn a solution of the program into points of the model, and offer them to the incumbent.

        If the solution has only the totals of classes, a second program first divides each total
        among the members of its class. Ipopt then starts from the result.
        """
        s, incumbent = self._structure, self._incumbent
        clock = clock if incumbent.best or clock.remaining > _GRACE else Clock().at_most(_GRACE)
        if len(program.classes.sizes) < s.n:
            self._estimators.spread(program.classes)
            single = self._program(Classes.singletons(s))
            shared = highs.solve(
                single.splitting(program, solution), 0.1 * self._gap, clock.share(0.5)
            )
            if shared.solution is None:
                return
            program, solution = single, shared.solution
        x = program.totals(solution)[program.classes.variables]
        incumbent.polish(x, clock)
        incumbent.consider(x, float(program.milp.cost @ solution), Clock(0.0))
        # Within its tolerance, HiGHS may have put a variable just past a jump of its function.
        for piece in program.occupied(solution):
            if piece.members > 0.5:
                x[piece.variable] = piece.x
        incumbent.offer_as_it_is(np.where(s.integer, x.round(), x).clip(s.lower, s.upper))

    def _outcome(self) -> Outcome:
        """Return the best point, with the best trusted bound as a proof that rests on HiGHS."""
        s, goal, bound, best = (
            self._structure,
            self._goal,
            self._trusted_bound,
            self._incumbent.best,
        )
        if bound == np.inf:
            return Outcome(goal, best, (SolverProof(),), infeasible=True, nodes=self._nodes)
        lines = [BoundLine(bound)]
        least = s.select(np.array([goal.objective])).range(s.lower, s.upper).low[0]
        for row, room in self._rooms.items() if bound > -np.inf else ():
            # Past the cap that HiGHS had, this line is below every value of the objective.
            slope = float(2 * (abs(bound - least) + gap_scale(bound)) / room)
            slopes = tuple(slope * (other == row) for other in self._rooms)
            lines.append(BoundLine(bound + slope * room, slopes))
        caveat = _UNTRUSTED if self._bound > bound else ""
        return Outcome(goal, best, (SolverProof(lines),), nodes=self._nodes, caveat=caveat)


def _room(cap: float) -> float:
    """Return the distance above a cap up to which the bound should still hold.

    HiGHS gets a cap that is raised by twice this distance. Over the second half, the reported bound
    falls steeply to a value that holds at any cap.
    """
    scale = gap_scale(cap)
    return 2 * tolerances.CAP_ROOM * scale + tolerances.WORKING_FEASIBILITY * min(scale, 1.0)
