"""Compile a Pyomo model to a structure, and tell later whether the model has changed."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression

from wattfront._arrays import Floats, Ints
from wattfront._names import unknown
from wattfront.compiler.forms import Form
from wattfront.compiler.inventory import Inventory, inventory
from wattfront.compiler.periods import completed_period
from wattfront.compiler.structure import TOLERANCE, Structure
from wattfront.compiler.tabulation import row_arrays
from wattfront.compiler.values import evaluate
from wattfront.compiler.walk import UnsupportedError, Walker
from wattfront.errors import InputError
from wattfront.models.outputs import outputs


class Template:
    """A compiled model that can follow changes to the limits of its constraints.

    After any other change, `is_current` returns False, and a new template is needed.
    """

    def __init__(self, model: pyo.ConcreteModel, objectives: Sequence[str] = ()) -> None:
        """Compile `model` with the named `objectives` in that order, or by default with all."""
        parts = inventory(model)
        self._model, self.constraints = model, parts.constraints
        stated = {each.name: each for each in parts.objectives}
        for name in (name for name in objectives if name not in stated):
            raise InputError(f"{model.local_name}: {unknown('objective', name, stated)}")
        usual = [name for name in stated if name not in outputs(model).on_request]
        self.objectives = [stated.pop(name) for name in objectives or usual or list(stated)]
        self.other_objectives = list(stated.values())
        self.variables = [variable for variable in parts.variables if not variable.fixed]
        if not self.variables:
            raise InputError(f"{model.name}: the model has no free variable")
        for variable in parts.variables:
            if variable.fixed:
                with self._blame(variable):
                    self._check_fixed(variable)
        columns = {id(variable): i for i, variable in enumerate(self.variables)}
        self._walker = Walker(columns)
        forms = [self._form(each).scaled(float(each.sense)) for each in self.objectives]
        self._moving: list[int] = []
        """The places of the constraints whose limits depend on parameters or fixed variables."""
        forms += self._constraint_forms()
        structure = self._tabulated(forms, columns)
        period = _declared_period(model, self.variables, structure)
        self._structure = replace(structure, period=period)
        self._walked = self._state(parts)

    def _constraint_forms(self) -> list[Form]:
        """Return the form of each constraint's body, and note whose limits can change."""
        forms = []
        for place, constraint in enumerate(self.constraints):
            with self._blame(constraint):
                low, body, high = constraint.to_bounded_expression()
            forms.append(self._form(constraint, body))
            if hasattr(low, "is_expression_type") or hasattr(high, "is_expression_type"):
                self._moving.append(place)
        return forms

    def _tabulated(self, forms: list[Form], columns: dict[int, int]) -> Structure:
        """Return the structure of the rows `forms`. `columns` gives variables' places by `id`."""
        k = len(self.objectives)
        lower, upper = self._bounds(self.variables)
        row_lower, row_upper = self._bounds(self.constraints)
        initial = np.array([variable.value for variable in self.variables], float)
        return Structure(
            variable_names=tuple(variable.name for variable in self.variables),
            lower=lower,
            upper=upper,
            integer=np.array([self._is_integer(variable) for variable in self.variables]),
            row_names=tuple(row.name for row in self.objectives + self.constraints),
            row_lower=np.r_[[-np.inf] * k, row_lower],
            row_upper=np.r_[[np.inf] * k, row_upper],
            defines=np.array([-1] * k + [_defined_by(row, columns) for row in self.constraints]),
            objectives=k,
            initial=None if np.isnan(initial).all() else initial,
            **row_arrays(forms, len(self.variables))._asdict(),
        )

    def is_current(self) -> bool:
        """Return whether the model is unchanged, apart from the limits of its constraints."""
        objects, values = self._state(inventory(self._model))
        known_objects, known_values = self._walked
        same = len(objects) == len(known_objects) and all(map(operator.is_, objects, known_objects))
        return same and values == known_values

    def structure(self) -> Structure:
        """Return the structure with the constraints' present limits.

        The same object is returned until one of the limits changes.
        """
        s = self._structure
        rows = s.objectives + np.array(self._moving, np.intp)
        low, high = self._bounds([self.constraints[place] for place in self._moving])
        if np.any(low != s.row_lower[rows]) or np.any(high != s.row_upper[rows]):
            s = self._structure = replace(
                s, row_lower=s.row_lower.copy(), row_upper=s.row_upper.copy()
            )
            s.row_lower[rows], s.row_upper[rows] = low, high
        return s

    def _state(self, parts: Inventory) -> tuple[list[Any], list[Any]]:
        """Return a snapshot of everything that compiling reads, for detecting changes to the model.

        It is two lists: objects to compare by identity, and values to compare by equality. Pyomo's
        expressions cannot change, except through named expressions, parameters and variables. So
        the expressions themselves need not be gone through.
        """
        objects = [*parts.components, *parts.objectives, *parts.constraints, *parts.variables]
        holders = *parts.objectives, *parts.constraints, *self._walker.named_expressions
        objects += [holder.expr for holder in holders]
        values: list[Any] = [each.local_name for each in (self._model, *parts.components)]
        values += [(objective.active, objective.sense) for objective in parts.objectives]
        values += [(leaf.is_fixed(), repr(evaluate(leaf))) for leaf in self._walker.parameters]
        variable = None
        try:
            for variable in parts.variables:
                kind = variable.is_integer(), variable.is_continuous()
                values.append((variable.fixed, variable.fixed and variable.value, *kind))
                values.append(variable.bounds)
        except (ValueError, TypeError, ArithmeticError):
            with self._blame(variable):
                raise
        return objects, values

    @contextmanager
    def _blame(self, component: Any) -> Iterator[None]:
        """Turn an error inside the block into an InputError that names the component."""
        try:
            yield
        except InputError:
            raise
        except (UnsupportedError, ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{self._model.name}: {component.name}: {error}") from error

    def _form(self, component: Any, body: Any = None) -> Form:
        """Return the normal form of the component's expression, or of `body` if that is given."""
        with self._blame(component):
            form = self._walker.form(component.expr if body is None else body)
            if not form.is_finite:
                raise ValueError("a coefficient has no finite value")
        return form

    def _bounds(self, components: list[Any]) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds of variables or constraints, infinite if missing."""
        lower, upper = np.empty(len(components)), np.empty(len(components))
        for i, component in enumerate(components):
            with self._blame(component):
                low, high = component.lb, component.ub
                lower[i] = -np.inf if low is None else low
                upper[i] = np.inf if high is None else high
                if np.isnan(lower[i]) or np.isnan(upper[i]):
                    raise ValueError("a bound is not a number")
        return lower, upper

    def _check_fixed(self, variable: Any) -> None:
        """Raise InputError if a fixed variable's value lies outside its bounds or its domain."""
        value, ([low], [high]) = variable.value, self._bounds([variable])
        fixed = f"{self._model.name}: {variable.name} is fixed at {value}"
        if value is None or not low - TOLERANCE <= value <= high + TOLERANCE:
            raise InputError(f"{fixed}, outside its bounds {low:g} to {high:g}")
        if variable.is_integer():
            if abs(value - round(value)) > TOLERANCE:
                raise InputError(f"{fixed}, but must be a whole number")
        elif not variable.is_continuous() and value not in variable.domain:
            raise InputError(f"{fixed}, outside its domain")

    def _is_integer(self, variable: Any) -> bool:
        if variable.is_continuous() or variable.is_integer():
            return bool(variable.is_integer())
        raise InputError(
            f"{self._model.name}: {variable.name}: its domain must be reals or integers"
        )


def _declared_period(model: pyo.ConcreteModel, variables: list[Any], s: Structure) -> Ints | None:
    """Return each variable's period, or None if the model has no set named `periods`.

    The period is the place of the variable's last index in that set. A variable that is not indexed
    by the set takes the period of the variables with which it shares constraints. If that gives no
    single period, its last index is used if it is a member of the set, and the first period if not.
    """
    periods = model.component("periods")
    if periods is None or periods.ctype not in (pyo.Set, pyo.RangeSet) or periods.is_indexed():
        return None
    places = {period: place for place, period in enumerate(periods if periods.isfinite() else ())}
    indices = (variable.index() for variable in variables)
    last = (index[-1] if isinstance(index, tuple) and index else index for index in indices)
    period = np.array([places.get(index, -1) for index in last], np.intp)
    components = [variable.parent_component() for variable in variables]
    distinct = {id(component): component for component in components}
    indexed = {key for key, each in distinct.items() if _may_be_indexed_by(each, periods)}
    known = (period >= 0) & np.array([id(component) in indexed for component in components])
    period = np.maximum(period, 0)
    return period if known.all() or len(places) < 2 else completed_period(s, period, known)


def _may_be_indexed_by(component: Any, periods: Any) -> bool:
    """Return whether a component's last index set is `periods`, or else is a set of tuples."""
    if not component.is_indexed():
        return False
    *_, last = component.index_set().subsets(expand_all_set_operators=False)
    return last is periods or last.dimen != 1


def _defined_by(constraint: Any, columns: dict[int, int]) -> int:
    """Return the variable that stands alone on one side of an equality, or -1 if none does."""
    if isinstance(constraint.expr, EqualityExpression):
        # Python swaps the sides of `==` when the right one is of a subclass of the left.
        for side in constraint.expr.args:
            if id(side) in columns:
                return columns[id(side)]
    return -1
