"""Find which variables a model's equalities determine, and which must be solved together.

This is the decomposition of Dulmage and Mendelsohn (1958). It reads only which variables occur in
which equalities, so the Jacobian of a block may still be singular.
"""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wattfront._arrays import Ints, Mask
from wattfront.compiler.structure import Structure


class EquationBlock(NamedTuple):
    """Equalities that must be solved together for as many variables.

    `variables[i]` occurs in `rows[i]`.
    """

    rows: Ints
    variables: Ints


def determined_blocks(s: Structure, known: Mask, usable: Mask | None = None) -> list[EquationBlock]:
    """Return the blocks of equalities from which variables follow once the `known` ones are given.

    The blocks are in an order in which they can be solved: each reads only known variables, the
    variables that it is solved for, and those of earlier blocks. A variable whose bounds are equal
    counts as known. `usable` marks the rows that may be used, by default all equalities.

    A variable that the equalities do not determine is in no block. If there are more equalities
    than the variables need, the spare ones are in no block either, and the caller must check them.
    """
    equal = s.row_lower == s.row_upper
    rows = np.flatnonzero(equal if usable is None else equal & usable)
    columns = np.flatnonzero(~known & (s.lower < s.upper))
    pattern = s.incidence[rows][:, columns]
    row_of = csgraph.maximum_bipartite_matching(pattern, perm_type="row")
    matched = row_of >= 0
    reads, is_open = pattern[row_of[matched]], ~matched
    # A variable is open if no equality is left for it, or if its equality reads an open variable.
    while (spread := (reads @ is_open) & ~is_open[matched]).any():
        is_open[np.flatnonzero(matched)[spread]] = True
    return in_blocks(s, rows[row_of[~is_open]], columns[~is_open])


def in_blocks(s: Structure, rows: Ints, variables: Ints) -> list[EquationBlock]:
    """Split a square system into its smallest blocks, in an order in which they can be solved.

    `variables[i]` must occur in `rows[i]`.
    """
    if not len(rows):
        return []
    reads = sparse.coo_array(s.incidence[rows][:, variables])
    count, label = csgraph.connected_components(reads, connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for later, earlier in np.unique(np.c_[label[reads.row], label[reads.col]], axis=0).tolist():
        if later != earlier:
            order.add(later, earlier)
    members = np.split(label.argsort(kind="stable"), np.bincount(label).cumsum()[:-1])
    return [EquationBlock(rows[members[k]], variables[members[k]]) for k in order.static_order()]
