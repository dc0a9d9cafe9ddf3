from pathlib import Path

import pytest
from pytest import approx

pytestmark = pytest.mark.usefixtures("units")
OWN = "units.csv --demand 100"
LIMIT = """
from pyomo.environ import Constraint
def extend(model):
    print("extending")
    model.limit = Constraint(expr=model.power["A", 1] <= 60)
"""


def test_baseline_and_run_both_keep_the_new_constraint(cli):
    Path("limit.py").write_text(LIMIT)
    done = cli(f"verify {OWN} --extend limit.py --points 3 --evaluations 400 --json")
    assert done.json["baseline"]["points"][0]["cost"] == approx(1920)
    assert max(point["dispatch"]["A"] for point in done.json["runs"][0]["points"]) <= 60 + 1e-6
    assert "extending" in done.err


def test_files_apply_in_order_to_each_value_of_a_sweep(cli):
    Path("sub").mkdir()
    Path("sub/the_fee.py").write_text("FEE = 100")
    Path("sub/add.py").write_text(
        "def extend(model):\n    from the_fee import FEE\n    model.cost.expr += FEE"
    )
    Path("double.py").write_text(
        "def extend(model):\n    new = model.clone()\n    new.cost.expr *= 2\n    return new"
    )
    line = "sweep units.csv demand 60 100 --objective cost --extend sub/add.py --extend double.py"
    cases = cli(line, "--json").json["cases"]
    assert [case["points"][0]["cost"] for case in cases] == approx([2 * 1055, 2 * 1975])


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("def extend(model):\n    x = 1\n    model.power['C', 1]", "x.py, line 3: KeyError: Index"),
        ("\ndef extend(model)\n    pass", "x.py, line 2: SyntaxError"),
        ("import nothing_of_that_name", "x.py, line 1: ModuleNotFoundError"),
        ("raise SystemExit(0)", "x.py, line 1: SystemExit"),
        ("def extend(): pass", "x.py: TypeError"),
        ("def extend(model): return 1", "x.py: extend(model) must return nothing or a model"),
        ("def extent(model): pass", "x.py: defines no function extend(model)"),
        (
            "def extend(model):\n    @model.Constraint()\n    def rule(m):\n        return m.no",
            "x.py, line 4: AttributeError",
        ),
    ],
)
def test_an_error_names_the_file_and_line(cli, source, complaint):
    Path("x.py").write_text(source)
    done = cli(f"solve {OWN} --extend x.py")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith(f"error: {complaint}")


def test_a_missing_file(cli):
    assert "x.py: no such file" in cli(f"solve {OWN} --extend x.py").err


def test_pyomos_warnings_go_to_standard_error(cli):
    Path("limit.py").write_text(LIMIT)
    done = cli(f"solve {OWN} --extend limit.py --extend limit.py")
    assert "warning: Implicitly replacing" in done.err
    assert "replacing" not in done.out


def test_ctrl_c_between_the_values_of_a_sweep_keeps_those_that_are_done(cli):
    Path("x.py").write_text(
        "seen = []\n"
        "def extend(model):\n"
        "    if seen:\n"
        "        raise KeyboardInterrupt\n"
        "    seen.append(model)\n"
    )
    done = cli("sweep units.csv demand 60 80 100 --objective cost --extend x.py --json")
    assert (done.status, done.json["interrupted"]) == (0, True)
    assert [case["points"][0]["cost"] for case in done.json["cases"]] == approx([955])
    assert "2 of 3 values not begun" in done.err


def test_without_a_bound_nothing_is_said_to_be_proven(cli):
    Path("x.py").write_text(
        "from pyomo.environ import tan\n"
        "def extend(model):\n"
        "    model.cost.expr += tan(model.power['A', 1] * model.power['B', 1] / 4000)\n"
    )
    out = cli(f"verify {OWN} --extend x.py --points 2 --evaluations 200").out
    assert "local: no bound is known" in out
    assert "No bound is proven" in out
    assert "%" not in out
