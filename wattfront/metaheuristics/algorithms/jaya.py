"""The Jaya algorithm (Rao, 2016), a comparator of Hazra et al."""

import numpy as np

from wattfront.metaheuristics.search import Search


def jaya(search: Search) -> None:
    """Move toward the best member and away from the worst, keeping each move that improves.

    The published rule takes the absolute value of each variable, and so does this one. That matters
    only for variables that can be negative, such as tie flows.
    """
    members = search.evaluate(search.uniform())
    while search.remaining:
        best, worst = members.x[members.order()[[0, -1]]]
        toward, away = search.rng.random((2, *members.x.shape))
        size = np.abs(members.x)
        trials = members.x + toward * (best - size) - away * (worst - size)
        members = members.improved(search.evaluate(trials))
