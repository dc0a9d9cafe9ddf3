"""MOEA/D: multi-objective evolution by decomposition (Zhang and Li, 2007)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wattfront._arrays import Floats, Mask
from wattfront.metaheuristics import variation
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.spread import spread_weights

Neighbours = Annotated[int, Field(ge=2, description="T, the size of a neighbourhood")]
Normalise = Annotated[bool, Field(description="divide each objective by its range")]

_LEAST_WEIGHT = 1e-4
"""The least weight of an objective. With a weight of 0, a dominated point could be the best."""


def moead(
    search: Search,
    *,
    neighbours: Neighbours = 20,
    normalise: Normalise = True,
    crossover_index: variation.CrossoverIndex = 20.0,
    mutation_index: variation.MutationIndex = 20.0,
) -> None:
    """Give each member its own Tchebycheff problem, and breed it among its neighbours.

    Neighbours are members with similar weights. Children are made one at a time, by SBX and
    polynomial mutation, and each replaces every neighbour whose problem it solves at least as well.
    """
    from scipy.spatial.distance import cdist

    rng, size = search.rng, search.population
    if search.objectives > 1:
        weights = spread_weights(search.objectives, size)
        weights = weights[weights[:, 0].argsort(kind="stable")]
    else:
        weights = np.linspace(1.0, 2.0, size)[:, None]  # These only say who the neighbours are.
    nearest = cdist(weights, weights).argsort(axis=1, kind="stable")[:, :neighbours]
    weights, rate = weights.clip(min=_LEAST_WEIGHT), 1.0 / len(search.lower)
    members = search.evaluate(search.uniform())
    ideal = members.objectives[members.violation == 0].min(axis=0, initial=np.inf)
    while search.remaining:
        for near, parents in zip(nearest, rng.permuted(nearest, axis=1)[:, :2], strict=True):
            x, _ = variation.sbx(
                rng, members.x[parents[:1]], members.x[parents[1:]], crossover_index
            )
            mutant = variation.polynomial(rng, x, search.lower, search.upper, rate, mutation_index)
            child = search.evaluate(variation.whole_steps(x, mutant, search.integers))
            if child.violation[0] == 0:
                ideal = np.minimum(ideal, child.objectives[0])
                scaled = weights[near] / _ranges(members, ideal) if normalise else weights[near]
                beaten = near[_is_no_worse(child, members[near], scaled, ideal)]
            else:
                beaten = near[child.violation < members.violation[near]]
            members.x[beaten], members.objectives[beaten] = child.x, child.objectives
            members.violation[beaten] = child.violation
            search.report(members)


def _ranges(members: Population, ideal: Floats) -> Floats:
    """Return how far the worst feasible member is from `ideal` in each objective, or else 1."""
    ranges = members.objectives[members.violation == 0].max(axis=0, initial=-np.inf) - ideal
    return np.where(ranges > 0, ranges, 1.0)


def _is_no_worse(child: Population, rivals: Population, weights: Floats, ideal: Floats) -> Mask:
    """Return which `rivals` a feasible child matches or beats, each under its row of `weights`."""
    own, theirs = ((weights * (each.objectives - ideal)).max(axis=1) for each in (child, rivals))
    return (rivals.violation > 0) | (own <= theirs)
