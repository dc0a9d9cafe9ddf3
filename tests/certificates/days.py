"""A short day of two units, and its best schedule by dynamic programming in plain floats."""

import numpy as np

import wattfront
from wattfront.baselines.certification import Prover, prover
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal

UNITS = [
    {"name": "A", "p_min": 20, "p_max": 95, "cost_linear": 2.0, "cost_quadratic": 0.003,
     "valve_amplitude": 120, "valve_frequency": 0.06, "emission_linear": 2},
    {"name": "B", "p_min": 30, "p_max": 140, "cost_linear": 2.1, "cost_quadratic": 0.002,
     "valve_amplitude": 90, "valve_frequency": 0.045, "emission_linear": 1},
]  # fmt: skip
DEMAND = (150, 178, 205)


def scenario(demand=DEMAND, ramp=20, first=None, **more):
    """Return the day. `first` changes fields of the first unit."""
    units = [unit | {"ramp_up": ramp, "ramp_down": ramp} for unit in UNITS]
    return wattfront.Scenario(units=[units[0] | (first or {}), units[1]], demand=demand, **more)


def cost(unit, power):
    ripple = np.sin(unit["valve_frequency"] * (unit["p_min"] - power))
    smooth = unit["cost_linear"] * power + unit["cost_quadratic"] * power**2
    return smooth + np.abs(unit["valve_amplitude"] * ripple)


def best_schedule(demand=DEMAND, ramp=20, per_mw=64):
    """Return the least cost with outputs on a grid, and the outputs of A and then of B."""
    (a, b), tables = UNITS, []
    grid = np.arange(a["p_min"] * per_mw, a["p_max"] * per_mw + 1) / per_mw
    for t, load in enumerate(demand):
        allowed = (b["p_min"] <= load - grid) & (load - grid <= b["p_max"])
        own = np.where(allowed, cost(a, grid) + cost(b, load - grid), np.inf)
        before = np.full(len(grid), np.inf if t else 0.0)
        for rise in _rises(demand, t, ramp, per_mw) if t else ():
            shifted = np.pad(tables[-1], abs(rise), constant_values=np.inf)[abs(rise) - rise :]
            before = np.minimum(before, shifted[: len(grid)])
        tables.append(own + before)
    places = [int(tables[-1].argmin())]
    for t in range(len(demand) - 1, 0, -1):
        sources = [places[0] - rise for rise in _rises(demand, t, ramp, per_mw)]
        places.insert(0, min((i for i in sources if 0 <= i < len(grid)), key=tables[t - 1].item))
    return float(tables[-1].min()), [*grid[places].tolist(), *(demand - grid[places]).tolist()]


def _rises(demand, t, ramp, per_mw):
    """Return the steps on the grid that A may take into period t, so that B keeps its ramp too."""
    change = demand[t] - demand[t - 1]
    return range(max(-ramp, change - ramp) * per_mw, min(ramp, change + ramp) * per_mw + 1)


def path_prover(monkeypatch, source, target, goal=None, share=2e-3):
    """Return a prover that has claimed a bound by the shortest path, with no help from a tree."""
    monkeypatch.setattr(prover, "_NODES_BEFORE_PATH", 0)
    monkeypatch.setattr(prover, "_SEARCH_SHARE", 0.0)
    made = Prover(wattfront.Problem.of(source))
    made.prove(goal or Goal(), target, Clock().at_most(1e6), share)
    return made
