"""Find a feasible point near a printed dispatch, with which to test the bounds.

The model's rows are used as they stand, so that a fault in the presolve cannot affect this test.
"""

import numpy as np
from scipy import optimize, sparse

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler import Evaluator

_STEPS = 8


def nearest_feasible(evaluator: Evaluator, start: Floats) -> Floats | None:
    """Return a feasible full vector near `start`, with the same integers; None if none is found.

    Each step is the shortest, in the sum of its moves, that meets the linearised rows.
    """
    s = evaluator.structure
    x = np.where(s.integer, start.round(), start).clip(s.lower, s.upper)
    for _ in range(_STEPS):
        values = evaluator.values(x[None])[0]
        if not np.isfinite(values).all():
            return None
        below, above = s.row_lower - values, s.row_upper - values
        if max(below.max(), -above.min()) <= tolerances.WORKING_FEASIBILITY:
            return x
        slopes = np.nan_to_num(evaluator.jacobian(x[None])[0], posinf=0, neginf=0)
        jacobian = sparse.csr_array((slopes, evaluator.pattern), shape=(s.m, s.n))
        room = np.where(s.integer, 0.0, [s.upper - x, x - s.lower])
        moves = optimize.milp(
            np.ones(2 * s.n),
            constraints=optimize.LinearConstraint(
                sparse.hstack([jacobian, -jacobian]), below, above
            ),
            bounds=optimize.Bounds(0.0, room.ravel()),
        ).x
        if moves is None:
            return None
        x = (x + moves[: s.n] - moves[s.n :]).clip(s.lower, s.upper)
    return None
