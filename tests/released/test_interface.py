"""Whatever the manual of a release offers still works, by the same name and import path."""

import ast
import inspect
import re
import runpy
from functools import reduce
from importlib import import_module
from pathlib import Path

import pyomo.environ as pyo
import pytest
import typer

import wattfront
from tests.released.releases import RELEASES, each_entry, only, v0_2
from wattfront import scenarios
from wattfront.cli.app import program
from wattfront.cli.terminal import Terminal
from wattfront.models import estimate_shortfalls
from wattfront.validation.indicators import Scale


def follow(start, way, step):
    """Take the dotted steps of `way`, and the first entry of each sequence that they lead to."""
    for name in filter(None, way.split(".")):
        start = step(start, name)
        if isinstance(start, list | tuple) and not hasattr(start, "_fields"):
            start = start[0]
    return start


@pytest.mark.parametrize(
    ("release", "module", "name"),
    [
        pytest.param(release, module, name, id=f"{label}-{module}-{name}")
        for label, release in RELEASES.items()
        for module in release.NAMES
        for name in release.NAMES[module]
    ],
)
def test_names_and_arguments(release, module, name):
    thing = reduce(getattr, name.split("."), import_module(module))
    if (arguments := release.NAMES[module][name]) is None:
        return
    names = re.sub(r"=\S*", "", arguments)
    positional, _, keywords = (part.split() for part in names.partition("*"))
    signature = inspect.signature(thing)
    bound = signature.bind_partial(*positional, **{keyword: keyword for keyword in keywords})
    assert bound.arguments == {each: each for each in positional + keywords}
    if not arguments.startswith("*"):
        signature.bind(*positional, **dict.fromkeys(keywords))  # Nothing new is required.
    for argument, default in re.findall(r"(\w+)=(\S*)", arguments):
        assert signature.parameters[argument].default == ast.literal_eval(default or "None")


def test_errors_and_statuses():
    for error in (wattfront.InputError, wattfront.InfeasibleError, wattfront.SolverError):
        assert issubclass(error, wattfront.WattfrontError)
    assert issubclass(wattfront.InputError, ValueError)
    assert issubclass(wattfront.WattfrontWarning, Warning)
    assert issubclass(wattfront.DefectError, wattfront.WattfrontError)
    for word in ("optimal", "bounded", "local", "infeasible"):
        assert getattr(wattfront.Status, word.upper()) == word
    assert {"certified", "computed", "solver"} <= set(wattfront.Basis)


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")
@only("v0_1")
def test_attributes(copy):
    """Make one result of each kind from the oldest files, and look for every release's names."""
    found = {}

    def spy(search):
        found["search"], found["population"] = search, search.evaluate(search.uniform())

    problem, tiny = wattfront.Problem.of("eed6"), {"evaluations": 8, "population": 4}
    found |= {
        "problem": problem,
        "solve": wattfront.solve(problem),
        "front": wattfront.front(problem, 2, workers=1),
        "run": wattfront.run(problem, spy, **tiny),
        "verify": wattfront.verify(problem, "nsga2", points=2, workers=1, **tiny),
        "sweep": wattfront.sweep("eed6", "demand", [900], objective="cost", workers=1),
        "audit": wattfront.audit(problem, cost="64000"),
        "study": wattfront.study("study/done.toml", "study/out", workers=1, report=False),
        "doctor": wattfront.doctor(),
        "check": wattfront.check(Path(v0_2.__file__).parent / "certificates/by-hand.json"),
        "scale": Scale.of([[1, 2], [2, 1]]),
        "shortfall": estimate_shortfalls(wattfront.load("eed10-wind"), {"W1": 60}, seed=0),
    }
    missing = []
    for way, names in (pair for each in RELEASES.values() for pair in each.ATTRIBUTES.items()):
        first, _, rest = way.partition(".")
        thing = follow(follow(found, first, dict.get), rest, getattr)
        missing += [f"{way}.{name}" for name in names.split() if not hasattr(thing, name)]
    assert missing == []


@each_entry("FLAGS", "command")
def test_flags_and_their_defaults(release, command):
    options = typer.main.get_command(program(Terminal())).commands[command].params
    defaults = {flag: option.default for option in options for flag in option.opts}
    for flag, _, default in (each.partition("=") for each in release.FLAGS[command].split()):
        assert flag in defaults
        assert not default or defaults[flag] == float(default), flag


@each_entry("KEYS", "line")
def test_json_keys(release, printed, line):
    document = printed(line)
    for way, keys in release.KEYS[line].items():
        assert set(keys.split()) - set(follow(document, way, dict.__getitem__)) == set(), way


@each_entry("FIELDS", "name")
def test_fields(release, name):
    fields = {field.alias or key for key, field in getattr(scenarios, name).model_fields.items()}
    assert set(release.FIELDS[name].split()) - fields == set()


@each_entry("OVERRIDES", "system")
def test_keys_of_set(release, copy, system):
    scenario = wattfront.load(system)
    for key, value in release.OVERRIDES[system].items():
        assert scenario.with_options({key: value}).fingerprint() != scenario.fingerprint(), key


@each_entry("COMPONENTS", "source")
def test_model_components(release, copy, source):
    model = wattfront.build(wattfront.load(source))
    assert model.demand.mutable
    for kind, components in release.COMPONENTS[source].items():
        for name, index in components.items():
            assert getattr(model, name).ctype is getattr(pyo, kind), name
            assert index in getattr(model, name), name


@only("v0_1")
def test_bundled_algorithms_and_studies(release, printed):
    listed = printed("list")
    assert set(release.STUDIES) <= {each["name"] for each in listed["studies"]}
    algorithms = {each["name"]: each for each in listed["algorithms"]}
    for name, promised in release.ALGORITHMS.items():
        for key, names in zip(("parameters", "presets"), promised, strict=True):
            assert set(names.split()) <= {each["name"] for each in algorithms[name][key]}, name


@each_entry("SWEEPS", "sweep")
def test_sweeps(printed, sweep):
    run = printed(f"run eed6 -a de --sweep {sweep} -p points=3 --evaluations 24 --population 4")
    assert (run["settings"]["sweep"], run["settings"]["sweep_points"]) == (sweep, 3)
    assert run["points"]


@each_entry("EXAMPLES", "name")
def test_examples(release, name, capsys):
    runpy.run_path(str(Path(release.__file__).parent / f"examples/{name}.py"), run_name="__main__")
    assert re.search(release.EXAMPLES[name], capsys.readouterr().out)
