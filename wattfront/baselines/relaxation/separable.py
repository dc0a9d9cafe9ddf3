"""Restate a model so that every row is a sum of functions of one variable each.

In a quadratic form x'Qx, part of the diagonal of Q stays as squares of the variables. The rest of Q
becomes squares of new variables y = Vx, which lie along its eigenvectors. This works for definite
and indefinite forms alike, since each square is convex or concave in one variable. Terms that
couple variables in other ways are first rewritten by `lifting`.

The squares may not reproduce a form exactly. If the difference is more than a rounding error, the
row gets one more variable, which can take any value in the range of that difference.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.relaxation.lifting import lift
from wattfront.compiler.domains import Domains
from wattfront.compiler.presolve import Presolved
from wattfront.compiler.structure import Quadratic, Structure

_LARGEST_TERM = 1e50
"""A term that can exceed this counts as infinite. The mesh uses 1e100 for infinity, so real terms
must stay far below that."""


class UnboundedError(Exception):
    """No bound can be proven for this model. The message names the component at fault."""


@dataclass(frozen=True)
class Separable:
    """A model in which every row is a sum of functions of one variable each.

    The original variables and rows keep their numbers, and the new ones come after them.
    """

    structure: Structure
    domains: Domains
    lifted: tuple[str, ...]
    """The names of the rows that couple variables in ways that are not quadratic. The gap of a
    model with such rows closes slowly."""
    products: Structure | None = None
    """The model before its products of two variables were rewritten, if it had any."""

    @property
    def with_products(self) -> Structure:
        """The model before its products of two variables were rewritten, with current bounds.

        Every term that is not such a product is in one variable.
        """
        if self.products is None:
            return self.structure
        # The bounds of `structure` may have been narrowed since.
        s, n = self.structure, self.products.n
        return replace(self.products, lower=s.lower[:n], upper=s.upper[:n])


def separate(presolved: Presolved) -> Separable:
    """Return the separable form of a presolved model.

    Raises UnboundedError if a variable has no finite bounds, or a term has no finite range.
    """
    s = presolved.structure
    matters = s.constrained | (np.arange(s.m) < s.objectives)
    groups = (terms.take(matters[terms.rows]) for terms in s.terms)
    s = replace(
        s,
        quadratic=s.quadratic.take(matters[s.quadratic.rows]),
        terms=tuple(terms for terms in groups if len(terms.rows)),
    )
    s, lifted = lift(s)
    for variable in np.flatnonzero(~np.isfinite(s.upper - s.lower)):
        raise UnboundedError(f"{s.variable_names[variable]} has no finite bounds")
    for terms in s.terms:
        span = terms.range(s.lower, s.upper)
        for row in terms.rows[~(np.maximum(-span.low, span.high) < _LARGEST_TERM)]:
            raise UnboundedError(
                f"{s.row_names[row]} has a term with no finite range in interval arithmetic"
            )
    squares = _diagonalise(s)
    return Separable(squares, presolved.domains, lifted, None if squares is s else s)


def _diagonalise(s: Structure) -> Structure:
    """Return `s` with all products of two different variables rewritten as squares."""
    q = s.quadratic
    if np.all(q.first == q.second):
        return s
    # Each row's form splits into blocks of variables that multiply each other.
    keys, ends = np.unique([q.rows * s.n + q.first, q.rows * s.n + q.second], return_inverse=True)
    ends = ends.reshape(2, -1)
    graph = sparse.coo_array((np.ones(len(q.rows)), tuple(ends)), (len(keys), len(keys)))
    block = connected_components(graph, directed=False)[1][ends[0]]
    coupled = np.isin(block, block[q.first != q.second])
    alone = q.take(~coupled)
    squares = [(alone.rows, alone.weights, alone.first)]
    directions: list[sparse.coo_array] = []
    names: list[str] = []
    sources: list[int] = []
    size, remainder = np.maximum(np.abs(s.lower), np.abs(s.upper)), np.zeros(s.m)
    order = np.flatnonzero(coupled)[np.argsort(block[coupled], kind="stable")]
    for chosen in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        row = q.rows[chosen[0]]
        variables, matrix = q.take(chosen).matrix()
        own = size[variables]
        widths = np.maximum((s.upper - s.lower)[variables], tolerances.NARROW_VARIABLE * own)
        diagonal, weights, vectors = _split(matrix, widths)
        missed = own @ np.abs(matrix - np.diag(diagonal) - (vectors.T * weights) @ vectors) @ own
        if missed > tolerances.SUM_ROUNDING * (own @ np.abs(matrix) @ own):
            remainder[row] += 2 * missed
        new = s.n + len(names) + np.arange(len(weights))
        places = np.r_[variables, new]
        squares.append((np.full(len(places), row), np.r_[diagonal, weights], places))
        cells = np.repeat(np.arange(len(new)), len(variables)), np.tile(variables, len(new))
        directions.append(sparse.coo_array((vectors.ravel(), cells), (len(new), s.n)))
        names += [s.row_names[row]] * len(new)
        sources += [variables[0]] * len(new)

    along = sparse.vstack(directions, format="csr")
    middle, reach = along @ (s.lower + s.upper) / 2, abs(along) @ (s.upper - s.lower) / 2
    reach += tolerances.SUM_ROUNDING * (abs(along) @ size)
    s = s.with_variables(names, middle - reach, middle + reach, np.array(sources, np.intp))
    definitions = sparse.hstack([along, -sparse.eye_array(len(names))])
    s = s.with_equalities(names, definitions, np.arange(s.n - len(names), s.n))
    rows, weights, places = (np.concatenate(part) for part in zip(*squares, strict=True))
    s = replace(s, quadratic=Quadratic(rows, weights, places, places).take(weights != 0))
    return _with_remainders(s, remainder)


def _with_remainders(s: Structure, remainder: Floats) -> Structure:
    """Return `s` with new variables that let each row move by up to its `remainder`."""
    rows = np.flatnonzero(remainder)
    if not len(rows):
        return s
    names = [f"the remainder of {s.row_names[row]}" for row in rows]
    sources = s.incidence[rows].argmax(axis=1)
    s = s.with_variables(names, -np.ones(len(rows)), np.ones(len(rows)), sources)
    places = rows, np.arange(s.n - len(rows), s.n)
    return replace(s, linear=s.linear + sparse.csr_array((remainder[rows], places), (s.m, s.n)))


def _split(matrix: Floats, widths: Floats) -> tuple[Floats, Floats, Floats]:
    """Decompose a symmetric matrix as `diag(d) + vectors.T @ diag(weights) @ vectors`.

    Return d, the weights and the vectors. For a definite matrix, as much as possible goes into d,
    because squares of the original variables give a tighter relaxation. `widths` are the widths of
    the variables' ranges, which serve to scale the matrix if its diagonal cannot.
    """
    diagonal = matrix.diagonal()
    side = np.sign(diagonal[0])
    kept = np.zeros(len(matrix))
    scale = np.where(widths > 0, widths, 1.0)
    if np.all(side * diagonal > 0):
        unit = np.abs(diagonal) ** -0.5
        least = np.linalg.eigvalsh(side * matrix * np.outer(unit, unit))[0]
        # A diagonal that is tiny beside the other entries says nothing of their scale.
        if least > -1 / tolerances.NARROW_VARIABLE:
            scale, kept = unit, diagonal * max(least, 0.0)
    values, vectors = np.linalg.eigh((matrix - np.diag(kept)) * np.outer(scale, scale))
    real = np.abs(values) > tolerances.ZERO_EIGENVALUE * np.abs(values).max()
    vectors = vectors[:, real].T / scale
    lengths = np.abs(vectors).max(axis=1, initial=0.0)
    return kept, values[real] * lengths**2, vectors / lengths[:, None]
