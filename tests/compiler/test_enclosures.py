"""Every bound rests on these enclosures."""

import numpy as np
import pytest

from tests.random_expressions import random_model
from wattfront import Problem
from wattfront.compiler.derivatives import enclose
from wattfront.compiler.operators import on_arrays


@pytest.mark.parametrize("seed", range(60))
def test_row_ranges_hold_every_sample(seed):
    problem, rng = Problem(random_model(seed)), np.random.default_rng(seed)
    for width in (2.0, 0.3, 0.01):
        low = rng.uniform(-2, 2 - width, 3)
        values = problem.evaluator.values(rng.uniform(low, low + width, (200, 3)))
        span = problem.structure.range(low, low + width)
        assert np.all((span.low - 1e-12 <= values) & (values <= span.high + 1e-12))


@pytest.mark.parametrize("seed", range(60))
def test_curvature_holds_every_second_difference(seed):
    rng = np.random.default_rng(seed)
    for terms in Problem(random_model(seed, variables=1)).structure.terms:
        for width in (1.0, 0.3, 0.05):
            low = rng.uniform(-2, 1, len(terms.rows))
            _, bend = enclose(terms.shape, low, low + width, terms.constants)
            x = np.linspace(low, low + width, 21)
            values = terms.shape.run([x], terms.constants, on_arrays) + 0 * x
            second = np.diff(values, 2, axis=0) / (width / 20) ** 2
            assert np.all((bend.low - 1e-8 <= second) & (second <= bend.high + 1e-8))
