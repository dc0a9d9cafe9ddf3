"""The DC network against distribution factors, finite differences and brute force."""

import numpy as np
import pytest

import wattfront
from tests.models.helpers import FARM
from tests.networks import Factors, least_cost, random_network, triangle
from tests.oracles import fuel_costs, judge
from wattfront import InputError
from wattfront.scenarios import Scenario, load

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")


def solved(scenario, **keywords):
    solution = wattfront.solve(scenario, time_limit=None, **keywords)
    assert solution.status == "optimal"
    judgement = judge(scenario, solution.to_dict())
    assert not judgement.violated()
    assert solution.objectives == pytest.approx(judgement.objectives)
    return solution


def with_units(scenario, **fields):
    return scenario.with_options({f"units.*.{key}": value for key, value in fields.items()})


def test_a_triangle_by_hand():
    # 2/3 G1 + 1/3 G2 = 80 and G1 + G2 = 150. One more MW at bus 3 takes 2 of G2 less 1 of G1.
    solution = solved(Scenario(**triangle()))
    assert solution.dispatch == pytest.approx({"G1": 90, "G2": 60})
    assert solution.details["flows"] == pytest.approx({"1-2": 10, "2-3": 70, "1-3": 80})
    assert solution.details["angles"]["3"] == pytest.approx(-np.degrees(0.08))
    assert solution.prices["demand"] == pytest.approx({"1": 10, "2": 30, "3": 50})


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({"network": "off"}, 1500),
        ({"network": "off", "2.shunt": 5}, 1550),
        ({"line_limit": 0}, 1500),
        ({"1-3.in_service": False}, 1500),
        ({"1-2.in_service": False}, 800 + 2100),
        ({"demand": 120}, 1200),
        ({"3.reference": True}, 2700),
        ({"copies": 3}, 3 * 2700),
    ],
)
def test_changes_to_the_triangle(change, cost):
    assert solved(Scenario(**triangle()).with_options(change)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        # With 50 MW from G2, 1-3 carries 200 / 3 + 50 / 3.
        (
            {"G2.p_max": 50},
            "at least 3.33333 MW in total cannot be avoided, for example on line_flow[1-3,1]",
        ),
        ({"demand": 450}, "demand cannot be met: the supply is at least 50 MW short"),
    ],
)
def test_an_infeasible_network_is_explained(change, cause):
    solution = wattfront.solve(Scenario(**triangle()).with_options(change))
    assert solution.status == "infeasible"
    assert cause in solution.message


def test_random_networks_have_the_optimum_of_their_distribution_factors():
    outcomes = set()
    for seed in range(16):
        scenario = random_network(seed)
        if (optimum := least_cost(scenario)) is None:
            assert wattfront.solve(scenario, time_limit=None).status == "infeasible", seed
            outcomes.add("infeasible")
            continue
        solution = solved(scenario)
        assert solution.cost == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed
        assert solution.bound <= optimum + 1e-9 * abs(optimum), seed
        outcomes.add(np.ptp(list(solution.prices["demand"].values())[:7]) > 1)
    assert outcomes == {"infeasible", True, False}


@pytest.mark.parametrize("seed", range(0, 30, 3))
def test_no_balanced_dispatch_reaches_the_implied_bounds(seed):
    scenario = random_network(seed).with_options({"line_limit": 0})
    model, net = wattfront.build(scenario), Factors(scenario)
    # The most that each flow can be, even if the balance is dropped.
    extremes = abs(net.factors @ net.feeds).sum(axis=1) * 150 + abs(net.flows(-net.loads))[:, 0]
    assert np.all(extremes < [model.line_flow[line.name, 1].ub for line in net.lines])
    assert all(np.isfinite(angle.bounds).all() for angle in model.bus_angle.values())


def near_resonance(reactance):
    lines = [{"from": "1", "to": "3", "reactance": x} for x in (0.1, reactance)]
    return Scenario(**triangle(lines=[*lines, {"from": "1", "to": "2", "reactance": 0.1}]))


def test_a_flow_may_be_many_times_the_whole_load():
    flows = solved(near_resonance(-0.101)).details["flows"]
    assert flows == pytest.approx({"1-3": 15150, "1-3#2": -15000, "1-2": 0}, abs=1e-5)


def test_reactances_that_cancel_are_refused():
    with pytest.raises(InputError, match="line 1-3#2: its negative reactance cancels"):
        wattfront.build(near_resonance(-0.1))


@pytest.mark.parametrize("seed", [1, 2])
def test_nodal_prices_are_the_cost_of_one_more_megawatt(seed):
    scenario, step = random_network(seed), 1e-3
    prices = solved(scenario).prices["demand"]
    assert np.ptp(list(prices.values())[:7]) > 1
    for bus in scenario.buses:
        more = scenario.with_options({f"{bus.name}.demand": bus.demand[0] + step})
        slope = (least_cost(more) - least_cost(scenario)) / step
        assert prices[bus.name] == pytest.approx(slope, abs=1e-4)


def test_each_period_has_its_own_flows():
    scenario = random_network(10, periods=3)
    assert solved(scenario).cost == pytest.approx(sum(least_cost(scenario, t) for t in range(3)))


def test_valve_points_and_zones_against_a_grid_with_a_certificate(tmp_path):
    scenario = with_units(Scenario(**triangle()), valve_amplitude=300, valve_frequency=0.08)
    scenario = scenario.with_options({"G1.prohibited_zones": "70-85"})
    first = np.linspace(0, 90, 90_001)
    first = first[(first <= 70) | (first >= 85)]
    best = fuel_costs(scenario, np.array([first, 150 - first])).sum(axis=0).min()
    solution = solved(scenario, certificate=tmp_path / "proof.json")
    assert solution.bound <= best <= solution.cost + 0.05
    assert solution.basis == "certified"
    assert wattfront.check(tmp_path / "proof.json", scenario).valid
    looser = scenario.with_options({"1-3.limit": 90})
    assert not wattfront.check(tmp_path / "proof.json", looser).valid


def test_a_front_ends_at_the_limit_of_a_line():
    scenario = Scenario(**triangle()).with_options({"G1.emission_linear": 2})
    front = wattfront.front(scenario, 3, workers=1, time_limit=None)
    found = sorted((point.emission, point.cost) for point in front.points)
    assert np.array(found) == pytest.approx(np.array([(0, 4500), (90, 3600), (180, 2700)]), abs=0.1)


def test_a_unit_that_draws_power_may_switch_off():
    pump = {"name": "P", "bus": "1", "p_min": -40, "p_max": -30, "cost_linear": 5}
    scenario = Scenario(**triangle(units=[*triangle()["units"], pump]))
    assert solved(scenario).cost == pytest.approx(2700 + 30 * (10 - 5))
    assert solved(scenario.with_options({"switching": True})).cost == pytest.approx(2700)


def test_wind_and_hydro_feed_their_buses():
    data = load("hydro24").model_dump(by_alias=True)
    data |= triangle(units=[unit | {"bus": "2"} for unit in data["units"]])
    data["hydro"] = [plant | {"bus": "1"} for plant in data["hydro"]]
    data["wind"] = [FARM.model_dump() | {"bus": "3"}]
    data["lines"][2]["limit"] = 450
    scenario = Scenario.model_validate(data)
    solution = wattfront.solve(scenario, smooth=True, time_limit=None)
    assert not judge(scenario, solution.to_dict()).violated()
    assert max(solution.details["flows"]["1-3"]) == pytest.approx(450)


def test_a_market_sells_what_the_lines_deliver():
    solution = solved(Scenario(**triangle(market={"price": 20})))
    assert solution.dispatch == pytest.approx({"G1": 120, "G2": 0}, abs=1e-5)


@pytest.mark.parametrize("algorithm", ["de", "pso", "memetic"])
@pytest.mark.parametrize("seed", [1, 2])
def test_metaheuristics_keep_within_the_lines(algorithm, seed):
    scenario = random_network(seed)
    (point,) = wattfront.run(scenario, algorithm, seed=1, evaluations=1500).points
    assert not judge(scenario, point.to_dict()).violated()
    assert point.cost == pytest.approx(least_cost(scenario), rel=0.05)
