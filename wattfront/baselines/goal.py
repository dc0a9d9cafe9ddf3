"""What one search is asked for, and what it finds.

Every objective is minimised here, so a profit appears with its sign changed. A row is an objective
or a constraint of the compiled structure, and the objectives are the first rows.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler.structure import Structure


@dataclass(frozen=True)
class Goal:
    """Minimise the objective in row `objective`, keeping that in row `capped` at most `cap`."""

    objective: int = 0
    capped: int = 0
    cap: float = np.inf
    further: tuple[tuple[int, float], ...] = ()
    """Any more caps, as pairs of an objective's row and its cap."""

    @classmethod
    def of(cls, objective: int, caps: Mapping[int, float]) -> "Goal":
        """Return the goal with any number of caps, given by row. Infinite caps are left out."""
        finite = sorted((row, float(cap)) for row, cap in caps.items() if cap < np.inf)
        return cls(objective, *finite[0], tuple(finite[1:])) if finite else cls(objective)

    @property
    def caps(self) -> dict[int, float]:
        """A mapping from the row of each capped objective to its cap."""
        return {self.capped: float(self.cap), **dict(self.further)} if self.cap < np.inf else {}

    def row_upper(self, structure: Structure) -> Floats:
        """Return the upper limit of each row of the structure, with this goal's caps added."""
        upper = structure.row_upper.copy()
        upper[list(self.caps)] = list(self.caps.values())
        return upper

    def slopes(self, weights: Floats) -> tuple[float, ...]:
        """Return the multiplier of each cap, given the weight of each row in a Lagrangian.

        The weight of the minimised objective includes its own 1, which is no multiplier.
        """
        return tuple(float(weights[row]) - (row == self.objective) for row in self.caps)

    def admits(self, objectives: Floats) -> bool:
        """Return whether a point with these objectives meets every cap, with no tolerance."""
        return all(objectives[row] <= cap for row, cap in self.caps.items())

    def eased_to(self, objectives: Floats) -> "Goal":
        """Return this goal with its caps raised just enough to admit these objective values."""
        caps = {row: max(cap, objectives[row]) for row, cap in self.caps.items()}
        return Goal.of(self.objective, caps)


class Candidate(NamedTuple):
    """A feasible point `x`, with the value of each objective there."""

    x: Floats
    objectives: Floats
    multipliers: Floats | None = None
    """For each row, how much the objective falls per unit by which the row's limit rises. None
    unless the point comes from a local solve."""
    converged: bool = False
    """Whether the local solve that gave the multipliers met its tolerance."""


class BoundLine(NamedTuple):
    """A bound on the objective in one region of the search, as a linear function of the caps.

    Every feasible point of the region has `objective >= value - slopes @ (capped objectives -
    caps)`. So `value` is the bound at the goal's own caps, and the line also gives a bound at any
    others. With several caps, it is a plane.
    """

    value: float
    slopes: tuple[float, ...] = ()
    """One slope for each of the goal's caps, in order. An empty tuple means that all are zero."""

    def moved(self, rises: Sequence[float]) -> "BoundLine":
        """Return the same line, restated for caps that are higher by `rises`."""
        fall = sum(slope * rise for slope, rise in zip(self.slopes, rises, strict=False))
        return BoundLine(self.value - fall, self.slopes)


NO_BOUND = BoundLine(-np.inf)


class SolverProof(tuple[BoundLine, ...]):
    """The lines of a proof that rests on HiGHS. A proof of infeasibility has no lines."""

    __slots__ = ()


@dataclass(frozen=True)
class Outcome:
    """The result of a search: its best point, or None, and the proofs of its bound."""

    goal: Goal
    best: Candidate | None
    proofs: tuple[tuple[BoundLine, ...], ...] = ()
    """Each proof divides the feasible points among regions, and lists a `BoundLine` for each
    region. So the lowest line of any one proof bounds the whole problem."""
    infeasible: bool = False
    nodes: int = 0
    conflict: Floats = field(default_factory=lambda: np.empty(0))
    """For each row, its weight in the latest proof that a region was empty. The explanation of an
    infeasible problem starts from the heaviest rows."""
    multiplier: float = 0.0
    """The largest multiplier in the proofs. A point that violates a constraint by one unit can beat
    the bound by this much."""
    ties: tuple[Floats, Floats] | None = None
    """The lower and upper corner of a box around all points that tie with the best one, apart from
    exchanges of identical units. None if no such box is known."""
    caveat: str = ""
    """Why the bound is weaker than it might be, for the message of a result that is not optimal."""
    methods: tuple[str, ...] = ()
    """The names of the methods that ran, in the order in which each first did."""
    records: tuple[Any, ...] = ()
    """The `BlockRecord` of each semidefinite search, from which a certificate can be made."""

    @property
    def value(self) -> float:
        """The objective's value at the best point, or infinity if no point was found."""
        return float(self.best.objectives[self.goal.objective]) if self.best else np.inf

    @property
    def bound(self) -> float:
        """The best bound that any of the proofs gives. It is never adjusted to the best point."""
        proven = [min(lines, default=BoundLine(np.inf)).value for lines in self.proofs]
        return max(proven, default=-np.inf)

    @property
    def computed(self) -> "Outcome":
        """This outcome without the proofs that rest on HiGHS."""
        own = tuple(lines for lines in self.proofs if not isinstance(lines, SolverProof))
        refuted = any(isinstance(lines, SolverProof) and not lines for lines in self.proofs)
        return replace(self, proofs=own, infeasible=self.infeasible and not refuted)

    @property
    def rests_on_solver(self) -> bool:
        """Whether the bound, or the infeasibility, goes beyond what wattfront itself has proven."""
        return self.bound > self.computed.bound

    def with_bound(self, bound: float, computed: float) -> "Outcome":
        """Return this outcome with its proofs replaced by a bound that has no slopes.

        `computed` is the bound that wattfront itself has proven. If `bound` is higher, it rests on
        HiGHS. Both hold only at this goal's caps.
        """
        solver = (SolverProof([BoundLine(bound)]),) if bound > computed else ()
        return replace(self, proofs=((BoundLine(computed),), *solver))

    def at(self, goal: Goal) -> "Outcome":
        """Return this outcome restated for a goal with other finite caps on the same rows."""
        rises = [goal.caps[row] - cap for row, cap in self.goal.caps.items()]
        proofs = tuple(type(lines)(line.moved(rises) for line in lines) for lines in self.proofs)
        return replace(self, goal=goal, proofs=proofs)

    def after(self, earlier: "Outcome") -> "Outcome":
        """Return this outcome with the proofs and the work of an `earlier` search of its goal."""
        return replace(
            self,
            proofs=self.proofs + earlier.proofs,
            nodes=self.nodes + earlier.nodes,
            conflict=self.conflict if len(self.conflict) else earlier.conflict,
            multiplier=max(self.multiplier, earlier.multiplier),
            caveat=self.caveat or earlier.caveat,
            methods=distinct(earlier.methods, self.methods),
            records=earlier.records + self.records,
        )

    def preceded_by(self, *methods: str) -> "Outcome":
        """Return this outcome with the names `methods` put at the start of its list of methods."""
        return replace(self, methods=distinct(methods, self.methods))

    def within(self, gap: float) -> bool:
        """Return whether the relative gap is at most `gap`, or infeasibility is proven."""
        return self.infeasible or relative_gap(self.value, self.bound) <= gap


def distinct(*methods: Iterable[str]) -> tuple[str, ...]:
    """Join several lists of methods' names in order, and keep the first mention of each name."""
    return tuple(dict.fromkeys(name for names in methods for name in names))


def gap_scale(value: float) -> float:
    """Return the size by which a gap is divided: that of `value`, or 1 if it is near zero."""
    return abs(value) if abs(value) > tolerances.NEAR_ZERO_OBJECTIVE else 1.0


def relative_gap(value: float, bound: float) -> float:
    """Return how far a minimised `value` lies above `bound`, relative to the size of the value.

    If that would exceed 100%, the distance is divided by half the size of the bound instead, so
    that the gap keeps growing as the value passes through zero. Only a negative bound can give such
    a gap. For example, a value of 1 with a bound of -4 has a gap of 5 / 2.
    """
    gap = (value - bound) / gap_scale(value) if np.isfinite(value) else np.inf
    if not 1 < gap < np.inf:
        return gap
    return (value - bound) / (-bound / 2) if bound < -tolerances.NEAR_ZERO_OBJECTIVE else 1.0
