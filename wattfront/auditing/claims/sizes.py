"""The usual size of each objective, by which a number without a clear heading is recognised."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

from wattfront.auditing.claims.claim import SPREADS, ClaimDraft, ClaimedResult, claim_of
from wattfront.auditing.claims.names import Vocabulary

Recompute = Callable[[ClaimedResult | None], Mapping[str, Sequence[float]]]
"""A function that returns typical values of each objective, by its name.

Given a claim, it returns those of the claim's dispatch. Given None, it uses some good dispatches.
"""

_NEAR = math.log(2)
"""A number has the size of an objective if it is within a factor of two of a usual value."""


class UsualSizes:
    """The values of each objective that an input claims, or that the model gives.

    The model's values are computed only when first needed, since that may take a short search.
    """

    def __init__(
        self, drafts: Sequence[ClaimDraft], vocabulary: Vocabulary, recompute: Recompute | None
    ) -> None:
        self.vocabulary, self._drafts, self._recompute = vocabulary, drafts, recompute

    def narrow_to(self, drafts: Sequence[ClaimDraft]) -> None:
        """Count only the values in `drafts` as claimed from now on.

        Otherwise a number that was set aside would make its own size look usual.
        """
        self._drafts = drafts
        self.__dict__.pop("_claimed", None)

    def fitting(self, value: float) -> list[str]:
        """Return the objectives that have a usual value within a factor of 2 of `value`.

        The nearest comes first.
        """
        distances = {
            name: _distance(value, (*self._claimed[name], *self._computed.get(name, ())))
            for name in self.vocabulary.objectives
        }
        near = (name for name, distance in distances.items() if distance <= _NEAR)
        return sorted(near, key=distances.__getitem__)

    def distance(self, objective: str, value: float) -> float:
        """Return how far `value` is from what the model gives, as the logarithm of a ratio."""
        return _distance(value, self._computed.get(objective, ()))

    @cached_property
    def _claimed(self) -> dict[str, tuple[float, ...]]:
        """The least and the greatest value that is claimed for each objective."""
        values: dict[str, list[float]] = {name: [] for name in self.vocabulary.objectives}
        for entry in (entry for draft in self._drafts for entry in draft.entries):
            is_level = entry.statistic not in (*SPREADS, "same") and not entry.key.period
            if is_level and entry.key.table in values:
                values[entry.key.table].append(entry.value)
        return {name: (min(own), max(own)) if own else () for name, own in values.items()}

    @cached_property
    def _computed(self) -> Mapping[str, Sequence[float]]:
        """Typical values of each objective, by its name, as the model computes them.

        They are those of the first claimed dispatch or, if there is none, of some good dispatches.
        """
        if self._recompute is None:
            return {}
        vocabulary = self.vocabulary
        for draft in self._drafts:
            if entries := [entry for entry in draft.entries if entry.key.name]:
                label, totals = draft.label or "claim", vocabulary.totals
                claim = claim_of(label, entries, draft.place, totals, vocabulary.periods)
                return self._recompute(claim)
        return self._recompute(None)


def _distance(value: float, usual: Iterable[float]) -> float:
    """Return the absolute logarithm of the ratio of `value` to the nearest `usual` value."""
    ratios = (value / each for each in usual if each)
    return min((abs(math.log(r)) for r in ratios if 0 < r < math.inf), default=math.inf)
