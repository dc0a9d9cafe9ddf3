"""Seeded random Pyomo expressions, defined everywhere, over all the supported algebra."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

UNARY = [
    abs,
    pyo.sin,
    pyo.cos,
    pyo.tanh,
    pyo.atan,
    lambda a: -a,
    lambda a: a**2,
    lambda a: pyo.sin(a) ** 3,
    lambda a: pyo.exp(pyo.cos(a)),
    lambda a: pyo.log(1 + a**2),
    lambda a: pyo.log10(2 + pyo.sin(a)),
    lambda a: pyo.sqrt(1 + abs(a)),
    lambda a: (2 + pyo.cos(a)) ** -1.5,
    lambda a: 2 ** pyo.sin(a),
    lambda a: pyo.tan(pyo.sin(a)) + pyo.sinh(pyo.cos(a)) + pyo.cosh(pyo.sin(a)),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (2 + pyo.sin(b)),
    lambda a, b: (2 + pyo.sin(a)) ** pyo.cos(b),
    lambda a, b: MaxExpression((a, b)),
    lambda a, b: MinExpression((a, b)),
    lambda a, b: pyo.Expr_if(a <= 0.123, b, a),
    lambda a, b: pyo.Expr_if(pyo.inequality(-0.456, b, 0.789), a, 2.5),
]


def random_expression(rng, leaves, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.uniform(-1.5, 1.5) * leaves[rng.integers(len(leaves))] + rng.choice([0, 0.7])
    if rng.random() < 0.4:
        return UNARY[rng.integers(len(UNARY))](random_expression(rng, leaves, depth - 1))
    arguments = (random_expression(rng, leaves, depth - 1) for _ in range(2))
    return BINARY[rng.integers(len(BINARY))](*arguments)


def random_model(seed, variables=3, depth=4):
    rng = np.random.default_rng(seed)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(variables), bounds=(-2, 2))
    model.fixed = pyo.Var(initialize=1.1)
    model.fixed.fix()
    model.p = pyo.Param([0, 1], initialize={0: 0.6, 1: -1.3}, mutable=True)
    leaves = [*model.x.values(), *model.x.values(), model.fixed, *model.p.values()]
    model.named = pyo.Expression(expr=random_expression(rng, leaves, 2))
    leaves.append(model.named)

    def expression():
        return model.x[0] + random_expression(rng, leaves, depth)

    model.first = pyo.Objective(expr=expression())
    model.second = pyo.Objective(expr=expression(), sense=pyo.maximize)
    model.ranged = pyo.Constraint(expr=pyo.inequality(-5, expression(), 5 + model.p[0]))
    model.above = pyo.Constraint(expr=expression() >= -3)
    return model
