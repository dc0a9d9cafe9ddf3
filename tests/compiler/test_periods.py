"""The periods of a structure: declared or inferred, and kept by each restatement."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from wattfront import Problem
from wattfront.baselines.relaxation.decomposition import subproblem
from wattfront.baselines.relaxation.separable import separate
from wattfront.compiler.presolve import presolve


def schedule(hours, set_name="periods"):
    """Three units with ramps, a loss that multiplies outputs, and a cost that couples two."""
    m = pyo.ConcreteModel()
    periods = pyo.RangeSet(hours)
    m.add_component(set_name, periods)
    m.p = pyo.Var(list("abc"), periods, bounds=(1, 9))
    m.balance = pyo.Constraint(
        periods,
        rule=lambda m, t: sum(m.p[u, t] for u in "abc") - m.p["a", t] * m.p["b", t] / 99 == 12,
    )
    m.ramp = pyo.Constraint(
        list("abc"), range(2, hours + 1), rule=lambda m, u, t: (-2, m.p[u, t] - m.p[u, t - 1], 2)
    )
    m.cost = pyo.Objective(expr=sum(pyo.exp((m.p["a", t] + m.p["c", t]) / 9) for t in periods))
    return m


def linking(s):
    return {s.row_names[row].split("[")[0] for row in np.flatnonzero(s.periods.coupling)}


@pytest.mark.parametrize(("set_name", "hours"), [("periods", 2), ("hours", 5), ("hours", 1700)])
def test_periods_are_declared_or_inferred_at_any_size(set_name, hours):
    s = Problem.of(schedule(hours, set_name)).structure
    assert s.periods.declared == (set_name == "periods")
    assert s.periods.period_of.tolist() == list(range(hours)) * 3
    assert (s.periods.count, linking(s)) == (hours, {"ramp"})


def test_one_period_is_none():
    assert Problem.of(schedule(1)).structure.periods is None


def test_an_auxiliary_variable_takes_the_period_of_those_that_define_it():
    s = Problem.of(schedule(4)).structure
    lifted = separate(presolve(s)).structure
    assert lifted.periods.declared
    assert lifted.auxiliaries == lifted.n - s.n > 4
    assert lifted.period[: s.n].tolist() == s.period.tolist()
    assert linking(lifted) == {"ramp"}
    inferred = replace(lifted, period=None).periods
    assert inferred.period_of.tolist() == lifted.period.tolist()


def test_a_subproblem_counts_its_periods_from_zero():
    s = Problem.of(schedule(4)).structure
    s = s.without_bounds(s.periods.coupling)
    assert subproblem(s, np.flatnonzero(s.period >= 2)).period.tolist() == [0, 1] * 3


def test_variables_without_a_period_leave_the_others_alone():
    m = schedule(4)
    m.peak, m.spare, m.unused = (pyo.Var(bounds=(0, 9)) for _ in range(3))
    m.by_number = pyo.Var([1], bounds=(0, 9))
    m.peaks = pyo.Constraint(m.periods, rule=lambda m, t: m.p["a", t] <= m.peak)
    m.third = pyo.Constraint(expr=m.by_number[1] + m.p["b", 3] <= 9)
    m.chain = pyo.Constraint(expr=m.spare <= m.by_number[1])
    s = Problem.of(m).structure
    period = dict(zip(s.variable_names, s.period.tolist(), strict=True))
    assert s.period[:12].tolist() == [0, 1, 2, 3] * 3
    assert (period["peak"], period["by_number[1]"], period["spare"]) == (0, 2, 2)
    assert linking(s) == {"ramp", "peaks"}
