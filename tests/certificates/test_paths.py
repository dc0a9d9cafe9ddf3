"""Proofs by a shortest path that were changed on purpose, or at random.

`version2.json` proves a bound on the day of `days.py`. WATTFRONT_MUTATIONS sets how many random
changes of it are tried.
"""

import contextlib
import json
import math
import os
import random
from functools import cache
from pathlib import Path

import pytest

import wattfront
from tests.certificates import days
from tests.certificates.samples import verdict
from tests.certificates.test_tampering import is_refuted, mutate, rejection
from wattfront import InputError
from wattfront.certificates import limits
from wattfront.certificates.checker import check_text

MUTATIONS = int(os.environ.get("WATTFRONT_MUTATIONS", "100"))
STORED = Path(__file__).with_name("version2.json")
best_schedule = cache(days.best_schedule)


@pytest.fixture
def document():
    return json.loads(STORED.read_text())


def periods(document):
    return document["proofs"][-1]["path"]


def reached(period):
    return [node for node in period["tree"] if len(node) == 3 and node[1] != "infeasible"]


def raised(document, by, first, *, with_bounds=False):
    """Raise the claim, and all potentials from period `first` on, and perhaps its bounds too."""
    document["bound"] += by
    for t, period in enumerate(periods(document)[first:]):
        for box in reached(period):
            box[1] += by
            box[0] += by + 1e-9 if with_bounds and t == 0 else 0.0
    return document


def with_ramps(document, ramp):
    """Change the ramp limits of the stated problem, and keep the proof."""
    for row in document["problem"]["constraints"]:
        if row["name"].startswith("ramp"):
            row.update(lower=-ramp, upper=ramp)
    return document


def test_a_stored_certificate_of_version_2_holds_and_is_close_to_the_optimum(document):
    assert wattfront.check(STORED, days.scenario()).bound == document["bound"]
    assert best_schedule()[0] - 6 < document["bound"] < best_schedule()[0]


def test_a_path_needs_version_2(document):
    with pytest.raises(InputError, match="states version 1, but its proofs need version 2"):
        verdict(document | {"version": 1})


def test_a_raised_claim(document):
    assert "claim 1 is stronger" in rejection(document | {"bound": document["bound"] + 1e-6})


@pytest.mark.parametrize("period", range(3))
def test_a_missing_box(document, period):
    tree = periods(document)[period]["tree"]
    for place in [place for place, node in enumerate(tree) if len(node) == 3][::60]:
        box = tree.pop(place)
        assert not verdict(document).valid
        tree.insert(place, box)
    tree.pop()
    assert f"period {period + 1}: a box is missing" in rejection(document)


def test_a_missing_period(document):
    del periods(document)[1]
    assert "each variable once" in rejection(document)


@pytest.mark.parametrize("period", range(3))
def test_a_raised_potential(document, period):
    for box in reached(periods(document)[period])[::60]:
        before = box[1]
        for box[1] in (before + 1e-3 + 1e-8 * abs(before), "infeasible"):
            assert f"period {period + 1}, node" in (message := rejection(document))
            assert "the potential of this box is too high" in message
        box[1] = before


@pytest.mark.parametrize("period", range(3))
def test_raised_bounds_with_potentials_to_match(document, period):
    message = rejection(raised(document, 6.0, period, with_bounds=True))
    assert f"period {period + 1}, node" in message and "bound of this box is not conf" in message


def test_a_proof_that_treats_an_allowed_step_as_forbidden(document):
    assert best_schedule(ramp=30)[0] < document["bound"]
    assert "too high for a step that leads to it" in rejection(with_ramps(document, 30))
    assert verdict(with_ramps(document, 19)).valid


def test_a_link_holds_only_between_neighbours(document):
    first, second, third = periods(document)
    document["proofs"][-1]["path"] = [second, first, third]
    assert "too high for a step" in rejection(document)


@pytest.mark.parametrize("name", ["emission", "ramp[A,2]", "balance[2]"])
def test_a_multiplier_on_a_row_outside_the_period(document, name):
    rows = [*document["problem"]["objectives"], *document["problem"]["constraints"]]
    document["proofs"][-1]["caps"] = {"emission": 1e4}
    periods(document)[0]["multipliers"].append([[[row["name"] for row in rows].index(name), 1.0]])
    assert "no constraint within its period" in rejection(document)


def two_periods(x, y, link, path, bound, body=("+", ["x", 0], ["x", 1])):
    """Return a certificate for two variables, each with (lower, upper, integer), and one link."""
    keys = ("name", "lower", "upper", "integer")
    problem = {
        "variables": [dict(zip(keys, each, strict=True)) for each in (("x", *x), ("y", *y))],
        "objectives": [{"name": "f", "sense": "minimize", "body": list(body)}],
        "constraints": [{"name": "link", **link}],
    }
    path = [{"variables": [i], "multipliers": [[]], "tree": tree} for i, tree in enumerate(path)]
    proof = {"objective": "f", "caps": {}, "multipliers": [], "path": path}
    head = {"format": "wattfront-certificate", "version": 2, "objective": "f"}
    steps = {
        key: [] for key in ("further_claims", "switches", "squares", "orderings", "breakpoints")
    }
    return head | steps | {"caps": {}, "bound": bound, "problem": problem, "proofs": [proof]}


def test_a_step_is_forbidden_exactly_if_the_link_cannot_be_met():
    rng, answers = random.Random(0), set()
    for _ in range(300):
        x, y = (sorted(rng.randint(-3, 3) for _ in range(2)) for _ in range(2))
        a, b, constant = (rng.choice([-2, -1, 1, 2]) for _ in range(3))
        low, high = sorted(rng.randint(-8, 8) for _ in range(2))
        low, high = rng.choice([(low, high), (low, math.inf), (-math.inf, high)])
        values = [a * i + b * j + constant for i in x for j in y]
        link = {"body": ["+", ["*", a, ["x", 0]], ["*", b, ["x", 1]], constant]}
        link |= {k: v if abs(v) < 99 else None for k, v in (("lower", low), ("upper", high))}
        path = [[[-9, -9, 0]], [[-9, "infeasible", 0]]]
        found = verdict(two_periods((*x, False), (*y, False), link, path, "infeasible"))
        assert found.valid == (max(values) < low or min(values) > high)
        answers.add(found.valid)
    assert answers == {True, False}


@pytest.mark.parametrize("integer", [True, False])
def test_only_an_integer_has_no_values_just_above_a_split(integer):
    link = {"lower": None, "upper": 1, "body": ["+", ["x", 0], ["-", ["x", 1]]]}
    path = [[[0, 1.5], [-1.6, -1.6, 0], [-4, -4, 0]], [[-0.1, -1.8, 0]]]
    body = ("+", ["-", ["x", 0]], ["x", 1])
    document = two_periods((0, 3, integer), (0, 0.7, False), link, path, -1.8, body)
    assert verdict(document).valid == integer


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.clear(), r"path: expected at least one period"),
        (lambda p: p[1]["tree"].append([1]), r"path\[1\].tree\[\d+\]: expected a split"),
        (lambda p: p[0]["tree"].append([1, 1, 99]), r"path\[0\].tree\[\d+\]\[2\]: expected a"),
        (lambda p: p[2].update(multipliers=[]), "at least one set of multipliers"),
        (lambda p: p[0]["variables"].extend([0] * 200_000), "boxes times their variables"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(document, change, message):
    change(periods(document))
    with pytest.raises(InputError, match=message):
        verdict(document)


def test_many_links_and_boxes_meet_the_limits_of_memory_and_work(document, monkeypatch):
    link = {"lower": -1, "upper": 1, "body": ["+", ["x", 0], ["-", ["x", 1]]]}
    trees = [[n for k in range(300) for n in ([i, k], [-1, -9, 0])] + [[-1, -9, 0]] for i in (0, 1)]
    crowded = two_periods((0, 300, False), (0, 300, False), link, trees, -9)
    crowded["problem"]["constraints"] *= 5000
    with pytest.raises(InputError, match=r"more than the limit of [\d,]+ steps"):
        verdict(crowded)
    monkeypatch.setattr(limits, "MAX_STEP_BYTES", 1000)
    with pytest.raises(InputError, match="MiB of memory"):
        verdict(document)


def mutate_path(document, rng):
    """Change one thing about the boxes, in a way that keeps the file readable."""
    period = rng.choice(periods(document))
    tree = period["tree"]
    place = rng.randrange(len(tree))
    node, kind = tree[place], rng.randrange(4)
    if kind == 0:  # A subtree becomes one box that claims to be out of reach.
        end, waiting = place, 1
        while waiting:
            waiting, end = waiting + (1 if len(tree[end]) == 2 else -1), end + 1
        tree[place:end] = [[0, rng.choice(["infeasible", 1e4]), 0]]
    elif kind == 1:
        rng.choice(period["multipliers"])[:] = [[rng.randrange(9), rng.gauss(0, 5)]]
    elif len(node) == 2:
        node[:] = rng.choice([[node[0], node[1] + rng.gauss(0, 5)], [rng.randrange(6), node[1]]])
    else:
        node[0] += (by := rng.gauss(0, 20))
        node[1] = node[1] + by if node[1] != "infeasible" else 0.0


def test_random_mutations_crash_nothing_and_prove_nothing_false(document):
    cost, x = best_schedule()
    honest, outcomes = verdict(document), {"valid": 0, "not valid": 0, "refused": 0}
    assert is_refuted(document, type(honest)(**vars(honest) | {"bound": cost + 0.01}), x)
    for seed in range(MUTATIONS):
        rng, document = random.Random(seed), json.loads(STORED.read_text())
        if seed % 3 == 1:  # Two thirds start from a false claim, which no change may rescue.
            by = cost + 0.01 - document["bound"]
            raised(document, by, rng.randrange(3), with_bounds=rng.random() < 0.5)
        elif seed % 3 == 2:
            with_ramps(document, 30)
        count = rng.choice([1, 1, 1, 2, 3])
        on_boxes = sum(rng.random() < 0.7 for _ in range(count))
        for change in [mutate_path] * on_boxes + [mutate] * (count - on_boxes):
            change(document, rng)
        try:
            found = check_text(json.dumps(document).encode())
        except InputError:
            outcomes["refused"] += 1
            continue
        outcomes["valid" if found.valid else "not valid"] += 1
        for point in (x, best_schedule(ramp=30)[1]):
            with contextlib.suppress(ValueError, ArithmeticError):  # A function is undefined.
                assert not (found.valid and is_refuted(document, found, point)), seed
    print(outcomes)
    assert min(outcomes.values()) > MUTATIONS / 50
