"""Bad input and infeasible problems: the exit status, the message, and nothing left behind."""

from pathlib import Path

import pytest

from wattfront.cli import app, main

pytestmark = pytest.mark.usefixtures("units")


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("solve eed41", "did you mean 'eed4"),
        ("solve missing.csv", "no such file"),
        ("solve units.csv", "demand"),
        ("solve eed6 --objective costs", "did you mean 'cost'"),
        ("solve eed6 --set demand", "--set takes a name, '=' and a value"),
        ("solve eed10-wind --tolerance 0.3 --set tolerance=0.4", "given twice"),
        ("solve eed6 --tolerance 0.3", "no wind farm"),
        ("solve eed6 --ipopt ./nowhere", "no such executable"),
        ("solve eed6 --gaps 1", "--gaps"),
        ("verify eed6 --gap nan", "gap"),
        ("verify eed6 --points 0", "points"),
        ("verify eed6 --time-limit 0", "time limit"),
        ("verify eed6 -a nsga2 -a nsga3", "did you mean 'nsga2'"),
        ("verify eed6 -a nsga2 -a de -p nothing=1", "unknown parameter 'nothing'"),
        ("verify eed6 -a nsga2 -p de.weight=1", "de.weight"),
        ("run eed6 --evaluations 1.5", "whole number"),
        ("run eed6 -a nsga2 -a de", "run takes one algorithm"),
        ("sweep eed6 demand 5:1:1", "from START to STOP"),
        ("sweep eed6 demand 1:5:0", "STEP other than 0"),
        ("sweep eed6 demand 1:1e9:1", "from 1 to 1000 values"),
        ("sweep eed6 demand 900 lots", "lots"),
        ("sweep eed6 demand 900 --demand 800", "is swept"),
        ("sweep eed6 demnd 900", "did you mean 'demand'"),
        ("list eed4O", "did you mean"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, line, complaint):
    done = cli(line, "--json")
    assert done.status == done.json["exit_status"] == 2
    assert complaint in done.err
    assert line.startswith("solve") or " ...\n" not in done.err


@pytest.mark.parametrize("command", ["solve", "front", "run", "verify"])
def test_infeasible_exits_with_1_and_gives_the_range(cli, command):
    done = cli(f"{command} units.csv --demand 250 --json")
    assert done.status == 1
    assert done.json["status"] == "infeasible"
    assert "0 to 200 MW" in done.json["message"]
    assert "0 to 200 MW" in cli(f"{command} units.csv --demand 250").err


def test_an_impossible_cap_and_a_hopeless_sweep_exit_with_1(cli):
    assert cli("solve units.csv --demand 100 --max-emission 70").status == 1
    assert cli("sweep units.csv demand 250 300 --out out").status == 1


@pytest.mark.parametrize("command", ["solve eed6", "front eed6", "run eed6", "verify eed6"])
@pytest.mark.parametrize("out", ["units.csv", "units.csv/below"])
def test_an_unwritable_out_is_found_first(cli, command, out):
    done = cli(f"{command} --out {out}")
    assert (done.status, done.out) == (2, "")
    assert done.err == f"error: --out {Path(out)}: units.csv is not a folder\n"


def test_a_refused_command_makes_no_folder(cli):
    assert cli("solve nothing --out a/b").status == 2
    assert not Path("a").exists()


def test_the_result_is_printed_even_if_a_file_cannot_be_written(cli):
    Path("out/solution.json").mkdir(parents=True)
    done = cli("solve units.csv --demand 100 --out out --json")
    assert (done.status, done.json["status"]) == (2, "optimal")
    assert "cannot write" in done.err


def test_a_bug_is_not_mistaken_for_infeasibility(monkeypatch, capsys):
    monkeypatch.setitem(app.COMMANDS, "doctor", lambda terminal: 1 / 0)
    monkeypatch.delenv("WATTFRONT_TRACEBACK", raising=False)
    assert main(["doctor"]) == 70
    assert capsys.readouterr().err.startswith("internal error: ZeroDivisionError")


@pytest.mark.parametrize("command", ["solve", "front", "audit --cost 1900"])
def test_a_model_that_cannot_be_built_in_the_time_limit_is_refused(
    cli, units, monkeypatch, command
):
    monkeypatch.setattr("wattfront.models.size._SECONDS_PER_TERM", 100.0)
    outcome = cli(f"{command} units.csv --demand 100")
    assert outcome.status == 2
    assert "raise the time limit" in outcome.err
