import math

import numpy as np
import pytest

from wattfront.repair.sine import with_fast_sine


@pytest.mark.parametrize("size", [1e-9, 1.0, 30.0, 1e6, 1e15])
def test_the_sine_is_that_of_the_standard_library(size):
    x = np.random.default_rng(0).uniform(-size, size, (40, 50)).T
    x[0] = np.arange(-20, 20) * (math.pi / 2)
    before, exact = x.copy(), np.vectorize(math.sin)(x)
    assert np.abs(with_fast_sine("sin", x) - exact).max() < 1e-15
    assert np.array_equal(x, before)


def test_what_is_undefined_stays_so():
    with np.errstate(invalid="ignore"):
        assert np.isnan(with_fast_sine("sin", np.array([np.nan, np.inf, 1.0]))).tolist() == [
            1,
            1,
            0,
        ]
