import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from scipy import stats

from wattfront.metaheuristics import Population, selection, variation
from wattfront.metaheuristics.algorithms import bsa, cflbo, spea2, tlbo
from wattfront.validation.indicators import Scale, hypervolume


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def population(objectives, violation=None):
    objectives = np.array(objectives, dtype=float)
    violation = np.zeros(len(objectives)) if violation is None else np.array(violation, float)
    return Population(np.arange(len(objectives), dtype=float)[:, None], objectives, violation)


def random_front(rng, size):
    return np.column_stack([np.sort(rng.random(size)), np.sort(rng.random(size))[::-1]])


def test_ranks_and_crowding_equal_pymoo(rng):
    objectives = rng.random((150, 2)) * [1e5, 1]
    rank = selection.ranks(population(objectives))
    distance = selection.crowding(objectives, rank)
    for number, rows in enumerate(NonDominatedSorting().do(objectives)):
        assert (rank[rows] == number).all()
        if len(rows) > 2:
            # pymoo averages over the objectives, where Deb sums.
            assert distance[rows] == pytest.approx(2 * calc_crowding_distance(objectives[rows]))


def test_feasible_rows_rank_first_and_the_rest_by_violation():
    rows = population(
        [[0, 0], [5, 5], [4, 6], [6, 6], [1, 1], [np.inf] * 2], [2, 0, 0, 0, 1, np.inf]
    )
    assert selection.ranks(rows).tolist() == [3, 0, 0, 1, 2, 4]
    assert selection.survivors(rows, 4).x.ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("select", [selection.survivors, spea2.select])
def test_repeats_of_a_point_survive_last(select):
    rows = population([[1, 2], [1, 2], [2, 1], [3, 3], [2, 1], [1, 2]], [0, 0, 0, 0, 0, 1])
    assert sorted(selection.repeats(rows)) == [1, 4]
    assert sorted(select(rows, 3).x.ravel()) == [0, 2, 3]
    assert len(select(rows, 5)) == 5


def test_feasibility_rules():
    mine = population([[9, 9], [1, 1], [1, 2], [1, 1], [1, 1], [0, 0]], [0, 0, 0, 0, 2, 1])
    theirs = population([[0, 0], [1, 2], [2, 1], [1, 1], [9, 9], [1, 1]], [1, 0, 0, 0, 1, 1])
    assert mine.beats(theirs).tolist() == [True, True, False, False, False, False]


def test_tournament_gives_the_best_two_places_and_the_worst_none(rng):
    wins = np.bincount(selection.tournament(rng, 20, 20), minlength=20)
    assert (wins[0], wins[-1], wins.sum()) == (2, 0, 20)


def test_others_are_distinct_and_uniform(rng):
    draws = np.array([selection.others(rng, 5, 3) for _ in range(400)])
    assert all(len({row, *draw[:, row]}) == 4 for draw in draws for row in range(5))
    assert stats.chisquare(np.bincount(draws[:, 2, 0])[1:]).pvalue > 0.01


def test_thinning_equals_dropping_the_least_hypervolume_by_brute_force(rng):
    front, scale = random_front(rng, 25), Scale((0, 0), (1, 1))
    kept = list(range(25))
    while len(kept) > 8:
        kept.remove(
            max(
                kept[1:-1], key=lambda out: hypervolume(front[[k for k in kept if k != out]], scale)
            )
        )
    assert selection.thinned(population(front), 8).x.ravel().tolist() == kept


def test_sbx_keeps_the_mean_and_has_the_published_spread(rng):
    first, second = np.full((200, 50), 1.0), np.full((200, 50), 3.0)
    one, two = variation.sbx(rng, first, second, 2.0)
    assert one + two == pytest.approx(first + second)
    crossed = one != first
    assert crossed.mean() == pytest.approx(0.5, abs=0.02)
    assert (one > two)[crossed].mean() == pytest.approx(0.5, abs=0.02)
    spread = np.abs(one - two)[crossed] / 2
    assert stats.kstest(spread, lambda b: np.where(b <= 1, b**3 / 2, 1 - b**-3 / 2)).pvalue > 0.01


def test_arithmetic_children_lie_on_the_parents_segment(rng):
    first, second = rng.random((2, 30, 4))
    one, two = variation.arithmetic(rng, first, second)
    share = (one - first) / (second - first)
    assert share == pytest.approx(np.tile(share[:, :1], 4))
    assert 0 < share.min() < share.max() < 1
    assert one + two == pytest.approx(first + second)


def test_blend_is_uniform_on_the_widened_interval(rng):
    children = np.ravel(variation.blend(rng, np.full((50, 20), 2.0), np.full((50, 20), 4.0)))
    assert stats.kstest(children, stats.uniform(1, 4).cdf).pvalue > 0.01


def test_polynomial_mutation_has_the_published_distribution(rng):
    x, bound = np.zeros((200, 50)), np.full(50, 5.0)
    steps = variation.polynomial(rng, x, -bound, bound, 0.3, 4.0) / 10
    assert (steps != 0).mean() == pytest.approx(0.3, abs=0.02)

    def cdf(step):
        return np.where(step < 0, (1 + step) ** 5 / 2, 1 - (1 - step) ** 5 / 2)

    assert stats.kstest(steps[steps != 0], cdf).pvalue > 0.01


@pytest.mark.parametrize("reach", [1.0, 0.1, 0.0])
def test_nonuniform_mutation_narrows_to_nothing(rng, reach):
    x, bound = np.zeros((200, 50)), np.ones(50)
    steps = np.abs(variation.nonuniform(rng, x, -bound, bound, 1.0, reach))
    assert steps.max() <= 1
    assert steps.mean() == pytest.approx(reach / (1 + reach), abs=0.01)


def test_a_mutated_integer_moves_by_at_least_one():
    mutant = np.array([[3.1, 3.1, 2.9, 3.0, 5.5]])
    lengthened = variation.whole_steps(np.full((1, 5), 3.0), mutant, np.arange(1, 5))
    assert lengthened.tolist() == [[3.1, 4, 2, 3, 5.5]]


def test_differential_trials_use_three_other_rows(rng):
    trials = variation.differential(rng, np.eye(6), 0.25, 1.0)
    assert (np.sort(trials, axis=1) == [-0.25, 0, 0, 0, 0.25, 1]).all()
    assert not trials.diagonal().any()
    x = rng.random((6, 9))
    assert ((variation.differential(rng, x, 0.5, 0.0) != x).sum(axis=1) == 1).all()


def test_spea2_fitness_on_a_worked_example():
    # Strengths are 2, 1, 1, 0 and 1: the first dominates the third and fourth, and so on.
    objectives = np.array([[1, 2], [3, 1], [2, 3], [4, 4], [0, 4]], dtype=float)
    assert spea2.raw_fitness(objectives).tolist() == [0, 0, 2, 5, 0]
    # k is 2, and the first point's neighbours are at the roots of 2, 5, 5 and 13.
    assert spea2.density(objectives, np.array([0])) == pytest.approx(1 / (2 + 5**0.5))
    assert sorted(spea2.select(population(objectives), 4).x.ravel()) == [0, 1, 2, 4]


@pytest.mark.parametrize("repeats", [0, 6])
def test_spea2_truncation_equals_the_definition(rng, repeats):
    for _ in range(5):
        front = random_front(rng, 40)
        front = front[np.sort(np.r_[np.arange(40), rng.integers(40, size=repeats)])]
        left = front
        while len(left) > 12:
            distances = np.sort(np.linalg.norm(left - left[:, None], axis=2), axis=1).tolist()
            left = np.delete(left, distances.index(min(distances)), axis=0)
        assert np.array_equal(front[spea2.truncate(front, 12)], left)


def test_learners_move_toward_better_classmates_and_away_from_worse(rng):
    pair = population([[0, 1], [1, 0]])
    assert (tlbo.exchanged(rng, pair, 0) < pair.x).all()
    assert (tlbo.exchanged(rng, pair, 1) > pair.x).all()


def test_bsa_moves_one_variable_or_up_to_the_mix_rate(rng):
    counts = np.array([bsa.crossover_map(rng, (30, 20), 0.5).sum(axis=1) for _ in range(200)])
    assert (counts.min(), counts.max()) == (1, 10)
    assert (counts == 1).all(axis=1).mean() == pytest.approx(0.5, abs=0.1)


def test_charges_are_attracted_only_by_better_ones(rng):
    better = np.tri(4, k=-1, dtype=bool)
    means = cflbo._mean_of_some(rng, np.eye(4)[None], better, np.full((1, 4, 1), 2.0))[0]
    assert means[:3].tolist() == [[1, 0, 0, 0], [1, 0, 0, 0], [0.5, 0.5, 0, 0]]
    assert sorted(means[3, :3]) == [0, 0.5, 0.5]
