"""The headings under which an audit or a study reads the variables of a problem."""

import re

from wattfront._arrays import Ints
from wattfront.auditing.quantities import Quantities
from wattfront.compiler import Problem

_UNIT_NAME = re.compile(r"[A-Za-z]+[0-9]+")


def headings(problem: Problem, columns: Ints) -> tuple[str, ...]:
    """Return the heading of each variable at these `columns` of a full vector.

    A heading is the table and the name, as in `discharge.H1`, followed by the period in brackets if
    there are several. A unit with a name such as `G1` needs no table.
    """
    quantities = Quantities(problem)
    vocabulary = quantities.vocabulary
    keys = {column: key for key, column in reversed(quantities.columns.items())}

    def heading(column: int) -> str:
        table, name, period = keys[column]
        alone = vocabulary.meaning(name) if _UNIT_NAME.fullmatch(name) else None
        is_plain = alone is not None and alone.key[:2] == (table, name)
        stem = name if is_plain else f"{table}.{name}" if name else table
        return f"{stem}[{period}]" if period else stem

    return tuple(map(heading, columns.tolist()))
