"""What `verify` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from wattfront._arrays import Floats
from wattfront._display import Displayed
from wattfront.baselines import Basis, Front, Status
from wattfront.compiler import Objective, Point
from wattfront.compiler.point import as_json
from wattfront.metaheuristics import Run
from wattfront.models.special import CrossCheck
from wattfront.validation.indicators import Scale
from wattfront.validation.verification.defects import Defect
from wattfront.validation.verification.highlights import Highlights
from wattfront.validation.verification.scoring import Score, values_of

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Assessment:
    """The points of the baseline or of one run, with their scores and checks."""

    label: str
    objectives: tuple[Objective, ...]
    points: tuple[Point, ...]
    score: Score
    highlights: Highlights
    cross_checks: Mapping[str, CrossCheck]
    """The independent checks of the points that components make, by a key such as `wind`.

    For example, wind farms check the chance of a shortfall by Monte Carlo simulation.
    """

    @property
    def shortfalls(self) -> tuple[Any, ...]:
        """The records of the wind farms' cross-check, if the model has one."""
        return tuple(self.cross_checks["wind"].records) if "wind" in self.cross_checks else ()

    @property
    def values(self) -> Floats:
        """The objective values as a (points, objectives) array, with none negated."""
        return values_of(self.points, self.objectives)

    @property
    def hypervolume_ratio(self) -> float:
        """The hypervolume divided by that of the best known front."""
        return self.score.hypervolume_ratio

    @property
    def max_violation(self) -> float | None:
        """The largest violation of any point, in its constraint's unit; None without points."""
        return max((point.max_violation for point in self.points), default=None)

    def to_dict(self) -> dict[str, Any]:
        """Return the scores and checks as data for JSON, without the list of points."""
        own_gaps = dict(zip(self.highlights.extremes, self.score.best_gaps, strict=True))
        gaps: Sequence[float | None] = self.score.gaps or [None] * len(self.points)

        def brief(index: int, gap: float | None) -> dict[str, Any]:
            return {"index": index, **self.points[index].objectives, "gap": gap}

        extremes, compromise = self.highlights.extremes, self.highlights.compromise
        findings = {
            "max_violation": self.max_violation,
            "extremes": {name: brief(index, own_gaps[name]) for name, index in extremes.items()},
            "compromise": {rule: brief(index, gaps[index]) for rule, index in compromise.items()},
            "wind_check": [],  # The format has this key even if there is no wind.
            **{f"{key}_check": each.to_list() for key, each in self.cross_checks.items()},
        }
        return self.score.to_dict() | as_json(findings)


@dataclass(frozen=True)
class VerifiedRun(Assessment, Displayed):
    """A metaheuristic run, with its assessment and its defects."""

    run: Run
    defects: tuple[Defect, ...]

    @property
    def algorithm(self) -> str:
        return self.run.algorithm

    @property
    def rni(self) -> float:
        """The ratio of non-dominated individuals: the number of points per population member."""
        return min(1.0, len(self.points) / self.run.settings.population)

    def to_dict(self) -> dict[str, Any]:
        """Return the run as data for JSON, with its scores, its defects and each point's `gap`."""
        data = self.run.to_dict()
        points, history = data.pop("points"), data.pop("history")
        for point, gap in zip(points, self.score.gaps or [None] * len(points), strict=True):
            point["gap"] = as_json(gap)
        defects = as_json([asdict(defect) for defect in self.defects])
        own = {"rni": self.rni, "defects": defects, "points": points, "history": history}
        return data | super().to_dict() | own


@dataclass(frozen=True)
class Verification(Displayed):
    """A baseline and the runs that were compared with it."""

    baseline: Front
    baseline_assessment: Assessment
    runs: tuple[VerifiedRun, ...]
    """One run for each algorithm. The tuple is empty if the problem is infeasible."""
    scale: Scale | None
    """The normalisation of the minimised objectives, or None if no feasible point is known."""
    interrupted: bool = False
    """Whether Ctrl-C cut the work short. The bounds are still valid if it did."""
    baseline_defect: str = ""
    """A description of a contradiction in the baseline's own search, or "" if there was none.

    After such a contradiction the baseline has no points.
    """

    @property
    def scenario(self) -> str:
        return self.baseline.scenario

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self.baseline.objectives

    @property
    def status(self) -> Status:
        """The status of the baseline."""
        return self.baseline.status

    @property
    def basis(self) -> Basis | None:
        """What the baseline's bounds, and so all gaps, rest on; None if there are no bounds."""
        return self.baseline.basis

    @property
    def assessments(self) -> tuple[Assessment, ...]:
        """The assessment of the baseline, followed by that of each run."""
        return (self.baseline_assessment, *self.runs)

    @property
    def choices(self) -> Mapping[str, Point]:
        """The point to show for the baseline and for each run that has points, by its label.

        It is the fuzzy compromise or, with one objective, the best point.
        """
        return {a.label: a.points[a.highlights.choice or 0] for a in self.assessments if a.points}

    @property
    def defective(self) -> bool:
        """Whether some point beats a proven bound, so that no figure here can be trusted."""
        return bool(self.baseline_defect) or any(run.defects for run in self.runs)

    @property
    def reference_point(self) -> Mapping[str, float]:
        """The hypervolume's reference point by objective. Maximised objectives are not negated."""
        return self._own_sense(self.scale.reference if self.scale else ())

    def _own_sense(self, minimised: Sequence[float]) -> dict[str, float]:
        return {o.name: o.sign * v for o, v in zip(self.objectives, minimised, strict=False)}

    def to_dict(self) -> dict[str, Any]:
        """Return the verification as data for JSON, without any timings."""
        scale = self.scale and {
            "ideal": self._own_sense(self.scale.ideal),
            "nadir": self._own_sense(self.scale.nadir),
            "reference": self.reference_point,
        }
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario,
            "objectives": [asdict(objective) for objective in self.objectives],
            "status": self.status.value,
            "basis": self.basis and self.basis.value,
            "message": self.baseline.message,
            "defective": self.defective,
            "interrupted": self.interrupted,
            "scale": scale,
            "baseline": self.baseline.to_dict() | self.baseline_assessment.to_dict(),
            "runs": [run.to_dict() for run in self.runs],
        }
