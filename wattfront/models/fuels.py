"""Units with several fuels (Lin and Viviani, 1984), each with its valve points (Chiang, 2005).

At the boundary between two ranges, either fuel may burn. Usually one of them is no worse than the
other in both cost and emission. That fuel is then taken, and the unit's cost and emission are
functions of its output alone. Binary variables for the fuel are added only for a unit whose cheaper
fuel emits more at some boundary.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from pyomo.environ import Binary, ConcreteModel, Constraint, Expr_if, Expression, Var, quicksum

from wattfront.models._algebra import Term, measured_in, report_labels, weighted_sum
from wattfront.models.outputs import TableStyle
from wattfront.models.thermal import emission, fuel_cost, while_running
from wattfront.scenarios import FuelRange, Options, Scenario, ThermalUnit
from wattfront.scenarios.components._unit_curves import by_unit

Curve = Callable[[Term], Term]


class UsableRange(NamedTuple):
    """The part of a fuel range that lies within its unit's limits."""

    fuel: str
    low: float
    high: float
    cost: Curve
    emission: Curve

    def at(self, power: float) -> tuple[float, float]:
        """Return the hourly cost and emission of this fuel at `power` MW."""
        return self.cost(power), self.emission(power)


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the fuels' curves to `fuel_cost` and `unit_emission`, and report which `fuel` burns."""
    options, emits = scenario.options, scenario.has_emission
    units = {u.name: _ranges(u, own.values(), options) for u, own in by_unit(scenario, "fuels")}
    if not units:
        return
    labels = ("off", *dict.fromkeys(row.fuel for row in scenario.fuels))
    places = {label: place for place, label in enumerate(labels)}
    choosing = {name: ranges for name, ranges in units.items() if _has_trade_off(ranges)}
    if choosing:
        _add_choice(model, choosing)
    model.fuel = Expression(list(units), model.periods)
    for name, ranges in units.items():
        curve_of = partial(_as_chosen if name in choosing else _by_output, model, name, ranges)
        for t in model.periods:
            model.fuel_cost[name, t].expr += curve_of(t, [each.cost for each in ranges])
            if emits:
                model.unit_emission[name, t].expr += curve_of(t, [each.emission for each in ranges])
            model.fuel[name, t] = curve_of(t, [partial(_constant, places[r.fuel]) for r in ranges])
    report_labels(model, "fuel", model.fuel, labels, TableStyle("Fuel"))
    if any(row.has_valve_points for row in scenario.fuels) and options.valve_points:
        other = "unit" if options.valve_from == "range" else "range"
        model.outputs.conventions += [{"valve_from": other}, {"valve_points": "off"}]


def _ranges(unit: ThermalUnit, rows: Iterable[FuelRange], options: Options) -> list[UsableRange]:
    """Return the unit's fuel ranges in rising order, cut to the unit's limits.

    A range that touches the limits at a single point is kept.
    """
    origin = {"p_min": unit.p_min} if options.valve_from == "unit" else {}
    found = []
    for row in sorted(rows, key=lambda row: row.p_min):
        low, high = max(row.p_min, unit.p_min), min(row.p_max, unit.p_max)
        alone = row.as_unit().model_copy(update=origin)
        if low <= high:
            cost = partial(fuel_cost, alone, options=options)
            found.append(UsableRange(row.fuel, low, high, cost, partial(emission, alone)))
    return found


def _constant(value: float, _: Term) -> Term:
    return value


def _has_trade_off(ranges: Sequence[UsableRange]) -> bool:
    """Return whether, at some output where two fuel ranges meet, the cheaper fuel emits more."""
    sides = (sorted([a.at(a.high), b.at(a.high)]) for a, b in pairwise(ranges))
    return any(cheaper[1] > dearer[1] for cheaper, dearer in sides)


def _by_output(
    model: ConcreteModel, name: str, ranges: Sequence[UsableRange], t: int, curves: Sequence[Curve]
) -> Term:
    """Return an expression for the curve of the fuel range in which the unit's output lies.

    `curves` has one function for each of the `ranges`. The expression is 0 while the unit is off.
    """
    return while_running(model, name, t, partial(_select, ranges, curves))


def _select(ranges: Sequence[UsableRange], curves: Sequence[Curve], power: Term) -> Term:
    """Return an expression that evaluates the curve of the range in which `power` lies.

    A boundary belongs to the range whose fuel is better there, so that every optimum is attained.
    """
    if not (half := len(ranges) // 2):
        return curves[0](power)
    lower = _select(ranges[:half], curves[:half], power)
    upper = _select(ranges[half:], curves[half:], power)
    if isinstance(lower, int | float) and isinstance(upper, int | float) and lower == upper:
        return lower
    boundary = ranges[half].low
    lower_is_better = ranges[half - 1].at(boundary) <= ranges[half].at(boundary)
    below = power <= boundary if lower_is_better else power < boundary
    if isinstance(below, bool):
        return lower if below else upper
    return Expr_if(below, lower, upper)


def _add_choice(model: ConcreteModel, units: Mapping[str, Sequence[UsableRange]]) -> None:
    """Add the variables and constraints by which each of the `units` chooses its fuel.

    The binary `burns[unit, range, period]` is 1 for the chosen range. `fuel_power` equals the
    unit's loading in that range, and is zero in the others.
    """
    options = model.scenario.options
    loading = model.loading if options.reserve else model.power
    ranges = {(name, k): each for name, own in units.items() for k, each in enumerate(own, 1)}
    index = (list(ranges), model.periods)
    model.burns = Var(*index, domain=Binary)
    model.fuel_power = Var(*index, bounds=lambda _, name, k, t: (0, ranges[name, k].high))
    model.outputs.hidden += [model.burns.name, model.fuel_power.name]

    def total(variable: Var, name: str, t: int) -> Term:
        return quicksum(variable[name, k + 1, t] for k in range(len(units[name])))

    @model.Constraint(*index)
    def fuel_power_min(model: ConcreteModel, name: str, k: int, t: int) -> Term:
        if (low := ranges[name, k].low) == 0:
            return Constraint.Skip
        return low * model.burns[name, k, t] <= model.fuel_power[name, k, t]

    @model.Constraint(*index)
    def fuel_power_max(model: ConcreteModel, name: str, k: int, t: int) -> Term:
        return model.fuel_power[name, k, t] <= ranges[name, k].high * model.burns[name, k, t]

    @model.Constraint(list(units), model.periods)
    def one_fuel(model: ConcreteModel, name: str, t: int) -> Term:
        return total(model.burns, name, t) == (model.on[name, t] if options.switching else 1)

    @model.Constraint(list(units), model.periods)
    def fuel_loading(model: ConcreteModel, name: str, t: int) -> Term:
        return loading[name, t] == total(model.fuel_power, name, t)

    limits = (model.fuel_power_min, model.fuel_power_max, model.fuel_loading)
    measured_in(model, "MW", model.fuel_power, *limits)
    measured_in(model, "", model.burns, model.one_fuel)


def _as_chosen(
    model: ConcreteModel, name: str, _: Sequence[UsableRange], t: int, curves: Sequence[Curve]
) -> Term:
    """Return an expression for the curve of the range that the binaries `burns` choose.

    It sums the curves of all ranges. A range that is not chosen has zero power, so its curve's
    value at zero is subtracted again.
    """
    return quicksum(
        curve(model.fuel_power[name, k, t])
        - weighted_sum([(curve(0.0), 1 - model.burns[name, k, t])])
        for k, curve in enumerate(curves, 1)
    )
