"""Runs on one objective get statistics, and the points of a front get indicators."""

import statistics

import pytest

from tests.studies.bench import UNITS
from wattfront import audit, load
from wattfront.reporting.describe.audit import describe_audit

# These cost 2,000, 1,920 and 1,880.
DISPATCHES = ["50.00,50.00", "60.00,40.00", "70.00,30.00"]


@pytest.fixture
def audited(tmp_path):
    def run(lines, **options):
        (tmp_path / "units.csv").write_text(UNITS)
        (tmp_path / "runs.csv").write_text("\n".join(lines))
        scenario = load(tmp_path / "units.csv", demand=100)
        return audit(scenario, tmp_path / "runs.csv", points=3, workers=1, **options)

    return run


def test_numbered_runs_get_statistics_of_what_their_dispatches_give(audited):
    rows = [f"{run},{own},1900.00" for run, own in enumerate([*DISPATCHES, "70.00,20.00"], 1)]
    result = audited(["run,A,B,cost", *rows])
    (found,) = result.to_dict()["runs"]
    assert (result.fronts, result.baseline, result.claims[1].label) == ((), None, "run 2")
    assert (found["objective"], found["runs"], found["infeasible"]) == ("cost", 4, 1)
    assert (found["best"], found["median"], found["worst"]) == (1880, 1960, None)
    assert found["deviation"] == pytest.approx(statistics.stdev([2000, 1920, 1880]))
    assert "runs" in [getattr(block, "name", "") for block in describe_audit(result).blocks]


def test_values_of_one_objective_are_no_front(audited):
    result = audited(["cost", "1900.5", "1890.5", "1800.5"])
    (found,) = result.runs
    assert (result.fronts, found.infeasible, found.unchecked) == ((), 1, 2)
    assert found.summary.mean == 1895.5


def test_dispatches_are_a_front_unless_one_objective_is_named(audited):
    result = audited(["A,B", *DISPATCHES])
    assert (len(result.fronts), result.runs) == (1, ())
    result = audited(["A,B", *DISPATCHES], objective="emission")
    assert (result.fronts, result.runs[0].summary.best) == ((), 100)


def test_each_run_with_several_points_is_a_front(audited):
    result = audited(["run,A,B", *(f"{run},{own}" for run in (1, 2) for own in DISPATCHES)])
    assert ([front.label for front in result.fronts], result.runs) == (["run 1", "run 2"], ())
