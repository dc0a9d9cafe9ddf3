"""Seeded small systems with every awkward feature, and their optima by brute force."""

import numpy as np

from tests.oracles import emissions, fuel_costs
from wattfront.scenarios import Losses, Scenario, ThermalUnit


def random_unit(rng, name, size, money, dirt):
    low = rng.uniform(0, 60) * size * (rng.random() > 0.1)
    width = rng.uniform(30, 300) * size * (rng.random() > 0.08)
    valves = rng.random() < 0.75
    edges = np.sort(rng.uniform(low, low + width, 2 * rng.choice([0, 0, 1, 2]) * (width > 0)))
    money *= 10 ** rng.uniform(-1.5, 1.5) if rng.random() < 0.15 else 1
    return ThermalUnit(
        name=name,
        p_min=low,
        p_max=low + width,
        cost_const=rng.uniform(0, 500) * money,
        cost_linear=rng.uniform(2, 12) * money / size,
        cost_quadratic=rng.uniform(-0.001, 0.02) * money / size**2,
        valve_amplitude=rng.uniform(20, 300) * money * valves,
        valve_frequency=rng.uniform(0.02, 0.12) / size * valves,
        emission_const=rng.uniform(60, 200) * dirt,
        emission_linear=rng.uniform(-1.5, 1) * dirt / size,
        emission_quadratic=rng.uniform(0.01, 0.05) * dirt / size**2,
        emission_exp_scale=rng.uniform(0, 1) * dirt,
        emission_exp_rate=rng.uniform(0.005, 0.025) / size,
        prohibited_zones=tuple(map(tuple, edges.reshape(-1, 2).tolist())),
    )


def random_system(seed, count=None, exponents=(2, 3, 4)):
    """A feasible system, unless its zones happen to leave its demand out."""
    rng = np.random.default_rng(seed)
    count = count or int(rng.integers(2, 5))
    size, money, dirt = (10.0 ** rng.choice([0, 0, k, -k]) for k in exponents)
    units = [random_unit(rng, "G0", size, money, dirt)]
    for i in range(1, count):
        twin = units[-1].model_copy(update={"name": f"G{i}"})
        units.append(twin if rng.random() < 0.25 else random_unit(rng, f"G{i}", size, money, dirt))
    losses, kind = (), rng.choice(["none", "definite", "indefinite"])
    if kind != "none":
        root = rng.normal(size=(count, count))
        b = (root @ root.T / count if kind == "definite" else root + root.T) * 3e-5 / size
        b0 = rng.normal(0, 0.005, count)
        losses = (Losses(b=b.tolist(), b0=b0.tolist(), b00=rng.uniform(0, 0.1) * size),)
    scenario = Scenario(name=f"random-{seed}", units=units, losses=losses, demand=(1.0,))
    power = np.array([[rng.uniform(unit.p_min, unit.p_max)] for unit in units])
    demand = max(float(supply(scenario, power)[0]), 1e-3 * size)
    return scenario.model_copy(update={"demand": (demand,)})


def supply(scenario, power):
    total = power.sum(axis=0)
    for losses in scenario.losses:
        quadratic = np.einsum("ik,ij,jk->k", power, np.array(losses.b), power)
        total = total - quadratic - np.array(losses.b0) @ power - losses.b00
    return total


def _grid(unit, steps):
    points = [np.linspace(unit.p_min, unit.p_max, steps), np.ravel(unit.prohibited_zones)]
    if unit.valve_frequency:
        points.append(np.arange(unit.p_min, unit.p_max, np.pi / unit.valve_frequency))
    return np.unique(np.concatenate(points))


def feasible_points(scenario, points=8000):
    """Costs and emissions on a grid with all kinks, each unit in turn meeting the balance."""
    units, found = scenario.units, []
    steps = round(points ** (1 / (len(units) - 1)))
    for last in range(len(units)):
        axes = [[0.0] if i == last else _grid(unit, steps) for i, unit in enumerate(units)]
        power = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
        for _ in range(40):
            power[last] += np.clip(scenario.demand[0] - supply(scenario, power), -1e6, 1e6)
            power[last] = power[last].clip(units[last].p_min, units[last].p_max)
        allowed = np.abs(supply(scenario, power) - scenario.demand[0]) <= 1e-14 * scenario.demand[0]
        for unit, output in zip(units, power, strict=True):
            for low, high in unit.prohibited_zones:
                allowed &= (output <= low) | (output >= high)
        found.append(power[:, allowed])
    power = np.hstack(found)
    return fuel_costs(scenario, power).sum(axis=0), emissions(scenario, power).sum(axis=0)
