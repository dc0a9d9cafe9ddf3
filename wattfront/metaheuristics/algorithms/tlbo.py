"""Teaching-learning-based optimisation (Rao et al., 2011), as in Pasupulati et al. (2018)."""

import numpy as np
from numpy.random import Generator

from wattfront._arrays import Floats
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import others


def tlbo(search: Search) -> None:
    """Alternate a teacher phase and a learner phase, keeping each move that improves.

    The whole class moves at once. Random factors are drawn for each variable.
    """
    rng = search.rng
    learners = search.evaluate(search.uniform())
    while search.remaining:
        teacher = learners.x[learners.order()[0]]
        learners = learners.improved(search.evaluate(taught(rng, learners.x, teacher)))
        learners = learners.improved(search.evaluate(exchanged(rng, learners, 0)))


def taught(rng: Generator, x: Floats, teacher: Floats) -> Floats:
    """Return the learners `x` after the teacher phase (equation 19).

    Each moves by a random share of `teacher - factor * mean`. The factor is 1 or 2 at random, and
    the mean is that of all learners.
    """
    factor = rng.integers(1, 3, size=(len(x), 1))
    return x + rng.random(x.shape) * (teacher - factor * x.mean(axis=0))


def exchanged(rng: Generator, learners: Population, objective: int) -> Floats:
    """Return the learners' search vectors after the learner phase (equation 20).

    Each learner is compared with a random classmate in the objective with index `objective`. It
    moves away from the classmate if it is the better of the two, and otherwise toward it.
    """
    judged = Population(learners.x, learners.objectives[:, [objective]], learners.violation)
    partners = judged[others(rng, len(judged), 1)[0]]
    away = np.where(judged.beats(partners), 1.0, -1.0)[:, None]
    return judged.x + rng.random(judged.x.shape) * away * (judged.x - partners.x)
