import pytest
from pyomo.environ import ConcreteModel, Objective, ObjectiveList, Var, maximize, minimize, value

from tests.models.helpers import objectives, optimum
from wattfront.errors import InputError
from wattfront.models import build, epsilon_constraint
from wattfront.scenarios import load


def trade_off(first=minimize, second=minimize):
    """f = x and g = 4 - x + y are to be small, or their negatives large. Only g minds y."""
    model = ConcreteModel()
    model.x = Var(bounds=(0, 4))
    model.y = Var(bounds=(0, 4))
    model.f = Objective(expr=int(first) * model.x, sense=first)
    model.g = Objective(expr=int(second) * (4 - model.x + model.y), sense=second)
    return model


def objectives_at_optimum(model):
    optimum(model)
    return {name: round(level, 6) for name, level in objectives(model).items()}


@pytest.mark.parametrize("first", [minimize, maximize])
@pytest.mark.parametrize("second", [minimize, maximize])
def test_either_sense_is_capped_and_augmented_the_right_way(first, second):
    single = epsilon_constraint(trade_off(first, second), int(second) * 3)
    assert optimum(single) == pytest.approx(int(first) * 1)
    single.epsilon = int(second) * 1
    assert optimum(single) == pytest.approx(int(first) * 3)

    # Under this cap every y up to 3 is optimal, but only y = 0 is not dominated.
    augmented = epsilon_constraint(trade_off(first, second), int(second) * 7, augmentation=0.01)
    assert optimum(augmented) == pytest.approx(int(first) * -0.03)
    assert (augmented.x.value, augmented.y.value) == pytest.approx((0, 0))


def test_the_second_objective_can_be_the_one_kept():
    single = epsilon_constraint(trade_off(), 1.5, objective="g")
    assert optimum(single) == pytest.approx(2.5)
    assert list(objectives(single)) == ["g"]


def test_a_deactivated_second_objective_counts():
    model = trade_off()
    model.f.deactivate()
    assert list(objectives_at_optimum(epsilon_constraint(model, 1.5))) == ["g"]
    assert objectives_at_optimum(epsilon_constraint(model, 1, objective="f")) == {"f": 3}


def test_objectives_in_a_list():
    model = ConcreteModel()
    model.x = Var(bounds=(0, 4))
    model.goals = ObjectiveList()
    model.goals.add(model.x)
    model.goals.add(4 - model.x)
    assert optimum(epsilon_constraint(model, 1)) == pytest.approx(3)


def test_the_copy_stands_alone_even_if_one_objective_refers_to_the_other():
    model = trade_off()
    model.f.expr += 0.5 * model.g
    single = epsilon_constraint(model, 1).clone()
    assert objectives_at_optimum(single) == {"f": 3.5}
    assert value(single.g) == pytest.approx(1)
    assert model.x.value is None


def test_the_original_is_left_as_it_was():
    model = build(load("eed6"))
    single = epsilon_constraint(model, 1300)
    assert single.outputs.units["epsilon_limit"] == "lb/h"
    assert [each.name for each in single.component_objects(Objective)] == ["cost"]
    assert model.emission.active
    assert "epsilon" not in model.outputs.prices


def test_bad_requests():
    with pytest.raises(InputError, match="two objectives; the model has 1"):
        epsilon_constraint(build(load("valve3")), 1)
    with pytest.raises(InputError, match="did you mean 'emission'"):
        epsilon_constraint(build(load("eed6")), 1, objective="emision")
    with pytest.raises(InputError, match="finite"):
        epsilon_constraint(trade_off(), float("nan"))
    with pytest.raises(InputError, match="augmentation"):
        epsilon_constraint(trade_off(), 1, augmentation=-1)
    with pytest.raises(InputError, match="already has a component 'epsilon'"):
        epsilon_constraint(epsilon_constraint(trade_off(), 1), 1)
