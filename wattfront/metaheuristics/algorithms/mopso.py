"""Multi-objective particle swarm, with an archive kept by crowding distance."""

import numpy as np

from wattfront.metaheuristics.algorithms import pso
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import survivors, tournament
from wattfront.metaheuristics.variation import (
    MutationRate,
    MutationShape,
    chance_of_mutation,
    nonuniform,
    whole_steps,
)


def mopso(
    search: Search,
    *,
    inertia: pso.Inertia = 0.4,
    cognitive: pso.Cognitive = 2.0,
    social: pso.Social = 2.0,
    speed_limit: pso.SpeedLimit = 0.5,
    mutation_rate: MutationRate = None,
    mutation_shape: MutationShape = 5.0,
) -> None:
    """Move each particle toward a leader drawn from an archive of non-dominated points.

    Points in sparse parts of the front are drawn more often. The dispatch papers name MOPSO without
    describing it. This is the scheme of Coello Coello et al. (2004), with a mutation that weakens
    over the run, and with crowding distance in place of their grid.
    """
    rng, size = search.rng, search.population
    rate = chance_of_mutation(mutation_rate, len(search.lower))
    swarm = bests = search.evaluate(search.uniform())
    archive, velocity = swarm[:0], np.zeros_like(swarm.x)
    while True:
        union = archive + swarm
        front = union.front()
        archive = survivors(front, size) if len(front) else union[union.order()[:1]]
        search.report(archive)
        # With few leaders a tournament would only ever pick the first.
        few = len(archive) < 4
        rows = rng.integers(len(archive), size=size) if few else tournament(rng, len(archive), size)
        pulls = cognitive * (bests.x - swarm.x), social * (archive.x[rows] - swarm.x)
        velocity = pso.accelerated(search, inertia * velocity, pulls, speed_limit)
        reach = (1.0 - search.elapsed) ** mutation_shape
        moved = swarm.x + velocity
        mutant = nonuniform(rng, moved, search.lower, search.upper, rate, reach)
        swarm = search.evaluate(whole_steps(moved, mutant, search.integers))
        toss = ~bests.beats(swarm) & (rng.random(size) < 0.5)
        bests = bests.replaced(swarm.beats(bests) | toss, swarm)
