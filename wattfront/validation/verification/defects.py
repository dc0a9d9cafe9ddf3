"""Feasible points that beat a proven bound. Either the point or the bound is then wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront._text import number
from wattfront.baselines import Basis, Front, Status
from wattfront.baselines.contradictions import explained_by_tolerance
from wattfront.compiler import Objective, Point, Problem


@dataclass(frozen=True)
class Defect:
    """A point that passed the model's checks, and yet is better than is proven possible."""

    point: int
    """The index of the point among those that were checked."""
    objective: str
    value: float
    bound: float
    allowance: float
    """How far beyond the bound the point could lie because of its violations and rounding."""
    message: str
    basis: Basis = Basis.COMPUTED
    """What the bound rests on."""


def find_defects(problem: Problem, baseline: Front, points: Sequence[Point]) -> tuple[Defect, ...]:
    """Return a `Defect` for each point that beats one of the baseline's proven bounds.

    A point may beat a bound slightly because it meets the constraints only within the feasibility
    tolerance. That is not counted as a defect.
    """
    if baseline.status == Status.INFEASIBLE:
        first = baseline.objectives[0]
        message = "a feasible point was found, although the problem is proven infeasible"
        return tuple(
            Defect(index, first.name, point.objectives[first.name], first.sign * np.inf, 0, message)
            for index, point in enumerate(points)
            # That proof holds only for points within the tolerance of the searches.
            if point.max_violation <= tolerances.WORKING_FEASIBILITY
        )
    found = (_defect(problem, baseline, index, point) for index, point in enumerate(points))
    return tuple(defect for defect in found if defect is not None)


def _defect(problem: Problem, baseline: Front, index: int, point: Point) -> Defect | None:
    """Return the defect of one point, or None if the point is consistent with the bounds."""
    envelope, objectives = baseline.envelope, baseline.objectives
    values = np.array([o.sign * point.objectives[o.name] for o in objectives])

    def beaten(allowances: Floats) -> tuple[int, float] | None:
        """Return the index of an objective that beats its bound, and that bound; or else None.

        Objectives are minimised here, and each is first made worse by its allowance.
        """
        eased = values + allowances
        for row, floor in zip(range(1, len(eased)), envelope.floors.tolist(), strict=False):
            if eased[row] < floor:
                return row, floor
        bound = float(envelope.least(eased[1:]))
        return (0, bound) if eased[0] < bound else None

    if beaten(np.zeros(len(values))) is None:
        return None
    rows = [problem.objective_index(objective.name) for objective in objectives]
    allowances = explained_by_tolerance(problem.evaluator, point.vector)[rows]
    if (passed := beaten(allowances)) is None:
        return None
    which, bound = passed
    objective = objectives[which]
    value, bound = point.objectives[objective.name], objective.sign * bound
    at = " and ".join(_amount(other, point.objectives[other.name]) for other in objectives[1:])
    where = f" at {at}" if at and which == 0 else ""
    rests = ", which rests on the solver HiGHS alone," * (baseline.basis == Basis.SOLVER)
    message = (
        f"{_amount(objective, value)}{where} beats the proven bound of {number(bound)}{rests} by "
        f"{abs(value - bound):.3g}; the feasibility tolerance explains {allowances[which]:.1g}"
    )
    allowance, basis = float(allowances[which]), baseline.basis or Basis.COMPUTED
    return Defect(index, objective.name, value, bound, allowance, message, basis)


def _amount(objective: Objective, value: float) -> str:
    return f"{objective.name} {number(value)} {objective.unit}".rstrip()
