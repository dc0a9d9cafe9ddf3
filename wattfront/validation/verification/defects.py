"""Feasible points that beat a proven bound. Either the point or the bound is then wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wattfront._arrays import Floats
from wattfront._text import number
from wattfront.baselines import Front, Status
from wattfront.compiler import Objective, Point, Problem

_ROUNDING = 1e-9
"""Relative to an objective: what floating point may leave in its value and in its bound."""

_MARGIN = 10.0
"""The worth of a violation is a first-order estimate, so it is given this much room."""


@dataclass(frozen=True)
class Defect:
    """A point that passed the model's checks, and yet is better than is proven possible."""

    point: int
    """Its index among the points that were checked."""
    objective: str
    value: float
    bound: float
    allowance: float
    """How far past the bound the point's violations and rounding could have put it."""
    message: str


def find_defects(problem: Problem, baseline: Front, points: Sequence[Point]) -> tuple[Defect, ...]:
    """Return the points that beat the baseline's bounds by more than their violations explain."""
    if baseline.status == Status.INFEASIBLE:
        first = baseline.objectives[0]
        message = "a feasible point was found, although the problem is proven infeasible"
        return tuple(
            Defect(index, first.name, point.objectives[first.name], first.sign * np.inf, 0, message)
            for index, point in enumerate(points)
        )
    found = (_defect(problem, baseline, index, point) for index, point in enumerate(points))
    return tuple(defect for defect in found if defect is not None)


def _defect(problem: Problem, baseline: Front, index: int, point: Point) -> Defect | None:
    envelope, objectives = baseline.envelope, baseline.objectives
    values = np.array([o.sign * point.objectives[o.name] for o in objectives])

    def beaten(allowances: Floats) -> tuple[int, float] | None:
        """Which objective beats which bound, in the minimised sense."""
        eased = values + allowances
        level = eased[1] if len(eased) == 2 else np.inf
        if level < envelope.floor:
            return 1, envelope.floor
        bound = envelope.signs[0] * float(envelope.bound(envelope.signs[1] * level))
        return (0, bound) if eased[0] < bound else None

    allowances = _ROUNDING * np.maximum(np.abs(values), 1.0)
    if beaten(allowances) is None:
        return None
    rows = [problem.objective_index(objective.name) for objective in objectives]
    allowances += _MARGIN * _worth_of_violations(problem, point.vector)[rows]
    if (verdict := beaten(allowances)) is None:
        return None
    which, bound = verdict
    objective = objectives[which]
    value, bound = point.objectives[objective.name], objective.sign * bound
    at = objectives[1] if len(objectives) == 2 and which == 0 else None
    where = f" at {_amount(at, point.objectives[at.name])}" if at else ""
    message = (
        f"{_amount(objective, value)}{where} beats the proven bound of {number(bound)} by "
        f"{abs(value - bound):.3g}; the feasibility tolerance explains {allowances[which]:.1g}"
    )
    return Defect(index, objective.name, value, bound, float(allowances[which]), message)


def _worth_of_violations(problem: Problem, x: Floats) -> Floats:
    """By objective, its change if every variable moved far enough to mend any one violation."""
    evaluator, structure = problem.evaluator, problem.structure
    slopes = np.abs(np.nan_to_num(evaluator.jacobian(x[None])[0], posinf=0, neginf=0))
    steepness = np.bincount(evaluator.pattern[0], slopes, structure.m)
    values = evaluator.values(x[None])[0]
    excess = np.maximum(structure.row_lower - values, values - structure.row_upper)
    allowed = np.where(structure.integer, x.round(), x).clip(structure.lower, structure.upper)
    distances = np.r_[excess[steepness > 0] / steepness[steepness > 0], np.abs(x - allowed)]
    return steepness[: structure.objectives] * distances.max(initial=0.0)


def _amount(objective: Objective, value: float) -> str:
    return f"{objective.name} {number(value)} {objective.unit}".rstrip()
