"""Interval arithmetic on arrays (Moore, 1966), without outward rounding.

A function is enclosed over the part of an interval on which it is defined.
Callers silence numpy's warnings: infinite ends are normal here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Interval:
    """Elementwise `[low, high]`."""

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
        """Replace ends that are not numbers by infinite ones."""
        return Interval(np.fmax(self.low, -np.inf), np.fmin(self.high, np.inf))


def _times(a: Any, b: Any) -> Any:
    """A product in which zero times infinity is zero."""
    product = a * b
    if np.isnan(product).any():
        return np.where((a == 0) | (b == 0), 0.0, product)
    return product


def magnitude(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _straddles(a: Interval) -> Any:
    return ~((a.low >= 0) | (a.high <= 0))


def sign(a: Interval) -> Interval:
    positive = a.low >= 0
    return Interval(np.where(positive, 1.0, -1.0), np.where(~positive & (a.high <= 0), -1.0, 1.0))


def impulse(a: Interval) -> Interval:
    """Enclose the second derivative of `abs`, which is infinite at zero and 0 elsewhere."""
    return Interval(np.zeros_like(a.low), np.where(_straddles(a), np.inf, 0.0))


def square(a: Interval) -> Interval:
    """Enclose `x * x`, more tightly than `a * a` does."""
    return rising(np.square)(magnitude(a))


def periodic(function: np.ufunc, crest: float) -> Callable[[Interval], Interval]:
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
    return lambda a: Interval(
        function(np.maximum(a.low, start)), function(np.maximum(a.high, start))
    )


def reciprocal(a: Interval) -> Interval:
    pole = _straddles(a)
    return Interval(
        np.where(pole | (a.high == 0), -np.inf, np.reciprocal(a.high)),
        np.where(pole | (a.low == 0), np.inf, np.reciprocal(a.low)),
    )


def power(a: Interval, exponent: Any) -> Interval:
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
    either = Interval(np.minimum(yes.low, no.low), np.maximum(yes.high, no.high))
    true = (condition.low > 0) | (condition.high < 0)
    false = (condition.low == 0) & (condition.high == 0)
    return _choose(true, yes, _choose(false, no, either))


def _truth(surely: Any, never: Any) -> Interval:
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
