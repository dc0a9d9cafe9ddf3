"""Check the points of imported runs, and turn each run into a record like that of a stored run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront._text import counted
from wattfront.auditing.batch_check import check_batch
from wattfront.auditing.claims import Key
from wattfront.auditing.quantities import Quantities
from wattfront.baselines import Front, Status
from wattfront.compiler import Objective, Problem
from wattfront.compiler.problem import totals_of
from wattfront.errors import InputError
from wattfront.studies.importing.columns import PrintedRows, interpret
from wattfront.studies.importing.files import RunTable
from wattfront.validation.indicators import nondominated

_BATCH = 2000
"""The number of points that Pyomo evaluates together."""


class _Rows(NamedTuple):
    """The checked rows of all of an algorithm's tables. Objectives are minimised here."""

    run: Ints
    evaluations: Floats
    seconds: Floats
    table: Ints
    """The index of the table in which each row stands."""
    number: Ints
    """The number of each row in its file."""
    has_dispatch: Mask
    counts: Mask
    """Whether the row can be scored: it has a feasible dispatch, or it has no dispatch but states
    its objective values."""
    rounded: Mask
    """Whether rounding may let the row seem to beat a bound. That is so if its dispatch is not
    feasible exactly as printed or, without a dispatch, if its objective values are rounded."""
    x: Floats
    values: Floats
    low: Floats
    high: Floats
    """`low` and `high` bound the objectives over all exact values that round to the row's
    numbers."""


@dataclass(frozen=True, eq=False)
class ImportedRuns:
    """The runs of one algorithm in one case, as read from files and checked against the model."""

    problem: Problem
    objectives: tuple[Objective, ...]
    sources: tuple[str, ...]
    """The name of each table's file, with its sheet if it has one."""
    rows: _Rows
    remarks: tuple[str, ...]
    misreported: dict[int, str]
    """Maps a run's number to a message about its first stated value, such as a cost, that disagrees
    with the dispatch. Runs without such a value are left out."""

    @classmethod
    def of(
        cls, tables: Sequence[RunTable], problem: Problem, objectives: tuple[Objective, ...]
    ) -> Self:
        """Check the rows of some tables. Raises InputError if one of them cannot be understood."""
        quantities, parts = problem.derived(Quantities), []
        remarks: list[str] = []
        sources = tuple(Path(table.source).name for table in tables)
        misreported: dict[int, str] = {}
        for index, table in enumerate(tables):
            printed = interpret(table, quantities)
            rows, wrong, undetermined = _checked(printed, index, quantities, objectives)
            parts.append(rows)
            for row, text in wrong.items():
                place = f"{sources[index]}, row {rows.number[row]}"
                misreported.setdefault(int(rows.run[row]), f"{place} {text}")
            remarks += _on_table(printed, quantities, sources[index], undetermined)
        rows = _Rows(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]
        if (bare := rows.counts & ~np.isin(rows.run, rows.run[rows.has_dispatch])).any():
            row = int(bare.argmax())
            raise InputError(
                f"{tables[rows.table[row]].source}, row {rows.number[row]}: run {rows.run[row]} "
                "has no dispatch in any row, so its result cannot be checked; `wattfront audit` "
                "judges values that have no dispatch"
            )
        if parts[1:]:
            _check_apart(rows, tables)
        if misreported:
            remarks.append(
                f"in {counted(len(misreported), 'run')} a stated value disagrees with its "
                f"dispatch, whose own value counts. {next(iter(misreported.values()))}"
            )
        return cls(problem, objectives, sources, rows, tuple(remarks), misreported)

    @property
    def stated_budget(self) -> int | None:
        """The most evaluations that any row states, or None if no row states any."""
        most = np.fmax.reduce(self.rows.evaluations)
        return None if np.isnan(most) else int(most)

    def records(self, baseline: Front, budget: int) -> tuple[list[dict[str, Any]], list[str]]:
        """Return a list with a record for each run, in order of run number, and a list of warnings.

        A run that states no evaluations is taken to end at `budget`.
        """
        recorder = _Recorder(self, baseline, budget)
        order = np.lexsort((self.rows.evaluations, self.rows.run))
        groups = np.split(order, np.flatnonzero(np.diff(self.rows.run[order])) + 1)
        answers = [recorder.answer(members) for members in groups]
        recorder.evaluate(np.concatenate(answers))
        records = list(map(recorder.record, groups, answers))
        return records, [*self.remarks, *recorder.remarks()]


def _check_apart(rows: _Rows, tables: Sequence[RunTable]) -> None:
    """Raise InputError if two tables give different results for the same run and evaluation count.

    The tables then most likely hold different algorithms or cases, which must not be pooled.
    """
    stage = np.nan_to_num(rows.evaluations, nan=np.inf)
    keys = np.c_[rows.run, stage, rows.table]
    own = np.flatnonzero(rows.has_dispatch)
    own = own[np.argsort(rows.values[own, 0], kind="stable")]
    best = own[np.unique(keys[own], axis=0, return_index=True)[1]]
    a, b = best[:-1], best[1:]
    # The last stage of a history may repeat the result, perhaps with fewer digits.
    slack = tolerances.CLAIMED_TOTAL * np.abs(rows.values[a, 0])
    apart = np.maximum(rows.low[a, 0] - rows.high[b, 0], rows.low[b, 0] - rows.high[a, 0]) > slack
    twice = apart & (keys[a, :2] == keys[b, :2]).all(axis=1)
    if twice.any():
        pair = a[twice][0], b[twice][0]
        first, second = (f"{tables[rows.table[i]].source}, row {rows.number[i]}" for i in pair)
        raise InputError(
            f"{second}: run {rows.run[pair[0]]} already has another dispatch in {first}; give "
            "different runs different numbers, or name each sheet after its scenario, its "
            "objective or the label of its algorithm"
        )


def _checked(
    printed: PrintedRows, index: int, quantities: Quantities, objectives: Sequence[Objective]
) -> tuple[_Rows, dict[int, str], int]:
    """Check one table's rows against the model. `index` is its position among the tables.

    Return three things: the checked rows; a map from row index to a message, for each row that
    states a value which disagrees with its dispatch; and the number of feasible dispatches that
    leave out variables on which the objectives depend.
    """
    problem, keys, figures = quantities.problem, printed.keys, printed.figures
    variables = [column for column, key in enumerate(keys) if key in quantities.columns]
    has_dispatch = np.asarray(~np.isnan(figures.value[:, variables]).all(axis=1))
    values, low, high = _stated(printed, objectives, has_dispatch)
    counts = ~np.isnan(values).any(axis=1)
    rounded = (high - low > tolerances.SAME_POINT * np.abs(values)).any(axis=1)
    x, wrong, undetermined = np.zeros((len(values), problem.structure.n)), {}, 0
    if len(own := np.flatnonzero(has_dispatch)):
        chosen = figures if has_dispatch.all() else figures.take(own)
        found = check_batch(quantities, keys, chosen, printed.table.source)
        places = [problem.objective_index(objective.name) for objective in objectives]
        x[own], counts[own], rounded[own] = found.x, found.feasible, ~found.exact
        for part in np.array_split(own, len(own) // _BATCH + 1):
            values[part] = quantities.evaluator.values(x[part])[:, places]
        low[own], high[own] = found.objectives.low[:, places], found.objectives.high[:, places]
        wrong = {int(own[row]): text for row, text in sorted(found.misreported.items())}
        undetermined = int((found.feasible & ~found.determined).sum())
    origin = np.full(len(values), index), printed.table.rows
    counters = printed.runs, printed.evaluations, printed.seconds
    rows = _Rows(*counters, *origin, has_dispatch, counts, rounded, x, values, low, high)
    return rows, wrong, undetermined


def _stated(printed: PrintedRows, objectives: Sequence[Objective], has_dispatch: Mask) -> Floats:
    """Return the objective values that the rows state, in an array of shape (3, rows, objectives).

    The three layers are the value as printed, and the least and the greatest value that round to
    it. Maximised objectives are negated, and a missing value is NaN.

    A row without a dispatch can only be a point of a run's history. Raises InputError if such a row
    states some values, but lacks its evaluations or an objective.
    """
    stated = np.full((3, len(has_dispatch), len(objectives)), np.nan)
    for index, objective in enumerate(objectives):
        if Key(objective.name) in printed.keys:
            column = printed.keys.index(Key(objective.name))
            value, *ends = (objective.sign * part[:, column] for part in printed.figures)
            stated[:, :, index] = value, *ends[:: objective.sign]
    is_history = ~np.isnan(stated[0]).any(axis=1) & ~np.isnan(printed.evaluations)
    if (wrong := ~has_dispatch & ~is_history & ~np.isnan(printed.figures.value).all(axis=1)).any():
        names = " and ".join(objective.name for objective in objectives)
        raise InputError(
            f"{printed.table.place(int(wrong.argmax()))}: this row has no dispatch; to be a point "
            f"of a run's history, it needs its evaluations and its {names}"
        )
    return stated


def _on_table(
    printed: PrintedRows, quantities: Quantities, source: str, undetermined: int
) -> Iterator[str]:
    """Yield the warnings about one table.

    They report columns that were not read, a stated demand that differs from the scenario's, and
    the number (`undetermined`) of points for which wattfront had to choose missing variables.
    """
    if printed.unread:
        yield f"these columns of {source} are not read: {', '.join(printed.unread)}"
    for column, key in enumerate(printed.keys):
        if amounts := quantities.demands.get(key.table):
            amount = amounts[max(key.period, 1) - 1]
            _, low, high = (part[:, column] for part in printed.figures)
            if not key.name and ((low > amount) | (high < amount)).any():
                yield f"{source} states a {key} that differs from the scenario's {amount:,.10g}"
    if undetermined:
        yield (
            f"{counted(undetermined, 'point')} in {source} left out variables on which the "
            "objectives depend, so wattfront chose their values"
        )


class _Recorder:
    """Makes the records of imported runs, once the baseline with its bounds is known."""

    def __init__(self, runs: ImportedRuns, baseline: Front, budget: int) -> None:
        self.runs, self.rows, self.baseline, self.budget = runs, runs.rows, baseline, budget
        self.names = [objective.name for objective in runs.objectives]
        self.signs = np.array([objective.sign for objective in runs.objectives], float)
        rows, high = self.rows, self.rows.high
        worst = high + tolerances.CLAIMED_TOTAL * np.abs(high)
        # If every rounding of a row beats a bound, then none is feasible. An exactly feasible
        # dispatch stays, because it would refute the bound and must be reported as a defect.
        beyond = (self._raised(worst) > worst).any(axis=1) | (baseline.status == Status.INFEASIBLE)
        self.impossible = rows.counts & beyond & (rows.rounded | ~rows.has_dispatch)
        self.penalised = rows.counts & ~rows.has_dispatch & (rows.low > self._worst()).any(axis=1)
        self.counts = rows.counts & ~self.impossible & ~self.penalised
        self.values = np.where(
            rows.rounded[:, None], self._at_most_optimal(rows.values), rows.values
        )
        self.raised = self.counts & rows.has_dispatch & (self.values > rows.values).any(axis=1)
        self.violations = np.zeros(len(rows.run))

    def _worst(self) -> Floats:
        """Return, for each minimised objective, a value that no point within the limits exceeds."""
        problem, s = self.runs.problem, self.runs.problem.structure
        with np.errstate(all="ignore"):
            high = problem.derived(Quantities).ranges(s.lower, s.upper).high
        high = high[[problem.objective_index(name) for name in self.names]]
        return high + tolerances.CLAIMED_TOTAL * np.abs(high)

    def _raised(self, values: Floats) -> Floats:
        """Return minimised objective values, with each raised to its bound if it is below it."""
        envelope, values = self.baseline.envelope, values.copy()
        if envelope.proven and self.baseline.status != Status.INFEASIBLE:
            values[:, 1:] = np.maximum(values[:, 1:], envelope.floors[: values.shape[1] - 1])
            values[:, 0] = np.maximum(values[:, 0], envelope.least(np.nan_to_num(values[:, 1:])))
        return values

    def _at_most_optimal(self, values: Floats) -> Floats:
        """Return minimised objective `values`, raised so that none beats a bound or an optimum.

        Points with rounded numbers are scored with these values, so rounding gives them no
        advantage.
        """
        if self.baseline.status == Status.OPTIMAL and self.baseline.points:
            values = np.maximum(values, (self.baseline.values * self.signs).min(axis=0))
        return self._raised(values)

    def answer(self, members: Ints) -> Ints:
        """Return the indices of the rows that make up a run's final result.

        `members` holds the indices of all the run's rows, sorted by evaluations. With one
        objective, the result is the best feasible dispatch. For a front, it is the feasible
        dispatches at the last count of evaluations that has any dispatch.
        """
        own = members[self.rows.has_dispatch[members]]
        if len(self.signs) > 1 and len(own):
            stages = np.nan_to_num(self.rows.evaluations[own], nan=np.inf)
            own = own[stages == stages[-1]]
        own = own[self.counts[own]]
        return own[[self.values[own, 0].argmin()]] if len(self.signs) == 1 and len(own) > 1 else own

    def evaluate(self, chosen: Ints) -> None:
        """Replace the values of the chosen rows with those that the Pyomo model gives."""
        for start in range(0, len(chosen), _BATCH):
            part = chosen[start : start + _BATCH]
            totals, violations = totals_of(self.runs.problem, self.rows.x[part])
            values = self.signs * np.transpose([totals[name] for name in self.names])
            rounded = self.rows.rounded[part] | (violations > tolerances.FEASIBILITY)
            self.values[part] = np.where(rounded[:, None], self._at_most_optimal(values), values)
            self.violations[part] = violations

    def record(self, members: Ints, answer: Ints) -> dict[str, Any]:
        """Return one run as a dictionary in the form of a stored run.

        `members` holds the indices of all the run's rows, and `answer` those of its final result.
        """
        rows, run = self.rows, int(self.rows.run[members[0]])
        if len(answer) > 1:
            answer = answer[nondominated(self.values[answer])]
            answer = answer[np.argsort(self.values[answer, 0], kind="stable")]
        used, seconds = (np.fmax.reduce(own[members]) for own in (rows.evaluations, rows.seconds))
        evaluations = int(used) if used == used else None
        values = (self.values[answer] * self.signs).tolist()
        history = []
        if values:
            end = self.budget if evaluations is None else evaluations
            history = list(self._history(members, answer, end)) if len(members) > 1 else []
            history.append({"evaluations": end, "values": values})
        points: list[dict[str, Any]] = [
            dict(zip(self.names, own, strict=True), max_violation=violation, dispatch={})
            for own, violation in zip(values, self.violations[answer].tolist(), strict=True)
        ]
        result = {"seed": run, "evaluations": evaluations, "points": points, "history": history}
        return {
            "file": self.runs.sources[rows.table[members[-1]]],
            "seconds": float(seconds) if seconds == seconds else None,
            "misreported": self.runs.misreported.get(run),
            "result": result | {"vectors": rows.x[answer]},
        }

    def _history(self, members: Ints, answer: Ints, end: int) -> Iterator[dict[str, Any]]:
        """Yield a snapshot for each count of evaluations before `end` at which a run has values."""
        rows, own = self.rows, members[self.counts[members]]
        if len(self.signs) == 1:
            # A stated value that the run's best dispatch does not reach has nothing to support it.
            reached = rows.low[answer[0], 0]
            reached -= tolerances.CLAIMED_TOTAL * abs(reached)
            is_stated = ~rows.has_dispatch[own]
            unsupported = is_stated & (rows.high[own, 0] < reached)
            self.impossible[own[unsupported]] = True
            best = np.minimum.accumulate(np.where(is_stated, np.inf, self.values[own, 0]))
            own = own[np.where(is_stated, ~unsupported, best < np.r_[np.inf, best[:-1]])]
        own = own[rows.evaluations[own] < end]
        counts, starts = np.unique(rows.evaluations[own], return_index=True)
        stages = np.split(self.values[own] * self.signs, starts[1:])
        for count, values in zip(counts.tolist(), stages, strict=False):
            yield {"evaluations": int(count), "values": values.tolist()}

    def remarks(self) -> Iterator[str]:
        """Yield warnings about rows that were left out or adjusted, or that exceed the budget."""
        rows, dispatches = self.rows, self.rows.has_dispatch
        findings = {
            "an infeasible dispatch, which does not count": dispatches & ~self.counts,
            "a dispatch that beats the optimum or its bound only by rounding, and counts as no "
            "better than that": self.raised,
            "a value of the history that beats a proven bound or the run's best dispatch, and is "
            "left out": self.impossible & ~dispatches,
            "a value of the history that is worse than any dispatch can give, so it probably "
            "includes a penalty, and is left out": self.penalised,
            f"more evaluations than the budget of {self.budget:,}, which is unfair to the other "
            "algorithms": rows.evaluations > self.budget,
        }
        for finding, marked in findings.items():
            if count := int(marked.sum()):
                row = marked.argmax()
                yield (
                    f"{counted(count, 'row')} {'has' if count == 1 else 'have'} {finding}. The "
                    f"first is {self.runs.sources[rows.table[row]]}, row {rows.number[row]}, in "
                    f"run {rows.run[row]}"
                )
