"""A study's headline and figures leave out nothing that would change the reader's mind."""

from dataclasses import replace

import pytest
from matplotlib.colors import to_rgba

from wattfront import WattfrontWarning
from wattfront.reporting.describe.study import describe_study
from wattfront.reporting.describe.study_tables import verdict
from wattfront.reporting.render.files import charts_of
from wattfront.validation.statistics import friedman

pytestmark = pytest.mark.usefixtures("inline")

# The least cost is at A = 75, so the first of these is the worst.
FIXED = "\n\ndef fixed(search, a: float = 0):\n    search.evaluate([[a, 100 - a]])\n"
OUTPUTS = {"worst": 10, "b": 70, "c": 60, "d": 50, "e": 40}


@pytest.fixture
def result(bench):
    bench.edit("mine.py", "uniform(batch))\n", f"uniform(batch))\n{FIXED}")
    algorithms = ", ".join(
        f'{{ name = "mine.py:fixed", label = "{label}", parameters = {{ a = {a} }} }}'
        for label, a in OUTPUTS.items()
    )
    text = bench.file.read_text().partition("algorithms")[0].replace(', "front"', "")
    bench.file.write_text(f"{text}algorithms = [{algorithms}]\n")
    return bench.run(seeds=2)


def test_the_figure_of_dispatches_names_what_it_leaves_out_and_keeps_the_colours(result):
    convergence, _, _, chart = charts_of(describe_study(result))[:4]
    (axes,) = chart.draw().axes
    assert "also have worst, seed 1" in chart.caption
    assert "worst, seed 1" in " ".join(axes.get_xlabel().split())
    lines = {line.get_label(): line.get_color() for line in convergence.draw().axes[0].lines}
    bars = {each.get_label().partition(",")[0]: each[0] for each in axes.containers}
    assert list(bars) == ["b", "c", "d", "e", "baseline"]
    assert all(bars[name].get_facecolor() == to_rgba(lines[name]) for name in "bcde")


def test_the_headline_tells_the_losses_of_a_winner(result):
    (case,) = result.cases
    lost = replace(case, leaders=("b", "c"))
    ranks = {label: [-a if label != "worst" else -99] * 2 for label, a in OUTPUTS.items()}
    won = replace(case, leaders=("worst",), ranking=friedman(ranks))
    medians = {label: [ranks[label][0], -a, -a, -a] for label, a in OUTPUTS.items()}
    rankings = {tuple("1234"): friedman(medians)}
    assert verdict(replace(result, cases=(won, lost, lost, lost), rankings=rankings))[1].startswith(
        "b has the best mean rank over 4 cases. worst is significantly better than every other "
        "algorithm in 1 of 4 cases, but ranks last in 3."
    )


def test_results_that_no_study_wrote_are_kept(bench):
    bench.out.mkdir()
    (bench.out / "results.json").write_text(mine := '{"my": "results"}')
    with pytest.warns(WattfrontWarning, match="it is kept as results.json"):
        bench.run(seeds=1)
    bench.run(seeds=1)
    assert [path.read_text() for path in bench.out.glob("results.json.*")] == [mine]
