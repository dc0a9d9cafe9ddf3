"""The four ways to search the caps of a front. `plan.front_route` chooses among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.explain import explain
from wattfront.baselines.fronts.assembling import assemble, candidates
from wattfront.baselines.fronts.caps import CapResult, CapSolver, just_above
from wattfront.baselines.fronts.chosen import ChosenCaps, with_answers
from wattfront.baselines.fronts.grid import CapGrid
from wattfront.baselines.fronts.long_horizons import long_horizon_steps
from wattfront.baselines.fronts.schedules import ScheduleFront
from wattfront.baselines.fronts.tangents import tighten_envelope, tighten_surface
from wattfront.baselines.goal import Candidate, Goal, Outcome, distinct
from wattfront.baselines.plan import CAP_GRID, SHARED_CAPS, SINGLE_CAPS, WINDOWS, front_route
from wattfront.baselines.results import Front, Status
from wattfront.compiler import Problem
from wattfront.errors import InfeasibleError

_WORTH_RETRYING = 0.2
"""Caps that ran out of time are searched again if this share of the time limit is left."""
_ROUNDS_SHARE = 0.6
"""If the user chose the caps of a multi-period front, the rounds of `ScheduleFront` get this share
of the time. The rest is kept for searching the chosen caps one by one."""


@dataclass(frozen=True)
class FrontRequest:
    """The front that was asked for, and what may be spent on it."""

    problem: Problem
    points: int
    seconds: float
    """The whole time limit."""
    workers: int
    report: Callable[[int], None]
    """Is called with the number of points that are done."""
    chosen: ChosenCaps | None = None
    """The caps to search in place of evenly spaced ones."""


@dataclass(frozen=True)
class _Searches:
    """The results of the searches of one front."""

    steps: list[CapResult]
    """The searches that give the points. The first is for the first objective, with no cap."""
    outcomes: list[Outcome]
    """The searches that give the bounds."""
    methods: tuple[str, ...]

    @classmethod
    def of(cls, route: str, steps: list[CapResult]) -> "_Searches":
        """Return the results of a `route` whose `steps` give both the points and the bounds."""
        outcomes = [step.outcome for step in steps]
        return cls(steps, outcomes, distinct([route], *(each.methods for each in outcomes)))

    @property
    def infeasible(self) -> bool:
        return self.steps[0].outcome.infeasible


def trace(request: FrontRequest, solver: CapSolver, clock: Clock) -> Front:
    """Search the caps by the route that the plan chooses, and return the front."""
    front, outcomes, reference = _traced(request, solver, clock)
    if request.chosen is None:
        return front
    return with_answers(front, request.chosen, reference, outcomes, solver.gap)


def _traced(
    request: FrontRequest, solver: CapSolver, clock: Clock
) -> tuple[Front, list[Outcome], float]:
    """Return the front, the searches behind its bounds, and the value from which reductions count.

    That value is the second objective at the best first objective. It may be NaN if no caps were
    chosen, and is NaN if no point was found.
    """
    problem = request.problem
    infeasible = Front(problem.name, problem.objectives, Status.INFEASIBLE)
    try:
        engine = solver.new_engine()
    except InfeasibleError as error:
        return replace(infeasible, message=str(error)), [], np.nan
    tracer = _Tracer(request, solver, engine, clock)
    found = tracer.search()
    if found.infeasible:
        message = explain(problem, engine, found.steps[0].outcome, clock)
        return replace(infeasible, message=message, methods=found.methods), found.outcomes, np.nan
    request.report(request.points)
    refusals = engine.plan.refusals if engine.plan and not solver.smooth else ()
    chosen = request.chosen.levels(tracer.reference) if request.chosen else ()
    front = assemble(
        problem, engine, found.steps, found.outcomes, solver.gap, clock, refusals, chosen
    )
    return replace(front, methods=found.methods), found.outcomes, tracer.reference


class _Tracer:
    """Runs the searches of one front."""

    def __init__(
        self, request: FrontRequest, solver: CapSolver, engine: Engine, clock: Clock
    ) -> None:
        self._request, self._solver, self._engine, self._clock = request, solver, engine, clock
        self.reference = np.nan
        """The second objective at the point that had the best first objective when the caps were
        set. Reductions count from it. It is NaN until it is set."""

    def search(self) -> _Searches:
        """Search the caps by the planned route, and then tighten the envelope between them."""
        engine = self._engine
        route = front_route(
            None if engine.limitation else engine.plan,
            engine.structure.objectives,
            by_windows=engine.by_windows,
            smooth=self._solver.smooth,
        )
        routes = {
            SINGLE_CAPS: self._single_caps,
            SHARED_CAPS: self._shared_caps,
            CAP_GRID: self._cap_grid,
            WINDOWS: self._windows,
        }
        found = routes[route]()
        if found.infeasible or not self._can_close_gaps:
            return found
        gap, clock = self._solver.gap, self._clock
        if route == CAP_GRID:
            extra = tighten_surface(engine, found.outcomes, gap, clock)
        else:
            # The ends have left the engine's mesh so fine that each search on it would be slow.
            extra = tighten_envelope(self._solver.new_engine(), found.outcomes, gap, clock)
        methods = distinct(found.methods, *(each.methods for each in extra))
        return _Searches(found.steps, found.outcomes + extra, methods)

    @property
    def _can_close_gaps(self) -> bool:
        """Whether more searching can be expected to bring the bounds up to the points."""
        return not (self._solver.smooth or self._engine.limitation)

    def _cap_grid(self) -> _Searches:
        grid = CapGrid(self._solver, self._engine)
        grid.trace(self._request.points, self._clock, self._request.report)
        return _Searches.of(CAP_GRID, grid.steps)

    def _windows(self) -> _Searches:
        points, report = self._request.points, self._request.report
        steps, self.reference = long_horizon_steps(
            self._engine, points, self._solver.gap, self._clock, report, self._request.chosen
        )
        return _Searches.of(WINDOWS, steps)

    def _single_caps(self) -> _Searches:
        self._solver.prepare(self._request.points - 1, self._request.workers)
        return self._search_each_cap([])

    def _shared_caps(self) -> _Searches:
        """Let the caps share their work in rounds, and then search each alone if time is left."""
        request, clock = self._request, self._clock
        self._solver.prepare(request.points - 1, request.workers)
        shared = ScheduleFront(self._solver, self._engine, request.points)
        shared.trace(
            clock.share(_ROUNDS_SHARE) if request.chosen else clock, request.workers, request.report
        )
        pool = shared.pool
        if not pool.place_caps():  # The rounds did not start.
            return self._search_each_cap([])
        if request.chosen:
            return self._chosen_after_rounds(request.chosen, shared)
        if clock.expired:
            return _Searches(shared.steps(), pool.outcomes, (SHARED_CAPS, *pool.methods))
        single = self._search_each_cap(pool.points)
        methods = distinct([SHARED_CAPS], pool.methods, single.methods)
        if single.infeasible:
            return replace(single, methods=methods)
        gap = self._solver.gap
        is_closed = not clock.expired and all(each.within(gap) for each in single.outcomes)
        pool.add(single.steps)
        return _Searches(single.steps if is_closed else shared.steps(), pool.outcomes, methods)

    def _chosen_after_rounds(self, chosen: ChosenCaps, shared: ScheduleFront) -> _Searches:
        """Search each chosen cap, starting from the points that the rounds of `shared` found.

        The bounds from those rounds hold at every cap, so they are part of the result.
        """
        pool = shared.pool
        ends = shared.steps()[:2]
        self.reference = float(candidates(ends)[0].objectives[1])
        caps = chosen.to_search(self.reference, Envelope.of(pool.outcomes, (1, 1)).floor)
        steps = self._search_caps(ends, caps, pool.points)
        pool.add(steps[2:])
        # A cap whose own search was cut short still gets the best known point that meets it.
        for goal in (Goal(0, 1, cap) for cap in caps.tolist()):
            if point := next((p for p in pool.points if goal.admits(p.objectives)), None):
                known = Outcome(goal, point._replace(multipliers=None), methods=pool.methods)
                steps.insert(2, CapResult(known, Outcome(goal, None)))
        steps += [CapResult(Outcome(smooth.goal, None), smooth) for smooth in pool.smooth]
        return _Searches(steps, pool.outcomes, distinct([SHARED_CAPS], pool.methods))

    def _search_each_cap(self, known: list[Candidate]) -> _Searches:
        """Search each end and each cap alone. `known` are points, by rising first objective."""
        request = self._request
        steps = self._ends(self._clock.share(max(0.25, 2 / request.points)), known)
        if steps[0].outcome.infeasible:
            return _Searches.of(SINGLE_CAPS, steps)
        caps = _caps(steps, request.points)
        if request.chosen and (found := candidates(steps)):
            self.reference = float(found[0].objectives[1])
            inner = request.chosen.to_search(self.reference, steps[1].outcome.bound)
            caps = np.union1d(inner, caps[-1:])[::-1]
        return _Searches.of(SINGLE_CAPS, self._search_caps(steps, caps, known))

    def _search_caps(
        self, ends: list[CapResult], caps: Floats, known: list[Candidate]
    ) -> list[CapResult]:
        """Search each of the falling `caps` alone, and return the `ends` and then the results."""
        request, solver, clock, steps = self._request, self._solver, self._clock, list(ends)
        for run in solver.runs(caps, _starts(steps, known), clock, request.workers):
            steps += run
            request.report(len(steps) - 1)
        # Time that the easy caps left over goes to the caps that ran out of it.
        late = [step.outcome.goal.cap for step in steps[2:] if not step.outcome.within(solver.gap)]
        if late and self._can_close_gaps and clock.remaining > _WORTH_RETRYING * request.seconds:
            caps = np.array(sorted(late, reverse=True))
            for run in solver.runs(caps, _starts(steps, known), clock, request.workers):
                steps += run
        return steps

    def _ends(self, clock: Clock, known: list[Candidate]) -> list[CapResult]:
        """Return a search for each objective's optimum, or only the first if that is infeasible."""
        solver, engine = self._solver, self._engine
        if engine.structure.objectives == 1:
            return [solver.step(engine, Goal(0), clock)]
        first = solver.step(engine, Goal(0), clock.share(0.6), [point.x for point in known[:1]])
        if first.outcome.infeasible:
            return [first]
        starts = [first.outcome.best.x] if first.outcome.best else []
        starts += [point.x for point in known[-1:]]
        second = solver.step(engine, Goal(1), clock.share(0.6), starts)
        return [replace(first, outcome=solver.break_tie(engine, first.outcome, clock)), second]


def _caps(ends: list[CapResult], points: int) -> Floats:
    """Return evenly spaced, falling caps for all points but the first end.

    The last cap is at the second objective's optimum, so its search gives the best first objective
    at that end. There are no caps if an end has no point, or if the two ends coincide.
    """
    if len(found := candidates(ends)) < 2:
        return np.empty(0)
    most, least = found[0].objectives[1], just_above(found[1].objectives[1])
    return np.linspace(most, least, points)[1:] if most > just_above(least) else np.empty(0)


def _starts(steps: list[CapResult], known: list[Candidate]) -> Callable[[float], list[Floats]]:
    """Return a function that gives the starting points for a cap.

    They are the four known points nearest to the cap, and the one with the least second objective,
    which meets every cap.
    """
    found = candidates(steps) + known

    def near(cap: float) -> list[Floats]:
        ranked = sorted(found, key=lambda point: abs(point.objectives[1] - cap))
        return [point.x for point in (*ranked[:4], min(found, key=lambda p: p.objectives[1]))]

    return near
