"""One pass, without recursion, from a Pyomo expression to the compiler's normal form."""

import math
from collections.abc import Callable
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
import pyomo.core.expr as nodes
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from wattfront.compiler.forms import Form, add, call, multiply, power, subtract


class UnsupportedError(Exception):
    """The expression uses something that the compiler has no rule for."""


def _divide(top: Form, bottom: Form) -> Form:
    if bottom.is_constant:
        return top.scaled(1.0 / bottom.constant)
    return multiply(top, call("reciprocal", bottom))


def _raise_to(base: Form, exponent: Form) -> Form:
    if exponent.is_constant:
        return power(base, exponent.constant)
    logarithm = Form(pyo.log(base.constant)) if base.is_constant else call("log", base)
    return call("exp", multiply(exponent, logarithm))


def _extreme(side: float, a: Form, b: Form) -> Form:
    return add([a, b, call("abs", subtract(a, b)).scaled(side)]).scaled(0.5)


def _hyperbolic(side: float, a: Form) -> Form:
    return add([call("exp", a), call("exp", a.scaled(-1.0)).scaled(side)]).scaled(0.5)


def _below(a: Form, b: Form, strict: bool) -> Form:
    return call("negative" if strict else "nonpositive", subtract(a, b))


def _select(condition: Form, yes: Form, no: Form) -> Form:
    if condition.is_constant and type(condition.constant) is float:
        return yes if condition.constant else no
    return call("select", condition, yes, no)


_NATIVE = frozenset({"abs", "sin", "cos", "exp", "log", "sqrt", "tanh", "atan"})
_REWRITTEN: dict[str, Callable[[Form], Form]] = {
    "tan": lambda a: _divide(call("sin", a), call("cos", a)),
    "log10": lambda a: call("log", a).scaled(1 / math.log(10)),
    "sinh": lambda a: _hyperbolic(-1.0, a),
    "cosh": lambda a: _hyperbolic(1.0, a),
}


def _combine(node: Any, parts: list[Form]) -> Form:
    """The form of `node`, given those of its arguments."""
    if node.is_named_expression_type():
        return parts[0]
    if isinstance(node, nodes.SumExpression):
        return add(parts)
    if isinstance(node, nodes.ProductExpression):
        return multiply(*parts)
    if isinstance(node, nodes.NegationExpression):
        return parts[0].scaled(-1.0)
    if all(part.is_constant for part in parts):
        settled = all(type(part.constant) is float for part in parts)
        if not settled and node.is_logical_type():
            return Form(pyo.Expr_if(node, 1.0, 0.0))
        return Form(float(pyo.value(node)) if settled else node)
    if isinstance(node, nodes.DivisionExpression):
        return _divide(*parts)
    if isinstance(node, nodes.PowExpression):
        return _raise_to(*parts)
    if isinstance(node, nodes.UnaryFunctionExpression):
        if node.getname() in _NATIVE:
            return call(node.getname(), *parts)
        if node.getname() in _REWRITTEN:
            return _REWRITTEN[node.getname()](*parts)
    if isinstance(node, nodes.Expr_ifExpression):
        return _select(*parts)
    if isinstance(node, nodes.InequalityExpression):
        return _below(parts[0], parts[1], node.strict)
    if isinstance(node, nodes.RangedExpression):
        low, body, high = parts
        return multiply(_below(low, body, node.strict[0]), _below(body, high, node.strict[1]))
    if isinstance(node, nodes.EqualityExpression):
        return call("zero", subtract(*parts))
    if isinstance(node, MaxExpression | MinExpression):
        side = 1.0 if isinstance(node, MaxExpression) else -1.0
        return reduce(lambda a, b: _extreme(side, a, b), parts)
    raise UnsupportedError(f"'{node.getname()}' is not supported")


class Walker:
    """Turns the expressions of one model into forms. Named expressions are walked once."""

    def __init__(self, columns: dict[int, int]) -> None:
        """`columns` maps the `id` of each free variable to its place in a full vector."""
        self._columns = columns
        self._named: dict[int, Form] = {}

    def form(self, expression: Any) -> Form:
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
                form = _combine(node, parts)
                if node.is_named_expression_type():
                    self._named[id(node)] = form
                stack.pop()
                if not stack:
                    return form
                stack[-1][2].append(form)

    def _leaf(self, node: Any) -> Form | None:
        if type(node) is float or isinstance(node, Real | np.bool_):
            return Form(float(node))
        if node is None or not hasattr(node, "is_expression_type"):
            raise UnsupportedError(f"{node!r} is not a number or an expression")
        if node.is_expression_type():
            return self._named.get(id(node))
        if not node.is_variable_type():
            return Form(float(pyo.value(node)) if node.is_constant() else node)
        if node.fixed:
            return Form(node)
        if id(node) not in self._columns:
            raise UnsupportedError(f"the variable {node.name} is not part of the model")
        return Form(0.0, {self._columns[id(node)]: 1.0})
