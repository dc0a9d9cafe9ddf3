"""Find the reasons not to suggest the likeliest reading of a table of units.

A user who accepts a suggestion gets a cost with no further warning. So no suggestion is made if it
would skip a column that looks like a cost. Nor is one made if it identifies the costs by their
magnitudes alone, although the file says more about those columns.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.fields import specs
from wattfront.scenarios.reading.draft import open_heading
from wattfront.scenarios.reading.headings import LATIN, field_names, quantity_in
from wattfront.scenarios.reading.mapping import words
from wattfront.scenarios.reading.mapping.assignment import IGNORE, ColumnAssignment
from wattfront.scenarios.reading.mapping.curves import holds_equations
from wattfront.scenarios.reading.mapping.letters import terms_in
from wattfront.scenarios.reading.mapping.magnitudes import Known, Values, cost_score
from wattfront.tables import read_label
from wattfront.tables.measures import degree, is_mass, is_money, says_per_unit
from wattfront.tables.table import InputColumn

_COST_WORDS = {"cost", "start", "startup", "shutdown", "hot", "cold", "const", "linear"}
_COST_WORDS |= {"quadratic", "cubic", "valve", "om"}
_NO_MONEY_WORDS = {"time", "ramp", "emission", "on"}
# Abbreviations of the costs of starts and stops, such as SU_H, HS and SDC, and of fixed costs.
_COST_SYMBOL = re.compile(r"(?:[hc]s|[hc]?s[cdhut]|[fv]c)c?(?:[hc]|hot|cold)?|[a-z]*cost[a-z]?")
_OTHER_WORDS = {"min", "max", "capacity", "ramp", "emission", "time", "zones", "start", "demand"}
_NO_OUTPUT = re.compile(r"line|branch|flow|tie|load|dem|zone", re.IGNORECASE)
# A heading of up to this many characters, such as `h` or `t`, may be a coefficient or hours.
_LONGEST_SYMBOL = 2
_QUADRATIC_COST = {"cost_const", "cost_linear", "cost_quadratic"}
_BURNT = ("heat_rate", "efficiency")
_LONGEST_HOURS = 24  # A column whose median is larger than this holds no minimum up or down times.
_LARGEST_PER_UNIT = 20  # No generator is 20 times the base.


def speaks_of_cost(heading: str) -> bool:
    """Return whether a heading or a variable's name mentions a cost, in words or abbreviated."""
    said = words.read_heading(ThermalUnit, heading).words
    in_words = bool(said & _COST_WORDS) and said.isdisjoint(_NO_MONEY_WORDS)
    return in_words or _COST_SYMBOL.fullmatch(read_label(heading).key) is not None


def speaks_of_limit(heading: str, end: str) -> bool:
    """Return whether a name such as `gas_Pmax2` is an output limit. `end` is `min` or `max`."""
    plain = re.sub(r"\d+", "", heading)
    is_named = words.meaning_of(ThermalUnit, plain) == f"p_{end}"
    is_named |= {"power", end} <= words.read_heading(ThermalUnit, plain).words
    return is_named and not _NO_OUTPUT.search(plain)


def review(found: ColumnAssignment) -> None:
    """Record in the report each reason why the guessed fields are unsafe to suggest.

    Also add the table to the report's draft, the CSV table that the user gets to edit instead.
    """
    report, table = found.context.report, found.table
    for column in found.guessed:
        if reason := _what_is_lost(found, column):
            report.withhold(table.at(None, column), reason)
    if skipped := _skipped_polynomial(found):
        reason = "this column and its neighbour look like a cost polynomial, but would be skipped"
        report.withhold(table.at(None, skipped), reason)
    costs = [c for c in table.columns if c in found.by_values and _is_cost(found, c)]
    if costs and (reason := next(_contradictions(found, costs), None)):
        report.withhold(table.place, f"only the magnitudes tell what the costs are, and {reason}")
    if found.guessed or found.orders or found.context.is_script:
        headings = {column: _draft_heading(found, column) for column in table.columns}
        report.draft.add_rows(table, {column: text for column, text in headings.items() if text})


def _what_is_lost(found: ColumnAssignment, column: InputColumn) -> str | None:
    """Return a phrase that says how the guess about `column` might make the cost wrong, or None."""
    target = found.targets[column]
    if target != IGNORE:
        is_misread = column in found.by_values and not _is_cost(found, column)
        if is_misread and speaks_of_cost(column.heading):
            return f"is named like a cost, and would be read as {target}"
    elif _looks_like_cost(found, column):
        return "looks like a cost, and would be skipped"
    elif found.context.has_code and speaks_of_limit(column.heading, "max"):
        return "looks like the limits of more generators, and would be skipped"
    return None


def _skipped_polynomial(found: ColumnAssignment) -> InputColumn | None:
    """Look for two adjacent skipped columns that resemble a linear and a quadratic cost.

    Return the column of the linear cost, or None if there is no such pair.
    """
    capacity = found.values(found.fields.get("p_max"))
    skipped = {column for column in found.guessed if found.targets[column] == IGNORE}
    for pair in filter(skipped.issuperset, pairwise(found.table.columns)):
        for column, other in (pair, pair[::-1]):
            linear, quadratic = found.values(column), found.values(other)
            if capacity and linear and quadratic and 0 < quadratic.size < 1:
                terms = {"p_max": capacity, "cost_linear": linear, "cost_quadratic": quadratic}
                if cost_score(terms) > 0:
                    return column
    return None


def _is_cost(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether a column is read as money, or as a coefficient of the valve-point ripple."""
    spec = words.targets(found.part).get(found.targets.get(column, IGNORE))
    return spec is not None and (spec.unit.startswith("$") or spec.term == "valve")


def _looks_like_cost(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether the heading or the values of a skipped column look like those of a cost."""
    values, part = found.values(column), found.part
    if values is None or not values.size:
        return holds_equations(column)
    meaning = words.meaning_of(part, column.heading)
    skipped = {words.meaning_of(part, each.heading) for each in found.columns_of(IGNORE)}
    if meaning == "name" or (meaning in (*_BURNT, "fuel_price") and skipped & set(_BURNT)):
        return False  # A cost for each MWh is read in place of the fuel that is burnt.
    if is_money(column.unit) or meaning in LATIN or speaks_of_cost(column.heading or column.group):
        return True
    is_other = words.read_heading(part, column.heading, mend=True).words & _OTHER_WORDS
    if is_other or column.unit or values.negative or values.size <= _LONGEST_HOURS:
        return False
    # Numbers that are too large for hours are outputs or money.
    return not _are_outputs(values, found.known())


def _are_outputs(values: Values, known: Known) -> bool:
    """Return whether `values` look like outputs of the units.

    They do if each is at most its unit's `p_max`, and if either none is below `p_min` or all are
    the same share of `p_max`.
    """
    if "p_max" not in known or not values.at_most(known["p_max"]):
        return False
    pairs = zip(values.numbers, known["p_max"].numbers, strict=True)
    shares = {round(value / top, 6) for value, top in pairs if top}
    return len(shares) == 1 or "p_min" not in known or known["p_min"].at_most(values)


def _contradictions(found: ColumnAssignment, costs: list[InputColumn]) -> Iterator[str]:
    """Yield a phrase for each reason to distrust the cost fields guessed from magnitudes.

    `costs` holds the columns that were guessed in that way.
    """
    context = found.context
    if context.formulas:
        yield f"{context.formulas[0].place} has a formula of the file's own, which is not read"
    # The order of three letters is judged by ratios, which are the same in per unit as in MW.
    if says_per_unit(found.table.title) and not found.orders:
        yield "the file says that they are per unit, where other magnitudes are usual"
    for column in costs:
        if _says_otherwise(found, column):
            yield f"the file describes {column.label} as something else"
    # Almost any column of moderate numbers looks like a linear cost.
    linear, capacity = found.fields.get("cost_linear"), found.values(found.fields.get("p_max"))
    if linear in costs and "cost_quadratic" not in found.fields:
        if any(is_money(c.unit) or speaks_of_cost(c.heading or c.group) for c in costs):
            return
        if context.has_code:
            yield "a script may have its costs in a function, and other data in these columns"
        elif len(costs) > 1 and capacity and max(capacity.numbers) < _LARGEST_PER_UNIT:
            yield "the limits may be per unit, where a quadratic term is as large as a linear one"


def _says_otherwise(found: ColumnAssignment, column: InputColumn) -> bool:
    """Return whether a column's unit, heading or comment contradicts its guessed field."""
    spec = words.targets(found.part)[found.targets[column]]
    name = column.heading or column.group
    if is_mass(column.unit) or quantity_in(f"{column.group} {column.heading}") == "emission":
        return True
    said = words.read_heading(found.part, name).words
    if len(name) > _LONGEST_SYMBOL and said & _OTHER_WORDS and "cost" not in said:
        return True
    if spec.term != "cost":
        return False
    terms, power = terms_in(f"{column.heading} {column.remark}"), degree(column.unit)
    if len(terms) == 1 and spec.key != f"cost_{terms[0]}":
        return True
    # Papers often drop the square from $/MW²h.
    return power is not None and (power == 0) != (spec.power_exponent == 0)


def _draft_heading(found: ColumnAssignment, column: InputColumn) -> str:
    """Return a column's heading in the table that the user gets to edit, or "" to leave it out."""
    target = found.targets.get(column, IGNORE)
    if target in ("demand", "hour") or (target == IGNORE and column not in found.guessed):
        return ""
    if target == IGNORE:
        return open_heading(column)
    if column in found.by_values and not found.fields.keys() >= _QUADRATIC_COST:
        return open_heading(column)  # Fewer terms fit by chance, so no field is hinted at.
    heading = f"{target} ({column.unit})" if column.unit else target
    is_stated = column in found.chosen or field_names(found.part).get(column.key) == target
    is_open = column in found.guessed or column in found.by_values
    if is_open or (_is_cost(found, column) and target in specs(found.part) and not is_stated):
        return open_heading(column, heading)
    return heading
