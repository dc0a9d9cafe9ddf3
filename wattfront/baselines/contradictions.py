"""Feasible points that pass a proven bound. Beyond the tolerance, that is a bug in wattfront."""

from collections.abc import Iterable

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.goal import Candidate, Outcome
from wattfront.compiler import Evaluator, Problem
from wattfront.errors import DefectError


def explained_by_tolerance(
    evaluator: Evaluator, x: Floats, multiplier: float | Floats = 0.0
) -> Floats:
    """Return, by objective, how far the full vector `x` may pass a true bound.

    Bounds hold for points that meet the constraints up to rounding, but a point counts as
    feasible within a wider tolerance. The allowance is for rounding, plus the objective's change
    if every variable moved far enough to mend any one violation that `x` really has. If the largest
    `multiplier` behind the bound is known, the violations at that rate are added.

    Those estimates grow with the model's largest coefficient, so they are limited to a small
    share of the objective, and to a smaller one if the violations are tiny.
    """
    s = evaluator.structure
    slopes = np.abs(np.nan_to_num(evaluator.jacobian(x[None])[0], posinf=0, neginf=0))
    steepness = np.bincount(evaluator.pattern[0], slopes, s.m)
    values = evaluator.values(x[None])[0]
    excess = np.maximum(s.row_lower - values, values - s.row_upper)
    allowed = np.where(s.integer, x.round(), x).clip(s.lower, s.upper)
    distances = np.r_[excess[steepness > 0] / steepness[steepness > 0], np.abs(x - allowed)]
    gain = steepness[: s.objectives] * distances.max(initial=0.0)
    size = np.maximum(np.abs(values[: s.objectives]), 1.0)
    violation = np.fmax(excess, 0.0).sum()
    estimate = tolerances.FIRST_ORDER_MARGIN * gain + multiplier * violation
    share = min(
        tolerances.STEEPEST_GAIN * distances.max(initial=violation), tolerances.LARGEST_GAIN
    )
    return tolerances.OBJECTIVE_ROUNDING * size + np.minimum(estimate, share * size)


def check_outcome(evaluator: Evaluator, outcome: Outcome) -> None:
    """Raise DefectError if a search's own point refutes its bound, or its infeasibility."""
    best, goal = outcome.best, outcome.goal
    if best is None:
        return
    name = evaluator.structure.row_names[goal.objective]
    if outcome.infeasible:
        raise defect(f"a feasible point was found for {name}, where none is proven possible")
    if outcome.bound > outcome.value:
        allowance = explained_by_tolerance(evaluator, best.x, outcome.multiplier)[goal.objective]
        check_value(name, 1, outcome.value, outcome.bound, allowance)


def check_envelope(
    problem: Problem, envelope: Envelope, points: Iterable[Candidate], multipliers: Floats
) -> None:
    """Raise DefectError if any of these feasible points lies beyond the envelope.

    `multipliers` are, by objective, the largest behind its bounds.
    """
    for x, values, *_ in points:
        if values[0] >= envelope.least(values[1:]):
            continue
        allowance = explained_by_tolerance(problem.evaluator, x, multipliers)
        bounds = np.r_[envelope.least((values + allowance)[1:]), envelope.floors]
        for row, each in reversed(list(enumerate(problem.objectives))):
            check_value(each.name, each.sign, values[row], bounds[row], allowance[row])


def check_value(name: str, sign: int, value: float, bound: float, allowance: float) -> None:
    """Raise DefectError if `bound` passes `value` by more than `allowance`. Both are minimised."""
    if bound == np.inf:
        raise defect(
            f"a feasible point has {name} {sign * value:.10g}, where none is proven possible"
        )
    if bound > value + allowance:
        raise defect(
            f"a feasible point beats the proven bound on {name} by {bound - value:.3g} "
            f"({sign * value:.10g} against {sign * bound:.10g}), "
            f"and the feasibility tolerance explains {allowance:.1g}"
        )


def defect(contradiction: str) -> DefectError:
    return DefectError(
        f"{contradiction}. This is a bug in wattfront: trust no bound on this model, and please "
        "report it with the model."
    )
