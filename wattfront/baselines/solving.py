"""`solve`: find the best dispatch for one objective, and prove a bound on it."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wattfront.baselines.clock import Clock, running_clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.explain import explain
from wattfront.baselines.goal import Goal
from wattfront.baselines.options import check_limits, ipopt_path, within_reach
from wattfront.baselines.results import Solution, Status
from wattfront.baselines.semidefinite.record import BlockRecord
from wattfront.baselines.shortfall import explain_shortfall
from wattfront.baselines.solutions import reported_caps, solution_of
from wattfront.compiler import Problem, Source
from wattfront.compiler.choice import Caps, checked_caps, offering
from wattfront.errors import InfeasibleError, InputError

INTERRUPTED = "stopped by Ctrl-C"

_HINT_SECONDS = 8.0
"""The most seconds to spend on finding a likely cause, when a search has neither found a feasible
point nor proven that there is none."""


def solve(
    source: Source,
    objective: str | None = None,
    *,
    caps: Caps = None,
    max_emission: float | None = None,
    gap: float = 1e-6,
    time_limit: float | None = 60.0,
    smooth: bool = False,
    ipopt: str | Path | None = None,
    certificate: str | Path | None = None,
) -> Solution:
    """Find the best dispatch, and prove how far from the optimum it can be.

    An infeasible problem is no error: the status says so, and the message says why.
    After the time limit or Ctrl-C, the result is the best point so far and a bound that holds.
    An unbounded objective raises InputError, and a bound that a feasible point refutes raises
    DefectError.

    Args:
        source: A scenario, its name or path, or a Pyomo model.
        objective: The name of the objective; by default the model's first active one.
        caps: Limits on objectives, by name. The limit on a maximised objective is a minimum.
        max_emission: A cap on `emission`, or on the second of two objectives.
        gap: The relative distance between point and bound at which to stop.
        time_limit: In seconds, or None for no limit.
        smooth: Give a local solution and the smooth bound, with no global search.
        ipopt: An Ipopt executable, or "idaes", to use in place of the built-in one.
        certificate: A file to which to write the proof, for `check` to confirm. Making the proof
            may take as long as the time limit again. A model that certificates cannot describe
            is refused.
    """
    seconds, path = check_limits(gap, time_limit), ipopt_path(ipopt)
    source, started = within_reach(source, seconds), time.time()
    problem = offering(offering(Problem.of(source), objective), None, caps)
    goal = _goal(problem, objective, caps, max_emission)
    search = partial(_solve, problem, goal, gap, seconds=seconds, smooth=smooth, path=path)
    if certificate is None:
        with running_clock(seconds, started) as clock:
            return search(clock)
    from wattfront.baselines.certification import Prover, certify_solution  # Slow to import.

    prover = Prover(problem)
    with running_clock(seconds, started) as clock:
        found = search(clock, records=prover.records)
        return certify_solution(prover, found, goal, gap, clock.restarted(seconds), certificate)


def _solve(
    problem: Problem,
    goal: Goal,
    gap: float,
    clock: Clock,
    seconds: float,
    *,
    smooth: bool,
    path: Path | None,
    records: list[BlockRecord] | None = None,
) -> Solution:
    """Run the search, and return its solution with a message on why any gap stays open.

    The trees of its semidefinite searches are added to `records`.
    """
    name = problem.objectives[goal.objective].name
    infeasible = Solution(
        status=Status.INFEASIBLE,
        objective=name,
        metadata=problem.metadata,
        **reported_caps(problem, goal),
    )
    try:
        engine = Engine(problem.structure, path)
    except InfeasibleError as error:
        return replace(infeasible, message=str(error))
    outcome = (engine.smooth if smooth else engine.prove)(goal, gap, clock)
    if records is not None:
        records += outcome.records
    if outcome.infeasible:
        message = explain(problem, engine, outcome, clock)
        return replace(infeasible, message=message, methods=outcome.methods)
    solution = solution_of(problem, engine, outcome, gap, outcome.bound if smooth else -np.inf)
    if outcome.best is None and not (goal.caps or clock.overtime().expired):
        cause = explain_shortfall(problem, engine, clock.overtime().at_most(_HINT_SECONDS))
        solution = replace(solution, message="; ".join(filter(None, [solution.message, cause])))
    if solution.status != Status.OPTIMAL and clock.expired:
        reason = INTERRUPTED if clock.interrupted else f"stopped at the limit of {seconds:g} s"
        return replace(solution, message="; ".join(filter(None, [reason, solution.message])))
    if solution.status == Status.BOUNDED and not (smooth or solution.message):
        return replace(solution, message="rounding errors, or memory, allow no smaller gap")
    return solution


def _goal(problem: Problem, objective: str | None, caps: Caps, max_emission: float | None) -> Goal:
    """Return the goal that the arguments of `solve` describe, with every objective minimised."""
    index, limits = problem.objective_index(objective), checked_caps(problem, caps)
    if max_emission is not None:
        if (name := emission_of(problem)) in limits:
            raise InputError(f"the limit on {name} is given twice")
        limits |= checked_caps(problem, {name: max_emission})
    rows = {problem.objective_index(name): cap for name, cap in limits.items()}
    return Goal.of(index, {row: problem.objectives[row].sign * cap for row, cap in rows.items()})


def emission_of(problem: Problem) -> str:
    """Return the name of the objective that `max_emission` limits.

    That is `emission` if the model has it, or else the second of two objectives.
    """
    first, *others = (each.name for each in problem.objectives)
    if not others:
        raise InputError(f"{problem.name} has no emission, or other second objective, to limit")
    if "emission" in (first, *others):
        return "emission"
    if len(others) > 1:
        raise InputError(
            f"{problem.name} has the objectives {', '.join(others)} beside {first}; "
            f"say which one to limit, as in --cap {others[0]}=VALUE"
        )
    return others[0]
