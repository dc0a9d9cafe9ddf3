"""The bound of `minima.bound_on`, computed in doubles with an allowance for their rounding.

This is several times quicker than ball arithmetic, and tight enough for most cells. The terms are
still enclosed in balls, and only their weighted sum is formed in doubles. A sum of n products of
doubles errs by at most about n · 2⁻⁵³ times the sum of their magnitudes (Higham, 2002, section
3.1). The allowance is more than eight times that, and also covers the parabola's few operations.
"""

import math

from flint import arb

from wattfront.certificates.enclosures import down, up
from wattfront.certificates.expansion import Expander, Term

_ROUNDING = 2.0**-50
_LEAST_SIZE = 1e-100
"""Every magnitude counts as at least this, so that the allowance also covers an underflow."""
_CACHED_CELLS = 200_000


class RoundedFunction:
    """The function `linear * x + square * x² + Σ coefficient * term(x)`, rounded to doubles."""

    def __init__(
        self, linear: arb, square: arb, terms: dict[Term, arb], expander: Expander
    ) -> None:
        self._linear, self._square = _rounded(linear), _rounded(square)
        self._terms = [(term, *_rounded(c)) for term, c in terms.items()]
        self._expander = expander

    def bound_on(self, a: float, b: float) -> tuple[float, float, float]:
        """Return `(lower, upper, allowance)`, which bound the function's minimum over `[a, b]`.

        The allowance is how far each bound was moved outward to cover rounding. If a double
        overflows, or a term is not bounded, the lower bound is not finite and means nothing.
        """
        (linear, linear_size), (square, square_size) = self._linear, self._square
        left, right = (square * a + linear) * a, (square * b + linear) * b
        bend, reach = square * (b - a) * (b - a), max(-a, b) + _LEAST_SIZE
        size, value_a, value_b = (5 * square_size * reach + linear_size) * reach, left, right
        cache = self._expander.rounded_cells
        for term, c, c_size in self._terms:
            key = term, a, b, c < 0
            at_a, at_b, term_bend, term_size, of_a, of_b = cache.get(key) or self._enclose(*key)
            left, right, bend = left + c * at_a, right + c * at_b, bend + c * term_bend
            value_a, value_b = value_a + c * of_a, value_b + c * of_b
            size += c_size * term_size
        least = left if left < right else right
        excess = bend - abs(right - left)
        dip = excess * (excess / bend) / 4 if excess > 0 else 0.0
        # If any of the sums above overflows, then so does four times their size.
        error = (len(self._terms) + 10) * (_ROUNDING / 4) * (4 * size)
        return least - dip - error, (value_a if value_a < value_b else value_b) + error, error

    def _enclose(self, term: Term, a: float, b: float, negated: bool) -> tuple[float, ...]:
        """Return and cache the six doubles that `bound_on` needs of a term on `[a, b]`.

        `negated` says whether the term's coefficient is negative. The doubles are, in order:

        - for the lower bound, the term's value at a, its value at b, and its second derivative
          times (b - a)² / 2. Each is rounded in the direction that lowers that bound. A term that
          is not smooth is replaced by a constant: its least value, or its greatest if `negated`;
        - a bound on the sum of the magnitudes of those three, for the allowance;
        - for the upper bound, the values at a and at b, rounded so as to raise that bound.
        """
        g, cache = self._expander.enclose(term, a, b), self._expander.rounded_cells
        if g.curvature.is_finite():
            balls = g.left, g.right, g.curvature * (arb(b) - a) * (arb(b) - a) / 2
        else:
            balls = g.range, g.range, arb(0)
        lows, highs = [down(ball) for ball in balls], [up(ball) for ball in balls]
        ends = (*highs[:2], lows[2]) if negated else (*lows[:2], highs[2])
        size = sum(map(abs, lows + highs)) + _LEAST_SIZE
        if len(cache) > _CACHED_CELLS:
            cache.clear()
        values = map(down if negated else up, (g.left, g.right))
        cache[term, a, b, negated] = found = (*ends, size, *values)
        return found


def _rounded(ball: arb) -> tuple[float, float]:
    """Return a double c and a size s ≥ |c|, such that all of the ball is within 2⁻⁵¹ s of c."""
    if not ball.is_finite():
        return 0.0, math.inf
    middle = float(ball)
    return middle, abs(middle) + 2.0**53 * float(ball.rad()) + _LEAST_SIZE
