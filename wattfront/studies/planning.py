"""Turn a study file into jobs, checking every name and setting before anything runs."""

import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wattfront._layout import Layout
from wattfront._names import unknown
from wattfront.baselines.fronts.tracing import check_objectives
from wattfront.compiler import Objective, Problem
from wattfront.compiler.choice import offering
from wattfront.errors import InputError
from wattfront.metaheuristics import resolve
from wattfront.scenarios import Scenario, bundled_names, load
from wattfront.scenarios.schema import outside_components, portable_data
from wattfront.studies.bundled import bundled_file, bundled_studies
from wattfront.studies.code import CodeSnapshot
from wattfront.studies.execution import compiled, imported
from wattfront.studies.importing import ImportedRuns, RunFiles
from wattfront.studies.jobs import Job
from wattfront.studies.results import title_of
from wattfront.studies.schema import (
    FRONT,
    AlgorithmEntry,
    BaselineEntry,
    ScenarioEntry,
    StudyFile,
    read_study,
)


@dataclass(frozen=True)
class CasePlan:
    """The jobs of one case: a scenario with one goal, on which all algorithms get one budget.

    The goal is either the whole front or the optimum of one objective.
    """

    scenario: str
    problem: Problem
    objectives: tuple[Objective, ...]
    evaluations: int
    seeds: tuple[int, ...]
    baseline: Job
    algorithms: Mapping[str, Job]
    """A job for each algorithm, keyed by label. `runs` repeats it with each of the seeds."""
    imported: Mapping[str, ImportedRuns]
    """The runs that other programs made, keyed by label. They are read from the user's files each
    time the study runs, and are never stored in its folder."""
    labels: tuple[str, ...]
    """The labels of both `algorithms` and `imported`, in the study file's order."""

    @property
    def title(self) -> str:
        return title_of(self.scenario, self.objectives)

    def runs(self, label: str) -> Iterator[Job]:
        """Yield a job for each seed of the algorithm with this label."""
        return (replace(self.algorithms[label], seed=seed) for seed in self.seeds)


@dataclass(frozen=True)
class StudyPlan:
    """A study file that has been checked and turned into jobs, case by case."""

    name: str
    description: str
    notes: str
    hit_tolerance: float
    inputs: tuple[Path, ...]
    """The files from which runs are imported."""
    remarks: tuple[str, ...]
    """Warnings about rows of those files that belong to no case."""
    cases: tuple[CasePlan, ...]
    layout: Layout

    def title_of(self, job: Job) -> str:
        """Return a job's title, such as "eed10, cost, baseline" or "eed10, cost, de, seed 3"."""
        owners = (
            f"{case.title}, {label}"
            for case in self.cases
            for label, own in [("baseline", case.baseline), *case.algorithms.items()]
            if own.identity == job.identity
        )
        return next(owners) + ("" if job.seed is None else f", seed {job.seed}")

    def baselines(self) -> Iterator[Job]:
        """Yield each distinct baseline job. Cases that differ only in label or budget share one."""
        yield from {case.baseline.file: case.baseline for case in self.cases}.values()

    def runs(self) -> Iterator[Job]:
        """Yield each distinct run job once, even if several labels or cases call for it."""
        alike: dict[str, tuple[Job, list[tuple[int, ...]]]] = {}
        for case in self.cases:
            for job in case.algorithms.values():
                alike.setdefault(job.file, (job, []))[1].append(case.seeds)
        for job, lists in alike.values():
            for seed in dict.fromkeys(seed for seeds in lists for seed in seeds):
                yield replace(job, seed=seed)


def plan(
    source: str | os.PathLike[str],
    *,
    seeds: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
) -> StudyPlan:
    """Read a study, given by its path or bundled name, and return its plan.

    `seeds`, `evaluations` and `time_limit`, if given, replace the file's values. If the file has
    several errors, one InputError lists them all.
    """
    path = _locate(source)
    written = read_study(path)
    file = _overridden(written, time_limit, seeds=seeds, evaluations=evaluations)
    planner = _Planner(file, path, bool(evaluations) or "evaluations" in written.model_fields_set)
    # Users' code is imported here, and standard output may be kept for JSON.
    with redirect_stdout(sys.stderr):
        cases = planner.cases()
    if planner.faults:
        raise InputError("\n".join(dict.fromkeys(planner.faults)))
    return StudyPlan(
        file.name or path.stem,
        file.description,
        file.notes,
        file.hit_tolerance,
        tuple(planner.files.tables),
        tuple(planner.files.unused()),
        cases,
        file.report.layout(),
    )


def _locate(source: str | os.PathLike[str]) -> Path:
    """Return the path of a study file, given its path or the name of a bundled study."""
    path = Path(source)
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    if bundled := bundled_file(str(source)):
        return bundled
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: is a folder, but a study is a TOML file")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such file")
    raise InputError(unknown("study", str(source), bundled_studies()))


def _overridden(file: StudyFile, time_limit: float | None, **values: int | None) -> StudyFile:
    """Return a copy of the study file in which the arguments that are not None replace its values.

    Each of `values`, such as `seeds`, also overrides what single scenarios set for that key.
    `time_limit` is the limit for the baselines.
    """
    given = {key: value for key, value in values.items() if value is not None}
    data: dict[str, Any] = {**file.model_dump(), **given}
    data["scenarios"] = [entry | dict.fromkeys(given) for entry in data["scenarios"]]
    if time_limit is not None:
        data["baseline"]["time_limit"] = time_limit
    try:
        return StudyFile.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise InputError(f"{fault['loc'][-1]} {cause}") from None


class _Planner:
    """Loads the scenarios and algorithms that a study file names, and collects all its errors."""

    def __init__(self, file: StudyFile, path: Path, has_budget: bool) -> None:
        self.file, self.path, self.has_budget = file, path, has_budget
        self.files = RunFiles(path.parent, _sheet_names(file))
        self.faults: list[str] = []
        self.labels = [entry.label or entry.name for entry in file.algorithms]
        self.found: dict[str, tuple[int, str, CodeSnapshot | None]] = {}
        """Maps each label to (index in the file's algorithms, algorithm's name, user's code). The
        code is None unless the algorithm is a user's function."""

    def cases(self) -> tuple[CasePlan, ...]:
        """Return the study's cases. Errors are not raised: their messages are added to `faults`."""
        for index, entry in enumerate(self.file.algorithms):
            with self._at("algorithms", index):
                self.found[self.labels[index]] = index, *self._algorithm(entry)
                if self.labels[index] in self.labels[:index]:
                    raise InputError(f"'{self.labels[index]}' is listed twice; give each a label")
        cases: list[CasePlan] = []
        for index, scenario in enumerate(self.file.scenarios):
            with self._at("scenarios", index):
                own = list(self._cases_of(scenario))
                if max(Counter((c.scenario, c.objectives) for c in cases + own).values()) > 1:
                    raise InputError(f"'{own[0].scenario}' is listed twice; give each a label")
                cases += own
        used = {label for each in self.file.scenarios for label in each.algorithms or self.labels}
        if not self.faults:
            for label in (label for label in self.labels if label not in used):
                with self._at("algorithms", self.labels.index(label)):
                    raise InputError(f"no scenario lists '{label}' among its algorithms")
        return tuple(cases)

    @contextmanager
    def _at(self, table: str, index: int) -> Iterator[None]:
        """Catch an InputError in the `with` block, and add its message to `faults`.

        The message names the item at `index` of `table`, which is "scenarios" or "algorithms".
        """
        try:
            yield
        except InputError as error:
            self.faults.append(f"{self.path}, {table} entry {index + 1}: {error}")

    def _algorithm(self, entry: AlgorithmEntry) -> tuple[str, CodeSnapshot | None]:
        """Check that an algorithm loads, and return its name and the user's code, if any."""
        if entry.runs:
            return entry.name, None
        origin, colon, name = entry.name.rpartition(":")
        code = CodeSnapshot.of(origin, self.path.parent) if colon else None
        with imported(name, code) as algorithm:
            return (name if code else algorithm.name), code

    def _scenario(self, entry: ScenarioEntry) -> Scenario:
        """Load the scenario of an entry. Relative paths start from the study file's folder."""
        beside = self.path.parent / entry.name
        is_name = not (beside.exists() or beside.suffix) or entry.name in bundled_names()
        demand = entry.demand
        if isinstance(demand, str) and (self.path.parent / demand).is_file():
            demand = self.path.parent / demand
        return load(
            entry.name if is_name else beside,
            demand=demand,
            losses=self.path.parent / entry.losses if entry.losses else None,
            options=_dotted(entry.options),
        )

    def _cases_of(self, entry: ScenarioEntry) -> Iterator[CasePlan]:
        """Yield a case for each objective, or front, that the study asks for on this scenario."""
        for label in entry.algorithms or ():
            if label not in self.labels:
                raise InputError(unknown("algorithm label", label, self.labels))
        scenario = self._scenario(entry)
        extension = CodeSnapshot.of(entry.extend, self.path.parent) if entry.extend else None
        stated = compiled(scenario, extension, entry.objectives, entry.caps)
        data = _scenario_job(entry, scenario, extension, stated)
        evaluations = entry.evaluations or self.file.evaluations
        name = entry.label or scenario.name
        for goal in entry.objective or self.file.objective:
            problem = offering(stated, goal)
            objectives = _objectives(problem, goal)
            objective = objectives[0].name if len(objectives) == 1 else None
            runs, outside = {}, {}
            labels = tuple(filter(self.found.__contains__, entry.algorithms or self.labels))
            for label in labels:
                with self._at("algorithms", index := self.found[label][0]):
                    if files := self.file.algorithms[index].runs:
                        wanted = {"scenario": name, "objective": goal, "algorithm": label}
                        tables = self.files.choose(files, wanted)
                        outside[label] = ImportedRuns.of(tables, problem, objectives)
                    else:
                        runs[label] = self._run(data, problem, label, objective, evaluations)
            # If nothing sets a budget and nothing is run here, the imported runs give their own.
            is_open = not (runs or self.has_budget or entry.evaluations)
            budget = max((each.stated_budget or 0 for each in outside.values()), default=0)
            yield CasePlan(
                scenario=name,
                problem=problem,
                objectives=objectives,
                evaluations=budget if is_open and budget else evaluations,
                seeds=tuple(entry.seeds or self.file.seeds),
                baseline=_baseline(data, self.file.baseline, objective),
                algorithms=runs,
                imported=outside,
                labels=labels,
            )

    def _run(
        self, data: Job, problem: Problem, label: str, objective: str | None, evaluations: int
    ) -> Job:
        """Return the job of one algorithm, with a placeholder seed of 0.

        `data` holds the part of the job that describes the scenario.
        """
        index, name, code = self.found[label]
        entry = self.file.algorithms[index]
        arguments = entry.model_dump(mode="json", exclude={"name", "label", "runs"})
        arguments |= {"objective": objective, "evaluations": evaluations}
        if objective is not None:
            arguments["sweep"] = None  # The entry's sweep applies only to its fronts.
        with imported(name, code) as algorithm:
            settings = resolve(problem, algorithm, **arguments)
        values = settings.to_dict()
        for key, value in settings.parameters.items():
            if not isinstance(value, bool | int | float | str | None):
                # An object's repr may contain its memory address, which differs between runs. A
                # default value is covered by the hash of the code.
                given = {k.replace("-", "_"): v for k, v in arguments["parameters"].items()}
                values["parameters"][key] = given.get(key, "default")
        identity = {"algorithm": name, "code": code and code.fingerprint(), "settings": values}
        request = {"algorithm": name, "code": code and asdict(code), "arguments": arguments}
        return Job({**data.identity, **identity}, {**data.request, **request}, seed=0)


def _sheet_names(file: StudyFile) -> dict[str, set[str]]:
    """Return the names by which a sheet of imported runs can say which runs it holds.

    The result maps "scenario", "objective" and "algorithm" each to a set of names. The scenarios
    include the bundled systems that are not in the study, so that a sheet named after one of them
    is used for no case.
    """
    outside = set(bundled_names()) - {Path(each.name).stem for each in file.scenarios}
    outside -= {each.name.partition(":")[0] for each in file.scenarios}
    return {
        "scenario": outside | {each.label or Path(each.name).stem for each in file.scenarios},
        "objective": {goal for each in file.scenarios for goal in each.objective or file.objective},
        "algorithm": {each.label or each.name for each in file.algorithms if each.runs},
    }


def _scenario_job(
    entry: ScenarioEntry, scenario: Scenario, extension: CodeSnapshot | None, problem: Problem
) -> Job:
    """Return a partial job that describes only the problem.

    The jobs of the problem's baseline and runs are made by adding their settings to it.
    """
    names = [objective.name for objective in problem.objectives]
    # The scenario's fingerprint ignores the order of its pollutants, so the order is added here.
    is_chosen = entry.objectives or entry.caps or len(names) > 2
    choice = {"choice": {"objectives": names, "caps": entry.caps}} if is_chosen else {}
    # Another version of an outside component may have other equations.
    versions = {each.requirement: each.version for each in outside_components(scenario)}
    return Job(
        {"data": scenario.fingerprint(), "extension": extension and extension.fingerprint()}
        | choice
        | ({"components": versions} if versions else {}),
        {
            **choice,
            "scenario": portable_data(scenario),
            "extension": extension and asdict(extension),
        },
    )


def _objectives(problem: Problem, goal: str) -> tuple[Objective, ...]:
    """Return the objectives that `goal` asks for: all for "front", and otherwise the named one."""
    names = [objective.name for objective in problem.objectives]
    if goal not in (FRONT, *names):
        raise InputError(f"{problem.name}: {unknown('objective', goal, [*names, FRONT])}")
    if goal == FRONT:
        check_objectives(problem)
    return tuple(each for each in problem.objectives if goal in (FRONT, each.name))


def _baseline(data: Job, entry: BaselineEntry, objective: str | None) -> Job:
    """Return the job that computes the baseline of the scenario in `data`."""
    unused = {"points"} if objective else set()
    settings = entry.model_dump(exclude=unused) | {"objective": objective}
    return Job({**data.identity, "settings": settings}, {**data.request, "arguments": settings})


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables into dotted keys. TOML reads `G1.p_max = 100` as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + key
        flat |= _dotted(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat
