"""Use the dispatches of all claims in an audit to test the bounds that judge them."""

from wattfront.auditing.known_front import KnownFront
from wattfront.auditing.optimality import ObjectiveValues, exactly
from wattfront.auditing.projection import nearest_feasible
from wattfront.compiler import Point, Problem


class Witnesses:
    """Collects feasible points from the claims, against which `KnownFront` tests its bounds.

    A feasible dispatch is used as it is. An infeasible one is replaced by the nearest feasible
    point.
    """

    def __init__(self, problem: Problem, known: KnownFront) -> None:
        self._problem, self._known = problem, known
        self._unprojected: list[Point] = []

    def add(self, point: Point) -> None:
        """Keep a claim's dispatch, whether it is feasible or not."""
        if point.feasible:
            self._known.add_witness(point)
        else:
            self._unprojected.append(point)

    def test_bounds(self, accused: Point | None) -> None:
        """Give `KnownFront` the nearest feasible point of some infeasible dispatches, as a test.

        This is done for the `accused` dispatch, whose claim seems impossible, and for each other
        one that beats a bound. A dispatch may beat a bound because it misses a constraint, if only
        by its rounding, or because the bound is false. The nearest feasible point tells which.
        """
        points, self._unprojected = self._unprojected, []
        for point in points:
            if point is not accused and not self._passes(point):
                self._unprojected.append(point)
            elif (x := nearest_feasible(self._problem.evaluator, point.vector)) is not None:
                self._known.add_witness(self._problem.point(x))

    def _passes(self, point: Point) -> bool:
        """Return whether a point's objective values beat a proven bound."""
        signed = (each.sign * point.objectives[each.name] for each in self._problem.objectives)
        values = ObjectiveValues(self._known, exactly(dict(enumerate(signed))))
        return values.beaten_bound() is not None
