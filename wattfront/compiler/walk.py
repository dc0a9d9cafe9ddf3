"""Translate a Pyomo expression into the compiler's normal form, in one pass without recursion."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pyomo.core.expr as nodes
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from wattfront.compiler.conditions import ComparedSide, compare
from wattfront.compiler.forms import Form, add, call, multiply, power, subtract
from wattfront.compiler.operators import PYOMO_FUNCTIONS
from wattfront.compiler.values import operate

_MOST_EXPONENTS = 64


class UnsupportedError(Exception):
    """The expression uses something that the compiler has no rule for."""


def _divide(top: Form, bottom: Form) -> Form:
    if bottom.is_constant:
        return top.scaled(1.0 / bottom.constant if bottom.constant else math.nan)
    return multiply(top, call("reciprocal", bottom))


def _raise_to(node: Any, base: Form, exponent: Form, variables: Mapping[int, Any]) -> Form:
    """Return the form of `base ** exponent`, where the exponent may contain variables."""
    if exponent.is_constant:
        return power(base, exponent.constant)
    if base.is_constant and base.constant > 0:
        return call("exp", exponent.scaled(math.log(base.constant)))
    own = [variables[column] for column in exponent.variables]
    if all(variable.is_integer() for variable in own) and not _is_positive(node.arg(0)):
        return _by_cases(base, exponent, own)
    if base.is_constant:
        raise UnsupportedError("a power with a variable exponent needs a positive base")
    return call("exp", multiply(exponent, call("log", base)))


def _is_positive(expression: Any) -> bool:
    """Return whether the variables' bounds show that a Pyomo expression is always positive."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    return (compute_bounds_on_expr(expression)[0] or 0) > 0


def _by_cases(base: Form, exponent: Form, integers: list[Any]) -> Form:
    """Return the form of `base ** exponent` as one case for each value of an integer variable.

    Unlike `exp(exponent * log(base))`, this form allows a base that is zero or negative.
    """
    low, high = integers[0].bounds
    simple = exponent.is_affine and len(integers) == 1
    if not simple or low is None or high is None or not 0 <= high - low < _MOST_EXPONENTS:
        raise UnsupportedError(
            "a base that may be zero or negative needs an exponent that is linear in one integer "
            f"variable of at most {_MOST_EXPONENTS} values"
        )
    [(column, weight)] = exponent.linear.items()
    first, *others = range(round(low), round(high) + 1)
    form = _power_of(base, exponent.constant + weight * first)
    for value in others:
        reached = call("nonpositive", Form(value - 0.5, {column: -1.0}))
        form = call("select", reached, _power_of(base, exponent.constant + weight * value), form)
    return form


def _power_of(base: Form, exponent: float) -> Form:
    return Form(math.pow(base.constant, exponent)) if base.is_constant else power(base, exponent)


def _extreme(side: float, a: Form, b: Form) -> Form:
    """Return the form of `max(a, b)` if `side` is 1, or of `min(a, b)` if it is -1."""
    return add([a, b, call("abs", subtract(a, b)).scaled(side)]).scaled(0.5)


def _hyperbolic(side: float, a: Form) -> Form:
    """Return the form of `cosh(a)` if `side` is 1, or of `sinh(a)` if it is -1."""
    return add([call("exp", a), call("exp", a.scaled(-1.0)).scaled(side)]).scaled(0.5)


def _comparison(node: Any, parts: list[Form], variables: Mapping[int, Any]) -> Form:
    """Return the form that is 1 where the comparison `node` holds, and 0 elsewhere."""
    sides = list(map(ComparedSide, node.args, parts))
    if isinstance(node, nodes.EqualityExpression):
        return compare("zero", sides[0], sides[1], variables)
    strict = node.strict if isinstance(node, nodes.RangedExpression) else [node.strict]
    steps = (
        compare("negative" if is_strict else "nonpositive", left, right, variables)
        for is_strict, (left, right) in zip(strict, pairwise(sides), strict=True)
    )
    return reduce(multiply, steps)


def _select(condition: Form, yes: Form, no: Form) -> Form:
    if condition.is_constant and not math.isnan(condition.constant):
        return yes if condition.constant else no
    return call("select", condition, yes, no)


_COMPARISONS = (nodes.InequalityExpression, nodes.RangedExpression, nodes.EqualityExpression)
_REWRITTEN: dict[str, Callable[[Form], Form]] = {
    "tan": lambda a: _divide(call("sin", a), call("cos", a)),
    "log10": lambda a: call("log", a).scaled(1 / math.log(10)),
    "sinh": lambda a: _hyperbolic(-1.0, a),
    "cosh": lambda a: _hyperbolic(1.0, a),
}
"""The Pyomo functions that are not in the table of operators, written with those that are."""


def _combine(node: Any, parts: list[Form], variables: Mapping[int, Any]) -> Form:
    """Return the form of `node`, given the forms `parts` of its arguments."""
    if node.is_named_expression_type():
        return parts[0]
    if isinstance(node, nodes.SumExpression):
        return add(parts)
    if isinstance(node, nodes.ProductExpression):
        return multiply(*parts)
    if isinstance(node, nodes.NegationExpression):
        return parts[0].scaled(-1.0)
    if all(part.is_constant for part in parts):
        return Form(float(operate(node, [part.constant for part in parts])))
    if isinstance(node, nodes.DivisionExpression):
        return _divide(*parts)
    if isinstance(node, nodes.PowExpression):
        return _raise_to(node, parts[0], parts[1], variables)
    if isinstance(node, nodes.UnaryFunctionExpression):
        if node.getname() in PYOMO_FUNCTIONS:
            return call(PYOMO_FUNCTIONS[node.getname()], *parts)
        if node.getname() in _REWRITTEN:
            return _REWRITTEN[node.getname()](*parts)
    if isinstance(node, nodes.Expr_ifExpression):
        return _select(*parts)
    if isinstance(node, _COMPARISONS):
        return _comparison(node, parts, variables)
    if isinstance(node, MaxExpression | MinExpression):
        side = 1.0 if isinstance(node, MaxExpression) else -1.0
        return reduce(lambda a, b: _extreme(side, a, b), parts)
    raise UnsupportedError(f"'{node.getname()}' is not supported")


class Walker:
    """Turns the expressions of one model into forms. Named expressions are walked once.

    Parameters and fixed variables are taken at their present values.
    """

    def __init__(self, columns: dict[int, int]) -> None:
        """Take the map from the `id` of each free variable to its place in a full vector."""
        self._columns = columns
        self._variables: dict[int, Any] = {}
        self._named: dict[int, Form] = {}
        self._parameters: dict[int, Form] = {}
        self.named_expressions: list[Any] = []
        self.parameters: list[Any] = []
        """The mutable parameters and the fixed variables that the walks have read."""

    def form(self, expression: Any) -> Form:
        """Return the normal form of an expression. Raises UnsupportedError if it has none."""
        leaf = self._leaf(expression)
        if leaf is not None:
            return leaf
        stack: list[tuple[Any, Any, list[Form]]] = [(expression, iter(expression.args), [])]
        while True:
            node, arguments, parts = stack[-1]
            for argument in arguments:
                leaf = self._leaf(argument)
                if leaf is None:
                    stack.append((argument, iter(argument.args), []))
                    break
                parts.append(leaf)
            else:
                form = _combine(node, parts, self._variables)
                if node.is_named_expression_type():
                    self._named[id(node)] = form
                    self.named_expressions.append(node)
                stack.pop()
                if not stack:
                    return form
                stack[-1][2].append(form)

    def _leaf(self, node: Any) -> Form | None:
        """Return the form of a node that needs no walk, or None if its arguments must be walked."""
        if not hasattr(node, "is_expression_type"):
            if type(node) is float or isinstance(node, Real | np.bool_):
                return Form(float(node))
            raise UnsupportedError(f"{node!r} is not a number or an expression")
        if node.is_expression_type():
            return self._named.get(id(node))
        if node.is_indexed():
            raise UnsupportedError(f"a variable index into {node.name} is not supported")
        if not node.is_variable_type() or node.fixed:
            return self._parameter(node)
        if id(node) not in self._columns:
            kind = (
                "Boolean, and not supported" if node.is_logical_type() else "not part of the model"
            )
            raise UnsupportedError(f"the variable {node.name} is {kind}")
        self._variables[self._columns[id(node)]] = node
        return Form(0.0, {self._columns[id(node)]: 1.0})

    def _parameter(self, node: Any) -> Form:
        if id(node) not in self._parameters:
            value = pyo.value(node, exception=False)
            if not isinstance(value, Real | np.bool_):
                raise UnsupportedError(f"{node} has no value that is a number")
            if node.is_constant():
                return Form(float(value))
            self._parameters[id(node)] = Form(float(value))
            self.parameters.append(node)
        return self._parameters[id(node)]
