"""What `solve` and `front` return."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront._display import Displayed
from wattfront.baselines.envelope import Envelope
from wattfront.compiler.point import Objective, Point, Table, as_json

FORMAT_VERSION = 1


class Status(StrEnum):
    """What is proven about a result. Each member equals its name in lower case."""

    OPTIMAL = "optimal"
    """The point is proven to be within the requested gap of the optimum."""
    BOUNDED = "bounded"
    """The bound holds, but the gap is wider than was asked for."""
    LOCAL = "local"
    """No bound is known."""
    INFEASIBLE = "infeasible"
    """It is proven that no point is feasible."""


class Basis(StrEnum):
    """What a bound rests on."""

    CERTIFIED = "certified"
    """The checker has confirmed it in ball arithmetic."""
    COMPUTED = "computed"
    """It is wattfront's own bound, in floating point."""
    SOLVER = "solver"
    """It is the bound that HiGHS reports for a mixed-integer linear program."""


@dataclass(frozen=True)
class Solution(Point):
    """A point with its bound. If none was found, `feasible` is false and `dispatch` is empty."""

    status: Status = Status.LOCAL
    objective: str = ""
    """The name of the objective to which `bound`, `gap` and `prices` refer."""
    cap: float | None = None
    """The limit that was set, if there is just one. It is usually on emission."""
    bound: float | None = None
    """No feasible point within the cap is better than this."""
    gap: float | None = None
    """The distance between the objective and the bound, relative to the objective. It is
    slightly negative if the point gains on the bound by using the feasibility tolerance."""
    smooth_bound: float | None = None
    prices: Mapping[str, Table] = field(default_factory=dict)
    """Marginal prices. Under `demand` is the change of the objective per MW of extra demand. Under
    a capped objective's name is how much the objective improves per unit by which that cap is
    eased. Prices are local: they hold until some unit reaches a kink or a limit. A price is NaN
    (null in JSON) where more demand and less demand have different prices."""
    nodes: int = 0
    message: str = ""
    basis: Basis | None = None
    """What `bound` rests on; `computed` unless another is given. None if there is no bound."""
    certified_bound: float | None = None
    """The bound that the checker confirmed, if a certificate was made. It may be weaker than
    `bound`."""
    computed_bound: float | None = None
    """If `bound` rests on HiGHS, the weaker bound that wattfront proved by itself. Otherwise
    None."""

    caps: Mapping[str, float] = field(default_factory=dict)
    """Every limit that was set, by the name of its objective. The JSON leaves this out if the only
    limit is on the second of two objectives."""
    methods: tuple[str, ...] = ()
    """The names of the methods that ran, such as `tree` and `shortest_path`, in order."""
    abatement_cost: float | None = None
    """On a front of two objectives, the slope from the point before this one: how much the first
    objective worsens for each unit by which the second improves. Unlike a price, it is an average
    over the whole step. It is None at the first point, and outside such a front."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "basis", _basis(self.basis, bounded=self.bound is not None))

    def to_dict(self) -> dict[str, Any]:
        own = {
            "status": self.status.value,
            "objective": self.objective,
            "cap": self.cap,
            "bound": self.bound,
            "basis": self.basis and self.basis.value,
            "certified_bound": self.certified_bound,
            "computed_bound": self.computed_bound,
            "gap": self.gap,
            "smooth_bound": self.smooth_bound,
            "prices": self.prices,
            "nodes": self.nodes,
            "methods": self.methods,
            "message": self.message,
        }
        others = [each.name for each in self.metadata.objectives[1:]]
        if len(others) > 1 or list(self.caps) not in ([], others):
            own["caps"] = self.caps
        return super().to_dict() | as_json(own)


class CapEffect(StrEnum):
    """The effect of a cap that the user chose. Each member equals its name in lower case."""

    BINDING = "binding"
    """The best point found lies on the cap."""
    SLACK = "slack"
    """The best point found stays clear of the cap."""
    INFEASIBLE = "infeasible"
    """It is proven that no point meets the cap."""
    OPEN = "open"
    """No point that meets the cap was found, and none is proven impossible."""


@dataclass(frozen=True)
class CapAnswer:
    """The result for one cap that the user chose for a front.

    The cap was given either as a value, or as a reduction in percent, such as 5% less emission.
    """

    effect: CapEffect
    solution: Solution
    """The best point under the cap, with the bound at that cap, as `solve` would give it."""
    point: int | None = None
    """The index of that point in the front's `points`, or None if no point meets the cap."""
    reduction: float | None = None
    """The percentage that was asked for, or None if the cap was given as a value."""
    note: str = ""
    """Why the cap has no point of its own, or by how much it is slack."""

    @property
    def cap(self) -> float | None:
        """The cap's value. It is None if a reduction was asked for, but no point was found."""
        return self.solution.cap

    @property
    def label(self) -> str:
        """The words by which a message names this cap, such as "the reduction of 5%"."""
        if self.reduction is None:
            return f"the cap {self.cap:.12g}"
        return f"the reduction of {self.reduction:.12g}%"

    def to_dict(self) -> dict[str, Any]:
        solution = self.solution
        return {
            "cap": self.cap,
            "reduction": self.reduction,
            "effect": self.effect.value,
            "point": self.point,
            "status": solution.status.value,
            "bound": solution.bound,
            "basis": solution.basis and solution.basis.value,
            "certified_bound": solution.certified_bound,
            "gap": solution.gap,
            "note": self.note,
        }


@dataclass(frozen=True)
class Front(Displayed):
    """Points of which none dominates another, from the best first objective to the worst."""

    scenario: str
    objectives: tuple[Objective, ...]
    status: Status
    """The weakest of the points' statuses."""
    points: tuple[Solution, ...] = ()
    envelope: Envelope = field(default_factory=Envelope)
    smooth_envelope: Envelope = field(default_factory=Envelope)
    gaps: tuple[tuple[float, float], ...] = ()
    """Ranges of the second objective in which easing the cap is proven to gain nothing.
    Like `nonconvex`, it is empty with more than two objectives."""
    nonconvex: tuple[tuple[float, float], ...] = ()
    """Ranges of the second objective in which the front is not convex, so that no weighted sum of
    the objectives can find the points inside them."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""
    message: str = ""
    basis: Basis | None = None
    """What `envelope` rests on; `computed` unless another is given. None if it is not proven."""
    computed_envelope: Envelope | None = None
    """If `envelope` rests on HiGHS, the weaker one that wattfront proved by itself. Otherwise
    None."""
    methods: tuple[str, ...] = ()
    """The names of the methods that ran for any point or bound, such as `single_caps` and `tree`.
    It is empty in a result that was stored before fronts named their methods."""
    answers: tuple[CapAnswer, ...] = ()
    """An answer to each chosen cap and then to each reduction, in the order in which they were
    given. It is empty if the caps were spaced evenly."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "basis", _basis(self.basis, bounded=self.envelope.proven))
        if len(self.objectives) == 2:
            object.__setattr__(self, "points", self._with_abatement_costs())

    def _with_abatement_costs(self) -> tuple[Solution, ...]:
        """Return the points, each with the slope from the point before it."""
        steps = np.diff(self.values * [each.sign for each in self.objectives], axis=0).tolist()
        costs = [None, *(rise / -change if change else None for rise, change in steps)]
        return tuple(
            point if point.abatement_cost == cost else replace(point, abatement_cost=cost)
            for point, cost in zip(self.points, costs, strict=False)
        )

    def answered(self, answers: Iterable[CapAnswer]) -> "Front":
        """Return this front with `answers`, and with its status lowered to the weakest of theirs.

        Answers that are proven infeasible do not affect the status.
        """
        answers = tuple(answers)
        statuses = {each.solution.status for each in answers} - {Status.INFEASIBLE}
        status = max({self.status, *statuses}, key=list(Status).index)
        return replace(self, answers=answers, status=status)

    @property
    def values(self) -> Floats:
        """A (points, objectives) array of the objectives' values. A profit is positive."""
        rows = [[point.objectives[o.name] for o in self.objectives] for point in self.points]
        return np.array(rows, float).reshape(-1, len(self.objectives))

    @property
    def payoff(self) -> Mapping[str, Mapping[str, float]]:
        """For each objective, the values of all objectives at the point where it is best.

        This is the lexicographic payoff table of the epsilon-constraint method.
        """
        ends = self.points[:1] + self.points[-1:]
        if self.points and len(self.objectives) > 2:
            values = self.values * [objective.sign for objective in self.objectives]
            ends = tuple(self.points[row] for row in values.argmin(axis=0))
        return {o.name: point.objectives for o, point in zip(self.objectives, ends, strict=False)}

    def to_dict(self) -> dict[str, Any]:
        points = [point.to_dict() for point in self.points]
        if len(self.objectives) == 2:
            for data, point in zip(points, self.points, strict=True):
                data.setdefault("abatement_cost", point.abatement_cost)
        answers = {"answers": [each.to_dict() for each in self.answers]} if self.answers else {}
        return as_json(
            {
                "format_version": FORMAT_VERSION,
                "scenario": self.scenario,
                "objectives": [asdict(objective) for objective in self.objectives],
                "status": self.status.value,
                "basis": self.basis and self.basis.value,
                "methods": self.methods,
                "message": self.message,
                "payoff": self.payoff,
                "points": points,
                **answers,
                "gaps": self.gaps,
                "nonconvex": self.nonconvex,
                "envelope": self.envelope.to_dict(),
                "smooth_envelope": self.smooth_envelope.to_dict(),
                "computed_envelope": self.computed_envelope and self.computed_envelope.to_dict(),
            }
        )


def _basis(given: str | None, *, bounded: bool) -> Basis | None:
    """Return the basis that was given, or else `computed` if there is a bound, or else None."""
    if given is not None:
        return Basis(given)
    return Basis.COMPUTED if bounded else None
