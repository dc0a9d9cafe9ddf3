"""Particle swarm optimisation with a falling inertia weight (Shi and Eberhart, 1998)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wattfront._arrays import Floats
from wattfront.metaheuristics.search import Search

Inertia = Annotated[float, Field(ge=0, le=1.5, description="share of the velocity that is kept")]
Cognitive = Annotated[float, Field(ge=0, description="pull toward the particle's own best")]
Social = Annotated[float, Field(ge=0, description="pull toward the leader")]
SpeedLimit = Annotated[float, Field(gt=0, description="largest step, as a share of the range")]


def pso(
    search: Search,
    *,
    first_inertia: Inertia = 0.9,
    last_inertia: Inertia = 0.4,
    cognitive: Cognitive = 2.0,
    social: Social = 2.0,
    speed_limit: SpeedLimit = 0.2,
) -> None:
    """Pull each particle toward its own best position and the swarm's."""
    swarm = bests = search.evaluate(search.uniform())
    velocity = np.zeros_like(swarm.x)
    while search.remaining:
        inertia = first_inertia + search.elapsed * (last_inertia - first_inertia)
        leader = bests.x[bests.order()[0]]
        pulls = cognitive * (bests.x - swarm.x), social * (leader - swarm.x)
        velocity = accelerated(search, inertia * velocity, pulls, speed_limit)
        swarm = search.evaluate(swarm.x + velocity)
        bests = bests.improved(swarm)


def accelerated(
    search: Search, velocity: Floats, pulls: tuple[Floats, Floats], speed_limit: float
) -> Floats:
    """Return `velocity` plus a random share of each of the two pulls, drawn for each variable.

    The result is clipped to `speed_limit` times each variable's range.
    """
    own, shared = search.rng.random((2, *velocity.shape))
    limit = speed_limit * (search.upper - search.lower)
    return np.clip(velocity + own * pulls[0] + shared * pulls[1], -limit, limit)
