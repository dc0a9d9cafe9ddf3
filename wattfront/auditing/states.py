"""Compute state variables: those that a system of linear equalities determines, such as flows."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.auditing.inference import Box
from wattfront.compiler import Structure

_COLUMNS_AT_ONCE = 128


def solve_states(s: Structure, box: Box, states: Mask) -> Floats:
    """Compute the `states` that follow from the known variables, and store them in `box`.

    If there are more equalities than states, the spare ones are not used here, and are checked
    later as constraints. A broken spare equality means that some known variable is wrong, and the
    true states depend on which one it is.

    Return that uncertainty, called the drift, as an array of shape (2, variables). Its rows say how
    far down (as a negative number) and how far up each state would move if any one known variable
    were changed to mend the equality. It is zero if no spare equality is broken.
    """
    drift = np.zeros((2, s.n))
    if not states.any():
        return drift
    box.fix(states & ~box.known & (s.lower == s.upper), s.lower)
    wanted = states & ~box.known
    usable = (s.row_lower == s.row_upper) & (np.diff(s.nonlinear.indptr) == 0)
    usable &= s.incidence @ (~box.known & ~wanted).astype(float) == 0
    for rows, columns in _blocks(s.linear, np.flatnonzero(usable), np.flatnonzero(wanted)):
        try:
            drift[:, columns] = _solve_block(s, box, rows, columns)
        except RuntimeError:  # The equalities leave some of the states free.
            continue
    return drift


def _blocks(matrix: sparse.csr_array, rows: Ints, columns: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the rows and columns of each independent block that has no more columns than rows."""
    if not (len(rows) and len(columns)):
        return
    pattern = matrix[rows][:, columns]
    graph = sparse.block_array([[None, pattern], [pattern.T, None]])
    of_rows, of_columns = np.split(csgraph.connected_components(graph != 0)[1], [len(rows)])
    for label in np.unique(of_columns):
        own = rows[of_rows == label], columns[of_columns == label]
        if len(own[0]) >= len(own[1]):
            yield own


def _solve_block(s: Structure, box: Box, rows: Ints, columns: Ints) -> Floats:
    """Solve one block of equalities into `box`, and return its drift, as in `solve_states`."""
    whole = s.linear[rows]
    given = np.setdiff1d(whole.indices, columns)
    own, others = sparse.csr_array(whole[:, columns]), sparse.csc_array(whole[:, given])
    spare = _spare_rows(own)
    kept = np.setdiff1d(np.arange(len(rows)), spare)
    solve = splu(sparse.csc_array(own[kept])).solve
    right = s.row_lower[rows] - s.constant[rows] - others @ box.x[given]
    x = solve(right[kept])
    if not np.abs(own[kept] @ x - right[kept]).max() <= tolerances.FEASIBILITY:
        raise RuntimeError("nearly singular")
    missed = right[spare] - own[spare] @ x

    rounding = np.maximum(box.high - box.x, box.x - box.low)[given] + tolerances.FEASIBILITY
    reach, explained = np.zeros(len(columns)), np.zeros(len(spare))
    drifts = np.zeros((2, len(spare), len(columns)))
    for start in range(0, len(given), _COLUMNS_AT_ONCE):
        some = slice(start, start + _COLUMNS_AT_ONCE)
        pushed = others[:, some].toarray()
        slopes = -solve(pushed[kept])
        reach += np.abs(slopes) @ rounding[some]
        on_spare = own[spare] @ slopes + pushed[spare]
        explained += np.abs(on_spare) @ rounding[some]
        for row, weights in enumerate(on_spare):
            able = np.abs(weights) > tolerances.DEPENDENT_ROWS
            moves = slopes[:, able] * (missed[row] / weights[able])
            drifts[0, row] = np.minimum(drifts[0, row], moves.min(axis=1, initial=0.0))
            drifts[1, row] = np.maximum(drifts[1, row], moves.max(axis=1, initial=0.0))
    box.x[columns], box.low[columns], box.high[columns] = x, x - reach, x + reach
    box.known[columns] = True
    return np.asarray(drifts[:, np.abs(missed) > explained].sum(axis=1))


def _spare_rows(matrix: sparse.csr_array) -> Ints:
    """Return the rows whose removal makes a matrix of full column rank square and invertible."""
    m, n = matrix.shape
    if m == n:
        return np.empty(0, np.intp)
    # What least squares leaves of random vectors spans the combinations of rows that vanish.
    saddle = sparse.block_array([[sparse.eye_array(m), matrix], [matrix.T, None]], format="csc")
    trials = np.r_[np.random.default_rng(0).normal(size=(m, m - n)), np.zeros((n, m - n))]
    vanishing = linalg.orth(splu(saddle).solve(trials)[:m])
    # Of rows that serve equally well, the first is taken.
    pivots = linalg.qr(vanishing.T * np.linspace(2, 1, m), mode="r", pivoting=True)[1]
    return np.sort(pivots[: m - n]).astype(np.intp)
