import numpy as np
import pytest

from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.selection import crowding, ranks, repeats
from wattfront.metaheuristics.two_objectives import ranks_and_crowding


@pytest.mark.parametrize("levels", [2, 6, 10**6])
@pytest.mark.parametrize("count", [1, 2, 3, 200])
def test_one_sort_agrees_with_the_general_method(levels, count):
    values = np.random.default_rng(count).integers(levels, size=(count, 2)) * 1.0
    population = Population(values, values, np.zeros(count))
    expected, again = ranks(population), repeats(population)
    expected[again] = expected.max() + 1
    rank, distance = ranks_and_crowding(values)
    assert rank.tolist() == expected.tolist()
    assert np.delete(distance, again) == pytest.approx(np.delete(crowding(values, rank), again))
