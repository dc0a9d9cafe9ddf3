"""Solar plants: their power curve, and their output under a lognormal or a beta irradiance.

The power curve and the lognormal model follow Biswas, Suganthan and Amaratunga (2017).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import ConcreteModel, Set

from wattfront._arrays import Floats
from wattfront.models._algebra import Term
from wattfront.models.irradiance import Beta, Irradiance, Lognormal, positive
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.models.quadrature import NEGLIGIBLE, SHARES, Rule, smallest_rule
from wattfront.models.renewables import add_plants
from wattfront.scenarios import Scenario
from wattfront.scenarios.parts import in_period

_PLANTS = Numbering(r"s|ss|pss|p?pv|spv|p?solar(pv|power|plant)?", number_optional=True)
_SOLAR = TableStyle("Solar counted on", "stacked", (_PLANTS,), bare_names=True, supplies="demand")

_MARGIN = 2e-9
"""The share of the greatest schedule by which an integral's limits stay away from zero and from
that greatest schedule. Without this margin, the logarithm of zero would be taken."""


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `solar_power[plant, period]`: the MW that are counted on from each solar plant."""
    if scenario.solar:
        model.solar_plants = Set(initialize=[plant.name for plant in scenario.solar])
        available = partial(available_sun, capped=scenario.options.solar_cap)
        add_plants(model, "solar", scenario.solar, model.solar_plants, _SOLAR, available)


def available_sun(plant: Any, period: int, capped: bool = True) -> "float | SolarOutput":
    """Return a plant's forecast for a period in MW, or else the distribution of its output."""
    if plant.forecast:
        return float(plant.forecast[period - 1])
    standard = plant.standard_irradiance
    panels = Panels(plant.rated_power, plant.knee_irradiance / standard, capped)
    if plant.irradiance:
        return float(panels.power(plant.irradiance[period - 1] / standard))
    if plant.mu is not None:
        mu, sigma = in_period(plant.mu, period), in_period(plant.sigma, period)
        return SolarOutput(panels, Lognormal(mu, sigma, standard))
    alpha, beta = in_period(plant.alpha, period), in_period(plant.beta, period)
    return SolarOutput(panels, Beta(alpha, beta, (plant.max_irradiance or standard) / standard))


@dataclass(frozen=True)
class Panels:
    """A power curve in g, the irradiance as a share of the standard irradiance.

    The output is the rated power times g²/knee below the knee, and times g from there on. If
    `capped` is set, it never exceeds the rated power.
    """

    rated_power: float
    knee: float
    capped: bool

    def power(self, g: float | Floats) -> Floats:
        """Return the output in MW."""
        share = g * np.minimum(g / self.knee, 1.0) if self.knee else g
        return np.asarray(self.rated_power * (np.minimum(share, 1.0) if self.capped else share))

    def branches(self, cuts: Iterable[float] = ()) -> list["_Branch"]:
        """Return the parts of the curve up to the rated power, cut at the knee and at `cuts`."""
        ends = sorted({0.0, self.knee, 1.0, *(cut for cut in cuts if cut < 1)})
        return [
            _Branch(low, high, 1 / self.knee, 2) if low < self.knee else _Branch(low, high, 1.0, 1)
            for low, high in pairwise(ends)
        ]


class _Branch(NamedTuple):
    """A range of g in which the output is the share `factor` × g^`exponent` of the rated power."""

    low: float
    high: float
    factor: float
    exponent: int

    def share(self, g: Term) -> Term:
        return self.factor * g**self.exponent

    def irradiance(self, share: Term) -> Term:
        """Return the g at which this branch, if it were extended, would give `share`."""
        return (share / self.factor) ** (1 / self.exponent)

    def expectation(self, sun: Irradiance, end: float | Floats) -> Floats:
        """Return the integral of the share times the density of g, from `low` to `end`."""
        moments = sun.moment(self.exponent, end) - sun.moment(self.exponent, self.low)
        return self.factor * moments


@dataclass(frozen=True)
class SolarOutput:
    """The `RandomOutput` of panels under a random irradiance."""

    panels: Panels
    sun: Irradiance

    def greatest(self) -> float:
        return self.usable(1.0)

    def usable(self, tolerance: float) -> float:
        return float(self.panels.power(min(self.sun.quantile(tolerance), 1.0)))

    def mean(self) -> float:
        panels, sun = self.panels, self.sun
        if sun.is_certain:
            return float(panels.power(sun.quantile(1.0)))
        order = 0 if panels.capped else 1
        beyond = sun.moment(order, math.inf) - sun.moment(order, 1.0)
        below = sum(branch.expectation(sun, branch.high) for branch in panels.branches())
        return panels.rated_power * float(below + beyond)

    def shortfall(self, scheduled: Term) -> Term:
        """Return the integral of (`scheduled` - output) over the irradiances that give less.

        Each branch of the power curve has an integral of its own.
        """
        rated = self.panels.rated_power
        if self.sun.is_certain or not rated:
            return 0.0  # A certain output is the most that can be scheduled.
        share, top = scheduled / rated, self.greatest() / rated
        branches = self.panels.branches(self.sun.cuts)
        integrals = (_Integral.of(branch, self.sun, top) for branch in branches)
        return rated * sum(each.value(share, _rule(each), pyo) for each in integrals)

    def draw(self, rng: np.random.Generator, samples: int) -> Floats:
        return self.panels.power(self.sun.draw(rng, samples))


@dataclass(frozen=True)
class _Integral:
    """The part of the expected shortfall that arises on one branch of the power curve.

    The integral runs from the output `least` up to the schedule, but not beyond the output `most`.
    These outputs and the result are shares of the rated power. The variable of integration is the z
    of `sun.coordinate`, in which the density is smooth and has one peak.
    """

    branch: _Branch
    sun: Irradiance
    top: float
    """The greatest share of the rated power that can be scheduled."""
    least: float
    most: float

    @classmethod
    def of(cls, branch: _Branch, sun: Irradiance, top: float) -> "_Integral":
        """Return the integral over a branch, less the tails that add a negligible shortfall."""
        low = max(branch.low, sun.quantile(NEGLIGIBLE / 2))
        high = min(branch.high, sun.quantile(1 - NEGLIGIBLE / 2))
        least = max(branch.share(low), _MARGIN * top)
        return cls(branch, sun, top, least, min(branch.share(high), (1 - _MARGIN) * top))

    def value(self, share: Term, rule: Rule, f: Any) -> Term:
        """Return the quadrature at a scheduled `share`. `f` is Pyomo or numpy, whichever suits."""
        branch, sun, least, most = self.branch, self.sun, self.least, self.most
        # Much of the mass may lie at irradiances that give next to nothing.
        dark = np.clip(branch.irradiance(positive(_MARGIN * self.top)), branch.low, branch.high)
        total = float(sun.moment(0, dark) - sun.moment(0, branch.low)) * share
        if least >= most:
            return total
        # This is the share, held between `least` and `most`.
        limit = (abs(share - least) - abs(share - most) + least + most) / 2
        start = float(sun.coordinate(branch.irradiance(positive(least)), np))
        length = sun.coordinate(branch.irradiance(positive(limit)), f) - start
        for node, weight in rule:
            z = start + node * length
            missing = share - branch.share(sun.irradiance(z, f))
            total = total + weight * (length * missing * sun.density(z, f))
        return total

    def exact(self, share: Floats) -> Floats:
        """Return the closed form of the integral over the whole branch, including its tails."""
        branch, sun = self.branch, self.sun
        end = np.clip(branch.irradiance(share), branch.low, branch.high)
        mass = sun.moment(0, end) - sun.moment(0, branch.low)
        return share * mass - branch.expectation(sun, end)


@lru_cache(maxsize=1024)
def _rule(integral: _Integral) -> Rule:
    shares = SHARES * integral.top
    if integral.least < integral.most:
        shares = np.r_[shares, np.geomspace(integral.least, integral.most, 257)]
    exact = integral.exact(shares)
    return smallest_rule(lambda rule: integral.value(shares, rule, np) - exact, str(integral.sun))
