"""Compute fields from columns that are not fields themselves, such as a count of machines.

A demand or a B matrix that stands in columns beside the units is moved to `Context.spare`, from
which it is read later.
"""

from dataclasses import replace
from functools import partial

from wattfront.scenarios import limits
from wattfront.scenarios.fields import specs
from wattfront.scenarios.reading.conversion import product
from wattfront.scenarios.reading.mapping import words
from wattfront.scenarios.reading.mapping.assignment import IGNORE, ColumnAssignment, Fields
from wattfront.scenarios.reading.mapping.curves import add_curves
from wattfront.scenarios.reading.mapping.fuel import price_fuel
from wattfront.scenarios.reading.matrix import looks_like_b
from wattfront.scenarios.values import read_value, to_number
from wattfront.tables import Grid, Row
from wattfront.tables.containers import Item
from wattfront.tables.limits import MAX_CELLS
from wattfront.tables.table import InputColumn

_SHARES = {"share": 1.0, "percent": 0.01}


def set_aside(found: ColumnAssignment) -> None:
    """Move a column of demands to `Context.spare`, and read columns that form B as `loss_b`."""
    table, hour = found.table, found.fields.get("hour")
    if demand := found.fields.get("demand"):
        beside = {hour: "hour"} if hour else {}
        beside[demand] = f"demand ({demand.unit})" if demand.unit else "demand"
        _spare(found, "demand", list(beside), tuple(beside.values()))
        # Drop the rows below the last unit, which only continue the column of demands.
        own = [c for c in found.free if words.letter_in(found.part, c.heading)]
        own += [c for c, target in found.targets.items() if c not in beside and target != IGNORE]
        while table.row_places and own and not any(column.cells[-1] for column in own):
            table.drop_row(-1)
    elif hour and hour not in found.chosen:
        del found.targets[hour]
    size, free = len(table.row_places), found.free
    numbers = [values.numbers if (values := found.values(column)) else () for column in free]
    for start in range(len(free) - size + 1):
        if "loss_b" not in found.fields and looks_like_b(numbers[start : start + size]):
            found.targets |= dict.fromkeys(free[start : start + size], "loss_b")


def _spare(
    found: ColumnAssignment, name: str, columns: list[InputColumn], headings: tuple[str, ...]
) -> None:
    """Add `columns` to `Context.spare` as one item called `name`, with any `headings` on top."""
    cells = zip(*(column.cells for column in columns), strict=True)
    rows = [Row(0, headings)] * bool(headings) + [Row(*each) for each in enumerate(cells, 1)]
    while len(rows) > 1 and not any(rows[-1].cells):
        rows.pop()
    place, numbers = found.table.at(None, columns[-1]), tuple(range(1, len(columns) + 1))
    if len(rows) > 1:
        grid = Grid(place, name, tuple(rows), numbers, found.table.mark)
        found.context.spare.append(Item(name, place, grid))


def _spread(diagonal: InputColumn) -> list[InputColumn]:
    """Return the columns of the matrix that has this diagonal."""
    cells = list(enumerate(diagonal.cells))
    if len(cells) ** 2 > MAX_CELLS:
        return [diagonal]
    return [
        replace(diagonal, cells=[cell if i == j else "0" for i, cell in cells]) for j, _ in cells
    ]


def derive(found: ColumnAssignment) -> Fields:
    """Return a map from each field to its column, adding fields computed from other columns.

    For example, `cost_linear` may be computed from a heat rate and a fuel price. Units that are out
    of service are dropped from the table, and rows that count several machines are repeated.
    """
    fields = found.fields
    if columns := found.columns_of("loss_b"):
        _spare(found, "B", columns if columns[1:] else _spread(columns[0]), ())
    if "in_service" in fields:
        _drop_idle(found, fields["in_service"])
    if "count" in fields:
        _repeat(found, fields["count"], fields.get("name"))
    for key in ("ramp_up", "ramp_down") if "ramp" in fields else ():
        fields.setdefault(key, fields["ramp"])
    for key, column in fields.items():
        if column.unit in _SHARES and "p_max" in fields and key in specs(found.part):
            fields[key] = _from_shares(found, column, fields["p_max"])
    for quantity in ("cost", "emission"):
        if curves := fields.get(f"{quantity}_curve"):
            add_curves(found, fields, curves, quantity)
    price_fuel(found, fields)
    if edges := found.columns_of("zone_edge"):
        _add_zones(found, fields, edges)
    if "p_min" not in fields and "p_max" in fields:
        found.note(None, "there is no p_min, so it is 0 for every unit")
        found.add(fields, "p_min", fields["p_max"], [0.0] * len(found.table.row_places))
    return fields


def _drop_idle(found: ColumnAssignment, column: InputColumn) -> None:
    """Remove the units that `column` marks as out of service, with a note for each."""
    states = found.read(column, partial(read_value, specs(words.Derived)["in_service"]))
    for row in (row for row, state in enumerate(states) if state is False):
        found.context.report.note(found.table.at(row), "ignored, since it is out of service")
    found.table.keep_rows([row for row, state in enumerate(states) if state is not False])


def _repeat(found: ColumnAssignment, column: InputColumn, names: InputColumn | None) -> None:
    """Repeat each row as often as `column` counts machines, and number the names of the copies."""

    def read(cell: object) -> int:
        if not (count := to_number(cell, found.table.mark)).is_integer() or count < 0:
            raise ValueError(f"'{cell}' is not a number of machines")
        return int(count)

    counts = [1 if count is None else count for count in found.read(column, read)]
    if sum(counts) > limits.MAX_UNITS:
        found.error(column, f"more machines than the limit of {limits.MAX_UNITS:,}")
        return
    found.table.keep_rows([row for row, count in enumerate(counts) for _ in range(count)])
    if names:
        ends = [f"_{n}" * (count > 1) for count in counts for n in range(1, count + 1)]
        names.cells = [name and name + end for name, end in zip(names.cells, ends, strict=True)]
    found.note(column, f"the {len(counts)} rows stand for {sum(counts)} machines")


def _from_shares(found: ColumnAssignment, column: InputColumn, top: InputColumn) -> InputColumn:
    """Return a column of shares or percentages multiplied by `top`, the column of `p_max`."""
    shares = (product(share, _SHARES[column.unit]) for share in found.numbers(column, blank=True))
    sizes = zip(column.cells, map(product, shares, found.numbers(top)), strict=True)
    return replace(column, cells=[cell and size for cell, size in sizes], unit=top.unit)


def _add_zones(found: ColumnAssignment, fields: Fields, edges: list[InputColumn]) -> None:
    """Add `prohibited_zones` to `fields`, from columns that hold the zones' ends in any order.

    A pair of zeros or of empty cells stands for no zone.
    """
    zones = []
    for index, row in enumerate(zip(*(found.numbers(c, blank=True) for c in edges), strict=True)):
        ends = sorted(row)[row.count(0) // 2 * 2 :]
        if len(ends) % 2:
            found.context.report.error(
                found.table.at(index, edges[-1]), "a zone needs both its ends"
            )
        zones.append(
            [pair for pair in zip(ends[::2], ends[1::2], strict=False) if pair[0] != pair[1]]
        )
    found.add(fields, "prohibited_zones", edges[0], zones, edges[0].unit)
