"""Read one set of loss coefficients, and convert it to the fields of `Losses` in MW."""

from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from wattfront.errors import InputError
from wattfront.scenarios.component import UNREADABLE
from wattfront.scenarios.components.losses import Losses, loss_tables
from wattfront.scenarios.fields import specs
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.conversion import power_size, scaled
from wattfront.scenarios.reading.document import SourceEntry
from wattfront.scenarios.reading.entries import entry_grid, entry_value, item_for, names_table
from wattfront.scenarios.reading.matrix import LossGrid, read_loss_grid, read_vector
from wattfront.scenarios.reading.spare.losses import loss_entries
from wattfront.scenarios.schema import Scenario
from wattfront.scenarios.values import to_number
from wattfront.tables import Grid, fold
from wattfront.tables.containers import Item
from wattfront.tables.files import read_contents
from wattfront.tables.limits import MAX_CELLS
from wattfront.tables.measures import says_per_unit, says_power_of_ten


def read_losses(
    index: int,
    entries: dict[str, SourceEntry],
    data: dict[str, Any],
    folder: Path | None,
    context: Context,
) -> dict[str, Any]:
    """Return the fields of `Losses` for one set of coefficients, the source's set number `index`.

    `entries` holds the set as it is written. `data` holds the tables of generators that were read.
    If the rows of B are labelled with the generators' names, B is sorted into the generators'
    order.
    """
    report = context.report
    if "b" not in entries:
        place = next((entry.place for entry in entries.values()), report.source)
        report.error(place, f"there is no B matrix; give it, as with {option('losses')}")
        return {"b": UNREADABLE, "area": UNREADABLE}
    entries = _with_variables(entries, folder, context)
    found, place = _read_b(entries["b"], folder, context)
    report.remember(("losses", index), place)
    values = found.values
    for key in ("area", "b0", "b00"):
        if (entry := entries.get(key)) is None:
            continue
        if key == "b0" and isinstance(entry.value, str) and entry.value.casefold() == "none":
            values.pop(key, None)
            continue
        if key in values:
            report.error(entry.place, f"gives {key} again, after {place}")
        if key == "b00" and isinstance(entry.value, Item):
            grid = entry_grid(entry, "loss_b00", folder, context)
            entry = entry._replace(value=grid.rows[0].cells[0] if grid else 0.0)
        if key == "b0" and names_table(entry.value):
            grid = entry_grid(entry, "loss_b0", folder, context)
            values[key] = read_vector(grid, report) if grid else UNREADABLE
            report.remember(("losses", index, key), grid.source if grid else entry.place)
        else:
            values[key] = entry_value(entry, specs(Losses)[key], context)
            report.remember(("losses", index, key), entry.place)
    _put_in_order(found, data, place, context)
    _convert(found, entries.get("b00"), place, context)
    return values


def _with_variables(
    entries: dict[str, SourceEntry], folder: Path | None, context: Context
) -> dict[str, SourceEntry]:
    """Return `entries` with the name of B's file replaced by the sheet or variable that holds B.

    If the file is a script, its variables B0 and B00 are added unless `entries` has them already.
    """
    value, reading = entries["b"].value, context.reading
    if isinstance(value, str) and folder is not None and "\n" not in value.strip():
        value = folder / value.strip().replace("\\", "/")
    if not isinstance(value, Path):
        return entries
    with suppress(InputError):  # The error is reported later, when B is read.
        contents = read_contents(value, encoding=reading.encoding, decimal=reading.decimal)
        b = item_for("loss_b", contents)
        context.report.notes += contents.notes
        entries = entries | {"b": SourceEntry(b, entries["b"].place)}
        if contents.is_code:
            entries = loss_entries(b, contents.items, entries, context)
    return entries


def _read_b(entry: SourceEntry, folder: Path | None, context: Context) -> tuple[LossGrid, str]:
    """Return the B matrix of an entry, with anything written beside it, and its place."""
    if not isinstance(entry.value, list | tuple):
        grid = entry_grid(entry, "loss_b", folder, context)
        if grid is None:
            return LossGrid({"b": UNREADABLE}), entry.place
        if (
            isinstance(item := entry.value, Item)
            and item.is_vector
            and not isinstance(item.body, Grid)
        ):
            diagonal = read_vector(grid, context.report)
            return LossGrid({"b": _from_diagonal(diagonal)}), grid.source
        return read_loss_grid(grid, context.report), grid.source
    rows = []
    for number, row in enumerate(entry.value, 1):
        try:
            if not isinstance(row, list | tuple):
                raise ValueError("expected a list of numbers for each row of B")
            rows.append(tuple(map(to_number, row)))
        except ValueError as error:
            context.report.error(f"{entry.place}, row {number}", str(error))
    return LossGrid(
        {"b": tuple(rows) if len(rows) == len(entry.value) else UNREADABLE}
    ), entry.place


def _from_diagonal(diagonal: Any) -> Any:
    """Return the square matrix that has this diagonal and zeros elsewhere, or `UNREADABLE`."""
    if diagonal is UNREADABLE or UNREADABLE in diagonal:
        return UNREADABLE
    if len(diagonal) ** 2 > MAX_CELLS:
        raise InputError(f"B would have more than the limit of {MAX_CELLS:,} cells")
    return tuple(
        (0.0,) * i + (b,) + (0.0,) * (len(diagonal) - i - 1) for i, b in enumerate(diagonal)
    )


def _put_in_order(found: LossGrid, data: dict[str, Any], place: str, context: Context) -> None:
    """Sort B and B0 into the order of the generators, if the labels of B give another order."""
    tables = [data.get(table, []) for table in loss_tables(Scenario)]
    b, area = found.values["b"], found.values.get("area")
    if not found.labels or b is UNREADABLE or UNREADABLE in tables:
        return
    names = [fold(str(r.get("name"))) for rows in tables for r in rows if r.get("area") == area]
    names, labels = names[: len(b)], list(map(fold, found.labels))
    position = {label: index for index, label in enumerate(labels)}
    square = all(len(row) == len(b) == len(position) for row in b)
    if labels == names or sorted(labels) != sorted(names) or not square:
        return
    order = [position[name] for name in names]
    found.values["b"] = tuple(tuple(b[i][j] for j in order) for i in order)
    if isinstance(b0 := found.values.get("b0"), tuple) and len(b0) == len(b):
        found.values["b0"] = tuple(b0[i] for i in order)
    context.report.note(place, "sorted B and B0 by the labels of B, into the order of the units")


def _convert(found: LossGrid, b00: SourceEntry | None, place: str, context: Context) -> None:
    """Convert B to 1/MW and B00 to MW in place, with the power of ten and the base that apply.

    Report an error if the text above B mentions a power of ten and no factor is known, or if it
    says per unit and the user has given no base.
    """
    reading, values = context.reading, found.values
    base = reading.loss_base_mva or reading.base_mva
    context.used |= {"loss_base_mva", "loss_scale"}
    scale = found.scale or Decimal(repr(reading.loss_scale or 1))
    if reading.loss_scale and float(scale) != reading.loss_scale:
        cause = f"the file multiplies B by {scale:e}, but {option('loss_scale')} differs"
        context.report.error(place, cause)
    if says_power_of_ten(found.title) and reading.loss_scale is None and found.scale is None:
        cause = (
            f"'{found.title.strip()[:60]}' has a power of ten; give it as {option('loss_scale')}"
        )
        context.report.error(place, cause)
    if says_per_unit(found.title) and base is None:
        context.report.error(place, f"B is said to be per unit; give {option('loss_base_mva')}")
    values["b"] = scaled(values["b"], scale / power_size("", base, context.power))
    if "b00" in values:
        try:
            size = power_size(b00.unit if b00 else "", base, context.power)
            values["b00"] = scaled(values["b00"], size)
        except ValueError as error:
            context.report.error(b00.place if b00 else place, str(error))
