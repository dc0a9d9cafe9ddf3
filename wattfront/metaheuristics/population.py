"""Evaluated candidates, held as arrays."""

from dataclasses import dataclass

import moocore
import numpy as np

from wattfront._arrays import Floats, Ints, Mask


@dataclass(frozen=True, slots=True, eq=False)
class Population:
    """Candidates with their values. `population[rows]` selects some, and `a + b` joins two."""

    x: Floats
    """(size, variables): the repaired search vectors."""

    objectives: Floats
    """(size, objectives), all minimised."""

    violation: Floats
    """(size,): exactly 0 where the candidate is feasible."""

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: int | slice | Ints | Mask) -> "Population":
        chosen = [rows] if isinstance(rows, int | np.integer) else rows
        return Population(self.x[chosen], self.objectives[chosen], self.violation[chosen])

    def __add__(self, other: "Population") -> "Population":
        return Population(
            np.concatenate([self.x, other.x]),
            np.concatenate([self.objectives, other.objectives]),
            np.concatenate([self.violation, other.violation]),
        )

    def beats(self, other: "Population") -> Mask:
        """Compare row by row under the feasibility rules of Deb (2000).

        The smaller violation wins; between feasible candidates, the one that dominates.
        """
        mine, theirs = self.objectives, other.objectives
        dominates = (mine <= theirs).all(axis=1) & (mine < theirs).any(axis=1)
        return (self.violation < other.violation) | (dominates & (self.violation == 0))

    def replaced(self, rows: Mask, other: "Population") -> "Population":
        """Return this population with the marked rows taken from `other`."""
        return Population(
            np.where(rows[:, None], other.x, self.x),
            np.where(rows[:, None], other.objectives, self.objectives),
            np.where(rows, other.violation, self.violation),
        )

    def improved(self, trials: "Population") -> "Population":
        """Return this population with each row replaced by its trial where that beats it."""
        return self.replaced(trials.beats(self), trials)

    def order(self) -> Ints:
        """Return the rows from best to worst: by violation, then by the first objective."""
        return np.lexsort((self.objectives[:, 0], self.violation))

    def front(self) -> "Population":
        """Return the distinct feasible non-dominated rows, sorted by the first objective."""
        rows = np.flatnonzero(self.violation == 0)
        return self[rows[front_rows(self.objectives[rows])]]


def front_rows(objectives: Floats) -> Ints:
    """Return the distinct non-dominated rows of finite `objectives`, sorted by the first one."""
    if len(objectives) < 2 or objectives.shape[1] == 1:
        return objectives[:, 0].argsort(kind="stable")[:1]
    rows = np.flatnonzero(moocore.is_nondominated(objectives))
    return rows[objectives[rows, 0].argsort()]
