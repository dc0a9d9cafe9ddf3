"""The dispatches of all claims in an audit, as tests of the bounds that judge them."""

from wattfront.auditing.known_front import KnownFront
from wattfront.auditing.optimality import ObjectiveValues, exactly
from wattfront.auditing.projection import nearest_feasible
from wattfront.compiler import Point, Problem


class Witnesses:
    """Gives the known front each claimed dispatch, or else the feasible point nearest to it."""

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
        """Project the `accused` dispatch, and each other one that passes a bound as it now stands.

        A dispatch may pass a bound because it misses a constraint, if only by its rounding, or
        because the bound is false. The nearest feasible point tells which.
        """
        points, self._unprojected = self._unprojected, []
        for point in points:
            if point is not accused and not self._passes(point):
                self._unprojected.append(point)
            elif (x := nearest_feasible(self._problem.evaluator, point.vector)) is not None:
                self._known.add_witness(self._problem.point(x))

    def _passes(self, point: Point) -> bool:
        signed = (each.sign * point.objectives[each.name] for each in self._problem.objectives)
        values = ObjectiveValues(self._known, exactly(dict(enumerate(signed))))
        return values.beaten_bound() is not None
