"""The combined objective, cost + H × emission, and the rules for its price penalty factor H."""

import warnings
from collections.abc import Sequence
from itertools import accumulate, product
from statistics import fmean

from pyomo.environ import ConcreteModel, Expression, Objective, quicksum

from wattfront.errors import InputError, WattfrontWarning
from wattfront.models._algebra import measured_in, report, report_labels
from wattfront.models.outputs import TableStyle
from wattfront.models.thermal import emission, fuel_cost
from wattfront.scenarios import Scenario, ThermalUnit
from wattfront.scenarios.components.combined import PER_UNIT, RULES, why_not_combinable
from wattfront.scenarios.fields import tables
from wattfront.tolerances import FEASIBILITY

COMBINED = "combined"
USUAL_RULE = "max-max"

_HEADINGS = r"(combined|ceed|ceeld)(costs?|objective)?"
_TOTAL_COST = r"total(operating|operation)?costs?"
"""Papers that minimise the combined objective call it the total cost. Others mean the fuel cost."""


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the expression `penalty_factor`, if the scenario gives a number or a rule for it."""
    if scenario.penalty_factor is not None:
        _add_factor(model, scenario, scenario.penalty_factor)


def add_combined_total(model: ConcreteModel) -> None:
    """Add and report `combined`, cost + H × emission, if the model has a penalty factor H.

    The model's objectives must exist already. `combined` is only an expression until
    `with_combined_objective` makes it an objective, so a front stays a front of cost and emission.
    """
    if (factor := model.component("penalty_factor")) is None:
        return
    if factor.is_indexed():
        priced = quicksum(
            factor[(name, t) if factor.dim() == 2 else t] * emitted
            for (name, t), emitted in model.unit_emission.items()
        )
    else:
        priced = factor * model.emission
    model.combined = Expression(expr=model.cost + priced)
    report(model, COMBINED, model.combined, TableStyle("Combined"))
    measured_in(model, model.outputs.units["cost"], model.combined)
    model.outputs.totals = {COMBINED: _HEADINGS} | model.outputs.totals


def has_combined_total(model: ConcreteModel) -> bool:
    """Return whether `model` was built from a scenario that has a price penalty factor."""
    scenario = getattr(model, "scenario", None)
    return isinstance(scenario, Scenario) and scenario.penalty_factor is not None


def factor_of(model: ConcreteModel) -> str:
    """Return the price penalty factor of a model that has one, as text such as "10 $/lb"."""
    values = [float(each()) for each in model.penalty_factor.values()]
    return factor_text(values, model.outputs.units["penalty_factor"])


def factor_with_origin(model: ConcreteModel) -> str:
    """Return a model's price penalty factor as text, with the rule that gave it, if any.

    An example is "10 $/lb, by the rule max-max". Return "" if the model has no factor.
    """
    scenario = getattr(model, "scenario", None)
    if not isinstance(scenario, Scenario) or COMBINED not in model.outputs.totals:
        return ""
    if (given := scenario.penalty_factor) is None:
        return f"{factor_of(model)}, by the rule {USUAL_RULE}, since no factor was given"
    return factor_of(model) + f", by the rule {given}" * (given in RULES)


def factor_text(values: Sequence[float], unit: str) -> str:
    """Return a factor and its unit as text: "10 $/lb", or "8 to 12 $/lb" if the values differ."""
    return " to ".join(dict.fromkeys(f"{end(values):.8g}" for end in (min, max))) + f" {unit}"


def with_combined_objective(model: ConcreteModel) -> ConcreteModel:
    """Return a copy of a scenario's model in which `combined` is one more objective.

    If the scenario has no factor, the usual rule is applied, and a warning says so.
    """
    if not isinstance(scenario := getattr(model, "scenario", None), Scenario):
        raise InputError(
            f"{model.name}: only the model of a scenario has the objective {COMBINED}; "
            "in a model of your own, declare it as an Objective"
        )
    if reason := why_not_combinable(scenario):
        raise InputError(f"{scenario.name}: {reason}")
    model = model.clone()
    if scenario.penalty_factor is None:
        _add_factor(model, scenario, USUAL_RULE)
        add_combined_total(model)
        warnings.warn(
            f"{scenario.name} has no penalty_factor, so the rule {USUAL_RULE} is used. It gives "
            f"{factor_of(model)}. Choose a number or another rule with --set penalty_factor=H.",
            WattfrontWarning,
            stacklevel=2,
        )
    total = model.combined.expr
    model.del_component(COMBINED)
    model.combined = Objective(expr=total)
    del model.outputs.tables[COMBINED]
    model.outputs.totals[COMBINED] = f"{_HEADINGS}|{_TOTAL_COST}"
    return model


def _add_factor(model: ConcreteModel, scenario: Scenario, given: str) -> None:
    """Add `penalty_factor` to the model and to its results. `given` is a number or a rule's name.

    If all the factors are equal, it has no index. Otherwise it is indexed by unit and period under
    a per-unit rule, and by period under any other rule.
    """
    for name in (COMBINED, "penalty_factor", "penalty_rule"):
        if hasattr(model, name):
            raise InputError(f"{model.name}: the model uses the name '{name}' for something else")
    if given not in RULES:
        factors = [float(given)]
    elif given.endswith(PER_UNIT):
        factors = [ratio or 0.0 for ratio in _ratios(scenario, given)]
    else:
        ratios = _ratios(scenario, given)
        factors = [_at_demand(scenario, ratios, demand) for demand in scenario.total_demand]
    if min(factors) < 0:
        raise _no_rule(scenario, given, "a unit's cost or emission is negative at its limit")
    if len(set(factors)) == 1:
        model.penalty_factor = Expression(expr=factors[0])
    elif given.endswith(PER_UNIT):
        own = dict(zip(model.units, factors, strict=True))
        model.penalty_factor = Expression(model.units, model.periods, rule=lambda m, u, t: own[u])
    else:
        model.penalty_factor = Expression(model.periods, rule=lambda m, t: factors[t - 1])
    report(model, "penalty_factor", model.penalty_factor, TableStyle("Price penalty factor"))
    measures = scenario.measures
    measured_in(model, f"{measures.currency}/{measures.emission}", model.penalty_factor)
    if given in RULES:
        model.penalty_rule = Expression(expr=0)
        report_labels(
            model, "penalty_rule", model.penalty_rule, [given], TableStyle("Penalty rule")
        )


def _ratios(scenario: Scenario, rule: str) -> list[float | None]:
    """Return each unit's ratio of cost to emission under `rule`, or None if it emits nothing."""
    others = (getattr(scenario, table) for table in tables(type(scenario)) if table != "units")
    if any(getattr(row, "has_emission", False) for rows in others for row in rows):
        raise _no_rule(scenario, rule, "some of its emission curves are not those of thermal units")
    if scenario.fuels or scenario.cost_points:
        raise _no_rule(scenario, rule, "some of its units have several fuels or piecewise costs")
    kind = rule.removesuffix(PER_UNIT)
    ends = list(product(("min", "max"), repeat=2)) if kind == "average" else [kind.split("-")]

    def ratio(unit: ThermalUnit, cost_at: str, emission_at: str) -> float:
        output = {"min": unit.p_min, "max": unit.p_max}
        if not (emitted := emission(unit, output[emission_at])):
            raise _no_rule(scenario, rule, f"{unit.name} emits nothing at its p_{emission_at}")
        return float(fuel_cost(unit, output[cost_at], scenario.options) / emitted)

    return [
        fmean(ratio(unit, *pair) for pair in ends) if unit.has_emission else None
        for unit in scenario.units
    ]


def _at_demand(scenario: Scenario, ratios: list[float | None], demand: float) -> float:
    """Return the ratio of the unit that completes `demand` (Suman and Sakthivel, section 2.1.3).

    The units that emit are loaded to their greatest outputs, in rising order of their ratios. If
    they cannot meet the demand alone, the greatest ratio is returned.
    """
    pairs = zip(ratios, scenario.units, strict=True)
    order = sorted((ratio, unit.p_max) for ratio, unit in pairs if ratio is not None)
    loaded = zip(order, accumulate(capacity for _, capacity in order), strict=True)
    return next((own for (own, _), total in loaded if total >= demand - FEASIBILITY), order[-1][0])


def _no_rule(scenario: Scenario, rule: str, reason: str) -> InputError:
    return InputError(
        f"{scenario.name}: the rule {rule} gives no price penalty factor, because {reason}. "
        "Give a number instead, as in --set penalty_factor=10."
    )
