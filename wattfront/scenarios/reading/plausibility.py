"""Warn of data that are valid, but are probably at the wrong scale, mistyped or without effect."""

from collections.abc import Iterable
from operator import mul

from wattfront.scenarios.checks import in_own_unit
from wattfront.scenarios.component import oddity
from wattfront.scenarios.components.losses import Losses, loss_tables
from wattfront.scenarios.fields import Spec, specs, tables
from wattfront.scenarios.overrides import why_idle
from wattfront.scenarios.reading.choices import option
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.scenarios.schema import Scenario
from wattfront.tables.writing import number_text

# These limits are shares of the output. Published systems lose 0.5% to 5%, and a wrong base changes
# the losses by a factor of 100.
_GREATEST_LOSS = 0.2
_LEAST_LOSS = 0.0005
_LARGEST_PER_UNIT = 20  # No generator is 20 times as large as the base.
_USUAL_BASE = 100
_COSTS = ("cost_const", "cost_linear", "cost_quadratic")
# This limits the quadratic over the linear cost at p_max. The bundled systems reach 2.
_STEEPEST = 100


def note_oddities(scenario: Scenario, context: Context) -> None:
    """Report everything in a valid scenario that suggests a mistake in its file."""
    _note_base(scenario, context)
    _note_costs(scenario, context)
    for index, losses in enumerate(scenario.losses):
        place = context.report.place(("losses", index))
        _note_loss_scale(scenario, losses, place, context)
        _note_asymmetry(losses, place, context)
        _check_borrowed_terms(scenario, losses, context)
    for find in oddity.of(scenario):
        for path, remark in in_own_unit(scenario, find(scenario)):
            context.report.note(context.report.place(path), remark)


def note_unchosen_options(
    scenario: Scenario, changes: Iterable[str], report: ReadingReport
) -> None:
    """Give one warning for all the columns that count only with another value of an option.

    There is none if the source states that option, or if it is among the keys of `changes`.
    """
    chosen = {key.strip().casefold().replace("-", "_").removeprefix("options.") for key in changes}
    chosen |= scenario.options.model_fields_set
    unused: dict[str, list[str]] = {}
    for table, part in tables(Scenario).items():
        for spec in specs(part).values():
            if spec.applies_under(scenario.options) or spec.only_with.partition("=")[0] in chosen:
                continue
            if any(
                getattr(row, spec.attribute) != spec.default for row in getattr(scenario, table)
            ):
                unused.setdefault(spec.only_with, []).append(spec.key)
    for setting, keys in unused.items():
        report.note(report.source, f"these columns count only with {setting}: {', '.join(keys)}")


def note_idle_data(scenario: Scenario, report: ReadingReport) -> None:
    """Warn of each column that was read but does not enter the problem, and give the reason."""
    for table, part in tables(Scenario).items():
        rows = getattr(scenario, table)
        stated = set().union(*(row.model_fields_set for row in rows))
        for spec in specs(part).values():
            counts = spec.attribute in stated and spec.applies_under(scenario.options)
            if counts and (remark := _idle_remark(scenario, table, spec)):
                report.note(report.place((table,)), remark)
    # Minimum times of one hour equal the default, so they do not turn switching on.
    timed = any(unit.model_fields_set & {"min_up", "min_down"} for unit in scenario.units)
    options = scenario.options
    if timed and not options.switching and "switching" not in options.model_fields_set:
        remark = "minimum times are given, but all units run; to use them, give --set switching=on"
        report.note(report.place(("units",)), remark)


def _idle_remark(scenario: Scenario, table: str, spec: Spec) -> str | None:
    """Return a sentence that says why the field `spec` has no effect in any row of `table`.

    Return None if the field has an effect, was not given, or was turned off by the user.
    """
    reason, plain = None, scenario.model_copy(update={"options": type(scenario.options)()})
    for index, row in enumerate(getattr(scenario, table)):
        if getattr(row, spec.attribute) != spec.default:
            path = table, index, spec.key
            # A field that counts under the default options was turned off by the user.
            if not ((reason := why_idle(scenario, spec, path)) and why_idle(plain, spec, path)):
                return None
    options = specs(type(scenario.options))
    if reason and spec.needs in options and not getattr(scenario.options, spec.needs):
        reason += f"; to use it, give --set {spec.needs}=on"
    return reason and f"{spec.key} has no effect, since {reason}"


def _note_costs(scenario: Scenario, context: Context) -> None:
    """Warn if most costs fall as the output rises, or if one term dwarfs the others."""
    units = [
        unit for unit in scenario.units if unit.p_max and (unit.cost_linear or unit.cost_quadratic)
    ]
    falling = steep = 0
    for unit in units:
        middle = (unit.p_min + unit.p_max) / 2
        slope = (
            unit.cost_linear + 2 * unit.cost_quadratic * middle + 3 * unit.cost_cubic * middle**2
        )
        falling += slope < 0
        steep += abs(unit.cost_quadratic) * unit.p_max > _STEEPEST * abs(unit.cost_linear) > 0
    place, usage = context.report.place(("units",)), f"check the columns and {option('cost_order')}"
    if 2 * falling > len(units):
        context.report.note(place, f"the cost of most units falls as their output rises; {usage}")
    elif 2 * steep > len(units):
        remark = (
            f"at p_max, most quadratic costs are over {_STEEPEST} times the linear ones; {usage}"
        )
        context.report.note(place, remark)


def _note_base(scenario: Scenario, context: Context) -> None:
    """Warn if the sizes of the units and the demand suggest a missing or wrong per-unit base."""
    if not scenario.units or context.power != "MW":
        return
    base, peak = context.reading.base_mva, max(scenario.total_demand)
    largest = max(unit.p_max for unit in scenario.units)
    capacity = sum(unit.p_max for unit in scenario.units)
    place = context.report.place(("units",))
    if base is None:
        if largest < _LARGEST_PER_UNIT and 10 * capacity < peak <= _USUAL_BASE * capacity:
            remark = f"the units supply {capacity:g} MW of {peak:g}; if they are per unit, give "
            context.report.note(place, remark + option("base_mva"))
    elif largest > _LARGEST_PER_UNIT * base:
        remark = f"with base_mva, p_max reaches {largest:g} MW; if the limits are in MW already, "
        remark += f"head them 'p_min (MW)' and 'p_max (MW)', or give only {option('loss_base_mva')}"
        context.report.note(place, remark)
    elif peak < 0.02 * capacity or peak > 10 * capacity:
        remark = (
            f"the demand is {peak:g} MW for units of {capacity:g} MW; with base_mva, demand is "
        )
        remark += f"per unit in a file, and in MW as {option('demand')}"
        context.report.note(context.report.place(("demand",)), remark)


def _note_loss_scale(scenario: Scenario, losses: Losses, place: str, context: Context) -> None:
    """Report a B matrix whose losses, with all units at mid-range, are implausibly large or small.

    This is normally a warning. If B is a variable of a script, and the user has given no scale or
    base, large losses stop the reading.
    """
    plants = (getattr(scenario, table) for table in loss_tables(Scenario))
    middle = {row.name: sum(scenario.power_range(row)) / 2 for table in plants for row in table}
    power = [middle[name] for name in scenario.loss_sources(losses)]
    loss = sum(p * sum(map(mul, row, power)) for p, row in zip(power, losses.b, strict=True))
    if not sum(power) or not loss:
        return
    share = loss / sum(power)
    percent = f"{share:,.0%}" if share >= 1 else f"{100 * share:.3g}%"
    size = f"with the units at mid-range, B gives losses of {percent} of their output"
    reading, base = context.reading, context.borrowed_base
    is_open = base and not (reading.loss_scale or reading.loss_base_mva or reading.base_mva)
    if base and is_open and share > _GREATEST_LOSS:
        # The script may scale B in a formula, which is not read.
        cause = (
            f"{size}; give {option('loss_base_mva')} if it is per unit, or {option('loss_scale')}"
        )
        if _LEAST_LOSS < share / base <= _GREATEST_LOSS:
            context.report.ask(place, cause, loss_base_mva=number_text(base))
        else:
            context.report.error(place, cause)
    elif share > _GREATEST_LOSS:
        hint = f"if B is per unit, give {option('loss_base_mva')}; "
        hint += f"if it is printed times a power of ten, {option('loss_scale')}"
        context.report.note(place, f"{size}; {hint}")
    elif share < _LEAST_LOSS:
        context.report.note(
            place, f"{size}; check its scale and signs: it must be in 1/{context.power}"
        )


def _check_borrowed_terms(scenario: Scenario, losses: Losses, context: Context) -> None:
    """Report an error for a variable that was taken as B0 or B00 by its name, but is implausible.

    The variable is refused if it would lose over 20% of the output. B0 is also refused if it equals
    a column of the costs.
    """
    output = sum(unit.p_min + unit.p_max for unit in scenario.units) / 2
    shares = {
        "b0": max(map(abs, losses.b0 or ()), default=0.0),
        "b00": abs(losses.b00) / (output or 1),
    }
    costs = (tuple(getattr(unit, key) for unit in scenario.units) for key in _COSTS)
    is_a_cost = bool(shares["b0"]) and losses.b0 in costs
    for key, item in context.borrowed_terms.items():
        if key == "b0" and is_a_cost:
            cause = "it equals a column of the costs"
        elif shares[key] > _GREATEST_LOSS:
            cause = f"it would lose {shares[key]:,.0%} of the output"
        else:
            continue
        usage = f"give {option(f'loss_{key}')}, which may be {'none' if key == 'b0' else 0}"
        context.report.error(item.place, f"is named like {key.upper()}, but {cause}; {usage}")


def _note_asymmetry(losses: Losses, place: str, context: Context) -> None:
    """Warn if B is triangular. Otherwise warn of the first entry B[i][j] that is not B[j][i]."""
    above = any(any(row[i + 1 :]) for i, row in enumerate(losses.b))
    if above != any(any(row[:i]) for i, row in enumerate(losses.b)):
        remark = (
            "B is triangular, and read as it stands, so each product of two outputs counts once; "
        )
        remark += "if it is one half of a symmetric matrix, leave the other half's cells empty"
        context.report.note(place, remark)
        return
    for i, (row, column) in enumerate(zip(losses.b, zip(*losses.b, strict=True), strict=True)):
        for j in range(i + 1, len(row)) if row != column else ():
            if abs(row[j] - column[j]) > 1e-9 * abs(row[j]):
                remark = f"B is not symmetric, which may be a misprint: entry {i + 1}, {j + 1} is "
                remark += f"{row[j]:g} and entry {j + 1}, {i + 1} is {column[j]:g}"
                context.report.note(place, remark)
                return
