"""Decide which of a claim's objective values is its own, and which are statistics of its runs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wattfront.auditing.claims.claim import SPREADS, ClaimDraft, ClaimEntry, Key
from wattfront.auditing.claims.headings import bare_statistic
from wattfront.auditing.claims.sizes import UsualSizes
from wattfront.tables import fold


def summarised(drafts: Sequence[ClaimDraft], sizes: UsualSizes) -> list[ClaimDraft]:
    """Decide which objective each statistic, such as a mean or a best value, describes.

    The records of one method are then merged, and for each objective one number is chosen as the
    value that the claim states. A number that fits no objective is left out, so that `accounting`
    asks the user about it.
    """
    placed = [
        draft._replace(entries=list(_with_objectives(draft.entries, sizes))) for draft in drafts
    ]
    kept = [new for new, old in zip(placed, drafts, strict=True) if new.entries or not old.entries]
    return [
        draft._replace(entries=_one_value_each(draft.entries, sizes))
        for draft in _merged(kept, sizes)
    ]


def _with_objectives(entries: Sequence[ClaimEntry], sizes: UsualSizes) -> Iterator[ClaimEntry]:
    """Yield the entries, with an objective for each that is headed only `Best`, `Mean` or the like.

    A value is assigned to the only objective that has its size. A standard deviation is assigned to
    the objective of the value before it. An entry that cannot be assigned is left out.
    """
    objectives, previous = sizes.vocabulary.objectives, ""
    for entry in entries:
        objective = entry.key.table
        if not objective and entry.statistic in SPREADS:
            objective = previous
        elif not objective and len(fitting := sizes.fitting(entry.value)) == 1:
            objective = fitting[0]
        if objective in objectives or not objective:
            previous = objective
        if entry.statistic in ("", "same"):
            yield entry
        elif objective in objectives:
            kind = _in_sense(entry.statistic, objective, sizes)
            if kind == "best" or not entry.key.period:
                yield entry._replace(key=entry.key._replace(table=objective), statistic=kind)


def _in_sense(kind: str, objective: str, sizes: UsualSizes) -> str:
    """Return `best` or `worst` for a least or a greatest value, and any other kind as it is."""
    if kind not in ("min", "max"):
        return kind
    return "best" if (kind == "max") == (objective in sizes.vocabulary.maximised) else "worst"


def _merged(drafts: Sequence[ClaimDraft], sizes: UsualSizes) -> list[ClaimDraft]:
    """Merge each method's records labelled `Mean`, `Worst` or `SD` into its record labelled `Best`.

    A record with a dispatch stays a claim of its own, unless it holds standard deviations.
    """
    merged: list[ClaimDraft] = []
    places: dict[tuple[str, ...], int] = {}
    waiting: list[tuple[tuple[str, ...], ClaimDraft]] = []
    for draft in drafts:
        levels = draft.label.split(", ")
        kind = next(filter(None, map(bare_statistic, levels)), "")
        method = tuple(level for level in levels if not bare_statistic(level))
        values = _as_statistics(draft, kind, sizes)
        is_best = all(entry.statistic == "best" for entry in values)
        has_dispatch = any(entry.key.name for entry in draft.entries)
        if kind in SPREADS or (kind and not is_best and not has_dispatch):
            waiting.append((method, draft._replace(entries=values)))
            continue
        if kind and is_best:
            places[method] = len(merged)
        merged.append(draft)
    for method, draft in waiting:
        if method in places:
            own = merged[places[method]]
            entries = _as_best(own.entries, sizes.vocabulary.objectives) + draft.entries
            merged[places[method]] = own._replace(entries=entries)
        else:
            places[method] = len(merged)
            merged.append(draft)
    return [
        draft
        for draft in merged
        if not _has_only_spreads(draft) and (draft.entries or draft in drafts)
    ]


def _as_statistics(draft: ClaimDraft, kind: str, sizes: UsualSizes) -> list[ClaimEntry]:
    """Return a record's values of the objectives, marked as statistics of this `kind`."""
    objectives = sizes.vocabulary.objectives
    return [
        entry._replace(statistic=_in_sense(kind, entry.key.table, sizes), heading=draft.label)
        for entry in draft.entries
        if entry.key.table in objectives and not (entry.statistic or entry.key.period)
    ]


def _as_best(entries: list[ClaimEntry], objectives: Sequence[str]) -> list[ClaimEntry]:
    """Return the entries of a record labelled `Best`, marked as statistics if they are no point.

    That is so if the record gives several objectives and no dispatch, since the least cost and the
    least emission come from different runs. Otherwise return the entries unchanged.
    """
    marked = [
        entry._replace(statistic=entry.statistic or "best")
        if entry.key.table in objectives
        else entry
        for entry in entries
    ]
    return marked if _are_separate_extremes(marked) else entries


def _are_separate_extremes(entries: Sequence[ClaimEntry]) -> bool:
    """Return whether the entries give the best values of several objectives, and no dispatch.

    The least cost and the least emission come from different runs, so they do not form a point.
    """
    best = {entry.key for entry in entries if entry.statistic == "best"}
    return len(best) > 1 and not any(entry.key.name or entry.key.period for entry in entries)


def _has_only_spreads(draft: ClaimDraft) -> bool:
    """Return whether a record has only deviations or variances, which cannot be judged alone."""
    return bool(draft.entries) and all(entry.statistic in SPREADS for entry in draft.entries)


def _one_value_each(entries: Sequence[ClaimEntry], sizes: UsualSizes) -> list[ClaimEntry]:
    """Return the entries with one value of each objective chosen as the claim's own.

    The best value of the runs is chosen if the claim has no other. Among values under different
    headings, such as `Fuel cost` and `Total cost`, the one that is nearest to what the model gives
    is kept.
    """
    objectives = sizes.vocabulary.objectives
    rivals: dict[Key, list[ClaimEntry]] = defaultdict(list)
    plain = {entry.key for entry in entries if not (entry.statistic or entry.is_assumed)}
    kept, are_separate = [], _are_separate_extremes(entries)
    for entry in entries:
        if entry.statistic == "best" and entry.key not in plain and not are_separate:
            entry = entry._replace(statistic="")
        if entry.key.table in objectives and not entry.statistic:
            rivals[entry.key].append(entry)
        else:
            kept.append(entry)
    losers: set[str] = set()
    for key, own in sorted(rivals.items()):  # A total comes before its hours, and decides for them.
        if len({entry.value for entry in own}) == 1:
            kept += [own[0], *(entry._replace(statistic="same") for entry in own[1:])]
            continue
        if len({fold(entry.heading) for entry in own}) > 1:
            hours = sizes.vocabulary.periods if key.period else 1
            own.sort(
                key=lambda entry: (
                    entry.is_assumed or entry.heading in losers,
                    sizes.distance(key.table, entry.value * hours),
                )
            )
            losers |= {entry.heading for entry in own[1:]}
            own = own[:1]
        kept += own
    order = {id(entry.number): index for index, entry in enumerate(entries)}
    return sorted(kept, key=lambda entry: order[id(entry.number)])
