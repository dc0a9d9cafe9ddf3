"""What `solve` and `front` return."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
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
    """Within the gap that was asked for."""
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
    """`demand`: the objective's change per MW more. Under the capped objective's name: what
    the objective gains per unit that the cap is eased. Both are local, and hold while no unit
    changes its piece. A price is NaN (null in JSON) where more and less demand differ in price."""
    nodes: int = 0
    message: str = ""
    basis: Basis | None = None
    """What `bound` rests on; `computed` unless another is given. None if there is no bound."""
    certified_bound: float | None = None
    """The bound that the checker confirmed, if a certificate was made. It may be the weaker."""
    computed_bound: float | None = None
    """wattfront's own, weaker bound, if the search's best one rests on HiGHS."""

    caps: Mapping[str, float] = field(default_factory=dict)
    """Every limit that was set, by objective. The JSON has it where `cap` does not say as much."""
    methods: tuple[str, ...] = ()
    """The names of the methods that ran, such as `tree` and `shortest_path`, in order."""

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
    """Ranges of the second objective whose inner points no weighted sum can find."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""
    message: str = ""
    basis: Basis | None = None
    """What `envelope` rests on; `computed` unless another is given. None if it is not proven."""
    computed_envelope: Envelope | None = None
    """wattfront's own, weaker envelope, if the search's best one rests on HiGHS."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "basis", _basis(self.basis, bounded=self.envelope.proven))

    @property
    def values(self) -> Floats:
        """(points, objectives), in each objective's own sense."""
        rows = [[point.objectives[o.name] for o in self.objectives] for point in self.points]
        return np.array(rows, float).reshape(-1, len(self.objectives))

    @property
    def payoff(self) -> Mapping[str, Mapping[str, float]]:
        """The lexicographic payoff table: by objective, the values where that one is best."""
        ends = self.points[:1] + self.points[-1:]
        if self.points and len(self.objectives) > 2:
            values = self.values * [objective.sign for objective in self.objectives]
            ends = tuple(self.points[row] for row in values.argmin(axis=0))
        return {o.name: point.objectives for o, point in zip(self.objectives, ends, strict=False)}

    def to_dict(self) -> dict[str, Any]:
        return as_json(
            {
                "format_version": FORMAT_VERSION,
                "scenario": self.scenario,
                "objectives": [asdict(objective) for objective in self.objectives],
                "status": self.status.value,
                "basis": self.basis and self.basis.value,
                "message": self.message,
                "payoff": self.payoff,
                "points": [point.to_dict() for point in self.points],
                "gaps": self.gaps,
                "nonconvex": self.nonconvex,
                "envelope": self.envelope.to_dict(),
                "smooth_envelope": self.smooth_envelope.to_dict(),
                "computed_envelope": self.computed_envelope and self.computed_envelope.to_dict(),
            }
        )


def _basis(given: str | None, *, bounded: bool) -> Basis | None:
    if given is not None:
        return Basis(given)
    return Basis.COMPUTED if bounded else None
