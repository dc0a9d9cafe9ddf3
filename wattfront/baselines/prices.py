"""Compute marginal prices from the multipliers of a local solution."""

from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import is_fixed, is_potentially_variable
from scipy import linalg, sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Candidate, Goal
from wattfront.compiler import TOLERANCE, Problem
from wattfront.compiler.definitions import entries
from wattfront.compiler.point import Table
from wattfront.compiler.tables import tabulate
from wattfront.models.outputs import outputs

_MOST_ROWS = 1500
"""With more binding rows than this, the test for rows that depend on each other is skipped, and
each row is judged alone."""


def prices_of(problem: Problem, engine: Engine, goal: Goal, best: Candidate) -> dict[str, Table]:
    """Return the prices that the model declares, and the price of each cap, by name.

    A price is NaN if it has no single value, because one unit more and one unit less would change
    the objective at different rates. It is also NaN if Ipopt did not converge. The result is empty
    if `best` has no multipliers.
    """
    if best.multipliers is None:
        return {}
    s, multipliers = problem.structure, best.multipliers
    rows = {id(row): s.objectives + i for i, row in enumerate(problem.constraints)}
    sign = problem.objectives[goal.objective].sign
    values = problem.evaluator.values(best.x[None])[0]
    slopes = problem.evaluator.jacobian(best.x[None])[0]
    ranges = _MultiplierUniqueness(engine, goal, best.x, values, slopes)

    def multiplier(row: int) -> float:
        marginal = _tidy(multipliers[row])
        return np.nan if marginal and (ranges.two_sided[row] or not best.converged) else marginal

    def price(constraint: Any) -> float:
        row = rows.get(id(constraint))
        if row is None:
            return 0.0
        if engine.presolved.structure.constrained[row]:
            rate = -multiplier(row)
        else:
            rate = _of_presolved_row(engine, goal, best, row, values, slopes, ranges)
        return sign * _orientation(constraint) * rate + 0.0

    prices = {
        key: tabulate(problem.model, [name], price)
        for key, name in outputs(problem.model).prices.items()
    }
    for row, cap in goal.caps.items():
        # Ipopt leaves a trace of a multiplier on a cap that another one makes idle.
        is_idle = len(goal.caps) > 1 and values[row] < cap - TOLERANCE
        prices[problem.objectives[row].name] = 0.0 if is_idle else multiplier(row)
    return prices


def _orientation(constraint: Any) -> int:
    """Return 1 if raising a constraint's right side raises the limit of its row, and else -1.

    Pyomo stores `total >= need` as `need <= total`. If `need` is a named expression or holds a
    fixed variable, the row is then `need - total <= 0`. The side with no free variable counts as
    the right side, wherever it stands.
    """
    sides = constraint.expr.args
    if len(sides) != 2 or not all(map(is_potentially_variable, sides)):
        return 1
    return -1 if is_fixed(sides[0]) and not is_fixed(sides[1]) else 1


def _of_presolved_row(
    engine: Engine,
    goal: Goal,
    best: Candidate,
    row: int,
    values: Floats,
    slopes: Floats,
    ranges: "_MultiplierUniqueness",
) -> float:
    """Return the price of a row that presolving turned into a bound on one variable.

    The price is the rise of the objective for each unit by which the row's limit rises. Ipopt has
    no multiplier for such a row, so the rate comes from the reduced gradient. That is a sum of
    other rows' multipliers, and the result is NaN if the sum has no single value.
    """
    s = engine.structure
    binding = np.minimum(values - s.row_lower, s.row_upper - values) <= TOLERANCE
    if not binding[row] or best.multipliers is None:
        return 0.0
    columns = np.array(list(entries(s.incidence, row)), np.intp)
    own = np.flatnonzero(~s.integer[columns])
    if len(own) != 1:
        return np.nan
    variable, slope = columns[own[0]], slopes[s.incidence.indptr[row] + own[0]]
    pull = engine.local.reduced_gradient(goal, best.multipliers, best.x)[variable]
    rate = _tidy(pull / (slope or np.inf))
    if rate and ranges.is_two_sided_in(variable):
        return np.nan
    limit = s.row_lower[row] if rate > 0 else s.row_upper[row]
    if not rate or abs(values[row] - limit) > TOLERANCE:
        return 0.0
    # Another limit on the same variable takes over, or blocks it, in one direction.
    presolved = binding & ~engine.presolved.structure.constrained[: s.m]
    shared = np.count_nonzero(presolved & (s.incidence @ (np.arange(s.n) == variable))) > 1
    room = min(best.x[variable] - s.lower[variable], s.upper[variable] - best.x[variable])
    return np.nan if shared or room <= tolerances.AT_LIMIT or not best.converged else rate


class _MultiplierUniqueness:
    """Tells which multipliers of a local solution, and which sums of them, have a single value.

    The multipliers are determined by the variables that are not on a limit or a kink. If those
    variables cannot change one binding row while the others stay fixed, then one unit more and one
    unit less of that row may have different prices. Such a row is called two-sided.

    Attributes:
        two_sided: For each row, whether it binds and has a range of possible multipliers.
    """

    def __init__(self, engine: Engine, goal: Goal, x: Floats, values: Floats, slopes: Floats):
        s, presolved = engine.structure, engine.presolved.structure
        place, (_, left, right) = engine.local.locate(x), engine.local.segments
        loose = (np.minimum(x - left[place], right[place] - x) > tolerances.AT_LIMIT) & ~s.integer
        slack = np.minimum(
            values - presolved.row_lower[: s.m], goal.row_upper(presolved)[: s.m] - values
        )
        binding = np.flatnonzero(slack <= TOLERANCE)
        finite = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        jacobian = sparse.csr_array((finite, s.incidence.indices, s.incidence.indptr), (s.m, s.n))
        jacobian = jacobian[binding]
        lengths = np.sqrt((jacobian[:, loose] ** 2).sum(axis=1))
        stuck = lengths == 0
        scales = sparse.diags_array(1 / np.where(stuck, 1.0, lengths), shape=(len(binding),) * 2)
        self._directions = sparse.csc_array(scales @ jacobian)
        # The columns of this basis span the ways in which the binding rows can be moved.
        self._basis = sparse.csc_array(sparse.eye_array(len(binding)))[:, ~stuck]
        if not stuck.all() and len(binding) <= _MOST_ROWS:
            movable = self._directions[:, loose].toarray()
            self._basis = linalg.orth(movable, rcond=tolerances.DEPENDENT_ROWS)
            stuck = (self._basis**2).sum(axis=1) < 1 - tolerances.DEPENDENT_ROWS
        self.two_sided: Mask = np.isin(np.arange(s.m), binding[stuck])

    def is_two_sided_in(self, variable: int) -> bool:
        """Tell whether raising and lowering a bound on `variable` have different prices.

        They do if the other variables cannot keep the binding rows satisfied when `variable` moves.
        """
        move = self._directions[:, [variable]].toarray().ravel()
        offset = self._basis.T @ move
        return bool(offset @ offset < (1 - tolerances.DEPENDENT_ROWS) * (move @ move))


def _tidy(price: float) -> float:
    """Return the price, or 0 if it is so small that it is only Ipopt's inaccuracy."""
    return 0.0 if abs(price) <= tolerances.ZERO_PRICE else float(price)
