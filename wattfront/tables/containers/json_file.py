"""Reading the tables and numbers in a JSON document."""

import json
import re
from typing import Any

from wattfront.tables.containers.contents import Contents
from wattfront.tables.containers.listing import list_contents
from wattfront.tables.containers.memory import to_value
from wattfront.tables.containers.values import Source, written

# Files that are kept by hand have comments and trailing commas. Strings are matched to skip them.
_EXTRAS = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)|,(?=\s*+[\]}])')


def read_json(text: str, name: str) -> Contents:
    source = Source(name)
    return list_contents(source, "json", [("", to_value(parse_json(text, source), source))])


def parse_json(text: str, source: Source) -> Any:
    """Return a document as Python objects, with every number a float."""

    def mapping(pairs: list[tuple[str, Any]]) -> Any:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found and not key.startswith(("_", "/", "#", "comment")):
                raise source.error(f"the key '{key}' is given twice in one object")
            found[key] = value
        return _split_table(found) or found

    plain = _EXTRAS.sub(lambda extra: extra[1] or "\n" * extra[0].count("\n"), text)
    try:
        return json.loads(plain, parse_float=written, parse_int=float, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        source.check_depth(len(text))
        raise


def _split_table(found: dict[str, Any]) -> list[dict[str, Any]] | None:
    """Return the rows of `{"columns": [...], "data": [[...], ...]}`, as pandas writes them."""
    columns, rows = found.get("columns"), found.get("data")
    if found.keys() - {"columns", "data", "index"} or not isinstance(rows, list):
        return None
    if not isinstance(columns, list) or len(set(map(str, columns))) < len(columns):
        return None
    if not all(isinstance(row, list) and len(row) == len(columns) for row in rows):
        return None
    return [dict(zip(map(str, columns), row, strict=True)) for row in rows]
