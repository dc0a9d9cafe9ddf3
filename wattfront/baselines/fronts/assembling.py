"""Turns the searches of a front into a `Front`: its points, its envelopes and its shape."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import check_envelope
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope, lower_hull
from wattfront.baselines.fronts.caps import CapResult, just_above
from wattfront.baselines.fronts.grid import efficient
from wattfront.baselines.goal import Candidate, Goal, Outcome, gap_scale
from wattfront.baselines.results import Basis, Front, Solution, Status
from wattfront.baselines.solutions import solution_of
from wattfront.baselines.solving import INTERRUPTED
from wattfront.compiler import Problem


def candidates(steps: list[CapResult]) -> list[Candidate]:
    """Return the best point of each search that found one."""
    return [step.outcome.best for step in steps if step.outcome.best]


def _efficient(steps: list[CapResult]) -> list[CapResult]:
    """Return the searches whose points no other dominates or repeats, by rising first objective.

    This function is for one or two objectives. `grid.efficient` is for more.
    """
    # A cap that was searched twice gives only the better point.
    by_cap = {s.outcome.goal: s for s in sorted(steps, key=lambda s: -s.outcome.value)}
    found = [(tuple(s.outcome.best.objectives), s) for s in by_cap.values() if s.outcome.best]
    kept: list[tuple[tuple[float, ...], CapResult]] = []
    for values, step in sorted(found, key=lambda pair: pair[0]):
        if kept and just_above(just_above(values[-1])) >= kept[-1][0][-1]:
            continue
        if kept and values[0] <= just_above(kept[-1][0][0]):
            kept.pop()
        kept.append((values, step))
    return [step for _, step in kept]


def _as_reported(outcome: Outcome, gap: float, *, first: bool, last: bool, chosen: bool) -> Outcome:
    """Return `outcome` with the caps under which its point is shown in the front.

    The `first` point of a front has no cap. A point whose gap is still open gets caps equal to its
    objective values, because the envelope gives the best bound there. But if the user has `chosen`
    the cap, it is kept. The `last` point has the tightest cap, and so has no prices.
    """
    best = outcome.best
    if first or best is None:
        return replace(outcome, goal=Goal(0))
    if last and best.multipliers is not None:
        # The cap can fall no further here, so it and the demand have no finite price.
        outcome = replace(outcome, best=best._replace(multipliers=best.multipliers * np.nan))
    if chosen or outcome.within(gap):
        return outcome
    own = {row: just_above(best.objectives[row]) for row in range(1, len(best.objectives))}
    return replace(outcome, goal=Goal.of(0, own))


def _bound_at(envelope: Envelope, outcome: Outcome) -> float:
    """Return the envelope's bound at the caps of `outcome`, in the minimised sense.

    Within the feasibility tolerance, a point can lie slightly above its cap or below the envelope's
    floor, and so beat that bound. The caps are then eased to admit the point. The bound at the
    eased caps holds for the original ones too.
    """
    caps = np.array([outcome.goal.caps.get(row, np.inf) for row in range(1, len(envelope.signs))])
    bound = float(envelope.least(caps))
    if outcome.best is None or bound <= outcome.value:
        return bound
    own = outcome.best.objectives[-len(caps) :]
    return float(envelope.least(np.max([caps, own, envelope.floors], axis=0)))


def _is_tightest(goal: Goal, steps: list[CapResult]) -> bool:
    """Return whether some cap of `goal` is at the best known value of its objective."""
    lowest = np.min([point.objectives for point in candidates(steps)], axis=0)
    return any(cap <= just_above(just_above(lowest[row])) for row, cap in goal.caps.items())


def _with_second_end(steps: list[CapResult]) -> list[CapResult]:
    """Return `steps`, with the second objective's optimum as a point if the front lacks it.

    The search at the tightest cap normally gives that end, but time may have run out before it.
    """
    least = min((step.outcome.goal.cap for step in steps if step.outcome.best), default=np.inf)
    if len(steps) > 1 and (end := steps[1].outcome.best) and least > just_above(end.objectives[1]):
        goal = Goal(0, 1, just_above(end.objectives[1]))
        stand_in = replace(steps[1].outcome, goal=goal, best=end._replace(multipliers=None))
        return [*steps, replace(steps[1], outcome=stand_in)]
    return steps


def assemble(
    problem: Problem,
    engine: Engine,
    steps: list[CapResult],
    outcomes: list[Outcome],
    gap: float,
    clock: Clock,
    refusals: Sequence[str],
    chosen: Collection[float] = (),
) -> Front:
    """Return the front whose points come from `steps` and whose bounds come from `outcomes`.

    `refusals` are sentences on why methods declined the problem. They are added to the front's
    message if a gap stays open. `chosen` are the caps that the user asked for, in the minimised
    sense. Raises DefectError if a feasible point refutes one of the envelopes.
    """
    many = len(problem.objectives) > 2
    signs = (
        problem.objectives[0].sign,
        *(o.sign for o in problem.objectives[1:] or problem.objectives),
    )
    smooth_outcomes = [step.smooth for step in steps]
    envelope = Envelope.of(outcomes, signs)
    computed = Envelope.of((outcome.computed for outcome in outcomes), signs)
    smooth = Envelope.of(smooth_outcomes, signs)
    multipliers = _largest_multipliers([*outcomes, *smooth_outcomes], len(problem.objectives))
    for proven in (envelope, smooth):
        check_envelope(problem, proven, (each.best for each in outcomes if each.best), multipliers)
    steps = steps if many else _with_second_end(steps)
    steps = [step for step in steps if step.outcome.goal.objective == 0]
    kept, solutions = efficient(steps) if many else _efficient(steps), []
    for rank, step in enumerate(kept):
        last = _is_tightest(step.outcome.goal, steps) if many else rank == len(kept) - 1
        is_chosen = step.outcome.goal.cap in chosen
        outcome = _as_reported(step.outcome, gap, first=rank == 0, last=last, chosen=is_chosen)
        outcome = replace(outcome, multiplier=multipliers[0])
        bound, own, smooth_bound = (_bound_at(e, outcome) for e in (envelope, computed, smooth))
        outcome = outcome.with_bound(bound, min(own, bound))
        solutions.append(solution_of(problem, engine, outcome, gap, smooth_bound))
    status = _weakest_status(solutions, envelope)

    def own_sense(ranges: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
        pairs = (sorted((signs[1] * float(a), signs[1] * float(b))) for a, b in ranges)
        return tuple(sorted((a, b) for a, b in pairs))

    return Front(
        scenario=problem.name,
        objectives=problem.objectives,
        status=status,
        points=tuple(solutions),
        envelope=envelope,
        smooth_envelope=smooth,
        basis=None if computed == envelope else Basis.SOLVER,
        computed_envelope=None if computed == envelope else computed,
        gaps=() if many else own_sense(_gaps(steps, gap)),
        nonconvex=() if many else own_sense(_nonconvex(kept)),
        interrupted=clock.interrupted,
        message=_message([engine.limitation, *refusals], status, clock, has_points=bool(solutions)),
    )


def _largest_multipliers(outcomes: list[Outcome], objectives: int) -> Floats:
    """Return, for each objective, the largest multiplier among the searches that minimised it."""
    multipliers = np.zeros(objectives)
    for outcome in outcomes:
        row = outcome.goal.objective
        multipliers[row] = max(multipliers[row], outcome.multiplier)
    return multipliers


def _weakest_status(solutions: list[Solution], envelope: Envelope) -> Status:
    """Return the weakest status among the points.

    With no point, the status is `bounded` if the envelope holds a proof, and otherwise `local`.
    """
    if not solutions:
        return Status.BOUNDED if envelope.proven else Status.LOCAL
    return max((solution.status for solution in solutions), key=list(Status).index)


def _message(causes: list[str], status: Status, clock: Clock, *, has_points: bool) -> str:
    """Return the notes that tell the user why a front is incomplete or not proven optimal.

    `causes` are possible reasons for an open gap. They are left out if the front is optimal.
    """
    notes = [INTERRUPTED] * clock.interrupted + causes * (status != Status.OPTIMAL)
    notes += ["stopped at the time limit"] * (clock.expired and not clock.interrupted)
    notes += ["no feasible point was found, and none is proven impossible"] * (not has_points)
    return "; ".join(filter(None, notes))


def _gaps(steps: list[CapResult], gap: float) -> list[tuple[float, float]]:
    """Return the ranges of the second objective in which easing the cap provably gains nothing.

    Each range is a pair (low, high). `high` is a cap, and `low` is the second objective at the
    proven optimum under that cap, if that is well below the cap.
    """
    ranges: list[tuple[float, float]] = []
    slack = [
        (outcome.best.objectives[1], outcome.goal.cap)
        for outcome in (step.outcome for step in steps)
        if outcome.best and outcome.goal.cap < np.inf and outcome.within(gap)
    ]
    for low, high in sorted(slack):
        if high - low > max(gap, tolerances.NARROWEST_FRONT_GAP) * gap_scale(high):
            low = ranges.pop()[0] if ranges and low <= ranges[-1][1] else low
            ranges.append((low, high))
    return ranges


def _nonconvex(steps: list[CapResult]) -> list[tuple[float, float]]:
    """Return the ranges of the second objective in which the front is proven nonconvex.

    Each range is an edge of the points' convex hull. At some cap within it, the proven bound lies
    above that edge.
    """
    points = [(point.objectives[-1], point.objectives[0]) for point in candidates(steps)]
    bounds = [(step.outcome.goal.cap, step.outcome.bound) for step in steps]
    return [
        (left, right)
        for (left, high), (right, low) in pairwise(lower_hull(points))
        if any(
            just_above(left) < cap < right
            and bound > just_above(np.interp(cap, (left, right), (high, low)))
            for cap, bound in bounds
        )
    ]
