"""Evaluate all rows of a structure, and their derivatives, for a batch of points at once."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints
from wattfront.compiler.derivatives import gradient
from wattfront.compiler.operators import Apply, on_arrays
from wattfront.compiler.shapes import TAKES_CONSTANT, Shape
from wattfront.compiler.structure import Structure, Terms

_DENSE_CELLS = 20_000
"""Up to this number of cells, a dense matrix product is faster than a sparse one."""


def indexer(places: Ints) -> Ints | slice:
    """Return `places` as a slice if they are consecutive, since a slice avoids copying an array."""
    if len(places) and np.array_equal(places, np.arange(places[0], places[0] + len(places))):
        return slice(int(places[0]), int(places[-1]) + 1)
    return places


class LinearMap:
    """A function that computes `x @ matrix.T` for a batch `x`.

    The matrix is stored dense if that is faster, unless `dense` is False.
    """

    def __init__(self, matrix: sparse.sparray, *, dense: bool = True) -> None:
        matrix = sparse.csr_array(matrix)
        used = np.unique(matrix.indices).astype(np.intp)
        self._used: Ints | slice = slice(None)
        if 2 * len(used) < matrix.shape[1]:
            matrix, self._used = matrix[:, used], indexer(used)
        cells = matrix.shape[0] * matrix.shape[1]
        self._dense = dense and cells <= max(_DENSE_CELLS, 8 * matrix.nnz)
        self._matrix = np.ascontiguousarray(matrix.toarray().T) if self._dense else matrix

    @classmethod
    def of(cls, weights: Any, rows: Ints, columns: Ints, shape: tuple[int, int]) -> "LinearMap":
        """Return the map of the matrix that has these `weights` at these `rows` and `columns`."""
        weights = np.broadcast_to(weights, rows.shape)
        return cls(sparse.coo_array((weights, (rows, columns)), shape=shape))

    def __call__(self, x: Floats) -> Floats:
        x = x[:, self._used]
        return x @ self._matrix if self._dense else (self._matrix @ x.T).T


def _without_idle_steps(terms: Terms) -> tuple[Shape, list[Floats]]:
    """Return the terms' shape and constants without the steps that change none of the terms.

    Such a step multiplies every term by 1, or adds 0 to every term.
    """
    operations, constants = [], []
    numbers = iter(terms.constants)
    for operation in terms.shape.operations:
        if operation in TAKES_CONSTANT:
            number = next(numbers)
            if np.all(number == {"scale": 1.0, "shift": 0.0}.get(operation, np.nan)):
                continue
            constants.append(number)
        operations.append(operation)
    return Shape(tuple(operations), terms.shape.slots), constants


class _Group:
    """The terms of one shape, which are evaluated together as one array."""

    def __init__(self, terms: Terms, apply: Apply) -> None:
        self._apply = apply
        self._shape, self._constants = _without_idle_steps(terms)
        self._slots = [indexer(slot) for slot in terms.variables]
        rows, places = np.unique(terms.rows, return_inverse=True)
        self._rows = indexer(rows)
        k = len(places)
        spread = sparse.coo_array((terms.weights, (places, np.arange(k))), shape=(len(rows), k))
        # A dense product would carry one row's NaN into the others.
        self._sum = LinearMap(spread, dense=len(rows) == 1)

    def add_to(self, values: Floats, x: Floats) -> None:
        """Add the weighted terms at the (batch, n) points `x` to the (batch, m) `values`."""
        inputs = [x[:, slot] for slot in self._slots]
        results = self._shape.run(inputs, self._constants, self._apply)
        if not self._shape.slots:
            results = np.broadcast_to(results, inputs[0].shape)
        values[:, self._rows] += self._sum(results)


class Evaluator:
    """Evaluates the rows of a structure with numpy. A row is NaN where it is undefined."""

    def __init__(self, structure: Structure, apply: Apply = on_arrays) -> None:
        self.structure = structure
        self._linear = LinearMap(structure.linear)
        self._groups = [_Group(terms, apply) for terms in structure.terms]
        size = (structure.m, structure.n)
        q = structure.quadratic
        self._squares = self._mixed = None
        if np.any(q.first != q.second):
            # x'Bx as sum(x * (x @ B)), for the matrices of all rows side by side.
            keys, places = np.unique(q.rows * size[1] + q.first, return_inverse=True)
            self._mixed = (
                LinearMap.of(q.weights, places, q.second, (len(keys), size[1])),
                indexer(keys % size[1]),
                LinearMap.of(1.0, keys // size[1], np.arange(len(keys)), (size[0], len(keys))),
            )
        elif len(q.rows):
            self._squares = LinearMap.of(q.weights, q.rows, q.first, size)

    def values(self, x: Floats) -> Floats:
        """Return the (batch, m) values of the rows at (batch, n) points, objectives first."""
        values = self._linear(x) + self.structure.constant
        if self._squares:
            values += self._squares(x * x)
        if self._mixed:
            partners, own, total = self._mixed
            values += total(partners(x) * x[:, own])
        if self._groups:
            with np.errstate(all="ignore"):
                for group in self._groups:
                    group.add_to(values, x)
        return values

    def residuals(self, values: Floats) -> Floats:
        """Return how far each of the (batch, m) values lies outside its row's bounds, or 0."""
        with np.errstate(invalid="ignore"):
            return np.abs(values - values.clip(self.structure.row_lower, self.structure.row_upper))

    @cached_property
    def pattern(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry of the Jacobian that can be nonzero."""
        entries = self.structure.incidence.tocoo()
        return entries.row.astype(np.intp), entries.col.astype(np.intp)

    @cached_property
    def _jacobian_parts(self) -> tuple[Floats, LinearMap, list[LinearMap]]:
        """The three parts from which `jacobian` adds up the Jacobian's entries.

        They are the constant entries, a linear map from x to the slopes of the quadratic part, and
        for each group of terms a linear map from the terms' derivatives to the entries.
        """
        s, q = self.structure, self.structure.quadratic
        keys = self.pattern[0] * s.n + self.pattern[1]

        def place(rows: Any, columns: Any) -> Ints:
            return np.searchsorted(keys, rows.astype(np.intp) * s.n + columns).ravel()

        linear = s.linear.tocoo()
        fixed = np.bincount(place(linear.row, linear.col), linear.data, len(keys)).astype(float)
        places = np.r_[place(q.rows, q.first), place(q.rows, q.second)]
        quadratic = LinearMap.of(
            np.tile(q.weights, 2), places, np.r_[q.second, q.first], (len(keys), s.n)
        )
        spreads = []
        for terms in s.terms:
            size = terms.variables.size
            weights = np.tile(terms.weights, len(terms.variables))
            entries = (weights, (place(terms.rows, terms.variables), np.arange(size)))
            spreads.append(LinearMap(sparse.coo_array(entries, (len(keys), size)), dense=False))
        return fixed, quadratic, spreads

    def jacobian(self, x: Floats) -> Floats:
        """Return the (batch, entries) derivatives at (batch, n) points, in `pattern`'s order."""
        fixed, quadratic, spreads = self._jacobian_parts
        entries = quadratic(x) + fixed
        for terms, spread in zip(self.structure.terms, spreads, strict=True):
            partials = gradient(terms.shape, x[:, terms.variables].swapaxes(0, 1), terms.constants)
            entries += spread(partials.swapaxes(0, 1).reshape(len(x), terms.variables.size))
        return entries
