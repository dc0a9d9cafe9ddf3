"""Score the stored runs of one case. Only one run's points are in memory at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.baselines import Front, Status
from wattfront.baselines.goal import gap_scale
from wattfront.compiler import Point
from wattfront.studies.jobs import Job
from wattfront.studies.planning import CasePlan
from wattfront.studies.records import front_from, history_from, point_from, values_from
from wattfront.studies.results import Case, Sample, Series, Trial
from wattfront.validation import compromise
from wattfront.validation.convergence import Convergence, best_values, distances, target_gaps
from wattfront.validation.indicators import nondominated
from wattfront.validation.statistics import Comparison, friedman, pairwise, summarise
from wattfront.validation.verification import Score, Scorer, find_defects

Record = Mapping[str, Any]

_MOST_KNOWN = 2000
"""The best known front is thinned to this many points, or it would grow with every run."""

_OF_FRONTS = (
    "hypervolume_ratio",
    "envelope_ratio",
    "igd_plus",
    "additive_epsilon",
    "spacing",
    "median_gap",
)


class CaseScorer:
    """Scores and compares all runs on one scenario, for either its front or one objective.

    The function `read` returns the stored result of a job, or None if the job has none.
    """

    def __init__(
        self, plan: CasePlan, hit_tolerance: float, read: Callable[[Job], Record | None]
    ) -> None:
        self.plan, self.hit_tolerance, self.read = plan, hit_tolerance, read
        self.objectives, self.metadata = plan.objectives, plan.problem.metadata
        self.signs = np.array([objective.sign for objective in plan.objectives], float)
        self.is_front = len(plan.objectives) > 1
        if record := read(plan.baseline):
            self.baseline = front_from(
                record["result"], plan.scenario, plan.objectives, self.metadata
            )
        else:
            self.baseline = Front(
                plan.scenario,
                plan.objectives,
                Status.LOCAL,
                message="computing the baseline failed",
            )
        self.imported: dict[str, Sequence[Record]] = {}
        self.remarks: list[str] = []
        """Warnings about the imported runs."""
        for label, runs in plan.imported.items():
            self.imported[label], remarks = runs.records(self.baseline, plan.evaluations)
            self.remarks += (f"{plan.title}, {label}: {text}" for text in remarks)
        self.scorer = Scorer.of(self.baseline, self._best_of_runs())

    def case(self) -> Case:
        """Score every run, and return the case with its statistical comparisons."""
        every = [series for label in self.plan.labels if (series := self._series(label))]
        keys = {series.label: self.rank_keys(series) for series in every}
        samples = {label: list(by_seed.values()) for label, by_seed in keys.items()}
        seeds = [
            seed for seed in next(iter(keys.values()), ()) if all(seed in m for m in keys.values())
        ]
        blocks = {label: [by_seed[seed] for seed in seeds] for label, by_seed in keys.items()}
        sign = -1 if self.is_front else self.signs[0]
        order = sorted(every, key=lambda each: (sign * each.summary.median, -each.feasible))
        comparisons, scale = pairwise(samples), self.scorer.scale
        return Case(
            baseline=self.baseline,
            evaluations=self.plan.evaluations,
            series=tuple(every),
            ranking=friedman(blocks) if every and seeds else None,
            comparisons=comparisons,
            leaders=_leaders(order, comparisons),
            reference_point=tuple((self.signs * scale.reference).tolist()) if scale else (),
        )

    def rank_keys(self, series: Series) -> dict[int, float]:
        """Return the number by which the statistical tests rank each run, keyed by seed.

        Smaller is better, and a run that found no feasible point gets infinity.
        """
        return {trial.seed: self._rank_key(trial) for trial in series.trials}

    def _rank_key(self, trial: Trial) -> float:
        """Return how far a run falls short of the best known result, as a relative amount.

        The amount is rounded, so that runs which differ only by rounding errors tie.
        """
        if not trial.points:
            return np.inf
        if trial.hypervolume_ratio is not None:
            return round(1 - trial.hypervolume_ratio, tolerances.RANKED_DECIMALS)
        if self._is_hit(trial.best_gaps[0]):
            return 0.0  # All runs that reach the optimum within the tolerance tie.
        known = float(self.scorer.best_known.min())
        return round(
            (self.objectives[0].sign * trial.best[0] - known) / gap_scale(known),
            tolerances.RANKED_DECIMALS,
        )

    def _is_hit(self, gap: float | None) -> bool:
        """Return whether a gap is small enough to count as reaching the proven optimum."""
        return gap is not None and gap <= self.hit_tolerance

    def _records(self, label: str) -> Iterator[tuple[str, Record]]:
        """Yield (file name, record) for each finished run of the algorithm with this label."""
        if label in self.imported:
            return ((record["file"], record) for record in self.imported[label])
        return ((job.file, record) for job in self.plan.runs(label) if (record := self.read(job)))

    def _best_of_runs(self) -> Floats:
        """Return the non-dominated points of all runs together, as an array (points, objectives).

        Maximised objectives are not negated.
        """
        known = np.empty((0, len(self.signs)))
        for label in self.plan.labels:
            for _, record in self._records(label):
                own = values_from(record["result"], self.objectives) * self.signs
                known = np.vstack([known, own])
                known = _thinned(known[nondominated(known)])
        return known * self.signs

    def _series(self, label: str) -> Series | None:
        """Score and summarise the runs of one algorithm. Return None if none of them finished."""
        trials, curves, values = [], [], []
        for file, record in self._records(label):
            trials.append(self._trial(file, record))
            history = history_from(record["result"])
            curves.append(distances(self.scorer, self.plan.evaluations, history))
            values.append(best_values(self.objectives[0], self.plan.evaluations, history))
        if not trials:
            return None
        best = tuple(
            summarise([trial.best[index] for trial in trials], objective.sign)
            for index, objective in enumerate(self.objectives)
        )
        ratios = [trial.hypervolume_ratio or 0.0 for trial in trials]
        return Series(
            label=label,
            settings=self._settings(label),
            trials=tuple(trials),
            summary=summarise(ratios, sign=-1) if self.is_front else best[0],
            best=best,
            hits=self._hits(trials),
            convergence=Convergence.of(
                self.scorer, self.plan.evaluations, curves, values, target_gaps(self.hit_tolerance)
            ),
            sample=self._sample(label, trials),
        )

    def _settings(self, label: str) -> dict[str, Any]:
        """Return an algorithm's name and settings or, for imported runs, the names of the files."""
        if label in self.imported:
            return {"algorithm": "imported", "runs": self.plan.imported[label].sources}
        identity = self.plan.algorithms[label].identity
        return {"algorithm": identity["algorithm"], **identity["settings"]}

    def _trial(self, file: str, record: Record) -> Trial:
        """Return the scores of one stored run."""
        run = record["result"]
        values = values_from(run, self.objectives)
        score = self.scorer.score(values) if self.is_front else self.scorer.gaps_alone(values)
        best = self.signs * (values * self.signs).min(axis=0, initial=np.inf)
        of_fronts: dict[str, Any] = {
            name: getattr(score, name) if self.is_front else None for name in _OF_FRONTS
        }
        return Trial(
            seed=run["seed"],
            evaluations=run["evaluations"],
            points=len(values),
            best=tuple(best.tolist()),
            best_gaps=score.best_gaps or (None,) * len(best),
            **of_fronts,
            max_violation=max((point["max_violation"] for point in run["points"]), default=None),
            defect=self._defect(run, score),
            file=file,
            seconds=record["seconds"],
            misreported=record.get("misreported"),
        )

    def _defect(self, run: Record, score: Score) -> str | None:
        """Return a message if a point of the run beats a proven bound, and otherwise None.

        The full check is slow, so it is made only if a gap is negative or the problem was proven
        infeasible.
        """
        gaps = [gap for gap in (*score.gaps, *score.best_gaps) if gap is not None]
        if min(gaps, default=0) >= 0 and self.baseline.status != Status.INFEASIBLE:
            return None
        points = [self._point(run, index) for index in range(len(run["points"]))]
        defects = find_defects(self.plan.problem, self.baseline, points)
        return defects[0].message if defects else None

    def _point(self, run: Record, index: int) -> Point:
        return point_from(run, index, self.objectives, self.metadata)

    def _hits(self, trials: list[Trial]) -> tuple[int | None, ...]:
        """Count, for each objective, the runs that come within the hit tolerance of the bound.

        The count is None if no known point comes that close. The bound may then be out of reach, so
        a miss would say nothing about the run.
        """
        near = self._is_hit
        known = self.scorer.score(self.scorer.best_known * self.signs).best_gaps
        return tuple(
            sum(near(trial.best_gaps[index]) for trial in trials) if near(gap) else None
            for index, gap in enumerate(known or [None] * len(self.signs))
        )

    def _sample(self, label: str, trials: list[Trial]) -> Sample | None:
        """Choose the run to show in figures: the median run for a front, and otherwise the best.

        Return None if no run found a feasible point.
        """
        ranked = sorted(
            (trial for trial in trials if trial.points),
            key=lambda trial: (self._rank_key(trial), self.signs[0] * trial.best[0]),
        )
        if not ranked:
            return None
        seed = ranked[len(ranked) // 2 if self.is_front else 0].seed
        record: Record | None
        if label in self.imported:
            record = next(own for own in self.imported[label] if own["result"]["seed"] == seed)
        else:
            record = self.read(next(job for job in self.plan.runs(label) if job.seed == seed))
        if record is None:
            return None
        run = record["result"]
        values = values_from(run, self.objectives)
        index = compromise.fuzzy(values * self.signs)
        if label in self.imported:  # Such a record holds the vectors, but not their tables.
            shown = self.plan.problem.point(run["vectors"][index]).to_dict()
            counted = {each.name: run["points"][index][each.name] for each in self.objectives}
            run = {"points": {index: shown | counted}, "vectors": run["vectors"]}
        point = self._point(run, index)
        return Sample(seed, tuple(map(tuple, values.tolist())), point)


def _thinned(front: Floats) -> Floats:
    """Reduce a front to at most `_MOST_KNOWN` evenly spaced points, including both ends."""
    if len(front) <= _MOST_KNOWN:
        return front
    front = front[np.argsort(front[:, 0])]
    along = (np.abs(front - front[0]) / np.ptp(front, axis=0)).mean(axis=1)
    _, kept = np.unique((along * (_MOST_KNOWN - 1)).astype(int), return_index=True)
    return front[kept]


def _leaders(order: list[Series], comparisons: tuple[Comparison, ...]) -> tuple[str, ...]:
    """Return the label of the best algorithm, then of each that it does not beat significantly.

    `order` lists the algorithms from best to worst. The result is empty if no run is feasible.
    """
    if not any(series.feasible for series in order):
        return ()
    first, *others = (series.label for series in order)
    beaten = {name for c in comparisons if c.winner == first for name in (c.first, c.second)}
    return (first, *(label for label in others if label not in beaten))
