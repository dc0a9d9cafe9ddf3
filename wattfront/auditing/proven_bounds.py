"""Combine the bounds of many searches, so that a bound can be looked up for any caps.

Values are minimised, so a maximised objective is negated.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wattfront.baselines import Envelope
from wattfront.baselines.goal import Goal, Outcome

Caps = Mapping[int, float]
"""Upper limits on some of the objectives, by their indices."""


class ProvenBounds:
    """The lower bounds that are proven for each objective, as functions of caps on the others."""

    def __init__(self, objectives: int) -> None:
        self.infeasible = False
        self.floors = np.full(objectives, -np.inf)
        """The lower bound on each objective when no other objective is capped."""
        self._envelopes = [Envelope((1,) * max(objectives, 2))] * objectives
        """For each objective, its bound as a function of caps on the others, in their order."""

    def bound(self, objective: int, caps: Caps) -> float:
        """Return a lower bound on `objective` over all feasible points that meet `caps`."""
        if self.infeasible or any(cap < self.floors[other] for other, cap in caps.items()):
            return np.inf
        levels = [caps.get(other, np.inf) for other in self._others(objective)]
        return max(float(self.floors[objective]), float(self._envelopes[objective].least(levels)))

    def envelope(self, signs: tuple[int, ...]) -> Envelope:
        """Return the bound on the first objective, as a function of caps on the others.

        The envelope also holds each other objective's lower bound without caps.
        """
        known, least = self._envelopes[0], float(self.floors[0])
        zeros = (0.0,) * (len(signs) - 1)
        level = (((*zeros, least, *zeros),),) if least > known.least() else ()
        floors = self.floors[1:].tolist() or [-np.inf]
        return Envelope(signs, proofs=known.proofs + level).above(floors)

    def add_outcome(self, outcome: Outcome) -> None:
        """Add the bounds that one search has proven."""
        goal = outcome.goal
        if outcome.infeasible and len(goal.caps) == 1:
            self._raise_floor(goal.capped, goal.cap)
        elif goal.caps:
            # An envelope calls the objective that it bounds the first.
            others = self._others(goal.objective)
            caps = {others.index(other) + 1: cap for other, cap in goal.caps.items()}
            as_first = replace(outcome, goal=Goal.of(0, caps))
            self.add_envelope(Envelope.of([as_first], self._envelopes[0].signs), goal.objective)
        elif outcome.infeasible:
            self.infeasible = True
        else:
            self._raise_floor(goal.objective, outcome.bound)

    def add_envelope(self, more: Envelope, objective: int = 0) -> None:
        """Add an envelope of bounds on `objective`, and its lower bounds on the others."""
        known = self._envelopes[objective]
        self._envelopes[objective] = replace(known, proofs=known.proofs + more.proofs)
        for other, floor in zip(self._others(objective), more.floors.tolist(), strict=False):
            self._raise_floor(other, floor)

    def _others(self, objective: int) -> list[int]:
        return [other for other in range(len(self.floors)) if other != objective]

    def _raise_floor(self, objective: int, bound: float) -> None:
        self.floors[objective] = max(self.floors[objective], bound)
