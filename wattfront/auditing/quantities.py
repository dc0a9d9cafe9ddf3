"""Everything in a model that a claim can give a number for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattfront._arrays import Floats
from wattfront.auditing.claims import Key, Vocabulary
from wattfront.auditing.enclosure import Enclosure
from wattfront.auditing.hours import by_hour
from wattfront.auditing.inference import Box
from wattfront.compiler import Evaluator, Problem
from wattfront.compiler.intervals import Interval
from wattfront.compiler.tables import tabulate
from wattfront.compiler.tabulation import row_arrays
from wattfront.compiler.walk import UnsupportedError, Walker
from wattfront.models.outputs import outputs


class Quantities:
    """The model's variables and reported expressions, by the keys that claims use."""

    def __init__(self, problem: Problem) -> None:
        self.problem, model = problem, problem.model
        self.evaluator = problem.evaluator
        """The evaluator of the problem's objectives and constraints."""
        self.notes = outputs(model)
        self.demands = {"demand": (), **problem.metadata.demands}
        """The total of each demand in each period. A claim may state one that the model lacks."""
        periods = model.find_component("periods")
        self.periods = 1 if periods is None else len(periods)
        self.members: dict[Key, Any] = dict(self._members())
        places = {id(variable): i for i, variable in enumerate(problem.variables)}
        self.columns = {k: places[id(m)] for k, m in self.members.items() if id(m) in places}
        """The index in the vector of all variables, for each key that names a free variable."""
        kinds = [variable.parent_component().name for variable in problem.variables]
        self.auxiliary = np.isin(kinds, self.notes.hidden)
        """Marks the variables that only help to state the model, and that no claim prints."""
        self.states = np.isin(kinds, self.notes.states)
        """Marks the variables, such as line flows, that equalities determine from all the others.
        """
        self.implied_bounds = np.isin(kinds, self.notes.implied_bounds)
        names = [variable.name for variable in problem.variables]
        controls, dependents = self.notes.controls, self.notes.dependents
        self.controls = np.isin(kinds, controls) | np.isin(names, controls)
        """Marks the controls that the model declares: the variables that determine all the others.
        """
        self.results = np.isin(kinds, dependents) | np.isin(names, dependents) | (not dependents)
        """Marks the variables that follow from the controls, and that a claim need not print."""
        self.results &= ~self.controls & self.controls.any()
        self._rows: dict[Key, int] = {}
        """The row in `_expressions` of each objective and each reported expression."""
        walker, forms = Walker(places), []
        for key, member in (*self.members.items(), *self._hourly()):
            if not member.is_variable_type():
                try:
                    forms.append(walker.form(getattr(member, "expr", member)))
                except UnsupportedError:
                    continue
                self._rows[key] = len(forms) - 1
        self._formulas: dict[int, int] = {}
        """The row in `_expressions` of the formula of each variable that has one, by its index."""
        for name, formula in self.notes.formulas.items():
            for index, variable in model.component(name).items():
                if id(variable) in places:
                    self._formulas[places[id(variable)]] = len(forms)
                    forms.append(walker.form(model.component(formula)[index].expr))
        parts = row_arrays(forms, problem.structure.n)
        self._expressions = replace(problem.structure, **parts._asdict())
        self._of_expressions = Evaluator(self._expressions)

    def _members(self) -> Iterator[tuple[Key, Any]]:
        """Yield each objective, reported expression and variable of the model, with its key."""
        model = self.problem.model
        names = [objective.name for objective in self.problem.objectives]
        for name in dict.fromkeys([*names, *sorted(self.notes.on_request)]):
            yield Key(name), model.find_component(name)
        tables = self.notes.tables
        for table, components in tables.items():
            found: Any = tabulate(model, components, lambda member: member)
            for name, series in found.items() if isinstance(found, Mapping) else [("", found)]:
                numbered = enumerate(series, 1) if isinstance(series, tuple) else [(0, series)]
                yield from ((Key(table, name, t), member) for t, member in numbered)
        listed = {name for names in tables.values() for name in names}
        table = "variables" if "dispatch" in tables else "dispatch"
        for component in model.component_objects(pyo.Var):
            if component.name not in listed:
                yield from self._unlisted(table, component)

    def _hourly(self) -> Iterator[tuple[Key, Any]]:
        """Yield a key and an expression for each hour's share of each total, such as the cost.

        A total that is not a sum of terms of single hours is skipped.
        """
        hours = {
            id(member): key.period
            for key, member in self.members.items()
            if key.period and member.parent_component().name not in self.notes.not_hourly
        }
        for key, member in self.members.items():
            if self.periods > 1 and key == Key(key.table):
                shares = by_hour(member, hours).items()
                yield from ((key._replace(period=hour), share) for hour, share in shares)

    def _unlisted(self, table: str, component: Any) -> Iterator[tuple[Key, Any]]:
        """Yield the keys of a variable that no result table lists, such as one that a user added.

        Each item is a pair of a key and a member of the variable. In a model with several periods,
        the member `level[2]` may get two keys: the name `level[2]`, and the name `level` with hour
        2.
        """
        for index, variable in component.items():
            yield Key(table, variable.name), variable
            *rest, period = index if isinstance(index, tuple) else (index,)
            if table == "variables" and self.periods > 1 and period in range(1, self.periods + 1):
                stem = variable.name.removesuffix(f"{period}]")[:-1] + "]" * bool(rest)
                yield Key(table, stem, period), variable

    @property
    def vocabulary(self) -> Vocabulary:
        """The names by which the headings of claims are matched with these quantities."""
        totals = [key.table for key in self._rows if key == Key(key.table)]
        tables: dict[str, dict[str, None]] = defaultdict(dict)
        for key in self.members:
            if key.table not in totals:
                tables[key.table][key.name] = None
        tables |= {form: tables[table] for form, table in self.notes.other_forms.items()}
        objectives = tuple(objective.name for objective in self.problem.objectives)
        names = {table: tuple(names) for table, names in tables.items()}
        notes = outputs(self.problem.model)
        measures = {table: self.unit(table) for table in (*totals, *names)}
        maximised = tuple(each.name for each in self.problem.objectives if each.sign < 0)
        demand = float(sum(self.demands["demand"]))
        return Vocabulary(
            objectives, tuple(totals), names, self.periods, notes, measures, maximised, demand
        )

    def rows(self, key: Key) -> list[int]:
        """Return the rows of the expressions that add up to the quantity `key`.

        For example, a loss with no area or hour is the sum over all areas and hours. The list is
        empty if `key` names no expression.
        """
        if key in self._rows:
            return [self._rows[key]]
        return [
            row
            for own, row in self._rows.items()
            if own.table == key.table
            and key.name in ("", own.name)
            and key.period in (0, own.period)
        ]

    def values(self, x: Floats) -> Floats:
        """Return the value of every expression, given a vector `x` of all the variables."""
        return self._of_expressions.values(x[None])[0]

    def ranges(self, lower: Floats, upper: Floats) -> Interval:
        """Return the range of every expression for variables between `lower` and `upper`."""
        return self._expressions.range(lower, upper)

    def enclosed(self, variables: Enclosure) -> Interval:
        """Return the range of every expression, given an enclosure of the variables."""
        return variables.of_rows(self._of_expressions).span

    def values_of_batch(self, x: Floats) -> Floats:
        """Return the value of every expression, for each row of a (batch, n) array of variables."""
        return self._of_expressions.values(x)

    def ranges_of_batch(self, lower: Floats, upper: Floats) -> Interval:
        """Return the range of every expression, for each row of two (batch, n) arrays of limits."""
        return self._expressions.ranges(lower, upper)

    def apply_formulas(self, box: Box) -> None:
        """Compute each unknown variable whose declared formula reads only known ones."""
        if not self._formulas:
            return
        columns, rows = np.array(list(self._formulas.items())).T
        ready = ~box.known[columns] & (box.unknowns(self._expressions)[rows] == 0)
        columns, rows, span = columns[ready], rows[ready], self.ranges(box.low, box.high)
        box.x[columns], box.known[columns] = self.values(box.x)[rows], True
        box.low[columns], box.high[columns] = span.low[rows], span.high[rows]

    def unit(self, table: str) -> str:
        """Return the unit of measure of a total or a table, or "" if it has none."""
        table = self.notes.other_forms.get(table, table)
        members = (member for key, member in self.members.items() if key.table == table)
        return next(map(self.problem.unit, members), "")
