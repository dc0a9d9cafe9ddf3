"""Transmission losses by B coefficients."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from wattfront.scenarios import limits
from wattfront.scenarios.component import (
    Component,
    ComponentSpec,
    Fault,
    check,
    copy_rule,
    known,
    names,
    rows,
)
from wattfront.scenarios.fields import tables
from wattfront.scenarios.parts import Name, Number, Part, field


class Losses(Part):
    """The coefficients of Kron's formula for the transmission loss, P'BP + B0·P + B00.

    P holds the outputs, in MW, of the plants that `Scenario.loss_sources` names.
    """

    area: Name | None = field(
        "", "Area that bears the loss; required if there are areas.", None, refers_to="areas"
    )
    b: tuple[tuple[Number, ...], ...] = field(
        "1/MW",
        "Square matrix with a row for each thermal unit of the area, in order. Further rows are "
        "for its hydro plants, and then for its cogeneration units.",
    )
    b0: tuple[Number, ...] = field("", "Linear coefficient for each row of B; zero if empty.", ())
    b00: Number = field("MW", "Constant loss.", 0.0)


class LossOptions(Part):
    """The option that switches the transmission losses on or off."""

    losses: bool = field("", "Include the transmission losses.", True, needs="losses")


class TransmissionLosses(Component):
    """The component for transmission losses that are given by B coefficients."""

    component = ComponentSpec(
        "losses", "wattfront.models.losses:add", options=LossOptions, stage="delivery"
    )

    losses: tuple[Losses, ...] = field("", "Loss coefficients: one set, or one for each area.", ())

    def loss_sources(self, losses: Losses) -> tuple[str, ...]:
        """Return the name of the plant that each row of `losses.b` stands for.

        The thermal units come first. Any further rows are for hydro plants, and then for
        cogeneration units.
        """
        plants = (row for table in loss_tables(type(self)) for row in rows(self, table))
        return tuple(row.name for row in plants if row.area == losses.area)[: len(losses.b)]


def loss_tables(scenario: type[Component]) -> list[str]:
    """Return the tables whose plants may have rows in the B matrix, in the order of those rows.

    A matrix need not cover all these tables, but it must cover each one fully or not at all.
    """
    return [table for table, part in tables(scenario).items() if part.table.in_losses]


@copy_rule(TransmissionLosses)
def _own_losses(scenario: TransmissionLosses, count: int) -> dict[str, Any]:
    """Return the losses of a system that is copied `count` times.

    Each copy has the losses of the original, and these depend on its own plants alone. The entries
    of B that link two copies are therefore zero.
    """
    sets = []
    for losses in scenario.losses:
        if (size := count * len(losses.b)) > limits.MAX_COPIED_LOSS_ROWS:
            most = limits.MAX_COPIED_LOSS_ROWS
            raise ValueError(f"that makes a B matrix of {size:,} rows; the limit is {most:,}")
        row_of = {name: i for i, name in enumerate(scenario.loss_sources(losses))}
        order = [
            (copy, row_of[plant.name])
            for table in loss_tables(type(scenario))
            for copy in range(count)
            for plant in rows(scenario, table)
            if plant.name in row_of
        ]
        b = [[losses.b[i][j] if k == m else 0.0 for m, j in order] for k, i in order]
        b0 = [losses.b0[i] for _, i in order] if losses.b0 else []
        sets.append({"area": losses.area, "b": b, "b0": b0, "b00": count * losses.b00})
    return {"losses": sets}


@check(TransmissionLosses)
def _sizes(scenario: TransmissionLosses) -> Iterator[Fault]:
    """Require one set of losses at most for an area, with a square B that fits its plants."""
    plants = _plants_by_area(scenario)
    seen = set()
    for index, losses in enumerate(rows(scenario, "losses")):
        if losses.area in seen and known(losses.area):
            yield Fault(("losses", index), "a second set of losses for the same units")
        seen.add(losses.area)
        if not known(losses.b):
            continue
        size = len(losses.b)
        if ragged := [row for row in losses.b if len(row) != size]:
            cause = f"B has {size} row(s) but {len(ragged[0])} column(s); it must be square"
            yield Fault(("losses", index, "b"), cause)
        elif losses.area in plants and (cause := _misfit(scenario, losses, plants[losses.area])):
            yield Fault(("losses", index, "b"), cause)
        elif known(losses.b0) and len(losses.b0) not in (0, size):
            cause = f"B0 has {len(losses.b0)} value(s), but B is {size} by {size}"
            yield Fault(("losses", index, "b0"), cause)


def _plants_by_area(scenario: TransmissionLosses) -> dict[str | None, dict[str, int]]:
    """Return the number of plants that B may cover, as `counts[area][table]`.

    Without areas, the only key is None. The result is empty if the plants cannot be counted,
    because a table is unreadable or a plant is in no known area.
    """
    areas: list[str | None] = [*(names(scenario, "areas") or [None])]
    members = {
        table: Counter(row.area for row in rows(scenario, table))
        for table in loss_tables(type(scenario))
    }
    places = {area for counts in members.values() for area in counts}
    if not (known(*(getattr(scenario, table) for table in members)) and places <= set(areas)):
        return {}
    return {area: {table: counts[area] for table, counts in members.items()} for area in areas}


def _misfit(scenario: TransmissionLosses, losses: Losses, counts: dict[str, int]) -> str:
    """Return a message that says why the size of B does not fit its area, or "" if it fits.

    `counts` maps each table that B may cover to the number of the area's plants in it.
    """
    size = len(losses.b)
    if size > 0 and size in accumulate(counts.values()):
        return ""
    plants = " and ".join(
        f"{count} {tables(type(scenario))[table].table.noun}(s)"
        for place, (table, count) in enumerate(counts.items())
        if count or not place
    )
    where = f" in '{losses.area}'" if losses.area else ""
    return f"B is {size} by {size}, but there are {plants}{where}"
