"""Ipopt on a smooth structure, in process: casadi's wheel carries it."""

import hashlib
import threading
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.compiler.operators import on_casadi
from wattfront.compiler.structure import Structure

OPTIONS = {
    "tol": tolerances.IPOPT_CONVERGENCE,
    "constr_viol_tol": tolerances.IPOPT_CONVERGENCE,
    "acceptable_constr_viol_tol": 10 * tolerances.IPOPT_CONVERGENCE,
    "bound_relax_factor": 0.0,
    "max_iter": 300,
    # Starts are near a solution. A large barrier would push them into another valley.
    "mu_init": 1e-3,
    "bound_push": 1e-5,
    "bound_frac": 1e-5,
}

_CONVERGED = (
    "Solve_Succeeded",
    "Solved_To_Acceptable_Level",
    "Feasible_Point_Found",
    "Search_Direction_Becomes_Too_Small",
)

_KEPT_SOLVERS = 3
_kept = threading.local()


class Instance(NamedTuple):
    """What may differ between two solves of one structure."""

    weights: Floats
    """By row, its weight in the objective."""
    start: Floats
    lower: Floats
    upper: Floats
    row_upper: Floats
    constants: Sequence[Floats]
    """For each group of terms."""


class Iterate(NamedTuple):
    """Where Ipopt stopped."""

    x: Floats
    multipliers: Floats
    """By row."""
    converged: bool


class Ipopt(Protocol):
    def solve(self, instance: Instance, clock: Clock) -> Iterate:
        """The last iterate, converged or not."""


class InProcess:
    """The structure is translated once; bounds, weights and constants are parameters."""

    def __init__(self, s: Structure) -> None:
        import casadi

        def spread(weights: Floats, rows: Ints) -> Any:
            entries = (weights, (rows, np.arange(len(rows))))
            return casadi.DM(sparse.csc_matrix(entries, (s.m, len(rows))))

        self.row_lower = s.row_lower
        x, weights = casadi.SX.sym("x", s.n), casadi.SX.sym("weights", s.m)
        parameters = [weights]
        rows = casadi.DM(s.constant) + casadi.DM(sparse.csc_matrix(s.linear)) @ x
        if len((q := s.quadratic).rows):
            products = x[q.first.tolist(), 0] * x[q.second.tolist(), 0]
            rows += spread(q.weights, q.rows) @ products
        for terms in s.terms:
            constants = [casadi.SX.sym("c", len(terms.rows)) for _ in terms.constants]
            inputs = [x[slot.tolist(), 0] for slot in terms.variables]
            rows += spread(terms.weights, terms.rows) @ terms.shape.run(
                inputs, constants, on_casadi
            )
            parameters += constants
        objective = casadi.dot(weights[: s.objectives], rows[: s.objectives])
        self._stopper = _stopper()
        self._solver = casadi.nlpsol(
            "wattfront",
            "ipopt",
            {"x": x, "p": casadi.vertcat(*parameters), "f": objective, "g": casadi.densify(rows)},
            {
                "ipopt": OPTIONS | {"print_level": 0, "sb": "yes"},
                "print_time": False,
                "show_eval_warnings": False,
                "inputs_check": False,
                "calc_lam_p": False,
                "iteration_callback": self._stopper,
                "iteration_callback_step": 10,
            },
        )

    def solve(self, instance: Instance, clock: Clock) -> Iterate:
        self._stopper.clock = clock
        result = self._solver(
            x0=instance.start,
            p=np.concatenate([instance.weights, *(table.ravel() for table in instance.constants)]),
            lbx=instance.lower,
            ubx=instance.upper,
            lbg=self.row_lower,
            ubg=instance.row_upper,
        )
        converged = self._solver.stats()["return_status"] in _CONVERGED
        return Iterate(result["x"].full().ravel(), result["lam_g"].full().ravel(), converged)


def in_process(s: Structure) -> InProcess:
    """Return the solver of a structure.

    This thread's latest translations are kept, since the caps of a front, like the windows of a
    horizon, differ only in their limits.
    """
    q, linear = s.quadratic, s.linear
    arrays = [s.constant, linear.indptr, linear.indices, linear.data]
    arrays += [q.rows, q.weights, q.first, q.second]
    arrays += [a for terms in s.terms for a in (terms.rows, terms.weights, terms.variables)]
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
    shapes = tuple(terms.shape for terms in s.terms)
    key = s.n, s.objectives, shapes, tuple(array.shape for array in arrays), digest
    kept: dict[Any, InProcess] = vars(_kept)
    solver = kept[key] = kept.pop(key) if key in kept else InProcess(s)
    if len(kept) > _KEPT_SOLVERS:
        del kept[next(iter(kept))]
    solver = copy(solver)
    solver.row_lower = s.row_lower
    return solver


def _stopper() -> Any:
    """A callback through which a clock ends Ipopt's iterations."""
    import casadi

    class Stopper(casadi.Callback):
        clock = Clock()

        def get_n_in(self) -> int:
            return int(casadi.nlpsol_n_out())

        def get_sparsity_in(self, _: int) -> Any:
            return casadi.Sparsity(0, 0)

        def eval(self, _: Any) -> list[int]:
            return [int(self.clock.expired)]

    stopper = Stopper()
    stopper.construct("stopper", {})
    return stopper
