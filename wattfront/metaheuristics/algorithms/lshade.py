"""L-SHADE: adaptive differential evolution with a shrinking population (Tanabe, Fukunaga, 2014)."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from wattfront._arrays import Floats
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import others

MemorySize = Annotated[int, Field(ge=1, le=10_000, description="H, remembered pairs of F and CR")]
BestShare = Annotated[float, Field(gt=0, le=1, description="p, share of the members that lead")]
ArchiveRate = Annotated[float, Field(ge=0, le=100, description="archived parents per member")]

_LAST_POPULATION = 4


def first_population(variables: int, evaluations: int) -> int:
    """Return the paper's 18 members for each variable, but at most 1/40 of the evaluations.

    The paper has 10,000 evaluations for each variable. A much smaller budget would otherwise be
    spent in a few generations.
    """
    return min(18 * variables, evaluations // 40)


def lshade(
    search: Search,
    *,
    memory_size: MemorySize = 6,
    best_share: BestShare = 0.11,
    archive_rate: ArchiveRate = 2.6,
) -> None:
    """Make current-to-pbest/1/bin trials, with F and CR drawn near values that have succeeded.

    The worst members are dropped, so that the population shrinks linearly to four.
    """
    rng, memory = search.rng, _SuccessHistory(memory_size)
    members = search.evaluate(search.uniform())
    archive = members.x[:0]
    while search.remaining:
        x = members.x
        weight, mix_rate = memory.draw(rng, len(x))
        mutants = x + weight[:, None] * _directions(rng, members, archive, best_share)
        mutants = np.where(mutants < search.lower, (search.lower + x) / 2, mutants)
        mutants = np.where(mutants > search.upper, (search.upper + x) / 2, mutants)
        taken = rng.random(x.shape) < mix_rate[:, None]
        taken[np.arange(len(x)), rng.integers(x.shape[1], size=len(x))] = True
        trials = search.evaluate(np.where(taken, mutants, x))

        won = trials.beats(members)
        memory.learn(weight[won], mix_rate[won], _gains(members[won], trials[won]))
        members = members.replaced(~members.beats(trials), trials)
        size = round(search.population + search.elapsed * (_LAST_POPULATION - search.population))
        members = members[members.order()[:size]]
        archive = rng.permutation(np.vstack([archive, x[won]]))[: round(archive_rate * size)]


def _directions(rng: Generator, members: Population, archive: Floats, best_share: float) -> Floats:
    """Return the current-to-pbest direction `x[best] - x + x[a] - x[b]` of each member x.

    `best` is drawn from the `best_share` of best members, and a and b are two other random members.
    Point b may also come from the `archive` of replaced parents.
    """
    x, size = members.x, len(members)
    leaders = rng.choice(members.order()[: max(2, round(best_share * size))], size)
    plus, pool = others(rng, size, 1)[0], np.vstack([x, archive])
    minus = rng.integers(len(pool), size=size)
    while (same := (minus == plus) | (minus == np.arange(size))).any():
        minus[same] = rng.integers(len(pool), size=same.sum())
    return x[leaders] - x + x[plus] - pool[minus]


def _gains(parents: Population, trials: Population) -> Floats:
    """Return how much each trial lowers the objective, or an infeasible parent's violation."""
    with np.errstate(invalid="ignore"):
        gains = (parents.objectives - trials.objectives)[:, 0]
    gains = np.where(parents.violation > 0, parents.violation - trials.violation, gains)
    # The gain over a parent at which the model is undefined has no size, so it counts as 1.
    return np.where(np.isfinite(gains), gains, 1.0)


class _SuccessHistory:
    """The means of the successful F and CR in each of the last few generations."""

    def __init__(self, size: int) -> None:
        self._weights, self._mix_rates = np.full((2, size), 0.5)
        self._next = 0

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """Return `count` values of F, from Cauchy distributions, and of CR, from normal ones."""
        slots, weight = rng.integers(len(self._weights), size=count), np.zeros(count)
        while (again := weight <= 0).any():
            weight[again] = self._weights[slots[again]] + 0.1 * rng.standard_cauchy(again.sum())
        means = self._mix_rates[slots]
        return weight.clip(max=1.0), np.where(means > 0, rng.normal(means, 0.1).clip(0, 1), 0.0)

    def learn(self, weight: Floats, mix_rate: Floats, gains: Floats) -> None:
        """Replace the oldest means by Lehmer means of the successes, weighted by their `gains`.

        A mean CR of 0 is the paper's terminal value: it stays, and gives only a CR of 0.
        """
        if not len(gains):
            return
        slot, shares = self._next, gains / gains.max()
        self._weights[slot] = shares @ weight**2 / (shares @ weight)
        is_terminal = not (self._mix_rates[slot] and shares @ mix_rate)
        self._mix_rates[slot] = 0.0 if is_terminal else shares @ mix_rate**2 / (shares @ mix_rate)
        self._next = (slot + 1) % len(self._weights)
