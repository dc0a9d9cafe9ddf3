"""A Pyomo model together with everything that is derived from it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from wattfront._arguments import blaming_arguments
from wattfront._arrays import Floats
from wattfront._names import unknown
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.point import Metadata, Objective, Point, Table, Violation
from wattfront.compiler.presolve import Presolved, presolve
from wattfront.compiler.structure import TOLERANCE
from wattfront.compiler.tables import demands, tabulate_each
from wattfront.compiler.template import Template
from wattfront.compiler.values import Evaluations
from wattfront.errors import InputError
from wattfront.models import build
from wattfront.models.outputs import Outputs, outputs
from wattfront.scenarios import Scenario

Source: TypeAlias = "Problem | Scenario | pyo.ConcreteModel | str | PathLike[str]"
"""What the solving functions accept: a scenario, its name or path, a model, or a problem."""

_Derived = TypeVar("_Derived")


class Problem:
    """A Pyomo model together with its compiled structure.

    The model is only read, so its variables keep their values. The problem stays up to date if the
    model is changed: every solving function, `point`, `violations` and `evaluator` call `refresh`
    first.
    """

    def __init__(self, model: pyo.ConcreteModel, objectives: Sequence[str] = ()) -> None:
        """Compile `model` with the named `objectives` in that order, or by default with all."""
        with blaming_arguments("Problem", objectives=(objectives, Sequence[str])):
            self.model, self._chosen = model, tuple(objectives)
        self._derived: dict[Callable[..., Any], Any] = {}
        self._compile()

    @classmethod
    def of(cls, source: Source) -> "Problem":
        """Return the problem of a scenario, its name or path, or a model.

        If `source` is a problem already, it is refreshed and returned.
        """
        if isinstance(source, Problem):
            source.refresh()
            return source
        return cls(build(source) if isinstance(source, Scenario | str | PathLike) else source)

    def _compile(self) -> None:
        # Compiling leaves no garbage, and each garbage collection would scan the whole model.
        with PauseGC():
            self._template = Template(self.model, self._chosen)
        self.name: str = self.model.local_name
        self.structure = self._template.structure()
        self.variables: list[Any] = self._template.variables
        """The Pyomo variable behind each place of a full vector."""
        self.constraints: list[Any] = self._template.constraints
        """The Pyomo constraint behind each row after the objectives."""
        self._derived.clear()

    def refresh(self) -> None:
        """Bring the problem up to date with any change to the model.

        The expressions are not compiled again if only the limits of constraints, such as a demand,
        have changed.
        """
        if not self._template.is_current():
            self._compile()
        elif (structure := self._template.structure()) is not self.structure:
            self.structure = structure
            self._derived.clear()

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The objectives to optimise, in the order of their rows in the structure."""
        return self.derived(Problem._objectives)

    def _objectives(self) -> tuple[Objective, ...]:
        return self._described(self._template.objectives)

    def _described(self, stated: list[Any]) -> tuple[Objective, ...]:
        return tuple(Objective(each.name, int(each.sense), self.unit(each)) for each in stated)

    @property
    def evaluator(self) -> Evaluator:
        """The evaluator for batches of full vectors, as the model is now.

        After changing the model, read this property again: an earlier evaluator is not updated.
        """
        self.refresh()
        return self.derived(Problem._evaluator)

    def _evaluator(self) -> Evaluator:
        return Evaluator(self.structure)

    @property
    def presolved(self) -> Presolved:
        """The structure after the presolve, with the holes in its variables' domains."""
        return self.derived(Problem._presolved)

    def _presolved(self) -> Presolved:
        return presolve(self.structure)

    @property
    def _outputs(self) -> Outputs:
        return outputs(self.model)

    def derived(self, make: Callable[["Problem"], _Derived]) -> _Derived:
        """Return `make(self)`, which is computed once and kept until the model changes."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return self._derived[make]

    @property
    def metadata(self) -> Metadata:
        """The names, units and styles that each point carries so that it can be shown."""
        return self.derived(Problem._metadata)

    def _metadata(self) -> Metadata:
        notes = self._outputs
        priced = {key: notes.units.get(name, "") for key, name in notes.prices.items()}
        of_constraints = set(map(self.unit, self.constraints))
        return Metadata(
            scenario=self.name,
            objectives=self.objectives + self._described(self._template.other_objectives),
            units=priced | {key: notes.unit(key) for key in notes.tables},
            styles={key: notes.style(key) for key in (*notes.tables, *notes.labels)},
            demands=demands(self.model, notes.prices),
            violation_unit=of_constraints.pop() if len(of_constraints) == 1 else "",
            special=dict(notes.special),
        )

    def objective_index(self, name: str | None) -> int:
        """Return the place of the named objective, or of the first active one for None."""
        names = [objective.name for objective in self.objectives]
        if name is not None and name not in names:
            offered = names + sorted(self._outputs.on_request - {name, *names})
            raise InputError(f"{self.name}: {unknown('objective', name, offered)}")
        if name is not None:
            return names.index(name)
        return next((i for i, each in enumerate(self._template.objectives) if each.active), 0)

    def unit(self, component: Any) -> str:
        """Return the unit of measure that the model states for a component, or an empty string."""
        return self._outputs.units.get(component.parent_component().name, "")

    def point(self, x: Floats) -> Point:
        """Return the point of a full vector, evaluated and checked by Pyomo itself."""
        return self._points([x])[0]

    def _points(self, vectors: Sequence[Floats] | Floats) -> list[Point]:
        """Return the point of each of the `vectors`, going through the model only once."""
        read, count, notes = self._at(vectors), len(vectors), self._outputs
        objectives, worst = self._totals(read, count)
        tables = {
            key: tabulate_each(self.model, names, read, count)
            for key, names in notes.tables.items()
        }
        for key, labels in notes.labels.items():
            texts = partial(_texts, labels.text, read)
            tables[key] = tabulate_each(self.model, [labels.component], texts, count)
        others = {variable.name: read(variable) for variable in self._unlisted()}
        return [
            self._point(
                vector, float(worst[i]), *(_row(each, i) for each in (objectives, tables, others))
            )
            for i, vector in enumerate(vectors)
        ]

    def _totals(self, read: Evaluations, count: int) -> tuple[dict[str, list[float]], Floats]:
        """Return a map from each objective's name to its values, and the largest violations.

        Each has one value for each of the `count` points at which `read` evaluates.
        """
        stated = self._template.objectives + self._template.other_objectives
        worst = np.zeros(count)
        for _, sizes in self._excesses(read):
            worst = np.maximum(worst, sizes) if any(sizes) else worst
        return {o.name: read(o) for o in stated}, worst

    def _point(
        self,
        x: Floats,
        worst: float,
        objectives: dict[str, float],
        tables: dict[str, Table],
        others: dict[str, float],
    ) -> Point:
        """Assemble a point from its values. `others` holds the variables that no table shows."""
        dispatch = tables.pop("dispatch", others)
        details: dict[str, Table] = {key: table for key, table in tables.items() if table != {}}
        if others and dispatch is not others:
            details["variables"] = others
        if not np.isfinite(list(objectives.values())).all():
            worst = np.inf
        vector = np.array(x, float)
        vector.flags.writeable = False
        by_name = dispatch if isinstance(dispatch, Mapping) else {"": dispatch}
        return Point(objectives, worst, by_name, details, vector, metadata=self.metadata)

    def violations(self, x: Floats, tolerance: float = TOLERANCE) -> tuple[Violation, ...]:
        """Return the constraints and bounds that a full vector violates, the worst first.

        Pyomo itself evaluates the model. A violation of at most `tolerance` is left out.
        """
        found = [
            Violation(component.name, size, self.unit(component))
            for component, (size,) in self._excesses(self._at([x]))
            if size > tolerance
        ]
        return tuple(sorted(found, key=lambda violation: -violation.size))

    def _unlisted(self) -> list[Any]:
        """Return the variables that the model's outputs neither show in a table nor hide."""
        listed = {name for names in self._outputs.tables.values() for name in names}
        listed.update(self._outputs.hidden)
        components = self.model.component_objects(pyo.Var)
        return [v for c in components if c.name not in listed for v in c.values()]

    def _excesses(self, read: Evaluations) -> Iterator[tuple[Any, list[float]]]:
        """Yield each variable and constraint, with the size of its violation at each point."""
        for variable in self.variables:
            (low, high), values = variable.bounds, read(variable)
            sizes = _each_outside(values, low, high)
            if variable.is_integer():
                sizes = np.fmax(sizes, np.abs(values - np.round(values))).tolist()
            yield variable, sizes
        for constraint in self.constraints:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            yield constraint, _each_outside(read(body), low, high)

    def _at(self, vectors: Sequence[Floats] | Floats) -> Evaluations:
        """Return a function that evaluates any expression of the model at all the `vectors`."""
        self.refresh()
        for x in vectors:
            if np.shape(x) != (len(self.variables),):
                raise InputError(
                    f"{self.name} has {len(self.variables)} free variables, "
                    f"but the vector has the shape {np.shape(x)}"
                )
        points = np.array(vectors, float).reshape(-1, len(self.variables))
        return Evaluations(self.variables, points)


def points_of(problem: Problem, vectors: Sequence[Floats] | Floats) -> list[Point]:
    """Return the point of each full vector, much faster than calling `problem.point` for each."""
    return problem._points(vectors)


def totals_of(problem: Problem, vectors: Floats) -> tuple[dict[str, list[float]], Floats]:
    """Return a map from each objective's name to its values, and each vector's largest violation.

    The numbers are those of `points_of`, but the points' tables are not computed.
    """
    return problem._totals(problem._at(vectors), len(vectors))


def _row(columns: Mapping[str, list[Any]], index: int) -> dict[str, Any]:
    return {name: column[index] for name, column in columns.items()}


def _texts(text: Callable[[float], str], read: Evaluations, member: Any) -> list[str]:
    return list(map(text, read(member)))


def _each_outside(values: list[float], low: float | None, high: float | None) -> list[float]:
    """Return how far each value lies outside the limits, or 0 for a value within them."""
    is_long = len(values) > 2 and not np.isnan(sum(values))
    if is_long and not (_outside(min(values), low, high) or _outside(max(values), low, high)):
        return [0.0] * len(values)
    return [_outside(value, low, high) for value in values]


def _outside(value: float, low: float | None, high: float | None) -> float:
    """Return how far `value` lies outside its limits. The result is infinite for NaN."""
    if value != value:
        return float("inf")
    return float(max(0.0 if low is None else low - value, 0.0 if high is None else value - high, 0))
