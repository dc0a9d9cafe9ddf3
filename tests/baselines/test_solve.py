import csv
import json
import os
import signal
from pathlib import Path

import pytest

import wattfront
from tests.oracles import judge
from wattfront import InputError
from wattfront.baselines.bounds.tree import Tree

with (Path(__file__).parents[1] / "data" / "reference.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:3]))
def test_reference_optima_are_proven(row):
    scenario = wattfront.load(row["scenario"])
    cap = float(row["max_emission"]) if row["max_emission"] else None
    solution = wattfront.solve(scenario, row["objective"], max_emission=cap)
    value = solution.objectives[row["objective"]]
    assert solution.status == "optimal"
    assert value == pytest.approx(float(row["value"]), abs=float(row["tolerance"]))
    assert value * (1 - 1e-6) <= solution.bound <= value
    assert judge(scenario, solution.to_dict()).max_violation <= 1e-6


@pytest.mark.parametrize(
    ("name", "options", "objective", "expected", "within"),
    [
        ("valve13", {"demand": 2520}, "cost", 24169.9177, 1e-4),
        ("ieee30", {"losses": False}, "cost", 600.1114, 1e-4),
        ("dynamic5", {}, "emission", 17852.958, 1e-3),
        ("dynamic10", {}, "emission", 291816.089, 1e-3),
        ("hydro24", {"volume_at": "end"}, "emission", 15666.60, 1e-2),
        ("hydro24", {"volume_at": "start"}, "emission", 15700.05, 1e-2),
        ("hydro12", {}, "emission", 0.0, 1e-9),
        ("hydro12", {"valve_points": False, "switching": False}, "profit", 93074.34, 1e-2),
        ("hydro12-reserve", {"valve_points": False, "switching": False}, "profit", 101398.44, 1e-2),
    ],
)
def test_other_known_optima_are_proven(name, options, objective, expected, within):
    solution = wattfront.solve(wattfront.load(name, options=options), objective)
    assert solution.status == "optimal"
    assert solution.objectives[objective] == pytest.approx(expected, abs=within)


def test_point_and_bound_with_switching_enclose_what_scip_found():
    solution = wattfront.solve(wattfront.load("hydro12", options={"valve_points": False}), gap=3e-4)
    assert solution.status == "optimal"
    assert solution.profit - 0.01 <= 94082.22 <= solution.bound <= 1.0003 * solution.profit


def test_the_smooth_bound_drops_the_ripple():
    solution = wattfront.solve("eed40", smooth=True)
    assert solution.bound == pytest.approx(118660, abs=0.5)
    assert (solution.status, solution.feasible) == ("bounded", True)
    assert solution.cost >= 121412.5355


@pytest.mark.parametrize(("name", "optimum"), [("eed6", 64083.0264), ("ieee30", 605.9984)])
def test_the_smooth_bound_closes_a_convex_problem(name, optimum):
    solution = wattfront.solve(name, smooth=True)
    assert solution.status == "optimal"
    assert solution.bound == pytest.approx(optimum, abs=1e-3)


def test_prices_equal_finite_differences():
    def cost(demand=2000, cap=4200):
        return wattfront.solve(wattfront.load("eed10", demand=demand), max_emission=cap).cost

    prices = wattfront.solve("eed10", max_emission=4200).prices
    assert prices["demand"] == pytest.approx((cost(2000.01) - cost(1999.99)) / 0.02, rel=1e-4)
    assert prices["emission"] == pytest.approx(
        (cost(cap=4199.9) - cost(cap=4200.1)) / 0.2, rel=1e-4
    )


def test_the_price_of_a_single_unit_is_its_marginal_cost():
    unit = {"name": "G", "p_min": 0, "p_max": 80, "cost_linear": 2, "cost_quadratic": 0.1}
    solution = wattfront.solve(wattfront.Scenario(units=[unit], demand=50))
    assert solution.prices == {"demand": pytest.approx(12)}


def test_there_is_no_price_at_full_capacity():
    solution = wattfront.solve(wattfront.load("valve3", demand=1200))
    assert json.loads(json.dumps(solution.to_dict(), allow_nan=False))["prices"] == {"demand": None}


def test_there_is_no_price_where_the_ramps_just_follow_demand():
    unit = {"p_min": 0, "p_max": 200, "cost_quadratic": 0.01, "ramp_up": 10, "ramp_down": 10}
    units = [unit | {"name": "A", "cost_linear": 2}, unit | {"name": "B", "cost_linear": 2.2}]
    solution = wattfront.solve(wattfront.Scenario(units=units, demand=[100, 120, 120]))
    assert solution.to_dict()["prices"]["demand"] == [None, None, pytest.approx(3.3)]


def test_a_time_limit_leaves_a_point_and_a_bound_that_holds():
    solution = wattfront.solve("eed40", time_limit=1e-6)
    assert (solution.status, solution.feasible) == ("bounded", True)
    assert 121000 < solution.bound < 121412.5355 <= solution.cost


def test_ctrl_c_leaves_a_point_and_a_bound_that_holds(monkeypatch):
    expand = Tree._expand

    def interrupt(tree, *arguments):
        if tree.nodes == 3:
            os.kill(os.getpid(), signal.SIGINT)
        expand(tree, *arguments)

    monkeypatch.setattr(Tree, "_expand", interrupt)
    solution = wattfront.solve("eed40")
    assert (solution.status, solution.nodes, solution.message) == (
        "bounded",
        4,
        "stopped by Ctrl-C",
    )
    assert solution.bound < 121412.5355 <= solution.cost
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("name", "options", "cap", "message"),
    [
        ("eed40", {"demand": 20000}, None, "feasible range is 4817 to 12722 MW"),
        ("eed10", {"demand": 2300}, None, "feasible range is 624.26"),
        ("valve3", {"demand": 1200.0001}, None, "feasible range is 250 to 1200 MW"),
        ("eed10", {}, 3900, "always at least 3932.24"),
        ("valve3", {"demand": 20, "switching": True}, None, "holes in the variables' ranges"),
        ("eed6", {}, 1240.6542, "always at least 1240.654201"),
        ("hydro12", {"H1.volume_final": 150}, None, "final_volume[H1,12] asks for 150"),
        ("dynamic5", {"demand_scale": 1.3}, None, "balance[12]"),
    ],
)
def test_infeasibility_is_proven_and_explained(name, options, cap, message):
    solution = wattfront.solve(wattfront.load(name, options=options), max_emission=cap)
    assert (solution.status, solution.feasible) == ("infeasible", False)
    assert message in solution.message


def test_demand_that_zones_leave_out_is_infeasible():
    unit = {"p_min": 0, "p_max": 100, "cost_linear": 1, "prohibited_zones": [(10, 90)]}
    units = [unit | {"name": name} for name in "AB"]
    solution = wattfront.solve(wattfront.Scenario(units=units, demand=50))
    assert solution.status == "infeasible"
    assert "holes" in solution.message


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "emission"},
        {"max_emission": 5},
        {"gap": -1},
        {"gap": float("nan")},
        {"time_limit": 0},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        wattfront.solve("valve3", **options)
