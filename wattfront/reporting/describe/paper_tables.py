"""The tables with which papers compare algorithms over several systems."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from wattfront._text import measured, number
from wattfront.reporting.describe.columns import count, small
from wattfront.reporting.document import DATA, REPORT, Bold, Column, Media, Table
from wattfront.studies.results import Case, Series, Study
from wattfront.validation.statistics import SIGNIFICANCE, SignedRanks

_PAGE: Media = ("page",)
_SIGNS = "+=−"
_SIGN_WORDS = {"+": "better", "=": "same", "−": "worse"}
"""What CSV files hold in place of a sign, which a spreadsheet would take for a formula."""


def labels_of(cases: Sequence[Case]) -> list[str]:
    """Return the labels of the algorithms that have runs in any of the cases, in their order."""
    return list(dict.fromkeys(series.label for case in cases for series in case.series))


def means(study: Study) -> Iterator[Table]:
    """Yield a table of the mean ± SD of each algorithm in each case, with the best in bold.

    Each algorithm is compared with the first one by the rank-sum test, and the last row counts the
    outcomes. Nothing is yielded if no run found a feasible point.
    """
    if not (cases := [case for case in study.cases if case.leaders]):
        return
    labels = labels_of(cases)
    columns = [Column("case")]
    for label in labels:
        columns.append(Column(label, str, media=_PAGE))
        columns += [Column(f"{label}: {what}", media=DATA) for what in ("mean", "SD", "test")]
    rows: list[list[Any]] = []
    tallies = {label: Counter[str]() for label in labels}
    for case in cases:
        signs, best = _signs(case, labels[0]), _best_means(case)
        cells: dict[str, list[Any]] = {}
        for series in case.series:
            sign, summary = signs.get(series.label, ""), series.summary
            tallies[series.label][sign] += 1
            text = f"{_mean_and_deviation(case, series)} {sign}".rstrip()
            shown = Bold(text) if series.label in best else text
            cells[series.label] = [shown, summary.mean, summary.deviation, _SIGN_WORDS.get(sign)]
        unit = "hypervolume ratio" if case.is_front else case.objectives[0].unit
        row = [cell for label in labels for cell in cells.get(label, [None] * 4)]
        rows.append([measured(case.title, unit), *row])
    note, footer = "The best mean of each row is in bold.", []
    if len(labels) > 1:
        counts = ["/".join(str(tallies[label][sign]) for sign in _SIGNS) for label in labels[1:]]
        footer = [
            "/".join(_SIGNS),
            *(c for text in ["", *counts] for c in (text, None, None, None)),
        ]
        note += (
            f" An algorithm is significantly better (+) or worse (−) than {labels[0]}, or neither "
            f"(=), by Wilcoxon's rank-sum test at the {SIGNIFICANCE:.0%} level, with no correction "
            "for multiple tests. Runs that reach the proven optimum count as equal."
        )
    if any(series.feasible < len(series.trials) for case in cases for series in case.series):
        note += (
            " Brackets give the number of feasible runs, where some were not. Bold then goes to "
            "the best mean among the algorithms with the largest share of feasible runs."
        )
    sizes = sorted({len(series.trials) for case in cases for series in case.series})
    runs = " to ".join(f"{size:,}" for size in dict.fromkeys((sizes[0], sizes[-1])))
    caption = f"Mean ± standard deviation of {runs} run{'s' * (sizes != [1])}"
    yield Table("means", caption, columns, rows, note=note, media=REPORT, footer=footer)


def _signs(case: Case, reference: str) -> dict[str, str]:
    """Return a map from each other algorithm's label to its sign against `reference`.

    The sign is + if the rank-sum test finds the algorithm significantly better, − if it finds it
    significantly worse, and = otherwise.
    """
    return {
        label: test.sign(label)
        for test in case.comparisons
        if reference in (test.first, test.second)
        for label in {test.first, test.second} - {reference}
    }


def _mean_text(case: Case, mean: float | None) -> str:
    return f"{mean:.5f}" if case.is_front else number(mean)


def _mean_and_deviation(case: Case, series: Series) -> str:
    """Write "8,234.07 ± 1.25", followed by the number of feasible runs if some were not."""
    text = _mean_text(case, series.summary.mean)
    if (deviation := series.summary.deviation) is not None:
        spread = (
            f"{deviation:.5f}" if case.is_front else number(deviation, like=series.summary.mean)
        )
        text += f" ± {spread}"
    if series.feasible < len(series.trials):
        text += f" [{series.feasible}]"
    return text


def _best_means(case: Case) -> set[str]:
    """Return the labels of the algorithms whose mean is the best, to the digits that are printed.

    With one objective the mean leaves out infeasible runs, so it would flatter an algorithm that
    often fails. Only the algorithms with the largest share of feasible runs therefore compete.
    """
    shares = {series.label: series.feasible / len(series.trials) for series in case.series}
    means = {
        series.label: series.summary.mean
        for series in case.series
        if series.summary.mean is not None and shares[series.label] == max(shares.values())
    }
    best = (max if case.is_front or case.objectives[0].sign < 0 else min)(means.values())
    return {name for name in means if _mean_text(case, means[name]) == _mean_text(case, best)}


def signed_ranks(titles: Sequence[str], tests: Sequence[SignedRanks]) -> Table:
    """Return a table of the signed-rank tests of the first algorithm over the cases `titles`."""
    first, rank_sum = tests[0].first, "{:g}".format
    columns = [Column("against"), count("wins"), count("ties"), count("losses")]
    columns += [Column("R+", rank_sum), Column("R−", rank_sum, key="R-"), small("p")]
    rows = [
        [t.second, t.wins, t.ties, t.losses, t.rank_sum_of_wins, t.rank_sum_of_losses, t.p_value]
        for t in tests
    ]
    note = (
        "The test ranks the differences between the median relative gaps of the cases, and leaves "
        f"out ties. R+ is the sum of the ranks in favour of {first}."
    )
    if 2 / 2 ** len(titles) >= SIGNIFICANCE:
        note += f" With so few cases, p cannot fall below {SIGNIFICANCE}."
    caption = f"Wilcoxon's signed-rank test of {first} over {len(titles)} cases"
    return Table("signed ranks", caption, columns, rows, note=note, media=REPORT)


def run_times(study: Study) -> Iterator[Table]:
    """Yield a table of the median time of a run, for each algorithm in each case."""
    if not (labels := labels_of(study.cases)):
        return
    rows = []
    for case in study.cases:
        times = {
            series.label: median(known)
            for series in case.series
            if (known := [t.seconds for t in series.trials if t.seconds is not None])
        }
        rows.append([case.title, *map(times.get, labels)])
    columns = [Column("case"), *map(small, labels)]
    note = "The times are elapsed times, so they depend on the machine and on its load."
    yield Table("run times", "Median time of a run (s)", columns, rows, note=note, media=REPORT)
