"""Certificates that were changed on purpose, or at random."""

import contextlib
import json
import os
import random
from pathlib import Path

import pytest

import wattfront
from tests.certificates import samples
from tests.certificates.samples import leaves, raise_to, value, verdict
from wattfront import InputError
from wattfront.certificates import limits
from wattfront.certificates.checker import check_text

MUTATIONS = int(os.environ.get("WATTFRONT_MUTATIONS", "400"))


@pytest.fixture
def document():
    return samples.certificate()


def rejection(document):
    found = verdict(document)
    assert not found.valid and found.bound is None
    return found.message


def test_the_sample_holds_and_uses_every_step(document):
    assert verdict(document).bound == samples.solution().bound
    assert all(document[key] for key in ("switches", "squares", "orderings", "breakpoints", "caps"))
    assert len(leaves(document)) > 3


def test_a_certificate_is_written_in_the_earliest_version_that_holds_it(document):
    assert document["version"] == 1
    assert verdict(document | {"version": 2}).valid


def test_a_lower_bound_still_holds(document):
    assert verdict(document | {"bound": 1.0}).bound == 1.0


@pytest.mark.parametrize("bound", [1e-9, "infeasible"])
def test_a_raised_claim(document, bound):
    bound = bound if bound == "infeasible" else document["bound"] + bound
    assert "claim 1 is stronger" in rejection(document | {"bound": bound})


def test_raised_leaves(document):
    assert "not confirmed" in rejection(raise_to(document, samples.solution().cost + 1e-4))


def test_a_leaf_that_is_falsely_called_empty(document):
    min(leaves(document)[1:], key=lambda leaf: leaf["bound"])["bound"] = "infeasible"
    assert "not confirmed" in rejection(document)


def test_any_missing_node(document):
    for place in range(len(document["proofs"][-1]["parts"][0]["tree"])):
        changed = samples.certificate()
        del changed["proofs"][-1]["parts"][0]["tree"][place]
        rejection(changed)
    assert "a leaf is missing" in rejection(changed)


def test_a_changed_coefficient(document):
    text = json.dumps(document)
    assert '["*", 7.0,' in text
    assert "not confirmed" in rejection(json.loads(text.replace('["*", 7.0,', '["*", 6.99,')))


def test_a_false_symmetry(document):
    assert "not identical" in rejection(document | {"orderings": [[0, 1, 2]]})
    document["problem"]["variables"][1]["upper"] = 199.99999999999997
    assert "not identical" in rejection(document)


def test_a_symmetry_that_one_row_breaks(document):
    row = {"name": "new", "lower": None, "upper": 1e6, "body": ["+", ["x", 0], ["x", 2]]}
    document["problem"]["constraints"].append(row)
    assert "not identical" in rejection(document)


def test_a_switch_outside_its_hole(document):
    document["switches"][0]["threshold"] = 11.0
    assert "not in a hole" in rejection(document)


def test_a_multiplier_of_the_wrong_sign(document):
    leaves(document)[0]["multipliers"] = [[1, -1.0]]
    assert "no limit on the side" in rejection(document)


def test_a_proof_under_a_cap_shows_nothing_without_it(tmp_path):
    wattfront.solve("eed6", max_emission=1250, certificate=tmp_path / "proof.json")
    document = json.loads((tmp_path / "proof.json").read_text())
    assert verdict(document | {"caps": {"emission": 1249}}).valid
    for caps in ({}, {"emission": 1251}):
        assert "stronger" in rejection(document | {"caps": caps})


@pytest.mark.parametrize(
    ("variables", "message"),
    [([[0, 1, 2]], "each variable once"), ([[0, 1], [2, 3, 4, 5, 6]], "outside its part")],
)
def test_false_parts(document, variables, message):
    n = len(document["problem"]["variables"]) + len(document["squares"])
    tree = document["proofs"][0]["parts"][0]["tree"]
    parts = [{"variables": [i for i in own if i < n], "tree": tree} for own in variables]
    document["proofs"][0]["parts"] = parts
    assert message in rejection(document)


def test_another_problem(document, tmp_path):
    (path := tmp_path / "proof.json").write_text(json.dumps(document))
    assert wattfront.check(path, samples.model()).valid
    other = samples.model()
    other.demand[1] = 410.0000001
    for source, place in ((other, "balance[1]"), ("valve3", "power[G1,1]")):
        found = wattfront.check(path, source)
        assert not found.valid and "another problem" in found.message and place in found.message


def nested(depth):
    return ["-", nested(depth - 1)] if depth else ["x", 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=3), "version 3 is not known"),
        (lambda d: d.pop("format"), "not a certificate"),
        (lambda d: d.update(bound=float("nan")), "bound: expected a number"),
        (lambda d: leaves(d)[0].pop("multipliers"), r"proofs\[0\].parts\[0\].tree\[0\]"),
        (lambda d: d["problem"]["objectives"][0].update(body=["__class__", 1]), "known operation"),
        (lambda d: d["problem"]["objectives"][0].update(body=nested(101)), "deeper than the limit"),
        (
            lambda d: d["problem"]["objectives"][0].update(body=["exp", ["+", ["x", 0], ["x", 1]]]),
            r"cost: the term exp\(\(power\[A,1\] \+ power\[B,1\]\)\)",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(document, change, message, tmp_path):
    change(document)
    (path := tmp_path / "proof.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"proof.json: .*{message}"):
        wattfront.check(path)


def test_limits_of_size_depth_and_work(document, tmp_path):
    with (path := tmp_path / "proof.json").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 32 MiB"):
        wattfront.check(path)
    with pytest.raises(InputError, match="nested deeper"):
        check_text(b"[" * 1_000_000)
    wide = samples.certificate()
    wide["problem"]["variables"] *= 400
    wide["proofs"] *= 100
    with pytest.raises(InputError, match="leaves times its variables"):
        verdict(wide)
    document["problem"]["variables"] *= 400
    document["problem"]["objectives"][0]["body"] = ["^", ["+", *(["x", i] for i in range(2000))], 2]
    document["proofs"] = []
    with pytest.raises(InputError, match=r"more than the limit of .* steps"):
        verdict(document)


def places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


def mutate(document, rng):
    section = rng.choice([None, "problem", "proofs", "proofs", "squares", "switches", "orderings"])
    spots = list(places(document.get(section) or document))
    parent, key = rng.choice(spots or list(places(document)))
    old, (other, other_key) = parent[key], rng.choice(spots or [(parent, key)])
    choices = [
        None,
        True,
        "infeasible",
        "sin",
        "/",
        [],
        {},
        0,
        1,
        -1,
        1e300,
        -1e300,
        1e-320,
        10**40,
    ]
    choices = [rng.choice(choices), json.loads(json.dumps(other[other_key]))]
    if type(old) is float:
        choices += [-old, old * rng.choice([0.5, 0.999, 1 + 1e-9, 1.001, 2]), old + rng.gauss(0, 9)]
    elif type(old) is int:
        choices += [old + 1, max(old - 1, 0), rng.randrange(8)]
    if rng.random() < 0.15:
        del parent[key]
    elif isinstance(parent, list) and rng.random() < 0.15:
        parent.insert(key, choices[1])
    else:
        parent[key] = rng.choice(choices)


def is_refuted(document, claim, x):
    """Whether x is feasible in the problem that the document states, and beats the claim."""
    problem = document["problem"]
    x = [*x, *(v["lower"] or 0.0 for v in problem["variables"][len(x) :])]
    rows = [(v, x[i]) for i, v in enumerate(problem["variables"])]
    rows += [(row, value(row["body"], x)) for row in problem["constraints"]]
    if any(r["lower"] is not None and not at >= r["lower"] - 5e-10 for r, at in rows) or any(
        r["upper"] is not None and not at <= r["upper"] + 5e-10 for r, at in rows
    ):
        return False
    signs = {o["name"]: 1 if o["sense"] == "minimize" else -1 for o in problem["objectives"]}
    values = {o["name"]: value(o["body"], x) for o in problem["objectives"]}
    whole = all(x[i] % 1 == 0 for i, v in enumerate(problem["variables"]) if v["integer"])
    capped = all(signs[name] * (values[name] - cap) <= 0 for name, cap in claim.caps.items())
    name = claim.objective
    beaten = claim.infeasible or signs[name] * (values[name] - claim.bound) < -1e-6
    return whole and capped and beaten


def test_random_mutations_crash_nothing_and_prove_nothing_false():
    best, outcomes = samples.solution(), {"valid": 0, "not valid": 0, "refused": 0}
    x = best.vector.tolist()
    x[0] += 410 - x[0] - x[1] - x[2] - x[4]
    honest = verdict(samples.certificate())
    assert is_refuted(samples.certificate(), type(honest)(**vars(honest) | {"bound": 1e9}), x)
    for seed in range(MUTATIONS):
        rng, document = random.Random(seed), samples.certificate()
        if seed % 2:  # Half start from a false claim, which no further change may rescue.
            raise_to(document, best.cost + 0.01)
        for _ in range(rng.choice([1, 1, 2, 3])):
            mutate(document, rng)
        text = bytearray(json.dumps(document).encode())
        if seed % 10 == 0:
            text[rng.randrange(len(text))] = rng.choice(b'0123456789-.e,:[]{}"\xff\x00')
        try:
            found = check_text(bytes(text))
        except InputError:
            outcomes["refused"] += 1
            continue
        outcomes["valid" if found.valid else "not valid"] += 1
        with contextlib.suppress(ValueError, ArithmeticError):  # x is outside a function's domain
            assert not (found.valid and is_refuted(json.loads(text), found, x)), seed
    print(outcomes)
    assert min(outcomes.values()) > MUTATIONS / 50


def test_a_stored_certificate_of_version_1_still_holds():
    stored = Path(__file__).with_name("version1.json")
    assert wattfront.check(stored, samples.model()).bound == json.loads(stored.read_text())["bound"]


def by_hand(body, bound, leaf):
    variable = {"name": "x", "lower": 0, "upper": 1, "integer": False}
    objective = {"name": "f", "sense": "minimize", "body": body}
    parts = [{"variables": None, "tree": [{"bound": leaf, "multipliers": []}]}]
    return samples.certificate() | {
        "objective": "f", "caps": {}, "bound": bound,
        "problem": {"variables": [variable], "objectives": [objective], "constraints": []},
        "switches": [], "squares": [], "orderings": [], "breakpoints": [],
        "proofs": [{"objective": "f", "caps": {}, "multipliers": [], "parts": parts}],
    }  # fmt: skip


def test_a_claim_may_equal_its_leaf():
    assert verdict(by_hand(["x", 0], -1, -1)).bound == -1


def test_other_leaves_buy_a_slow_one_no_steps(monkeypatch):
    monkeypatch.setattr(limits, "BASE_STEPS", 0)
    monkeypatch.setattr(limits, "STEPS_PER_BYTE", 1)
    document = by_hand(["sin", ["*", 1e12, ["x", 0]]], -2, -1 - 1e-15)
    junk = {"variables": [0] * 1000, "tree": [{"split": 0, "at": 0}] * 100}
    document["proofs"].append(document["proofs"][0] | {"parts": [junk]})
    with pytest.raises(InputError, match=f"limit of {len(json.dumps(document)):,} steps"):
        verdict(document)


def test_a_certificate_replaces_no_other_file(tmp_path):
    (path := tmp_path / "units.csv").write_text("name,p_max,cost_linear\nA,9,1\n")
    with pytest.raises(InputError, match="is not replaced"):
        wattfront.solve("valve3", certificate=path)
    assert path.read_text().startswith("name")


@pytest.mark.parametrize("key", ["bound", "multipliers", "lower"])
def test_a_key_that_is_given_twice(document, key):
    text = json.dumps(document).replace(f'"{key}":', f'"{key}": 1e9, "{key}":', 1)
    with pytest.raises(InputError, match=f'^an object has the key "{key}" more than once'):
        check_text(text.encode())
