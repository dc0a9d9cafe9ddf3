from itertools import combinations
from math import exp, inf, sqrt

import numpy as np
import pytest

from wattfront.errors import InputError
from wattfront.validation.statistics import Comparison, friedman, holm, pairwise, summarise


def test_summary_of_a_worked_sample():
    summary = summarise([4, 2, 9, 4, 5, 4, 5, 7])
    assert (summary.best, summary.median, summary.worst, summary.mean) == (2, 4.5, 9, 5)
    assert summary.deviation == pytest.approx(sqrt(32 / 7))
    assert summary.iqr == pytest.approx(5.5 - 4)


def test_the_best_of_a_maximised_sample_is_its_largest():
    summary = summarise([3, 1, -inf, 8, 5], sign=-1)
    assert (summary.best, summary.median, summary.worst, summary.mean) == (8, 3, -inf, 4.25)


def test_runs_with_no_feasible_point_count_in_the_median():
    summary = summarise([1, inf, inf])
    assert (summary.best, summary.median, summary.mean, summary.deviation) == (1, inf, 1, None)
    assert summarise([inf, inf]).mean is None


def test_equal_values_have_no_spread():
    assert summarise([0.1] * 7).deviation == 0


def test_friedman_on_a_worked_table():
    # Rank sums 5, 8 and 11: 12 / (4 * 3 * 4) * (25 + 64 + 121) - 3 * 4 * 4 = 4.5.
    ranking = friedman({"a": [1, 10, 5, 2], "b": [2, 30, 6, 1], "c": [3, 20, 7, 3]})
    assert ranking.ranks == {"a": 1.25, "b": 2.0, "c": 2.75}
    assert ranking.statistic == pytest.approx(4.5)
    assert ranking.p_value == pytest.approx(exp(-4.5 / 2))


def test_friedman_corrects_for_ties_among_infeasible_runs():
    # Ranks 1, 2.5, 2.5 in all three blocks: 4.5 before the correction of 1 - 18 / 72.
    ranking = friedman({"a": [1, 2, 3], "b": [inf] * 3, "c": [inf] * 3})
    assert ranking.ranks == {"a": 1, "b": 2.5, "c": 2.5}
    assert ranking.statistic == pytest.approx(6)


def test_friedman_for_two_is_the_sign_test():
    ranking = friedman({"a": [1, 1, 1, 1, 1, 3, 2], "b": [2] * 7})
    assert ranking.p_value == pytest.approx(2 * (1 + 6) / 64)


@pytest.mark.parametrize(
    ("samples", "ranks", "p_value"),
    [
        ({"a": [1, 2], "b": [1, 2], "c": [1, 2]}, [2, 2, 2], 1),
        ({"a": [inf, inf], "b": [inf, inf]}, [1.5, 1.5], 1),
        ({"a": [1, 2, 3]}, [1], None),
        ({"a": [2], "b": [1], "c": [3]}, [2, 1, 3], None),
    ],
)
def test_friedman_with_nothing_to_tell(samples, ranks, p_value):
    ranking = friedman(samples)
    assert (list(ranking.ranks.values()), ranking.p_value) == (ranks, p_value)


def test_holm_on_worked_values():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]) == pytest.approx([1, 1])


def test_rank_sum_equals_counting_all_splits():
    first, second = [1.0, 2.5, 3.0, 7.0], [2.0, 4.0, 5.0, 8.0, 9.0]
    pooled = {*first, *second}

    def wins(sample):
        return sum(a < b for a in sample for b in pooled - set(sample))

    splits = np.array([wins(sample) for sample in combinations(pooled, 4)])
    (comparison,) = pairwise({"a": first, "b": second})
    assert comparison.effect == wins(first) / 20 == 0.75
    assert comparison.p_value == pytest.approx(np.mean(abs(splits - 10) >= wins(first) - 10))


def test_pairs_are_corrected_together():
    low, middle, high = (np.arange(5) + shift for shift in (0, 10, 20))
    comparisons = pairwise({"middle": middle, "low": low, "high": high})
    assert [each.p_value for each in comparisons] == pytest.approx([2 / 252] * 3)
    assert [each.adjusted_p_value for each in comparisons] == pytest.approx([6 / 252] * 3)
    assert [each.winner for each in comparisons] == ["low", "middle", "low"]


@pytest.mark.parametrize(
    ("first", "second", "effect"),
    [([1, 1, 1], [1, 1], 0.5), ([inf] * 3, [inf] * 3, 0.5), ([1], [2], 1), ([1], [inf], 1)],
)
def test_ties_and_single_seeds_name_no_winner(first, second, effect):
    (comparison,) = pairwise({"a": first, "b": second})
    assert (comparison.p_value, comparison.effect, comparison.winner) == (1, effect, None)


def test_one_algorithm_has_no_pairs():
    assert pairwise({"a": [1, 2]}) == ()


@pytest.mark.parametrize(
    ("effect", "word"), [(0.5, "negligible"), (0.44, "small"), (0.64, "medium"), (0.29, "large")]
)
def test_magnitudes(effect, word):
    assert Comparison("a", "b", 1, 1, effect).magnitude == word


@pytest.mark.parametrize("values", [[], [1, float("nan")], [-inf], [[1, 2]]])
def test_what_is_no_sample_is_refused(values):
    with pytest.raises(InputError):
        summarise(values)
