"""Run by test_installed.py, in a process that has the component of cooling.py installed."""

from pathlib import Path

import cooling  # noqa: F401  It may be imported before wattfront has composed its Scenario.
import pytest
from pyomo.environ import Objective

import wattfront
from wattfront import InputError, load

TABLES = {
    "units": "name,p_min,p_max\nG1,0,400\n",
    "cost_lines": "name,cost_linear\nG1,2\ng1,3\n",
    "cooling_engines": "p_max,leak\n100,0.5\n",
    "system": "demand,cooling_demand,cooling_ratio\n200,40,2\n",
    "loss_b": "0,0\n0,0.001\n",
}
HOURLY = {"system": "key,value\ncooling_ratio,2\n", "demand": "hour,load,cold\n1,200,40\n2,90,0\n"}


@pytest.fixture
def system(tmp_path):
    def write(**changes):
        for name, text in (TABLES | changes).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return load(tmp_path)

    return write


def test_it_joins_the_balances_losses_and_objectives(system):
    best = wattfront.solve(system())
    assert best.dispatch == pytest.approx({"G1": 180.4, "E1": 20})
    assert best.objectives == pytest.approx({"cost": 5 * 180.4, "refrigerant": 10})
    assert best.prices["cooling_demand"] == pytest.approx(-5 * (1 - 0.04) / 2, rel=1e-4)


@pytest.mark.parametrize("changes", [{}, HOURLY], ids=["one period", "two periods"])
@pytest.mark.parametrize("name", ["out", "out.xlsx", "out.toml"])
def test_it_is_exported_and_read_back(system, tmp_path, changes, name):
    scenario = system(**changes).with_options({"leaks": "off"})
    assert (scenario.cooling_demand[0], scenario.cooling_ratio) == (40, 2)
    assert load(wattfront.export(scenario, tmp_path / name)[0]) == scenario


def test_it_takes_set(system):
    changes = {"cooling_demand": "30", "cooling-ratio": 3, "cost_lines.2.cost_linear": 7}
    changed = system().with_options(changes | {"leaks": "off"})
    assert (changed.cooling_demand, changed.cooling_ratio) == ((30,), 3)
    assert [line.cost_linear for line in changed.cost_lines] == [2, 7]
    assert [each.name for each in wattfront.build(changed).component_objects(Objective)] == ["cost"]


@pytest.mark.parametrize("key", ["leaks", "cooling_demand", "cooling_ratio"])
def test_set_is_refused_where_it_has_no_effect(key):
    with pytest.raises(InputError, match="no effect on valve3: it has no cooling_engines data"):
        load("valve3", options={key: 1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"cost_lines": "name,cost_linear\nG1,2\nG2,3\n"},
            "row 3, column name: unknown unit 'G2'",
        ),
        ({"system": "key,value\ndemand,200\n"}, "engines need a cooling_demand"),
        ({"system": "demand,200\ncold,1;2\n"}, "2 values of cooling_demand for 1 period"),
        ({"loss_b": "0,0,0\n" * 3}, r"1 unit\(s\) and 1 engine\(s\)"),
    ],
)
def test_bad_data_is_refused(system, changes, message):
    with pytest.raises(InputError, match=message):
        system(**changes)


def test_a_scenario_that_does_not_use_it_is_exported_without_its_options():
    wattfront.export(load("valve3"), "plain.toml")  # test_installed.py reads this file.
    assert "leaks" not in Path("plain.toml").read_text()


def test_its_special_result_checks_claims_and_points(system, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    (folder / "claim.csv").write_text("G1,E1\n143.60,60.00\n")
    (verdict,) = wattfront.audit(system(), folder / "claim.csv").claims
    assert ("noise[E1,1]", 10) in [(each.name, each.size) for each in verdict.violations]
    result = wattfront.verify(system().with_options({"leaks": "off"}), "de", evaluations=99, seed=3)
    assert result.to_dict()["runs"][0]["noise_check"] == [{"points": 1, "seed": 3}]
    assert "Noise, by ear" in result._repr_html_()
