"""Outputs that are given in per unit: as multiples of a base power, which is usually 100 MVA."""

import math
import warnings

from wattfront.auditing.claims.claim import ClaimDraft, ClaimEntry
from wattfront.auditing.claims.names import Vocabulary
from wattfront.errors import AmbiguousInputError, InputError, WattfrontWarning
from wattfront.tables.measures import power_in

_USUAL_BASE = 100.0
_SUPPLIED = (0.4, 1.3)
"""The least and greatest share of the demand that outputs may supply for a base to fit.

The range is wide, since a claim may leave out some units.
"""
_LEAST_WITHOUT_SLACK = 0.1
"""The least share of the demand for a base to fit, if a network's slack unit may be left out."""
_LARGEST_SHARE = {"loss": 0.25, "demand": 1.5}
"""The largest share of the demand that a loss or a demand may be, if read as per unit.

A larger one is taken to be in MW, even beside outputs that are per unit.
"""


def in_megawatts(draft: ClaimDraft, vocabulary: Vocabulary, base_mva: float | None) -> ClaimDraft:
    """Return a claim with its powers converted, if their headings or sizes show them as per unit.

    A base of 100 MVA is taken, with a warning, if the outputs then meet the demand. Any other base
    must be given as `base_mva`, and `AmbiguousInputError` suggests one that fits.
    """
    outputs = [entry for entry in draft.entries if entry.key.table == "dispatch"]
    size = float(vocabulary.megawatts)
    supply, demand = sum(entry.value for entry in outputs), vocabulary.demand * size
    ratio = demand / supply if 0 < supply < math.inf and demand > 0 else 1.0
    fitting = 10.0 ** round(math.log10(min(ratio, 1e9)))
    is_small = fitting >= _USUAL_BASE and _SUPPLIED[0] <= fitting / ratio <= _SUPPLIED[1]
    is_small |= fitting == 10 and 0.98 <= fitting / ratio <= 1.1
    if vocabulary.notes.dependents and _LEAST_WITHOUT_SLACK <= _USUAL_BASE / ratio <= _SUPPLIED[1]:
        fitting, is_small = _USUAL_BASE, True
    is_small &= _is_whole_dispatch(outputs, vocabulary)
    if base_mva is not None:
        is_small = abs(math.log(ratio / base_mva)) < abs(math.log(ratio))
    marked = [entry for entry in draft.entries if _is_marked(entry, vocabulary)]
    if not is_small:
        _refuse_doubtful_units(draft, vocabulary, base_mva or _USUAL_BASE)
    if not (is_small or marked):
        return draft
    base = base_mva or _base(draft, outputs, marked, fitting if is_small else None)
    # The heading of small outputs may say MW all the same, and then so may the others.
    stated = {entry.measure for entry in outputs} | {""}

    def is_per_unit(entry: ClaimEntry) -> bool:
        if _is_marked(entry, vocabulary):
            return True
        if is_small and not entry.measure and vocabulary.notes.style(entry.key.table).limits:
            return _could_be_per_unit(draft, entry.key.table, vocabulary, base)
        is_in_doubt = is_small and _is_power(entry, vocabulary) and entry.measure in stated
        limit = _LARGEST_SHARE.get(entry.key.table, math.inf) * demand
        return is_in_doubt and abs(entry.value) * base <= limit

    entries = [
        entry._replace(factor=entry.factor * base / size, measure="")
        if is_per_unit(entry)
        else entry
        for entry in draft.entries
    ]
    note = f"Its powers are read as per unit, on a base of {base:g} MVA."
    return draft._replace(entries=entries, notes=(*draft.notes, note))


def _could_be_per_unit(draft: ClaimDraft, table: str, vocabulary: Vocabulary, base: float) -> bool:
    """Return whether the values of `table` that have no unit of measure may be powers in per unit.

    They may if they stay within about their limits when multiplied by `base`.
    """
    limits = vocabulary.notes.style(table).limits
    own = [entry for entry in draft.entries if entry.key.table == table and not entry.measure]
    is_within = (abs(e.value) * base <= 1.1 * limits.get(e.key.name, math.inf) for e in own)
    return _is_power(own[0], vocabulary) and all(is_within)


def _refuse_doubtful_units(draft: ClaimDraft, vocabulary: Vocabulary, base: float) -> None:
    """Raise InputError if powers with no unit are so small that they may be per unit.

    Papers print outputs in MW beside shunts such as 0.0487, which stands for 4.87 MVAr.
    """
    for entry in draft.entries:
        table, name, _ = entry.key
        limit = vocabulary.notes.style(table).limits.get(name, math.inf)
        if entry.measure or abs(entry.value) * base < limit / 10:
            continue
        is_sited = vocabulary.site_heading(entry.heading)
        if is_sited and _could_be_per_unit(draft, table, vocabulary, base):
            unit = vocabulary.measures[table]
            raise InputError(
                f"{entry.place}: is {entry.number.text} in {unit} or per unit? All values of its "
                f"kind are small enough for either. End their headings with ({unit}) or (p.u.)"
            )


def _base(
    draft: ClaimDraft, outputs: list[ClaimEntry], marked: list[ClaimEntry], fitting: float | None
) -> float:
    """Return 100 MVA, with a warning, if that base makes the outputs meet the demand.

    `fitting` is the base that does so, or None if there is none. Raises `AmbiguousInputError` to
    ask for the base in any other case, and also if the headings say MW.
    """
    says_megawatts = any(power_in(entry.measure) not in (None, "pu") for entry in outputs)
    if fitting == _USUAL_BASE and not says_megawatts:
        source = draft.place.partition(", ")[0]
        message = f"{source}: the outputs are read as per unit on 100 MVA, which fits the demand"
        warnings.warn(message, WattfrontWarning, stacklevel=2)
        return _USUAL_BASE
    if fitting:
        cause = f"{draft.place}: the outputs are far below the demand, and may be per unit"
    else:
        cause = f"{marked[0].place}: '{marked[0].heading}' is per unit, and its base is not given"
    base = fitting or _USUAL_BASE
    raise AmbiguousInputError(
        f"{cause}. The best reading takes a base of {base:g} MVA.",
        {"base_mva": base},
        ["--claim-base-mva", f"{base:g}"],
    )


def check_base(base_mva: float | None) -> None:
    """Raise `InputError` unless the base is a positive number or None."""
    if base_mva is not None and not 0 < base_mva < math.inf:
        raise InputError(f"the base of per-unit outputs must be positive; got {base_mva:g}")


def _is_whole_dispatch(outputs: list[ClaimEntry], vocabulary: Vocabulary) -> bool:
    """Return whether at least half of all outputs are given.

    A few outputs add up to little in any unit, so their sum says nothing about a per-unit base.
    """
    return 2 * len(outputs) >= len(vocabulary.tables.get("dispatch", ())) * vocabulary.periods


def _is_power(entry: ClaimEntry, vocabulary: Vocabulary) -> bool:
    table = entry.key.table
    return table in ("dispatch", "loss", "demand") or vocabulary.measures.get(table) in (
        vocabulary.notes.power,
        "MVAr",
        "MVA",
    )


def _is_marked(entry: ClaimEntry, vocabulary: Vocabulary) -> bool:
    """Return whether an entry is a power whose heading or cell says that it is per unit."""
    return bool(entry.measure) and power_in(entry.measure) == "pu" and _is_power(entry, vocabulary)
