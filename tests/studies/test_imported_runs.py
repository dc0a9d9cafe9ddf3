"""Runs that were made elsewhere. With the bench's units, cost = 10 A + 0.1 A² + 20 B + 0.1 B²."""

import json
import warnings

import numpy as np
import pytest
from scipy.io import savemat

import wattfront
from wattfront.auditing.batch_check import check_batch, figures_of
from wattfront.auditing.claims import Key, read_claims
from wattfront.auditing.dispatch_check import check_dispatch
from wattfront.auditing.quantities import Quantities
from wattfront.baselines.clock import Clock
from wattfront.compiler import Problem
from wattfront.errors import InputError
from wattfront.exchange.headings import headings
from wattfront.reporting.describe.study import describe_study
from wattfront.reporting.document import Chart, Table
from wattfront.studies.importing import files
from wattfront.studies.importing.columns import interpret
from wattfront.studies.planning import plan
from wattfront.tables.writing import workbook_bytes

pytestmark = [
    pytest.mark.usefixtures("inline"),
    pytest.mark.filterwarnings("ignore::wattfront.errors.WattfrontWarning"),
]

STUDY = """\
objective = {objective}
baseline = {{ points = 4 }}
scenarios = [{{ name = "units.csv", demand = 100 }}]
algorithms = [{{ label = "theirs", runs = "{name}" }}]
"""


def prepare(bench, text=None, name="runs.csv", objective='"cost"'):
    if text is not None:
        (bench.folder / name).write_text(text)
    bench.file.write_text(STUDY.format(name=name, objective=objective))
    return bench


def bests(result, case=0):
    return [trial.best[0] for trial in result.cases[case].series[0].trials]


def test_own_runs_exported_and_imported_give_identical_statistics(bench, monkeypatch):
    monkeypatch.setattr("wattfront.reporting.report.write_report", lambda *_, **__: None)
    own = bench.run(report=True)
    runs = '"out/exported/{0}/{{scenario}}-{{objective}}.csv"'
    entries = (f'{{ label = "{n}", runs = {runs.format(n)} }}' for n in ("nsga2", "mine"))
    head = bench.file.read_text().partition("algorithms")[0]
    bench.file.write_text(f"{head}algorithms = [{', '.join(entries)}]")
    again = bench.run()

    def statistics(study):
        data = study.to_dict()
        for series in (series for case in data["cases"] for series in case["algorithms"]):
            del series["settings"], series["budget_confirmed"]
            for run in series["runs"]:
                del run["file"]
        return data

    assert again.finished == bench.runs
    assert statistics(again) == statistics(own)
    for first, second in zip(own.cases, again.cases, strict=True):
        for a, b in zip(first.series, second.series, strict=True):
            assert (a.convergence, a.sample) == (b.convergence, b.sample)
            assert [t.seconds for t in a.trials] == [t.seconds for t in b.trials]
            assert (a.budget_confirmed, b.budget_confirmed) == (True, False)


def test_each_point_is_evaluated_again(bench):
    text = (
        "run,A,B,cost\n1,50,50,2000\n2,60,40,1900\n3,70.00,29.00,1854\n4,74.99,24.99,1874.5\n5,,,\n"
    )
    result = prepare(bench, text).run()
    assert bests(result) == pytest.approx([2000, 1920, np.inf, 1875, np.inf], rel=1e-8)
    series = result.cases[0].series[0]
    assert (series.feasible, series.hits, result.defective) == (3, (1,), False)
    assert min(t.best_gaps[0] for t in series.trials if t.points) >= 0
    assert series.sample.point.objectives["cost"] == series.summary.best
    assert any("only by rounding" in text and "row 5" in text for text in result.warnings)
    assert any("infeasible" in text and "row 4" in text for text in result.warnings)


def test_a_wrong_stated_cost_is_reported_and_a_changed_file_is_read_again(bench):
    result = prepare(bench, "run,A,B,cost ($/h)\n1,60.000,40.000,1900.00\n").run()
    told = "runs.csv, row 2 states cost 1,900, but its dispatch gives 1,920"
    assert result.cases[0].series[0].trials[0].misreported == told
    assert any(told in text for text in result.warnings)
    result = prepare(bench, "run,A,B,cost (k$/h)\n1,50.000,50.000,2.000\n").run()
    assert (bests(result), result.warnings) == ([2000], ())


def test_a_history_is_drawn_but_not_beyond_the_dispatch(bench):
    text = "run,evaluations,cost,A,B\n1,10,Inf,,\n1,20,2500.0,,\n1,50,1900.0,,\n"
    text += "1,60,,50.00,50.00\n1,100,,60.00,40.00\n"
    result = prepare(bench, text).run()
    curve = result.cases[0].series[0].convergence
    at = dict(zip(curve.evaluations, curve.median, strict=True))
    expected = [np.inf, 625 / 2500, 625 / 2500, 125 / 2000, 45 / 1920]
    assert [at[n] for n in (15, 25, 54, 62, 100)] == pytest.approx(expected, rel=1e-4)
    assert any("history" in text and "row 4" in text for text in result.warnings)


def test_a_penalised_value_is_left_out_of_a_history(bench):
    # With both units at their limits, the cost is 5,000.
    text = "run,evaluations,cost,A,B\n1,10,5001.0,,\n1,20,4999.0,,\n1,100,,60.00,40.00\n"
    result = prepare(bench, text).run()
    assert set(result.cases[0].series[0].convergence.values[1]) == {np.inf, 4999, 1920}
    assert any("includes a penalty" in text and "row 2" in text for text in result.warnings)


def test_a_workbook_and_a_mat_file_give_what_a_csv_file_does(bench):
    points, history = (
        [[50, 50], [60.5, 39.5]],
        {"run": [1, 2], "evaluations": [5, 5], "cost": [2100, 2200]},
    )
    savemat(bench.folder / "runs.mat", {"run": [1, 2], "X": points, "history": history})
    sheets = {
        "best": [["run", "P1", "P2"], [1, *points[0]], [2, *points[1]]],
        "history": [list(history), *zip(*history.values(), strict=True)],
    }
    (bench.folder / "runs.xlsx").write_bytes(workbook_bytes(sheets))
    text = "run;evaluations;cost;A;B\n1;5;2100;;\n2;5;2200;;\n1;;;50;50\n2;;;60,5;39,5\n"
    (bench.folder / "runs.csv").write_text(text)
    curves = set()
    for name in ("runs.csv", "runs.mat", "runs.xlsx"):
        result = prepare(bench, name=name).run(evaluations=100)
        assert bests(result) == pytest.approx([2000, 1917.05])
        curves.add(result.cases[0].series[0].convergence.median)
    assert len(curves) == 1


def test_columns_say_to_which_case_a_row_belongs(bench):
    text = "objective,run,A,B\ncost,1,50,50\nemission,1,30,70\nprofit,1,20,80\n"
    result = prepare(bench, text, objective='["cost", "emission"]').run()
    assert bests(result) + bests(result, 1) == pytest.approx([2000, 76])
    assert "the first is row 4, objective 'profit'" in result.warnings[0]
    with pytest.raises(InputError, match="would count for units, emission and for another case"):
        prepare(bench, "run,A,B\n1,50,50\n", objective='["cost", "emission"]').run()


def test_an_unconfirmed_budget_is_marked_in_tables_and_figures(bench):
    prepare(bench, "run,evaluations,A,B\n1,900,50,50\n2,90,60,40\n")
    bench.edit(
        "study.toml",
        "algorithms = [",
        'seeds = 2\nevaluations = 100\nalgorithms = ["mine.py:probe", ',
    )
    result = bench.run()
    assert any("more evaluations than the budget of 100" in text for text in result.warnings)
    assert (
        json.loads((bench.out / "results.json").read_text())["cases"][0]["algorithms"][1]["label"]
        == "theirs"
    )
    blocks = describe_study(result).blocks
    naming = [b for b in blocks if isinstance(b, Table) and "theirs" in str(b.data())]
    assert len(naming) > 3
    for table in naming:
        assert "theirs" not in str(table.data()).replace("theirs†", "")
        assert "not confirmed" in table.note
    assert all("not confirmed" in b.caption for b in blocks if isinstance(b, Chart))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,B\n50,50\n", "runs.csv: there is no column 'run'"),
        ("run,A,B,P3\n1,50,50,0\n", "runs.csv, column 'P3': this is no variable or total"),
        ("run,A\n1,50\n", "runs.csv: no column gives the output of B"),
        ("run,A,B\n1,50,50\n\n2,50,x\n", "runs.csv, row 4, column 'B': 'x' is not a number"),
        ("run,A,B\n1,50,50\n2,,50\n", "row 3, column 'A': this value of the dispatch is blank"),
        ("run,A,B\n1,50,inf\n", "row 2, column 'B': this value of the dispatch is not finite"),
        ("run,A,B\n1.5,50,50\n", "row 2, column 'run': this must be a whole number"),
        ("run,A,B,P1\n1,50,50,50\n", "column 'P1': A is given twice"),
        ("run,A,B,cost (ton)\n1,50,50,2\n", r"column 'cost \(ton\)': ton cannot be converted"),
        ("run,cost\n1,2000\n", "row 2: this row has no dispatch"),
        ("run,evaluations,cost\n1,5,2000\n", "row 2: run 1 has no dispatch in any row"),
        ("run,A,B\n", "there is no row of runs"),
        ("", "the file is empty"),
    ],
)
def test_a_faulty_file_gets_a_message_with_its_place(bench, text, message):
    with pytest.raises(InputError, match=message):
        plan(prepare(bench, text).file)


def test_a_long_file_keeps_the_numbers_of_its_rows(bench, monkeypatch):
    monkeypatch.setattr(files, "_CELLS", 9)
    with pytest.raises(InputError, match="row 12, column 'A'"):
        plan(prepare(bench, "run,A,B\n" + "1,50,50\n" * 10 + "1,five,50\n").file)


def test_the_check_of_a_batch_agrees_with_the_audit():
    problem, rng = Problem.of("eed10"), np.random.default_rng(0)
    quantities, optimum = Quantities(problem), wattfront.solve(problem, gap=0.5)
    keys, rows = [*quantities.columns, Key("cost")], []
    for decimals in rng.integers(0, 5, 40):
        noise = rng.normal(0, 10.0**-decimals, 11) * rng.choice([0.3, 3]) * [*[1] * 10, 400]
        numbers = np.r_[optimum.vector, optimum.cost] + noise * (rng.random(11) < [*[0.3] * 10, 1])
        rows.append([f"{each:.{decimals}f}".removesuffix(".000") for each in numbers])
    values, decimals = np.array([[files._number(c, "point") for c in row] for row in rows]).T
    figures = figures_of(keys, values.T, decimals.T, np.ones(11), ["cost"])
    found, outcomes = check_batch(quantities, keys, figures, ""), set()
    for index, row in enumerate(rows):
        dispatch = {key.name: cell for key, cell in zip(keys[:-1], row, strict=False)}
        with warnings.catch_warnings(action="ignore"):
            (claim,) = read_claims({"cost": row[-1], "dispatch": dispatch}, quantities.vocabulary)
        assert np.allclose([claim.figures[k] for k in keys], np.array(figures)[:, index].T, 1e-14)
        own = check_dispatch(quantities, claim, Clock())
        outcomes.add(outcome := (own.feasible, bool(own.mismatches)))
        assert (found.feasible[index], index in found.misreported) == outcome
    assert len(outcomes) == 4


@pytest.mark.parametrize("name", ["hydro24"])
def test_every_variable_has_a_heading_that_reads_back(tmp_path, name):
    quantities = Quantities(Problem.of(name))
    columns = np.arange(quantities.problem.structure.n)
    names = headings(quantities.problem, columns)
    (tmp_path / "r.csv").write_text(
        ",".join(["run", *(f'"{own}"' for own in names)]) + "\n1" + ",1" * len(names)
    )
    keys = interpret(*files.read_tables(tmp_path / "r.csv"), quantities).keys
    assert [quantities.columns[key] for key in keys] == columns.tolist()


def test_a_schedule_may_have_a_row_for_each_hour(bench):
    prepare(bench, "run,hour,A,B,cost\n1,1,50,50,3200\n1,2,20,50,3200\n2,1,60,40,\n2,2,60,10,\n")
    bench.edit("study.toml", "demand = 100", "demand = [100, 70]")
    bench.edit("units.csv", "A,0,100", "A,0,80")
    bench.edit("units.csv", "B,0,100", "B,0,80")
    result = bench.run()
    assert bests(result) == pytest.approx([3490, 3090])
    assert "states cost 3,200" in result.cases[0].series[0].trials[0].misreported


def test_the_usual_shapes_of_matlab_results_are_read(bench):
    points, curves = [[50, 50], [60.5, 39.5]], [[2300, 2100, 2050], [2400, 2200, 2150]]
    (bench.folder / "runs.csv").write_text(
        "Run No.,Function evaluations,cost,A,B,CPU time (s)\n1,,,50,50,3\n2,,,60.5,39.5,4\n"
        + "".join(f"{r + 1},{10 * k + 10},{curves[r][k]},,,\n" for r in (0, 1) for k in (0, 1, 2))
    )
    records = np.array(
        [(run, np.array(x), run + 2) for run, x in enumerate(points, 1)],
        [("run", object), ("x", object), ("seconds", object)],
    )
    history = {"run": [1, 2], "evaluations": [10, 20, 30], "cost": curves}
    savemat(bench.folder / "runs.mat", {"results": records, "history": history})
    medians = set()
    for name in ("runs.csv", "runs.mat"):
        result = prepare(bench, name=name).run(evaluations=100)
        series = result.cases[0].series[0]
        assert bests(result) == pytest.approx([2000, 1917.05])
        assert [trial.seconds for trial in series.trials] == [3, 4]
        assert {2350, 2150} <= set(series.convergence.values[1])
        medians.add(series.convergence.median)
    assert len(medians) == 1


def test_sheets_of_other_algorithms_and_systems_are_never_pooled(bench):
    def write(**sheets):
        tables = {name: [["run", "P1", "P2"], [1, a, 100 - a]] for name, a in sheets.items()}
        (bench.folder / "runs.xlsx").write_bytes(workbook_bytes(tables))

    prepare(bench, name="runs.xlsx")
    write(theirs=50.5, PSO=75.5)
    with pytest.raises(InputError, match=r"'PSO', row 2: run 1 already has .*'theirs', row 2"):
        plan(bench.file)
    write(best=50.5, last=50.5, eed10_wind=75.5)
    assert "'eed10_wind': no case of the study takes" in plan(bench.file).remarks[0]
    write(Theirs=50.5, PSO=75.5)
    bench.edit("study.toml", '.xlsx" }', '.xlsx" }, { label = "PSO", runs = "runs.xlsx" }')
    found = [series.trials[0].best[0] for series in bench.run().cases[0].series]
    assert found == pytest.approx([1995.05, 1875.05])


def test_a_benchmark_writes_a_history_that_a_study_draws(bench):
    f = wattfront.benchmark(wattfront.load(bench.folder / "units.csv", demand=100), repair=False)
    f.batch([[1, 1], [50, 50], [40, 60], [60, 40], [10, 90]])
    f.write_runs(bench.folder / "runs.csv")
    curve = prepare(bench).run().cases[0].series[0].convergence
    drawn = dict(zip(curve.evaluations, curve.values[1], strict=True))
    assert [drawn[count] for count in (2, 3, 4, 5)] == pytest.approx([2000, 2000, 1920, 1920])


@pytest.mark.parametrize("setting", ["population = 10", "static_penalty = 100"])
def test_a_setting_of_our_algorithms_is_refused_for_imported_runs(bench, setting):
    head = bench.file.read_text().partition("algorithms")[0]
    bench.file.write_text(f'{head}algorithms = [{{ label = "x", runs = "x.csv", {setting} }}]')
    with pytest.raises(InputError, match=f"{setting.split()[0]} cannot be given for runs"):
        bench.run()
