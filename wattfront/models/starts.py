"""Starts and stops of units that may switch off: minimum times, and what they cost.

`startup`, `shutdown` and `hot_start` are continuous variables, but the constraints force each to
the value, 0 or 1, that `on` implies. Their costs alone would do that only while cost is the
objective. The schedule of least emission could then be charged for starts that never happen.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.environ import ConcreteModel, Constraint, Var, quicksum

from wattfront.models._algebra import Term, measured_in
from wattfront.models.commitment import was_on
from wattfront.models.objectives import add_to_total
from wattfront.scenarios import Scenario, ThermalUnit

_Units = Mapping[str, ThermalUnit]


def add_starts(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the starts and stops of the units that need them, and the limits on their timing."""
    if not scenario.options.switching:
        return
    units = {unit.name: unit for unit in scenario.units}
    cooling = {name: unit for name, unit in units.items() if _hot_saving(unit)}
    stopping = {
        name: unit
        for name, unit in units.items()
        if unit.min_down > 1 or unit.shutdown_cost or name in cooling
    }
    starting = {
        name: unit
        for name, unit in units.items()
        if unit.min_up > 1 or unit.startup_cost or name in stopping
    }
    if starting:
        _add_startups(model, starting)
    if stopping:
        _add_shutdowns(model, stopping)
    _add_minimum_times(model, units)
    _add_hot_starts(model, cooling)
    must_run = [(name, t) for name in units if units[name].must_run for t in model.periods]
    _add_rows(model, "must_run", {index: model.on[index] >= 1 for index in must_run})
    if must_run:
        model.outputs.breaches["must_run"] = "is broken: the unit is off"


def add_start_costs(model: ConcreteModel, scenario: Scenario) -> None:
    """Count each start and each stop toward the cost."""

    def terms() -> Iterator[Term]:
        for unit in scenario.units if scenario.options.switching else ():
            saving = _hot_saving(unit)
            cold = unit.cold_startup_cost if saving else unit.startup_cost
            for t in model.periods:
                if cold:
                    yield cold * model.startup[unit.name, t]
                if unit.shutdown_cost:
                    yield unit.shutdown_cost * model.shutdown[unit.name, t]
                for stop in _hot_stops(unit, t) if saving else ():
                    yield -saving * model.hot_start[unit.name, stop, t]

    add_to_total(model, "cost", terms(), scenario.measures.currency)


def _hot_saving(unit: ThermalUnit) -> float:
    """Return how much less a hot start costs than a cold one, or 0 if no cold cost is given."""
    return 0.0 if unit.cold_startup_cost is None else unit.cold_startup_cost - unit.startup_cost


def _hot_stops(unit: ThermalUnit, start: int) -> list[int]:
    """Return the periods in which a stop would make a start in period `start` a hot one.

    The latest period comes first. A unit is said to stop in the first period in which it is off,
    and that may be before period 1.
    """
    hours_off = range(max(unit.min_down, 1), unit.min_down + unit.cold_hours + 1)
    stops = [start - hours for hours in hours_off[:start] if hours < start]
    if (hours := unit.initial_hours or 0) < 0 and start - 1 - hours in hours_off:
        stops.append(1 + hours)
    return stops


def _add_startups(model: ConcreteModel, units: _Units) -> None:
    """Add `startup`, which is 1 in a period in which the unit starts and 0 in any other."""
    index = (list(units), model.periods)
    _add_event(model, "startup", *index)

    @model.Constraint(*index)
    def startup_count(model: ConcreteModel, name: str, t: int) -> Term:
        return model.startup[name, t] >= model.on[name, t] - was_on(model, units[name], t)

    @model.Constraint(*index)
    def startup_if_on(model: ConcreteModel, name: str, t: int) -> Term:
        return model.startup[name, t] <= model.on[name, t]

    @model.Constraint(*index)
    def startup_if_was_off(model: ConcreteModel, name: str, t: int) -> Term:
        return model.startup[name, t] <= 1 - was_on(model, units[name], t)

    measured_in(model, "", model.startup_count, model.startup_if_on, model.startup_if_was_off)


def _add_shutdowns(model: ConcreteModel, units: _Units) -> None:
    """Add `shutdown`, which is 1 in the first period of each spell for which the unit is off."""
    _add_event(model, "shutdown", list(units), model.periods)
    rows = {
        (name, t): model.shutdown[name, t]
        == model.startup[name, t] - model.on[name, t] + was_on(model, unit, t)
        for name, unit in units.items()
        for t in model.periods
    }
    _add_rows(model, "shutdown_count", rows)


def _add_minimum_times(model: ConcreteModel, units: _Units) -> None:
    """Add `min_up` and `min_down`, the inequalities of Rajan and Takriti (2005).

    If a unit started or stopped shortly before period 1, the constraint fixes its status until its
    minimum time has passed.
    """

    def recent(event: Var, name: str, t: int, hours: int) -> Term:
        return quicksum(event[name, period] for period in range(max(t - hours + 1, 1), t + 1))

    up, down = {}, {}
    for name, unit in units.items():
        hours = unit.initial_hours or 0
        for t in model.periods:
            on = model.on[name, t]
            if 0 < hours <= unit.min_up - t:
                up[name, t] = on >= 1
            elif unit.min_up > 1:
                up[name, t] = recent(model.startup, name, t, unit.min_up) <= on
            if 0 < -hours <= unit.min_down - t:
                down[name, t] = on <= 0
            elif unit.min_down > 1:
                down[name, t] = recent(model.shutdown, name, t, unit.min_down) <= 1 - on
    for name, rows, words in (
        ("min_up", up, "is broken: the unit is off within its minimum up time"),
        ("min_down", down, "is broken: the unit runs within its minimum down time"),
    ):
        _add_rows(model, name, rows)
        if rows:
            model.outputs.breaches[name] = words


def _add_hot_starts(model: ConcreteModel, units: _Units) -> None:
    """Add `hot_start[unit, stop, start]`, which is 1 if that hot start follows that stop.

    Matching starts to stops is due to Knueven, Ostrowski and Watson (2020). It stays exact when
    identical units are counted together.
    """
    stops = {(name, t): _hot_stops(units[name], t) for name in units for t in model.periods}
    pairs = [(name, stop, t) for (name, t), own in stops.items() for stop in own]
    if not pairs:
        return
    _add_event(model, "hot_start", pairs)

    def stopped(name: str, period: int) -> Term:
        return model.shutdown[name, period] if period >= 1 else 1

    by_start: dict[tuple[str, int], list[Term]] = {}
    by_stop: dict[tuple[str, int], list[Term]] = {}
    for name, stop, t in pairs:
        by_start.setdefault((name, t), []).append(model.hot_start[name, stop, t])
        by_stop.setdefault((name, stop), []).append(model.hot_start[name, stop, t])
    once = {index: quicksum(own) <= model.startup[index] for index, own in by_start.items()}
    _add_rows(model, "hot_if_start", once)
    once = {index: quicksum(own) <= stopped(*index) for index, own in by_stop.items()}
    _add_rows(model, "hot_if_stop", once)

    # Force each start to be matched with the latest stop before it. Two stops are at least the
    # minimum up time plus the minimum down time apart, so one constraint covers that many periods.
    forced = {}
    for (name, t), own in stops.items():
        cycle = max(units[name].min_up, 1) + max(units[name].min_down, 1)
        later: list[int] = []
        while span := [stop for stop in own[len(later) :] if own[len(later)] - stop < cycle]:
            matched = quicksum(model.hot_start[name, stop, t] for stop in span)
            is_latest = quicksum(stopped(name, stop) for stop in span)
            is_latest -= quicksum(stopped(name, stop) for stop in later)
            forced[name, span[0], t] = matched >= model.startup[name, t] + is_latest - 1
            later += span
    _add_rows(model, "hot_count", forced)


def _add_event(model: ConcreteModel, name: str, *index: Any) -> None:
    """Add a variable between 0 and 1 that marks an event, such as a start.

    Results do not show it.
    """
    model.add_component(name, event := Var(*index, bounds=(0, 1)))
    measured_in(model, "", event)
    model.outputs.hidden.append(name)
    # Papers differ on whether the cost of an hour includes the start-ups in that hour.
    model.outputs.not_hourly.append(name)


def _add_rows(model: ConcreteModel, name: str, rows: Mapping[Any, Term]) -> None:
    if rows:
        model.add_component(name, Constraint(list(rows), rule=rows))
        measured_in(model, "", model.component(name))
