"""Each hour's share of a total, found from the algebra of the model."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pyomo.core.expr import NegationExpression, SumExpression, identify_variables
from pyomo.environ import quicksum


def by_hour(total: Any, hours: Mapping[int, int]) -> dict[int, Any]:
    """Split a Pyomo sum into an expression for each hour, by the hours of its variables.

    `hours` maps the `id` of a variable to its hour. Return an empty dictionary if some term does
    not belong to exactly one hour.
    """
    terms, pending = defaultdict(list), [(1, total)]
    while pending:
        sign, term = pending.pop()
        own = {hours.get(id(variable), 0) for variable in identify_variables(term)}
        if len(own) == 1 and 0 not in own:
            terms[own.pop()].append(sign * term)
        elif isinstance(term, SumExpression):
            pending += ((sign, part) for part in term.args)
        elif isinstance(term, NegationExpression):
            pending.append((-sign, term.arg(0)))
        elif own and term.is_named_expression_type():
            pending.append((sign, term.expr))
        else:
            return {}
    return {hour: quicksum(parts) for hour, parts in terms.items()}
