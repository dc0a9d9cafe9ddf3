import pytest

from wattfront.errors import InputError
from wattfront.validation import compromise

# Bhattacharjee et al. (2015), Tables 4 and 5: the ends, then BSA's and GSA's compromises.
EED10 = [
    [111497.6308105137, 4572.1939661792],
    [116412.4441154830, 3932.2432691519],
    [113126.7514673425, 4146.7285586228],
    [113490.0, 4111.4],
]


def test_performance_indices_are_the_published_ones():
    indices = compromise.performance_indices(EED10)
    # The printed ECPI follows from the printed emissions only to four decimals.
    assert indices[2] == pytest.approx([33.1471524889384, 33.5158422104408], abs=1e-4)
    assert indices[3] == pytest.approx([40.54, 28.01], abs=0.02)
    assert compromise.least_difference(EED10) == 2


def test_the_two_rules_can_disagree():
    points = [[0, 10], [1, 4], [3, 3], [10, 0]]
    assert compromise.memberships(points) == pytest.approx([1 / 4.9, 1.5 / 4.9, 1.4 / 4.9, 1 / 4.9])
    assert (compromise.fuzzy(points), compromise.least_difference(points)) == (1, 2)


def test_a_dominated_point_is_never_the_compromise():
    assert compromise.least_difference([[0, 10], [5, 5], [2, 3], [10, 0]]) == 2


def test_fronts_of_one_point_and_of_none():
    assert compromise.fuzzy([[3, 4]]) == compromise.least_difference([[3]]) == 0
    with pytest.raises(InputError, match="no points"):
        compromise.fuzzy([])
