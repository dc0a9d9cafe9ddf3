"""The tables and figures for a paper, against scipy, the stored runs and LaTeX itself."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.reporting.test_reports import cells, command
from tests.studies.bench import Bench, in_this_process
from wattfront import InputError, write_report
from wattfront._layout import PRESETS, Layout
from wattfront.reporting.describe import paper_tables
from wattfront.reporting.describe.study import describe_study
from wattfront.reporting.document import Bold, Chart, Column, Table
from wattfront.reporting.plots import drawn, laid_out, render
from wattfront.reporting.render.latex import latex_text
from wattfront.validation.statistics import signed_ranks

STUDY = """\
objective = "cost"
evaluations = 300
seeds = 5
scenarios = ["valve3", "eed6", "eed10", "ieee30"]
algorithms = [
    { name = "de", label = "DE & co", population = 10 },
    { name = "pso", population = 10 },
    { name = "bsa", population = 10 },
    { name = "tlbo", population = 10 },
    { name = "random", label = "Random search" },
]
report = { width = "column" }
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("paper"))
    bench.file.write_text(STUDY)
    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch)
        return bench.run()


def block(study, name, kind=Table):
    return next(b for b in describe_study(study).blocks if type(b) is kind and b.name == name)


def histories(study, series):
    files = (study.folder / trial.file for trial in series.trials)
    return [json.loads(file.read_text())["result"]["history"] for file in files]


def best_by(history, evaluations):
    seen = (each["values"][0][0] for each in history if each["evaluations"] <= evaluations)
    return min(seen, default=np.inf)


def test_means_bold_and_signs(study):
    table = block(study, "means")
    (grid,), (_, *data) = table.grids("page"), table.data()
    signs = []
    for case, texts, numbers in zip(study.cases, grid.rows[:-1], data, strict=True):
        costs = np.array([[trial.best[0] for trial in series.trials] for series in case.series])
        assert numbers[1::3] == pytest.approx(costs.mean(axis=1))
        assert numbers[2::3] == pytest.approx(costs.std(axis=1, ddof=1), abs=1e-9)
        printed = [float(text.split()[0].replace(",", "")) for text in texts[1:]]
        assert [type(text) is Bold for text in texts[1:]] == [m == min(printed) for m in printed]
        bound = case.baseline.points[0].bound
        own, *others = np.where(costs - bound <= 1e-5 * costs, bound, costs)
        tests = [stats.mannwhitneyu(other, own) for other in others]
        signs.append(["−+"[int(t.statistic < 12.5)] if t.pvalue < 0.05 else "=" for t in tests])
        assert [text[-1] for text in texts[2:]] == signs[-1]
    assert {"=", "−"} <= set(np.ravel(signs))
    counts = ["/".join(str(own.count(sign)) for sign in "+=−") for own in zip(*signs, strict=True)]
    assert grid.rows[-1] == ["+/=/−", "", *counts]


def test_an_algorithm_does_not_win_by_failing(study):
    case = study.cases[2]
    best, *others = sorted(case.series, key=lambda series: series.summary.mean)
    failing = replace(best, trials=(replace(best.trials[0], points=0), *best.trials[1:]))
    (table,) = paper_tables.means(replace(study, cases=(replace(case, series=(failing, *others)),)))
    _, first, second, *_ = next(table.grids("page")).rows[0]
    assert ("[4]" in first, type(first), type(second)) == (True, str, Bold)


@pytest.mark.parametrize("size", [4, 9, 60])
def test_signed_ranks_agree_with_scipy(size):
    first, second = np.random.default_rng(size).integers(0, 9, (2, size)).astype(float)
    (test,) = signed_ranks({"a": first, "b": second})
    differ = first != second
    assert test.p_value == pytest.approx(stats.wilcoxon(first[differ], second[differ]).pvalue)
    assert test.rank_sum_of_wins == stats.wilcoxon(second, first, alternative="less").statistic
    assert (test.wins, test.ties) == ((first < second).sum(), size - differ.sum())


def test_signed_ranks_of_ties_and_infeasible_runs():
    same, worse = signed_ranks({"a": [1, np.inf, 2], "b": [1, np.inf, 2], "c": [np.inf, np.inf, 1]})
    assert (same.ties, same.p_value) == (3, 1)
    assert (worse.ties, worse.rank_sum_of_wins, worse.rank_sum_of_losses) == (1, 2, 1)


def test_convergence_and_targets_follow_the_stored_runs(study):
    targets, last = 10 ** np.linspace(-1, -5, 21), []
    for case in study.cases:
        head, *rows = block(study, f"{case.title} convergence").data()
        series, bound = case.series[1], case.baseline.points[0].bound
        runs = histories(study, series)
        for row in (dict(zip(head, row, strict=True)) for row in rows if row[0] == series.label):
            costs = np.array([best_by(history, row["evaluations"]) for history in runs])
            assert row["median cost ($/h)"] == pytest.approx(np.median(costs), rel=1e-12)
            reached = np.mean((1 - bound / costs)[:, None] <= targets)
            assert row["targets reached"] == pytest.approx(reached)
        last.append(reached)
    head, *rows = block(study, "targets").data()
    assert 0 < rows[-1][head.index("pso")] == pytest.approx(np.mean(last))


def test_run_times(study):
    times = [[np.median([t.seconds for t in s.trials]) for s in c.series] for c in study.cases]
    assert [row[1:] for row in block(study, "run times").rows] == times


def test_figures_take_the_layout(study):
    figure = study.plot()
    assert figure.get_figwidth() == pytest.approx(252 / 72.27)
    assert figure.axes[0].get_title("left") == ""
    layout = study.layout.changed("10cm", True, "dejavu serif", 11)
    (axes,) = drawn(block(study, "eed10, cost objective", Chart).draw, layout).axes
    assert axes.figure.get_figwidth() == pytest.approx(10 / 2.54)
    assert (axes.get_title("left"), axes.get_ylabel()) == ("eed10, cost", "cost ($/h)")
    assert (axes.yaxis.label.get_fontname(), axes.yaxis.label.get_size()) == ("DejaVu Serif", 11)


def test_the_command_line_overrides_the_study_file(tmp_path, monkeypatch):
    monkeypatch.setattr("wattfront.reporting.render.files._draw", lambda *_: {"png": b""})
    bench = Bench(tmp_path)
    bench.edit("study.toml", '["cost", "front"]', '"cost"\nreport = { width = "column" }')
    assert command(bench, "--seeds", "2", "--font-size", "7")[0] == 0
    assert r"\fontsize{7}" in (bench.out / "tables/means.tex").read_text()
    assert cells(bench.out / "tables/means.csv")[1][-1] == "same"
    bench.edit("study.toml", '"column"', '"wide"')
    with pytest.raises(InputError, match=r"study.toml, report: the width must be column, page"):
        bench.run()


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"width": "3"}, "such as 8.4cm"),
        ({"width": "1cm"}, "from 2.5in"),
        ({"font": "DejaVu Sens"}, "DejaVu Sans"),
        ({"font_size": float("nan")}, "from 5 to 16"),
    ],
)
def test_a_bad_layout_is_refused(study, tmp_path, setting, words):
    with pytest.raises(InputError, match=words):
        write_report(study, tmp_path, **setting)
    assert not list(tmp_path.iterdir())


def has_ieeetran():
    if not all(map(shutil.which, ("pdflatex", "kpsewhich", "pdftotext"))):
        return False
    return not subprocess.run(["kpsewhich", "IEEEtran.cls"], capture_output=True).returncode


@pytest.mark.skipif(not has_ieeetran(), reason="needs pdflatex, the class IEEEtran and pdftotext")
def test_the_study_fits_a_two_column_ieee_article(study, tmp_path):
    assert [len(case.series) for case in study.cases] == [5] * 4
    blocks = [each for each in describe_study(study).blocks if "page" in each.media]
    hours = [Column("hour", str), *(Column(f"WM{n}", "{:,.4f}".format) for n in range(20))]
    blocks.append(Table("long", "Long and wide", hours, [[1, *[-1234.5] * 20]] * 70))
    parts = [latex_text(b, f"t{i}", study.layout) for i, b in enumerate(blocks) if type(b) is Table]
    # All figures have one size, so a chart of each kind is enough.
    charts = {each.draw.func: each for each in blocks if type(each) is Chart}
    for index, chart in enumerate(charts.values()):
        with laid_out(study.layout):
            pdf = render(drawn(chart.draw, study.layout), "pdf")
        (tmp_path / f"f{index}.pdf").write_bytes(pdf)
        parts.append(rf"\begin{{figure}}\includegraphics{{f{index}}}\caption{{A}}\end{{figure}}")
    (tmp_path / "all.tex").write_text(
        r"\documentclass[journal]{IEEEtran}\usepackage{booktabs,graphicx}\begin{document}"
        r"\renewcommand{\resizebox}[3]{#3}"  # The tables must fit without being scaled down.
        + "\nText.\n".join(parts)
        + r"\end{document}",
        encoding="utf-8",
    )
    for line in ("pdflatex -halt-on-error -interaction=batchmode all.tex", "pdftotext all.pdf"):
        subprocess.run(line.split(), cwd=tmp_path, check=True)
    log = (tmp_path / "all.log").read_text(encoding="latin-1")
    assert not re.findall("Overfull.*|Float too large.*", log)
    assert (tmp_path / "all.txt").read_text(encoding="utf-8").count("234.5000") == 20 * 70


def test_a_table_spans_both_columns_only_if_it_must(study):
    def begins(name, layout):
        return re.search(r"\\begin\{(table\*?)\}", latex_text(block(study, name), "t", layout))[1]

    assert begins("signed ranks", PRESETS["column"]) == begins("means", Layout()) == "table"
    assert begins("means", PRESETS["column"]) == "table*"
    row = ["eed40, cost ($/h)", *[Bold("122,004.13 ± 180.94 +")] * 5]
    wide = Table("means", "Means", [Column("case"), *[Column("DE", str)] * 5], [row])
    assert latex_text(wide, "t", PRESETS["column"]).count(r"\begin{tabular}") == 1
