"""Wind farms under a chance constraint (Khenissi et al., 2024, equations 12 to 18)."""

import math

from pyomo.environ import ConcreteModel, Set, Var

from wattfront.models._algebra import measured_in, report, report_special
from wattfront.models.balance import add_generation
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.models.shortfall import WindShortfalls
from wattfront.scenarios import Scenario, WindFarm

_FARMS = Numbering(r"w|pw|wp|wind(power|farm)?", number_optional=True)
_WIND = TableStyle("Wind counted on", "stacked", (_FARMS,), bare_names=True, supplies="demand")


def usable_wind(farm: WindFarm) -> float:
    """Return the greatest w, in MW, with Pr(output < w) ≤ `farm.tolerance`.

    The output has a probability mass at zero (calm or storm) and one at the rated power. A
    tolerance below the first gives zero, and one that reaches the second gives the rated power.
    """
    # The output is at least w exactly when the speed lies between some v and the cut-out speed.
    # So v may rise until Pr(speed > v) has fallen to this:
    needed = 1 - farm.tolerance + _probability_above(farm, farm.cut_out)
    if needed <= _probability_above(farm, farm.rated_speed):
        return farm.rated_power
    if needed >= _probability_above(farm, farm.cut_in):
        return 0.0
    speed = farm.weibull_scale * (-math.log(needed)) ** (1 / farm.weibull_shape)
    return farm.rated_power * (speed - farm.cut_in) / (farm.rated_speed - farm.cut_in)


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `wind_power[farm, period]`: the MW counted on, from zero up to the usable wind."""
    if not scenario.wind:
        return
    usable = {farm.name: usable_wind(farm) for farm in scenario.wind}
    model.farms = Set(initialize=list(usable))
    model.wind_power = Var(model.farms, model.periods, bounds=lambda _, name, t: (0, usable[name]))
    add_generation(model, scenario.wind, model.wind_power)
    report(model, "wind", model.wind_power, _WIND)
    report_special(model, "wind", WindShortfalls(scenario.wind))
    measured_in(model, "MW", model.wind_power)


def _probability_above(farm: WindFarm, speed: float) -> float:
    """Return the Weibull probability of a wind faster than `speed` m/s."""
    try:
        return math.exp(-((speed / farm.weibull_scale) ** farm.weibull_shape))
    except OverflowError:
        return 0.0
