"""Forward differentiation of terms, for gradients at points and for curvature over intervals."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront.compiler.intervals import Interval
from wattfront.compiler.operators import CONDITIONS, OPERATORS, Apply, on_arrays, on_intervals
from wattfront.compiler.shapes import Shape


@dataclass(frozen=True, slots=True)
class Jet:
    """A value with its first and second derivative, all as arrays or all as intervals.

    `second` is None if the second derivative is not needed.
    """

    value: Any
    first: Any
    second: Any = None

    def __add__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        second = None if self.second is None else self.second + other.second
        return Jet(self.value + other.value, self.first + other.first, second)

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            second = None if self.second is None else self.second * other
            return Jet(self.value * other, self.first * other, second)
        first = self.first * other.value + other.first * self.value
        if self.second is None:
            return Jet(self.value * other.value, first)
        cross = self.first * other.first * 2.0
        second = self.second * other.value + other.second * self.value + cross
        return Jet(self.value * other.value, first, second)


def _on_jets(f: Apply, operation: str, a: Any, *others: Any) -> Jet:
    """Apply an operator to jets by the chain rule.

    `f` is `on_arrays` or `on_intervals`. Second derivatives are computed only on intervals.
    """
    curved = f is on_intervals
    if operation == "constant":
        flat = f("constant", 0.0)
        return Jet(f("constant", a), flat, flat if curved else None)
    if operation in CONDITIONS:
        value = f(operation, a.value)
        if not curved:
            return Jet(value, 0.0)
        return Jet(value, _jump(value), _jump(value))
    if operation == "select":
        yes, no = others
        value, first = f(operation, a.value, yes.value, no.value), (a.value, yes.first, no.first)
        if not curved:
            return Jet(value, f(operation, *first))
        second = f(operation, a.value, yes.second, no.second)
        return Jet(value, f(operation, *first) + _jump(a.value), second + _jump(a.value))
    value = f(operation, a.value, *others)
    rule: Any = OPERATORS[operation].derivatives
    slope, curvature = rule(f, a.value, value, *others)
    if not curved:
        return Jet(value, slope * a.first)
    return Jet(value, slope * a.first, curvature * f("square", a.first) + slope * a.second)


def _jump(condition: Interval) -> Interval:
    """Return an infinite interval where the condition may change, and zero elsewhere.

    It is added to a derivative, which has no bound at a jump.
    """
    size = np.where(condition.low == condition.high, 0.0, np.inf)
    return Interval(-size, size)


def gradient(shape: Shape, variables: Floats, constants: Floats) -> Floats:
    """Return the partial derivative of each term by each of its variables.

    `variables` holds the variables' values. It and the result are (slots, batch, terms).
    """
    seeds = np.eye(len(variables))[:, :, None, None]
    jets = [Jet(value, seed) for value, seed in zip(variables, seeds, strict=True)]
    with np.errstate(all="ignore"):
        first = shape.run(jets, constants, partial(_on_jets, on_arrays)).first
    return np.broadcast_to(first, variables.shape)


def enclose(
    shape: Shape, low: Floats, high: Floats, constants: Floats
) -> tuple[Interval, Interval]:
    """Return two intervals for each term: one contains its values, one its second derivatives.

    Each term has one variable, which ranges from `low` to `high`.
    """
    jet, zero = _over(shape, low, high, constants), np.zeros_like(low)
    return (jet.value + zero).known(), (jet.second + zero).known()


def steepest(shape: Shape, low: Floats, high: Floats, constants: Floats) -> Floats:
    """Return an upper bound on the absolute slope of each one-variable term over `[low, high]`."""
    slope = (_over(shape, low, high, constants).first + np.zeros_like(low)).known()
    return np.maximum(-slope.low, slope.high)


def slope_ranges(shape: Shape, low: Floats, high: Floats, constants: Floats) -> Interval:
    """Return intervals that contain each term's partial derivatives between `low` and `high`.

    The two arrays, and the ends of the result, are (slots, terms).
    """
    zero = Interval(np.zeros_like(low), np.zeros_like(low))
    seeds = (zero + seed for seed in np.eye(len(low))[:, :, None])
    jets = [Jet(Interval(a, b), seed, zero) for a, b, seed in zip(low, high, seeds, strict=True)]
    with np.errstate(all="ignore"):
        return (shape.run(jets, constants, partial(_on_jets, on_intervals)).first + zero).known()


def _over(shape: Shape, low: Floats, high: Floats, constants: Floats) -> Jet:
    """Return intervals for the value and first two derivatives of terms over `[low, high]`.

    Each term has one variable.
    """
    one, zero = np.ones_like(low), np.zeros_like(low)
    seed = Jet(Interval(low, high), Interval(one, one), Interval(zero, zero))
    with np.errstate(all="ignore"):
        return shape.run([seed], constants, partial(_on_jets, on_intervals))
