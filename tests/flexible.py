"""Stores, fleets, grid connections and demand response again, sharing nothing with the models.

`flexibility` judges a point for `tests.oracles`. `least_cost` is a MILP with separate charge and
discharge, and with a binary for each choice of direction.
"""

import random
from types import SimpleNamespace

import numpy as np
from scipy.optimize import LinearConstraint, milp

from wattfront.scenarios import GridConnection, Store, ThermalUnit, Trip, VehicleFleet


def duties(system, store, periods):
    """The most charge and discharge, the energy used, and that required at each hour's start."""
    home, used, required = np.ones(periods), np.zeros(periods), np.zeros(periods)
    for trip in system.trips:
        if trip.name == store.name:
            first, last = trip.first_hour - 1, trip.last_hour or trip.first_hour
            home[first:last] -= trip.share
            used[first:last] += trip.energy / (last - first)
            required[first] = max(required[first], trip.energy_required)
    charge = store.p_max if store.charge_max is None else store.charge_max
    return home * charge, home * store.p_max * getattr(store, "feeds_back", True), used, required


def tariffs(link):
    """The buying and the selling prices."""
    buy = np.array(link.price) + link.price_offset
    sell = np.add(link.sell_price, link.price_offset) if link.sell_price else link.sell_factor * buy
    return buy, sell


def flexibility(scenario, point, places, demand):
    """What these plants supply, the demand that results, the cost, emission and violations.

    `demand` and the supply have a row for each of the `places`.
    """
    supply, cost, emission, excess = np.zeros(demand.shape), 0.0, 0.0, {}

    def output(key, plant):
        power = np.atleast_1d(point[key][plant.name])
        supply[places.index(plant.bus if plant.bus in places and plant.bus else plant.area)] += (
            power
        )
        return power.clip(min=0), (-power).clip(min=0)

    for store in scenario.storage + scenario.vehicles:
        out, into = output("storage", store)
        most_in, most_out, used, required = duties(scenario, store, scenario.periods)
        excess[f"power {store.name}"] = np.maximum(out - most_out, into - most_in)
        cost += store.cost_linear * (out - into).sum()
        cost += store.charge_cost * into.sum() + store.discharge_cost * out.sum()
        emission += store.emission_linear * (out - into).sum()
        if store.energy_max is not None:
            gain = store.charge_efficiency * into - out / store.discharge_efficiency - used
            stated = np.atleast_1d(point["stored"][store.name])
            excess[f"energy {store.name}"] = _energy(store, stated, gain, required)
    for link in scenario.grid:
        bought, sold = output("grid", link)
        most_sold = link.p_max if link.sell_max is None else link.sell_max
        excess[f"grid {link.name}"] = np.maximum(bought - link.p_max, sold - most_sold)
        buy, sell = tariffs(link)
        cost += buy @ bought - sell @ sold
        emission += link.emission_linear * bought.sum() - link.emission_credit * sold.sum()

    def by_place(key):
        found = point.get(key, {})
        own = [found.get(place, 0) for place in places] if isinstance(found, dict) else [found]
        return np.array([np.broadcast_to(each, demand.shape[1:]) for each in own], float)

    shifted, shed = by_place("shifted"), by_place("shed")
    if scenario.shift_share or scenario.shed_share:
        chosen = [[place in (scenario.responsive_places or places)] for place in places]
        base, out, into = demand.clip(min=0) * chosen, scenario.shift_share, scenario.shift_in_share
        excess["shifted"] = np.maximum(
            shifted - out * base, -shifted - (out if into is None else into) * base
        )
        excess["shift_balance"] = abs(shifted.sum(1))
        excess["shed"] = np.maximum(-shed, shed - scenario.shed_share * base)
        cost += scenario.shift_cost * shifted.clip(min=0).sum()
        cost += (scenario.shed_cost or 0) * shed.sum()
    return supply, demand - shifted - shed, cost, emission, excess


def _energy(store, stated, gain, required):
    start = stated[-1] if store.energy_initial is None else store.energy_initial
    levels = [start]
    for each in gain:
        levels.append(levels[-1] * (1 - store.self_discharge) + each)
    levels = np.array(levels)
    short = (start if store.energy_final is None else store.energy_final) - levels[-1]
    end = {"exact": abs(short), "at_least": short, "free": 0.0}[store.end]
    limits = np.maximum(store.energy_min - levels, levels - store.energy_max)
    return np.r_[abs(levels[1:] - stated), limits, required - levels[:-1], end]


def lattice(seed):
    """The data of a few hours in small whole numbers, so that limits and prices often coincide."""
    rng = random.Random(seed)
    pick, periods = rng.choice, rng.choice([1, 2, 3, 4, 4])

    def store(name):
        least, most = pick([(0, 20), (10, 20), (10, 10), (0, 40), (0, 40)])
        initial = pick([None, least, most])
        end = "exact" if initial is None else pick(["exact", "at_least", "free"])
        return {
            "name": name, "p_max": pick([0, 10, 20]), "charge_max": pick([None, 10, 20, 0]),
            "energy_min": least, "energy_max": most, "energy_initial": initial, "end": end,
            "energy_final": None if initial is None or end == "free" else pick([None, least, most]),
            "charge_efficiency": pick([1, 0.5]), "discharge_efficiency": pick([1, 0.5, 0.8]),
            "self_discharge": pick([0, 0, 0, 0.5]), "cost_linear": pick([0, 0, 1]),
            "charge_cost": pick([0, 0, 1, -1]), "discharge_cost": pick([0, 1]),
        }  # fmt: skip

    def series(*values):
        return [pick(values) for _ in range(periods)]

    fleets = [VehicleFleet(**store("EV"), feeds_back=pick([True, False]))] * pick([0, 1])
    trip = Trip(
        name="EV",
        first_hour=rng.randint(1, periods),
        last_hour=pick([None, periods]),
        energy=pick([0, 5, 10]),
        energy_required=pick([0, 0, 10, 20]),
        share=pick([1, 1, 0.5]),
    )
    selling = pick([{}, {"sell_factor": 0.5}, {"sell_price": series(-2, 0, 1, 3)}])
    link = {"p_max": pick([10, 20]), "sell_max": pick([None, 0]), "price": series(-2, -1, 0, 2, 3)}
    return {
        "units": [ThermalUnit(name="G", p_min=pick([0, 10]), p_max=30, cost_linear=pick([1, 2]))],
        "demand": series(0, 10, 20, 20, 30),
        "storage": [Store(**store("S"))] * pick([0, 1, 1]),
        "vehicles": fleets,
        "trips": [trip] * len(fleets),
        "grid": [GridConnection(name="GRID", **link, **selling)] * pick([0, 1, 1, 1]),
        "shift_share": pick([0, 0.5]) * (periods > 1),
        "shift_cost": pick([0, 1]),
        "shed_share": pick([0, 0, 0.5]),
        "shed_cost": pick([0, 2, 5]),
    }


class _Program:
    """A MILP whose expressions are dense vectors."""

    def __init__(self):
        self.columns, self.rows, self.cost = [], [], np.zeros(200)

    def variable(self, low, high, cost=0.0, integer=False):
        self.columns.append((low, high, integer))
        vector = np.eye(1, 200, len(self.columns) - 1)[0]
        self.cost += cost * vector
        return vector

    def one_way(self, most_plus, most_minus, cost_plus, cost_minus):
        """Two amounts of which at most one is above zero."""
        plus, minus = (
            self.variable(0, most_plus, cost_plus),
            self.variable(0, most_minus, cost_minus),
        )
        way = self.variable(0, 1, integer=True)
        self.rows += [(plus - most_plus * way, -np.inf, 0)]
        self.rows += [(minus + most_minus * way, -np.inf, most_minus)]
        return plus, minus

    def least(self):
        low, high, integer = zip(*self.columns, strict=True)
        rows, lower, upper = map(np.array, zip(*self.rows, strict=True))
        result = milp(
            self.cost[: len(low)],
            constraints=LinearConstraint(rows[:, : len(low)], lower, upper),
            bounds=(low, high),
            integrality=integer,
            options={"mip_rel_gap": 0},
        )
        assert result.status in (0, 2)
        return result.fun


def least_cost(data):
    """The least cost of `lattice` data, or None if they are infeasible."""
    system, lp = SimpleNamespace(**data), _Program()
    [unit], periods, moved = system.units, len(system.demand), 0
    supply = [lp.variable(unit.p_min, unit.p_max, unit.cost_linear) for _ in range(periods)]
    for store in system.storage + system.vehicles:
        start = energy = lp.variable(store.energy_min, store.energy_max)
        if store.energy_initial is not None:
            lp.rows.append((start, store.energy_initial, store.energy_initial))
        costs = store.discharge_cost + store.cost_linear, store.charge_cost - store.cost_linear
        hours = zip(*duties(system, store, periods), strict=True)
        for t, (most_in, most_out, used, required) in enumerate(hours):
            out, into = lp.one_way(most_out, most_in, *costs)
            before, energy = energy, lp.variable(store.energy_min, store.energy_max)
            gain = store.charge_efficiency * into - out / store.discharge_efficiency
            lp.rows += [((1 - store.self_discharge) * before + gain - energy, used, used)]
            lp.rows += [(before, required, np.inf)]
            supply[t] = supply[t] + out - into
        row, goal = (
            (energy - start, 0) if store.energy_final is None else (energy, store.energy_final)
        )
        if store.end != "free":
            lp.rows.append((row, goal, goal if store.end == "exact" else np.inf))
    for t, demand in enumerate(system.demand):
        for link in system.grid:
            buy, sell = tariffs(link)
            most_sold = link.p_max if link.sell_max is None else link.sell_max
            supply[t] = supply[t] + np.subtract(
                *lp.one_way(link.p_max, most_sold, buy[t], -sell[t])
            )
        most = system.shift_share * demand
        shifted = lp.variable(0, most, system.shift_cost) - lp.variable(0, most)
        shed = lp.variable(0, system.shed_share * demand, system.shed_cost)
        lp.rows.append((supply[t] + shifted + shed, demand, demand))
        moved = moved + shifted
    lp.rows.append((moved, 0, 0))
    return lp.least()
