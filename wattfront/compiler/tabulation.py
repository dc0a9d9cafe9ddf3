"""Turn the form of each row into the arrays of a structure, with terms grouped by shape."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints
from wattfront.compiler.forms import Form
from wattfront.compiler.shapes import Shape
from wattfront.compiler.structure import Quadratic, Terms


class RowArrays(NamedTuple):
    """The fields of a `Structure` that hold its rows' algebra."""

    constant: Floats
    linear: sparse.csr_array
    quadratic: Quadratic
    terms: tuple[Terms, ...]


def row_arrays(forms: Sequence[Form], n: int) -> RowArrays:
    """Return the arrays of these forms over `n` variables, leaving out entries of weight zero."""
    linear = [(r, w, i) for r, f in enumerate(forms) for i, w in f.linear.items() if w]
    quadratic = [(r, w, *ij) for r, f in enumerate(forms) for ij, w in f.quadratic.items() if w]
    by_shape: dict[Shape, list[tuple[Any, ...]]] = defaultdict(list)
    for row, form in enumerate(forms):
        for weight, code in form.terms:
            # A comparison of constants reads no variable, but a term needs one.
            slots = {v: i for i, v in enumerate(dict.fromkeys(code.variables or (0,)))}
            if weight:
                shape = Shape(code.operations, tuple(slots[v] for v in code.variables))
                by_shape[shape].append((row, weight, tuple(slots), code.constants))
    places = _indices(linear, 0), _indices(linear, 2)
    return RowArrays(
        np.array([form.constant for form in forms], float),
        sparse.csr_array((_numbers(linear, 1), places), shape=(len(forms), n)),
        Quadratic(
            _indices(quadratic, 0),
            _numbers(quadratic, 1),
            _indices(quadratic, 2),
            _indices(quadratic, 3),
        ),
        tuple(_terms(shape, members) for shape, members in by_shape.items()),
    )


def _terms(shape: Shape, members: list[Any]) -> Terms:
    variables = np.ascontiguousarray(_indices(members, 2).T)
    constants = np.ascontiguousarray(_numbers(members, 3).T)
    return Terms(shape, _indices(members, 0), _numbers(members, 1), variables, constants)


def _indices(entries: list[Any], place: int) -> Ints:
    return np.array([entry[place] for entry in entries], dtype=np.intp)


def _numbers(entries: list[Any], place: int) -> Floats:
    return np.array([entry[place] for entry in entries], dtype=float)
