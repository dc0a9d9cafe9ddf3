"""The smooth bound: Ipopt on a relaxation that is convex by structure.

Each side of each row keeps the terms that are convex over their variable's whole range. A
concave square becomes its chord, any other term its least value, and holes are filled. So a
non-negative ripple is dropped, and a balance with losses keeps its convex side.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import BoundLine, Goal, Outcome
from wattfront.baselines.local.ipopt import Instance, Ipopt
from wattfront.baselines.relaxation.rounding import easing, largest_multiplier, row_sizes
from wattfront.baselines.relaxation.separable import Separable
from wattfront.compiler.derivatives import enclose
from wattfront.compiler.domains import members
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.operators import SWITCHES
from wattfront.compiler.structure import Quadratic, Structure


def convex_relaxation(separable: Separable, stated: Structure) -> Structure:
    """A structure whose rows are linear, or convex and bounded only from above."""
    s = separable.structure
    straight = np.diff(s.nonlinear.indptr) == 0
    # The linear rows that became holes and switches are convex, and say more than the box.
    back = np.flatnonzero(straight[: stated.m] & (np.diff(stated.nonlinear.indptr) == 0))
    row_lower, row_upper = s.row_lower.copy(), s.row_upper.copy()
    row_lower[back], row_upper[back] = stated.row_lower[back], stated.row_upper[back]
    objective = np.arange(s.m) < s.objectives
    kept = np.flatnonzero(objective | np.isfinite(row_upper) | straight & np.isfinite(row_lower))
    flipped = np.flatnonzero(~straight & np.isfinite(row_lower))
    source, sign = np.r_[kept, flipped], np.repeat([1.0, -1.0], [len(kept), len(flipped)])
    m = len(source)
    constant = sign * s.constant[source]
    linear = sparse.diags_array(sign) @ s.linear[source]

    rows, entry = members(s.quadratic.rows, source)
    weights, variables = sign[rows] * s.quadratic.weights[entry], s.quadratic.first[entry]
    squares = Quadratic(rows, weights, variables, variables).take(weights > 0)
    concave, low, high = np.minimum(weights, 0.0), s.lower[variables], s.upper[variables]
    linear = linear + sparse.coo_array((concave * (low + high), (rows, variables)), (m, s.n))
    constant -= np.bincount(rows, concave * low * high, m)

    convex = []
    for group in s.terms:
        rows, entry = members(group.rows, source)
        terms = replace(group.take(entry), rows=rows, weights=sign[rows] * group.weights[entry])
        own = terms.variables[0]
        value, curvature = enclose(terms.shape, s.lower[own], s.upper[own], terms.constants)
        with np.errstate(invalid="ignore"):
            keep = ((curvature * terms.weights).low >= 0) & SWITCHES.isdisjoint(
                terms.shape.operations
            )
        constant += np.bincount(rows, np.where(keep, 0.0, (value * terms.weights).low), m)
        convex += [terms.take(keep)] if keep.any() else []
    return replace(
        s,
        row_names=tuple(s.row_names[row] for row in source),
        row_lower=np.where(straight[source], row_lower[source], -np.inf),
        row_upper=np.r_[row_upper[kept], -row_lower[flipped]],
        defines=np.full(m, -1),
        constant=constant,
        linear=sparse.csr_array(linear),
        quadratic=squares,
        terms=tuple(convex),
    )


class SmoothBound:
    def __init__(self, relaxed: Structure, ipopt: Callable[[Structure], Ipopt]) -> None:
        self._structure, self._evaluator, self._ipopt = relaxed, Evaluator(relaxed), ipopt(relaxed)
        self._start = (relaxed.lower + relaxed.upper) / 2

    def solve(self, goal: Goal, clock: Clock) -> tuple[Floats, Outcome]:
        """The relaxation's solution, which warm-starts the next call, and the bound."""
        s = self._structure
        rows, _ = self._evaluator.pattern
        slopes = self._evaluator.jacobian(self._start[None])[0, rows == goal.objective]
        steepest = np.abs(slopes).max(initial=0.0)
        weights = np.zeros(s.m)
        weights[goal.objective] = 10 / steepest if 0 < steepest < np.inf else 1.0
        constants = [terms.constants for terms in s.terms]
        instance = Instance(weights, self._start, s.lower, s.upper, goal.row_upper(s), constants)
        x, duals, converged = self._ipopt.solve(instance, clock)
        self._start = x = np.nan_to_num(x).clip(s.lower, s.upper)
        return x, self._tangent_bound(goal, x, duals / weights[goal.objective], eased=not converged)

    def _tangent_bound(self, goal: Goal, x: Floats, multipliers: Floats, *, eased: bool) -> Outcome:
        """The Lagrangian is convex, so its tangent at x bounds it, whatever Ipopt's accuracy."""
        s = self._structure
        limit = np.where(multipliers > 0, goal.row_upper(s), s.row_lower)
        usable = np.isfinite(limit)
        limit, weights = np.where(usable, limit, 0.0), np.where(usable, multipliers, 0.0)
        paid, slopes = weights @ limit, tuple(weights[list(goal.caps)].tolist())
        weights[goal.objective] += 1.0
        rows, columns = self._evaluator.pattern
        gradient = np.bincount(columns, self._evaluator.jacobian(x[None])[0] * weights[rows], s.n)
        values = self._evaluator.values(x[None])[0]
        fall = np.minimum(gradient * (s.lower - x), gradient * (s.upper - x)).sum()
        rounding = tolerances.BOUND_ROUNDING * np.abs(weights) @ row_sizes(s, goal.row_upper(s))
        bound = weights @ values - paid + fall - rounding - eased * easing(s, weights).sum()
        if not np.isfinite(bound):
            return Outcome(goal, None)
        multiplier = 0.0 if eased else largest_multiplier(s, weights)
        return Outcome(goal, None, ((BoundLine(float(bound), slopes),),), multiplier=multiplier)
