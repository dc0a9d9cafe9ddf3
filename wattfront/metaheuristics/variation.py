"""Crossover and mutation on whole populations. Arrays are (rows, variables).

Results may leave the bounds: `Search.evaluate` clips them, which is also what lets a search
put a unit exactly on its limit.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from wattfront._arrays import Floats, Ints
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import others, tournament

Crossover = Annotated[
    Literal["sbx", "arithmetic", "blend"], Field(description="crossover operator")
]
Mutation = Annotated[Literal["polynomial", "nonuniform"], Field(description="mutation operator")]
CrossoverRate = Annotated[float, Field(ge=0, le=1, description="chance that a pair is crossed")]
MutationRate = Annotated[
    float | None,
    Field(ge=0, le=1, description="chance that a variable mutates; if unset, 0.5 / variables"),
]
CrossoverIndex = Annotated[float, Field(ge=0, description="SBX's distribution index")]
MutationIndex = Annotated[float, Field(ge=0, description="polynomial distribution index")]
MutationShape = Annotated[float, Field(ge=0, description="how fast non-uniform mutation narrows")]
DifferenceWeight = Annotated[float, Field(gt=0, le=2, description="F, the difference's weight")]
MixRate = Annotated[
    float, Field(ge=0, le=1, description="CR, chance that a variable is taken from the mutant")
]


def sbx(rng: Generator, first: Floats, second: Floats, index: float) -> tuple[Floats, Floats]:
    """Return two children of each pair by simulated binary crossover (Deb and Agrawal, 1995).

    As in NSGA-II, each variable is crossed with chance 1/2, and its two new values go to either
    child with equal chance.
    """
    draws = rng.random(first.size)
    crossed = np.flatnonzero(draws < 0.5)
    uniform = rng.random(len(crossed))
    odds = np.where(uniform <= 0.5, 2.0 * uniform, 0.5 / (1.0 - uniform))
    spread = np.ones(first.size)
    spread[crossed] = np.copysign(odds ** (1.0 / (index + 1.0)), draws[crossed] - 0.25)
    shift = (0.5 - 0.5 * spread.reshape(first.shape)) * (second - first)
    return first + shift, second - shift


def arithmetic(rng: Generator, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return two children of each pair that are weighted means of their parents.

    Each pair draws one random weight (Khenissi et al., 2024, equation 2).
    """
    shift = rng.random((len(first), 1)) * (second - first)
    return first + shift, second - shift


def blend(rng: Generator, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return two children of each pair by blend crossover (BLX-0.5).

    Each variable is drawn uniformly from the interval between the parents' values, widened by half
    its length on each side.
    """
    one, two = first + rng.uniform(-0.5, 1.5, (2, *first.shape)) * (second - first)
    return one, two


def polynomial(
    rng: Generator, x: Floats, lower: Floats, upper: Floats, rate: float, index: float
) -> Floats:
    """Mutate each variable with chance `rate`, by polynomial mutation (Deb and Goyal, 1996)."""
    rows, columns = _sites(rng, x, rate)
    signed = rng.uniform(-1.0, 1.0, len(rows))
    step = np.copysign(1.0 - np.abs(signed) ** (1.0 / (index + 1.0)), signed)
    mutant = x.copy()
    mutant[rows, columns] += step * (upper - lower)[columns]
    return mutant


def nonuniform(
    rng: Generator, x: Floats, lower: Floats, upper: Floats, rate: float, reach: float
) -> Floats:
    """Mutate each variable with chance `rate`, by non-uniform mutation.

    The variable moves toward its lower or upper bound, chosen at random. It covers the share `1 - r
    ** reach` of the distance, where r is uniform on [0, 1]. The caller sets `reach` to `(1 -
    elapsed) ** shape`, so that steps shrink as the budget is spent.

    Equation 3 of Khenissi et al. (2024) prints the power as a product, and the distance to the
    upper bound as the whole range. We use the operator's usual form.
    """
    rows, columns = _sites(rng, x, rate)
    bound = np.where(rng.random(len(rows)) < 0.5, lower[columns], upper[columns])
    mutant = x.copy()
    mutant[rows, columns] += (bound - x[rows, columns]) * (1.0 - rng.random(len(rows)) ** reach)
    return mutant


def chance_of_mutation(rate: float | None, variables: int) -> float:
    """Return `rate`, or 0.5 / variables if it is None.

    This default is half the usual one, because the repair also moves variables.
    """
    return 0.5 / variables if rate is None else rate


def whole_steps(x: Floats, mutant: Floats, integers: Ints) -> Floats:
    """Return `mutant` with every change to an integer variable lengthened to at least 1.

    `x` holds the vectors before mutation, and `integers` the columns of the integer variables.
    """
    if not len(integers):
        return mutant
    step = (mutant - x)[:, integers]
    lengthened = mutant.copy()
    lengthened[:, integers] = x[:, integers] + np.sign(step) * np.maximum(np.abs(step), 1.0)
    return lengthened


def _sites(rng: Generator, x: Floats, rate: float) -> tuple[Ints, Ints]:
    """Choose each entry of `x` with chance `rate`, and return the chosen rows and columns."""
    return np.divmod(rng.choice(x.size, rng.binomial(x.size, rate), replace=False), x.shape[1])


def differential(rng: Generator, x: Floats, weight: float, mix_rate: float) -> Floats:
    """Return one DE/rand/1/bin trial for each row (Storn and Price, 1997)."""
    size, variables = x.shape
    base, plus, minus = others(rng, size, 3)
    trials = x[plus]
    trials -= x[minus]
    trials *= weight
    trials += x[base]
    kept = rng.random(x.shape, np.float32) >= mix_rate
    kept[np.arange(size), rng.integers(variables, size=size)] = False
    places = np.flatnonzero(kept)  # Quicker than a masked copy.
    trials.put(places, x.take(places))
    return trials


@dataclass(frozen=True)
class Breeder:
    """Tournament, crossover and mutation: how the genetic algorithms make children."""

    crossover: str
    crossover_rate: float
    crossover_index: float
    mutation: str
    mutation_rate: float | None
    mutation_index: float
    mutation_shape: float

    def children(self, search: Search, parents: Floats, count: int) -> Floats:
        """Return `count` children of `parents`, which are sorted best first."""
        rng, pairs = search.rng, (count + 1) // 2
        x = parents[tournament(rng, len(parents), 2 * pairs)]
        crossed = rng.binomial(pairs, self.crossover_rate)
        # The winners are in random order, so the first pairs are a random choice of pairs.
        first, second = x[:crossed], x[pairs : pairs + crossed]
        first[:], second[:] = self._cross(rng, first, second)
        return whole_steps(x[:count], self._mutate(search, x[:count]), search.integers)

    def _mutate(self, search: Search, x: Floats) -> Floats:
        rate = chance_of_mutation(self.mutation_rate, x.shape[1])
        if self.mutation == "polynomial":
            return polynomial(search.rng, x, search.lower, search.upper, rate, self.mutation_index)
        reach = (1.0 - search.elapsed) ** self.mutation_shape
        return nonuniform(search.rng, x, search.lower, search.upper, rate, reach)

    def _cross(self, rng: Generator, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        if self.crossover == "sbx":
            return sbx(rng, first, second, self.crossover_index)
        return (arithmetic if self.crossover == "arithmetic" else blend)(rng, first, second)
