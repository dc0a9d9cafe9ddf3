"""Emission curves in a table of their own, as papers on heat and power print them.

The table is only a way to give the data: each curve is moved into its plant's row.
"""

from collections.abc import Iterator
from typing import Any, Literal

from wattfront._names import unknown
from wattfront.scenarios.component import Component, Fault, check, completion, known, rows
from wattfront.scenarios.components.pollutants import Polluter
from wattfront.scenarios.components.thermal import as_for_units
from wattfront.scenarios.fields import specs, tables
from wattfront.scenarios.parts import Name, Number, TableRow, TableSpec, field

_Changes = dict[tuple[str, int], dict[str, float]]
"""The new values of each plant's fields, keyed by the plant's table and its row index."""


class EmissionCurve(Polluter):
    """The emission curve of one plant, given in a table apart from the plant's other data.

    On loading, the coefficients are moved into the plant's own row. P stands for the output that
    `applies_to` names.
    """

    table = TableSpec("emission curve", loose_titles="emission emissions")

    unit: Name = field("", "Unit or boiler that emits.", headings="name unitname unitno generator")
    applies_to: Literal["power", "heat"] | None = field(
        "", "Output that P stands for. The default is heat for a boiler, and otherwise power.", None
    )
    emission_const: Number = as_for_units("emission_const")
    emission_linear: Number = as_for_units("emission_linear")
    emission_quadratic: Number = as_for_units("emission_quadratic")
    emission_cubic: Number = as_for_units("emission_cubic")
    emission_exp_scale: Number = as_for_units("emission_exp_scale")
    emission_exp_rate: Number = as_for_units("emission_exp_rate")


class EmissionCurves(Component):
    """The table `emission_curves`, which is empty once its rows have moved to their plants."""

    emission_curves: tuple[EmissionCurve, ...] = field(
        "", "Emission curves, if the plants' own tables do not give them.", ()
    )


@completion(EmissionCurves)
def _move_into_plants(scenario: EmissionCurves) -> dict[str, Any]:
    """Move each curve into its plant's row. If any curve has a fault, move none."""
    changes, faults = _match(scenario)
    if faults or not changes:
        return {}
    return {"emission_curves": ()} | {
        table: tuple(
            plant.model_copy(update=changes.get((table, index)))
            for index, plant in enumerate(rows(scenario, table))
        )
        for table in {table for table, _ in changes}
    }


@check(EmissionCurves)
def _left_over(scenario: EmissionCurves) -> Iterator[Fault]:
    """Yield a fault for each curve or coefficient that could not be moved to a plant."""
    yield from _match(scenario)[1]


def _match(scenario: EmissionCurves) -> tuple[_Changes, list[Fault]]:
    """Match the emission curves to their plants, and return (changes, faults).

    `changes` holds the new values of each plant, by its table and row index. `faults` has an entry
    for each curve or coefficient that fits no plant, or is given twice.
    """
    changes: _Changes = {}
    faults: list[Fault] = []
    parts = tables(type(scenario))
    emitting = [t for t, p in parts.items() if p.table.plants and issubclass(p, Polluter)]
    curves = rows(scenario, "emission_curves")
    if not curves or not known(*(getattr(scenario, table) for table in emitting)):
        return changes, faults
    places = {row.name: (t, i) for t in emitting for i, row in enumerate(rows(scenario, t))}
    for index, curve in enumerate(curves):
        if not known(*places, *dict(curve).values()):
            continue
        path = ("emission_curves", index)
        if curve.unit not in places:
            faults.append(Fault((*path, "unit"), unknown("unit", curve.unit, places)))
            continue
        table, row = places[curve.unit]
        plant, own = rows(scenario, table)[row], changes.setdefault((table, row), {})
        for key, value in curve:
            if key in ("unit", "applies_to") or not value:
                continue
            if not (target := _field_of(table, plant, key, curve.applies_to)):
                cause = f"{plant.name} can have no {key} that applies to {curve.applies_to}"
                faults.append(Fault((*path, key), cause))
            elif target in own or getattr(plant, target):
                faults.append(Fault((*path, key), f"the {target} of {plant.name} is given twice"))
            else:
                own[target] = value
    return changes, faults


def _field_of(table: str, plant: TableRow, key: str, output: str | None) -> str | None:
    """Return the name of the plant's field that takes the coefficient `key`, or None if none does.

    `output` is the curve's `applies_to`. For example, `emission_linear` applied to the heat of a
    cogeneration unit goes into `emission_heat_linear`.
    """
    if output in (None, "heat" if table == "heat_units" else "power") or key.endswith("_const"):
        return key
    of_heat = key.replace("_", "_heat_", 1)
    return of_heat if of_heat in specs(type(plant)) else None
