"""The components for renewables, storage, grids and demand use only what any package can."""

import ast
import importlib
from pathlib import Path

import pytest

import wattfront
from wattfront import components
from wattfront.components import equations

DATA = ("renewables", "wind", "solar", "storage", "grid", "demand_response")
EQUATIONS = (*DATA, "irradiance", "quadrature", "shortfall")
OWN = [f"wattfront.scenarios.components.{name}" for name in DATA]
OWN += [f"wattfront.models.{name}" for name in EQUATIONS]

TYPE_ALIASES = {"Floats", "Path", "Term"}


def is_public(name, value):
    offering = (wattfront, wattfront.scenarios, components, equations)
    return any(name in each.__all__ and getattr(each, name) is value for each in offering)


@pytest.mark.parametrize("name", OWN)
def test_only_public_names_and_plain_texts_are_imported(name):
    module = importlib.import_module(name)
    nodes = list(ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))))
    imported = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        if node.module.startswith("wattfront") and node.module not in OWN
        for alias in node.names
    }
    private = {key for key, value in imported.items() if not is_public(key, value)}
    assert {key for key in private - TYPE_ALIASES if not isinstance(imported[key], str)} == set()
    assert "outputs" not in {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "model"
    }
