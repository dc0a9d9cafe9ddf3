"""The front of a horizon that is searched in windows.

Each point takes a pass through the whole horizon. Equal shares of the time for all caps would
finish none of them, so the caps are taken one after another, each between those already done.
"""

from collections.abc import Callable, Iterator

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.caps import CapResult
from wattfront.baselines.goal import Candidate, Goal, Outcome


def long_horizon_steps(
    engine: Engine, points: int, gap: float, clock: Clock, report: Callable[[int], None]
) -> list[CapResult]:
    """Search both ends, and then as many caps as time allows.

    After each cap, `report` is called with the number of searches done.
    """
    if engine.structure.objectives == 1:
        return [CapResult(engine.prove(Goal(0), gap / 10, clock), Outcome(Goal(0), None))]
    outcomes = [engine.probe(Goal(0), gap, clock.share(0.6), (), nodes=1)]
    if outcomes[0].best and not clock.expired:
        outcomes.append(engine.probe(Goal(1), gap, clock.share(0.7), (), nodes=1))
    known = [outcome.best for outcome in outcomes if outcome.best]
    if len(known) == 2 and known[1].objectives[1] < known[0].objectives[1]:
        for outcome in _inner_caps(engine, known, points, gap, clock):
            outcomes.append(outcome)
            report(len(outcomes))
    # Any time that is left goes to full searches, which start from the points found so far.
    for done, first in enumerate(outcomes):
        if first.best and not (first.within(gap) or clock.expired):
            share = clock.share(1 / (len(outcomes) - done))
            outcomes[done] = engine.prove(first.goal, gap, share, [first.best.x]).after(first)
    return [CapResult(outcome, Outcome(outcome.goal, None)) for outcome in outcomes]


def _inner_caps(
    engine: Engine, ends: list[Candidate], points: int, gap: float, clock: Clock
) -> Iterator[Outcome]:
    """Yield a short search of each cap between the two `ends`, until time is up."""
    caps = np.linspace(ends[0].objectives[1], ends[1].objectives[1], points)
    starts = [end.x for end in ends]
    for place in _middles_first(points):
        if clock.expired:
            return
        outcome = engine.probe(Goal(0, 1, float(caps[place])), gap, clock, starts, nodes=1)
        starts += [outcome.best.x] if outcome.best else []
        yield outcome


def _middles_first(count: int) -> list[int]:
    """Return the numbers from 1 to `count` - 2, so that any first few of them are spread evenly."""
    spans, order = [(0, count - 1)], []
    for low, high in spans:
        if high - low > 1:
            order.append(middle := (low + high) // 2)
            spans += [(low, middle), (middle, high)]
    return order
