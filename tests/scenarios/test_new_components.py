"""A component is added to a copy of the package, and the tests in added/ are run on that copy."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wattfront
from wattfront.scenarios.component import Component
from wattfront.scenarios.parts import field

ADDED = Path(__file__).parent / "added"
RECIPE = Path(__file__).parents[2] / "docs" / "how-to" / "add-a-component.md"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(Path(wattfront.__file__).parent, tmp_path / "wattfront")
    return tmp_path


def add_to_list(copy, module, name, before):
    schema = copy / "wattfront" / "scenarios" / "schema.py"
    text = schema.read_text(encoding="utf-8")
    assert text.count(f"\n    {before},\n") == 1
    text = text.replace(f"\n    {before},\n", f"\n    {name},\n    {before},\n")
    schema.write_text(
        f"from wattfront.scenarios.components.{module} import {name}\n{text}", "utf-8"
    )


def run_tests(copy, name):
    shutil.copy(ADDED / name, copy)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-W", "error::UserWarning", name],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(copy), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_recipe_of_the_manual(copy):
    page = RECIPE.read_text(encoding="utf-8")
    files = re.findall(r"<!-- file: (\S+) -->\n```python\n(.*?)```", page, re.DOTALL)
    ((name, before),) = re.findall(r"^\+ +(\w+),\n +(\w+),$", page, re.MULTILINE)
    assert len(files) == 2
    for path, code in files:
        assert not (copy / path).exists()
        (copy / path).write_text(code, encoding="utf-8")
    add_to_list(copy, Path(files[0][0]).stem, name, before)
    run_tests(copy, "with_storage.py")


def test_a_component_with_all_that_can_be_declared(copy):
    shutil.copy(ADDED / "cooling_data.py", copy / "wattfront/scenarios/components/cooling.py")
    shutil.copy(ADDED / "cooling_model.py", copy / "wattfront/models/cooling.py")
    add_to_list(copy, "cooling", "Cooling", "TransmissionLosses")
    add_to_list(copy, "cooling", "CoolingOptions", "LossOptions")
    run_tests(copy, "with_cooling.py")


def test_a_component_that_the_package_does_not_list_is_refused_by_name():
    class Spares(Component):
        spares: tuple[float, ...] = field("MW", "Spare capacity.", ())

    class Mine(wattfront.Scenario, Spares): ...

    data = wattfront.load("valve3").model_dump(exclude_defaults=True)
    with pytest.raises(wattfront.InputError, match=r"component Spares .* leave out its 'spares'"):
        wattfront.solve(Mine(**data, spares=[100]))
    assert wattfront.build(Mine(**data)).nvariables() == wattfront.build("valve3").nvariables()
