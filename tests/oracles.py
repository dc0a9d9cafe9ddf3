"""Every formulation again, in plain numpy, sharing no equation with `wattfront.models`.

`judge(scenario, point)` takes a point in its JSON form: `dispatch` and the other tables, with
numbers for one period and lists for several.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from scipy.stats import weibull_min

from tests.flexible import flexibility
from tests.networks import Factors
from tests.renewables import renewables


@dataclass(frozen=True)
class Judgement:
    objectives: dict  # cost or profit, and emission
    cost: float
    loss: np.ndarray  # MW in each period, all areas together
    violations: dict  # kind of constraint to the most that it is off by, in its own unit

    @property
    def max_violation(self):
        return max(self.violations.values())

    def violated(self, tolerance=1e-6):
        return {kind for kind, size in self.violations.items() if size > tolerance}


def judge(scenario, point):
    """Price `point` and measure it against all constraints.

    Without `on`, a unit is off where it gives nothing. Without `volumes`, they follow from
    the discharges.
    """
    units, options, market = scenario.units, scenario.options, scenario.market
    power = table(point["dispatch"], units, scenario)
    reserve = table(point["reserve"], units, scenario) if options.reserve else 0 * power
    status = np.ones_like(power)
    if options.switching:
        status = table(point["on"], units, scenario) if "on" in point else 1.0 * (power > 1e-6)
    on = np.clip(np.round(status), 0, 1)
    supply, loss = _supply(scenario, point)
    demand = np.array([area.demand for area in scenario.areas] or [scenario.demand])
    if scenario.buses:
        demand = np.array([bus.demand for bus in scenario.buses])
        demand = demand if options.network else demand.sum(0, keepdims=True)
    places = [each.name for each in scenario.areas or scenario.buses * options.network] or [None]
    added, demand, other_cost, other_emission, others = flexibility(scenario, point, places, demand)
    supply = supply + added

    excess = others | {
        "status": abs(status - on),
        "limits": _outside(power, on * column(units, "p_min"), on * column(units, "p_max")),
        "zones": _zones(units, power, on),
        "ramps": _ramps(scenario, power, on),
        "balance": supply - demand if market else abs(supply - demand),
    }
    if scenario.ties:
        flow = table(point["ties"], scenario.ties, scenario)
        excess["ties"] = abs(flow) - column(scenario.ties, "limit")
        if market:
            linked = {end for tie in scenario.ties for end in (tie.from_area, tie.to_area)}
            excess["exports"] = -supply[[area.name in linked for area in scenario.areas]]
    if scenario.lines and options.network:
        excess |= _lines(scenario, point) | ({"exports": -supply} if market else {})
    renewable_cost, renewable_emission, beyond = renewables(scenario, point)
    excess |= beyond
    if scenario.hydro:
        excess |= _hydro(scenario, point)
    if options.reserve:
        fraction = market.reserve_fraction
        wanted = np.array(market.reserve) if fraction is None else fraction * demand.sum(0)
        excess["reserve"] = _outside(reserve, 0, on * column(units, "p_max") - power)
        excess["reserve_limit"] = reserve.sum(0) - wanted

    named = point.get("fuel")
    if named:
        excess["fuel"] = np.where(on, burnt(scenario, power + reserve, named)[2], 0)
    cost = (on * fuel_costs(scenario, power + reserve, named)).sum()
    heat_cost, heat_emissions, heat_excess = _cogeneration(scenario, point)
    cost, excess = cost + heat_cost, excess | heat_excess
    cost += other_cost + renewable_cost
    if options.switching:
        charges, up, down = np.array(list(map(timing, units, on))).T
        cost += charges.sum()
        excess |= {"min_up": up, "min_down": down, "must_run": column(units, "must_run") - on}
    needed = scenario.spinning_reserve or (scenario.spinning_reserve_fraction or 0) * demand.sum(0)
    if np.any(needed):
        excess["spinning_reserve"] = needed - (on * column(units, "p_max") - power - reserve).sum(0)
    objectives = {"cost": float(cost)}
    if market:
        revenue = supply.sum(0) @ market.price
        revenue += reserve.sum(0) @ (market.reserve_price or market.price)
        objectives = {"profit": float(revenue - cost)}
    if scenario.has_emission:
        objectives["emission"] = float((on * emissions(scenario, power + reserve, named)).sum())
        objectives["emission"] += float(other_emission + renewable_emission)
    for name in scenario.pollutants:
        objectives[name] = float((on * emitted(scenario, power + reserve, name)).sum())
    for name, amount in heat_emissions.items():
        objectives[name] += float(amount)
    # A NaN must not pass for a constraint that is met.
    violations = {
        kind: float(np.max(np.nan_to_num(sizes, nan=np.inf), initial=0.0))
        for kind, sizes in excess.items()
    }
    return Judgement(objectives, float(cost), loss, violations)


def column(rows, field):
    """One field of some rows, with shape (rows, 1)."""
    return np.array([[getattr(row, field)] for row in rows], dtype=float).reshape(-1, 1)


def table(values, rows, scenario):
    """A table of a point, with shape (rows, periods)."""
    return np.array([values[row.name] for row in rows], float).reshape(len(rows), scenario.periods)


def fuel_costs(scenario, power, named=None):
    """Cost of running units at `power`, whose shape is (units, any). See `burnt` for `named`."""
    cost = _costs(scenario.units, power, column(scenario.units, "p_min"), scenario.options)
    for row, unit in enumerate(scenario.units if scenario.cost_points else ()):
        if points := sorted((p.power, p.cost) for p in scenario.cost_points if p.name == unit.name):
            cost[row] += make_interp_spline(*zip(*points, strict=True), k=1)(power[row])
    return cost + burnt(scenario, power, named)[0]


def emissions(scenario, power, named=None):
    """Emission of running units at `power`, whose shape is (units, any)."""
    return _emissions(scenario.units, power) + burnt(scenario, power, named)[1]


def burnt(scenario, power, named=None):
    """What the units' fuels cost and emit, and how far `power` lies outside their ranges.

    A unit burns the fuel that `named` gives it, or else the cheapest whose range has its output.
    """
    found = np.zeros((3, *np.shape(power)))
    for row, unit in enumerate(scenario.units if scenario.fuels else ()):
        if own := [each for each in scenario.fuels if each.name == unit.name]:
            p, low = np.asarray(power)[[row]], column(own, "p_min")
            start = low if scenario.options.valve_from == "range" else unit.p_min
            cost, emitted = _costs(own, p, start, scenario.options), _emissions(own, p)
            away = _outside(p, low, column(own, "p_max")).clip(min=0)
            if named:
                is_named = np.array([[each.fuel] for each in own]) == np.array(named[unit.name])
                away = np.where(is_named, away, np.inf)
            first = np.lexsort((emitted, cost, away), axis=0)[:1]
            found[:, row] = [np.take_along_axis(v, first, 0)[0] for v in (cost, emitted, away)]
    return found


def _costs(rows, power, start, options):
    a, b, c, k = (column(rows, f"cost_{k}") for k in ("const", "linear", "quadratic", "cubic"))
    d, e = (column(rows, f"valve_{k}") for k in ("amplitude", "frequency"))
    ripple = d * np.sin(e * (start - power))
    ripple = ripple if options.signed_valve else np.abs(ripple)
    return a + power * (b + power * (c + k * power)) + options.valve_points * ripple


def emitted(scenario, power, pollutant):
    """A named pollutant of running units at `power`, whose shape is (units, any)."""
    return _emissions(scenario.units, power, pollutant)


def _emissions(rows, power, name="emission"):
    fields = ("const", "linear", "quadratic", "cubic", "exp_scale", "exp_rate")
    alpha, beta, gamma, k, eta, delta = (column(rows, f"{name}_{k}") for k in fields)
    return alpha + power * (beta + power * (gamma + k * power)) + eta * np.exp(delta * power)


def timing(unit, states):
    """Follow a unit hour by hour: its charges, and the most that a spell on, and off, is short."""
    ran, hours = _runs_at_first(unit), abs(unit.initial_hours or np.inf)
    charges = short_up = short_down = 0
    for runs in map(bool, states):
        if runs and not ran:
            cold = unit.cold_startup_cost is not None and hours > unit.min_down + unit.cold_hours
            charges += unit.cold_startup_cost if cold else unit.startup_cost
            short_down = max(short_down, unit.min_down - hours)
        if ran and not runs:
            charges += unit.shutdown_cost
            short_up = max(short_up, unit.min_up - hours)
        ran, hours = runs, hours + 1 if runs == ran else 1
    return charges, short_up, short_down


def wind_quantile(farm):
    """The most wind that may be counted on, by root finding on the distribution of the output."""
    speed = weibull_min(farm.weibull_shape, scale=farm.weibull_scale)

    def spare_risk(share):
        needed = farm.cut_in + share * (farm.rated_speed - farm.cut_in)
        return farm.tolerance - min(1.0, speed.cdf(needed) + speed.sf(farm.cut_out))

    if spare_risk(1) >= 0:
        return farm.rated_power
    return 0.0 if spare_risk(0) <= 0 else farm.rated_power * brentq(spare_risk, 0, 1, xtol=1e-14)


def _outside(values, low, high):
    return np.maximum(low - values, values - high)


def _runs_at_first(unit):
    if unit.initial_hours is not None:
        return unit.initial_hours > 0
    return unit.initially_on and (unit.p_initial != 0 or unit.p_min == 0)


def _zones(units, power, on):
    return [
        np.minimum(p - low, high - p) * running
        for unit, p, running in zip(units, power, on, strict=True)
        for low, high in unit.prohibited_zones
    ]


def _ramps(scenario, power, on):
    switching, excess = scenario.options.switching, []
    for unit, outputs, states in zip(scenario.units, power, on, strict=True):
        before, ran = unit.p_initial, True
        if switching and not _runs_at_first(unit):
            before, ran = 0.0, False
        for output, runs in zip(outputs, states, strict=True):
            if before is not None and unit.ramp_up is not None:
                excess.append(output - before - max(unit.ramp_up, 0 if ran else unit.p_min))
            if before is not None and unit.ramp_down is not None:
                excess.append(before - output - max(unit.ramp_down, 0 if runs else unit.p_min))
            before, ran = output, runs
    return excess


def _supply(scenario, point):
    """What reaches the demand, with shape (areas, periods), and the total loss by period."""
    key = "bus" if scenario.buses and scenario.options.network else "area"
    areas = [each.name for each in (scenario.buses if key == "bus" else scenario.areas)] or [None]
    supply = {area: np.zeros(scenario.periods) for area in areas}
    plants = scenario.units + scenario.hydro + scenario.chp_units
    output = table(point["dispatch"], plants, scenario)
    for plant, megawatts in zip(plants, output, strict=True):
        supply[getattr(plant, key)] += megawatts
    for farm in scenario.wind:
        supply[getattr(farm, key)] += point["wind"][farm.name]
    for plant in scenario.solar:
        supply[getattr(plant, key)] += point["solar"][plant.name]
    for bus in scenario.buses:
        supply[bus.name if key == "bus" else None] -= bus.shunt
    for line in (line for line in scenario.lines if line.in_service and key == "bus"):
        supply[line.from_bus] -= point["flows"][line.name]
        supply[line.to_bus] += point["flows"][line.name]
    for tie in scenario.ties:
        supply[tie.from_area] -= point["ties"][tie.name]
        supply[tie.to_area] += point["ties"][tie.name]
    total_loss = np.zeros(scenario.periods)
    for losses in scenario.losses if scenario.options.losses else ():
        p = output[[plant.area == losses.area for plant in plants]][: len(losses.b)]
        loss = np.einsum("it,ij,jt->t", p, np.array(losses.b), p) + losses.b00
        loss += np.array(losses.b0 or [0.0] * len(p)) @ p
        supply[losses.area] -= loss
        total_loss += loss
    return np.array(list(supply.values())), total_loss


def outside_polygon(vertices, x, y):
    """The distance of points from a polygon; zero where its edges wind around them."""
    starts = np.array([complex(*vertex) for vertex in vertices])
    a, b = (ends - (x + 1j * np.asarray(y))[..., None] for ends in (starts, np.roll(starts, -1)))
    share = np.clip(-(a * np.conj(b - a)).real / np.maximum(abs(b - a) ** 2, 1e-300), 0, 1)
    inside = abs(np.angle(b * np.conj(a)).sum(-1)) > np.pi
    return np.where(inside, 0.0, abs(a + share * (b - a)).min(-1))


def _cogeneration(scenario, point):
    """What cogeneration units and boilers cost and emit, and how far they are off their rules."""
    if not scenario.heat_demand:
        return 0.0, {}, {}
    chp, boilers = scenario.chp_units, scenario.heat_units
    p, h = (table(point[key], chp, scenario) for key in ("dispatch", "heat"))
    q = table(point["heat"], boilers, scenario)

    def total(rows, curve, **factors):
        return sum((column(rows, f"{curve}_{k}") * x).sum() for k, x in factors.items() if rows)

    cost = total(chp, "cost", const=p**0, power_linear=p, power_quadratic=p * p, power_heat=p * h)
    cost += total(chp, "cost", heat_linear=h, heat_quadratic=h * h)
    cost += total(boilers, "cost", const=q**0, linear=q, quadratic=q * q)
    amounts = {
        name: sum(_emissions(rows, x, name).sum() for rows, x in ((chp, p), (boilers, q)) if rows)
        for name in (*["emission"] * scenario.has_emission, *scenario.pollutants)
    }
    if scenario.has_emission:
        amounts["emission"] += total(chp, "emission", heat_linear=h, heat_quadratic=h * h)
    regions = [[(v.heat, v.power) for v in scenario.regions if v.unit == u.name] for u in chp]
    excess = {
        "regions": list(map(outside_polygon, regions, h, p)),
        "boilers": [_outside(x, b.h_min, b.h_max) for b, x in zip(boilers, q, strict=True)],
        "heat_balance": abs(h.sum(0) + q.sum(0) - scenario.heat_demand),
    }
    return cost, amounts, excess


def _lines(scenario, point):
    """The flows must be those that the distribution factors give for what they deliver."""
    net = Factors(scenario)
    flows = table(point["flows"], net.lines, scenario)
    return {
        "lines": _outside(flows, net.low[:, None], net.high[:, None]),
        "loops": abs(flows - net.flows(net.ends.T @ flows)),
    }


def _hydro(scenario, point):
    plants, names = scenario.hydro, [plant.name for plant in scenario.hydro]
    power = table(point["dispatch"], plants, scenario)
    q = table(point["discharge"], plants, scenario)
    gain = np.array([plant.inflow for plant in plants]) - q
    for plant, released in zip(plants, q, strict=True):
        if plant.downstream:
            delayed = np.pad(released, (plant.delay_hours, 0))[: scenario.periods]
            gain[names.index(plant.downstream)] += delayed
    first = column(plants, "volume_initial")
    end = (
        table(point["volumes"], plants, scenario) if "volumes" in point else first + gain.cumsum(1)
    )
    start = np.hstack([first, end[:, :-1]])
    v = start if scenario.options.volume_at == "start" else end
    c1, c2, c3, c4, c5, c6 = (column(plants, f"c{k}") for k in range(1, 7))

    def outside(values, field):
        return _outside(values, column(plants, f"{field}_min"), column(plants, f"{field}_max"))

    return {
        "hydro_limits": outside(power, "p"),
        "hydro_curve": abs(power - (v * (c1 * v + c3 * q + c4) + q * (c2 * q + c5) + c6)),
        "discharge": outside(q, "discharge"),
        "volumes": outside(end, "volume"),
        "water_balance": abs(end - start - gain),
        "final_volume": abs(end[:, -1:] - column(plants, "volume_final")),
    }
