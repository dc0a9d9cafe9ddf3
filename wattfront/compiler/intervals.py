"""Interval arithmetic on arrays (Moore, 1966), without outward rounding.

To enclose a function is to return an interval that contains all its values over a given interval.
Any part of the given interval on which the function is undefined is ignored. Infinite ends are
normal here, so callers should silence numpy's warnings.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Interval:
    """The closed intervals from `low` to `high`, which are numbers or arrays of the same shape."""

    low: Any
    high: Any

    def __add__(self, other: Any) -> "Interval":
        if isinstance(other, Interval):
            return Interval(self.low + other.low, self.high + other.high)
        return Interval(self.low + other, self.high + other)

    def __mul__(self, other: Any) -> "Interval":
        if not isinstance(other, Interval):
            a, b = _times(self.low, other), _times(self.high, other)
            return Interval(np.minimum(a, b), np.maximum(a, b))
        a, b = self * other.low, self * other.high
        return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))

    def known(self) -> "Interval":
        """Return the intervals with each NaN end replaced by an infinite one."""
        return Interval(np.fmax(self.low, -np.inf), np.fmin(self.high, np.inf))


def _times(a: Any, b: Any) -> Any:
    """Return `a * b`, where zero times infinity counts as zero."""
    product = a * b
    if np.isnan(product).any():
        return np.where((a == 0) | (b == 0), 0.0, product)
    return product


def magnitude(a: Interval) -> Interval:
    """Enclose `abs(x)`."""
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _straddles(a: Interval) -> Any:
    """Return where an interval may hold both negative and positive values."""
    return ~((a.low >= 0) | (a.high <= 0))


def sign(a: Interval) -> Interval:
    """Enclose the slope of `abs(x)`. An end at zero takes the sign of the rest of its interval."""
    positive = a.low >= 0
    return Interval(np.where(positive, 1.0, -1.0), np.where(~positive & (a.high <= 0), -1.0, 1.0))


def impulse(a: Interval) -> Interval:
    """Enclose the second derivative of `abs`, which is infinite at zero and 0 elsewhere."""
    return Interval(np.zeros_like(a.low), np.where(_straddles(a), np.inf, 0.0))


def square(a: Interval) -> Interval:
    """Enclose `x * x`, more tightly than `a * a` does."""
    return rising(np.square)(magnitude(a))


def periodic(function: np.ufunc, crest: float) -> Callable[[Interval], Interval]:
    """Return a function that encloses sine or cosine, given a point `crest` at which it is 1."""

    def enclose(a: Interval) -> Interval:
        def reaches(phase: float) -> Any:
            return ~(phase + 2 * np.pi * np.ceil((a.low - phase) / (2 * np.pi)) > a.high)

        left, right = function(a.low), function(a.high)
        endless = np.isinf(a.high - a.low)
        return Interval(
            np.where(reaches(crest + np.pi) | endless, -1.0, np.minimum(left, right)),
            np.where(reaches(crest) | endless, 1.0, np.maximum(left, right)),
        )

    return enclose


def rising(function: np.ufunc, start: float = -np.inf) -> Callable[[Interval], Interval]:
    """Return a function that encloses an increasing `function` whose domain begins at `start`."""
    return lambda a: Interval(
        function(np.maximum(a.low, start)), function(np.maximum(a.high, start))
    )


def reciprocal(a: Interval) -> Interval:
    """Enclose `1 / x`."""
    pole = _straddles(a)
    return Interval(
        np.where(pole | (a.high == 0), -np.inf, np.reciprocal(a.high)),
        np.where(pole | (a.low == 0), np.inf, np.reciprocal(a.low)),
    )


def power(a: Interval, exponent: Any) -> Interval:
    """Enclose `x ** exponent`. A fractional power is defined only where x is not negative."""
    size = np.abs(exponent)
    even, whole = size % 2 == 0, size % 1 == 0
    absolute = magnitude(a)
    floor = np.where(whole, -np.inf, 0.0)
    low = np.where(even, absolute.low, np.maximum(a.low, floor))
    high = np.where(even, absolute.high, np.maximum(a.high, floor))
    raised = Interval(low**size, high**size)
    return _choose(exponent >= 0, raised, reciprocal(raised))


def _choose(mask: Any, yes: Interval, no: Interval) -> Interval:
    return Interval(np.where(mask, yes.low, no.low), np.where(mask, yes.high, no.high))


def select(condition: Interval, yes: Interval, no: Interval) -> Interval:
    """Enclose the choice of `yes` where the condition is not zero, and of `no` elsewhere."""
    either = Interval(np.minimum(yes.low, no.low), np.maximum(yes.high, no.high))
    true = (condition.low > 0) | (condition.high < 0)
    false = (condition.low == 0) & (condition.high == 0)
    return _choose(true, yes, _choose(false, no, either))


def _truth(surely: Any, never: Any) -> Interval:
    """Return [1, 1] where a condition `surely` holds, [0, 0] where `never`, or else [0, 1]."""
    return Interval(surely * 1.0, 1.0 - never)


def nonpositive(a: Interval) -> Interval:
    """Enclose the function that is 1 where `x <= 0`, and 0 elsewhere."""
    return _truth(a.high <= 0, a.low > 0)


def negative(a: Interval) -> Interval:
    """Enclose the function that is 1 where `x < 0`, and 0 elsewhere."""
    return _truth(a.high < 0, a.low >= 0)


def zero(a: Interval) -> Interval:
    """Enclose the function that is 1 where `x == 0`, and 0 elsewhere."""
    return _truth((a.low == 0) & (a.high == 0), (a.low > 0) | (a.high < 0))
