"""The baseline with which runs are compared: a proven front, or the optimum of one objective."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from wattfront.baselines import Basis, Envelope, Front, Status, front, solve
from wattfront.baselines.solving import INTERRUPTED
from wattfront.compiler import Problem
from wattfront.errors import InfeasibleError
from wattfront.repair import search_space

_PROBES = 32
_PROOF_SECONDS = 10.0


def baseline_of(
    problem: Problem,
    objective: str | None = None,
    *,
    points: int = 50,
    gap: float = 1e-5,
    time_limit: float | None = 60.0,
    smooth: bool = False,
    ipopt: str | Path | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Front:
    """Return the problem's proven front or, if `objective` is given, the optimum of that objective.

    The optimum is returned as a `Front` with at most one point. The other arguments are those of
    `front`.
    """
    if objective is None:
        return front(
            problem,
            points,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            workers=workers,
            progress=progress,
        )
    report = progress or (lambda done, total: None)
    report(0, 1)
    # Solve to a tenth of the gap, as `front` does for the ends of a front.
    best = solve(
        problem, objective, gap=gap / 10, time_limit=time_limit, smooth=smooth, ipopt=ipopt
    )
    report(1, 1)
    only = problem.objectives[problem.objective_index(objective)]

    def level(bound: float | None) -> Envelope:
        proofs = () if bound is None else (((0.0, only.sign * bound, 0.0),),)
        return Envelope((only.sign, only.sign), proofs=proofs)

    return Front(
        scenario=problem.name,
        objectives=(only,),
        status=best.status,
        points=(best,) if best.feasible else (),
        envelope=level(best.bound),
        smooth_envelope=level(best.smooth_bound),
        interrupted=INTERRUPTED in best.message,
        message=best.message,
        methods=best.methods,
        basis=best.basis,
        computed_envelope=level(best.computed_bound) if best.basis == Basis.SOLVER else None,
    )


def why_infeasible(problem: Problem, time_limit: float | None = None) -> str | None:
    """Return why the problem is infeasible, or None if a short search does not prove that it is.

    This check saves a metaheuristic from a run that cannot succeed. It is usually quick, because
    repairing a few random vectors gives a feasible point.
    """
    try:
        space, rng = search_space(problem), np.random.default_rng(0)
    except InfeasibleError as error:
        return str(error)
    guesses = rng.uniform(space.lower, space.upper, (_PROBES, len(space.lower)))
    if (space.evaluate(guesses, rng).violation == 0).any():
        return None
    found = solve(problem, gap=0.99, time_limit=min(time_limit or np.inf, _PROOF_SECONDS))
    if INTERRUPTED in found.message:
        raise KeyboardInterrupt
    return found.message if found.status == Status.INFEASIBLE else None
