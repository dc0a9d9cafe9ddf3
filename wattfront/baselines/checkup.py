"""Check which solvers work on this machine, by giving each a problem with a known answer."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from wattfront.baselines.bounds.semidefinite import BlockTree
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.local.executable import IDAES_ADVICE, locate
from wattfront.baselines.relaxation.hull import quiet_highs
from wattfront.baselines.relaxation.separable import separate
from wattfront.compiler import Problem
from wattfront.errors import SolverError


@dataclass(frozen=True)
class SolverCheck:
    """The result of trying one solver, and whether that solver is required."""

    name: str
    required: bool
    works: bool
    detail: str
    """The solver's version or path if it works, and otherwise what went wrong."""
    advice: str
    """How to install the solver. This is empty if the solver works."""


def doctor(ipopt: str | Path | None = None) -> tuple[SolverCheck, ...]:
    """Try every solver on a small problem, and return one result for each.

    `ipopt` names an executable to try in place of the one on PATH.
    """
    elsewhere = "put an Ipopt executable on PATH, or name one with --ipopt PATH"
    executable = ipopt or (
        "pounce" if shutil.which("pounce") and not shutil.which("ipopt") else "ipopt"
    )
    return (
        _check("HiGHS", True, _try_highs, "pip install --force-reinstall highspy"),
        _check("Ipopt, built in", True, _try_ipopt, "pip install --force-reinstall casadi"),
        _check("Clarabel", True, _try_clarabel, "pip install --force-reinstall clarabel"),
        _check("Ipopt executable", ipopt is not None, partial(_try_ipopt, executable), elsewhere),
        _check("Ipopt from idaes", False, partial(_try_ipopt, "idaes"), IDAES_ADVICE),
    )


def _check(name: str, required: bool, attempt: Callable[[], str], advice: str) -> SolverCheck:
    """Run `attempt`, and report its description of the solver, or the error that it raises."""
    try:
        return SolverCheck(name, required, True, attempt(), "")
    except Exception as error:  # A broken installation can fail in any way.
        return SolverCheck(name, required, False, str(error).split(";")[0], advice)


def _try_highs() -> str:
    """Solve a small integer program with HiGHS, and return its version if the answer is right."""
    highs = quiet_highs()
    x, y = highs.addIntegral(lb=0, ub=4), highs.addVariable(lb=0, ub=1)
    highs.addConstr(2 * x + y <= 5.5)
    highs.maximize(3 * x + y)
    if not np.isclose(highs.getObjectiveValue(), 7):
        raise SolverError("it gave a wrong answer to a test problem")
    return f"highspy {version('highspy')}"


def _try_clarabel() -> str:
    """Bound a product with Clarabel's multipliers, and return its version if the bound is right."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-1, 1)), pyo.Var(bounds=(-1, 1))
    model.cost = pyo.Objective(expr=model.x * model.y + model.x + model.y)
    engine = Engine(Problem(model).structure)
    tree = BlockTree(separate(engine.presolved), Goal(), Incumbent(engine.local, Goal(), 0.5, 2))
    tree.run(Clock(), 1)
    if not np.isclose(tree.root.line.value, -1.5):
        raise SolverError("it gave a wrong answer to a test problem")
    return f"clarabel {version('clarabel')}"


def _try_ipopt(name: str | Path | None = None) -> str:
    """Solve a small problem with Ipopt, and return its path or version if the answer is right.

    `name` is an executable, or None for the built-in Ipopt.
    """
    path = None if name is None else locate(name)
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 3))
    model.total = pyo.Constraint(expr=model.x[0] + model.x[1] == 3)
    model.cost = pyo.Objective(expr=model.x[0] ** 2 + 2 * model.x[1] ** 2)
    found = Engine(Problem(model).structure, path).local.solve(Goal(), np.zeros(2), Clock())
    if found is None or not np.allclose(found.x, [2, 1]):
        raise SolverError("it gave a wrong answer to a test problem")
    return str(path) if path else f"casadi {version('casadi')}"
