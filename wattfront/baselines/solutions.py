"""Turn the outcome of a search into a solution that Pyomo has evaluated and checked."""

from typing import Any

import numpy as np

from wattfront import tolerances
from wattfront.baselines.contradictions import check_value, explained_by_tolerance
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal, Outcome, relative_gap
from wattfront.baselines.prices import prices_of
from wattfront.baselines.results import Basis, Solution, Status
from wattfront.compiler import Point, Problem
from wattfront.errors import SolverError


def solution_of(
    problem: Problem, engine: Engine, outcome: Outcome, gap: float, smooth_bound: float = -np.inf
) -> Solution:
    """Return the outcome's point as Pyomo evaluates it, with its bound and its status.

    Raises DefectError if a bound passes the point by more than the tolerance explains.
    """
    goal, best = outcome.goal, outcome.best
    objective = problem.objectives[goal.objective]
    point = problem.point(best.x) if best else Point(metadata=problem.metadata)
    if best and not point.feasible:
        raise SolverError(
            f"{problem.name}: the solver's point fails Pyomo's check by {point.max_violation:g}. "
            "If the model has very large coefficients, scale them down."
        )
    value = objective.sign * point.objectives[objective.name] if best else np.inf
    bound = outcome.bound
    if best and max(bound, smooth_bound) > value:
        # The search compared the bound with the evaluator's value. Compare it with Pyomo's too.
        allowance = explained_by_tolerance(problem.evaluator, best.x, outcome.multiplier)
        highest = max(bound, smooth_bound)
        check_value(objective.name, objective.sign, value, highest, allowance[goal.objective])
    reached = relative_gap(value, bound)
    status = Status.OPTIMAL if -tolerances.NEGATIVE_GAP <= reached <= gap else Status.BOUNDED
    status = status if np.isfinite(bound) else Status.LOCAL
    notes = [engine.limitation, outcome.caveat] * (status != Status.OPTIMAL)
    if reached < -tolerances.NEGATIVE_GAP:
        notes += ["the point beats the bound only because it uses the feasibility tolerance"]
    notes += ["no feasible point was found, and none is proven impossible"] * (best is None)
    if best and status == Status.LOCAL and not best.converged:
        notes += ["Ipopt did not converge here, so the point may not even be a local optimum"]

    def own_sense(number: float, sign: int) -> float | None:
        return float(sign * number) if np.isfinite(number) else None

    by_solver = outcome.rests_on_solver
    return Solution(
        **vars(point),
        status=status,
        objective=objective.name,
        **reported_caps(problem, goal),
        bound=own_sense(bound, objective.sign),
        basis=Basis.SOLVER if by_solver else None,
        computed_bound=own_sense(outcome.computed.bound, objective.sign) if by_solver else None,
        gap=own_sense(reached, 1),
        smooth_bound=own_sense(smooth_bound, objective.sign),
        prices=prices_of(problem, engine, goal, best) if best else {},
        nodes=outcome.nodes,
        methods=outcome.methods,
        message="; ".join(filter(None, notes)),
    )


def reported_caps(problem: Problem, goal: Goal) -> dict[str, Any]:
    """Return the keyword arguments `cap` and `caps` for a `Solution`, in the user's signs."""
    objectives = problem.objectives
    caps = {objectives[row].name: objectives[row].sign * cap for row, cap in goal.caps.items()}
    return {"cap": next(iter(caps.values())) if len(caps) == 1 else None, "caps": caps}
