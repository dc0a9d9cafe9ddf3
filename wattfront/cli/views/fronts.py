"""Whole fronts: the baseline's, a run's, and a family of them."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, isfinite

from wattfront._text import counted, measured, number, percent
from wattfront.baselines import Front, Solution
from wattfront.cli.terminal import Terminal
from wattfront.cli.views.points import STATUS_MEANINGS, heading_of, show_dispatch, violation
from wattfront.compiler import Objective, Point, Problem
from wattfront.metaheuristics import Run
from wattfront.validation.schedules import PRICE, table_units, total_demand, violation_unit
from wattfront.validation.sweeps import Sweep
from wattfront.validation.verification import Highlights


def show_front(terminal: Terminal, front: Front, problem: Problem, *, dispatch: bool) -> None:
    """Print every point with its bound and prices, then the highlights and the status."""
    points, units = front.points, table_units(problem)
    first, second = front.objectives[0], front.objectives[-1]
    if points:
        columns = objective_columns(points, front.objectives)
        columns[f"bound\n{first.unit}"] = column([point.bound for point in points])
        columns["gap"] = [percent(point.gap) for point in points]
        for key in dict.fromkeys(["demand", second.name]):
            prices = [_price(point, key) for point in points]
            if any(price is not None for price in prices):
                heading = f"{key} price\n{units[PRICE + key]}".replace(" ", "\n", 1)
                columns[heading] = [number(price, digits=4) for price in prices]
        terminal.heading(f"{front.scenario}: baseline front")
        _numbered(terminal, columns)
        if len(points) > 1:
            terminal.say(
                f"A price is the local worth of one more unit of demand, or of {second.name} "
                f"allowed. Prices can grow without limit toward the best {second.name}.",
                "dim",
            )
        for name, spans in _shape(front).items():
            terminal.heading(f"{name.capitalize()}, by {measured(second.name, second.unit)}")
            lows, highs = map(column, zip(*spans, strict=True))
            terminal.table(["from", "to"], zip(lows, highs, strict=True), left=())
        _show_highlights(terminal, points, front.objectives, problem, dispatch)
    terminal.heading(f"{front.scenario}: {counted(len(points), 'point')}")
    terminal.facts(front_facts(front))


def front_facts(front: Front) -> list[tuple[str, str]]:
    """What is proven of a baseline, and of the shape of its front."""
    facts = [("status", f"{front.status.value}: {STATUS_MEANINGS[front.status]}")]
    facts += [("note", front.message)] * bool(front.message)
    if gaps := [point.gap for point in front.points if point.gap is not None]:
        facts.append(("largest gap", percent(max(gaps))))
    facts += _bound_facts(front)
    if len(front.objectives) == 2 and len(front.points) == 1 and not front.message:
        facts.append(("shape", "one point is the best found in both objectives"))
    second = front.objectives[-1]
    for name, spans in _shape(front).items():
        low, high = max(spans, key=lambda span: span[1] - span[0])
        where = f"at {second.name} {number(low)} to {number(high)} {second.unit}"
        facts.append((name, f"{len(spans)}, the widest {where}" if spans[1:] else f"1, {where}"))
    return facts


def _bound_facts(front: Front) -> Iterator[tuple[str, str]]:
    """The bounds on the first objective where the second is free, and on the second."""
    envelopes = {"proven": front.envelope, "smooth": front.smooth_envelope}
    if front.envelope == front.smooth_envelope:
        del envelopes["proven"]
    for kind, envelope in envelopes.items():
        sign = envelope.signs[1]
        ends = float(envelope.bound(sign * inf)), sign * envelope.floor
        bounds = zip(front.objectives, ends, strict=False)
        if texts := [f"{o.name} {number(b)} {o.unit}" for o, b in bounds if isfinite(b)]:
            yield f"{kind} bound", ", ".join(map(str.strip, texts))


def _shape(front: Front) -> dict[str, list[tuple[float, float]]]:
    ranges = {"gaps in the front": front.gaps, "non-convex parts": front.nonconvex}
    return {name: _joined(spans) for name, spans in ranges.items() if spans}


def show_run(terminal: Terminal, run: Run, problem: Problem, *, dispatch: bool) -> None:
    """Print a run's points. Nothing here is a bound."""
    facts = []
    if len(run.points) > 1:
        terminal.heading(f"{run.scenario}: front of {run.algorithm}")
        _numbered(terminal, objective_columns(run.points, run.objectives))
        _show_highlights(terminal, run.points, run.objectives, problem, dispatch)
    elif run.points:
        (best,) = run.points
        terminal.heading("Dispatch")
        show_dispatch(terminal, {"": best}, table_units(problem), total_demand(problem))
        facts = [
            (o.name, f"{number(best.objectives[o.name])} {o.unit}") for o in problem.objectives
        ]
    worst = max((point.max_violation for point in run.points), default=None)
    facts += [
        ("largest violation", violation(worst, violation_unit(problem))),
        ("settings", settings_of(run)),
    ]
    terminal.heading(f"{run.scenario}: {run.algorithm}, {counted(len(run.points), 'point')}")
    terminal.facts(facts)


def settings_of(run: Run) -> str:
    settings = run.settings
    parts = [f"seed {run.seed}", counted(run.evaluations, "evaluation")]
    parts.append(f"population {settings.population}")
    parts += [f"preset {settings.preset}"] * bool(settings.preset)
    parts += [f"{settings.sweep} sweep of {settings.sweep_points} runs"] * bool(settings.sweep)
    return ", ".join(parts)


def show_sweep(terminal: Terminal, sweep: Sweep) -> None:
    """Print a row for each value: the extremes, the compromise, and the largest gap."""
    cases = [(case.front.points, case.highlights) for case in sweep.cases]
    columns = {sweep.key: [case.label for case in sweep.cases]}
    for o in sweep.objectives:
        best = [p[marks.extremes[o.name]].objectives[o.name] if p else None for p, marks in cases]
        columns[f"best\n{heading_of(o)}"] = column(best)
    if len(sweep.objectives) == 2:
        for o in sweep.objectives:
            chosen = [p[marks.choice or 0].objectives[o.name] if p else None for p, marks in cases]
            columns[f"compromise\n{heading_of(o)}"] = column(chosen)
    gaps = [[point.gap for point in points if point.gap is not None] for points, _ in cases]
    columns["largest\ngap"] = [percent(max(each, default=None)) for each in gaps]
    columns["status"] = [case.front.status.value for case in sweep.cases]
    terminal.heading(f"{sweep.scenario}: sweep of {sweep.key}")
    terminal.table(list(columns), zip(*columns.values(), strict=True))
    if notes := [(case.label, case.front.message) for case in sweep.cases if case.front.message]:
        terminal.heading("Notes")
        terminal.facts(notes)


def column(values: Sequence[float | None]) -> list[str]:
    """Numbers with the same decimals."""
    size = max((abs(value) for value in values if value is not None), default=0.0)
    return [number(value, like=size) for value in values]


def objective_columns(
    points: Sequence[Point], objectives: Sequence[Objective]
) -> dict[str, list[str]]:
    return {heading_of(o): column([p.objectives[o.name] for p in points]) for o in objectives}


def _numbered(terminal: Terminal, columns: Mapping[str, Sequence[str]]) -> None:
    rows = enumerate(zip(*columns.values(), strict=True), 1)
    terminal.table(["point", *columns], ([str(index), *row] for index, row in rows), left=())


def _show_highlights(
    terminal: Terminal,
    points: Sequence[Point],
    objectives: Sequence[Objective],
    problem: Problem,
    dispatch: bool,
) -> None:
    highlights = Highlights.of(points, objectives)
    if dispatch:
        terminal.heading("Dispatch of the fuzzy compromise" if len(points) > 1 else "Dispatch")
        chosen = {"": points[highlights.choice or 0]}
        show_dispatch(terminal, chosen, table_units(problem), total_demand(problem))
    if len(points) == 1:
        return
    names, indices = zip(*highlights.labelled(), strict=True)
    columns = {"": list(names), "point": [str(index + 1) for index in indices]}
    columns |= objective_columns([points[index] for index in indices], objectives)
    terminal.heading("Extremes and compromises")
    terminal.table(list(columns), zip(*columns.values(), strict=True))


def _price(point: Solution, key: str) -> float | None:
    """A price that is one number; those by area or hour are shown with a dispatch."""
    price = point.prices.get(key)
    return price if isinstance(price, float) else None


def _joined(ranges: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    for low, high in ranges:
        spans.append((spans.pop()[0] if spans and low <= spans[-1][1] else low, high))
    return spans
