"""Read a MATPOWER case as units on a network, by the conventions of `rundcopf` and `runopf`.

The columns are those of the MATPOWER User's Manual, appendix B.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from wattfront._text import counted
from wattfront.errors import InputError
from wattfront.scenarios import limits
from wattfront.scenarios.component import Path
from wattfront.scenarios.parts import LARGEST_NUMBER
from wattfront.scenarios.reading.context import Context
from wattfront.scenarios.reading.document import SourceDocument, SourceEntry
from wattfront.scenarios.reading.report import ReadingReport
from wattfront.tables.containers import Contents, Item

# The column of each field, counted from 1.
_BUS = {
    "name": 1, "reference": 2, "demand": 3, "reactive_demand": 4, "shunt": 5,
    "shunt_susceptance": 6, "v_max": 12, "v_min": 13,
}  # fmt: skip
_GEN = {"bus": 1, "q_max": 4, "q_min": 5, "status": 8, "p_max": 9, "p_min": 10}
_BRANCH = {
    "from": 1, "to": 2, "reactance": 4, "limit": 6, "tap": 9, "phase_shift": 10, "in_service": 11,
    "angle_min": 12, "angle_max": 13, "resistance": 3, "charging": 5,
}  # fmt: skip
_GENCOST = {"model": 1, "startup_cost": 2, "shutdown_cost": 3, "count": 4}
_POLYNOMIAL = ("cost_const", "cost_linear", "cost_quadratic", "cost_cubic")

_BUS_COLUMNS = 13
_VERSION_1_BRANCH_COLUMNS, _VERSION_2_GEN_COLUMNS = 11, 21
_HEADROOM = 100
"""An infinite output limit is read as this multiple of the most power the case can balance."""
_ROUNDING = 1e-6
"""The share of a unit's largest cost by which its points may be nonconvex without a warning."""
_HIGHEST_VOLTAGE = 10.0
"""An infinite limit on a voltage is read as this many p.u."""
_REFERENCE, _ISOLATED = 3, 4
_FULL_TURN = 360
_OWN_CONSTRAINTS_AND_COSTS = ("A", "N")
_EXTENSIONS = ("dcline", "if", "reserves", "softlims", "storage", "switch")


class _CaseRow(NamedTuple):
    """One row of a MATPOWER matrix. `columns` maps each field to its column, counted from 1."""

    item: Item
    number: int
    cells: list[float]
    columns: dict[str, int]

    def get(self, key: str) -> float:
        """Return a field, or 0 if the matrix ends before its column."""
        return self.cells[self.columns[key] - 1] if self.columns[key] <= len(self.cells) else 0.0

    def name(self, key: str) -> str:
        """Return the number in a field, such as a bus number, as the text of a name."""
        return f"{self.get(key):.15g}"

    def place(self, key: object = None) -> str:
        column = f", column {self.columns[key]}" if key in self.columns else ""
        return f"{self.item.place}, row {self.number}{column}"


def find_case(contents: Contents, context: Context) -> dict[str, Item] | None:
    """Return the variables of the file's MATPOWER case by their names, or None if it has no case.

    If the file has several cases, `InputError` asks the user to name one.
    """
    owners: dict[str, dict[str, Item]] = {}
    for item in contents.items if contents.is_code else ():
        owner, _, key = item.name.rpartition(".")
        owners.setdefault(owner, {})[key] = item
    cases = {
        owner: fields
        for owner, fields in owners.items()
        if fields.keys() >= {"baseMVA", "bus", "gen"}
        and (fields["bus"].doubt or _width(fields["bus"]) >= _BUS_COLUMNS)
    }
    wanted = context.reading.table
    if wanted is None and len(cases) > 1:
        cause = f"there are several cases: {', '.join(cases)}; name one with table (--table)"
        context.report.ask(contents.source, cause, table=next(iter(cases)))
        raise context.report.failure()
    owner = next(iter(cases), "") if wanted is None else wanted
    if owner not in cases:
        return None
    context.used.add("table")
    inner = (name.removeprefix(f"{owner}.") for name in owners if name.startswith(f"{owner}."))
    nested = {name: next(iter(owners[f"{owner}.{name}"].values())) for name in inner}
    return nested | cases[owner]


def read_case(
    case: dict[str, Item], name: str, notes: Sequence[str], report: ReadingReport, *, is_ac: bool
) -> SourceDocument:
    """Return a document with the buses, lines, units and costs of a case, or raise `InputError`.

    The AC data are always read. `is_ac` says whether the caller asks for the AC power flow.
    """
    buses, gens = _rows(case["bus"], _BUS, 5), _rows(case["gen"], _GEN, 10)
    branches = _branch_rows(case, report)
    costs = _cost_rows(case, len(gens), report)
    report.notes += notes
    _note_omissions(case, report, is_ac=is_ac)
    if is_ac:
        _refuse_reactive_features(gens, costs[len(gens) :], report)
    for rows, key in ((buses, "reference"), (gens, "status"), (branches, "in_service")):
        _check_codes(rows, key, report)

    gone = {row.name("name") for row in buses if row.get("reference") == _ISOLATED}
    buses = [row for row in buses if row.get("reference") != _ISOLATED]
    branches = [row for row in branches if not gone & {row.name("from"), row.name("to")}]
    running = [row for row in gens if row.get("status") > 0 and row.name("bus") not in gone]
    if gone:
        remark = f"left out the isolated buses ({len(gone):,}), with their loads, units and lines"
        report.note(case["bus"].place, remark)
    if stopped := len(gens) - len(running):
        report.note(case["gen"].place, f"left out {counted(stopped, 'unit')} not in service")

    units, points, point_rows = [], [], []
    for row, bounds in zip(running, _output_limits(running, buses, report), strict=True):
        cost = costs[row.number - 1]
        unit = {"name": f"G{row.number}", "bus": row.name("bus")}
        terms, curve = _cost(cost, report)
        units.append(unit | bounds | terms)
        _note_if_not_convex(cost, curve, report)
        points += [{"name": unit["name"], "power": power, "cost": y} for power, y in curve]
        point_rows += [cost] * len(curve)

    def unit_place(rest: Path) -> str:
        if not rest:
            return case["gen"].place
        row, key = running[int(rest[0])], rest[1] if rest[1:] else None
        return (costs[row.number - 1] if "cost" in str(key) else row).place(key)

    report.remember(("units",), unit_place)
    tables = {"buses": buses, "lines": branches, "cost_points": point_rows}
    for table, rows in (tables | {"reactive_limits": running}).items():
        _remember(table, rows, report)
    records: dict[str, Any] = {
        "units": units,
        "cost_points": points,
        "reactive_limits": [_reactive_limit(row, is_ac=is_ac) for row in running],
        "buses": list(map(_bus, buses)),
        "lines": list(map(_line, branches)),
        "line_base_mva": _base(case["baseMVA"], report),
    }
    document = SourceDocument(name, records=records, wants_losses=False)
    # The checks of the data depend on it, and no warning calls the AC data idle once it is stated.
    document.entries["options.power_flow"] = SourceEntry("ac" if is_ac else "dc", report.source)
    if any(unit["shutdown_cost"] for unit in units):
        # A shut-down cost would turn switching on, but `rundcopf` keeps every unit running.
        document.entries["options.switching"] = SourceEntry(False, case["gencost"].place)
    return document


def _width(item: Item) -> int:
    """Return the number of columns of a matrix, allowing for one row stored as a vector."""
    return item.shape[0] if item.is_vector else item.shape[1]


def _rows(item: Item, columns: dict[str, int], fewest: int) -> list[_CaseRow]:
    """Return the rows of a matrix. Raise `InputError` for too many rows or too few columns."""
    cells = item.array().reshape(-1, _width(item))
    if cells.shape[1] < fewest:
        raise InputError(f"{item.place}: has {cells.shape[1]} columns; a case has {fewest} or more")
    if len(cells) > limits.MAX_UNITS * (2 if columns is _GENCOST else 1):
        raise InputError(f"{item.place}: more than the limit of {limits.MAX_UNITS:,} rows")
    return [_CaseRow(item, number, row, columns) for number, row in enumerate(cells.tolist(), 1)]


def _branch_rows(case: dict[str, Item], report: ReadingReport) -> list[_CaseRow]:
    """Return the rows of the matrix `branch`, or an empty list if the case has none.

    In a case of version 1, the columns after the status hold a solution, so they are cut off.
    """
    rows = _rows(case["branch"], _BRANCH, _VERSION_1_BRANCH_COLUMNS) if "branch" in case else []
    if not rows or len(rows[0].cells) == _VERSION_1_BRANCH_COLUMNS or not _is_version_1(case):
        return rows
    remark = (
        "the case is of version 1, which has no angle limits, so the columns after the 11th are "
        "left out, as in MATPOWER; if they are angle limits, set the case's version to '2'"
    )
    report.note(case["branch"].place, remark)
    return [row._replace(cells=row.cells[:_VERSION_1_BRANCH_COLUMNS]) for row in rows]


def _is_version_1(case: dict[str, Item]) -> bool:
    """Return whether a case is of version 1, by its `version` or else by the width of `gen`.

    MATPOWER's `loadcase` decides in the same way.
    """
    if "version" in case:
        return case["version"].grid().rows[-1].cells[-1] == "1"
    return _width(case["gen"]) < _VERSION_2_GEN_COLUMNS


def _output_limits(
    units: list[_CaseRow], buses: list[_CaseRow], report: ReadingReport
) -> list[dict[str, float]]:
    """Return `p_min` and `p_max` for each unit, with an infinite limit replaced by a finite one.

    No unit can give more than the loads and the other units can take, and likewise for a unit that
    draws power. The finite limit is `_HEADROOM` times that amount, so it is never reached. If the
    case has both an infinite `p_max` and an infinite `p_min`, nothing bounds the outputs. The
    limits then stay infinite, and the scenario refuses them.
    """
    bounds = [_fields(row, "p_min", "p_max") for row in units]
    loads = sum(abs(bus.get("demand")) + abs(bus.get("shunt")) for bus in buses)
    for key, other, sign in (("p_max", "p_min", 1), ("p_min", "p_max", -1)):
        reach = _HEADROOM * (loads + sum(abs(row.get(other)) for row in units))
        for row, own in zip(units, bounds, strict=True):
            if own[key] == sign * math.inf and math.isfinite(reach):
                own[key] = sign * reach
                remark = f"the infinite limit is read as {own[key]:.12g} MW, which is {_HEADROOM}"
                report.note(row.place(key), f"{remark} times what the case's own loads allow")
    return bounds


def _note_if_not_convex(
    row: _CaseRow, points: Sequence[tuple[float, float]], report: ReadingReport
) -> None:
    """Warn if the (power, cost) `points` of a piecewise linear cost form no convex curve.

    MATPOWER's cost can then be higher than wattfront's.
    """
    margin = _ROUNDING * max((abs(cost) for _, cost in points), default=0)
    ordered = sorted(points)
    lines = [(a, (b[1] - a[1]) / (b[0] - a[0])) for a, b in pairwise(points) if a[0] != b[0]]
    is_out_of_order = ordered not in (list(points), list(reversed(points)))
    if is_out_of_order or any(
        y + slope * (power - x) > cost + margin
        for index, ((x, y), slope) in enumerate(lines)
        for power, cost in points[max(index - 1, 0) : index + 3]
    ):
        remark = (
            "the cost points do not form a convex curve. wattfront follows the curve through them; "
            "MATPOWER takes the greatest of the lines that join them, so its cost can be higher"
        )
        report.note(row.place(), remark)


def _cost_rows(case: dict[str, Item], count: int, report: ReadingReport) -> list[_CaseRow]:
    """Return the rows of `gencost`, which must have one or two for each of `count` generators.

    Raise `InputError` if it has another number of rows, or is missing.
    """
    if "gencost" not in case:
        raise InputError(f"{report.source}: the case has no gencost, so its units have no costs")
    rows = _rows(case["gencost"], _GENCOST, 4)
    if len(rows) not in (count, 2 * count):  # The second half prices reactive power.
        cause = f"has {counted(len(rows), 'row')} for {counted(count, 'generator')}"
        raise InputError(f"{case['gencost'].place}: {cause}")
    return rows


def _check_codes(rows: list[_CaseRow], key: str, report: ReadingReport) -> None:
    """Report each row whose bus type or status, in the column `key`, is not a valid code."""
    allowed = {"reference": (1, 2, 3, 4), "in_service": (0, 1)}.get(key)
    for row in rows:
        code = row.get(key)
        if allowed and code not in allowed:
            report.error(row.place(key), f"{code:g} is not one of {', '.join(map(str, allowed))}")
        elif not code.is_integer():
            report.error(row.place(key), f"{code:g} is not a status")


def _note_omissions(case: dict[str, Item], report: ReadingReport, *, is_ac: bool) -> None:
    """Tell the user which parts of the case are not modelled.

    The matrices `A` and `N`, which hold user-defined constraints and costs, are reported as errors.
    """
    if not is_ac:
        remark = "read as a DC network: voltages, reactive power and losses are not modelled"
        report.note(report.source, f"{remark}; --set power_flow=ac adds them")
    for key, item in case.items():
        if key in _OWN_CONSTRAINTS_AND_COSTS and "." in item.name:
            report.error(item.place, "a case's own constraints and costs are not read; remove them")
        elif key in _EXTENSIONS:
            report.note(item.place, f"'{key}' is left out, as in a plain run of MATPOWER")


def _refuse_reactive_features(
    gens: list[_CaseRow], reactive_costs: list[_CaseRow], report: ReadingReport
) -> None:
    """Report what would change MATPOWER's AC optimum, but is not modelled."""
    for row in gens:
        running, cells = row.get("status") > 0, row.cells
        if running and cells[10:11] != cells[11:12] and any(cells[12:16]):
            cause = "a capability curve (columns 11 to 16) is not modelled; set them to zero"
            report.error(row.place(), cause)
        is_load = row.get("p_min") < 0 and row.get("p_max") == 0
        if running and is_load and (row.get("q_min") or row.get("q_max")):
            cause = (
                "MATPOWER fixes the power factor of this dispatchable load, which is not modelled"
            )
            report.error(row.place("q_min"), f"{cause}; set its reactive limits to zero")
    for row in (row for row in reactive_costs if any(row.cells[len(_GENCOST) :])):
        report.error(row.place(), "costs of reactive power are not modelled; remove these rows")
        break


def _reactive_limit(row: _CaseRow, *, is_ac: bool) -> dict[str, Any]:
    """Return a unit's row for the table `reactive_limits`, leaving out an infinite limit."""
    limits = _finite(row, "q_min", "q_max")
    if not is_ac and limits.get("q_min", -math.inf) > limits.get("q_max", math.inf):
        limits = {}  # A DC network does not need them, so their fault must not stop it.
    return {"name": f"G{row.number}", **limits}


def _finite(row: _CaseRow, *keys: str) -> dict[str, Any]:
    """Return those of the named fields that are finite."""
    return {
        key: value for key, value in _fields(row, *keys).items() if abs(value) <= LARGEST_NUMBER
    }


def _base(item: Item, report: ReadingReport) -> float:
    cells = item.array()
    if cells.size != 1:
        raise InputError(f"{item.place}: not one number")
    report.remember(("line_base_mva",), item.place)
    return cells.item()


def _fields(row: _CaseRow, *keys: str) -> dict[str, Any]:
    return {key: row.get(key) for key in keys}


def _bus(row: _CaseRow) -> dict[str, Any]:
    return {
        "name": row.name("name"),
        "demand": (row.get("demand"),),
        "shunt": row.get("shunt"),
        "reference": row.get("reference") == _REFERENCE,
        "reactive_demand": (row.get("reactive_demand"),) * bool(row.get("reactive_demand")),
        **_fields(row, "shunt_susceptance", "v_min"),
        "v_max": min(row.get("v_max"), _HIGHEST_VOLTAGE),
    }


def _line(row: _CaseRow) -> dict[str, Any]:
    """Return the fields of a line. In a case, 0 means a tap ratio of 1, or no angle limits."""
    line = {"from": row.name("from"), "to": row.name("to"), **_fields(row, "reactance")}
    line |= _fields(row, "resistance", "charging")
    line |= _fields(row, "phase_shift") | {"in_service": row.get("in_service") == 1}
    line["tap"] = row.get("tap") or 1.0
    line["limit"] = 0.0 if row.get("limit") == float("inf") else row.get("limit")
    low, high = row.get("angle_min"), row.get("angle_max")
    if (low, high) != (0, 0):
        line["angle_min"] = None if low <= -_FULL_TURN else low
        line["angle_max"] = None if high >= _FULL_TURN else high
    return line


def _cost(
    row: _CaseRow, report: ReadingReport
) -> tuple[dict[str, Any], Sequence[tuple[float, float]]]:
    """Return a unit's cost fields as a dictionary, and the (power, cost) points of its curve.

    There are points only if the cost is piecewise linear.
    """
    terms = _fields(row, "startup_cost", "shutdown_cost")
    model, count, given = row.get("model"), row.get("count"), row.cells[len(_GENCOST) :]
    is_piecewise = model == 1
    needed = 2 * count if is_piecewise else count
    if model not in (1, 2):
        cause = f"the cost model is {model:g}; it must be 1 (piecewise linear) or 2 (polynomial)"
        report.error(row.place("model"), cause)
    elif not count.is_integer() or not 2 * is_piecewise <= count or needed > len(given):
        noun = "points" if is_piecewise else "coefficients"
        report.error(row.place("count"), f"{count:g} {noun} do not fit the {len(given)} numbers")
    elif is_piecewise:
        return terms, list(zip(given[: int(needed) : 2], given[1 : int(needed) : 2], strict=True))
    elif any((rising := given[: int(count)][::-1])[len(_POLYNOMIAL) :]):
        report.error(row.place(), "the cost has terms above the cubic one, which are not modelled")
    else:
        terms |= dict(zip(_POLYNOMIAL, rising, strict=False))
    return terms, ()


def _remember(table: str, rows: list[_CaseRow], report: ReadingReport) -> None:
    """Record the place of each row of `table` in the file, for later messages."""

    def place(rest: Path) -> str:
        return rows[int(rest[0])].place(*rest[1:2]) if rest else rows[0].item.place

    if rows:
        report.remember((table,), place)
