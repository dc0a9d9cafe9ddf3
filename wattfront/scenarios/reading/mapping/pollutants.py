"""Find the pollutants that a table's headings name, without mistaking a misprint for a new one."""

import re
from collections import defaultdict

from wattfront._names import edit_distance
from wattfront.scenarios.components.pollutants import Polluter, split_key
from wattfront.scenarios.parts import TableRow
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.mapping import words
from wattfront.tables import fold, read_label
from wattfront.tables.labels import split_words
from wattfront.tables.table import InputColumn, Table

_USUAL = (
    "so2", "sox", "nox", "no2", "n2o", "co2", "cox", "ch4", "nh3", "pm10", "pm25", "pm", "co", "hg",
    "voc", "dust",
)  # fmt: skip
"""The common pollutants. One column is enough to introduce these; other names need two."""

_SPELT_OUT = {
    **dict.fromkeys(("nitrogenoxide", "nitrogenoxides"), "nox"),
    **dict.fromkeys(("sulfurdioxide", "sulphurdioxide"), "so2"),
    **dict.fromkeys(("sulfuroxides", "sulphuroxides"), "sox"),
    "carbondioxide": "co2",
}
_ENDS = {"constant": "const", "quad": "quadratic", "lin": "linear"}
_FAMILY = re.compile(r"(.+?)(const|constant|linear|lin|quadratic|quad|cubic|expscale|exprate)")

_Families = dict[str, dict[str, InputColumn]]
"""Columns by the name of their pollutant, and then by their term, such as `linear`."""


def key_of(part: type[TableRow], text: str) -> str | None:
    """Return the pollutant's field that a heading spells, such as `so2_linear`, or None."""
    if not issubclass(part, Polluter) or not (match := _FAMILY.fullmatch(read_label(text).key)):
        return None
    name, term = match[1], _ENDS.get(match[2], match[2]).replace("exp", "exp_")
    if spelt := split_key(text.strip()):
        name = spelt[0]
    elif (rest := re.sub("emissions?", "", name)) in _USUAL:
        name = rest
    is_word = name not in _USUAL and words.is_known(part, name)
    return f"{name}_{term}" if split_key(f"{name}_{term}") and not is_word else None


def mentioned(text: str) -> str | None:
    """Return the common pollutant that a heading such as `SO2 coefficient a` mentions, or None."""
    tokens = split_words(text)[0]
    runs = ("".join(tokens[i : i + n]) for n in (3, 2, 1) for i in range(len(tokens)))
    return next((name for run in runs if (name := _SPELT_OUT.get(run, run)) in _USUAL), None)


def with_pollutants(part: type[TableRow], table: Table, context: Context) -> type[TableRow]:
    """Return the row type `part`, extended by the fields of each pollutant that `table` has."""
    if not issubclass(part, Polluter):
        return part
    headings = context.reading.headings if not table.inline else None
    chosen = headings or [context.chosen_field(column.heading) for column in table.columns]
    free = [c for c, given in zip(table.columns, chosen, strict=False) if not given]
    families = _families(part, free)
    asked = [found[0] for text in chosen if (found := split_key(key_of(part, text or "") or ""))]
    names = _names(free, families)
    wider = part.with_fields(f"{name}_linear" for name in (*names, *asked))
    if strange := [
        name for name in dict.fromkeys(names) if name not in _USUAL and not table.inline
    ]:
        remark = f"read {', '.join(strange)} as the name of a pollutant, and so of an objective"
        context.report.note(table.place, remark)
    _set_keys(families, names, table, context)
    return wider


def _families(part: type[TableRow], columns: list[InputColumn]) -> _Families:
    """Group the columns whose headings have the form `so2_linear` by pollutant and term."""
    families: _Families = defaultdict(dict)
    for column in columns:
        key = key_of(part, column.heading) or key_of(part, f"{column.group} {column.heading}")
        if found := split_key(key or ""):
            families[found[0]][found[1]] = column
    return families


def _names(free: list[InputColumn], families: _Families) -> list[str]:
    """Return the pollutants that the headings of the columns `free` name, without misprints.

    `free` holds the columns to which the user has not assigned a field.
    """
    # Several gases are told apart. A single gas that is only mentioned is read as the emission.
    gases = list(dict.fromkeys(filter(None, (mentioned(f"{c.group} {c.heading}") for c in free))))
    names = [*(gases if len(gases) > 1 else ()), *families]
    return [name for name in names if name not in families or _is_meant(name, families)]


def _set_keys(families: _Families, names: list[str], table: Table, context: Context) -> None:
    """Give each column of a pollutant the key of its field, and ask about misspelt names."""
    for name, columns in families.items():
        near = next((other for other in names if edit_distance(name, other) == 1), None)
        for term, column in columns.items() if name in names or near else ():
            key = f"{name if name in names else near}_{term}"
            if name not in names:
                cause = f"unknown column '{column.heading}'; did you mean '{key}'?"
                context.report.ask(table.at(None, column), cause, columns={column.heading: key})
            column.key = fold(key)


def _is_meant(name: str, families: _Families) -> bool:
    """Return whether `name` is really a pollutant, rather than a stray or misspelt heading.

    A common pollutant needs one column, and any other name needs two. A name counts as misspelt if
    it is one edit away from a better established name, and has only terms that this other name
    lacks. An example is `so3_const` beside `so2_linear` and `so2_quadratic`. A common pollutant is
    better established than any other name; after that, the number of columns decides.
    """
    own = families[name]
    if len(own) > 1 and (name in _USUAL or own.keys() == {"exp_scale", "exp_rate"}):
        return True
    fills_another = any(
        edit_distance(name, other) == 1
        and own.keys().isdisjoint(theirs)
        and (name in _USUAL, len(own)) < (other in _USUAL, len(theirs))
        for other, theirs in families.items()
    )
    return not fills_another and (name in _USUAL or len(own) > 1)
