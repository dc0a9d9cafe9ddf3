"""Marginal prices: the multipliers of a local solution, where they have a single value."""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from wattfront._arrays import Floats, Mask
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Candidate, Goal
from wattfront.compiler import TOLERANCE, Problem
from wattfront.compiler.definitions import entries
from wattfront.compiler.point import Table
from wattfront.compiler.tables import tabulate
from wattfront.models.outputs import outputs

_MOST_ROWS = 1500
"""With more binding rows than this, each is looked at alone."""


def prices_of(problem: Problem, engine: Engine, goal: Goal, best: Candidate) -> dict[str, Table]:
    """The prices that the model names, and that of the cap. NaN where a price has two sides."""
    if best.multipliers is None:
        return {}
    s, multipliers = problem.structure, best.multipliers
    rows = {id(row): s.objectives + i for i, row in enumerate(problem.constraints)}
    sign = problem.objectives[goal.objective].sign
    values = problem.evaluator.values(best.x[None])[0]
    slopes = problem.evaluator.jacobian(best.x[None])[0]
    two_sided = _two_sided(engine, goal, best.x, values, slopes)

    def multiplier(row: int) -> float:
        marginal = _tidy(multipliers[row])
        return np.nan if marginal and two_sided[row] else marginal

    def price(constraint: Any) -> float:
        row = rows.get(id(constraint))
        if row is None:
            return 0.0
        own = list(entries(s.incidence, row))
        if len(own) != 1:
            return -sign * multiplier(row) + 0.0
        # Such a row became a bound on its variable, so Ipopt has no multiplier for it.
        pull = engine.local.reduced_gradient(goal, multipliers, best.x)[own[0]]
        rise = pull / (slopes[s.incidence.indptr[row]] or np.inf)
        limit = s.row_lower[row] if rise > 0 else s.row_upper[row]
        return _tidy(sign * rise) if abs(values[row] - limit) <= TOLERANCE else 0.0

    prices = {
        key: tabulate(problem.model, [name], price)
        for key, name in outputs(problem.model).prices.items()
    }
    if goal.cap < np.inf:
        prices[problem.objectives[goal.capped].name] = multiplier(goal.capped)
    return prices


def _two_sided(engine: Engine, goal: Goal, x: Floats, values: Floats, slopes: Floats) -> Mask:
    """The binding rows that the variables off their limits and kinks cannot move one at a time.

    Such a row has a range of multipliers: one unit more and one less differ in price.
    """
    s, presolved = engine.structure, engine.presolved.structure
    place, (_, left, right) = engine.local.locate(x), engine.local.segments
    loose = (np.minimum(x - left[place], right[place] - x) > 1e-8) & ~s.integer
    slack = np.minimum(
        values - presolved.row_lower[: s.m], goal.row_upper(presolved)[: s.m] - values
    )
    binding = np.flatnonzero(slack <= TOLERANCE)
    finite = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
    jacobian = sparse.csr_array((finite, s.incidence.indices, s.incidence.indptr), (s.m, s.n))
    jacobian = jacobian[binding][:, loose]
    lengths = np.sqrt((jacobian * jacobian).sum(axis=1))
    stuck = lengths == 0
    if not stuck.all() and len(binding) <= _MOST_ROWS:
        directions = jacobian.toarray() / np.where(stuck, 1.0, lengths)[:, None]
        stuck = (linalg.orth(directions, rcond=1e-9) ** 2).sum(axis=1) < 1 - 1e-9
    return np.isin(np.arange(s.m), binding[stuck])


def _tidy(price: float) -> float:
    """The barrier leaves a trace of a price on a row that does not bind."""
    return 0.0 if abs(price) <= 1e-8 else float(price)
