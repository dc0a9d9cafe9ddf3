"""Find the sets of variables that may describe the units, and rank them by how likely they are.

A *piece* is one variable, arranged with a row for each unit. A *system* is a list of pieces that
together describe the units.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wattfront.errors import InputError
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.headings import GREEK
from wattfront.scenarios.reading.mapping.assignment import values_of
from wattfront.scenarios.reading.mapping.magnitudes import MOST_COLUMNS
from wattfront.scenarios.reading.mapping.words import is_demand
from wattfront.scenarios.reading.names import own_name, owner_of, setting_of
from wattfront.scenarios.reading.spare.losses import is_like_b, loss_data
from wattfront.scenarios.reading.unheaded import score
from wattfront.scenarios.reading.variables.pieces import (
    LABELS,
    UnitsPiece,
    column_of,
    joined,
    meaning,
    piece_of,
)
from wattfront.tables.containers import Item
from wattfront.tables.table import Table

System = list[UnitsPiece]

COSTS = {"cost_linear", "cost_quadratic", "cost_curve", "heat_rate", "fuel_price"}
"""The fields and letters whose presence among the headings shows that a table has costs."""
COSTS |= {"b", "beta", "a1", "c1"}
CONVINCING = 6.0  # This is the score of limits and a cost whose magnitudes are all about usual.
_MOST_ITEMS = 200  # At most this many tables and vectors are tried as the units.


def is_named(system: Sequence[UnitsPiece]) -> bool:
    """Return whether the headings of these variables name both a maximum output and a cost."""
    meanings = {each for piece in system for each in piece.meanings}
    return "p_max" in meanings and bool(meanings & COSTS)


def known_part(system: System) -> Table:
    """Return one table of those variables of `system` whose values could be worked out.

    The table is empty if there are none, or if their row labels do not match.
    """
    try:
        return joined([piece for piece in system if not piece.item.doubt])
    except (InputError, IndexError):  # The labels differ, or no value is known.
        return Table("", [], [])


def find_systems(items: Sequence[Item], context: Context) -> list[System]:
    """Return each set of variables that may together describe the units, the likeliest first."""
    pieces = [piece_of(item, context) for item in _candidates(items)]
    ranked = []
    for size in dict.fromkeys(piece.size for piece in pieces):
        members = _with_rows(size, pieces, context)
        for system in _systems([piece for piece in members if _counts(piece, members)]):
            if rank := _rank(system, context):
                ranked.append((rank, system))
    return [system for _, system in sorted(ranked, key=lambda each: each[0], reverse=True)]


def _with_rows(size: int, pieces: Sequence[UnitsPiece], context: Context) -> list[UnitsPiece]:
    """Return the pieces that have `size` rows, as they stand or after they are transposed."""
    # A matrix without headings may lie on its side beside the others.
    loose = (p for p in pieces if min(p.item.shape) > 1 and not (p.item.headings or p.item.labels))
    turned = [piece_of(p.item, context, size) for p in loose if size in {*p.item.shape} - {p.size}]
    return [piece for piece in (*pieces, *turned) if piece.size == size]


def _rank(system: System, context: Context) -> tuple[bool, bool, bool, float] | None:
    """Return a sort key that is greater for a likelier `system`, or None if it cannot be the units.

    In order of weight, the key says whether any values are known, whether the headings name a
    maximum output and a cost, whether the units can meet the demand, and how usual the numbers are.
    """
    table, named = known_part(system), is_named(system)
    fit = 0.0 if named else score(table)
    if not (named or fit > 0 or len(table.columns) == len(context.reading.headings or ()) > 0):
        return None
    is_known = not all(piece.item.doubt for piece in system)
    return is_known, named, _meets_demand(table, context), 0 if named else fit - len(table.columns)


def _candidates(items: Sequence[Item]) -> list[Item]:
    """Return the items that may be the units or some of their columns."""
    losses = loss_data(items)
    found = [item for item in items if item not in losses and _may_hold_units(item)]
    # Drop the members of a table, and the vectors cut from a matrix, since they repeat its data.
    tables = {item.name for item in found if item.headed_by == "keys"}
    matrices = {item.name for item in found if item.shape[1] <= MOST_COLUMNS}
    found = [item for item in found if not item.name or owner_of(item) not in tables]
    found = [item for item in found if item.origin not in matrices]
    if len(found) > _MOST_ITEMS:
        found.sort(key=lambda item: not (item.headings or meaning(own_name(item))))
    return found[:_MOST_ITEMS]


def _may_hold_units(item: Item) -> bool:
    """Return whether an item has a shape that units may have, and is no demand, setting or B."""
    if item.shape[0] * item.shape[1] <= 1 or setting_of(item):
        return False
    if min(item.shape) > MOST_COLUMNS and item.headed_by != "keys":
        return False
    return not (is_demand(own_name(item)) or is_demand(owner_of(item)) or is_like_b(item))


def _counts(piece: UnitsPiece, others: Sequence[UnitsPiece]) -> bool:
    """Return whether `piece` may be data of the units, rather than a script's working variable.

    `others` holds all variables with the same number of rows.
    """
    meanings = piece.meanings - {"name"}
    if piece.item.doubt:
        # Scripts also call their multipliers and steps lambda and delta, and their costs f.
        letters = {each for other in others for each in other.meanings} & set("def")
        return bool(meanings - set(GREEK[3:]) - (letters if len(letters) < 2 else set()))
    # If no other piece shares its row labels, a piece holds settings or other things than units.
    known = [other for other in others if other.meanings and other is not piece]
    is_labelled = piece.names and len(piece.table.columns) > 1
    if is_labelled and not meanings and known and not any(piece.names & p.names for p in known):
        return False
    if meanings and meanings <= {"demand", "hour"}:
        return False
    columns = (column for column in piece.table.columns if column.label != LABELS)
    return bool(meanings) or any(len(set(column.cells)) > 1 for column in columns)


def _systems(members: list[UnitsPiece]) -> Iterator[System]:
    """Yield each set of variables that may describe the units, from `members` with equal lengths.

    A variable or structure that gives limits and a cost by itself starts a set, and the remaining
    variables are added to it. If there are several such sets, each gets only the variables of the
    same structure. If there is none, all `members` form one set.
    """
    by_owner = defaultdict(list)
    for piece in members:
        by_owner[owner_of(piece.item)].append(piece)
    wholes = _wholes(members, list(by_owner.values()))
    if members and not wholes:
        yield members
    rest = [piece for piece in members if not any(piece in whole for whole in wholes)]
    distinct: dict[str, System] = {}
    for whole in wholes:
        cells = [(column.key, column.cells) for piece in whole for column in piece.table.columns]
        distinct.setdefault(str(cells), whole)
    for whole in distinct.values():
        near = by_owner[owner_of(whole[0].item)] if len(distinct) > 1 else rest
        yield whole + [piece for piece in rest if piece in near]


def _wholes(members: list[UnitsPiece], structures: list[list[UnitsPiece]]) -> list[System]:
    """Return the variables and structures that give limits and a cost by themselves.

    Each is returned as a list of pieces. `structures` holds the `members` again, grouped by the
    structure or function that holds them.
    """
    wholes = [[piece] for piece in members if is_named([piece])]
    if len(structures) > 1:
        parts = (own for own in structures if not any([piece] in wholes for piece in own))
        wholes += list(filter(is_named, parts))
    if not wholes and not is_named(members):
        wide = (piece for piece in members if len(piece.table.columns) > 3 and not piece.item.doubt)
        wholes = [[piece] for piece in wide if score(piece.table) > CONVINCING]
    return wholes


def _meets_demand(table: Table, context: Context) -> bool:
    """Return False if the capacity of the units in `table` is known to be below the peak demand."""
    top = column_of(table, "p_max")
    values = values_of(table, top) if top else None
    return values is None or sum(values.numbers) >= (context.peak or 0)
