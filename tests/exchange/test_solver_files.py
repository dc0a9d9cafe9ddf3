import re

import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

import wattfront
from tests.power_flows import local_optimum, ring
from wattfront import InputError
from wattfront.cli import main


@pytest.mark.parametrize("objective", [None, "emission"])
def test_scip_solves_the_nl_file_to_our_optimum(tmp_path, objective):
    path, *_ = wattfront.export("eed10", tmp_path / "eed10.nl", objective=objective)
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.setParam("limits/gap", 1e-6)
    solver.optimize()
    ours = wattfront.solve("eed10", objective)
    assert solver.getStatus() in ("optimal", "gaplimit")
    assert solver.getObjVal() == pytest.approx(ours.objectives[ours.objective], rel=2e-6)
    outputs = {each.name: solver.getVal(each) for each in solver.getVars()}
    assert outputs["power[G5,1]"] == pytest.approx(ours.dispatch["G5"], abs=1)


def test_the_command_writes_gams_with_an_objective_a_cap_and_an_extension(tmp_path):
    extension, path = tmp_path / "more.py", tmp_path / "a.gms"
    extension.write_text(
        "from pyomo.environ import Constraint\n"
        "def extend(m): m.contract = Constraint(expr=m.power['G5', 1] >= 123)"
    )
    line = ["export", "eed10", str(path), "--objective", "emission", "--extend", str(extension)]
    assert main([*line, "--cap", "cost=112000"]) == 0
    text = path.read_text()
    assert re.search(r"_emission\.\. GAMS_OBJECTIVE =e= .*exp\(", text)
    assert re.search(r"_objective_cap_cost_hi\.\. .*sin\(.* =l= 112000 ;", text)
    assert re.search(r"_contract_lo\.\. (123 =l= x\d+_power_G5_1|x\d+_power_G5_1 =g= 123) ;", text)
    assert main(line) == 2
    assert path.read_text() == text
    assert main([*line, "--force"]) == 0
    assert "112000" not in path.read_text()


@pytest.mark.parametrize("suffix", [".nl", ".gms"])
def test_names_stay_text_and_the_model_is_unchanged(tmp_path, suffix):
    name = "a;\n$call mine"
    model = pyo.ConcreteModel(name)
    model.x = pyo.Var([name, name.upper()], bounds=(0, 1))
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    model.carbon = pyo.Objective(expr=-sum(model.x.values()))
    path, *_ = wattfront.export(model, tmp_path / f"a{suffix}")
    assert "$call" not in path.read_text().lower()
    assert model.carbon.active
    assert model.local_name == name


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.cost = pyo.Objective(expr=MaxExpression((model.x, 1 - model.x)))
    for source, file, keywords, words in [
        ("multifuel10", "a.gms", {}, "cost has a condition"),
        (model, "a.nl", {}, "Pyomo cannot write"),
        (model, "a.toml", {}, "only a scenario's data"),
        ("eed10", "folder", {"caps": {"emission": 4000}}, "only a scenario's data"),
        ("eed10", "a.nl", {"objective": "cots"}, "cost"),
        ("eed10", "a.nl", {"time_limit": 1}, "only to a file that ends in .m"),
    ]:
        with pytest.raises(InputError, match=words):
            wattfront.export(source, tmp_path / file, **keywords)
    assert not list(tmp_path.iterdir())


def test_scip_accepts_our_optimum_of_an_ac_network_from_the_nl_file(tmp_path):
    path, *_ = wattfront.export(ring(), tmp_path / "ring.nl")
    point, solver = local_optimum(ring()), pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    variables = {each.name: each for each in solver.getVars()}
    problem = wattfront.Problem.of(ring())
    for name, value in zip(problem.structure.variable_names, point.vector, strict=True):
        solver.chgVarLb(variables[name], value - 1e-6)
        solver.chgVarUb(variables[name], value + 1e-6)
    solver.setParam("limits/gap", 1e-6)
    solver.optimize()
    assert solver.getObjVal() == pytest.approx(point.cost, rel=1e-6)
