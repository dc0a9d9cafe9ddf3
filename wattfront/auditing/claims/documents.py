"""Read claims from JSON, or from Python data of the same form.

The data may be one point, a list of points, or a result that has `points`.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from wattfront._names import unknown
from wattfront.auditing.claims.cells import is_blank
from wattfront.auditing.claims.claim import ClaimDraft, ClaimEntry
from wattfront.auditing.claims.headings import claims_nothing, names_outputs
from wattfront.auditing.claims.names import Meaning, Vocabulary
from wattfront.errors import InputError
from wattfront.tables import Printed, is_number, read_number

_ABOUT_THE_POINT = {
    "format_version", "version", "scenario", "label", "objective", "cap", "caps",
    "smooth_bound", "prices",
    "nodes", "methods", "message", "basis", "certified_bound", "computed_bound",
}  # fmt: skip
LABEL_KEYS = ("label", "name", "method", "algorithm")


def parse_json(text: str, source: str) -> Any:
    """Parse JSON, keeping decimal numbers as text so that their trailing zeros are not lost."""
    try:
        return json.loads(text, parse_float=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: not JSON that holds results") from None


def sets_in(
    data: Any, source: str, vocabulary: Vocabulary, name: str = ""
) -> Iterator[tuple[str, list[ClaimDraft]]]:
    """Yield a pair (name, claims) for each set of points in `data`, such as each run's front.

    The name is empty if the data gives none.
    """
    data = as_plain(data)
    if isinstance(data, Mapping) and "runs" in data:
        parts = [data["baseline"]] if "baseline" in data else []
        for part in [*parts, *_listed(data["runs"], f"{source}, runs")]:
            yield from sets_in(part, source, vocabulary, "claimed baseline")
    elif isinstance(data, Mapping) and "points" in data:
        name = str(data.get("algorithm", name))
        yield name, _drafts(data["points"], f"{source}, {name or 'points'}", vocabulary)
    elif isinstance(data, Mapping) and (named := _named_points(data, vocabulary)):
        yield name, _drafts(named, source, vocabulary)
    elif isinstance(data, Mapping):
        yield name, [_draft(data, source, vocabulary)]
    else:
        yield name, _drafts(data, source, vocabulary)


def _named_points(data: Mapping[Any, Any], vocabulary: Vocabulary) -> list[dict[Any, Any]]:
    """Return the labelled points of data such as `{"GA": {"cost": ...}, "PSO": {...}}`.

    Return an empty list if the data has another form.
    """
    for name, point in data.items():
        is_point = isinstance(point, Mapping) and {"dispatch", *vocabulary.objectives} & set(point)
        if not is_point or name in vocabulary.tables:
            return []
    return [{"label": name, **point} for name, point in data.items()]


def as_plain(data: Any) -> Any:
    """Convert a wattfront result or an array to dictionaries and lists; leave other data alone."""
    for method in ("to_dict", "tolist"):
        if hasattr(data, method):
            return getattr(data, method)()
    return data


def is_list(data: Any) -> bool:
    return isinstance(data, Sequence) and not isinstance(data, str | bytes)


def _listed(data: Any, place: str) -> Sequence[Any]:
    """Return `data` as a list. Raises InputError if it is not a list."""
    if not is_list(data := as_plain(data)):
        raise InputError(f"{place}: expected a list of results; got {type(data).__name__}")
    return data


def _drafts(points: Any, place: str, vocabulary: Vocabulary) -> list[ClaimDraft]:
    return [
        _draft(as_plain(point), f"{place}, point {number}", vocabulary)
        for number, point in enumerate(_listed(points, place), 1)
    ]


def _draft(point: Any, place: str, vocabulary: Vocabulary) -> ClaimDraft:
    """Read the numbers of one point, which is a dictionary or a list of values."""
    if is_list(point):
        point = _from_record(point, vocabulary)
    if not isinstance(point, Mapping):
        first = vocabulary.objectives[0]
        raise InputError(f"{place}: expected a point, with keys such as '{first}' and 'dispatch'")
    entries: list[ClaimEntry] = []
    sited = vocabulary.sited(list(map(str, point)))
    for index, (table, content) in enumerate(point.items()):
        content = as_plain(content)
        if meaning := sited.get(index):
            entries += _series(meaning, content, place, vocabulary.periods)
        if index in sited:
            continue
        if is_list(content) and (table == "dispatch" or _are_outputs(table, content, vocabulary)):
            table, content = "dispatch", _by_name(content, place, vocabulary)
        if vocabulary.answer_for(str(table)):
            if is_number(str(content)) and (meaning := vocabulary.meaning(str(table))):
                entries += _series(meaning, content, place, vocabulary.periods)
            continue
        if content is None or table in _ABOUT_THE_POINT or claims_nothing(str(table)):
            continue
        if vocabulary.is_of_labels(str(table)):
            continue
        if isinstance(content, Mapping):
            entries += _table(str(table), content, place, vocabulary)
        elif (meaning := vocabulary.meaning(str(table))) and (
            meaning.key.table or is_number(str(content))
        ):
            entries += _series(meaning, content, place, vocabulary.periods)
    label = next((point[key] for key in LABEL_KEYS if point.get(key)), "")
    return ClaimDraft(str(label), entries, place)


def _from_record(record: Sequence[Any], vocabulary: Vocabulary) -> Any:
    """Turn a list such as `["GA", [300, 400, 150], 8234.07]` into a point with named fields.

    The list needs one value for each objective, and may have a label and a dispatch. Any other list
    is returned unchanged.
    """
    fields = [as_plain(each) for each in record]
    lists = [each for each in fields if is_list(each)]
    labels = [each for each in fields if lists and isinstance(each, str) and not is_number(each)]
    values = [each for each in fields if each not in lists + labels]
    if len(values) != len(vocabulary.objectives) or max(len(lists), len(labels)) > 1:
        return record
    point = dict(zip(vocabulary.objectives, values, strict=True))
    return point | {"dispatch": next(iter(lists), None), "label": "".join(labels)}


def _are_outputs(name: object, values: Sequence[Any], vocabulary: Vocabulary) -> bool:
    return names_outputs(str(name)) and len(values) == len(vocabulary.tables.get("dispatch", ()))


def _by_name(outputs: Sequence[Any], place: str, vocabulary: Vocabulary) -> dict[str, Any]:
    """Return a map from each unit's name to its output. Raises InputError if the counts differ."""
    plants = vocabulary.tables.get("dispatch", ())
    if len(outputs) != len(plants):
        raise InputError(f"{place}: the dispatch has {len(outputs)} units, not {len(plants)}")
    return dict(zip(plants, outputs, strict=True))


def _table(
    table: str, content: Mapping[Any, Any], place: str, vocabulary: Vocabulary
) -> Iterator[ClaimEntry]:
    """Yield the numbers of one table of a point, such as its dispatch or its tie flows."""
    known = vocabulary.tables.get(table, ())
    names = [str(name) for name in content]
    exact = set(known)
    plain = table == "dispatch" or vocabulary.notes.style(table).flows
    headings = [name if plain and name not in exact else f"{table}.{name}" for name in names]
    meanings = vocabulary.meanings(headings)
    for name, meaning, values in zip(names, meanings, content.values(), strict=True):
        if meaning:
            yield from _series(meaning, values, place, vocabulary.periods)
        elif table == "dispatch":
            raise InputError(f"{place}: {unknown('unit', name, known)}")


def _series(meaning: Meaning, values: Any, place: str, periods: int) -> Iterator[ClaimEntry]:
    """Yield the numbers of one quantity, whose `values` are one number or one for each period."""
    values = as_plain(values)
    if is_list(values) and len(values) != periods:
        raise InputError(f"{place}: {meaning.key} has {len(values)} values, not {periods}")
    for period, value in enumerate(values, 1) if is_list(values) else [(0, values)]:
        key = meaning.key._replace(period=period) if period and periods > 1 else meaning.key
        if value is not None and not is_blank(str(value)):
            yield meaning._replace(key=key).entry(number_in(value, f"{place}: {key}"), place)


def number_in(value: Any, place: str) -> Printed:
    """Read a number or its text, or raise `InputError`."""
    if isinstance(value, Real):
        value = repr(float(value)).removesuffix(".0")
    try:
        return read_number(str(value))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
