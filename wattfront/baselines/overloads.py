"""Explain why a model with state variables, such as the flows of a network, is infeasible.

In such a model no single balance is the cause, because the flows can move a shortage from one
balance to another.
"""

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, row_lengths
from wattfront.baselines.clock import Clock
from wattfront.compiler import Problem
from wattfront.models.outputs import outputs

_LISTED = 4


def explain_overloads(problem: Problem, clock: Clock) -> str:
    """Return a sentence that gives the least total overload that a dispatch would need.

    An overload is the amount by which a state variable passes its limit. If no overload would make
    the model feasible, the sentence says by how much the supply misses the demand instead. Only the
    linear rows are used, so the amounts are lower bounds. Return an empty string if those rows show
    no cause.
    """
    s, notes = problem.structure, outputs(problem.model)
    kinds = [variable.parent_component().name for variable in problem.variables]
    states = np.isin(kinds, notes.states) & (s.lower < s.upper)
    if not states.any():
        return ""
    rows = np.flatnonzero(s.constrained & (row_lengths(s.nonlinear) == 0))
    limited = np.flatnonzero(states & ~np.isin(kinds, notes.implied_bounds))
    # The limits of the states become rows, so that they can be missed as rows can.
    matrix = sparse.vstack([s.linear[rows], sparse.eye_array(s.n, format="csr")[limited]], "csr")
    low = np.r_[(s.row_lower - s.constant)[rows], s.lower[limited]]
    high = np.r_[(s.row_upper - s.constant)[rows], s.upper[limited]]
    box = np.where(states, -np.inf, s.lower), np.where(states, np.inf, s.upper)

    limits = len(rows) + np.arange(len(limited))
    if (missed := _least_missed(matrix, (low, high), box, limits, clock)) is not None:
        excess = missed.sum(axis=0)
        if not (count := int(np.count_nonzero(excess > tolerances.FEASIBILITY))):
            return ""
        worst = limited[np.argsort(-excess)[: min(count, _LISTED)]]
        names = ", ".join(s.variable_names[i] for i in worst)
        more = f" and {count - _LISTED} more" * (count > _LISTED)
        total = f"{excess.sum():.6g} {problem.unit(problem.variables[worst[0]])}".strip()
        return (
            f"overloads of at least {total} in total cannot be avoided, "
            f"for example on {names}{more}"
        )

    owners = [problem.constraints[row - s.objectives].parent_component().name for row in rows]
    low[limits], high[limits] = -np.inf, np.inf
    for key, name in notes.prices.items():
        balances = np.flatnonzero(np.isin(owners, [name]))
        if (missed := _least_missed(matrix, (low, high), box, balances, clock)) is not None:
            sides = zip(missed.sum(axis=1), ("short", "over"), strict=True)
            found = [side for size, side in sides if size > tolerances.FEASIBILITY]
            total = f"{missed.sum():.6g} {notes.units.get(name, '')}".strip()
            how = " or ".join(found)
            return f"{key} cannot be met: the supply is at least {total} {how}" if found else ""
    return ""


def _least_missed(
    matrix: sparse.csr_array,
    limits: tuple[Floats, Floats],
    box: tuple[Floats, Floats],
    soft: Ints,
    clock: Clock,
) -> Floats | None:
    """Return the violations of the `soft` rows at the point where their sum is least.

    The result has the shape (2, len(soft)): how far each row is below its lower limit, and how far
    above its upper limit. Return None if the other rows cannot hold within `box`, or if the time
    runs out.
    """
    from scipy import optimize

    (m, n), k = matrix.shape, 2 * len(soft)
    slack = sparse.eye_array(m, format="csc")[:, soft]
    result = optimize.milp(
        np.r_[np.zeros(n), np.ones(k)],
        constraints=optimize.LinearConstraint(sparse.hstack([matrix, slack, -slack]), *limits),
        bounds=optimize.Bounds(np.r_[box[0], np.zeros(k)], np.r_[box[1], np.full(k, np.inf)]),
        options={"time_limit": max(clock.remaining, 1.0)},
    )
    return np.reshape(result.x[n:], (2, -1)) if result.success else None
