"""Detect feasible points that beat a proven bound.

If the feasibility tolerance cannot explain the difference, wattfront has a bug, and these checks
raise DefectError.
"""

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
    """Return, for each objective, how far the point `x` may beat a correct bound.

    Bounds hold for points that meet the constraints up to rounding, but a point counts as feasible
    within a wider tolerance. The allowance has three parts. The first is for rounding. For the
    second, take the longest step that any one violation of `x` needs to be removed. The part is the
    change in the objective if every variable moved that far. The third is the sum of the violations
    times `multiplier`, the largest multiplier behind the bound, if that is known.

    The last two parts grow with the model's largest coefficient. They are therefore limited to a
    small share of the objective, and to a smaller share if the violations are tiny. `x` must hold
    every variable of the model.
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
        raise defect(
            f"a feasible point was found for {name}, but the search proved that none exists"
        )
    if outcome.bound > outcome.value:
        allowance = explained_by_tolerance(evaluator, best.x, outcome.multiplier)[goal.objective]
        check_value(name, 1, outcome.value, outcome.bound, allowance)


def check_envelope(
    problem: Problem, envelope: Envelope, points: Iterable[Candidate], multipliers: Floats
) -> None:
    """Raise DefectError if any of these feasible points beats the bound that the envelope gives.

    `multipliers` holds, for each objective, the largest multiplier behind its bounds.
    """
    for x, values, *_ in points:
        if values[0] >= envelope.least(values[1:]):
            continue
        allowance = explained_by_tolerance(problem.evaluator, x, multipliers)
        bounds = np.r_[envelope.least((values + allowance)[1:]), envelope.floors]
        for row, each in reversed(list(enumerate(problem.objectives))):
            check_value(each.name, each.sign, values[row], bounds[row], allowance[row])


def check_value(name: str, sign: int, value: float, bound: float, allowance: float) -> None:
    """Raise DefectError if the lower `bound` exceeds `value` by more than `allowance`.

    Both are given as if the objective were minimised. `sign` is -1 for a maximised objective, so
    that the message can show them in its own sense.
    """
    if bound == np.inf:
        raise defect(
            f"a feasible point has {name} {sign * value:.10g}, "
            "but the search proved that none exists"
        )
    if bound > value + allowance:
        raise defect(
            f"a feasible point beats the proven bound on {name} by {bound - value:.3g} "
            f"({sign * value:.10g} against {sign * bound:.10g}), "
            f"and the feasibility tolerance explains only {allowance:.1g}"
        )


def defect(contradiction: str) -> DefectError:
    """Return the error that reports a contradiction to the user as a bug in wattfront."""
    return DefectError(
        f"{contradiction}. This is a bug in wattfront: trust no bound on this model, and please "
        "report it with the model."
    )
