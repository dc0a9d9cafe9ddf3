"""Schedules of stores and grid connections are read in the forms in which papers print them."""

import pytest

import wattfront
from tests.models.helpers import unit
from wattfront import InputError
from wattfront.scenarios import Scenario

BATTERY = {"name": "B", "p_max": 20, "energy_min": 10, "energy_max": 200, "energy_initial": 120}
SCENARIO = Scenario(
    units=[unit()],
    demand=[50, 50, 50],
    storage=[BATTERY | {"charge_efficiency": 0.8, "discharge_efficiency": 0.5}],
    grid=[{"name": "X", "p_max": 30, "price": (-1, 9, 2), "sell_factor": 0.5}],
)
GRID, POWER = {"Grid": (30, -30, 0)}, {"Battery": (-20, 8, 0)}
PARTS = {"P_ch": (20, 0, 0), "P_dis": (0, 8, 0)}


def audited(tmp_path, columns):
    """The verdict on a schedule that costs -3, with these columns beside G1's."""
    columns = {"G1": (40, 72, 50), "Cost": (10, -63, 50)} | columns
    rows = [["Hour", *columns]]
    rows += [[str(t + 1), *(f"{own[t]:.3f}" for own in columns.values())] for t in range(3)]
    (path := tmp_path / "claim.csv").write_text("\n".join(map(",".join, rows)))
    [verdict] = wattfront.audit(SCENARIO, path).claims
    return verdict


@pytest.mark.parametrize(
    "columns",
    [
        GRID | POWER,
        GRID | PARTS,
        GRID | {"Charge (MW)": (-20, 0, 0), "Discharge (MW)": (0, 8, 0)},
        GRID | {"Charging power": (20, -8, 0)},
        POWER | {"Buy": (30, 0, 0), "Sell": (0, 30, 0)},
        GRID | POWER | {"SOC (%)": (68, 60, 60)},
        GRID | POWER | {"SOC (p.u.)": (0.68, 0.6, 0.6)},
        GRID | POWER | {"SOC": (0.68, 0.6, 0.6)},
        GRID | POWER | {"SOC": (136, 120, 120)},
        GRID | PARTS | {"Energy (kWh)": (136e3, 120e3, 120e3)},
        GRID | {"E_bat": (136, 120, 120)},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_every_form_of_a_schedule_is_feasible_and_priced_as_claimed(tmp_path, columns):
    assert audited(tmp_path, columns).findings == ("suboptimal",)


def test_a_power_that_is_positive_in_charging_is_read_so_with_a_note(tmp_path):
    verdict = audited(tmp_path, GRID | {"Battery": (20, -8, 0)})
    assert verdict.findings == ("suboptimal",)
    assert "A positive storage power is read as power charged." in verdict.notes


@pytest.mark.parametrize(
    ("columns", "broken"),
    [
        (GRID | {"P_ch": (20, 0, 5), "P_dis": (0, 8, 5)}, "discharged_and_charged_at_once[B,3]"),
        (POWER | {"Import": (30, 0, 5), "Export": (0, 30, 5)}, "bought_and_sold_at_once[X,3]"),
        (GRID | POWER | {"SOC (%)": (70, 60, 60)}, "energy_balance[B,1]"),
        (GRID | POWER | {"P_ch": (19, 0, 0), "P_dis": (0, 8, 0)}, "storage_as_"),
        ({"Grid": (30, -30, -5), "Battery": (-20, 8, 5)}, "final_energy[B,3]"),
    ],
)
def test_the_broken_rule_is_named(tmp_path, columns, broken):
    verdict = audited(tmp_path, columns)
    assert "infeasible" in verdict.findings
    assert any(breach.name.startswith(broken) for breach in verdict.violations)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (GRID | POWER | {"SOC": (68, 60, 60)}, r"end its heading with \(%\)"),
        (GRID | {"Discharge": (0, 8, 0)}, "'charged' is not"),
    ],
)
def test_a_form_in_doubt_is_not_judged(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        audited(tmp_path, columns)


def test_a_fleet_and_named_plants_are_read_under_the_headings_of_papers(tmp_path):
    scenario = Scenario(
        units=[{"name": "MT", "p_min": 0, "p_max": 100, "cost_linear": 1}],
        demand=[50, 50],
        vehicles=[{"name": "Cars", "p_max": 20, "energy_max": 40}],
        solar=[{"name": "Roof", "forecast": (0, 5)}],
    )
    path = tmp_path / "claim.csv"
    path.write_text(
        "Hour,P_MT (MW),Roof output,G2V,V2G\n1,60.0,0.0,10.0,0.0\n2,35.0,5.0,0.0,10.0\n"
    )
    [verdict] = wattfront.audit(scenario, path).to_dict()["claims"]
    assert verdict["feasible"]
    assert not any("not judged" in note for note in verdict["notes"])
    assert verdict["recomputed"]["dispatch"] == {"MT": [60, 35]}
    assert verdict["recomputed"]["storage"] == {"Cars": [-10, 10]}
