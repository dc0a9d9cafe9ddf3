"""Collect what is known of a problem's Pareto front: proven bounds and feasible points.

All claims on a problem share this knowledge, and a search is run only if a claim needs more.
Objectives are given by their indices. Values are minimised, so a maximised objective is negated.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront._text import number
from wattfront.auditing.proven_bounds import Caps, ProvenBounds
from wattfront.baselines import Basis, Envelope, Front, Status
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import defect, explained_by_tolerance
from wattfront.baselines.engine import Engine
from wattfront.baselines.fronts.jobs import descents
from wattfront.baselines.goal import Candidate, Goal, gap_scale, relative_gap
from wattfront.baselines.semidefinite.record import BlockRecord
from wattfront.compiler import Point, Problem
from wattfront.errors import InfeasibleError

NO_CAPS: Caps = MappingProxyType({})

_STARTS = 4
"""The number of known points, nearest to its cap, from which a search starts."""

_ESTIMATE_SECONDS = 3.0
"""The time limit for finding an end of the front when only its rough size is needed."""


class KnownFront:
    """The bounds and the feasible points that an audit has found on one problem."""

    def __init__(self, problem: Problem, ipopt: Path | None = None) -> None:
        self._problem, self._ipopt = problem, ipopt
        self._evaluator = problem.evaluator
        self._objectives = range(len(problem.objectives))
        self._bounds = ProvenBounds(len(self._objectives))
        self._computed = ProvenBounds(len(self._objectives))
        """The bounds that are proven without HiGHS."""
        self._multiplier = 0.0
        """The most that a bound loses for each unit by which a point violates a constraint."""
        self._certified: dict[Goal, float] = {}
        self.records: list[BlockRecord] = []
        """The trees of the semidefinite searches, from which certificates are made."""
        self._points: list[Candidate] = []
        self._witnesses: list[Candidate] = []
        """Feasible points from the claims. They test the bounds, but no claim is ranked by them."""
        self._evaluated: dict[int, Point] = {}
        self._searched: dict[Goal, float] = {}
        """The gap to which each search ran; infinite if time cut it short."""

    @cached_property
    def _engine(self) -> Engine | None:
        """The solver's engine, or None if setting it up already proved the problem infeasible."""
        try:
            return Engine(self._problem.structure, self._ipopt)
        except InfeasibleError:
            self._bounds.infeasible = self._computed.infeasible = True
            return None

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no dispatch is feasible."""
        return self._bounds.infeasible

    @property
    def limitation(self) -> str:
        """The reason why the bounds may stay loose however long the search runs, or "" if none."""
        return self._engine.limitation if self._engine else ""

    def bound(self, objective: int, caps: Caps = NO_CAPS) -> float:
        """Return a lower bound on `objective` over all feasible points that meet `caps`."""
        return self._bounds.bound(objective, caps)

    def computed_bound(self, objective: int, caps: Caps = NO_CAPS) -> float:
        """Return the lower bound on `objective` at `caps` that is proven without HiGHS."""
        return self._computed.bound(objective, caps)

    def goal(self, objective: int, caps: Caps) -> Goal:
        """Return the goal of the search that proves `bound(objective, caps)`."""
        return Goal.of(objective, NO_CAPS if self.infeasible else caps)

    def best(self, objective: int, caps: Caps = NO_CAPS) -> Candidate | None:
        """Return the known feasible point within `caps` that is best in `objective`, or None."""
        limits = np.full(len(self._objectives), np.inf)
        for other, cap in caps.items():
            limits[other] = cap + tolerances.CAP_OVERSHOOT * gap_scale(cap)
        within = (point for point in self._points if (point.objectives <= limits).all())
        return min(within, key=lambda point: point.objectives[objective], default=None)

    def best_value(self, objective: int, caps: Caps = NO_CAPS) -> float:
        """Return the best known value of `objective` within `caps`, or else infinity."""
        best = self.best(objective, caps)
        return float(best.objectives[objective]) if best else np.inf

    def evaluated(self, candidate: Candidate | None) -> Point | None:
        """Return a candidate as the Pyomo model evaluates it.

        Return None if there is no candidate, or if the model finds it infeasible.
        """
        if candidate is None:
            return None
        if id(candidate) not in self._evaluated:
            self._evaluated[id(candidate)] = self._problem.point(candidate.x)
        point = self._evaluated[id(candidate)]
        return point if point.feasible else None

    def ends(self, gap: float, clock: Clock) -> list[Candidate]:
        """Return the ends of the front: for each objective, the best point known, if there is one.

        An objective that has not been optimised yet first gets a short search.
        """
        for end in map(Goal, self._objectives):
            if end not in self._searched:
                self._search(end, gap, clock.share(0.1).at_most(_ESTIMATE_SECONDS))
        return [best for objective in self._objectives if (best := self.best(objective))]

    def tighten(self, objective: int, caps: Caps, gap: float, clock: Clock) -> None:
        """Bring `bound` and `best_value` within `gap` of each other, as far as time allows."""
        goal = Goal.of(objective, caps)
        if goal.caps:
            # The ends give starts that meet each cap, and settle all caps beyond them.
            for end in map(Goal, (*goal.caps, objective)):
                if end not in self._searched:
                    self._search(end, gap, clock.share(0.3))
            capped, rest = goal.capped, dict(goal.further)
            if self.best(capped, caps) is None and goal.cap >= self.bound(capped, rest):
                self.tighten(capped, rest, gap, clock.share(0.3))
            if goal.cap < self.bound(capped, rest):
                return
        self._search(goal, gap, clock)

    def descend(self, start: Floats, objective: int, caps: Caps, clock: Clock) -> None:
        """Look for a better point within `caps` near `start`, such as a claim's own dispatch.

        Over several periods, a search from nothing may not get as far as a good claim did.
        """
        if self._engine and not (self.infeasible or clock.expired):
            near = sorted(self._points, key=lambda point: np.abs(point.x - start).sum())
            others = [point.x for point in near[:_STARTS]]
            self._points += descents(self._engine, Goal.of(objective, caps), start, others, clock)

    def add_front(self, front: Front) -> None:
        """Take over the points and the bounds of a front over all the objectives."""
        self._points += map(self._candidate, front.points)
        if front.envelope.proven:
            self._searched |= dict.fromkeys(map(Goal, self._objectives), np.inf)
        self._bounds.add_envelope(front.envelope)
        self.records += front.envelope.records
        own = front.computed_envelope if front.basis == Basis.SOLVER else front.envelope
        self._computed.add_envelope(own or Envelope())

    def with_all_bounds(self, front: Front) -> Front:
        """Return `front`, which was given to `add_front`, with all the bounds proven since then."""
        if front.status == Status.INFEASIBLE:
            return front
        signs = front.envelope.signs
        whole, computed = self._bounds.envelope(signs), self._computed.envelope(signs)
        if whole == computed:
            return replace(front, envelope=whole)
        return replace(front, envelope=whole, basis=Basis.SOLVER, computed_envelope=computed)

    def add_witness(self, point: Point) -> None:
        """Keep a claim's dispatch, if feasible, so that `check` tests the bounds against it."""
        if point.feasible:
            self._witnesses.append(self._candidate(point))

    def reaches(self, objective: int, value: float, caps: Caps) -> bool:
        """Return whether a known feasible point within `caps` is at least as good as `value`.

        The dispatches of the claims count as known points here.
        """
        limits = {**caps, objective: value}
        return any(
            all(point.objectives[place] <= limit for place, limit in limits.items())
            and self.evaluated(point)
            for point in (*self._witnesses, *self._points)
        )

    def add_certified(self, goal: Goal, bound: float) -> None:
        """Keep a bound that the checker confirmed. `check` tests it like any other."""
        self._certified[goal] = max(bound, self._certified.get(goal, -np.inf))

    def certified(self, goal: Goal) -> float:
        """Return the best bound on `goal` among those that the checker confirmed."""
        holding = (
            bound
            for proven, bound in self._certified.items()
            if proven.objective == goal.objective
            and all(cap >= goal.caps.get(other, np.inf) for other, cap in proven.caps.items())
        )
        return max(holding, default=-np.inf)

    def check(self) -> None:
        """Raise DefectError if a feasible point beats a bound by more than tolerance explains."""
        for candidate in (*self._witnesses, *self._points):
            if not any(self._passed(candidate.objectives)):
                continue
            allowances = explained_by_tolerance(self._evaluator, candidate.x, self._multiplier)
            passed = next(self._passed(candidate.objectives + allowances), None)
            if not (passed and (point := self.evaluated(candidate))):
                continue
            # A proof of infeasibility holds only for points within the tolerance of the searches.
            if not self.infeasible or point.max_violation <= tolerances.WORKING_FEASIBILITY:
                raise defect(self._contradiction(point, *passed, allowances))

    def _passed(self, values: Floats) -> Iterator[tuple[int, float]]:
        """Yield a pair (objective, bound) for each bound that a point with these `values` beats."""
        caps = dict(enumerate(values.tolist()))
        for objective in reversed(self._objectives):
            others = {other: cap for other, cap in caps.items() if other > objective}
            if values[objective] < (bound := self.bound(objective, others)):
                yield objective, bound
        for goal, bound in self._certified.items():
            if goal.admits(values) and values[goal.objective] < bound:
                yield goal.objective, bound

    def _contradiction(self, point: Point, place: int, bound: float, allowances: Floats) -> str:
        """Return the message for a feasible point that beats a bound, which is a defect."""
        name, objective = self._problem.name, self._problem.objectives[place]
        values = " and ".join(f"{key} {number(value)}" for key, value in point.objectives.items())
        if bound == np.inf:
            return f"{name} was proven infeasible, but a feasible dispatch has {values}"
        by = bound - objective.sign * point.objectives[objective.name]
        return (
            f"{name}: a feasible dispatch with {values} beats the audit's bound of "
            f"{number(objective.sign * bound)} on {objective.name} by {by:.3g}; the feasibility "
            f"tolerance explains {allowances[place]:.1g}"
        )

    def _search(self, goal: Goal, gap: float, clock: Clock) -> None:
        """Run the global search for `goal`, and keep the bounds and the point that it finds.

        Do nothing if the bound is already within `gap` of the best known point.
        """
        if self._engine is None or self.infeasible:
            return
        objective, caps = goal.objective, goal.caps
        closed = relative_gap(self.best_value(objective, caps), self.bound(objective, caps)) <= gap
        closed |= self._searched.get(goal, np.inf) <= gap
        # Even with no time left, each end gets the bound of its first node.
        if closed or (clock.expired and (caps or goal in self._searched)):
            return
        near = sorted(self._points, key=lambda p: abs(p.objectives[goal.capped] - goal.cap))
        starts = [point.x for point in (self.best(objective, caps), *near[:_STARTS]) if point]
        outcome = self._engine.prove(goal, gap, clock, starts)
        self._searched[goal] = np.inf if clock.expired else gap
        self._multiplier = max(self._multiplier, outcome.multiplier)
        if outcome.best:
            self._points.append(outcome.best)
        self.records += outcome.records
        self._bounds.add_outcome(outcome)
        self._computed.add_outcome(outcome.computed)

    def _candidate(self, point: Point) -> Candidate:
        values = [each.sign * point.objectives[each.name] for each in self._problem.objectives]
        return Candidate(point.vector, np.array(values))
