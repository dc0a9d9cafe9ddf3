"""The jobs of a front of schedules: a weighted sum's bound, and points or searches at caps.

Each depends only on its arguments, so that any process may do it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.bounds.disjunctive_hull import PeriodSearch
from wattfront.baselines.bounds.shortest_path import Chain
from wattfront.baselines.bounds.tree import Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import BoundLine, Candidate, Goal, Outcome
from wattfront.baselines.heuristics.recombination import Recombination
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.plan import HULL, SHORTEST_PATH
from wattfront.baselines.relaxation.periods import PeriodChain, with_objective
from wattfront.baselines.relaxation.rounding import row_sizes
from wattfront.baselines.relaxation.separable import UnboundedError
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.compiler import Structure
from wattfront.compiler.periods import Periods

_NODES_PER_DIVE = 8
_ROUNDING_LPS = 6
_HOPS = 2


@dataclass(frozen=True)
class Findings:
    points: Sequence[Candidate] = ()
    outcomes: Sequence[Outcome] = ()
    smooth: Sequence[Outcome] = ()
    paths: Sequence[Floats] = ()
    """Points that are not feasible, but whose single periods are promising."""


class _Collector(Incumbent):
    """Keeps every point, since one that loses at this weight may win at a cap."""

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


def do(
    job: Callable[..., Findings],
    structure: Structure,
    ipopt: Path | None,
    arguments: Sequence[Any],
    clock: Clock,
) -> Findings:
    """Call a job with an engine of its own, unless time is up."""
    if clock.expired:
        return Findings()
    try:
        return job(Engine(structure, ipopt), *arguments, clock)
    except UnboundedError:  # A term is undefined at a new sample, so this job proves nothing.
        return Findings()


def tangent(
    stated: Engine, slope: float, slack: float, passes: int, known: Sequence[Floats], clock: Clock
) -> Findings:
    """Minimise the first objective plus `slope` times the second. Its bound holds at every cap.

    The search ends within `slack` of its best point, or after `passes` of the chain. `known` are
    points of which the first is feasible and the best at this slope.
    """
    weights = np.r_[1.0, slope, np.zeros(stated.structure.m - 2)]
    engine = Engine(with_objective(stated.structure, weights), stated.executable)
    if engine.relaxation is None or stated.relaxation is None:
        return Findings()
    incumbent = _Collector(engine, Goal(), slack)
    incumbent.offer_as_it_is(known[0])
    bound, multiplier, paths = _search(engine, engine.relaxation, incumbent, passes, known, clock)

    # Where the two objectives cancel, the sum's own allowance for rounding is too small.
    s = stated.relaxation.mesh.structure
    bound -= tolerances.BOUND_ROUNDING * weights[:2] @ row_sizes(s, s.row_upper)[:2]
    points = []
    for found in incumbent.points:
        if point := stated.local.check(Goal(), found.x):
            # The weight is the multiplier of a cap at the point's own level.
            rates = None if found.multipliers is None else found.multipliers + np.r_[0, weights[1:]]
            points.append(point._replace(multipliers=rates, converged=found.converged))
    proof = Outcome(Goal(0, 1, 0.0), None, ((BoundLine(bound, (slope,)),),), multiplier=multiplier)
    return Findings(points, [proof], paths=paths)


def _search(
    engine: Engine,
    relaxation: SharedRelaxation,
    incumbent: _Collector,
    passes: int,
    known: Sequence[Floats],
    clock: Clock,
) -> tuple[float, float, list[Floats]]:
    """The bound, the largest multiplier behind it, and the relaxations' own solutions."""
    goal, tree = Goal(), Tree(relaxation, Goal(), incumbent)
    tree.run(clock, 1)
    bound, periods = tree.bound, periods_of(engine)

    def is_open() -> bool:
        return bound < incumbent.cutoff and not clock.expired

    layout = layout_of(engine)
    if not (tree.root and periods and layout and passes and is_open()):
        return bound, tree.multiplier, []
    chain, paths = Chain(relaxation, layout, goal, tree.root), list[Floats]()
    for done in range(passes + 1):
        if is_open() and not chain.exhausted:
            chain.improve(incumbent.cutoff, clock)
            bound = max(bound, chain.line.value)
            if done > 2 and done % 2 and not clock.expired:
                paths.insert(0, chain.path())
                incumbent.polish(paths[0], clock)
    ranked = [point.x for point in sorted(incumbent.points, key=lambda p: p.objectives[0])]
    if is_open():
        master = Recombination(relaxation.mesh, periods, goal, [*ranked, *known])
        if (start := master.rounded(2 * _ROUNDING_LPS, clock)) is not None:
            incumbent.polish(start, clock)
    return bound, tree.multiplier, paths


def search_periods(
    engine: Engine, goal: Goal, slack: float, start: Floats, nodes: int, clock: Clock
) -> Findings:
    """The search by periods at one cap, for so many `nodes`. Its lines hold at every cap."""
    if not (engine.relaxation and (periods := periods_of(engine))):
        return Findings()
    incumbent = _Collector(engine, goal, slack)
    incumbent.offer_as_it_is(start)
    tree = Tree(engine.relaxation, goal, incumbent)
    tree.run(clock, 1)
    proof = tree.lines
    if tree.root and not tree.finished:
        search = PeriodSearch(engine.relaxation, periods, goal, tree.root, incumbent)
        rng = np.random.default_rng(nodes) if nodes > 1 else None
        while search.nodes < nodes and not (search.exhausted or clock.expired):
            search.run(clock, _NODES_PER_DIVE if search.nodes else 1)
            search.dive(clock, rng)
        proof = search.lines
    outcome = Outcome(goal, None, (proof,), multiplier=tree.multiplier)
    smooth = [engine.smooth_bound(goal, clock)] if nodes == 1 else []
    return Findings(incumbent.points, [outcome], smooth)


def first_visits(
    engine: Engine, caps: Sequence[float], nearest: Sequence[Floats], clock: Clock
) -> Findings:
    """At each of the `caps`, the smooth bound, and a local solution from its `nearest` point."""
    points, smooth = list[Candidate | None](), list[Outcome]()
    for cap, near in zip(caps, nearest, strict=True):
        if not clock.expired:
            smooth.append(engine.smooth_bound(Goal(0, 1, cap), clock))
            points.append(engine.local.solve(Goal(0, 1, cap), near, clock, _HOPS))
    return Findings([point for point in points if point], smooth=smooth)


def fill(
    engine: Engine,
    caps: Sequence[float],
    nearest: Sequence[Floats],
    known: Sequence[Floats],
    clock: Clock,
) -> Findings:
    """Points at neighbouring `caps`, from the periods of `known` or else the `nearest` points."""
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
    return Findings(points)


def search_cap(
    engine: Engine, goal: Goal, gap: float, start: Floats, nodes: int, clock: Clock
) -> Findings:
    """The ordinary search of one cap, for so many `nodes`."""
    outcome = engine.probe(goal, gap, clock, [start], nodes)
    outcome = replace(outcome, best=engine.polish(goal, outcome.best))
    return Findings([outcome.best] if outcome.best else [], [outcome])


def descents(
    engine: Engine, goal: Goal, start: Floats, others: Sequence[Floats], clock: Clock
) -> list[Candidate]:
    """Local solutions from `start`, and from its periods recombined with those of `others`."""
    found = [engine.local.solve(goal, start, clock)]
    if engine.relaxation and others and (periods := periods_of(engine)):
        master = Recombination(engine.relaxation.mesh, periods, goal, [start, *others])
        if (mixed := master.rounded(2 * _ROUNDING_LPS, clock)) is not None:
            found.append(engine.local.solve(goal, mixed[: len(start)], clock))
    return [point for point in found if point]
