"""Generated scripts, against CPython. WATTFRONT_SCRIPTS sets their number; `-s` shows refusals."""

import os
import sys
import types
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from tests.tables.containers.python_scripts import HELPERS, VARIABLES, generated

SCRIPTS = int(os.environ.get("WATTFRONT_SCRIPTS", 150))
FIRST_SEED = int(os.environ.get("WATTFRONT_SEED", 0))


def run(text):
    """Return the variables of a script that the tests wrote."""
    sys.modules["helpers"].kept.clear()
    variables = {"__name__": "__main__", "print": lambda *_: None}
    exec(text, variables)
    return variables


def agrees(item, value):
    """Whether an item holds a value's numbers. Only the order of a sum may differ."""
    if any(isinstance(cell, str) for row in item.body for cell in row):
        return False
    if isinstance(value, dict) and item.headed_by == "keys":
        if item.headings != tuple(map(str, value)):
            return False
        value = np.column_stack([np.ravel(column) for column in value.values()])
    elif isinstance(value, pd.DataFrame):
        labels = item.labels or tuple(map(str, range(len(value))))
        if labels != tuple(map(str, value.index)):
            return False
        if item.headings and item.headings != tuple(map(str, value.columns)):
            return False
    found, expected = item.array().squeeze(), np.array(value, dtype=float).squeeze()
    if item.headed_by == "slices" and np.array_equal(found.T, expected, equal_nan=True):
        return True  # A matrix whose rows are named vectors is listed with them as its columns.
    is_alike = found.shape == expected.shape
    return is_alike and np.allclose(found, expected, rtol=1e-15, atol=0, equal_nan=True)


def is_rectangle(value):
    try:
        cells = list(value.values()) if isinstance(value, dict) else value
        return np.array(cells, dtype=float).ndim <= 2
    except (TypeError, ValueError):
        return False


@pytest.mark.filterwarnings("ignore")
def test_every_value_that_is_read_is_that_of_cpython(contents, monkeypatch):
    helpers = types.ModuleType("helpers")
    exec(HELPERS, vars(helpers))
    monkeypatch.setitem(sys.modules, "helpers", helpers)
    counts, wrong = Counter(), []
    for seed in range(FIRST_SEED, FIRST_SEED + SCRIPTS):
        text, variables = generated(seed, run)
        found = contents(".py", text)
        items = {item.name: item for item in found.items}
        # The helpers change their arguments on purpose, where the reader warns that they may not.
        if any("is taken not to change its arguments" in note for note in found.notes):
            counts["warned"] += 1
            continue
        refused = 0
        for name in VARIABLES:
            value = variables[name]
            parts = {name: value}
            if name not in items and isinstance(value, dict):
                parts = {f"{name}.{key}": column for key, column in value.items()}
            listed = {key: items[key] for key in parts if key in items}
            if doubts := [item.doubt for item in listed.values() if item.doubt]:
                refused += 1
                assert "line " in doubts[0] or not is_rectangle(value), (text, doubts)
            # A second name for a table is not listed, and ragged lists have no array to compare.
            read = [key for key in listed if not items[key].doubt and is_rectangle(parts[key])]
            counts["read"] += bool(read) and not doubts
            wrong += [(seed, key, text) for key in read if not agrees(items[key], parts[key])]
        counts.update(refused=refused, scripts=refused > 0)
    print(f"\n{SCRIPTS} scripts, of which {counts['scripts']} have a variable that is refused;")
    print(f"{counts['read']} variables read, {len(wrong)} wrongly; {counts['refused']} refused")
    print(f"{counts['warned']} scripts are not compared, as they are read with a warning")
    assert counts["warned"] < SCRIPTS / 5
    assert not wrong, "\n".join(f"seed {seed}, {name}:\n{text}" for seed, name, text in wrong[:8])
    assert counts["read"] > 2 * counts["refused"]
