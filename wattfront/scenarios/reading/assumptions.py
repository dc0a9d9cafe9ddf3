"""Tell the user what was assumed about a script, whose own formulas are never read."""

from collections.abc import Iterator

import numpy as np

from wattfront.errors import InputError
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.schema import Scenario

_POWERS = {"const": "", "linear": "*P", "quadratic": "*P^2", "cubic": "*P^3"}
_RIPPLE = "valve_amplitude*sin(valve_frequency*(p_min - P))"


def state_assumptions(scenario: Scenario, context: Context) -> None:
    """Note the formulas and constraints that will be solved, and the options that change them."""
    report = context.report
    start = "a script's own formulas are not read, so compare them with these. "
    report.note(report.source, start + " ".join(_curves(scenario)))
    report.note(report.source, " ".join(_constraints(scenario)))


def _polynomial(scenario: Scenario, quantity: str) -> str:
    """Return the formula of the cost or of an emission as text, with the terms that units have."""
    keys = {f"{quantity}_{term}": power for term, power in _POWERS.items()}
    terms = [key + power for key, power in keys.items() if _has(scenario, key)]
    if quantity != "cost" and _has(scenario, f"{quantity}_exp_scale"):
        terms.append(f"{quantity}_exp_scale*exp({quantity}_exp_rate*P)")
    return " + ".join(terms) or "0"


def _has(scenario: Scenario, key: str) -> bool:
    """Return whether any unit has a value other than zero for the field `key`."""
    return any(getattr(unit, key, None) for unit in scenario.units)


def _curves(scenario: Scenario) -> Iterator[str]:
    """Yield sentences that give the cost and each emission of a unit."""
    options, cost = (
        scenario.options,
        f"At P {scenario.measures.power}, a unit costs {_polynomial(scenario, 'cost')}",
    )
    if not any(unit.has_valve_points for unit in scenario.units):
        yield f"{cost}."
    elif not options.valve_points:
        yield f"{cost}; --set valve_points=true adds the ripple."
    elif options.signed_valve:
        yield f"{cost} + {_RIPPLE}; --set signed_valve=false takes the ripple's absolute value."
    else:
        yield (
            f"{cost} + abs({_RIPPLE}); --set signed_valve=true drops the abs, and "
            "--set valve_points=false the ripple."
        )
    stated = sorted(set().union(*(unit.model_fields_set for unit in scenario.units)))
    for quantity in (key.removesuffix("_linear") for key in stated if key.endswith("_linear")):
        if quantity != "cost":
            yield f"Its {quantity} is {_polynomial(scenario, quantity)}."


def _constraints(scenario: Scenario) -> Iterator[str]:
    """Yield sentences that say which units run, and what their outputs must meet."""
    if scenario.options.switching:
        yield "units may switch off, and then cost nothing; --set switching=off makes all run."
    else:
        yield "every unit runs in every period; --set switching=on lets units switch off."
    if scenario.losses and scenario.options.losses:
        losses = scenario.losses[0]
        formula = "P'*B*P" + " + B0'*P" * any(losses.b0 or ()) + " + B00" * bool(losses.b00)
        yield f"The outputs meet the demand and losses of {formula}; --losses none drops those."
    else:
        yield "The outputs meet the demand without losses; --losses gives a B matrix."
    if scenario.periods > 1 or scenario.options.switching:
        if not (_has(scenario, "ramp_up") or _has(scenario, "ramp_down")):
            yield "There are no ramp limits."
        if not (scenario.spinning_reserve or scenario.spinning_reserve_fraction):
            yield "No reserve is held; --set spinning_reserve_fraction=0.1 holds 10% of demand."


def check_own_demand(scenario: Scenario, context: Context) -> None:
    """Raise `InputError` if a file was read only in part and its units cannot meet its demand.

    A file is read only in part if it is a script with formulas, or if variables that may matter
    were left unread. Its author presumably solved the problem, so the fault is far more likely in
    wattfront's reading than in the data. The problem must therefore not be called infeasible.
    """
    parts = ["the script's own formulas"] * context.has_code + [context.unread]
    if not (unread := ", nor ".join(filter(None, parts))):
        return
    most = _delivered(scenario, [unit.p_max for unit in scenario.units])
    lowest = [0.0 if scenario.options.switching else unit.p_min for unit in scenario.units]
    least, slack = _delivered(scenario, lowest), 1e-6 * abs(most)
    for demand in (d for d in scenario.total_demand if not least - slack <= d <= most + slack):
        way = "--set switching=on lets units switch off"
        if demand > most:
            way = "if it has more generators, or data per unit, write one table of all units in MW"
        raise InputError(
            f"{context.report.source}: the units that were found deliver {least:g} to {most:g} "
            f"{context.power}, and cannot meet its demand of {demand:g} {context.power}. "
            "The file may mean another problem, "
            f"since wattfront did not read {unread}; {way}. To solve it as it is read, give that "
            f"demand as {option('demand')}."
        )


def _delivered(scenario: Scenario, outputs: list[float]) -> float:
    """Return the sum of `outputs`, one for each unit, less the transmission losses, in MW."""
    total = sum(outputs)
    for losses in scenario.losses if scenario.options.losses else ():
        total -= np.array(outputs) @ np.array(losses.b) @ outputs + losses.b00
        total -= np.dot(losses.b0, outputs) if losses.b0 else 0.0
    return float(total)
