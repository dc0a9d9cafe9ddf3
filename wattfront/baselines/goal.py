"""What one solve is asked for, and what it finds. Objectives are in their minimised sense."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler.structure import Structure


@dataclass(frozen=True)
class Goal:
    """Minimise the row `objective`, keeping the objective row `capped` at or below `cap`."""

    objective: int = 0
    capped: int = 0
    cap: float = np.inf
    further: tuple[tuple[int, float], ...] = ()
    """The row and the cap of each objective that is capped beside `capped`."""

    @classmethod
    def of(cls, objective: int, caps: Mapping[int, float]) -> "Goal":
        """The goal with any number of caps, by row. An infinite cap is no cap."""
        finite = sorted((row, float(cap)) for row, cap in caps.items() if cap < np.inf)
        return cls(objective, *finite[0], tuple(finite[1:])) if finite else cls(objective)

    @property
    def caps(self) -> dict[int, float]:
        """Every cap, by row."""
        return {self.capped: float(self.cap), **dict(self.further)} if self.cap < np.inf else {}

    def row_upper(self, structure: Structure) -> Floats:
        upper = structure.row_upper.copy()
        upper[list(self.caps)] = list(self.caps.values())
        return upper

    def slopes(self, weights: Floats) -> tuple[float, ...]:
        """The multiplier of each cap, from row weights that include the objective's own of 1."""
        return tuple(float(weights[row]) - (row == self.objective) for row in self.caps)

    def admits(self, objectives: Floats) -> bool:
        """Whether a point with these objectives meets every cap, with no tolerance."""
        return all(objectives[row] <= cap for row, cap in self.caps.items())

    def eased_to(self, objectives: Floats) -> "Goal":
        """The goal with each cap that these objectives pass raised to meet them."""
        caps = {row: max(cap, objectives[row]) for row, cap in self.caps.items()}
        return Goal.of(self.objective, caps)


class Candidate(NamedTuple):
    """A feasible point."""

    x: Floats
    objectives: Floats
    multipliers: Floats | None = None
    """By row, if a local solve gave them: the objective's fall per unit rise of the bound."""
    converged: bool = False
    """Whether the local solve that gave the multipliers met its tolerance."""


class BoundLine(NamedTuple):
    """In some region, `objective >= value - slopes @ (capped objectives - caps)` at every point.

    With several caps it is a plane.
    """

    value: float
    slopes: tuple[float, ...] = ()
    """One for each of the goal's caps, in their order. With none, they are all zero."""

    def moved(self, rises: Sequence[float]) -> "BoundLine":
        """The same line, stated for caps that are higher by `rises`."""
        fall = sum(slope * rise for slope, rise in zip(self.slopes, rises, strict=False))
        return BoundLine(self.value - fall, self.slopes)


NO_BOUND = BoundLine(-np.inf)


class SolverProof(tuple[BoundLine, ...]):
    """The lines of a proof that rests on the MILP bound of HiGHS; none if it is infeasible."""

    __slots__ = ()


@dataclass(frozen=True)
class Outcome:
    goal: Goal
    best: Candidate | None
    proofs: tuple[tuple[BoundLine, ...], ...] = ()
    """Each proof has lines for regions that together cover all feasible points."""
    infeasible: bool = False
    nodes: int = 0
    conflict: Floats = field(default_factory=lambda: np.empty(0))
    """By row, its part in the last proof that a region was empty."""
    multiplier: float = 0.0
    """The most that the proofs lose for each unit by which a point violates a constraint."""
    ties: tuple[Floats, Floats] | None = None
    """A box outside which no point is as good as the best, but for exchanges of like units."""
    caveat: str = ""
    """Why the bound is weaker than it might be, for the message of a result that is not optimal."""
    methods: tuple[str, ...] = ()
    """The names of the methods that ran, in the order in which each first did."""

    @property
    def value(self) -> float:
        return float(self.best.objectives[self.goal.objective]) if self.best else np.inf

    @property
    def bound(self) -> float:
        """What the proofs give. It is never adjusted to the best point."""
        proven = [min(lines, default=BoundLine(np.inf)).value for lines in self.proofs]
        return max(proven, default=-np.inf)

    @property
    def computed(self) -> "Outcome":
        """The same, without the proofs that rest on HiGHS."""
        own = tuple(lines for lines in self.proofs if not isinstance(lines, SolverProof))
        refuted = any(isinstance(lines, SolverProof) and not lines for lines in self.proofs)
        return replace(self, proofs=own, infeasible=self.infeasible and not refuted)

    @property
    def rests_on_solver(self) -> bool:
        """Whether the bound, or the infeasibility, goes beyond what wattfront itself has proven."""
        return self.bound > self.computed.bound

    def with_bound(self, bound: float, computed: float) -> "Outcome":
        """The same, with proofs for this cap alone. `computed` is the part that is our own."""
        solver = (SolverProof([BoundLine(bound)]),) if bound > computed else ()
        return replace(self, proofs=((BoundLine(computed),), *solver))

    def at(self, goal: Goal) -> "Outcome":
        """The same point and proofs, restated for other finite caps on the same objectives."""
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
        )

    def preceded_by(self, *methods: str) -> "Outcome":
        """Return this outcome, with the names of methods that ran before its own."""
        return replace(self, methods=distinct(methods, self.methods))

    def within(self, gap: float) -> bool:
        return self.infeasible or relative_gap(self.value, self.bound) <= gap


def distinct(*methods: Iterable[str]) -> tuple[str, ...]:
    """Join several lists of methods' names in order, and keep the first mention of each name."""
    return tuple(dict.fromkeys(name for names in methods for name in names))


def gap_scale(value: float) -> float:
    """What a gap is relative to. At an optimum of zero it is absolute."""
    return abs(value) if abs(value) > tolerances.NEAR_ZERO_OBJECTIVE else 1.0


def relative_gap(value: float, bound: float) -> float:
    """Return how far a minimised `value` lies above `bound`, relative to the size of the value.

    Only a negative bound can lie more than 100% below. From there on the distance is relative to
    half the size of the bound, so that the gap keeps growing as the value passes through zero.
    """
    gap = (value - bound) / gap_scale(value) if np.isfinite(value) else np.inf
    if not 1 < gap < np.inf:
        return gap
    return (value - bound) / (-bound / 2) if bound < -tolerances.NEAR_ZERO_OBJECTIVE else 1.0
