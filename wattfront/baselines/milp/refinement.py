"""Improve the estimators where their errors make a solution look better than it is."""

from collections import Counter

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.milp.estimators import Estimators
from wattfront.baselines.milp.program import MilpRelaxation
from wattfront.compiler.structure import Structure

_FIRST_SHARE = 0.1
"""The total error that the estimates of one row's functions may have at first, as a share of the
wanted gap."""

_LEAST_ERROR = 1e-10
"""The smallest error that is worth a cut, relative to the size of its row. A smaller gain would be
lost in HiGHS's tolerances."""


class Refinement:
    """Chooses where to add cuts or split pieces after each solution of the relaxation."""

    def __init__(
        self, s: Structure, objective: int, row_upper: Floats, estimators: Estimators
    ) -> None:
        self._structure, self._objective, self._row_upper = s, objective, row_upper
        self._estimators, self._share = estimators, _FIRST_SHARE

    def refine(
        self, program: MilpRelaxation, solution: Floats, point: Floats | None, gap: float
    ) -> bool:
        """Refine the estimators at a solution of the program, and return whether any changed.

        A function is refined if, with the true functions, its row is violated or the objective is
        higher than the program says. If nothing changes, the allowed error is lowered and the step
        is repeated. `point` is the feasible point that was found from this solution, or None. In
        the rows that need refining, the functions get a cut there too.
        """
        s, classes, estimators = self._structure, program.classes, self._estimators
        occupied = list(program.occupied(solution))
        if not occupied:
            return False
        variables, counts, x = (np.array(column) for column in zip(*occupied, strict=True))
        parts = counts[:, None] * estimators.mesh.values(variables, x)
        owners = classes.rows[estimators.mesh.rows[variables]]
        totals = np.zeros(s.n)
        totals[classes.leaders] = program.totals(solution)

        def by_class(linear: Floats, nonlinear: Floats) -> Floats:
            rows = np.bincount(classes.rows, linear).astype(float)
            return rows + np.bincount(owners.ravel(), nonlinear.ravel(), len(rows))

        values = by_class(s.constant + s.linear @ totals, parts)
        sizes = by_class(abs(s.constant) + abs(s.linear) @ abs(totals), abs(parts))
        excess = {
            1: values - np.bincount(classes.rows, self._row_upper),
            -1: np.bincount(classes.rows, s.row_lower) - values,
        }
        objective = classes.rows[self._objective]
        excess[1][objective] = values[objective] - program.milp.cost @ solution
        sizes[objective] = abs(values[objective]) or 1.0
        functions = Counter(owners[parts != 0].tolist())

        def refine_at(variable: int, x: float, relative: float, *, split: bool) -> bool:
            rows, refined = classes.rows[estimators.mesh.rows[variable]], False
            for side in estimators.sides(variable):
                row = rows[side.slot]
                if excess[side.sign][row] > (allowed := relative * sizes[row]):
                    error = (
                        allowed
                        / max(functions[row], 1)
                        / classes.sizes[classes.variables[variable]]
                    )
                    refined |= estimators.refine(variable, x, side, error, split=split)
            return refined

        while True:
            relative = max(self._share * gap, _LEAST_ERROR)
            changes = [
                refine_at(variable, at, relative, split=True) for variable, _, at in occupied
            ]
            if any(changes) or relative == _LEAST_ERROR:
                break
            self._share /= 10
        if point is not None:
            leaders = classes.leaders[classes.variables]
            places = {
                (int(leaders[v]), float(point[v])) for v in estimators.of if not np.isnan(point[v])
            }
            for variable, at in sorted(places):
                refine_at(variable, at, relative, split=False)
        return any(changes)
