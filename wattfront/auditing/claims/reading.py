"""Read labelled claims from a file or from Python data."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from wattfront.auditing.claims.accounting import Account, account_for
from wattfront.auditing.claims.claim import (
    ClaimDraft,
    ClaimedResult,
    ClaimEntry,
    Figure,
    Key,
    claim_of,
)
from wattfront.auditing.claims.documents import as_plain, parse_json, sets_in
from wattfront.auditing.claims.inventory import (
    FoundNumber,
    numbers_in_document,
    numbers_in_grid,
    numbers_in_text,
    numbers_in_variables,
)
from wattfront.auditing.claims.layout import find_layout, in_one_block
from wattfront.auditing.claims.names import IGNORE, Vocabulary
from wattfront.auditing.claims.per_unit import check_base, in_megawatts
from wattfront.auditing.claims.sizes import Recompute, UsualSizes
from wattfront.auditing.claims.spaced import rejoined
from wattfront.auditing.claims.statements import line_of, without_statements
from wattfront.auditing.claims.summaries import summarised
from wattfront.auditing.claims.tables import drafts_of
from wattfront.auditing.claims.variables import points_in, tables_in
from wattfront.baselines.fronts.grid import MOST_OBJECTIVES
from wattfront.errors import InputError, WattfrontWarning
from wattfront.tables import Grid, is_number
from wattfront.tables.containers import Contents, from_memory
from wattfront.tables.files import read_contents
from wattfront.tables.layout import separate_tables
from wattfront.tables.numbers import DecimalMark
from wattfront.tables.text import decode, read_bytes

_LEAST_FRONT = 3
"""The fewest results without distinct labels that are taken for the points of a front."""

_Sets = list[tuple[str, list[ClaimDraft]]]


class _Input(NamedTuple):
    """What the readers have taken from an input, and all the numbers that it holds."""

    sets: _Sets
    numbers: list[FoundNumber]
    complaint: str = "there is no result to audit"
    """The error message to give if the input turns out to hold no result."""


def read_claims(
    source: Any,
    vocabulary: Vocabulary,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    base_mva: float | None = None,
    read_as: Mapping[str, str] | None = None,
    recompute: Recompute | None = None,
) -> list[ClaimedResult]:
    """Return the claims in a file, a DataFrame, or Python data that has the form of JSON.

    The file may be a text table, a workbook, a script or JSON. `base_mva` and `read_as` are as for
    `audit`. `recompute` returns typical values of the objectives, by which unlabelled numbers are
    recognised. Raises `InputError` if `source` cannot be read or holds no claim, and
    `AmbiguousInputError` if it has a number that looks like a result and is not understood.
    """
    if decimal not in (None, "point", "comma"):
        raise InputError(f"the decimal mark is point or comma; got '{decimal}'")
    check_base(base_mva)
    vocabulary = _with_answers(vocabulary, read_as or {})
    place = str(source) if isinstance(source, str | os.PathLike) else "the claim"
    found = _in_source(source, place, vocabulary, encoding, cast(DecimalMark | None, decimal))
    sets = [
        (name, [in_megawatts(_on_order(each, vocabulary), vocabulary, base_mva) for each in drafts])
        for name, drafts in found.sets
    ]
    sizes = UsualSizes([draft for _, drafts in sets for draft in drafts], vocabulary, recompute)
    sets = [(name, own) for name, drafts in sets if (own := summarised(drafts, sizes))]
    account = account_for(found.numbers, [d for _, drafts in sets for d in drafts], sizes, place)
    if account.drafts:
        sets = [(name, own) for name, drafts in sets if (own := [d for d in drafts if d.entries])]
    if not (sets or account.drafts):
        raise InputError(f"{place}: {found.complaint}")
    captions = [number for number in found.numbers if number.in_text]
    return [
        replace(claim, mentioned_powers=_powers_in(claim.label, captions))
        for claim in _labelled_claims(sets, account, vocabulary)
    ]


def _on_order(draft: ClaimDraft, vocabulary: Vocabulary) -> ClaimDraft:
    """Add a note to a claim if some headings were understood only from their order.

    For example, `T1` to `T4` may be read as the system's four taps, in the order of its data.
    """
    pairs = [
        f"{entry.heading} as {vocabulary.sites.usual_heading(entry.key)}"
        for entry in draft.entries
        if vocabulary.site_heading(entry.heading)
        and not ((alone := vocabulary.meaning(entry.heading)) and alone.key[:2] == entry.key[:2])
    ]
    note = f"Some headings are read in the order of the system's data: {', '.join(pairs)}."
    return draft._replace(notes=(*draft.notes, note)) if pairs else draft


def _labelled_claims(sets: _Sets, account: Account, vocabulary: Vocabulary) -> list[ClaimedResult]:
    """Return the finished claims of `sets` and of `account`, each with a distinct label.

    The first claim gets the notes on the numbers that are not judged.
    """
    names = _distinct([name for name, _ in sets])
    claims = [
        claim
        for name, (_, drafts) in zip(names, sets, strict=True)
        for claim in _claims(name, drafts, vocabulary, len(sets) > 1)
    ]
    claims += (
        claim for draft in account.drafts for claim in _claims("", [draft], vocabulary, False)
    )
    claims[0] = replace(claims[0], notes=claims[0].notes + account.notes)
    labels = _distinct([claim.label for claim in claims])
    return [replace(claim, label=label) for claim, label in zip(claims, labels, strict=True)]


def _powers_in(label: str, captions: Sequence[FoundNumber]) -> tuple[float, ...]:
    """Return the numbers of MW in a claim's label or, if it has none, in the captions."""
    for numbers in (numbers_in_text(label, ""), captions):
        if powers := [each.printed.value for each in numbers if re.match(r"MW\b", each.measure)]:
            return tuple(dict.fromkeys(powers))
    return ()


def _with_answers(vocabulary: Vocabulary, read_as: Mapping[str, str]) -> Vocabulary:
    """Return the vocabulary with the meanings that the user gave to headings in `read_as`.

    Raises InputError if a meaning is neither a quantity of the model nor `ignore`.
    """
    for heading, answer in read_as.items():
        meaning = vocabulary.meaning(answer)
        if answer != IGNORE and not (meaning and meaning.key.table):
            known = ", ".join([*vocabulary.objectives, f"mean {vocabulary.objectives[0]}"])
            raise InputError(
                f"'{heading}' cannot be read as '{answer}'; "
                f"give a quantity such as {known}, or '{IGNORE}'"
            )
    return replace(vocabulary, answers=read_as) if read_as else vocabulary


def other_readings(claim: ClaimedResult, periods: int) -> Iterator[tuple[str, ClaimedResult]]:
    """Yield other ways to read a claim's table, each as a note for the user and the changed claim.

    Volumes may be those at the start of each hour, and a value that is repeated in every row may be
    that of each hour instead of the total.
    """
    if any(key.table == "volumes" and key.period for key in claim.figures):
        figures = {
            key._replace(period=key.period - (key.table == "volumes")): figure
            for key, figure in claim.figures.items()
            if key.table != "volumes" or key.period > 1
        }
        note = "The volumes are read as those at the start of each hour, which fits them better."
        yield note, replace(claim, figures=figures)
    if claim.repeated:
        figures = dict(claim.figures)
        for table in claim.repeated:
            each = figures[Key(table)]
            figures |= {Key(table, "", hour): each for hour in range(1, periods + 1)}
            figures[Key(table)] = Figure.total([each] * periods)
        note = "A value that is the same in every row is read as that of each hour, not the total."
        yield note, replace(claim, figures=figures)


def _in_source(
    source: Any, place: str, vocabulary: Vocabulary, encoding: str | None, mark: DecimalMark | None
) -> _Input:
    """Read a path, a DataFrame or Python data. `place` is what messages call the source."""
    if isinstance(source, str | os.PathLike):
        return _in_file(Path(source), vocabulary, encoding, mark)
    if hasattr(source, "columns"):  # a DataFrame
        return _in_contents(from_memory(source, place), vocabulary)
    return _in_document(source, place, vocabulary)


def _in_file(
    path: Path, vocabulary: Vocabulary, encoding: str | None, decimal: DecimalMark | None
) -> _Input:
    data = read_bytes(path)
    start = data[:200].translate(None, b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")
    if start.startswith((b"{", b"[{", b"[[", b"[]")) or path.suffix.lower() == ".json":
        document = parse_json(decode(data, str(path), encoding), str(path))
        return _in_document(document, str(path), vocabulary)
    return _in_contents(read_contents(path, encoding=encoding, decimal=decimal), vocabulary)


def _in_document(data: Any, place: str, vocabulary: Vocabulary) -> _Input:
    data = as_plain(data)
    return _Input(list(sets_in(data, place, vocabulary)), list(numbers_in_document(data, place)))


def _in_contents(contents: Contents, vocabulary: Vocabulary) -> _Input:
    """Read the claims in the sheets of a file, or in the variables of a script."""
    for note in contents.notes:
        warnings.warn(note, WattfrontWarning, stacklevel=2)
    if contents.kind == "memory" or not contents.is_code:
        items = contents.items[:1] if contents.kind == "memory" else contents.items
        return _in_sheets([item.grid() for item in items], vocabulary)
    numbers = list(numbers_in_variables(contents))
    if sheets := tables_in(contents, vocabulary):
        return _in_sheets(sheets, vocabulary)._replace(numbers=numbers)
    points = [point for point in points_in(contents, vocabulary) if point]
    return _Input(list(sets_in(points, contents.source, vocabulary)), numbers)


def _in_sheets(sheets: Sequence[Grid], vocabulary: Vocabulary) -> _Input:
    """Read the claims in each table of each sheet, and list the numbers of the captions too."""
    grids: list[Grid] = []
    numbers: list[FoundNumber] = []
    for sheet in sheets:
        grids += (tables := separate_tables(sheet))
        kept = {row.number for table in tables for row in table.rows}
        for caption in (row for row in sheet.rows if row.number not in kept):
            numbers += numbers_in_text(line_of(sheet, caption), sheet.place(caption), sheet.mark)
    found = [_in_table(grid, vocabulary, numbers) for grid in grids]
    if not (count := sum(drafts is not None for drafts in found)):
        usual = vocabulary.sites.examples() or vocabulary.tables.get("dispatch", ())[:2]
        examples = ", ".join([*usual, *vocabulary.objectives])
        return _Input([], numbers, f"no row or column has headings such as {examples}")
    sets = []
    for grid, drafts in zip(grids, found, strict=True):
        if drafts is None:
            place = grid.source if len(grids) == len(sheets) else grid.place(grid.rows[0])
            warnings.warn(f"{place}: no results found", WattfrontWarning, stacklevel=2)
        else:
            sets.append((grid.sheet if grid.sheet and count > 1 else "", drafts))
    return _Input(_joined(sets) if vocabulary.periods > 1 else sets, numbers)


def _in_table(
    grid: Grid, vocabulary: Vocabulary, numbers: list[FoundNumber]
) -> list[ClaimDraft] | None:
    """Return the results of one table, or None if nothing in it names a quantity.

    All the numbers of the table are added to `numbers`, whether or not they are read.
    """
    grid, stated = without_statements(grid, vocabulary)
    grid = in_one_block(rejoined(grid, vocabulary), vocabulary)
    numbers += (FoundNumber(each.number, each.place, each.heading) for each in stated)
    layout = find_layout(grid, vocabulary)
    is_turned = layout is not None and layout.grid.is_transposed != grid.is_transposed
    numbers += numbers_in_grid(grid.transposed() if is_turned else grid)
    if layout:
        drafts = drafts_of(layout, vocabulary)
    elif stated and not any(is_number(cell) for row in grid.rows for cell in row.cells):
        drafts = [ClaimDraft("", [], grid.source)]
    else:
        return None
    # The demand holds for every result, but a cost is that of one.
    demands = ("demand", *vocabulary.notes.prices)
    shared = [entry for entry in stated if len(drafts) == 1 or entry.key.table in demands]
    return [draft._replace(entries=_with(draft.entries, shared, vocabulary)) for draft in drafts]


def _with(
    entries: list[ClaimEntry], more: Sequence[ClaimEntry], vocabulary: Vocabulary
) -> list[ClaimEntry]:
    """Return `entries`, followed by each entry of `more` whose key and value are not among them.

    Values of the objectives are always added, since `summarised` chooses among them later.
    """
    known = {(entry.key, entry.number.value) for entry in entries}
    objectives = [e for e in more if e.key.table in vocabulary.objectives or not e.key.table]
    others = [e for e in more if e not in objectives and (e.key, e.number.value) not in known]
    return entries + objectives + others


def _joined(sets: _Sets) -> _Sets:
    """Join several sheets into one schedule, if each gives different quantities of it.

    Otherwise return the sets unchanged.
    """
    drafts = [draft for _, own in sets for draft in own]
    keys = [
        (entry.key, entry.statistic)
        for draft in drafts
        for entry in draft.entries
        if entry.key.table != "demand"
    ]
    if len(drafts) != len(sets) or len(sets) < 2 or len(set(keys)) < len(keys):
        return sets
    entries = {(entry.key, entry.statistic): entry for draft in drafts for entry in draft.entries}
    return [("", [drafts[0]._replace(entries=list(entries.values()))])]


def _claims(
    name: str, drafts: Sequence[ClaimDraft], vocabulary: Vocabulary, one_of_several: bool
) -> Iterator[ClaimedResult]:
    """Yield a finished, labelled claim for each of the `drafts` in the set called `name`.

    Three or more that share a label, or have none, are marked as possible repeated runs. Two
    suffice if their table numbers the runs. With several objectives, three or more that share a
    label and a run number, or have none, are also marked as the points of a front.

    `one_of_several` says that the input has other sets, so the labels must include the name.
    """
    sizes, seen = Counter(draft.label for draft in drafts), Counter[str]()
    in_run = Counter((draft.label, draft.run) for draft in drafts)
    for label, entries, place, notes, run in drafts:
        seen[label] += 1
        title = ", ".join(filter(None, [name if one_of_several or not label else "", label]))
        is_front = (
            in_run[label, run] >= _LEAST_FRONT and 1 < len(vocabulary.objectives) <= MOST_OBJECTIVES
        )
        runs = (title or "runs") if sizes[label] >= (2 if run else _LEAST_FRONT) else None
        is_numbered = in_run[label, run] < sizes[label]
        own = ", ".join(filter(None, [title, f"run {run}" * is_numbered]))
        front = (own or "front") if is_front else None
        if is_numbered and in_run[label, run] == 1:
            title = own
        elif sizes[label] > 1:
            title = f"{title or 'point'} {seen[label]}"
        claim = claim_of(title or "claim", entries, place, vocabulary.totals, vocabulary.periods)
        sited = (entry.key for entry in entries if vocabulary.site_heading(entry.heading))
        symbols = {key: vocabulary.sites.usual_heading(key) for key in sited}
        yield replace(claim, front=front, notes=notes, runs=runs, run=run, symbols=symbols)


def _distinct(names: Sequence[str]) -> list[str]:
    """Return the names with a number added to each repeated one, as in "GA (2)"."""
    seen = Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return distinct
