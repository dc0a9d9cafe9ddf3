"""Describe a baseline front, and the front of a metaheuristic run."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from wattfront._text import counted, measured, number
from wattfront.baselines import Front, Solution, Status
from wattfront.compiler import Objective, Point
from wattfront.metaheuristics import Run
from wattfront.reporting.describe import abatement, bounds
from wattfront.reporting.describe.columns import aligned, count, sentence, share
from wattfront.reporting.describe.dispatches import (
    Record,
    data_table,
    dispatch_blocks,
    point_files,
    point_record,
)
from wattfront.reporting.describe.points import objective_facts, violation_fact
from wattfront.reporting.document import (
    Block,
    Chart,
    Column,
    Document,
    Facts,
    Section,
    Table,
    first_chart,
)
from wattfront.reporting.plots import front_figure
from wattfront.reporting.quantities import quantities_of
from wattfront.validation.verification import Highlights, values_of

Columns = list[tuple[Column, Iterable[Any]]]


def describe_front(front: Front, *, dispatch: bool = False) -> Document:
    """Return the description of a baseline front.

    If `dispatch` is true, the screen also shows the dispatch of the best compromise.
    """
    points, size = front.points, counted(len(front.points), "point")
    table = points_file("front", points, front.objectives)
    blocks: list[Block] = []
    files: list[Table | Chart] = [table]
    verdict = f"{size}, {front.status.value}"
    chosen = [abatement.answers_table(front)] if front.answers else []
    files += [abatement.answers_file(front)] if front.answers else []
    figures: list[Chart] = []
    if points:
        blocks += [_baseline_table(front), *_shape_tables(front)]
        blocks += _highlights(points, front.objectives, dispatch)
        caption = "The points of the front" + ", and the proven bound." * front.envelope.proven
        figures = [Chart("front", sentence(caption), partial(front_figure, front))]
        figures += abatement.curve_charts(front)
        files += [*figures, *_choice_files(front.scenario, points, front.objectives)]
        verdict += f", with best {bounds.best_values(front)}"
    sections: dict[str, Sequence[Block]] = {"Front": [*figures, *blocks], "Chosen caps": chosen}
    return Document(
        "Front",
        front.scenario,
        f"{verdict}.",
        [Facts(f"{front.scenario}: {size}", bounds.front_facts(front))],
        [Section(title, parts) for title, parts in sections.items() if parts],
        report=True,
        files=files,
        table=table,
        chart=first_chart(files),
    )


def _baseline_table(front: Front) -> Table:
    """Return a table with the objectives, the bound, the gap and the prices of each point."""
    points, first = front.points, front.objectives[0]
    columns = _numbered(points, front.objectives)
    columns.append(aligned("bound", (point.bound for point in points), unit=first.unit))
    columns.append((Column("basis"), [point.basis for point in points]))
    if any(point.computed_bound is not None for point in points):
        columns.append(aligned("computed", (p.computed_bound for p in points), unit=first.unit))
    if any(point.certified_bound not in (None, point.bound) for point in points):
        columns.append(aligned("certified", (p.certified_bound for p in points), unit=first.unit))
    columns.append((share("gap"), [point.gap for point in points]))
    has_slopes = len(front.objectives) == 2 and len(points) > 1
    if has_slopes:
        columns.append(abatement.cost_column(front))
    # Prices by area or by hour are shown with a dispatch.
    prices: dict[tuple[str, str], dict[int, float]] = {}
    for index, point in enumerate(points):
        for each in quantities_of(point):
            if each.is_price and not each.name and len(each.values) == 1:
                heading = f"{each.table.removeprefix('price of ')} price"
                prices.setdefault((heading, each.unit), {})[index] = each.values[0]
    for (heading, unit), values in prices.items():
        column = Column(heading, partial(number, digits=4), unit=unit)
        columns.append((column, map(values.get, range(len(points)))))
    capped = " or ".join(each.name for each in front.objectives[1:])
    note = (
        f"A price is the rate at which the {first.name} changes with one more unit of demand, or "
        f"with one less unit of {capped} allowed. Prices can grow without limit toward the best "
        f"{capped}."
    )
    note += f" {abatement.explanation(front)}" if has_slopes else ""
    caption = f"{front.scenario}: baseline front"
    return Table.of("points", caption, columns, note=note * (len(points) > 1))


def _shape_tables(front: Front) -> Iterator[Table]:
    """Yield a table of the breaks in the front and one of its non-convex parts, if it has any."""
    last = front.objectives[-1]
    for name, spans in bounds.front_shape(front).items():
        columns = map(aligned, ("from", "to"), zip(*spans, strict=True))
        yield Table.of(name, f"{name.capitalize()}, by {measured(last.name, last.unit)}", columns)


def describe_run(run: Run, *, dispatch: bool = False) -> Document:
    """Return the description of a metaheuristic run, which has points but no bound.

    If `dispatch` is true, the screen also shows the dispatch of the best compromise.
    """
    points, size = run.points, f"{run.algorithm}, {counted(len(run.points), 'point')}"
    table = points_file("run", points, run.objectives)
    blocks: list[Block] = []
    files: list[Table | Chart] = [table]
    facts = objective_facts(points[0]) if len(points) == 1 else []
    if len(points) > 1:
        caption = f"{run.scenario}: front of {run.algorithm}"
        blocks.append(Table.of("points", caption, _numbered(points, run.objectives)))
    if points and len(run.objectives) > 1:
        unbounded = Front(run.scenario, run.objectives, Status.LOCAL)
        values = {run.algorithm: values_of(points, run.objectives)}
        files.append(Chart("front", "", partial(front_figure, unbounded, values)))
    if points:
        blocks += _highlights(points, run.objectives, dispatch or len(points) == 1)
        files += _choice_files(run.scenario, points, run.objectives)
    settings = run.settings
    used = [f"seed {run.seed}", counted(run.evaluations, "evaluation")]
    verdict = ", ".join([size, *map(" ".join, facts), *used])
    used += [f"population {settings.population}"]
    used += [f"preset {settings.preset}"] * bool(settings.preset)
    used += [f"{settings.sweep} sweep of {settings.sweep_points} runs"] * bool(settings.sweep)
    used += [f"static penalty {settings.static_penalty:g}"] if settings.static_penalty else []
    facts += [violation_fact(points), ("settings", ", ".join(used))]
    return Document(
        "Run",
        run.scenario,
        f"{verdict}.",
        [Facts(f"{run.scenario}: {size}", facts)],
        [Section("Points", blocks)],
        files=files,
        table=table,
        chart=first_chart(files),
    )


def points_file(
    name: str, points: Sequence[Point], objectives: Sequence[Objective], gaps: Sequence[float] = ()
) -> Table:
    """Return the CSV table that has a row for each point, with its gap if `gaps` are given."""
    records = point_records(points, objectives, gaps)
    return data_table(name, records, [objective.name for objective in objectives])


def point_records(
    points: Sequence[Point], objectives: Sequence[Objective], gaps: Sequence[float] = ()
) -> list[Record]:
    """Return a CSV row for each point, with its gap if `gaps` are given.

    The rows of a baseline front with two objectives also have the abatement cost.
    """
    records = [point_record(p, gaps[index] if gaps else None) for index, p in enumerate(points)]
    for record, point in zip(records, points, strict=True):
        if isinstance(point, Solution) and len(objectives) == 2:
            record.setdefault("abatement_cost", point.abatement_cost)
    return records


def objective_columns(points: Sequence[Point], objectives: Sequence[Objective]) -> Columns:
    """Return a column for each objective, with the points' values."""
    return [
        aligned(o.name, (p.objectives[o.name] for p in points), unit=o.unit) for o in objectives
    ]


def _numbered(points: Sequence[Point], objectives: Sequence[Objective]) -> Columns:
    return [(count("point"), range(1, len(points) + 1)), *objective_columns(points, objectives)]


def _highlights(
    points: Sequence[Point], objectives: Sequence[Objective], dispatch: bool
) -> Iterator[Block]:
    """Yield a table of a front's best point in each objective, and of its compromises.

    If `dispatch` is true, the dispatch of the fuzzy compromise comes first. A front of one point
    gets no table of extremes and compromises.
    """
    highlights = Highlights.of(points, objectives)
    if dispatch:
        caption = "Dispatch of the fuzzy compromise" if len(points) > 1 else "Dispatch"
        yield from dispatch_blocks({"": points[highlights.choice or 0]}, "", caption)
    if len(points) > 1:
        names, indices = zip(*highlights.labelled(), strict=True)
        columns: Columns = [(Column(""), names), (count("point"), [i + 1 for i in indices])]
        columns += objective_columns([points[index] for index in indices], objectives)
        yield Table.of("highlights", "Extremes and compromises", columns)


def _choice_files(
    scenario: str, points: Sequence[Point], objectives: Sequence[Objective]
) -> list[Table | Chart]:
    """Return the CSV table and the figures of the best compromise, or of the only point."""
    best = "compromise" if len(objectives) > 1 else objectives[0].name
    chosen = points[Highlights.of(points, objectives).choice or 0]
    table, charts = point_files(chosen, f"{scenario}: best {best}")
    return [table, *charts]
