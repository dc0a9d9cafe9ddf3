"""Find the kinks, such as valve points and bounds, next to a value of a searched variable."""

from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.repair import SearchSpace


class Place(NamedTuple):
    """The next kinks below and above some values, as indices into `Kinks.positions`.

    For a value on a kink, these are the neighbours of that kink. At a bound there is no further
    kink on one side, so the bound itself is given.
    """

    below: Ints
    above: Ints
    on_kink: Mask


class Kinks:
    """The kinks of all searched variables, held in one array for fast binary search.

    A kink is a bound, or a value at which a cost is not smooth. `positions` lists the kinks
    variable by variable, in rising order, and `owners` gives each kink's variable. For each
    variable, `counts` is its number of kinks, and `first` and `last` are indices into `positions`.
    """

    def __init__(self, space: SearchSpace) -> None:
        self.positions: Floats = np.concatenate(space.kinks)
        self.counts: Ints = np.array([len(kinks) for kinks in space.kinks])
        self.owners: Ints = np.repeat(np.arange(len(self.counts)), self.counts)
        self.first: Ints = self.counts.cumsum() - self.counts
        self.last: Ints = self.first + self.counts - 1
        self._lower = space.lower
        self._width = np.where(space.upper > space.lower, space.upper - space.lower, 1.0)
        self._keys = self._key(self.positions, self.owners)

    def locate(self, x: Floats, variables: Ints | None = None) -> Place:
        """Return the kinks on either side of each value in `x`, and whether the value is on a kink.

        `variables` says which variable each value belongs to. By default the rows of `x` are whole
        search vectors.
        """
        variables = np.arange(len(self.counts)) if variables is None else variables
        keys = self._key(x, variables)
        # Both sides of a jump are listed, and count as one kink.
        start = self._keys.searchsorted(keys - tolerances.ON_KINK)
        stop = self._keys.searchsorted(keys + tolerances.ON_KINK, "right")
        below = np.maximum(start - 1, self.first[variables])
        return Place(below, np.minimum(stop, self.last[variables]), stop > start)

    def nearest(self, x: Floats, variables: Ints) -> Ints:
        """Return, for each value in `x`, the index of its variable's nearest kink."""
        first, last = self.first[variables], self.last[variables]
        above = self._keys.searchsorted(self._key(x, variables)).clip(first, last)
        below = np.maximum(above - 1, first)
        return np.where(x - self.positions[below] < self.positions[above] - x, below, above)

    def _key(self, x: Floats, variables: Ints) -> Floats:
        """Map the values of variable i into [2i, 2i + 1], so that one sort orders all variables."""
        return 2.0 * variables + (x - self._lower[variables]) / self._width[variables]
