"""Project a point onto its constraints by Newton's method, if the stages left it infeasible.

Each step is the shortest move, weighted by the variables' ranges, that meets the equalities and the
violated inequalities to first order. A row shares variables with few other rows. So in a suitable
order of the rows, the entries of the normal equations lie near the diagonal, and so do those of
their Cholesky factor.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wattfront import tolerances
from wattfront._arrays import Floats, Mask, row_lengths
from wattfront.compiler.definitions import Definitions
from wattfront.compiler.structure import Structure
from wattfront.repair.expressions import ExpressionBuilder, ExpressionTables, value
from wattfront.repair.jit import Records, indices, inlined, kernel, records
from wattfront.repair.roles import Roles, without_noise

_STEPS, _FEW_STEPS = 40, 8
_PATIENCE = 8
"""A point is given up after this many steps that did not lower its least error by a tenth."""

_PINNED = 1e-3
"""When a step is cut short by a variable's bound, the variable's weight in the next step is
multiplied by this factor. It is not 0, so that the variable can still leave the bound."""

_DAMPING = 1e-2
"""The initial damping of the inequalities, as in the method of Levenberg and Marquardt. It shrinks
as the error falls. It is needed because violated inequalities may contradict each other far from a
feasible point."""

_LARGEST_FACTOR = 4_000_000
_MOST_PAIRS = 2e7
"""The rows are not reordered if more pairs of their entries than this share a column, because no
order helps rows that are so dense."""


class _System(NamedTuple):
    """The tables and the working space of the projection's kernel."""

    rows: Records
    entries: Records
    """The Jacobian, by row."""
    variables: Records
    active: Records
    """The rows of this step's normal equations."""
    factor: Floats
    """The Cholesky factor of the normal equations, each row from its first entry to the
    diagonal."""


class Projection:
    """Moves the continuous and the defined variables of points until the constraints hold."""

    def __init__(self, roles: Roles, enforced: Mask, stage_rows: list[int]) -> None:
        s, substituted = _restated(roles)
        movable = ~s.integer & ~roles.implied & ~substituted & (s.lower < s.upper)
        movable[[each.part for choice in roles.choices for each in choice.ranges]] = False
        width = np.where(movable, s.upper - s.lower, 0.0)
        self._scales = np.sqrt(np.where(np.isfinite(width), width, 1e3))
        self._domains = roles.domains
        # The definition of a variable that cannot move, such as an integer, has no useful slope.
        stays = (s.defines >= 0) & ~(movable | substituted | (s.lower == s.upper))[s.defines]
        rows = np.flatnonzero(s.constrained & ~enforced & ~stays & (s.incidence @ movable))
        columns = np.flatnonzero(movable)
        pattern = s.incidence[rows][:, columns]
        if len(rows) and np.sum(np.bincount(pattern.indices) ** 2.0) < _MOST_PAIRS:
            order = reverse_cuthill_mckee((pattern @ pattern.T).tocsr(), symmetric_mode=True)
            rows, pattern = rows[order], pattern[order]
        builder, variables = ExpressionBuilder(), columns[pattern.indices]
        expressions = builder.rows(s, rows)
        slopes = builder.slopes(s, np.repeat(rows, row_lengths(pattern)), variables)
        self._table = builder.build()
        by_row, by_variable = np.zeros(len(rows) + 1), np.zeros(s.n)
        self._system = _System(
            records(
                start=indices(pattern.indptr),
                expression=indices(np.r_[expressions, 0]),
                lower=np.r_[s.row_lower[rows], 0.0],
                upper=np.r_[s.row_upper[rows], 0.0],
                of_stage=np.r_[np.isin(rows, stage_rows), False],
                low=by_row,
                high=by_row,
                push=by_row,
            ),
            records(variable=indices(variables), expression=indices(slopes), slope=0.0 * slopes),
            records(first=indices(by_variable), scale=by_variable, work=by_variable),
            records(
                row=indices(by_row),
                first=indices(by_row),
                offset=by_row.astype(np.int64),
                need=by_row,
            ),
            np.empty(min(len(rows) * (len(rows) + 1) // 2, _LARGEST_FACTOR)),
        )

    def __call__(
        self,
        x: Floats,
        low: Floats,
        high: Floats,
        mobility: Floats | float = 1.0,
        origins: Floats | None = None,
    ) -> None:
        """Project the (batch, n) points `x` in place, within the bounds `low` and `high`.

        No variable crosses a hole in its domain. `mobility` scales how far each variable moves, and
        0 holds it still.

        `origins`, (batch, n), may give the points from which `x` was derived. If one of the
        `stage_rows`, such as a balance that allows a surplus, is at its limit at a point's origin,
        it is kept at that limit.
        """
        pieces = self._domains.narrow(np.arange(x.shape[1]), x, low, high)
        low, high, scales = (
            np.array(np.broadcast_to(array, x.shape), order="C")
            for array in (*pieces, self._scales * np.sqrt(mobility))
        )
        _project(
            self._table, self._system, x, low, high, scales, x[:0] if origins is None else origins
        )


def _restated(roles: Roles) -> tuple[Structure, Mask]:
    """Return the structure with formulas in place of the eliminated variables, and a mask of them.

    The eliminated variables are those that `eliminate` solved for, such as a network's angles.
    Variables that are defined linearly from them are replaced too, and are in the mask. Other
    defined variables stay, since their rows are sparser than their formulas.
    """
    s, defined = roles.structure, roles.definitions
    substituted = np.zeros(s.n, bool)
    if not len(roles.eliminated):
        return s, substituted
    substituted[roles.eliminated] = True
    linear = row_lengths(s.nonlinear)[defined.rows] == 0
    plain = s.nonlinear.sum(axis=0)[defined.variables] == 0
    chosen = linear & plain & (s.incidence[defined.rows] @ substituted)
    substituted[defined.variables[chosen]] = True
    defines = np.full(s.m, -1)
    defines[defined.rows[chosen]] = defined.variables[chosen]
    reduced = without_noise(Definitions(replace(s, defines=defines)).reduced)
    span = reduced.range(s.lower, s.upper)
    idle = (span.low >= reduced.row_lower) & (span.high <= reduced.row_upper)
    return reduced.without_bounds(idle), substituted


@kernel
def _project(
    table: ExpressionTables,
    system: _System,
    points: Floats,
    lower: Floats,
    upper: Floats,
    scales: Floats,
    origins: Floats,
) -> None:
    """Take Newton steps on each point until it is feasible, stalls or has no steps left."""
    for point in range(len(points)):
        x, low, high, scale = points[point], lower[point], upper[point], scales[point]
        for i in range(len(system.rows) - 1):
            row = system.rows[i]
            row.low, row.high, row.push = row.lower, row.upper, 0.0
            if row.of_stage and len(origins):
                level = value(table, row.expression, origins[point])
                if level > row.upper - tolerances.FEASIBILITY:
                    row.low = row.upper
                elif level < row.lower + tolerances.FEASIBILITY:
                    row.high = row.lower
        for v in range(len(x)):
            system.variables[v].work = 0.0
        first, least, idle = 0.0, math.inf, 0
        for _ in range(_FEW_STEPS if len(origins) else _STEPS):
            _move(system.variables, x, low, high, scale)
            count, error = _select(table, system, x)
            first = first if first > error else error
            least, idle = (error, 0) if error < 0.9 * least else (least, idle + 1)
            if not tolerances.ROW_MET < error < math.inf or idle > _PATIENCE:
                break
            if not _factorise(table, system, count, _DAMPING * (error / first) ** 0.25, x):
                break
            _solve(system, count)


@inlined
def _move(variables: Records, x: Floats, low: Floats, high: Floats, scale: Floats) -> None:
    """Take the step that is stored in the field `work`, and clip the result to the bounds.

    A variable that is clipped gets a much smaller weight in the next step.
    """
    for v in range(len(x)):
        variable = variables[v]
        step = variable.work * variable.scale
        there = x[v] + step
        variable.work, variable.scale, variable.first = 0.0, scale[v], 0xFFFFFFFF
        if scale[v]:
            x[v] = low[v] if there < low[v] else high[v] if there > high[v] else there
            if low[v] == high[v]:
                variable.scale = 0.0
            elif x[v] != there:
                variable.scale *= _PINNED


@inlined
def _select(table: ExpressionTables, system: _System, x: Floats) -> tuple[int, float]:
    """Fill `active` with the rows of the next step, and return their count and total violation.

    These are the equalities, the violated inequalities, and those that were violated earlier and
    still restrain the point.
    """
    count, error = 0, 0.0
    for i in range(len(system.rows) - 1):
        row = system.rows[i]
        level = value(table, row.expression, x)
        need = (row.low if level < row.low else row.high if level > row.high else level) - level
        if not abs(need) <= tolerances.ROW_MET:
            row.push = need
            error += abs(need)
        if row.push or row.low == row.high:
            system.active[count].row, system.active[count].need = i, need
            count += 1
    return count, error


@inlined
def _factorise(
    table: ExpressionTables, system: _System, count: int, damping: float, x: Floats
) -> bool:
    """Factorise the normal equations row by row, and do the forward substitution.

    Return False if the factor does not fit into its array.
    """
    rows, entries, variables, active, factor = system
    used = 0
    for a in range(count):
        own, first, norm = active[a], a, 1e-300
        span = range(rows[own.row].start, rows[own.row + 1].start)
        for i in span:
            variable = variables[entries[i].variable]
            slope = value(table, entries[i].expression, x)
            slope = (
                slope if abs(slope) < 1e6 else math.copysign(1e6, slope) if slope == slope else 0
            )
            entries[i].slope = slope * variable.scale
            norm += entries[i].slope * entries[i].slope
            if variable.first > a:
                variable.first = a
            elif variable.first < first:
                first = int(variable.first)
        own.first, own.offset = first, used - first
        used += a - first + 1
        if used > len(factor):
            return False
        norm = 1.0 / np.sqrt(norm) if norm > 1e-200 else 0.0
        for i in span:
            entries[i].slope *= norm
            variables[entries[i].variable].work = entries[i].slope
        need, pivot = own.need * norm, 1.0 + tolerances.NO_PIVOT
        pivot += damping if rows[own.row].low < rows[own.row].high else 0.0
        for b in range(first, a):
            other, total = active[b], 0.0
            for i in range(rows[other.row].start, rows[other.row + 1].start):
                total += entries[i].slope * variables[entries[i].variable].work
            for c in range(first if first > other.first else np.intp(other.first), b):
                total -= factor[np.uintp(own.offset + c)] * factor[np.uintp(other.offset + c)]
            total *= factor[other.offset + b]
            factor[own.offset + b] = total
            pivot -= total * total
            need -= total * other.need
        # The diagonal is kept as its reciprocal. A row that repeats others gets no part.
        factor[own.offset + a] = 1.0 / np.sqrt(pivot) if pivot > 0 else 0.0
        own.need = need * factor[own.offset + a]
        for i in span:
            variables[entries[i].variable].work = 0.0
    return True


@inlined
def _solve(system: _System, count: int) -> None:
    """Do the back substitution, and store the scaled step in each variable's field `work`."""
    rows, entries, variables, active, factor = system
    for a in range(count - 1, -1, -1):
        own = active[a]
        row, multiplier = rows[own.row], own.need * factor[own.offset + a]
        for b in range(np.intp(own.first), a):
            active[b].need -= factor[own.offset + b] * multiplier
        for i in range(row.start, rows[own.row + 1].start):
            variables[entries[i].variable].work += entries[i].slope * multiplier
        # An inequality whose multiplier has the wrong sign no longer restrains the point.
        if multiplier * row.push < 0:
            row.push = 0.0
