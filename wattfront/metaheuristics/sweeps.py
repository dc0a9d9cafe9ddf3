"""Build a front with a single-objective algorithm, by a series of runs with different goals."""

from collections.abc import Callable

import numpy as np

from wattfront._arrays import Floats
from wattfront.metaheuristics.penalty import price_penalty_factor
from wattfront.metaheuristics.search import Search, WeightedGoal
from wattfront.metaheuristics.spread import spread_weights
from wattfront.repair import search_space

SWEEPS = {
    "shared": "weights w and 1 - w on scaled objectives, each run starting from the front so far",
    "penalty": "weights w and (1 - w) h, with the price penalty factor h",
    "normalised": "weights w and 1 - w on objectives scaled by the extreme runs",
    "epsilon": "the first objective, under evenly spaced caps on the others",
}
"""Each kind of sweep, with what it minimises."""


def sweep(search: Search, algorithm: Callable[[Search], object], kind: str, points: int) -> None:
    """Run `algorithm` `points` times, each time with another goal and an equal share of the budget.

    `kind` is a key of `SWEEPS`. The first runs each minimise one objective alone.
    """
    if kind == "shared":
        _shared(search, algorithm, points)
    else:
        _independent(search, algorithm, kind, points)


def _shared(search: Search, algorithm: Callable[[Search], object], points: int) -> None:
    """Run a sweep in which each run starts from the front so far and adds its points to that front.

    No front is reported, so the answer is the non-dominated set of all points evaluated.
    """
    shares = _shares(search.objectives, np.linspace(1.0, 0.0, points))
    for done, share in enumerate(shares):
        _, span = _scale(search.best.objectives)
        goal = WeightedGoal((share[0], *(share[1:] * span[0] / span[1:])))
        search.narrowed(goal, search.remaining // (points - done), shared=True).perform(algorithm)


def _independent(
    search: Search, algorithm: Callable[[Search], object], kind: str, points: int
) -> None:
    """Run a sweep in which the runs share nothing, and each adds only its best point to the front.

    `penalty` is equation 6 of Suman and Sakthivel, and `normalised` equation 11 of Bhattacharjee
    et al. (2015). As in both, every run starts from a new random population. Where the price
    penalty factor is undefined, its sweep is normalised instead.
    """
    found = np.empty((0, len(search.lower)))

    def minimise(goal: WeightedGoal, runs_left: int) -> None:
        nonlocal found
        narrow = search.narrowed(goal, search.remaining // runs_left)
        narrow.perform(algorithm)
        found = np.vstack([found, narrow.answer()])
        search.report(found)

    count = search.objectives
    shares = _shares(count, np.arange(points) / (points - 1))
    for done, share in enumerate(shares[:count]):
        minimise(WeightedGoal(tuple(share)), points - done)
    # These points were charged to the budget when they were found, so they are not charged again.
    problem = search.problem
    vectors = search_space(problem).expand(found)
    ideal, span = _scale(problem.evaluator.values(vectors)[:, :count])
    factors = span[0] / span
    for row in range(1, count) if kind == "penalty" and len(found) else ():
        factors[row] = price_penalty_factor(problem, vectors[0], row) or factors[row]
    for done, share in enumerate(shares[count:], count):
        if kind == "epsilon":
            caps = ideal + (1.0 - share) * span
            goal = WeightedGoal(tuple(shares[0]), cap=tuple(caps[1:]), cap_span=tuple(span[1:]))
        else:
            goal = WeightedGoal(tuple(share * factors))
        minimise(goal, points - done)


def _shares(objectives: int, steps: Floats) -> Floats:
    """Return a row of weights for each run, starting with those that weight one objective alone.

    With two objectives, `steps` holds the weights of the first. With more, only its length is used.
    """
    if objectives > 2:
        return spread_weights(objectives, len(steps))
    first = np.r_[1.0, 0.0, steps[1:-1]]
    return np.column_stack([first, 1.0 - first])


def _scale(values: Floats) -> tuple[Floats, Floats]:
    """Return each objective's least value and its range, over the rows of `values`.

    If any range is zero, each range is replaced by the size of the least value, or else by 1.
    """
    ideal = values.min(axis=0, initial=np.inf)
    span = np.ptp(values, axis=0) if len(values) else np.zeros(values.shape[1])
    if not span.all():
        # One extreme is missing or both are the same point, so there is no range to divide.
        span = np.where(np.isfinite(ideal) & (ideal != 0), np.abs(ideal), 1.0)
    return ideal, span
