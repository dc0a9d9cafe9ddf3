"""Explain why a nonlinear network has no solution, by the limits that its nearest point breaks.

This serves if scaling the demand does not help, as when two voltage limits conflict. The equalities
are kept, and each limit may be passed at a cost, as in an elastic program (Chinneck, 2008). The
search is local, so the limits that it names are one way out, and perhaps not the least.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.shortfall import bound_name
from wattfront.compiler import Problem, Structure
from wattfront.errors import InfeasibleError
from wattfront.models.outputs import outputs

_LISTED = 4


def explain_by_easing(problem: Problem, engine: Engine, clock: Clock) -> str:
    """Return a sentence that names the limits which the nearest point found has to break.

    Return an empty string if the model's equalities share no products, or if no point is found.
    """
    if not (engine.plan and engine.plan.features.shares_saddles):
        return ""
    s, notes = problem.structure, outputs(problem.model)
    kinds = [variable.parent_component().name for variable in problem.variables]
    freed = ~s.integer & (s.lower < s.upper)
    limited = np.flatnonzero(freed & ~np.isin(kinds, notes.implied_bounds))
    wide = _with_bounds_as_rows(s, limited)
    wide = replace(
        wide, lower=np.where(freed, -np.inf, s.lower), upper=np.where(freed, np.inf, s.upper)
    )
    soft = np.flatnonzero(wide.constrained & (wide.row_lower < wide.row_upper))
    try:
        local = Engine(_elastic(wide, soft), engine.executable, in_one_piece=True).local
    except InfeasibleError:
        return ""
    if not (found := local.solve(Goal(), np.r_[s.start, np.zeros(2 * len(soft))], clock)):
        return ""
    over, under = found.x[s.n :].reshape(2, -1)
    excess, broken = np.maximum(over, under), []
    for k in np.argsort(-excess, kind="stable")[: np.sum(excess > tolerances.FEASIBILITY)]:
        if (row := soft[k]) < s.m:
            name = s.row_names[row]
            broken.append(f"{notes.subjects.get(name, name)} is beyond its limit")
        else:
            i = limited[row - s.m]
            name = bound_name(problem, s, i, is_upper=over[k] > under[k])
            broken.append(f"{name} is {found.x[i]:.5g}")
    more = f"; and {len(broken) - _LISTED:,} more" * (len(broken) > _LISTED)
    lead = "the limits cannot all hold: at the nearest point found"
    return f"{lead}, {'; '.join(broken[:_LISTED])}{more}" if broken else ""


def _with_bounds_as_rows(s: Structure, variables: Ints) -> Structure:
    """Return the structure with a further row that repeats the bounds of each of `variables`."""
    names = [s.variable_names[i] for i in variables]
    picked = sparse.eye_array(s.n, format="csr")[variables]
    return replace(
        s.with_equalities(names, picked, np.full(len(names), -1)),
        row_lower=np.r_[s.row_lower, s.lower[variables]],
        row_upper=np.r_[s.row_upper, s.upper[variables]],
    )


def _elastic(s: Structure, soft: Ints) -> Structure:
    """Return the problem of minimising the sum of the relative violations of the `soft` rows.

    Its further variables are how far each such row is above its range, and then how far below.
    """
    n, m, count = s.n, s.m, 2 * len(soft)
    ends = np.nan_to_num([s.row_lower[soft], s.row_upper[soft]], posinf=0.0, neginf=0.0)
    scales = np.maximum(np.abs(ends).max(axis=0), 1.0)
    names = [f"{side} {s.row_names[row]}" for side in ("above", "below") for row in soft]
    s = s.with_variables(names, np.zeros(count), np.full(count, np.inf))
    places = np.tile(soft, 2), n + np.arange(count)
    s = replace(s, linear=s.linear + sparse.csr_array((np.r_[-scales, scales], places), (m, s.n)))
    total = sparse.csr_array(np.r_[np.zeros(n), np.ones(count)][None])
    s = s.with_equalities(["the violations"], total, np.array([-1]))
    s = s.without_bounds(np.array([m])).select(np.r_[m, np.arange(s.objectives, m)])
    return replace(s, objectives=1)
