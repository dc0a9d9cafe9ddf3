"""Choose the variables that a dispatch leaves out, as favourably to the claim as possible."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.auditing.inference import Box
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.compiler import Structure
from wattfront.errors import InfeasibleError

_LEAST_SECONDS = 2.0
"""The time that completing a dispatch always gets, even after the audit's time has run out."""


class Completion(NamedTuple):
    """The outcome of choosing the values that a dispatch leaves out."""

    feasible: bool | None
    """Whether some choice meets every constraint that contains an omitted variable.

    It is None if that could not be settled.
    """
    broken: Ints
    """The rows that the least violating choice breaks, if it is proven that no choice is feasible.
    """
    bound: float = -np.inf
    """A lower bound on the first objective, negated if maximised, over all feasible choices."""
    by_highs_alone: bool = False
    """Whether the proof that no values meet the constraints rests on the solver HiGHS alone."""


class _FirstRowMinimum(NamedTuple):
    """The result of minimising the first row of a structure."""

    x: Floats | None
    """The best point found, or None if there is none."""
    bound: float = -np.inf
    computed_bound: float = -np.inf
    """The bound that is proven without HiGHS."""


def complete(s: Structure, box: Box, clock: Clock) -> Completion:
    """Fill in the unknown values of `box.x` in place, and return whether a feasible choice exists.

    The values are first chosen to violate the constraints least. If they then violate none, they
    are chosen again to give the best first objective.
    """
    free = ~box.known
    involved = box.unknowns(s) > 0
    box.x[free] = np.clip(0.0, box.low[free], box.high[free])
    rows = np.flatnonzero(involved & s.constrained)
    if not (len(rows) or involved[0]):
        return Completion(True, rows)
    low, high = box.within(s)
    low[free], high[free] = s.lower[free], s.upper[free]
    elastic = _with_slacks(replace(s.select(np.r_[0, rows]), lower=low, upper=high))
    clock = replace(clock, deadline=max(clock.deadline, time.time() + _LEAST_SECONDS))

    x, least, computed = _minimise(_for_least_slack(elastic, s.n), free, clock)
    if x is None:
        return Completion(None, rows[:0])
    box.x[free] = x[: s.n][free]
    broken = rows[x[s.n :].reshape(2, -1).sum(axis=0) > tolerances.FEASIBILITY]
    if len(broken):
        tolerated = tolerances.FEASIBILITY * len(rows)
        if least - 1 > tolerated:
            return Completion(False, broken, by_highs_alone=computed - 1 <= tolerated)
        return Completion(None, rows[:0])
    if not involved[0]:
        return Completion(True, broken)
    x, bound, _ = _minimise(replace(elastic, upper=np.r_[high, x[s.n :].clip(min=0)]), free, clock)
    if x is None:
        return Completion(True, broken)
    box.x[free] = x[: s.n][free]
    return Completion(True, broken, bound)


def _with_slacks(s: Structure) -> Structure:
    """Return the structure with two slack variables, up and down, in each row after the first."""
    count = s.m - 1
    names = [f"{side} {name}" for side in ("up", "down") for name in s.row_names[1:]]
    own = sparse.eye_array(s.m, count, k=-1)
    # Bounds can be proven only over a finite box, so each slack gets the most that it can need.
    span = s.range(s.lower, s.upper)
    most = np.r_[(s.row_lower - span.low)[1:], (span.high - s.row_upper)[1:]]
    wider = s.with_variables(names, np.zeros(2 * count), np.fmax(most, 0.0))
    linear = sparse.hstack([s.linear, own, -own], "csr")
    return replace(wider, linear=linear, defines=np.full(s.m, -1))


def _for_least_slack(s: Structure, first_slack: int) -> Structure:
    """Return the structure with 1 plus the sum of all slacks as its objective.

    The 1 makes a relative gap on this objective act as an absolute gap on the slacks.
    """
    total = sparse.csr_array((np.arange(s.n) >= first_slack)[None].astype(float))
    terms = (group.take(group.rows > 0) for group in s.terms)
    return replace(
        s,
        constant=np.r_[1.0, s.constant[1:]],
        linear=sparse.vstack([total, s.linear[1:]], "csr"),
        quadratic=s.quadratic.take(s.quadratic.rows > 0),
        terms=tuple(group for group in terms if len(group.rows)),
    )


def _minimise(s: Structure, free: Mask, clock: Clock) -> _FirstRowMinimum:
    """Minimise the first row of `s`. `free` marks the variables that the claim omits.

    If all of those occur only linearly, HiGHS solves the problem. Otherwise the global search does.
    """
    if (s.nonlinear[:, : len(free)] @ free.astype(float)).any():
        try:
            outcome = Engine(s).search(Goal(), tolerances.COMPLETION_GAP, clock)
        except InfeasibleError:
            return _FirstRowMinimum(None)
        best = outcome.best.x if outcome.best else None
        return _FirstRowMinimum(best, outcome.bound, outcome.computed.bound)
    # The nonlinear parts are in printed values only, so each is a constant within a range.
    rest = s.nonlinear_range(s.lower, s.upper)
    result = optimize.milp(
        s.linear[[0]].toarray()[0],
        constraints=optimize.LinearConstraint(
            s.linear, s.row_lower - rest.high, s.row_upper - rest.low
        ),
        integrality=s.integer & (s.lower < s.upper),
        bounds=optimize.Bounds(s.lower, s.upper),
        options={
            "time_limit": max(clock.remaining, _LEAST_SECONDS),
            "mip_rel_gap": tolerances.COMPLETION_GAP,
        },
    )
    bound = result.fun if result.success else result.get("mip_dual_bound")
    return _FirstRowMinimum(result.x, -np.inf if bound is None else float(bound + rest.low[0]))
