"""Moving points in and out of a Pyomo model without the compiler, and small made-up systems."""

import csv
from pathlib import Path

import numpy as np
from pyomo.environ import Constraint, Objective, Var, value

from tests.scip import solve_with_scip
from wattfront.scenarios import (
    Area,
    HydroPlant,
    Losses,
    Market,
    Options,
    Scenario,
    ThermalUnit,
    Tie,
    WindFarm,
)

DATA = Path(__file__).parents[1] / "data"
FARM = WindFarm(
    weibull_shape=1.7,
    weibull_scale=15,
    cut_in=5,
    rated_speed=15,
    cut_out=45,
    rated_power=150,
    tolerance=0.35,
)
PARTS = ("valves", "zones", "ramps", "losses", "areas", "wind", "hydro", "switching", "market")


def read_rows(path):
    with (DATA / path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def columns(rows, generators, prefix=""):
    """One table of a point, from the rows of a schedule."""
    return {each.name: [float(row[prefix + each.name]) for row in rows] for each in generators}


def put(model, point):
    """Give the model's variables the values in the tables of `point`."""
    for key, table in point.items():
        for component in model.outputs.tables[key]:
            for (name, t), variable in model.component(component).items():
                variable.set_value(float(np.atleast_1d(table[name])[t - 1]), skip_validation=True)
    if hasattr(model, "loading"):
        for index in model.loading:
            total = model.power[index].value + model.reserve[index].value
            model.loading[index].set_value(total, skip_validation=True)
    return model


def take(model):
    """The point that the model's variables hold."""
    point = {}
    for key, names in model.outputs.tables.items():
        for component in map(model.component, names):
            if component.ctype is Var:
                for (name, _), variable in component.items():
                    point.setdefault(key, {}).setdefault(name, []).append(variable.value)
    return point


def objectives(model):
    return {each.name: value(each) for each in model.component_objects(Objective, active=True)}


def violations(model):
    """Name of each variable and constraint to the most that it is outside its limits."""

    def excess(level, each):
        low, high = (-np.inf if each.lb is None else each.lb), each.ub
        return max(0.0, low - level, -np.inf if high is None else level - high)

    return {
        component.name: max(
            excess(value(each if component.ctype is Var else each.body), each)
            for each in component.values()
        )
        for component in model.component_objects((Var, Constraint))
    }


def violated(model, tolerance=1e-6):
    return {name for name, size in violations(model).items() if size > tolerance}


def optimum(model, objective=None, **settings):
    """Solve with SCIP, leave the solution in the model, and return its value."""
    result = solve_with_scip(model, objective, **settings)
    if result.status != "optimal":
        raise AssertionError(f"SCIP ended with the status {result.status}")
    for variable in model.component_data_objects(Var):
        if not variable.fixed:
            variable.set_value(result.values[variable.name], skip_validation=True)
    return result.value


def unit(name="G1", **fields):
    return ThermalUnit(name=name, **{"p_min": 10, "p_max": 100, "cost_linear": 1} | fields)


def made_up(*parts):
    """A feasible system of three units over three hours, with some of `PARTS` or "reserve"."""
    north, south = ("N", "S") if "areas" in parts else (None, None)

    def only(part, data):
        return data if part in parts else type(data)()

    units = [
        unit(
            f"G{k}",
            area=area,
            p_min=15 * k,
            p_max=110 + 30 * k,
            cost_const=40 * k,
            cost_linear=3.5 - 0.4 * k,
            cost_quadratic=0.002 * k,
            valve_amplitude=20,
            valve_frequency=0.03 + 0.01 * k,
            emission_const=9,
            emission_linear=-0.1,
            emission_quadratic=0.004 * k,
            emission_exp_scale=0.5,
            emission_exp_rate=0.01,
            startup_cost=25 * (k - 1),
            initially_on=k != 2,
            prohibited_zones=only("zones", ((80, 95), (50 + k, 60))),
            **only("ramps", {"ramp_up": 40, "ramp_down": 35, "p_initial": (70, None, 100)[k - 1]}),
        )
        for k, area in enumerate((north, north, south), start=1)
    ]
    reservoir = {"p_max": 60, "volume_min": 20, "volume_max": 80, "area": south}
    reservoir |= {"volume_initial": 50, "discharge_min": 2, "discharge_max": 12}
    reservoir |= {"c1": -0.001, "c2": -0.1, "c3": 0.01, "c4": 0.2, "c5": 3, "c6": -5}
    plants = (
        HydroPlant(name="Low", volume_final=52, inflow=(1, 2, 1), **reservoir),
        HydroPlant(
            name="High",
            volume_final=46,
            inflow=(5, 4, 6),
            downstream="Low",
            delay_hours=1,
            **reservoir,
        ),
    )

    def losses(area, size):
        b = 1e-4 * np.eye(size) + 2e-5 * np.tri(size)  # not symmetric
        return Losses(area=area, b=b.tolist(), b0=(0.002,) * size, b00=0.3)

    dams = 2 * ("hydro" in parts)
    areas = (Area(name="N", demand=(110, 140, 120)), Area(name="S", demand=(130, 150, 140)))
    selling = "market" in parts or "reserve" in parts
    return Scenario(
        units=units,
        demand=() if north else (240, 290, 260),
        areas=only("areas", areas),
        ties=only("areas", (Tie(from_area="N", to_area="S", limit=25),)),
        losses=only(
            "losses", (losses(north, 2), losses(south, 1 + dams)) if north else (losses(None, 3),)
        ),
        wind=only("wind", (FARM.model_copy(update={"area": north, "rated_power": 60}),)),
        hydro=only("hydro", plants),
        market=Market(price=(3, 5, 4), reserve=(10, 20, 15), reserve_price=(4, 3, 5))
        if selling
        else None,
        options=Options(
            valve_points="valves" in parts,
            switching="switching" in parts,
            reserve="reserve" in parts,
            volume_at="start" if selling else "end",
        ),
    )
