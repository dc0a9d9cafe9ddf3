"""Describe a verification, which compares metaheuristic runs with the proven baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from wattfront._text import counted, measured, number, percent
from wattfront.baselines import Status
from wattfront.models.special import CheckColumn
from wattfront.reporting.describe import bounds
from wattfront.reporting.describe.columns import (
    INDICATORS,
    amount,
    attained,
    count,
    named_amounts,
    settings_text,
    share,
    small,
    with_unit,
)
from wattfront.reporting.describe.dispatches import dispatch_blocks, dispatch_files
from wattfront.reporting.describe.fronts import points_file
from wattfront.reporting.document import (
    REPORT,
    SCREEN,
    Block,
    Chart,
    Column,
    Document,
    Facts,
    Section,
    Table,
    Text,
    Tone,
    first_chart,
)
from wattfront.reporting.plots import convergence_figure
from wattfront.validation.convergence import Convergence, distances
from wattfront.validation.verification import Scorer, Verification, VerifiedRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFECT = "A run beats a proven bound, which is a defect: do not use these figures."

_WHOSE = Column("result", screen_heading="")
_MOST_DEFECTS = 5


def describe_verification(result: Verification, *, dispatch: bool = False) -> Document:
    """Return the description of a verification.

    If `dispatch` is true, the screen also shows the dispatch of each front's best compromise.
    """
    tone, verdict = _verdict(result)
    scores = _scores(result)
    size = counted(len(result.baseline.points), "point")
    fronts: list[Block] = [
        Facts(f"{result.scenario}: baseline of {size}", bounds.front_facts(result.baseline))
    ]
    sections = [Section("Fronts" if _is_front(result) else "Results", fronts)]
    evidence: list[Block] = [Text(bounds.baseline_sentence(result.baseline), media=REPORT)]
    if result.choices:
        fronts += _fronts(result)
        sections += [
            Section("Convergence", list(_convergence(result))),
            Section("Dispatches", list(_dispatches(result, dispatch))),
            *_cross_checks(result),
            Section("Method", list(_method(result))),
        ]
        evidence.append(scores)
    evidence += _findings(result)
    chart = first_chart(fronts)
    files: list[Table | Chart] = [
        points_file("baseline", result.baseline.points, result.objectives),
        *(points_file(f"run-{r.label}", r.points, r.objectives, r.score.gaps) for r in result.runs),
        *filter(None, [chart]),
        *dispatch_files(result.choices),
    ]
    return Document(
        "Verification",
        result.scenario,
        verdict,
        evidence,
        [section for section in sections if section.blocks],
        tone=tone,
        report=True,
        files=files,
        table=scores,
        chart=chart,
    )


def _is_front(result: Verification) -> bool:
    return len(result.objectives) > 1


def _verdict(result: Verification) -> tuple[Tone, str]:
    """Return the tone and the text of a verification's headline."""
    if result.baseline_defect:
        return "bad", "The baseline contradicts itself, which is a defect: no bound is known."
    if result.defective:
        return "bad", DEFECT
    if result.status == Status.INFEASIBLE:
        return "bad", "The problem is infeasible."
    if not (found := [run for run in result.runs if run.points]):
        return "warning", "No run found a feasible point."
    first = result.objectives[0]
    if _is_front(result):
        best = max(found, key=lambda run: run.hypervolume_ratio)
        text = f"reaches {attained(best.hypervolume_ratio)} of the best known hypervolume"
        if best.score.envelope_ratio is not None:
            least = attained(best.score.envelope_ratio)
            text += f", and provably at least {least} of the true front's"
    else:
        best = min(found, key=lambda run: first.sign * run.values[0, 0])
        text = f"reaches {first.name} {with_unit(best.values[0, 0], first.unit)}"
        if (gap := best.score.best_gaps[0]) is not None:
            text += f", with a proven gap of {percent(max(gap, 0))}"
    who = f"{best.label} does best: it" if len(result.runs) > 1 else best.label
    if not result.baseline.envelope.proven:
        return "warning", f"{who} {text}. No bound is proven."
    return "good" if len(found) == len(result.runs) else "warning", f"{who} {text}."


def _findings(result: Verification) -> Iterator[Block]:
    """Yield the verdict on each run, and a warning for each defect or interruption."""
    if result.runs:
        yield Facts("Verdict", [(run.label, _finding(run)) for run in result.runs])
    if result.interrupted:
        yield Text("Ctrl-C cut the work short. The bounds hold, but may be loose.", tone="warning")
    if result.baseline_defect:
        yield Text(result.baseline_defect, "DEFECT in the baseline", "bad")
    for run in result.runs:
        if run.defects:
            lead = (
                f"DEFECT: {counted(len(run.defects), 'point')} of {run.label} beyond a proven bound"
            )
            cases = (f"Point {d.point + 1}: {d.message}." for d in run.defects[:_MOST_DEFECTS])
            yield Text(" ".join(cases), lead, "bad")
    if result.defective:
        advice = (
            "A bound, or the check of a point, is wrong, so trust no figure here. Please report "
            "this with the command and the files that gave it."
        )
        yield Text(advice, tone="bad")


def _finding(run: VerifiedRun) -> str:
    """Say how close to the optimum, or to the true front, one run is proven to be."""
    score, first = run.score, run.objectives[0].name
    if not run.points:
        return "found no feasible point."
    if run.defects:
        return "beats a proven bound: see below."
    found = counted(len(run.points), "feasible point")
    if score.max_gap is None:
        return f"{found}. No bound is proven, so the distance to the optimum is unknown."
    if len(run.objectives) == 1:
        return f"feasible, and proven within {_limit(score.max_gap)} of the best {first}."
    text = f"{found}, each proven within {_limit(score.max_gap)} of the true front in {first}"
    if score.envelope_ratio is not None:
        share_of_true = attained(score.envelope_ratio)
        text += f". Together they have at least {share_of_true} of the true front's hypervolume"
    ends = zip(run.objectives, score.best_gaps, strict=False)
    reach = [f"{_limit(gap)} in {each.name}" for each, gap in ends if gap is not None]
    return f"{text}. The run's best values could improve by at most {' and '.join(reach)}."


def _limit(gap: float) -> str:
    """Write a gap in percent, to follow the word "within".

    The feasibility tolerance can make a gap slightly negative, so at least 1e-8 is written.
    """
    return percent(max(gap, 1e-8))


def _scores(result: Verification) -> Table:
    """Return the table that compares the quality of the baseline with that of each run."""
    every, basis = result.assessments, result.baseline.basis
    unit = next((point.metadata.violation_unit for point in result.choices.values()), "")
    heading = measured("largest violation", unit)
    violation = small("largest violation", screen_heading=heading, screen_show="{:.1g}".format)
    note = bounds.basis_sentences([basis])
    rows: list[list[Any]]
    if _is_front(result):
        rows = [
            [a.label, len(a.points), *(getattr(a.score, k) for k in INDICATORS), a.max_violation]
            for a in every
        ]
        corner = " and ".join(named_amounts(result.objectives, result.reference_point))
        note = f"Hypervolumes are measured up to the reference point at {corner}. {note}".strip()
        columns = [_WHOSE, count("points"), *INDICATORS.values(), violation]
        return Table("scores", "Quality of the fronts", columns, rows, note=note, transposed=SCREEN)
    (only,), envelope = result.objectives, result.baseline.envelope
    rows = [
        [a.label, a.values[0, 0] if a.points else None, a.score.max_gap, a.max_violation]
        for a in every
    ]
    bound = ["proven bound", float(envelope.bound(envelope.signs[1] * float("inf"))), "", ""]
    columns = [_WHOSE, amount(only), share("proven gap"), violation]
    return Table(
        "scores", f"Best {only.name}", columns, rows, note=note, screen_rows=[bound, *rows]
    )


def _fronts(result: Verification) -> Iterator[Block]:
    """Yield charts of the runs against the baseline, and a table of extremes and compromises."""
    fronts = {run.label: run.values for run in result.runs}
    yield bounds.front_chart(result.baseline, fronts, "", result.scenario, "Each run")
    yield from bounds.gap_charts(result.baseline, fronts, "", result.scenario)
    if not _is_front(result):
        return
    rows, by_point = [], dict[str, list[list[Any]]]()
    for each in result.assessments:
        own_gaps = dict(enumerate(each.score.best_gaps))
        for place, (name, index) in enumerate(each.highlights.labelled()):
            gap = each.score.gaps[index] if each.score.gaps else None
            gap = own_gaps.get(place) if place < len(result.objectives) else gap
            figures = [*each.values[index].tolist(), gap]
            rows.append([each.label, name, *figures])
            alike = by_point.setdefault(name, [])
            alike.append(["" if alike else name, each.label, *figures])
    first, *others = (objective.name for objective in result.objectives)
    yield Table(
        "highlights",
        "Extremes and compromises",
        [
            _WHOSE,
            replace(_WHOSE, heading="point"),
            *map(amount, result.objectives),
            share("proven gap"),
        ],
        rows,
        note=f"The gap of a compromise is the most by which its {first} could improve with no "
        f"loss in {' or '.join(others)}. The gap of a best value is the most by which that value "
        "could improve. If an objective's bound is zero, its gap is given as a share of the "
        "objective's range on the front.",
        screen_rows=[row for alike in by_point.values() for row in alike],
    )


def _convergence(result: Verification) -> Iterator[Chart]:
    if any(run.points for run in result.runs):
        caption = "Convergence. A line starts at the first feasible result."
        yield Chart("convergence", caption, partial(_convergence_figure, result))


def _convergence_figure(result: Verification) -> "Figure":
    scorer = Scorer.of(result.baseline, *(run.values for run in result.runs))
    curves = {}
    for each in result.runs:
        budget = each.run.settings.evaluations
        own = distances(scorer, budget, each.run.history)
        curves[each.label] = Convergence.of(scorer, budget, [own])
    return convergence_figure(curves, _is_front(result), result.scenario)


def _dispatches(result: Verification, on_screen: bool) -> Iterator[Block]:
    # The baseline comes last, so that each run keeps its colour.
    order = (each.label for each in (*result.runs, result.baseline_assessment))
    points = {label: result.choices[label] for label in order if label in result.choices}
    caption = "Dispatch of the fuzzy compromise" if _is_front(result) else "Dispatch"
    return dispatch_blocks(points, "", caption, on_screen=on_screen)


def _cross_checks(result: Verification) -> Iterator[Section]:
    """Yield a section for each extra check that a component of the model made of the points."""
    kinds = {key: own for each in result.assessments for key, own in each.cross_checks.items()}
    for key, check in kinds.items():
        shown = [column for column in check.columns if column.heading]
        rows, telling = [], []
        for each in result.assessments:
            if own := each.cross_checks.get(key):
                rows += _check_rows(each.label, own.records, shown)
                telling += _check_rows(each.label, own.most_telling or own.records, shown)
        columns = [
            Column(c.heading, f"{{:{c.format}}}".format if c.format else None, unit=c.unit)
            for c in shown
        ]
        table = Table(
            key, check.caption, [_WHOSE, *columns], rows, note=check.note, screen_rows=telling
        )
        yield Section(check.title, [table])


def _check_rows(label: str, records: Sequence[Any], columns: list[CheckColumn]) -> list[list[Any]]:
    return [[label, *(getattr(record, column.key) for column in columns)] for record in records]


def _method(result: Verification) -> Iterator[Block]:
    """Yield the section that explains how the figures were found, and each run's settings."""
    text = (
        "Every point is evaluated and checked by the Pyomo model. A proven gap is the distance to "
        "a bound that no feasible dispatch can pass. In CSV files, gaps are fractions."
    )
    yield Text(text, media=REPORT)
    if _is_front(result):
        point = ", ".join(f"{name} {number(v)}" for name, v in result.reference_point.items())
        yield Text(f"{bounds.HYPERVOLUME} The reference point is {point}.", media=REPORT)
    rows = [
        [r.label, r.run.seed, r.run.evaluations, settings_text(r.run.settings.to_dict())]
        for r in result.runs
    ]
    columns = [_WHOSE, Column("seed", str), count("evaluations"), Column("settings")]
    yield Table("settings", "Runs", columns, rows)
