"""Intervals of one variable, and lines that are proven to lie below its functions on them.

Such an interval is called a piece, and such a line is called a cut. A position in a piece is given
as `u`, which runs from 0 at its left end to 1 at its right end. A side (`SignedFunction`) is a
function or its negative: cuts below the negative estimate the function from above.
"""

from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.envelope import lower_hull
from wattfront.baselines.relaxation.mesh import Mesh

_SAMPLES = 48
_REFINEMENTS = 8
_MOST_CUTS = 64


class SignedFunction(NamedTuple):
    """One function of a variable, given by its slot in the mesh, times a `sign` of 1 or -1."""

    slot: int
    sign: int


class Cut(NamedTuple):
    """The line `value + rise * u`, which lies below a signed function on a whole interval.

    `u` runs from 0 at the interval's left end to 1 at its right end.
    """

    value: float
    rise: float


class DomainPiece:
    """An interval of a variable, on which cuts are computed and cached.

    Variables with the same functions and the same domain share their pieces.
    """

    def __init__(self, mesh: Mesh, cells: Ints, kinks: Floats) -> None:
        """Make the interval that `cells` cover. Its functions are smooth between the `kinks`."""
        self._mesh, self._cells = mesh, cells
        self.low, self.high = float(mesh.ends[cells[0], 0]), float(mesh.ends[cells[-1], 1])
        self.width = self.high - self.low
        self._kinks = kinks[(self.low < kinks) & (kinks < self.high)]
        self._cuts: dict[tuple[SignedFunction, float], Cut] = {}
        self._hulls: dict[SignedFunction, tuple[list[float], list[float]]] = {}
        self._parts: dict[tuple[float, float], DomainPiece] = {}

    def values(self, u: Floats) -> Floats:
        """Return the variable's functions at the positions `u`, as a (len(u), slots) array."""
        variable = np.full(len(u), self._mesh.variable[self._cells[0]])
        return self._mesh.values(variable, (self.low + u * self.width).clip(self.low, self.high))

    @cached_property
    def _samples(self) -> tuple[Floats, Floats]:
        """Positions across the piece, which include its kinks, and the function values there."""
        ends = np.r_[0.0, (self._kinks - self.low) / (self.width or 1.0), 1.0]
        inner = ends[:-1, None] + np.diff(ends)[:, None] * np.linspace(0, 1, 5)[:-1]
        u = np.unique(np.r_[inner.ravel(), np.linspace(0, 1, _SAMPLES + 1)].round(14))
        return u, self.values(u)

    def _hull(self, side: SignedFunction) -> tuple[list[float], list[float]]:
        """Return the positions and values of the corners of a side's sampled convex envelope.

        This envelope only guides the choice of cuts. No proof depends on it.
        """
        if side not in self._hulls:
            u, values = self._samples
            points = zip(u.tolist(), (side.sign * values[:, side.slot]).tolist(), strict=True)
            corners = lower_hull(points)
            self._hulls[side] = [u for u, _ in corners], [value for _, value in corners]
        return self._hulls[side]

    def cut(self, side: SignedFunction, u: float) -> Cut:
        """Return about the highest cut at `u`, which is a tangent to the convex envelope."""
        if (side, u) not in self._cuts:
            step = tolerances.TANGENT_STEP
            near = np.array([max(u - step, 0.0), u, min(u + step, 1.0)])
            before, here, after = side.sign * self.values(near)[:, side.slot]
            rise = self._supporting(side, u, here, (after - before) / (near[2] - near[0]))
            self._cuts[side, u] = Cut(self._least(side, rise, here - rise * u), rise)
        return self._cuts[side, u]

    def _supporting(self, side: SignedFunction, u: float, value: float, derivative: float) -> float:
        """Return a slope for a cut at `u`, where the side has this `value` and `derivative`.

        Of the lines through that point that pass above no sample, the one whose slope is nearest to
        the derivative is chosen. If there is none, the slope of the convex envelope is returned.
        """
        corners, levels = self._hull(side)
        step = tolerances.TANGENT_STEP
        left, right = bisect_left(corners, u - step) - 1, bisect_right(corners, u + step)
        least = (value - levels[left]) / (u - corners[left]) if left >= 0 else -np.inf
        most = (levels[right] - value) / (corners[right] - u) if right < len(corners) else np.inf
        if least > most:
            return (levels[right] - levels[left]) / (corners[right] - corners[left])
        return float(min(max(derivative, least), most))

    def _least(self, side: SignedFunction, rise: float, sampled: float) -> float:
        """Return a proven lower bound on `side(u) - rise * u` over the piece.

        `sampled` is a value that this difference takes somewhere. Cells are refined until the bound
        is close to the least known value.
        """
        mesh, slope = self._mesh, rise / (self.width or 1.0)
        weights = side.sign * np.eye(mesh.rows.shape[1])[side.slot]
        _, values = self._samples
        enough = tolerances.CUT_PRECISION * np.ptp(values[:, side.slot])
        enough += tolerances.BOUND_ROUNDING * (abs(sampled) + abs(slope * self.low))
        for _ in range(_REFINEMENTS):
            count = len(self._cells)
            minima = mesh.weighted_minima(
                self._cells, np.tile(weights, (count, 1)), np.full(count, -slope)
            )
            loose = minima.proven < min(minima.at_ends.min(), sampled - slope * self.low) - enough
            if not loose.any():
                break
            self._cells = mesh.refine(self._cells, loose)
        return float(minima.proven.min() + slope * self.low)

    def cuts(self, side: SignedFunction, error: float) -> list[Cut]:
        """Return cuts of a side that are everywhere within about `error` of its convex envelope."""
        corners, levels = map(np.array, self._hull(side))
        found = [self.cut(side, 0.5)]
        floor = found[0].value + found[0].rise * corners
        while len(found) < _MOST_CUTS and (levels - floor).max() > error:
            cut = self.cut(side, float(corners[(levels - floor).argmax()]))
            if cut in found:
                break
            found.append(cut)
            floor = np.maximum(floor, cut.value + cut.rise * corners)
        return found

    def concavity(self, side: SignedFunction) -> float:
        """Estimate the largest amount by which a side rises above its convex envelope."""
        u, values = self._samples
        above = side.sign * values[:, side.slot] - np.interp(u, *self._hull(side))
        return float(above.max())

    def split(self, u: float) -> list["DomainPiece"]:
        """Split the piece at `u` and at the nearest kink on each side, and return the parts."""
        x = self.low + u * self.width
        place = int(np.searchsorted(self._kinks, x))
        inner = self._kinks[max(place - 1, 0) : place + 1].tolist()
        ends = sorted({self.low, *inner, x, self.high})
        return [self._part(low, high) for low, high in pairwise(ends)] or [self]

    def _part(self, low: float, high: float) -> "DomainPiece":
        """Return the piece from `low` to `high` within this one, which is made only once."""
        if (low, high) not in self._parts:
            mesh, n = self._mesh, self._mesh.structure.n
            ends = mesh.ends[self._cells]
            cells = self._cells[(ends[:, 0] < high) & (ends[:, 1] > low)]
            cells = mesh.restrict(cells, np.full(n, low), np.full(n, high))
            self._parts[low, high] = DomainPiece(mesh, cells, self._kinks)
        return self._parts[low, high]
