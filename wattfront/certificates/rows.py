"""An expanded objective or constraint, and the slack by which constraints are eased."""

import math
from dataclasses import dataclass

from flint import arb

from wattfront.certificates.enclosures import ZERO, down, up
from wattfront.certificates.expansion import Sum


def slack(limit: float) -> float:
    """Return the small amount by which the checker widens a constraint's limit.

    Data are decimals rounded to doubles, so two limits that are meant to be equal may differ.
    """
    return 1e-9 + 1e-12 * abs(limit)


@dataclass
class ExpandedRow:
    """An expanded row, `lower <= body <= upper`. The limits of an objective are infinite."""

    body: Sum
    lower: float
    upper: float

    @property
    def constant(self) -> arb:
        return self.body.get((), ZERO)

    def limits_less(self, ball: arb) -> tuple[float, float]:
        """Return the row's limits minus `ball`, rounded outward."""
        return down(self.lower - ball), up(self.upper - ball)

    def solved_for(self, i: int, least: float, most: float) -> tuple[float, float]:
        """Return the `(low, high)` within which x[i] must lie for the row to hold.

        `least` and `most` bound the rest of the row, which is everything but its linear term in
        x[i].
        """
        c = self.body[i,]
        low, high = (self.lower - arb(most)) / c, (self.upper - arb(least)) / c
        if c > ZERO:
            return down(low), up(high)
        return (down(high), up(low)) if c < ZERO else (-math.inf, math.inf)
