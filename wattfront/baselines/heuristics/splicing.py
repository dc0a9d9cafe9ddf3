"""New schedules for a whole front, spliced together from the periods of known ones.

Each period takes its values from any known point, as long as the ramps to its neighbours hold.
Dynamic programming over the periods and the running total of the second objective finds the best
such schedule at each level of that objective. The caller must check any other constraints that join
periods.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.heuristics.recombination import placed
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.periods import PeriodChain

_LEVELS = 400
_MOST_STATES = 5000
"""The most states that are kept, in all periods together."""
_RESOLUTION = 1e4
"""Two states count as one if they agree to one part in this many of each variable's range."""


class _States(NamedTuple):
    """The distinct values, or states, that one period has in the known points."""

    variables: Ints
    x: Floats
    """A (states, variables) array of the values of the period's variables."""
    objectives: Floats
    """A (states, 2) array of what each state adds to the two objectives."""


def splices(
    mesh: Mesh, periods: PeriodChain, points: Iterable[Floats], slope: float
) -> tuple[Floats, Floats]:
    """Return a spliced schedule for each level of the second objective, and their objectives.

    The levels are about 400 equal steps of the second objective. `points` are feasible schedules,
    the most promising first. The schedule returned for a level has the least value of the first
    objective plus `slope` times the second. The results have the shapes (levels, variables) and
    (levels, 2).
    """
    s, blocks = mesh.structure, _states(mesh, periods, points)
    step = sum(np.ptp(block.objectives[:, 1]) for block in blocks) / _LEVELS + 1e-300
    table, stages = np.zeros((1, 1)), []
    for earlier, block in zip([None, *blocks], blocks, strict=False):
        allowed = _allowed(mesh, periods, earlier, block)
        before = np.array([table[each].min(axis=0, initial=np.inf) for each in allowed])
        rise = ((block.objectives[:, 1] - block.objectives[:, 1].min()) / step).round().astype(int)
        table = np.full((len(rise), before.shape[1] + rise.max()), np.inf)
        places = np.arange(len(rise))[:, None], rise[:, None] + np.arange(before.shape[1])
        table[places] = before + (block.objectives @ (1.0, slope))[:, None]
        stages.append((block, table, rise, allowed))

    level = np.flatnonzero(np.isfinite(table.min(axis=0)))
    x, objectives = np.zeros((len(level), s.n)), np.tile(s.constant[:2], (len(level), 1))
    reachable = np.ones((len(level), len(table)), bool)
    for block, table, rise, allowed in reversed(stages):
        state = np.where(reachable, table[:, level].T, np.inf).argmin(axis=1)
        x[:, block.variables] = block.x[state]
        objectives += block.objectives[state]
        level, reachable = level - rise[state], allowed[state]
    return x[:, : periods.size], objectives


def _states(mesh: Mesh, periods: PeriodChain, points: Iterable[Floats]) -> list[_States]:
    """Return the states of each period, with what each adds to the two objectives."""
    s, x = mesh.structure, np.array([placed(mesh, point)[0] for point in points])
    count, blocks = periods.period_of.max() + 1, []
    keys = (x / (s.upper - s.lower + 1e-300) * _RESOLUTION * (s.upper > s.lower)).round()
    for number in range(count):
        variables = np.flatnonzero(periods.period_of == number)
        first = np.sort(np.unique(keys[:, variables], axis=0, return_index=True)[1])
        own = x[first[: _MOST_STATES // count]][:, variables]
        each = np.tile(variables, len(own))
        curved, rows = mesh.values(each, own.ravel()), mesh.rows[each]
        sums = [(curved * (rows == row)).reshape(len(own), -1).sum(axis=1) for row in (0, 1)]
        objectives = np.transpose(sums) + own @ mesh.columns[variables][:, :2].toarray()
        blocks.append(_States(variables, own, objectives))
    return blocks


def _allowed(mesh: Mesh, periods: PeriodChain, earlier: _States | None, block: _States) -> Mask:
    """Return a (states, earlier states) array of whether the links between two periods hold."""
    if earlier is None:
        return np.ones((len(block.x), 1), bool)
    s, links = mesh.structure, mesh.structure.linear[periods.links]
    own, theirs = (links[:, each.variables].toarray() for each in (block, earlier))
    allowed = np.ones((len(block.x), len(earlier.x)), bool)
    for link in np.flatnonzero(own.any(axis=1) & theirs.any(axis=1)):
        row, room = periods.links[link], tolerances.WORKING_FEASIBILITY
        value = np.add.outer(block.x @ own[link], earlier.x @ theirs[link]) + s.constant[row]
        allowed &= (s.row_lower[row] - room <= value) & (value <= s.row_upper[row] + room)
    return allowed
