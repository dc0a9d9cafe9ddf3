"""Semidefinite proofs that were changed on purpose, or at random.

`network.json` bounds the cost of three buses with a controlled tap, a controlled shunt and a valve
point. Its tree splits an output and the tap. WATTFRONT_MUTATIONS sets how many random changes of it
are tried.
"""

import contextlib
import json
import os
import random
import re
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.certificates.samples import value, verdict
from tests.certificates.test_tampering import is_refuted, mutate, rejection
from wattfront import InputError
from wattfront.baselines.certification.confirming import confirm
from wattfront.baselines.clock import Clock
from wattfront.certificates import limits
from wattfront.certificates.checker import check_text
from wattfront.certificates.enclosures import working_precision
from wattfront.certificates.format import RatioRule, parse
from wattfront.certificates.ratios import CheckedRule
from wattfront.certificates.relaxation import CheckedRelaxation, InvalidError

MUTATIONS = int(os.environ.get("WATTFRONT_MUTATIONS", "120"))
STORED = Path(__file__).with_name("network.json")
MANUAL = Path(__file__).parents[2] / "docs/reference/certificates.md"
TAP, SHUNT = 10, 13


def network():
    return json.loads(STORED.read_text())


def by_hand():
    """Return the manual's example: the least x y on a circle, where x / y lies in [2, 3]."""
    text = MANUAL.read_text(encoding="utf-8")
    return json.loads(re.search(r"file: ratio.json -->\n```json\n(.*?)```", text, re.S)[1])


def tree(document):
    return document["proofs"][0]["tree"]


def leaves(document):
    return [node for node in tree(document) if "bound" in node]


def raised(document, bound):
    """Raise the claim, and every leaf with it."""
    for leaf in leaves(document):
        leaf["bound"] = max(leaf["bound"], bound)
    return document | {"bound": bound}


@cache
def best_point():
    """Return the network's least cost and its point, from SLSQP on the stated expressions."""
    problem = network()["problem"]
    variables, rows = problem["variables"], problem["constraints"]
    assert all(row["lower"] == row["upper"] for row in rows)
    starts = {"power[A": 68, "power[B": 36, "voltage[": 1, "voltage_r": 1, "voltage_s": 1}
    starts |= {"tap[": 1, "tapped_real": 1}
    size = np.array([max(-v["lower"], v["upper"]) for v in variables])
    start = [sum(at for k, at in starts.items() if v["name"].startswith(k)) for v in variables]
    found = minimize(
        lambda z: value(problem["objectives"][0]["body"], z * size) / 100,
        start / size,
        method="SLSQP",
        bounds=np.array([(v["lower"], v["upper"]) for v in variables]) / size[:, None],
        constraints={
            "type": "eq",
            "fun": lambda z: [value(row["body"], z * size) - row["lower"] for row in rows],
        },
        options={"ftol": 1e-12, "maxiter": 40},
    )
    return 100 * found.fun, (found.x * size).tolist()


def test_the_stored_network_holds_and_its_bound_is_close_to_a_feasible_cost():
    (cost, x), found = best_point(), verdict(document := network())
    assert cost - 0.005 < found.bound < cost
    assert is_refuted(document, type(found)(**vars(found) | {"bound": cost + 1e-5}), x)
    kinds = {(rule["kind"], rule["ratio"]) for rule in document["proofs"][0]["ratio_rules"]}
    assert kinds == {("product", TAP), ("cross", TAP), ("lower", SHUNT), ("upper", SHUNT)}
    assert TAP in {node.get("split") for node in tree(document)}


def test_the_example_by_hand_is_confirmed_up_to_its_optimum_and_no_further():
    assert verdict(raised(by_hand(), 3 - 1e-7)).valid
    assert "not confirmed" in rejection(raised(by_hand(), 3.0))


def test_it_needs_version_2():
    with pytest.raises(InputError, match="need version 2"):
        verdict(by_hand() | {"version": 1})


def test_any_missing_node():
    for place in range(len(tree(network()))):
        del tree(changed := network())[place]
        message = rejection(changed)
    assert "a leaf is missing" in message


def test_a_raised_bound():
    assert "claim 1 is stronger" in rejection(network() | {"bound": network()["bound"] + 1e-6})
    assert "not confirmed" in rejection(raised(network(), best_point()[0]))


def test_a_leaf_that_is_falsely_called_infeasible():
    leaves(document := by_hand())[0]["bound"] = "infeasible"
    assert "not confirmed" in rejection(document)


def test_a_tap_row_from_a_narrower_range_than_that_of_the_leaf():
    wider = by_hand()
    wider["problem"]["variables"][2]["upper"] = 3.1
    assert "node 1: the bound of this leaf is not confirmed" in rejection(wider)
    # Each leaf below the first split of the tap is offered for the tap's whole range.
    first, *below = network()["proofs"][0]["tree"][2:]
    assert first["split"] == TAP
    for leaf in (node for node in below if "bound" in node):
        tree(document := network())[2:] = [leaf]
        assert "node 3: the bound of this leaf is not confirmed" in rejection(document)


@pytest.mark.parametrize(
    "change",
    [
        {"body": ["+", ["*", ["x", 2], ["x", 1]], ["-", ["x", 0]], ["^", ["x", 0], 2]]},
        {"body": ["+", ["*", ["x", 2], ["x", 1]], ["-", ["sin", ["x", 0]]]]},
        {"body": ["+", ["*", ["x", 0], ["x", 1]], ["-", ["x", 2]]]},
        {"body": ["+", ["exp", ["x", 2]], ["-", ["x", 0]]]},
        {"body": ["+", ["x", 2], ["-", ["x", 0]]]},
        {"body": ["+", ["*", ["x", 2], ["x", 1]], ["x", 0], ["x", 1], ["x", 2], 1]},
        {"lower": None},
    ],
)
def test_a_false_ratio(change):
    (document := by_hand())["problem"]["constraints"][0] |= change
    assert "row 1 does not make variable 2 a ratio" in rejection(document)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ratio": 0}, "row 1 does not make variable 0 a ratio"),
        ({"ratio": 99}, "row 1 does not make variable 99 a ratio"),
        ({"ratio": 0, "rows": [0]}, "row 0 does not make variable 0 a ratio"),
        ({"rows": [3]}, "unknown row 3"),
        ({"kind": "lower"}, "variable 1 may have either sign"),
    ],
)
def test_a_rule_that_does_not_apply(change, message):
    (document := by_hand())["proofs"][0]["ratio_rules"][0] |= change
    assert message in rejection(document)


def test_a_loose_constraint_gives_a_loose_row():
    (document := by_hand())["problem"]["constraints"][0] |= {"lower": -0.1, "upper": 0.1}
    assert "not confirmed" in rejection(document)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ratio_multipliers": [[0, 0.8]]}, "rule 0 has no limit on the side"),
        ({"ratio_multipliers": [[1, -0.8]]}, "unknown ratio rule 1"),
        ({"shift": {"squares": [[3, 0]], "slopes": [], "corner": 0}}, "unknown variable"),
    ],
)
def test_a_leaf_that_names_what_is_not_there(change, message):
    leaves(document := by_hand())[0].update(change)
    assert message in rejection(document)


@pytest.mark.parametrize(
    "shift",
    [
        {"corner": -1},
        {"squares": [[0, 0.1], [1, 0.1]]},
        {"squares": [[0, 5], [1, 5]]},
        {"slopes": [[0, 1]]},
        {"squares": [[0, -1e300], [1, 1e300]], "slopes": [[0, 1e300]], "corner": 1e-320},
    ],
)
def test_a_shift_that_leaves_an_indefinite_matrix(shift):
    """If the matrix were trusted, each of these would prove more than the optimum of 3."""
    document = raised(by_hand(), 3.001)
    document["problem"]["variables"][0]["lower"] = 1
    leaves(document)[0]["shift"] |= shift
    assert "not confirmed" in rejection(document)


def test_an_ordering_does_not_apply_to_products():
    """With its products replaced by ranges, x and y look identical, but x > y at the optimum."""
    document = by_hand() | {"bound": 0.0, "orderings": [[0, 1]]}
    body = ["+", ["*", ["x", 0], ["x", 2]], ["-", ["*", ["x", 1], ["x", 2]]]]
    document["problem"]["objectives"][0]["body"] = ["-", body]
    document["problem"]["constraints"] = []
    nothing = {"squares": [], "slopes": [], "corner": 0}
    leaf = {"bound": -100, "multipliers": [], "ratio_multipliers": [], "shift": nothing}
    # If the split of x applied to y, the second leaf would be empty.
    nodes = [{"split": 0, "at": 1}, leaf, {"split": 1, "at": 0}, leaf | {"bound": 1}, leaf]
    document["proofs"][0] |= {"ratio_rules": [], "tree": nodes}
    assert "node 4: the bound" in rejection(document | {"bound": -100})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p["ratio_rules"][0].update(kind="cross"), r"rules\[0\]: expected a known kind"),
        (lambda p: p["ratio_rules"][0].update(kind=[]), r"kind: expected text"),
        (
            lambda p: p["tree"][0].pop("shift"),
            r'tree\[0\]: expected an object with the key "shift"',
        ),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(change, message):
    change((document := by_hand())["proofs"][0])
    with pytest.raises(InputError, match=message):
        verdict(document)


def test_a_matrix_that_fills_in_meets_the_limits(monkeypatch):
    document, rng, n = by_hand(), random.Random(0), 600
    problem = document["problem"]
    problem["variables"] *= n // 3
    products = (["*", ["x", i], ["x", rng.randrange(n)]] for i in [*range(n)] * 4)
    problem["objectives"][0]["body"] = ["+", *products]
    leaves(document)[0]["shift"]["squares"] = [[i, -100] for i in range(n)]
    monkeypatch.setattr(limits, "MAX_SQUARE_ENTRIES", 20_000)
    with pytest.raises(InputError, match="limit of 20,000 entries"):
        verdict(document)
    monkeypatch.undo()
    monkeypatch.setattr(limits, "MAX_STEPS", 100_000)
    with pytest.raises(InputError, match="limit of 100,000 steps"):
        verdict(document)


@pytest.mark.parametrize("seed", range(20))
def test_a_derived_row_holds_wherever_its_constraints_do(seed):
    """The constraints are wide, so that the easing matters. The rows are evaluated exactly."""
    rng, document = random.Random(seed), by_hand()
    ends = [(-99, 99), (-99, 99), rng.choice([(0, 2), (-3, -1)]), (-2, 1), (-2, 3)]
    weights = [(rng.choice([-2, 0.5]), rng.choice([-4, 1]), rng.choice([0, 3])) for _ in "12"]
    document["problem"]["variables"] = [
        {"name": "v", "lower": a, "upper": b, "integer": False} for a, b in ends
    ]
    document["problem"]["constraints"] = [
        {
            "name": "c", "lower": 1, "upper": 1.5,
            "body": ["+", ["*", w, ["*", ["x", 4], ["x", k + 2]]], ["*", c, ["x", k]], d],
        }
        for k, (w, c, d) in enumerate(weights)
    ]  # fmt: skip
    rules = [("product", [1]), ("product", [2, 1]), ("cross", [1, 2]), ("lower", [1])]
    a, b = sorted(rng.randrange(-16, 24) / 8 for _ in "ab")
    with working_precision():
        statement = parse(json.dumps(document).encode()).statement
        relaxation = CheckedRelaxation(statement, limits.Work())
        checked = (CheckedRule(RatioRule(k, 4, r), relaxation) for k, r in [*rules, ("upper", [1])])
        rows = [rule.row([*ends[:4], (a, b)]) for rule in checked]
    margins = []
    for _ in range(100):
        x = [0, 0, rng.choice(ends[2]), rng.choice(ends[3]), rng.choice([a, b, (a + b) / 2])]
        for k, (w, c, d) in enumerate(weights):
            x[k] = (rng.choice([1, 1.5]) - d - w * x[4] * x[k + 2]) / c
        totals = [
            sum(Fraction(float(c)) * Fraction(np.prod([x[i] for i in key])) for key, c in terms)
            for terms in (row.body.items() for row in rows)
        ]
        margins.append([min(v - r.lower, r.upper - v) for v, r in zip(totals, rows, strict=True)])
    least = np.min(margins, axis=0)
    assert (least >= 0).all()
    assert (least[[0, 2, 3, 4]] < 1e-6).all()  # These rows are eased no more than they need to be.


def mutate_proof(document, rng):
    """Make one change that keeps the proof well-formed."""
    proof, nodes = document["proofs"][0], tree(document)
    leaf, rule = rng.choice(leaves(document)), rng.choice(proof["ratio_rules"])
    splits, shift = [node for node in nodes if "split" in node], leaf["shift"]
    noise = rng.gauss(0, 10 ** rng.uniform(-6, 2))
    match rng.randrange(8):
        case 0 if splits:
            rng.choice(splits)["at"] += noise
        case 1:
            nodes[rng.choice([0, 2]) :] = [leaf]
        case 2:
            other = rng.choice(leaves(network()))
            place = nodes.index(leaf)
            split = {"split": rng.choice([TAP, TAP, SHUNT, 5, 11]), "at": rng.uniform(0.8, 1.2)}
            nodes[place : place + 1] = [split, *rng.sample([leaf, other], 2)]
        case 3:
            shift["corner"] -= abs(noise)
        case 4:
            for pair in shift[rng.choice(["squares", "slopes"])]:
                pair[1] += abs(noise) * (rng.random() < 0.7)
        case 5 if leaf["ratio_multipliers"]:
            rng.choice(leaf["ratio_multipliers"])[1] *= 1 + noise
        case 6:
            kinds = (
                ["product", "lower", "upper"] if len(rule["rows"]) == 1 else ["product", "cross"]
            )
            rule |= {"kind": rng.choice(kinds), "ratio": rng.choice([rule["ratio"], 11, 14])}
        case _:
            rng.choice(leaf["multipliers"])[1] *= 1 + noise


def with_highest_bounds(document):
    """Give each leaf, and the claim, the highest bound that the checker lets them have."""
    certificate = parse(json.dumps(raised(document, 1e9)).encode())
    with working_precision(), contextlib.suppress(InvalidError):
        relaxation = CheckedRelaxation(certificate.statement, limits.Work())
        if confirm(proof := certificate.proofs[0], relaxation, Clock()):
            for node, confirmed in zip(tree(document), proof.parts[0].tree, strict=True):
                if "bound" in node:
                    node["bound"] = confirmed.bound - 1e-9 * abs(confirmed.bound)
    return document | {"bound": min(leaf["bound"] for leaf in leaves(document))}


def test_random_mutations_crash_nothing_and_prove_nothing_false():
    (cost, x), outcomes = best_point(), {"valid": 0, "not valid": 0, "refused": 0}
    for seed in range(MUTATIONS):
        rng, document = random.Random(seed), network()
        for _ in range(rng.choice([1, 1, 2, 4]) if seed % 4 else 0):
            mutate_proof(document, rng)
        if seed % 4 == 1:
            document = with_highest_bounds(document)
        elif seed % 4:  # Half have a false claim, which no change may rescue.
            document = raised(document, cost + 1e-4)
        for _ in range(rng.choice([1, 2]) if seed % 2 == 0 else 0):
            mutate(document, rng)
        try:
            found = check_text(json.dumps(document).encode())
        except InputError:
            outcomes["refused"] += 1
            continue
        outcomes["valid" if found.valid else "not valid"] += 1
        with contextlib.suppress(ValueError, ArithmeticError):  # A function is undefined.
            assert not (found.valid and is_refuted(document, found, x)), seed
    print(outcomes)
    assert min(outcomes.values()) > MUTATIONS / 50
