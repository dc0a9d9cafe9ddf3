"""Turn the other forms in which papers print a table into the values of the model's variables.

Papers print a store's power as two columns, charge and discharge, and its energy as a share of its
capacity. The model declares these forms in its `Outputs`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

from wattfront import tolerances
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.results import Breach
from wattfront.errors import InputError

Column = dict[int, Figure]
"""The figures under one heading, by period."""

_ZERO = Figure(0.0, 0.0, 0.0)


def restated(quantities: Quantities, claim: ClaimedResult) -> tuple[ClaimedResult, list[Breach]]:
    """Convert a claim's columns, such as charge and discharge, to the model's own variables.

    Return the converted claim, and a list of the breaches that the conversion would hide: a store
    that charges and discharges at once, or two forms of one quantity that disagree.
    """
    notes, breaches = quantities.notes, list[Breach]()
    columns: dict[tuple[str, str], Column] = defaultdict(dict)
    figures = {}
    for key, figure in claim.figures.items():
        if key.table in notes.other_forms:
            columns[key.table, key.name][key.period] = figure
        else:
            figures[key] = figure
    for form, name in list(columns):
        table = notes.other_forms[form]
        parts = notes.parts.get(table)
        if parts is None or form not in parts:
            column = _from_shares(quantities, claim, Key(table, name), columns[form, name])
        elif form == parts[0] or (parts[0], name) not in columns:
            given = {part: columns[part, name] for part in parts if (part, name) in columns}
            column = _from_parts(quantities, claim, Key(table, name), given)
            breaches += _both_at_once(name, given, quantities.unit(table))
        else:
            continue
        for period, figure in column.items():
            key = Key(table, name, period)
            other = figures.setdefault(key, figure)
            if (least := max(other.low - figure.high, figure.low - other.high)) > 0:
                size, label = abs(other.value - figure.value), f"{table}_as_{form}[{name},{period}]"
                breaches.append(Breach(label, size, quantities.unit(table), "off", size - least))
    return replace(claim, figures=figures), breaches


def opposite_signs(
    quantities: Quantities, claim: ClaimedResult
) -> Iterator[tuple[str, ClaimedResult]]:
    """Yield other readings of a claim, in which the sign of a power is reversed, as (note, claim).

    Papers disagree on whether a store's power is positive in charge or in discharge. There is one
    reading for each combination of the tables that can have either sign.
    """
    parts = quantities.notes.parts
    printed = {key.table for key, figure in claim.figures.items() if figure.value}
    signed = [table for table in parts if table in printed]
    for tables in (own for n in range(len(signed)) for own in combinations(signed, n + 1)):
        figures = {
            key: figure.times(-1.0) if key.table in tables else figure
            for key, figure in claim.figures.items()
        }
        notes = (
            f"A positive {table} power is read as power {parts[table][1]}." for table in tables
        )
        yield " ".join(notes), replace(claim, figures=figures)


def _from_parts(
    quantities: Quantities, claim: ClaimedResult, whole: Key, given: Mapping[str, Column]
) -> Column:
    """Return a signed quantity by period, such as a store's power from its discharge and charge.

    `given` maps the names of one or both parts to their columns. A part may be printed with either
    sign. If only one part is given and it has both signs, it is the whole quantity, and is positive
    in the direction that its heading names.
    """
    positive, negative = quantities.notes.parts[whole.table]
    if len(given) == 1:
        [(part, column)] = given.items()
        sign, values = 1.0 if part == positive else -1.0, [each.value for each in column.values()]
        if min(values) < 0 < max(values):
            return {period: figure.times(sign) for period, figure in column.items()}
        if all(whole._replace(period=period) in claim.figures for period in column):
            return {t: _size(figure).times(sign) for t, figure in column.items() if figure.value}
        if 0 in values and any(sign * end < 0 for end in _limits(quantities, whole)):
            other = negative if part == positive else positive
            raise InputError(
                f"{claim.place}: '{part}' is given for {whole.name}, but '{other}' is not; give "
                f"both, or one signed column headed {whole.name}"
            )
    plus, minus = given.get(positive, {}), given.get(negative, {})
    return {
        t: Figure.total([_size(plus.get(t, _ZERO)), _size(minus.get(t, _ZERO)).times(-1.0)])
        for t in sorted({*plus, *minus})
    }


def _both_at_once(name: str, given: Mapping[str, Column], unit: str) -> list[Breach]:
    """Return a breach for each period in which both parts, such as charge and discharge, flow.

    Both must be above zero however they were rounded.
    """
    if len(given) < 2:
        return []
    first, second = given.values()
    breaches = []
    for period in sorted(first.keys() & second.keys()):
        sizes = _size(first[period]), _size(second[period])
        size, least = min(each.value for each in sizes), min(each.low for each in sizes)
        if least > tolerances.FEASIBILITY:
            label = f"{'_and_'.join(given)}_at_once[{name},{period or 1}]"
            breaches.append(Breach(label, size, unit, "above", size - least))
    return breaches


def _from_shares(
    quantities: Quantities, claim: ClaimedResult, whole: Key, column: Column
) -> Column:
    """Convert a state of charge that is printed with no unit to the model's unit.

    It may be an amount, a fraction of the capacity or a percentage. The reading that keeps all its
    values within their limits is taken. Raises InputError unless there is exactly one such reading.
    """
    full = quantities.notes.style(whole.table).full[whole.name]
    low, high = _limits(quantities, whole)
    fitting = {
        factor
        for factor in (1.0, full, full / 100)
        if all(factor * each.high >= low and factor * each.low <= high for each in column.values())
    }
    if len(fitting) != 1:
        raise InputError(
            f"{claim.place}: the state of charge of {whole.name} has no unit, and its values do "
            f"not tell; end its heading with (%), (p.u.) or ({quantities.unit(whole.table)})"
        )
    [factor] = fitting
    return {period: figure.times(factor) for period, figure in column.items()}


def _size(figure: Figure) -> Figure:
    """Return the figure without its sign."""
    return figure.times(-1.0) if figure.value < 0 else figure


def _limits(quantities: Quantities, whole: Key) -> tuple[float, float]:
    """Return the least and the greatest value that a variable may have in any period."""
    own = [member for key, member in quantities.members.items() if key[:2] == whole[:2]]
    return min(member.lb for member in own), max(member.ub for member in own)
