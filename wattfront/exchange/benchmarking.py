"""`benchmark`, which offers a problem to any Python optimiser as a plain function with bounds."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import moocore
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler import Evaluator, Point, Problem, Source
from wattfront.compiler.choice import chosen_problem, objective_names
from wattfront.compiler.problem import points_of
from wattfront.errors import DefectError, InputError
from wattfront.exchange.controls import Controls
from wattfront.exchange.headings import headings
from wattfront.repair import search_space
from wattfront.scenarios.exporting import write_files
from wattfront.tables.writing import csv_file_text


class _Evaluated(NamedTuple):
    """A batch of points: all their variables, their objectives, and violations (0 if feasible)."""

    x: Floats
    objectives: Floats
    violation: Floats

    def take(self, chosen: Any) -> "_Evaluated":
        return _Evaluated(*(part[chosen] for part in self))


class _Record:
    """The evaluations of one run, and its best points."""

    def __init__(self) -> None:
        self.objectives, self.violations = array("d"), array("d")
        self.kept: _Evaluated | None = None
        """The feasible points that no other dominates, or else the least violating point."""

    def add(self, batch: _Evaluated) -> None:
        self.objectives.frombytes(batch.objectives.tobytes())
        self.violations.frombytes(batch.violation.tobytes())
        if self.kept is not None:
            batch = _Evaluated(*map(np.concatenate, zip(self.kept, batch, strict=True)))
        chosen = np.flatnonzero(batch.violation == 0)
        if not len(chosen):
            chosen = np.array([batch.violation.argmin()])
        elif batch.objectives.shape[1] == 1:
            chosen = chosen[batch.objectives[chosen].argmin(axis=0)]
        else:
            chosen = chosen[moocore.is_nondominated(batch.objectives[chosen])]
        self.kept = batch.take(chosen)


class Benchmark:
    """A problem as a function to minimise, which counts and records its evaluations.

    `wattfront.benchmark` makes one. Call it with one point to get one number, or with a point in
    each column, as scipy's `vectorized=True` does, to get a number for each. With several
    objectives, each point gets a value for each. A maximised objective is negated.
    """

    def __init__(self, problem: Problem, *, repair: bool, penalty: float, seed: int) -> None:
        self._problem, self._penalty, self._structure = problem, penalty, problem.structure
        self._evaluator = problem.evaluator
        self._space = space = search_space(problem) if repair else None
        if space:
            self._columns, lower, upper = space.columns, space.lower, space.upper
            self._rng = np.random.default_rng(seed)
            # One order for all points makes the value depend on the point alone.
            self._order = self._rng.random(len(lower))
        else:
            # Several optimisers refuse a variable whose bounds are equal, so it is left out.
            self._free = free = self._controls.lower < self._controls.upper
            self._columns = self._controls.columns[free]
            lower, upper = self._controls.lower[free], self._controls.upper[free]
        self.lower: Floats = lower.copy()
        """The lower bound of each variable."""
        self.upper: Floats = upper.copy()
        """The upper bound of each variable."""
        self._runs = [_Record()]

    def __repr__(self) -> str:
        size = f"{len(self.lower)} variables, {self.evaluations} evaluations"
        return f"<Benchmark of {self._problem.name}: {size}>"

    def __deepcopy__(self, memo: object) -> "Benchmark":
        return self  # An optimiser that copies its objective must still be counted.

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "a benchmark cannot count evaluations in another process; evaluate a batch in one "
            "call (vectorized=True), or make a benchmark in each process"
        )

    @cached_property
    def _controls(self) -> Controls:
        return Controls(self._problem)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The lower and upper bound of each variable, as scipy takes them."""
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def x0(self) -> Floats:
        """A starting point: the middle of the bounds, or the value nearest 0 if one is infinite."""
        with np.errstate(invalid="ignore"):
            middle = (self.lower + self.upper) / 2
        return np.where(np.isfinite(middle), middle, np.clip(0.0, self.lower, self.upper))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The heading of each variable, as an audit reads it."""
        return headings(self._problem, self._columns)

    @property
    def integer(self) -> np.ndarray:
        """True for each variable that is rounded to a whole number."""
        return self._structure.integer[self._columns]

    def __call__(self, x: ArrayLike) -> Any:
        values = self.batch(self._as_rows(x))
        if np.ndim(x) > 1:
            return values.T
        return float(values[0]) if values.ndim == 1 else values[0]

    def batch(self, points: ArrayLike) -> Floats:
        """Return the value of each point, given a point in each row."""
        rows = _numbers(points)
        if rows.ndim != 2 or rows.shape[1] != len(self.lower) or not len(rows):
            raise InputError(
                f"batch takes a point of {len(self.lower)} variables in each row, "
                f"but the array has the shape {rows.shape}"
            )
        batch = self._evaluate(rows)
        self._runs[-1].add(batch)
        values = batch.objectives
        if self._penalty:
            values = values + self._penalty * batch.violation[:, None]
        return values[:, 0].copy() if values.shape[1] == 1 else values.copy()

    def _as_rows(self, x: ArrayLike) -> Floats:
        """Return one point, or a point in each column, as an array with a point in each row."""
        points = _numbers(x)
        if points.ndim not in (1, 2) or len(points) != len(self.lower):
            raise InputError(
                f"{self._problem.name} has {len(self.lower)} variables, but the array has the "
                f"shape {points.shape}; give one point or a point in each column, or else call "
                "batch with a point in each row"
            )
        return np.atleast_2d(points.T)

    def _evaluate(self, rows: Floats) -> _Evaluated:
        """Evaluate points without recording them. An undefined point gets infinite values."""
        if self._space:
            # All variables share a mismatch first. If they always took it in the same order, the
            # first few would stay at their limits, and trap an optimiser even on a convex problem.
            ranges = np.tile(self._space.upper - self._space.lower, (len(rows), 1))
            near = self._space.project(rows, ranges, rows)
            order = np.broadcast_to(self._order, rows.shape)
            x, objectives, violation = self._space.repair(near, self._rng, order)
        else:
            s, x = self._structure, self._complete(rows)
            with np.errstate(all="ignore"):
                values = self._evaluator.values(x)
                excess = np.c_[self._evaluator.residuals(values), abs(x - x.clip(s.lower, s.upper))]
            objectives = values[:, : s.objectives]
            violation = np.where(
                excess.max(axis=1) <= tolerances.FEASIBILITY, 0, excess.sum(axis=1)
            )
        undefined = ~np.isfinite(objectives.sum(axis=1) + violation + rows.sum(axis=1))
        objectives[undefined] = violation[undefined] = np.inf
        return _Evaluated(x, objectives, violation)

    def _complete(self, rows: Floats) -> Floats:
        """Return all the model's variables for each point in `rows`, without any repair."""
        controls = np.tile(self._controls.lower, (len(rows), 1))
        controls[:, self._free] = rows
        with np.errstate(all="ignore"):
            return self._controls.complete(controls)

    @property
    def constraints(self) -> list[NonlinearConstraint]:
        """The constraints g <= 0 and h = 0 for scipy, whose calls are not counted.

        The list is empty with the repair, which meets the constraints itself.
        """
        if self._space:
            return []
        kinds = (self._controls.inequalities, -np.inf), (self._controls.equalities, 0.0)
        return [
            NonlinearConstraint(self._function([Evaluator(each.rows) for each in own]), lower, 0.0)
            for own, lower in kinds
            if own
        ]

    def _function(self, evaluators: list[Evaluator]) -> Any:
        """Return a function of a point that gives the values of the rows of all `evaluators`.

        Given a point in each column, as scipy passes a batch, it gives a column for each point.
        """

        def rows(x: ArrayLike) -> Floats:
            full = self._complete(self._as_rows(x))
            values = np.hstack([each.values(full) for each in evaluators])
            return values.T if np.ndim(x) > 1 else values[0]

        return rows

    @property
    def evaluations(self) -> int:
        """The number of points that the current run has evaluated."""
        return len(self._runs[-1].violations)

    @property
    def values(self) -> Floats:
        """The objectives at each evaluation of the current run, in shape (evaluations, objectives).

        These include no penalty, and a profit is positive.
        """
        signs = [objective.sign for objective in self._problem.objectives]
        return np.array(self._runs[-1].objectives).reshape(-1, len(signs)) * signs

    @property
    def violations(self) -> Floats:
        """The sum of the violations at each evaluation of the current run, or 0 if feasible."""
        return np.array(self._runs[-1].violations)

    @property
    def history(self) -> Floats:
        """The best feasible value so far of each objective, after each evaluation of the run.

        The array has the shape (evaluations, objectives). It is NaN until a point is feasible.
        """
        signs = [objective.sign for objective in self._problem.objectives]
        feasible = np.where(self.violations[:, None] == 0, self.values * signs, np.nan)
        return np.fmin.accumulate(feasible, axis=0) * signs

    @property
    def points(self) -> tuple[Point, ...]:
        """The current run's feasible points that no other dominates, evaluated again by Pyomo.

        If none was feasible, it holds the point of least violation, whose `feasible` is false.
        """
        return self._checked(self._runs[-1])

    @property
    def best(self) -> Point:
        """The first of `points`, which is the one with the best first objective."""
        if not self.evaluations:
            raise InputError("this run has no best point, since it has evaluated none")
        return self.points[0]

    def _checked(self, run: _Record) -> tuple[Point, ...]:
        """Return the best points of a run. Raises DefectError if Pyomo disagrees about one."""
        if run.kept is None:
            return ()
        self._problem.refresh()
        if self._problem.structure is not self._structure:
            raise InputError("the model has changed since this benchmark was made; make a new one")
        kept = run.kept.take(run.kept.objectives[:, 0].argsort())
        points, close = points_of(self._problem, kept.x), tolerances.OBJECTIVE_ROUNDING
        for point, values, violation in zip(points, kept.objectives, kept.violation, strict=True):
            own = [each.sign * point.objectives[each.name] for each in self._problem.objectives]
            if not violation and not (point.feasible and np.allclose(own, values, close, close)):
                raise DefectError(
                    f"{self._problem.name}: a point was recorded as feasible with the objectives "
                    f"{values}, but Pyomo gives {own} and a violation of {point.max_violation:g}"
                )
        return tuple(points)

    def new_run(self) -> None:
        """Start the next run, with no evaluations. The earlier runs are kept for `write_runs`."""
        if self.evaluations:
            self._runs.append(_Record())

    def write_runs(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the best points of all runs as a CSV file for a study, and return its path.

        The points are written as they were evaluated, after any repair. With one objective, each
        earlier improvement gets a row too, so that the study can draw the convergence. Unless
        `overwrite` is set, a file with other content is not replaced.
        """
        if Path(path).suffix.lower() != ".csv":
            raise InputError(f"{path}: give a file that ends in .csv")
        rows = [
            [number, *row] for number, run in enumerate(self._runs, 1) for row in self._rows(run)
        ]
        if not rows:
            raise InputError(f"{path}: there is no run to write, since no point was evaluated")
        names = [each.name for each in self._problem.objectives]
        controls = headings(self._problem, self._controls.columns)
        text = csv_file_text([["run", "evaluations", *names, *controls], *rows])
        return write_files({Path(path): text.encode()}, overwrite=overwrite)[0]

    def _rows(self, run: _Record) -> Iterator[list[Any]]:
        """Yield the CSV rows of one run, each with a count of evaluations, objectives and controls.

        With one objective, each improvement comes first, with blank controls. The run's best points
        follow.
        """
        objectives, columns = self._problem.objectives, self._controls.columns
        if len(objectives) == 1:
            values = np.where(np.array(run.violations) == 0, run.objectives, np.inf)[:-1]
            before = np.minimum.accumulate(np.r_[np.inf, values])[:-1]
            for index in np.flatnonzero(values < before).tolist():
                yield [index + 1, objectives[0].sign * float(values[index]), *[""] * len(columns)]
        for point in self._checked(run):
            totals = (point.objectives[each.name] for each in objectives)
            yield [len(run.violations), *totals, *point.vector[columns].tolist()]


def _numbers(points: ArrayLike) -> Floats:
    try:
        return np.array(points, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a point must be an array of numbers: {error}") from None


def benchmark(
    scenario: Source,
    objective: str | None = None,
    *,
    objectives: str | Iterable[str] | None = None,
    caps: Mapping[str, float] | None = None,
    repair: bool = True,
    penalty: float = 1e6,
    seed: int = 0,
) -> Benchmark:
    """Return a problem as a function with bounds, for any optimiser to minimise.

    Args:
        scenario: A scenario, its name or path, or a Pyomo model.
        objective: The name of the objective; by default the model's first active one.
        objectives: The names of several objectives, for a function that returns a value for each.
        caps: Limits on objectives, by name, which become constraints.
        repair: Whether each point is first made feasible by wattfront's repair.
        penalty: What is added to the value for each unit, such as a MW, of remaining violation.
        seed: The random seed of the repair. All variables first share a mismatch, such as unmet
            demand. The seed fixes the order in which they then take up what remains of it.
    """
    if not 0 <= penalty < math.inf:
        raise InputError(f"the penalty must be zero or a positive number, not {penalty}")
    if seed < 0:
        raise InputError(f"the seed must be zero or a positive whole number, not {seed}")
    problem = chosen_problem(scenario, objectives, caps, objective)
    if not objective_names(objectives):
        problem = chosen_problem(
            problem, [problem.objectives[problem.objective_index(objective)].name]
        )
    return Benchmark(problem, repair=repair, penalty=penalty, seed=seed)
