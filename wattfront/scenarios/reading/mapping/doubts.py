"""Ask the user about columns whose values or neighbours cast doubt on what their headings say."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from wattfront.scenarios.fields import specs
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.mapping import words
from wattfront.scenarios.reading.mapping.assignment import IGNORE, ColumnAssignment
from wattfront.scenarios.reading.mapping.magnitudes import cost_score
from wattfront.scenarios.values import TRUTH
from wattfront.tables import fold
from wattfront.tables.layout import counts
from wattfront.tables.measures import power_in
from wattfront.tables.table import InputColumn

_NUMBERINGS = {"no", "nr"}
_COUNTERS = {*_NUMBERINGS, "number", "num", "n", "units"}
_MOST_MACHINES = 100  # A column with a larger number than this is no count of machines.
_CLEAR_LEAD = 3.0  # A reading is clearly better than another if its score is higher by this much.
_LARGE_UNIT = 10  # MW
_LEAST_SHARE = 0.1
_OF_A_PART = re.compile(r"^(hour|time|period|t|k)$|segment|block|piece|scenario")
_STATES = TRUTH | {"0": False, "1": True}


def may_be(found: ColumnAssignment, column: InputColumn, target: str) -> bool:
    """Return whether the values of `column` are plausible for the field `target`."""
    if words.targets(found.part)[target].kind != "number":
        return True
    if (values := found.values(column)) is None:
        return False
    known = found.known() | {target: values}
    if target in ("p_min", "p_max") and {"p_min", "p_max"} <= known.keys():
        return known["p_min"].at_most(known["p_max"])
    if target.startswith("cost_") and {"p_max", "cost_linear"} <= known.keys():
        return cost_score(known) > -_CLEAR_LEAD
    return target.startswith(("emission", "initial")) or not values.negative


def review(found: ColumnAssignment) -> None:
    """Ask the user about each column that may mean something other than what it is read as."""
    for column, target in list(found.targets.items()):
        if column in found.chosen:
            continue
        if column.doubt and target != IGNORE:
            found.confirm(column, target, column.doubt)
        if column.key in _COUNTERS and "count" not in found.fields:
            _review_number(found, column)
        elif target in ("initial_hours", "in_service") and column.key != fold(target):
            _review_status(found, column, target)
        elif target in ("p_min", "ramp_up", "ramp_down", "ramp"):
            _review_share(found, column, target)
        elif target in specs(found.part) and specs(found.part)[target].unit == "$":
            _review_lump_sum(found, column, target)
    _review_power_unit(found)
    _review_repeats(found)


def _review_repeats(found: ColumnAssignment) -> None:
    """Check whether several rows describe the same unit.

    If most rows have the `p_max` of the row before as their `p_min`, they look like the operating
    ranges of one unit, which is an error. Otherwise the user is asked about repeated names. Such
    rows may be separate machines of one plant, so the suggestion is to ignore the names.
    """
    names, table = found.fields.get("name"), found.table
    cells = names.cells if names else []
    is_repeated = all(cells) and len(set(cells)) < len(cells)
    known = found.known() if is_repeated or found.guessed else {}
    if {"p_min", "p_max"} <= known.keys():
        steps = list(zip(known["p_max"].numbers, known["p_min"].numbers[1:], strict=False))
        if 2 * sum(end == start > 0 for end, start in steps) >= len(steps) > 2:
            cause = "most rows start where the one before ends, as ranges of one unit do"
            found.context.report.error(table.place, f"{cause}; give those in a table of fuels")
            return
    is_plain = not any(_OF_A_PART.search(column.key) for column in table.columns)
    if names and is_repeated and is_plain and names not in found.chosen:
        first: dict[str, int] = {}
        row = next(row for row, name in enumerate(cells) if first.setdefault(name, row) != row)
        cause = f"duplicate name '{cells[row]}'; each row may be a unit of its own"
        found.context.report.ask(table.at(row, names), cause)
        found.guess(names, IGNORE)
        # Another column of names, which was ignored in favour of these, must stay ignored too.
        for column in found.columns_of(IGNORE):
            if (
                words.meaning_of(found.part, column.heading) == "name"
                and column not in found.chosen
            ):
                found.guess(column, IGNORE)


def _review_number(found: ColumnAssignment, column: InputColumn) -> None:
    """Ask whether a column such as `Number` names the units or counts each row's machines."""
    values = found.values(column)
    if not values or not values.is_whole or values.negative or counts(column.cells, 0, 1):
        return
    skipped = (each for each in found.columns_of(IGNORE) if each not in found.chosen)
    label = next((each for each in skipped if all(each.cells) and not found.values(each)), None)
    if _only_names_rows(column, values.numbers, found.targets[column] == "name" and not label):
        return
    cause = "may number the units, or count the identical machines of each row"
    found.confirm(column, "count", cause)
    if label and "name" not in found.fields and len(set(label.cells)) == len(label.cells):
        found.guess(label, "name")


def _only_names_rows(column: InputColumn, numbers: Sequence[float], is_only_name: bool) -> bool:
    """Return whether whole numbers surely name the units, and so cannot be counts of machines.

    `is_only_name` says that the table has no other column that could name the units.
    """
    is_numbering = column.key in _NUMBERINGS
    is_rising = all(a < b for a, b in pairwise(numbers))
    if max(numbers) > _MOST_MACHINES or (is_rising and (is_only_name or is_numbering)):
        return True
    return is_only_name and is_numbering and len(set(numbers)) == len(numbers)


def _review_status(found: ColumnAssignment, column: InputColumn, target: str) -> None:
    """Decide what a column such as `Status` means, and ask the user if that is not clear.

    It may say which units are in service, which run at the start, or for how many hours they have
    run.
    """
    others = (specs(found.part).get(key) for key, own in found.fields.items() if own is not column)
    commits = any(spec and spec.needs == "switching" for spec in others)
    said, values = words.read_heading(found.part, column.heading).words, found.values(column)
    states = {_STATES.get(str(cell).casefold().removesuffix(".0")) for cell in column.cells}
    if "on" not in said:
        return
    if target == "in_service":
        if states != {True}:
            is_initial = commits and "initially_on" not in found.fields
            cause = "may say which units are in service, or which run at the start"
            found.confirm(column, "initially_on" if is_initial else target, cause)
    elif None not in states and "time" not in said:
        found.targets[column] = "initially_on"
    elif "initial" not in said and not (commits and values and values.negative):
        cause = "may be the hours for which each unit has run"
        found.confirm(column, target if commits else IGNORE, cause)


def _review_share(found: ColumnAssignment, column: InputColumn, target: str) -> None:
    """Ask whether a minimum output or ramp limit of at most 1 is a share of a large `p_max`."""
    if column.key == fold(target) and not column.unit:
        return
    capacity, values = found.values(found.fields.get("p_max")), found.values(column)
    if not (values and capacity) or capacity.size < _LARGE_UNIT or found.context.reading.base_mva:
        return
    is_plain = not column.unit and values.size >= _LEAST_SHARE
    is_small = 0 < values.size < 1 and max(values.numbers) <= 1
    if column.unit == "%":
        column.unit = "percent"
    elif is_small and (is_plain or power_in(column.unit) == "pu"):
        found.ask(column, "its values look like shares of p_max, and not like MW")
        found.guess(column, target, "share")


def _review_lump_sum(found: ColumnAssignment, column: InputColumn, target: str) -> None:
    """Ask whether to multiply a cost in $, such as that of a start, by `p_max`.

    The user is asked only if the heading gives the cost per MW.
    """
    if power_in(column.unit) == 1:
        found.ask(column, f"is given per MW, so {target} would be this value times p_max")
        found.guess(column, target, "share")


def _review_power_unit(found: ColumnAssignment) -> None:
    """Decide whether the coefficients are per MW, in a table whose limits are in kW or GW.

    They are read as per MW, with a note, if their magnitudes clearly say so, or if their headings
    or the user's options name the fields exactly. Otherwise the user is asked. Nothing is done if a
    coefficient states its unit of power.
    """
    fields, known = found.fields, specs(found.part)
    size = power_in(fields["p_max"].unit) if "p_max" in fields else None
    if not isinstance(size, Decimal) or size == 1 or found.context.reading.base_mva:
        return
    if found.context.power != "MW":
        return  # The scenario says which unit its coefficients are in.
    keys = [key for key in fields if key in known and known[key].power_exponent < 0]
    keys += [key for key in fields if key in ("cost_curve", "emission_curve", "variable_om")]
    if not keys or any(power_in(fields[key].unit) for key in keys):
        return
    unit, lead = "kW" if size < 1 else "GW", _lead_of_megawatts(found, float(size))
    cause = f"the limits are in {unit}, and the coefficients may be per {unit} or per MW"
    # A column that is headed by a field's own name is in that field's unit, which is per MW.
    is_stated = all(fields[key].key == fold(key) or fields[key] in found.chosen for key in keys)
    if is_stated or lead > _CLEAR_LEAD:
        usage = f"{option('columns')} as HEADING=FIELD/{unit}"
        found.note(None, f"{cause}; they are read as per MW, unless you give {usage}")
        return
    found.ask(None, cause)
    _guess_power_unit(found, keys, "MW" if lead > 0 else unit)


def _guess_power_unit(found: ColumnAssignment, keys: list[str], unit: str) -> None:
    """Guess that the coefficients `keys` are per `unit` of power."""
    fields, known = found.fields, specs(found.part)
    found.by_values |= {fields[key] for key in keys}
    # If only some letters of a term were confirmed, the rest would no longer be recognised.
    terms = {known[key].term for key in keys if key in known}
    for key, column in fields.items():
        if key in keys:
            found.guess(column, key, unit)
        elif key in known and known[key].term in terms:
            found.guess(column, key)


def _lead_of_megawatts(found: ColumnAssignment, size: float) -> float:
    """Return how much more plausible the costs are per MW than per the unit of the limits.

    That unit is `size` MW. The result is a difference of two values of `cost_score`, and favours MW
    if it is positive. It is 0 if `p_max` or the linear cost is unknown.
    """
    known = {key: values for key, values in found.known().items() if key in specs(found.part)}
    if not {"p_max", "cost_linear"} <= known.keys():
        return 0.0
    powers = {key: specs(found.part)[key].power_exponent for key in known}
    converted = {key: values.times(size ** powers[key]) for key, values in known.items()}
    return cost_score(known | {"p_max": converted["p_max"]}) - cost_score(converted)
