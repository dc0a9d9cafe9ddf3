"""Build the tables and charts of dispatches, of schedules and of lists of points.

The quantities shown are those that the model declares in its `Outputs`, so a new component needs no
edit here.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from wattfront import tolerances
from wattfront._text import measured, number
from wattfront.baselines import Solution
from wattfront.compiler import Point
from wattfront.reporting.describe.columns import count
from wattfront.reporting.describe.excerpts import excerpt_of
from wattfront.reporting.document import (
    DATA,
    EVERYWHERE,
    REPORT,
    SCREEN,
    Block,
    Chart,
    Column,
    Media,
    Table,
    Text,
)
from wattfront.reporting.plots import dispatch_figure, plane_figure, profile_figure, schedule_figure
from wattfront.reporting.quantities import Quantity, demands_of, periods_of, quantities_of

Record = dict[str, Any]
Hidden = Collection[tuple[str, str]]
"""The table and name of each quantity that a screen leaves out."""


def dispatch_blocks(
    points: Mapping[str, Point],
    name: str,
    caption: str,
    *,
    on_screen: bool = True,
    undrawn: Collection[str] = (),
    omissions: str = "",
    colours: Mapping[str, int] | None = None,
) -> Iterator[Block]:
    """Yield the tables and charts that display some points, which are given by their labels.

    One-period dispatches stand side by side. Schedules over several periods follow one another.
    `name` starts the names of their files. The points whose labels are in `undrawn` appear only in
    the tables, and `omissions` tells the reader what the figures leave out. `colours` is as in
    `dispatch_figure`.
    """
    if not points:
        return
    media = EVERYWHERE if on_screen else REPORT
    drawn = {label: point for label, point in points.items() if label not in undrawn}
    hidden, note = excerpt_of(points.values())
    remarks = [Text(note, tone="quiet", media=SCREEN)] * bool(note and on_screen)
    special_charts = (
        replace(chart, caption=f"{chart.caption} {omissions}".strip())
        for chart in _special_charts(drawn, f"{name} ", caption)
    )
    if max(map(periods_of, points.values())) == 1:
        draw = partial(dispatch_figure, drawn, note=omissions, colours=colours)
        yield Chart(f"{name} dispatch", f"{caption}. {omissions}".strip(), draw)
        yield from special_charts
        every = {label: _in_reading_order(point) for label, point in points.items()}
        yield _side_by_side(points, every, f"{name} dispatch", caption, media, hidden)
        yield from remarks
        return
    if omissions:
        yield Text(omissions, media=media)
    if on_screen and caption != "Dispatch":  # A schedule's first part is called that anyway.
        yield Text("", caption, media=SCREEN)
    for label, point in points.items():
        stem, text = f"{name} schedule {label}", f"{caption}: {label}".removesuffix(": ")
        if label in drawn:
            yield Chart(stem, f"{text}.", partial(schedule_figure, point, title=label))
        yield _schedule(point, stem, text, label, media, hidden)
        periods = periods_of(point)
        totals = [each for each in quantities_of(point) if len(each.values) != periods]
        if totals and on_screen:
            yield _side_by_side({"": point}, {"": totals}, stem, "Whole horizon", SCREEN, hidden)
    yield from special_charts
    yield from remarks


def _special_charts(
    points: Mapping[str, Point], prefix: str, caption: str, title: str = ""
) -> Iterator[Chart]:
    """Yield the extra charts that the model's components ask for, such as operating regions."""
    for first in list(points.values())[:1]:
        for key, special in first.metadata.special.items():
            if plane := special.plane():
                draw = partial(plane_figure, points, plane, title=title)
                yield Chart(f"{prefix}{key}s", f"{caption}: {plane.title.lower()}.", draw)
            if profile := special.profile():
                draw = partial(profile_figure, points, profile, title=title)
                yield Chart(f"{prefix}{key}s", f"{caption}: {profile.title.lower()}.", draw)


def _in_reading_order(point: Point) -> list[Quantity]:
    """Return a point's quantities and demands, with the prices last."""
    return sorted([*quantities_of(point), *demands_of(point)], key=lambda each: each.is_price)


def _column(quantity: Quantity, point: Point, hidden: Hidden, **more: Any) -> Column:
    """Return the column for one quantity of a dispatch.

    Prices and demands appear only on a screen, so that a report's tables can be given to `audit` as
    they stand. A quantity that is in `hidden` does not appear on a screen.
    """
    given = quantity.is_price or quantity.table in point.metadata.demands
    media = SCREEN if given else EVERYWHERE
    if (quantity.table, quantity.name) in hidden:
        media = () if given else REPORT
    return Column(quantity.label(), _four_decimals, unit=quantity.unit, media=media, **more)


def _side_by_side(
    points: Mapping[str, Point],
    quantities: Mapping[str, Iterable[Quantity]],
    name: str,
    caption: str,
    media: Media,
    hidden: Hidden,
) -> Table:
    """Return a table with a row for each quantity and a column for each labelled point."""
    cells: dict[Column, Record] = {}
    for label, point in points.items():
        for each in quantities[label]:
            column = _column(
                each, point, hidden, screen_heading=each.label(", "), screen_show=_fine
            )
            cells.setdefault(column, {})[label] = each.values[0]
        units = {each.name: each.unit for each in point.metadata.objectives}
        for key, value in point.objectives.items():
            column = Column(key, _four_decimals, unit=units.get(key, ""), media=REPORT)
            cells.setdefault(column, {})[label] = value
    columns = [(column, map(values.get, points)) for column, values in cells.items()]
    names = Column("quantity", screen_heading=""), points
    return Table.of(
        name, caption, [names, *columns], media=media, transposed=EVERYWHERE, folded=True
    )


def _schedule(
    point: Point, name: str, caption: str, label: str, media: Media, hidden: Hidden
) -> Table:
    """Return a table of a schedule, with a row for each hour and a column for each quantity."""
    periods = periods_of(point)
    tables: dict[str, list[Quantity]] = {}
    for each in (*quantities_of(point), *demands_of(point)):
        if len(each.values) == periods:
            tables.setdefault(each.table, []).append(each)
    columns: list[tuple[Column, Iterable[Any]]] = [(count("hour"), range(1, periods + 1))]
    for key, members in tables.items():
        numbers = [value for each in members if each.is_numeric for value in each.values]
        size = max((abs(value) for value in numbers if value == value), default=0.0)
        whole = all(value in (0, 1) for value in numbers)
        show = "{:z.0f}".format if whole else partial(number, like=size, digits=4)
        for each in members:
            words = key.replace("_", " ")
            # Plants of every kind share one table, if their names alone say what they are.
            is_plant = each.style.bare_names and each.style.supplies == "demand"
            caption = "dispatch" if is_plant else words
            group = measured(caption, each.unit) if each.name else "system"
            group = f"{label}: {group}" if label else group[:1].upper() + group[1:]
            look = {"screen_heading": each.name or words, "screen_show": show, "group": group}
            columns.append((_column(each, point, hidden, **look), each.values))
    return Table.of(name, caption, columns, media=media, folded=True)


def _four_decimals(value: float) -> str:
    """Write four decimals, as papers do, so that a dispatch can be audited from the table."""
    return f"{value:z,.4f}"


def _fine(value: float) -> str:
    """Write a number with four decimals, or with more if four would hide a small value."""
    return number(value, like=None if tolerances.FEASIBILITY < abs(value) < 1e-3 else 10.0)


def dispatch_files(points: Mapping[str, Point]) -> Iterator[Table]:
    """Yield the CSV tables of some labelled points.

    For one period this is a single table, `dispatch`, with a column for each point. For several
    periods it is a table `schedule` for each point.
    """
    periods = max(map(periods_of, points.values()), default=0)
    if periods == 1:
        records = [
            {"name": label or "value"}
            | {_key(each, ["name"]): each.values[0] for each in quantities_of(point)}
            for label, point in points.items()
        ]
        yield replace(data_table("dispatch", records), transposed=DATA)
        return
    for label, point in points.items():
        hourly = [each for each in quantities_of(point) if len(each.values) == periods]
        records = [
            {"hour": hour + 1} | {_key(each, ["hour"]): each.values[hour] for each in hourly}
            for hour in range(periods)
        ]
        yield data_table(f"schedule-{label}" if label else "schedule", records)


def point_files(point: Point, title: str) -> tuple[Table, list[Chart]]:
    """Return the CSV table of one point, and its charts with the dispatch or schedule first."""
    (table,) = dispatch_files({"": point})
    if periods_of(point) == 1:
        main = Chart("dispatch", title, partial(dispatch_figure, {"": point}, title=title))
    else:
        main = Chart("schedule", title, partial(schedule_figure, point, title=title))
    return table, [main, *_special_charts({"": point}, "", title, title)]


def point_record(point: Point, gap: float | None = None) -> Record:
    """Return a point as one row of a CSV table.

    Over several periods, a quantity has a column for each period: `G1[3]` is G1 in hour 3.
    """
    record: Record = dict(point.objectives)
    last: Record = {}
    if isinstance(point, Solution):
        record |= {"status": point.status.value, "bound": point.bound, "gap": point.gap}
        # These columns come last, so that the others keep their places from format version 1.
        last["basis"] = point.basis and point.basis.value
        if point.certified_bound is not None:
            last["certified_bound"] = point.certified_bound
    elif gap is not None:
        record["gap"] = gap
    record["max_violation"] = point.max_violation
    taken = {*record, *last}
    for each in quantities_of(point):
        key = _key(each, taken)
        if len(each.values) == 1:
            record[key] = each.values[0]
        else:
            record |= {f"{key}[{hour}]": value for hour, value in enumerate(each.values, 1)}
    return record | last


def data_table(name: str, records: Sequence[Record], first: Iterable[str] = ()) -> Table:
    """Return records as a CSV table. It starts with the columns `first`, even if it has no rows."""
    # The fullest record sets the order: that of an infeasible case lacks most columns.
    fullest = sorted(records, key=len, reverse=True)
    keys = list(dict.fromkeys([*first, *(key for record in fullest for key in record)]))
    rows = [[record.get(key) for key in keys] for record in records]
    return Table(name, "", list(map(Column, keys)), rows, media=DATA)


def _key(quantity: Quantity, taken: Collection[str]) -> str:
    """Return the CSV heading of a quantity, such as `ties.T12`.

    The output of a unit is headed by the unit's name alone, unless that heading is `taken`.
    """
    if quantity.table == "dispatch" and quantity.name not in {*taken, "loss"}:
        return quantity.name
    return ".".join(filter(None, [quantity.table.replace(" ", "_"), quantity.name]))
