"""Check a claim's dispatch against the model, allowing for rounding by interval arithmetic."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Mask
from wattfront._text import number
from wattfront.auditing import restating
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.completion import Completion, complete
from wattfront.auditing.departures import with_departures
from wattfront.auditing.inference import Box, derive, infer
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.results import Breach, Size
from wattfront.auditing.states import solve_states
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import defect, explained_by_tolerance
from wattfront.baselines.goal import gap_scale
from wattfront.compiler import Point, Problem
from wattfront.errors import AmbiguousInputError, InputError
from wattfront.models.outputs import outputs

_NAMED = 6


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
    """The figures of `objectives`, with each range cut off on its worse side.

    The cut is at the worst value that rounding allows when the omitted values are as they were
    chosen.
    """
    determined: bool
    """Whether the objectives follow from the printed values alone."""
    derived: tuple[str, ...]
    """The names of the variables that follow from the printed ones."""
    chosen: tuple[str, ...]
    """The names of the omitted variables that do not follow from the rest, and had to be chosen."""
    by_highs_alone: bool = False
    """Whether the dispatch is infeasible, and only the solver HiGHS has shown that."""


def check_dispatch(
    quantities: Quantities, claim: ClaimedResult, clock: Clock
) -> DispatchCheck | None:
    """Check that a claim's dispatch is feasible, and gives the values that are claimed for it.

    Return None if the claim has no dispatch.
    """
    problem, s = quantities.problem, quantities.problem.structure
    claim, of_columns = restating.restated(quantities, claim)
    box = _printed(quantities, claim)
    if not (printed := box.known.copy()).any():
        return None
    with np.errstate(all="ignore"):
        drift, restated = _derive_states(quantities, box)
        quantities.apply_formulas(box)
        derive(quantities.evaluator, box)
        _require_outputs(quantities, claim, box)
        infer(quantities.evaluator, box, quantities.auxiliary)
        completion = complete(s, box, clock)
        breaches = [
            *of_columns,
            *_off_fixed(quantities, claim),
            *_out_of_bounds(quantities, box, drift),
            *_broken_rows(quantities, box, completion.broken.tolist()),
        ]
        completed = _with_choices_fixed(quantities, box) if completion.feasible else box
        point = problem.point(completed.x)
        if not point.feasible:
            breaches = with_departures(quantities, box, breaches)
        breaches = [_against_demand(quantities, breach) for breach in breaches]
        totals = _Totals(quantities, point, box)
        objectives = totals.objectives()
        narrower = (
            objectives if completed is box else _Totals(quantities, point, completed).objectives()
        )
    _require_agreement(quantities, point, completion)

    first = problem.objectives[0]
    own = objectives[first.name].times(first.sign)
    # The bound is for dispatches that meet the rows, and the printed one may miss them by rounding.
    own = own._replace(low=max(own.low, min(completion.bound, own.value)))
    objectives = objectives | {first.name: own.times(first.sign)}
    mismatches = [
        Mismatch(key, figure, own, quantities.unit(key.table))
        for key, figure in claim.figures.items()
        if quantities.rows(key) and apart(figure, own := objectives.get(str(key)) or totals.of(key))
    ]
    for key, figure in claim.figures.items():
        if (column := quantities.columns.get(key)) is not None and restated[column]:
            own = _at(column, box.x, box.low + drift[0], box.high + drift[1])
            if apart(figure, own):
                mismatches.append(Mismatch(key, figure, own, quantities.unit(key.table)))
    return DispatchCheck(
        point=point,
        feasible=False if breaches else completion.feasible,
        breaches=tuple(sorted(breaches, key=lambda breach: -breach.size)),
        mismatches=tuple(sorted(mismatches, key=lambda mismatch: mismatch.key.period > 0)),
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

    def __init__(self, quantities: Quantities, point: Point, box: Box) -> None:
        self._quantities, self._point = quantities, point
        self._values = quantities.values(point.vector)
        self._ranges = quantities.ranges(box.low, box.high)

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
    """Raise DefectError if the completed point is feasible, and refutes what was proven of it."""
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
    """Return the names of the Pyomo variables that have a marked member."""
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
    """Compute state variables, such as line flows, from the rest of a claim, even if it prints
    them.

    Return their drift, as `solve_states` does, and a mask of the printed ones that were replaced.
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


def _breach(
    name: str, unit: str, figure: Figure, low: float, high: float, *, sided: bool = True
) -> Iterator[Breach]:
    """Yield a breach if the whole range of `figure` lies outside the limits `low` to `high`."""
    least = max(low - figure.high, figure.low - high)
    if least > tolerances.FEASIBILITY:
        size = max(least, low - figure.value, figure.value - high)
        side: Literal["below", "above"] = "below" if figure.high < low else "above"
        limit = abs(low if side == "below" else high)
        relative = (size / limit, "its limit") if limit else (None, "")
        yield Breach(name, size, unit, side if sided else "off", size - least, *relative)


def _against_demand(quantities: Quantities, breach: Breach) -> Breach:
    """Return a breach with its size relative to the peak demand, if both have the same unit.

    Otherwise return it unchanged.
    """
    for name, amounts in quantities.demands.items():
        peak = max(amounts, default=0.0)
        if peak and breach.unit and breach.unit == quantities.problem.metadata.units.get(name):
            whole = f"the {'peak ' * (len(amounts) > 1)}{name.replace('_', ' ')}"
            return replace(breach, relative=breach.size / peak, relative_to=whole)
    return breach


def _off_fixed(quantities: Quantities, claim: ClaimedResult) -> Iterator[Breach]:
    """Yield a breach for each fixed variable that the claim gives another value."""
    for key, figure in claim.figures.items():
        member = quantities.members.get(key)
        if member is not None and member.is_variable_type() and member.fixed:
            exact = Figure(*[float(round(figure.value))] * 3) if member.is_integer() else figure
            unit = quantities.problem.unit(member)
            yield from _breach(member.name, unit, exact, member.value, member.value)


def _out_of_bounds(quantities: Quantities, box: Box, drift: Floats) -> Iterator[Breach]:
    """Yield a breach for each known variable that is outside its bounds, or is not whole."""
    problem, s = quantities.problem, quantities.problem.structure
    box = Box(
        box.x, box.low + drift[0], box.high + drift[1], box.known & ~quantities.implied_bounds
    )
    whole = box.x.round()
    lower, upper = (
        np.where(s.integer, whole.clip(s.lower, s.upper), b) for b in (s.lower, s.upper)
    )
    for i in np.flatnonzero(box.known & ((box.high < lower) | (box.low > upper))).tolist():
        variable, figure = problem.variables[i], _at(i, box.x, box.low, box.high)
        limits = float(lower[i]), float(upper[i])
        yield from _breach(variable.name, problem.unit(variable), figure, *limits)


def _broken_rows(quantities: Quantities, box: Box, also: list[int]) -> Iterator[Breach]:
    """Yield a breach for each constraint of known variables that no rounding can satisfy.

    Also yield one for each row in `also`, which no choice of the omitted values could satisfy.
    """
    problem, s = quantities.problem, quantities.problem.structure
    span = s.range(*box.within(s))
    settled = box.unknowns(s) == 0
    missed = settled & ((span.high < s.row_lower) | (span.low > s.row_upper))
    values = quantities.evaluator.values(box.x[None])[0]
    # A row of `also` is measured with the chosen variables held where they violate least.
    loose = s.range(np.where(box.known, box.low, box.x), np.where(box.known, box.high, box.x))
    for row in [*np.flatnonzero(missed).tolist(), *also]:
        constraint = problem.constraints[row - s.objectives]
        name, unit = constraint.name, problem.unit(constraint)
        low, high = float(s.row_lower[row]), float(s.row_upper[row])
        figure = _at(row, values, span.low, span.high)
        if not settled[row]:
            figure = _at(row, values, loose.low, loose.high)
            if max(low - figure.high, figure.low - high) <= tolerances.FEASIBILITY:
                figure = _at(row, values, values, values)
        sided = any(0 < abs(limit) < np.inf for limit in (low, high))
        yield from _breach(name, unit, figure, low, high, sided=sided)


def _at(place: int, values: Floats, low: Floats, high: Floats) -> Figure:
    """Return entry `place` of three arrays as a figure."""
    return Figure(float(values[place]), float(low[place]), float(high[place]))
