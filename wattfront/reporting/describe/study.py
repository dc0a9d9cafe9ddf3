"""Describe a study: each case with its statistics, and then the ranks across the cases."""

from collections.abc import Iterator
from functools import partial

from wattfront._text import counted, number, percent
from wattfront.baselines.goal import relative_gap
from wattfront.reporting.describe import bounds, paper_tables, progress, study_tables, unconfirmed
from wattfront.reporting.describe.columns import sentence
from wattfront.reporting.describe.dispatches import data_table, dispatch_blocks
from wattfront.reporting.document import (
    REPORT,
    SCREEN,
    Block,
    Chart,
    Column,
    Document,
    Section,
    Table,
    Text,
    first_chart,
)
from wattfront.reporting.plots import box_figure, convergence_figure
from wattfront.studies.results import Case, Study, Trial
from wattfront.validation.verification import Highlights

_MOST_DRAWN = 4
"""The most algorithms whose dispatches share a figure, since more bars could not be read."""


def describe_study(study: Study) -> Document:
    """Return the description of a study, with a section for each case."""
    return unconfirmed.marked(study, _describe)


def _describe(study: Study) -> Document:
    tone, verdict = study_tables.verdict(study)
    evidence: list[Block] = [Text(sentence(text), media=REPORT) for text in study.warnings]
    evidence.append(study_tables.overview(study))
    evidence += [study_tables.failures(study)] if study.failures else []
    evidence.append(Text("", verdict, tone, SCREEN))
    sections = [Section(case.title, list(_case(case))) for case in study.cases]
    if across := list(_across_cases(study)):
        sections.append(Section("Across cases", across))
    sections.append(Section("Method", list(_method(study))))
    return Document(
        "Study",
        study.name,
        verdict,
        evidence,
        sections,
        tone=tone,
        report=True,
        table=_all_runs(study),
        chart=first_chart(block for section in sections for block in section.blocks),
        layout=study.layout,
    )


def _across_cases(study: Study) -> Iterator[Block]:
    """Yield the tables and the chart that compare the algorithms over all cases."""
    yield from paper_tables.means(study)
    for titles, ranking in study.rankings.items():
        yield study_tables.ranks(titles, ranking)
        yield paper_tables.signed_ranks(titles, study.signed_ranks[titles])
    yield from progress.targets(study)
    yield from paper_tables.run_times(study)


def _all_runs(study: Study) -> Table:
    """Return one data table with a row for every run of every case."""
    records = []
    for case in study.cases:
        headings, *rows = study_tables.runs(case).data()
        records += [{"case": case.title} | dict(zip(headings, row, strict=True)) for row in rows]
    return data_table("runs", records, ["case"])


def _case(case: Case) -> Iterator[Block]:
    """Yield the text, the charts and the tables of one case."""
    yield Text(bounds.baseline_sentence(case.baseline), case.title)
    if not case.series:
        yield Text("No run finished.")
        return
    if case.leaders:
        yield from _charts(case)
    yield study_tables.statistics(case)
    if case.is_front and case.leaders:
        yield study_tables.extremes(case)
        yield study_tables.indicators(case)
    if case.comparisons:
        yield study_tables.comparisons(case)
    yield from _dispatches(case)
    yield study_tables.runs(case)
    yield progress.convergence_data(case)


def _charts(case: Case) -> Iterator[Chart]:
    """Yield a case's charts: the fronts if it has any, the convergence, and the box plots."""
    title = case.title
    if case.is_front:
        # An algorithm with no front keeps its place, and so its colour.
        fronts = {each.label: each.sample.values if each.sample else () for each in case.series}
        what = "The median run of each algorithm"
        yield bounds.front_chart(case.baseline, fronts, title, title, what)
        yield from bounds.gap_charts(case.baseline, fronts, title, title)
    curves = {each.label: each.convergence for each in case.series}
    caption = (
        "Convergence: the median over the seeds, in a band between the quartiles. A line starts "
        "at the first feasible result."
    )
    draw = partial(convergence_figure, curves, case.is_front, title)
    yield Chart(f"{title} convergence", caption, draw)
    yield from progress.in_own_unit(case)

    first = case.objectives[0]
    proven = case.baseline.envelope.proven
    found = [*case.baseline.values[:, 0], *(each.best[0].best for each in case.series)]
    known = min(first.sign * value for value in found)

    def distance(trial: Trial) -> float:
        if trial.hypervolume_ratio is not None:
            return 1 - trial.hypervolume_ratio
        gap, value = trial.best_gaps[0], first.sign * trial.best[0]
        return relative_gap(value, known) if gap is None else gap

    samples = {s.label: [distance(t) for t in s.trials if t.points] for s in case.series}
    axis = f"gap to {'the proven bound' if proven else 'the best known'}"
    axis = "hypervolume short of the best known" if case.is_front else axis
    caption = "Every run that found a feasible point. A box spans the quartiles; left is better."
    yield Chart(f"{title} boxes", caption, partial(box_figure, samples, axis, title))


def _dispatches(case: Case) -> Iterator[Block]:
    """Yield a typical dispatch of each algorithm beside that of the baseline."""
    baseline = case.baseline.points
    points, merits, colours = {}, {}, {}
    sign = -1 if case.is_front else case.objectives[0].sign
    for index, each in enumerate(case.series):
        if each.sample:
            label = f"{each.label}, seed {each.sample.seed}"
            points[label], merits[label] = each.sample.point, sign * each.summary.median
            colours[label] = index
    undrawn = sorted(merits, key=merits.__getitem__)[_MOST_DRAWN:]
    notes = []
    if undrawn:
        notes.append(
            f"Only the {_MOST_DRAWN} algorithms with the best medians are drawn. "
            f"The tables also have {'; '.join(undrawn)}."
        )
    if missing := [each.label for each in case.series if not each.sample]:
        notes.append(f"There is no feasible dispatch to show for {', '.join(missing)}.")
    if (choice := Highlights.of(baseline, case.objectives).choice) is not None:
        points["baseline"] = baseline[choice]
    what = "the fuzzy compromise" if case.is_front else "the best dispatch"
    yield from dispatch_blocks(
        points,
        case.title,
        f"{case.title}: {what}",
        on_screen=False,
        undrawn=undrawn,
        omissions=" ".join(notes),
        colours=colours,
    )


def _method(study: Study) -> Iterator[Block]:
    """Yield the section that explains how the study was run, and how to read its statistics."""
    texts = [sentence(text) for text in (study.description, study.notes) if text]
    texts.append(
        f"The study has {counted(study.finished, 'finished run')}. Within a case, all that "
        "wattfront made have the same budget. "
        "Every point is evaluated and checked by the Pyomo model. A hit "
        f"is a run within {percent(study.hit_tolerance)} of the proven bound. The dispatch "
        "shown for an algorithm is from its median front or, with one objective, its best run; "
        f"at most the best {_MOST_DRAWN} algorithms are drawn."
    )
    texts.append(
        "The tests rank the runs by their objective, with all hits counted as equal, or by their "
        "hypervolume if they are fronts. A run with no feasible point ranks last. Within a case, "
        "Friedman's test compares the algorithms seed by seed, and Holm's correction covers all "
        "pairs of algorithms. SD is the standard deviation, and IQR is the distance between the "
        "quartiles. In CSV files, gaps are fractions rather than percent."
    )
    yield from (Text(text, media=REPORT) for text in texts)
    if fronts := [case for case in study.cases if case.is_front and case.reference_point]:
        yield Text(bounds.HYPERVOLUME, media=REPORT)
        rows = [
            [case.title, objective.name, value, objective.unit]
            for case in fronts
            for objective, value in zip(case.objectives, case.reference_point, strict=True)
        ]
        columns = [Column("case"), Column("objective"), Column("value", number), Column("unit")]
        yield Table(
            "reference points", "Reference points", columns, rows, media=REPORT, folded=True
        )
    if study.finished:
        yield study_tables.settings(study)
        versions = (f"{name} {' and '.join(found)}" for name, found in study.packages.items())
        yield Text(f"Computed with {', '.join(versions)}.", media=REPORT)
