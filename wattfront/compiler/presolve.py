"""Restate a structure so that either-or constraints become holes in the domains of variables.

The presolve reads only the algebra, and makes four changes:

- A constraint in one variable becomes part of that variable's domain.
- A binary that switches a variable between two separate ranges becomes a function of that variable.
- An infinite or huge bound is replaced by one that the constraints or the objectives imply.
- A constraint is dropped if it holds and none of its variables can move.

Decimal data are rounded, so limits that miss each other by very little are taken to meet.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Mask, row_lengths
from wattfront.compiler.definitions import entries
from wattfront.compiler.domains import Domains, Pieces, intersect, solve_rows
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.propagation import Propagator
from wattfront.compiler.shapes import Shape
from wattfront.compiler.structure import Structure, Terms
from wattfront.errors import InfeasibleError

_STEP = Shape(("variable", "scale", "shift", "nonpositive"), (0,))


@dataclass(frozen=True)
class Presolved:
    """A problem that is equivalent to the original one.

    Every row keeps its place. A row that `domains` now expresses has infinite bounds.
    """

    structure: Structure
    domains: Domains


def presolve(structure: Structure) -> Presolved:
    """Return the presolved problem. Raises InfeasibleError if a variable has no allowed value."""
    structure = _with_finite_bounds(_with_tidy_bounds(structure))
    pieces: dict[int, Pieces] = {}

    def restrict(variable: int, allowed: Pieces, row: int) -> None:
        before = pieces.get(variable, [(structure.lower[variable], structure.upper[variable])])
        tolerance = _tolerance(structure, row, variable)
        if structure.integer[variable]:
            allowed = [(np.ceil(a - tolerance), np.floor(b + tolerance)) for a, b in allowed]
        pieces[variable] = intersect(before, allowed, tolerance)
        if not pieces[variable]:
            raise _no_value(structure, variable, before, structure.row_names[row])

    solved = _one_variable_rows(structure)
    for row, allowed in solved.items():
        restrict(int(structure.incidence.indices[structure.incidence.indptr[row]]), allowed, row)
    structure = structure.without_bounds(np.array(list(solved), np.intp))

    switches = _switches(structure)
    for switch in switches:
        restrict(switch.variable, sorted(switch.ranges), switch.rows[0])
    structure = _with_steps(structure, switches)

    lower, upper = structure.lower.copy(), structure.upper.copy()
    for variable, allowed in pieces.items():
        lower[variable], upper[variable] = allowed[0][0] + 0.0, allowed[-1][1] + 0.0
    holed = {variable: allowed for variable, allowed in pieces.items() if len(allowed) > 1}
    structure = _without_settled_rows(replace(structure, lower=lower, upper=upper))
    return Presolved(structure, Domains(holed))


def _no_value(s: Structure, variable: int, pieces: Pieces, cause: str) -> InfeasibleError:
    """Return the error that says that `cause` leaves the variable no value within its `pieces`."""
    ranges = " or ".join(f"{a:g} to {b:g}" for a, b in pieces)
    name = s.variable_names[variable]
    return InfeasibleError(f"no value of {name} within {ranges} satisfies {cause}")


def _with_tidy_bounds(s: Structure) -> Structure:
    """Return `s` with whole bounds on integers, and with bounds that barely cross made equal."""

    def whole(bound: Floats, inward: np.ufunc) -> Floats:
        with np.errstate(invalid="ignore"):
            near = np.abs(bound - bound.round()) <= tolerances.FEASIBILITY
        return np.where(s.integer, np.where(near, bound.round(), inward(bound)) + 0.0, bound)

    lower, upper = whole(s.lower, np.ceil), whole(s.upper, np.floor)
    for variable in np.flatnonzero(lower > upper + tolerances.COINCIDENCE).tolist():
        low, high = s.lower[variable], s.upper[variable]
        raise _no_value(s, variable, [(low, high)], "its bounds" if low > high else "integrality")
    return replace(s, lower=np.minimum(lower, upper), upper=upper)


def _without_settled_rows(s: Structure) -> Structure:
    """Drop the bounds of the rows that hold within the tolerance and have only fixed variables."""
    settled = s.constrained & ~(s.incidence @ (s.lower < s.upper))
    if not settled.any():
        return s
    values = Evaluator(s).values(np.clip(0.0, s.lower, s.upper)[None])[0]
    with np.errstate(invalid="ignore"):
        miss = np.maximum(s.row_lower - values, values - s.row_upper)
    # A row that defines a binary stays, because the search computes the binary from it.
    steps = (s.defines >= 0) & s.integer[s.defines]
    return s.without_bounds(settled & ~steps & (miss <= tolerances.WORKING_FEASIBILITY))


def _tolerance(s: Structure, row: int, variable: int) -> float:
    """Return how far a variable may lie outside the range that a row allows it."""
    return tolerances.COINCIDENCE / max(abs(entries(s.linear, row).get(variable, 0.0)), 1.0)


def _linear_range(s: Structure, row: int, weight: float, jump: float = 0.0) -> tuple[float, float]:
    """Return the range of x in which `weight * x + jump` plus the row's constant meets the row."""

    def edge(limit: float, outward: float) -> float:
        value = float((limit - (s.constant[row] + jump)) / weight)
        if not np.isfinite(value):
            return value
        # The numbers may cancel each other, but their rounding errors remain in the result.
        cancelled = sum(sorted(map(abs, (limit, s.constant[row], jump)))[:2]) / abs(weight)
        short = round(value, tolerances.EDGE_DECIMALS) + 0.0
        if abs(short - value) <= tolerances.ROW_ROUNDING * (cancelled + abs(value)):
            return short
        return value + outward * tolerances.ROW_ROUNDING * cancelled

    limits = s.row_lower[row], s.row_upper[row]
    first, last = limits if weight > 0 else limits[::-1]
    low, high = edge(first, -1.0), edge(last, 1.0)
    return (
        (high, high) if high < low <= high + tolerances.COINCIDENCE / abs(weight) else (low, high)
    )


def _one_variable_rows(s: Structure) -> dict[int, Pieces]:
    """Map each constraint in one variable to the intervals of that variable in which it holds."""
    single = s.constrained & (row_lengths(s.incidence) == 1)
    curved = row_lengths(s.nonlinear) > 0
    solved: dict[int, Pieces] = {}
    for row in np.flatnonzero(single & ~curved).tolist():
        solved[row] = [_linear_range(s, row, s.linear.data[s.linear.indptr[row]])]
    boxed = s.incidence @ ~np.isfinite(s.upper - s.lower) == 0
    if len(rows := np.flatnonzero(single & curved & boxed)):
        solved |= solve_rows(s, rows)
    return solved


@dataclass(frozen=True)
class _RangeSwitch:
    """A binary that chooses between two separate ranges of a variable, by the given `rows`."""

    binary: int
    variable: int
    rows: list[int]
    ranges: Pieces
    """The variable's range when the binary is 0, and its range when the binary is 1."""


def _switches(s: Structure) -> list[_RangeSwitch]:
    """Find each binary that switches a continuous variable between two ranges that do not overlap.

    One range applies when the binary is 0, and the other when it is 1.
    """
    binary = s.integer & (s.lower == 0) & (s.upper == 1)
    pairs = s.constrained & (row_lengths(s.linear) == 2) & (row_lengths(s.nonlinear) == 0)
    links = defaultdict(list)
    for row in np.flatnonzero(pairs & (s.incidence @ binary)).tolist():
        weights = entries(s.linear, row)
        variable, switch = sorted(weights, key=lambda column: bool(binary[column]))
        if not s.integer[variable]:
            links[switch, variable].append((row, weights[switch], weights[variable]))
    found = []
    for (switch, variable), rows in links.items():
        ranges = []
        for state in (0, 1):
            allowed = [(s.lower[variable], s.upper[variable])]
            for row, jump, weight in rows:
                own = _linear_range(s, row, weight, state * jump)
                allowed = intersect(allowed, [own], _tolerance(s, row, variable))
            ranges += allowed
        if len(ranges) == 2 and not intersect(ranges[:1], ranges[1:], tolerances.COINCIDENCE):
            found.append(_RangeSwitch(switch, variable, [row for row, _, _ in rows], ranges))
    return found


def _with_steps(s: Structure, switches: list[_RangeSwitch]) -> Structure:
    """Replace the rows that tie each binary to its variable by `binary == step(variable)`.

    The step function jumps between 0 and 1 midway between the variable's two ranges.
    """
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
    """Return which variables occur only linearly, and improve no objective by rising.

    With a `side` of -1, return those that improve no objective by falling.
    """
    curved = s.nonlinear.sum(axis=0) > 0
    return ~curved & ((side * s.linear[: s.objectives]).minimum(0).sum(axis=0) == 0)


def _with_finite_bounds(s: Structure) -> Structure:
    """Return `s` with infinite and huge bounds replaced by implied ones, where these exist."""
    lower, upper = s.lower.copy(), s.upper.copy()
    unused = s.incidence.sum(axis=0) == 0
    lower[unused] = upper[unused] = np.clip(0.0, lower[unused], upper[unused])
    for _ in range(3):
        if max(upper.max(), -lower.min()) <= tolerances.LOOSE_BOUND:
            break
        low, high = Propagator(s).tighten(lower, upper, rounds=100)
        if np.any(low > high):
            low, high = Propagator(s, tolerances.WORKING_FEASIBILITY).tighten(lower, upper, 100)
        if len(crossed := np.flatnonzero(low > high)):
            if np.isfinite(upper - lower).all():
                break  # The search will also prove infeasibility, and explain it better.
            variable = int(crossed[0])
            raise _no_value(s, variable, [(lower[variable], upper[variable])], "the constraints")
        lower, upper = -_tighter(-lower, -low), _tighter(upper, high)
        upper = _tighter(upper, _most_needed(s, lower, upper, 1.0))
        lower = -_tighter(-lower, _most_needed(s, lower, upper, -1.0))
    return replace(s, lower=lower, upper=upper)


def _tighter(stated: Floats, implied: Floats) -> Floats:
    """Return the `stated` upper bounds, with `implied` ones in place of infinite or huge ones.

    A bound is replaced only if the implied one is below a thousandth of it.
    """
    loose = (stated > tolerances.LOOSE_BOUND) & (implied < stated / 1000)
    return np.where(loose, implied, stated)


def _most_needed(s: Structure, lower: Floats, upper: Floats, side: float) -> Floats:
    """Return, for each variable x, an upper bound on `side * x` that loses no optimum.

    `side` is 1 or -1. The bound is the largest value that any row can require. It is valid if a
    larger value improves no objective, as with a penalised shortfall. The result is infinite for
    all other variables, and for those that have a usable bound already.
    """
    needed = lower.copy() if side > 0 else -upper
    loose = wanted_low(s, side) & ((upper if side > 0 else -lower) > tolerances.LOOSE_BOUND)
    for variable in np.flatnonzero(loose):
        column = s.linear[:, [variable]].tocoo()
        rows, weights = column.row, side * column.data
        low, high = lower.copy(), upper.copy()
        low[variable] = high[variable] = 0.0
        rest = s.select(rows).range(low, high)
        limit = np.where(weights > 0, s.row_lower[rows], s.row_upper[rows])
        worst = np.where(weights > 0, rest.low, rest.high)
        limited = np.isfinite(limit)
        asks = (limit[limited] - worst[limited]) / weights[limited]
        needed[variable] = np.max(asks, initial=needed[variable])
    needed = np.where(s.integer, np.ceil(needed), needed)
    return np.where(loose & (needed > -np.inf), needed, np.inf)
