"""Ipopt as an executable, driven through Pyomo's own interface."""

import importlib.util
import shutil
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept

from wattfront.baselines.clock import Clock
from wattfront.baselines.local.ipopt import OPTIONS, Instance, Iterate
from wattfront.compiler.definitions import entries
from wattfront.compiler.operators import on_pyomo
from wattfront.compiler.structure import Structure
from wattfront.errors import SolverError

IDAES_ADVICE = 'install the extra "idaes", then run: idaes get-extensions'


def locate(name: str | Path) -> Path:
    """Return the executable that `--ipopt` names: a path, a command on PATH, or `idaes`."""
    if name == "idaes":
        if importlib.util.find_spec("idaes") is None:
            raise SolverError(f"idaes-pse is not installed; {IDAES_ADVICE}")
        import idaes

        found = shutil.which("ipopt", path=idaes.bin_directory)
        if found is None:
            raise SolverError(f"no ipopt in {idaes.bin_directory}; run: idaes get-extensions")
    else:
        path = Path(name).expanduser()
        # Before Python 3.12, `which` takes only text on Windows.
        found = shutil.which(str(path.resolve())) or shutil.which(str(path))
        if found is None:
            raise SolverError(f"{name}: no such executable, as a path or on PATH")
    return Path(found).absolute()


class Executable:
    def __init__(self, structure: Structure, path: Path) -> None:
        self._structure, self._path = structure, path

    def solve(self, instance: Instance, clock: Clock) -> Iterate:
        s = self._structure
        if np.all(instance.lower == instance.upper):
            return Iterate(instance.lower, np.zeros(s.m), converged=True)
        model = self._model(instance)
        options = OPTIONS | {"max_cpu_time": min(clock.remaining + 1, 1e6)}
        try:
            with LoggingIntercept(module="pyomo"):
                solver = pyo.SolverFactory("ipopt", executable=str(self._path))
                results = solver.solve(model, options=options, load_solutions=False)
                if not len(results.solution):
                    raise ValueError("it wrote no solution")
                converged = pyo.check_optimal_termination(results)
                # The caller checks the point itself, so a solve that failed is no error.
                results.solver.status = pyo.SolverStatus.ok
                model.solutions.load_from(results)
        except (ApplicationError, OSError, RuntimeError, ValueError) as error:
            if clock.interrupted:
                return Iterate(instance.start, np.zeros(s.m), converged=False)
            raise SolverError(f"{self._path} does not work as Ipopt: {error}") from error
        multipliers = np.zeros(s.m)
        for row, constraint in model.rows.items():
            multipliers[row] = -model.dual.get(constraint, 0.0)
        x = np.array([variable.value for variable in model.x.values()])
        return Iterate(x, multipliers, converged)

    def _model(self, instance: Instance) -> pyo.ConcreteModel:
        s = self._structure
        model = pyo.ConcreteModel()
        model.x = x = pyo.Var(range(s.n))
        for variable, low, high, start in zip(
            x.values(), instance.lower, instance.upper, instance.start, strict=True
        ):
            variable.bounds, variable.value = (float(low), float(high)), float(start)
        parts = [[w * x[i] for i, w in entries(s.linear, row).items()] for row in range(s.m)]
        q = s.quadratic
        for row, weight, i, j in zip(q.rows, q.weights.tolist(), q.first, q.second, strict=True):
            parts[row].append(weight * x[i] * x[j])
        for terms, constants in zip(s.terms, instance.constants, strict=True):
            for k, row in enumerate(terms.rows):
                inputs = [x[i] for i in terms.variables[:, k]]
                term = terms.shape.run(inputs, constants[:, k].tolist(), on_pyomo)
                parts[row].append(float(terms.weights[k]) * term)
        rows = [
            float(constant) + sum(part) for constant, part in zip(s.constant, parts, strict=True)
        ]
        weights = instance.weights[: s.objectives].tolist()
        model.objective = pyo.Objective(
            expr=sum(w * row for w, row in zip(weights, rows, strict=False))
        )
        model.rows = pyo.Constraint(pyo.Any)
        for row, (low, high) in enumerate(zip(s.row_lower, instance.row_upper, strict=True)):
            if parts[row] and (np.isfinite(low) or np.isfinite(high)):
                model.rows[row] = (float(low), rows[row], float(high))
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model
