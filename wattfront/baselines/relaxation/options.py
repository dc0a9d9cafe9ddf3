"""A region as a choice, for each period, among options. An option is a set of cells."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wattfront._arrays import Floats, Ints, Mask
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.compiler.periods import Periods


@dataclass(frozen=True)
class Options:
    """A point is in the region if each of its periods lies in the cells of one of its options.

    The cells of one variable in one option are a group.
    """

    mesh: Mesh
    periods: Periods
    period: Ints
    """By option."""
    cells: Ints
    """By option, variable and position."""
    option: Ints
    """By cell."""

    @classmethod
    def of(cls, mesh: Mesh, periods: Periods, region: Ints) -> "Options":
        """A region that is not empty, with one option for each period."""
        period = periods.period_of[mesh.variable[region]]
        order = np.argsort(period, kind="stable")
        return cls(mesh, periods, np.arange(len(periods.variables)), region[order], period[order])

    @cached_property
    def starts(self) -> Ints:
        """Where each group's cells begin."""
        keys = self.option * self.mesh.structure.n + self.mesh.variable[self.cells]
        return np.flatnonzero(np.diff(keys, prepend=-1))

    @cached_property
    def group(self) -> Ints:
        """By cell."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.cells)))

    @cached_property
    def group_variable(self) -> Ints:
        return self.mesh.variable[self.cells[self.starts]]

    @cached_property
    def group_option(self) -> Ints:
        return self.option[self.starts]

    @property
    def is_empty(self) -> bool:
        return len(np.unique(self.period)) < len(self.periods.variables)

    def keep(self, kept: Mask) -> tuple["Options", Ints]:
        """The region of the `kept` cells, and the old number of each option that is left."""
        whole = np.logical_or.reduceat(kept, self.starts)
        alive = np.bincount(self.group_option, ~whole, len(self.period)) == 0
        kept = kept & alive[self.option]
        option = (np.cumsum(alive) - 1)[self.option[kept]]
        left = Options(self.mesh, self.periods, self.period[alive], self.cells[kept], option)
        return left, np.flatnonzero(alive)

    def refined(self, chosen: Mask, parts: int = 4) -> "Options":
        """The same region, with the chosen cells split evenly."""
        cells = self.mesh.refine(self.cells, chosen, parts)
        option = self.option.repeat(np.where(chosen, parts, 1))
        return Options(self.mesh, self.periods, self.period, cells, option)

    def within(self, lower: Floats, upper: Floats) -> tuple["Options", Ints]:
        """As `keep`, for the part within limits that are given by cell."""
        cells, inside = self.mesh.clipped(self.cells, lower, upper)
        return replace(self, cells=cells).keep(inside)

    def split(self, groups: Ints, positions: Floats) -> tuple["Options", Ints]:
        """As `keep`, for the same region with each of these groups' options cut in two.

        The groups must be of different options, and in rising order.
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
        """For a cut at each position, where the lower part ends and the upper part begins."""
        integer = self.mesh.structure.integer[variables]
        below = np.where(integer, np.floor(positions), positions)
        return below, below + integer
