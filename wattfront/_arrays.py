"""Type aliases for numpy arrays, and a helper that counts the entries in sparse rows."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]


def row_lengths(matrix: "sparse.csr_array") -> Ints:
    """Return the number of stored entries in each row of a sparse matrix."""
    return np.diff(matrix.indptr)
