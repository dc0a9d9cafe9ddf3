"""Tables as papers and repositories print them: statistics, records, per unit, a slack unit."""

from dataclasses import replace

import pytest

import wattfront
from tests.auditing.systems import scenario
from wattfront import InputError, WattfrontWarning
from wattfront.auditing.claims import Key, Vocabulary, read_claims
from wattfront.errors import AmbiguousInputError

TOTALS = ("cost", "emission")
TABLES = {"dispatch": ("G1", "G2", "G3"), "loss": ("",)}
THREE = Vocabulary(TOTALS, TOTALS, TABLES, 1, demand=850)
RESULT = {"G1": 300.25, "G2": 400.5, "G3": 149.25, "cost": 8234.07}


@pytest.fixture
def read(write):
    def read(text, name="claims.txt", vocabulary=THREE, **options):
        usual = {"cost": [8000.0], "emission": [30.0], "profit": [8000.0]}
        return read_claims(write(name, text), vocabulary, recompute=lambda _: usual, **options)

    return read


def values(claim):
    return {str(key): figure.value for key, figure in claim.figures.items()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Method,Best cost ($/h),Mean cost ($/h),Worst cost,Std\nA,8234.07,8250.10,8300.5,12.3",
        "Method,Cost ($/h),,,,Time (s)\n,Min,Avg,Max,SD,Mean\nA,8234.07,8250.10,8300.5,12.3,1.5",
        "Value,A\nBest,8234.07\nAverage,8250.10\nWorst,8300.5\nStd. dev.,12.3",
        "Value,Cost,Time\nBest,8234.07,1.5\nMean,8250.10,1.7\nWorst,8300.5,1.9\nSD,12.3,0.1",
        "Method Best Cost Mean Cost Max Cost Std Dev CPU Time\nA GA 8234.07 8250.10 8300.5 12.3 2",
        "We ran it on 3 units (850 MW).\n\n| Runs | Best found | Mean ± std | Worst |\n|-|-|-|-|\n"
        "| 25 | **$8,234.07** | $8,250.10 ± $12.3 | `8300.5` |",
        "Method,cost_min,Mean (SD),cost_max\nA,8234.07,8250.10 (12.3),8300.5",
        '{"best_cost": 8234.07, "mean": 8250.10, "worst": 8300.5, "std": 12.3}',
    ],
)
def test_every_layout_gives_the_same_statistics(read, text):
    (claim,) = read(text)
    stated = {each.kind: each.figure for each in claim.statistics if each.objective == "cost"}
    assert values(claim) == {"cost": 8234.07}
    assert stated.keys() == {"mean", "worst", "sd"}
    assert stated["mean"] == pytest.approx((8250.1, 8250.095, 8250.11), abs=1e-9)
    assert (stated["worst"].value, stated["sd"].value) == (8300.5, 12.3)


def test_a_bare_statistic_is_of_the_objective_that_has_its_size(read):
    (claim,) = read("Method,Best,Mean\nA,30.5,31.5")
    assert (values(claim), claim.statistics[0].objective) == ({"emission": 30.5}, "emission")


def test_a_row_that_adds_up_the_statistics_is_no_result(read):
    text = "Method,Best cost,Mean cost\nA,8000.5,8100.5\nB,8001.5,8101.5\nTotal,16002.0,16202.0"
    assert [claim.label for claim in read(text)] == ["A", "B"]


def test_the_greatest_profit_is_the_best(read):
    market = replace(THREE, objectives=("profit",), totals=("profit",), maximised=("profit",))
    (claim,) = read("Method,Min profit,Max profit\nA,7900.5,8100.5", vocabulary=market)
    assert (values(claim), claim.statistics[0].kind) == ({"profit": 8100.5}, "worst")


@pytest.mark.filterwarnings("ignore:.*each record is read as")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.txt", "Unit A\n1 300.25\n2 400.5\n3 149.25\nMin Cost ($/h) 8,234.07\nCPU Time (s) 1.2"),
        ("c.txt", "Generator A\nUnit 1 300.25\nUnit 2 400.5\nUnit 3 149.25\nTotal cost 8234.07"),
        ("c.csv", "Unit,A,B\nP1,300.25,NR\nP2,400.5,NR\nP3,149.25,n/r\nCost,8234.07,N.R."),
        ("c.csv", "Unit,A,Cost\n1,300.25,3087.5\n2,400.5,3767.1\n3,149.25,1379.4\nTotal,,8234.07"),
        ("c.m", "r = {'A', [300.25 400.5 149.25], 8234.07; 'B', [300 400 150], 8240.5};"),
        ("c.m", "r = {'A', [300.25 400.5 149.25], 8234.07};"),
        ("c.py", "r = {'A': ([300.25, 400.5, 149.25], 8234.07), 'B': ([300, 400, 150], 8240.5)}"),
        ("c.json", '[["A", [300.25, 400.5, 149.25], 8234.07]]'),
        ("c.json", '{"A": {"P": [300.25, 400.5, 149.25], "cost": 8234.07}}'),
    ],
)
def test_every_layout_gives_the_same_result(read, name, text):
    claim = read(text, name, replace(THREE, objectives=("cost",), totals=("cost",)))[0]
    assert (claim.label, values(claim)) == ("A", RESULT)


def test_a_table_that_is_folded_into_blocks(read):
    claims = read("Method,Cost,Method,Cost\nA,8101.5,C,8103.5\nB,8102.5,,")
    assert {c.label: values(c)["cost"] for c in claims} == {"A": 8101.5, "B": 8102.5, "C": 8103.5}


@pytest.mark.parametrize("loss", ["Loss,0.025", "Loss,2.5", "Loss (MW),2.5", "Loss (p.u.),0.025"])
def test_outputs_in_per_unit_keep_their_precision(read, loss):
    with pytest.warns(WattfrontWarning, match="per unit on 100 MVA"):
        (claim,) = read(f"Unit,A\nP1,3.0025\nP2,4.005\nP3,1.4925\nCost,8234.07\n{loss}")
    assert values(claim) == RESULT | {"loss": 2.5}
    assert claim.figures[Key("dispatch", "G1")] == pytest.approx((300.25, 300.245, 300.26))


def test_another_base_is_asked_for_and_megawatts_stay_as_they_are(read):
    text = "Unit,A,B\nP1,0.30025,300.25\nP2,0.4005,400.5\nP3,0.14925,149.25\nCost,8234.07,8234.07"
    with pytest.raises(AmbiguousInputError) as question:
        read(text)
    assert [values(claim) for claim in read(text, **question.value.keywords)] == [RESULT] * 2
    with pytest.raises(InputError, match="must be positive"):
        read(text, base_mva=0)


@pytest.mark.parametrize(("cost", "finding"), [("1875.00", "optimal"), ("1900.00", "misreported")])
def test_a_slack_unit_takes_up_the_balance_once_the_user_agrees(cost, finding):
    claim = {"dispatch": {"A": "75.000"}, "cost": cost}
    with pytest.raises(AmbiguousInputError, match="lacks B") as question:
        wattfront.audit(scenario(), claim)
    (verdict,) = wattfront.audit(scenario(), claim, **question.value.keywords).claims
    assert verdict.findings == (finding,)


def test_each_row_of_shares_is_said_not_to_be_judged(read):
    rows = "P,300.25,400.5,149.25,850\nCost,3000,4000,1234.07,8234.07\nEmission,10,12,8,30"
    (claim,) = read(f"Quantity,G1,G2,G3,Total\n{rows}")
    assert values(claim) == RESULT | {"emission": 30}
    assert sum("each unit's share" in note for note in claim.notes) == 2
