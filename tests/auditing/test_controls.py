"""Claims that print the controls of an AC network, with PYPOWER as the oracle."""

import os
from collections import Counter
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize

import wattfront
from tests.auditing.control_vectors import FOUND, OPTIMA, headed
from tests.power_flows import case_text, pypower_case, random_case
from wattfront import InputError, Problem, WattfrontWarning
from wattfront.auditing import evidence
from wattfront.auditing.certifier import Certifier
from wattfront.auditing.claim_check import check_claim
from wattfront.auditing.claims import Key, read_claims
from wattfront.auditing.enclosure import Enclosure
from wattfront.auditing.quantities import Quantities
from wattfront.baselines.clock import Clock
from wattfront.errors import AmbiguousInputError

CLAIMS = int(os.environ.get("WATTFRONT_ROUNDED_CLAIMS", "8"))
SOUND = headed("opf30", FOUND[2].controls)


@cache
def quantities(system):
    return Quantities(Problem.of(system))


def read(source, system="opf30", **options):
    return read_claims(source, quantities(system).vocabulary, **options)


def checked(system, claim):
    own = quantities(system) if isinstance(system, str) else Quantities(Problem.of(system))
    return check_claim(own, read_claims(claim, own.vocabulary)[0], Clock().at_most(30))


def table(tmp_path, columns, turned=False):
    """Write claims, which are dictionaries with the same headings, side by side."""
    rows = [["Control", *columns]]
    rows += ([h, *(own[h] for own in columns.values())] for h in next(iter(columns.values())))
    lines = ("\t".join(row) for row in (zip(*rows, strict=True) if turned else rows))
    (path := tmp_path / "claims.tsv").write_text("\n".join(lines), encoding="utf-8")
    return path


def run_flow(case):
    from pypower.api import ppoption, runpf

    flow, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    assert converged
    return flow


def excesses(u):
    """Return by how much PYPOWER's flow on 30 buses passes each limit, under the model's names."""
    scenario = quantities("opf30").problem.model.scenario
    case = pypower_case(scenario)
    case["gen"][1:, 1], case["gen"][:, 5] = u[:5], u[5:11]
    case["bus"][[9, 11, 14, 16, 19, 20, 22, 23, 28], 5] = u[11:20]
    case["branch"][[10, 11, 14, 35], 8] = u[20:]
    flow, found = run_flow(case), {}
    for bus, row in zip(scenario.buses, flow["bus"], strict=True):
        found[f"voltage['{bus.name}',1]", "above"] = row[7] - row[11]
        found[f"voltage['{bus.name}',1]", "below"] = row[12] - row[7]
    for unit, row in zip(scenario.units, flow["gen"], strict=True):
        for name, value, high, low in ("power", *row[[1, 8, 9]]), ("reactive_power", *row[2:5]):
            found[f"{name}[{unit.name},1]", "above"] = value - high
            found[f"{name}[{unit.name},1]", "below"] = low - value
    for line, row in zip(scenario.lines, flow["branch"], strict=True):
        for end, at in ("from", 13), ("to", 15):
            load = np.hypot(*row[at : at + 2])
            found[f"line_rating[{line.name},{end},1]", "above"] = load - row[5]
    return found


# Verdicts


@pytest.mark.parametrize("row", FOUND)
def test_each_found_vector_gets_its_verdict(row):
    totals = {"PG1": row.slack, "cost": row.cost, "Ploss": row.loss, "VD": row.deviation}
    claim = headed("opf30", row.controls) | totals
    found = checked("opf30", claim).dispatch
    assert (found.feasible, found.mismatches) == (row.feasible, ())
    assert checked("opf30:high-voltage", claim).dispatch.feasible is row.feasible_at_high_voltage

    sizes = {(breach.name, breach.side): breach.size for breach in found.breaches}
    broken = {k: v for k, v in excesses(np.array(row.controls.split(), float)).items() if v > 1e-6}
    assert sizes == pytest.approx({key: broken.pop(key) for key in sizes}, abs=1e-7)
    assert max(broken.values(), default=0) < 0.1  # Rounding may explain so small an overload.
    assert sum(name.startswith("voltage") for name, _ in sizes) == row.high_voltages
    reactive = sum(size for (name, _), size in sizes.items() if name.startswith("reactive"))
    assert reactive == pytest.approx(row.reactive_excess, abs=1e-3)


@pytest.mark.parametrize(("system", "objective", "value", "controls"), OPTIMA)
def test_an_optimum_at_four_decimals_is_never_accused(system, objective, value, controls):
    claim = headed(system, [f"{float(each):.4f}" for each in controls.split()])
    found = checked(system, claim | {objective: f"{value:.4f}"}).dispatch
    assert found.consistent
    assert found.solution.witness.feasible
    columns = quantities(system).columns
    for key, figure in read(claim, system)[0].figures.items():
        assert figure.low <= found.solution.witness.vector[columns[key]] <= figure.high


def test_the_optimum_of_57_buses_is_feasible_only_by_its_rounding():
    system, _, _, controls = OPTIMA[-3]
    found = checked(system, headed(system, [f"{float(each):.4f}" for each in controls.split()]))
    assert found.dispatch.point.max_violation > 0.2
    assert "controls that round to the printed ones are feasible" in found.notes[0]


@pytest.mark.parametrize(
    ("heading", "wrong"),
    [("PG1", "176.2185"), ("cost", "802.9302"), ("Ploss", "9.6055"), ("VD", "0.1083"),
     ("emission", "0.3532"), ("QG1", "15.000"), ("V30", "1.0300")],
)  # fmt: skip
def test_a_result_that_the_controls_do_not_give_is_misreported(heading, wrong):
    found = checked("opf30", SOUND | {heading: wrong}).dispatch
    assert found.feasible
    assert [each.claimed.value for each in found.mismatches] == [float(wrong)]


def test_the_evidence_names_the_place_the_size_and_what_it_rests_on():
    found = checked("opf30", headed("opf30", FOUND[0].controls)).dispatch
    (text,) = evidence.of_dispatch(found, quantities("opf30").notes).values()
    assert "the reactive power of G2 at bus 2 is 81.32 MVAr below its limit" in text
    assert "the flow at the from-end of line 1-2 is 12.98 MVA above its limit" in text
    assert "the voltage at bus 12 is 0.0176 p.u. above its limit" in text
    assert "on the solution of the power flow that Newton's method reaches" in text


def test_controls_that_diverge_are_accused_only_of_their_own_limits():
    lost = checked("opf30", SOUND | {"VG1": "0.0105", "VG2": "0.0103", "cost": "803.0302"}).dispatch
    assert [each.name for each in lost.breaches] == ["voltage['2',1]", "voltage['1',1]"]
    assert not lost.mismatches
    heavy = checked(wattfront.load("opf30", demand=2000), SOUND | {"cost": "803.0302"})
    assert (heavy.dispatch.feasible, heavy.at_fault) == (None, False)
    assert "finds no solution of the power flow" in evidence.unsettled(heavy.dispatch)


def test_totals_are_not_confirmed_if_the_digits_are_too_few_for_a_proof():
    system, _, _, controls = OPTIMA[-3]
    claim = headed(system, [f"{float(each):.1f}" for each in controls.split()])
    found = checked(system, claim | {"cost": "41666.0"})
    assert not (found.at_fault or found.consistent)
    assert "too few digits" in evidence.unsettled(found.dispatch)


def test_no_rounding_of_a_claim_that_is_called_infeasible_is_feasible():
    """Claims near the optimum, where many limits are active, lie on both sides of feasibility."""
    rng, verdicts = np.random.default_rng(23), Counter()
    best = np.array(OPTIMA[0][3].split(), float)
    own, columns = quantities("opf30"), quantities("opf30").columns
    at_best = np.array([*excesses(best).values()])
    slopes = (
        np.array([[*excesses(best + 1e-6 * e).values()] - at_best for e in np.eye(24)]).T / 1e-6
    )
    for _ in range(CLAIMS):
        decimals = int(rng.choice([2, 3, 4]))
        u = best + rng.normal(size=24) * 10.0**-decimals * rng.choice([1, 2, 4])
        figures = read(headed("opf30", list(map(str, best))))[0].figures
        s, order = own.problem.structure, [columns[key] for key in figures]
        u = u.clip(s.lower[order], s.upper[order]).round(decimals)
        claim = headed("opf30", [f"{each:.{decimals}f}" for each in u])
        found = checked("opf30", claim).dispatch
        verdicts[found.feasible] += 1
        if found.feasible:
            assert max(excesses(found.solution.witness.vector[order]).values()) < 1e-2
        if found.feasible is not False:
            continue
        step = 10.0**-decimals
        low, high = np.clip([u - step / 2, u + step], s.lower[order], s.upper[order])
        # The rounding that the oracle's own slopes make least infeasible is tried, and corners.
        scale = np.abs(slopes).sum(axis=1, keepdims=True) + 1e-9
        room = slopes @ u - [*excesses(u).values()]
        box = [*zip(low, high, strict=True), (None, None)]
        likely = optimize.linprog(np.eye(25)[-1], np.c_[slopes, -scale], room, bounds=box).x[:-1]
        for sample in (likely, *np.where(rng.random((3, 24)) < 0.5, low, high)):
            given = excesses(sample)
            assert max(given.values()) > 1e-6
            assert all(
                given[each.name, each.side] >= each.size - each.allowance
                for each in found.breaches
                if not found.solution.only_together
            )
    assert verdicts[True]
    assert verdicts[False]


def test_limits_that_can_each_be_met_may_conflict():
    controls = (
        "48.70 21.36 21.23 11.92 12.02 1.07 1.06 1.03 1.06 1.10 1.03 0.00 1.49 4.13 5.00 3.93 5.00 "
        "2.84 4.97 2.37 1.05 0.93 0.95 0.98"
    )
    found = checked("opf30", headed("opf30", controls)).dispatch
    assert (found.feasible, found.solution.only_together) == (False, True)
    both = Enclosure(np.zeros(3), np.array([[1.0, 1.0], [1.0, -1.0], [0.0, 1.0]]), np.full(3, 0.01))
    assert both.conflict(np.array([1.1, 1.1, -9]), np.full(3, 9)).tolist() == [0, 1]
    assert both.conflict(np.array([1.005, 1.005, -9]), np.full(3, 9)).tolist() == []


# Other networks and models


def test_two_units_on_one_bus_share_its_reactive_power(tmp_path):
    case = random_case(1)
    case["branch"][:, 5] = 0
    case["gen"], case["gencost"] = case["gen"][[0, 1, 1]], case["gencost"][[0, 1, 1]]
    case["gen"][:, 5], case["gen"][1:, 1] = (1.02, 1.03, 1.03), (20.5, 30.5)
    needed = run_flow(case)["gen"][1:, 2].sum()
    claim = {"PG2": "20.5000", "PG3": "30.5000", "VG1": "1.0200", "VG3": "1.0300"}
    for spare, feasible in (1.0, True), (-1.0, False):
        case["gen"][1:, 3] = needed / 2 + spare
        (path := tmp_path / "case.m").write_text(case_text(case))
        found = checked(wattfront.load(path, options={"power_flow": "ac"}), claim).dispatch
        assert found.feasible is feasible
    assert [(each.size, each.unit) for each in found.breaches] == [(pytest.approx(2), "MVAr")]


def two_buses(least_voltage, start=1.0):
    """Return a user's own power flow in polar form: a source feeds a load through a reactance."""
    m = pyo.ConcreteModel("own")
    m.source = pyo.Var(bounds=(0.9, 1.1))
    m.far = pyo.Var(bounds=least_voltage, initialize=start)
    m.angle = pyo.Var(bounds=(-1.5, 1.5), initialize=0)
    m.power = pyo.Constraint(expr=5 * m.source * m.far * pyo.sin(m.angle) == 1)
    m.reactive = pyo.Constraint(expr=m.source * pyo.cos(m.angle) - m.far == 0)
    m.cost = pyo.Objective(expr=m.source + 10 * m.angle)
    return m


def test_a_users_own_equalities_are_solved_too():
    angle = np.arcsin(0.4 / 1.05**2) / 2
    claim = {"source": "1.0500", "cost": f"{1.05 + 10 * angle:.4f}"}
    assert checked(two_buses((0.95, 1.1)), claim).dispatch.consistent
    (wrong,) = checked(two_buses((0.95, 1.1)), claim | {"cost": "2.8"}).dispatch.mismatches
    assert wrong.actual.value == pytest.approx(1.05 + 10 * angle)
    (breach,) = checked(two_buses((1.04, 1.1)), claim).dispatch.breaches
    assert (breach.name, breach.size) == ("far", pytest.approx(1.04 - 1.05 * np.cos(angle)))


@pytest.mark.filterwarnings("ignore")
def test_a_users_claim_is_not_accused_if_another_solution_is_feasible():
    assert checked(two_buses((0.1, 0.99), start=0.99), {"source": "1.0500"}).dispatch.feasible


# Reading


@pytest.mark.parametrize(
    ("key", "headings"),
    [
        (Key("dispatch", "G13"), "PG13|P_G13|PG13 (MW)|P13|Pg13, MW|$P_{G_{13}}$|P<sub>G13</sub>"),
        (Key("dispatch", "G1"), "PG1|PG1 (slack)|PG1 (MW) (slack bus)"),
        (Key("voltages", "1"), "VG1|V1|Vg1 (p.u.)|V_G1 pu|V₁|Voltage at bus 1"),
        (Key("compensation", "10"), "QC10|Qc10|Qsh10|QC10 (MVAr)|Qc10 MVAR|Q10|Q_{sh,10}"),
        (Key("reactive_power", "G1"), "QG1|Qg1 (MVAr)|Q1"),
        (
            Key("taps", "6-9"),
            "T11|T6-9|T11 (6-9)|T6,9|Tap 6-9|T(6–9)|T69|T1 (6-9)|T11 (6-9) (p.u.)",
        ),
        (Key("taps", "4-12"), "T15|T4–12|T412|T_{4−12}"),
        (Key("taps", "28-27"), "T36|T28-27|T27-28"),
        (Key("loss"), "Ploss|P_loss (MW)|Real power loss|PL"),
        (Key("voltage_deviation"), "VD|VD (p.u.)|TVD|Voltage deviation"),
        (None, "PG3|VG3|QC11|T13|T12 (6-9)|T1-2|V1 (kV)|V1 (MW)|T11 (%)"),
    ],
)
def test_the_usual_spellings_of_a_heading(key, headings):
    vocabulary = quantities("opf30").vocabulary
    found = {heading: vocabulary.meaning(heading) for heading in headings.split("|")}
    assert {h: own and own.key for h, own in found.items()} == dict.fromkeys(found, key)


@pytest.mark.parametrize("turned", [False, True])
def test_a_table_is_read_without_its_limits_and_names_what_is_not_judged(tmp_path, turned):
    limits = {"PG": ("10", "80"), "VG": ("0.95", "1.1"), "QC": ("0", "5"), "T": ("0.9", "1.1")}
    columns = {
        label: {h: limits[h.rstrip("0123456789")][side] for h in SOUND}
        | {"Cost": "-", "L-index": "-"}
        for side, label in enumerate(("Min", "Max"))
    }
    for label, row in zip("ABCD", FOUND, strict=True):
        columns[label] = headed("opf30", row.controls) | {"Cost": row.cost, "L-index": "0.2391"}
    with pytest.warns(WattfrontWarning, match="not audited.*'L-index'"):
        claims = read(table(tmp_path, columns, turned))
    assert [claim.label for claim in claims] == [*"ABCD"]
    assert claims[2].figures == read(SOUND | {"cost": FOUND[2].cost})[0].figures
    assert claims[0].notes == (
        "The numbers under these headings are not judged: 'Min', 'Max', 'L-index'.",
    )


@pytest.mark.parametrize("turned", [False, True])
def test_a_list_of_controls_may_be_printed_in_blocks(tmp_path, turned):
    pairs = [*SOUND.items(), ("Cost", "803.0302"), ("", "")]
    rows = [("Variable", "PSO") * 2, *(a + b for a, b in zip(pairs[:13], pairs[13:], strict=True))]
    lines = map(",".join, zip(*rows, strict=True) if turned else rows)
    (path := tmp_path / "blocks.csv").write_text("\n".join(lines))
    (claim,) = read(path)
    assert (claim.label, claim.figures) == ("PSO", read(dict(pairs[:-1]))[0].figures)


def test_headings_may_count_the_controls_in_order(tmp_path):
    counts = {"PG": range(2, 7), "VG": range(1, 7), "QC": range(1, 10), "T": range(1, 5)}
    headings = [f"{prefix}{number}" for prefix, own in counts.items() for number in own]
    counted = dict(zip(headings, SOUND.values(), strict=True))
    for source in (counted, table(tmp_path, {"A": counted})):
        (claim,) = read(source)
        assert claim.figures == read(SOUND)[0].figures
        assert "PG5 as PG11" in claim.notes[0]


def test_parallel_transformers_are_read_in_order():
    headings = ["T4-18", "T4-18", "T24-25 (2)", "T24-25#1", "T20 (4-18)"]
    found = quantities("opf57").vocabulary.meanings(headings)
    assert [each.key.name for each in found] == ["4-18", "4-18#2", "24-25#2", "24-25", "4-18#2"]


def test_missing_and_unknown_controls_are_asked_about():
    some = {heading: value for heading, value in SOUND.items() if heading not in ("PG5", "T12")}
    with pytest.raises(InputError, match=r"lacks 2 controls: PG5, T6-10. Which values"):
        checked("opf30", some | {"PG1": "176.1185"})
    with pytest.raises(AmbiguousInputError, match=r"'QC11' names no single .* 'QC10'") as asked:
        read(SOUND | {"QC11": "2.5"})
    assert (
        read(SOUND | {"QC11": "2.5"}, **asked.value.keywords)[0].figures == read(SOUND)[0].figures
    )


@pytest.mark.filterwarnings("ignore::wattfront.WattfrontWarning")
def test_powers_in_per_unit():
    def scaled(prefixes, unit=""):
        return {
            h + unit * h.startswith(prefixes): f"{float(v) / 100 ** h.startswith(prefixes):.8g}"
            for h, v in SOUND.items()
        }

    expected = pytest.approx([float(each) for each in SOUND.values()])
    for claim, base in (
        (scaled(("PG", "QC")), None),
        (scaled(("PG", "QC"), " (p.u.)"), None),
        (scaled("PG"), None),
        (scaled("QC", " (p.u.)"), 100),
    ):
        assert [each.value for each in read(claim, base_mva=base)[0].figures.values()] == expected
    with pytest.raises(InputError, match="in MVAr or per unit"):
        read(scaled("QC"))


# Whole commands


def test_a_claim_at_fault_names_the_variant_that_it_fits():
    claim = headed("opf30", FOUND[3].controls) | {"cost": FOUND[3].valve_cost}
    (found,) = wattfront.audit("opf30", claim, gap=1e-2).claims
    assert found.findings == ("infeasible", "misreported")
    assert found.siblings == ("opf30:valve-points-high-voltage",)


def test_a_cost_alone_names_the_variant_that_it_fits(monkeypatch):
    monkeypatch.setattr(Certifier, "_confirm", lambda *_: -np.inf)  # A certificate takes long.
    (found,) = wattfront.audit("opf30", cost="799.0", gap=1e-3, time_limit=None).claims
    assert found.findings == ("impossible",)
    assert "opf30:high-voltage" in found.siblings


def test_a_study_imports_runs_that_give_only_controls(tmp_path):
    rows = [["run", *SOUND, "cost"]]
    rows += ([str(run), *each.controls.split(), each.cost] for run, each in enumerate(FOUND, 1))
    rows.append(["5", *(SOUND | {"VG1": "0.01", "VG2": "0.01"}).values(), "800"])
    (tmp_path / "runs.csv").write_text("\n".join(map(",".join, rows)))
    (tmp_path / "study.toml").write_text(
        'scenarios = ["opf30"]\nobjective = "cost"\nalgorithms = [{label = "A", runs = "runs.csv"}]'
    )
    with pytest.warns(WattfrontWarning, match="3 rows have an infeasible dispatch"):
        study = wattfront.study(tmp_path / "study.toml", tmp_path / "out", workers=1, report=False)
    (series,) = study.cases[0].series
    assert (series.feasible, series.summary.best) == (2, pytest.approx(800.6926, abs=1e-4))
