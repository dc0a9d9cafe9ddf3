"""Settle the rows that only count events, such as start-ups, without calling Ipopt.

Once the integers are fixed, these rows usually leave each of their variables a single value. Ipopt
is an interior-point method, and works badly where the feasible set has no interior.
"""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, row_lengths
from wattfront.compiler.propagation import Propagator
from wattfront.compiler.structure import Structure

_ROUNDS = 20


class Logic:
    """The logical rows of a structure, which the mask `rows` marks.

    A row is logical if it is linear, and each of its variables either is an integer, or lies
    between 0 and 1 and is in no nonlinear term. A model without integers has no logical rows.
    """

    def __init__(self, s: Structure) -> None:
        curved = s.nonlinear.sum(axis=0) > 0
        logical = s.integer | (~curved & (s.lower >= 0) & (s.upper <= 1))
        linear = row_lengths(s.nonlinear) == 0
        self.rows = s.constrained & linear & ~(s.incidence @ ~logical) & s.integer.any()
        own = s.select(np.flatnonzero(self.rows))
        self._variables = np.unique(own.linear.indices)
        self._propagator = Propagator(own, tolerances.WORKING_FEASIBILITY)
        self._structure = s

    def settle(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, bool] | None:
        """Fix the variables of the logical rows, if the given bounds determine all of them.

        Return `(lower, upper, True)`, with the new bounds, if each of those variables is already
        fixed or can take only one whole number. Otherwise return `(lower, upper, False)`, with the
        bounds unchanged. Return None if no point within the bounds is feasible.
        """
        s = self._structure
        low, high = self._propagator.tighten(lower, upper, _ROUNDS)
        span, room = s.range(lower, upper), tolerances.FEASIBILITY
        if np.any(low > high) or np.any(
            (span.high < s.row_lower - room) | (span.low > s.row_upper + room)
        ):
            return None
        own = self._variables
        whole = low[own].round()
        pinned = (
            (high[own] - low[own] <= tolerances.PINNED_VARIABLE)
            & (low[own] <= whole)
            & (whole <= high[own])
        )
        if not (pinned | (lower == upper)[own]).all():
            return lower, upper, False
        lower, upper = lower.copy(), upper.copy()
        lower[own[pinned]] = upper[own[pinned]] = whole[pinned]
        return lower, upper, True
