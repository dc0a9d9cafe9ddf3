"""List the parts of a Pyomo model, and refuse any part that the compiler would have to ignore."""

from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.matrix_constraint import MatrixConstraint

from wattfront.errors import InputError
from wattfront.models.epsilon import stated_objectives

_UNDERSTOOD = (
    pyo.Block, pyo.BooleanVar, pyo.BuildAction, pyo.BuildCheck, pyo.Constraint, pyo.Expression,
    pyo.ExternalFunction, pyo.Objective, pyo.Param, pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix,
    pyo.Var,
)  # fmt: skip

_HINTS = frozenset({
    "BigM", "direction", "dual", "ipopt_zL_in", "ipopt_zU_in", "priority", "rc", "scaling_factor",
    "slack", "sstatus",
})  # fmt: skip
"""The suffixes that only guide a solver. Others, such as `sosno`, may change the problem."""

_COMPLEMENTARITY_MARKS = ("_complementarity", "_complementarity_type")
"""The attributes by which the transformations `mpec.nl` and `mpec.standard_form` mark a constraint
as a complementarity condition."""


class Inventory(NamedTuple):
    """The Pyomo objects that state a model's problem."""

    objectives: list[Any]
    constraints: list[Any]
    """The active constraints."""
    variables: list[Any]
    """The free and the fixed variables, each listed once."""
    components: list[Any]
    """All active components."""


def inventory(model: pyo.ConcreteModel) -> Inventory:
    """Return the parts of a model. Raises InputError if wattfront does not support one of them."""
    if not isinstance(model, BlockData) or not model.parent_component().is_constructed():
        kind = type(model).__name__
        raise InputError(f"expected a scenario, its name, or a ConcreteModel; got {kind}")
    components = list(model.component_objects(active=True))
    for component in components:
        if cause := _refusal(component):
            raise InputError(f"{model.name}: {component.name}: {cause}")
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    for constraint in constraints:
        if cause := _refusal_of_constraint(constraint):
            raise InputError(f"{model.name}: {constraint.name}: {cause}")
    return Inventory(_objectives(model), constraints, _variables(model), components)


def _refusal(component: Any) -> str:
    """Return the reason why a component is not supported, or an empty string if it is."""
    if component.ctype not in _UNDERSTOOD:
        return f"a {component.ctype.__name__} is not supported"
    if isinstance(component, MatrixConstraint):
        return "a MatrixConstraint is not supported; state its rows as a Constraint"
    exported = component.ctype is pyo.Suffix and component.export_enabled() and len(component)
    if exported and component.local_name not in _HINTS:
        return (
            "a suffix for the solver is not supported, as it may change the problem; "
            "state it as constraints, or deactivate it"
        )
    return ""


def _refusal_of_constraint(constraint: Any) -> str:
    """Return the reason why a constraint is not supported, or an empty string if it is."""
    marks = getattr(constraint, "__dict__", ())
    if marks and any(mark in marks for mark in _COMPLEMENTARITY_MARKS):
        return "a complementarity condition is not supported; transform it by mpec.simple_nonlinear"
    return ""


def _objectives(model: pyo.ConcreteModel) -> list[Any]:
    if not (stated := stated_objectives(model)):
        raise InputError(f"{model.name}: a model needs an active objective; it has 0")
    return stated


def _variables(model: pyo.ConcreteModel) -> list[Any]:
    """Return every variable of the model once, including those of inactive blocks.

    A transformed disjunct keeps its indicator variable in an inactive block.
    """
    blocks, seen = [model], {id(model)}
    # A Reference repeats the variables, or the blocks, that it points to.
    found = {id(v): v for v in model.component_data_objects(pyo.Var)}
    for block in blocks:
        for component in block.component_objects(descend_into=False):
            for inner in component.values() if isinstance(component, pyo.Block) else ():
                if id(inner) not in seen:
                    seen.add(id(inner))
                    blocks.append(inner)
                    own = inner.component_data_objects(pyo.Var, descend_into=False)
                    found |= {id(v): v for v in own}
    return list(found.values())
