"""Search for better bounds and points, but only until the finding on a claim is certain."""

from dataclasses import dataclass

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.auditing.optimality import Classification, ObjectiveValues
from wattfront.auditing.proven_bounds import Caps
from wattfront.auditing.results import Finding
from wattfront.baselines.clock import Clock

_FIRST_SECONDS = 8.0
"""The time limit of a claim's first search. It gets more only if the finding is still open."""


@dataclass(frozen=True)
class BoundRefinement:
    """Runs the searches that are needed to settle the finding on one claim."""

    actual: ObjectiveValues
    """The values to rank: those that the dispatch gives, or else the claimed ones."""
    claimed: ObjectiveValues | None
    """The claimed values if they may beat a bound, or None if they need no such test."""
    consistent: bool
    """Whether the dispatch, if there is one, is feasible and gives the claimed values."""
    attained: bool
    """Whether that dispatch itself shows the values to be possible."""
    gap: float
    dispatch: Floats | None = None
    """The values of all variables in the claim's dispatch, or None if it has no dispatch."""

    def run(self, clock: Clock, *, brief: bool) -> Classification:
        """Search until the finding is certain or the time is over, and return the finding.

        If `brief` is true, no search is run once the finding is certain, even if the bound is still
        loose. A search that may show the claim to be impossible does not take all of the time, so
        that the checker can still confirm its bound.
        """
        actual, claimed = self.actual, self.claimed
        # A claim is ranked at the tightest caps that rounding allows, and refuted at the loosest.
        strict = (actual.strict_caps if self.consistent else actual.printed_caps)(actual.first)
        lenient = claimed.lenient_caps(claimed.first) if claimed else strict
        if not brief or self._is_open():
            _tighten(actual, strict, self.gap / 10, clock.share(0.5).at_most(_FIRST_SECONDS))
        if self.dispatch is not None and self.consistent and self._is_open():
            actual.known.descend(self.dispatch, actual.first, strict, clock.share(0.5))
        if claimed and not claimed.is_attained() and (not brief or self._is_open()):
            _tighten(claimed, lenient, self.gap / 10, clock.share(0.5).at_most(_FIRST_SECONDS))
        if claimed and not claimed.is_attained() and self._is_open():
            _tighten(
                claimed, lenient, self.gap / 1000, clock.share(0.5 if self.consistent else 0.8)
            )
        if self.consistent and self._is_open():
            _tighten(actual, strict, self.gap / 1000, clock)
        return self._classify()

    def _classify(self) -> Classification:
        if self.claimed and (beaten := self.claimed.beaten_bound()) is not None:
            return Classification(Finding.IMPOSSIBLE, beaten)
        if self.consistent:
            return self.actual.classify(self.gap, self.attained)
        return Classification(Finding.UNDECIDED, self.actual.first)

    def _is_open(self) -> bool:
        """Return whether more search could change the finding."""
        finding, _, coarse, *_ = self._classify()
        unproven = self.claimed is not None and not self.claimed.is_attained()
        unranked = self.consistent and finding == Finding.UNDECIDED and not coarse
        return finding != Finding.IMPOSSIBLE and (unproven or unranked)


def _tighten(values: ObjectiveValues, caps: Caps, gap: float, clock: Clock) -> None:
    values.known.tighten(values.first, caps, max(gap, tolerances.FINEST_AUDIT_GAP), clock)
