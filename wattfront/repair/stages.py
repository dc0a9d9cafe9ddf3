"""The kernel that runs the stages of a repair, one point after another.

A stage is one step of the repair, such as meeting one hour's balance. A member is a variable that a
stage moves, and a target is a row that the stage must meet. A member's `floor` and `ceiling` are
its bounds at the present point, after limits such as ramps. Its `low` and `high` enclose the part
of that range which it can reach without crossing a hole. `RepairProgram` describes the tables.
"""

import math

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.repair.expressions import ExpressionTables, value
from wattfront.repair.jit import Records, inlined, kernel, subroutine
from wattfront.repair.program import RepairProgram

_NEWTON_STEPS = 12
_CURVED_PASSES = 8
_OVERSHOOT, _CAUTION = 1.25, 0.7
"""The factors on the Newton step that turns a nonlinear limit into a bound on a variable. The step
is lengthened if the limit is violated, and shortened if it is met."""


@kernel
def settle(
    table: ExpressionTables,
    program: RepairProgram,
    first: int,
    points: Floats,
    lower: Floats,
    upper: Floats,
    rising: Floats,
    falling: Floats,
    violation: Floats,
) -> None:
    """Repair the (batch, n) `points` in place, by running the stages from number `first` on.

    `lower` and `upper` have a row for each point, or one row for all. Variables make up a shortfall
    in order of their `rising` keys, (batch, d), and shed a surplus in order of their `falling`
    keys. `violation` receives the total violation that remains at each point. If that array is
    empty, nothing is checked.
    """
    for point in range(len(points)):
        x, box, met = points[point], point % len(lower), True
        for index in range(first, len(program.stages) - 1):
            stage, following = program.stages[index], program.stages[index + 1]
            for i in range(stage.members, following.members):
                member = program.members[i]
                member.floor = lower[box, member.variable]
                member.ceiling = upper[box, member.variable]
                if member.slack:
                    x[member.variable] = member.preferred
            met &= _settle_stage(table, program, stage, following, x, rising[point], falling[point])
        if len(violation):
            rows = program.unplanned if met else len(program.checks)
            violation[point] = _violation(table, program.checks, rows, program.computed, x)


@inlined
def _settle_stage(
    table: ExpressionTables,
    program: RepairProgram,
    stage: Records,
    following: Records,
    x: Floats,
    rising: Floats,
    falling: Floats,
) -> bool:
    """Run one stage on the point `x`, and return whether its limits and targets surely hold."""
    members, met = program.members, True
    for attempt in range(_CURVED_PASSES if stage.curved_limits < following.curved_limits else 1):
        for i in range(stage.definitions, following.definitions):
            definition = program.definitions[i]
            x[definition.variable] = value(table, definition.expression, x)
        if not attempt:
            for i in range(stage.limits, following.limits):
                limit = program.limits[i]
                member, level = members[limit.member], value(table, limit.expression, x)
                met &= _narrow(member, x, limit.lower - level, limit.upper - level, limit.inverse)
        elif not _narrow_curved(table, program.curved_limits, members, stage, following, x):
            break
        for i in range(stage.members, following.members):
            _confine(members[i], program.pieces, members[i + 1].pieces, x)
        for crossing in range(stage.crossings + 1):
            need = 0.0
            for target in range(stage.targets, following.targets):
                need = _meet(table, program, target, x, rising, falling)
            if not abs(need) > tolerances.ROW_MET or crossing == stage.crossings:
                break
            if not _cross_hole(table, program, following.targets - 1, need, crossing, x, rising):
                break
    for i in range(stage.members, following.members):
        met &= members[i].floor <= x[members[i].variable] <= members[i].ceiling
    for i in range(stage.targets, following.targets):
        row = program.targets[i]
        met &= abs(row.level - _clip(row.level, row.lower, row.upper)) <= tolerances.ROW_MET
    return met


@inlined
def _clip(number: float, low: float, high: float) -> float:
    """Return `number` clipped to the range from `low` to `high`. NaN stays NaN."""
    raised = low if number < low else number
    return high if raised > high else raised


@inlined
def _narrow(member: Records, x: Floats, down: float, up: float, inverse: float) -> bool:
    """Narrow a member's range to the values that change a row by between `down` and `up`.

    `inverse` is the reciprocal of the row's slope by the member. Return whether the range has such
    values. If it has none, it shrinks to its nearest end.
    """
    if inverse < 0:
        down, up = up, down
    low, high = x[member.variable] + down * inverse, x[member.variable] + up * inverse
    floor, ceiling = member.floor, member.ceiling
    raised, lowered = low if low > floor else floor, high if high < ceiling else ceiling
    member.floor = raised if raised < ceiling else ceiling
    member.ceiling = lowered if lowered > floor else floor
    return (low <= ceiling) & (high >= floor)


@subroutine
def _narrow_curved(
    table: ExpressionTables,
    limits: Records,
    members: Records,
    stage: Records,
    following: Records,
    x: Floats,
) -> bool:
    """Return whether any nonlinear limit of the stage is violated.

    If one is, also narrow the members' ranges, using the tangent of each of these limits.
    """
    broken = False
    for i in range(stage.curved_limits, following.curved_limits):
        limit = limits[i]
        limit.level = value(table, limit.expression, x)
        off = _clip(limit.level, limit.lower, limit.upper) - limit.level
        broken |= abs(off) > tolerances.ROW_MET
    if broken:
        for i in range(stage.curved_limits, following.curved_limits):
            limit = limits[i]
            down, up = limit.lower - limit.level, limit.upper - limit.level
            down *= _OVERSHOOT if down > 0 else _CAUTION
            up *= _OVERSHOOT if up < 0 else _CAUTION
            slope = value(table, limit.slope, x)
            if slope:
                _narrow(members[limit.member], x, down, up, 1.0 / slope)
    return broken


@inlined
def _confine(member: Records, pieces: Records, stop: int, x: Floats) -> None:
    """Move a member into the nearest interval of its domain that overlaps its present bounds.

    Its intervals are `pieces[member.pieces : stop]`. The overlap is stored in `member.low` and
    `member.high`.
    """
    here, least = x[member.variable], math.inf
    member.low, member.high = member.floor, member.ceiling
    for i in range(member.pieces, stop):
        low = _clip(member.floor, pieces[i].low, pieces[i].high)
        high = _clip(member.ceiling, pieces[i].low, pieces[i].high)
        missed = abs(low - _clip(low, member.floor, member.ceiling))
        distance = abs(here - _clip(here, low, high)) + 1e9 * missed
        if distance < least:
            least, member.low, member.high = distance, low, high
    x[member.variable] = _clip(here, member.low, member.high)


@inlined
def _meet(
    table: ExpressionTables,
    program: RepairProgram,
    index: int,
    x: Floats,
    rising: Floats,
    falling: Floats,
) -> float:
    """Meet the row `program.targets[index]` by moving its variables, the lowest key first.

    Each variable moves as far as is needed and allowed. Those that are not needed stay exactly
    where they are, on a kink for instance. Return by how much the row's value must still rise,
    which is negative if it must fall.
    """
    target, order, moves = program.targets[index], program.order, program.moves
    target.level = value(table, target.expression, x)
    if target.chained:
        target.level += program.targets[index - 1].level
    goal = _clip(target.level, target.lower, target.upper)
    left = program.targets[index + 1].moves - target.moves
    if abs(goal - target.level) > tolerances.ROW_MET:
        keys = rising if (goal - target.level) * target.sign > 0 else falling
        for i in range(left):
            order[i] = target.moves + i
        count = np.intp(left)
        while count and abs(goal - target.level) > tolerances.ROW_MET:
            best, least = 0, math.inf
            for i in range(count):
                key = keys[moves[order[i]].key]
                best, least = (i if key < least else best), (key if key < least else least)
            count -= 1
            move, order[best] = moves[order[best]], order[count]
            _absorb(table, program, index, move, goal, x)
    return goal - target.level


@inlined
def _absorb(
    table: ExpressionTables,
    program: RepairProgram,
    index: int,
    move: Records,
    goal: float,
    x: Floats,
) -> None:
    """Move the variable of `move` until the row `program.targets[index]` has the value `goal`.

    The variable stops early at the end of its range, or where it would break a row that the stage
    has already met.
    """
    target, member = program.targets[index], program.members[move.member]
    start, low, high = x[member.variable], member.low, member.high
    guards = range(member.guards, program.members[move.member + 1].guards)
    for i in guards:
        guard = program.guards[i]
        if guard.target < index:
            other = program.targets[guard.target]
            down, up = other.lower - other.level, other.upper - other.level
            if guard.weight < 0:
                down, up = up, down
            low = _clip(start + down / guard.weight, low, start)
            high = _clip(start + up / guard.weight, start, high)
    for _ in range(_NEWTON_STEPS):
        here, need = x[member.variable], goal - target.level
        slope = value(table, move.slope, x)
        # The nearer root of a quadratic row or, if it has none, its vertex.
        radicand = slope * slope + 4.0 * move.square * need
        if radicand > 0:
            step = 2.0 * need / (slope + math.copysign(np.sqrt(radicand), slope))
        else:
            step = -0.5 * slope / move.square
        there = _clip(here + step, low, high)
        if not abs(there - here) > 0:
            break
        x[member.variable] = there
        if target.polynomial:
            target.level += (there - here) * (slope + move.square * (there - here))
            break
        level = value(table, target.expression, x)
        if not abs(goal - level) < abs(need):
            x[member.variable] = here
            break
        target.level = level
    for i in guards:
        guard = program.guards[i]
        if guard.target < index:
            program.targets[guard.target].level += guard.weight * (x[member.variable] - start)


@inlined
def _cross_hole(
    table: ExpressionTables,
    program: RepairProgram,
    index: int,
    need: float,
    crossing: int,
    x: Floats,
    keys: Floats,
) -> bool:
    """Move one member across a hole in its domain, in the direction that the target needs.

    Return whether any member could cross. The member with the least key goes first. Later crossings
    derive other orders from the same keys, so that they do not just move the same member back and
    forth.
    """
    least, chosen, landing = math.inf, -1, 0.0
    for i in range(program.targets[index].moves, program.targets[index + 1].moves):
        move = program.moves[i]
        member = program.members[move.member]
        here, upward = x[member.variable], need * value(table, move.slope, x) > 0
        key = (keys[move.key] + 0.618 * i) * (7.3 * crossing) % 1.0 if crossing else keys[move.key]
        for j in range(member.pieces, program.members[move.member + 1].pieces):
            edge = program.pieces[j].low if upward else program.pieces[j].high
            beyond = here < edge <= member.ceiling if upward else member.floor <= edge < here
            # Pieces rise, so going up the first one beyond is the nearest, and going down the last.
            if beyond and (key < least or (key == least and not upward)):
                least, chosen, landing = key, int(move.member), edge
    if chosen >= 0:
        member = program.members[chosen]
        x[member.variable] = landing
        _confine(member, program.pieces, program.members[chosen + 1].pieces, x)
    return chosen >= 0


@inlined
def _violation(
    table: ExpressionTables, checks: Records, rows: int, computed: Records, x: Floats
) -> float:
    """Return the total violation of the first `rows` checks and of the defined variables' bounds.

    The result is infinite if one of them is undefined.
    """
    total = 0.0
    for i in range(rows):
        level = value(table, checks[i].expression, x)
        off = abs(level - _clip(level, checks[i].lower, checks[i].upper))
        if not off <= tolerances.WORKING_FEASIBILITY:
            total += off
    for i in range(len(computed)):
        level = x[computed[i].variable]
        off = abs(level - _clip(level, computed[i].lower, computed[i].upper))
        if computed[i].whole:
            off += abs(level - np.rint(level))
        if not off <= tolerances.WORKING_FEASIBILITY:
            total += off
    return total if total < math.inf else math.inf
