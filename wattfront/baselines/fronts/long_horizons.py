"""The front of a horizon that is searched in windows.

Each point takes a pass through the whole horizon. Equal shares of the time for all caps would
finish none of them, so the caps are searched one after another. The middle cap comes first, then
the middle of each half, and so on.
"""

from collections.abc import Callable, Iterator

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.caps import CapResult
from wattfront.baselines.fronts.chosen import ChosenCaps
from wattfront.baselines.goal import Candidate, Goal, Outcome


def long_horizon_steps(
    engine: Engine,
    points: int,
    gap: float,
    clock: Clock,
    report: Callable[[int], None],
    chosen: ChosenCaps | None,
) -> tuple[list[CapResult], float]:
    """Search both ends of the front, and then as many caps as time allows.

    The caps are the `chosen` ones, or else evenly spaced. After each cap, `report` is called with
    the number of searches done.

    Return the results of the searches, and the value from which the caps were set. That value is
    the second objective at the first point found for the first objective, or NaN if there was none.
    """
    if engine.structure.objectives == 1:
        return [CapResult(engine.prove(Goal(0), gap / 10, clock), Outcome(Goal(0), None))], np.nan
    outcomes = [engine.probe(Goal(0), gap, clock.share(0.6), (), nodes=1)]
    if outcomes[0].best and not clock.expired:
        outcomes.append(engine.probe(Goal(1), gap, clock.share(0.7), (), nodes=1))
    known = [outcome.best for outcome in outcomes if outcome.best]
    reference, caps = float(known[0].objectives[1]) if known else np.nan, np.empty(0)
    if chosen and len(outcomes) == 2:
        caps = chosen.to_search(reference, outcomes[1].bound)
    elif len(known) == 2 and known[1].objectives[1] < reference:
        caps = np.linspace(reference, known[1].objectives[1], points)[1:-1]
    for outcome in _inner_caps(engine, known, caps, gap, clock):
        outcomes.append(outcome)
        report(len(outcomes))
    # Any time that is left goes to full searches, which start from the points found so far.
    for done, first in enumerate(outcomes):
        if first.best and not (first.within(gap) or clock.expired):
            share = clock.share(1 / (len(outcomes) - done))
            outcomes[done] = engine.prove(first.goal, gap, share, [first.best.x]).after(first)
    return [CapResult(outcome, Outcome(outcome.goal, None)) for outcome in outcomes], reference


def _inner_caps(
    engine: Engine, ends: list[Candidate], caps: Floats, gap: float, clock: Clock
) -> Iterator[Outcome]:
    """Yield a short search of each of `caps`, starting from the `ends`, until time is up."""
    starts = [end.x for end in ends]
    for place in _middles_first(len(caps) + 2):
        if clock.expired:
            return
        outcome = engine.probe(Goal(0, 1, float(caps[place - 1])), gap, clock, starts, nodes=1)
        starts += [outcome.best.x] if outcome.best else []
        yield outcome


def _middles_first(count: int) -> list[int]:
    """Return the numbers from 1 to `count` - 2, so that any first few of them are spread evenly.

    For example, a `count` of 9 gives 4, 2, 6, 1, 3, 5, 7.
    """
    spans, order = [(0, count - 1)], []
    for low, high in spans:
        if high - low > 1:
            order.append(middle := (low + high) // 2)
            spans += [(low, middle), (middle, high)]
    return order
