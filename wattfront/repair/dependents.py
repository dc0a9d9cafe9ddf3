"""Choose the dependent variables, which Newton's method computes from the searched ones.

In a power flow these are the voltages of the loads, the reactive powers and the slack's output.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyomo.environ import Var
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront._names import unknown
from wattfront.compiler.definitions import Definitions
from wattfront.compiler.problem import Problem
from wattfront.compiler.structure import Structure
from wattfront.errors import InputError
from wattfront.models.outputs import outputs
from wattfront.repair.newton import Newton, slopes_at, weakness
from wattfront.repair.plan import tangled_rows

_PROBES = 200
"""The number of random points at which Newton's method is tested, if the model declares neither
controls nor dependent variables."""


class Hints(NamedTuple):
    """Which variables a model declares as controls or as dependent, and their initial values.

    A control is chosen by the search, and a dependent variable is computed by Newton's method. Each
    field has one entry for each variable.
    """

    controls: Mask
    dependents: Mask
    initial: Floats
    """The initial value of each variable, or NaN if it has none."""

    @property
    def declared(self) -> bool:
        """Whether the model names any control or dependent variable."""
        return bool(self.controls.any() or self.dependents.any())


def hints_of(problem: Problem) -> Hints:
    """Return the controls, dependent variables and initial values that a problem's model declares.

    Raises InputError if the model declares a variable that it does not have.
    """
    notes, names = outputs(problem.model), problem.structure.variable_names
    kinds = [variable.parent_component().name for variable in problem.variables]
    if strange := {*notes.controls, *notes.dependents}.difference(names, kinds):
        stated = list(problem.model.component_objects(Var))
        fixed = (each.name for own in stated for each in own.values() if each.fixed)
        for name in sorted(strange.difference(fixed, (own.name for own in stated))):
            where = "outputs." + ("controls" if name in notes.controls else "dependents")
            raise InputError(f"{problem.name}: {where}: {unknown('variable', name, set(kinds))}")
    controls, dependents = (
        np.array([not own.isdisjoint(pair) for pair in zip(names, kinds, strict=True)])
        for own in (set(notes.controls), set(notes.dependents))
    )
    initial = np.array([variable.value for variable in problem.variables], float)
    return Hints(controls, dependents & ~controls, initial)


@dataclass(frozen=True)
class Dependents:
    """The dependent variables, and the equalities that determine them."""

    variables: Ints
    rows: Ints
    """The equalities that are solved, one for each of the `variables`. None of them is a
    definition, which gives one variable by a formula."""
    start: Floats
    """The full vector from which Newton's method starts."""
    newton: Newton
    """The solver of these equalities. If they read a defined variable that depends on the
    `variables`, it solves for that defined variable too."""
    readers: Mask
    """(m,) The rows whose values are known only after Newton's method."""
    needs_projection: bool
    """Whether a point that stays infeasible is moved toward the constraints by `Projection`.

    That is slow. It is skipped if the model declares its controls or dependent variables, and
    Newton's method leaves no equality over. A computed variable whose bounds are equal counts as an
    equality that is left over.
    """


def find_dependents(
    s: Structure, reduced: Structure, definitions: Definitions, free: Mask, hints: Hints
) -> Dependents | None:
    """Choose which `free` variables Newton's method computes, and from which equalities.

    Return None if there are none. The variables that the model declares as dependent are preferred,
    and its controls are never chosen. If it declares neither, the choice starts from the nonlinear
    equalities that cannot be met one at a time. Any other equality that reads a chosen variable is
    then solved together with them.
    """
    defining = np.isin(np.arange(s.m), definitions.rows)
    defining |= (s.defines >= 0) & s.integer[s.defines]
    usable = (reduced.row_lower == reduced.row_upper) & ~defining
    wanted = usable & _first_rows(s, definitions, free, hints)
    if not wanted.any():
        return None
    start = _start(s, definitions, hints.initial)
    costs, candidates = _costs(s, definitions, start, hints), free & ~hints.controls
    while True:
        rows, variables = _match(s, costs, np.flatnonzero(wanted), definitions, candidates)
        late = _with_descendants(s, definitions, variables)
        readers = s.incidence @ late
        if not (usable & readers & ~wanted).any():
            break
        wanted |= usable & readers
    if not len(variables):
        return None

    # A definition joins the system only if the equalities read it. The others are computed later.
    read = s.incidence[rows].sum(axis=0) > 0
    while ((more := s.incidence[definitions.rows].T @ read[definitions.variables]) & ~read).any():
        read |= more
    inner = (read & late)[definitions.variables]
    system = np.r_[rows, definitions.rows[inner]], np.r_[variables, definitions.variables[inner]]
    newton = Newton(s, *system, start)
    if not (hints.declared or _is_determined(s, definitions, newton)):
        return None
    is_spare = bool((usable & readers).sum() > len(rows) or (s.lower == s.upper)[late].any())
    return Dependents(variables, rows, start, newton, readers, is_spare or not hints.declared)


def _first_rows(s: Structure, definitions: Definitions, free: Mask, hints: Hints) -> Mask:
    """Return a mask of the rows with which the choice of equalities for Newton's method starts.

    These rows read a declared dependent variable or, if there is none, a declared control. If the
    model declares neither, they are the nonlinear equalities that cannot be met one at a time.
    """
    if hints.declared:
        named = hints.dependents if hints.dependents.any() else hints.controls
        return s.incidence @ _with_descendants(s, definitions, np.flatnonzero(named))
    curved = row_lengths(s.nonlinear) > 0
    curved |= s.incidence @ _with_descendants(
        s, definitions, definitions.variables[curved[definitions.rows]]
    )
    if not (curved & (definitions.reduced.row_lower == definitions.reduced.row_upper)).any():
        return np.zeros(s.m, bool)
    return curved & tangled_rows(definitions, free)


def _with_descendants(s: Structure, definitions: Definitions, variables: Ints) -> Mask:
    """Return a mask of the `variables` and of those that are defined from them."""
    found, reads = np.isin(np.arange(s.n), variables), s.incidence[definitions.rows]
    while (fresh := (reads @ found) & ~found[definitions.variables]).any():
        found[definitions.variables[fresh]] = True
    return found


def _start(s: Structure, definitions: Definitions, initial: Floats) -> Floats:
    """Return the initial values, with a value within its bounds for each variable that has none.

    Those values differ and lie off the middle, since symmetry often makes a Jacobian singular.
    """
    share = np.random.default_rng(0).uniform(0.55, 0.65, s.n)
    low, high = _finite_box(s)
    start = np.where(np.isfinite(initial), initial, low + share * (high - low))
    start = start.clip(s.lower, s.upper)
    completed = start[None].copy()
    with np.errstate(all="ignore"):
        definitions.complete(completed)
    return np.where(np.isfinite(completed[0]), completed[0], start)


def _finite_box(s: Structure) -> tuple[Floats, Floats]:
    """Return the variables' lower and upper bounds, with finite stand-ins for infinite ones.

    A stand-in lies 5 away from the allowed value that is nearest to zero.
    """
    near = np.clip(0.0, s.lower, s.upper)
    low = np.where(np.isfinite(s.lower), s.lower, near - 5)
    return low, np.where(np.isfinite(s.upper), s.upper, near + 5)


def _costs(s: Structure, definitions: Definitions, start: Floats, hints: Hints) -> sparse.csr_array:
    """Return the (m, n) costs of solving each row for each of its variables.

    The cheapest variables are the defined ones. Next come those declared as dependent, then those
    without finite bounds, which cannot be searched, and then the rest. Within each class, a
    variable costs less the more it can change the row within its range, since it is then the least
    likely to be pushed out of that range.
    """
    width = np.nan_to_num(s.upper - s.lower, posinf=1.0)
    slopes = slopes_at(s, start)
    slopes.data *= width[slopes.indices]
    rank = np.where(hints.dependents, 1, np.where(np.isfinite(s.upper - s.lower), 3, 2))
    rank[definitions.variables] = 0
    costs = weakness(slopes)
    costs.data += 100.0 * s.m * rank[costs.indices]
    return costs


def _match(
    s: Structure, costs: sparse.csr_array, rows: Ints, definitions: Definitions, candidates: Mask
) -> tuple[Ints, Ints]:
    """Match equalities to the variables that they are solved for, at the least total of `costs`.

    Return two arrays of equal length: the matched `rows`, and the matched `candidates` in rising
    order. The definitions take part in the matching, because a row may depend on a candidate only
    through a defined variable.
    """
    every = np.r_[rows, definitions.rows]
    columns = np.r_[np.flatnonzero(candidates), definitions.variables]
    # Each row may stay unmatched at a high cost. Of too many rows, a linear one is left over.
    unmatched = 10 * costs.data.max() * np.where(row_lengths(s.nonlinear)[rows] > 0, 2.0, 1.0)
    spare = sparse.diags_array(unmatched, shape=(len(every), len(rows)))
    graph = sparse.hstack([costs[every][:, columns], spare], "csr")
    chosen = min_weight_full_bipartite_matching(graph)[1]
    solved = chosen[chosen < np.count_nonzero(candidates)]
    return rows[chosen[: len(rows)] < len(columns)], np.sort(columns[solved])


def _is_determined(s: Structure, definitions: Definitions, newton: Newton) -> bool:
    """Return whether Newton's method converges at some random points, and misses no solution.

    If a random start leads to another solution within the bounds, as on the two halves of a circle,
    a search with one fixed start could not reach every feasible point.
    """
    x = np.random.default_rng(0).uniform(*_finite_box(s), (_PROBES, s.n))
    x = np.where(s.integer, x.round(), x)
    with np.errstate(all="ignore"):
        definitions.complete(x)
    other, own = x.copy(), newton.variables
    newton(x)
    newton(other, warm=True)
    found, other = x[:, own], other[:, own]
    is_inside = ((s.lower[own] <= other) & (other <= s.upper[own])).all(axis=1)
    differs = np.abs(found - other) > tolerances.SAME_ROOT * (1 + np.abs(other))
    return bool(np.isfinite(found).any() and not differs[is_inside].any())
