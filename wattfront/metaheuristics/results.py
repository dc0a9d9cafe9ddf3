"""What a run returns."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront._display import Displayed
from wattfront.compiler import Objective, Point
from wattfront.metaheuristics.settings import Settings
from wattfront.metaheuristics.static_penalty import PenaltyOutcome

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Snapshot:
    """The answer that a run would have given after some evaluations."""

    evaluations: int
    values: tuple[tuple[float, ...], ...]
    """The objective values of each feasible non-dominated point, in the order of `Run.objectives`.

    A maximised objective is not negated.
    """


@dataclass(frozen=True)
class Run(Displayed):
    """The result of one metaheuristic run."""

    scenario: str
    algorithm: str
    seed: int
    settings: Settings
    objectives: tuple[Objective, ...]
    """The objectives that were optimised: two or more for a front, and otherwise one."""

    evaluations: int
    """The number of evaluations used, which never exceeds `settings.evaluations`."""

    points: tuple[Point, ...]
    """The feasible non-dominated points, evaluated by Pyomo and sorted by the first objective.

    The best point comes first. The tuple is empty if the run found no feasible point.
    """

    history: tuple[Snapshot, ...]
    """Snapshots of the run since its first feasible point. The last has the values of `points`."""

    penalty_outcome: PenaltyOutcome | None = None
    """For a run with a static penalty, how many candidates were feasible, and what the best
    penalised candidate violates. None for a run that used the repair."""

    def minimised(self, snapshot: Snapshot | None = None) -> Floats:
        """Return the objective values of the final points, or of `snapshot` if it is given.

        The array has the shape (points, objectives), and maximised objectives are negated. This is
        the form that the quality indicators take.
        """
        values = self.history[-1].values if self.history else ()
        rows = np.array((snapshot.values if snapshot else values), dtype=np.float64)
        return rows.reshape(-1, len(self.objectives)) * [each.sign for each in self.objectives]

    def to_dict(self) -> dict[str, Any]:
        """Return the run as data for JSON, without timings, so that a seed determines all of it."""
        outcome = self.penalty_outcome
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "settings": self.settings.to_dict(),
            "objectives": [objective.name for objective in self.objectives],
            "evaluations": self.evaluations,
            **({"penalty_outcome": asdict(outcome)} if outcome else {}),
            "points": [point.to_dict() for point in self.points],
            "history": [
                {"evaluations": snapshot.evaluations, "values": list(map(list, snapshot.values))}
                for snapshot in self.history
            ],
        }
