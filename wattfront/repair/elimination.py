"""Gaussian elimination of variables that linear equalities determine together.

The angles of a DC network are the usual case. No bus's balance can be met alone, but all
together give every angle from the injections, and leave one balance for each island.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from wattfront import tolerances
from wattfront._arrays import Ints, Mask, row_lengths
from wattfront.compiler.structure import Structure


def eliminate(
    s: Structure, reduced: Structure, candidates: Mask, unbounded: Mask, tangled: Mask
) -> tuple[Structure, Ints]:
    """Solve linear equalities for some `candidates`, and append the formulas to `s` as definitions.

    Return the extended structure, and the equalities that the formulas meet at every point.
    `reduced` is `s` with its linear definitions substituted.

    The linear equalities fall into blocks that share no candidates. A block is solved for its
    candidates in three cases: if it determines them all, if one of them is `unbounded`, or if one
    of its rows is `tangled`, which means that the row cannot be met on its own.
    """
    r = reduced
    linear = (row_lengths(r.nonlinear) == 0) & (r.incidence @ r.integer == 0)
    rows = np.flatnonzero((r.row_lower == r.row_upper) & linear)
    shared = r.incidence[rows].sum(axis=0) > np.where(unbounded, 0, 1)
    columns = np.flatnonzero(candidates & shared)
    if not len(columns):
        return s, rows[:0]
    pattern = r.incidence[rows][:, columns]
    graph = sparse.block_array([[None, pattern], [pattern.T, None]])
    labels = connected_components(graph, directed=False)[1]
    implied, pivots, formulas, values = [], [], [], []
    for label in np.unique(labels[len(rows) :]):
        block, own = rows[labels[: len(rows)] == label], columns[labels[len(rows) :] == label]
        forced = unbounded[own].any() or tangled[block].any()
        if not forced and len(own) > len(block):
            continue
        matrix = r.linear[block]
        chosen, solved = _independent(matrix[:, own].toarray(), unbounded[own])
        if not forced and len(solved) < len(own):
            continue
        block, own, matrix = block[chosen], own[solved], matrix[chosen]
        others = np.setdiff1d(matrix.indices, own)
        right = np.c_[matrix[:, others].toarray(), r.row_lower[block] - r.constant[block]]
        solution = linalg.solve(matrix[:, own].toarray(), right)
        spread = sparse.eye_array(s.n, format="csr")
        formulas.append(spread[own] + sparse.csr_array(solution[:, :-1]) @ spread[others])
        implied.append(block)
        pivots.append(own)
        values.append(solution[:, -1])
    if not pivots:
        return s, rows[:0]
    defined, m = np.concatenate(pivots), s.m
    names = [s.variable_names[variable] for variable in defined]
    s = s.with_equalities(names, sparse.vstack(formulas), defined)
    s = replace(s, constant=np.concatenate([s.constant[:m], -np.concatenate(values)]))
    return s, np.concatenate(implied)


def _independent(matrix: np.ndarray, preferred: Mask) -> tuple[Ints, Ints]:
    """Return a largest invertible submatrix's rows and columns, favouring `preferred` columns."""
    matrix = matrix / np.abs(matrix).max(axis=1, keepdims=True)
    matrix *= np.where(preferred, 1.0, 1e-3) / np.abs(matrix).max(axis=0)
    triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
    columns = order[: np.count_nonzero(np.abs(np.diag(triangle)) > tolerances.NO_PIVOT)]
    places = linalg.lu(matrix[:, columns], p_indices=True)[0]
    return np.flatnonzero(places < len(columns)), columns
