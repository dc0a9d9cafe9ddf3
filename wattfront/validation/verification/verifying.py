"""Verify metaheuristics: run them, prove the baseline, and compare the results."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wattfront.baselines import Front, Status
from wattfront.baselines.fronts.tracing import MOST_POINTS, check_objectives, prepare_front
from wattfront.baselines.options import check_limits, ipopt_path
from wattfront.baselines.solving import INTERRUPTED
from wattfront.compiler import Point, Problem, Source
from wattfront.compiler.choice import Caps, Names, chosen_problem
from wattfront.errors import DefectError, InputError, WattfrontWarning
from wattfront.metaheuristics import Algorithm, AlgorithmLike, Run, find_algorithm, resolve
from wattfront.metaheuristics.settings import whole_number
from wattfront.validation.verification.baseline import baseline_of, why_infeasible
from wattfront.validation.verification.defects import find_defects
from wattfront.validation.verification.highlights import Highlights
from wattfront.validation.verification.results import Assessment, Verification, VerifiedRun
from wattfront.validation.verification.scoring import Score, Scorer, values_of
from wattfront.validation.verification.searching import BASELINE, run_all, share_options

_SECONDS_AFTER_INTERRUPT = 2.0


def verify(
    source: Source,
    algorithms: AlgorithmLike | Iterable[AlgorithmLike] = "nsga2",
    *,
    objective: str | None = None,
    objectives: Names = None,
    caps: Caps = None,
    seed: int = 0,
    evaluations: int | None = None,
    population: int | None = None,
    preset: str | None = None,
    parameters: Mapping[str, object] | None = None,
    sweep: str | None = None,
    static_penalty: float | None = None,
    points: int = 50,
    gap: float = 1e-5,
    time_limit: float | None = 60.0,
    smooth: bool = False,
    ipopt: str | Path | None = None,
    workers: int | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Verification:
    """Run each algorithm once, and compare it with the proven baseline of the same model.

    An infeasible problem raises no error: the status says so, and the baseline's message says why.
    After Ctrl-C the result has the runs made so far, and its bounds are still valid. If a point of
    a run or of the baseline beats a proven bound, a warning is given and `defective` is true.

    Args:
        source: A scenario, its name or path, or a Pyomo model.
        algorithms: One algorithm or several, each in a form that `run` accepts.
        objective: The name of one objective whose optimum is sought instead of the front.
        objectives: The names of the front's objectives, in order; by default all of the model's.
        caps: Limits on objectives, by name, that every point must meet.
        seed: The random seed of the runs and of any Monte Carlo check, such as that of wind.
        evaluations: The budget of each run.
        population: The population size of each run.
        preset: A paper's settings, for the algorithms that have them.
        parameters: Parameter values by name, each given to the algorithms that have it. A name
            of the form `ALGORITHM.NAME` applies to that algorithm alone.
        sweep: The kind of sweep with which single-objective algorithms build their fronts.
        static_penalty: The weight of a static penalty, which replaces the repair in every run.
        points: The number of caps, and so the most points, for the baseline's front.
        gap: The relative distance between each baseline point and its bound at which to stop.
        time_limit: The seconds allowed for the baseline, or None for no limit. The runs are
            limited only by their budgets.
        smooth: Compare with local solutions and smooth bounds, with no global search.
        ipopt: An Ipopt executable, or "idaes", to use in place of the built-in one.
        workers: The most processes for the baseline; by default one for each core.
        progress: Called with the name of a stage, how much of it is done, and its total.
    """
    # The baseline is computed last, but its arguments are checked before any work is done.
    seconds, ipopt = check_limits(gap, time_limit), ipopt_path(ipopt)
    points = whole_number("points", points, 1, MOST_POINTS)
    workers = None if workers is None else whole_number("workers", workers, 1)
    seed = whole_number("seed", seed, 0)
    found = _find_algorithms(algorithms)
    problem = chosen_problem(source, objectives, caps, objective)
    if objective is None:
        check_objectives(problem)
    options = share_options(found, preset, parameters or {}, sweep)
    for algorithm, own in zip(found, options, strict=True):
        own.update(objective=objective, evaluations=evaluations, population=population)
        own.update(static_penalty=static_penalty)
        resolve(problem, algorithm, **own)

    if objective is None:
        prepare_front(problem, points, smooth=smooth, workers=workers)
    wanted = tuple(each for each in problem.objectives if objective in (None, each.name))
    runs: dict[str, Run] = {}
    stopped, defect = False, ""
    try:
        if (reason := why_infeasible(problem, time_limit)) is not None:
            baseline = Front(problem.name, wanted, Status.INFEASIBLE, message=reason)
        else:
            # Runs go first: a fault in a user's algorithm shows at once, and Ctrl-C during the
            # long proof still leaves a whole comparison.
            report = progress or (lambda stage, done, total: None)
            runs, stopped = run_all(problem, found, options, seed, report)
            baseline = baseline_of(
                problem,
                objective,
                points=points,
                gap=gap,
                time_limit=min(seconds, _SECONDS_AFTER_INTERRUPT) if stopped else time_limit,
                smooth=smooth,
                ipopt=ipopt,
                workers=1 if stopped else workers,
                progress=partial(report, BASELINE),
            )
    except DefectError as error:
        defect = str(error)
        baseline = Front(problem.name, wanted, Status.LOCAL, message=f"DEFECT: {defect}")
    if stopped and baseline.message and baseline.status != Status.INFEASIBLE and not defect:
        baseline = replace(baseline, interrupted=True, message=INTERRUPTED)
    result = replace(
        _compare(problem, baseline, runs, seed),
        interrupted=stopped or baseline.interrupted,
        baseline_defect=defect,
    )
    for text in _defect_warnings(result):
        warnings.warn(text, WattfrontWarning, stacklevel=3)
    return result


def _find_algorithms(algorithms: AlgorithmLike | Iterable[AlgorithmLike]) -> list[Algorithm]:
    """Look up one algorithm or several. Raise InputError if there is none."""
    many = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
    chosen: Any = algorithms if many else [algorithms]
    if not (found := list(map(find_algorithm, chosen))):
        raise InputError("there is no algorithm to verify")
    return found


def _defect_warnings(result: Verification) -> Iterator[str]:
    """Yield a warning for the baseline, and for each run, that contradicts a proven bound."""
    if result.baseline_defect:
        yield f"DEFECT in the baseline: {result.baseline_defect}"
    for run in result.runs:
        if run.defects:
            yield f"DEFECT in {run.label} or in the bound: {run.defects[0].message}"


def _compare(problem: Problem, baseline: Front, runs: Mapping[str, Run], seed: int) -> Verification:
    """Score the baseline and each run, and look for defects."""
    objectives = baseline.objectives
    if baseline.status == Status.INFEASIBLE:
        # A run that has a point stays: it refutes the proof, and is reported as a defect.
        runs = {label: run for label, run in runs.items() if run.points}
    values = {label: values_of(run.points, objectives) for label, run in runs.items()}
    scorer = Scorer.of(baseline, *values.values())

    def assess(label: str, points: Sequence[Point], score: Score) -> Assessment:
        details = [point.details for point in points]
        special = problem.metadata.special.items()
        checks = {key: each.cross_check(details, seed) for key, each in special}
        return Assessment(
            label=label,
            objectives=objectives,
            points=tuple(points),
            score=score,
            highlights=Highlights.of(points, objectives),
            cross_checks={key: found for key, found in checks.items() if found},
        )

    return Verification(
        baseline=baseline,
        baseline_assessment=assess(BASELINE, baseline.points, scorer.baseline_score()),
        runs=tuple(
            VerifiedRun(
                **vars(assess(label, run.points, scorer.score(values[label]))),
                run=run,
                defects=find_defects(problem, baseline, run.points),
            )
            for label, run in runs.items()
        ),
        scale=scorer.scale,
    )
