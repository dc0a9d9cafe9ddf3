"""The scenarios, results, studies and certificates that a release stored still open whole.

The releases themselves wrote these files, so never remake them. The exports of release 0.1 are in
tests/scenarios/data, and its small results are in tests/cli/formats.
"""

import csv
import json
from pathlib import Path

import pytest

import wattfront
from tests.released.releases import each_entry, only


def read(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def leaves(value, path=()):
    """Yield each number, text or null in a document, with the keys that lead to it."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, (*path, key))
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, path)
    else:
        yield path, value


@each_entry("SYSTEMS", "name")
def test_a_bundled_system_keeps_its_fingerprint(release, name):
    assert wattfront.load(name).fingerprint()[:16] == release.SYSTEMS[name]


@each_entry("FILES", "line")
def test_a_file_of_the_manual_gives_the_same_data(release, printed, monkeypatch, line):
    monkeypatch.chdir("files")
    (written,) = printed(f"export {line} as-read.toml")["files"]
    assert wattfront.load(written).fingerprint()[:16] == release.FILES[line]


@each_entry("DISPATCHES", "file")
def test_a_stored_result_is_audited_whole(release, printed, file):
    source, count = release.DISPATCHES[file]
    audit = printed(f"audit {source} results/{file} --points 2 --gap 0.01 --workers 1")
    assert [claim["feasible"] for claim in audit["claims"]] == [True] * count
    assert not audit["at_fault"]


@only("v0_1")
def test_a_stored_envelope_gives_the_stored_bounds(copy):
    front = read("results/front/front.json")
    envelope = wattfront.Envelope.from_dict(front["envelope"])
    for point in front["points"][:-1]:
        assert envelope.bound(point["emission"]) == pytest.approx(point["bound"], rel=1e-6)


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")  # Package versions differ.
@only("v0_1")
def test_a_half_finished_study_keeps_its_records_and_does_only_the_rest(copy):
    out = Path("study/out")
    kept = {path: path.read_bytes() for path in out.glob("*/**/*.json")}
    assert len(kept) == 3 + 7  # of 4 baselines and 12 runs
    (out / "baselines" / f".{'0' * 32}.tmp").write_text('{"format":')  # as a kill leaves it

    result = wattfront.study("study/study.toml", out, workers=1, report=False)

    assert (result.performed, list(result.failures)) == (5, [])
    assert {path: path.read_bytes() for path in kept} == kept
    assert len([path for path in out.glob("*/**/*") if path.is_file()]) == 4 + 12
    now = set(leaves(read(out / "results.json")))
    # finished.json is the results.json that release 0.1 itself went on to write.
    assert {path for path, _ in leaves(read("study/finished.json"))} <= {path for path, _ in now}
    runs = [read(path)["result"] for path in kept if "runs" in path.parts]
    best = {run["points"][0]["cost"] for run in runs if run["objectives"] == ["cost"]}
    assert len(best) == 4
    assert best <= {value for _, value in now}


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")  # Package versions differ.
@only("v0_2")
def test_a_finished_study_is_resumed_without_running_anything(copy):
    out = Path("study/out")
    kept = {path: path.read_bytes() for path in out.glob("*/**/*.json")}
    assert len(kept) == 3 + 6  # baselines and runs
    before = set(leaves(read(out / "results.json")))
    (out / "results.json").unlink()

    result = wattfront.study("study/study.toml", out, workers=1, report=False)

    assert (result.performed, list(result.failures)) == (0, [])
    assert {path: path.read_bytes() for path in out.glob("*/**/*") if path.is_file()} == kept
    now = set(leaves(read(out / "results.json")))
    assert {path for path, _ in before} <= {path for path, _ in now}
    costs = {(path, value) for path, value in before if path[-1] in ("cost", "bound")}
    assert costs
    assert costs <= now


def columns_or_keys(path):
    """Return the headings of a CSV file, or the keys that lead to each value of a JSON file."""
    if path.suffix == ".json":
        return {keys for keys, _ in leaves(read(path))}
    return set(next(csv.reader(path.read_text(encoding="utf-8").splitlines())))


@each_entry("RESULTS", "folder")
def test_a_command_still_writes_each_file_key_and_column(release, printed, monkeypatch, folder):
    # Only the names of the figures are checked, and rendering them would take most of the time.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    printed(f"{release.RESULTS[folder]} --out now")
    for stored in Path("results", folder).iterdir():
        assert columns_or_keys(stored) - columns_or_keys(Path("now", stored.name)) == set(), stored
    figures = {
        f"{name}.{end}" for name in release.FIGURES[folder].split() for end in ("png", "pdf")
    }
    assert figures <= {path.name for path in Path("now").iterdir()}


@each_entry("CERTIFICATES", "file")
def test_a_stored_certificate_proves_each_of_its_claims(release, printed, file):
    stored = read(f"certificates/{file}")
    verdict = printed(f"check certificates/{file} {release.CERTIFICATES[file]}")
    assert verdict["valid"], verdict["message"]
    claims, proven = ([each, *each["further_claims"]] for each in (stored, verdict))
    for claim, proof in zip(claims, proven, strict=True):
        assert (proof["objective"], proof["caps"]) == (claim["objective"], claim["caps"])
        assert ("infeasible" if proof["infeasible"] else proof["bound"]) == claim["bound"]


@only("v0_2")
def test_a_stored_certificate_does_not_hold_for_another_problem(printed):
    assert printed("check certificates/solve.json valve3 --demand 900")["valid"] is False
