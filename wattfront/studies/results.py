"""The results of `study`. Timings and the folder are ignored when two results are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from wattfront._display import Displayed
from wattfront._layout import Layout
from wattfront.baselines import Front, Status
from wattfront.compiler import Objective, Point
from wattfront.compiler.point import as_json
from wattfront.validation.convergence import Convergence
from wattfront.validation.statistics import Comparison, FriedmanRanking, SignedRanks, Summary

FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class Trial:
    """The scores of one run, named as in `verify`. The run's points are stored in `file`."""

    seed: int
    evaluations: int | None
    """For an imported run, the count that its file states, or None if it states none."""
    points: int
    """The number of points that the run returned, which is 0 if it found no feasible point."""
    best: tuple[float, ...]
    """The best value of each objective. Without any point, it is infinite in the bad direction."""
    best_gaps: tuple[float | None, ...]
    """For each objective, the relative distance of `best` from the proven bound."""
    hypervolume_ratio: float | None
    """The hypervolume divided by that of the best known front.

    This field and the next five are None if there is only one objective.
    """
    envelope_ratio: float | None
    igd_plus: float | None
    additive_epsilon: float | None
    spacing: float | None
    median_gap: float | None
    max_violation: float | None
    defect: str | None
    """A description of a point that beats a proven bound, or None if there is no such point."""
    file: str
    seconds: float | None = field(compare=False)
    misreported: str | None = None
    """If an imported run states a value, such as its cost, that disagrees with its dispatch, a
    description of the first such value. Otherwise None."""

    def to_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.__slots__ if key != "seconds"}


@dataclass(frozen=True)
class Sample:
    """The run that represents an algorithm in figures.

    For a front this is the median run, and for one objective it is the best run.
    """

    seed: int
    values: tuple[tuple[float, ...], ...]
    point: Point
    """The point of the run's front that the fuzzy compromise rule picks. With one objective, it is
    the run's only point."""


@dataclass(frozen=True)
class Series:
    """All the finished runs of one algorithm in one case."""

    label: str
    settings: Mapping[str, Any]
    trials: tuple[Trial, ...]
    summary: Summary
    """Statistics of the runs' hypervolume ratios or, with one objective, of their best values."""
    best: tuple[Summary, ...]
    """For each objective, statistics of the runs' best values."""
    hits: tuple[int | None, ...]
    """For each objective, how many runs reach its proven optimum, or None if none is proven."""
    convergence: Convergence
    sample: Sample | None
    """The run to show in figures, or None if no run found a feasible point."""

    @property
    def budget_confirmed(self) -> bool:
        """Whether wattfront counted the evaluations, which it cannot do for imported runs."""
        return "runs" not in self.settings

    @property
    def feasible(self) -> int:
        """How many runs found a feasible point."""
        return sum(trial.points > 0 for trial in self.trials)

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "settings": self.settings,
            "budget_confirmed": self.budget_confirmed,
            "feasible": self.feasible,
            "summary": asdict(self.summary),
            "best": [asdict(summary) for summary in self.best],
            "hits": self.hits,
            "runs": [trial.to_dict() for trial in self.trials],
        }


@dataclass(frozen=True)
class Case:
    """The comparison of the algorithms on one scenario, for either a front or one objective."""

    baseline: Front
    """The proven front. With one objective, it is a front whose only point is the optimum."""
    evaluations: int
    """The budget of every run."""
    series: tuple[Series, ...]
    """Each algorithm's runs, in the study file's order. One with no finished run is left out."""
    ranking: FriedmanRanking | None
    """The algorithms' ranks over the seeds that all of them finished, or None if there are none."""
    comparisons: tuple[Comparison, ...]
    leaders: tuple[str, ...]
    """The label of the algorithm with the best median, followed by the labels of all that it does
    not beat significantly.

    The tuple is empty if no run found a feasible point.
    """
    reference_point: tuple[float, ...]
    """The reference point of the hypervolume. Maximised objectives are not negated."""

    @property
    def scenario(self) -> str:
        return self.baseline.scenario

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self.baseline.objectives

    @property
    def is_front(self) -> bool:
        return len(self.objectives) > 1

    @property
    def title(self) -> str:
        return title_of(self.scenario, self.objectives)

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario,
            "objectives": [asdict(objective) for objective in self.objectives],
            "evaluations": self.evaluations,
            "measure": "hypervolume_ratio" if self.is_front else self.objectives[0].name,
            "baseline": {
                "status": self.baseline.status.value,
                "message": self.baseline.message,
                "basis": self.baseline.basis and self.baseline.basis.value,
                "points": [
                    {**point.objectives, "bound": point.bound, "gap": point.gap}
                    | {"basis": point.basis and point.basis.value}
                    | {"computed_bound": point.computed_bound}
                    for point in self.baseline.points
                ],
            },
            "reference_point": self.reference_point,
            "algorithms": [series.to_dict() for series in self.series],
            "leaders": self.leaders,
            "ranking": self.ranking and asdict(self.ranking),
            "comparisons": [asdict(each) | {"winner": each.winner} for each in self.comparisons],
        }


@dataclass(frozen=True)
class Failure:
    """Runs of one algorithm that failed with the same error. Resuming the study retries them."""

    case: str
    algorithm: str | None
    """The algorithm's label, or None if it was the baseline that failed."""
    seeds: tuple[int, ...]
    message: str


@dataclass(frozen=True)
class Study(Displayed):
    """The results of a study: every case, the rankings across cases, and what went wrong."""

    name: str
    description: str
    notes: str
    hit_tolerance: float
    cases: tuple[Case, ...]
    rankings: Mapping[tuple[str, ...], FriedmanRanking]
    """Rankings of the algorithms by their medians, across cases that have the same algorithms.

    Each key holds the titles of the two or more cases that the ranking covers.
    """
    failures: tuple[Failure, ...]
    warnings: tuple[str, ...]
    packages: Mapping[str, tuple[str, ...]] = field(compare=False)
    """For each package, the versions with which the stored results were made."""
    folder: Path = field(compare=False)
    performed: int = field(compare=False)
    """The number of runs that this call made. The other runs were already in the folder."""
    signed_ranks: Mapping[tuple[str, ...], tuple[SignedRanks, ...]] = field(default_factory=dict)
    """For each key of `rankings`, the signed-rank tests that compare the first algorithm with each
    other algorithm across those cases."""
    layout: Layout = field(default_factory=Layout, compare=False)
    """The width, titles and fonts of the report's figures and tables."""

    @property
    def finished(self) -> int:
        """How many runs have a result."""
        return sum(len(series.trials) for case in self.cases for series in case.series)

    @property
    def failed(self) -> int:
        """How many runs ended with an error."""
        return sum(len(failure.seeds) for failure in self.failures)

    @property
    def defective(self) -> bool:
        """Whether some point beats a proven bound, so that no figure here can be trusted."""
        every = (series for case in self.cases for series in case.series)
        return any(trial.defect for series in every for trial in series.trials)

    @property
    def infeasible(self) -> bool:
        """Whether some scenario is proven to have no feasible point."""
        return any(case.baseline.status == Status.INFEASIBLE for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        """Return the study as data for JSON, without timings or details of the workers."""
        return as_json(
            {
                "format_version": FORMAT_VERSION,
                "name": self.name,
                "finished": self.finished,
                "failed": self.failed,
                "defective": self.defective,
                "hit_tolerance": self.hit_tolerance,
                "cases": [case.to_dict() for case in self.cases],
                "rankings": [
                    {"cases": titles} | asdict(ranking) for titles, ranking in self.rankings.items()
                ],
                "signed_ranks": [
                    {"cases": titles} | asdict(test)
                    for titles, tests in self.signed_ranks.items()
                    for test in tests
                ],
                "failures": [asdict(failure) for failure in self.failures],
                "warnings": self.warnings,
                "packages": self.packages,
            }
        )


def title_of(scenario: str, objectives: Sequence[Objective]) -> str:
    """Return the title of a case, such as "eed10, front" or "eed10, cost"."""
    return f"{scenario}, {'front' if len(objectives) > 1 else objectives[0].name}"
