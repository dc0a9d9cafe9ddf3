"""Rescale a program so that its numbers suit HiGHS's tolerances, as far as that is possible.

HiGHS's tolerances are absolute, about 1e-7 to 1e-6. HiGHS may in effect ignore a cost or a
coefficient that scaling makes so small, and its bound can then be above the true optimum.
"""

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines.goal import gap_scale
from wattfront.baselines.milp.program import Milp

_LARGEST_ENTRY = 1e6
_LARGEST_COST = 1e7
_LARGEST_BOUND = 1e9
"""A column's bound beyond this is left out, since HiGHS would add it to ordinary numbers."""

_NARROW_COLUMN = 1e-2
_WANTED_OBJECTIVE = 1e4
"""The objective is scaled up to this size, as far as its largest cost allows."""


class Scaled:
    """A program whose columns and rows are rescaled for HiGHS.

    The new columns y are related to the old ones by `x = origin + unit * y`. Tiny entries are
    dropped and their rows are eased, so the result is a relaxation of the original program.

    Attributes:
        milp: The program in y, whose costs are not scaled yet.
        offset: The constant to add to `milp.cost @ y`, less an allowance for rounding.
        has_sound_rows: Whether no row has coefficients too far apart for HiGHS's tolerances.
        allows_presolve: Whether no nearly fixed column has an entry that may mislead the presolve.
    """

    def __init__(self, milp: Milp) -> None:
        width = milp.upper - milp.lower
        narrow = width < _NARROW_COLUMN
        self.origin, self.unit = np.where(narrow, milp.lower, 0.0), np.where(narrow, width, 1.0)
        lower = np.where(narrow, 0.0, milp.lower)
        upper = np.where(narrow, 1.0 * (width > 0), milp.upper)
        fixed_costs = milp.cost * self.origin
        self.offset = float(fixed_costs.sum() - tolerances.ROW_ROUNDING * abs(fixed_costs).sum())

        matrix = sparse.csr_array(milp.matrix @ sparse.diags_array(self.unit))
        matrix.eliminate_zeros()
        entries = abs(matrix).tocoo()
        largest = entries.max(axis=1).toarray().ravel()
        ranges = largest[entries.row] / np.maximum(entries.data, 1.0)
        self.has_sound_rows = bool(np.all(ranges <= tolerances.MILP_ROW_RANGE))
        scales = _scales(largest, 1.0)
        matrix = sparse.csr_array(sparse.diags_array(scales) @ matrix)

        # Tiny entries mislead HiGHS's presolve. They are left out, and their rows are eased.
        tiny = matrix.copy()
        zero = np.where(narrow[tiny.indices], tolerances.MILP_NARROW_ZERO, tolerances.MILP_ZERO)
        tiny.data = np.abs(tiny.data) * (np.abs(tiny.data) <= zero)
        matrix.data[tiny.data > 0] = 0.0
        matrix.eliminate_zeros()
        is_faint = np.abs(matrix.data) <= tolerances.MILP_NARROW_PRESOLVE
        self.allows_presolve = not (is_faint & narrow[matrix.indices]).any()
        room = tiny @ np.maximum(np.abs(lower), np.abs(upper))
        room += scales * tolerances.ROW_ROUNDING * (abs(milp.matrix) @ np.abs(self.origin))
        room[room <= tolerances.MILP_ZERO] = 0.0
        shift = milp.matrix @ self.origin
        self.milp = Milp(
            milp.cost * self.unit,
            np.where(lower < -_LARGEST_BOUND, -np.inf, lower),
            np.where(upper > _LARGEST_BOUND, np.inf, upper),
            milp.integer,
            matrix,
            scales * (milp.row_lower - shift) - room,
            scales * (milp.row_upper - shift) + room,
        )

    def cost_scale(self, value: float) -> float:
        """Return the power of two by which to multiply the costs, for an optimum near `value`."""
        largest = np.abs(self.milp.cost).max(keepdims=True)
        wanted = min(_WANTED_OBJECTIVE / gap_scale(value), _LARGEST_COST / (largest[0] or 1e-100))
        usual = float(_scales(largest, 100.0)[0])
        return usual if wanted <= usual else float(2.0 ** np.round(np.log2(wanted)))


def resolves(scale: float, value: float) -> bool:
    """Tell whether `scale * value` is large enough for HiGHS's bound on it to be trusted."""
    return scale * gap_scale(value) >= tolerances.MILP_LEAST_OBJECTIVE


def _scales(largest: Floats, least: float) -> Floats:
    """Return powers of two that bring magnitudes to between `least` and `_LARGEST_ENTRY`."""
    largest = np.where(largest > 0, largest, least)
    return 2.0 ** np.round(np.log2(largest.clip(least, _LARGEST_ENTRY) / largest))
