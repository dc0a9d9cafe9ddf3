"""The grey wolf optimiser (Mirjalili, Mirjalili and Lewis, 2014)."""

import numpy as np

from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search


def gwo(search: Search) -> None:
    """Move every wolf to the mean of three random steps, one from each of the three leaders.

    The steps shrink to nothing as the budget is spent. A wolf moves even if that makes it worse.
    """
    pack = search.evaluate(search.uniform())
    leaders = pack[pack.order()[:3]]
    while search.remaining:
        a = 2.0 * (1.0 - search.elapsed)
        r1, r2 = search.rng.random((2, 3, *pack.x.shape))
        targets = leaders.x[:, None]
        distance = np.abs(2.0 * r2 * targets - pack.x)
        pack = search.evaluate((targets - a * (2.0 * r1 - 1.0) * distance).mean(axis=0))
        leaders = _next_leaders(leaders, pack)


def _next_leaders(leaders: Population, pack: Population) -> Population:
    """Return the leaders alpha, beta and delta after each wolf of `pack` has challenged them.

    A wolf replaces the best leader that it beats. As in the authors' code, that leader is
    forgotten and does not move down a rank, and a wolf that ties with a leader replaces none.
    """
    everyone = leaders + pack
    scores = list(zip(everyone.violation.tolist(), everyone.objectives[:, 0].tolist(), strict=True))
    chosen = [0, 1, 2]
    for wolf in range(3, len(everyone)):
        rank = next((rank for rank in range(3) if scores[wolf] <= scores[chosen[rank]]), None)
        if rank is not None and scores[wolf] < scores[chosen[rank]]:
            chosen[rank] = wolf
    return everyone[np.array(chosen)]
