"""A primal-dual interior-point method (Mehrotra, 1992) for the master LP of a disjunctive hull.

That LP has a convexity row for each variable of each option, which makes the weights of about a
dozen samples add up to the option's weight. A general solver factors those rows with all the
others. This method eliminates them first, so that each leaves only the weighted covariance of its
samples in the normal equations. It can also start from the multipliers of an earlier LP.

The general solver PIQP 0.7 gives the same bounds and is about as fast with no cap. Under a tight
cap on hydro24, a search with it takes 1.2 to 1.5 times as long, which is why this method is used.

No proof depends on this module, because any multipliers give a valid bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.compiler.domains import members

_ITERATIONS = 60
_TO_BOUNDARY = 0.995
"""Each step goes this share of the way to the point where a weight would reach zero."""
_REGULARISATION = 1e-11
_RESIDUAL = 1e-3
"""The largest violation of a row at a solution. The rows are scaled so that one variable can change
them by about 100."""


@dataclass(frozen=True)
class MasterProgram:
    """The master LP: minimise `cost @ samples + slack_cost @ slacks`.

    Its variables are the weights of the samples, the weights of the options, and the slacks. None
    may be negative. Each sample belongs to a group, and each group to an option. The samples of a
    group add up to the weight of its option. The other constraints are `rows @ sums + options @
    weights + slack_sign * slacks == limits`. Here `sums` holds each group's weighted sum of the
    first feature, then of the second, and so on.
    """

    cost: Floats
    features: Floats
    """(features, samples): each sample's value of its variable and of that variable's functions."""
    group_sizes: Ints
    option_of: Ints
    """The option of each group, in rising order."""
    choice_row: Ints
    """For each option, the row that makes the weights of its period's options add up to 1."""
    rows: sparse.csr_array
    options: sparse.csr_array
    limits: Floats
    slack_row: Ints
    slack_sign: Floats
    slack_cost: Floats


class MasterIterate(NamedTuple):
    """A point of the method, or a step from one point to the next."""

    primal: Floats
    """The weights of the samples, followed by the slacks. `reduced_costs` has the same order."""
    weights: Floats
    """The weights of the options."""
    reduced_costs: Floats
    duals: Floats


def solve_master(
    program: MasterProgram, duals: Floats, distance: float, gap: float, clock: Clock
) -> MasterIterate:
    """Iterate until the duality gap is below `gap`, and return the last iterate.

    The iterate is also returned if time is up or the method fails to converge. The method starts
    from `duals`, whose bound is thought to lie about `distance` below the optimum.
    """
    point, pattern = _start(program, duals, distance), _Sparsity(program)
    for _ in range(_ITERATIONS):
        x, z = point.primal, point.reduced_costs
        residual = program.limits - _activity(program, point)
        products = x * z
        total = products.sum()
        if (total <= gap and np.abs(residual).max() <= _RESIDUAL) or clock.expired:
            break
        try:
            with np.errstate(all="raise", under="ignore"):
                newton = _Newton(program, pattern, point, residual)
                affine = newton.step(-products)
                forward, back = _lengths(point, affine)
                left = ((x + forward * affine.primal) * (z + back * affine.reduced_costs)).sum()
                target = max((left / total) ** 2 * total, 0.3 * gap) / len(x)
                second = forward * back * affine.primal * affine.reduced_costs
                step = newton.step(target - products - second)
                forward, back = (_TO_BOUNDARY * length for length in _lengths(point, step))
        except (RuntimeError, FloatingPointError):  # The normal equations are singular.
            break
        lengths = forward, forward, back, back
        point = MasterIterate(*(a + t * b for a, t, b in zip(point, lengths, step, strict=True)))
    return point


def _starts(sizes: Ints) -> Ints:
    """Return the index at which each group begins, given the groups' `sizes`."""
    return np.cumsum(sizes) - sizes


def _start(p: MasterProgram, duals: Floats, distance: float) -> MasterIterate:
    """Return a dual feasible start, with weights that meet the convexity rows.

    The start is nearly central: each weight times its reduced cost is about the same.
    """
    starts, sizes = _starts(p.group_sizes), p.group_sizes
    margin = distance / len(sizes) * len(p.choice_row) / len(np.unique(p.choice_row))
    duals = duals.copy()
    duals[p.choice_row] = 0.0
    for sign in (1.0, -1.0):
        rows, costs = p.slack_row[p.slack_sign == sign], p.slack_cost[p.slack_sign == sign]
        duals[rows] = sign * np.minimum(sign * duals[rows], 0.9 * costs - margin / 10)
    prices = (p.rows.T @ duals).reshape(len(p.features), -1)
    reduced = p.cost - (prices.repeat(sizes, axis=1) * p.features).sum(axis=0)
    least = np.minimum.reduceat(reduced, starts)
    values = np.bincount(p.option_of, least) - p.options.T @ duals
    counts, best = np.bincount(p.option_of), np.full(len(duals), np.inf)
    np.minimum.at(best, p.choice_row, values - margin * counts)
    duals[p.choice_row] = best[p.choice_row]
    shift = (values - duals[p.choice_row]) / counts
    reduced += (shift[p.option_of] - least).repeat(sizes)
    weights = 1 / shift / np.bincount(p.choice_row, 1 / shift)[p.choice_row]
    samples = (weights[p.option_of] / np.add.reduceat(1 / reduced, starts)).repeat(sizes) / reduced
    spare = p.slack_cost - p.slack_sign * duals[p.slack_row]
    slacks = (samples * reduced).mean() / spare
    return MasterIterate(np.r_[samples, slacks], weights, np.r_[reduced, spare], duals)


def _activity(p: MasterProgram, point: MasterIterate) -> Floats:
    """Return the left-hand side of each of the LP's rows at `point`."""
    samples, slacks = point.primal[: len(p.cost)], point.primal[len(p.cost) :]
    sums = np.add.reduceat(p.features * samples, _starts(p.group_sizes), axis=1)
    eased = np.bincount(p.slack_row, p.slack_sign * slacks, len(p.limits))
    return p.rows @ sums.ravel() + p.options @ point.weights + eased


def _lengths(point: MasterIterate, step: MasterIterate) -> tuple[float, float]:
    """Return the longest primal and dual step lengths, up to 1, that make no entry negative."""
    primal = -(step.primal / point.primal).min()
    dual = -(step.reduced_costs / point.reduced_costs).min()
    return 1 / max(primal, 1.0), 1 / max(dual, 1.0)


class _Sparsity:
    """The sparsity pattern of the normal equations, which is the same at every iterate."""

    def __init__(self, p: MasterProgram) -> None:
        size, groups = len(p.limits), len(p.group_sizes)
        self.transposed, entries, own = p.rows.T.tocsr(), p.rows.tocoo(), p.options.tocoo()
        order = np.argsort(entries.col % groups, kind="stable")
        row, self._column, self._value = entries.row[order], entries.col[order], entries.data[order]
        feature, group = np.divmod(self._column.astype(np.intp), groups)
        a, b = members(group, group)
        self._covariance = (feature[a] * len(p.features) + feature[b]) * groups + group[a]
        self._products, self._own = self._value[a] * self._value[b], own.data

        keys = np.r_[p.option_of[group], own.col] * size + np.r_[row, own.row]
        keys, self._in_columns = np.unique(keys, return_inverse=True)
        options, rows = np.divmod(keys, size)
        self.column_places = rows, options
        self._pairs = c, d = members(options, options)

        diagonal = np.arange(size)
        keys = np.r_[row[a], rows[c], diagonal] * size + np.r_[row[b], rows[d], diagonal]
        keys, self._in_matrix = np.unique(keys, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(size + 1) * size)
        self._matrix = sparse.csc_array((np.zeros(len(keys)), keys % size, starts), (size, size))

    def columns(self, means: Floats) -> Floats:
        """Return each option's contribution to the rows when its groups are at their `means`.

        The entries belong at the rows and options in `column_places`.
        """
        entries = np.concatenate([self._value * means.ravel()[self._column], self._own])
        return np.asarray(np.bincount(self._in_columns, entries), float)

    def matrix(
        self, covariance: Floats, columns: Floats, stiffness: Floats, slack: Floats
    ) -> sparse.csc_array:
        """Return the matrix of the normal equations. The next call overwrites it."""
        (c, d), scaled = self._pairs, columns * stiffness[self.column_places[1]]
        parts = self._products * covariance.ravel()[self._covariance], scaled[c] * columns[d], slack
        self._matrix.data = np.bincount(self._in_matrix, np.concatenate(parts))
        self._matrix.data[self._in_matrix[-len(slack) :]] *= 1 + _REGULARISATION
        return self._matrix


class _Newton:
    """The factored normal equations at one iterate."""

    def __init__(
        self, p: MasterProgram, pattern: _Sparsity, point: MasterIterate, residual: Floats
    ) -> None:
        self._program, self._pattern, self._point, self._residual = p, pattern, point, residual
        self._starts = starts = _starts(p.group_sizes)
        self._ratio = point.primal / point.reduced_costs
        ratio = self._ratio[: len(p.cost)]
        self._total = np.add.reduceat(ratio, starts)
        means = np.add.reduceat(p.features * ratio, starts, axis=1) / self._total
        self._centred = p.features - means.repeat(p.group_sizes, axis=1)
        self._stiffness = 1 / np.bincount(p.option_of, 1 / self._total)
        covariance = np.add.reduceat(self._centred[:, None] * (self._centred * ratio), starts, 2)
        self._columns = pattern.columns(means)
        slack = np.bincount(p.slack_row, self._ratio[len(p.cost) :], len(p.limits)).astype(float)
        matrix = pattern.matrix(covariance, self._columns, self._stiffness, slack)
        # The options' own rows come first, so no reordering is needed to keep the fill low.
        self._factors = splu(matrix, "NATURAL", 0.0, options={"SymmetricMode": True})

    def step(self, change: Floats) -> MasterIterate:
        """Return the Newton step that meets the rows and makes a given `change`.

        `change` is the wanted change in the product of each primal variable and its reduced cost.
        """
        p, starts, size = self._program, self._starts, len(self._program.cost)
        push = change / self._point.reduced_costs
        samples, slacks = push[:size], push[size:]
        mean = np.add.reduceat(samples, starts) / self._total
        pushed = np.bincount(p.option_of, mean)
        rows, options = self._pattern.column_places
        moved = self._columns * (self._stiffness * pushed)[options]
        right = self._residual - np.bincount(rows, moved, len(p.limits))
        right -= p.rows @ np.add.reduceat(self._centred * samples, starts, axis=1).ravel()
        right -= np.bincount(p.slack_row, p.slack_sign * slacks, len(right))
        duals = self._factors.solve(right)
        weights = self._stiffness * (np.bincount(options, self._columns * duals[rows]) + pushed)
        prices = (self._pattern.transposed @ duals).reshape(len(p.features), -1)
        prices = prices.repeat(p.group_sizes, axis=1)
        fall = (prices * self._centred).sum(axis=0)
        fall += (weights[p.option_of] / self._total - mean).repeat(p.group_sizes)
        fall = np.r_[fall, p.slack_sign * duals[p.slack_row]]
        return MasterIterate(push + self._ratio * fall, weights, -fall, duals)
