"""How far a run is from the bound as its budget is spent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines.goal import relative_gap
from wattfront.metaheuristics import Snapshot
from wattfront.validation.indicators import hypervolume
from wattfront.validation.verification import Scorer

_CHECKPOINTS = 60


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

    @classmethod
    def of(cls, scorer: Scorer, budget: int, runs: Sequence[Floats]) -> Self:
        """Summarise one or more runs, each given as the array that `distances` returns."""
        ordered = np.sort(runs, axis=0)
        lower, upper = np.quantile(ordered, [0.25, 0.75], axis=0, method="nearest")
        lines = _checkpoints(budget), lower, np.median(ordered, axis=0), upper
        return cls(bool(scorer.ceiling), *(tuple(line.tolist()) for line in lines))


def distances(scorer: Scorer, budget: int, history: Sequence[Snapshot]) -> Floats:
    """Return a run's distance from the bound at each of a fixed series of evaluation counts.

    Each distance is that of the run's latest snapshot at that count.
    """
    taken = [snapshot.evaluations for snapshot in history]
    steps = np.r_[np.inf, _distances(scorer, history)]
    return steps[np.searchsorted(taken, _checkpoints(budget), side="right")]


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
    fronts = [np.multiply(snapshot.values, signs) for snapshot in history]
    if len(signs) > 1:
        most = scorer.ceiling or hypervolume(scorer.best_known, scale)
        return [1 - hypervolume(front, scale) / most for front in fronts]
    least = scorer.best_known.min()
    if scorer.ceiling:
        least = signs[0] * float(baseline.envelope.bound(baseline.envelope.signs[1] * np.inf))
    return [relative_gap(front.min(), least) for front in fronts]
