"""Ball arithmetic (Johansson, 2017) on functions of one variable.

A ball is a midpoint with a radius, and is guaranteed to contain the exact value. A comparison of
balls is true only if it holds for all their members. A ball that is not finite stands for an
unknown value, and so does whatever is computed from it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flint import arb, ctx

from wattfront.certificates.format import Expression
from wattfront.certificates.limits import MAX_EXPONENT

ZERO, ONE, UNKNOWN = arb(0), arb(1), arb.nan()
_LARGEST = arb(1e300)
_ROUNDING = arb(0, 1e-12)
"""The relative distance within which two computed values may compare either way.

This allows for the rounding of a model that is evaluated in floating point.
"""


@contextmanager
def working_precision() -> Iterator[None]:
    """Compute with 192 bits inside a `with` block, so that a product of three doubles is exact."""
    before, ctx.prec = ctx.prec, 192
    try:
        yield
    finally:
        ctx.prec = before


def down(ball: arb) -> float:
    """Return a double at or below every member of the ball, or minus infinity if it is unknown."""
    if not ball.is_finite():
        return -math.inf
    nearest = float(ball.lower())
    return nearest if ball.is_exact() and ball == nearest else math.nextafter(nearest, -math.inf)


def up(ball: arb) -> float:
    """Return a double at or above every member of the ball; infinity if the ball is unknown."""
    return -down(-ball)


def between(low: float, high: float) -> arb:
    """Return a ball that contains the interval from `low` to `high`."""
    return arb(low).union(arb(high))


class Enclosure(NamedTuple):
    """Balls that contain a function's values and derivatives on a closed interval.

    `left` and `right` contain its values at the two ends, and `range` its values wherever it is
    defined. `slope` and `curvature` contain its first two derivatives, and are finite only if those
    exist on the whole interval.
    """

    left: arb
    right: arb
    range: arb
    slope: arb
    curvature: arb

    def ends(self) -> tuple[arb, arb]:
        """Return two balls such that every value of the function lies in or between them.

        For a monotone function these are its values at the ends, which is tighter than `range`.
        """
        if self.slope >= ZERO or self.slope <= ZERO:
            return self.left, self.right
        return self.range, self.range


def enclose(expression: Expression, left: float, right: float) -> Enclosure:
    """Return the enclosure of an expression in one variable, on the interval `[left, right]`.

    Every variable in the expression is taken to be that one variable, whatever its index.
    """
    return _enclose(expression, Enclosure(arb(left), arb(right), between(left, right), ONE, ZERO))


def _enclose(expression: Expression, x: Enclosure) -> Enclosure:
    """Return the enclosure of an expression, given the enclosure `x` of its variable."""
    if isinstance(expression, float):
        return _constant(arb(expression))
    operation, *arguments = expression
    if operation == "x":
        return x
    parts = [_enclose(argument, x) for argument in arguments]
    match operation, *parts:
        case "+", *_:
            return _sum(*parts)
        case "-", u:
            return _negative(u)
        case "*", u, v:
            return _product(u, v)
        case "/", u, v:
            return _product(u, _power(v, -1.0))
        case "^", u, _ if isinstance(arguments[1], float):
            return _power(u, arguments[1])
        case "^", u, v:
            return _function("exp", _product(v, _function("log", u)))
        case "abs", u:
            return _absolute(u)
        case "sqrt", u:
            return _power(u, 0.5)
        case "max" | "min", u, v:
            distance = _absolute(_sum(u, _negative(v)))
            twice = _sum(u, v, distance if operation == "max" else _negative(distance))
            return _product(twice, _constant(arb(0.5)))
        case "<" | "<=" | "==", u, v:
            given = all(isinstance(side, float) or side[0] == "x" for side in arguments)
            rounding = ZERO if given else _ROUNDING * (abs(u.range) + abs(v.range)).upper()
            return _comparison(operation, _sum(u, _negative(v), _constant(rounding)))
        case "if", condition, yes, no:
            return _choice(condition, yes, no)
    return _function(operation, *parts)


def _constant(value: arb) -> Enclosure:
    return Enclosure(value, value, value, ZERO, ZERO)


def _sum(*parts: Enclosure) -> Enclosure:
    return Enclosure(*(sum(balls, ZERO) for balls in zip(_constant(ZERO), *parts, strict=True)))


def _negative(u: Enclosure) -> Enclosure:
    return Enclosure(*(-ball for ball in u))


def _product(u: Enclosure, v: Enclosure) -> Enclosure:
    slope = u.slope * v.range + u.range * v.slope
    curvature = u.curvature * v.range + 2 * u.slope * v.slope + u.range * v.curvature
    return Enclosure(u.left * v.left, u.right * v.right, u.range * v.range, slope, curvature)


def _chain(u: Enclosure, values: list[arb], first: arb, second: arb) -> Enclosure:
    """Return the enclosure of f(u) by the chain rule.

    `values` holds f at u's left end, at its right end and over its range. `first` and `second` are
    the derivatives of f over that range.
    """
    left, right, span = values
    curvature = second * u.slope * u.slope + first * u.curvature
    return Enclosure(left, right, span, first * u.slope, curvature)


def _function(name: str, u: Enclosure) -> Enclosure:
    """Return the enclosure of a named function of u, such as "exp" or "sin"."""
    x = u.range
    if not abs(x) < _LARGEST:  # Reducing a huge argument would take long.
        return Enclosure(*[UNKNOWN] * 5)
    if name == "log10":
        return _product(_function("log", u), _constant(1 / arb(10).log()))
    left, right, y = (getattr(ball, name)() for ball in (u.left, u.right, x))
    match name:
        case "exp":
            first = second = y
        case "log":
            first, second = 1 / x, -1 / (x * x)
        case "sin":
            first, second = x.cos(), -y
        case "cos":
            first, second = -x.sin(), -y
        case "tan":
            first, second = 1 + y * y, 2 * y * (1 + y * y)
        case "sinh":
            first, second = x.cosh(), y
        case "cosh":
            first, second = x.sinh(), y
        case "tanh":
            first, second = 1 - y * y, -2 * y * (1 - y * y)
        case "atan":
            first, second = 1 / (1 + x * x), -2 * x / (1 + x * x) ** 2
    return _chain(u, [left, right, y], first, second)


def _power(u: Enclosure, exponent: float) -> Enclosure:
    x, n = u.range, arb(exponent)
    if abs(exponent) > MAX_EXPONENT or not abs(x) < _LARGEST:
        return Enclosure(*[UNKNOWN] * 5)
    if exponent % 1 and not x > ZERO:
        left, right, span = (_clipped_power(ball, n) for ball in (u.left, u.right, x))
        return Enclosure(left, right, span, UNKNOWN, UNKNOWN)
    values = [ball**n for ball in (u.left, u.right, x)]
    return _chain(u, values, n * x ** (n - 1), n * (n - 1) * x ** (n - 2))


def _clipped_power(x: arb, n: arb) -> arb:
    """Return a ball that contains the fractional power `x ** n` wherever x is not negative.

    If x may be zero or less, the result is known only for a positive exponent, with which the power
    rises from zero.
    """
    if x > ZERO:
        return x**n
    if not (n > ZERO and x.is_finite()):
        return UNKNOWN
    return ZERO.union(x.upper() ** n) if x.upper() > ZERO else ZERO


def _absolute(u: Enclosure) -> Enclosure:
    a, b = u.ends()
    if a >= ZERO and b >= ZERO:
        return u
    if a <= ZERO and b <= ZERO:
        return _negative(u)
    span = ZERO.union(a.union(b).abs_upper())
    return Enclosure(abs(u.left), abs(u.right), span, UNKNOWN, UNKNOWN)


def _comparison(operation: str, difference: Enclosure) -> Enclosure:
    """Enclose a comparison of `difference` with zero, which is 1 where it holds and 0 elsewhere."""
    a, b = difference.ends()
    below, above = a < ZERO and b < ZERO, a > ZERO and b > ZERO
    at_most, at_least = a <= ZERO and b <= ZERO, a >= ZERO and b >= ZERO
    always, never = {
        "<": (below, at_least),
        "<=": (at_most, above),
        "==": (at_most and at_least, below or above),
    }[operation]
    if always or never:
        return _constant(ONE if always else ZERO)
    either = ZERO.union(ONE)
    return Enclosure(either, either, either, UNKNOWN, UNKNOWN)


def _choice(condition: Enclosure, yes: Enclosure, no: Enclosure) -> Enclosure:
    """Enclose a function that equals `yes` where `condition` is not zero, and `no` elsewhere."""
    if condition.range.is_zero():
        return no
    if condition.range > ZERO or condition.range < ZERO:
        return yes
    left, right, span = (a.union(b) for a, b in zip(yes[:3], no[:3], strict=True))
    return Enclosure(left, right, span, UNKNOWN, UNKNOWN)
