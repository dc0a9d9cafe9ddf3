"""SCIP as a second opinion: any Pyomo model, translated term by term and solved globally."""

import math
from dataclasses import dataclass

import pyscipopt as scip
from pyomo.core import expr as nodes
from pyomo.environ import Constraint, Objective, Var, value

_FUNCTIONS = {
    "abs": abs,
    "sin": scip.sin,
    "cos": scip.cos,
    "exp": scip.exp,
    "log": scip.log,
    "sqrt": scip.sqrt,
}
_STATUSES = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}


@dataclass(frozen=True)
class ScipResult:
    value: float | None  # in the objective's own sense; None if no point was found
    bound: float
    status: str  # optimal (within the gap), infeasible, or SCIP's own word, such as timelimit
    seconds: float  # of solving, without the translation
    values: dict  # variable name to value at the best point


def solve_with_scip(
    model,
    objective=None,
    cap=None,
    gap=1e-7,
    time_limit=60,
    tolerance=1e-7,
    cpu_clock=False,
    at=None,
):
    """Optimise the active objective named `objective`, or the first other than `emission`.

    `cap` holds the other objective to that value or better. `tolerance` is SCIP's feasibility
    tolerance, which is relative for linear constraints. `cpu_clock` counts processor time.
    `at` holds the variables to these values, by name.
    """
    solver = scip.Model()
    solver.hideOutput()
    solver.setParams({"limits/gap": gap, "limits/time": time_limit, "numerics/feastol": tolerance})
    solver.setParam("timing/clocktype", 1 if cpu_clock else 2)
    free = [each for each in model.component_data_objects(Var) if not each.fixed]
    columns = {
        id(each): solver.addVar(lb=each.lb, ub=each.ub, vtype="I" if each.is_integer() else "C")
        for each in free
    }

    for each in free if at else ():
        solver.fixVar(columns[id(each)], at[each.name])

    def constrain(body, lower, upper):
        solver.addCons(scip.ExprCons(scip.Expr() + body, lhs=lower, rhs=upper))

    for row in model.component_data_objects(Constraint, active=True):
        if row.lb is not None or row.ub is not None:
            constrain(_translate(row.body, columns), row.lb, row.ub)

    goals = {each.name: each for each in model.component_data_objects(Objective, active=True)}
    goal = goals.pop(objective or min(goals, key=lambda name: name == "emission"))
    if cap is not None:
        (other,) = goals.values()
        limits = (None, cap) if other.is_minimizing() else (cap, None)
        constrain(_translate(other.expr, columns), *limits)
    # SCIP takes only a linear objective.
    sign, level = int(goal.sense), solver.addVar(lb=None)
    constrain(sign * _translate(goal.expr, columns) - level, None, 0)
    solver.setObjective(level)

    solver.optimize()
    found = solver.getNSols() > 0
    return ScipResult(
        value=sign * solver.getObjVal() if found else None,
        bound=sign * solver.getDualbound(),
        status=_STATUSES.get(solver.getStatus(), solver.getStatus()),
        seconds=solver.getSolvingTime(),
        values={each.name: solver.getVal(columns[id(each)]) for each in free} if found else {},
    )


def _translate(node, columns):
    # Pyomo calls `0 * x` fixed, but cannot evaluate it while x has no value.
    is_fixed = isinstance(node, int | float) or node.is_fixed()
    if is_fixed and (number := value(node, exception=False)) is not None:
        return float(number)
    if node.is_variable_type():
        return columns[id(node)]
    args = [_translate(arg, columns) for arg in node.args]
    if node.is_named_expression_type():
        return args[0]
    if isinstance(node, nodes.SumExpression):
        return sum(args)
    if isinstance(node, nodes.ProductExpression):
        return args[0] * args[1]
    if isinstance(node, nodes.DivisionExpression):
        return args[0] / args[1]
    if isinstance(node, nodes.NegationExpression):
        return -args[0]
    if isinstance(node, nodes.PowExpression):
        base, exponent = args
        if isinstance(exponent, float):
            return base**exponent
        return scip.exp(exponent * (math.log(base) if isinstance(base, float) else scip.log(base)))
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()](args[0])
    raise NotImplementedError(f"SCIP has no counterpart of {node}")
