"""Wind farms: their power curve, and their output if the wind speed has a Weibull distribution."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel, Set, exp

from wattfront._arrays import Floats
from wattfront.errors import InputError
from wattfront.models._algebra import Term
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.models.quadrature import SHARES, Rule, smallest_rule
from wattfront.models.renewables import add_plants
from wattfront.models.shortfall import CONFIDENCE, SAMPLES, Shortfall, ShortfallCheck
from wattfront.scenarios import Scenario, WindFarm
from wattfront.scenarios.parts import in_period

_FARMS = Numbering(r"w|pw|wp|p?w[stg]|pwind|wind(power|farm|turbine)?", number_optional=True)
_WIND = TableStyle("Wind counted on", "stacked", (_FARMS,), bare_names=True, supplies="demand")


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `wind_power[farm, period]`: the MW that are counted on from each farm."""
    if scenario.wind:
        model.farms = Set(initialize=[farm.name for farm in scenario.wind])
        add_plants(model, "wind", scenario.wind, model.farms, _WIND, available_wind)


def usable_wind(farm: WindFarm, period: int = 1) -> float:
    """Return the greatest w, in MW, with Pr(output < w) ≤ `farm.tolerance` in the given period.

    The output has a probability mass at zero (calm or storm) and one at the rated power. A
    tolerance below the first gives zero, and one that reaches the second gives the rated power.
    """
    output = available_wind(farm, period)
    if not isinstance(output, WeibullOutput) or farm.tolerance is None:
        raise InputError(f"the wind farm '{farm.name}' has no chance constraint")
    return output.usable(farm.tolerance)


def estimate_shortfalls(
    source: Scenario | ConcreteModel,
    wind: Mapping[str, float | Sequence[float]],
    *,
    seed: int = 0,
    samples: int = SAMPLES,
    confidence: float = CONFIDENCE,
) -> tuple[Shortfall, ...]:
    """Estimate the shortfall probability of each wind farm with a chance constraint, by period.

    `source` is a scenario or a model built from one; without such farms the result is empty.
    `wind` gives the MW counted on from each farm: a number, or a list with one for each period.
    """
    if samples < 1 or not 0 < confidence < 1:
        raise InputError("a Monte Carlo check needs samples ≥ 1 and a confidence between 0 and 1")
    scenario = getattr(source, "scenario", source)
    if not isinstance(scenario, Scenario):
        return ()
    farms = [farm for farm in scenario.wind if farm.is_uncertain]
    tolerances = {farm.name: farm.tolerance for farm in farms if farm.tolerance is not None}
    periods = range(1, scenario.periods + 1)
    outputs = {farm.name: [available_wind(farm, t) for t in periods] for farm in farms}
    check = ShortfallCheck("wind", outputs, tolerances, scenario.measures.power)
    return check.estimate(wind, seed, samples, confidence)


def available_wind(farm: Any, period: int) -> "float | WeibullOutput":
    """Return a farm's forecast for a period in MW, or else the distribution of its output."""
    if farm.forecast:
        return float(farm.forecast[period - 1])
    turbines = Turbines(farm.rated_power, farm.cut_in, farm.rated_speed, farm.cut_out)
    if farm.speed:
        return float(turbines.power(farm.speed[period - 1]))
    shape, scale = (in_period(each, period) for each in (farm.weibull_shape, farm.weibull_scale))
    return WeibullOutput(turbines, shape, scale)


@dataclass(frozen=True)
class Turbines:
    """A power curve that rises in a straight line from the cut-in speed to the rated speed."""

    rated_power: float
    cut_in: float
    rated_speed: float
    cut_out: float

    def power(self, speed: float | Floats) -> Floats:
        """Return the output in MW at a wind `speed` in m/s."""
        output = np.interp(speed, [self.cut_in, self.rated_speed], [0.0, self.rated_power])
        return np.where(speed > self.cut_out, 0.0, output)


@dataclass(frozen=True)
class WeibullOutput:
    """The `RandomOutput` of turbines in a wind whose speed has a Weibull distribution."""

    turbines: Turbines
    shape: float
    scale: float

    def greatest(self) -> float:
        return self.turbines.rated_power

    def usable(self, tolerance: float) -> float:
        """Return the usable wind of Khenissi et al. (2024), equations 12 to 18."""
        own = self.turbines
        # The output is at least w exactly when the speed lies between some v and the cut-out speed.
        # So v may rise until Pr(speed > v) has fallen to this:
        needed = 1 - tolerance + self._above(own.cut_out)
        if needed <= self._above(own.rated_speed):
            return own.rated_power
        if needed >= self._above(own.cut_in):
            return 0.0
        speed = self.scale * (-math.log(needed)) ** (1 / self.shape)
        return own.rated_power * (speed - own.cut_in) / (own.rated_speed - own.cut_in)

    def mean(self) -> float:
        own = self.turbines
        return own.rated_power * (float(self.exact_integral(1.0)) - self._above(own.cut_out))

    def shortfall(self, scheduled: Term) -> Term:
        """Return the integral of Pr(W < x) from 0 to `scheduled`.

        The output is below x in a storm, and also unless the wind reaches the speed that gives x.
        """
        own = self.turbines
        if not own.rated_power:
            return 0.0
        reached = self.integral(scheduled / own.rated_power, _rule(self), exp)
        return (1 + self._above(own.cut_out)) * scheduled - own.rated_power * reached

    def draw(self, rng: np.random.Generator, samples: int) -> Floats:
        return self.turbines.power(self.scale * rng.weibull(self.shape, samples))

    def integral(self, share: Term, rule: Rule, exp: Any) -> Term:
        """Return the integral of Pr(speed > v(s)) over s from 0 to `share`, by the given `rule`.

        v(s) is the wind speed at which the output is the share s of the rated power. `exp` is the
        function of Pyomo or of numpy, whichever suits `share`.
        """
        start, rise = self._ramp()
        return sum(
            weight * (share * exp(-((start + node * rise * share) ** self.shape)))
            for node, weight in rule
        )

    def exact_integral(self, share: float | Floats) -> Floats:
        """Return `integral` in its closed form, which needs the incomplete gamma function."""
        from scipy.special import gamma, gammainc

        (start, rise), order = self._ramp(), 1 / self.shape
        low, high = (
            gammainc(order, np.power(v, self.shape)) for v in (start, start + rise * share)
        )
        return np.asarray(gamma(1 + order) * (high - low) / rise)

    def _ramp(self) -> tuple[float, float]:
        """Return the cut-in speed and its distance from the rated speed, divided by `scale`."""
        own = self.turbines
        return own.cut_in / self.scale, (own.rated_speed - own.cut_in) / self.scale

    def _above(self, speed: float) -> float:
        """Return the probability of a wind faster than `speed` m/s."""
        try:
            return math.exp(-((speed / self.scale) ** self.shape))
        except OverflowError:
            return 0.0


@lru_cache(maxsize=1024)
def _rule(output: WeibullOutput) -> Rule:
    def errors(rule: Rule) -> Floats:
        return np.asarray(output.integral(SHARES, rule, np.exp) - output.exact_integral(SHARES))

    parameters = f"weibull_shape {output.shape:g} and weibull_scale {output.scale:g}"
    return smallest_rule(errors, parameters, gradings=(1, 2, 3))
