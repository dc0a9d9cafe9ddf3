"""AC networks as PYPOWER takes them, which is the oracle for wattfront's power flow."""

import numpy as np

import wattfront
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.local.ipopt import in_process
from wattfront.baselines.local.solver import LocalSolver
from wattfront.compiler.presolve import presolve


def local_optimum(scenario, objective="cost"):
    """Return Ipopt's point from a flat start, with no search for a bound."""
    problem = wattfront.Problem(wattfront.build(scenario), [objective])
    start = [(v.lb + v.ub) / 2 if v.value is None else v.value for v in problem.variables]
    solver = LocalSolver(problem.evaluator, presolve(problem.structure), in_process)
    point = problem.point(solver.solve(Goal(), np.array(start), Clock()).x)
    assert point.feasible
    return point


def pypower_case(scenario):
    """Return the network of a one-period scenario, without costs and with its controls at rest."""
    number = {bus.name: i + 1 for i, bus in enumerate(scenario.buses)}
    fed = {unit.bus for unit in scenario.units}
    limits = {each.name: each for each in scenario.reactive_limits}
    bus, gen, branch = (
        np.zeros((len(table), width))
        for table, width in ((scenario.buses, 13), (scenario.units, 21), (scenario.lines, 13))
    )
    for row, b in zip(bus, scenario.buses, strict=True):
        kind = 3 if b.reference else 1 + (b.name in fed)
        loads = b.demand[0], sum(b.reactive_demand)
        row[:8] = number[b.name], kind, *loads, b.shunt, b.shunt_susceptance, 1, 1
        row[11:] = b.v_max, b.v_min
    for row, u in zip(gen, scenario.units, strict=True):
        q = limits[u.name]
        row[:10] = number[u.bus], 0, 0, q.q_max, q.q_min, 1, 100, 1, u.p_max, u.p_min
    for row, k in zip(branch, scenario.lines, strict=True):
        row[:6] = (
            number[k.from_bus],
            number[k.to_bus],
            k.resistance,
            k.reactance,
            k.charging,
            k.limit,
        )
        row[8:] = k.tap, k.phase_shift, k.in_service, -360, 360
    return {
        "version": "2", "baseMVA": scenario.line_base_mva, "bus": bus, "gen": gen, "branch": branch
    }  # fmt: skip


def replayed(scenario, point):
    """Return the result of PYPOWER's `runpf` for the controls of a point."""
    from pypower.api import ppoption, runpf

    case, details = pypower_case(scenario), point.details
    case["gen"][:, 1] = [point.dispatch[unit.name] for unit in scenario.units]
    case["gen"][:, 5] = [details["voltages"][unit.bus] for unit in scenario.units]
    case["bus"][:, 5] += [details.get("compensation", {}).get(b.name, 0) for b in scenario.buses]
    case["branch"][:, 8] = [details.get("taps", {}).get(k.name, k.tap) for k in scenario.lines]
    flow, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    assert converged
    return flow


def random_case(seed, size=5):
    """Return a ring of buses with shunts, charging, taps, phase shifts and ratings."""
    rng = np.random.default_rng(seed)
    bus, branch = np.zeros((size, 13)), np.zeros((size, 13))
    gen, gencost = np.zeros((2, 21)), np.zeros((2, 7))
    for i in range(size):
        load = rng.uniform([10, -5, 0, -3], [40, 15, 2, 8])
        bus[i] = i + 1, 1, *load, 1, 1, 0, 135, 1, 1.08, 0.92
        r, x, b, tap, shift = rng.uniform([0.01, 0.05, 0, 0.97, -2], [0.05, 0.2, 0.05, 1.03, 2])
        branch[i] = i + 1, (i + 1) % size + 1, r, x, b, 55, 0, 0, tap, shift, 1, -360, 360
    for k, at in enumerate((0, size // 2)):
        bus[at, 1] = 3 - k
        gen[k, :10] = at + 1, 50, 0, 60, -40, 1, 100, 1, 200, 0
        gencost[k] = 2, 0, 0, 3, rng.uniform(0.01, 0.05), 10 + 20 * k, 5
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    return {"version": "2", "baseMVA": 100.0, **tables}


def case_text(case):
    """Return a case as a MATPOWER file."""
    lines = ["function mpc = example", "mpc.version = '2';", f"mpc.baseMVA = {case['baseMVA']};"]
    for key in ("bus", "gen", "branch", "gencost"):
        rows = (" ".join(map(repr, row)) + ";" for row in case[key].tolist())
        lines += [f"mpc.{key} = [", *rows, "];"]
    return "\n".join(lines) + "\n"


RIPPLE = {"valve_amplitude": 20, "valve_frequency": 0.1}
FEATURES = {
    "plain": {},
    "valves": {"unit": RIPPLE | {"prohibited_zones": [[30, 45]]}},
    "ramps": {"periods": 3, "unit": RIPPLE | {"ramp_up": 15, "ramp_down": 15}},
    "switching": {"periods": 2, "options": {"switching": True}},
    "commitment": {
        "periods": 3, "options": {"switching": True}, "unit": {"min_up": 2, "startup_cost": 30}
    },
    "storage": {
        "periods": 3,
        "storage": [{"name": "S", "bus": "2", "p_max": 10, "energy_max": 15, "energy_initial": 5}],
        "wind": [
            {"bus": "4", "rated_power": 30, "speed": [6, 9, 14]}
            | {"cut_in": 3, "rated_speed": 12, "cut_out": 25}
        ],
    },
    "fuels": {
        "fuels": [
            {"name": name, "fuel": str(k), "p_min": low, "p_max": high, "cost_linear": cost}
            for name in ("G1", "G2")
            for k, (low, high, cost) in enumerate([(5, 50, 14), (50, 150, 12)])
        ]
    },
}  # fmt: skip


def ring(feature="plain"):
    """Return four buses with a tap and a shunt, two units on one bus, and one of the `FEATURES`."""
    data = dict(FEATURES[feature])
    scales, fields = (1.0, 1.2, 0.9)[: data.pop("periods", 1)], data.pop("unit", {})
    buses = [
        {"name": str(i), "v_min": 0.95, "v_max": 1.05, "reference": i == 1}
        | {"demand": [load * k for k in scales], "reactive_demand": [load * k / 4 for k in scales]}
        for i, load in enumerate((0, 50, 20, 40), 1)
    ]
    buses[3] |= {"compensation_min": 0, "compensation_max": 10}
    lines = [
        {"from": a, "to": b, "resistance": 0.02, "reactance": 0.1, "limit": 70}
        for a, b in ("12", "23", "34", "41")
    ]
    lines[1] |= {"tap_min": 0.95, "tap_max": 1.05}
    units = [
        {"name": f"G{k}", "bus": bus, "p_min": 5, "p_max": 150} | fields
        | ({} if "fuels" in data and k < 3 else {"cost_linear": 10 + k, "cost_quadratic": 0.03})
        for k, bus in enumerate("133", 1)
    ]  # fmt: skip
    limits = [{"name": unit["name"], "q_min": -30, "q_max": 40} for unit in units]
    data["options"] = data.get("options", {}) | {"power_flow": "ac"}
    return wattfront.Scenario(buses=buses, lines=lines, units=units, reactive_limits=limits, **data)


def over_periods(scenario, scales):
    """Return a one-period scenario with a period for each of the `scales` of its loads."""
    data = scenario.model_dump(by_alias=True) | {"demand": ()}
    data["buses"] = [
        bus | {key: [sum(bus[key]) * k for k in scales] for key in ("demand", "reactive_demand")}
        for bus in data["buses"]
    ]
    return wattfront.Scenario(**data)
