"""A goal's rows as polynomials in one block of variables, plus functions of one variable.

The *block* holds the variables that multiply other variables. Each row is a sum of *monomials*,
and of terms in one variable. With the constant 1 as variable number n, every monomial is a product
of two variables. They are numbered in this order: each variable times 1, each variable's square,
1 itself, and the products of two different variables.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.goal import Goal
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import row_sizes
from wattfront.baselines.relaxation.separable import Separable
from wattfront.baselines.semidefinite.cliques import Clique, cliques_of
from wattfront.baselines.semidefinite.ratios import DerivedRow, find_ratios
from wattfront.compiler.domains import Domains
from wattfront.compiler.structure import Quadratic, Structure

_SMALL_BLOCK = 20
"""If the block has at most this many variables, as for ten buses, the search also splits their
ranges. That raises the bound only if `Block.linked` marks all of them."""


@dataclass(frozen=True)
class BlockRows:
    """The rows that hold in one box: the model's rows, and then those that `ratios.py` derives."""

    coefficients: sparse.csr_array
    """A (rows, monomials) matrix of each monomial's coefficient in each row."""
    lower: Floats
    upper: Floats
    sizes: Floats
    """The summed magnitudes of each row's terms and limit, for the allowance for rounding."""
    easing: Floats
    """The most by which each row can be violated, per unit of violation of the model's
    constraints."""
    derived: list[DerivedRow]


class Block:
    """The monomials and the one-variable functions of a model, for one goal.

    The model's variables and rows keep their numbers. Two kinds of row are left empty and without
    limits: the objectives that the goal does not mention, and the rows `t * y == x` that
    `ratios.py` replaces.
    """

    def __init__(self, s: Structure, domains: Domains, goal: Goal | None = None) -> None:
        """Take a structure whose terms each have one variable. With no goal, all rows count."""
        self.ratios, self._domains = find_ratios(s), domains
        s = s.without_bounds(np.array([r.row for t in self.ratios for r in t.rows], np.intp))
        counts = s.constrained
        counts[[goal.objective, *goal.caps] if goal else slice(s.objectives)] = True
        groups = (terms.take(counts[terms.rows]) for terms in s.terms)
        self.structure = s = replace(
            s,
            linear=sparse.csr_array(sparse.diags_array(1.0 * counts) @ s.linear),
            quadratic=s.quadratic.take(counts[s.quadratic.rows]),
            terms=tuple(terms for terms in groups if len(terms.rows)),
        )
        self.goal = goal or Goal()
        self.size = np.r_[np.maximum(np.abs(s.lower), np.abs(s.upper)), 1.0]
        """(n + 1,) The largest magnitude of each variable, and of the constant 1."""
        q, linear, rows = s.quadratic, s.linear.tocoo(), np.arange(s.m)
        ones = np.full(linear.nnz + s.m, s.n)
        stated = Quadratic(
            np.r_[q.rows, linear.row, rows],
            np.r_[q.weights, linear.data, s.constant],
            np.r_[q.first, linear.col, ones[: s.m]],
            np.r_[q.second, ones],
        )
        derived = _expanded(self._derived(s.lower, s.upper))
        first, second = np.r_[stated.first, derived.first], np.r_[stated.second, derived.second]
        self._keys = np.unique((first * s.n + second)[(first < second) & (second < s.n)])
        self.pairs = np.array(np.divmod(self._keys, s.n))
        """(2, products) The two variables of each product."""
        self.members: Mask = np.isin(np.arange(s.n), self.pairs)
        """(n,) True for the variables of the block."""
        self.has_slope: Mask = np.isin(np.arange(s.n), first[second == s.n])
        """(n,) True for the variables that occur linearly in some row."""
        self.has_square: Mask = self.members | np.isin(np.arange(s.n), first[first == second])
        self.is_irregular: Mask = s.integer.copy()
        """(n,) True for each variable that is an integer, has holes, or is in a term that is
        neither linear nor quadratic."""
        self.is_irregular[list(domains.pieces)] = True
        for terms in s.terms:
            self.is_irregular[terms.variables[0]] = True
        self._stated = self._matrix(stated, s.m)
        self._upper = self.goal.row_upper(s)
        self._sizes = row_sizes(s, self._upper)

    @cached_property
    def mesh(self) -> Mesh:
        """The cells of all variables. Row m of its structure is the sum of their squares."""
        s = self.structure
        squared = np.flatnonzero(self.has_square)
        squares = Quadratic(np.full(len(squared), s.m), np.ones(len(squared)), squared, squared)
        s = s.with_equalities(["squares"], sparse.csr_array((1, s.n)), np.array([-1]))
        return Mesh(Separable(replace(s, quadratic=squares), self._domains, ()))

    def monomial(self, i: Ints, j: Ints) -> Ints:
        """Return the number of the monomial `x[i] * x[j]`, or -1 if no row has that product."""
        n = self.structure.n
        low, high = np.minimum(i, j), np.maximum(i, j)
        place = np.searchsorted(self._keys, low * n + high)
        product = np.where(np.r_[self._keys, -1][place] == low * n + high, 2 * n + 1 + place, -1)
        return np.select([low == high, high == n], [n + low, low], product)

    def linked(self, lower: Floats, upper: Floats) -> Mask:
        """Return which of the block's variables get an entry `x * 1` in the semidefinite matrix.

        In a small block, all do. In a large block, only those do whose sign matters in the box from
        `lower` to `upper`, for example because they occur linearly. That keeps the cliques small.
        """
        is_small = np.count_nonzero(self.members) <= _SMALL_BLOCK
        return self.members & (is_small | self.has_slope | self.is_irregular | (lower != -upper))

    def cliques(self, linked: Mask) -> list[Clique]:
        """Return the cliques of the block's matrix, with the `linked` variables joined to 1."""
        own = np.flatnonzero(linked)
        return cliques_of(*np.c_[self.pairs, [own, np.full(len(own), self.structure.n)]])

    def rows(self, lower: Floats, upper: Floats) -> BlockRows:
        """Return the rows that hold for the points of a box."""
        s, derived = self.structure, self._derived(lower, upper)
        parts, count = _expanded(derived), len(derived)
        sizes = np.abs(parts.weights) * self.size[parts.first] * self.size[parts.second]
        return BlockRows(
            sparse.vstack([self._stated, self._matrix(parts, count)], format="csr"),
            np.r_[s.row_lower, np.zeros(count)],
            np.r_[self._upper, [0.0 if row.kind == "cross" else np.inf for row in derived]],
            np.r_[self._sizes, np.bincount(parts.rows, sizes, count)],
            np.r_[1.0 * s.constrained, [row.easing for row in derived]],
            derived,
        )

    def _derived(self, lower: Floats, upper: Floats) -> list[DerivedRow]:
        s = self.structure
        return [r for t in self.ratios for r in t.derived(s, lower[t.variable], upper[t.variable])]

    def _matrix(self, parts: Quadratic, count: int) -> sparse.csr_array:
        places = parts.rows, self.monomial(parts.first, parts.second)
        shape = count, 2 * self.structure.n + 1 + len(self._keys)
        return sparse.csr_array((parts.weights, places), shape)


def _expanded(derived: list[DerivedRow]) -> Quadratic:
    """Return the monomials of derived rows. Equal monomials of a row are not yet added up."""
    table = [
        (row, a * b, min(i, j), max(i, j))
        for row, each in enumerate(derived)
        for left, right in each.products
        for i, a in left
        for j, b in right
    ]
    rows, weights, first, second = np.array(table).reshape(-1, 4).T
    return Quadratic(rows.astype(np.intp), weights, first.astype(np.intp), second.astype(np.intp))
