"""Derive from the constraints the order in which a repair sets the continuous variables.

A repair runs in stages. A stage meets one constraint, such as an hour's balance, by moving a set of
variables that no other stage moves. It is said to own them. An equality can be met last if it has
variables that no other equality reads, and the order is built backward by that rule. So a cascade
of reservoirs is met from upstream down, and a balance is met after the stores and contracts that
feed it.

An inequality in more than two variables may get a stage too. Every other inequality is given to the
last stage whose variables it reads, if that stage can meet it.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Mask
from wattfront.compiler.definitions import Definitions, entries
from wattfront.compiler.presolve import wanted_low
from wattfront.compiler.structure import Structure

_PARALLEL = 2.0
"""An inequality counts as a partial sum of a stage's row if their weights are proportional to
within this factor."""

RowVariables = dict[int, set[int]]


@dataclass
class Stage:
    """One step of a repair, which moves its `variables` to meet its `row`, if it has one."""

    variables: list[int]
    row: int | None = None
    limits: list[tuple[int, int]] = field(default_factory=list)
    """Pairs (row, variable), where the row bounds the variable once the earlier stages are done. A
    ramp limit is an example."""
    curved_limits: list[tuple[int, int]] = field(default_factory=list)
    """Pairs (row, variable), where the row defines a bounded quantity as a nonlinear function of
    the variable, as hydro power is of discharge."""
    partial_sums: list[int] = field(default_factory=list)
    """The rows that bound a part of the sum in `row`. For example, each hour's volume is a part of
    the final volume."""

    def drop(self, rows: Mask) -> None:
        """Take the marked rows out of the limits and the partial sums."""
        self.limits = [each for each in self.limits if not rows[each[0]]]
        self.curved_limits = [each for each in self.curved_limits if not rows[each[0]]]
        self.partial_sums = [row for row in self.partial_sums if not rows[row]]


@dataclass(frozen=True)
class RepairPlan:
    """The stages of a repair, in the order in which they run."""

    stages: list[Stage]
    slack: dict[int, float]
    """The slack variables, each with the bound at which the objectives are best. A slack variable,
    such as a penalised excess, is not searched. It leaves that bound only as far as its rows
    require."""
    slack_stages: list[Stage]
    """The stages that set the slack variables, after all other stages."""


class _Reads(NamedTuple):
    """Maps from each row to the free variables on which it depends, leaving out rows with none."""

    every: RowVariables
    movable: RowVariables
    """The free variables that occur in the row, and affect none of its defined variables. A stage
    may move these to meet the row."""
    indirect: RowVariables
    """The variables, free or not, from which the defined variables of the row are computed."""


def plan_repair(
    structure: Structure,
    definitions: Definitions,
    reduced: Structure,
    free: Mask,
    rows: Mask,
    late: Mask,
    *,
    backward: bool,
) -> RepairPlan:
    """Return the stages in which the `free` variables meet the marked `rows`.

    `reduced` is `structure` with the linear `definitions` substituted. The row of a nonlinear
    definition stands for the bounds of the variable that it defines. Equalities that may be met in
    any order are met in the order of the model or, with `backward`, in the reverse of it.

    The `late` rows read variables that are computed after the stages, so only a slack variable can
    be moved to meet one.
    """
    reads = _reads(reduced, definitions, free, rows)
    curved = set(definitions.rows[~reduced.constrained[definitions.rows]].tolist())
    is_equality = reduced.row_lower == reduced.row_upper
    equalities = [row for row in reads.every if is_equality[row] and not late[row]]
    inequalities = [row for row in reads.every if not is_equality[row]]

    starts = _running_sum_starts(definitions, free, equalities, reads)
    for movable in reads.movable.values():
        movable -= starts
    stages = _equality_stages(equalities[::-1] if backward else equalities, reads)
    long = [row for row in inequalities if row not in curved and not late[row]]
    stages += _inequality_stages(long, reads, stages)
    before, after = _unowned_variables(free, reads, stages)
    before, after = sorted({*before, *starts}), [v for v in after if v not in starts]
    slack = _preferred_bounds(structure, after)
    after.sort(key=slack.__contains__)
    stages = [*_single_stages(before), *stages, *_single_stages(after)]

    for variable in _attach_inequalities(structure, reduced, stages, inequalities, reads, curved):
        slack.pop(variable, None)
    for stage in stages:
        if stage.variables[0] not in slack:
            stage.drop(late)
    return RepairPlan(
        [stage for stage in stages if stage.variables[0] not in slack],
        slack,
        [stage for stage in stages if stage.variables[0] in slack],
    )


def tangled_rows(definitions: Definitions, free: Mask) -> Mask:
    """Return the equalities that no stage can meet, as other rows read all their free variables."""
    s = definitions.reduced
    reads = _reads(s, definitions, free, s.row_lower == s.row_upper)
    tangled = np.zeros(s.m, bool)
    tangled[list(reads.every)] = True
    for stage in _equality_stages(list(reads.every), reads):
        tangled[stage.row] = False
    return tangled


def _reads(s: Structure, definitions: Definitions, free: Mask, rows: Mask) -> _Reads:
    """Return the `free` variables on which each of the marked `rows` depends."""
    wanted, reads = set(np.flatnonzero(free).tolist()), _Reads({}, {}, {})
    for row in np.flatnonzero(rows).tolist():
        direct = entries(s.incidence, row)
        behind = set().union(*(definitions.ancestors.get(v, ()) for v in direct))
        if found := wanted.intersection(behind.union(direct)):
            reads.every[row], reads.movable[row] = found, found - behind
            reads.indirect[row] = behind
    return reads


def _running_sum_starts(
    definitions: Definitions, free: Mask, equalities: list[int], reads: _Reads
) -> set[int]:
    """Return the free variables that start a cycle of definitions, such as a store's first energy.

    They are set before all stages. The limits on the store's energy in each period are then partial
    sums of one stage's row. A variable is left out if some equality could not be met without moving
    it.
    """
    starts = {variable for variable in definitions.cycle_starts if free[variable]}
    needed = (reads.movable[row] for row in equalities if reads.movable[row] <= starts)
    return starts - set().union(*needed)


def _read_by(stages: list[Stage], reads: _Reads) -> set[int]:
    """Return the variables on which the stages' own rows depend."""
    return set().union(*(reads.every[stage.row] for stage in stages if stage.row is not None))


def _inequality_stages(rows: list[int], reads: _Reads, earlier: list[Stage]) -> list[Stage]:
    """Return a stage for each long inequality, such as a balance that allows a surplus.

    An inequality gets one if it has more than two variables, and can move at least two that no
    earlier stage reads. The inequalities that can move the most variables go first.
    """
    stages, used = [], _read_by(earlier, reads)
    for row in sorted(rows, key=lambda row: -len(reads.movable[row])):
        if len(reads.every[row]) > 2 and len(own := reads.movable[row] - used) > 1:
            stages.append(Stage(sorted(own), row))
            used |= reads.every[row]
    return stages


def _unowned_variables(
    free: Mask, reads: _Reads, stages: list[Stage]
) -> tuple[list[int], list[int]]:
    """Return two lists of the free variables that no stage moves.

    The first has the variables on which some stage's row depends, and the second has the rest.
    """
    owned = {variable for stage in stages for variable in stage.variables}
    unowned = [variable for variable in np.flatnonzero(free).tolist() if variable not in owned]
    used = _read_by(stages, reads)
    return [v for v in unowned if v in used], [v for v in unowned if v not in used]


def _single_stages(variables: list[int]) -> list[Stage]:
    """Return one stage for each variable, which has no row to meet and only keeps to its limits."""
    return [Stage([variable]) for variable in variables]


def _attach_inequalities(
    structure: Structure,
    reduced: Structure,
    stages: list[Stage],
    inequalities: list[int],
    reads: _Reads,
    curved: set[int],
) -> set[int]:
    """Add each inequality that has no stage to the last stage that moves one of its variables.

    The inequality becomes one of that stage's `limits`, `partial_sums` or `curved_limits`, or is
    left out if it fits none of them. `curved` holds the rows of nonlinear definitions.

    Return the variables that the search must choose, because their values matter to other
    variables. These are all the variables of the inequalities, except that an entry of `limits`
    does not count for the one variable that it bounds.
    """
    place = {variable: i for i, stage in enumerate(stages) for variable in stage.variables}
    met, must_be_searched = {stage.row for stage in stages}, set[int]()
    for row in (row for row in inequalities if row not in met):
        last = max(place[variable] for variable in reads.every[row])
        stage, own = stages[last], {v for v in reads.every[row] if place[v] == last}
        nonlinear = {*reads.indirect[row], *entries(reduced.nonlinear, row)}
        linear = row not in curved and own.isdisjoint(nonlinear)
        if linear and len(own) == 1:
            stage.limits.append((row, min(own)))
            must_be_searched |= reads.every[row] - own
            continue
        must_be_searched |= reads.every[row]
        if linear and _is_partial_sum(reduced, row, stage, own):
            stage.partial_sums.append(row)
        elif row in curved and len(direct := own & entries(structure.incidence, row).keys()) == 1:
            stage.curved_limits.append((row, min(direct)))
    for stage in stages:
        stage.partial_sums.sort(key=lambda row: len(reads.every[row].intersection(stage.variables)))
    return must_be_searched


def _is_partial_sum(s: Structure, row: int, stage: Stage, own: set[int]) -> bool:
    """Return whether `row` weighs the variables `own` roughly in proportion to the stage's row."""
    if stage.row is None:
        return False
    part, whole = entries(s.linear, row), entries(s.linear, stage.row)
    ratios = [whole.get(variable, 0.0) / part[variable] for variable in own]
    low, high = min(ratios), max(ratios)
    return 0 < high <= _PARALLEL * low or _PARALLEL * high <= low < 0


def _equality_stages(rows: list[int], reads: _Reads) -> list[Stage]:
    """Return stages, in running order, for the equalities that can be met one at a time.

    The stages are found from the last to the first. An equality can be met last if it can move a
    variable that no other remaining equality reads. Equalities that get no stage are left to the
    projection.
    """
    stages: list[Stage] = []
    movable = reads.movable
    while rows:
        count = Counter(variable for row in rows for variable in reads.every[row])
        private = {row: sorted(v for v in movable[row] if count[v] == 1) for row in rows}
        # A row waits for a neighbour with more to move, and then inherits what they shared.
        most: dict[int, int] = {}
        for row in rows:
            most |= {v: max(most.get(v, 0), len(private[row])) for v in movable[row]}
        last = [
            Stage(own, row)
            for row, own in private.items()
            if own and all(most[v] <= len(own) for v in movable[row])
        ]
        if not last:
            break
        stages = last + stages
        peeled = {stage.row for stage in last}
        rows = [row for row in rows if row not in peeled]
    return stages


def _preferred_bounds(s: Structure, candidates: list[int]) -> dict[int, float]:
    """Map each candidate that every objective prefers at the same finite bound to that bound.

    For example, a penalised excess is mapped to 0. Integers and variables that occur in an equality
    are left out.
    """
    in_equality = s.incidence[np.flatnonzero(s.row_lower == s.row_upper)].sum(axis=0) > 0
    prefers: dict[int, float] = {}
    for side, bound in ((-1.0, s.upper), (1.0, s.lower)):
        suits = wanted_low(s, side) & np.isfinite(bound) & ~s.integer & ~in_equality
        prefers |= {variable: float(bound[variable]) for variable in candidates if suits[variable]}
    return prefers
