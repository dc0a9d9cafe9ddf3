"""How far a run is from the bound as its budget is spent."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.goal import relative_gap
from wattfront.compiler import Objective
from wattfront.metaheuristics import Snapshot
from wattfront.validation.indicators import hypervolume
from wattfront.validation.verification import Scorer

_CHECKPOINTS = 60

COARSEST_TARGET = 0.1
_TARGETS_PER_DECADE = 5


@dataclass(frozen=True)
class Convergence:
    """The quartiles of several runs' distances from the bound, as their budget is spent.

    With one objective the distance is the relative gap. For a front it is the share of the
    envelope's hypervolume that the run lacks. It is infinite until a run has a feasible point. If
    there is no proven bound, `proven` is false and the best known result is used instead.
    """

    proven: bool
    evaluations: tuple[int, ...]
    lower: tuple[float, ...]
    median: tuple[float, ...]
    upper: tuple[float, ...]
    values: tuple[tuple[float, ...], ...] = ()
    """The lower quartile, the median and the upper quartile of the objective, in its own unit.

    A maximised objective is not negated. The tuple is empty for a front.
    """
    reached: tuple[float, ...] = ()
    """After each of `evaluations`, the share of the target distances that the runs have reached.

    The share is averaged over the runs. The tuple is empty if no targets were given.
    """

    @classmethod
    def of(
        cls,
        scorer: Scorer,
        budget: int,
        runs: Sequence[Floats],
        values: Sequence[Floats] = (),
        targets: Sequence[float] = (),
    ) -> Self:
        """Summarise one or more runs, each given as the array that `distances` returns.

        `values` has, for each run, the array that `best_values` returns. `targets` are distances
        from the bound, and `reached` counts how many of them the runs attain.
        """
        lower, median, upper = _quartiles(runs)
        is_single = len(values) and len(scorer.baseline.objectives) == 1
        shares = [np.less_equal(runs, target).mean(axis=0) for target in targets]
        return cls(
            bool(scorer.ceiling),
            tuple(_checkpoints(budget).tolist()),
            lower,
            median,
            upper,
            values=_quartiles(values) if is_single else (),
            reached=tuple(np.mean(shares, axis=0).tolist()) if shares else (),
        )


def target_gaps(finest: float) -> tuple[float, ...]:
    """Return the relative gaps that serve as targets, from 10% down to `finest`.

    As in COCO (Hansen et al., 2021), they are evenly spaced on a log scale, five to a decade.
    """
    steps = max(0, round(_TARGETS_PER_DECADE * np.log10(COARSEST_TARGET / finest)))
    return tuple(np.geomspace(finest, COARSEST_TARGET, steps + 1)[::-1].tolist())


def share_reached(curves: Sequence[Convergence], evaluations: Sequence[int]) -> Floats:
    """Return the mean share of targets reached over several cases, after each of `evaluations`.

    Beyond the budget of a case, its share stays at its last value.
    """
    shares = [
        np.r_[0.0, curve.reached][np.searchsorted(curve.evaluations, evaluations, side="right")]
        for curve in curves
    ]
    return np.asarray(np.mean(shares, axis=0))


def best_values(objective: Objective, budget: int, history: Sequence[Snapshot]) -> Floats:
    """Return a run's best value of `objective` at each evaluation count that `distances` uses.

    `objective` must be the run's first. Until the run has a feasible point, the value is infinity,
    or minus infinity if the objective is maximised.
    """
    sign = objective.sign
    best = [min((sign * point[0] for point in each.values), default=np.inf) for each in history]
    return sign * _at_checkpoints(budget, history, best)


def distances(scorer: Scorer, budget: int, history: Sequence[Snapshot]) -> Floats:
    """Return a run's distance from the bound at each of a fixed series of evaluation counts.

    Each distance is that of the run's latest snapshot at that count.
    """
    return _at_checkpoints(budget, history, _distances(scorer, history))


def _at_checkpoints(budget: int, history: Sequence[Snapshot], values: Sequence[float]) -> Floats:
    """Return, for each checkpoint, the entry of `values` for the latest snapshot taken by then.

    The checkpoints are the evaluation counts at which runs are compared. Before the first snapshot,
    the result is infinity.
    """
    taken = [snapshot.evaluations for snapshot in history]
    steps: Floats = np.array([np.inf, *values])
    return steps[np.searchsorted(taken, _checkpoints(budget), side="right")]


def _quartiles(runs: Sequence[Floats]) -> tuple[tuple[float, ...], ...]:
    """Return the lower quartile, the median and the upper quartile of runs, at each checkpoint."""
    lower, upper = np.quantile(runs, [0.25, 0.75], axis=0, method="nearest")
    return tuple(tuple(line.tolist()) for line in (lower, np.median(runs, axis=0), upper))


@lru_cache
def _checkpoints(budget: int) -> Floats:
    """Return the evaluation counts at which runs are compared, more of them early in the budget."""
    shares = np.linspace(0, 1, _CHECKPOINTS + 1)[1:] ** 2
    return np.unique(np.ceil(budget * shares).astype(int))


def _distances(scorer: Scorer, history: Sequence[Snapshot]) -> list[float]:
    """Return each snapshot's distance from the bound, as `Convergence` defines it."""
    baseline, scale = scorer.baseline, scorer.scale
    if scale is None:
        return [np.inf] * len(history)
    signs = [objective.sign for objective in baseline.objectives]
    if len(signs) > 1:
        fronts = [np.multiply(snapshot.values, signs) for snapshot in history]
        most = scorer.ceiling or hypervolume(scorer.best_known, scale)
        return [1 - hypervolume(front, scale) / most for front in fronts]
    least = scorer.ends[0][0] if scorer.ceiling else scorer.best_known.min()
    bests = (min(signs[0] * point[0] for point in snapshot.values) for snapshot in history)
    return [relative_gap(best, least) for best in bests]
