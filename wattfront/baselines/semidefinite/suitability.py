"""The facts about a model's products from which the plan decides on the semidefinite bound."""

import numpy as np
from scipy import sparse

from wattfront._arrays import Mask
from wattfront.baselines.semidefinite.block import Block
from wattfront.compiler.domains import Domains
from wattfront.compiler.structure import Structure


def saddles(s: Structure) -> Mask:
    """Return which quadratic entries are saddles, given the squares of their variables in that row.

    For example, `x * y` and `x^2 + 3 x y + y^2` are neither convex nor concave. The products of a
    B matrix are not saddles.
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
    """Return how many numbers the cliques add to the equations that Clarabel solves in each step.

    Clarabel's time and memory grow about in proportion to this.
    """
    block = Block(s, Domains({}))
    return sum(each.entries**2 for each in block.cliques(block.linked(s.lower, s.upper)))
