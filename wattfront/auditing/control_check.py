"""Check a claim that prints controls, from which a nonlinear system of equalities gives the rest.

In a network, that system is the power flow. The rounding of the controls is carried through it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront._text import counted
from wattfront.auditing.breaches import of_constraint, of_variable, out_of_bounds
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.claims.sites import SiteReader
from wattfront.auditing.completion import complete
from wattfront.auditing.enclosure import MOST_UNKNOWNS, Enclosure, SquareSystem
from wattfront.auditing.inference import Box
from wattfront.auditing.projection import nearest_feasible
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.results import Breach
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import defect
from wattfront.compiler import Evaluator, Point, Structure
from wattfront.compiler.blocks import EquationBlock, determined_blocks
from wattfront.compiler.intervals import Interval
from wattfront.errors import InputError

_NAMED = 12


class Solution(NamedTuple):
    """The solution of the model's equalities at a claim's controls, with ranges for rounding."""

    point: Point
    """The solution at the controls as printed. The solved variables are NaN if none was found."""
    box: Box
    """The range of each variable. Those that the equalities leave open are not `known`."""
    solved: Mask
    """Marks the variables that the equalities give."""
    ranges: Interval
    """The range of each of the model's reported expressions."""
    breaches: tuple[Breach, ...] = ()
    only_together: bool = False
    """Whether it is proven only that no rounding meets all the limits in `breaches` at once.

    Each of those limits alone may then be met by some rounding.
    """
    witness: Point | None = None
    """A feasible point whose controls round to the printed ones, if one was found."""
    excused: tuple[Breach, ...] = ()
    """The limits that the controls break as printed, but that some rounding of them may meet.

    It is empty if there are proven `breaches`.
    """
    is_enclosed: bool = False
    """Whether the ranges of the solved variables are proven. Otherwise they are infinite."""
    doubt: str = ""
    """The reason why the claim's limits or totals could not be judged, or "" if they could."""
    notes: tuple[str, ...] = ()


def solve_controls(
    quantities: Quantities, claim: ClaimedResult, printed: Box, clock: Clock
) -> Solution | None:
    """Solve the model's equalities at the `printed` values, and test the model's limits there.

    Return None unless the remaining variables follow from several nonlinear equalities that must be
    solved together, as in an AC power flow.

    If the model declares its controls, printed values that follow from them are computed afresh,
    and a missing control raises InputError.
    """
    s, box = quantities.problem.structure, printed.copy()
    if not quantities.controls.any() and "dispatch" in quantities.notes.tables:
        return None
    box.fix(~box.known & (s.lower == s.upper), s.lower)
    given = box.known & ~(quantities.results & (s.lower < s.upper))
    _require_controls(quantities, claim, given)
    # A printed result that the controls leave open, such as one of two shares, counts as given.
    box.known &= ~_variables_of(s, _blocks(s, given))
    if not _coupled(s, blocks := _blocks(s, box.known)).any():
        return None
    notes = tuple(_restore_zeros(quantities, claim, box))
    system = SquareSystem(s, *map(np.concatenate, zip(*blocks, strict=True)))
    found, enclosure = _solved(quantities, system, box, clock)
    found = found._replace(notes=notes)
    if np.isnan(found.box.x).any():
        return found._replace(doubt=_diverged(quantities))
    found = _judged(quantities, found, enclosure) if enclosure else _unproven(quantities, found)
    return _with_witness(quantities, found)


def _solved(
    quantities: Quantities, system: SquareSystem, given: Box, clock: Clock
) -> tuple[Solution, Enclosure | None]:
    """Solve the system at the `given` values, and enclose its solution over their ranges.

    Return the solution and the enclosure, which is None if it could not be proven. A variable that
    is neither given nor solved for may have any value within its bounds.
    """
    problem, s = quantities.problem, quantities.problem.structure
    solved, enclosure = np.isin(np.arange(s.n), system.unknowns), None
    low, high = np.where(given.known, given.within(s), (s.lower, s.upper))
    start = np.where(given.known, given.x, _start(quantities))
    if (x := system.solve(start)) is None:
        x = np.where(solved, np.nan, start)
    elif (centre := system.solve(np.where(solved, x, (low + high) / 2))) is not None:
        enclosure = system.enclose(centre, np.where(solved, 0.0, (high - low) / 2))
    span = enclosure.span if enclosure else Interval(-np.inf, np.inf)
    low, high = np.where(solved, span.low, low), np.where(solved, span.high, high)
    box = Box(x, low, high, given.known | solved)
    if enclosure and not box.known.all():
        complete(s, box, clock)
    breaches = tuple(out_of_bounds(quantities, box, np.zeros((2, s.n))))
    ranges = quantities.ranges(low, high)
    return Solution(problem.point(box.x), box, solved, ranges, breaches), enclosure


def _require_controls(quantities: Quantities, claim: ClaimedResult, given: Mask) -> None:
    """Raise InputError, which names them, if the system needs controls that are not `given`."""
    s, reader = quantities.problem.structure, SiteReader(quantities.notes.sites)
    if not (lacking := quantities.controls & ~given).any():
        return
    needed = _coupled(s, _blocks(s, given | lacking))
    if needed.any() and _variables_of(s, _blocks(s, given))[needed].all():
        return
    keys = [key for key, column in quantities.columns.items() if lacking[column]]
    names = ", ".join(map(reader.usual_heading, keys[:_NAMED]))
    more = f" and {len(keys) - _NAMED} more" * (len(keys) > _NAMED)
    raise InputError(
        f"{claim.place}: '{claim.label}' lacks {counted(len(keys), 'control')}: {names}{more}. "
        "Which values were used? Add them, also where they were fixed or 0. To have only its "
        "totals judged, leave out all its other values."
    )


def _restore_zeros(quantities: Quantities, claim: ClaimedResult, box: Box) -> Iterator[str]:
    """Narrow the range in `box` of each control that is printed at its limit, and yield a note.

    Optimisers set a control to its limit exactly, so `1.1` among values such as `1.0778` is read as
    `1.1000`. It gets the median decimals of those controls in its table that are not at a limit. If
    there are none, it gets the decimals of the table that has the fewest.
    """
    s, reader = quantities.problem.structure, SiteReader(quantities.notes.sites)
    at_limits: dict[Key, int] = {}
    decimals = defaultdict(list)
    for key, figure in claim.figures.items():
        if (i := quantities.columns.get(key)) is None or not quantities.controls[i]:
            continue
        if figure.value in (s.lower[i], s.upper[i]):
            at_limits[key] = i
        elif figure.low < figure.high:
            decimals[key.table].append(-int(np.floor(np.log10(figure.high - figure.low))))
    usual, changed = {table: median_low(own) for table, own in decimals.items()}, []
    for key, i in at_limits.items() if usual else ():
        figure = claim.figures[key].sharpened(usual.get(key.table, min(usual.values())))
        if 2 * (figure.high - figure.low) < box.high[i] - box.low[i]:
            box.low[i], box.high[i] = figure.low, figure.high
            changed.append(reader.usual_heading(key))
    if changed:
        yield (
            "These controls are at their limits, and are read with as many decimals as the "
            f"others have: {', '.join(changed[:_NAMED])}{' and more' * (len(changed) > _NAMED)}."
        )


def _blocks(s: Structure, known: Mask) -> list[EquationBlock]:
    """Return the equalities that determine continuous variables from the `known` ones."""
    return determined_blocks(s, known, s.incidence @ (s.integer & ~known).astype(float) == 0)


def _variables_of(s: Structure, blocks: Iterable[EquationBlock]) -> Mask:
    return np.isin(np.arange(s.n), [i for block in blocks for i in block.variables.tolist()])


def _coupled(s: Structure, blocks: Iterable[EquationBlock]) -> Mask:
    """Mark the variables of the blocks that have several equalities, and are nonlinear."""
    large = (block for block in blocks if len(block.rows) > 1)
    return _variables_of(s, (b for b in large if s.nonlinear[b.rows][:, b.variables].nnz))


def _start(quantities: Quantities) -> Floats:
    """Return each variable's value in the model, or else the middle of its range."""
    s = quantities.problem.structure
    values = np.array([variable.value for variable in quantities.problem.variables], float)
    return np.where(np.isnan(values), (s.lower + s.upper) / 2, values)


def _judged(quantities: Quantities, found: Solution, variables: Enclosure) -> Solution:
    """Return `found` with the limits that every rounding of the controls is proven to break.

    The proof uses the enclosure of the `variables`, which also narrows the ranges of the totals.
    """
    problem, s, box = quantities.problem, quantities.problem.structure, found.box
    rows, own = variables.of_rows(quantities.evaluator), quantities.enclosed(variables)
    ranges = Interval(np.fmax(found.ranges.low, own.low), np.fmin(found.ranges.high, own.high))
    values, span = quantities.evaluator.values(box.x[None])[0], rows.span
    breaches = list(found.breaches)
    for row in np.flatnonzero((span.high < s.row_lower) | (span.low > s.row_upper)).tolist():
        figure = Figure(float(values[row]), float(span.low[row]), float(span.high[row]))
        breaches += of_constraint(problem, row, figure)
    found = found._replace(ranges=ranges, breaches=tuple(breaches), is_enclosed=True)
    if breaches:
        return found
    tested = found.solved & ~quantities.implied_bounds
    every = Enclosure(*(np.concatenate(pair) for pair in zip(variables, rows, strict=True)))
    conflict = every.conflict(
        np.r_[np.where(tested, s.lower, -np.inf), s.row_lower],
        np.r_[np.where(tested, s.upper, np.inf), s.row_upper],
    )
    together = _as_printed(quantities, box.x, conflict)
    return found._replace(breaches=together, only_together=bool(together))


def _as_printed(quantities: Quantities, x: Floats, limits: Ints) -> tuple[Breach, ...]:
    """Return a breach for each of the `limits` that `x` breaks, with no rounding allowed.

    With n variables, an entry i < n of `limits` stands for the bounds of variable i, and any other
    entry for row i - n.
    """
    problem, n = quantities.problem, quantities.problem.structure.n
    values, breaches = np.r_[x, quantities.evaluator.values(x[None])[0]].tolist(), list[Breach]()
    for i in limits.tolist():
        figure = Figure(values[i], values[i], values[i])
        own = of_variable(problem, i, figure) if i < n else of_constraint(problem, i - n, figure)
        breaches += (replace(each, allowance=each.size) for each in own)
    return tuple(breaches)


def _with_witness(quantities: Quantities, found: Solution) -> Solution:
    """Return `found` with a `witness`: a feasible point whose controls round to the printed ones.

    No witness is sought if a breach is proven. If the search fails, `doubt` is set instead.
    """
    problem, s, box = quantities.problem, quantities.problem.structure, found.box
    if found.point.feasible and found.breaches:
        raise defect(
            f"{problem.name}: feasible controls were proven to break {found.breaches[0].name}"
        )
    if found.point.feasible or found.breaches:
        return found._replace(witness=None if found.breaches else found.point)
    limits = np.flatnonzero(np.r_[~quantities.implied_bounds, s.constrained])
    found = found._replace(excused=_as_printed(quantities, box.x, limits))
    given = box.known & ~found.solved
    lower, upper = np.where(given, (box.low, box.high), (s.lower, s.upper))
    # Controls with all their digits may need the tolerance that their solver took.
    for room in (0.0, tolerances.FEASIBILITY - 2 * tolerances.WORKING_FEASIBILITY):
        eased = replace(s, row_lower=s.row_lower - room, row_upper=s.row_upper + room)
        x = nearest_feasible(Evaluator(replace(eased, lower=lower, upper=upper)), box.x)
        if x is not None and (witness := problem.point(x)).feasible:
            return found._replace(witness=witness)
    return found._replace(
        doubt=found.doubt
        or "No feasible rounding of its controls was found, and it is not proven that none exists."
    )


def _diverged(quantities: Quantities) -> str:
    return (
        f"Newton's method finds no solution of {quantities.notes.equations} at these controls. "
        "That does not prove that there is none, so the other limits and the totals are not judged."
    )


def _unproven(quantities: Quantities, found: Solution) -> Solution:
    """Return `found` with a `doubt` that says why its ranges could not be proven."""
    cause = "its controls have too few digits, or are close to having no solution"
    if found.solved.sum() > MOST_UNKNOWNS:
        cause = f"there are more than {MOST_UNKNOWNS:,} unknowns"
    return found._replace(
        doubt=f"The rounding could not be carried through {quantities.notes.equations}, since "
        f"{cause}. So its totals are not judged, and it is not proven to break a limit there."
    )
