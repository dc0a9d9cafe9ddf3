"""Models as a user might write them in plain Pyomo, each in more than one way."""

from itertools import groupby

import numpy as np
import pyomo.environ as pyo

# Kazarlis, Bakirtzis and Petridis (1996): p_min, p_max, the three costs, minimum up and down
# time, the cost of a hot start (a cold one costs twice as much), cold hours, initial hours.
UNITS = np.array([
    [150, 455, 1000, 16.19, 0.00048, 8, 4500, 5, 8],
    [150, 455, 970, 17.26, 0.00031, 8, 5000, 5, 8],
    [20, 130, 700, 16.6, 0.002, 5, 550, 4, -5],
    [20, 130, 680, 16.5, 0.00211, 5, 560, 4, -5],
    [25, 162, 450, 19.7, 0.00398, 6, 900, 4, -6],
    [20, 80, 370, 22.26, 0.00712, 3, 170, 2, -3],
    [25, 85, 480, 27.74, 0.00079, 3, 260, 2, -3],
    [10, 55, 660, 25.92, 0.00413, 1, 30, 0, -1],
    [10, 55, 665, 27.27, 0.00222, 1, 30, 0, -1],
    [10, 55, 670, 27.79, 0.00173, 1, 30, 0, -1],
])  # fmt: skip
DEMAND = 50 * np.array(
    [14, 15, 17, 19, 20, 22, 23, 24, 26, 28, 29, 30, 28, 26, 24, 21, 20, 22, 24, 28, 26, 22, 18, 16]
)


def commitment(windows=False):
    """Minimum times by Rajan and Takriti's inequalities, or as `windows` over `on` alone."""
    m = pyo.ConcreteModel()
    index = range(len(UNITS)), range(24)
    m.power = pyo.Var(*index, bounds=lambda _, i, t: (0, UNITS[i, 1]))
    m.on, m.rows, cost = pyo.Var(*index, domain=pyo.Binary), pyo.ConstraintList(), 0
    if not windows:
        m.start, m.stop, m.hot = (pyo.Var(*index, bounds=(0, 1)) for _ in range(3))
    for i, (low, high, a, b, c, least, hot, cold, initial) in enumerate(UNITS.tolist()):
        least, warm = int(least), int(least + cold)
        for t in range(24):
            p, on = m.power[i, t], m.on[i, t]
            before = m.on[i, t - 1] if t else int(initial > 0)
            m.rows.add(low * on <= p)
            m.rows.add(p <= high * on)
            cost += a * on + b * p + c * p**2
            if windows:
                for later in range(t + 1, min(t + least, 24)):
                    m.rows.add(on - before <= m.on[i, later])
                    m.rows.add(before - on <= 1 - m.on[i, later])
                continue
            recent = range(max(0, t - least + 1), t + 1)
            m.rows.add(on - before == m.start[i, t] - m.stop[i, t])
            m.rows.add(sum(m.start[i, s] for s in recent) <= on)
            m.rows.add(sum(m.stop[i, s] for s in recent) <= 1 - on)
            stops = sum(m.stop[i, s] for s in range(max(0, t - warm), t))
            m.rows.add(m.hot[i, t] <= m.start[i, t])
            m.rows.add(m.hot[i, t] <= stops + int(initial < 0 and t - initial <= warm))
            cost += hot * (2 * m.start[i, t] - m.hot[i, t])
    for t, demand in enumerate(DEMAND.tolist()):
        m.rows.add(sum(m.power[:, t]) == demand)
        m.rows.add(sum(high * m.on[i, t] for i, high in enumerate(UNITS[:, 1])) >= 11 * demand / 10)
    m.cost = pyo.Objective(expr=cost)
    return m


def commitment_cost(power):
    """The cost of a (units, hours) schedule, from the rules in words. Asserts that they hold."""
    on = power > 0
    assert np.allclose(power.sum(axis=0), DEMAND, rtol=0, atol=1e-6)
    assert np.all(10 * UNITS[:, 1] @ on >= 11 * DEMAND)
    total = 0.0
    for p, (low, high, a, b, c, least, hot, cold, initial) in zip(power, UNITS, strict=True):
        assert np.all((low <= p[p > 0]) & (p[p > 0] <= high))
        total += np.sum((a + b * p + c * p**2)[p > 0])
        history = [initial > 0] * int(abs(initial)) + list(p > 0)
        for running, hours in [(state, len(list(run))) for state, run in groupby(history)][:-1]:
            assert hours >= least
            total += 0 if running else hot if hours <= least + cold else 2 * hot
    return total


L_SHAPE = (((0, 60), (40, 60)), ((0, 20), (40, 120)))
"""A region as two rectangles, each a range of heat and one of power."""


def cogeneration(form, count=4):
    """Units with an L-shaped region, chosen by `big-m` rows or as `copies` of the variables."""
    m = pyo.ConcreteModel()
    units, pieces = range(count), range(2)
    m.heat, m.power = pyo.Var(units, bounds=(0, 60)), pyo.Var(units, bounds=(40, 120))
    m.piece, m.rows = pyo.Var(units, pieces, domain=pyo.Binary), pyo.ConstraintList()
    if form == "copies":
        m.copy = pyo.Var(units, pieces, range(2), bounds=(0, 120))
    for i in units:
        m.rows.add(sum(m.piece[i, :]) == 1)
        m.rows.add(m.power[i] + m.heat[i] <= 130)
        for axis, variable in enumerate((m.heat[i], m.power[i])):
            if form == "copies":
                m.rows.add(variable == sum(m.copy[i, :, axis]))
            for k in pieces:
                (low, high), chosen = L_SHAPE[k][axis], m.piece[i, k]
                if form == "copies":
                    m.rows.add(m.copy[i, k, axis] >= low * chosen)
                    m.rows.add(m.copy[i, k, axis] <= high * chosen)
                else:
                    m.rows.add(variable <= high + 100 * (1 - chosen))
    m.rows.add(sum(m.power.values()) == 70 * count)
    m.rows.add(sum(m.heat.values()) == 30 * count)
    m.cost = pyo.Objective(
        expr=sum(
            (10 + i) * m.power[i] + 0.05 * (m.power[i] + m.heat[i]) ** 2 + 2 * i * m.heat[i]
            for i in units
        )
    )
    return m


def grid(buses, seed=0):
    """A ring with chords. Its limits are tight around one dispatch, which makes it feasible.

    Returns the demands, the generators' buses, the limits, and the flows' matrix by injection,
    and the lines as (from, to, susceptance).
    """
    rng = np.random.default_rng(seed)
    ends = [(i, (i + 1) % buses) for i in range(buses)]
    ends += [(i, (i + rng.integers(2, 6)) % buses) for i in range(0, buses, 2)]
    lines = [(i, int(j), rng.uniform(200, 5000)) for i, j in ends]
    demand, sources = rng.uniform(0, 50, buses), np.arange(0, buses, 3)
    incidence = np.zeros((len(lines), buses))
    for line, (i, j, _) in enumerate(lines):
        incidence[line, [i, j]] = 1, -1
    weighted = incidence * np.array(lines)[:, 2:]
    factors = weighted @ np.linalg.pinv(incidence.T @ weighted)
    injection = -demand
    injection[sources] += rng.dirichlet(np.full(len(sources), 20)) * demand.sum()
    return demand, sources, np.abs(factors @ injection) + 15, factors, lines


def network(buses, flows=True):
    """The DC network of `grid`, with unbounded angles, and `flows` as variables or expressions."""
    demand, sources, limits, _, lines = grid(buses)
    m = pyo.ConcreteModel()
    m.power, m.angle = pyo.Var(sources.tolist(), bounds=(0, 200)), pyo.Var(range(buses))
    m.rows, net = pyo.ConstraintList(), [0] * buses
    m.angle[0].fix(0)
    if flows:
        m.flow = pyo.Var(range(len(lines)), bounds=lambda _, k: (-limits[k], limits[k]))
    for k, (i, j, susceptance) in enumerate(lines):
        flow = susceptance * (m.angle[i] - m.angle[j])
        m.rows.add(m.flow[k] == flow if flows else (-limits[k], flow, limits[k]))
        flow = m.flow[k] if flows else flow
        net[i], net[j] = net[i] - flow, net[j] + flow
    for bus in range(buses):
        m.rows.add(net[bus] + (m.power[bus] if bus in sources else 0) == float(demand[bus]))
    m.cost = pyo.Objective(expr=sum((10 + i % 7) * p + 0.01 * p**2 for i, p in m.power.items()))
    return m


def fuels(count=5):
    """Each unit burns one of three fuels, as a binary and a part of the output for each."""
    m = pyo.ConcreteModel()
    units, kinds = range(count), range(3)
    m.power, m.part = pyo.Var(units, bounds=(50, 200)), pyo.Var(units, kinds, bounds=(0, 200))
    m.burns, m.rows = pyo.Var(units, kinds, domain=pyo.Binary), pyo.ConstraintList()
    for i in units:
        m.rows.add(sum(m.burns[i, :]) == 1)
        m.rows.add(m.power[i] == sum(m.part[i, :]))
        for k in kinds:
            m.rows.add(m.part[i, k] >= 50 * (k + 1) * m.burns[i, k])
            m.rows.add(m.part[i, k] <= 50 * (k + 2) * m.burns[i, k])
    m.rows.add(sum(m.power.values()) == 140 * count)
    m.cost = pyo.Objective(
        expr=sum(
            (30 * k + i) * m.burns[i, k] + (2 - 0.3 * k) * part + 0.002 * (1 + i) * part**2
            for (i, k), part in m.part.items()
        )
    )
    return m


def mixer():
    """Two nonlinear equalities that share all their variables, and have one solution for each u."""
    m = pyo.ConcreteModel()
    m.u, m.a = pyo.Var(bounds=(1, 4)), pyo.Var(bounds=(0, 3))
    m.b = pyo.Var(bounds=(0.01, 9), initialize=9)
    m.mass = pyo.Constraint(expr=pyo.exp(m.a) + m.b - m.u == 2)
    m.heat = pyo.Constraint(expr=pyo.log(m.b) - m.a**3 + m.u == 1)
    m.cost = pyo.Objective(expr=(m.u - 2) ** 2 + m.a + m.b)
    return m
