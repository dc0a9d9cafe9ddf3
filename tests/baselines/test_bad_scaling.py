"""One prohibitive cost or limit changes no optimum, and never leads to a false bound.

Each small commitment system is solved with and without one coefficient that is 1e6 to 1e15 times
the others. Brute force gives the optimum, which is the same for both. WATTFRONT_SCALINGS sets how
many systems go to HiGHS; a quarter as many go to wattfront's own search.
"""

import os
import random
from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest

import wattfront
from tests.committed_systems import committed_system, least_cost
from wattfront import Problem, Scenario
from wattfront.baselines import plan, solving
from wattfront.baselines.milp import highs

COSTS = ("startup_cost", "cost_const", "cost_linear", "cost_quadratic", "cold_startup_cost")
SHEDDING = ("shed cost_linear", "shed cost_quadratic")
KINDS = (*COSTS, *SHEDDING, "shutdown_cost", "emission", "p_max", "ramp", "line", "tie", "big-M")
COUNT = int(os.environ.get("WATTFRONT_SCALINGS", len(KINDS)))

pytestmark = pytest.mark.filterwarnings(
    "ignore::wattfront.WattfrontWarning", "error::RuntimeWarning"
)


def pair(seed):
    """Return a plain scenario, its badly scaled twin, and the options with which to solve that."""
    kind, base = KINDS[seed % len(KINDS)], committed_system(seed)
    units = [unit.model_dump(exclude_none=True) for unit in base.units]
    first, size = units[0], max(unit["p_max"] for unit in units)
    # A scenario accepts no number above 1e15.
    big = min(30 * max(size, 1) * 10 ** random.Random(seed).uniform(6, 15), 1e15)
    shared = {"demand": list(base.demand), "spinning_reserve": list(base.spinning_reserve)}
    if kind in (*SHEDDING, "line", "tie"):
        shared["spinning_reserve"] = [0.0] * base.periods
    if kind == "shutdown_cost":
        first |= {"initial_hours": 1, "must_run": True}
    if kind == "p_max":
        first |= {"p_max": 10 * size, "cost_quadratic": 0}
    plain, options = Scenario(units=units, **shared), {}

    spare = {"name": "SPARE", "p_min": size / 2, "p_max": size, "initial_hours": -9, "min_down": 2}
    if kind in COSTS:
        units.append(spare | {kind: big})
    elif kind in SHEDDING:
        shed = {"name": "SHED", "p_min": 0, "p_max": size * 10 ** (seed % 5), "cost_linear": 1e4}
        units.append(shed | {kind.split()[1]: big})
    elif kind == "emission":
        units.append(spare | {"emission_linear": big})
        options = {"max_emission": 500 * size}
    elif kind in ("line", "tie"):
        return plain, Scenario(**_in_three_places(units, shared["demand"], kind, big)), options
    elif kind == "big-M":
        return plain, _with_big_m(Problem.of(plain).model, big), options
    else:
        first |= {
            "shutdown_cost": {"must_run": False, "shutdown_cost": big},
            "p_max": {"p_max": big},
            "ramp": {"ramp_up": big, "ramp_down": big},
        }[kind]
    return plain, Scenario(units=units, **shared), options


def _in_three_places(units, demand, kind, limit):
    place, places, links = (
        ("bus", "buses", "lines") if kind == "line" else ("area", "areas", "ties")
    )
    link = {"limit": limit} | ({"reactance": 0.1} if kind == "line" else {})
    return {
        "units": [unit | {place: name} for unit, name in zip(units, "ABC", strict=True)],
        places: [{"name": name, "demand": [each / 3 for each in demand]} for name in "ABC"],
        links: [link | {"from": a, "to": b} for a, b in ("AB", "BC", "AC")],
    }


def _with_big_m(model, big):
    """Add two rows for each hour that the unit's own limits already imply."""
    model.allowed = pyo.Var(model.periods, domain=pyo.Binary)
    model.big_m = pyo.ConstraintList()
    for t in model.periods:
        model.big_m.add(model.power["G0", t] <= big * model.allowed[t])
        model.big_m.add(model.allowed[t] <= model.on["G0", t])
        model.big_m.add(model.power["G1", t] <= big * (1 - model.allowed[t]) + 100.3)
    return model


def verdict(solution, optimum):
    """Assert that a solution says nothing false about a system with this optimum."""
    if optimum == np.inf:
        # A prohibitive cost may be paid where nothing else helps.
        assert not solution.feasible or solution.cost > 1e3
        return solution.status.value
    assert solution.status != "infeasible"
    assert solution.bound is None or solution.bound <= optimum + 1e-9 * max(optimum, 1)
    assert not solution.feasible or solution.cost >= optimum - 1e-5 * max(optimum, 1)
    if solution.status == "optimal":
        assert solution.cost == pytest.approx(optimum, rel=2e-6, abs=1e-5)
        assert solution.gap >= -1e-6
    return solution.status.value


@pytest.fixture(scope="module")
def tally():
    """The statuses of the badly scaled systems by kind, which `pytest -s` prints."""
    counts = Counter()
    yield counts
    print(*(f"\n{count:5} {key}" for key, count in sorted(counts.items())))


@pytest.fixture
def highs_runs(monkeypatch):
    """Leave every system to HiGHS alone, however small it is, and list the runs."""
    runs, solve = [], highs.solve
    monkeypatch.setattr(solving, "explain", lambda *_: "")
    monkeypatch.setattr(plan.Plan, "stages", lambda *_, **__: [plan.SearchStage(plan.MILP, np.inf)])
    monkeypatch.setattr(highs, "solve", lambda *a, **k: runs.append(1) or solve(*a, **k))
    return runs


@pytest.mark.parametrize("seed", sorted({257, 539, 1168, 1853, *range(COUNT)}))
def test_highs_proves_nothing_false(seed, highs_runs, tally):
    """In systems 257, 539 and 1168, narrowing leaves tiny entries, which mislead HiGHS. In 1853,
    a prohibitive cost hides all other costs from Ipopt."""
    plain, twin, options = pair(seed)
    optimum, kind = least_cost(plain), KINDS[seed % len(KINDS)]
    assert verdict(wattfront.solve(plain), optimum) in ("optimal", "infeasible")
    highs_runs.clear()
    solution = wattfront.solve(twin, **options)
    status = verdict(solution, optimum)
    # A system whose hours are independent can be closed before HiGHS gets it.
    assert highs_runs or status == "infeasible" or solution.basis == "computed"
    tally[f"{'HiGHS' if highs_runs else 'before HiGHS'}, {kind}: {status}"] += 1
    if status not in ("optimal", "infeasible"):
        # A row that is eased by 2e-6 MW leaves a small gap in a system of under 1 MW.
        assert "HiGHS is not used" in solution.message or solution.gap < 1e-4, kind


@pytest.mark.parametrize("seed", range(0, 5 * (COUNT // 4), 5))
def test_the_own_search_proves_nothing_false(seed, tally):
    plain, twin, options = pair(seed)
    optimum, kind = least_cost(plain), KINDS[seed % len(KINDS)]
    status = verdict(wattfront.solve(twin, time_limit=5, **options), optimum)
    verdict(wattfront.solve(twin, smooth=True, time_limit=5, **options), optimum)
    tally[f"own search, {kind}: {status}"] += 1


UNITS = [
    {"name": f"G{k}", "p_min": 10, "p_max": 100, "cost_linear": 10 + k, "cost_quadratic": 0.01}
    | {"emission_linear": 3 - k, "emission_quadratic": 0.01}
    for k in range(3)
]


@pytest.mark.parametrize("kind", ["line", "tie"])
def test_a_loop_of_huge_limits_is_no_limit(kind):
    optimum = wattfront.solve(Scenario(units=UNITS, demand=180)).cost
    solution = wattfront.solve(Scenario(**_in_three_places(UNITS, [180], kind, 1e14)))
    assert verdict(solution, optimum) == "optimal"


@pytest.mark.parametrize("field", ["cost_linear", "emission_linear"])
def test_a_prohibitive_unit_changes_no_front(field):
    shed = {"name": "SHED", "p_min": 0, "p_max": 1e3, "cost_linear": 1e3, "emission_linear": 10}
    plain = wattfront.front(Scenario(units=UNITS, demand=180), 5, workers=1)
    twin = wattfront.front(Scenario(units=[*UNITS, shed | {field: 1e14}], demand=180), 3, workers=1)
    assert twin.status == "optimal"
    assert twin.values == pytest.approx(plain.values[::2], rel=1e-3)
    for cost, emission in plain.values:
        assert twin.envelope.bound(emission) <= cost
