"""Piecewise-linear costs."""

from collections.abc import Iterable
from functools import partial
from itertools import pairwise

from pyomo.environ import ConcreteModel

from wattfront.models._algebra import Term, weighted_sum
from wattfront.models.thermal import while_running
from wattfront.scenarios import CostPoint, Scenario
from wattfront.scenarios.components._unit_curves import by_unit


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add its piecewise-linear cost to the `fuel_cost` of each unit that has cost points."""
    for unit, points in by_unit(scenario, "cost_points"):
        curve = partial(piecewise_cost, list(points.values()))
        for t in model.periods:
            model.fuel_cost[unit.name, t].expr += while_running(model, unit.name, t, curve)


def piecewise_cost(points: Iterable[CostPoint], power: Term) -> Term:
    """Return the hourly cost at `power` MW, by linear interpolation between the `points`.

    The first and the last segment are extended beyond their points. The cost is written as a
    straight line plus an absolute value for each bend. It therefore needs no further variables,
    even if it is not convex.
    """
    first, *bends, last = ordered = sorted(points, key=lambda point: point.power)
    slopes = [(b.cost - a.cost) / (b.power - a.power) for a, b in pairwise(ordered)]
    at_zero = first.cost - slopes[0] * first.power + last.cost - slopes[-1] * last.power
    turns = (
        ((after - before) / 2, abs(power - bend.power))
        for bend, (before, after) in zip(bends, pairwise(slopes), strict=True)
    )
    return weighted_sum([(at_zero / 2, 1), ((slopes[0] + slopes[-1]) / 2, power), *turns])
