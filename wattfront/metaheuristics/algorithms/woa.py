"""The whale optimisation algorithm (Mirjalili and Lewis, 2016)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wattfront.metaheuristics.search import Search

SpiralShape = Annotated[float, Field(ge=0, le=10, description="b, how fast the spiral widens")]


def woa(search: Search, *, spiral_shape: SpiralShape = 1.0) -> None:
    """Let each whale spiral around the best point, encircle it, or explore around other whales.

    Half of the whales spiral. The others explore if their coefficient A is at least 1 in size,
    which happens only in the first half of the run. A whale moves even if that makes it worse.

    Three details follow the authors' code. A and C are drawn once for each whale. The lower limit
    of the spiral's l falls from -1 to -2. An exploring whale draws another whale for each variable,
    and sees the new positions of those that have moved before it.
    """
    whales = search.evaluate(search.uniform())
    best = whales[whales.order()[:1]]
    size, variables = whales.x.shape
    while search.remaining:
        r1, r2, r3, p = search.rng.random((4, size, 1))
        a, c = 2.0 * (1.0 - search.elapsed) * (2.0 * r1 - 1.0), 2.0 * r2
        turns = 1.0 - (2.0 + search.elapsed) * r3
        spiral = np.exp(spiral_shape * turns) * np.cos(2.0 * np.pi * turns)
        x = whales.x
        moved = best.x + np.where(p < 0.5, -a * np.abs(c * best.x - x), spiral * np.abs(best.x - x))
        for whale in np.flatnonzero((p < 0.5) & (np.abs(a) >= 1.0)):
            partners = search.rng.integers(size, size=variables)
            places = partners, np.arange(variables)
            target = np.where(partners < whale, moved[places], x[places])
            moved[whale] = target - a[whale] * np.abs(c[whale] * target - x[whale])
        whales = search.evaluate(moved)
        best = best.improved(whales[whales.order()[:1]])
