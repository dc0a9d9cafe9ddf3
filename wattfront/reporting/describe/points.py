"""Describe one dispatch or schedule and, if it is a `Solution`, what is proven of it."""

from collections.abc import Iterable

from wattfront._text import MISSING, percent
from wattfront.baselines import Solution
from wattfront.compiler import Point
from wattfront.reporting.describe.bounds import basis_facts, status_facts
from wattfront.reporting.describe.columns import with_unit
from wattfront.reporting.describe.dispatches import data_table, dispatch_blocks, point_files
from wattfront.reporting.document import Document, Facts, Section


def describe_point(point: Point) -> Document:
    """Describe a `Point` or a `Solution`."""
    scenario, facts = point.metadata.scenario, objective_facts(point)
    summary = [f"{name} {amount}" for name, amount in facts]
    if isinstance(point, Solution):
        caption = f"{scenario}: best {point.objective}".removeprefix(": ")
        facts += [*_bound_facts(point), violation_fact([point] * point.feasible)]
        facts += status_facts(point.status, point.message)
        summary.append(point.status.value)
        summary += [f"gap {percent(point.gap)} ({point.basis})"] * (point.gap is not None)
    else:
        caption = scenario
        facts.append(violation_fact([point]))
        summary.append("feasible" if point.feasible else "not feasible")
    kind, verdict, evidence = (
        type(point).__name__,
        ", ".join(summary) + ".",
        Facts(caption, facts),
    )
    if not point.objectives:
        nothing = data_table("dispatch", [], ["name", "value"])
        return Document(kind, scenario, verdict, [evidence], table=nothing)
    table, charts = point_files(point, scenario)
    section = Section("Dispatch", list(dispatch_blocks({"": point}, "", "Dispatch")))
    return Document(
        kind,
        scenario,
        verdict,
        [evidence],
        [section],
        files=[table, *charts],
        table=table,
        chart=charts[0],
    )


def objective_facts(point: Point) -> list[tuple[str, str]]:
    """Return the name of each objective with its value as text, such as "1,875.00 $/h"."""
    return [(name, _amount(point, name, value)) for name, value in point.objectives.items()]


def violation_fact(points: Iterable[Point]) -> tuple[str, str]:
    """Return the labelled line that gives the largest constraint violation among the points."""
    worst = max(points, key=lambda point: point.max_violation, default=None)
    text = f"{worst.max_violation:.1g} {worst.metadata.violation_unit}" if worst else MISSING
    return "largest violation", text.rstrip()


def _bound_facts(solution: Solution) -> list[tuple[str, str]]:
    """Return labelled lines with a solution's caps, its bounds, what they rest on, and its gap."""
    name, caps = solution.objective, solution.caps.items()
    facts = [(f"limit on {other}", _amount(solution, other, cap)) for other, cap in caps]
    smooth = solution.bound is not None and solution.bound == solution.smooth_bound
    kind = "smooth" if smooth else "proven"
    facts.append((f"{kind} bound on {name}", _amount(solution, name, solution.bound)))
    facts += basis_facts(solution.basis)
    if solution.computed_bound is not None:
        facts.append(("computed bound", _amount(solution, name, solution.computed_bound)))
    if solution.certified_bound not in (None, solution.bound):
        facts.append(("certified bound", _amount(solution, name, solution.certified_bound)))
    return [*facts, ("gap", percent(solution.gap))]


def _amount(point: Point, objective: str, value: float | None) -> str:
    units = {each.name: each.unit for each in point.metadata.objectives}
    return with_unit(value, units.get(objective, ""))
