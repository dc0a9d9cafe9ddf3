"""The order of components, and components that are added by subclassing `Scenario`."""

import pickle

import pytest

import wattfront
from wattfront import InputError, Scenario
from wattfront.components import Component, ComponentSpec, NonNegative, field
from wattfront.components.equations import add_to_supply
from wattfront.scenarios.registry import in_order

UNIT = {"name": "G1", "p_min": 0, "p_max": 100, "cost_linear": 2}


def component(name, **placement):
    declared = {"component": ComponentSpec(name, print, **placement), "__module__": __name__}
    return type(name, (Component,), declared)


def test_components_are_sorted_by_stage_and_then_by_what_they_follow():
    components = [
        component("reserve", stage="requirements"),
        component("lines", stage="delivery", follows=("store",)),
        component("fleet", follows=("store", "not installed")),
        component("solar"),
        component("store"),
    ]
    names = [each.component.name for each in in_order(components)]
    assert names == ["solar", "store", "fleet", "lines", "reserve"]


def test_components_that_follow_each_other_are_refused():
    with pytest.raises(InputError, match="'a' cannot follow 'b'"):
        in_order([component("a", follows=("b",)), component("b", follows=("a",))])


class Gift(Component):
    component = ComponentSpec("gift", lambda model, s: add_to_supply(model, None, 1, s.gift))
    gift: NonNegative = field("MW", "Power that costs nothing.", 0.0)


class Undeclared(Component):
    cells: NonNegative = field("MW", "Power of fuel cells.", 0.0)


class Mine(Scenario, Gift, Undeclared): ...


def test_a_component_among_the_bases_of_a_subclass_is_honoured():
    assert wattfront.solve(Mine(units=[UNIT], demand=50, gift=20)).cost == pytest.approx(60)


def test_data_without_equations_are_refused_by_name():
    with pytest.raises(InputError, match="field 'cells', because Undeclared is not a component"):
        wattfront.build(Mine(units=[UNIT], demand=50, cells=20))


def test_a_pickle_is_refused_where_a_component_is_missing():
    scenario = wattfront.load("valve3").model_copy(update={"requires": ("fees:fee",)})
    with pytest.raises(InputError, match="needs the component 'fee'"):
        pickle.loads(pickle.dumps(scenario))


def test_a_pickle_from_before_a_field_was_added_gets_its_default():
    scenario, old = wattfront.load("valve3"), wattfront.load("valve3").model_copy()
    del old.__dict__["requires"]
    assert pickle.loads(pickle.dumps(old)) == scenario
