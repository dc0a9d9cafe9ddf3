"""Regions of a schedule in which each period must lie in one of several options.

An option is a set of cells for the variables of one period. For example, one option of an hour may
hold a unit's cells below a valve point, and another its cells above that point.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.compiler.periods import Periods


@dataclass(frozen=True)
class OptionRegion:
    """A region that is described by a list of options for each period.

    A schedule is in the region if each of its periods lies in the cells of one of that period's
    options. The cells of one variable in one option are called a group.
    """

    mesh: Mesh
    periods: Periods
    period: Ints
    """The period of each option."""
    cells: Ints
    """The cells of all options, sorted by option, then by variable, then from left to right."""
    option: Ints
    """The option to which each entry of `cells` belongs."""

    @classmethod
    def of(cls, mesh: Mesh, periods: Periods, region: Ints) -> "OptionRegion":
        """Convert a non-empty region of the mesh, giving each period a single option."""
        period = periods.period_of[mesh.variable[region]]
        order = np.argsort(period, kind="stable")
        return cls(mesh, periods, np.arange(len(periods.variables)), region[order], period[order])

    @cached_property
    def starts(self) -> Ints:
        """The index in `cells` at which each group begins."""
        keys = self.option * self.mesh.structure.n + self.mesh.variable[self.cells]
        return np.flatnonzero(np.diff(keys, prepend=-1))

    @cached_property
    def group(self) -> Ints:
        """The group to which each entry of `cells` belongs."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.cells)))

    @cached_property
    def group_variable(self) -> Ints:
        """The variable of each group."""
        return self.mesh.variable[self.cells[self.starts]]

    @cached_property
    def group_option(self) -> Ints:
        """The option of each group."""
        return self.option[self.starts]

    @property
    def is_empty(self) -> bool:
        """Whether the region holds no schedule, because some period has no option left."""
        return len(np.unique(self.period)) < len(self.periods.variables)

    def keep(self, kept: Mask) -> tuple["OptionRegion", Ints]:
        """Return the region of the `kept` cells, and the old number of each remaining option.

        An option is dropped if one of its variables has no cell left.
        """
        whole = np.logical_or.reduceat(kept, self.starts)
        alive = np.bincount(self.group_option, ~whole, len(self.period)) == 0
        kept = kept & alive[self.option]
        option = (np.cumsum(alive) - 1)[self.option[kept]]
        left = OptionRegion(self.mesh, self.periods, self.period[alive], self.cells[kept], option)
        return left, np.flatnonzero(alive)

    def refined(self, chosen: Mask, parts: int = 4) -> "OptionRegion":
        """Return the same region, with each chosen cell split into `parts` equal cells."""
        cells = self.mesh.refine(self.cells, chosen, parts)
        option = self.option.repeat(np.where(chosen, parts, 1))
        return OptionRegion(self.mesh, self.periods, self.period, cells, option)

    def within(self, lower: Floats, upper: Floats) -> tuple["OptionRegion", Ints]:
        """Cut each `cells[k]` to the range from `lower[k]` to `upper[k]`.

        Return the new region, and the old number of each remaining option.
        """
        cells, inside = self.mesh.clipped(self.cells, lower, upper)
        return replace(self, cells=cells).keep(inside)

    def split(self, groups: Ints, positions: Floats) -> tuple["OptionRegion", Ints]:
        """Split the option of each of these groups in two, at a value of the group's variable.

        Return the new region, which holds the same schedules, and the old number of each of its
        options. The groups must belong to different options, and be in rising order.
        """
        count, parents = len(self.period), self.group_option[groups]
        below, above = np.full(len(self.starts), np.inf), np.full(len(self.starts), -np.inf)
        below[groups], above[groups] = self.sides(self.group_variable[groups], positions)
        copy = np.full(count, -1)
        copy[parents] = count + np.arange(len(groups))
        copied, origin = copy[self.option] >= 0, np.r_[np.arange(count), parents]
        both = replace(
            self,
            period=self.period[origin],
            cells=np.r_[self.cells, self.cells[copied]],
            option=np.r_[self.option, copy[self.option[copied]]],
        )
        result, alive = both.within(
            np.r_[np.full(len(self.cells), -np.inf), above[self.group[copied]]],
            np.r_[below[self.group], np.full(copied.sum(), np.inf)],
        )
        return result, origin[alive]

    def sides(self, variables: Ints, positions: Floats) -> tuple[Floats, Floats]:
        """Return where the lower part ends and the upper part begins, for a cut at each position.

        A cut at 2.5 gives 2.5 and 2.5 for a continuous variable, and 2 and 3 for an integer.
        """
        integer = self.mesh.structure.integer[variables]
        below = np.where(integer, np.floor(positions), positions)
        return below, below + integer
