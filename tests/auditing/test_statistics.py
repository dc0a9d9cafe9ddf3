"""The best, mean and worst values of runs, against the bound and against each other."""

import math

import numpy as np
import pytest

from tests.auditing.systems import scenario
from wattfront import Problem, audit
from wattfront.auditing.auditor import Auditor
from wattfront.auditing.claims import ClaimedResult, Figure, Key, Statistic
from wattfront.auditing.statistics import contradictions
from wattfront.baselines.clock import Clock

PROBLEM = Problem.of(scenario())
PROFIT = Problem.of("hydro12").objectives[0]


def claim(name="cost", measure="", decimals=2, **values):
    figures = {kind: Figure.printed(value, decimals) for kind, value in values.items()}
    best = {Key(name): figures.pop("best")} if "best" in figures else {}
    statistics = tuple(Statistic(kind, name, figure) for kind, figure in figures.items())
    measures = dict.fromkeys(best, measure) if measure else {}
    return ClaimedResult("A", best, "here", measures=measures, statistics=statistics)


def verdict(**values):
    auditor = Auditor(PROBLEM, 1e-5)
    (checked,) = auditor.check_all([claim(**values)], Clock())
    return auditor.verdict(auditor.assess(checked, Clock()), Clock())


@pytest.mark.parametrize(
    ("values", "findings"),
    [  # The least cost is 1875.
        ({"best": 1875, "mean": 1880, "worst": 1900, "sd": 6}, "optimal"),
        ({"best": 1875.01, "mean": 1875, "worst": 1875, "sd": 0}, "optimal"),
        ({"best": 1880, "mean": 1870, "worst": 1900, "sd": 6}, "misreported impossible"),
        ({"best": 1880, "mean": 1878, "worst": 1900}, "misreported"),
        ({"best": 1880, "mean": 1910, "worst": 1900}, "misreported"),
        ({"best": 1880, "worst": 1900, "sd": 14.14}, "suboptimal"),
        ({"best": 1880, "worst": 1900, "sd": 14.2}, "misreported"),
        ({"best": 1880, "worst": 1900, "variance": 201}, "misreported"),
        ({"best": 1880, "mean": 1881, "worst": 1900, "sd": 5}, "misreported"),
        ({"best": 1880, "mean": 1890, "median": 1885, "sd": 1}, "misreported"),
        ({"best": 1880, "mean": 1882, "median": 1890}, "misreported"),
        ({"best": 1880, "mean": 1890, "worst": 1900, "sd": 0}, "misreported"),
        ({"best": 1880, "mean": 1890, "worst": 1900, "sd": 0.15}, "suboptimal"),
        ({"best": 1880, "sd": -1}, "misreported"),
        ({"mean": 1870}, "impossible"),
        ({"mean": 1880, "worst": 1900}, "suboptimal"),
        ({"best": 1.98, "mean": 1.99, "worst": 2.0, "sd": 9, "measure": "k$/h"}, "suboptimal"),
    ],
)
def test_findings(values, findings):
    assert verdict(**values).findings == tuple(findings.split())


def test_the_statistic_at_fault_is_named_with_its_size():
    found = verdict(best=1880, mean=1870)
    assert (
        "the claimed mean cost, 1,870.00, is 5.00 $/h (0.27%) below" in found.evidence["impossible"]
    )
    assert "10.00 $/h (0.54%) below the best cost" in found.evidence["misreported"]
    size = found.sizes["impossible"]
    assert (size.quantity, size.absolute) == ("mean cost", pytest.approx(5, abs=0.01))


def test_the_best_profit_is_the_greatest():
    assert not list(contradictions(claim("profit", best=90, mean=80, worst=70), [PROFIT]))
    (found,) = contradictions(claim("profit", best=90, mean=95), [PROFIT])
    assert "above the best profit" in found.sentence


@pytest.mark.parametrize("objective", [PROBLEM.objectives[0], PROFIT])
def test_the_statistics_of_real_runs_never_contradict_each_other(objective):
    rng = np.random.default_rng(0)
    for _ in range(1500):
        count, decimals = rng.choice([2, 3, 4, 5, 30]), int(rng.integers(0, 4))
        draws = rng.beta(*rng.choice([0.02, 0.3, 3], 2), count)
        runs = 1000 + 10 ** rng.uniform(-2, 2) * draws
        best, worst = (runs.min(), runs.max())[:: objective.sign]
        spread = runs.std(ddof=rng.integers(2))
        exact = {"best": best, "worst": worst, "mean": runs.mean(), "median": np.median(runs)}
        exact |= {"sd": spread, "variance": spread**2}
        cut = math.trunc if rng.integers(2) else round
        values = {kind: cut(value * 10**decimals) / 10**decimals for kind, value in exact.items()}
        stated = claim(objective.name, decimals=decimals, **values)
        assert not list(contradictions(stated, [objective])), runs


@pytest.mark.parametrize(
    ("table", "findings"),
    [  # The least cost is 1875 and the least emission is 75, at different dispatches.
        ("Method,Best cost,Best emission\nA,1875.00,75.00", "optimal"),
        ("Method,Min cost,Min emission\nA,1875.00,70.00", "impossible"),
        (",Cost,Emission\nBest,1875.00,75.00\nWorst,1890.00,76.00", "optimal"),
        (",Cost,Emission\nBest,1875.00,75.00\nWorst,1890.00,74.00", "misreported impossible"),
        ("Method,Cost,Emission\nA,1875.00,75.00", "impossible"),
        (",Cost,Emission\nBest,1875.00,75.00", "impossible"),
    ],
)
def test_the_best_values_of_two_objectives_are_not_taken_for_one_point(table, findings, tmp_path):
    (tmp_path / "table.csv").write_text(table)
    (found,) = audit(PROBLEM, tmp_path / "table.csv").claims
    assert found.findings == tuple(findings.split())


def test_a_pair_that_is_impossible_only_as_one_point_says_so():
    def notes(emission):
        return " ".join(audit(PROBLEM, cost="1875.01", emission=emission).claims[0].notes)

    assert "different runs" in notes("75.01")
    assert "different runs" not in notes("70.01")
