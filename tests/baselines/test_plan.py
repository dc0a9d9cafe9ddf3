"""Which methods each kind of problem gets, and the gap that they reach in a fixed amount of work.

Work is counted in steps: a node of the tree or of the disjunctive hull, a pass of the shortest
path, a dive, a walk, or a run of HiGHS. So the results do not depend on the speed of the machine.
"""

import math

import pyomo.environ as pyo
import pytest

import wattfront
from wattfront.baselines import plan
from wattfront.baselines.bounds.disjunctive_hull import PeriodSearch
from wattfront.baselines.bounds.semidefinite import BlockTree
from wattfront.baselines.bounds.shortest_path import Chain
from wattfront.baselines.bounds.tree import Tree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Outcome
from wattfront.baselines.heuristics.dives import Dives
from wattfront.baselines.heuristics.exchanges import Exchanges
from wattfront.baselines.milp import highs

STEPS = (
    (Tree, "_expand"),
    (BlockTree, "_expand"),
    (PeriodSearch, "_open_node"),
    (Chain, "improve"),
    (Dives, "propose"),
    (Exchanges, "propose"),
    (highs, "solve"),
)


def solve_in_steps(source, steps, **options):
    """Solve as if Ctrl-C were pressed when the step after the last allowed one begins."""
    begun = []

    def counted(step):
        return lambda *arguments, **named: begun.append(step) or step(*arguments, **named)

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in STEPS:
            patch.setattr(owner, name, counted(getattr(owner, name)))
        patch.setattr(Clock, "interrupted", property(lambda _: len(begun) > steps))
        return wattfront.solve(source, time_limit=None, **options)


def with_demand(name, demand):
    data = wattfront.load(name).model_dump(exclude_defaults=True)
    return wattfront.Scenario(**data | {"demand": demand})


def days(name, count):
    return with_demand(name, list(wattfront.load(name).demand) * count)


def hours(name, count):
    return with_demand(name, wattfront.load(name).demand[:count])


def commitment():
    whole = wattfront.load("uc10")
    return wattfront.Scenario(
        units=whole.units[:7], demand=whole.demand[:6], spinning_reserve_fraction=0.1
    )


def long_horizon():
    """Eight days of 14 smooth units, which is just past both limits of a long horizon."""
    shared = {"p_min": 10, "p_max": 100, "cost_quadratic": 0.01, "ramp_up": 30, "ramp_down": 30}
    units = [shared | {"name": f"G{k}", "cost_linear": 10 + k} for k in range(14)]
    return wattfront.Scenario(
        units=units, demand=[700 + 200 * math.sin(t * math.pi / 12) for t in range(192)]
    )


def without_limits():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.cost = pyo.Objective(expr=(model.x - 3) ** 2 + pyo.sin(model.x))
    return model


def lifted():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 3))
    model.need = pyo.Constraint(expr=model.x + model.y >= 2)
    model.cost = pyo.Objective(expr=5 + model.x + 2 * model.y + pyo.sin(3 * model.x * model.y + 2))
    return model


def saddles():
    """An indefinite quadratic function of twelve variables in a box."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(12), bounds=(-1, 1))
    terms = (math.sin(i * j + 3 * i) * x[i] * x[j] for i in x for j in range(i))
    model.cost = pyo.Objective(expr=sum(terms) + x[0])
    return model


def undeclared_periods():
    """Eight hours of dynamic5 without losses. There is no set `periods`, and no order of time."""
    scenario, model = wattfront.load("dynamic5"), pyo.ConcreteModel()
    model.p = pyo.Var([3, 0, 6, 1, 7, 4, 2, 5], range(5))
    model.rows, cost = pyo.ConstraintList(), 0
    for t in range(8):
        model.rows.add(sum(model.p[t, :]) == scenario.demand[t])
        for k, unit in enumerate(scenario.units):
            p = model.p[t, k]
            p.bounds = unit.p_min, unit.p_max
            cost += unit.cost_const + unit.cost_linear * p + unit.cost_quadratic * p**2
            cost += abs(unit.valve_amplitude * pyo.sin(unit.valve_frequency * (unit.p_min - p)))
            if t:
                model.rows.add((-unit.ramp_down, p - model.p[t - 1, k], unit.ramp_up))
    model.cost = pyo.Objective(expr=cost)
    return model


def with_battery():
    model = wattfront.build("dynamic5")
    model.charge = pyo.Var(model.periods, bounds=(-30, 30))
    model.stored = pyo.Var(model.periods, bounds=(0, 120))
    model.energy = pyo.Constraint(
        model.periods,
        rule=lambda m, t: m.stored[t] == (m.stored[t - 1] if t > 1 else 0) + m.charge[t],
    )
    for t in model.periods:
        model.supply[t].expr -= model.charge[t]
    return model


TREE, PATH, HULL = "tree", "tree dives shortest_path", "tree dives disjunctive_hull"
DAY = "tree dives exchanges"

ROUTES = {
    "one period": (lambda: "valve13", 200, TREE, 1e-6),
    "independent periods": (
        lambda: with_demand("valve3", [850, 700, 600, 900, 750, 500]),
        150,
        "tree subproblems",
        1e-6,
    ),
    "ramps and valve points": (lambda: "dynamic5", 22, f"{DAY} shortest_path", 0.005),
    "hydro": (lambda: "hydro24", 8, f"{DAY} disjunctive_hull", 0.0014),
    "hydro by the volume at the start": (lambda: "hydro12", 10, HULL, 0.00025),
    "commitment": (commitment, 110, "tree dives milp", 1e-6),
    "network": (lambda: "four-area", 20, TREE, 1e-6),
    "long horizon": (long_horizon, 9, "windows tree", 1e-5),
    "lifted": (lifted, 100, "multistart tree", 1e-6),
    "undeclared periods": (undeclared_periods, 18, PATH, 0.0043),
    "battery": (with_battery, 31, f"{DAY} shortest_path disjunctive_hull", 0.0143),
    "AC network": (lambda: "opf30", 5, "semidefinite", 8.8e-6),
    "saddles": (saddles, 300, "tree dives semidefinite", 0.0014),
}
"""For each kind of problem: its model, the steps allowed, its methods, and the gap to reach.
A gap that stays open is allowed to be about a tenth wider than was measured."""


@pytest.mark.parametrize("kind", ROUTES)
def test_each_kind_of_problem_gets_its_methods_and_reaches_its_gap(kind):
    make, steps, methods, gap = ROUTES[kind]
    solution = solve_in_steps(make(), steps)
    assert solution.to_dict()["methods"] == methods.split()
    assert solution.feasible
    assert solution.gap <= gap
    if kind == "hydro":
        # Only exchanges find this schedule. Without them, the search stops at 39,905.22.
        assert solution.cost <= 39_879.61


def test_a_model_without_limits_gets_only_local_solves():
    solution = wattfront.solve(without_limits())
    assert (solution.status, solution.methods) == ("local", ("multistart",))


def test_the_smooth_bound_and_a_proof_of_infeasibility_name_their_methods():
    assert wattfront.solve("valve3", smooth=True).methods == ("smooth",)
    assert wattfront.solve("eed6", max_emission=1).methods == ("tree",)


def plan_of(source):
    return Engine(wattfront.Problem.of(source).structure).plan


def test_many_days_get_the_same_methods_as_a_day():
    assert plan_of(days("dynamic5", 7)).rivals == (plan.SHORTEST_PATH,)
    large = Engine(wattfront.Problem.of(days("dynamic10", 12)).structure, in_one_piece=True).plan
    assert large.features.separable.n > 5000
    assert large.rivals == (plan.HULL,)


def test_units_that_only_switch_go_to_highs_unless_the_shortest_path_suits_them():
    small, large = (
        wattfront.load(n, options={"switching": True}) for n in ("dynamic5", "dynamic10")
    )
    assert not plan_of(small).accepts(plan.MILP)
    assert plan_of(large).accepts(plan.MILP)


def test_an_open_gap_says_why_the_shortest_path_declined():
    reason = "the shortest path was not used, because a period has 10 variables, and its limit is 8"
    assert reason in solve_in_steps(hours("dynamic10", 4), 1).message


def test_a_store_is_priced_and_adds_no_side_to_the_boxes():
    stored = plan_of("dynamic5-storage")
    chain, names = stored.features.chain, stored.features.separable.row_names
    assert stored.rivals == (plan.SHORTEST_PATH, plan.HULL)
    assert (chain.sides.sum(), len(chain.priced)) == (5 * 24, 23)
    assert len({names[row].split("[")[0] for row in chain.priced}) == 1


def test_a_limit_on_memory_is_named_only_while_the_gap_is_open(monkeypatch):
    monkeypatch.setattr(plan, "MOST_TABLE_BYTES", 0)
    assert "GiB of memory" in solve_in_steps(hours("dynamic5", 4), 1).message
    assert wattfront.solve(hours("dynamic5", 4), gap=0.5).message == ""


def test_a_new_method_needs_only_an_entry_in_the_plan(monkeypatch):
    class Idle:
        bound, work, exhausted = -math.inf, 0, False

        def __init__(self, task):
            self.task = task

        def advance(self, work, clock):
            self.work += work
            turns.append(work)

        def outcome(self):
            return Outcome(self.task.goal, self.task.incumbent.best)

    turns = []
    monkeypatch.setattr(plan, "RIVALS", (plan.Rival("idle", Idle, first_turn=1, turn=2, trial=5),))
    solution = solve_in_steps(hours("dynamic5", 8), 10)
    assert solution.methods == ("tree", "dives", "idle")
    assert turns == [1, 2, 2]
