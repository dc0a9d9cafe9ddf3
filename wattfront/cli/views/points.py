"""Single points: a dispatch, a schedule, a solution with its bound."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from wattfront._text import MISSING, measured, number, percent
from wattfront.baselines import Solution, Status
from wattfront.cli.terminal import Terminal
from wattfront.compiler import Objective, Point, Problem
from wattfront.validation.schedules import (
    PRICE,
    Column,
    columns_of,
    periods_of,
    table_units,
    total_demand,
    violation_unit,
)

STATUS_MEANINGS = {
    Status.OPTIMAL: "proven within the gap that was asked for",
    Status.BOUNDED: "the bound holds, but the gap is wider than was asked for",
    Status.LOCAL: "no bound is known",
    Status.INFEASIBLE: "it is proven that no dispatch is feasible",
}


def heading_of(objective: Objective) -> str:
    """A column's heading: the name above the unit."""
    return f"{objective.name}\n{objective.unit}"


def violation(size: float | None, unit: str = "") -> str:
    return MISSING if size is None else f"{size:.1g} {unit}".rstrip()


def show_solution(terminal: Terminal, solution: Solution, problem: Problem) -> None:
    """Print the dispatch, and last, where the eye lands, what is proven of it."""
    if solution.feasible:
        if periods_of(solution) == 1:
            terminal.heading("Dispatch")
        units = table_units(problem, solution.objective)
        show_dispatch(terminal, {"": solution}, units, total_demand(problem))
    unit = {objective.name: objective.unit for objective in problem.objectives}

    def amount(value: float | None, name: str) -> str:
        return MISSING if value is None else f"{number(value)} {unit[name]}"

    facts = [(name, amount(value, name)) for name, value in solution.objectives.items()]
    if solution.cap is not None:
        capped = problem.objectives[1].name
        facts.append((f"limit on {capped}", amount(solution.cap, capped)))
    smooth = solution.bound is not None and solution.bound == solution.smooth_bound
    kind = "smooth" if smooth else "proven"
    worst = solution.max_violation if solution.feasible else None
    facts += [
        (f"{kind} bound on {solution.objective}", amount(solution.bound, solution.objective)),
        ("gap", percent(solution.gap)),
        ("largest violation", violation(worst, violation_unit(problem))),
        ("status", f"{solution.status.value}: {STATUS_MEANINGS[solution.status]}"),
    ]
    terminal.heading(f"{problem.name}: best {solution.objective}")
    terminal.facts(facts + [("note", solution.message)] * bool(solution.message))


def show_dispatch(
    terminal: Terminal,
    points: Mapping[str, Point],
    units: Mapping[str, str],
    demand: Sequence[float],
) -> None:
    """Print labelled points: side by side for one period, else one schedule after another."""
    if all(periods_of(point) == 1 for point in points.values()):
        _side_by_side(
            terminal, {label: columns_of(p) for label, p in points.items()}, units, demand
        )
        return
    for label, point in points.items():
        if len(points) > 1:
            terminal.heading(f"Schedule of {label}", "bold underline")
        _by_hour(terminal, point, units, demand)


def _side_by_side(
    terminal: Terminal,
    points: Mapping[str, Sequence[Column]],
    units: Mapping[str, str],
    demand: Sequence[float],
) -> None:
    cells: dict[tuple[str, str], dict[str, float]] = {}
    for label, columns in points.items():
        for column in columns:
            cells.setdefault((column.table, column.name), {})[label] = column.values[0]
    if len(demand) == 1:
        cells["demand", ""] = dict.fromkeys(points, demand[0])
    rows = []
    for (table, name), values in sorted(cells.items(), key=lambda c: c[0][0].startswith(PRICE)):
        unit = units.get("dispatch" if table == "demand" else table, "")
        title = name if table == "dispatch" else ", ".join(filter(None, [table, name]))
        texts = [_fine(values.get(label)) for label in points]
        rows.append([title, *texts, unit])
    headings = ["", *points, ""] if any(points) else []
    terminal.table(headings, rows, left=(0, len(points) + 1))


def _fine(value: float | None) -> str:
    """Four decimals, as papers print outputs, unless they would hide a small value."""
    return number(value, like=None if value and 1e-7 < abs(value) < 1e-3 else 10.0)


def _by_hour(
    terminal: Terminal, point: Point, units: Mapping[str, str], demand: Sequence[float]
) -> None:
    periods = periods_of(point)
    columns = columns_of(point) + [Column("demand", "", tuple(demand))] * bool(demand)
    units = {**units, "demand": "MW"}
    hourly = [column for column in columns if len(column.values) == periods]

    def table(title: str, headings: Sequence[str], members: Sequence[Column], top: float) -> None:
        whole = all(value in (0, 1) for column in members for value in column.values)
        texts = []
        for column in members:
            size = top or max(map(abs, column.values))
            texts.append(
                [f"{v:z.0f}" if whole else number(v, like=size, digits=4) for v in column.values]
            )
        terminal.heading(title[:1].upper() + title[1:])
        terminal.table(
            ["hour", *headings], zip(map(str, range(1, periods + 1)), *texts, strict=True), left=()
        )

    for key, group in groupby((column for column in hourly if column.name), lambda c: c.table):
        members = list(group)
        top = max(abs(value) for column in members for value in column.values)
        table(measured(key, units.get(key, "")), [c.name for c in members], members, top)
    if system := [column for column in hourly if not column.name]:
        table("system", [f"{c.table}\n{units.get(c.table, '')}" for c in system], system, 0.0)
    if totals := [column for column in columns if len(column.values) != periods]:
        terminal.heading("Whole horizon")
        _side_by_side(terminal, {"": totals}, units, ())
