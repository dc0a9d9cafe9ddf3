"""Zones, ramps, switching and sales on systems small enough to work out on paper."""

import pytest
from pyomo.environ import Var, value

from tests.models.helpers import optimum, put, take, unit, violated, violations
from tests.oracles import judge
from tests.scip import solve_with_scip
from wattfront.models import build
from wattfront.scenarios import Area, Losses, Market, Options, Scenario, Tie, bundled_names, load

SWITCHING = Options(switching=True)


def alone(generator, outputs, options=SWITCHING):
    """The model and the oracle's view of one unit that follows `outputs`."""
    scenario = Scenario(units=[generator], demand=outputs, options=options)
    point = {"dispatch": {"G1": outputs}}
    if options.switching:
        point["on"] = {"G1": [output > 0 for output in outputs]}
    return put(build(scenario), point), judge(scenario, point)


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_model_is_bounded_and_labelled(name):
    model = build(load(name))
    assert all(None not in each.bounds for each in model.component_data_objects(Var))
    for each in model.component_objects():
        if each.ctype.__name__ in ("Var", "Constraint", "Objective"):
            assert each.name in model.outputs.units


def test_terms_with_zero_coefficients_are_left_out():
    plain = unit(valve_amplitude=5, emission_linear=2, emission_exp_rate=0.1)
    model = build(Scenario(units=[plain], demand=50))
    assert model.cost.polynomial_degree() == model.emission.polynomial_degree() == 1


def test_no_emission_data_gives_one_objective():
    assert not hasattr(build(load("valve3")), "emission")


def test_demand_changes_without_building_again():
    model = build(Scenario(units=[unit()], demand=50))
    model.demand[1] = 70
    assert optimum(model) == pytest.approx(70)


@pytest.mark.parametrize(("output", "depth"), [(30, 0), (40, 0), (43, 3), (58, 2), (60, 0)])
def test_a_zone_is_violated_by_the_distance_to_its_nearer_edge(output, depth):
    model, _ = alone(unit(prohibited_zones=[(40, 60)]), [output], Options())
    assert violations(model)["prohibited_zone"] == depth


def test_a_zone_from_zero_does_not_forbid_switching_off():
    model, _ = alone(unit(prohibited_zones=[(0, 20)]), [0, 20])
    assert not violated(model)
    model, _ = alone(unit(prohibited_zones=[(0, 20)]), [15])
    assert violated(model) == {"prohibited_zone"}


@pytest.mark.parametrize(
    ("fields", "outputs", "excess"),
    [
        ({}, [100, 85, 95], 0),
        ({}, [50, 63], 3),
        ({}, [70, 50], 5),
        ({"p_initial": 40}, [54], 4),
        ({"ramp_up": None}, [40, 100, 80], 5),
        ({"ramp_up": 0}, [50, 51], 1),
        ({}, [0, 40, 50, 40, 0], 0),  # a start and a stop may step by p_min
        ({}, [0, 42], 2),
        ({}, [47, 0], 7),
        ({"ramp_up": 60}, [0, 60], 0),
        ({"initially_on": False}, [40], 0),
        ({"initially_on": False}, [46], 6),
        ({"p_initial": 0}, [40], 0),
        ({"p_initial": 60}, [0], 20),
    ],
)
def test_ramps_of_a_unit_that_may_switch(fields, outputs, excess):
    model, judged = alone(unit(**{"p_min": 40, "ramp_up": 10, "ramp_down": 15} | fields), outputs)
    assert max(violations(model).values()) == judged.max_violation == excess


def test_a_unit_that_is_off_costs_and_emits_nothing():
    dirty = unit(cost_const=50, valve_amplitude=9, valve_frequency=0.1, emission_exp_scale=4)
    model, _ = alone(dirty, [0])
    assert (value(model.cost), value(model.emission)) == (0, 0)


@pytest.mark.parametrize(
    ("startup_cost", "initially_on", "status", "cost"),
    [
        (5, True, [1, 0, 1], 370 + 2 * 20 + 5),
        (35, True, [1, 1, 1], 370 + 3 * 20 + 10),  # idling costs 20, and 10 for dearer energy
        (5, False, [1, 0, 1], 370 + 2 * 20 + 10),
    ],
)
def test_a_peaking_unit_stops_if_starting_is_cheaper(startup_cost, initially_on, status, cost):
    peaker = unit(
        "G2", cost_const=20, cost_linear=2, startup_cost=startup_cost, initially_on=initially_on
    )
    scenario = Scenario(units=[unit(), peaker], demand=(130, 50, 130), options=SWITCHING)
    model = build(scenario)
    assert optimum(model) == pytest.approx(cost)
    assert take(model)["on"]["G2"] == pytest.approx(status)
    assert judge(scenario, take(model)).cost == pytest.approx(cost)


def test_a_seller_stops_at_demand_or_where_the_price_is_its_marginal_cost():
    seller = unit(cost_quadratic=0.05)  # marginal cost 1 + 0.1 P
    model = build(Scenario(units=[seller], demand=(80, 30), market=Market(price=(6, 6))))
    assert optimum(model) == pytest.approx((300 - 175) + (180 - 75))
    assert take(model)["dispatch"]["G1"] == pytest.approx([50, 30], abs=0.02)


def test_losses_earn_nothing():
    losses = Losses(b=[[0]], b0=[0.2])
    model = build(Scenario(units=[unit()], losses=[losses], demand=40, market=Market(price=3)))
    assert optimum(model) == pytest.approx(3 * 40 - 50)


def test_a_tie_carries_cheap_power_up_to_its_limit():
    scenario = Scenario(
        units=[unit(area="A"), unit("G2", area="B", cost_linear=3)],
        areas=[Area(name="A", demand=20), Area(name="B", demand=60)],
        ties=[Tie(from_area="B", to_area="A", limit=15)],
    )
    model = build(scenario)
    assert optimum(model) == pytest.approx(35 + 3 * 45)
    assert take(model)["ties"] == {"B-A": [pytest.approx(-15)]}


@pytest.mark.parametrize(("demand", "status"), [(0, "optimal"), (5, "infeasible")])
def test_an_area_with_no_source_can_only_have_no_demand(demand, status):
    areas = [Area(name="A", demand=20), Area(name="B", demand=demand)]
    assert solve_with_scip(build(Scenario(units=[unit(area="A")], areas=areas))).status == status
