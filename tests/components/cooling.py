"""A made-up component: engines that give power and cooling, and units priced by straight lines.

Its data and its equations share one module, which an outside package is free to do.
"""

from types import SimpleNamespace

from pyomo.environ import Var

from wattfront.components import (
    Component,
    ComponentSpec,
    Fault,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Part,
    TableRow,
    TableSpec,
    area_fed,
    check,
    field,
    rows,
)
from wattfront.components.equations import (
    Carrier,
    CheckColumn,
    CrossCheck,
    Departure,
    Numbering,
    SpecialResult,
    add_demand,
    add_generation,
    add_to_supply,
    add_to_total,
    report_also,
    report_special,
)


class Engine(TableRow):
    table = TableSpec("engine", prefix="E", plants=True, in_losses=True)

    name: Name = field("", "Name.")
    area: Name | None = area_fed()
    p_min: NonNegative = field("MW", "Least output.", 0.0, at_most="p_max")
    p_max: NonNegative = field("MW", "Greatest output.")
    leak: Number = field("E/MWh", "Refrigerant lost.", 0.0)


class CostLine(TableRow):
    table = TableSpec("cost line")

    name: Name = field("", "Unit whose cost it adds to.", refers_to="units")
    cost_linear: Number = field("$/MWh", "Coefficient of P.", 0.0, term="cost")


class CoolingOptions(Part):
    leaks: bool = field("", "Make the leaks an objective.", True, needs="cooling_engines")


class Noise(SpecialResult):
    """The engine E1 is too loud above 50 MW."""

    def departures(self, printed, periods):
        value, least, _ = printed("dispatch", "E1", 1)
        return [Departure("E1", 1, value - 50, least - 50, "dB")] * (least > 50)

    def cross_check(self, details, seed):
        columns = [CheckColumn("points", "points heard", ","), CheckColumn("seed")]
        records = [SimpleNamespace(points=len(details), seed=seed)]
        return CrossCheck("Noise", "Noise, by ear", columns, records)


COLD = Carrier("cooling_demand", "cooling_supply", "cooling_balance", "cooled_places", "MW")


def add(model, scenario):
    for line in scenario.cost_lines:
        for t in model.periods:
            model.fuel_cost[line.name, t].expr += line.cost_linear * model.power[line.name, t]
    if not (engines := {engine.name: engine for engine in scenario.cooling_engines}):
        return
    model.engine_power = output = Var(
        list(engines), model.periods, bounds=lambda _, e, t: (engines[e].p_min, engines[e].p_max)
    )
    add_generation(model, engines.values(), output)
    report_also(model, "dispatch", output, Numbering("pe", tuple(engines)))
    report_special(model, "noise", Noise())
    add_demand(model, COLD, {None: scenario.cooling_demand})
    for (_, t), power in output.items():
        add_to_supply(model, None, t, scenario.cooling_ratio * power, COLD)
    if scenario.options.leaks:
        leaks = (engines[name].leak * power for (name, _), power in output.items())
        add_to_total(model, "refrigerant", leaks, "kg")


class Cooling(Component):
    component = ComponentSpec("cooling", add, options=CoolingOptions)

    cooling_engines: tuple[Engine, ...] = field("", "Engines.", ())
    cost_lines: tuple[CostLine, ...] = field("", "Costs, several for a unit.", ())
    cooling_demand: NonNegativeSeries = field(
        "MW", "Demand for cooling.", (), series="demand", headings="cold", needs="cooling_engines"
    )
    cooling_ratio: NonNegative = field("", "Cooling for each MW.", 1.0, needs="cooling_engines")


@check(Cooling)
def _has_demand(scenario):
    if rows(scenario, "cooling_engines") and scenario.cooling_demand == ():
        yield Fault(("cooling_engines",), "engines need a cooling_demand")
