"""The epsilon-constraint method, as a transformation of a model."""

import math
from collections.abc import Mapping

from pyomo.environ import ConcreteModel, Constraint, Expression, Objective, Param

from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.models._algebra import Term
from wattfront.models.outputs import outputs

CAP_CONSTRAINT = "objective_cap"

_ADDED = ("epsilon", "epsilon_limit", "augmented")


def epsilon_constraint(
    model: ConcreteModel, cap: float, *, objective: str | None = None, augmentation: float = 0.0
) -> ConcreteModel:
    """Return a copy of `model` that optimises one objective while the other is no worse than `cap`.

    `objective` names the one to optimise; by default it is the first that is not `emission`. The
    other objective becomes an expression of the same name. The cap becomes the mutable parameter
    `epsilon` of the constraint `epsilon_limit`. It is a lower limit if the capped objective is
    maximised.

    With a positive `augmentation` (Mavrotas, 2009), the objective is named `augmented`. It improves
    by `augmentation` for each unit of slack under the cap, so that no optimum is weakly dominated.
    A good value is about 1e-6 times the range of the optimised objective, divided by the range of
    the capped one.
    """
    if not math.isfinite(cap):
        raise InputError(f"the cap must be a finite number, not {cap}")
    if not 0 <= augmentation < math.inf:
        raise InputError(f"the augmentation must be zero or a positive number, not {augmentation}")
    if taken := [name for name in _ADDED if hasattr(model, name)]:
        raise InputError(f"the model already has a component '{taken[0]}'; rename it")
    if model.component("outputs") is not None:
        raise InputError("the model already has a component 'outputs'; rename it")

    single = model.clone()
    kept, capped = _choose(single, objective)
    kept.activate()
    single.epsilon = Param(initialize=cap, mutable=True)
    single.epsilon_limit = Constraint(
        expr=capped.expr <= single.epsilon
        if capped.is_minimizing()
        else capped.expr >= single.epsilon
    )
    retired = [capped]
    if augmentation:
        # The slack is written out rather than made a variable, which would need finite bounds.
        slack = int(capped.sense) * (single.epsilon - capped.expr)
        single.augmented = Objective(
            expr=kept.expr - int(kept.sense) * augmentation * slack, sense=kept.sense
        )
        retired.append(kept)

    notes = single.outputs = outputs(single)
    for each in retired:
        each.deactivate()
        if each.parent_component() is each:
            # Changing the component's type, instead of replacing it, keeps intact any expression
            # that refers to it.
            each.parent_block().reclassify_component_type(each, Expression)
        notes.tables[each.name] = [each.name]
    notes.prices["epsilon"] = "epsilon_limit"
    for name, like in (("epsilon_limit", capped), ("augmented", kept)):
        if hasattr(single, name) and like.name in notes.units:
            notes.units[name] = notes.units[like.name]
    return single


def with_caps(model: ConcreteModel, caps: Mapping[str, float]) -> ConcreteModel:
    """Return a copy of `model` with the constraint `objective_cap[name]` for each of the `caps`.

    The objectives stay as they are. A cap on a maximised objective is a lower limit.
    """
    if hasattr(model, CAP_CONSTRAINT):
        raise InputError(f"the model already has a component '{CAP_CONSTRAINT}'; rename it")
    capped = model.clone()
    stated = {each.name: each for each in stated_objectives(capped)}

    def limit(_: ConcreteModel, name: str) -> Term:
        each = stated[name]
        return each.expr <= caps[name] if each.is_minimizing() else each.expr >= caps[name]

    capped.add_component(CAP_CONSTRAINT, Constraint(sorted(caps), rule=limit))
    return capped


def stated_objectives(model: ConcreteModel) -> list[Objective]:
    """Return the Pyomo objectives of a model that wattfront optimises.

    These are normally the active objectives. But if a model declares exactly two, both are
    returned, active or not, because Pyomo's solvers accept only one and users often deactivate the
    other. An objective in a deactivated block is never returned. If two are returned, one that is
    named `emission` comes second.
    """
    reported = outputs(model).tables
    declared = {
        id(each): each
        for block in model.block_data_objects(active=True)
        for each in block.component_data_objects(Objective, descend_into=False)
        if each.active or each.name not in reported
    }.values()
    found = [each for each in declared if each.active or len(declared) == 2]
    if len(found) != 2:
        return found
    return sorted(found, key=lambda each: (each.name == "emission", not each.active))


def _choose(model: ConcreteModel, name: str | None) -> tuple[Objective, Objective]:
    """Return the objective to optimise and the one to cap."""
    found = stated_objectives(model)
    if len(found) != 2:
        raise InputError(f"an epsilon constraint needs two objectives; the model has {len(found)}")
    first, second = found
    if name not in (None, first.name, second.name):
        raise InputError(unknown("objective", str(name), (first.name, second.name)))
    return (second, first) if name == second.name else (first, second)
