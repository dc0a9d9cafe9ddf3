"""Run one algorithm on one problem, and check what it returns."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler import TOLERANCE, Point, Problem, Source
from wattfront.compiler.choice import Caps, Names, chosen_problem
from wattfront.compiler.problem import points_of
from wattfront.errors import WattfrontWarning
from wattfront.metaheuristics.loading import AlgorithmLike, find_algorithm
from wattfront.metaheuristics.population import front_rows
from wattfront.metaheuristics.results import Run, Snapshot
from wattfront.metaheuristics.search import Search, WeightedGoal
from wattfront.metaheuristics.settings import Settings, resolve, whole_number
from wattfront.metaheuristics.static_penalty import (
    EndedInfeasibleWarning,
    StaticPenalty,
    violations_of,
)
from wattfront.metaheuristics.sweeps import sweep as run_sweep
from wattfront.repair import search_space

Progress = Callable[[int, int], object]

_SNAPSHOTS, _SNAPSHOTS_OF_FRONTS = 60, 20
"""About how many snapshots a run's history has, for one objective and for a front."""


def run(
    source: Source,
    algorithm: AlgorithmLike = "nsga2",
    *,
    objective: str | None = None,
    objectives: Names = None,
    caps: Caps = None,
    evaluations: int | None = None,
    population: int | None = None,
    seed: int = 0,
    preset: str | None = None,
    parameters: Mapping[str, object] | None = None,
    sweep: str | None = None,
    static_penalty: float | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a metaheuristic once, and return its feasible non-dominated points.

    Args:
        source: a scenario, its name or path, a Pyomo model, or a compiled problem.
        algorithm: a key of `ALGORITHMS`, `module:name`, `file.py:name`, or a function of a
            `Search`.
        objective: the name of a single objective to optimise. By default the result is a front.
        objectives: the names of the front's objectives, in order; by default all of the model's.
        caps: limits on objectives, by name, that every point must meet.
        evaluations: the budget for the whole run; by default the preset's, or 50,000.
        population: the population size; by default the preset's, or the algorithm's own.
        seed: the random seed. The same seed gives the same result.
        preset: the name of a paper's settings. The other arguments override it.
        parameters: the algorithm's parameters, as values or text. A sweep also takes `points`.
        sweep: a key of `SWEEPS`, to build the front from several runs with one goal each.
        static_penalty: a weight. If it is given, candidates are not repaired, and the weight times
            the sum of their violations is added to each objective. Only feasible points are
            returned, and a warning says so if the best penalised candidate is infeasible.
        progress: called with the evaluations used and the budget.
    """
    found = find_algorithm(algorithm)
    problem = chosen_problem(source, objectives, caps, objective)
    seed = whole_number("seed", seed, 0)
    settings = resolve(
        problem,
        found,
        objective=objective,
        evaluations=evaluations,
        population=population,
        preset=preset,
        parameters=parameters,
        sweep=sweep,
        static_penalty=static_penalty,
    )
    monitor = _Monitor(problem, settings, seed, progress)
    function: Callable[[Search], object] = partial(found.function, **settings.parameters)
    if settings.sweep and settings.sweep_points:
        function = partial(
            run_sweep, algorithm=function, kind=settings.sweep, points=settings.sweep_points
        )
    monitor.search.perform(function)
    points, history = monitor.finish(found.name)
    outcome = monitor.penalty.outcome() if monitor.penalty else None
    if outcome and (text := outcome.explanation(monitor.search.used)):
        warnings.warn(
            f"{found.name} ended infeasible. {text}", EndedInfeasibleWarning, stacklevel=2
        )
    return Run(
        scenario=problem.name,
        algorithm=found.name,
        seed=seed,
        settings=settings,
        objectives=monitor.objectives,
        evaluations=monitor.search.used,
        points=points,
        history=history,
        penalty_outcome=outcome,
    )


def _distinct_front(values: Floats) -> list[int]:
    """Return the indices of the non-dominated rows, sorted by the first objective.

    A row that differs from the one before it only by rounding error is left out.
    """
    rows: list[int] = []
    for row in front_rows(values):
        last = values[rows[-1]] if rows else np.nan
        if not (np.abs(values[row] - last) <= tolerances.SAME_POINT * np.abs(last)).all():
            rows.append(row)
    return rows


class _Monitor:
    """Creates the search of a run, reports its progress and records its history.

    The monitor does not trust the algorithm's objective values. It takes only the search vectors,
    and evaluates them itself.
    """

    def __init__(
        self, problem: Problem, settings: Settings, seed: int, progress: Progress | None
    ) -> None:
        self.problem, self.progress, self.evaluator = problem, progress, problem.evaluator
        wanted = [settings.objective in (None, each.name) for each in problem.objectives]
        self.columns = np.flatnonzero(wanted)
        self.objectives = tuple(problem.objectives[column] for column in self.columns)
        self.signs = np.array([objective.sign for objective in self.objectives], dtype=float)
        weight = settings.static_penalty
        self.penalty = StaticPenalty(problem, weight, int(self.columns[0])) if weight else None
        self.search = Search(
            problem,
            np.random.default_rng(seed),
            settings.evaluations,
            settings.population,
            goal=None if all(wanted) else WeightedGoal(tuple(map(float, wanted))),
            on_spend=self.observe,
            penalty=self.penalty,
        )
        self.history: list[Snapshot] = []
        self.due = 0.0

    def observe(self, _spent: int) -> None:
        """Report progress, and take a snapshot if one is due.

        Snapshots are more frequent early in the run, when the result changes fastest.
        """
        search = self.search
        if self.progress is not None:
            self.progress(search.used, search.budget)
        if search.elapsed >= self.due and search.remaining:
            count = _SNAPSHOTS if len(self.objectives) == 1 else _SNAPSHOTS_OF_FRONTS
            self.due = (np.floor(np.sqrt(search.elapsed) * count + 1) / count) ** 2
            _, values = self._front()
            if len(values):
                self.history.append(self._snapshot(values))

    def finish(self, algorithm: str) -> tuple[tuple[Point, ...], tuple[Snapshot, ...]]:
        """Return the run's final non-dominated points, checked by Pyomo, and its history.

        Both tuples are empty if no point is feasible. `algorithm` is the name to use in a warning.
        """
        search = self.search
        if self.progress is not None:
            self.progress(search.budget, search.budget)
        vectors, _ = self._front()
        feasible = [point for point in points_of(self.problem, vectors) if point.feasible]
        if not feasible:
            if len(search.best) or not search.used:
                cause = (
                    "evaluated feasible points but reported none: report the repaired vectors"
                    if search.used
                    else "ended without evaluating anything"
                )
                warnings.warn(f"algorithm '{algorithm}' {cause}", WattfrontWarning, stacklevel=4)
            return (), ()
        names = [objective.name for objective in self.objectives]
        values = self.signs * [[point.objectives[name] for name in names] for point in feasible]
        rows = _distinct_front(values)
        earlier = [each for each in self.history if each.evaluations < search.used]
        return tuple(feasible[row] for row in rows), (*earlier, self._snapshot(values[rows]))

    def _front(self) -> tuple[Floats, Floats]:
        """Return the feasible non-dominated points of the algorithm's current answer.

        The result is two arrays with a row for each point: the values of all the model's variables,
        and the objectives, negated if they are maximised.
        """
        with np.errstate(all="ignore"):
            x = search_space(self.problem).expand(self.search.answer())
            values = self.evaluator.values(x)
            errors = violations_of(self.evaluator, x, values)
        feasible = (errors <= TOLERANCE).all(axis=1)
        x, values = x[feasible], values[feasible][:, self.columns]
        rows = front_rows(values)
        return x[rows], values[rows]

    def _snapshot(self, minimised: Floats) -> Snapshot:
        return Snapshot(self.search.used, tuple(map(tuple, (minimised * self.signs).tolist())))
