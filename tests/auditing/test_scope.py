"""An audit says what an `infeasible` rests on, and its time limit covers building the model."""

import time

import pyomo.environ as pyo
import pytest

import wattfront
from tests.auditing.systems import scenario
from wattfront.auditing import auditing
from wattfront.errors import InputError
from wattfront.models import size
from wattfront.reporting.describe.audit import describe_audit


def with_a_store(shape):
    """Return a model in which A may exceed 60 MW only by what a store takes, at most 9 MW."""
    model = wattfront.build(scenario())
    model.store = pyo.Var(bounds=(0, 3))
    model.export = pyo.Constraint(expr=model.power["A", 1] - shape(model.store) <= 60)
    return model


@pytest.mark.parametrize(
    ("shape", "dispatch", "by_highs"),
    [
        (lambda store: 3 * store, ["75.000", "25.000"], True),
        (lambda store: 3 * store, ["75.000", "20.000"], False),  # It misses the balance too.
        (lambda store: store**2, ["75.000", "25.000"], False),  # Our own search proves this.
    ],
)
def test_an_infeasible_that_rests_on_highs_alone_says_so_first(shape, dispatch, by_highs):
    result = wattfront.audit(with_a_store(shape), {"dispatch": dispatch}, time_limit=2)
    (claim,) = result.claims
    assert "export" in [breach.name for breach in claim.violations]
    first_sentence = claim.evidence["infeasible"].split(". ")[0]
    assert ("rests on the solver HiGHS alone" in first_sentence) == by_highs
    assert ("rests on the solver HiGHS alone" in describe_audit(result).verdict) == by_highs


def test_the_time_limit_counts_the_building_of_the_model(monkeypatch):
    build, now = auditing.chosen_problem, time.time

    def build_slowly(*arguments, **keywords):
        monkeypatch.setattr(time, "time", lambda: now() + 400)
        return build(*arguments, **keywords)

    running_clock, left = auditing.running_clock, []
    monkeypatch.setattr(auditing, "chosen_problem", build_slowly)
    monkeypatch.setattr(auditing, "running_clock", lambda s: left.append(s) or running_clock(s))
    wattfront.audit(scenario(), cost="1900", time_limit=1000)
    assert 0 < left[0] <= 600


def test_a_model_that_cannot_be_built_in_the_time_limit_is_refused(monkeypatch):
    monkeypatch.setattr(size, "_SECONDS_PER_TERM", 100.0)
    with pytest.raises(InputError, match="raise the time limit"):
        wattfront.audit(scenario(), cost="1900", time_limit=60)
