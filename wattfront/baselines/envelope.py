"""The envelope of a front: a proven bound on the first objective at every value of the others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats, Ints
from wattfront.baselines.goal import BoundLine, Goal, Outcome, relative_gap
from wattfront.compiler.point import as_json

_NO_CAP = 1e100
"""A huge finite number that stands for no cap, since zero times infinity is undefined."""
_CHUNK = 2**16
"""Lines are evaluated in batches of at most this many values, to limit the memory used."""

_STAIRS = {2: 160, 3: 24}
"""The default number of steps along each axis of a staircase that has 2 or 3 axes."""


@dataclass(frozen=True)
class Envelope:
    """A proven bound on the first objective, as a function of the other objectives.

    For cost and emission, it is a curve such that no feasible dispatch is cheaper than the curve at
    its own emission. Methods take and return objectives as the model states them, unless they say
    "minimised sense", in which a maximised objective is negated.

    Each search divides the feasible set into regions. For each region it proves a line that bounds
    the first objective at every cap. The lowest of one search's lines is therefore a bound, and the
    envelope is the highest of these bounds over all searches. With more than two objectives the
    lines are planes, and the envelope is a surface.
    """

    signs: tuple[int, ...] = (1, 1)
    """For each objective, 1 if it is minimised and -1 if it is maximised."""
    floor: float = -np.inf
    """A proven lower bound on the second objective, in the minimised sense."""
    proofs: tuple[tuple[tuple[float, ...], ...], ...] = ()
    """The lines of each search, in the minimised sense. A line `(cap, value, slope)` stands for
    `value - slope * (second - cap)`. A plane lists a cap for each objective after the first, then
    the value, and then a slope for each cap."""
    further_floors: tuple[float, ...] = ()
    """Proven lower bounds on the third and any later objective, in the minimised sense."""
    records: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    """The trees of the semidefinite searches, for a certificate. They are not saved.
    """

    @classmethod
    def of(cls, outcomes: Iterable[Outcome], signs: tuple[int, ...]) -> "Envelope":
        """Return the envelope that the `outcomes` of several searches prove together.

        A search that minimised the first objective adds its lines. A search that minimised another
        objective with no cap gives a lower bound on that objective, which is kept in `floors`.
        `signs` has 1 for each minimised objective, and -1 for each maximised one.
        """
        floors, proofs = np.full(len(signs), -np.inf), []
        records: list[Any] = []
        for outcome in outcomes:
            goal = outcome.goal
            records += outcome.records
            if goal.objective == 0:
                proofs += [_planes(goal, lines, len(signs)) for lines in outcome.proofs]
            elif not goal.caps:
                floors[goal.objective] = max(floors[goal.objective], outcome.bound)
        lines = tuple(dict.fromkeys(filter(None, proofs)))
        return cls(signs, proofs=lines, records=tuple(records)).above(floors[1:])

    @property
    def proven(self) -> bool:
        """Whether the envelope holds any proof. It holds none if the model has no known bound."""
        return bool(self.proofs)

    @property
    def floors(self) -> Floats:
        """The lower bound on each objective after the first, in the minimised sense."""
        further = self.further_floors or (-np.inf,) * (len(self.signs) - 2)
        return np.array([self.floor, *further])

    def above(self, floors: Iterable[float]) -> "Envelope":
        """Return a copy with `floors` as the lower bounds on the objectives after the first."""
        floor, *further = map(float, floors)
        return replace(self, floor=floor, further_floors=tuple(further))

    def bound(self, second: ArrayLike, *further: ArrayLike) -> Floats:
        """Return a bound on the first objective, given limits on the other objectives.

        For example, `bound(1300)` is a cost that no dispatch with an emission of at most 1300 can
        beat. The arguments may be arrays. An objective that is left out may have any value. The
        bound is infinitely bad if a limit is proven impossible to meet.
        """
        given = np.broadcast_arrays(*(np.asarray(each, float) for each in (second, *further)))
        levels = np.stack(given, axis=-1) * self.signs[1 : len(given) + 1]
        return self.signs[0] * self.least(levels)

    def least(self, levels: ArrayLike = ()) -> Floats:
        """Return the lower bound on the first objective under the caps `levels`.

        The caps and the result are in the minimised sense. The last axis of `levels` runs over the
        objectives after the first, and those that it leaves out have no cap.
        """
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
        """An array with one column for each line, and the first column of each proof."""
        lines = np.array([line for proof in self.proofs for line in proof], float)
        sizes = np.array([len(proof) for proof in self.proofs], np.intp)
        return lines.reshape(-1, 2 * len(self.signs) - 1).T.copy(), sizes.cumsum() - sizes

    def gap(self, first: float, second: float = np.nan, *further: float) -> float:
        """Return the proven relative gap of the point with these objective values.

        The gap is the largest share of `first` that could be gained without making another
        objective worse. It is negative for a point that beats the envelope. An objective that is
        NaN or left out may have any value.
        """
        levels = np.multiply([second, *further], self.signs[1 : len(further) + 2])
        bound = self.least(np.where(np.isnan(levels), np.inf, levels))
        return float(relative_gap(self.signs[0] * first, float(bound)))

    def staircase(self, worst_second: ArrayLike, steps: int | None = None) -> Floats:
        """Return the corners of a staircase that is at least as good as the true front.

        Every feasible point whose other objectives are no worse than `worst_second` is dominated by
        some corner, so the corners' hypervolume bounds that of the true front. The result has the
        shape (corners, objectives), and is empty if nothing is proven. The staircase has `steps`
        steps along each objective after the first. The default is 4,000 for two objectives, and
        fewer for more.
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
        """Return the envelope that `to_dict` stored."""
        proofs = tuple(tuple(map(tuple, lines)) for lines in data["proofs"])
        floors = (data["floor"], *data.get("further_floors", ()))
        envelope = cls(tuple(data["signs"]), proofs=proofs)
        return envelope.above(-np.inf if floor is None else floor for floor in floors)


def _planes(
    goal: Goal, lines: Iterable[BoundLine], objectives: int
) -> tuple[tuple[float, ...], ...]:
    """Return the lines of one proof in the form of `Envelope.proofs`.

    Lines that are nowhere the lowest may be left out. The result is empty if any line is not
    finite, because the proof then gives no bound.
    """
    others, capped = range(1, objectives), goal.caps
    lowest: dict[tuple[float, ...], float] = {}
    for value, slopes in lines:
        if not np.isfinite([value, *slopes]).all():
            return ()
        by_row = dict(zip(capped, slopes, strict=False))
        key = tuple(float(by_row.get(row, 0.0)) for row in others)
        lowest[key] = min(float(value), lowest.get(key, np.inf))
    if len(others) == 1:
        # A line is the lowest at some cap only if its (slope, value) is on the lower hull.
        lowest = {(s,): v for s, v in lower_hull((s, v) for (s,), v in lowest.items())}
    caps = [capped.get(row, 0.0) for row in others]
    return tuple((*caps, value, *slopes) for slopes, value in lowest.items())


def lower_hull(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the corners of the lower convex hull of `points`, from left to right.

    The method is Andrew's monotone chain.
    """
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
