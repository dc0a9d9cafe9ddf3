"""Non-dominated sorting TLBO (Pasupulati et al., 2018, section III.2)."""

import numpy as np

from wattfront.metaheuristics.algorithms.tlbo import exchanged, taught
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import crowding, ranks, survivors


def nstlbo(search: Search) -> None:
    """Run TLBO's two phases, each followed by NSGA-II's choice among old and new learners.

    The teacher is the learner in the best front with the largest crowding distance. The ends of
    that front tie, so each learner draws one of them. We read equations 21 and 22 as one learner
    phase for each objective, whose results all compete with the current learners. With two
    objectives, an iteration therefore evaluates three populations.
    """
    rng, size = search.rng, search.population
    learners = search.evaluate(search.uniform())
    while search.remaining:
        rank = ranks(learners)
        ends = np.flatnonzero((rank == 0) & np.isinf(crowding(learners.objectives, rank)))
        teachers = learners.x[rng.choice(ends, size)]
        learners = survivors(learners + search.evaluate(taught(rng, learners.x, teachers)), size)
        search.report(learners)
        moves = [exchanged(rng, learners, objective) for objective in range(search.objectives)]
        learners = survivors(learners + search.evaluate(np.vstack(moves)), size)
        search.report(learners)
