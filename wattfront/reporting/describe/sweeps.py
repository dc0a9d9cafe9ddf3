"""Describe a sweep over the values of one setting, or over all pairs of values of two."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from wattfront._text import counted
from wattfront.reporting.describe import bounds
from wattfront.reporting.describe.columns import aligned, share
from wattfront.reporting.describe.dispatches import Record, data_table
from wattfront.reporting.describe.fronts import Columns, point_records
from wattfront.reporting.document import Block, Chart, Column, Document, Facts, Section, Table
from wattfront.reporting.plots import family_figure
from wattfront.reporting.plots.sweeps import optima_figure
from wattfront.validation.sweeps import Sweep, SweepCase, is_cap, value_label


def describe_sweep(sweep: Sweep) -> Document:
    """Return the description of a sweep.

    Its table has a row for each case, with the best value of each objective, the best compromise
    and the largest gap.
    """
    records = [_record(sweep, case) for case in sweep.cases]
    points = [
        sweep.settings(case) | record
        for case in sweep.cases
        for record in point_records(case.front.points, sweep.objectives)
    ]
    evidence: list[Block] = [_cases_table(sweep, records)]
    if noted := [case for case in sweep.cases if case.front.message]:
        evidence.append(Facts("Notes", [(_label(sweep, c), c.front.message) for c in noted]))
    table, charts = data_table("sweep", records, sweep.keys), _charts(sweep) if points else []
    size = counted(len(sweep.cases), "value" if sweep.second_key is None else "pair")
    verdict = f"{size} of {' and '.join(sweep.keys)}, {sweep.status.value}"
    if 0 < (infeasible := sum(r["status"] == "infeasible" for r in records)) < len(records):
        verdict += f", apart from {counted(infeasible, 'infeasible case')}"
    return Document(
        "Sweep",
        sweep.scenario,
        f"{verdict}.",
        evidence,
        [Section("Figures", charts)] if charts else [],
        report=True,
        files=[table, data_table("fronts", points, sweep.keys), *charts],
        table=table,
        chart=charts[0] if charts else None,
    )


def _label(sweep: Sweep, case: SweepCase) -> str:
    return ", ".join(map(value_label, sweep.settings(case).values()))


def _record(sweep: Sweep, case: SweepCase) -> Record:
    """Return the CSV row of one case, with the objectives at its extremes and compromises."""
    front, marks = case.front, case.highlights
    record = sweep.settings(case) | {"status": front.status.value}
    places = {f"best_{name}": index for name, index in marks.extremes.items()}
    for place, index in (places | dict(marks.compromise)).items():
        record |= {f"{place}.{k}": v for k, v in front.points[index].objectives.items()}
    record |= {"max_gap": bounds.largest_gap(front), "message": front.message}
    return record | {"basis": front.basis and front.basis.value}


def _cases_table(sweep: Sweep, records: Sequence[Record]) -> Table:
    """Return the table that people read, which has a row for each case."""

    def column(key: str) -> list[Any]:
        return [record.get(key) for record in records]

    columns: Columns = [
        (Column(key), [value_label(sweep.settings(case)[key]) for case in sweep.cases])
        for key in sweep.keys
    ]
    for each in sweep.objectives:
        best = column(f"best_{each.name}.{each.name}")
        columns.append(aligned(f"best {each.name}", best, unit=each.unit))
    first, *others = sweep.objectives
    for each in sweep.objectives if others else ():
        chosen = column(f"fuzzy.{each.name}")
        columns.append(aligned(f"compromise {each.name}", chosen, unit=each.unit))
    point = next((point for case in sweep.cases for point in case.front.points), None)
    if point and not others and any(map(is_cap, sweep.keys)):
        # The values of the other objectives show whether each cap binds.
        columns += [
            aligned(each.name, column(f"best_{first.name}.{each.name}"), unit=each.unit)
            for each in point.metadata.objectives
            if each.name != first.name
        ]
    if any(factors := [bounds.penalty_factor(case.front) for case in sweep.cases]):
        columns.append((Column("factor used"), factors))
    columns += [(share("largest gap"), column("max_gap")), (Column("status"), column("status"))]
    note = bounds.basis_sentences(case.front.basis for case in sweep.cases)
    caption = f"{sweep.scenario}: sweep of {' and '.join(sweep.keys)}"
    return Table.of("values", caption, columns, note=note)


def _charts(sweep: Sweep) -> list[Chart]:
    """Return a chart of the sweep's fronts, and a chart of the best value of each objective.

    A sweep with one objective gets only the chart of the best values, under the name `fronts`.
    """
    keys, optima = " and ".join(sweep.keys), partial(optima_figure, sweep)
    if len(sweep.objectives) == 1:
        return [Chart("fronts", f"The best {sweep.objectives[0].name} against {keys}.", optima)]
    fronts = [(_label(sweep, case), case.front) for case in sweep.cases]
    family = partial(family_figure, sweep.scenario, ", ".join(sweep.keys), fronts)
    return [
        Chart("fronts", f"The front for each value of {keys}.", family),
        Chart("optima", f"The best value of each objective against {keys}.", optima),
    ]
