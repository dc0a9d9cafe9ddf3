"""From what a search found to a solution that Pyomo has priced and checked."""

from typing import Any

import numpy as np

from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Candidate, Goal, Outcome, relative_gap
from wattfront.baselines.results import Solution, Status
from wattfront.compiler import TOLERANCE, Point, Problem
from wattfront.compiler.definitions import entries
from wattfront.compiler.point import Table
from wattfront.compiler.tables import tabulate
from wattfront.errors import SolverError
from wattfront.models.outputs import outputs


def solution_of(
    problem: Problem, engine: Engine, outcome: Outcome, gap: float, smooth_bound: float = -np.inf
) -> Solution:
    goal, best = outcome.goal, outcome.best
    objective = problem.objectives[goal.objective]
    point = problem.point(best.x) if best else Point()
    if best and not point.feasible:
        raise SolverError(
            f"{problem.name}: the solver's point fails Pyomo's check by {point.max_violation:g}. "
            "If the model has very large coefficients, scale them down."
        )
    value = objective.sign * point.objectives[objective.name] if best else np.inf
    bound = min(outcome.bound, value)
    reached = relative_gap(value, bound)
    status = Status.OPTIMAL if reached <= gap else Status.BOUNDED
    status = status if np.isfinite(bound) else Status.LOCAL
    notes = [engine.limitation] * (status != Status.OPTIMAL)
    notes += ["no feasible point was found, and none is proven impossible"] * (best is None)

    def own_sense(number: float, sign: int) -> float | None:
        return float(sign * number) if np.isfinite(number) else None

    return Solution(
        **vars(point),
        status=status,
        objective=objective.name,
        cap=own_sense(goal.cap, problem.objectives[goal.capped].sign),
        bound=own_sense(bound, objective.sign),
        gap=own_sense(reached, 1),
        smooth_bound=own_sense(min(smooth_bound, value), objective.sign),
        prices=_prices(problem, engine, goal, best) if best else {},
        nodes=outcome.nodes,
        message="; ".join(filter(None, notes)),
    )


def _prices(problem: Problem, engine: Engine, goal: Goal, best: Candidate) -> dict[str, Table]:
    if best.multipliers is None:
        return {}
    s, multipliers = problem.structure, best.multipliers
    rows = {id(row): s.objectives + i for i, row in enumerate(problem.constraints)}
    sign = problem.objectives[goal.objective].sign

    place, (_, left, right) = engine.local.locate(best.x), engine.local.segments
    loose = np.minimum(best.x - left[place], right[place] - best.x) > 1e-8

    values = problem.evaluator.values(best.x[None])[0]
    slopes = problem.evaluator.jacobian(best.x[None])[0]

    def price(constraint: Any) -> float:
        row = rows.get(id(constraint))
        if row is None:
            return 0.0
        own = list(entries(s.incidence, row))
        if len(own) == 1:
            # Such a row became a bound on its variable, so Ipopt has no multiplier for it.
            pull = engine.local.reduced_gradient(goal, multipliers, best.x)[own[0]]
            rise = pull / (slopes[s.incidence.indptr[row]] or np.inf)
            limit = s.row_lower[row] if rise > 0 else s.row_upper[row]
            return _tidy(sign * rise) if abs(values[row] - limit) <= TOLERANCE else 0.0
        marginal = _tidy(-sign * multipliers[row])
        # With every variable on a limit or a kink, one MW more and one less differ in price.
        return marginal if loose[own].any() or marginal == 0 else np.nan

    prices = {
        key: tabulate(problem.model, [name], price)
        for key, name in outputs(problem.model).prices.items()
    }
    if goal.cap < np.inf:
        prices[problem.objectives[goal.capped].name] = _tidy(multipliers[goal.capped])
    return prices


def _tidy(price: float) -> float:
    """The barrier leaves a trace of a price on a row that does not bind."""
    return 0.0 if abs(price) <= 1e-8 else float(price)
