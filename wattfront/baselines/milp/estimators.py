"""Piecewise linear estimates of each variable's nonlinear functions, and their refinement.

A *piece* is an interval of one variable. A *side* is one of the variable's functions, or its
negative. A *cut* is a line that lies below a side on a piece. `pieces.py` computes the cuts.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.milp.pieces import Cut, DomainPiece, SignedFunction
from wattfront.baselines.milp.symmetry import Classes
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.separable import Separable
from wattfront.compiler.kinks import Segments

_NEAREST_SPLIT = 0.02
"""Each part of a split piece gets at least this share of its width, unless the split is at a
kink."""


@dataclass(frozen=True)
class Patch:
    """An interval of a variable, with the lines that lie below each signed function on it."""

    piece: DomainPiece
    cuts: dict[SignedFunction, tuple[Cut, ...]]

    def level(self, side: SignedFunction, u: float) -> float:
        """Return the highest cut of a side at `u`, which runs from 0 to 1 across the piece."""
        return max(cut.value + cut.rise * u for cut in self.cuts[side])


Estimator = tuple[Patch, ...]
"""Patches that cover a variable's domain, from left to right."""


class Estimators:
    """Piecewise linear estimates of a model's functions. `of` maps a variable to its `Estimator`.

    A variable gets one if it has holes, or is nonlinear in the objective or in a row with a limit.
    """

    def __init__(
        self,
        separable: Separable,
        mesh: Mesh,
        labels: dict[tuple[int, int], int],
        limited: dict[int, Mask],
        errors: Floats,
    ) -> None:
        """Build the first estimators. Variables with equal functions and domains share one.

        `labels` comes from `function_labels`. `limited[1]` marks the objective and the rows with an
        upper limit, and `limited[-1]` marks the rows with a lower limit. `errors` says, for each
        row, how far the first cuts of each of its functions may lie from the convex envelope.
        """
        self.mesh, self._errors = mesh, errors
        self.of: dict[int, Estimator] = {}
        s, holes = separable.structure, separable.domains.pieces
        slots = np.bincount([variable for variable, _ in labels], minlength=s.n)
        starts = np.r_[mesh.starts(mesh.whole), len(mesh.whole)]
        shared: dict[Hashable, Estimator] = {}
        for variable in sorted({*np.flatnonzero(slots).tolist(), *holes}):
            rows = mesh.rows[variable, : slots[variable]].tolist()
            sides = [
                SignedFunction(i, sign)
                for i, row in enumerate(rows)
                for sign in limited
                if limited[sign][row]
            ]
            if not sides and variable not in holes:
                continue
            cells = mesh.whole[starts[variable] : starts[variable + 1]]
            functions = tuple((labels[variable, row], errors[row]) for row in rows)
            kind = functions, tuple(sides), mesh.ends[cells].tobytes()
            if kind not in shared:
                pieces = _connected(mesh, cells, _kinks(mesh.segments, variable))
                shared[kind] = tuple(self._patch(variable, piece, sides) for piece in pieces)
            self.of[variable] = shared[kind]

    def _patch(self, variable: int, piece: DomainPiece, sides: list[SignedFunction]) -> Patch:
        """Return a piece together with its first cuts for each of the sides."""
        errors = self._errors[self.mesh.rows[variable]]
        return Patch(piece, {side: tuple(piece.cuts(side, errors[side.slot])) for side in sides})

    def sides(self, variable: int) -> list[SignedFunction]:
        """Return the functions of `variable` that are estimated from below, each with its sign."""
        return list(self.of[variable][0].cuts)

    def concavity(self, scale: float) -> float:
        """Return a measure of how far the functions are from being convex.

        It is the sum, over the pieces of all functions, of the most that the function rises above
        its convex envelope, divided by `scale`.
        """
        patches = (patch for estimator in self.of.values() for patch in estimator)
        sides = ((patch.piece, side) for patch in patches for side in patch.cuts if side.sign > 0)
        return sum(piece.concavity(side) for piece, side in sides) / scale

    def spread(self, classes: Classes) -> None:
        """Give each variable the estimator of the first variable in its class."""
        leaders = classes.leaders[classes.variables].tolist()
        for variable in self.of:
            self.of[variable] = self.of[leaders[variable]]

    def refine(
        self, variable: int, x: float, side: SignedFunction, error: float, *, split: bool
    ) -> bool:
        """Raise the estimate of a side at `x`, if it is too low by more than `error`.

        A cut is added if it removes at least half of the difference. Otherwise the piece is split,
        if `split` allows that. Return whether the estimator changed.
        """
        before = self.of[variable]
        # Where two pieces meet, a solution may use either.
        self.of[variable] = tuple(
            new
            for patch in before
            for new in (
                self._refined(variable, patch, x, side, error, split=split)
                if patch.piece.low <= x <= patch.piece.high
                else [patch]
            )
        )
        return self.of[variable] != before

    def _refined(
        self,
        variable: int,
        patch: Patch,
        x: float,
        side: SignedFunction,
        error: float,
        *,
        split: bool,
    ) -> list[Patch]:
        """Return the patches that replace one patch in `refine`; itself, if nothing changes."""
        piece = patch.piece
        u = (x - piece.low) / (piece.width or 1.0)
        true, level = side.sign * piece.values(np.array([u]))[0, side.slot], patch.level(side, u)
        if true - level <= error:
            return [patch]
        cut = piece.cut(side, u)
        if cut.value + cut.rise * u - level >= (true - level) / 2:
            return [Patch(piece, patch.cuts | {side: (*patch.cuts[side], cut)})]
        narrowest = tolerances.NARROWEST_PIECE * max(abs(piece.low), abs(piece.high))
        if not split or piece.width <= narrowest:
            return [patch]
        parts = piece.split(min(max(u, _NEAREST_SPLIT), 1 - _NEAREST_SPLIT))
        return [self._patch(variable, part, list(patch.cuts)) for part in parts]


def locate(patches: Estimator, x: float) -> int:
    """Return the index of the patch that is nearest to `x`, or of the first if several tie."""
    distances = [max(patch.piece.low - x, x - patch.piece.high, 0.0) for patch in patches]
    return distances.index(min(distances))


def _kinks(segments: Segments, variable: int) -> Floats:
    """Return the points at which the smooth segments of a variable begin."""
    first, last = np.searchsorted(segments.variable, [variable, variable + 1])
    return segments.left[first:last]


def _connected(mesh: Mesh, cells: Ints, kinks: Floats) -> list[DomainPiece]:
    """Return one piece for each run of cells that no hole interrupts."""
    holes = np.flatnonzero(mesh.ends[cells[1:], 0] > mesh.ends[cells[:-1], 1]) + 1
    return [DomainPiece(mesh, own, kinks) for own in np.split(cells, holes)]
