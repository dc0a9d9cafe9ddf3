"""Explain why a problem is infeasible, in terms of its own constraints."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from wattfront import tolerances
from wattfront._arrays import Ints, row_lengths
from wattfront.baselines.clock import Clock
from wattfront.baselines.conflict import conflicting_rows
from wattfront.baselines.contradictions import check_value, explained_by_tolerance
from wattfront.baselines.easing import explain_by_easing
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Candidate, Goal, Outcome
from wattfront.baselines.overloads import explain_overloads
from wattfront.baselines.shortfall import explain_shortfall
from wattfront.compiler import Problem, Structure
from wattfront.compiler.propagation import Propagator
from wattfront.errors import InfeasibleError
from wattfront.models.outputs import outputs

_SUSPECTS = 3
_LISTED = 6
_SECONDS = 8.0
_NODES = 200


def explain(problem: Problem, engine: Engine, outcome: Outcome, clock: Clock) -> str:
    """Return a sentence that says why the goal of `outcome`, proven infeasible, cannot be met."""
    clock = clock.at_most(_SECONDS)
    aside = "; the proof rests on the solver HiGHS" * outcome.rests_on_solver
    goal = outcome.goal
    for row, cap in goal.caps.items():
        free = engine.probe(Goal(row), tolerances.EXPLANATION_GAP, clock, (), _NODES)
        if free.infeasible:  # The constraints cannot hold even without the caps.
            return _explain_constraints(problem, engine, free, clock) + aside
        if free.bound > cap or len(goal.caps) == 1:
            return _out_of_reach(problem, free, Goal(goal.objective, row, cap)) + aside
    if goal.caps:
        limits = " and ".join(_limit(problem, row, cap) for row, cap in goal.caps.items())
        return f"no dispatch meets the limits of {limits} together{aside}"
    return _explain_constraints(problem, engine, outcome, clock) + aside


def _explain_constraints(problem: Problem, engine: Engine, outcome: Outcome, clock: Clock) -> str:
    """Say why the constraints cannot hold, with the most specific explanation that applies."""
    reason = explain_shortfall(problem, engine, clock)
    reason = reason or explain_by_easing(problem, engine, clock.overtime().at_most(_SECONDS))
    if reason := reason or explain_overloads(problem, clock):
        return reason
    suspects = _suspects(problem, engine, outcome)
    return _explain_one_row(problem, suspects, clock) or _explain_conflict(problem, suspects, clock)


def _explain_one_row(problem: Problem, suspects: list[int], clock: Clock) -> str:
    """Return a sentence on one row whose limit is outside the range that the row can reach.

    `suspects` are rows, with the likeliest cause first. Return "" if no such row is found.
    """
    s = problem.structure
    alone = s.without_bounds(row_lengths(s.incidence) != 1)
    if suspects and not _price_key(problem, suspects[0]):
        # A target for one variable, such as a final volume, says more than the rows behind it.
        targets = _targets(problem, suspects[0])
        for row in targets[: 2 * _SUSPECTS].tolist():
            if reason := _out_of_range(problem, s.without_bounds(targets), row, clock):
                return reason
    for row in suspects[:_SUSPECTS]:
        if reason := _out_of_range(problem, alone, row, clock):
            return reason
    return ""


def _explain_conflict(problem: Problem, suspects: list[int], clock: Clock) -> str:
    """Name a small set of rows that cannot all hold, and if possible the range of one of them."""
    s = problem.structure
    rows = conflicting_rows(s, suspects, clock.share(0.5))
    rows.sort(key=lambda row: not _price_key(problem, row))
    named = s.without_bounds(~np.isin(np.arange(s.m), rows))
    for row in rows[:_SUSPECTS]:
        if reason := _out_of_range(problem, named, row, clock):
            others = _listed(s, [other for other in rows if other != row])
            return f"{reason}, given {others or 'the other constraints'}"
    if not rows:
        return "the model's constraints cannot all hold"
    return f"these constraints cannot all hold: {_listed(s, rows)}"


def _limit(problem: Problem, row: int, cap: float) -> str:
    """Describe the cap on an objective, as in "0.2 t/h on emission"."""
    capped = problem.objectives[row]
    return f"{_amount(capped.sign * cap, capped.unit)} on {capped.name}"


def _out_of_reach(problem: Problem, free: Outcome, goal: Goal) -> str:
    """Say that the single cap of `goal` cannot be met, and add the best possible value if known.

    `free` is the outcome of optimising the capped objective without any cap.
    """
    capped = problem.objectives[goal.capped]
    verdict = f"no dispatch meets the limit of {_limit(problem, goal.capped, goal.cap)}"
    if free.best and free.value <= goal.cap:
        _check_against_cap(problem, free.best, goal)
    if free.bound <= goal.cap:
        return verdict
    limit = _amount(capped.sign * free.bound, capped.unit)
    if limit == _amount(capped.sign * goal.cap, capped.unit):
        limit = f"{capped.sign * free.bound:.13g} {capped.unit}".strip()
    return f"{verdict}: it is always at {'least' if capped.sign > 0 else 'most'} {limit}"


def _check_against_cap(problem: Problem, point: Candidate, goal: Goal) -> None:
    """Raise DefectError if a feasible point clearly meets a cap that was proven out of reach."""
    capped, row = problem.objectives[goal.capped], goal.capped
    allowance = explained_by_tolerance(problem.evaluator, point.x)[row]
    check_value(capped.name, capped.sign, point.objectives[row], goal.cap, allowance)


def _listed(s: Structure, rows: list[int]) -> str:
    """Return the names of a few of the rows, and say how many more there are.

    The names are taken from as many different constraints as possible: `ramp[1]` and `balance[1]`
    are preferred to `ramp[1]` and `ramp[2]`.
    """
    seen, turns = Counter[str](), []
    for row in rows:
        kind = s.row_names[row].partition("[")[0]
        turns.append(seen[kind])
        seen[kind] += 1
    shown = [rows[place] for place in sorted(np.argsort(turns, kind="stable")[:_LISTED])]
    more = f" and {len(rows) - _LISTED} more" * (len(rows) > _LISTED)
    return ", ".join(s.row_names[row] for row in shown) + more


def _suspects(problem: Problem, engine: Engine, outcome: Outcome) -> list[int]:
    """Return the rows that took part in the proof of infeasibility, the likeliest cause first.

    Rows that cannot hold even on their own come first. Rows whose price is reported, such as a
    power balance, come next.
    """
    s = engine.presolved.structure
    stated = np.arange(problem.structure.objectives, problem.structure.m)
    stated = stated[s.constrained[stated]]
    span = s.range(s.lower, s.upper)
    alone = np.maximum(s.row_lower - span.high, span.low - s.row_upper)[stated].clip(min=0)
    weight = outcome.conflict[stated].copy()
    if not weight.any():
        box = s.lower, s.upper
        for _ in range(100):
            box = Propagator(s).tighten(*box, rounds=1)
            if np.any(crossed := box[0] > box[1]):
                weight = (s.incidence @ crossed)[stated] * 1.0
                break
        else:
            weight = np.ones(len(stated))
    unpriced = np.array([not _price_key(problem, row) for row in stated.tolist()])
    order = np.lexsort((-weight, unpriced, -alone))
    return stated[order][((weight > 1e-6 * weight.max(initial=0)) | (alone > 0))[order]].tolist()


def _targets(problem: Problem, suspect: int) -> Ints:
    """Return the rows that fix one variable, such as a final volume, and are linked to `suspect`.

    Two rows are linked if a chain of linear rows with shared variables joins them. The nearest rows
    come first.
    """
    s = problem.structure
    linear = s.constrained & (row_lengths(s.nonlinear) == 0)
    linear[suspect] = True
    rows = np.flatnonzero(linear)
    graph = sparse.block_array([[None, s.incidence[rows]], [s.incidence[rows].T, None]])
    order = breadth_first_order(graph.tocsr(), np.searchsorted(rows, suspect))[0]
    rows = rows[order[order < len(rows)]]
    return rows[((row_lengths(s.incidence) == 1) & (s.row_lower == s.row_upper))[rows]]


def _price_key(problem: Problem, row: int) -> str:
    """Return the name under which a row's price is reported, such as "demand", or "" if none."""
    name = problem.constraints[row - problem.structure.objectives].parent_component().name
    return next((k for k, owner in outputs(problem.model).prices.items() if owner == name), "")


def _out_of_range(problem: Problem, others: Structure, row: int, clock: Clock) -> str:
    """Say that `row` asks for a value that it cannot take while the constraints of `others` hold.

    The row is minimised and maximised to find its feasible range, which the sentence quotes. Return
    an empty string if that range does not explain the infeasibility.
    """
    s = problem.structure
    ends = []
    for side in (1.0, -1.0):
        try:
            engine = Engine(_with_objective(others.without_bounds(np.array([row])), row, side))
        except InfeasibleError:
            return ""
        outcome = engine.probe(Goal(), tolerances.EXPLANATION_GAP, clock, (), _NODES)
        if outcome.infeasible or not np.isfinite(outcome.bound):
            return ""
        ends.append(side * outcome.bound)
    low, high = s.row_lower[row], s.row_upper[row]
    unit = problem.unit(problem.constraints[row - s.objectives])
    asked = f"at least {_amount(low, unit)}" if low > ends[1] else f"at most {_amount(high, unit)}"
    asked = _amount(low, unit) if low == high else asked
    subject = f"{s.row_names[row]} asks for {asked}"
    if key := _price_key(problem, row):
        subject = f"{key} of {asked} cannot be met ({s.row_names[row]})"
    within = f"the feasible range is {_amount(ends[0], '')} to {_amount(ends[1], unit)}"
    if low > ends[1] or high < ends[0]:
        return f"{subject}: {within}"
    # Switches count as holes, and presolving frees their rows.
    if np.count_nonzero(problem.presolved.structure.constrained[: s.m]) == 1:
        return f"{subject}: {within}, but holes in the variables' ranges leave that value out"
    return ""


def _with_objective(s: Structure, row: int, side: float) -> Structure:
    """Return a structure with the constraints of `s`, and `side * row` as its only objective."""
    rest = np.arange(s.objectives, s.m)
    s = replace(s.select(np.r_[row, rest[rest != row]]), objectives=1)
    signs = np.r_[side, np.ones(s.m - 1)]
    q = s.quadratic
    return replace(
        s,
        constant=signs * s.constant,
        linear=sparse.csr_array(sparse.diags_array(signs) @ s.linear),
        quadratic=replace(q, weights=signs[q.rows] * q.weights),
        terms=tuple(replace(t, weights=signs[t.rows] * t.weights) for t in s.terms),
    )


def _amount(value: float, unit: str) -> str:
    """Format a value with its unit, to at most nine digits and seven decimals."""
    return f"{round(value, 7) + 0.0:.9g} {unit}".strip()
