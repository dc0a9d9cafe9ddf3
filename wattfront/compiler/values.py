"""Evaluate Pyomo expressions with Pyomo's own operations, independently of the compiled arrays."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np
import pyomo.core.expr as nodes
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr.visitor import ExpressionValueVisitor

_ARITHMETIC = (nodes.SumExpression, nodes.ProductExpression, nodes.NegationExpression)
"""The types of node whose operation gives the same result on an array as on each of its numbers."""


def evaluate(expression: Any, values: Mapping[int, float] | None = None) -> float:
    """Return the value of an expression or component, or NaN where it is undefined.

    Unlike `pyomo.environ.value`, this computes in floats, so that numpy's integers cannot
    overflow, and it ignores an undefined part that an `Expr_if` or a factor of zero discards.
    `values` maps the `id` of a variable to a value to use in place of its own.
    """
    try:
        return float(_Evaluation(values or {}).dfs_postorder_stack(expression)) + 0.0
    except (TypeError, ValueError, ArithmeticError):
        return math.nan


class Evaluations:
    """A function that returns an expression's value at each of several points.

    The values are those that `evaluate` gives, but each expression is usually gone through only
    once.
    """

    def __init__(self, variables: list[Any], points: np.ndarray) -> None:
        """Take the Pyomo `variables`, and their values as an array (points, variables)."""
        self._keys, self._array = list(map(id, variables)), points
        together = len(points) > 1 and np.isfinite(points).all()
        self._columns = dict(zip(self._keys, points.T, strict=True)) if together else None

    @cached_property
    def _points(self) -> list[dict[int, float]]:
        return [dict(zip(self._keys, point, strict=True)) for point in self._array.tolist()]

    def __call__(self, expression: Any) -> list[float]:
        if self._columns is None:
            if self._points and id(expression) in self._points[0]:
                return [point[id(expression)] + 0.0 for point in self._points]
        elif id(expression) in self._columns:
            return (self._columns[id(expression)] + 0.0).tolist()
        else:
            with suppress(TypeError, ValueError, ArithmeticError), np.errstate(all="raise"):
                found = _ArrayEvaluation(self._columns).dfs_postorder_stack(expression)
                return np.add(found, np.zeros(len(self._array)), dtype=float).tolist()
        # Some part is undefined at some point, and only `evaluate` knows whether that matters.
        return [evaluate(expression, point) for point in self._points]


def operate(node: Any, arguments: list[Any]) -> Any:
    """Apply the operation of one node to numbers. The result is NaN if it is undefined."""
    if isinstance(node, nodes.Expr_ifExpression):
        needed = arguments[:1]
    elif isinstance(node, nodes.ProductExpression) and 0 in arguments:
        return 0.0
    else:
        needed = arguments
    return math.nan if any(each != each for each in needed) else _apply(node, arguments)


def _apply(node: Any, arguments: list[Any]) -> Any:
    try:
        result = node._apply_operation(arguments)
    except (ValueError, ArithmeticError):
        return math.nan
    return math.nan if type(result) is complex else result


class _Evaluation(ExpressionValueVisitor):
    """Evaluates an expression at one point, with NaN for each part that is undefined."""

    def __init__(self, values: Mapping[int, float]) -> None:
        self._values, self._undefined = values, False

    def visit(self, node: Any, values: list[Any]) -> Any:
        result = operate(node, values) if self._undefined else _apply(node, values)
        if result != result:
            self._undefined = True
        return result

    def visiting_potential_leaf(self, node: Any) -> tuple[bool, Any]:
        if type(node) is float:
            return True, node
        if type(node) in native_types:
            return True, float(node) if isinstance(node, Real) else node
        if node.is_expression_type():
            return False, None
        if id(node) in self._values:
            return True, self._values[id(node)]
        value = float(pyo.value(node, exception=False))
        if value != value:
            self._undefined = True
        return True, value


class _ArrayEvaluation(_Evaluation):
    """Evaluates an expression on arrays of values, and raises an error if a part is undefined."""

    def visit(self, node: Any, values: list[Any]) -> Any:
        arrays = [type(each) is np.ndarray for each in values]
        if isinstance(node, _ARITHMETIC) or node.is_named_expression_type() or not any(arrays):
            return node._apply_operation(values)
        columns = (v.tolist() if a else repeat(v) for v, a in zip(values, arrays, strict=True))
        return np.array(list(map(node._apply_operation, zip(*columns, strict=False))), float)

    def visiting_potential_leaf(self, node: Any) -> tuple[bool, Any]:
        found = super().visiting_potential_leaf(node)
        if self._undefined:
            raise ValueError("a leaf has no value")
        return found
