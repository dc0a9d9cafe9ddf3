"""Guess the fields of columns of numbers from their values alone.

A *reading* assigns fields to columns. Its score compares ratios, such as `p_min` over `p_max`, with
those of real units. The score is the logarithm of how much likelier the ratios are for real units
than for arbitrary numbers. The usual ratios are those of the bundled systems, with wide margins.
Such a reading is only ever suggested, and is never used until the user confirms it.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from statistics import median
from typing import NamedTuple

_NEVER = -math.inf
_DECADES = 8  # A number of unknown meaning may lie anywhere within this many powers of ten.
MOST_COLUMNS = 40
"""The greatest number of columns for which fields are guessed from values."""

_CONST, _LINEAR, _QUADRATIC, _CUBIC = (
    f"cost_{term}" for term in ("const", "linear", "quadratic", "cubic")
)
# The orders in which cost terms are listed, each with the logarithm of how usual it is.
_COST_ORDERS: dict[tuple[str, ...], float] = {
    **dict.fromkeys(permutations((_CONST, _LINEAR, _QUADRATIC)), -3.0),
    (_CONST, _LINEAR, _QUADRATIC): 0.0,
    (_QUADRATIC, _LINEAR, _CONST): 0.0,
    (_CONST, _LINEAR, _QUADRATIC, _CUBIC): -0.5,
    (_CUBIC, _QUADRATIC, _LINEAR, _CONST): -0.5,
    **dict.fromkeys(permutations((_LINEAR, _QUADRATIC)), -1.0),
    **dict.fromkeys(permutations((_CONST, _LINEAR)), -1.5),
    (_LINEAR,): -1.5,
}
_VALVE = ("valve_amplitude", "valve_frequency")
_EMISSION = ("emission_const", "emission_linear", "emission_quadratic")
_EXPONENTIAL = ("emission_exp_scale", "emission_exp_rate")
_RAMPS = ("ramp_up", "ramp_down")


@dataclass(eq=False)
class Values:
    """The numbers of one column."""

    numbers: Sequence[float]

    @cached_property
    def size(self) -> float:
        """The median absolute value of the numbers that are not zero, or 0 if all are zero."""
        return median([abs(number) for number in self.numbers if number] or [0.0])

    @cached_property
    def negative(self) -> float:
        """The share of the numbers that are negative, from 0 to 1."""
        return sum(number < 0 for number in self.numbers) / len(self.numbers)

    @cached_property
    def is_whole(self) -> bool:
        return all(number.is_integer() for number in self.numbers)

    def at_most(self, other: "Values") -> bool:
        """Return whether each number is at most the number in the same row of `other`."""
        return all(own <= limit for own, limit in zip(self.numbers, other.numbers, strict=True))

    def times(self, factor: float) -> "Values":
        return Values([factor * number for number in self.numbers])


class Guess(NamedTuple):
    """One possible reading of some columns, with its score. A higher score is likelier."""

    score: float
    fields: dict[int, str]
    """The field of each column that is read, by the column's index. Other columns are skipped."""


Known = Mapping[str, Values]
_NOTHING = Guess(_NEVER, {})


def guess(
    columns: Mapping[int, Values],
    known: Known,
    fields: Collection[str],
    coefficients: Collection[int] = (),
) -> Guess:
    """Return the likeliest field of each of `columns`, with the score of that guess.

    `columns` maps indices in the table to numbers. `known` maps the fields that other columns give
    to their numbers, and `fields` lists all fields that the table may have. The columns whose
    indices are in `coefficients` cannot be limits, and are probably costs. The score is minus
    infinity if no reading with limits and a cost is plausible.

    The demand is not used as evidence, since a demand that the units cannot meet would make a
    column of costs look like a limit.
    """
    best = _NOTHING
    others = {index: values for index, values in columns.items() if index not in coefficients}
    for limits in _limits(others, known) if len(columns) <= MOST_COLUMNS else ():
        with_limits, free = _taken(limits, columns, known)
        for cost in _costs(free, with_limits, fields):
            with_cost, rest = _taken(cost, free, with_limits)
            order = list(cost.fields.values())
            more = _others(rest, with_cost, order[:1] != [_CONST])
            score = limits.score + cost.score + more.score
            score += 2 * len(cost.fields.keys() & set(coefficients))
            if score > best.score:
                best = Guess(score, limits.fields | cost.fields | more.fields)
    return _NOTHING if _is_thin(best, columns) else best


def _is_thin(best: Guess, columns: Mapping[int, Values]) -> bool:
    """Return whether a reading is implausible, or would fit almost any table of numbers."""
    found = set(best.fields.values())
    if not found & {"p_max", _LINEAR}:
        return False
    # Three columns that read as a limit and two terms are far more often a whole quadratic cost.
    if {"p_max", _QUADRATIC} <= found and not found & {"p_min", _CONST}:
        return True
    skipped = sum(i not in best.fields and len(set(c.numbers)) > 1 for i, c in columns.items())
    is_loose = {"p_max", _LINEAR} <= found and _QUADRATIC not in found and skipped >= len(found)
    return is_loose or best.score < (0 if "p_max" in found and _LINEAR in found else -3)


def cost_score(known: Known) -> float:
    """Return a score that is higher the more the cost polynomial resembles that of real units.

    `known` maps fields to their columns' numbers, and must have `p_max` and `cost_linear`.
    """
    top, linear = known["p_max"].size, known[_LINEAR]
    if linear.negative > 0.5 or not linear.size:
        return _NEVER
    score, full = _usual(linear.size, 1.15, 0.7) - 4 * linear.negative, linear.size * top
    for key, power, centre, spread in (
        (_CONST, 0, -0.85, 0.55),
        (_QUADRATIC, 2, -0.7, 0.6),
        (_CUBIC, 3, -1.4, 0.8),
    ):
        if (term := known.get(key)) and term.size:
            score += _usual(term.size * top**power / (full or 1), centre, spread)
            score -= (1 if key == _CUBIC else 4) * term.negative
        elif term:
            score += 1.0
    return score


def emission_score(const: Values, linear: Values, quadratic: Values, top: float) -> float:
    """Return a score that is higher the more an emission polynomial resembles that of real units.

    `top` is the median `p_max` of the units.
    """
    if not (quadratic.size and top) or quadratic.negative > 0.3:
        return _NEVER
    score = _usual(const.size / quadratic.size / top / top, -0.8, 0.7) - 2 * const.negative
    score += _usual(linear.size / quadratic.size / top, -0.5, 0.6)
    return score + _usual(quadratic.size * top * top, 2.3, 1.6) + 2 * (linear.negative > 0.3)


def _usual(ratio: float, centre: float, spread: float) -> float:
    """Score a ratio whose base-10 logarithm is usually within `spread` of `centre`."""
    if not 0 < ratio < math.inf:
        return -6.0
    distance = (math.log10(ratio) - centre) / spread
    # Student's t with four degrees of freedom has heavy tails, which allows for unusual systems.
    return math.log(0.375 * _DECADES / spread) - 2.5 * math.log1p(distance**2 / 4)


def _taken(
    reading: Guess, columns: Mapping[int, Values], known: Known
) -> tuple[Known, dict[int, Values]]:
    """Return `known` with the fields of `reading` added, and the columns that are still unread."""
    more = {key: columns[index] for index, key in reading.fields.items()}
    return {**known, **more}, {i: c for i, c in columns.items() if i not in reading.fields}


def _limits(columns: Mapping[int, Values], known: Known) -> Iterator[Guess]:
    """Yield each way to read columns as `p_max` and `p_min`, where those are not yet known."""

    def options(key: str) -> list[tuple[int | None, Values]]:
        fitting = ((index, each) for index, each in columns.items() if not each.negative)
        return [(None, known[key])] if key in known else list(fitting)

    for i, high in options("p_max"):
        score = 0.0
        if i is not None:
            # A few systems are per unit, or of small units.
            score = max(_usual(high.size, 2.3, 0.65), _usual(high.size, 0.2, 0.8) - 2)
            score += high.is_whole - 3 * (0 in high.numbers)
        found = {} if i is None else {i: "p_max"}
        if "p_min" not in known:
            yield Guess(score - 1, found)
        for j, low in options("p_min"):
            if j is None and i is None:
                yield Guess(0.0, {})
            elif j != i and low.at_most(high) and low.numbers != high.numbers:
                fit = _usual(low.size / high.size, -0.55, 0.35) if low.size else 2.0
                fit += 0.5 * low.is_whole
                if i is not None and j is not None:
                    fit += {1: 1.0, -1: 0.3}.get(i - j, -3.0)
                yield Guess(score + fit, found | ({} if j is None else {j: "p_min"}))


def _runs(
    columns: Mapping[int, Values], keys: Sequence[str], gaps: int = 0
) -> Iterator[dict[int, str]]:
    """Yield each way to assign the fields `keys`, in order, to neighbouring columns.

    Each way is a map from column index to field. Up to `gaps` columns that are not in `columns` may
    stand between them.
    """
    places = sorted(columns)
    for start in range(len(places) - len(keys) + 1):
        run = places[start : start + len(keys)]
        if run[-1] - run[0] < len(keys) + gaps:
            yield dict(zip(run, keys, strict=True))


def _costs(columns: Mapping[int, Values], known: Known, fields: Collection[str]) -> list[Guess]:
    """Return the four best readings of the cost terms that are not yet known."""
    found = []
    if _LINEAR in known:
        # A known cost may be odd, but it is what the file says.
        found.append(Guess(max(cost_score(known), -10.0), {}))
    for order, prior in _COST_ORDERS.items():
        missing = [key for key in order if key not in known]
        runs = _runs(columns, missing, gaps=len(order) - len(missing))
        for run in runs if missing and set(order) <= set(fields) else ():
            score = cost_score({**known, **{key: columns[i] for i, key in run.items()}})
            found += [Guess(score + prior, run)] if score > _NEVER else []
    return sorted(found, key=lambda each: -each.score)[:4]


def _others(columns: Mapping[int, Values], known: Known, quadratic_first: bool) -> Guess:
    """Return the best reading of the columns that are neither limits nor the cost polynomial.

    Neighbouring columns are tried as valve points, emissions, ramp limits, initial outputs, losses
    and prohibited zones. The groups with the best scores are taken first.
    """
    top, full = known["p_max"].size, known["p_max"].size * known[_LINEAR].size
    if not (columns and full):
        return Guess(0.0, {})

    def valve(height: Values, rate: Values) -> float:
        score = _usual(height.size / full, -1.4, 0.7) + _usual(rate.size * top, 1.1, 0.4)
        return _NEVER if height.negative or rate.negative else score - 1

    def exponential(scale: Values, rate: Values) -> float:
        return _usual(scale.size, -0.5, 1.5) + _usual(rate.size * top, 0.65, 0.35)

    def ramps(up: Values, down: Values) -> float:
        if not all(each.at_most(known["p_max"]) and min(each.numbers) > 0 for each in (up, down)):
            return _NEVER
        return _usual(up.size / top, -0.5, 0.3) + _usual(down.size / up.size, 0.05, 0.15) - 3

    def initial(start: Values) -> float:
        is_inside = start.at_most(known["p_max"]) and not start.negative
        return _usual(start.size / top, -0.12, 0.12) - 1 if is_inside else _NEVER

    def losses(diagonal: Values) -> float:
        is_small = min(diagonal.numbers) > 0 and diagonal.size < 1e-3
        return _usual(diagonal.size * top, -1.5, 0.4) - 1 if is_small else _NEVER

    def score_of(run: dict[str, Values]) -> float:
        score = valve(*map(run.__getitem__, _VALVE)) if _VALVE[0] in run else 0.0
        if _EMISSION[0] in run:
            const, linear, quadratic = map(run.__getitem__, _EMISSION)
            is_alike = (next(iter(run)) != _EMISSION[0]) == quadratic_first
            score += emission_score(const, linear, quadratic, top) - 2 + is_alike
        score += exponential(*map(run.__getitem__, _EXPONENTIAL)) if _EXPONENTIAL[0] in run else 0
        score += ramps(*map(run.__getitem__, _RAMPS)) if _RAMPS[0] in run else 0
        score += losses(run["loss_b"]) if "loss_b" in run else 0
        return score + (initial(run["p_initial"]) if "p_initial" in run else 0)

    blocks: list[tuple[str, ...]] = [_VALVE, _RAMPS, (*_RAMPS, "p_initial"), ("p_initial", *_RAMPS)]
    blocks += [("loss_b",)]
    for order in (_EMISSION, _EMISSION[::-1]):
        blocks += [order, order + _EXPONENTIAL]
    blocks += [_EXPONENTIAL] if _EMISSION[1] in known else []
    blocks += [("p_initial",)] if _RAMPS[0] in known else []
    options = [
        Guess(score_of({key: columns[index] for index, key in run.items()}), run)
        for block in blocks
        if not any(key in known for key in block)
        for run in _runs(columns, block)
    ]
    total, chosen = 0.0, dict[int, str]()
    for score, run in sorted(options, key=lambda each: -each.score):
        if score > 0 and not run.keys() & chosen and not set(run.values()) & set(chosen.values()):
            total, chosen = total + score, chosen | run
    for run in _runs(columns, ("zone_edge",) * 2) if "prohibited_zones" not in known else ():
        if not run.keys() & chosen and _are_zones(columns[min(run)], columns[max(run)], known):
            total, chosen = total + 2, chosen | run
    return Guess(total, chosen)


def _are_zones(low: Values, high: Values, known: Known) -> bool:
    """Return whether two columns hold, in each row, a narrow range below `p_max` or two zeros."""
    rows = zip(low.numbers, high.numbers, known["p_max"].numbers, strict=True)
    fits = (a == b == 0 or (0 < a < b <= top and b - a <= 0.2 * top) for a, b, top in rows)
    return low.size > 0 and all(fits)
