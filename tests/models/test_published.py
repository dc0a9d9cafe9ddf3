"""The models against published dispatches and independently computed optima."""

from decimal import Decimal

import pytest
from pyomo.environ import value

from tests.models.helpers import DATA, columns, objectives, optimum, put, read_rows, violations
from tests.oracles import judge
from wattfront.models import build
from wattfront.scenarios import load

DISPATCHES = [
    pytest.param(path.stem, row, id=f"{path.stem}-{row['label']}-{row['origin']}-{row['demand']}")
    for path in sorted((DATA / "dispatches").glob("*.csv"))
    for row in read_rows(path)
]


def last_digit(text):
    return 10.0 ** Decimal(text).as_tuple().exponent


@pytest.mark.parametrize(("name", "row"), DISPATCHES)
def test_a_dispatch_gives_its_printed_figures(name, row):
    options = {"losses": False} if row["label"].startswith("lossless") else {}
    scenario = load(name, demand=float(row["demand"]), options=options)
    point = {"dispatch": {unit.name: float(row[unit.name]) for unit in scenario.units}}
    model = build(scenario)

    def figures():
        return objectives(model) | {"loss": value(model.loss[1]) if hasattr(model, "loss") else 0}

    # A figure may be off by its own last digit, and by what the outputs' last digit moves it.
    step = min(last_digit(row[unit.name]) for unit in scenario.units)
    put(model, point)
    computed = figures()
    allowed = {key: last_digit(row[key]) for key in computed if row[key]}
    for unit, output in point["dispatch"].items():
        put(model, {"dispatch": point["dispatch"] | {unit: output + step}})
        for key, moved in figures().items():
            if key in allowed:
                allowed[key] += abs(moved - computed[key])

    assert "cost" in allowed
    for key, tolerance in allowed.items():
        assert computed[key] == pytest.approx(float(row[key]), abs=tolerance), key
    judged = judge(scenario, point)
    assert computed == pytest.approx(judged.objectives | {"loss": judged.loss[0]}, rel=1e-12)
    assert max(violations(put(model, point)).values()) < 2e-3


@pytest.mark.parametrize(
    ("name", "emission", "cost"),
    [("dynamic5", 17852.958, 51966.65), ("dynamic10", 291816.089, 2593500.69)],
)
def test_a_schedule_with_ramps_and_losses(name, emission, cost):
    scenario = load(name)
    rows = read_rows(f"schedules/{name}_min_emission.csv")
    point = {"dispatch": columns(rows, scenario.units)}
    model = put(build(scenario), point)
    assert objectives(model) == pytest.approx({"cost": cost, "emission": emission}, abs=0.01)
    assert max(violations(model).values()) < 1e-5
    assert judge(scenario, point).max_violation < 1e-5


@pytest.mark.parametrize(("signed", "cost"), [(False, 1670.30), (True, 1037.98)])
def test_the_four_area_dispatch_of_hazra(signed, cost):
    scenario = load("four-area", options={"signed_valve": signed})
    outputs = [6.2199, 0.05, 0.0675, 11.665, 8.6814, 0.3559, 20, 17.9797]
    outputs += [0.05, 30, 8.0818, 10.0555, 1.4822, 14.0633, 30, 21.2478]
    flows = [-6, -3.9976, -2, -3.5, -5.483, 0.6898]
    point = {
        "dispatch": dict(zip((unit.name for unit in scenario.units), outputs, strict=True)),
        "ties": dict(
            zip(["A1-A2", "A1-A3", "A1-A4", "A2-A3", "A2-A4", "A3-A4"], flows, strict=True)
        ),
    }
    model = put(build(scenario), point)
    assert value(model.cost) == pytest.approx(cost, abs=0.005)
    assert value(model.emission) == pytest.approx(2.525668, abs=1e-6)
    assert max(violations(model).values()) < 2.1e-4
    assert judge(scenario, point).objectives == pytest.approx(objectives(model), rel=1e-12)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, id=f"{row['scenario']}-{row['objective']}")
        for row in read_rows("reference.csv")
        # SCIP needs too long for the others.
        if not row["max_emission"]
        and (row["objective"] != "cost" or row["scenario"] not in ("eed40", "valve13", "four-area"))
    ],
)
def test_scip_finds_the_reference_optimum(row):
    found = optimum(build(load(row["scenario"])), row["objective"], gap=1e-8, tolerance=1e-8)
    assert found == pytest.approx(float(row["value"]), abs=float(row["tolerance"]))
