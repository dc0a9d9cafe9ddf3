"""Octave runs the exported functions, and Pyomo's own `value` judges what they return.

The three largest commitment systems are included only if WATTFRONT_LARGE_EXPORTS is set.
"""

import os
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.io import loadmat, savemat

import wattfront
from tests.committed_systems import committed_system
from tests.networks import random_network
from tests.power_flows import ring
from tests.random_expressions import random_model
from tests.repair.models import mixer
from wattfront import InputError, Problem
from wattfront.auditing.quantities import Quantities
from wattfront.compiler.values import evaluate
from wattfront.exchange.controls import Controls

ROOT = Path(__file__).parents[2]
AWKWARD = "it's 100% \"é\"\n%}\nerror('ran'); ..."
LARGE = () if os.environ.get("WATTFRONT_LARGE_EXPORTS") else ("uc20", "uc40", "uc100")
SOLVED = ("eed10", "gaing6", "chp7", "network", "grid", "plants", "starts", "maximised")

DRIVER = """
cases = load('cases.mat');
for name = fieldnames(cases).'
  r = struct('p', feval(name{1}));
  X = cases.(name{1});
  [r.f, r.g, r.h, r.x] = feval(name{1}, X);
  [f, g, h] = feval(name{1}, X(1, :));
  r.alone = [f, g, h];
  assert(~any(cellfun(@issparse, {r.f, r.g, r.h, r.x, f, g, h})));
  [r.best_f, r.best_g, r.best_h] = feval(name{1}, r.p.best_x);
  r.names = unicode2native(strjoin(r.p.names, char(9)), 'UTF-8');
  r.p = rmfield(r.p, 'names');
  results.(name{1}) = r;
end
save('-v6', 'results.mat', '-struct', 'results');
"""


def extended(name, example):
    model = wattfront.build(name)
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"))["extend"](model)
    return model


def named_awkwardly():
    model = pyo.ConcreteModel(AWKWARD)
    model.x = pyo.Var([AWKWARD, "a'b", "é"], bounds=(1, 2))
    for name in ("a b", "a-b", "end", "é", AWKWARD):
        model.add_component(name, pyo.Constraint(expr=sum(model.x.values()) >= len(name)))
    model.cost = pyo.Objective(expr=sum(pyo.sin(each) for each in model.x.values()))
    return model


def maximised():
    """One variable to choose, and a chain of nonlinear definitions."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(bounds=(1, 4)), pyo.Var(bounds=(0, 9)), pyo.Var()
    model.square = pyo.Constraint(expr=model.y == model.x**2)
    model.root = pyo.Constraint(expr=model.z == pyo.sqrt(model.y + 16))
    model.profit = pyo.Objective(expr=model.z, sense=pyo.maximize)
    return model


def partly_undefined():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(3), bounds=(-1, 1))
    model.cost = pyo.Objective(expr=pyo.Expr_if(x[0] <= 0, x[1], pyo.log(x[0])))
    model.roots = pyo.Constraint(range(3), rule=lambda _, i: pyo.sqrt(x[i]) <= 0.5)
    return model


SOURCES = {name: lambda name=name: name for name in wattfront.bundled_names() if name not in LARGE}
SOURCES |= {f"random{seed}": lambda seed=seed: random_model(seed, depth=3) for seed in range(6)}
SOURCES |= {
    "carbon_price": lambda: extended("eed10", "carbon_price"),
    "must_run": lambda: extended("eed10", "must_run"),
    "spinning_reserve": lambda: extended("dynamic5", "spinning_reserve"),
    "storage": lambda: extended("dynamic5", "storage"),
    "own_model": lambda: runpy.run_path(str(ROOT / "examples/own_model.py"))["district_heating"](),
    "network": lambda: wattfront.load(random_network(3, periods=2)),
    "grid": lambda: ROOT / "tests/released/v0_2/files/grid.toml",
    "plants": lambda: ROOT / "tests/released/v0_2/files/plants.toml",
    "starts": lambda: committed_system(2, rich=True),
    "ac_storage": lambda: ring("storage"),
    "mixer": mixer,
    "awkward": named_awkwardly,
    "maximised": maximised,
    "undefined": partly_undefined,
}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """For each source: its problem, three random points, and what Octave makes of them."""
    if not shutil.which("octave"):
        pytest.skip("Octave is not installed")
    folder, cases = tmp_path_factory.mktemp("matlab"), {}
    for name, make in SOURCES.items():
        problem, function = Problem.of(make()), "m_" + name.replace("-", "_")
        wattfront.export(problem, folder / f"{function}.m", time_limit=60 * (name in SOLVED))
        controls = problem.derived(Controls)
        size = (3, len(controls.columns))
        points = np.random.default_rng(0).uniform(controls.lower, controls.upper, size)
        cases[name] = function, problem, points
    savemat(folder / "cases.mat", {function: points for function, _, points in cases.values()})
    command = ["octave", "--no-init-file", "--quiet", "--eval", DRIVER]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert (folder / "results.mat").exists(), done.stderr
    assert "warning" not in done.stderr
    results = loadmat(folder / "results.mat", simplify_cells=True)
    return {name: (*rest, results[function]) for name, (function, *rest) in cases.items()}


def value(expression):
    try:
        return pyo.value(expression)
    except ValueError:  # `value` also evaluates the branch that a condition discards.
        return evaluate(expression)


def by_pyomo(problem, x):
    """Return the objectives, and every constraint and bound in the form of g or h, at `x`."""
    for variable, number in zip(problem.variables, x, strict=True):
        variable.set_value(number, skip_validation=True)
    f = [each.sign * value(problem.model.find_component(each.name)) for each in problem.objectives]
    g, h = [], []
    for row in problem.constraints:
        body = value(row.body)
        if row.lb == row.ub:
            h.append((row.name, body - row.lb))
            continue
        g += [(row.name, row.lb - body)] if row.has_lb() else []
        g += [(row.name, body - row.ub)] if row.has_ub() else []
    return f, g, h


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("name", SOURCES)
def test_octave_gives_the_values_of_pyomo(exported, name):
    problem, points, r = exported[name]
    f, g, h, x = (np.reshape(r[key], (3, -1)) for key in "fghx")
    controls, s = problem.derived(Controls), problem.structure
    close(x[:, controls.columns], np.where(controls.integer, points.round(), points))
    close(x, controls.complete(points))
    close(np.atleast_1d(r["alone"]), np.r_[f[0], g[0], h[0]])
    g_names, h_names = (list(np.ravel(r["p"][key])) for key in ("inequalities", "equalities"))
    for i in range(3):
        objectives, inequalities, equalities = by_pyomo(problem, x[i])
        close(f[i], objectives)
        if name == "awkward":  # scipy cannot read the names as Octave saves them.
            close(g[i], [size for _, size in inequalities])
            continue
        # An equality that h leaves out has been solved, and so it must hold.
        found = dict(zip(h_names, h[i], strict=True))
        close([found.pop(row, 0.0) for row, _ in equalities], [size for _, size in equalities])
        assert not found
        # A bound that neither g nor the box has must hold too.
        found = dict(zip(g_names, g[i], strict=True))
        for side, excess in (("lower", s.lower - x[i]), ("upper", x[i] - s.upper)):
            own = [found.pop(f"{each} {side}", -np.inf) for each in s.variable_names]
            close(np.maximum(own, 0), np.maximum(excess, 0))
        rows = sorted((re.sub(" (lower|upper)$", "", row), size) for row, size in found.items())
        assert [row for row, _ in rows] == [row for row, _ in sorted(inequalities)]
        close([size for _, size in rows], [size for _, size in sorted(inequalities)])


@pytest.mark.parametrize("name", SOURCES)
def test_the_audit_reads_each_name_as_its_variable(exported, name):
    problem, _, r = exported[name]
    names, quantities = bytes(np.ravel(r["names"])).decode().split("\t"), Quantities(problem)
    read = [quantities.columns[each.key] for each in quantities.vocabulary.meanings(names)]
    assert read == problem.derived(Controls).columns.tolist()


@pytest.mark.parametrize("name", SOLVED)
def test_the_stated_optimum_is_feasible_in_octave(exported, name):
    r = exported[name][2]
    p = r["p"]
    assert np.all(p["optimal"])
    assert np.atleast_2d(r["best_f"]).diagonal() == pytest.approx(p["best"], rel=1e-8)
    assert p["bound"] == pytest.approx(p["best"], rel=2e-6)
    assert np.all(np.r_[np.ravel(r["best_g"]), np.abs(np.ravel(r["best_h"]))] <= p["tolerance"])
    assert np.all((p["lb"] <= p["best_x"]) & (p["best_x"] <= p["ub"]))


def test_a_point_where_newtons_method_diverges_has_infinite_values(tmp_path):
    if not shutil.which("octave"):
        pytest.skip("Octave is not installed")
    wattfront.export(ring(), tmp_path / "ring.m", time_limit=0)
    code = """p = ring(); X = repmat((p.lb + p.ub) / 2, 4, 1); X(1, 1) = 1e4; X(3, :) = 0;
    X(4, 2) = NaN; [f, g] = ring(X);
    printf('%d', all([f, g] == Inf, 2), all(isfinite([f, g]), 2))"""
    command = ["octave", "--no-init-file", "--quiet", "--eval", code]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert done.stdout == "10110100"
    assert "warning" not in done.stderr


def test_known_optima_and_controls(exported):
    assert exported["eed10"][2]["p"]["best"] == pytest.approx([111497.63, 3932.243], abs=0.005)
    assert exported["maximised"][2]["p"]["best"] == pytest.approx(-5)
    sizes = {name: exported[name][1].shape[1] for name in ("hydro24", "uc10", "maximised")}
    assert sizes == {"hydro24": (3 + 4) * 24, "uc10": 2 * 10 * 24, "maximised": 1}
    assert exported["network"][2]["h"].shape == (3, 4)  # A balance for each island and hour.


@pytest.mark.parametrize("seed", range(4))
def test_starts_follow_from_any_feasible_commitment(seed):
    problem = Problem.of(committed_system(seed, rich=True))
    function, controls = wattfront.benchmark(problem), Controls(problem)
    for point in np.random.default_rng(seed).uniform(
        function.lower, function.upper, (5, len(function.lower))
    ):
        function.new_run()
        function(point)
        again = problem.point(controls.complete(function.best.vector[None, controls.columns])[0])
        if function.best.feasible:
            assert again.feasible
            assert again.objectives == pytest.approx(function.best.objectives)


def test_the_file_says_where_it_comes_from_and_claims_no_more_than_it_knows(tmp_path):
    scenario = wattfront.load("valve3")
    [path] = wattfront.export(scenario, tmp_path / "a.m", time_limit=0)
    text = " ".join(path.read_text().replace("%", "").split())
    assert scenario.fingerprint() in text
    assert scenario.citation in text
    assert "No optimum is known for cost" in text
    assert "p.best = [NaN]; p.bound = [-Inf]; p.optimal = [false];" in text

    [path] = wattfront.export(wattfront.build(scenario), tmp_path / "b.m", caps={"cost": 1})
    assert scenario.fingerprint() not in path.read_text()
    assert "It is proven that no point is feasible." in path.read_text()


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("eed10-wind.m", "try eed10_wind.m"),
        ("40units.m", "try problem40units.m"),
        ("a" * 64 + ".m", "at most 63"),
        ("end.m", "already has a meaning"),
        ("sin.m", "already has a meaning"),
        ("eed.M", "small .m"),
    ],
)
def test_a_name_that_matlab_cannot_call_is_refused(tmp_path, file, words):
    with pytest.raises(InputError, match=words):
        wattfront.export("eed10", tmp_path / file)
    assert not list(tmp_path.iterdir())
