"""Check a claim's dispatch against the model, allowing for rounding by interval arithmetic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront._text import number
from wattfront.auditing import restating
from wattfront.auditing.breaches import (
    against_demand,
    broken_rows,
    figure_at,
    off_fixed,
    out_of_bounds,
)
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.completion import Completion, complete
from wattfront.auditing.control_check import Solution, solve_controls
from wattfront.auditing.departures import with_departures
from wattfront.auditing.inference import Box, derive, infer
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.results import Breach, Size
from wattfront.auditing.states import solve_states
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import defect, explained_by_tolerance
from wattfront.baselines.goal import gap_scale
from wattfront.compiler import Point, Problem
from wattfront.compiler.intervals import Interval
from wattfront.errors import AmbiguousInputError, InputError
from wattfront.models.outputs import outputs

_NAMED = 6
_OTHER_SOLUTIONS_SECONDS = 5.0
"""The longest search for another solution of a user's equalities, which would excuse a claim."""


class Mismatch(NamedTuple):
    """A claimed value that the dispatch does not give."""

    key: Key
    claimed: Figure
    actual: Figure
    unit: str

    @property
    def size(self) -> Size:
        excess = abs(self.claimed.value - self.actual.value)
        return Size.of(str(self.key), excess, self.unit, self.claimed.value)


@dataclass(frozen=True)
class DispatchCheck:
    """Whether a dispatch is feasible and gives its claimed values, within rounding."""

    point: Point
    """The printed dispatch, completed with any omitted values and evaluated by the Pyomo model."""
    feasible: bool | None
    breaches: tuple[Breach, ...]
    mismatches: tuple[Mismatch, ...]
    objectives: Mapping[str, Figure]
    """Each objective at `point`, with its range over all roundings and all omitted values."""
    as_completed: Mapping[str, Figure]
    """The figures of `objectives`, without the values that only a worse completion would give.

    Each range ends at the worst value that rounding allows when the omitted variables keep the
    values that were chosen for them.
    """
    determined: bool
    """Whether the objectives follow from the printed values alone."""
    derived: tuple[str, ...]
    """The names of the variables that follow from the printed ones."""
    chosen: tuple[str, ...]
    """The names of the omitted variables that do not follow from the rest, and had to be chosen."""
    by_highs_alone: bool = False
    """Whether the dispatch is infeasible, and only the solver HiGHS has shown that."""
    solution: Solution | None = None
    """What a system of equalities gave, if the dispatch was judged by its controls."""

    @property
    def consistent(self) -> bool:
        """Whether the dispatch is shown to be feasible, and to give the claimed values."""
        is_open = self.solution and self.solution.doubt
        return bool(self.feasible and not self.mismatches and not is_open)


def check_dispatch(
    quantities: Quantities, claim: ClaimedResult, clock: Clock
) -> DispatchCheck | None:
    """Check that a claim's dispatch is feasible, and gives the values that are claimed for it.

    Return None if the claim has no dispatch.
    """
    claim, breaches = restating.restated(quantities, claim)
    if not (box := _printed(quantities, claim)).known.any():
        return None
    breaches += off_fixed(quantities, claim)
    with np.errstate(all="ignore"):
        if (solution := solve_controls(quantities, claim, box, clock)) is None:
            return _by_completion(quantities, claim, box, breaches, clock)
        found = _by_solution(quantities, claim, box.known, breaches, solution)
    if found.consistent or quantities.controls.any():
        return found
    # A model that declares no controls does not say which solution of its equalities is meant.
    clock = clock.at_most(_OTHER_SOLUTIONS_SECONDS)
    other = _by_completion(quantities, claim, box, breaches, clock, may_omit=True)
    x, room = other.point.vector, tolerances.FEASIBILITY
    is_same = ((solution.box.low - room <= x) & (x <= solution.box.high + room)).all()
    is_settled = other.feasible is not None and solution.doubt
    return other if is_settled or (other.feasible and not is_same) else found


def _by_solution(
    quantities: Quantities,
    claim: ClaimedResult,
    printed: Mask,
    stated: list[Breach],
    solution: Solution,
) -> DispatchCheck:
    """Compare a claim with what its controls give. `stated` are the breaches found so far."""
    problem, s, box = quantities.problem, quantities.problem.structure, solution.box
    totals = _Totals(quantities, solution.point, solution.ranges)
    objectives = totals.objectives()
    results = printed & solution.solved
    breaches = [*stated, *solution.breaches]
    return DispatchCheck(
        point=solution.point,
        feasible=False if breaches else True if solution.witness else None,
        breaches=_largest_first(quantities, breaches),
        mismatches=_mismatches(quantities, claim, totals, objectives, box, results),
        objectives=objectives,
        as_completed=objectives,
        determined=not box.unknowns(s)[: s.objectives].any(),
        derived=_components(problem, solution.solved & ~printed & ~quantities.auxiliary),
        chosen=_components(problem, ~box.known),
        solution=solution._replace(excused=_largest_first(quantities, solution.excused)),
    )


def _by_completion(
    quantities: Quantities,
    claim: ClaimedResult,
    box: Box,
    stated: list[Breach],
    clock: Clock,
    *,
    may_omit: bool = False,
) -> DispatchCheck:
    """Check a dispatch, after deriving or choosing the values that it leaves out of `box`.

    `stated` are the breaches found so far. Unless `may_omit`, every unit must have an output.
    """
    problem, s, printed = quantities.problem, quantities.problem.structure, box.known.copy()
    with np.errstate(all="ignore"):
        drift, restated = _derive_states(quantities, box)
        quantities.apply_formulas(box)
        derive(quantities.evaluator, box)
        if not may_omit:
            _require_outputs(quantities, claim, box)
        infer(quantities.evaluator, box, quantities.auxiliary)
        completion = complete(s, box, clock)
        breaches = [
            *stated,
            *out_of_bounds(quantities, box, drift),
            *broken_rows(quantities, box, completion.broken.tolist()),
        ]
        completed = _with_choices_fixed(quantities, box) if completion.feasible else box
        point = problem.point(completed.x)
        if not point.feasible:
            breaches = with_departures(quantities, box, breaches)
        totals = _Totals(quantities, point, quantities.ranges(box.low, box.high))
        narrower = objectives = totals.objectives()
        if completed is not box:
            ranges = quantities.ranges(completed.low, completed.high)
            narrower = _Totals(quantities, point, ranges).objectives()
    _require_agreement(quantities, point, completion)

    first = problem.objectives[0]
    own = objectives[first.name].times(first.sign)
    # The bound is for dispatches that meet the rows, and the printed one may miss them by rounding.
    own = own._replace(low=max(own.low, min(completion.bound, own.value)))
    objectives = objectives | {first.name: own.times(first.sign)}
    drifted = Box(box.x, box.low + drift[0], box.high + drift[1], box.known)
    return DispatchCheck(
        point=point,
        feasible=False if breaches else completion.feasible,
        breaches=_largest_first(quantities, breaches),
        mismatches=_mismatches(quantities, claim, totals, objectives, drifted, restated),
        objectives=objectives,
        as_completed={
            each.name: _no_worse_than(objectives[each.name], narrower[each.name], each.sign)
            for each in problem.objectives
        },
        determined=not box.unknowns(s)[: s.objectives].any(),
        derived=_components(problem, box.known & ~printed),
        chosen=_components(problem, ~box.known),
        by_highs_alone=_rests_on_highs_alone(problem, breaches, completion),
    )


def _largest_first(quantities: Quantities, breaches: Iterable[Breach]) -> tuple[Breach, ...]:
    """Return the breaches, largest first, each with its `subject` and its share of the demand."""
    subjects = quantities.notes.subjects
    named = (replace(breach, subject=subjects.get(breach.name, "")) for breach in breaches)
    compared = (against_demand(quantities, breach) for breach in named)
    return tuple(sorted(compared, key=lambda breach: -breach.size))


def _mismatches(
    quantities: Quantities,
    claim: ClaimedResult,
    totals: "_Totals",
    objectives: Mapping[str, Figure],
    box: Box,
    results: Mask,
) -> tuple[Mismatch, ...]:
    """Return a mismatch for each claimed value that the dispatch does not give.

    The totals are checked, and so are the printed variables that `results` marks as computed from
    the others, such as line flows.
    """
    actual = {
        key: objectives.get(str(key)) or totals.of(key)
        for key in claim.figures
        if quantities.rows(key)
    }
    for key in claim.figures:
        if (column := quantities.columns.get(key)) is not None and results[column]:
            actual[key] = figure_at(column, box.x, box.low, box.high)
    found = (
        Mismatch(key, claim.figures[key], own, quantities.unit(key.table))
        for key, own in actual.items()
        if apart(claim.figures[key], own)
    )
    return tuple(sorted(found, key=lambda mismatch: mismatch.key.period > 0))


def _rests_on_highs_alone(problem: Problem, breaches: list[Breach], completion: Completion) -> bool:
    """Return whether there are breaches, and each is one that only HiGHS has shown."""
    if not (breaches and completion.by_highs_alone):
        return False
    first = problem.structure.objectives
    shown = {problem.constraints[row - first].name for row in completion.broken}
    return all(breach.name in shown for breach in breaches)


def apart(claimed: Figure, actual: Figure) -> bool:
    """Return whether two figures differ by more than their rounding and the tolerance explain."""
    size = abs(claimed.value)
    room = tolerances.CLAIMED_TOTAL * size + tolerances.FEASIBILITY * min(1.0, size)
    outside = claimed.low > actual.high + room or claimed.high < actual.low - room
    return outside and bool(np.isfinite(actual.value))


class _Totals:
    """The model's objectives and reported expressions at a point, with their ranges over a box."""

    def __init__(self, quantities: Quantities, point: Point, ranges: Interval) -> None:
        self._quantities, self._point, self._ranges = quantities, point, ranges
        self._values = quantities.values(point.vector)

    def of(self, key: Key) -> Figure:
        """Return the value of the quantity `key` at the point, with its range over the box."""
        rows, parts = (
            self._quantities.rows(key),
            (self._values, self._ranges.low, self._ranges.high),
        )
        value, low, high = (float(part[rows].sum()) for part in parts)
        return Figure(value, min(low, value), max(high, value))

    def objectives(self) -> dict[str, Figure]:
        values = self._point.objectives.items()
        return {name: self.of(Key(name))._replace(value=value) for name, value in values}


def _with_choices_fixed(quantities: Quantities, box: Box) -> Box:
    """Return a completed box in which the chosen values are fixed exactly.

    Values that follow from the chosen integers keep a range, so that they still agree with the
    printed dispatch. An example is the part of a unit's output that is produced from its chosen
    fuel.
    """
    if box.known.all():
        return box
    problem, fixed = quantities.problem, box.copy()
    if (integers := problem.structure.integer & ~box.known).any():
        fixed.fix(integers, box.x.round())
        infer(quantities.evaluator, fixed, quantities.auxiliary)
    fixed.fix(~fixed.known, box.x)
    return fixed


def _no_worse_than(figure: Figure, other: Figure, sign: int) -> Figure:
    """Return `figure`, with its range cut off at the worst value in the range of `other`."""
    own, limit = figure.times(sign), other.times(sign).high
    return own._replace(high=min(own.high, limit)).times(sign)


def _require_agreement(quantities: Quantities, point: Point, completion: Completion) -> None:
    """Raise DefectError if `point` is feasible and contradicts what `completion` has proven.

    The proof is either that no choice of the omitted values is feasible, or a bound on the first
    objective.
    """
    if not point.feasible or (completion.feasible is not False and completion.bound == -np.inf):
        return
    problem = quantities.problem
    first = problem.objectives[0]
    value = point.objectives[first.name]
    # HiGHS gives the value of a linear program as its bound, to within its own tolerances.
    room = explained_by_tolerance(quantities.evaluator, point.vector)[0]
    room += tolerances.COMPLETION_GAP * gap_scale(value)
    if completion.feasible is False:
        proof = "no choice of what it omits is feasible"
    elif first.sign * value + room < completion.bound:
        proof = f"none has {first.name} better than {number(first.sign * completion.bound)}"
    else:
        return
    raise defect(
        f"{problem.name}: a claim's dispatch was completed to a feasible one with {first.name} "
        f"{number(value)}, although it was proven that {proof}"
    )


def _components(problem: Problem, marks: Mask) -> tuple[str, ...]:
    """Return the names of the Pyomo variables, without indices, of which `marks` marks an entry."""
    chosen = (problem.variables[i].parent_component() for i in np.flatnonzero(marks))
    notes = outputs(problem.model)
    # A hidden variable that only serves to state a special result is no part of a dispatch.
    serving = {name for each in notes.special.values() for name in each.replaces()}
    unsaid = (serving & set(notes.hidden)) | notes.formulas.keys()
    return tuple(dict.fromkeys(each.name for each in chosen if each.name not in unsaid))


def _printed(quantities: Quantities, claim: ClaimedResult) -> Box:
    """Return a box in which the variables that the claim prints are known, with their rounding."""
    s, room = quantities.problem.structure, tolerances.FEASIBILITY
    box = Box(np.zeros(s.n), np.zeros(s.n), np.zeros(s.n), np.zeros(s.n, bool))
    for key, figure in claim.figures.items():
        if (column := quantities.columns.get(key)) is not None:
            whole = float(round(figure.value))
            if s.integer[column] and figure.low - room <= whole <= figure.high + room:
                figure = Figure(whole, whole, whole)
            box.x[column], box.low[column], box.high[column] = figure
            box.known[column] = True
        elif key.table in quantities.demands or (quantities.rows(Key(key.table)) and not key.name):
            continue
        elif not (key in quantities.members or quantities.rows(key)):
            periods = quantities.periods
            raise InputError(
                f"{claim.place}: {key} needs one value for each of the {periods} hours"
            )
    return box


def _derive_states(quantities: Quantities, box: Box) -> tuple[Floats, Mask]:
    """Compute state variables, such as line flows, into `box`, even those that a claim prints.

    Return a pair. The first is the array from `solve_states` of how far each state is uncertain
    because an equality is broken. The second marks the printed states that were replaced.
    """
    printed = box.known & quantities.states
    box.known[printed] = False
    drift = solve_states(quantities.problem.structure, box, quantities.states)
    replaced = printed & box.known
    box.known |= printed
    return drift, replaced


def _require_outputs(quantities: Quantities, claim: ClaimedResult, box: Box) -> None:
    """Raise an error if a claim gives the outputs of only some of the units of one kind.

    One missing unit may be the slack unit, which takes up the balance. Since it may as well have
    been forgotten, this is accepted only if the user says so.
    """
    missing, partly = defaultdict(list), set()
    for key, column in quantities.columns.items():
        if quantities.notes.style(key.table).all_or_none:
            kind = quantities.members[key].parent_component().name
            if key in claim.figures:
                partly.add(kind)
            elif not box.known[column]:
                missing[kind].append(key)
    if keys := [key for kind, keys in missing.items() if kind in partly for key in keys]:
        more = f" and {len(keys) - _NAMED} more" * (len(keys) > _NAMED)
        lack = f"{claim.place}: the dispatch of '{claim.label}' lacks "
        lack += f"{', '.join(map(str, keys[:_NAMED]))}{more}"
        if len({key._replace(period=0) for key in keys}) > 1:
            raise InputError(f"{lack}; write 0 for a unit that is off")
        if not claim.has_slack:
            reading = f"{lack}. The best reading makes it the slack unit, which meets the balance."
            raise AmbiguousInputError(reading, {"slack": True}, ["--slack"])
