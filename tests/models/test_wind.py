import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.environ import ConcreteModel, value
from scipy.stats import binomtest

from tests.models.helpers import FARM, made_up, optimum, put, unit, violations
from tests.oracles import wind_quantile
from wattfront.errors import InputError
from wattfront.models import build, estimate_shortfalls, usable_wind
from wattfront.scenarios import Scenario, load

AT_ZERO, BELOW_RATED = 0.144691, 0.633665  # Pr(output = 0) and Pr(output < rated power)


def farm(**changes):
    return FARM.model_copy(update=changes)


@pytest.mark.parametrize(
    ("tolerance", "usable"),
    [(0, 0), (0.10, 0), (0.27, 38.5311), (0.35, 61.6561), (0.40, 76.1086), (0.70, 150), (1, 150)],
)
def test_usable_wind(tolerance, usable):
    model = build(load("eed10-wind", options={"tolerance": tolerance}))
    assert model.wind_power["W1", 1].bounds == pytest.approx((0, usable), abs=5e-5)


def test_the_edges_of_both_probability_masses():
    assert usable_wind(farm(tolerance=AT_ZERO - 1e-6)) == 0
    assert 0 < usable_wind(farm(tolerance=AT_ZERO + 1e-6)) < 1e-3
    assert 150 - 1e-3 < usable_wind(farm(tolerance=BELOW_RATED - 1e-6)) < 150
    assert usable_wind(farm(tolerance=BELOW_RATED + 1e-6)) == 150


def test_a_nearly_constant_wind_does_not_overflow():
    steady = farm(weibull_shape=2000, weibull_scale=10)
    assert usable_wind(steady) == pytest.approx(75, abs=0.1)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    shape=st.floats(0.5, 5),
    scale=st.floats(3, 30),
    cut_in=st.floats(0, 8),
    cut_out=st.floats(15, 50),
    tolerance=st.floats(0.001, 0.999),
)
def test_the_closed_form_agrees_with_root_finding(shape, scale, cut_in, cut_out, tolerance):
    each = farm(
        weibull_shape=shape,
        weibull_scale=scale,
        cut_in=cut_in,
        cut_out=cut_out,
        tolerance=tolerance,
    )
    assert usable_wind(each) == pytest.approx(wind_quantile(each), abs=1e-7)


def test_the_compromise_of_khenissi_balances_and_gives_its_figures():
    outputs = [55, 80, 80.7472, 82.3995, 140.3117, 151.7227, 287.5884, 307.4437, 414.1958, 417.537]
    dispatch = {f"G{k}": output for k, output in enumerate(outputs, start=1)}
    model = put(build(load("eed10-wind")), {"dispatch": dispatch, "wind": {"W1": 61.6561}})
    assert value(model.cost) == pytest.approx(109354.89, abs=0.03)
    assert value(model.emission) == pytest.approx(3884.60, abs=0.01)
    assert max(violations(model).values()) < 5e-4


def test_wind_is_curtailed_when_the_units_cannot_go_lower():
    model = build(Scenario(units=[unit(p_min=40)], wind=[FARM], demand=50))
    assert optimum(model) == pytest.approx(40)
    assert model.wind_power["W1", 1].value == pytest.approx(10)


@pytest.mark.parametrize(
    ("counted_on", "probability"),
    [(0, 0), (1e-9, 0), (0.001, AT_ZERO), (61.6561, 0.35), (150 + 1e-9, BELOW_RATED), (151, 1)],
)
def test_the_monte_carlo_interval_holds_the_true_probability(counted_on, probability):
    (found,) = estimate_shortfalls(load("eed10-wind"), {"W1": counted_on})
    assert found.low <= probability <= found.high
    assert found.high - found.low < 0.01
    assert found.exceeds_tolerance == (probability > 0.35)


def test_the_interval_is_the_exact_binomial_one():
    (found,) = estimate_shortfalls(load("eed10-wind"), {"W1": 50}, samples=200, confidence=0.9)
    interval = binomtest(round(200 * found.probability), 200).proportion_ci(0.9)
    assert (found.low, found.high) == pytest.approx(tuple(interval))


def test_estimates_come_by_period_and_follow_the_seed():
    scenario, wind = made_up("wind"), {"W1": [0, 20, 40]}
    found = estimate_shortfalls(build(scenario), wind, seed=1)
    assert [each.period for each in found] == [1, 2, 3]
    assert found[0].probability < found[1].probability < found[2].probability
    assert found == estimate_shortfalls(scenario, wind, seed=1)
    assert found != estimate_shortfalls(scenario, wind, seed=2)


def test_without_wind_there_is_nothing_to_estimate():
    assert estimate_shortfalls(made_up(), {}) == estimate_shortfalls(ConcreteModel(), {}) == ()


def test_bad_requests_for_an_estimate():
    with pytest.raises(InputError, match="no output for the wind farm 'W1'"):
        estimate_shortfalls(made_up("wind"), {})
    with pytest.raises(InputError, match="samples"):
        estimate_shortfalls(made_up("wind"), {"W1": [0, 0, 0]}, samples=0)
