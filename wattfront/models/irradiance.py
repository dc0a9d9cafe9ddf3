"""The distributions of g, the irradiance as a share of a solar plant's standard irradiance.

`Lognormal` and `Beta` have the same methods. A method with an argument `f` works on numbers and on
Pyomo expressions alike: `f` is the module, numpy or Pyomo, whose `exp` and `log` it uses.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront.models._algebra import Term


def positive(term: Term) -> Term:
    """Return `abs(term) + 1e-13`, for a positive `term` whose logarithm will be taken.

    Interval arithmetic overestimates a range, so it may reach below zero where the term itself
    never does. In this form the logarithm stays finite on intervals too.
    """
    return abs(term) + 1e-13


@dataclass(frozen=True)
class Lognormal:
    """An irradiance whose logarithm, in W/m², is normal with mean `mu` and deviation `sigma`."""

    mu: float
    sigma: float
    standard: float
    """The standard irradiance in W/m²."""

    def __str__(self) -> str:
        return f"mu {self.mu:g} and sigma {self.sigma:g}"

    @property
    def is_certain(self) -> bool:
        return self.sigma == 0

    @property
    def cuts(self) -> tuple[float, ...]:
        """The values of g at which to split an integral, so that its parts need fewer nodes."""
        return ()

    @property
    def _centre(self) -> float:
        return self.mu - math.log(self.standard)

    def quantile(self, probability: float) -> float:
        """Return the g below which the irradiance lies with this probability."""
        from scipy.special import ndtri

        return float(self.irradiance(0.0 if self.is_certain else ndtri(probability), np))

    def moment(self, order: int, end: float | Floats) -> Floats:
        """Return the integral of g^`order` times the density, from 0 to `end`."""
        from scipy.special import ndtr

        whole = math.exp(order * self._centre + (order * self.sigma) ** 2 / 2)
        with np.errstate(divide="ignore"):
            return np.asarray(whole * ndtr(self.coordinate(end, np) - order * self.sigma))

    def coordinate(self, g: Term, f: Any) -> Term:
        """Return z, the standard normal variable that corresponds to g. Integrals run over z."""
        return (f.log(g) - self._centre) / self.sigma

    def irradiance(self, z: Term, f: Any) -> Term:
        """Return the g that has the coordinate z."""
        return f.exp(self._centre + self.sigma * z)

    def density(self, z: Term, f: Any) -> Term:
        """Return the probability density of the coordinate z."""
        return f.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

    def draw(self, rng: np.random.Generator, samples: int) -> Floats:
        return rng.lognormal(self.mu, self.sigma, samples) / self.standard


@dataclass(frozen=True)
class Beta:
    """An irradiance from 0 to `most` that has a beta distribution. An `alpha` of 0 means no sun."""

    alpha: float
    beta: float
    most: float

    def __str__(self) -> str:
        return f"alpha {self.alpha:g} and beta {self.beta:g}"

    @property
    def is_certain(self) -> bool:
        return self.alpha == 0

    @property
    def cuts(self) -> tuple[float, ...]:
        # The density of z bends most at z = 0, and a rule has most of its nodes near its ends.
        return (self.most / 2,)

    def quantile(self, probability: float) -> float:
        from scipy.special import betaincinv

        if self.is_certain:
            return 0.0
        return self.most * float(betaincinv(self.alpha, self.beta, probability))

    def moment(self, order: int, end: float | Floats) -> Floats:
        from scipy.special import betainc, poch

        whole = self.most**order * poch(self.alpha, order) / poch(self.alpha + self.beta, order)
        share = np.minimum(end / self.most, 1.0)
        return np.asarray(whole * betainc(self.alpha + order, self.beta, share))

    def coordinate(self, g: Term, f: Any) -> Term:
        """Return z, the logit of g/`most`. Its density is smooth even if that of g is not."""
        return f.log(g) - f.log(positive(self.most - g))

    def irradiance(self, z: Term, f: Any) -> Term:
        return self.most / (1 + f.exp(-z))

    def density(self, z: Term, f: Any) -> Term:
        from scipy.special import betaln

        exponent = self.alpha * f.log(1 + f.exp(-z)) + self.beta * f.log(1 + f.exp(z))
        # The density is nowhere near exp(10). Saying so keeps intervals from overflowing.
        return f.exp(10 - abs(10 + exponent + float(betaln(self.alpha, self.beta))))

    def draw(self, rng: np.random.Generator, samples: int) -> Floats:
        if self.is_certain:
            return np.zeros(samples)
        return self.most * rng.beta(self.alpha, self.beta, samples)


Irradiance = Lognormal | Beta
