"""The memetic algorithm: jumps between kinks, crossover, and gradient steps."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.metaheuristics.memetic.chords import chord_slopes, rippled_objectives
from wattfront.metaheuristics.memetic.descent import STEP_COST, GradientStepper
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.moves import Moves
from wattfront.metaheuristics.memetic.paths import Paths
from wattfront.metaheuristics.memetic.schedule import find_schedule
from wattfront.metaheuristics.memetic.shifts import Shifts
from wattfront.metaheuristics.memetic.subproblems import Subproblems
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import thinned
from wattfront.metaheuristics.spread import spread_weights, supporting_weights
from wattfront.repair import search_space

GradientShare = Annotated[
    float, Field(ge=0, le=0.9, description="most of the budget that gradient steps may take")
]

_FEWEST_MEMBERS = 4
_SMALLEST_BATCH = 10
"""Gradient steps are put off until their share of the budget pays for this many, or for all that
are due. A batch of steps takes little longer than a single step."""

_FIRST_RADIUS = 0.1
_LAST_RADIUS = 2e-3
_EVALUATIONS_PER_VARIABLE, _EVALUATIONS_PER_SCHEDULE_VARIABLE = 20, 200
"""The evaluations that one member needs for each searched variable.

The second number applies to a problem with several periods. A small budget is spent on fewer
members, so that each still gets this many.
"""

_EXPLORING, _FILLING = (0.6, 0.3), (0.4, 0.3)
"""The shares of the children that `Moves.jumps` and `Moves.mixes` make.

`_FILLING` applies in the last phase of the search for a front, and `_EXPLORING` at all other times.
The remaining children come from `Moves.shifts`, which closes gaps in a front.
"""

_TRANSFERS, _BLOCKS = 0.5, 0.5
"""With several periods, the share of the children that `Shifts.transfers` makes, and the share of
the remaining children that `Shifts.blocks` makes."""

_PATHS_WITH_RAMPS, _PATHS_WITHOUT = 0.6, 0.05
"""The share of the budget for dynamic programming (`Paths`), with and without ramp limits. It gains
most where ramp limits bind."""

_CROSSED, _TRIPLES, _PARENTS = 0.1, 0.6, 4
"""How dynamic programming makes a child.

With chance `_CROSSED`, it takes each period from one of `_PARENTS` parents. Otherwise it replans a
few units of one parent: three with chance `_TRIPLES`, and else two.
"""

_PATIENCE = 50
"""The search counts as stalled if its best value has not improved for this many evaluations per
searched variable."""

_CHORD_RADII = np.geomspace(0.5, 0.05, 9)
_GENERATIONS_PER_FRONT = 4


def memetic(search: Search, *, gradient_share: GradientShare = 0.4) -> None:
    """Search by evolution for the kinks between which each variable lies, and refine by gradients.

    A kink is a bound, or a value such as a valve point at which a cost is not smooth. At a minimum
    of such a cost nearly every variable sits on a kink. Children are therefore made by jumping
    between kinks and by crossover, while the variables between kinks restore the balance. A member
    that has changed then takes gradient steps until they no longer improve it.

    With several periods there are three more moves: switching a unit for a block of periods,
    shifting water between periods, and replanning a few units by dynamic programming.

    A front is found in three phases. First the members minimise evenly spread weighted sums. Then
    each objective is minimised alone. Last, each of the best known points is improved, with weights
    given by the slope of the front at that point.
    """
    evolution = _Evolution(search, gradient_share)
    members = search.evaluate(search.uniform())
    affordable = search.budget // (_EVALUATIONS_PER_VARIABLE * len(search.lower))
    members = members[members.order()[: max(2 * _FEWEST_MEMBERS, affordable)]]
    if search.objectives == 1:
        evolution.converge(members, np.ones(1), until=1.0)
        return
    subproblems = evolution.spread(members, until=0.25)
    third, shares = len(members) // 3, _shares(search.objectives, len(members))
    for row, until in enumerate(np.linspace(0.45, 0.55, search.objectives).tolist()):
        keenest = np.sort(np.argsort(-shares[:, row], kind="stable")[:third])
        evolution.converge(subproblems.members[keenest], np.eye(search.objectives)[row], until)
    evolution.fill(subproblems)


def _shares(objectives: int, size: int) -> Floats:
    """Return `size` evenly spread rows of weights, in falling order of the first weight."""
    if objectives > 2:
        shares = spread_weights(objectives, size)
        return shares[np.lexsort(-shares.T[::-1])]
    share = np.linspace(1.0, 0.0, size)
    return np.column_stack([share, 1.0 - share])


class _Evolution:
    """The state of one run of the memetic algorithm, with a method for each phase.

    A phase that takes `until` ends when that share of the whole budget has been spent.
    """

    def __init__(self, search: Search, gradient_share: float) -> None:
        self._search, problem = search, search.problem
        self._kinks = kinks = Kinks(search_space(problem))
        self._moves = Moves(problem, kinks, search.rng)
        self._descent = GradientStepper(problem, kinks)
        self._gradient_share = gradient_share
        self._rippled = rippled_objectives(problem)
        self._steps, self._path_credit = 0, 0.0
        schedule = problem.derived(find_schedule)
        self._shifts = schedule and Shifts(search_space(problem), schedule, kinks, search.rng)
        self._paths = schedule and Paths(search, schedule, kinks)

    def converge(self, members: Population, weights: Floats, until: float) -> None:
        """Evolve the `members` to minimise the sum of the objectives with these `weights`.

        The worst members are dropped as the budget is spent, while the number of children in a
        generation stays the same.
        """
        search, begin = self._search, self._search.elapsed
        if self._shifts:
            need = _EVALUATIONS_PER_SCHEDULE_VARIABLE * len(search.lower)
            members = members[: max(_FEWEST_MEMBERS, int((until - begin) * search.budget / need))]
        subproblems = Subproblems(members, weights, self._descent.rows)
        self._descend_chords(subproblems, until)
        record, since = np.inf, search.used
        while search.elapsed < until:
            left = (until - search.elapsed) / (until - begin)
            extra = max(0, round((len(members) - _FEWEST_MEMBERS) * left))
            subproblems.keep_best(_FEWEST_MEMBERS + extra)
            score = float(subproblems.scores()[0])  # It is infinite if every member is undefined.
            if score < record - tolerances.STALLED * abs(score):
                record, since = score, search.used
            elif search.used - since > _PATIENCE * len(search.lower):
                self._perturb(subproblems)
                since = search.used
            self._advance(subproblems, neighbours=len(members))

    def spread(self, members: Population, until: float) -> Subproblems:
        """Evolve the members toward different parts of the front, and return them.

        Each member minimises a different weighted sum of the objectives, and the weights are evenly
        spread.
        """
        search = self._search
        shares = _shares(search.objectives, len(members))
        subproblems = Subproblems(members, shares, self._descent.rows)
        while search.elapsed < until:
            known = search.best if len(search.best) > 1 else subproblems.members
            span = np.ptp(np.nan_to_num(known.objectives, posinf=0.0), axis=0)
            subproblems.weights = shares / np.where(span > 0, span, 1.0)
            self._advance(subproblems, neighbours=max(2, len(members) // 10))
        return subproblems

    def fill(self, subproblems: Subproblems) -> None:
        """Spend the rest of the budget on improving the points of the best known front.

        This also reaches non-convex stretches of the front, which minimise no weighted sum.
        """
        search = self._search
        while search.remaining:
            if len(search.best) > 1:
                front = thinned(search.best, search.population)
                if search.objectives > 2:
                    normals = supporting_weights(front.objectives)
                else:
                    normals = np.abs(np.gradient(front.objectives, axis=0))[:, ::-1]
                subproblems = Subproblems(front, normals, self._descent.rows, _FIRST_RADIUS)
            for _ in range(_GENERATIONS_PER_FRONT):
                self._advance(subproblems, neighbours=5, shares=_FILLING)

    def _advance(
        self, subproblems: Subproblems, neighbours: int, shares: tuple[float, float] = _EXPLORING
    ) -> None:
        """Run one generation of the members in `subproblems`.

        Children are made, and replace their parents if they are better. Gradient steps and dynamic
        programming follow, as far as their shares of the budget allow. A parent's mates are drawn
        from the members up to `neighbours` places away from it. `shares` gives the shares of the
        children that `Moves.jumps` and `Moves.mixes` make.
        """
        search, rng, size = self._search, self._search.rng, len(subproblems.members)
        count, before = search.population, search.used
        parents = rng.permutation(-(-count // size) * size)[:count] % size
        low, high = np.maximum(parents - neighbours, 0), np.minimum(parents + neighbours + 1, size)
        x, rippled = subproblems.members.x, self._is_rippled(subproblems)
        mates = x[rng.integers(low, high, (2, count))]
        children = search.evaluate(*self._children(x[parents], mates, shares, rippled))
        x, rows = subproblems.pooled(children, parents)
        if len(rows):
            children += search.evaluate(x, self._moves.priority(x))
            parents = np.concatenate([parents, rows])
        self._offer(subproblems, children, parents)
        self._descend(subproblems)
        if self._paths and len(self._paths.series) and rippled:
            share = _PATHS_WITH_RAMPS if self._paths.has_ramps else _PATHS_WITHOUT
            self._path_credit += share / (1.0 - share) * (search.used - before)
            self._follow_paths(subproblems, self._paths)

    def _children(
        self, x: Floats, mates: Floats, shares: tuple[float, float], rippled: bool
    ) -> tuple[Floats, Floats]:
        """Return a child of each row of `x`, and the priorities for repairing the children.

        `mates` is (2, batch, d), and holds two other members for each row. `shares` is as in
        `_advance`. `rippled` says whether an objective that is being minimised has kinks.
        """
        moves, shifts, count, made = self._moves, self._shifts, len(x), []
        if shifts and shifts.has_transfers and rippled:
            stop, count = count, count - int(_TRANSFERS * count)
            moved = shifts.transfers(x[count:stop])
            made.append((moved, moves.priority(moved)))
        if shifts and shifts.has_blocks:
            stop, count = count, count - int(_BLOCKS * count)
            moved = shifts.blocks(x[count:stop])
            made.append((moved, moves.priority(moved, moved != x[count:stop])))
        jumps, mixes = int(shares[0] * count), int(sum(shares) * count)
        made += [
            moves.shifts(x[mixes:count], mates[0, mixes:count], mates[1, mixes:count]),
            moves.mixes(x[jumps:mixes], mates[0, jumps:mixes]),
            moves.jumps(x[:jumps]),
        ]
        children, priorities = zip(*reversed(made), strict=True)
        return np.vstack(children), np.vstack(priorities)

    def _perturb(self, subproblems: Subproblems) -> None:
        """Make all members but the best quarter jump to other kinks, even if they get worse.

        A jump is kept if its result is feasible. This helps a stalled search to leave a local
        minimum, as in iterated local search.
        """
        members = subproblems.members
        moved = self._search.evaluate(*self._moves.jumps(members.x))
        taken = (moved.violation == 0) & (np.arange(len(members)) >= max(1, len(members) // 4))
        subproblems.members = members.replaced(taken, moved)
        subproblems.radius[taken] = _FIRST_RADIUS

    def _offer(self, subproblems: Subproblems, children: Population, parents: Ints) -> None:
        """Replace parents by better children, and restart the new members' gradient steps."""
        changed = subproblems.offer(children, parents)
        subproblems.radius[changed] = np.maximum(subproblems.radius[changed], _FIRST_RADIUS)

    def _follow_paths(self, subproblems: Subproblems, paths: Paths) -> None:
        """Replan random members by dynamic programming, until its share of the budget is spent."""
        search, rng = self._search, self._search.rng
        while self._path_credit > 0 and search.remaining > paths.greatest_cost:
            before, x = search.used, subproblems.members.x
            rows = rng.permutation(len(x))[:_PARENTS]
            weights = self._weights(subproblems)[rows[0]]
            if rng.random() < _CROSSED:
                child = paths.cross(x[rows], weights)
            else:
                child = paths.vary(x[rows[0]], weights, 2 + (rng.random() < _TRIPLES))
            if (child != x[rows[0]]).any():
                found = search.evaluate(child, self._moves.priority(child[None]))
                self._offer(subproblems, found, rows[:1])
            self._path_credit -= search.used - before

    def _descend(self, subproblems: Subproblems) -> None:
        """Take one trust-region gradient step with each feasible member that has not yet converged.

        Fewer members step, or none, if gradient steps would exceed their share of the budget. If
        the model has variables that Newton's method computes, such as load voltages, infeasible
        members step too. That is because the repair does not enforce the limits of such variables.
        """
        search, cost = self._search, STEP_COST + 1
        members, radius = subproblems.members, subproblems.radius
        able = (members.violation == 0) | self._descent.has_dependents
        ready = np.flatnonzero((radius >= _LAST_RADIUS) & able)
        wanted = min(len(ready), self._descent.capacity, search.remaining // cost)
        share = self._gradient_share
        paid = int((share * search.used / cost - self._steps) / (1.0 - share))
        if not wanted or paid < min(wanted, _SMALLEST_BATCH):
            return
        rows = search.rng.permutation(ready)[: min(wanted, paid)]
        self._steps += len(rows)
        search.spend(len(rows) * STEP_COST)
        weights = self._weights(subproblems)[rows]
        x, subproblems.multipliers[rows], moved = self._descent.step(
            members.x[rows], weights, radius[rows], subproblems.multipliers[rows]
        )
        radius[rows] *= np.where(moved, 0.2, 0.0)
        if moved.any():
            x, rows = x[moved], rows[moved]
            better = subproblems.offer(search.evaluate(x, self._moves.priority(x)), rows)
            radius[better] = np.minimum(7.0 * radius[better], 1.0)

    def _descend_chords(self, subproblems: Subproblems, until: float) -> None:
        """Before evolution starts, take gradient steps on objectives without valve-point ripple.

        In these smoothed objectives, a straight line joins each kink to the next. This is done only
        for a schedule with a store, such as a reservoir. Without it, the units would settle on the
        first kinks that they meet, and the use of water would adapt to that poor choice.
        """
        search, paths, size = self._search, self._paths, len(subproblems.members)
        steps = size * len(_CHORD_RADII)
        allowed = min(self._gradient_share, until - search.elapsed) * search.budget
        if not (paths and self._shifts and self._shifts.has_transfers):
            return
        cost = steps * (STEP_COST + 1)
        if cost > allowed or size > self._descent.capacity:
            return
        if not self._is_rippled(subproblems):
            return
        self._steps += steps
        search.spend(self._kinks.counts.max())
        chords, weights = chord_slopes(search.problem, self._kinks), self._weights(subproblems)
        for step, radius in enumerate(_CHORD_RADII):
            x = subproblems.members.x.copy()
            if paths.switches and step % 3 == 2:
                for row in np.tile(np.arange(size), -(-len(paths.series) // 3)):
                    if (until - search.elapsed) * search.budget > cost + paths.greatest_cost:
                        x[row] = paths.vary(x[row], weights[row], 3, chords)
            search.spend(size * STEP_COST)
            x, subproblems.multipliers, _ = self._descent.step(
                x, weights, np.full(size, radius), subproblems.multipliers, chords
            )
            moved = search.evaluate(x, self._moves.priority(x))
            kept = moved.violation <= subproblems.members.violation
            subproblems.members = subproblems.members.replaced(kept, moved)

    def _weights(self, subproblems: Subproblems) -> Floats:
        """Return each member's weights on the problem's objectives, as (members, objectives)."""
        goal = self._search.goal
        return subproblems.weights * (goal.weights if goal else 1.0)

    def _is_rippled(self, subproblems: Subproblems) -> bool:
        """Return whether any member gives weight to an objective that has kinks."""
        return bool(self._weights(subproblems)[:, self._rippled].any())
