"""Convert a claim's totals to the model's units of measure.

Some papers print `ton/h` over values in pounds, so a heading is believed only if its numbers agree.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from wattfront.auditing.claims import ClaimedResult, Key, Statistic, conversion
from wattfront.auditing.statistics import is_value

_Column = tuple[str, str]
"""The name of a total, and a unit of measure in which it is printed."""

_CLEARLY = 2
"""How much better the numbers must fit unconverted for their printed unit to be overruled.

Converted, they must be more than this many times as far from the typical values. The distances are
logarithms of ratios, as `_distance` gives them.
"""


class Converted(NamedTuple):
    """A claim in the model's units of measure, with notes on how it was converted."""

    claim: ClaimedResult
    notes: tuple[str, ...]
    literal: ClaimedResult | None
    """The claim as converted by its printed units, if one of them was overruled; otherwise None."""


def in_model_units(
    claims: Sequence[ClaimedResult],
    unit_of: Callable[[str], str],
    usual: Callable[[ClaimedResult, str], Sequence[float]],
) -> Iterator[Converted]:
    """Yield each claim in the model's units, reading a printed unit the same way in all claims.

    `unit_of` returns the model's unit of a total. `usual` returns typical values of a claim's
    total, and is called only if a printed unit differs from the model's.
    """
    amounts = defaultdict(list)
    for claim in claims:
        for column, keys in _columns(claim).items():
            counted = [Key(column[0])] if Key(column[0]) in keys else keys
            amounts[column].append((claim, sum(claim.figures[key].value for key in counted)))
    for column, given in _statistics_alone(claims, set(amounts)).items():
        amounts[column] = given
    printed: dict[_Column, float] = {}
    believed: dict[_Column, float] = {}
    notes: dict[_Column, str] = {}
    for column, given in amounts.items():
        table, measure = column
        if not (own := unit_of(table)) or (factor := conversion(measure, own)) == 1:
            continue
        start = f"The {table} is given in {measure}"
        if factor is None:
            notes[column] = f"{start}, which cannot be converted, and is read as {own}."
            continue
        printed[column] = factor
        pairs = [(amount, usual(claim, table)) for claim, amount in given]
        bare, scaled = (
            median(_distance(by * a, known) for a, known in pairs) for by in (1, factor)
        )
        if _CLEARLY * bare < scaled:
            notes[column] = f"{start}, but is read as {own}, which its size fits better."
        else:
            believed[column] = factor
            notes[column] = f"{start}, and is multiplied by {factor:,.6g} to give {own}."
    for claim in claims:
        read, literal = _scaled(claim, believed, unit_of), _scaled(claim, printed, unit_of)
        columns = [*_columns(claim), *((s.objective, s.measure) for s in claim.statistics)]
        remarks = tuple(notes[column] for column in dict.fromkeys(columns) if column in notes)
        yield Converted(read, remarks, None if literal == read else literal)


def _columns(claim: ClaimedResult) -> dict[_Column, list[Key]]:
    """Return the keys of a claim's totals, grouped by the total and its printed unit of measure."""
    columns = defaultdict(list)
    for key, measure in claim.measures.items():
        columns[key.table, measure].append(key)
    return columns


def _statistics_alone(
    claims: Sequence[ClaimedResult], known: set[_Column]
) -> dict[_Column, list[tuple[ClaimedResult, float]]]:
    """Collect the statistics, such as means, whose objective and unit are not a pair in `known`.

    Return a map from each such pair to a list of (claim, value). Measures of spread are left out.
    """
    amounts = defaultdict(list)
    for claim in claims:
        for each in filter(is_value, claim.statistics):
            if each.measure and (column := (each.objective, each.measure)) not in known:
                amounts[column].append((claim, each.figure.value))
    return amounts


def _scaled_statistic(
    claim: ClaimedResult, statistic: Statistic, factors: dict[_Column, float], unit: str
) -> Statistic:
    """Convert a statistic to the model's `unit`, by the factor for its printed unit of measure.

    If it is printed without a unit, it has the unit of the claim's own value of that objective. A
    spread without a unit may also be in the model's unit, so its range covers both readings.
    """
    name, power = statistic.objective, 2 if statistic.kind == "variance" else 1
    measure = statistic.measure or claim.measures.get(Key(name), "")
    figure = statistic.figure.times(factors.get((name, measure), 1.0) ** power)
    if (
        measure
        and not is_value(statistic)
        and not (statistic.measure and (name, measure) in factors)
    ):
        printed = statistic.figure.times((conversion(measure, unit) or 1.0) ** power)
        readings = (statistic.figure, figure, printed)
        low, high = min(each.low for each in readings), max(each.high for each in readings)
        figure = figure._replace(low=low, high=high)
    return statistic._replace(figure=figure, measure="")


def _scaled(
    claim: ClaimedResult, factors: dict[_Column, float], unit_of: Callable[[str], str]
) -> ClaimedResult:
    """Return a claim with its totals and statistics multiplied by the factors for their units."""
    scaled = {
        key: claim.figures[key].times(factors.get((key.table, measure), 1.0))
        for key, measure in claim.measures.items()
    }
    statistics = tuple(
        _scaled_statistic(claim, each, factors, unit_of(each.objective))
        for each in claim.statistics
    )
    return replace(claim, figures={**claim.figures, **scaled}, measures={}, statistics=statistics)


def _distance(value: float, known: Sequence[float]) -> float:
    """Return the logarithm of the ratio by which `value` lies outside the range of `known`.

    Return 0 if it lies within that range.
    """
    sizes = [abs(each) for each in known if each and math.isfinite(each)]
    if not (sizes and value):
        return 0.0
    return max(0.0, math.log(min(sizes) / abs(value)), math.log(abs(value) / max(sizes)))
