"""The searches of one compiled model, as `solve`, fronts and audits call them.

`plan.py` chooses the methods, and `run.py` shares the work among them. The engine prepares what
they need, cuts a problem into windows or subproblems where the plan says so, and checks the result.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import check_outcome
from wattfront.baselines.goal import Candidate, Goal, Outcome, SolverProof, distinct
from wattfront.baselines.heuristics.multistart import Multistart
from wattfront.baselines.incumbent import Incumbent, TieIncumbent
from wattfront.baselines.local.executable import Executable
from wattfront.baselines.local.ipopt import Ipopt, in_process
from wattfront.baselines.local.solver import LocalSolver
from wattfront.baselines.method import Task
from wattfront.baselines.narrowing import search_narrowed
from wattfront.baselines.plan import (
    MULTISTART,
    SMOOTH,
    SUBPROBLEMS,
    THOROUGH,
    WINDOW_PERIODS,
    Effort,
    Features,
    Plan,
    has_time_for_whole,
    needs_windows,
)
from wattfront.baselines.relaxation.decomposition import subproblem
from wattfront.baselines.relaxation.ranges import range_bound
from wattfront.baselines.relaxation.separable import UnboundedError, separate
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.baselines.relaxation.smooth import SmoothBound, convex_relaxation
from wattfront.baselines.run import run
from wattfront.baselines.unbounded import refuse_unbounded
from wattfront.baselines.windows.search import WindowSearch
from wattfront.compiler import Evaluator, Structure
from wattfront.compiler.presolve import presolve
from wattfront.errors import InfeasibleError


class Engine:
    """The solvers of one structure. They need no Pyomo model, so they run in any process.

    Each search raises DefectError if a point that it knows contradicts its own proof.
    """

    def __init__(
        self, structure: Structure, ipopt: Path | None = None, *, in_one_piece: bool = False
    ) -> None:
        """Prepare the solvers. Raises InfeasibleError if some variable has no allowed value.

        `ipopt` is an executable to use in place of the built-in Ipopt. With `in_one_piece`, even a
        long horizon is not cut into windows.
        """
        self.structure, self.executable = structure, ipopt
        self._ipopt: Callable[[Structure], Ipopt] = (
            partial(Executable, path=ipopt) if ipopt else in_process
        )
        self._evaluator, self.presolved = Evaluator(structure), presolve(structure)
        self.local = LocalSolver(self._evaluator, self.presolved, self._ipopt)
        self._multistart = Multistart(self._evaluator, self.presolved, self.local)
        self._plan: Plan | None = None
        self._relaxation: SharedRelaxation | None = None
        self.limitation = ""
        """Why the gap may not close, if the model is outside the class that can be proven."""
        self.by_windows = not in_one_piece and needs_windows(self.presolved.structure)
        """Whether the horizon is so long that it is searched in windows, with no relaxation."""
        if self.by_windows:
            self.limitation = (
                f"this long horizon is bounded in windows of {WINDOW_PERIODS} periods, "
                "which leaves out how they constrain each other"
            )
            return
        try:
            self._relaxation = SharedRelaxation(separate(self.presolved))
            self._plan = self._plan_for(self._relaxation)
        except UnboundedError as error:
            self._give_up_bounds(error)
        if self._relaxation and (rows := self._relaxation.separable.lifted):
            self.limitation = (
                f"the bound may be weak because {', '.join(rows[:3])}"
                f"{' and others' * (len(rows) > 3)} couples variables other than quadratically"
            )

    @property
    def relaxation(self) -> SharedRelaxation | None:
        """The relaxation, or None if no bound can be proven or the search is in windows."""
        return self._relaxation

    @property
    def plan(self) -> Plan | None:
        """The methods that suit the model. This is None whenever `relaxation` is."""
        return self._plan

    def renewed(self) -> "Engine":
        """Return an engine that gives the same results as a new one, and is quicker to make.

        It shares the presolve, the separable form, the plan and the local solver. Only what the
        searches change is made anew: the mesh, and the smooth bound's starting point.
        """
        if self._relaxation is None:
            return Engine(self.structure, self.executable, in_one_piece=not self.by_windows)
        engine = copy(self)
        engine._relaxation = SharedRelaxation(self._relaxation.separable)
        vars(engine).pop("_smooth", None)
        self.local.descents.clear()
        return engine

    def _plan_for(self, relaxation: SharedRelaxation) -> Plan:
        """Return the plan for `relaxation`, which is the engine's or one with narrower ranges."""
        if self._plan and relaxation is self._relaxation:
            return self._plan
        separable = relaxation.separable
        return Plan(Features(self.structure, separable.structure, separable.products))

    def _give_up_bounds(self, error: UnboundedError) -> None:
        self._relaxation, self._plan = None, None
        self.limitation = f"no bound can be proven: {error}"

    def prove(self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats] = ()) -> Outcome:
        """Search until the relative `gap` is closed or time is up, and polish the best point.

        `starts` are known points, which need not meet the goal's caps. Raises InputError if the
        objective is unbounded.
        """
        if self.by_windows:
            return self._by_windows(goal, gap, clock, starts, THOROUGH)
        sets = self._plan.subproblems(goal) if self._plan else []
        outcome = self._by_subproblems(sets, goal, gap, clock, starts) if sets else None
        if outcome is None:
            outcome = self.search(goal, gap, clock, starts)
        elif not (outcome.within(gap) or clock.expired):
            whole = self.search(goal, gap, clock, [outcome.best.x] if outcome.best else ())
            outcome = whole.after(outcome)
        outcome = replace(outcome, best=self.polish(goal, outcome.best))
        if self._relaxation is None:
            refuse_unbounded(self._evaluator, goal, self.local.descents, outcome.best)
        return self._checked(outcome)

    def _checked(self, outcome: Outcome) -> Outcome:
        """Return the outcome, or raise DefectError if its point contradicts its proof."""
        best, goal = outcome.best, outcome.goal
        if best and outcome.bound > outcome.value and not goal.admits(best.objectives):
            # The point meets the cap only within the tolerance. The bound for the level that it
            # does meet is the one to compare it with, and holds for the cap too.
            outcome = replace(outcome.at(goal.eased_to(best.objectives)), goal=goal)
        check_outcome(self._evaluator, outcome)
        return outcome

    def _by_windows(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats], effort: Effort
    ) -> Outcome:
        """Search a long horizon in windows, and then in one piece if there is time for that."""
        presolved = self.presolved.structure
        s = replace(self.structure, lower=presolved.lower, upper=presolved.upper)
        windows = WindowSearch(s, self.local, self._engine_of, goal, gap)
        outcome = self._checked(windows.run(clock, starts, thorough=effort.thorough))
        if outcome.infeasible or not (effort.thorough and has_time_for_whole(s, clock.remaining)):
            return outcome
        if outcome.within(gap):
            return self._checked(replace(outcome, best=self._whole.polish(goal, outcome.best)))
        whole = self._whole.prove(goal, gap, clock, [outcome.best.x] if outcome.best else ())
        return self._checked(whole.after(outcome))

    def _engine_of(self, structure: Structure) -> "Engine":
        """Return an engine with the same Ipopt, which searches `structure` in one piece."""
        return Engine(structure, self.executable, in_one_piece=True)

    @cached_property
    def _whole(self) -> "Engine":
        """The engine that searches this long horizon in one piece."""
        return self._engine_of(self.structure)

    def _by_subproblems(
        self, sets: list[Ints], goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats]
    ) -> Outcome | None:
        """Search each independent set of variables alone, and add up the points and the bounds.

        Returns None if a subproblem has a variable with no allowed value. A search of the whole
        then proves the infeasibility.
        """
        s, row = self.structure, goal.objective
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
                engine = self._engine_of(subproblem(s, variables))
            except InfeasibleError:
                return None
            found = engine.search(goal, gap, own)
            root = replace(root, methods=distinct(root.methods, [SUBPROBLEMS], found.methods))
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
        return Outcome(
            goal, incumbent.best, proofs, nodes=nodes, multiplier=multiplier, methods=root.methods
        )

    def probe(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats], nodes: int
    ) -> Outcome:
        """Make a quick search of at most `nodes` nodes. Its point is not polished."""
        return self.search(goal, gap, clock, starts, Effort(thorough=False, nodes=nodes))

    def search(
        self,
        goal: Goal,
        gap: float,
        clock: Clock,
        starts: Sequence[Floats] = (),
        effort: Effort = THOROUGH,
    ) -> Outcome:
        """Run the planned methods. Unlike `prove`, look for no subproblems and polish no point.

        `starts` are known points, as in `prove`.
        """
        if self.by_windows:
            return self._by_windows(goal, gap, clock, starts, effort)
        incumbent = Incumbent(self.local, goal, gap, self.structure.n)
        for start in starts:
            incumbent.offer_as_it_is(start)
        self._try_initial_values(goal, incumbent, clock)
        if self._relaxation:
            try:
                return self._search_globally(self._relaxation, goal, gap, clock, incumbent, effort)
            except UnboundedError as error:
                self._give_up_bounds(error)
        for start in starts:
            incumbent.offer(self.local.solve(goal, start, clock))
        self._multistart.propose(goal, incumbent, clock, repaired=False)
        if incumbent.best is None:
            self._multistart.propose(goal, incumbent, clock, repaired=True)
        return Outcome(goal, incumbent.best, methods=(MULTISTART,))

    def _try_initial_values(self, goal: Goal, incumbent: Incumbent, clock: Clock) -> None:
        """Offer the local solution from the model's initial values, if it has any."""
        if incumbent.best is None and clock.last_deadline > clock.deadline:
            clock = clock.overtime()
        if self.structure.initial is not None and not clock.expired:
            incumbent.offer(self.local.solve(goal, self.presolved.structure.start, clock))

    def _search_globally(
        self,
        relaxation: SharedRelaxation,
        goal: Goal,
        gap: float,
        clock: Clock,
        incumbent: Incumbent,
        effort: Effort,
    ) -> Outcome:
        """Run the plan's stages. Raises UnboundedError if a term proves to have no finite range."""
        is_weak = bool(relaxation.separable.lifted)
        if is_weak:  # The solutions of a weak relaxation are poor starts for the local solver.
            self._multistart.propose(goal, incumbent, clock.share(0.3), repaired=False)
        has_point = incumbent.best is not None

        def run_plan(narrowed: SharedRelaxation, watcher: Incumbent) -> Outcome:
            plan = self._plan_for(narrowed)
            task = Task(narrowed, goal, watcher, gap)
            found = run(plan.stages(effort, has_point=has_point), task, clock)
            caveats = [found.caveat, *(plan.refusals if effort.thorough else ())]
            return replace(found, caveat="; ".join(filter(None, caveats)))

        outcome = search_narrowed(run_plan, relaxation, goal, incumbent, clock)
        if is_weak:
            outcome = outcome.preceded_by(MULTISTART)
        if not (outcome.infeasible or outcome.best):
            self._multistart.propose(goal, incumbent, clock, repaired=True)
            outcome = replace(outcome, methods=distinct(outcome.methods, [MULTISTART]))
        return self._checked(replace(outcome, best=incumbent.best))

    def among_ties(
        self, outcome: Outcome, goal: Goal, gap: float, clock: Clock, nodes: int
    ) -> Candidate | None:
        """Return the best point for `goal` among those that tie with the point of `outcome`.

        For example, `outcome` has the least cost, and `goal` minimises emission with the cost
        capped at that value. The caps of `goal` must admit only tied points. The search opens at
        most `nodes` nodes. Returns None if no point is found.
        """
        starts = [outcome.best.x] if outcome.best else []
        if starts and self._plan and self._plan.features.shares_saddles:
            # The caps leave less room than that relaxation's gap, so it would rule out nothing.
            return self.local.solve(goal, starts[0], clock)
        if self._relaxation is None or self._plan is None or outcome.ties is None:
            return self.probe(goal, gap, clock, starts, nodes).best
        incumbent = TieIncumbent(self.local, goal, gap, self.structure.n)
        for start in starts:
            incumbent.offer_as_it_is(start)
        try:
            box = self._relaxation.within(*outcome.ties)
            run([self._plan.tree_stage(nodes)], Task(box, goal, incumbent, gap), clock)
        except UnboundedError as error:
            self._give_up_bounds(error)
        return incumbent.best

    def smooth(
        self, goal: Goal, gap: float, clock: Clock, starts: Sequence[Floats] = ()
    ) -> Outcome:
        """Return a local solution of the true model, with the smooth bound and no tree.

        The smooth bound is that of a convex relaxation. The global search runs only if there is no
        such relaxation, or if the local solver finds no point. If equalities share products, that
        relaxation would drop them, so the first region of the search gives the bound instead.
        """
        if self.by_windows and has_time_for_whole(self.structure, clock.remaining):
            return self._whole.smooth(goal, gap, clock, starts)
        if self._plan and self._plan.features.shares_saddles:
            root = self.probe(goal, gap, clock, starts, nodes=1)
            root = replace(root, best=self.polish(goal, root.best), caveat="")
            return self._checked(root) if root.best else self.prove(goal, np.inf, clock)
        if self._smooth is None:
            return self.prove(goal, gap, clock, starts)
        x, relaxed = self._smooth.solve(goal, clock)
        relaxed = self._with_ranges(relaxed).preceded_by(SMOOTH)
        incumbent = Incumbent(self.local, goal, gap, self.structure.n)
        for start in starts:
            incumbent.offer_as_it_is(start)
        for start in (x[: self.structure.n], *starts):
            if incumbent.cutoff > relaxed.bound:
                incumbent.offer(self.local.solve(goal, start, clock))
        if incumbent.best is None:
            self._try_initial_values(goal, incumbent, clock)
        if incumbent.best is None:
            # Only the global search can find a point now, or prove that there is none.
            found = self.prove(goal, np.inf, clock)
            if found.infeasible:
                return found.preceded_by(SMOOTH)
            relaxed = replace(relaxed, methods=distinct(relaxed.methods, found.methods))
            return self._checked(replace(relaxed, best=found.best, nodes=found.nodes))
        return self._checked(replace(relaxed, best=self.polish(goal, incumbent.best)))

    def smooth_bound(self, goal: Goal, clock: Clock) -> Outcome:
        """Return an outcome with the smooth bound and no point.

        If the model has no relaxation, the outcome has no bound either.
        """
        if self._smooth is None:
            return Outcome(goal, None)
        return self._with_ranges(self._smooth.solve(goal, clock)[1])

    def _with_ranges(self, smooth: Outcome) -> Outcome:
        """Return the better of the smooth bound and the sum of the terms' least values.

        That sum ignores caps, so a goal with a cap keeps its smooth bound.
        """
        if smooth.goal.caps or self._relaxation is None:
            return smooth
        return max(smooth, range_bound(self._relaxation.mesh, smooth.goal), key=lambda o: o.bound)

    @cached_property
    def _smooth(self) -> SmoothBound | None:
        if self._relaxation is None or (self._plan and self._plan.features.shares_saddles):
            return None
        return SmoothBound(
            convex_relaxation(self._relaxation.separable, self.structure), self._ipopt
        )

    def polish(self, goal: Goal, best: Candidate | None) -> Candidate | None:
        """Return the local solution near `best`, whose multipliers give the prices.

        If the local solve fails or ends at a worse point, `best` is returned as it is. If the two
        are equally good, `best` keeps its values and gains the multipliers.
        """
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
