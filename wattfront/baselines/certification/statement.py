"""Translate a Pyomo model into the `problem` of a certificate, without rearranging it."""

import math
from typing import Any

import pyomo.core.expr as nodes
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from wattfront.certificates import limits
from wattfront.certificates.expansion import NotCoveredError
from wattfront.certificates.format import FUNCTIONS
from wattfront.compiler import Problem

_OPERATIONS = (
    (nodes.SumExpression, "+"),
    (nodes.NegationExpression, "-"),
    (nodes.ProductExpression, "*"),
    (nodes.DivisionExpression, "/"),
    (nodes.PowExpression, "^"),
    (nodes.EqualityExpression, "=="),
    (nodes.Expr_ifExpression, "if"),
    (MaxExpression, "max"),
    (MinExpression, "min"),
)


def state(problem: Problem) -> dict[str, Any]:
    """Return a problem as JSON data. Parameters and fixed variables appear as their values."""
    columns = {id(variable): i for i, variable in enumerate(problem.variables)}

    def body(name: str, expression: Any) -> Any:
        try:
            return _walk(expression, columns, 0)
        except NotCoveredError as error:
            raise NotCoveredError(f"{name}: {error}, so no certificate covers it") from None

    def constraint(row: Any) -> dict[str, Any]:
        lower, expression, upper = row.to_bounded_expression(evaluate_bounds=True)
        return {"name": row.name, **_limits(lower, upper), "body": body(row.name, expression)}

    return {
        "name": problem.name,
        "variables": [
            {"name": v.name, **_limits(*v.bounds), "integer": bool(v.is_integer())}
            for v in problem.variables
        ],
        "objectives": [
            {
                "name": objective.name,
                "sense": "minimize" if objective.sign == 1 else "maximize",
                "body": body(objective.name, problem.model.model().find_component(objective.name)),
            }
            for objective in problem.objectives
        ],
        "constraints": [constraint(row) for row in problem.constraints],
    }


def _limits(lower: float | None, upper: float | None) -> dict[str, float | None]:
    """Return a lower and an upper limit as JSON data, with None for one that is infinite."""
    ends = {"lower": lower, "upper": upper}
    return {key: None if v is None or math.isinf(v) else float(v) for key, v in ends.items()}


def _walk(node: Any, columns: dict[int, int], depth: int) -> Any:
    """Return a Pyomo expression as nested lists, or as a number if it is constant.

    `columns` maps the id of each free variable to its index. For example, `sin(x)` becomes `["sin",
    ["x", 0]]` if x has the index 0.
    """
    if id(node) in columns:
        return ["x", columns[id(node)]]
    if type(node) in nodes.numvalue.native_types or not node.is_expression_type():
        return float(pyo.value(node))
    if depth >= limits.MAX_DEPTH // 2:  # One level here may become two in the certificate.
        raise NotCoveredError(f"it is nested more than {depth} levels deep")
    if node.is_named_expression_type():
        return _walk(node.expr, columns, depth + 1)
    if isinstance(node, nodes.Expr_ifExpression):
        condition = _walk(node.arg(0), columns, depth + 1)
        if isinstance(condition, float):  # The other branch may be undefined.
            return _walk(node.arg(1 if condition else 2), columns, depth + 1)
    arguments = [_walk(argument, columns, depth + 1) for argument in node.args]
    if all(isinstance(argument, float) for argument in arguments):
        return float(node._apply_operation(arguments))
    return _operation(node, arguments)


def _operation(node: Any, arguments: list[Any]) -> Any:
    """Return the JSON of one Pyomo operation, given the JSON of its arguments."""
    if isinstance(node, nodes.InequalityExpression):
        return ["<" if node.strict else "<=", *arguments]
    if isinstance(node, nodes.RangedExpression):
        first, second = ("<" if strict else "<=" for strict in node.strict)
        return ["*", [first, *arguments[:2]], [second, *arguments[1:]]]
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in FUNCTIONS:
        return [node.getname(), *arguments]
    for kind, operation in _OPERATIONS:
        if isinstance(node, kind):
            return (
                _paired(operation, arguments)
                if operation in ("min", "max")
                else [operation, *arguments]
            )
    raise NotCoveredError(f"it uses '{node.getname()}'")


def _paired(operation: str, arguments: list[Any]) -> Any:
    """Write the `min` or `max` of any number of arguments as nested operations on two."""
    if (half := len(arguments) // 2) == 0:
        return arguments[0]
    return [operation, _paired(operation, arguments[:half]), _paired(operation, arguments[half:])]
