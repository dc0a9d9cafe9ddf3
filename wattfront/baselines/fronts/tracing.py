"""The function `front`, which checks its arguments, traces the front and can certify it."""

import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from wattfront.baselines.clock import running_clock
from wattfront.baselines.fronts.caps import CapSolver
from wattfront.baselines.fronts.chosen import ChosenCaps
from wattfront.baselines.fronts.grid import MOST_OBJECTIVES
from wattfront.baselines.fronts.routes import FrontRequest, trace
from wattfront.baselines.options import check_limits, ipopt_path, within_reach
from wattfront.baselines.results import Front
from wattfront.compiler import Problem, Source
from wattfront.compiler.choice import Caps, Names, chosen_problem
from wattfront.errors import InputError

Progress = Callable[[int, int], None]

MOST_POINTS = 10_000
DEFAULT_POINTS = 50


def front(
    source: Source,
    points: int | Iterable[float] = DEFAULT_POINTS,
    *,
    objectives: Names = None,
    caps: Caps | Iterable[float] = None,
    reductions: Iterable[float] | None = None,
    gap: float = 1e-5,
    time_limit: float | None = 120.0,
    smooth: bool = False,
    ipopt: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    certificate: str | Path | None = None,
) -> Front:
    """Trace the front by caps on the other objectives, and prove each point.

    The caps are evenly spaced, unless you choose them or give `reductions`. With chosen caps, the
    front holds its two ends and the points of those caps, and its `answers` give the result for
    each cap. Caps that fall in the same break in the front give the same point, so there may be
    fewer points than were asked for. A model with one objective gives a front of one point. Errors
    are as for `solve`.

    Args:
        source: A scenario, its name or path, or a Pyomo model.
        points: The number of caps, both ends included. With three or four objectives, the grid
            of caps is refined until the front has this many points. Or a list of chosen caps on
            the second of two objectives, such as `[4500, 4300]`.
        objectives: The names of up to four objectives, in order. By default, all of the model's.
        caps: Limits on objectives, by name, that hold for the whole front. A list here is read as
            chosen caps, as it is for `points`.
        reductions: Chosen caps as percentages below the second objective's value at the best
            first objective. For example, 5 asks for 5% less emission than at least cost.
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
    points, caps, listed = _with_list_apart(points, caps)
    if not 1 <= points <= MOST_POINTS:
        raise InputError(f"a front has from 1 to {MOST_POINTS} points; got {points}")
    if workers is not None and workers < 1:
        raise InputError(f"there must be at least 1 worker; got {workers}")
    source, started = within_reach(source, seconds), time.time()
    problem = chosen_problem(source, objectives, caps)
    count = check_objectives(problem)
    if chosen := ChosenCaps.of(problem, listed, reductions):
        if points != DEFAULT_POINTS:
            raise InputError("give either a number of points, or chosen caps and reductions")
        if (points := len(chosen) + 2) > MOST_POINTS:
            raise InputError(
                f"a front has at most {MOST_POINTS - 2} chosen caps; got {len(chosen)}"
            )
    points = max(points, count) if count > 1 else 1
    report = progress or (lambda done, total: None)
    report(0, points)
    solver = CapSolver(problem.structure, path, gap, smooth)
    request = FrontRequest(
        problem,
        points,
        seconds,
        workers or cpu_count(),
        lambda done: report(min(done, points), points),
        chosen,
    )
    if certificate is None:
        with running_clock(seconds, started) as clock:
            return trace(request, solver, clock)
    from wattfront.baselines.certification import Prover, certify_front  # Slow to import.

    prover = Prover(problem)
    with running_clock(seconds, started) as clock:
        found = trace(request, solver, clock)
        clock = clock.restarted(seconds)
        return certify_front(prover, found, gap, clock, certificate, request.workers)


def _with_list_apart(points: Any, caps: Any) -> tuple[int, Caps, Iterable[float] | None]:
    """Sort out the arguments `points` and `caps` of `front`, of which either may be a list.

    Return the number of points, the limits by objective's name, and the list of chosen caps or
    None.
    """

    def is_list(value: object) -> bool:
        is_number = getattr(value, "shape", None) == ()  # Such an array claims to be iterable.
        return isinstance(value, Iterable) and not (is_number or isinstance(value, Mapping | str))

    if is_list(points) and is_list(caps):
        raise InputError("the chosen caps are given twice, as `points` and as `caps`")
    if is_list(points):
        return DEFAULT_POINTS, caps, points
    return (points, None, caps) if is_list(caps) else (points, caps, None)


def prepare_front(problem: Problem, points: int, *, smooth: bool, workers: int | None) -> None:
    """Start the worker processes that `front` will need, so that they are ready when it begins."""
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
