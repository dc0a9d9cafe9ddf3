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
    """Computes variables such as starts and stops from the integers, each as the objectives prefer.

    For example, a start is as small as `start >= on - was_on` allows. A hot start saves money, so
    it is as large as its start and its stop allow. `sign` is 1 for a variable that is made small,
    and -1 for one that is made large.

    Each constraint gives a *limit*, a lower bound on `sign` times the variable. The values of all
    limits are `x @ weights.T + constants`. Each variable is set to its `sign` times the largest of
    its `limits`, and is then kept within its bounds. The variables are computed in the order of
    `round`, and those of one round do not depend on each other.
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
        """The indices of each variable's limits, in shape (variables, k). Repeats fill short rows.
        """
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
    """Yield each lower limit that a constraint sets on `sign * variable`, as an affine function.

    `column` maps each row that contains the variable to its coefficient there. The `pending`
    variables have no value yet, and are taken as 0. A row that contains any is used only if raising
    them would tighten its limit, so that the limit holds whatever values they take.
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
