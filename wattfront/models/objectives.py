"""The objectives: each is the sum of the terms that the components have given it."""

from collections.abc import Iterable

from pyomo.environ import ConcreteModel, Expression, Objective, maximize, quicksum

from wattfront.errors import InputError
from wattfront.models._algebra import Term, measured_in, report
from wattfront.models.outputs import TableStyle


def add_to_total(
    model: ConcreteModel,
    name: str,
    terms: Iterable[Term],
    measure: str,
    *,
    on_request: bool = False,
) -> None:
    """Count `terms` toward `cost`, `revenue`, or an objective to minimise such as `emission`.

    `measure` is what the total counts, such as `$` or `ton`. The first terms create the total.
    An objective `on_request` is evaluated at every point, but is optimised only if a caller names
    it. So it does not add an axis to every front.
    """
    model.ledger.totals.setdefault(name, []).extend(terms)
    if on_request:
        model.outputs.on_request.add(name)
    # Papers give a rate for one period, and an amount for several.
    model.outputs.units[name] = f"{measure}/h" if len(model.periods) == 1 else measure


def add_objectives(model: ConcreteModel) -> None:
    """Add `cost`, or `profit` if there is revenue, and then each other total as an objective."""
    totals = {name: quicksum(terms) for name, terms in model.ledger.totals.items()}
    if "revenue" in totals:
        _maximize_profit(model, totals.pop("revenue"), totals.pop("cost"))
    for name, total in totals.items():
        if hasattr(model, name):
            raise InputError(f"{model.name}: the model uses the name '{name}' for something else")
        model.add_component(name, Objective(expr=total))


def _maximize_profit(model: ConcreteModel, revenue: Term, cost: Term) -> None:
    """Add the objective `profit`, which is `revenue` minus `cost`.

    `cost` becomes an expression. A user can add to `model.cost.expr` just as if it were the
    objective.
    """
    model.revenue = Expression(expr=revenue)
    model.cost = Expression(expr=cost)
    model.profit = Objective(expr=model.revenue - model.cost, sense=maximize)
    report(model, "cost", model.cost, TableStyle("Cost"))
    report(model, "revenue", model.revenue, TableStyle("Revenue"))
    measured_in(model, model.outputs.units["cost"], model.profit)
