"""The solvers of one structure, put together. Nothing here needs the Pyomo model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import check_outcome
from wattfront.baselines.goal import Candidate, Goal, Outcome, SolverProof, gap_scale
from wattfront.baselines.local.executable import Executable
from wattfront.baselines.local.ipopt import Ipopt, in_process
from wattfront.baselines.local.solver import LocalSolver
from wattfront.baselines.milp.driver import search_with_milp, suits_milp
from wattfront.baselines.narrowing import search_narrowed
from wattfront.baselines.relaxation.decomposition import independent_sets, subproblem
from wattfront.baselines.relaxation.ranges import range_bound
from wattfront.baselines.relaxation.separable import UnboundedError, separate
from wattfront.baselines.relaxation.smooth import SmoothBound, convex_relaxation
from wattfront.baselines.search.driver import search
from wattfront.baselines.search.incumbent import Incumbent, TieIncumbent
from wattfront.baselines.search.tree import Relaxation
from wattfront.baselines.unbounded import refuse_unbounded
from wattfront.baselines.windows.search import WINDOW_PERIODS, WindowSearch, is_long
from wattfront.compiler import Evaluator, Structure
from wattfront.compiler.definitions import Definitions, TooLargeError
from wattfront.compiler.presolve import presolve
from wattfront.errors import InfeasibleError
from wattfront.repair import SearchSpace

_SAMPLES = 64
_SAMPLED_VALUES = 16_000
"""The repair of a batch cannot be stopped, so a large model gets fewer random points."""

_LOCAL_STARTS = 8

_WHOLE_SECONDS_PER_VARIABLE = 0.003
"""About what the first node and local solve of a long horizon take in one piece. They can hardly
be stopped, so they are not begun with less time than this."""


class Engine:
    """Each search raises DefectError if a point that it knows refutes its own proof."""

    def __init__(self, structure: Structure, ipopt: Path | None = None) -> None:
        """Raises InfeasibleError if some variable has no allowed value."""
        self.structure, self.executable = structure, ipopt
        self._ipopt: Callable[[Structure], Ipopt] = (
            partial(Executable, path=ipopt) if ipopt else in_process
        )
        self._evaluator, self.presolved = Evaluator(structure), presolve(structure)
        self.local = LocalSolver(self._evaluator, self.presolved, self._ipopt)
        self._relaxation: Relaxation | None = None
        self.limitation = ""
        """Why the gap may not close, if the model is outside the class that can be proven."""
        self.by_windows = is_long(self.presolved.structure)
        """Whether the horizon is so long that it is searched in windows, with no relaxation."""
        if self.by_windows:
            self.limitation = (
                f"this long horizon is bounded in windows of {WINDOW_PERIODS} periods, "
                "which leaves out how they constrain each other"
            )
            return
        try:
            self._relaxation = Relaxation(separate(self.presolved))
        except UnboundedError as error:
            self._give_up_bounds(error)
        if self._relaxation and (rows := self._relaxation.separable.lifted):
            self.limitation = (
                f"the bound may be weak because {', '.join(rows[:3])}"
                f"{' and others' * (len(rows) > 3)} couples variables other than quadratically"
            )

    @property
    def relaxation(self) -> Relaxation | None:
        """None if no bound can be proven, or if the horizon is searched in windows."""
        return self._relaxation

    def _give_up_bounds(self, error: UnboundedError) -> None:
        self._relaxation, self.limitation = None, f"no bound can be proven: {error}"

    def prove(self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats] = ()) -> Outcome:
        """The global search. `starts` are known points, which may or may not meet the cap.

        Raises InputError if the objective is unbounded.
        """
        if self.by_windows:
            return self._by_windows(goal, gap, clock, starts, np.inf)
        outcome = self._by_subproblems(goal, gap, clock, starts)
        if outcome is None:
            outcome = self.probe(goal, gap, clock, starts, np.inf)
        elif not (outcome.within(gap) or clock.expired):
            whole = self.probe(goal, gap, clock, [outcome.best.x] if outcome.best else (), np.inf)
            outcome = whole.after(outcome)
        outcome = replace(outcome, best=self.polish(goal, outcome.best))
        if self._relaxation is None:
            refuse_unbounded(self._evaluator, goal, self.local.descents, outcome.best)
        return self._checked(outcome)

    def _checked(self, outcome: Outcome) -> Outcome:
        best, goal = outcome.best, outcome.goal
        if best and outcome.bound > outcome.value and not goal.admits(best.objectives):
            # The point meets the cap only within the tolerance. The bound for the level that it
            # does meet is the one to compare it with, and holds for the cap too.
            outcome = replace(outcome.at(goal.eased_to(best.objectives)), goal=goal)
        check_outcome(self._evaluator, outcome)
        return outcome

    def _by_windows(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats], nodes: float
    ) -> Outcome:
        """Search a long horizon in windows, and then as a whole if there is time for that."""
        presolved = self.presolved.structure
        s = replace(self.structure, lower=presolved.lower, upper=presolved.upper)
        windows = WindowSearch(s, self.local, partial(Engine, ipopt=self.executable), goal, gap)
        outcome = self._checked(windows.run(clock, starts, thorough=nodes == np.inf))
        if outcome.infeasible or nodes < np.inf or not self._has_time_for_whole(clock):
            return outcome
        if outcome.within(gap):
            return self._checked(replace(outcome, best=self._whole.polish(goal, outcome.best)))
        whole = self._whole.prove(goal, gap, clock, [outcome.best.x] if outcome.best else ())
        return self._checked(whole.after(outcome))

    def _has_time_for_whole(self, clock: Clock) -> bool:
        return clock.remaining > _WHOLE_SECONDS_PER_VARIABLE * self.structure.n

    @cached_property
    def _whole(self) -> "Engine":
        """The solvers that take a long horizon in one piece."""
        return Engine(replace(self.structure, period=None), self.executable)

    def _by_subproblems(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats]
    ) -> Outcome | None:
        """Search each independent subproblem alone, and add up; None if that does not apply."""
        s, row = self.structure, goal.objective
        if goal.cap < np.inf or not self._relaxation or len(sets := independent_sets(s)) == 1:
            return None
        root = self.probe(goal, gap, clock, starts, nodes=1)
        if root.within(gap):
            return root
        x, bounds, nodes = np.empty(s.n), [(s.constant[row],) * 2], root.nodes
        multiplier = root.multiplier
        for done, variables in enumerate(sets):
            if clock.expired:
                return root
            own = clock.share(min(0.8, 1.5 / (len(sets) - done)))
            try:
                engine = Engine(subproblem(s, variables), self.executable)
            except InfeasibleError:
                return None
            found = engine.probe(goal, gap, own, (), np.inf)
            if found.best is None:
                proofs = root.proofs + (SolverProof(),) * found.rests_on_solver
                return replace(root, proofs=proofs, infeasible=True) if found.infeasible else root
            x[variables], nodes = found.best.x, nodes + found.nodes
            bounds.append((found.bound, found.computed.bound))
            multiplier = max(multiplier, found.multiplier)
        incumbent = Incumbent(self.local, goal, gap, s.n)
        incumbent.offer(root.best)
        incumbent.offer_as_it_is(x)
        totals = np.sum(bounds, axis=0) - tolerances.SUM_ROUNDING * np.abs(bounds).sum(axis=0)
        proofs = root.proofs + root.with_bound(*totals.tolist()).proofs
        return Outcome(goal, incumbent.best, proofs, nodes=nodes, multiplier=multiplier)

    def probe(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats], nodes: float
    ) -> Outcome:
        """A search of at most `nodes` nodes, whose point is not polished."""
        if self.by_windows:
            return self._by_windows(goal, gap, clock, starts, nodes)
        incumbent = Incumbent(self.local, goal, gap, self.structure.n)
        for start in starts:
            incumbent.offer_as_it_is(start)
        if self._relaxation:
            if self.limitation:
                self._multistart(goal, incumbent, clock.share(0.3), repaired=False)
            thorough = nodes == np.inf or (nodes > 1 and incumbent.best)
            by_milp = thorough and suits_milp(self._relaxation, self.structure.n)

            def run(relaxation: Relaxation, incumbent: Incumbent) -> Outcome:
                if by_milp:
                    return search_with_milp(relaxation, goal, incumbent, gap, clock, nodes)
                return search(relaxation, goal, incumbent, clock, nodes)

            try:
                outcome = search_narrowed(run, self._relaxation, goal, incumbent, clock)
            except UnboundedError as error:
                self._give_up_bounds(error)
            else:
                if not (outcome.infeasible or outcome.best):
                    self._multistart(goal, incumbent, clock, repaired=True)
                return self._checked(replace(outcome, best=incumbent.best))
        for start in starts:
            incumbent.offer(self.local.solve(goal, start, clock))
        self._multistart(goal, incumbent, clock, repaired=False)
        if incumbent.best is None:
            self._multistart(goal, incumbent, clock, repaired=True)
        return Outcome(goal, incumbent.best)

    def among_ties(
        self, outcome: Outcome, goal: Goal, gap: float, clock: Clock, nodes: int
    ) -> Candidate | None:
        """The best point for `goal`, whose caps admit only points as good as that of `outcome`."""
        starts = [outcome.best.x] if outcome.best else []
        if self._relaxation is None or outcome.ties is None:
            return self.probe(goal, gap, clock, starts, nodes).best
        incumbent = TieIncumbent(self.local, goal, gap, self.structure.n)
        for start in starts:
            incumbent.offer_as_it_is(start)
        try:
            search(self._relaxation.within(*outcome.ties), goal, incumbent, clock, nodes)
        except UnboundedError as error:
            self._give_up_bounds(error)
        return incumbent.best

    def smooth(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats] = ()
    ) -> Outcome:
        """A local solution of the true model, with the smooth bound."""
        if self.by_windows and self._has_time_for_whole(clock):
            return self._whole.smooth(goal, gap, clock, starts)
        if self._smooth is None:
            return self.prove(goal, gap, clock, starts)
        x, relaxed = self._smooth.solve(goal, clock)
        relaxed = self._with_ranges(relaxed)
        incumbent = Incumbent(self.local, goal, gap, self.structure.n)
        for start in starts:
            incumbent.offer_as_it_is(start)
        for start in (x[: self.structure.n], *starts):
            if incumbent.cutoff > relaxed.bound:
                incumbent.offer(self.local.solve(goal, start, clock))
        if incumbent.best is None:
            # Only the global search can find a point now, or prove that there is none.
            found = self.prove(goal, np.inf, clock)
            if found.infeasible:
                return found
            return self._checked(replace(relaxed, best=found.best, nodes=found.nodes))
        return self._checked(replace(relaxed, best=self.polish(goal, incumbent.best)))

    def smooth_bound(self, goal: Goal, clock: Clock) -> Outcome:
        if self._smooth is None:
            return Outcome(goal, None)
        return self._with_ranges(self._smooth.solve(goal, clock)[1])

    def _with_ranges(self, smooth: Outcome) -> Outcome:
        """The smooth bound with no cap, or that of the terms' plain ranges if it is better."""
        if smooth.goal.caps or self._relaxation is None:
            return smooth
        return max(smooth, range_bound(self._relaxation.mesh, smooth.goal), key=lambda o: o.bound)

    @cached_property
    def _smooth(self) -> SmoothBound | None:
        if self._relaxation is None:
            return None
        return SmoothBound(
            convex_relaxation(self._relaxation.separable, self.structure), self._ipopt
        )

    def polish(self, goal: Goal, best: Candidate | None) -> Candidate | None:
        """The nearby local solution, which comes with multipliers."""
        if best is None or best.converged or self.by_windows:
            return best
        found = self.local.solve(goal, best.x, Clock().at_most(2.0))
        if found is None:
            return best
        before, after = best.objectives[goal.objective], found.objectives[goal.objective]
        if after <= before:
            return found
        same = after - before <= tolerances.SAME_OPTIMUM * (abs(before) + 1)
        return found._replace(x=best.x, objectives=best.objectives) if same else best

    def _multistart(
        self, goal: Goal, incumbent: Incumbent, clock: Clock, *, repaired: bool
    ) -> None:
        """Offer local solutions from the best of some random points.

        The repair is compiled code, slow to load, so it is kept for when no point is known.
        """
        if repaired and Clock(clock.last_deadline).expired:
            return
        try:
            x, objectives, violation = self._random_points(repaired=repaired)
        except TooLargeError:
            return
        over = np.zeros(len(x))
        for row, cap in goal.caps.items():
            over += np.fmax(objectives[:, row] - cap, 0.0) / gap_scale(cap)
        for i in np.lexsort((objectives[:, goal.objective], over, violation))[:_LOCAL_STARTS]:
            if violation[i] == 0:
                incumbent.offer_as_it_is(x[i])
            if not clock.expired:
                incumbent.offer(self.local.solve(goal, x[i], clock))

    def _random_points(self, *, repaired: bool) -> tuple[Floats, Floats, Floats]:
        """Return seeded points with their objectives and their total violations."""
        s = self.presolved.structure
        samples = int(np.clip(_SAMPLED_VALUES // s.n, 1, _SAMPLES))
        # Any box will do for an unbounded variable, since these are only starts.
        near = np.clip(0.0, s.lower, s.upper)
        lower = np.where(np.isfinite(s.lower), s.lower, near - 10)
        upper = np.where(np.isfinite(s.upper), s.upper, near + 10)
        rng = np.random.default_rng(0)
        if repaired:
            boxed = replace(self.presolved, structure=replace(s, lower=lower, upper=upper))
            space = SearchSpace(self._evaluator, boxed)
            z = rng.uniform(space.lower, space.upper, (samples, len(space.lower)))
            x, objectives, violation = space.repair(z, rng)
        else:
            x = rng.uniform(lower, upper, (samples, s.n))
            Definitions(s).complete(x)
            x = np.where(np.isnan(x), near, x)
            x = np.array([self.local.snap(each, self.local.locate(each)) for each in x])
            values = self._evaluator.values(x)
            objectives = values[:, : s.objectives]
            violation = self._evaluator.residuals(values).sum(axis=1)
        return x, objectives, violation
