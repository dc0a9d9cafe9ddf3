"""The part of a problem that concerns some of its variables, as a problem of its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.relaxation.decomposition import subproblem
from wattfront.compiler.structure import Structure


class Window(NamedTuple):
    """A problem in some variables of a larger one."""

    structure: Structure
    variables: Ints
    """The place of each of its variables in the larger problem."""
    rows: Ints
    """The place of each of its rows in the larger problem."""


def cut_window(s: Structure, own: Mask, lower: Floats, upper: Floats, *, outward: bool) -> Window:
    """Return the part of `s` that concerns the variables marked by `own`, as a `Window`.

    It has the constraints that contain a marked variable, and the marked variables' terms of the
    objectives. A variable that shares a nonlinear term with a marked one is included too.

    Every other variable may have any value from `lower` to `upper`, and the limits of each row are
    widened by the range of what those variables add to it. To fix such a variable, give it equal
    limits. With `outward`, the rows' limits also allow for rounding, as a bound needs.
    """
    rows = np.flatnonzero((np.arange(s.m) < s.objectives) | s.constrained & (s.incidence @ own))
    part = s.select(rows)
    q = part.quadratic
    products = own[q.first] | own[q.second]
    groups = [(terms, own[terms.variables].sum(axis=0) > 0) for terms in part.terms]
    inner = replace(
        part,
        lower=lower,
        upper=upper,
        linear=sparse.csr_array(part.linear.multiply(own)),
        quadratic=q.take(products),
        terms=tuple(terms.take(inside) for terms, inside in groups),
    )
    inner.linear.eliminate_zeros()
    outer = replace(
        part,
        constant=np.zeros(part.m),
        quadratic=q.take(~products & (q.rows >= s.objectives)),
        terms=tuple(terms.take(~inside & (terms.rows >= s.objectives)) for terms, inside in groups),
    )
    low, high = np.where(own, 0.0, lower), np.where(own, 0.0, upper)
    rest = outer.range(low, high)
    room = np.zeros(part.m)
    if outward:
        curved, size = outer.nonlinear_range(low, high), np.maximum(-low, high)
        room = abs(part.linear) @ size + np.maximum(-curved.low, curved.high)
    with np.errstate(invalid="ignore"):
        row_lower = np.fmax(part.row_lower - rest.high - tolerances.SUM_ROUNDING * room, -np.inf)
        row_upper = np.fmin(part.row_upper - rest.low + tolerances.SUM_ROUNDING * room, np.inf)
    defines = np.where((row_lower == row_upper) & own[part.defines], part.defines, -1)
    inner = replace(inner, row_lower=row_lower, row_upper=row_upper, defines=defines)
    used = own.copy()
    used[inner.nonlinear.indices] = True
    variables = np.flatnonzero(used)
    kept = (np.arange(part.m) < s.objectives) | inner.constrained & (inner.incidence @ used)
    return Window(subproblem(inner, variables), variables, rows[kept])
