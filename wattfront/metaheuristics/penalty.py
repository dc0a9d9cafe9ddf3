"""The price penalty factor, which converts an objective such as emission into units of cost."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from wattfront._arrays import Floats
from wattfront.compiler import TOLERANCE, Problem
from wattfront.repair import search_space


def price_penalty_factor(problem: Problem, dispatch: Floats, row: int = 1) -> float | None:
    """Return the factor h of Suman and Sakthivel (section 2.1.3), or None if it is undefined.

    For each unit, take the ratio of the first objective to the objective with index `row`, both at
    full output. Units are loaded in rising order of that ratio, and h is the ratio of the unit that
    completes the demand.

    We apply the definition to a general model as follows. A variable counts as a unit if each of
    the two objectives has a named `Expression` that depends on that variable alone. The demand is
    the sum of these variables in the feasible full vector `dispatch`, so it includes losses. In a
    model with no such expressions, h is the ratio of the whole objectives with every searched
    variable at its upper bound.

    Some published emission curves are negative at full output. Those units are loaded first, and a
    negative h counts as undefined.
    """
    first, second = (
        _shares_at_upper_bound(problem.model.find_component(objective.name))
        for objective in (problem.objectives[0], problem.objectives[row])
    )
    units = [i for i, v in enumerate(problem.variables) if id(v) in first and second.get(id(v))]
    if units:
        keys = [id(problem.variables[unit]) for unit in units]
        ratios = np.array([first[key] / second[key] for key in keys])
        order = ratios.argsort(kind="stable")
        loaded = problem.structure.upper[units][order].cumsum()
        last = loaded.searchsorted(dispatch[units].sum() - TOLERANCE)
        factor = ratios[order][min(last, len(units) - 1)]
    else:
        with np.errstate(all="ignore"):
            totals = problem.evaluator.values(
                search_space(problem).expand(search_space(problem).upper[None])
            )[0]
            factor = abs(totals[0] / totals[row])
    return float(factor) if 0 < factor < np.inf else None


def _shares_at_upper_bound(objective: Any) -> dict[int, float]:
    """Return what each variable adds to `objective` at its upper bound, keyed by its `id`.

    A variable's share is the sum of the named expressions that depend on that variable alone.
    """
    shares: dict[int, float] = defaultdict(float)
    pending = [objective.expr]
    while pending:
        node = pending.pop()
        if not hasattr(node, "is_expression_type") or not node.is_expression_type():
            continue
        named = node.is_named_expression_type()
        variables = list(identify_variables(node, include_fixed=False)) if named else []
        if len(variables) == 1 and variables[0].has_ub():
            key = id(variables[0])
            # A curve that is undefined at full output has no share.
            with suppress(ArithmeticError, TypeError, ValueError):
                full = replace_expressions(node.expr, {key: variables[0].ub})
                shares[key] += float(pyo.value(full, exception=False))
        else:
            pending.extend(node.args)
    return shares
