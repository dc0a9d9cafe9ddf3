"""Defined variables, which are computed from an equality instead of being searched.

For example, `volume[t] == volume[t - 1] + inflow[t] - discharge[t]` defines `volume[t]`.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.compiler.evaluator import Evaluator, LinearMap
from wattfront.compiler.structure import Structure
from wattfront.errors import InputError

_MOST_DEPENDENCIES = 10_000_000
"""The limit on pairs of a defined variable and a variable on which it depends. At this limit the
repair needs about 2 GiB. A reservoir's volume depends on every earlier discharge, so the number of
pairs grows with the square of the horizon."""


class TooLargeError(InputError):
    """The defined variables depend on too many others to be written out."""


def entries(matrix: sparse.csr_array, row: int) -> dict[int, float]:
    """Return one row of a sparse matrix, as a dictionary from each stored column to its value."""
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))


def _in_order(s: Structure) -> tuple[dict[int, int], list[int]]:
    """Order the definitions so that each reads only variables that are already known.

    Return a map, in that order, from each defined variable to the row of its equality, and a list
    of the variables at which cycles were broken. If definitions depend on each other in a cycle,
    the variable with the narrowest range loses its definition, and goes into that list.
    """
    candidates = np.flatnonzero((s.defines >= 0) & s.constrained)
    claimed = np.zeros(s.n, bool)
    claimed[s.defines[candidates]] = True
    # If several variables define one binary, prefer a variable that is not defined itself.
    indirect = s.integer[s.defines[candidates]] & (s.nonlinear[candidates] @ claimed)
    waiting: dict[int, int] = {}
    for row in candidates[np.argsort(indirect, kind="stable")].tolist():
        variable = int(s.defines[row])
        if variable in entries(s.linear, row) and variable not in entries(s.nonlinear, row):
            waiting.setdefault(variable, row)
    ordered: dict[int, int] = {}
    cycle_starts = []
    for start in list(waiting):
        path = dict.fromkeys([start] if start in waiting else [])
        while path:
            variable = next(reversed(path))
            reads = [v for v in entries(s.incidence, waiting[variable]) if v in waiting]
            reads.remove(variable)
            if not reads:
                ordered[variable] = waiting.pop(variable)
                path.popitem()
            elif met := [v for v in reads if v in path]:
                walked = list(path)
                cycle = walked[walked.index(met[0]) :]
                cycle_starts.append(min(reversed(cycle), key=lambda v: s.upper[v] - s.lower[v]))
                del waiting[cycle_starts[-1]]
                path = dict.fromkeys(walked[: walked.index(cycle_starts[-1])])
            else:
                path[reads[0]] = None
    return ordered, cycle_starts


class Definitions:
    """The defined variables of a structure, and the means to compute them.

    `variables` lists them in the order of computing, and `rows` gives the equality of each.
    """

    def __init__(self, s: Structure) -> None:
        ordered, cycle_starts = _in_order(s)
        self.cycle_starts: list[int] = cycle_starts
        """The variables that lost their definition to break a cycle of definitions. The rest of the
        cycle is computed from them. An example is the energy with which a store starts and ends its
        day."""
        self.rows: Ints = np.array(list(ordered.values()), np.intp)
        self.variables: Ints = np.array(list(ordered), np.intp)
        self.ancestors: dict[int, set[int]] = {}
        """For each defined variable, the variables without a definition on which it depends."""
        level = np.zeros(s.n, int)
        formulas: dict[int, dict[int, float]] = {}
        offsets, dependencies = np.zeros(s.n), 0
        for variable, row in ordered.items():
            reads = [v for v in entries(s.incidence, row) if v != variable]
            self.ancestors[variable] = set().union(*(self.ancestors.get(v, {v}) for v in reads))
            if (dependencies := dependencies + len(self.ancestors[variable])) > _MOST_DEPENDENCIES:
                raise TooLargeError(
                    f"the model is too large for a metaheuristic: {s.variable_names[variable]} and "
                    f"the other computed variables have over {_MOST_DEPENDENCIES:,} dependencies; "
                    "use fewer periods, or use `solve`, which has no such limit"
                )
            level[variable] = max(level[reads], default=0)
            if entries(s.nonlinear, row):
                level[variable] += 1
                continue
            weights = entries(s.linear, row)
            own, formula = weights.pop(variable), dict[int, float]()
            offsets[variable] = (s.row_lower[row] - s.constant[row]) / own
            for other, weight in weights.items():
                offsets[variable] -= weight / own * offsets[other]
                for root, share in formulas.get(other, {other: 1.0}).items():
                    formula[root] = formula.get(root, 0.0) - weight / own * share
            formulas[variable] = formula

        self._linear = np.array(list(formulas), np.intp)
        substitution = _substitution(s.n, formulas)
        self._formulas = LinearMap(substitution[self._linear])
        self._offsets = offsets[self._linear]
        curved = ~np.isin(self.variables, self._linear)
        self._levels = []
        for depth in np.unique(level[self.variables[curved]]):
            chosen = curved & (level[self.variables] == depth)
            rows, variables = self.rows[chosen], self.variables[chosen]
            self._levels.append((Evaluator(s.select(rows)), variables, s.linear[rows, variables]))
        self.reduced = self._reduce(s, substitution, offsets, curved)
        """The structure with each linearly defined variable replaced by its formula. The row of
        such a definition now keeps the formula within the variable's bounds."""

    def _reduce(
        self, s: Structure, substitution: sparse.csr_array, offsets: Floats, curved: np.ndarray
    ) -> Structure:
        """Return the structure that becomes `reduced`. `curved` marks the nonlinear definitions."""
        s = s.without_bounds(self.rows)
        rows, variables = self.rows[~curved], self.variables[~curved]
        s.row_lower[rows], s.row_upper[rows] = s.lower[variables], s.upper[variables]
        keep = np.ones(s.m)
        keep[rows] = 0.0
        selves = sparse.csr_array((np.ones(len(rows)), (rows, variables)), (s.m, s.n))
        linear = sparse.diags_array(keep) @ s.linear + selves
        reduced = sparse.csr_array(linear @ substitution)
        reduced.data[np.abs(reduced.data) < tolerances.SUBSTITUTION_ZERO] = 0.0
        reduced.eliminate_zeros()
        return replace(s, linear=reduced, constant=keep * s.constant + linear @ offsets)

    def complete(self, x: Floats) -> None:
        """Compute the defined variables of the (batch, n) full vectors `x`, in place."""
        for evaluator, variables, weights in self._levels:
            self._complete_linear(x)
            x[:, variables] = 0.0
            x[:, variables] = (evaluator.structure.row_lower - evaluator.values(x)) / weights
        self._complete_linear(x)

    def _complete_linear(self, x: Floats) -> None:
        if len(self._linear):
            x[:, self._linear] = self._formulas(x) + self._offsets


def _substitution(n: int, formulas: dict[int, dict[int, float]]) -> sparse.csr_array:
    """Return the (n, n) matrix that applies the `formulas`, and keeps all other variables."""
    cells = [(v, root, w) for v in range(n) for root, w in formulas.get(v, {v: 1.0}).items()]
    rows, columns, weights = np.array(cells).reshape(-1, 3).T
    return sparse.csr_array((weights, (rows.astype(int), columns.astype(int))), (n, n))
