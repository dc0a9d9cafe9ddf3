"""The page, tables and figures of `study` and `verify`, with names that look like markup."""

import base64
import csv
import io
import json
import re
import shutil
import subprocess
from contextlib import redirect_stdout
from html.parser import HTMLParser

import pytest

from tests.studies.bench import Bench, in_this_process
from wattfront import InputError, load, verify, write_report
from wattfront.cli import main
from wattfront.reporting.describe import columns, study_tables
from wattfront.reporting.describe.verification import describe_verification
from wattfront.reporting.document import Column, Document, Table
from wattfront.reporting.quantities import quantities_of
from wattfront.reporting.render.files import write_page
from wattfront.reporting.render.latex import escape, latex_text

NAMES = ["<b>x</b>", "=1+1", "a_b%"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.addresses = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [(key, value) for key, value in attributes if key in ("href", "src")]

    def handle_data(self, text):
        if text.strip():
            self.texts.append((self.lasttag, text))

    def within(self, tag):
        return [text for own, text in self.texts if own == tag]


def cells(path):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def command(bench, *more):
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as out:
        in_this_process(patch)
        status = main(["study", str(bench.file), "--out", str(bench.out), "--workers", "1", *more])
    return status, out.getvalue()


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """A study whose name, scenario, units and algorithms have the three names; one run fails."""
    bench = Bench(tmp_path_factory.mktemp("named"))
    bench.edit("units.csv", "\nA,", f"\nC,0,9,0,90,1,0,0,1\n{NAMES[0]},")
    bench.edit("units.csv", "\nB,", f"\n{NAMES[1]},")
    bench.edit("units.csv", "\nC,", f"\n{NAMES[2]},")
    bench.edit("study.toml", 'objective = ["cost", "front"]', f'name = "{NAMES[0]}"')
    bench.edit("study.toml", "100 }", f'100, label = "{NAMES[1]}" }}')
    bench.edit("study.toml", "20 }", f'20, label = "{NAMES[0]}" }}')
    third = f'{{ name = "random", label = "{NAMES[2]}" }}'
    bench.edit("study.toml", '"mine" }', f'"{NAMES[1]}" }}, {third}')
    (bench.folder / "fault-2").write_text("raise ValueError('<script>')")
    status, bench.printed = command(bench, "--seeds", "3")
    assert status == 0
    return bench


def test_the_page_opens_with_the_verdict_and_needs_no_other_file(named):
    page = Page(named.out / "report.html")
    assert page.within("h2")[0].endswith("of the best known hypervolume. 1 run failed.")
    images = [value for key, value in page.addresses if key == "src"]
    drawn = [path.read_bytes() for path in named.out.glob("figures/*.png")]
    assert len(drawn) == 5
    prefix = "data:image/png;base64,"
    assert sorted(base64.b64decode(each.removeprefix(prefix)) for each in images) == sorted(drawn)
    links = {value for key, value in page.addresses if key == "href" and value[0] != "#"}
    files = [*named.out.glob("figures/*"), *named.out.glob("tables/*")]
    assert links == {path.relative_to(named.out).as_posix() for path in files}
    assert all(path.read_bytes()[:4] == b"%PDF" for path in files if path.suffix == ".pdf")


def test_names_stay_text_on_the_page_and_in_the_terminal(named):
    page = Page(named.out / "report.html")
    assert not page.tags & {"b", "script", "link"}
    assert page.within("h1") == [NAMES[0]]
    assert {*NAMES, *(f"{name} (MW)" for name in NAMES)} <= set(page.within("td"))
    assert any("<script>" in text for text in page.within("td"))
    assert all(f"\n{name} " in named.printed for name in NAMES)


def test_names_stay_text_in_spreadsheets(named):
    every = [cell for path in named.out.glob("tables/*.csv") for row in cells(path) for cell in row]
    assert {"<b>x</b>", "'=1+1", "a_b%", "'=1+1 (MW)"} <= set(every)
    assert [cell for cell in every if re.match(r"\s*([=+@]|-\D)", cell)] == []


def test_names_stay_text_in_latex(named):
    text = "".join(path.read_text() for path in named.out.glob("tables/*.tex"))
    assert r"\textless{}b\textgreater{}x\textless{}/b\textgreater{} &" in text
    assert r"a\_b\% &" in text
    assert not re.search(r"[<>]|(?<!\\)_|[^\\\n]%", text)


def test_tables_hold_the_results_in_full_precision(named):
    (case,) = json.loads((named.out / "results.json").read_text())["cases"]
    head, *rows = cells(next(named.out.glob("tables/*statistics.csv")))
    medians = [float(row[head.index("median")]) for row in rows]
    assert medians == [each["summary"]["median"] for each in case["algorithms"]]
    assert [row[head.index("runs")] for row in rows] == ["3", "2", "3"]


@pytest.mark.skipif(not all(map(shutil.which, ("pdflatex", "pdftotext"))), reason="needs LaTeX")
def test_latex_prints_the_names_and_fits_the_page(named, tmp_path):
    odd = [r"\input{x}", "[1]", "$&#{}", "β ≤ é"]
    long = Table("long", "Long.", [Column("name")], [[name] for name in odd * 20])
    tables = [path.read_text() for path in named.out.glob("tables/*.tex")]
    hours = [
        Column("hour", str),
        *(Column(f"WM{n}", "{:,.4f}".format, unit="MW") for n in range(40)),
    ]
    wide = [Table("wide", "Wide", hours, [[1, *[-1234.5] * 40]] * rows) for rows in (2, 24, 50)]
    tables += [latex_text(table, f"t{index}") for index, table in enumerate([long, *wide])]
    (tmp_path / "all.tex").write_text(
        r"\documentclass[12pt]{article}\usepackage{booktabs,longtable}\begin{document}"
        + "\\clearpage\n".join(tables)
        + r"\end{document}",
        encoding="utf-8",
    )
    for line in ("pdflatex -halt-on-error -interaction=batchmode all.tex", "pdftotext all.pdf"):
        subprocess.run(line.split(), cwd=tmp_path, check=True)
    printed = (tmp_path / "all.txt").read_text(encoding="utf-8")
    # LaTeX's default font draws an underscore as a rule, which is no text.
    assert all(name in printed for name in ("<b>x</b>", "=1+1", "b%", r"\input{x}", "[1]"))
    assert printed.count("234.5000") == 40 * (2 + 24 + 50)
    log = (tmp_path / "all.log").read_text(encoding="latin-1")
    assert not re.findall("Overfull .hbox.*|Float too large.*", log)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a--b", "a-{}-b"),
        ("x^2~y", r"x\textasciicircum{}2\textasciitilde{}y"),
        ("a\nb", r"a\textbackslash{}nb"),
    ],
)
def test_escape(text, latex):
    assert escape(text) == latex


def test_a_new_report_removes_the_old_ones_files_and_no_others(tmp_path):
    def report(*names):
        tables = [Table(name, "", [Column("a")], [["b"]]) for name in names]
        write_page(Document("Study", "t", "v", tables), tmp_path)
        return {path.name for path in tmp_path.glob("tables/*.csv")}

    assert report("../old", "a b", "A/B") == {"old.csv", "a-b.csv", "a-b-2.csv"}
    (tmp_path / "tables/users.csv").touch()
    assert report("new") == {"new.csv", "users.csv"}


def test_a_share_that_is_reached_is_never_rounded_up():
    assert list(map(columns.attained, (0.99999, 0.57, 1))) == ["99.99%", "57.00%", "100.00%"]


def test_a_verification_claims_no_more_than_is_proven(named):
    scenario = load(named.folder / "units.csv", demand=100)
    result = verify(scenario, ["nsga2", "random"], points=4, evaluations=200, workers=1)
    document = describe_verification(result)
    best = max(result.runs, key=lambda run: run.hypervolume_ratio)
    assert document.verdict.startswith(f"{best.label} does best")
    claimed = float(re.search(r"provably at least ([\d.]+)%", document.verdict)[1]) / 100
    assert claimed <= best.score.envelope_ratio < claimed + 1e-4
    titles = [section.title for section in document.sections]
    assert titles == ["Fronts", "Convergence", "Dispatches", "Method"]


def test_tables_say_what_a_failure_leaves_out_and_not_where_files_are(named):
    tables = {path.stem: path.read_text(encoding="utf-8") for path in named.out.glob("*/*.tex")}
    assert "over the 2 seeds on which every algorithm finished" in " ".join(tables.values())
    assert r"\raggedright mine.py, line 15" in tables["failures"]


def test_a_case_in_one_objective_knows_the_unit_of_the_other(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    bench.edit("study.toml", '["cost", "front"]', '"cost"')
    in_this_process(monkeypatch)
    point = bench.run(seeds=1).cases[0].series[0].sample.point
    assert {each.table: each.unit for each in quantities_of(point)}["emission"] == "ton/h"


@pytest.mark.parametrize(
    ("chance", "shown"), [(0.7099, "0.709"), (0.71, "0.710"), (0.2901, "0.291")]
)
def test_an_effect_is_never_rounded_into_the_next_size(chance, shown):
    assert study_tables._effect(chance) == shown


def test_an_infeasible_study_says_so(tmp_path):
    bench = Bench(tmp_path)
    bench.edit("study.toml", "demand = 100", "demand = 300")
    status, printed = command(bench, "--seeds", "1", "--json")
    assert status == 1
    assert json.loads(printed) == json.loads((bench.out / "results.json").read_text())
    assert "no dispatch is feasible" in Page(bench.out / "report.html").within("h2")[0]


def test_only_results_have_a_report(tmp_path):
    with pytest.raises(InputError, match="not of a str"):
        write_report("eed6", tmp_path)
