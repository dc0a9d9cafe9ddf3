"""The headings under which papers print the controls of an AC network, and an audit's wording."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from pyomo.environ import ConcreteModel

from wattfront.models.outputs import Sites
from wattfront.scenarios import Scenario

_TOTALS = {
    "voltage_deviation": r"t?vd(ev)?|(sumof)?(load)?(bus)?(voltage|v)dev(iations?)?(vd)?",
    # The model has no such totals. With a pattern, an audit names them and asks no question.
    "stability_index": r"l(index)?(max)?|l?maxl?(index)?|lj(max)?|vsi|(voltage)?stability\w*",
    "reactive_loss": r"(q|reactive(power)?)loss(es)?|ql",
}


def declare_headings(model: ConcreteModel, scenario: Scenario) -> None:
    """Record the headings that papers give an AC network's quantities, such as `VG1` or `QC10`.

    Also record the words that an audit uses for a broken limit, such as "the voltage at bus 12".
    """
    notes = model.outputs
    notes.totals |= _TOTALS | {"loss": f"{notes.totals['loss']}|apl"}
    notes.equations = "the power flow"
    notes.circles.append("line_rating")
    notes.subjects |= dict(_subjects(model, scenario))

    number = _numbers([bus.name for bus in scenario.buses])

    def at(buses: Iterable[str]) -> dict[str, tuple[int, ...]]:
        return {bus: (number[bus],) for bus in buses}

    units = {unit.name: (number[str(unit.bus)],) for unit in scenario.units}
    regulated = at(str(unit.bus) for unit in scenario.units)
    loads = at(bus for bus in number if bus not in regulated)
    lines = {str(line.name): line for line in scenario.lines}
    rows = {name: row for row, name in enumerate(lines, 1) if name in model.tap_changers}
    ends = {name: (number[lines[name].from_bus], number[lines[name].to_bus]) for name in rows}
    shunts = r"q|q?c|qsh|qs|qcomp|qvar|bc|bsh|shunt|(var)?compensat(ion|or)|capacitor"
    taps = r"t|tp|tc|ts|tr|(transformer)?taps?(ratio|setting)?|transformer"
    notes.sites += [
        Sites("dispatch", "PG", r"p|pg|pgen|ptg|pth", units, _numbers(list(units))),
        Sites("reactive_power", "QG", r"q|qg|qgen", units, _numbers(list(units))),
        Sites("voltages", "VG", r"vg|vgen|ug|generatorvoltage", regulated),
        Sites("voltages", "VL", r"vl|vload|loadvoltage", loads),
        Sites("voltages", "V", r"v|vm|vb|(bus)?voltage", at(number)),
        Sites("compensation", "QC", shunts, at(model.compensated_buses)),
        Sites("taps", "T", taps, ends, rows),
    ]


def _subjects(model: ConcreteModel, scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield pairs of a variable's or constraint's name and the words that an audit uses for it.

    For example, the member of `voltage` for bus 12 is called "the voltage at bus 12".
    """
    units = {unit.name: f"{unit.name} at bus {unit.bus}" for unit in scenario.units}
    forms = (
        (model.voltage, "the voltage at bus {}"),
        (model.compensation, "the shunt at bus {}"),
        (model.tap, "the tap of line {}"),
        (model.line_rating, "the flow at the {1}-end of line {0}"),
        (model.power, "the output of {}"),
        (model.reactive_power, "the reactive power of {}"),
    )
    for component, form in forms:
        names = units if component is model.power or component is model.reactive_power else {}
        for (name, *rest, t), member in component.items():
            hour = f" in hour {t}" * (scenario.periods > 1)
            yield member.name, form.format(names.get(name, name), *rest) + hour


def _numbers(names: Sequence[str]) -> Mapping[str, int]:
    """Map each name to the number by which papers call it, such as `G5` to 5.

    That is the number in the name, if every name has a different one. Otherwise it is the name's
    position, counted from 1.
    """
    own = {name: int(digits[:9]) for name in names if (digits := re.sub("[^0-9]", "", name))}
    is_whole = len(set(own.values())) == len(names)
    return own if is_whole else {name: position for position, name in enumerate(names, 1)}
