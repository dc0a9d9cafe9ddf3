"""Bounds in ball arithmetic against sampled values of random functions of one variable."""

import math
import random

import pytest
from flint import arb

from tests.certificates.samples import value
from wattfront.certificates.doubles import RoundedFunction
from wattfront.certificates.enclosures import working_precision
from wattfront.certificates.expansion import Expander
from wattfront.certificates.format import ARITIES
from wattfront.certificates.limits import Work
from wattfront.certificates.minima import Minimum, UnivariateFunction, bound_on, sum_exceeds

X = ("x", 0)


def random_expression(rng, depth):
    if depth == 0:
        return X if rng.random() < 0.7 else rng.choice([0.0, 1.0, -1.0, 0.5, 2.0, -2.5])
    operation = rng.choice(["+", "+", "*", *ARITIES])
    arguments = [random_expression(rng, rng.randrange(depth)) for _ in range(3)]
    if operation == "^" and rng.random() < 0.8:
        arguments[1] = rng.choice([0.0, 1.0, 2.0, 3.0, -1.0, -2.0, 0.5, 1.5, -0.5])
    return operation, *arguments[: ARITIES.get(operation, 2)]


@pytest.mark.parametrize("seed", range(4))
def test_no_sample_is_below_the_bound_and_narrow_cells_are_tight(seed):
    rng, finite, tight = random.Random(seed), 0, 0
    for _ in range(1500):
        expression = random_expression(rng, 3)
        a, width = rng.randrange(-8, 8) / 4, rng.choice([0.0, 2**-10, 0.25, 1.0, 3.0])
        linear, square, weight = (rng.choice([-2.0, -1.0, 0.5, 1.0]) for _ in range(3))
        expander = Expander([], Work())
        with working_precision():
            f = UnivariateFunction(
                arb(linear), arb(square), {expander.term(expression): arb(weight)}
            )
            bound, _ = bound_on((a, a + width), f, expander)
        samples = []
        for x in (a + width * k / 32 for k in range(33)):
            try:
                samples.append(linear * x + square * x * x + weight * value(expression, [x]))
            except (ValueError, ArithmeticError):
                continue
        if samples and abs(least := min(samples)) < 1e9:
            assert bound <= least + 1e-12 * (1 + abs(least)), (expression, a, width)
            finite += width < 0.01
            tight += width < 0.01 and least - bound < 1e-2 * (1 + abs(least))
    assert tight > 0.85 * finite > 300


@pytest.mark.parametrize("scale", [1.0, 1e-160, 1e150])
def test_the_bound_in_doubles_is_just_below_the_one_in_balls(scale):
    rng, finite = random.Random(0), 0
    for _ in range(1500):
        expander, a = Expander([], Work()), rng.uniform(-3, 3)
        cell = a, a + rng.choice([0.0, 1e-9, 0.01, 2.0])
        with working_precision():
            linear, square, *weights = (scale * arb(rng.gauss(0, 9)) / 3 for _ in range(4))
            terms = {expander.term(random_expression(rng, 2)): weight for weight in weights}
            exact, sample = bound_on(cell, UnivariateFunction(linear, square, terms), expander)
            low, high, allowance = RoundedFunction(linear, square, terms, expander).bound_on(*cell)
            f, points = UnivariateFunction(linear, square, terms), (*cell, sum(cell) / 2)
            values = [bound_on((x, x), f, expander) for x in points]
        if math.isfinite(low):
            assert low < min(most for _, most in values)
            assert high > min(least for least, _ in values[:2])
            assert low >= exact - 3 * allowance - 1e-6 * (sample - exact)
            finite += 1
    assert finite > 900


@pytest.mark.parametrize(
    ("expression", "cell", "least"),
    [
        (("abs", ("sin", ("+", X, -0.3))), (-1.0, 2.0), 0.0),
        (("+", ("sqrt", X), ("*", -1.0, X)), (0.0, 0.5), 0.0),
        (("if", ("<=", X, 1.0), ("-", X), -5.0), (0.0, 1.0), -1.0),
        (("if", ("<", X, 1.0), ("-", X), -5.0), (0.0, 1.0), -5.0),
        (("+", ("exp", X), ("*", -1.0, X)), (-30.0, 30.0), 1.0),
    ],
)
def test_a_minimum_is_confirmed_just_below_and_not_just_above(expression, cell, least):
    for target, holds in ((least - 1e-6, True), (least + 1e-9, False)):
        expander = Expander([], Work(0))
        with working_precision():
            f = UnivariateFunction(arb(0), arb(0), {expander.term(expression): arb(1)})
            assert (
                sum_exceeds([Minimum(f, [cell], False, expander)], target, expander.work) == holds
            )
