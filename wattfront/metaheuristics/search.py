"""What an algorithm is given: the variables, a random generator and a budget of evaluations."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats, Ints
from wattfront.compiler import Problem
from wattfront.errors import InputError
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.selection import thinned
from wattfront.metaheuristics.static_penalty import StaticPenalty
from wattfront.repair import search_space

_ARCHIVE_SLACK = 10
"""The archive of best points is thinned once it exceeds this many times the population size.

Thinning at long intervals loses fewer good points than thinning in every generation.
"""


class BudgetSpent(BaseException):
    """Raised to end an algorithm when its budget of evaluations is used up.

    It does not derive from `Exception`, so an algorithm's `except Exception` does not catch it.
    """


@dataclass(frozen=True)
class WeightedGoal:
    """A weighted sum of the problem's objectives to minimise, with optional caps on objectives."""

    weights: tuple[float, ...]
    cap: float | tuple[float, ...] = np.inf
    """An upper limit on the last objective, or a tuple of n limits on the last n objectives."""
    cap_span: float | tuple[float, ...] = 1.0
    """The scale of each cap. An excess over the cap is divided by this to give a violation."""

    def scalarise(self, population: Population) -> Population:
        """Return `population` with the weighted sum as its only objective.

        Any excess over the caps is added to the violation.
        """
        values = population.objectives
        with np.errstate(invalid="ignore"):
            total = values @ np.array(self.weights)
            over = np.fmax(values[:, -np.size(self.cap) :] - self.cap, 0.0)
            excess = (over / self.cap_span).sum(axis=1)
        total[np.isnan(total)] = np.inf
        return Population(population.x, total[:, None], population.violation + excess)


class Search:
    """What an algorithm works with during one run: bounds, a random generator and a budget.

    An algorithm is a function that takes a `Search` and calls `evaluate` until the budget is spent.
    A search vector holds the values of the variables that the algorithm chooses; the model's other
    variables are computed from them.
    """

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        budget: int,
        population: int,
        *,
        goal: WeightedGoal | None = None,
        on_spend: Callable[[int], None] | None = None,
        penalty: StaticPenalty | None = None,
    ) -> None:
        self.problem = problem
        self.rng = rng
        """The random generator. A run is reproducible only if all its random draws come from here.
        """
        self.population = population
        """The population size that the algorithm should use."""
        self.lower: Floats = search_space(problem).lower.copy()
        self.upper: Floats = search_space(problem).upper.copy()
        self.integers: Ints = search_space(problem).integers.copy()
        """The indices of the entries of a search vector that take only whole numbers."""
        self.goal = goal
        self.objectives = len(problem.objectives) if goal is None else 1
        """How many objectives are to be minimised."""
        self._budget = budget
        self._used = 0
        self._on_spend = on_spend
        self._penalty = penalty
        self._archive = Population(
            np.empty((0, len(self.lower))), np.empty((0, self.objectives)), np.empty(0)
        )
        self._reported: Floats | None = None
        self._starts: Floats = self._archive.x
        self._shares_with: Search | None = None

    @property
    def budget(self) -> int:
        """The total number of evaluations that the run may use."""
        return self._budget

    @property
    def used(self) -> int:
        """The evaluations made so far."""
        return self._used

    @property
    def remaining(self) -> int:
        """The evaluations left."""
        return self._budget - self._used

    @property
    def elapsed(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        return self._used / self._budget

    @property
    def best(self) -> Population:
        """The feasible non-dominated points evaluated so far; with one objective, at most one.

        With several objectives, it is no longer updated once the algorithm has called `report`.
        """
        return self._archive

    def uniform(self, count: int | None = None) -> Floats:
        """Return `count` random vectors within the bounds, by default one population.

        A `shared` sweep builds a front from several runs that start from each other's results. In
        such a run, the first vectors returned are not random, but the best that earlier runs found.
        """
        shape = (self.population if count is None else count, len(self.lower))
        x = self.lower + self.rng.random(shape) * (self.upper - self.lower)
        starts, self._starts = self._starts[: len(x)], self._starts[len(x) :]
        x[: len(starts)] = starts
        return x

    def evaluate(self, x: ArrayLike, priority: Floats | None = None) -> Population:
        """Clip the rows of `x` to the bounds, repair them and evaluate them.

        Each row costs one evaluation. Rows past the budget are not evaluated, and come back with
        infinite values. A call with no budget left ends the algorithm.

        The repair meets a balance by moving one variable after another. It takes them in random
        order, or in order of rising `priority`, which has the shape of `x`.

        Integer variables are rounded at random: 2.3 becomes 3 with a chance of 0.3, and otherwise
        2. With ordinary rounding, a step shorter than 0.5 would never change them.

        Under a static penalty nothing is repaired. The objectives then include the penalty, and
        the violations are 0.
        """
        rows = self._rows(x)
        if not self.remaining:
            raise BudgetSpent
        if not len(rows):
            return self._archive[:0]
        if len(self.integers):
            rows, fractional = rows.copy(), rows[:, self.integers]
            rows[:, self.integers] = np.floor(fractional + self.rng.random(fractional.shape))
        count = min(len(rows), self.remaining)
        if priority is not None:
            shape = (*np.shape(priority)[:-2], *rows.shape)
            priority = np.broadcast_to(priority, shape)[..., :count, :]
        if self._penalty is None:
            repaired = search_space(self.problem).evaluate(rows[:count], self.rng, priority)
            actual = population = Population(*repaired)
        else:
            actual, population = self._penalty.evaluate(rows[:count])
        if self._shares_with is not None:
            self._shares_with._remember(actual)
        scored = self._scored(actual)
        self._remember(scored)
        population = scored if population is actual else self._scored(population)
        if count < len(rows):
            late = rows[count:].clip(self.lower, self.upper)
            infinite = np.full((len(late), self.objectives), np.inf)
            population += Population(late, infinite, infinite[:, 0])
        self.spend(count)
        return population

    def _scored(self, population: Population) -> Population:
        """Return `population` with the goal as its only objective, if this search has a goal."""
        return population if self.goal is None else self.goal.scalarise(population)

    def spend(self, evaluations: int) -> None:
        """Charge work other than `evaluate`, such as gradients, to the budget.

        If fewer than `evaluations` remain, the algorithm is ended.
        """
        if evaluations < 0:
            raise InputError(f"cannot spend {evaluations} evaluations")
        if evaluations > self.remaining:
            raise BudgetSpent
        evaluations = int(evaluations)  # A numpy integer would not go into JSON.
        self._used += evaluations
        if self._on_spend is not None:
            self._on_spend(evaluations)

    def report(self, answer: Population | ArrayLike) -> None:
        """Record the front found so far, as a population or as rows of repaired search vectors.

        Only the vectors are kept, and they are evaluated again. Until an algorithm reports a front,
        its answer is the best of all the points that it evaluated.

        Reports are ignored in two cases. With one objective, the answer is always the best point
        evaluated. Under a static penalty, the algorithm does not know which of its points are
        feasible.
        """
        rows = self._rows(answer.x if isinstance(answer, Population) else answer)
        if self._penalty is None:
            self._reported = rows.copy()

    def answer(self) -> Floats:
        """Return the search vectors that the run would give if it ended now."""
        if self._reported is not None and self.objectives > 1:
            return self._reported
        return thinned(self._archive, self.population).x

    def perform(self, algorithm: Callable[["Search"], object]) -> None:
        """Run `algorithm` until it returns or the budget is spent.

        If the algorithm returns a population or an array, that is passed to `report`.
        """
        with suppress(BudgetSpent):
            answer = algorithm(self)
            if isinstance(answer, Population | np.ndarray):
                self.report(answer)
            elif answer is not None:
                raise InputError(
                    "an algorithm returns nothing, a Population or an array of search vectors, "
                    f"not a {type(answer).__name__}"
                )

    def narrowed(self, goal: WeightedGoal, budget: int, *, shared: bool = False) -> "Search":
        """Return a search that minimises `goal`, with up to `budget` of this search's evaluations.

        If `shared` is true, the two searches share their points. The new search starts from the
        points of this search's `best` that score best on `goal`, up to one population of them.
        Every point that it evaluates is also offered to this search's `best`.
        """
        narrow = Search(
            self.problem,
            self.rng,
            min(budget, self.remaining),
            self.population,
            goal=goal,
            on_spend=self.spend,
            penalty=self._penalty,
        )
        if shared:
            narrow._starts = self.best.x[goal.scalarise(self.best).order()[: self.population]]
        if shared or self._penalty is not None:
            narrow._shares_with = self
        return narrow

    def _rows(self, x: ArrayLike) -> Floats:
        """Return `x` as a (rows, variables) array. Raise InputError for another shape or a NaN."""
        rows = np.atleast_2d(np.asarray(x, dtype=np.float64))
        if rows.ndim != 2 or rows.shape[1] != len(self.lower):
            raise InputError(
                f"search vectors must have shape (rows, {len(self.lower)}), not {np.shape(x)}"
            )
        if np.isnan(rows).any():
            raise InputError("a search vector holds NaN")
        return rows

    def _remember(self, population: Population) -> None:
        """Update the archive of best points with newly evaluated candidates."""
        if self.objectives == 1:
            values = np.where(population.violation == 0, population.objectives[:, 0], np.inf)
            best = int(values.argmin())
            if values[best] < self._archive.objectives.min(initial=np.inf):
                self._archive = population[best]
        elif self._reported is None:
            self._archive = (self._archive + population).front()
            if len(self._archive) > _ARCHIVE_SLACK * self.population:
                self._archive = thinned(self._archive, _ARCHIVE_SLACK * self.population // 2)
