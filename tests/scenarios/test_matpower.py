"""MATPOWER cases, against a DC optimal power flow written here from the matrices."""

import io

import numpy as np
import pytest
import scipy.io
from scipy.optimize import linprog

import wattfront

pytestmark = pytest.mark.filterwarnings("ignore::wattfront.errors.WattfrontWarning")


def bus(number, kind, load, shunt=0):
    return [number, kind, load, 5, shunt, 0, 1, 1, 0, 230, 1, 1.1, 0.9]


def gen(at, low, high, status=1):
    return [at, 0, 0, 99, -99, 1, 100, status, high, low]


def branch(start, end, x, limit=0, tap=0, shift=0, status=1, angle=360):
    return [start, end, 0.01, x, 0.02, limit, 0, 0, tap, shift, status, -angle, angle]


def case():
    """Each convention changes the least cost of this case."""
    return {
        "version": 2,
        "baseMVA": 50.0,
        "bus": [bus(1, 3, 0), bus(2, 2, 150, 7), bus(7, 1, -20), bus(9, 1, 120), bus(11, 4, 500)],
        "gen": [
            gen(1, 10, 300),
            gen(2, 0, 200, status=0),
            gen(9, 5, 200),
            gen(2, -40, 0),
            gen(11, 0, 900),
            gen(2, 0, 100),
        ],
        "branch": [
            branch(1, 2, 0.1, limit=90),
            branch(1, 7, 0.2, tap=1.1, shift=-3),
            branch(7, 9, 0.1, angle=6),
            branch(2, 9, 0.3),
            branch(1, 9, 0.01, status=0),
            branch(9, 11, 0.1),
        ],
        "gencost": [
            [2, 0, 0, 2, 10, 33, 0, 0, 0, 0],
            [2, 0, 0, 2, 1, 0, 0, 0, 0, 0],
            [1, 0, 0, 3, 5, 100, 60, 1200, 200, 5400],
            [1, 0, 0, 3, -40, -1900, -20, -1500, 0, 0],
            [2, 0, 0, 2, 1, 0, 0, 0, 0, 0],
            [2, 0, 0, 4, 0, 0, 45, 2, 0, 0],
        ],
    }


def least_cost(data):
    """Solve for outputs, their costs and the angles; every cost is the greatest of some lines."""
    buses = [row for row in data["bus"] if row[1] != 4]
    at = {row[0]: index for index, row in enumerate(buses)}
    units = [
        (g, c) for g, c in zip(data["gen"], data["gencost"], strict=True) if g[7] and g[0] in at
    ]
    n, size = len(units), 2 * len(units) + len(buses)
    variable = np.eye(size)
    balance, loads = np.zeros((len(buses), size)), np.array([b[2] + b[4] for b in buses], float)
    rows, limits = [], []
    for index, (unit, cost) in enumerate(units):
        balance[at[unit[0]], index] = 1
        if cost[0] == 2:
            lines = [cost[2 + cost[3] : 4 + cost[3]]]
        else:
            x, y = cost[4::2], cost[5::2]
            lines = [np.polyfit(x[k : k + 2], y[k : k + 2], 1) for k in range(cost[3] - 1)]
        rows += [slope * variable[index] - variable[n + index] for slope, _ in lines]
        limits += [-constant for _, constant in lines]
    for start, end, _, x, _, limit, _, _, tap, shift, status, _, angle in data["branch"]:
        if status and end in at:
            across = variable[2 * n + at[start]] - variable[2 * n + at[end]]
            b = data["baseMVA"] / (x * (tap or 1))
            offset = b * np.radians(shift)
            for sign, end_bus in ((1, start), (-1, end)):
                balance[at[end_bus]] -= sign * b * across
                loads[at[end_bus]] -= sign * offset
                rows += [sign * b * across, sign * across]
                limits += [(limit or 1e6) + sign * offset, np.radians(angle)]
    bounds = [(unit[9], unit[8]) for unit, _ in units] + [(None, None)] * (size - n)
    return linprog(variable[n : 2 * n].sum(0), rows, limits, balance, loads, bounds).fun


def script(data):
    def text(value):
        rows = np.atleast_2d(value).tolist()
        return "[\n" + "".join("\t".join(f"{x:g}" for x in row) + ";\n" for row in rows) + "]"

    return "function mpc = own\n" + "".join(f"mpc.{k} = {text(v)};\n" for k, v in data.items())


def test_the_least_cost_is_that_of_the_matrices(write, read):
    scenario, notes = read(write("own.m", script(case())))
    assert wattfront.solve(scenario).objectives["cost"] == pytest.approx(least_cost(case()))
    assert [unit.name for unit in scenario.units] == ["G1", "G3", "G4", "G6"]
    assert "voltages, reactive power and losses are not modelled" in notes
    assert "isolated buses (1)" in notes
    assert "left out 2 units" in notes


def test_every_form_gives_one_scenario(write, read):
    data = case()
    scipy.io.savemat(binary := io.BytesIO(), {"mpc": data})
    python = "from numpy import array\ndef own():\n    ppc = {'version': '2'}\n"
    python += "".join(f"    ppc['{k}'] = array({v})\n" for k, v in data.items()) + "    return ppc"
    reactive = data | {"gencost": data["gencost"] * 2}
    in_kw = data | {"bus": [[*row[:2], row[2] * 1000, *row[3:]] for row in data["bus"]]}
    forms = {
        "a.m": script(data),
        "a.mat": binary.getvalue(),
        "a.py": python,
        "variables.m": script(data).replace("mpc.", ""),
        "reactive.m": script(reactive),
        "kw.m": script(in_kw) + "define_constants;\nmpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;",
    }
    prints = {name: read(write(name, text))[0].fingerprint() for name, text in forms.items()}
    assert prints == dict.fromkeys(forms, prints["a.m"])
    assert read(data)[0].fingerprint() == prints["a.m"]


def test_demand_and_network_options(write, read):
    path = write("own.m", script(case()))
    scaled = case()
    for row in scaled["bus"]:
        row[2] *= 200 / 250
    cost = wattfront.solve(read(path, demand=200)[0]).objectives["cost"]
    assert cost == pytest.approx(least_cost(scaled))
    free = case() | {"branch": [branch(*row[:2], 0.1) for row in case()["branch"]]}
    cost = wattfront.solve(read(path, options={"network": "off"})[0]).objectives["cost"]
    assert cost == pytest.approx(least_cost(free))
    assert cost < least_cost(case()) - 1


def test_one_bus_and_a_cubic_cost(write, read):
    data = {"baseMVA": 100, "bus": bus(1, 3, 9), "gen": gen(1, 0, 20)}
    text = script(data | {"gencost": [2, 70, 30, 4, 1, 2, 3, 4]}) + "mpc.branch = [];"
    (unit,) = read(write("one.m", text))[0].units
    assert (unit.cost_cubic, unit.cost_quadratic, unit.cost_linear, unit.cost_const) == (1, 2, 3, 4)
    assert (unit.startup_cost, unit.shutdown_cost) == (70, 30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("mpc.gen(3, 1) = 5;", "mpc.gen, row 3, column 1"),
        ("mpc.gen(3, 10) = 999;", "mpc.gen, row 3, column 10"),
        ("mpc.gen(3, 8) = NaN;", "row 3, column 8: nan is not a status"),
        ("mpc.branch(4, 4) = 0;", "mpc.branch, row 4, column 4"),
        ("mpc.bus(2, 2) = 7;", "row 2, column 2: 7 is not one of 1, 2, 3, 4"),
        ("mpc.bus(2, 3) = Inf;", "mpc.bus, row 2, column 3"),
        ("mpc.gencost(3, 4) = 4;", "row 3, column 4: 4 points do not fit"),
        ("mpc.gencost(3, 7) = 5;", "mpc.gencost, row 3: G3 has a second cost at 5 MW"),
        ("mpc.gencost(1, 4) = 5;", "above the cubic one"),
        ("mpc.gencost(1, 1) = 3;", "the cost model is 3"),
        ("mpc.gencost(1, :) = [];", "has 5 rows for 6 generators"),
        ("mpc.gen = mpc.gen(:, 1:9);", "has 9 columns"),
        ("mpc.A = [1 2];", "own constraints"),
        ("mpc = scale_load(2, mpc);", "uses 'scale_load'"),
        ("other = mpc;", "several cases: mpc, other"),
    ],
)
def test_faults_name_their_place(write, refusal, change, message):
    assert message in refusal(write("own.m", script(case()) + change))


def test_a_power_flow_case_has_no_costs(write, refusal):
    data = {key: value for key, value in case().items() if key != "gencost"}
    assert "no gencost" in refusal(write("own.m", script(data)))


@pytest.mark.parametrize(
    ("table", "row", "column"),
    [("bus", 1, 4), ("bus", 2, 2), ("gen", 3, 9), *(("branch", 1, c) for c in (8, 9))],
)
def test_each_convention_counts_in_this_case(table, row, column):
    plain = case()
    plain[table][row][column] = 0
    assert abs(least_cost(plain) - least_cost(case())) > 1


def test_a_shut_down_cost_stops_a_unit_only_on_request(write, read):
    data = {
        "baseMVA": 100,
        "bus": [bus(1, 3, 0), bus(2, 2, 100)],
        "gen": [gen(1, 0, 200), gen(2, 40, 100)],
        "branch": branch(1, 2, 0.1)[:11],
        "gencost": [[2, 0, 0, 2, 10, 0], [2, 0, 1, 2, 50, 500]],
    }
    path = write("own.m", script(data))
    scenario, notes = read(path)
    assert wattfront.solve(scenario).objectives["cost"] == pytest.approx(600 + 2500)
    assert "switching" in notes
    scenario, _ = read(path, options={"switching": "on"})
    assert wattfront.solve(scenario).objectives["cost"] == pytest.approx(1000 + 1)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("mpc.gencost(3, 8) = 3000;", "MATPOWER takes the greatest of the lines"),
        ("mpc.bus(2, 2) = 3;", "MATPOWER fixes both"),
        ("mpc.gen(1, 9) = Inf;", "row 1, column 9: the infinite limit is read as"),
        ("mpc.gen(4, 10) = -Inf;", "row 4, column 10: the infinite limit is read as -"),
        ("mpc.version = '1';", "the columns after the 11th are left out"),
    ],
)
def test_a_reading_that_may_surprise_gets_a_warning(write, read, change, warning):
    assert warning not in read(write("plain.m", script(case())))[1]
    assert warning in read(write("own.m", script(case()) + change))[1]
