"""Choose the variables that hold the units, and ask the user if several sets of them could."""

import re
from collections.abc import Sequence
from typing import NoReturn

from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceDocument, SourceEntry
from wattfront.scenarios.reading.names import listed, own_name, owner_of
from wattfront.scenarios.reading.spare.demand import peak_in
from wattfront.scenarios.reading.variables.numbered import stacked
from wattfront.scenarios.reading.variables.pieces import column_of, joined, meaning, piece_of
from wattfront.scenarios.reading.variables.systems import (
    COSTS,
    System,
    find_systems,
    is_named,
    known_part,
)
from wattfront.tables import read_label
from wattfront.tables.containers import Contents, Item
from wattfront.tables.measures import says_per_unit
from wattfront.tables.table import InputColumn, Table

_NEVER_LEFT_OUT = ("p_min", "prohibited_zones", "valve_amplitude", "valve_frequency")
_SHARED = ("p_min", "p_max", "ramp_up", "ramp_down", "ramp")


def read_variables(contents: Contents, name: str, context: Context) -> SourceDocument:
    """Return a document with the units that the variables of `contents` describe.

    The unused variables are added to `context.spare`, where the demand and B are looked for.
    """
    context.is_script = True
    context.has_code, context.formulas = contents.is_program, contents.formulas
    context.report.notes += contents.notes
    context.peak = context.peak or peak_in(contents.items)
    systems, items = _systems_and_items(list(contents.items), context)
    system = _choose(systems, contents, context)
    for piece in (each for each in system if each.item.doubt):
        piece.item.grid()  # This raises the doubt as an error.
    table, owner = joined(system), owner_of(system[0].item)
    table.title = " ".join(
        piece.item.comment for piece in system if says_per_unit(piece.item.comment)
    )
    used = {piece.item.name for piece in system} | _add_shared(table, items, owner)
    keys = system[0].item.headings if "" in used else ()
    rivals = _rival_owners(systems, system)
    context.spare += [
        item
        for item in items
        if used.isdisjoint((item.name, owner_of(item) or None, item.origin))
        if item.name not in keys and not item.name.startswith(rivals)
    ]
    entries = {"units": SourceEntry(table, table.place)}
    return SourceDocument(name, entries=entries, is_bare=True, owner=owner)


def _systems_and_items(items: list[Item], context: Context) -> tuple[list[System], list[Item]]:
    """Return a pair: the sets of variables that may be the units, and all the variables.

    The likeliest set comes first. Numbered variables such as `a1`, `a2` are replaced by one vector,
    in both lists, if that gives a better set.
    """
    systems = find_systems(items, context)
    if not (systems and is_named(systems[0])) and (families := stacked(items)):
        members = {member for family in families.values() for member in family}
        others = [*families, *(item for item in items if item not in members)]
        found = find_systems(others, context)
        if found and (not systems or is_named(found[0]) or systems[0][0].item in members):
            return found, others
    return systems, items


def _rival_owners(systems: list[System], chosen: System) -> tuple[str, ...]:
    """Return the prefixes, such as `case6.`, of the structures that hold other sets of units.

    The variables in such a structure do not belong to the `chosen` units, so they must not be
    searched for the demand or B.
    """
    own = f"{owner_of(chosen[0].item)}."
    owners = {f"{owner_of(s[0].item)}." for s in systems if is_named(s) == is_named(chosen)}
    return tuple(other for other in owners - {"."} if not own.startswith(other))


def _choose(systems: list[System], contents: Contents, context: Context) -> System:
    """Return the set of variables that the user named as the units, or else the likeliest set.

    If other sets compete with the likeliest, the user is asked to confirm it.
    """
    if wanted := context.reading.table:
        context.used.add("table")
        return _wanted(wanted, systems, contents, context)
    if not systems:
        _refuse_without_units(contents)
    best, first = systems[0], systems[0][0].item
    alike = (system for system in systems[1:] if is_named(system) == is_named(best))
    if rivals := [each[0].item for each in alike if all(p.item is not first for p in each)]:
        cause = f"the units may be any of {listed([first, *rivals])}; give {option('table')}"
        context.report.ask(contents.source, cause, table=first.name)
        if others := [item for item in rivals if _may_run_together(first, item, contents)]:
            reason = f"{listed(others)} may be more units of the same system as {first.name}"
            context.report.withhold(contents.source, reason)
    return best


def _refuse_without_units(contents: Contents) -> NoReturn:
    """Raise `InputError` for a source in which no units were found, with the likeliest cause."""
    for item in (each for each in contents.items if each.doubt):
        if min(item.shape) > 2 or meaning(own_name(item)) in ("p_max", *COSTS):
            item.grid()  # This raises the doubt as an error.
    names = listed([item for item in contents.items if item.shape[0] > 1 and item.name])
    hint = f"; name them among {names} as {option('table')}" if names else ""
    raise InputError(f"{contents.source}: found no units with limits and costs{hint}")


def _may_run_together(first: Item, other: Item, contents: Contents) -> bool:
    """Return whether two tables of units may be parts of one power system, rather than two systems.

    If both are in the same structure or function, they may be if the file has a cost formula or a
    single demand. Otherwise they may be if the file's formulas mention the structures of both.
    """
    if owner_of(first) == owner_of(other):
        return bool(contents.formulas) or peak_in(contents.items) is not None
    used = {word for formula in contents.formulas for word in re.findall(r"\w+", formula.text)}
    return all((owner_of(item) or item.name).rpartition(".")[2] in used for item in (first, other))


def _wanted(wanted: str, systems: list[System], contents: Contents, context: Context) -> System:
    """Return the set of variables that the user has named as the units, with the option `table`.

    `wanted` may name one variable of a set in `systems`, or the structure that holds it. It may
    also list several variables, separated by commas. Raise `InputError` for an unknown name, or for
    variables of unequal lengths.
    """
    item, width = contents.get(wanted), len(context.reading.headings or ())
    names = {wanted, item.name if item else wanted}
    own = [system for system in systems if system[0].item.name in names]
    own += [s for s in systems if any({p.item.name, owner_of(p.item)} & names for p in s)]
    if own := [each for each in own if width in (0, len(known_part(each).columns))]:
        return own[0]
    system: System = []
    for name in map(str.strip, wanted.split(",")):
        if (item := contents.get(name)) is None:
            tables = (each.name for each in contents.items if each.shape[0] > 1)
            raise InputError(f"{contents.source}: {unknown('table', name, tables)}")
        system.append(piece_of(item, context, system[0].size if system else None))
        if system[-1].size != system[0].size and not item.doubt:
            first = f"{system[0].item.name} has {system[0].size}"
            raise InputError(f"{item.place}: {system[-1].size} row(s), where {first}")
    return system


def _add_shared(table: Table, items: Sequence[Item], owner: str) -> set[str]:
    """Add a column to `table` for each limit that a single variable gives for all units.

    Return the names of those variables. Raise `InputError` if a variable such as `Pmin` has a value
    that could not be worked out, since the units would otherwise be read without it.
    """
    used = set()
    for item in items if not table.is_positional else ():
        name = own_name(item)
        if not (field := meaning(name)) or column_of(table, field):
            continue
        if item.doubt and field in _NEVER_LEFT_OUT and owner_of(item) in ("", owner):
            item.grid()
        if field in _SHARED and item.is_number and not item.doubt:
            cells = [item.grid().rows[0].cells[0]] * len(table.row_places)
            column = InputColumn(name, *read_label(name), cells, name)
            column.piece = Table(item.place, [], [item.place] * len(cells))
            column.doubt = "is one number, which may be meant for every unit"
            table.columns.append(column)
            used.add(item.name)
    return used
