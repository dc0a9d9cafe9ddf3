"""No number that looks like a result is dropped: it is judged, or the audit asks what it is."""

import json
import os
import random
import warnings

import pytest

import wattfront
from tests.auditing.systems import scenario
from wattfront import WattfrontWarning
from wattfront.auditing.claims import Vocabulary, read_claims
from wattfront.errors import AmbiguousInputError
from wattfront.tables.writing import workbook_bytes

CASES = int(os.environ.get("WATTFRONT_PLANTED_CASES", "250"))
TOTALS = ("cost", "emission")
VOCABULARY = Vocabulary(TOTALS, TOTALS, {"dispatch": ("G1", "G2", "G3")}, 1, demand=850)
OUTPUTS = {"P1": "300.27", "P2": "400.00", "P3": "149.73"}
LABELS = [
    "Cost", "Min Cost ($/h)", "Best fuel cost", "Total generation cost", "Mean cost", "Worst",
    "Best", "Best found", "Average", "Max. cost", "Objective", "Objective function value",
    "Fitness", "Score", "fval", "J", "OF", "Result", "Total", "Sum", "Kosten", "Coût total", "费用",
    "Cost after 500 iterations", "Best of 50 runs", "Real-time cost", "Price ($/h)", "F (Rs/h)",
    "Total power cost", "Cost with losses", "Final value", "Proposed", "Optimum", "Min", "z",
]  # fmt: skip
OTHERS = {"CPU time (s)": "1.25", "Iterations": "9000", "Total power": "850.00", "V (MW)": "0.0"}
SENTENCES = ["{} = {}", "{}: {}", "{} is {} $/h", "Note: our {} reached {}, a record"]
SEPARATORS = {"csv": ",", "tsv": "\t", "txt": " ", "md": " | ", "tex": " & "}


def usual(claim):
    return {"cost": [8234.07], "emission": [31.0]}


def table(rng, fields, label, cost):
    """Return rows with a column for each method, of which the last has `cost` under `label`."""
    methods = ["GA", "PSO", "Ours"][-rng.randint(1, 3) :]
    rows = [[name, *[value] * len(methods)] for name, value in fields.items()]
    filler = rng.choice(["-", "8240.55"])
    cost = rng.choice(["{}", "{}", "**{}**", "${}", "{}*"]).format(cost)
    rows.insert(rng.randint(0, len(rows)), [label, *[filler] * (len(methods) - 1), cost])
    rows = [["Item", *methods], *rows]
    return rows if rng.random() < 0.5 else [list(row) for row in zip(*rows, strict=True)]


def planted(rng, label, cost):
    """Return the suffix and the content of a file that has `cost` somewhere under `label`."""
    fields = dict(OUTPUTS) if rng.random() < 0.7 else {}
    if label != "Cost" and (not fields or rng.random() < 0.5):
        fields["Cost"] = "8234.07"
    fields |= dict(rng.sample(sorted(OTHERS.items()), rng.randint(0, 3)))
    route = rng.choice(["table", "table", "sentence", "workbook", "json", "script"])
    rows = table(rng, fields, label, cost)
    if route == "workbook":
        plain = [["Item", "Ours"], *map(list, fields.items())]
        sheets = rng.choice([{"all": rows}, {"results": plain, "more": [[label, float(cost)]]}])
        return "xlsx", workbook_bytes(sheets)
    if route == "json":
        point = {key: float(value) for key, value in fields.items()}
        extra = rng.choice([{label: float(cost)}, {"summary": {label: [float(cost)]}}])
        return "json", json.dumps(rng.choice([point | extra, [point | extra]]))
    if route == "script":
        name = "_".join(word for word in label.split() if word.isascii() and word.isalnum()) or "v"
        form = rng.choice(["{} = {};", "s.{} = {};", "{} = [{} 8240.55];", "k = 1; % {} {}"])
        return "m", "P = [300.27 400.00 149.73];\n" + form.format(name, cost)
    if route == "sentence":
        rows = [["Item", "Ours"], *map(list, fields.items())]
        rows.insert(rng.choice([0, len(rows)]), [rng.choice(SENTENCES).format(label, cost)])
    suffix = rng.choice(sorted(SEPARATORS))
    return suffix, "\n".join(SEPARATORS[suffix].join(row) for row in rows)


def judged_costs(claims):
    costs = [f.value for c in claims for key, f in c.figures.items() if key.table == "cost"]
    return costs + [s.figure.value for c in claims for s in c.statistics if s.objective == "cost"]


def test_a_planted_cost_is_read_at_once_or_after_one_question(tmp_path):
    outcomes = {"read": 0, "asked": 0, "refused": 0}
    for seed in range(CASES):
        rng = random.Random(seed)
        label, cost = rng.choice(LABELS), f"{rng.uniform(5000, 8200):.2f}"
        suffix, content = planted(rng, label, cost)
        path = tmp_path / f"claims.{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(action="ignore", category=WattfrontWarning):
            try:
                claims, outcome = read_claims(path, VOCABULARY, recompute=usual), "read"
            except AmbiguousInputError as question:
                claims = read_claims(path, VOCABULARY, recompute=usual, **question.keywords)
                outcome = "asked"
            except wattfront.InputError:
                outcomes["refused"] += 1
                continue
        outcomes[outcome] += 1
        assert float(cost) in judged_costs(claims), (seed, content)
    assert min(outcomes["read"], outcomes["asked"]) > CASES / 5
    assert outcomes["refused"] < CASES / 20


@pytest.mark.parametrize("label", ["Min Cost ($/h)", "Score", "Total", "Mean", "Best of 50 runs"])
def test_a_false_cost_beside_an_optimal_dispatch_is_a_fault(write, label):
    path = write("claims.txt", f"Unit X\nA 75.0000\nB 25.0000\nCost 1875.00\n{label} 1850.25\n")
    try:
        result = wattfront.audit(scenario(), path)
    except AmbiguousInputError as question:
        result = wattfront.audit(scenario(), path, **question.keywords)
    assert result.at_fault


@pytest.mark.filterwarnings("error")
def test_numbers_that_are_no_results_are_listed_and_not_asked_about(write):
    text = (
        "Table 12. Results of Smith (2015) for 1900 MW after 2000 iterations\n"
        "Unit,X\nA,75.0000\nB,25.0000\nTotal,100.0\nCost,1875.00\nCPU time (ms),1800\nNFE,2000"
    )
    (claim,) = wattfront.audit(scenario(), write("claims.csv", text)).claims
    assert claim.findings == ("optimal",)
    assert claim.notes[0].endswith("not judged: 'Total', 'CPU time (ms)', 'NFE'.")


def test_a_total_that_prices_the_emission_is_left_out_once_the_user_agrees(write):
    text = "Unit,X\nA,75.0000\nB,25.0000\nTotal cost,2225.00\nFuel cost,1875.00\nEmission,175.00"
    path = write("claims.csv", text)
    with pytest.raises(AmbiguousInputError) as question:
        wattfront.audit(scenario(), path)
    assert question.value.suggestion == ["--read-as", "Total cost=ignore"]
    (claim,) = wattfront.audit(scenario(), path, **question.value.keywords).claims
    assert (claim.findings, claim.claimed["cost"]) == (("optimal",), 1875)
    assert "'Total cost'" in claim.notes[0]


def test_an_answer_must_name_a_quantity():
    with pytest.raises(wattfront.InputError, match="'Score' cannot be read as 'speed'"):
        read_claims({"Score": 1.5}, VOCABULARY, read_as={"Score": "speed"})


def test_the_only_amount_of_money_is_asked_about_whatever_its_size(tmp_path):
    (tmp_path / "t.csv").write_text("Unit,X\nA,75.00\nB,25.00\nF ($/h),675.25\n")
    with pytest.raises(AmbiguousInputError) as asked:
        wattfront.audit(scenario(), tmp_path / "t.csv")
    assert asked.value.keywords == {"read_as": {"F ($/h)": "cost"}}
