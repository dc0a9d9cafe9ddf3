"""Run a study: do the jobs whose results are not yet stored, then score all the results."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from wattfront._version import VERSION
from wattfront.errors import DefectError, InputError, WattfrontWarning
from wattfront.metaheuristics.settings import whole_number
from wattfront.studies.execution import execute
from wattfront.studies.exporting import export_runs
from wattfront.studies.jobs import Job
from wattfront.studies.judging import CaseScorer, Record
from wattfront.studies.planning import CasePlan, StudyPlan, plan
from wattfront.studies.pools import cluster_pool, local_pool
from wattfront.studies.results import Failure, Study
from wattfront.studies.store import Store, open_store, write_results
from wattfront.validation.statistics import friedman, signed_ranks

Progress = Callable[[str, int, int], None]

RESULTS = "results.json"


@contextmanager
def open_study(
    source: str | os.PathLike[str],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    tell: Progress,
    *,
    export: bool = False,
    **changes: Any,
) -> Iterator[Study]:
    """Run a study and provide its result, keeping its folder locked until the `with` block ends.

    The arguments are those of `wattfront.study`. Progress is reported as
    `tell(stage, done, total)`, where `stage` is "baselines", "runs" or "statistics". With `export`,
    the runs are also written as CSV files. `changes` replace values of the study file.
    """
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty")
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    workers = None if workers is None else whole_number("workers", workers, 1)
    work = plan(source, **changes)
    with open_store(folder) as store:
        errors, performed = _perform(work, store, workers, scheduler, tell)
        result = _conclude(work, store, errors, performed, tell)
        write_results(store.folder / RESULTS, result.to_dict())
        if export:
            export_runs(work, store.folder, store.read)
        yield result
    for text in result.warnings:
        warnings.warn(text, WattfrontWarning, stacklevel=5)


def _perform(
    work: StudyPlan, store: Store, workers: int | None, scheduler: str | None, tell: Progress
) -> tuple[dict[str, str], int]:
    """Do the jobs that have no stored record, and store their results.

    Return the pair (errors, number of new runs). `errors` maps the `file` of each job that failed
    to its error message. Raise DefectError if a job finds a contradiction in wattfront's own
    results.
    """
    # Baselines go first, since they may take longest.
    stages = {"baselines": work.baselines, "runs": work.runs}
    missing: set[str] = set()
    done, total = dict.fromkeys(stages, 0), dict.fromkeys(stages, 0)
    for stage, jobs in stages.items():
        for job in jobs():
            total[stage] += 1
            if store.read(job):
                done[stage] += 1
            else:
                missing.add(job.file)
        tell(stage, done[stage], total[stage])
    errors: dict[str, str] = {}
    defects: list[str] = []
    performed = 0
    if not missing:
        return errors, performed
    # After a defect no new job is begun, but those already submitted are finished and stored.
    every = takewhile(lambda _: not defects, chain(work.baselines(), work.runs()))
    waiting = (job for job in every if job.file in missing)
    with cluster_pool(scheduler) if scheduler else local_pool(workers) as pool:
        for job, answer in pool.answers(execute, waiting):
            if answer.defect:
                defects.append(f"{work.title_of(job)}: {answer.value}")
            elif answer.done:
                store.write(job, answer.value)
                performed += job.seed is not None
            else:
                errors[job.file] = answer.value
            stage = "baselines" if job.seed is None else "runs"
            done[stage] += 1
            tell(stage, done[stage], total[stage])
    if defects:
        raise DefectError(f"{defects[0]}\nThe finished runs are kept in {store.folder}.")
    return errors, performed


def _conclude(
    work: StudyPlan, store: Store, errors: Mapping[str, str], performed: int, tell: Progress
) -> Study:
    """Score the stored results of every case, and assemble the study's result."""
    versions: defaultdict[str, set[str]] = defaultdict(set)
    releases: dict[str, str | None] = {}  # By a record's file, the release that made it.
    remarks = dict.fromkeys(work.remarks)

    def read(job: Job) -> Record | None:
        if record := store.read(job):
            remarks.update(dict.fromkeys(record["warnings"]))
            releases[job.file] = record["packages"].get("wattfront")
            for package, version in record["packages"].items():
                versions[package].add(version)
        return record

    cases, medians = [], {}
    tell("statistics", 0, len(work.cases))
    for each in work.cases:
        scorer = CaseScorer(each, work.hit_tolerance, read)
        cases.append(case := scorer.case())
        remarks.update(dict.fromkeys(scorer.remarks))
        medians[case.title] = {
            series.label: float(np.median(list(scorer.rank_keys(series).values())))
            for series in case.series
        }
        for series in case.series:
            if trial := next((trial for trial in series.trials if trial.defect), None):
                place = f"{series.label} or in the bound ({case.title}, seed {trial.seed})"
                remarks[f"DEFECT in {place}: {trial.defect}"] = None
        tell("statistics", len(cases), len(work.cases))
    packages = {package: tuple(sorted(found)) for package, found in versions.items()}
    remarks.update(dict.fromkeys(_on_versions(packages, releases)))
    groups = _groups(medians)
    return Study(
        name=work.name,
        description=work.description,
        notes=work.notes,
        hit_tolerance=work.hit_tolerance,
        cases=tuple(cases),
        rankings={titles: friedman(samples) for titles, samples in groups.items()},
        signed_ranks={titles: signed_ranks(samples) for titles, samples in groups.items()},
        layout=work.layout,
        failures=tuple(failure for each in work.cases for failure in _failures(each, errors)),
        warnings=tuple(remarks),
        packages=packages,
        folder=store.folder,
        performed=performed,
    )


def _on_versions(
    packages: Mapping[str, tuple[str, ...]], releases: Mapping[str, str | None]
) -> Iterator[str]:
    """Yield warnings if stored results come from another release or from mixed package versions."""
    own, counts = VERSION, Counter(filter(None, releases.values()))
    if others := [f"{n:,} from {name}" for name, n in sorted(counts.items()) if name != own]:
        yield (
            f"this is wattfront {own}, and of the {len(releases):,} stored runs and baselines, "
            f"{' and '.join(others)} are kept. A seed can give another result in another release, "
            "and a later one may have mended a bound; to redo them all, choose a new folder"
        )
    others_mixed = {name: found for name, found in packages.items() if name != "wattfront"}
    if mixed := [f"{name} {' and '.join(v)}" for name, v in others_mixed.items() if v[1:]]:
        yield f"the stored results were made with different versions: {'; '.join(mixed)}"


def _groups(
    medians: Mapping[str, Mapping[str, float]],
) -> dict[tuple[str, ...], dict[str, list[float]]]:
    """Group the cases that compare the same algorithms, so that these can be ranked across cases.

    `medians[title][label]` is an algorithm's median score in one case. The result maps the titles
    of each group's cases to `{label: [median in each case]}`. A group with only one case or only
    one algorithm is left out.
    """
    groups: defaultdict[frozenset[str], list[str]] = defaultdict(list)
    for title, by_label in medians.items():
        groups[frozenset(by_label)].append(title)
    return {
        tuple(titles): {
            label: [medians[title][label] for title in titles] for label in medians[titles[0]]
        }
        for labels, titles in groups.items()
        if len(labels) > 1 and len(titles) > 1
    }


def _failures(case: CasePlan, errors: Mapping[str, str]) -> Iterator[Failure]:
    """Yield the failures of a case, grouping each algorithm's seeds by their error message."""
    if case.baseline.file in errors:
        yield Failure(case.title, None, (), errors[case.baseline.file])
    for label in case.algorithms:
        seeds: defaultdict[str, list[int]] = defaultdict(list)
        for seed, job in zip(case.seeds, case.runs(label), strict=True):
            if job.file in errors:
                seeds[errors[job.file]].append(seed)
        for message, failed in seeds.items():
            yield Failure(case.title, label, tuple(failed), message)
