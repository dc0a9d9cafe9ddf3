"""The front of a horizon that is searched in windows.

Each point takes a pass through the whole horizon. Equal shares of the time for all caps would
finish none of them, so the caps are taken one after another, each between those already done.
"""

from collections.abc import Callable

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.caps import Step
from wattfront.baselines.goal import Goal, Outcome


def long_horizon_steps(
    engine: Engine, points: int, gap: float, clock: Clock, report: Callable[[int], None]
) -> list[Step]:
    """Return both ends, then as many caps as time allows. `report` gets the number done."""
    if engine.structure.objectives == 1:
        return [Step(engine.prove(Goal(0), gap / 10, clock), Outcome(Goal(0), None))]
    outcomes = [engine.probe(Goal(0), gap, clock.share(0.6), (), nodes=1)]
    if outcomes[0].best and not clock.expired:
        outcomes.append(engine.probe(Goal(1), gap, clock.share(0.7), (), nodes=1))
    known = [outcome.best for outcome in outcomes if outcome.best]
    if len(known) == 2 and known[1].objectives[1] < known[0].objectives[1]:
        caps = np.linspace(known[0].objectives[1], known[1].objectives[1], points)
        for place in _middles_first(points):
            if clock.expired:
                break
            goal, starts = Goal(0, 1, float(caps[place])), [point.x for point in known]
            outcomes.append(outcome := engine.probe(goal, gap, clock, starts, nodes=1))
            known += [outcome.best] if outcome.best else []
            report(len(outcomes))
    # Time that is left goes to full searches, from the points that are known.
    for done, first in enumerate(outcomes):
        if first.best and not (first.within(gap) or clock.expired):
            share = clock.share(1 / (len(outcomes) - done))
            outcomes[done] = engine.prove(first.goal, gap, share, [first.best.x]).after(first)
    return [Step(outcome, Outcome(outcome.goal, None)) for outcome in outcomes]


def _middles_first(count: int) -> list[int]:
    """Return the numbers from 1 to `count` - 2, so that any first few of them are spread evenly."""
    spans, order = [(0, count - 1)], []
    for low, high in spans:
        if high - low > 1:
            order.append(middle := (low + high) // 2)
            spans += [(low, middle), (middle, high)]
    return order
