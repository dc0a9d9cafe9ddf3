"""Find the field of each column of a table, and report every column that is not read."""

import re
from difflib import get_close_matches

from wattfront._names import unknown
from wattfront.scenarios.fields import specs
from wattfront.scenarios.parts import TableRow
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.headings import REMARKS, field_names
from wattfront.scenarios.reading.mapping import doubts, reservations, words
from wattfront.scenarios.reading.mapping.assignment import IGNORE, ColumnAssignment
from wattfront.scenarios.reading.mapping.curves import holds_equations
from wattfront.scenarios.reading.mapping.derived import derive, set_aside
from wattfront.scenarios.reading.mapping.fuel import has_cost, settle_fuel
from wattfront.scenarios.reading.mapping.letters import pollutant_triples, read_letters
from wattfront.scenarios.reading.mapping.lists import split_lists
from wattfront.scenarios.reading.mapping.magnitudes import Values, guess
from wattfront.scenarios.reading.mapping.pollutants import key_of
from wattfront.scenarios.values import TRUTH
from wattfront.tables import fold, is_number, read_label
from wattfront.tables.layout import counts
from wattfront.tables.table import InputColumn, Table

_POLYNOMIAL_LETTERS = ("a", "b", "c", "alpha", "beta", "gamma")
_OF_UNITS = re.compile(r"data|emis|ramp|valve|zone|coef|param|gen|unit", re.IGNORECASE)
_NO_HEADING = ("", "#", "№", "Unnamed: 0")
_REPEATABLE = (IGNORE, "zone_edge", "loss_b")
# The target of a column that holds equations, by the target that its heading suggests.
_CURVES = dict.fromkeys(("cost_linear", "fuel_price", "cost_curve"), "cost_curve")
_CURVES |= dict.fromkeys(("emission_linear", "emission_curve"), "emission_curve")
_CURVES |= {"heat_rate": "heat_rate"}
# A heading with more characters than this has a meaning that the values should not overrule.
_LONGEST_SYMBOL = 4


def field_of(part: type[TableRow], context: Context, text: str) -> str | None:
    """Return the field of `part`, or the letter, that the heading `text` stands for, or None."""
    return context.chosen_field(text) or words.meaning_of(part, text) or key_of(part, text)


def map_columns(table: Table, part: type[TableRow], context: Context) -> dict[str, InputColumn]:
    """Return a map from each field of the row type `part` to the column of `table` that holds it.

    Fields without a column are left out. Each uncertain match adds a question to the report.

    The rows of `table` may change. Units that are out of service are dropped, and a row that stands
    for several identical machines is repeated.
    """
    found = ColumnAssignment(table, part, context)
    is_units = found.is_units
    if is_units:
        split_lists(table, part)
    _read_options(found)
    _read_headings(found)
    if not table.inline:
        _read_words(found)
    if is_units:
        set_aside(found)
    if part.table.letters:
        read_letters(found)
    _read_names(found)
    if not table.inline:
        _read_misprints(found)
    if is_units:
        settle_fuel(found)
        _read_values(found)
    for column in found.free:
        _report_unknown(found, column)
    if is_units:
        doubts.review(found)
        reservations.review(found)
    found.suggest()
    fields = derive(found) if is_units else found.fields
    return {key: column for key, column in fields.items() if key in specs(part)}


def _give(found: ColumnAssignment, column: InputColumn, target: str) -> None:
    """Read `column` as `target`. If another column is read as that already, report the repeat."""
    table, first = found.table, found.fields.get(target)
    if first is None or target in _REPEATABLE:
        found.targets[column] = target
        return
    found.targets[column] = IGNORE
    pairs = list(zip(first.cells, column.cells, strict=True))
    cause = f"gives {target} again, after {first.label}"
    if table.inline and all(None in pair for pair in pairs):
        first.cells = [theirs if ours is None else ours for ours, theirs in pairs]
    elif target == "name" and column.key != first.key:
        found.note(column, f"ignored; the names are in {first.label}")
    elif table.inline or column.key == first.key or column in found.chosen:
        found.error(column, cause)
    else:
        found.confirm(column, IGNORE, cause)


def _read_options(found: ColumnAssignment) -> None:
    """Assign columns to fields as the user's options say.

    `headings` gives a name for every column of the units' table, in order. `columns` maps single
    headings to fields.
    """
    context, columns, targets = found.context, found.table.columns, words.targets(found.part)
    given = [context.chosen_field(column.heading) for column in columns]
    headings = context.reading.headings if found.is_units else None
    context.used |= {"headings"} if headings else set()
    if headings and len(headings) != len(columns):
        cause = f"{len(columns)} columns, but {option('headings')} names {len(headings)}"
        context.report.error(found.table.place, cause)
        raise context.report.failure()
    for index, column in enumerate(columns):
        if (text := (headings[index] or IGNORE) if headings else given[index]) is None:
            continue
        key, unit = read_label(re.sub("/(share)$", r" (\1)", text))
        target = next((name for name in (*targets, IGNORE) if fold(name) == key), None)
        column.unit, column.doubt = unit or column.unit, ""
        if target:
            found.chosen.add(column)
            _give(found, column, target)
        elif headings and words.meaning_of(found.part, text):
            column.heading, column.key, column.group = text, key, ""
        else:
            found.targets[column] = IGNORE
            place = option("headings") if headings else context.report.place(("reading", "columns"))
            if headings or not context.is_target(text):
                context.report.error(place, unknown("field", text, [*targets, IGNORE]))


def _read_headings(found: ColumnAssignment) -> None:
    """Assign each column that is headed by a field's name, or by a synonym, to that field."""
    names, own = field_names(found.part), set(map(fold, specs(found.part)))
    # A field's own name is preferred to a synonym: `name` to a row counter, `p_max` to `capacity`.
    for column in sorted(found.free, key=lambda column: column.key not in own):
        if column.key in names:
            is_lower = (column.key, fold(column.unit)) == ("capacity", "min")
            _give(found, column, "p_min" if is_lower else names[column.key])


def _read_words(found: ColumnAssignment) -> None:
    """Assign each column whose heading describes a field, as `Max output` does, to that field."""
    part, read, symbols = found.part, [], pollutant_triples(found)
    for column in found.free:
        if column in symbols or words.letter_in(part, column.heading):
            continue
        has_unit = not column.unit or read_label(column.heading).unit
        text = column.heading if has_unit else f"{column.heading} ({column.unit})"
        # Try the heading together with the one above it, as in `Cost` over `Linear`.
        target = words.field_by_words(part, f"{column.group} {text}") if column.key else None
        target = _by_content(found, column, target or words.field_by_words(part, text))
        if target and (target not in found.fields or target in _REPEATABLE):
            found.targets[column] = target
            column.unit = words.read_heading(part, text).unit or column.unit
            read += [f"{column.heading} as {target}"] if column.key != fold(target) else []
    if read:
        found.note(None, f"read {', '.join(read)}")


def _by_content(found: ColumnAssignment, column: InputColumn, target: str | None) -> str | None:
    """Return the `target` that a heading suggests if the column's cells suit it, or else None.

    The cells may also correct the target. For example, a `cost` that holds equations is a
    `cost_curve`.
    """
    part, texts = found.part, [str(cell) for cell in column.cells if cell not in (None, "")]
    if found.is_units and holds_equations(column):
        return _CURVES.get(target or "")
    if target is None or not texts or target.endswith("_curve"):
        return None
    spec = words.targets(part)[target]
    if target == "loss_b":
        values = found.values(column)
        return target if values and values.size < 0.01 else None
    if target == "name":
        return target if len(set(texts)) == len(column.cells) else None
    if spec.kind == "true or false":
        return target if all(map(_is_truth_value, texts)) else _as_initial_hours(found, column)
    return target if spec.kind == "text" or target == "hour" or any(map(_is_data, texts)) else None


def _is_truth_value(text: str) -> bool:
    return text.casefold().removesuffix(".0") in (*TRUTH, "0", "1")


def _as_initial_hours(found: ColumnAssignment, column: InputColumn) -> str | None:
    """Return `initial_hours` if a column that is headed as a status holds numbers, or else None."""
    is_status = "on" in words.read_heading(found.part, column.heading).words
    has_field = "initial_hours" in specs(found.part)
    return "initial_hours" if is_status and has_field and found.values(column) else None


def _is_data(text: str) -> bool:
    """Return whether a cell starts with a number or is a truth value, rather than plain text."""
    return re.match(r"\W*\d", text) is not None or text.casefold() in TRUTH


def _read_names(found: ColumnAssignment) -> None:
    """Read the first column as the names of the rows, if it is unassigned and looks like names."""
    if found.table.inline or "name" not in specs(found.part):
        return
    if (first := found.table.columns[0]) in found.targets:
        return
    values, is_counter = found.values(first), counts(first.cells, 0, 1)
    if found.table.is_positional or found.context.is_script:
        is_text = not (values or holds_equations(first)) and len(set(first.cells)) == len(
            first.cells
        )
        is_index = is_text or (is_counter and (len(first.cells) > 1 or not first.heading))
        is_index &= found.table.is_positional or first.heading in _NO_HEADING
    else:
        is_index = first.heading in _NO_HEADING and (values is None or values.is_whole)
    if is_index or (
        is_counter and len(first.cells) > 2 and not words.meaning_of(found.part, first.heading)
    ):
        found.targets[first] = IGNORE if "name" in found.fields else "name"


def _read_misprints(found: ColumnAssignment) -> None:
    """Suggest a field for each heading that misspells it, if the column's values suit the field."""
    part = found.part
    for column in (each for each in found.free if not words.meaning_of(part, each.heading)):
        near = _by_content(found, column, words.field_by_words(part, column.heading, mend=True))
        is_free = near in specs(part) and near not in found.fields and near not in REMARKS
        if near and is_free and doubts.may_be(found, column, near):
            found.ask(column, f"unknown column '{column.heading}'; did you mean '{near}'?")
            found.guess(column, near)


def _read_values(found: ColumnAssignment) -> None:
    """Guess the fields of the unassigned columns from their values, and ask the user to confirm.

    Raise `InputError` if a table has no headings and its numbers do not look like units.
    """
    table, guessed = found.table, _guess_curve(found)
    guessed |= _guess_values(found)
    if table.is_positional and "p_max" not in found.fields and not found.context.reading.headings:
        cause = "found no row of headings, and its numbers do not look like limits and costs"
        usage = f"give the field of each column as {option('headings')}"
        found.context.report.error(table.place, f"{cause}; {usage}")
        raise found.context.report.failure()
    if table.is_positional or not all(column.heading for column in guessed):
        guessed |= {
            c: IGNORE for c in found.free if not c.heading and c not in guessed and found.values(c)
        }
    for column, target in guessed.items():
        found.guess(column, target)
    _ask_about_guesses(found, guessed)


def _guess_curve(found: ColumnAssignment) -> dict[InputColumn, str]:
    """Read an unassigned column of equations as the cost curve, if the table has no other cost.

    Beside a cost curve, a column of numbers whose heading says `cost` is read as the fuel price.
    Return a map from each column so guessed to its target.
    """
    guessed: dict[InputColumn, str] = {}
    for column in found.free:
        if not has_cost(found) and holds_equations(column):
            guessed[column] = found.targets[column] = "cost_curve"
    for column in found.free if "cost_curve" in found.fields else ():
        if "cost" in words.read_heading(found.part, column.heading).words and found.values(column):
            guessed[column] = found.targets[column] = "fuel_price"
            break
    return guessed


def _ask_about_guesses(found: ColumnAssignment, guessed: dict[InputColumn, str]) -> None:
    """Ask the user to confirm the fields that were guessed from values."""
    table = found.table
    names = [f"'{c.heading}'" if c.heading else c.label for c in table.columns if c in guessed]
    if "cost_quadratic" in guessed.values() and "cost_const" not in found.fields:
        remark = (
            "a cost of two terms may be an incremental cost, whose slope is twice cost_quadratic"
        )
        found.context.report.state(table.place, remark)
    if names and table.is_positional:
        cause = "found no row of headings such as name, p_min, p_max"
        found.ask(None, f"{cause}; give the field of each column as {option('headings')}")
    elif names:
        cause = f"cannot tell what {', '.join(names)} stand{'s' * (len(names) == 1)} for"
        found.ask(None, f"{cause}; give {option('columns')} as HEADING=FIELD")


def _guess_values(found: ColumnAssignment) -> dict[InputColumn, str]:
    """Assign fields to the unassigned columns by their magnitudes. Return each column's field."""
    if not found.free:
        return {}
    fields, known, columns = found.fields, found.known(), found.table.columns
    needed = (key for key in fields if key in ("p_min", "p_max") or key.startswith("cost_"))
    is_derived = "cost_curve" in fields or ("fuel_price" in fields and "cost_linear" not in fields)
    if is_derived or not known.keys() >= set(needed) or not (free := _guessable(found)):
        return {}
    letters = [index for index in free if _hints_at_cost(found, columns[index])]
    best = guess(free, known, words.targets(found.part), letters)
    guessed = {columns[index]: target for index, target in best.fields.items()}
    found.targets |= guessed
    found.by_values |= guessed.keys()
    return guessed


def _guessable(found: ColumnAssignment) -> dict[int, Values]:
    """Return the numbers of each column whose field may be guessed, by the column's index."""
    is_whole, columns = {"p_max", "cost_linear"} <= found.fields.keys(), found.table.columns
    for column in (each for each in found.free if not (is_whole or found.values(each))):
        # Report a bad cell. Without its column, the other columns would be guessed wrongly.
        if 2 * sum(is_number(str(cell)) for cell in column.cells) > len(column.cells):
            found.numbers(column, blank=True)
    return {
        index: values
        for index, column in enumerate(columns)
        if column not in found.targets and not words.is_remark(column.heading)
        if not is_whole or _is_symbol(found, column)
        if not {"time", "min"} <= words.read_heading(found.part, column.heading).words
        if (values := found.values(column))
    }


def _hints_at_cost(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether a heading suggests a coefficient of the cost, and so rules out a limit."""
    is_lettered = _is_coefficient(found, column) or re.match("[a-f]_", column.heading) is not None
    return is_lettered or _is_a_cost(found, column)


def _is_a_cost(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether a heading mentions a cost, as `running cost` and `C_run` do."""
    said = words.read_heading(found.part, column.heading).words
    return "cost" in said or ("c" in said and len(said) > 1)


def _is_coefficient(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether a column is headed by a letter of a polynomial: a, b, c, α, β or γ."""
    letter = words.letter_in(found.part, column.heading)
    return letter is not None and letter[0] in _POLYNOMIAL_LETTERS


def _is_symbol(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether a heading says so little that its field may be guessed from the values."""
    if not column.heading and column.piece is not found.fields["cost_linear"].piece:
        return _OF_UNITS.search(column.group) is not None
    if _is_a_cost(found, column) and "cost_const" not in found.fields:
        return words.read_heading(found.part, column.heading).words <= {"c", "cost", "run", "power"}
    is_short = len(column.key) <= _LONGEST_SYMBOL or not column.key.isascii()
    return is_short or words.letter_in(found.part, column.heading) is not None


def _report_unknown(found: ColumnAssignment, column: InputColumn) -> None:
    """Report a column that has no field. A note is enough if it holds no data."""
    table, part, report = found.table, found.part, found.context.report
    filled = [row for row, cell in enumerate(column.cells) if cell not in (None, "")]
    texts = [str(column.cells[row]) for row in filled]
    has_data = any(map(_is_data, texts)) or holds_equations(column)
    misspelt = get_close_matches(column.key, {*map(fold, specs(part))} - REMARKS, n=1, cutoff=0.75)
    place = table.at(filled[0] if filled and (table.inline or not column.heading) else None, column)
    is_remark = words.is_remark(column.heading) and not table.inline
    if is_remark or not (has_data or misspelt or table.inline):
        found.targets[column] = IGNORE
        report.note(place, "ignored, since this table has no such field")
    elif table.inline:
        cause = unknown("key", column.heading, specs(part))
        if column.key in ("demand", "name", "units", "losses"):
            cause = f"'{column.heading}' must stand above the first [table] of the file"
        report.error(place, cause)
    elif not column.heading:
        cause = f"'{texts[0][:40]}' has no heading above it"
        # Cells without a heading in only some of the rows show that those rows have shifted.
        is_column = (len(filled) == len(column.cells) or column.piece) and found.is_units
        (report.ask if is_column else report.error)(place, cause)
        found.guess(column, IGNORE)
    else:
        found.guess(column, IGNORE)
        usage = f"To map or skip it, give {option('columns')} as HEADING=FIELD or HEADING=ignore"
        # It is never suggested to skip a coefficient of a polynomial.
        tell = report.error if _is_coefficient(found, column) else report.ask
        tell(place, f"unknown column '{column.heading}'. {usage}")
