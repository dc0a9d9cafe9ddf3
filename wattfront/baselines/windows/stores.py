"""Planned levels for the stores of a long horizon, such as reservoirs.

A window that knows nothing of later months may leave a reservoir at a level from which its final
volume cannot be reached. So a course of levels that does reach the final volumes is planned first,
and each window of the first schedule must end on that course.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.compiler.structure import Structure

_NEWTON_STEPS = 60
_TO_THE_LIMIT = 0.9
"""A step goes at most this share of the way to a variable's limit."""

_REGULARISATION = 1e-14
"""The share that is added to the diagonal of a Newton step's equations, to keep them solvable where
rows repeat each other."""


def store_course(s: Structure, period: Ints, clock: Clock) -> Floats:
    """Return a planned value for each variable of the stores, and NaN for other variables.

    A store is described by linear equalities that join periods. The values meet every linear
    equality that contains a store's variable and no integer. All values are NaN if no such values
    are found in time.
    """
    course = np.full(s.n, np.nan)
    linear = (np.diff(s.nonlinear.indptr) == 0) & (np.diff(s.linear.indptr) > 0)
    rows = np.flatnonzero(linear & (s.row_lower == s.row_upper) & ~(s.incidence @ s.integer))
    matrix = s.linear[rows]
    periods, starts = period[matrix.indices], matrix.indptr[:-1]
    joining = np.minimum.reduceat(periods, starts) < np.maximum.reduceat(periods, starts)
    if not joining.any():
        return course
    stored = np.isin(np.arange(s.n), s.linear[rows[joining]].indices)
    rows = rows[s.incidence[rows] @ stored]
    x = _central_solution(s.linear[rows], (s.row_lower - s.constant)[rows], s.lower, s.upper, clock)
    return course if x is None else np.where(stored, x, np.nan)


def _central_solution(
    matrix: sparse.csr_array, target: Floats, lower: Floats, upper: Floats, clock: Clock
) -> Floats | None:
    """Solve `matrix @ x == target` well inside the limits, which leaves room for the other rows.

    This is the primal-dual Newton method for the analytic centre, from an infeasible start. Its
    equations are banded, so a year takes a fraction of the time that HiGHS needs.
    """
    x, free = (lower + upper) / 2, upper - lower > tolerances.SNAP
    sides = np.array([[1.0], [-1.0]])
    slacks = np.where(free, [x - lower, upper - x], 1.0)
    duals = 1 / slacks
    for _ in range(_NEWTON_STEPS):
        residual = target - matrix @ x
        if np.abs(residual).max() <= tolerances.WORKING_FEASIBILITY:
            return x.clip(lower, upper)
        if clock.expired:
            break
        mobility = free / (duals / slacks).sum(axis=0)
        centring = mobility * (sides / slacks).sum(axis=0)
        normal = matrix @ sparse.diags_array(mobility) @ matrix.T
        normal += sparse.diags_array(_REGULARISATION * (normal.diagonal() + _REGULARISATION))
        pull = splu(normal.tocsc()).solve(residual - matrix @ centring)
        step = centring + mobility * (matrix.T @ pull)
        dual_step = (1 - duals * sides * step) / slacks - duals
        step *= _step_length(slacks, sides * step)
        x, slacks = x + step, slacks + sides * step
        duals += _step_length(duals, dual_step) * dual_step
    return None


def _step_length(values: Floats, step: Floats) -> float:
    """Return the share of a step, at most all of it, that keeps positive `values` positive."""
    return 1 / max(float((-step / values).max()) / _TO_THE_LIMIT, 1.0)
