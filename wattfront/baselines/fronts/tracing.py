"""The baseline front: its ends, the caps between them, and what the points show together."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.certification import Prover, certify_front
from wattfront.baselines.clock import Clock, running_clock
from wattfront.baselines.contradictions import check_envelope
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope, lower_hull
from wattfront.baselines.explain import explain
from wattfront.baselines.fronts.caps import CapSolver, Step, just_above
from wattfront.baselines.fronts.grid import MOST_OBJECTIVES, Grid, efficient
from wattfront.baselines.fronts.schedules import ScheduleFront
from wattfront.baselines.fronts.tangents import tighten_envelope, tighten_surface
from wattfront.baselines.goal import Candidate, Goal, Outcome, gap_scale
from wattfront.baselines.options import check_limits, ipopt_path
from wattfront.baselines.results import Basis, Front, Status
from wattfront.baselines.solutions import solution_of
from wattfront.baselines.solving import INTERRUPTED
from wattfront.compiler import Problem, Source
from wattfront.compiler.choice import Caps, Names, chosen_problem
from wattfront.errors import InfeasibleError, InputError

Progress = Callable[[int, int], None]

MOST_POINTS = 10_000


def front(
    source: Source,
    points: int = 50,
    *,
    objectives: Names = None,
    caps: Caps = None,
    gap: float = 1e-5,
    time_limit: float | None = 120.0,
    smooth: bool = False,
    ipopt: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    certificate: str | Path | None = None,
) -> Front:
    """Trace the front by evenly spaced caps on the other objectives, and prove each point.

    Caps that fall in one gap of the front give one point, so there may be fewer than asked for.
    A model with one objective gives a front of one point. Errors are as for `solve`.

    Args:
        source: A scenario, its name or path, or a Pyomo model.
        points: The number of caps, both ends included. With three or four objectives, the grid
            of caps is refined until the front has this many points.
        objectives: The names of up to four, in order; by default all of the model's.
        caps: Limits on objectives, by name, that hold for the whole front.
        gap: The relative distance between each point and its bound at which to stop.
        time_limit: In seconds for the whole front, or None for no limit.
        smooth: Give local solutions and smooth bounds, with no global search.
        ipopt: An Ipopt executable, or "idaes", to use in place of the built-in one.
        workers: The most processes to use; by default one for each core.
        progress: Called with the number of caps done and their total.
        certificate: A file for the proof, which `check` confirms. Making it may take the time
            limit again. A model that no certificate covers is refused.
    """
    from joblib import cpu_count

    seconds, path = check_limits(gap, time_limit), ipopt_path(ipopt)
    if not 1 <= points <= MOST_POINTS:
        raise InputError(f"a front has from 1 to {MOST_POINTS} points; got {points}")
    if workers is not None and workers < 1:
        raise InputError(f"there must be at least 1 worker; got {workers}")
    problem = chosen_problem(source, objectives, caps)
    count = check_objectives(problem)
    points = max(points, count) if count > 1 else 1
    infeasible = Front(problem.name, problem.objectives, Status.INFEASIBLE)
    report = progress or (lambda done, total: None)
    report(0, points)
    prover = None if certificate is None else Prover(problem)

    def trace(clock: Clock) -> Front:
        try:
            engine = Engine(problem.structure, path)
        except InfeasibleError as error:
            return replace(infeasible, message=str(error))
        solver = CapSolver(problem.structure, path, gap, smooth)
        if count > 2:
            return trace_grid(solver, engine, clock)
        solver.prepare(points - 1, workers or cpu_count())
        if shared := ScheduleFront.of(problem, solver, engine, points):
            shared.trace(clock, workers or cpu_count(), lambda done: report(done, points))
        shared = shared if shared and shared.traced else None
        steps, outcomes = list[Step](), list[Outcome]()
        if not (shared and clock.expired):
            steps = trace_caps(solver, engine, clock, shared.points if shared else [])
            if steps[0].outcome.infeasible:
                message = explain(problem, engine, steps[0].outcome, clock)
                return replace(infeasible, message=message)
            outcomes = [step.outcome for step in steps]
        if shared:
            closed = not clock.expired and all(outcome.within(gap) for outcome in outcomes)
            shared.add(steps)
            steps, outcomes = steps if closed else shared.steps(), shared.outcomes
        if not (smooth or engine.limitation):
            outcomes += tighten_envelope(engine, outcomes, gap, clock)
        report(points, points)
        return _assemble(problem, engine, steps, outcomes, gap, clock)

    def trace_caps(
        solver: CapSolver, engine: Engine, clock: Clock, known: list[Candidate]
    ) -> list[Step]:
        """A search for each end and each cap. `known` are points, by rising first objective."""
        steps = _ends(solver, engine, clock.share(max(0.25, 2 / points)), known)
        if steps[0].outcome.infeasible:
            return steps
        caps = _caps(steps, points)
        for run in solver.runs(caps, _starts(steps, known), clock, workers or cpu_count()):
            steps += run
            report(len(steps) - 1, points)
        # Time that the easy caps left over goes to the ones that ran out of it.
        late = [step.outcome for step in steps[2:] if not step.outcome.within(gap)]
        if late and not smooth and not engine.limitation and clock.remaining > 0.2 * seconds:
            caps = np.array(sorted((outcome.goal.cap for outcome in late), reverse=True))
            for run in solver.runs(caps, _starts(steps, known), clock, workers or cpu_count()):
                steps += run
        return steps

    def trace_grid(solver: CapSolver, engine: Engine, clock: Clock) -> Front:
        grid = Grid(solver, engine)
        grid.trace(points, clock, lambda done: report(done, points))
        outcomes = [step.outcome for step in grid.steps]
        if outcomes[0].infeasible:
            return replace(infeasible, message=explain(problem, engine, outcomes[0], clock))
        if not (smooth or engine.limitation):
            outcomes += tighten_surface(engine, outcomes, gap, clock)
        report(points, points)
        return _assemble(problem, engine, grid.steps, outcomes, gap, clock)

    with running_clock(seconds) as clock:
        result = trace(clock)
        if prover is None or certificate is None:
            return result
        return certify_front(prover, result, gap, clock.restarted(seconds), certificate)


def prepare_front(problem: Problem, points: int, *, smooth: bool, workers: int | None) -> None:
    """Let the processes that `front` will want start now, while this one does other work."""
    from joblib import cpu_count

    if len(problem.objectives) == 2:
        CapSolver(problem.structure, None, 0.0, smooth).prepare(points - 1, workers or cpu_count())


def check_objectives(problem: Problem) -> int:
    """Return the number of objectives. Raises InputError if that is too many for a front."""
    names = [objective.name for objective in problem.objectives]
    if len(names) > MOST_OBJECTIVES:
        raise InputError(
            f"{problem.name} has the objectives {', '.join(names)}, but a front has at most "
            f"{MOST_OBJECTIVES}; choose them, as in --objectives {','.join(names[:3])}"
        )
    return len(names)


def _ends(solver: CapSolver, engine: Engine, clock: Clock, known: list[Candidate]) -> list[Step]:
    """Each objective's optimum."""
    if engine.structure.objectives == 1:
        return [solver.step(engine, Goal(0), clock)]
    first = solver.step(engine, Goal(0), clock.share(0.6), [point.x for point in known[:1]])
    if first.outcome.infeasible:
        return [first]
    starts = [first.outcome.best.x] if first.outcome.best else []
    starts += [point.x for point in known[-1:]]
    second = solver.step(engine, Goal(1), clock.share(0.6), starts)
    return [replace(first, outcome=solver.break_tie(engine, first.outcome, clock)), second]


def _candidates(steps: list[Step]) -> list[Candidate]:
    return [step.outcome.best for step in steps if step.outcome.best]


def _caps(ends: list[Step], points: int) -> Floats:
    """Falling caps after the first end. The last one makes the second end lexicographic."""
    if len(found := _candidates(ends)) < 2:
        return np.empty(0)
    most, least = found[0].objectives[1], just_above(found[1].objectives[1])
    return np.linspace(most, least, points)[1:] if most > just_above(least) else np.empty(0)


def _starts(steps: list[Step], known: list[Candidate]) -> Callable[[float], list[Floats]]:
    """For a cap, the points known now: the nearest, and the one that meets every cap."""
    found = _candidates(steps) + known

    def near(cap: float) -> list[Floats]:
        ranked = sorted(found, key=lambda point: abs(point.objectives[1] - cap))
        return [point.x for point in (*ranked[:4], min(found, key=lambda p: p.objectives[1]))]

    return near


def _efficient(steps: list[Step]) -> list[Step]:
    """The steps whose points no other point dominates or repeats, by rising first objective."""
    # A cap that was searched twice gives only the better point.
    by_cap = {s.outcome.goal: s for s in sorted(steps, key=lambda s: -s.outcome.value)}
    found = [(tuple(s.outcome.best.objectives), s) for s in by_cap.values() if s.outcome.best]
    kept: list[tuple[tuple[float, ...], Step]] = []
    for values, step in sorted(found, key=lambda pair: pair[0]):
        if kept and just_above(just_above(values[-1])) >= kept[-1][0][-1]:
            continue
        if kept and values[0] <= just_above(kept[-1][0][0]):
            kept.pop()
        kept.append((values, step))
    return [step for _, step in kept]


def _as_reported(outcome: Outcome, gap: float, *, first: bool, last: bool) -> Outcome:
    """The question that a point of the front answers, whichever search found it."""
    best = outcome.best
    if first or best is None:
        return replace(outcome, goal=Goal(0))
    if last and best.multipliers is not None:
        # The cap can fall no further here, so it and the demand have no finite price.
        outcome = replace(outcome, best=best._replace(multipliers=best.multipliers * np.nan))
    if outcome.within(gap):
        return outcome
    own = {row: just_above(best.objectives[row]) for row in range(1, len(best.objectives))}
    return replace(outcome, goal=Goal.of(0, own))


def _bound_at(envelope: Envelope, outcome: Outcome) -> float:
    """The envelope at a point's cap, in the minimised sense.

    Thanks to the tolerance a point can lie a little over its cap, or under the envelope's floor.
    If it then passes the envelope, the cap is eased that far, and the bound holds for both caps.
    """
    caps = np.array([outcome.goal.caps.get(row, np.inf) for row in range(1, len(envelope.signs))])
    bound = float(envelope.least(caps))
    if outcome.best is None or bound <= outcome.value:
        return bound
    own = outcome.best.objectives[-len(caps) :]
    return float(envelope.least(np.max([caps, own, envelope.floors], axis=0)))


def _is_tightest(goal: Goal, steps: list[Step]) -> bool:
    """Whether some cap is at its objective's optimum."""
    lowest = np.min([point.objectives for point in _candidates(steps)], axis=0)
    return any(cap <= just_above(just_above(lowest[row])) for row, cap in goal.caps.items())


def _with_second_end(steps: list[Step]) -> list[Step]:
    """The second end stands for itself only where time ran out before its own cap was solved."""
    least = min((step.outcome.goal.cap for step in steps), default=np.inf)
    if len(steps) > 1 and (end := steps[1].outcome.best) and least > just_above(end.objectives[1]):
        goal = Goal(0, 1, just_above(end.objectives[1]))
        stand_in = replace(steps[1].outcome, goal=goal, best=end._replace(multipliers=None))
        return [*steps, replace(steps[1], outcome=stand_in)]
    return steps


def _assemble(
    problem: Problem,
    engine: Engine,
    steps: list[Step],
    outcomes: list[Outcome],
    gap: float,
    clock: Clock,
) -> Front:
    many = len(problem.objectives) > 2
    signs = (
        problem.objectives[0].sign,
        *(o.sign for o in problem.objectives[1:] or problem.objectives),
    )
    envelope = Envelope.of(outcomes, signs)
    computed = Envelope.of((outcome.computed for outcome in outcomes), signs)
    smooth = Envelope.of((step.smooth for step in steps), signs)
    multipliers = np.zeros(len(problem.objectives))
    for each in (*outcomes, *(step.smooth for step in steps)):
        row = each.goal.objective
        multipliers[row] = max(multipliers[row], each.multiplier)
    for proven in (envelope, smooth):
        check_envelope(problem, proven, (each.best for each in outcomes if each.best), multipliers)
    steps = steps if many else _with_second_end(steps)
    steps = [step for step in steps if step.outcome.goal.objective == 0]
    kept, solutions = efficient(steps) if many else _efficient(steps), []
    for rank, step in enumerate(kept):
        last = _is_tightest(step.outcome.goal, steps) if many else rank == len(kept) - 1
        outcome = _as_reported(step.outcome, gap, first=rank == 0, last=last)
        outcome = replace(outcome, multiplier=multipliers[0])
        bound, own, smooth_bound = (_bound_at(e, outcome) for e in (envelope, computed, smooth))
        outcome = outcome.with_bound(bound, min(own, bound))
        solutions.append(solution_of(problem, engine, outcome, gap, smooth_bound))
    order = list(Status)
    status = max((solution.status for solution in solutions), key=order.index, default=None)
    status = status or (Status.BOUNDED if envelope.proven else Status.LOCAL)
    notes = [INTERRUPTED] * clock.interrupted + [engine.limitation] * (status != Status.OPTIMAL)
    notes += ["stopped at the time limit"] * (clock.expired and not clock.interrupted)
    notes += ["no feasible point was found, and none is proven impossible"] * (not solutions)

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
        message="; ".join(filter(None, notes)),
    )


def _gaps(steps: list[Step], gap: float) -> list[tuple[float, float]]:
    """Where a proven point stays well below its cap, nothing in between is better."""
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


def _nonconvex(steps: list[Step]) -> list[tuple[float, float]]:
    """The edges of the points' convex hull that some cap's proven bound lies above."""
    points = [(point.objectives[-1], point.objectives[0]) for point in _candidates(steps)]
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
