"""Check that the best, mean, median, worst and spread of some runs are consistent with each other.

Each test takes the ends of the printed numbers' ranges that are most favourable to the claim, and
holds for any number of runs up to 10,000. A standard deviation may be that of a sample or of a
population.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from wattfront._text import number
from wattfront.auditing.claims import ClaimedResult, Figure, Key, Statistic
from wattfront.auditing.dispatch_check import apart
from wattfront.auditing.evidence import sized, told_apart
from wattfront.auditing.results import Size
from wattfront.compiler import Objective

_ORDER = {"best": 0, "mean": 1, "median": 1, "other": 1, "worst": 2}
"""The order of the statistics that are values of an objective. None can beat an earlier one."""

_MOST_RUNS = 10_000
"""The most runs that are assumed. With no limit, enough runs would explain any small spread."""


class Contradiction(NamedTuple):
    """Statistics that no set of runs can have together."""

    sentence: str
    size: Size


def is_value(statistic: Statistic) -> bool:
    """Return whether a statistic is a value of its objective, and not a measure of spread."""
    return statistic.kind in _ORDER


def name_of(statistic: Statistic) -> str:
    """Return what a sentence calls a statistic, such as "mean cost"."""
    kind, objective = statistic.kind, statistic.objective
    if kind == "other":
        return f"{objective} under '{statistic.heading}'" if statistic.heading else objective
    if is_value(statistic):
        return f"{kind} {objective}"
    return f"{'standard deviation' if kind == 'sd' else kind} of the {objective}"


def best_stated(claim: ClaimedResult, objective: Objective) -> Statistic | None:
    """Return the claim's statistic with the best value of `objective`, or None if it has none."""
    own = (s for s in claim.statistics if s.objective == objective.name and is_value(s))
    return min(own, key=lambda each: each.figure.times(objective.sign).high, default=None)


def contradictions(
    claim: ClaimedResult, objectives: Sequence[Objective]
) -> Iterator[Contradiction]:
    """Yield each way in which a claim's statistics contradict each other."""
    summarised = {statistic.objective for statistic in claim.statistics}
    has_dispatch = any(key.name for key in claim.figures)
    for objective in objectives:
        stated = [each for each in claim.statistics if each.objective == objective.name]
        if stated and (figure := claim.figures.get(Key(objective.name))):
            # One dispatch cannot be the best of the runs in each of several objectives.
            is_best = not (has_dispatch and len(summarised) > 1)
            is_best &= all(each.kind != "best" for each in stated)
            stated.append(Statistic("best" if is_best else "other", objective.name, figure))
        values = sorted(filter(is_value, stated), key=lambda each: _ORDER[each.kind])
        if disorder := list(_out_of_order(values, objective)):
            yield from disorder
            continue
        minimised: dict[str, Figure] = {
            each.kind: each.figure.times(objective.sign) for each in values
        }
        for spread in (each for each in stated if not is_value(each)):
            yield from _on_spread(spread, *_deviations(minimised), objective.unit)
        yield from _on_median(minimised, objective)


def _out_of_order(values: Sequence[Statistic], objective: Objective) -> Iterator[Contradiction]:
    """Yield a contradiction for each pair out of order, such as a mean better than the best."""
    for first, second in combinations(values, 2):
        excess = objective.sign * (first.figure.value - second.figure.value)
        is_ordered = _ORDER[first.kind] < _ORDER[second.kind]
        if is_ordered and excess > 0 and apart(first.figure, second.figure):
            size = Size.of(name_of(second), excess, objective.unit, first.figure.value)
            own, other = told_apart(second.figure.value, first.figure.value)
            yield Contradiction(
                f"The {name_of(second)}, {own}, is {sized(size)} "
                f"{'below' if objective.sign > 0 else 'above'} the {name_of(first)}, {other}, "
                "which no set of runs can give.",
                size,
            )


def _deviations(values: dict[str, Figure]) -> tuple[float, float]:
    """Return the least and the greatest standard deviation that the minimised values allow.

    A mean and a median are at most one standard deviation apart. The variance of a population is
    at most (worst - mean)(mean - best), by Bhatia and Davis (2000). That of a sample of n is
    n / (n - 1) times as large, and a mean that is close to either end needs a large n. The best
    and the worst run alone make the variance at least (worst - best)² / 2n.
    """
    best, mean, median, worst = map(values.get, ("best", "mean", "median", "worst"))
    least = max(0.0, mean.low - median.high, median.low - mean.high) if mean and median else 0.0
    if not (best and worst):
        return least, math.inf
    least = max(least, (worst.low - best.high) / math.sqrt(2 * _MOST_RUNS))
    width = max(0.0, worst.high - best.low)
    # This is the furthest that the mean can be from the nearer of the two ends.
    margin = width / 2
    if mean:
        margin = max(0.0, min(margin, mean.high - best.low, worst.high - mean.low))
    # With n at least width / margin, the sample's variance is at most margin * width.
    return least, math.sqrt(margin * width)


def _on_spread(spread: Statistic, least: float, most: float, unit: str) -> Iterator[Contradiction]:
    """Yield a contradiction if a spread is outside the standard deviations `least` to `most`."""
    if spread.kind == "variance":
        least, most, unit = least**2, most**2, f"({unit})²" * bool(unit)
    figure = spread.figure
    limit = min(max(figure.value, least), most)
    if apart(figure, Figure(limit, least, most)):
        size = Size.of(name_of(spread), abs(figure.value - limit), unit, limit)
        own, allowed = told_apart(figure.value, limit)
        side, end = ("above", "most") if figure.value > limit else ("below", "least")
        yield Contradiction(
            f"The {name_of(spread)}, {own}, is {sized(size)} {side} {allowed}, the {end} that the "
            f"other statistics allow for any number of runs up to {_MOST_RUNS:,}.",
            size,
        )


def _on_median(values: dict[str, Figure], objective: Objective) -> Iterator[Contradiction]:
    """Yield a contradiction if the mean is too far from the median.

    Half of the runs are no better than the median, so the mean is no better than halfway from the
    median to the best value. The same holds towards the worst value.
    """
    best, mean, median, worst = map(values.get, ("best", "mean", "median", "worst"))
    if not (mean and median):
        return
    low = (best.low + median.low) / 2 if best else -math.inf
    high = (worst.high + median.high) / 2 if worst else math.inf
    limit = min(max(mean.value, low), high)
    if apart(mean, Figure(limit, low, high)):
        name = f"mean {objective.name}"
        size = Size.of(name, abs(mean.value - limit), objective.unit, limit)
        yield Contradiction(
            f"The {name}, {number(objective.sign * mean.value)}, is {sized(size)} further from the "
            "median than the best and worst values allow.",
            size,
        )
