"""A price is given only where a little more and a little less load have the same one."""

import random

import numpy as np
import pytest

import wattfront
from wattfront import Scenario


def radial(demands, parents):
    units = [
        {"name": "G1", "bus": "b0", "p_min": 0, "p_max": 100, "cost_linear": 20},
        {"name": "G2", "bus": "b0", "p_min": 0, "p_max": 50, "cost_linear": 30},
    ]
    buses = [{"name": f"b{i}", "demand": [demand]} for i, demand in enumerate(demands)]
    lines = [
        {"from": f"b{parent}", "to": f"b{i}", "reactance": 0.1}
        for i, parent in enumerate(parents, 1)
    ]
    return Scenario(units=units, buses=buses, lines=lines)


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize(("total", "price"), [(90, 20), (100, np.nan), (120, 30), (150, np.nan)])
def test_every_bus_of_an_uncongested_tree_has_the_same_price_or_none(size, total, price):
    rng = random.Random(size)
    parents = [rng.randrange(i) for i in range(1, size)]
    demands = [total - 15 * (size - 1), *[15] * (size - 1)]
    prices = wattfront.solve(radial(demands, parents)).prices["demand"]
    assert list(prices.values()) == pytest.approx([price] * size, nan_ok=True)
