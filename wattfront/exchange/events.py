"""Variables in [0, 1] that inequalities tie to the integers, such as starts and hot starts."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints
from wattfront.compiler import Structure
from wattfront.compiler.definitions import entries

_Limit = tuple[float, tuple[tuple[int, float], ...]]
"""An affine function of the variables: its constant, and pairs of a variable and its weight."""


class Events:
    """The rule that sets each of the `variables` as far as it may go in the preferred direction.

    For example, a start is as small as `start >= on - was_on` allows, and a hot start, which saves
    money, is as large as its start and its stop allow. A *limit* is the value of
    `x @ weights.T + constants`. Each variable equals its `sign` times the largest of its `limits`,
    kept within its bounds. The variables of one `round` do not depend on each other.
    """

    def __init__(self, s: Structure, variables: Ints) -> None:
        self.variables = variables
        self.lower, self.upper = s.lower[variables], s.upper[variables]
        slopes = s.linear[: s.objectives].sum(axis=0)
        self.sign: Floats = np.where(slopes[variables] < 0, -1.0, 1.0)
        rounds: dict[int, int] = {}
        numbers: dict[_Limit, int] = defaultdict(lambda: len(numbers))
        pending, by_column, chosen = set(variables.tolist()), s.linear.T.tocsr(), []
        for variable, sign in zip(variables.tolist(), self.sign, strict=True):
            pending.remove(variable)
            own = list(
                dict.fromkeys(_limits(s, entries(by_column, variable), variable, sign, pending))
            )
            own = own or [(sign * (s.lower if sign > 0 else s.upper)[variable], ())]
            read = (other for _, weights in own for other, _ in weights)
            rounds[variable] = 1 + max((rounds.get(other, 0) for other in read), default=0)
            chosen.append([numbers[limit] for limit in own])
        self.round: Ints = np.array(list(rounds.values()), np.intp)
        width = max(map(len, chosen), default=0)
        self.limits: Ints = np.array(
            [own + own[:1] * (width - len(own)) for own in chosen], np.intp
        )
        """(variables, k) The limits of each variable. One is repeated if it has fewer than k."""
        self.constants: Floats = np.array([constant for constant, _ in numbers])
        cells = [(row, *pair) for (_, pairs), row in numbers.items() for pair in pairs]
        rows, columns, weights = np.array(cells).reshape(-1, 3).T
        places = rows.astype(int), columns.astype(int)
        self.weights = sparse.csr_array((weights, places), (len(numbers), s.n))
        groups = (self.round == each for each in np.unique(self.round))
        self._rounds = [(own, self.weights[self.limits[own].ravel()]) for own in groups]

    def complete(self, x: Floats) -> None:
        """Compute the variables in the (batch, n) full vectors `x`, in place."""
        for own, weights in self._rounds:
            limits = self.limits[own]
            values = (weights @ x.T).T.reshape(len(x), *limits.shape) + self.constants[limits]
            tightest = self.sign[own] * values.max(axis=2)
            x[:, self.variables[own]] = tightest.clip(self.lower[own], self.upper[own])


def _limits(
    s: Structure, column: dict[int, float], variable: int, sign: float, pending: set[int]
) -> Iterator[_Limit]:
    """Yield the lower limits on `sign * variable` from the rows in its `column` of the matrix.

    The `pending` variables have no value yet. A row is used only if they leave the most room at 0,
    so that its limit holds whatever values they take.
    """
    for row, weight in column.items():
        limit = (s.row_lower if sign * weight > 0 else s.row_upper)[row]
        if not np.isfinite(limit):
            continue
        scale = sign / weight
        others = {v: -scale * w for v, w in entries(s.linear, row).items() if v != variable}
        if all(others[other] > 0 for other in pending.intersection(others)):
            known = tuple(sorted(pair for pair in others.items() if pair[0] not in pending))
            yield float(scale * (limit - s.constant[row])), known
