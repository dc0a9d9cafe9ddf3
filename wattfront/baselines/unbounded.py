"""Refuse an objective that improves without limit, since it has no optimum to report."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.goal import Candidate, Goal
from wattfront.baselines.local.solver import IpoptRun
from wattfront.compiler import Evaluator, Structure
from wattfront.compiler.intervals import Interval
from wattfront.compiler.operators import on_intervals
from wattfront.compiler.structure import Terms
from wattfront.errors import InputError

_FAR = 1e6
"""If Ipopt ends with an unbounded variable larger than this, the variable may be diverging."""
_FURTHER = np.array([1.0, 10.0, 1e3, 1e6])[:, None]
"""A variable that may be diverging is multiplied by these factors, to see whether the objective
still falls."""
_HALVINGS = 80
_PLUNGE = 1e12
"""An objective diverges if Ipopt does not converge, and ends below zero by this many times the
objective's size at the start."""


def refuse_unbounded(
    evaluator: Evaluator, goal: Goal, descents: Iterable[IpoptRun], best: Candidate | None
) -> None:
    """Raise InputError if there is evidence that the objective improves without limit.

    The evidence is a direction of endless improvement in the linear variables, a run of Ipopt among
    `descents` that diverged, or a pole that can be reached from the point `best`.
    """
    s = evaluator.structure
    name = s.row_names[goal.objective]
    if (ray := _improving_ray(s, goal)) is not None:
        verdict = "is unbounded" if best else "is unbounded, if any point is feasible"
        raise InputError(f"{name} {verdict}: {_along(s, ray)}")
    with np.errstate(all="ignore"):
        causes = [_divergence(evaluator, goal, descent) for descent in descents]
        causes += [_pole(evaluator, goal, best.x)] if best else []
    for cause in filter(None, causes):
        raise InputError(f"{name} appears to be unbounded, with no optimum: {cause}")


def _along(s: Structure, direction: Floats) -> str:
    """Describe a direction of endless improvement by the variable that moves most along it."""
    variable = int(np.abs(direction).argmax())
    name, way = s.variable_names[variable], "rises" if direction[variable] > 0 else "falls"
    return f"it keeps improving as {name} {way}; give {name} a bound"


def _improving_ray(s: Structure, goal: Goal) -> Floats | None:
    """Return a direction in which the objective improves forever, or None if none is found.

    Only variables that are in no nonlinear term may move, and no bound or constraint may block
    them.
    """
    from scipy.optimize import linprog

    linear = s.nonlinear.sum(axis=0) == 0
    bounds = np.c_[-1.0 * (linear & np.isinf(s.lower)), 1.0 * (linear & np.isinf(s.upper))]
    if not bounds.any():
        return None
    cost = s.linear[[goal.objective]].toarray()[0]
    above, below = np.isfinite(goal.row_upper(s)), np.isfinite(s.row_lower)
    rows = sparse.vstack([s.linear[np.flatnonzero(above)], -s.linear[np.flatnonzero(below)]])
    ray = linprog(cost, rows, np.zeros(rows.shape[0]), bounds=bounds).x
    if ray is None:
        return None
    room = tolerances.PROPAGATION_ROUNDING * np.abs(ray)
    holds = cost @ ray < -np.abs(cost) @ room and np.all(rows @ ray <= abs(rows) @ room)
    return ray if holds else None


def _objective(evaluator: Evaluator, goal: Goal, points: Floats) -> Floats:
    """Return the objective at each point, or NaN at a point that is infeasible.

    The points may be huge, so the feasibility tolerance is relative to the size of each row.
    """
    s, rows = evaluator.structure, evaluator.values(points)
    miss = np.fmax(s.row_lower - rows, rows - goal.row_upper(s))
    miss[:, goal.objective] = 0.0
    size = (abs(s.linear) @ np.abs(points).T).T
    feasible = np.all(miss <= tolerances.FEASIBILITY * np.maximum(size, 1.0), axis=1)
    return np.where(feasible, rows[:, goal.objective], np.nan)


def _divergence(evaluator: Evaluator, goal: Goal, descent: IpoptRun) -> str:
    """Describe how the objective diverged in a run of Ipopt, or return "" if it did not."""
    s, x = evaluator.structure, descent.end
    far = np.where(x > 0, np.isinf(s.upper), np.isinf(s.lower)) & (np.abs(x) > _FAR)
    onward = _objective(evaluator, goal, np.where(far, x * _FURTHER, x))
    first = abs(evaluator.values(descent.start[None])[0, goal.objective])
    plunged = not descent.converged and onward[0] < -_PLUNGE * np.fmax(first, 1.0)
    if far.any() and (plunged or np.all(onward[1:] < onward[:-1])):
        return _along(s, x * far)
    if plunged or _objective(evaluator, goal, descent.snapped[None])[0] == -np.inf:
        rows, columns = evaluator.pattern
        slopes = np.nan_to_num(np.abs(evaluator.jacobian(x[None])[0]), nan=np.inf)
        variable = columns[np.where(rows == goal.objective, slopes, -1.0).argmax()]
        return f"it has a pole at {s.variable_names[variable]} = {descent.snapped[variable]:.6g}"
    return ""


def _pole(evaluator: Evaluator, goal: Goal, x: Floats) -> str:
    """Describe a pole of the objective that can be reached from `x` by moving one variable.

    `x` must be feasible. Return an empty string if no such pole is found.
    """
    s = evaluator.structure
    for terms in (terms for terms in s.terms if terms.univariate):
        endless = terms.range(s.lower, s.upper).low == -np.inf
        for k in np.flatnonzero(endless & (terms.rows == goal.objective)):
            variable = terms.variables[0, k]
            low, high = _around_pole(
                terms.take(np.array([k])), s.lower[variable], s.upper[variable]
            )
            # The objective must fall ever faster as the distance to the pole shrinks.
            steps = np.array([1e6, 1e3, 1.0]) * np.spacing(max(abs(low), abs(high), 1.0))
            for approach in (low - steps, high + steps):
                points = np.where(np.arange(s.n) == variable, approach[:, None], x)
                far, near, nearest = _objective(evaluator, goal, points)
                within = np.all((s.lower <= points) & (points <= s.upper))
                if within and far - near > 0 and near - nearest > 10 * (far - near):
                    return f"it has a pole at {s.variable_names[variable]} = {low:.6g}"
    return ""


def _around_pole(term: Terms, low: float, high: float) -> tuple[float, float]:
    """Return a narrow interval around a pole of the term, found by bisection.

    Each step keeps a half on which the term has no finite lower bound.
    """
    for _ in range(_HALVINGS):
        cuts = np.array([low, (low + high) / 2, high])
        span = term.shape.run([Interval(cuts[:2], cuts[1:])], term.constants, on_intervals)
        endless = (span * term.weights).known().low == -np.inf
        if not endless.any():
            break
        low, high = cuts[endless.argmax()], cuts[endless.argmax() + 1]
    return low, high
