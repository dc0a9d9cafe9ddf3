import numpy as np
import pytest

from wattfront.errors import InputError
from wattfront.validation import indicators
from wattfront.validation.indicators import Scale

FRONT = np.array([[100.0, 30.0], [150.0, 15.0], [200.0, 10.0]])
"""Normalised: (0, 1), (0.5, 0.25), (1, 0)."""
SCALE = Scale((100.0, 10.0), (200.0, 30.0))


def test_the_scale_ignores_dominated_points():
    assert Scale.of([*FRONT, [900, 900]]) == SCALE
    assert SCALE.reference == pytest.approx((210, 32))


def test_hypervolume_of_a_worked_example():
    area = 0.5 * 0.1 + 0.5 * 0.85 + 0.1 * 1.1
    assert indicators.hypervolume([*FRONT, [90, 99]], SCALE) == pytest.approx(area)
    assert indicators.hypervolume_ratio(FRONT[1:2], FRONT) == pytest.approx(0.6 * 0.85 / area)


def test_distances_equal_their_definitions():
    points = np.random.default_rng(0).uniform([90, 8], [220, 35], (7, 2))
    behind = (points - FRONT[:, None]) / [100, 20]
    plus = np.linalg.norm(behind.clip(min=0), axis=2).min(axis=1).mean()
    assert indicators.igd_plus(points, FRONT) == pytest.approx(plus)
    assert indicators.additive_epsilon(points, FRONT) == pytest.approx(behind.max(2).min(1).max())
    assert indicators.igd_plus(FRONT, FRONT) == indicators.additive_epsilon(FRONT, FRONT) == 0


def test_spacing_of_a_worked_example():
    assert indicators.spacing(FRONT, SCALE) == pytest.approx(np.std([1.25, 0.75, 0.75], ddof=1))
    assert indicators.spacing([[100, 30], [150, 20], [200, 10]], SCALE) == 0


def test_rni_and_coverage():
    others = [[100, 30], [160, 15], [170, 16], [210, 5]]
    assert indicators.rni(others) == 0.75
    assert indicators.rni([*FRONT, *FRONT], size=10) == 0.3
    assert indicators.coverage(FRONT, others) == 0.75
    assert indicators.coverage(others, FRONT) == pytest.approx(1 / 3)


@pytest.mark.parametrize("best", [[1000.0], [1000.0, 50.0], [-1000.0, 0.0]])
def test_a_front_of_one_point_is_scaled_by_a_hundredth_of_its_size(best):
    worse = [[best[0] + 5.5, *best[1:]]]
    assert indicators.hypervolume_ratio([best], [best]) == 1
    assert indicators.hypervolume_ratio(worse, [best]) == pytest.approx(0.5)
    assert indicators.igd_plus(worse, [best]) == pytest.approx(0.55)
    assert indicators.additive_epsilon(worse, [best]) == pytest.approx(0.55)


def test_ends_that_differ_by_solver_noise_are_one_point():
    assert Scale.of([[1000, 50 + 1e-9], [1000 + 1e-8, 50]]).span == pytest.approx([10, 0.5])


def test_a_run_with_no_points():
    assert indicators.hypervolume_ratio([], FRONT) == 0
    assert indicators.igd_plus([], FRONT) == indicators.additive_epsilon([], FRONT) == np.inf
    assert (
        indicators.spacing([], SCALE) == indicators.rni([]) == indicators.coverage([], FRONT) == 0
    )


@pytest.mark.parametrize(
    ("points", "front"),
    [([1, 2], FRONT), ([[1, 2, 3]], FRONT), ([[1, np.nan]], FRONT), (FRONT, [])],
)
def test_malformed_arrays_are_refused(points, front):
    with pytest.raises(InputError):
        indicators.hypervolume_ratio(points, front)
