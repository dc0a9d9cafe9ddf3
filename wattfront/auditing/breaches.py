"""Find the limits that a claim breaks by more than the rounding of its digits explains."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.auditing.claims import ClaimedResult, Figure
from wattfront.auditing.inference import Box
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.results import Breach
from wattfront.compiler import Problem
from wattfront.models.outputs import outputs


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


def of_variable(problem: Problem, column: int, figure: Figure) -> Iterator[Breach]:
    """Yield a breach if the whole range of a variable's `figure` lies outside its bounds."""
    s, variable = problem.structure, problem.variables[column]
    limits = float(s.lower[column]), float(s.upper[column])
    return _breach(variable.name, problem.unit(variable), figure, *limits)


def of_constraint(problem: Problem, row: int, figure: Figure) -> Iterator[Breach]:
    """Yield a breach if the whole range of a row's `figure` lies outside its limits."""
    s = problem.structure
    constraint = problem.constraints[row - s.objectives]
    low, high = float(s.row_lower[row]), float(s.row_upper[row])
    if constraint.parent_component().name in outputs(problem.model).circles:
        figure, high = Figure(*(2 * math.sqrt(high * max(each, 0.0)) for each in figure)), 2 * high
    sided = any(0 < abs(limit) < np.inf for limit in (low, high))
    return _breach(constraint.name, problem.unit(constraint), figure, low, high, sided=sided)


def against_demand(quantities: Quantities, breach: Breach) -> Breach:
    """Return a breach with its size relative to the peak demand, if both have the same unit.

    Otherwise return it unchanged.
    """
    for name, amounts in quantities.demands.items():
        peak = max(amounts, default=0.0)
        if peak and breach.unit and breach.unit == quantities.problem.metadata.units.get(name):
            whole = f"the {'peak ' * (len(amounts) > 1)}{name.replace('_', ' ')}"
            return replace(breach, relative=breach.size / peak, relative_to=whole)
    return breach


def off_fixed(quantities: Quantities, claim: ClaimedResult) -> Iterator[Breach]:
    """Yield a breach for each fixed variable that the claim gives another value."""
    for key, figure in claim.figures.items():
        member = quantities.members.get(key)
        if member is not None and member.is_variable_type() and member.fixed:
            exact = Figure(*[float(round(figure.value))] * 3) if member.is_integer() else figure
            unit = quantities.problem.unit(member)
            yield from _breach(member.name, unit, exact, member.value, member.value)


def out_of_bounds(quantities: Quantities, box: Box, drift: Floats) -> Iterator[Breach]:
    """Yield a breach for each known variable that is out of bounds, or should be whole and is not.

    Each range is first widened by `drift`, which has the shape (2, variables) and is explained in
    `solve_states`.
    """
    problem, s = quantities.problem, quantities.problem.structure
    box = Box(
        box.x, box.low + drift[0], box.high + drift[1], box.known & ~quantities.implied_bounds
    )
    whole = box.x.round()
    lower, upper = (
        np.where(s.integer, whole.clip(s.lower, s.upper), b) for b in (s.lower, s.upper)
    )
    for i in np.flatnonzero(box.known & ((box.high < lower) | (box.low > upper))).tolist():
        variable, figure = problem.variables[i], figure_at(i, box.x, box.low, box.high)
        limits = float(lower[i]), float(upper[i])
        yield from _breach(variable.name, problem.unit(variable), figure, *limits)


def broken_rows(quantities: Quantities, box: Box, also: list[int]) -> Iterator[Breach]:
    """Yield a breach for each constraint that no rounding of the dispatch can satisfy.

    Only constraints whose variables are all known are tested. `also` lists further rows to report:
    those that stay broken when the omitted values are chosen to violate least.
    """
    problem, s = quantities.problem, quantities.problem.structure
    span = s.range(*box.within(s))
    settled = box.unknowns(s) == 0
    missed = settled & ((span.high < s.row_lower) | (span.low > s.row_upper))
    values = quantities.evaluator.values(box.x[None])[0]
    # A row of `also` is measured with the chosen variables held where they violate least.
    loose = s.range(np.where(box.known, box.low, box.x), np.where(box.known, box.high, box.x))
    for row in [*np.flatnonzero(missed).tolist(), *also]:
        low, high = float(s.row_lower[row]), float(s.row_upper[row])
        figure = figure_at(row, values, span.low, span.high)
        if not settled[row]:
            figure = figure_at(row, values, loose.low, loose.high)
            if max(low - figure.high, figure.low - high) <= tolerances.FEASIBILITY:
                figure = figure_at(row, values, values, values)
        yield from of_constraint(problem, row, figure)


def figure_at(place: int, values: Floats, low: Floats, high: Floats) -> Figure:
    """Return entry `place` of three arrays as a figure."""
    return Figure(float(values[place]), float(low[place]), float(high[place]))
