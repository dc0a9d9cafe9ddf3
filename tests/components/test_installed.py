"""Components of other packages are installed beside wattfront, which is left as it is.

The tests in with_capture.py and with_cooling.py run in processes that have them on their path.
"""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wattfront
from wattfront.cli import main

HERE = Path(__file__).parent
PLUGIN = HERE.parents[1] / "examples" / "plugin"
MISSING = "needs the component 'capture', which is not installed; install the package wattfront-cap"


def python(site, *arguments, **variables):
    """Run Python in the folder `site`, with the packages in that folder installed."""
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    variables |= {"PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=site,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def run_tests(site, name, **variables):
    shutil.copy(HERE / name, site)
    strict = "error::wattfront.WattfrontWarning"
    python(site, "-m", "pytest", "-q", "-W", strict, name, **variables)


def register(site, package, **entry_points):
    """Write what an installer writes for a package that offers these components."""
    (folder := site / f"{package}-1.dist-info").mkdir()
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
    lines = [f"{name} = {value}" for name, value in entry_points.items()]
    (folder / "entry_points.txt").write_text("\n".join(["[wattfront.components]", *lines]))


def test_the_example_gets_all_that_a_built_in_component_does(tmp_path):
    site, files = tmp_path / "site", tmp_path / "files"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    python(tmp_path, "-m", "pip", "install", "--quiet", *offline, "--target", site, PLUGIN)
    scenario = str(PLUGIN / "scenario.toml")
    run_tests(site, "with_capture.py", CAPTURE_SCENARIO=scenario, FOR_OTHERS=str(files))

    for name in ("out", "out.xlsx", "out.toml"):
        with pytest.raises(wattfront.InputError, match=MISSING):
            wattfront.load(files / name)
    plain = wattfront.load("valve3")
    assert pickle.loads((files / "plain.pickle").read_bytes()) == plain
    assert (files / "fingerprint.txt").read_text() == plain.fingerprint()


def test_its_scenario_is_refused_by_name_without_the_package(capsys):
    assert main(["solve", str(PLUGIN / "scenario.toml")]) == 2
    message = " ".join(capsys.readouterr().err.split())
    assert "scenario.toml, line 3, key requires" in message
    assert MISSING in message
    assert "unknown key" not in message


def test_a_component_with_all_that_can_be_declared(tmp_path):
    shutil.copy(HERE / "cooling.py", tmp_path)
    register(tmp_path, "cold", cooling="cooling:Cooling")
    run_tests(tmp_path, "with_cooling.py")
    assert wattfront.load(tmp_path / "plain.toml") == wattfront.load("valve3")


def test_a_component_that_cannot_be_used_is_named_and_stops_nothing_else(tmp_path):
    start = "from wattfront.components import *\nclass Mine(Component):\n    component = "
    modules = {
        "crash": "1 / 0",
        "early": "from wattfront import Scenario",
        "plain": "class Mine: ...",
        "renamed": start + "ComponentSpec('other', print)",
        "twin": start + "ComponentSpec('twin', print)\n    wind: float = field('', 'Speed.', 0)",
        "late": start + "ComponentSpec('late', print, follows=('losses',))",
        "needy": start + "ComponentSpec('needy', print)\n    size: float = field('', 'Size.')",
    }
    for name, code in modules.items():
        (tmp_path / f"mod_{name}.py").write_text(code)
    register(tmp_path, "bad", **{name: f"mod_{name}:Mine" for name in modules})
    (tmp_path / "s.toml").write_text("requires = ['bad:crash']\n")
    script = (
        "import wattfront; print(len(wattfront.load('valve3').units))\n"
        "try: wattfront.load('s.toml')\nexcept wattfront.InputError as error: print(error)"
    )
    done = python(tmp_path, "-c", script)
    assert done.stdout.startswith("3\n")
    assert "'crash', which is installed but cannot be used: ZeroDivisionError" in done.stdout
    causes = {
        "early": "may import from wattfront.components, but not Scenario",
        "plain": "mod_plain:Mine is not a Component",
        "renamed": "gives it another name, 'other'",
        "twin": "the component 'wind' has the field 'wind' already",
        "late": "cannot follow 'losses', which belongs to a later stage",
        "needy": "its field 'size' has no default",
    }
    for name, cause in causes.items():
        (line,) = (each for each in done.stderr.splitlines() if f"'{name}' of the package" in each)
        assert cause in line
