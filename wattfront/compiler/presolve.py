"""Restate a structure so that disjunctions are holes in the domains of single variables.

Three things are recognised, from the algebra alone:

- a constraint in one variable becomes part of that variable's domain;
- a binary that switches a variable between two separate ranges becomes a function of it;
- an infinite bound becomes finite where the constraints or the objectives imply one.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Mask
from wattfront.compiler.domains import Domains, Pieces, intersect, solve_rows
from wattfront.compiler.propagation import Propagator
from wattfront.compiler.shapes import Shape
from wattfront.compiler.structure import Structure, Terms
from wattfront.errors import InfeasibleError

_STEP = Shape(("variable", "scale", "shift", "nonpositive"), (0,))


@dataclass(frozen=True)
class Presolved:
    """An equivalent problem. Rows keep their places; those now in `domains` are left free."""

    structure: Structure
    domains: Domains


def presolve(structure: Structure) -> Presolved:
    """Raises InfeasibleError if some variable is left with no value."""
    structure = _with_finite_bounds(structure)
    pieces: dict[int, Pieces] = {}

    def restrict(variable: int, allowed: Pieces, cause: str) -> None:
        before = pieces.get(variable, [(structure.lower[variable], structure.upper[variable])])
        pieces[variable] = intersect(before, allowed)
        if not pieces[variable]:
            ranges = " or ".join(f"{a:g} to {b:g}" for a, b in before)
            name = structure.variable_names[variable]
            raise InfeasibleError(f"no value of {name} within {ranges} satisfies {cause}")

    for variable in np.flatnonzero(structure.lower > structure.upper).tolist():
        restrict(variable, [], "its bounds")
    solved = _one_variable_rows(structure)
    for row, allowed in solved.items():
        variable = int(structure.incidence.indices[structure.incidence.indptr[row]])
        restrict(variable, allowed, structure.row_names[row])
    structure = structure.without_bounds(np.array(list(solved), np.intp))

    switches = _switches(structure)
    for switch in switches:
        restrict(switch.variable, sorted(switch.ranges), structure.row_names[switch.rows[0]])
    structure = _with_steps(structure, switches)

    lower, upper = structure.lower.copy(), structure.upper.copy()
    for variable, allowed in pieces.items():
        if structure.integer[variable]:
            whole = [(np.ceil(a - 1e-9), np.floor(b + 1e-9)) for a, b in allowed]
            allowed = [(a, b) for a, b in whole if a <= b]
            restrict(variable, allowed, "integrality")
            pieces[variable] = allowed
        lower[variable], upper[variable] = allowed[0][0], allowed[-1][1]
    holed = {variable: allowed for variable, allowed in pieces.items() if len(allowed) > 1}
    return Presolved(replace(structure, lower=lower, upper=upper), Domains(holed))


def _linear_range(weight: float, low: float, high: float) -> tuple[float, float]:
    return (low / weight, high / weight) if weight > 0 else (high / weight, low / weight)


def _one_variable_rows(s: Structure) -> dict[int, Pieces]:
    single = s.constrained & (np.diff(s.incidence.indptr) == 1)
    curved = np.diff(s.nonlinear.indptr) > 0
    solved: dict[int, Pieces] = {}
    for row in np.flatnonzero(single & ~curved).tolist():
        limits = s.row_lower[row] - s.constant[row], s.row_upper[row] - s.constant[row]
        solved[row] = [_linear_range(s.linear.data[s.linear.indptr[row]], *limits)]
    boxed = s.incidence @ ~np.isfinite(s.upper - s.lower) == 0
    if len(rows := np.flatnonzero(single & curved & boxed)):
        solved |= solve_rows(s, rows)
    return solved


@dataclass(frozen=True)
class _Switch:
    binary: int
    variable: int
    rows: list[int]
    ranges: Pieces
    """Of the variable, when the binary is 0 and when it is 1."""


def _switches(s: Structure) -> list[_Switch]:
    binary = s.integer & (s.lower == 0) & (s.upper == 1)
    pairs = s.constrained & (np.diff(s.linear.indptr) == 2) & (np.diff(s.nonlinear.indptr) == 0)
    links = defaultdict(list)
    for row in np.flatnonzero(pairs & (s.incidence @ binary)).tolist():
        entries = slice(s.linear.indptr[row], s.linear.indptr[row + 1])
        weights = dict(zip(s.linear.indices[entries].tolist(), s.linear.data[entries], strict=True))
        variable, switch = sorted(weights, key=lambda column: bool(binary[column]))
        if not s.integer[variable]:
            links[switch, variable].append((row, weights[switch], weights[variable]))
    found = []
    for (switch, variable), rows in links.items():
        ranges = []
        for state in (0, 1):
            allowed = [(s.lower[variable], s.upper[variable])]
            for row, jump, weight in rows:
                rest = s.constant[row] + state * jump
                limits = s.row_lower[row] - rest, s.row_upper[row] - rest
                allowed = intersect(allowed, [_linear_range(weight, *limits)])
            ranges += allowed
        if len(ranges) == 2 and not intersect(ranges[:1], ranges[1:]):
            found.append(_Switch(switch, variable, [row for row, _, _ in rows], ranges))
    return found


def _with_steps(s: Structure, switches: list[_Switch]) -> Structure:
    """Replace each switch's rows by `binary == step(variable)`, stepping inside the hole."""
    if not switches:
        return s
    count = len(switches)
    ends = np.array([switch.ranges for switch in switches])
    middle = (ends[:, :, 0].max(axis=1) + ends[:, :, 1].min(axis=1)) / 2
    side = np.where(ends[:, 1, 0] > middle, -1.0, 1.0)
    binaries = np.array([switch.binary for switch in switches])
    variables = np.array([[switch.variable for switch in switches]])
    rows = s.m + np.arange(count)
    steps = Terms(_STEP, rows, -np.ones(count), variables, np.array([side, -side * middle]))
    linear = sparse.csr_array((np.ones(count), (np.arange(count), binaries)), (count, s.n))
    # A computed variable cannot be moved out of a hole, so the repair still needs its rows.
    computed = set(s.defines[s.constrained].tolist())
    replaced = [
        row for switch in switches if switch.variable not in computed for row in switch.rows
    ]
    s = s.without_bounds(np.array(replaced, np.intp))
    s = s.with_equalities([s.row_names[switch.rows[0]] for switch in switches], linear, binaries)
    return replace(s, terms=(*s.terms, steps))


def wanted_low(s: Structure, side: float = 1.0) -> Mask:
    """Linear variables that no objective wants higher (lower, if `side` is -1)."""
    curved = s.nonlinear.sum(axis=0) > 0
    return ~curved & ((side * s.linear[: s.objectives]).minimum(0).sum(axis=0) == 0)


def _with_finite_bounds(s: Structure) -> Structure:
    lower = np.where(s.integer, np.ceil(s.lower), s.lower)
    upper = np.where(s.integer, np.floor(s.upper), s.upper)
    unused = s.incidence.sum(axis=0) == 0
    if not np.any(lower > upper):
        lower[unused] = upper[unused] = np.clip(0.0, lower[unused], upper[unused])
    for _ in range(3):
        if np.isfinite(upper - lower).all():
            break
        implied = Propagator(s).tighten(lower, upper, rounds=100)
        if np.any(implied[0] > implied[1]):
            break
        lower = np.where(np.isinf(lower), implied[0], lower)
        upper = np.where(np.isinf(upper), implied[1], upper)
        upper = np.where(np.isinf(upper), _most_needed(s, lower, upper, 1.0), upper)
        lower = np.where(np.isinf(lower), -_most_needed(s, lower, upper, -1.0), lower)
    return replace(s, lower=lower, upper=upper)


def _most_needed(s: Structure, lower: Floats, upper: Floats, side: float) -> Floats:
    """The largest value of `side * x` that any row can ask for, where more never pays."""
    needed = lower.copy() if side > 0 else -upper
    for variable in np.flatnonzero(np.isinf(upper if side > 0 else lower)):
        column = s.linear[:, [variable]].tocoo()
        rows, weights = column.row, side * column.data
        low, high = lower.copy(), upper.copy()
        low[variable] = high[variable] = 0.0
        rest = s.select(rows).range(low, high)
        limit = np.where(weights > 0, s.row_lower[rows], s.row_upper[rows])
        worst = np.where(weights > 0, rest.low, rest.high)
        asks = (limit - worst)[np.isfinite(limit)] / weights[np.isfinite(limit)]
        needed[variable] = np.max(asks, initial=needed[variable])
    needed = np.where(s.integer, np.ceil(needed), needed)
    return np.where(wanted_low(s, side) & (needed > -np.inf), needed, np.inf)
