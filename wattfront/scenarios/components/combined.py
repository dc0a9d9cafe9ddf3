"""The price penalty factor, which adds the emission to the cost in the combined objective."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known
from wattfront.scenarios.parts import field

RATIOS = ("max-max", "min-max", "max-min", "min-min", "average")
"""The rules for a unit's ratio of cost to emission. In `min-max`, for example, the cost is taken at
the unit's least output and the emission at its greatest. `average` is the mean of the four."""

PER_UNIT = "-per-unit"
"""The ending of a rule that prices each unit's emission at that unit's own ratio."""

RULES = (*RATIOS, *(ratio + PER_UNIT for ratio in RATIOS))


def _standard_spelling(value: object) -> str:
    """Return a rule's name or a number in one spelling, so that equal factors hash equally."""
    word = "-".join(str(value).casefold().replace("/", " ").replace("_", " ").split())
    if word in RULES:
        return word
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise ValueError(
            f"expected a number of at least 0, or one of the rules {', '.join(RATIOS)}, which may "
            f"end in {PER_UNIT}; got '{str(value)[:40]}'"
        )
    return repr(abs(number))


class CombinedObjective(Component):
    """The component that prices the emission, so that it can be added to the cost."""

    component = ComponentSpec("combined", "wattfront.models.combined:add", stage="requirements")

    penalty_factor: Annotated[str, BeforeValidator(_standard_spelling)] | None = field(
        "$/E",
        "The price penalty factor H in `combined`, which is cost + H × emission. It is a number, "
        "or a rule such as `max-max`.",
        None,
    )


def why_not_combinable(scenario: Any) -> str | None:
    """Return the reason why a scenario can have no combined objective, or None if it can."""
    if scenario.market is not None:
        return "the combined objective adds emission to cost, but this scenario maximises profit"
    if not scenario.has_emission:
        return "the combined objective needs the objective 'emission', which this scenario lacks"
    return None


@check(CombinedObjective)
def _combinable(scenario: Any) -> Iterator[Fault]:
    """Refuse a `penalty_factor` unless the scenario has the objectives `cost` and `emission`."""
    is_readable = known(scenario.penalty_factor, scenario.market, scenario.units)
    if is_readable and scenario.penalty_factor and (reason := why_not_combinable(scenario)):
        yield Fault(("penalty_factor",), reason)
