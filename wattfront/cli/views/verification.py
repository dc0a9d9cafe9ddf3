"""A verification: the details first and the verdict last, where the eye lands."""

from collections.abc import Callable

from wattfront._text import MISSING, counted, number, percent
from wattfront.cli.terminal import Terminal
from wattfront.cli.views.fronts import front_facts, objective_columns, settings_of
from wattfront.cli.views.points import heading_of, show_dispatch, violation
from wattfront.compiler import Point
from wattfront.validation.verification import Assessment, Verification, VerifiedRun

_MOST_DEFECTS = 5


def show_verification(terminal: Terminal, result: Verification, *, dispatch: bool) -> None:
    fronts = len(result.objectives) == 2
    terminal.heading(
        f"{result.scenario}: baseline of {counted(len(result.baseline.points), 'point')}"
    )
    terminal.facts(front_facts(result.baseline))
    terminal.heading("Runs")
    terminal.facts((run.label, settings_of(run.run)) for run in result.runs)
    if dispatch and result.choices:
        terminal.heading("Dispatch of the fuzzy compromise" if fronts else "Dispatch")
        show_dispatch(terminal, result.choices, result.units, result.demand)
    if result.choices:
        (_show_fronts if fronts else _show_optima)(terminal, result)
    _show_wind(terminal, result)
    _show_verdict(terminal, result)


def _show_fronts(terminal: Terminal, result: Verification) -> None:
    first, second = result.objectives
    rows: list[tuple[str, str, Point, float | None]] = []
    judged = [each for each in result.assessments if each.points]
    for place, (name, _) in enumerate(judged[0].highlights.labelled()):
        for each in judged:
            index = list(each.highlights.labelled())[place][1]
            gaps = each.score.gaps
            gap = each.score.best_gaps[place] if place < 2 else gaps[index] if gaps else None
            rows.append((name if each is judged[0] else "", each.label, each.points[index], gap))
    names, labels, points, own_gaps = zip(*rows, strict=True)
    columns = objective_columns(points, result.objectives)
    terminal.heading("Extremes and compromises")
    terminal.table(
        ["", "", *columns, "proven\ngap"],
        zip(names, labels, *columns.values(), map(percent, own_gaps), strict=True),
        left=(0, 1),
    )
    terminal.say(
        f"A gap is the most that {first.name} could improve at no loss in {second.name}; "
        "for an extreme, the most that its own objective could.",
        "dim",
    )

    def row(name: str, cell: Callable[[Assessment], str]) -> list[str]:
        return [name, *map(cell, result.assessments)]

    terminal.heading("Quality of the fronts")
    terminal.table(
        ["", *(each.label for each in result.assessments)],
        [
            row("points", lambda each: str(len(each.points))),
            row("hypervolume / best known", lambda each: _ratio(each.hypervolume_ratio)),
            row("hypervolume / proven envelope", lambda each: _ratio(each.score.envelope_ratio)),
            row("median proven gap", lambda each: percent(each.score.median_gap)),
            row("largest proven gap", lambda each: percent(each.score.max_gap)),
            row("IGD+", lambda each: _ratio(each.score.igd_plus)),
            row("additive epsilon", lambda each: _ratio(each.score.additive_epsilon)),
            row("spacing", lambda each: _ratio(each.score.spacing)),
            row(_violation_label(result), lambda each: violation(each.max_violation)),
        ],
    )
    corner = " and ".join(
        f"{o.name} {number(result.reference_point[o.name])} {o.unit}".rstrip()
        for o in (first, second)
    )
    terminal.say(f"Hypervolumes reach to {corner}.", "dim")


def _show_optima(terminal: Terminal, result: Verification) -> None:
    (objective,) = result.objectives
    rows = [
        [
            each.label,
            number(each.values[0, 0] if each.points else None),
            percent(each.score.max_gap),
            violation(each.max_violation),
        ]
        for each in result.assessments
    ]
    envelope = result.baseline.envelope
    bound = float(envelope.bound(envelope.signs[1] * float("inf")))
    terminal.heading(f"Best {objective.name}")
    terminal.table(
        ["", heading_of(objective), "proven\ngap", _violation_label(result).replace(" ", "\n", 1)],
        [["proven bound", number(bound), "", ""], *rows],
    )


def _show_wind(terminal: Terminal, result: Verification) -> None:
    rows = []
    for each in result.assessments:
        for farm in dict.fromkeys(check.farm for check in each.shortfalls):
            checks = [check for check in each.shortfalls if check.farm == farm]
            check = max(checks, key=lambda check: check.probability)
            rows.append(
                [
                    each.label,
                    farm if len(checks) == 1 else f"{farm}, hour {check.period}",
                    f"{check.counted_on:z.4f}",
                    f"{check.probability:.4f}",
                    f"{check.low:.4f} to {check.high:.4f}",
                    f"{check.tolerance:g}",
                    "EXCEEDED" if check.exceeds_tolerance else "met",
                ]
            )
    if rows:
        interval = f"{100 * check.confidence:g}% interval"
        terminal.heading(f"Wind shortfall, by Monte Carlo with {check.samples:,} draws")
        headings = ["", "farm", "most used\nMW", "probability", interval, "tolerance", ""]
        terminal.table(headings, rows, left=(0, 1))
        terminal.say("A tolerance is exceeded if the whole interval lies above it.", "dim")


def _show_verdict(terminal: Terminal, result: Verification) -> None:
    terminal.heading("Verdict")
    terminal.facts((run.label, _verdict(run, result)) for run in result.runs)
    if result.interrupted:
        terminal.say("Ctrl-C cut the work short. The bounds hold, but may be loose.", "yellow")
    for run in result.runs:
        if run.defects:
            count = counted(len(run.defects), "point")
            terminal.heading(f"DEFECT: {count} of {run.label} past a proven bound", "bold red")
            terminal.facts((f"point {d.point + 1}", d.message) for d in run.defects[:_MOST_DEFECTS])
    if result.defective:
        terminal.say(
            "The bound or the check of these points is wrong, so trust no figure above. Please "
            "report this with the command and the files that gave it.",
            "bold red",
        )


def _verdict(run: VerifiedRun, result: Verification) -> str:
    score, first = run.score, result.objectives[0].name
    if not run.points:
        return "found no feasible point."
    if run.defects:
        return "beats a proven bound: see below."
    found = f"{counted(len(run.points), 'feasible point')}"
    if score.max_gap is None:
        return f"{found}. No bound is proven, so the distance to the optimum is unknown."
    if len(result.objectives) == 1:
        return f"feasible, and proven within {_limit(score.max_gap)} of the best {first}."
    text = f"{found}, each proven within {_limit(score.max_gap)} of the true front in {first}"
    if score.envelope_ratio is not None:
        # Rounded down, as befits "at least".
        text += f", with at least {int(1000 * score.envelope_ratio) / 10}% of its hypervolume"
    ends = zip(result.objectives, score.best_gaps, strict=True)
    reach = [f"{_limit(gap)} in {o.name}" for o, gap in ends if gap is not None]
    return f"{text}. The ends could improve by at most {' and '.join(reach)}."


def _limit(gap: float) -> str:
    """A gap to follow "within". The feasibility tolerance can make one slightly negative."""
    return percent(max(gap, 1e-8))


def _violation_label(result: Verification) -> str:
    """Violations are in each constraint's own unit, which is named if all have the same."""
    return (
        f"largest violation ({result.violation_unit})"
        if result.violation_unit
        else "largest violation"
    )


def _ratio(value: float | None) -> str:
    return MISSING if value is None else f"{value:z.4f}"
