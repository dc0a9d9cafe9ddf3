"""Tracking which lists and arrays an unknown value may refer to.

After `b = a if flag else c`, changing `b` may change `a` or `c`, so both become unknown.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from wattfront.tables.containers.python.effects import Shares, is_listed
from wattfront.tables.containers.python.kinds import Frame, Lazy, NumpyArray
from wattfront.tables.containers.python.scope import Class, ClassInstance, Imported
from wattfront.tables.containers.values import (
    Array,
    ListValue,
    Record,
    Source,
    Unknown,
    Value,
    doubt_of,
)

Shared = Array | ListValue | Record

FOREIGN = ListValue([], doubt="it comes from code that is not known")
"""The placeholder for every object that comes from unknown code. Such an object may change whatever
is passed to it."""
FOREIGN.strays = (FOREIGN,)
_DEEPEST_PATH = 4


class Handle(Record):
    """An object of one of `effects.LIBRARIES`, such as a figure or a model."""


def foreign(reason: str) -> Unknown:
    return Unknown(reason, options=(FOREIGN,))


def handle(reason: str) -> Unknown:
    made = Handle(doubt=reason)
    made.strays = (made,)
    return Unknown(reason, options=(made,))


def are_handles(value: Value) -> bool:
    return bool(shared := options([value])) and all(isinstance(c, Handle) for c in shared)


def options(values: Iterable[Value]) -> tuple[Shared, ...]:
    """Return every container that any of `values` is, or may be another name for."""
    found: dict[Shared, None] = {}
    for value in values:
        if isinstance(value, Unknown):
            found |= dict.fromkeys(value.options)
        elif isinstance(value, Shared):
            found[value] = None
        elif isinstance(value, Class):
            found[value.variables] = None
        elif isinstance(value, Imported) and not is_listed(value.name):
            found[FOREIGN] = None
    return tuple(found)


def contents(container: Shared) -> list[Value]:
    """Return the values that a container holds or may hold."""
    held: list[Value] = list(container.strays)
    if isinstance(container, ListValue):
        held += container.items
    elif isinstance(container, Record):
        held += container.fields.values()
    if isinstance(container, ClassInstance) and container.kind:
        held.append(container.kind)
    return held


def reachable(values: Iterable[Value], source: Source) -> list[Shared]:
    """Return the containers that these values may be, or may hold at any depth."""
    found = list(options(values))
    seen = set(found)
    for container in found:  # The loop also visits the containers that it appends.
        source.spend(2 + len(held := contents(container)))
        found += (fresh := [member for member in options(held) if member not in seen])
        seen.update(fresh)
    return found


def any_member(value: Value, reason: str, source: Source, key: str | None = None) -> Unknown:
    """Return an `Unknown` that may be any element of `value`, or its field `key`."""
    members: list[Value] = []
    for container in options([value]):
        if isinstance(container, ListValue):
            members += container.items
        elif isinstance(container, Frame):
            members += [container, *container.fields.values()]
        elif isinstance(container, Record):
            is_whole = key is None or (container.doubt and not isinstance(container, Handle))
            members += container.fields.values() if is_whole else [container.fields.get(key or "")]
        elif container.cells.ndim > 1 and len(container.cells):
            # A row of a matrix has two dimensions again.
            is_plain = type(container) is NumpyArray
            row = NumpyArray(container.cells[0], container.base or container)
            members.append(row if is_plain else container)
        members += container.strays
        source.spend(2)
    source.spend(sum(1 + len(m.options) if isinstance(m, Unknown) else 1 for m in members))
    return Unknown(reason, options=options(members))


def holding(members: Iterable[Value], reason: str) -> Unknown:
    """Return an `Unknown` that stands for a new list, which may hold any of `members`."""
    return Unknown(reason, options=(ListValue([], doubt=reason, strays=options(members)),))


def kept(lazy: Lazy, reason: str) -> Unknown:
    """Return an `Unknown` in place of an iterator that is stored for later use.

    Its items are not known, because the containers that it iterates over may change before it is
    used.
    """
    inner = [s for source in lazy.sources for s in getattr(source, "sources", [source])]
    sources = Unknown(reason, options=options([*lazy.sources, *inner]))
    return Unknown(reason, options=options([holding([*lazy.items, sources], reason), sources]))


def result_of(shares: Shares, arguments: list[Value], reason: str, source: Source) -> Unknown:
    """Return an `Unknown` for the result of a call that does not change its arguments.

    The result records which of the arguments' containers it may be or hold, as `shares` says. A
    later change to the result then marks these containers as unknown too.
    """
    given = Unknown(reason, options=options(arguments))
    if shares == "nothing":
        return Unknown(reason)
    if shares in ("anything", "a deep copy"):
        inner = ListValue([], doubt=reason)
        if shares == "a deep copy":
            inner.strays = (inner,)
            return Unknown(reason, options=(inner,))
        inner.strays = (inner, *reachable(arguments, source))
        return Unknown(reason, options=inner.strays)
    member = any_member(given, reason, source)
    if shares == "a member":
        return Unknown(reason, options=options([member, given if len(arguments) > 1 else None]))
    if shares in ("members", "pairs"):
        return holding([holding([member], reason)] if shares == "pairs" else [member], reason)
    return _array_result(shares, given, member, source)


def _array_result(shares: Shares, given: Unknown, member: Unknown, source: Source) -> Unknown:
    """Return an `Unknown` for an array or DataFrame that is made from the arguments `given`.

    Such an array copies the numbers in the arguments, but holds references to other objects.
    `member` stands for any element of the arguments.
    """
    reason = given.reason
    inside = reachable([member], source)
    objects = [
        c for c in inside if c is FOREIGN or (isinstance(c, Record) and not isinstance(c, Frame))
    ]
    if shares == "a table":
        objects = [c for c in inside if not isinstance(c, Array | Frame)]
    views = [c for c in given.options if isinstance(c, Array | Frame) or c is FOREIGN]
    made = result_of("anything", list(objects), reason, source) if objects else None
    held = holding([made], reason) if made or shares == "a table" else None
    return Unknown(reason, options=options([held, *(views if shares != "objects" else ())]))


def memory_of(container: Shared) -> list[Shared]:
    """Return the containers that may change when this one is changed in place."""
    found: list[Shared] = [container]
    seen = set(found)
    for member in found:  # The loop also visits the containers that it appends.
        if isinstance(member, Frame):
            linked = options(member.fields.values())
        else:
            linked = options([getattr(member, "base", None), *getattr(member, "neighbours", ())])
        found += (fresh := [other for other in linked if other not in seen])
        seen.update(fresh)
    return found


@dataclass
class Round:
    """A record of what one pass through a loop's body changes, to tell whether another is needed.

    It covers the containers that existed before the loop, and holds the state of each, or of one of
    its fields, from just before the pass first changed it.
    """

    source: Source
    since: int
    """The `tick` at which the loop began. Containers made after it are made anew in each pass."""
    before: dict[tuple[Shared, str | None], Hashable] = field(default_factory=dict)

    def touch(self, container: Shared, name: str | None = None) -> None:
        if container.born < self.since and (container, name) not in self.before:
            self.before[container, name] = self._state(container, name)

    def is_settled(self) -> bool:
        return all(self._state(*place) == state for place, state in self.before.items())

    def _state(self, container: Shared, name: str | None) -> Hashable:
        """Return a summary of a container or its field, by which two passes are compared.

        The summary is a pair. Its first item says whether the value is unknown. Its second is a set
        of (container, depth), for each container from before the loop that the value may be or
        hold.
        """
        value = container.fields.get(name) if name and isinstance(container, Record) else container
        level = options(container.strays if value is container else [value])
        elders = set()
        for depth in range(_DEEPEST_PATH):
            self.source.spend(len(level))
            elders |= {
                (getattr(c, "base", None) or c, depth)
                for c in level
                if (getattr(c, "base", None) or c).born < self.since and not isinstance(c, Handle)
            }
            level = options(v for c in level if c.born > self.since for v in contents(c))
        return bool(doubt_of(value)), frozenset(elders)
