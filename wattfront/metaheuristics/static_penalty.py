"""The static penalty, with which most papers handle constraints, in place of the repair."""

from dataclasses import dataclass

import numpy as np

from wattfront._arrays import Floats
from wattfront.compiler import TOLERANCE, Evaluator, Problem, Violation
from wattfront.errors import WattfrontWarning
from wattfront.metaheuristics.population import Population
from wattfront.repair import search_space


class EndedInfeasibleWarning(WattfrontWarning):
    """A run's candidate with the best penalised value is infeasible, and so is not reported."""


def violations_of(evaluator: Evaluator, x: Floats, values: Floats) -> Floats:
    """Return how far each full vector breaks each constraint, and each variable's domain.

    `values` holds the evaluator's values at `x`. The result has a row for each vector.
    """
    s = evaluator.structure
    allowed = np.where(s.integer, x.round(), x).clip(s.lower, s.upper)
    return np.hstack([evaluator.residuals(values), np.abs(x - allowed)])


@dataclass(frozen=True)
class PenaltyOutcome:
    """How often a run with a static penalty was feasible, and what its best candidate violates."""

    feasible_evaluations: int
    """How many of the evaluated candidates were feasible."""

    violation: Violation | None
    """The largest violation of the candidate that has the best penalised value in the run's first
    objective. It is None if that candidate is feasible."""

    def explanation(self, evaluations: int) -> str:
        """Say why the run's best penalised candidate is not its result, or return "" if it is."""
        if (worst := self.violation) is None:
            return ""
        size = f"{worst.size:.2g} {worst.unit}".rstrip()
        if self.feasible_evaluations:
            result = (
                f"The result is the best of the {self.feasible_evaluations:,} feasible candidates "
                f"among the {evaluations:,} evaluated, and may be much worse."
            )
        else:
            result = f"None of the {evaluations:,} candidates was feasible, so there is no result."
        return (
            f"Under the static penalty, the best penalised candidate breaks "
            f"{worst.name} by {size}. At most {TOLERANCE:g} is allowed, so it is not reported. "
            f"{result} Try another weight or more evaluations, or leave out the static penalty to "
            "use the repair."
        )


class StaticPenalty:
    """Evaluates candidates without repairing them, and adds a penalty for their violations.

    Each objective is raised by `weight` times the sum of the violations, each in its constraint's
    own unit. `objective` is the index of the objective by which the best candidate is chosen.
    """

    def __init__(self, problem: Problem, weight: float, objective: int) -> None:
        self._problem, self._weight, self._objective = problem, weight, objective
        self._evaluator = problem.evaluator
        self._feasible = 0
        self._best: Floats | None = None
        self._best_value = np.inf

    def evaluate(self, z: Floats) -> tuple[Population, Population]:
        """Evaluate the search vectors `z`, and return them as two populations.

        The first has their true objectives and violations. The second has the penalised objectives
        and violations of 0, so that an algorithm compares only objectives. Where the model is
        undefined, all these values are infinite.
        """
        space = search_space(self._problem)
        z = z.clip(space.lower, space.upper)
        with np.errstate(all="ignore"):
            x = space.expand(z)
            values = self._evaluator.values(x)
            errors = violations_of(self._evaluator, x, values)
            objectives, total = (
                values[:, : self._evaluator.structure.objectives],
                errors.sum(axis=1),
            )
            penalised = objectives + self._weight * total[:, None]
        undefined = ~np.isfinite(penalised).all(axis=1)
        objectives[undefined] = penalised[undefined] = total[undefined] = np.inf
        feasible = (errors <= TOLERANCE).all(axis=1) & ~undefined
        self._feasible += int(feasible.sum())
        best = penalised[:, self._objective].argmin()
        if penalised[best, self._objective] < self._best_value:
            self._best, self._best_value = x[best], penalised[best, self._objective]
        return (
            Population(z, objectives, np.where(feasible, 0.0, total)),
            Population(z, penalised, np.where(undefined, np.inf, 0.0)),
        )

    def outcome(self) -> PenaltyOutcome:
        """Return the number of feasible candidates, and the best candidate's worst violation.

        The best candidate is the one with the least penalised value, and Pyomo itself checks it.
        """
        broken = () if self._best is None else self._problem.violations(self._best)
        return PenaltyOutcome(self._feasible, broken[0] if broken else None)
