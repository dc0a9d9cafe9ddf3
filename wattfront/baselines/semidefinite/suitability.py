"""The facts about a model's products from which the plan decides on the semidefinite bound."""

import numpy as np
from scipy import sparse

from wattfront._arrays import Mask
from wattfront.baselines.semidefinite.block import Block
from wattfront.compiler.domains import Domains
from wattfront.compiler.structure import Structure


def saddles(s: Structure) -> Mask:
    """Return a mask of the entries of `s.quadratic` that are saddles.

    A product is a saddle if, together with the squares of its two variables in the same row, it is
    neither convex nor concave. Examples are `x * y` and `x^2 + 3 x y + y^2`. The products of a loss
    matrix B are not saddles.
    """
    q = s.quadratic
    if not len(q.rows):  # Some versions of SciPy answer an empty index with a sparse array.
        return np.zeros(0, bool)
    own = q.take(q.first == q.second)
    squares = sparse.csr_array((own.weights, (own.rows, own.first)), (s.m, s.n))
    both = squares[q.rows, q.first] * squares[q.rows, q.second]
    return (q.first != q.second) & (q.weights**2 > 4 * np.maximum(both, 0.0))


def shares_saddles(s: Structure) -> bool:
    """Return whether some product of two variables is a saddle in more than one equality."""
    q = s.quadratic.take(saddles(s) & (s.row_lower == s.row_upper)[s.quadratic.rows])
    return len(np.unique(q.first * s.n + q.second)) < len(q.rows)


def block_work(s: Structure) -> int:
    """Return the size of the semidefinite program of `s`, as a measure of Clarabel's work.

    The size is the number of entries that the cliques add to the equations of each of Clarabel's
    steps. Its time and memory grow about in proportion to this.
    """
    block = Block(s, Domains({}))
    return sum(each.entries**2 for each in block.cliques(block.linked(s.lower, s.upper)))
