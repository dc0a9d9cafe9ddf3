"""The jobs of a multi-period front: bounds on weighted sums, and points or searches at caps.

A job's result depends only on its arguments, so any process may run it. A *schedule* is a point of
a multi-period model. A job's `slack` is the absolute gap at which its search may stop.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.bounds.disjunctive_hull import PeriodSearch
from wattfront.baselines.bounds.shortest_path import Chain, start_near
from wattfront.baselines.bounds.tree import Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.caps import CapSolver
from wattfront.baselines.goal import BoundLine, Candidate, Goal, Outcome
from wattfront.baselines.heuristics.recombination import Recombination
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.plan import HULL, RECOMBINATION, SHORTEST_PATH, TREE, WEIGHTED_SUMS
from wattfront.baselines.relaxation.periods import PeriodChain, with_objective
from wattfront.baselines.relaxation.rounding import row_sizes
from wattfront.baselines.relaxation.separable import UnboundedError
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.compiler.periods import Periods

_NODES_PER_DIVE = 8
_ROUNDING_LPS = 6
"""A recombination stops after this many LPs, provided that it has found a schedule."""
_HOPS = 2
"""The most times that a local solve at a cap steps over a kink and descends again."""


@dataclass(frozen=True)
class Findings:
    """What one job found: feasible points, proven bounds and smooth bounds."""

    points: Sequence[Candidate] = ()
    outcomes: Sequence[Outcome] = ()
    smooth: Sequence[Outcome] = ()
    paths: Sequence[tuple[float, Floats]] = ()
    """Pairs of a slope and a schedule that the shortest path found for the weighted sum with that
    slope. The schedules need not be feasible, but their single periods are worth recombining."""
    methods: tuple[str, ...] = ()
    """The names of the methods that the job ran."""


Job = Callable[[Engine, Clock], Findings]
"""One of the functions below, with its keyword arguments filled in by `functools.partial`."""


class _Collector(Incumbent):
    """An incumbent that keeps every point offered, since a worse one may be best at another cap."""

    def __init__(self, engine: Engine, goal: Goal, slack: float) -> None:
        super().__init__(engine.local, goal, 0.0, engine.structure.n)
        self._slack, self.points = slack, list[Candidate]()

    def slack(self, value: float) -> float:
        return self._slack

    def offer(self, candidate: Candidate | None) -> None:
        super().offer(candidate)
        self.points += [candidate] if candidate else []


def periods_of(engine: Engine) -> Periods | None:
    """Return the periods of the engine's model, or None if the disjunctive hull declines it."""
    plan = engine.plan
    return plan.features.periods if plan and plan.accepts(HULL) else None


def layout_of(engine: Engine) -> PeriodChain | None:
    """Return the chain of the model's periods, or None if the shortest path declines it."""
    plan = engine.plan
    return plan.features.chain if plan and plan.accepts(SHORTEST_PATH) else None


def run_job(job: Job, solver: CapSolver, clock: Clock) -> Findings:
    """Run `job` on an engine with a fresh mesh. Return empty findings if time is up."""
    if clock.expired:
        return Findings()
    try:
        return job(solver.new_engine(), clock)
    except UnboundedError:  # A term is undefined at a new sample, so this job proves nothing.
        return Findings()


def tangent(
    stated: Engine,
    clock: Clock,
    *,
    slope: float,
    slack: float,
    passes: int,
    known: Sequence[Floats],
) -> Findings:
    """Minimise the first objective plus `slope` times the second, to prove a tangent to the front.

    The bound on this sum is a line that bounds the first objective at every cap. `stated` is the
    engine of the model with its original objectives. The search ends within `slack` of its best
    point, or after `passes` passes of the shortest path. `known` are schedules to recombine, of
    which the first must be feasible and the best at this slope.
    """
    weights = np.r_[1.0, slope, np.zeros(stated.structure.m - 2)]
    engine = Engine(with_objective(stated.structure, weights), stated.executable)
    if engine.relaxation is None or stated.relaxation is None:
        return Findings()
    incumbent = _Collector(engine, Goal(), slack)
    incumbent.offer_as_it_is(known[0])
    result = _search_sum(engine, engine.relaxation, incumbent, passes, known, clock)

    # The two objectives may cancel in the sum, so allow for the rounding of each of them.
    s = stated.relaxation.mesh.structure
    bound = result.bound - tolerances.BOUND_ROUNDING * weights[:2] @ row_sizes(s, s.row_upper)[:2]
    points = []
    for found in incumbent.points:
        if point := stated.local.check(Goal(), found.x):
            # The weight is the multiplier of a cap at the point's own level.
            rates = None if found.multipliers is None else found.multipliers + np.r_[0, weights[1:]]
            points.append(point._replace(multipliers=rates, converged=found.converged))
    lines = (BoundLine(bound, (slope,)),)
    proof = Outcome(Goal(0, 1, 0.0), None, (lines,), multiplier=result.multiplier)
    paths = [(slope, path) for path in result.paths]
    return Findings(points, [proof], paths=paths, methods=(WEIGHTED_SUMS, *result.methods))


class _SumResult(NamedTuple):
    """What the search of one weighted sum found, apart from its feasible points."""

    bound: float
    multiplier: float
    """The largest multiplier behind the bound."""
    paths: list[Floats]
    """The schedules along the shortest path, the latest first."""
    methods: list[str]


def _search_sum(
    engine: Engine,
    relaxation: SharedRelaxation,
    incumbent: _Collector,
    passes: int,
    known: Sequence[Floats],
    clock: Clock,
) -> _SumResult:
    """Search a weighted sum by one node, then the shortest path, and then recombination.

    The feasible points that are found go to `incumbent`.
    """
    goal, tree = Goal(), Tree(relaxation, Goal(), incumbent)
    tree.run(clock, 1)
    bound, periods = tree.bound, periods_of(engine)

    def is_open() -> bool:
        return bound < incumbent.cutoff and not clock.expired

    layout = layout_of(engine)
    if not (tree.root and periods and layout and passes and is_open()):
        return _SumResult(bound, tree.multiplier, [], [TREE.name])
    chain, paths = Chain(relaxation, layout, goal, tree.root), list[Floats]()
    for done in range(passes + 1):
        if is_open() and not chain.exhausted:
            chain.improve(incumbent.cutoff, clock)
            bound = max(bound, chain.line.value)
            if done > 2 and done % 2 and not clock.expired:
                paths.insert(0, start_near(chain.path(), layout, relaxation, goal, clock))
                incumbent.polish(paths[0], clock)
    ranked = [point.x for point in sorted(incumbent.points, key=lambda p: p.objectives[0])]
    methods = [TREE.name, SHORTEST_PATH.name]
    if is_open():
        methods.append(RECOMBINATION)
        master = Recombination(relaxation.mesh, periods, goal, [*ranked, *known])
        if (start := master.rounded(2 * _ROUNDING_LPS, clock)) is not None:
            incumbent.polish(start, clock)
    return _SumResult(bound, tree.multiplier, paths, methods)


def search_periods(
    engine: Engine, clock: Clock, *, goal: Goal, slack: float, start: Floats, nodes: int
) -> Findings:
    """Search the disjunctive hull at one cap for about `nodes` nodes, from the point `start`.

    The bounds that it proves are linear functions of the cap, so they serve other caps too.
    """
    if not (engine.relaxation and (periods := periods_of(engine))):
        return Findings()
    incumbent = _Collector(engine, goal, slack)
    incumbent.offer_as_it_is(start)
    tree = Tree(engine.relaxation, goal, incumbent)
    tree.run(clock, 1)
    proof, methods = tree.lines, [TREE.name]
    if tree.root and not tree.finished:
        search = PeriodSearch(engine.relaxation, periods, goal, tree.root, incumbent)
        rng = np.random.default_rng(nodes) if nodes > 1 else None
        while search.nodes < nodes and not (search.exhausted or clock.expired):
            search.run(clock, _NODES_PER_DIVE if search.nodes else 1)
            search.dive(clock, rng)
        proof = search.lines
        methods.append(HULL.name)
    outcome = Outcome(goal, None, (proof,), multiplier=tree.multiplier)
    smooth = [engine.smooth_bound(goal, clock)] if nodes == 1 else []
    return Findings(incumbent.points, [outcome], smooth, methods=tuple(methods))


def first_visits(
    engine: Engine, clock: Clock, *, caps: Sequence[float], nearest: Sequence[Floats]
) -> Findings:
    """Compute the smooth bound at each cap, and a local solution from its `nearest` schedule."""
    points, smooth = list[Candidate | None](), list[Outcome]()
    for cap, near in zip(caps, nearest, strict=True):
        if not clock.expired:
            smooth.append(engine.smooth_bound(Goal(0, 1, cap), clock))
            points.append(engine.local.solve(Goal(0, 1, cap), near, clock, _HOPS))
    return Findings([point for point in points if point], smooth=smooth)


def fill(
    engine: Engine,
    clock: Clock,
    *,
    caps: Sequence[float],
    nearest: Sequence[Floats],
    known: Sequence[Floats],
) -> Findings:
    """Find a point at each of several neighbouring `caps` by recombining known periods.

    The periods come from the schedules `nearest` and `known`. If that gives no point for `caps[k]`,
    a local solve starts from `nearest[k]`.
    """
    if not (engine.relaxation and (periods := periods_of(engine))):
        return Findings()
    goals, points = [Goal(0, 1, cap) for cap in caps], list[Candidate]()
    master = Recombination(engine.relaxation.mesh, periods, goals[0], [*nearest, *known])
    for goal, near in zip(goals, nearest, strict=True):
        if clock.expired:
            break
        master.move_caps(goal)
        for start in (master.rounded(_ROUNDING_LPS, clock), near):
            if start is not None and (
                point := engine.local.solve(goal, start[: engine.structure.n], clock, _HOPS)
            ):
                points.append(point)
                break
    return Findings(points, methods=(RECOMBINATION,))


def search_cap(
    engine: Engine, clock: Clock, *, goal: Goal, gap: float, start: Floats, nodes: int
) -> Findings:
    """Run the ordinary global search at one cap for at most `nodes` nodes."""
    outcome = engine.probe(goal, gap, clock, [start], nodes)
    outcome = replace(outcome, best=engine.polish(goal, outcome.best))
    return Findings([outcome.best] if outcome.best else [], [outcome], methods=outcome.methods)


def descents(
    engine: Engine, goal: Goal, start: Floats, others: Sequence[Floats], clock: Clock
) -> list[Candidate]:
    """Return local solutions from `start`, and from a mix of its periods and those of `others`."""
    found = [engine.local.solve(goal, start, clock)]
    if engine.relaxation and others and (periods := periods_of(engine)):
        master = Recombination(engine.relaxation.mesh, periods, goal, [start, *others])
        if (mixed := master.rounded(2 * _ROUNDING_LPS, clock)) is not None:
            found.append(engine.local.solve(goal, mixed[: len(start)], clock))
    return [point for point in found if point]
