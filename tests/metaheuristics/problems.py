"""Problems for the tests, with their true fronts where those are known in closed form."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from wattfront.compiler import Problem
from wattfront.validation.indicators import nondominated


@cache
def bundled(name):
    return Problem.of(name)


def reference(scenario, objective, cap=""):
    with (Path(__file__).parents[1] / "data" / "reference.csv").open() as file:
        rows = {tuple(row[:3]): row[3] for row in csv.reader(file)}
    return float(rows[scenario, objective, cap])


def zdt1(size=10):
    model = pyo.ConcreteModel("zdt1")
    model.x = pyo.Var(range(size), bounds=(0, 1))
    g = 1 + 9 * sum(model.x[i] for i in range(1, size)) / (size - 1)
    model.f1 = pyo.Objective(expr=model.x[0])
    model.f2 = pyo.Objective(expr=g * (1 - pyo.sqrt(model.x[0] / g)))
    first = np.linspace(0, 1, 200) ** 2
    return Problem.of(model), np.column_stack([first, 1 - np.sqrt(first)])


def constr():
    """CONSTR of Deb et al. (2002): the first constraint cuts off part of the free front."""
    model = pyo.ConcreteModel("constr")
    model.x, model.y = pyo.Var(bounds=(0.1, 1)), pyo.Var(bounds=(0, 5))
    model.f1 = pyo.Objective(expr=model.x)
    model.f2 = pyo.Objective(expr=(1 + model.y) / model.x)
    model.left = pyo.Constraint(expr=model.y + 9 * model.x >= 6)
    model.right = pyo.Constraint(expr=9 * model.x - model.y >= 1)
    x = np.linspace(7 / 18, 1, 200)
    return Problem.of(model), np.column_stack([x, (1 + np.maximum(6 - 9 * x, 0)) / x])


def arc():
    """A concave front, the quarter circle, with the first objective maximised."""
    model = pyo.ConcreteModel("arc")
    model.x, model.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    model.gain = pyo.Objective(expr=-model.x, sense=pyo.maximize)
    model.harm = pyo.Objective(expr=model.y)
    model.outside = pyo.Constraint(expr=model.x**2 + model.y**2 >= 1)
    angle = np.linspace(0, np.pi / 2, 200)
    return Problem.of(model), np.column_stack([np.sin(angle), np.cos(angle)])


def _items(size):
    return np.random.default_rng(0).random((3, size))


@cache
def knapsack(size):
    """Two values of binary items, both maximised."""
    first, second, weight = _items(size)
    model = pyo.ConcreteModel("knapsack")
    model.take = pyo.Var(range(size), domain=pyo.Binary)
    take = list(model.take.values())
    model.first = pyo.Objective(expr=first @ take, sense=pyo.maximize)
    model.second = pyo.Objective(expr=second @ take, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=weight @ take <= size / 4)
    return Problem.of(model)


def enumerated_knapsack_front(size):
    *worths, weight = _items(size)
    choices = np.arange(2**size)[:, None] >> np.arange(size) & 1
    values = -choices[choices @ weight <= size / 4] @ np.transpose(worths)
    return values[nondominated(values)]
