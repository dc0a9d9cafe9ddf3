"""Wind farms and solar plants: forecasts, chance constraints and expected costs.

WATTFRONT_DISTRIBUTIONS sets how many random distributions are compared with adaptive integration.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
from pyomo.environ import value

import wattfront
from tests import renewables
from tests.oracles import judge
from wattfront import InputError
from wattfront.metaheuristics.registry import ALGORITHMS
from wattfront.scenarios import Scenario

DISTRIBUTIONS = int(os.environ.get("WATTFRONT_DISTRIBUTIONS", 24))
UNIT = {"name": "G1", "p_min": 0, "p_max": 200, "cost_linear": 3, "cost_quadratic": 0.01}
TURBINES = {"cut_in": 3, "rated_speed": 13, "cut_out": 25, "rated_power": 50}
COSTS = {"direct_cost": 1, "reserve_cost": 4, "penalty_cost": 1}


def expectations(model, kind, name, power, period=1):
    model.component(f"{kind}_power")[name, period].set_value(power, skip_validation=True)
    parts = (model.component(f"{kind}_{each}") for each in ("shortfall", "surplus"))
    return [value(part[name, period]) for part in parts]


@pytest.mark.parametrize(
    ("kind", "name", "published"),
    [
        ("wind", "W1", (28.74568121, 0.68176736, 9.77652791)),
        ("wind", "W2", (26.37778860, 0.60231195, 9.92294500)),
        ("solar", "S1", (27.63001233, 0.01339519, 7.02469973)),
    ],
)
def test_the_expectations_of_renewable6(kind, name, published):
    model = wattfront.build("renewable6")
    mean = expectations(model, kind, name, 0)[1]
    shortfalls = [expectations(model, kind, name, power)[0] for power in (5, 30)]
    assert (mean, *shortfalls) == pytest.approx(published, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "cost", "outputs"),
    [
        ({}, 759.06017, (134.9079, 27.6338, 10, 40.5115, 35.1377, 35.2091)),
        ({"reserve_cost": 6}, 842.25251, (140, 58.6237, 10, 26.0131, 23.4759, 25.2872)),
    ],
)
def test_renewable6_is_certified(options, cost, outputs, tmp_path):
    scenario = wattfront.load("renewable6", options=options)
    found = wattfront.solve(scenario, certificate=tmp_path / "proof.json", time_limit=None)
    assert (found.status, found.basis) == ("optimal", "certified")
    assert found.cost == pytest.approx(cost, abs=1e-5)
    powers = found.dispatch | found.details["wind"] | found.details["solar"]
    assert tuple(powers.values()) == pytest.approx(outputs, abs=2e-4)


def random_plant(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    plant = {"name": "R", "rated_power": between(0.01, 1000)} | COSTS
    if seed % 3 == 0:
        weibull = {"weibull_shape": between(0.5, 5), "weibull_scale": between(3, 30)}
        return "wind", TURBINES | plant | weibull | {"cut_in": rng.choice([0, 0.5, 3, 5])}
    plant |= {"standard_irradiance": 800, "knee_irradiance": rng.choice([0, 120, 600, 800])}
    if seed % 3 == 1:
        return "solar", plant | {"mu": rng.uniform(1, 7.5), "sigma": between(0.02, 2)}
    shapes = {"alpha": between(0.05, 200), "beta": between(0.3, 200)}
    most = max(rng.choice([700, 800, 1000, 2000]), plant["knee_irradiance"])
    return "solar", plant | shapes | {"max_irradiance": most}


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("seed", range(DISTRIBUTIONS))
def test_expectations_against_adaptive_integration(seed):
    kind, data = random_plant(seed)
    capped = seed % 2 == 0
    scenario = Scenario(demand=1, options={"solar_cap": capped}, **{kind: [data]})
    (plant,), model = getattr(scenario, kind), wattfront.build(scenario)
    most = renewables.most_scheduled(plant, 0)
    assert model.component(f"{kind}_power")["R", 1].bounds == pytest.approx((0, most))
    for share in (0, 1e-6, 0.15, 1, *np.random.default_rng(seed).random(3)):
        power = share * most
        exact = renewables.shortfall(plant, 0, power), renewables.surplus(plant, 0, power, capped)
        allowed = renewables.ACCURACY * plant.rated_power
        assert expectations(model, kind, "R", power) == pytest.approx(exact, abs=allowed)


def test_a_uniform_irradiance_has_its_closed_form():
    plant = {"rated_power": 10, "alpha": 1, "beta": 1} | COSTS
    model = wattfront.build(Scenario(demand=1, solar=[plant]))
    assert expectations(model, "solar", "S1", 4) == pytest.approx([16 / 20, 36 / 20], abs=1e-6)


def test_parameters_beyond_the_accuracy_are_refused():
    farm = TURBINES | COSTS | {"weibull_shape": (2, 60), "weibull_scale": 8}
    with pytest.raises(InputError, match=r"wind farm W1, period 2: with weibull_shape 60 .* 1e-7"):
        wattfront.build(Scenario(demand=(1, 1), wind=[farm]))


def test_forecasts_follow_the_power_curves():
    wind = [TURBINES | {"speed": (2, 8, 25, 26)}]
    solar = [{"rated_power": 10, "knee_irradiance": 200, "irradiance": (0, 100, 500, 1200)}]
    scenario = Scenario(demand=(90,) * 4, units=[UNIT], wind=wind, solar=solar)
    found = wattfront.solve(scenario)
    assert found.details["wind"]["W1"] == pytest.approx((0, 25, 50, 0))
    assert found.details["solar"]["S1"] == pytest.approx((0, 0.5, 5, 10))
    uncapped = wattfront.solve(scenario.with_options({"solar_cap": False}))
    assert uncapped.details["solar"]["S1"][3] == pytest.approx(12)


def test_a_dear_forecast_is_taken_in_full_unless_it_may_be_curtailed():
    solar = [{"forecast": (20, 30), "direct_cost": 5, "emission_linear": 0.1}]
    scenario = Scenario(demand=(50, 120), units=[UNIT], solar=solar)
    whole = wattfront.solve(scenario)
    assert (whole.cost, whole.emission) == pytest.approx((250 + 360 + 90, 5))
    curtailed = wattfront.solve(scenario.with_options({"curtailment": "on"}))
    assert curtailed.details["solar"]["S1"] == pytest.approx((0, 20), abs=1e-4)


def day(**changes):
    """Three hours, of which the first is dark, with every kind of uncertain plant."""
    weibull = {"weibull_shape": 2, "weibull_scale": (6, 9, 12)}
    wind = [
        TURBINES | weibull | COSTS | {"name": "W1"},
        TURBINES | weibull | {"name": "W2", "tolerance": 0.4},
    ]
    solar = [
        {"name": "S1", "rated_power": 30, "mu": (0, 5.5, 6.5), "sigma": (0, 0.5, 0.3)} | COSTS,
        {"name": "S2", "rated_power": 30, "alpha": (0, 2, 5), "beta": (0, 3, 2), "tolerance": 0.2},
    ]
    return {"demand": (90, 120, 150), "units": [UNIT], "wind": wind, "solar": solar} | changes


def placed(data, key, places):
    tables = {table: data[table] for table in ("units", "wind", "solar")}
    return data | {
        table: [row | {key: places[table != "units"]} for row in rows]
        for table, rows in tables.items()
    }


PLACES = [{"name": "A", "demand": (80, 110, 140)}, {"name": "B", "demand": (10, 10, 10)}]
LINK = {"from": "A", "to": "B", "limit": 30}
COMBINED = {
    "alone": day(),
    "areas": placed(day(demand=(), areas=PLACES, ties=[LINK]), "area", "AB"),
    "network": placed(day(demand=(), buses=PLACES, lines=[LINK | {"reactance": 0.1}]), "bus", "AB"),
    "commitment": day(units=[UNIT | {"p_min": 20, "min_up": 2}], spinning_reserve_fraction=0.1),
    "heat": day(heat_demand=(5, 5, 5), heat_units=[{"name": "B1", "h_max": 9, "cost_linear": 1}]),
}


@pytest.mark.parametrize("name", COMBINED)
def test_hourly_distributions_combine_with_other_components(name):
    scenario = Scenario(**COMBINED[name])
    found = wattfront.solve(scenario, time_limit=None)
    verdict = judge(scenario, found.to_dict())
    assert found.status == "optimal"
    assert verdict.max_violation <= 1e-6
    assert found.cost == pytest.approx(verdict.cost, abs=renewables.cost_accuracy(scenario))
    if name == "alone":  # Free output is used up to its chance constraint.
        for kind in ("wind", "solar"):
            plant = getattr(scenario, kind)[1]
            usable = [renewables.most_scheduled(plant, t) for t in range(3)]
            assert found.details[kind][plant.name] == pytest.approx(usable, abs=1e-5)


def test_the_monte_carlo_checks_agree_and_notice_a_wrong_value():
    found = wattfront.solve(Scenario(**day()))
    special = found.metadata.special
    assert set(special) == {"wind", "solar", "wind_expectation", "solar_expectation"}
    for kind, limited, priced in (("wind", "W2", "W1"), ("solar", "S2", "S1")):
        chances = special[kind].cross_check([found.details], 0).records
        assert [each.exceeds_tolerance for each in chances] == [False] * 3
        assert chances[2].probability == pytest.approx(chances[2].tolerance, abs=0.005)
        stricter = replace(special[kind], tolerances={limited: 0.1})
        assert stricter.cross_check([found.details], 0).records[2].exceeds_tolerance

        check = special[f"{kind}_expectation"]
        assert [e.differs for e in check.cross_check([found.details], 0).records] == [False] * 6
        wrong = {priced: 1.05 * np.array(found.details["expected_shortfall"][priced])}
        records = check.cross_check([found.details | {"expected_shortfall": wrong}], 0).records
        assert (records[4].differs, records[5].differs) == (True, False)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_is_feasible_on_renewable6(algorithm):
    scenario = wattfront.load("renewable6")
    (point,) = wattfront.run(scenario, algorithm, evaluations=400, population=20, seed=1).points
    verdict = judge(scenario, point.to_dict())
    assert verdict.max_violation <= 1e-6
    assert point.cost == pytest.approx(verdict.cost, abs=1e-5)
    assert point.cost >= 759.0601


@pytest.mark.parametrize("options", [{"demand": 250}, {"demand_scale": 250 / 283.4}])
def test_the_demand_of_renewable6_can_be_changed(options):
    assert wattfront.load("renewable6", options=options).demand == pytest.approx((250,))


def test_the_audit_reads_the_headings_of_papers(tmp_path):
    claims = tmp_path / "claims.csv"
    claims.write_text(
        "Method,PTG1,PTG2,PTG3,Pws1 (MW),Pws2 (MW),Pss (MW),Total cost ($/h)\n"
        "right,134.9079,27.6338,10,40.5115,35.1377,35.2091,759.0602\n"
        "over,120.117,27.6338,10,40.5115,35.1377,50.0000,759.0602\n"
    )
    right, over = wattfront.audit("renewable6", claims).to_dict()["claims"]
    assert right["findings"] == ["optimal"]
    assert over["findings"] == ["misreported"]
