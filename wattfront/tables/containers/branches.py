"""Scripts that set the data of a different system in each branch of a `switch` or `if`.

If it is not known which branch runs, the file is read again for each branch, as if that branch were
taken. The variables that depend on the branch are listed under a prefix, as in `case_6.data`.
"""

import re
from collections import Counter
from typing import NamedTuple

from wattfront.tables.containers.values import (
    Array,
    ListValue,
    Record,
    Unknown,
    Value,
    doubt_of,
)

_MOST_BRANCHES = 24

Scopes = list[tuple[str, Record]]
"""Pairs of (name, variables). The name is "" for the file's top level, and otherwise that of a
function."""


class Branch(NamedTuple):
    """One branch of a `switch` or `if` whose condition could not be worked out."""

    statement: int
    """A number that identifies the `switch` or `if`, such as its line."""
    line: int
    """A number that identifies this branch, such as its line."""
    label: str
    """The value with which the branch's condition compares, such as `6` in `case 6`."""

    @property
    def name(self) -> str:
        return "case_" + re.sub(r"\W+", "_", self.label).strip("_")


class Choices:
    """Records which tables and vectors are set in each branch whose condition is not known."""

    def __init__(self) -> None:
        self._names: dict[Branch, set[str]] = {}

    def record(self, branch: Branch, name: str, value: Value) -> None:
        if isinstance(value, Array | ListValue | Record):
            self._names.setdefault(branch, set()).add(name)

    def alternatives(self) -> list[Branch]:
        """Return the branches of the first `switch` or `if` that chooses between sets of data.

        That is one in which several branches set the same table or vector. The list is empty if
        there is none, or if its branches are too many or lack distinct names.
        """
        counts = Counter((b.statement, name) for b, names in self._names.items() for name in names)
        first = next((statement for (statement, _), count in counts.items() if count > 1), None)
        branches = [branch for branch in self._names if branch.statement == first]
        is_clear = len({branch.name for branch in branches}) == len(branches) <= _MOST_BRANCHES
        return branches if is_clear else []


def _has_doubt(value: Value) -> bool:
    members = value.fields.values() if isinstance(value, Record) else ()
    return any(map(doubt_of, [value, *members]))


def by_branch(base: Scopes, variants: dict[Branch, Scopes]) -> Scopes:
    """Return the scopes, with the variables that depend on the branch listed once for each branch.

    `base` is the file as read with no branch chosen, and `variants` as read with each branch taken.
    A variable that is unknown in `base` but known in a variant moves to a scope such as `case_6`.
    """
    moved: Scopes = []
    by_owner = {branch: dict(scopes) for branch, scopes in variants.items()}
    for owner, variables in base:
        own = {branch: scopes.get(owner, Record()) for branch, scopes in by_owner.items()}
        settled = {
            name
            for variant in own.values()
            for name, value in variant.fields.items()
            if not doubt_of(value) and _has_doubt(variables.fields.get(name, Unknown("unset")))
        }
        for branch, variant in own.items():
            fields = {name: value for name, value in variant.fields.items() if name in settled}
            record = Record(fields, variant.spans, variant.first_vectors)
            moved.append((f"{owner}.{branch.name}".lstrip("."), record))
        for name in settled:
            variables.fields.pop(name, None)
    return base + moved
