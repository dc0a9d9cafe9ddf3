"""Members that each minimise their own weighted sum of the objectives."""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.metaheuristics.population import Population


class Subproblems:
    """A population in which each member minimises a weighted sum of the objectives.

    Each member has its own row of `weights`. For its gradient steps it also has a trust `radius`,
    and `multipliers` for the `rows` constraints.
    """

    def __init__(
        self, members: Population, weights: Floats, rows: int, radius: float = 1.0
    ) -> None:
        self.members = members
        self.weights = np.broadcast_to(weights, members.objectives.shape)
        self.radius = np.full(len(members), radius)
        """The share of its range by which the next gradient step may move a variable."""
        self.multipliers = np.zeros((len(members), rows))

    def scores(self) -> Floats:
        """Return each member's weighted sum of the objectives."""
        return _scores(self.members, self.weights)

    def keep_best(self, size: int) -> None:
        """Sort the members best first, and drop all after the first `size`."""
        rows = np.lexsort((_scores(self.members, self.weights), self.members.violation))[:size]
        self.members, self.weights = self.members[rows], self.weights[rows]
        self.radius, self.multipliers = self.radius[rows], self.multipliers[rows]

    def winners(self, children: Population, parents: Ints) -> Ints:
        """Return the indices of the children that are better than their parents, best first.

        `parents` gives the index of each child's parent among the members.
        """
        scores = _scores(children, self.weights[parents])
        old = _scores(self.members, self.weights)[parents]
        with np.errstate(invalid="ignore"):
            gains = (children.violation == 0) & (scores < old - tolerances.LEAST_GAIN * np.abs(old))
        better = np.flatnonzero(gains | (children.violation < self.members.violation[parents]))
        return better[np.lexsort((scores[better], children.violation[better]))]

    def offer(self, children: Population, parents: Ints) -> Ints:
        """Replace each parent by its best child, if that child is better.

        `parents` gives the index of each child's parent. Return the indices of the members that
        were replaced.
        """
        winners = self.winners(children, parents)
        rows, first = np.unique(parents[winners], return_index=True)
        if len(rows):
            source = np.arange(len(self.members))
            source[rows] = len(source) + winners[first]
            self.members = (self.members + children)[source]
        return rows

    def pooled(self, children: Population, parents: Ints) -> tuple[Floats, Ints]:
        """For each parent with several better children, combine their changes into one vector.

        For example, two children may each have improved a different hour. A child is left out if a
        better one changed any of the same variables. Return the combined search vectors, and the
        index of each one's parent.
        """
        winners = self.winners(children, parents)
        x, owners = children.x[winners], parents[winners]
        child, variable = np.nonzero(x != self.members.x[owners])
        _, first = np.unique(owners[child] * x.shape[1] + variable, return_index=True)
        # A child is left out if a better sibling changed any of its variables.
        clear = np.ones(len(winners), dtype=bool)
        clear[np.delete(child, first)] = False
        child, variable = child[clear[child]], variable[clear[child]]
        combined = self.members.x.copy()
        combined[owners[child], variable] = x[child, variable]
        rows = np.flatnonzero(np.bincount(owners[clear]) > 1)
        return combined[rows], rows


def _scores(population: Population, weights: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.fmin((population.objectives * weights).sum(axis=1), np.inf)
