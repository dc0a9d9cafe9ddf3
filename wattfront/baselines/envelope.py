"""A proven limit on the first objective, for every value of the others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats, Ints
from wattfront.baselines.goal import BoundLine, Goal, Outcome, relative_gap
from wattfront.compiler.point import as_json

_NO_CAP = 1e100
_CHUNK = 2**16
"""The most values of lines that are held at once."""

_STAIRS = {2: 160, 3: 24}
"""Steps along each axis of a staircase, by the number of axes, where there are several."""


@dataclass(frozen=True)
class Envelope:
    """No feasible point lies beyond this curve. Methods use each objective's own sense.

    Every search cuts the feasible set into regions and proves a line for each, which holds at
    any cap. The least of one search's lines is a bound, and the envelope is the greatest of those.
    With more than two objectives the lines are planes, and the envelope is a surface.
    """

    signs: tuple[int, ...] = (1, 1)
    floor: float = -np.inf
    """The second objective, in its minimised sense, is at least this."""
    proofs: tuple[tuple[tuple[float, ...], ...], ...] = ()
    """Lines (cap, value, slope), in the minimised sense: `value - slope * (second - cap)`.
    A plane has a cap for each objective but the first, the value, and as many slopes."""
    further_floors: tuple[float, ...] = ()
    """As `floor`, for the third objective and any after it."""

    @classmethod
    def of(cls, outcomes: Iterable[Outcome], signs: tuple[int, ...]) -> "Envelope":
        floors, proofs = np.full(len(signs), -np.inf), []
        for outcome in outcomes:
            goal = outcome.goal
            if goal.objective == 0:
                proofs += [_planes(goal, lines, len(signs)) for lines in outcome.proofs]
            elif not goal.caps:
                floors[goal.objective] = max(floors[goal.objective], outcome.bound)
        return cls(signs, proofs=tuple(dict.fromkeys(filter(None, proofs)))).above(floors[1:])

    @property
    def proven(self) -> bool:
        """False for a model for which no bound can be proven."""
        return bool(self.proofs)

    @property
    def floors(self) -> Floats:
        """The bound on each objective but the first, in the minimised sense."""
        further = self.further_floors or (-np.inf,) * (len(self.signs) - 2)
        return np.array([self.floor, *further])

    def above(self, floors: Iterable[float]) -> "Envelope":
        """The same with these `floors`."""
        floor, *further = map(float, floors)
        return replace(self, floor=floor, further_floors=tuple(further))

    def bound(self, second: ArrayLike, *further: ArrayLike) -> Floats:
        """The best that the first objective can be, where the others are at least this good.

        It is infinitely bad where one of them cannot be that good at all. Those that are left
        out may have any value.
        """
        given = np.broadcast_arrays(*(np.asarray(each, float) for each in (second, *further)))
        levels = np.stack(given, axis=-1) * self.signs[1 : len(given) + 1]
        return self.signs[0] * self.least(levels)

    def least(self, levels: ArrayLike = ()) -> Floats:
        """As `bound`, all in the minimised sense, with the other objectives along the last axis."""
        given, axes = np.asarray(levels, float), len(self.signs) - 1
        caps = np.full((*given.shape[:-1], axes), _NO_CAP)
        caps[..., : given.shape[-1]] = np.minimum(given, _NO_CAP)
        rows = caps.reshape(-1, axes)
        best = np.full(len(rows), -np.inf)
        table, starts = self._table
        size = max(1, _CHUNK // max(table.shape[1], 1))
        for part in (slice(start, start + size) for start in range(0, len(rows), size)):
            values = table[axes]
            for axis in range(axes):
                values = values - table[axes + 1 + axis] * (rows[part, axis, None] - table[axis])
            best[part] = np.minimum.reduceat(values, starts, axis=1).max(axis=1, initial=-np.inf)
        return np.where((rows < self.floors).any(axis=1), np.inf, best).reshape(caps.shape[:-1])

    @cached_property
    def _table(self) -> tuple[Floats, Ints]:
        """All lines as columns, and where each proof's begin."""
        lines = np.array([line for proof in self.proofs for line in proof], float)
        sizes = np.array([len(proof) for proof in self.proofs], np.intp)
        return lines.reshape(-1, 2 * len(self.signs) - 1).T.copy(), sizes.cumsum() - sizes

    def gap(self, first: float, second: float = np.nan, *further: float) -> float:
        """The most, relative to `first`, that a point can be improved with no loss in the others.

        It is negative for a point that beats the envelope.
        """
        levels = np.multiply([second, *further], self.signs[1 : len(further) + 2])
        bound = self.least(np.where(np.isnan(levels), np.inf, levels))
        return float(relative_gap(self.signs[0] * first, float(bound)))

    def staircase(self, worst_second: ArrayLike, steps: int | None = None) -> Floats:
        """Corners that dominate every feasible point up to the worst values of the others.

        Their hypervolume is therefore at least that of the true front. There are `steps` along
        each objective but the first; by default 4,000 if that is one.
        """
        floors = self.floors
        if not (self.proven and np.isfinite(floors).all()):
            return np.empty((0, len(self.signs)))
        spans = np.maximum(np.multiply(self.signs[1:], worst_second) - floors, 0.0)
        shares = np.linspace(0, 1, (steps or _STAIRS.get(len(floors), 4000)) + 1) ** 2
        low, high = (
            np.stack(np.meshgrid(*(floors + spans * ends[:, None]).T), -1).reshape(-1, len(floors))
            for ends in (shares[:-1], shares[1:])
        )
        return np.c_[self.least(high), low] * self.signs

    def to_dict(self) -> dict[str, Any]:
        further = {"further_floors": self.floors[1:].tolist()} if len(self.signs) > 2 else {}
        return as_json({"signs": self.signs, "floor": self.floor, "proofs": self.proofs} | further)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Envelope":
        proofs = tuple(tuple(map(tuple, lines)) for lines in data["proofs"])
        floors = (data["floor"], *data.get("further_floors", ()))
        envelope = cls(tuple(data["signs"]), proofs=proofs)
        return envelope.above(-np.inf if floor is None else floor for floor in floors)


def _planes(
    goal: Goal, lines: Iterable[BoundLine], objectives: int
) -> tuple[tuple[float, ...], ...]:
    """One proof as an envelope keeps it; nothing if it is not finite everywhere."""
    others, capped = range(1, objectives), goal.caps
    lowest: dict[tuple[float, ...], float] = {}
    for value, slopes in lines:
        if not np.isfinite([value, *slopes]).all():
            return ()
        by_row = dict(zip(capped, slopes, strict=False))
        key = tuple(float(by_row.get(row, 0.0)) for row in others)
        lowest[key] = min(float(value), lowest.get(key, np.inf))
    if len(others) == 1:
        # Only the lines on this hull are the least somewhere.
        lowest = {(s,): v for s, v in lower_hull((s, v) for (s,), v in lowest.items())}
    caps = [capped.get(row, 0.0) for row in others]
    return tuple((*caps, value, *slopes) for slopes, value in lowest.items())


def lower_hull(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """The corners of the lower convex hull, from left to right (Andrew's monotone chain)."""
    hull: list[tuple[float, float]] = []
    for x, y in sorted(points):
        if hull and hull[-1][0] == x:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
