"""Subproblems that share no constraint and no term, such as hours with no ramps.

One tree over all of them would have to try every combination of their choices. With a tree for
each, the work only adds up.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wattfront._arrays import Ints
from wattfront.compiler.structure import Structure


def independent_sets(s: Structure) -> list[Ints]:
    """Return an array of variables for each subproblem.

    A variable that is linked to no other one is put in the largest subproblem.
    """
    rows = s.incidence[np.flatnonzero(s.constrained)].tocoo()
    pairs = [(s.n + rows.row, rows.col), (s.quadratic.first, s.quadratic.second)]
    pairs += [(terms.variables[0], slot) for terms in s.terms for slot in terms.variables[1:]]
    ends = tuple(np.concatenate(side) for side in zip(*pairs, strict=True))
    graph = sparse.coo_array((np.ones(len(ends[0])), ends), (s.n + s.m, s.n + s.m))
    part = connected_components(graph, directed=False)[1][: s.n]
    sizes = np.bincount(part)
    part[sizes[part] == 1] = sizes.argmax()
    order = np.argsort(part, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(part[order])) + 1)


def subproblem(s: Structure, variables: Ints) -> Structure:
    """Return the problem in `variables` alone, which must share no row with other variables.

    It has their constraints, and their terms of the objectives. The objectives' constants are left
    out, so that the values of the subproblems can be added up.
    """
    place = np.full(s.n, -1)
    place[variables] = np.arange(len(variables))
    objective = np.arange(s.m) < s.objectives
    rows = np.flatnonzero(objective | s.constrained & (s.incidence @ (place >= 0)))
    s = s.select(rows)
    q = s.quadratic.take(place[s.quadratic.first] >= 0)
    groups = (terms.take(place[terms.variables[0]] >= 0) for terms in s.terms)
    return replace(
        s,
        variable_names=tuple(s.variable_names[variable] for variable in variables),
        period=None if s.period is None else s.period[variables] - s.period[variables].min(),
        auxiliaries=int(np.sum(variables >= s.n - s.auxiliaries)),
        initial=None if s.initial is None else s.initial[variables],
        lower=s.lower[variables],
        upper=s.upper[variables],
        integer=s.integer[variables],
        defines=np.where(s.defines >= 0, place[s.defines], -1),
        constant=np.where(objective[rows], 0.0, s.constant),
        linear=sparse.csr_array(s.linear[:, variables]),
        quadratic=replace(q, first=place[q.first], second=place[q.second]),
        terms=tuple(replace(t, variables=place[t.variables]) for t in groups if len(t.rows)),
    )
