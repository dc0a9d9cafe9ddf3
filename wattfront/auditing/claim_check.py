"""The checks of a claim that need no bound: its dispatch, its totals and its statistics."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from wattfront.auditing import evidence, statistics
from wattfront.auditing.claims import ClaimedResult, Figure, Key, other_readings
from wattfront.auditing.combined import on_factor
from wattfront.auditing.dispatch_check import DispatchCheck, Mismatch, apart, check_dispatch
from wattfront.auditing.padding import unpadded
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.restating import opposite_signs
from wattfront.baselines.clock import Clock
from wattfront.errors import InputError


class CheckedClaim(NamedTuple):
    """A claim in the model's units of measure, with the check of its dispatch if it has one."""

    claim: ClaimedResult
    dispatch: DispatchCheck | None
    notes: tuple[str, ...]
    literal: ClaimedResult | None = None
    """The claim with every printed unit of measure taken at its word.

    It is set only if the audit overruled a printed unit, such as ton/h over values in pounds.
    """
    contradictions: tuple[statistics.Contradiction, ...] = ()
    """The ways in which the statistics of its runs contradict each other."""

    @property
    def at_fault(self) -> bool:
        """Whether the claim has a fault that shows without a bound."""
        return bool(self.contradictions or (self.dispatch and any(_faults(self.dispatch))))

    @property
    def consistent(self) -> bool:
        """Whether the dispatch, if there is one, is feasible and gives the claimed values."""
        return self.dispatch is None or self.dispatch.consistent


def check_claim(quantities: Quantities, claim: ClaimedResult, clock: Clock) -> CheckedClaim:
    """Check the claim's dispatch, and check its statistics against each other."""
    checked = _best_reading(quantities, claim, clock)
    checked = _without_padding(quantities, checked, clock) or checked
    notes = evidence.completion(checked.dispatch, quantities.notes) if checked.dispatch else []
    notes += on_factor(quantities.problem, checked.claim)
    found = statistics.contradictions(checked.claim, quantities.problem.objectives)
    return checked._replace(notes=(*checked.notes, *notes), contradictions=tuple(found))


def _best_reading(quantities: Quantities, claim: ClaimedResult, clock: Clock) -> CheckedClaim:
    """Check a claim's dispatch. If its table can be read in several ways, keep the least faulty.

    Raises InputError if the claim has neither a dispatch nor a value of an objective.
    """
    notes = (*_on_demands(quantities, claim), *_on_hours(quantities, claim))
    if (found := check_dispatch(quantities, claim, clock)) is None:
        names = [objective.name for objective in quantities.problem.objectives]
        has_value = any(map(statistics.is_value, claim.statistics))
        if not (has_value or any(Key(name) in claim.figures for name in names)):
            wanted = " or ".join(names)
            raise InputError(f"{claim.place}: '{claim.label}' has no dispatch, and no {wanted}")
        return CheckedClaim(claim, None, notes)
    best = CheckedClaim(claim, found, notes)
    readings = chain(other_readings(claim, quantities.periods), opposite_signs(quantities, claim))
    for note, reading in readings if any(_faults(found)) else ():
        other = check_dispatch(quantities, reading, clock)
        if other and _faults(other) < _faults(found):
            found, best = other, CheckedClaim(reading, other, (*notes, note))
    return best


def _without_padding(
    quantities: Quantities, checked: CheckedClaim, clock: Clock
) -> CheckedClaim | None:
    """Check a claim again, with the last zeros of some totals taken as padding.

    For example, a column that is formatted to two decimals prints 8234.1 as 8234.10. Return None if
    no total needs this reading to agree with the dispatch.
    """
    figures, notes = {}, []
    mismatches = checked.dispatch.mismatches if checked.dispatch else ()
    for mismatch in (*mismatches, *_too_good_as_printed(quantities, checked)):
        shorter = unpadded(mismatch.claimed)
        if mismatch.key not in figures and not apart(shorter, mismatch.actual):
            figures[mismatch.key] = shorter
            notes.append(evidence.padded(mismatch))
    if not figures:
        return None
    if len(notes) > 1:
        notes[1:] = [f"The same holds for {', '.join(map(str, list(figures)[1:]))}."]
    claim = replace(checked.claim, figures={**checked.claim.figures, **figures})
    return CheckedClaim(claim, check_dispatch(quantities, claim, clock), (*checked.notes, *notes))


def _too_good_as_printed(quantities: Quantities, checked: CheckedClaim) -> Iterator[Mismatch]:
    """Yield a mismatch for each claimed objective that ends in several zeros and is too good.

    Too good means better than the value that the printed dispatch gives. The rounding of the
    outputs may explain the difference, but the zeros could still put the claim beyond a bound, as
    8234.0700 is beyond 8234.0717.
    """
    for objective in quantities.problem.objectives:
        key, found = Key(objective.name), checked.dispatch
        if found and found.feasible and (claimed := checked.claim.figures.get(key)):
            value, shorter = found.point.objectives[objective.name], unpadded(claimed)
            has_zeros = shorter.high - shorter.low > 10 * (claimed.high - claimed.low)
            if has_zeros and claimed.times(objective.sign).high < objective.sign * value:
                yield Mismatch(key, claimed, Figure(value, value, value), objective.unit)


def _faults(found: DispatchCheck) -> tuple[int, int]:
    """Return the numbers of broken constraints and of misreported values."""
    return len(found.breaches), len(found.mismatches)


def _on_hours(quantities: Quantities, claim: ClaimedResult) -> Iterator[str]:
    """Yield a note for each total that differs from the sum of its hourly values."""
    for key, total in claim.figures.items():
        if key != Key(key.table) or not quantities.rows(key):
            continue
        keys = (key._replace(period=hour + 1) for hour in range(quantities.periods))
        hours = [claim.figures[each] for each in keys if each in claim.figures]
        if len(hours) == quantities.periods and apart(total, added := Figure.total(hours)):
            yield evidence.uneven(key.table, added.value, total.value)


def _on_demands(quantities: Quantities, claim: ClaimedResult) -> Iterator[str]:
    """Yield a note for each demand that the claim states differently from the scenario.

    Auditing at the wrong demand is the commonest cause of a false finding.
    """
    for name, amounts in quantities.demands.items():
        for hour, amount in enumerate(amounts, len(amounts) > 1):
            stated = claim.figures.get(Key(name, "", hour))
            if stated and not stated.low <= amount <= stated.high:
                unit = quantities.problem.metadata.units.get(name, "")
                yield evidence.other_demand(name, hour, stated.value, amount, unit)
                break
