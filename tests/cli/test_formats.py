"""Stored formats are promises: formats/v1 holds what version 1 wrote, and is never rewritten."""

import csv
import json
import re
from pathlib import Path

import pytest
from pytest import approx

from wattfront import Envelope
from wattfront.reporting.render import files

FIRST = Path(__file__).with_name("formats") / "v1"
MANUAL = Path(__file__).parents[2] / "docs" / "reference/results.md"
OWN = "units.csv --demand 100"
SEARCH = "--evaluations 8 --population 4"
LINES = {
    "solve": f"solve {OWN} --max-emission 100",
    "front": f"front {OWN} --points 3",
    "run": f"run {OWN} {SEARCH}",
    "verify": f"verify {OWN} --points 3 {SEARCH}",
    "sweep": "sweep units.csv demand 100 300 --points 3",
}


def places(value, path=()):
    """Yield the path of keys to each value, with its kind. A list's entries share one path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from places(item, (*path, key))
    elif isinstance(value, list):
        yield path, list
        for item in value:
            yield from places(item, path)
    else:
        yield path, float if type(value) is int else type(value)


def kinds(document):
    """Null may stand for any kind, and an algorithm's parameters are no part of the format."""
    found = {(path, kind) for path, kind in places(document) if "parameters" not in path}
    return {path for path, _ in found} | {each for each in found if each[1] is not type(None)}


def headings(path):
    return next(csv.reader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("command", LINES)
def test_what_version_1_wrote_is_still_written_and_documented(cli, units, command, monkeypatch):
    # Drawing takes most of the time, and is tested elsewhere.
    monkeypatch.setattr(files, "_draw", lambda *_: {"png": b"", "pdf": b""})
    document = cli(LINES[command], "--json", "--out", "out").json
    (stored,) = (FIRST / command).glob("*.json")
    assert json.loads(Path("out", stored.name).read_text()) == document
    assert document["format_version"] == 1
    assert kinds(json.loads(stored.read_text())) - kinds(document) == set()
    for table in (FIRST / command).glob("*.csv"):
        assert set(headings(table)) <= set(headings(Path("out", table.name)))

    named = set(re.findall(r"`(\w+)`", MANUAL.read_text(encoding="utf-8")))
    keys = {key for path, _ in places(document) if "parameters" not in path for key in path}
    assert keys - named <= {"A", "B"}


def test_a_stored_envelope_still_judges_a_pair():
    envelope = Envelope.from_dict(json.loads((FIRST / "front/front.json").read_text())["envelope"])
    # At an emission of 125 the least cost is 1875 + 0.2 (50 - 5 √50)².
    assert envelope.bound(125) == approx(1917.893, abs=0.03)
    assert envelope.gap(1900, 125) < 0 < envelope.gap(1950, 125)
