"""Certificates of days with ramps, and the time and the workers that certificates use."""

import json
import random

import pytest

import wattfront
from tests.certificates import days
from wattfront import DefectError, tolerances
from wattfront.baselines.certification import Prover, chains, confirming, prover
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal

DEMAND = (150, 178, 205, 190, 160)
STORE = {"name": "S", "p_max": 10, "energy_max": 25, "energy_initial": 10, "charge_efficiency": 0.9}
VARIANTS = {
    "losses": {"losses": [{"b": [[2e-4, 8e-5], [8e-5, 3e-4]]}]},
    "zone": {"first": {"prohibited_zones": [(70, 80)]}},
    "store": {"storage": [STORE]},
    "switching": {"options": {"switching": True}},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def written(made, path, source):
    """Return the bound that the checker confirms, which must come from a path and beat the root."""
    made.write(path)
    root, last = made.proofs
    found = wattfront.check(path, source)
    assert found.valid and last.path and json.loads(path.read_text())["version"] == 2
    assert found.bound > root.parts[0].tree[0].bound + 5
    return found.bound


@pytest.mark.parametrize("seed", range(2))
def test_a_path_comes_close_to_the_optimum_of_dynamic_programming(seed, path, monkeypatch):
    rng, demand = random.Random(seed), [150]
    demand += [demand[0] + rng.randint(0, 18) + 15 * t for t in range(4)]
    cost, _ = days.best_schedule(demand, per_mw=16)
    day = days.scenario(demand)
    assert cost * 0.985 < written(days.path_prover(monkeypatch, day, cost - 2), path, day) < cost


@pytest.mark.parametrize("name", VARIANTS)
def test_a_path_holds_with_other_components(name, path, monkeypatch):
    day = days.scenario(DEMAND, **VARIANTS[name])
    cost = wattfront.solve(day, gap=1e-2).cost
    assert cost * 0.96 < written(days.path_prover(monkeypatch, day, cost), path, day) <= cost


def test_a_path_prices_a_cap_and_gives_a_bound_at_other_caps(path, monkeypatch):
    day = days.scenario(DEMAND)
    cap = wattfront.solve(day, "emission").emission + 30
    cost = wattfront.solve(day, max_emission=cap, gap=1e-2).cost
    made = days.path_prover(monkeypatch, day, cost, Goal(0, 1, cap))
    bound, slope = written(made, path, day), made.proofs[-1].multipliers[1]
    assert slope > 0.01 and bound <= cost
    assert made.claim(Goal(0, 1, cap + 1)) == pytest.approx(bound - slope)
    document = json.loads(path.read_text()) | {"caps": {"emission": cap + 1}}
    path.write_text(json.dumps(document))
    assert "stronger" in wattfront.check(path).message


def test_dynamic5_gains_from_a_small_path(monkeypatch):
    made = days.path_prover(monkeypatch, "dynamic5", 42_984, share=0.01)
    assert made.proofs[-1].path and 41_700 < made.claims[0].bound < 42_984.48


def test_solve_front_and_audit_write_paths(path, monkeypatch):
    monkeypatch.setattr(prover, "_NODES_BEFORE_PATH", 0)
    day, cost = days.scenario(DEMAND), days.best_schedule(DEMAND, per_mw=16)[0]

    def checked():
        assert any("path" in proof for proof in json.loads(path.read_text())["proofs"])
        return wattfront.check(path, day)

    solution = wattfront.solve(day, gap=1e-2, certificate=path)
    assert checked().bound == solution.certified_bound > 0.99 * cost
    front = wattfront.front(day, 3, gap=2e-2, certificate=path, workers=1)
    assert checked().bound == front.points[0].certified_bound
    assert front.basis == "certified" and 0.97 * cost < front.envelope.bound(1e9) < cost
    monkeypatch.setattr(tolerances, "AUDIT_CERTIFICATE_GAP", 1e-2)
    wattfront.audit(day, cost=0.97 * cost, gap=1e-2, certificate=path)
    assert 0.97 * cost < checked().bound < cost


def test_the_checker_stops_a_path_whose_bounds_are_too_high(monkeypatch):
    monkeypatch.setattr(chains, "margin", lambda _: -1.0)
    with pytest.raises(DefectError, match="the checker rejects"):
        days.path_prover(monkeypatch, days.scenario(), 1e4)


class AfterLooks(Clock):
    """A clock that expires after it was looked at a number of times."""

    def __init__(self, looks):
        super().__init__()
        vars(self)["_looks"] = iter(range(looks))

    @property
    def expired(self):
        return next(self._looks, None) is None


def test_a_tree_that_is_not_confirmed_in_time_is_left_out(path, monkeypatch):
    monkeypatch.setattr(Clock, "overtime", lambda _: AfterLooks(2))
    made = Prover(wattfront.Problem.of("valve3"))
    bound = made.prove(Goal(), 8234, Clock())
    made.write(path)
    assert len(made.proofs) == 1 and wattfront.check(path).bound == bound < 8230


def test_a_path_that_is_not_confirmed_in_time_gives_way_to_a_smaller_one(path, monkeypatch):
    confirm, clocks = confirming.confirm, iter([Clock(), AfterLooks(1)])
    monkeypatch.setattr(confirming, "_FIRST_SPLITS", 200)
    monkeypatch.setattr(confirming, "confirm", lambda *given: confirm(*given[:2], next(clocks)))
    made = days.path_prover(monkeypatch, day := days.scenario(DEMAND), 2400)
    written(made, path, day)
    assert sum(len(period.tree) // 2 for period in made.proofs[-1].path) == 200


def test_after_the_time_limit_only_the_first_bound_is_searched():
    made = Prover(wattfront.Problem.of("eed10"))
    bounds = [made.prove(Goal(0, 1, cap), 1e5, Clock(0.0)) for cap in (4300.0, 4200.0)]
    assert len(made.proofs) == 1 and 1e5 < bounds[0] < bounds[1]


def test_the_proofs_of_a_front_do_not_depend_on_the_order_of_the_runs(monkeypatch):
    monkeypatch.setattr(prover, "_RUN", 1)
    texts = []
    aims = [(Goal(0, 1, 4100.0 + 50 * k), 111_000.0 + 100 * k) for k in range(4)]
    for order in (aims, aims[::-1]):  # A worker may get any runs, in any order.
        made = Prover(wattfront.Problem.of("eed10"))
        made.search_ahead(order, Clock(), 1.0, workers=1)
        texts.append(sorted(map(repr, made.proofs)))
    assert texts[0] == texts[1] and len(texts[0]) >= len(aims)
