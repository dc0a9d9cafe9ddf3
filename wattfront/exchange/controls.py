"""A problem as an outside optimiser sees it when there is no repair.

The optimiser chooses the *controls*. All other variables are computed from them, and the
constraints that remain are g <= 0 and h = 0. The MATLAB export and `benchmark` both work from this
one description, which starts from the variables that the repair searches.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.compiler import Evaluator, Problem, Structure
from wattfront.compiler.definitions import Definitions
from wattfront.errors import InputError
from wattfront.exchange.events import Events
from wattfront.models.outputs import outputs
from wattfront.repair import search_space
from wattfront.repair.dependents import Dependents, hints_of
from wattfront.repair.newton import Newton


class Family(NamedTuple):
    """The rows of one Pyomo component of the model, such as all the ramp limits."""

    name: str
    unit: str
    rows: Structure
    """The rows with their limits subtracted, and signed so that a positive value is a violation."""


class Step(NamedTuple):
    """Equalities that together determine as many `variables`."""

    variables: Ints
    equalities: Family
    newton: Newton | None = None
    """The solver for Newton's method, or None if the equalities are linear in the `variables`."""


class Controls:
    """The variables that an optimiser chooses, and the rules that give everything else.

    The controls are the variables that the repair searches, and those that it would decide by
    itself, such as whether a unit is on. `columns` gives their indices in the vector of all
    variables.

    The other variables are found in this order. The `constants` have only one possible value. The
    `events`, such as starts and stops, follow from the integers. Each of the `steps` then solves
    some equalities for some of the remaining variables.
    """

    def __init__(self, problem: Problem) -> None:
        s = self._structure = problem.structure
        self._problem, notes, roles = problem, outputs(problem.model), _roles(problem)
        kinds = [variable.parent_component().name for variable in problem.variables]
        hidden, box = np.isin(kinds, notes.hidden), problem.presolved.structure
        constant = hidden & (box.lower == box.upper)
        constant |= np.isin(kinds, notes.states) & (s.lower == s.upper)
        computed = constant & ~roles.searched
        self.constants: Ints = np.flatnonzero(computed)
        self.constant_values: Floats = box.lower[self.constants]
        self.steps = list(roles.parts)
        for step in self.steps:
            computed[step.variables] = True

        dependents, given = roles.dependents, roles.searched | s.integer | computed
        # An equality in one variable is a requirement, such as a final volume, and no definition.
        usable = row_lengths(s.incidence) > 1
        if dependents:
            given[dependents.variables], usable[dependents.rows] = True, False
        usable &= ~given[s.defines]
        definitions = Definitions(replace(s, defines=np.where(usable, s.defines, -1)))
        left = ~computed
        left[definitions.variables] = False
        self.events = Events(definitions.reduced, np.flatnonzero(roles.implied & hidden & left))
        rows, variables = _square_system(definitions, np.flatnonzero(roles.eliminated & left))
        rows, variables = np.r_[definitions.rows, rows], np.r_[definitions.variables, variables]
        if dependents:
            rows, variables = np.r_[rows, dependents.rows], np.r_[variables, dependents.variables]
        rows, variables = _matched(s, rows, variables)
        self.steps += [self._step(*each, dependents) for each in _in_steps(s, rows, variables)]
        computed[variables] = computed[self.events.variables] = True

        self.columns: Ints = np.flatnonzero(~computed)
        self.integer: Mask = s.integer[self.columns]
        # Where the model states no bound, its constraints may imply one.
        self.lower: Floats = np.where(s.lower > -np.inf, s.lower, box.lower)[self.columns]
        self.upper: Floats = np.where(s.upper < np.inf, s.upper, box.upper)[self.columns]

        self.objectives = [
            Family(each.name, each.unit, s.select(np.array([row])))
            for row, each in enumerate(problem.objectives)
        ]
        open_rows = s.without_bounds(rows).constrained
        equal = s.row_lower == s.row_upper
        self.equalities = list(self._families(open_rows & equal, (1,)))
        self.inequalities = list(self._families(open_rows & ~equal, (-1, 1)))
        solved = np.concatenate([rows[:0], *(step.variables for step in self.steps)])
        self.inequalities += self._bounds_of(np.sort(solved))

    def _step(self, rows: Ints, variables: Ints, dependents: Dependents | None) -> Step:
        """Return the step that solves the equalities `rows` for the `variables`."""
        s = self._structure
        family = Family(self._names_of(rows), "", _excess(s, rows, 1))
        if dependents and s.nonlinear[rows][:, variables].nnz:
            return Step(variables, family, Newton(s, rows, variables, dependents.start))
        return Step(variables, family)

    def _names_of(self, rows: Ints) -> str:
        """Return the names of the components to which the constraints in `rows` belong."""
        constraints = (self._problem.constraints[row - self._structure.objectives] for row in rows)
        return " and ".join(dict.fromkeys(each.parent_component().name for each in constraints))

    def _families(self, chosen: Mask, sides: tuple[int, ...]) -> Iterator[Family]:
        """Yield the `chosen` constraints, grouped by Pyomo component and by side.

        In `sides`, -1 stands for lower limits and 1 for upper limits.
        """
        s = self._structure
        members = {
            row: self._problem.constraints[row - s.objectives]
            for row in np.flatnonzero(chosen).tolist()
        }
        return self._by_component(s, members, sides)

    def _bounds_of(self, variables: Ints) -> Iterator[Family]:
        """Yield the bounds of computed variables as constraints."""
        s, count = self._structure, len(variables)
        selves = sparse.csr_array((np.ones(count), (np.arange(count), variables)), (count, s.n))
        names = [s.variable_names[variable] for variable in variables]
        bounds = s.select(variables[:0]).with_equalities(names, selves, np.full(count, -1))
        bounds = replace(bounds, row_lower=s.lower[variables], row_upper=s.upper[variables])
        members = {row: self._problem.variables[each] for row, each in enumerate(variables)}
        return self._by_component(bounds, members, (-1, 1))

    def _by_component(
        self, s: Structure, members: dict[int, Any], sides: tuple[int, ...]
    ) -> Iterator[Family]:
        """Yield the rows of `s`, grouped by their Pyomo component and by the side of their limit.

        `members` maps each row to its Pyomo constraint or variable. In `sides`, -1 is the lower
        limit and 1 the upper. If a component has limits on both sides, or is a variable, "lower" or
        "upper" is added to each name.
        """
        groups = defaultdict(list)
        for row, member in members.items():
            groups[member.parent_component().name].append(row)
        for name, own in groups.items():
            rows, first = np.array(own), members[own[0]]
            limited = {side: rows[np.isfinite(_limits(s, side)[rows])] for side in sides}
            limited = {side: each for side, each in limited.items() if len(each)}
            for side, each in limited.items():
                is_plain = len(limited) == 1 and not first.is_variable_type()
                word = "" if is_plain else " lower" if side < 0 else " upper"
                excess = _excess(s, each, side)
                excess = replace(excess, row_names=tuple(row + word for row in excess.row_names))
                yield Family(name + word, self._problem.unit(first), excess)

    def complete(self, points: Floats) -> Floats:
        """Compute all n variables from a (batch, d) array of controls, as a (batch, n) array.

        Integer controls are rounded first. Where Newton's method diverges, the variables that
        depend on it are NaN.
        """
        x = np.zeros((len(points), self._structure.n))
        nearest = np.trunc(points + np.copysign(0.5, points))  # A half rounds as it does in MATLAB.
        x[:, self.columns] = np.where(self.integer, nearest, points)
        x[:, self.constants] = self.constant_values
        self.events.complete(x)
        for step, solver in zip(self.steps, self._solvers, strict=True):
            if step.newton:
                step.newton(x)
            else:
                evaluator, factors = solver
                x[:, step.variables] = -factors.solve(evaluator.values(x).T).T
        return x

    @cached_property
    def _solvers(self) -> list[Any]:
        """For each linear step: an evaluator of its rows, and their factorised matrix."""
        return [
            newton or (Evaluator(family.rows), splu(sparse.csc_array(family.rows.linear[:, own])))
            for own, family, newton in self.steps
        ]


class _Roles(NamedTuple):
    """Which variables the repair searches, solves for together, and derives from the integers."""

    searched: Mask
    eliminated: Mask
    implied: Mask
    parts: list[Step]
    """At most one step, which splits totals such as a unit's output among its fuels.

    Each part is the total times the binary that chooses that part.
    """
    dependents: Dependents | None = None


def _roles(problem: Problem) -> _Roles:
    """Return what the repair does with the variables of a problem."""
    searched, eliminated = np.zeros((2, problem.structure.n), bool)
    hints_of(problem)  # A bad declaration must be reported, unlike the error below.
    try:
        space = search_space(problem)
    except InputError:  # The repair needs finite bounds, but an outside optimiser may not.
        return _Roles(searched, eliminated, searched, [])
    roles, s = space.roles, space.roles.structure
    searched[space.columns] = eliminated[roles.eliminated] = True
    # The binaries stay controls, since either of two ranges may be chosen where they meet.
    parts = [
        each.part for choice in roles.choices if searched[choice.total] for each in choice.ranges
    ]
    rows = np.flatnonzero(np.isin(s.defines, parts) & s.constrained)
    steps = [Step(s.defines[rows], Family("parts", "", _excess(s, rows, 1)))] if parts else []
    return _Roles(searched, eliminated, roles.implied, steps, roles.dependents)


def _limits(s: Structure, side: int) -> Floats:
    return s.row_lower if side < 0 else s.row_upper


def _excess(s: Structure, rows: Ints, side: int) -> Structure:
    """Return the rows `body - upper` if `side` is 1, or `lower - body` if it is -1."""
    s = s.select(rows)
    return replace(
        s,
        constant=side * (s.constant - _limits(s, side)),
        linear=side * s.linear,
        quadratic=replace(s.quadratic, weights=side * s.quadratic.weights),
        terms=tuple(replace(each, weights=side * each.weights) for each in s.terms),
    )


def _square_system(definitions: Definitions, variables: Ints) -> tuple[Ints, Ints]:
    """Choose linear equalities that determine `variables`, such as a network's angles.

    Return two arrays of equal length: the chosen rows, and those of the variables that they
    determine. A network has one balance more than it has free angles. That one is left as a
    constraint.
    """
    r = definitions.reduced
    usable = (r.row_lower == r.row_upper) & (row_lengths(r.nonlinear) == 0)
    usable[definitions.rows] = False
    rows = np.flatnonzero(usable)
    found = [np.empty((2, 0), np.intp)]
    if len(rows) and len(variables):
        matrix = r.linear[rows][:, variables]
        graph = sparse.block_array([[None, matrix], [matrix.T, None]])
        of_rows, of_variables = np.split(csgraph.connected_components(graph != 0)[1], [len(rows)])
        for label in np.unique(of_variables):
            own, unknown = np.flatnonzero(of_rows == label), np.flatnonzero(of_variables == label)
            if len(own) >= len(unknown):
                factor, order = linalg.qr(
                    matrix[own][:, unknown].toarray().T, pivoting=True, mode="r"
                )
                if abs(factor.diagonal()[-1]) > tolerances.NO_PIVOT * abs(factor[0, 0]):
                    found.append(np.array([rows[own[order[: len(unknown)]]], variables[unknown]]))
    rows, variables = np.hstack(found)
    return rows, variables


def _matched(s: Structure, rows: Ints, variables: Ints) -> tuple[Ints, Ints]:
    """Match as many of `rows` as possible with distinct `variables` that occur in them.

    Return the matched rows and their variables, as two arrays in the same order.
    """
    own = csgraph.maximum_bipartite_matching(s.incidence[rows][:, variables], "column")
    return rows[own >= 0], variables[own[own >= 0]]


def _in_steps(s: Structure, rows: Ints, variables: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Split equalities into systems, and yield each as (rows, variables), in solving order.

    Each of `rows` is matched with its entry of `variables`. A system is either linear in its
    variables, or consists of independent blocks that are nonlinear. If a variable depends
    nonlinearly on one outside its block, it comes in a later system than that one.
    """
    if not len(rows):
        return
    reads, curved = (each[rows][:, variables].tocoo() for each in (s.incidence, s.nonlinear))
    block = csgraph.connected_components(reads, connection="strong")[1]
    is_inner = block[curved.row] == block[curved.col]
    iterated = np.isin(block, block[curved.row[is_inner]])
    waits = (block[reads.row] != block[reads.col]) & (iterated[reads.row] | iterated[reads.col])
    level, before = np.zeros(len(rows), int), np.full(len(rows), -1)
    while np.any(level != before):
        before = level.copy()
        np.maximum.at(level, reads.row, before[reads.col] + waits)
        np.maximum.at(level, curved.row, before[curved.col] + ~is_inner)
    level = 2 * level + iterated
    for each in np.unique(level):
        yield np.sort(rows[level == each]), np.sort(variables[level == each])
