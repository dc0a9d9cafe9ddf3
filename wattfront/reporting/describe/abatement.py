"""Describe what each cut in a front's second objective costs, and what came of each chosen cap."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from wattfront._text import number
from wattfront.baselines import Front
from wattfront.reporting.describe import bounds
from wattfront.reporting.describe.columns import aligned, count, share
from wattfront.reporting.describe.dispatches import data_table
from wattfront.reporting.document import Chart, Column, Table
from wattfront.reporting.plots.abatement import abatement_figure
from wattfront.reporting.quantities import price_unit


def cost_unit(front: Front) -> str:
    """Return the unit of the abatement cost, such as $/lb for a front in $/h and lb/h."""
    first, second = front.objectives
    return price_unit(first.unit, second.unit)


def cost_column(front: Front) -> tuple[Column, list[float | None]]:
    """Return the column for abatement costs, and its value for each point of the front.

    The column shows at least four significant digits.
    """
    column = Column("abatement cost", partial(number, digits=4), unit=cost_unit(front))
    return column, [point.abatement_cost for point in front.points]


def explanation(front: Front) -> str:
    """Say what the abatement cost is, and why it can differ from the price at the same point."""
    first, second = (each.name for each in front.objectives)
    return (
        f"The abatement cost is the change in {first} per unit of {second} over the whole step "
        "from the point before. A price holds only for a very small change, so it is zero "
        "wherever the cap is slack, even if the step to that point was costly."
    )


def curve_charts(front: Front) -> list[Chart]:
    """Return the chart of the abatement cost, or no chart if the front has no such cost."""
    if all(point.abatement_cost is None for point in front.points):
        return []
    caption = f"The abatement cost curve. {explanation(front)}"
    return [Chart("abatement", caption, partial(abatement_figure, front, cost_unit(front)))]


def answers_table(front: Front) -> Table:
    """Return a table with a row for each chosen cap, in the order in which they were given."""
    answers, (first, second) = front.answers, front.objectives
    solutions = [answer.solution for answer in answers]
    columns: list[tuple[Column, Iterable[Any]]] = [
        aligned("cap", (answer.cap for answer in answers), unit=second.unit)
    ]
    if any(answer.reduction is not None for answer in answers):
        columns.append((Column("reduction", "{:g}%".format), [each.reduction for each in answers]))
    columns += [
        (Column("effect"), [answer.effect.value for answer in answers]),
        (count("point"), [None if each.point is None else each.point + 1 for each in answers]),
        aligned(first.name, (s.objectives.get(first.name) for s in solutions), unit=first.unit),
        aligned("bound", (each.bound for each in solutions), unit=first.unit),
        (share("gap"), [each.gap for each in solutions]),
    ]
    if any(answer.note for answer in answers):
        columns.append((Column("note", prose=True), [answer.note for answer in answers]))
    note = bounds.basis_sentences(each.basis for each in solutions)
    return Table.of("caps", f"{front.scenario}: chosen caps on {second.name}", columns, note=note)


def answers_file(front: Front) -> Table:
    """Return the CSV table that has a row for each chosen cap, with its point's objectives."""
    records = [dict(each.solution.objectives) | each.to_dict() for each in front.answers]
    return data_table("caps", records, ["cap", "reduction", "effect"])
