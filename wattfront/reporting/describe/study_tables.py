"""A study's verdict and tables."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wattfront._text import counted, measured, number
from wattfront.baselines import Status
from wattfront.reporting.describe.columns import (
    amount,
    attained,
    brief,
    count,
    ratio,
    settings_text,
    share,
    small,
)
from wattfront.reporting.describe.verification import DEFECT
from wattfront.reporting.document import DATA, REPORT, Column, Table, Tone
from wattfront.studies.results import Case, Series, Study, Trial
from wattfront.validation.statistics import SIGNIFICANCE, FriedmanRanking

_ALGORITHM = Column("algorithm")
_RANK = Column("mean rank", "{:.2f}".format)
_MOST_SEEDS_SHOWN = 8
# A table for a paper should not tell where its author keeps the file that failed.
_FOLDERS = re.compile(r"(?<!\S)(?:[A-Za-z]:)?[/\\][^:,]*[/\\](?=[^/\\:,]+, line [0-9])")


def verdict(study: Study) -> tuple[Tone, str]:
    """Return the tone and the text of a study's headline."""
    if study.defective:
        return "bad", DEFECT
    tone: Tone = "warning" if study.failures or study.infeasible else "good"
    failed = f" {counted(study.failed, 'run')} failed." if study.failed else ""
    if not study.finished:
        return "bad", f"No run finished.{failed}"
    if any(case.leaders for case in study.cases):
        findings = [_who_leads(study), _how_near(study.cases)]
    else:
        tone, findings = "warning", ["No run found a feasible point."]
    if empty := [c.scenario for c in study.cases if c.baseline.status == Status.INFEASIBLE]:
        names = ", ".join(dict.fromkeys(empty))
        findings.append(f"It is proven that no dispatch is feasible in {names}.")
    return tone, " ".join(filter(None, findings)) + failed


def _who_leads(study: Study) -> str:
    """Say which algorithms are significantly better than all others, and in how many cases.

    If several cases are compared, each winner's sentence also counts the cases that it loses.
    """
    cases = study.cases
    if not (contests := [case for case in cases if len(case.series) > 1 and case.leaders]):
        return ""
    wins = Counter(case.leaders[0] for case in contests if len(case.leaders) == 1)
    if not wins and all(map(_too_few_runs, contests)):
        return "There are too few seeds for pairwise tests to tell the algorithms apart."
    if not wins:
        return "No algorithm is significantly better than all the others."
    if len(contests) == 1:
        where = f" on {contests[0].title}" if len(cases) > 1 else ""
        return (
            f"{contests[0].leaders[0]} is significantly better than every other algorithm{where}."
        )
    sentences = [
        f"{label} is significantly better than every other algorithm in {won} of "
        f"{len(contests)} cases{_losses(label, contests)}."
        for label, won in wins.most_common()
    ]
    ((most_wins, _),) = wins.most_common(1)
    for titles, ranking in study.rankings.items():
        best = [name for name, rank in ranking.ranks.items() if rank == min(ranking.ranks.values())]
        if most_wins in ranking.ranks and most_wins not in best:
            who = f"{' and '.join(best)} {'share' if best[1:] else 'has'}"
            sentences.insert(0, f"{who} the best mean rank over {len(titles)} cases.")
    return " ".join(sentences)


def _losses(label: str, contests: Sequence[Case]) -> str:
    """Return a clause such as ", but ranks last in 2", which counts an algorithm's lost cases.

    Return an empty text if the algorithm is never last, and never significantly worse than the
    best.
    """
    last = beaten = 0
    for case in contests:
        if any(series.label == label for series in case.series):
            ranks = dict(case.ranking.ranks) if case.ranking else {}
            last += label in ranks and ranks.pop(label) > max(ranks.values())
            beaten += label not in case.leaders
    clauses = [f"ranks last in {last}"] if last else []
    clauses += [f"is significantly worse than the best in {beaten}"] if beaten > last else []
    return f", but {' and '.join(clauses)}" if clauses else ""


def _too_few_runs(case: Case) -> bool:
    """Return whether a case has too few runs for any difference to be significant.

    That is so if the pairwise test, after Holm's correction, would fail even when every run of one
    algorithm beats every run of another.
    """
    most = max(len(series.trials) for series in case.series)
    return 2 * len(case.comparisons) / math.comb(2 * most, most) >= SIGNIFICANCE


def _how_near(cases: Sequence[Case]) -> str:
    """Say how close the runs come to the proven optimum, or to the best known front."""
    parts = []
    single = [each for case in cases if not case.is_front for each in case.series]
    if judged := [each for each in single if each.hits[0] is not None]:
        hits, runs = sum(s.hits[0] or 0 for s in judged), sum(len(s.trials) for s in judged)
        parts.append(f"The proven optimum is hit in {hits:,} of {counted(runs, 'run')}.")
    elif single:
        parts.append("No optimum is proven closely enough to count the runs that reach it.")
    fronts = [case for case in cases if case.is_front and case.leaders]
    if ratios := sorted(_leader(case).summary.median for case in fronts):
        span = " to ".join(dict.fromkeys(map(attained, (ratios[0], ratios[-1]))))
        whose = "best median" if any(len(case.series) > 1 for case in fronts) else "median"
        parts.append(f"The {whose} front has {span} of the best known hypervolume.")
    return " ".join(parts)


def _leader(case: Case) -> Series:
    """Return the runs of the algorithm that has the best median in a case."""
    return next(series for series in case.series if series.label == case.leaders[0])


def overview(study: Study) -> Table:
    """Return a table with the best algorithm of each case, and its distance from the baseline."""
    rows: list[list[object]] = []
    for case in study.cases:
        basis = case.baseline.basis and case.baseline.basis.value
        rows.append([case.title, case.baseline.status.value, None, None, None, None, basis])
        if case.leaders:
            leader = _leader(case)
            gaps = [t.median_gap if case.is_front else t.best_gaps[0] for t in leader.trials]
            rows[-1][2:-1] = [
                leader.label,
                _median(gaps),
                leader.summary.median if case.is_front else None,
                ", ".join(case.leaders[1:]) or None,
            ]
    columns = [Column("case"), Column("baseline"), Column("best median"), share("proven gap")]
    columns += [ratio("hypervolume ratio"), Column("not significantly worse"), Column("basis")]
    return _filled(
        Table("overview", "The best algorithm in each case", columns, rows, media=REPORT)
    )


def failures(study: Study) -> Table:
    """Return a table of the runs and baselines that failed, with their errors."""
    rows = [
        [
            each.case,
            each.algorithm or "(baseline)",
            _seeds(each.seeds),
            _FOLDERS.sub("", each.message),
        ]
        for each in study.failures
    ]
    columns = [Column("case"), _ALGORITHM, Column("seeds"), Column("error")]
    note = "These are left out of the statistics. Resuming the study tries them again."
    return Table("failures", "What failed", columns, rows, note=note, media=REPORT)


def _seeds(seeds: Sequence[int]) -> str:
    more = len(seeds) - _MOST_SEEDS_SHOWN
    return ", ".join(map(str, seeds[:_MOST_SEEDS_SHOWN])) + f" and {more} more" * (more > 0)


def statistics(case: Case) -> Table:
    """Return a table with each algorithm's best, median and worst result, spread, hits and rank."""
    first = case.objectives[0]
    measure = "hypervolume ratio" if case.is_front else measured(first.name, first.unit)
    best, median, worst, mean = (
        ratio(name) if case.is_front else Column(name, number)
        for name in ("best", "median", "worst", "mean")
    )
    columns = [_ALGORITHM, count("runs"), count("feasible"), best, median, worst]
    columns += [replace(mean, media=REPORT), small("SD"), small("IQR", media=REPORT)]
    columns += [count("hits"), _RANK]
    ranks = case.ranking.ranks if case.ranking and len(case.series) > 1 else {}
    rows = [
        [
            each.label,
            len(each.trials),
            each.feasible if any(s.feasible < len(s.trials) for s in case.series) else None,
            *vars(each.summary).values(),
            None if case.is_front else each.hits[0],
            ranks.get(each.label),
        ]
        for each in case.series
    ]
    caption = f"{case.title}: {measure}"
    if any(each.budget_confirmed for each in case.series):
        caption += f" at {case.evaluations:,} evaluations"
    note = ""
    if ranks and case.ranking and any(len(s.trials) > case.ranking.blocks for s in case.series):
        seeds = counted(case.ranking.blocks, "seed")
        note = f"Mean ranks are over the {seeds} on which every algorithm finished. "
    note += _test(case.ranking)
    return _filled(Table(f"{case.title} statistics", caption, columns, rows, note=note.strip()))


def _test(ranking: FriedmanRanking | None) -> str:
    """Return a sentence with the p-value of Friedman's test, or "" if there is none."""
    if ranking is None or ranking.p_value is None:
        return ""
    return f"Friedman's test gives p = {brief(ranking.p_value)}."


def extremes(case: Case) -> Table:
    """Return a table of the best value of each objective that each algorithm's fronts reach."""
    columns = [_ALGORITHM]
    for each in case.objectives:
        columns += [amount(each, "best"), amount(each, "median"), count(f"hits on {each.name}")]
    rows = [
        [
            each.label,
            *(
                value
                for summary, hits in zip(each.best, each.hits, strict=True)
                for value in (summary.best, summary.median, hits)
            ),
        ]
        for each in case.series
    ]
    caption = f"{case.title}: the ends of each run's front"
    return _filled(Table(f"{case.title} extremes", caption, columns, rows, media=REPORT))


_INDICATORS = {
    "points": small("points"),
    "envelope_ratio": ratio("envelope ratio"),
    "median_gap": share("proven gap"),
    "igd_plus": small("IGD+"),
    "additive_epsilon": small("additive epsilon"),
    "spacing": small("spacing"),
}


def indicators(case: Case) -> Table:
    """Return a table of each algorithm's median quality indicators, apart from the hypervolume
    ratio.
    """
    rows = [
        [s.label, *(_median([getattr(t, key) for t in s.trials]) for key in _INDICATORS)]
        for s in case.series
    ]
    caption = f"{case.title}: medians of the other indicators"
    columns = [_ALGORITHM, *_INDICATORS.values()]
    return _filled(Table(f"{case.title} indicators", caption, columns, rows, media=REPORT))


def comparisons(case: Case) -> Table:
    """Return a table of the Mann–Whitney test and the effect size for each pair of algorithms."""
    columns = [Column("first"), Column("second"), small("p"), small("p, Holm")]
    columns += [Column("A", _effect), Column("effect"), Column("better")]
    rows = [
        [c.first, c.second, c.p_value, c.adjusted_p_value, c.effect, c.magnitude, c.winner]
        for c in case.comparisons
    ]
    return Table(
        f"{case.title} comparisons",
        f"{case.title}: Mann–Whitney tests at the {SIGNIFICANCE:.0%} level",
        columns,
        rows,
        note="A is the chance that a run of the first algorithm beats a run of the second.",
        media=REPORT,
        folded=len(rows) > 15,
    )


def _effect(chance: float) -> str:
    """Write the effect size A with three decimals, rounded towards 0.5.

    Ordinary rounding could make A seem to reach a threshold, such as that of a large effect, which
    it just misses.
    """
    return f"{0.5 + math.trunc(round((chance - 0.5) * 1000, 9)) / 1000:.3f}"


def ranks(titles: Sequence[str], ranking: FriedmanRanking) -> Table:
    """Return a table of the algorithms' mean ranks over the cases that `titles` names."""
    caption = f"Friedman ranks of the medians over {len(titles)} cases ({'; '.join(titles)})"
    rows = sorted(ranking.ranks.items(), key=lambda row: row[1])
    return Table("ranks", caption, [_ALGORITHM, _RANK], rows, note=_test(ranking))


def settings(study: Study) -> Table:
    """Return a table of the settings of every algorithm in every case."""
    columns = [Column("case"), Column("label"), _ALGORITHM, Column("settings")]
    rows = [
        [case.title, each.label, each.settings["algorithm"], _settings_text(each)]
        for case in study.cases
        for each in case.series
    ]
    caption = "The settings of every algorithm"
    return Table("settings", caption, columns, rows, media=REPORT, folded=True)


def _settings_text(series: Series) -> str:
    if series.budget_confirmed:
        return settings_text(series.settings)
    return f"runs = {', '.join(series.settings['runs'])}"


def runs(case: Case) -> Table:
    """Return a CSV table with the figures of every run of a case."""
    keys = ["evaluations", "points", "max_violation"]
    keys += ["hypervolume_ratio", *list(_INDICATORS)[1:]] if case.is_front else []
    headings = ["algorithm", "seed"]
    headings += [f"{kind}_{o.name}" for kind in ("best", "gap") for o in case.objectives]

    def row(label: str, trial: Trial) -> list[object]:
        figures = (getattr(trial, key) for key in keys)
        return [label, trial.seed, *trial.best, *trial.best_gaps, *figures, trial.file]

    rows = [row(series.label, trial) for series in case.series for trial in series.trials]
    columns = [Column(heading) for heading in (*headings, *keys, "file")]
    return Table(f"{case.title} runs", "The figures of every run:", columns, rows, media=DATA)


def _median(values: Sequence[float | None]) -> float | None:
    """Return the median of one figure over some runs, or None if that median is not finite.

    A run whose figure is None found no feasible point, and counts as the worst.
    """
    median = float(np.median([np.inf if value is None else value for value in values]))
    return median if np.isfinite(median) else None


def _filled(table: Table) -> Table:
    """Return the table without the columns that are empty in every row."""
    kept = [i for i in range(len(table.columns)) if any(r[i] is not None for r in table.rows)]
    rows = [[row[i] for i in kept] for row in table.rows]
    return replace(table, columns=[table.columns[i] for i in kept], rows=rows)
