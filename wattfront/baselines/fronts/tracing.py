"""The baseline front: its ends, and the caps between them."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.clock import Clock, running_clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.explain import explain
from wattfront.baselines.fronts.assembling import assemble, candidates
from wattfront.baselines.fronts.caps import CapResult, CapSolver, just_above
from wattfront.baselines.fronts.grid import MOST_OBJECTIVES, CapGrid
from wattfront.baselines.fronts.long_horizons import long_horizon_steps
from wattfront.baselines.fronts.schedules import ScheduleFront
from wattfront.baselines.fronts.tangents import tighten_envelope, tighten_surface
from wattfront.baselines.goal import Candidate, Goal, Outcome
from wattfront.baselines.options import check_limits, ipopt_path, within_reach
from wattfront.baselines.results import Front, Status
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
    source, started = within_reach(source, seconds), time.time()
    problem = chosen_problem(source, objectives, caps)
    count = check_objectives(problem)
    points = max(points, count) if count > 1 else 1
    infeasible = Front(problem.name, problem.objectives, Status.INFEASIBLE)
    report = progress or (lambda done, total: None)
    report(0, points)

    def trace(clock: Clock) -> Front:
        try:
            engine = Engine(problem.structure, path)
        except InfeasibleError as error:
            return replace(infeasible, message=str(error))
        solver = CapSolver(problem.structure, path, gap, smooth)
        if count > 2:
            return trace_grid(solver, engine, clock)
        if engine.by_windows and not smooth:
            return trace_long(engine, clock)
        solver.prepare(points - 1, workers or cpu_count())
        if shared := ScheduleFront.of(problem, solver, engine, points):
            shared.trace(clock, workers or cpu_count(), lambda done: report(done, points))
        shared = shared if shared and shared.pool.place_caps() else None
        steps, outcomes = list[CapResult](), list[Outcome]()
        if not (shared and clock.expired):
            steps = trace_caps(solver, engine, clock, shared.pool.points if shared else [])
            if steps[0].outcome.infeasible:
                message = explain(problem, engine, steps[0].outcome, clock)
                return replace(infeasible, message=message)
            outcomes = [step.outcome for step in steps]
        if shared:
            closed = not clock.expired and all(outcome.within(gap) for outcome in outcomes)
            shared.pool.add(steps)
            steps, outcomes = steps if closed else shared.steps(), shared.pool.outcomes
        if not (smooth or engine.limitation):
            # The ends have left the mesh so fine that each probe would be slow.
            outcomes += tighten_envelope(Engine(problem.structure, path), outcomes, gap, clock)
        report(points, points)
        return assemble(problem, engine, steps, outcomes, gap, clock)

    def trace_caps(
        solver: CapSolver, engine: Engine, clock: Clock, known: list[Candidate]
    ) -> list[CapResult]:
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

    def trace_long(engine: Engine, clock: Clock) -> Front:
        steps = long_horizon_steps(engine, points, gap, clock, lambda done: report(done, points))
        outcomes = [step.outcome for step in steps]
        if outcomes[0].infeasible:
            return replace(infeasible, message=explain(problem, engine, outcomes[0], clock))
        report(points, points)
        return assemble(problem, engine, steps, outcomes, gap, clock)

    def trace_grid(solver: CapSolver, engine: Engine, clock: Clock) -> Front:
        grid = CapGrid(solver, engine)
        grid.trace(points, clock, lambda done: report(done, points))
        outcomes = [step.outcome for step in grid.steps]
        if outcomes[0].infeasible:
            return replace(infeasible, message=explain(problem, engine, outcomes[0], clock))
        if not (smooth or engine.limitation):
            outcomes += tighten_surface(engine, outcomes, gap, clock)
        report(points, points)
        return assemble(problem, engine, grid.steps, outcomes, gap, clock)

    if certificate is None:
        with running_clock(seconds, started) as clock:
            return trace(clock)
    from wattfront.baselines.certification import Prover, certify_front  # Slow to import.

    prover = Prover(problem)
    with running_clock(seconds, started) as clock:
        return certify_front(prover, trace(clock), gap, clock.restarted(seconds), certificate)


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


def _ends(
    solver: CapSolver, engine: Engine, clock: Clock, known: list[Candidate]
) -> list[CapResult]:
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


def _caps(ends: list[CapResult], points: int) -> Floats:
    """Falling caps after the first end. The last one makes the second end lexicographic."""
    if len(found := candidates(ends)) < 2:
        return np.empty(0)
    most, least = found[0].objectives[1], just_above(found[1].objectives[1])
    return np.linspace(most, least, points)[1:] if most > just_above(least) else np.empty(0)


def _starts(steps: list[CapResult], known: list[Candidate]) -> Callable[[float], list[Floats]]:
    """For a cap, the points known now: the nearest, and the one that meets every cap."""
    found = candidates(steps) + known

    def near(cap: float) -> list[Floats]:
        ranked = sorted(found, key=lambda point: abs(point.objectives[1] - cap))
        return [point.x for point in (*ranked[:4], min(found, key=lambda p: p.objectives[1]))]

    return near
