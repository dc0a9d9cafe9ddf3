"""The memetic algorithm: jumps between kinks, crossover, and gradient steps."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from wattfront._arrays import Floats, Ints
from wattfront.metaheuristics.memetic.descent import STEP_COST, Descent
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.metaheuristics.memetic.moves import Moves
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import thinned

GradientShare = Annotated[
    float, Field(ge=0, le=0.9, description="most of the budget that gradient steps may take")
]

_SMALLEST_RADIUS = 2e-3
_ARCHIVE = 4
"""Populations' worth of non-dominated points that are remembered."""


def memetic(search: Search, *, gradient_share: GradientShare = 0.4) -> None:
    evolution = _Evolution(search, gradient_share)
    start = search.evaluate(search.uniform())
    if search.objectives == 1:
        evolution.converge(start, np.ones(1), until=1.0)
        return
    evolution.remember(start)
    members = evolution.spread(start, until=0.3)
    weights = np.eye(2)
    evolution.converge(members[-len(members) // 3 :], weights[0], until=0.5)
    evolution.converge(members[: len(members) // 3], weights[1], until=0.55)
    evolution.fill(members)


@dataclass
class _Team:
    """Members that each minimise their own weighted sum, with the state of their descents."""

    members: Population
    weights: Floats
    radius: Floats
    multipliers: Floats

    @classmethod
    def of(cls, members: Population, weights: Floats, rows: int) -> Self:
        size = len(members)
        weights = np.broadcast_to(weights, members.objectives.shape)
        return cls(members, weights, np.ones(size), np.zeros((size, rows)))

    def take(self, rows: Ints) -> "_Team":
        return _Team(
            self.members[rows], self.weights[rows], self.radius[rows], self.multipliers[rows]
        )

    def score(self, population: Population, rows: Ints | slice = slice(None)) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.fmin((population.objectives * self.weights[rows]).sum(axis=1), np.inf)

    def offer(self, children: Population, parents: Ints) -> Ints:
        """Replace each parent by its best child, if that is better. Return those replaced."""
        scores = self.score(children, parents)
        order = np.lexsort((scores, children.violation, parents))
        rows, first = np.unique(parents[order], return_index=True)
        best = order[first]
        old = self.score(self.members)[rows]
        violation, before = children.violation[best], self.members.violation[rows]
        with np.errstate(invalid="ignore"):
            gains = scores[best] < old - 1e-12 * np.abs(old)
        better = (violation < before) | ((violation == 0) & gains)
        source = np.arange(len(self.members))
        source[rows[better]] = len(source) + best[better]
        self.members = (self.members + children)[source]
        return rows[better]


class _Evolution:
    def __init__(self, search: Search, gradient_share: float) -> None:
        self.search, self.rng = search, search.rng
        kinks = Kinks(search.problem.space)
        self.moves = Moves(search.problem, kinks, search.rng)
        self.descent = Descent(search.problem, kinks)
        self.earning = search.population * gradient_share / (1.0 - gradient_share)
        self.credit = 0.0
        self.archive = search.best[:0]

    def converge(self, members: Population, weights: Floats, until: float) -> None:
        """Minimise one weighted sum, with ever fewer members sharing the same effort."""
        search, begin = self.search, self.search.elapsed
        team = _Team.of(members, weights, self.descent.rows)
        while search.elapsed < until:
            left = (until - search.elapsed) / (until - begin)
            size = min(len(team.members), 4 + int((len(members) - 3) * left ** P["shrink"]))
            team = team.take(np.lexsort((team.score(team.members), team.members.violation))[:size])
            self.advance(team, neighbours=size)

    def spread(self, members: Population, until: float) -> Population:
        team = _Team.of(members, np.ones(2), self.descent.rows)
        share = np.linspace(0.0, 1.0, len(members))
        while self.search.elapsed < until:
            known = self.archive if len(self.archive) > 1 else team.members
            span = np.ptp(np.nan_to_num(known.objectives, posinf=0.0), axis=0)
            team.weights = np.c_[share, 1.0 - share] / np.where(span > 0, span, 1.0)
            self.advance(team, neighbours=10)
        return team.members

    def fill(self, members: Population) -> None:
        while len(self.archive) < 2:
            self.converge(members, np.ones(2), until=min(1.0, self.search.elapsed + 0.1))
            if not self.search.remaining:
                return
        while self.search.remaining:
            front = thinned(self.archive, self.search.population)
            if len(front) < 2:
                front = front + front
            weights = np.abs(np.gradient(front.objectives, axis=0))[:, ::-1]
            team = _Team.of(front, weights, self.descent.rows)
            team.radius[:] = 0.05
            for _ in range(2):
                self.advance(team, neighbours=5)

    def advance(self, team: _Team, neighbours: int) -> None:
        search, rng, size = self.search, self.rng, len(team.members)
        count = search.population
        parents = rng.permutation(max(count, size))[:count] % size
        low, high = np.maximum(parents - neighbours, 0), np.minimum(parents + neighbours + 1, size)
        mates = team.members.x[rng.integers(low, high, (2, count))]
        x = team.members.x[parents]
        a, b = int(P["jump"] * count), int((P["jump"] + P["mix"]) * count)
        made = (
            self.moves.jumps(x[:a]),
            self.moves.mixes(x[a:b], mates[0, a:b]),
            self.moves.shifts(x[b:], mates[0, b:], mates[1, b:]),
        )
        children = search.evaluate(*map(np.vstack, zip(*made, strict=True)))
        self.remember(children)
        changed = team.offer(children, parents)
        team.radius[changed] = np.maximum(team.radius[changed], P["radius"])
        self.descend(team)

    def descend(self, team: _Team) -> None:
        search = self.search
        self.credit += self.earning
        ready = np.flatnonzero((team.radius >= _SMALLEST_RADIUS) & (team.members.violation == 0))
        count = min(len(ready), self.descent.capacity, search.remaining // (STEP_COST + 1))
        # Steps wait until they can be paid for together: a large batch costs little more time.
        if not count or self.credit < count * (STEP_COST + 1):
            return
        rows = self.rng.permutation(ready)[:count]
        self.credit -= count * (STEP_COST + 1)
        search.spend(count * STEP_COST)
        weights = team.weights[rows] * (search.goal.weights if search.goal else 1.0)
        x, team.multipliers[rows], moved = self.descent.step(
            team.members.x[rows], weights, team.radius[rows], team.multipliers[rows]
        )
        team.radius[rows[~moved]] = 0.0
        rows, x = rows[moved], x[moved]
        if len(rows):
            children = search.evaluate(x, self.moves.priority(x, np.zeros(x.shape, dtype=bool)))
            self.remember(children)
            team.radius[rows] /= 5.0
            better = team.offer(children, rows)
            team.radius[better] = np.minimum(7.0 * team.radius[better], 1.0)

    def remember(self, population: Population) -> None:
        if self.search.objectives == 2:
            size = self.search.population
            self.archive = (self.archive + population).front()
            if len(self.archive) > 2 * _ARCHIVE * size:
                self.archive = thinned(self.archive, _ARCHIVE * size)


P = dict(shrink=1.0, jump=0.6, mix=0.3, radius=0.1)
