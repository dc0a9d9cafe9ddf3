"""Evaluated candidates, held as arrays."""

from dataclasses import dataclass

import moocore
import numpy as np

from wattfront._arrays import Floats, Ints, Mask


@dataclass(frozen=True, slots=True, eq=False)
class Population:
    """Candidate solutions with their objective values and constraint violations.

    `population[rows]` selects some candidates, and `a + b` joins two populations.
    """

    x: Floats
    """(size, variables): the repaired search vectors."""

    objectives: Floats
    """(size, objectives): the objective values. Maximised objectives are negated."""

    violation: Floats
    """(size,): how far each candidate breaks the constraints; exactly 0 if it is feasible."""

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
        """Return, for each row, whether this candidate is better than the same row of `other`.

        The comparison follows the feasibility rules of Deb (2000): the smaller violation wins, and
        between two feasible candidates the one that dominates wins.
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
        """Return a copy in which each row is replaced by the same row of `trials` if that is
        better.
        """
        return self.replaced(trials.beats(self), trials)

    def order(self) -> Ints:
        """Return the row indices from best to worst: by violation, then by the first objective."""
        return np.lexsort((self.objectives[:, 0], self.violation))

    def front(self) -> "Population":
        """Return the distinct feasible non-dominated rows, sorted by the first objective."""
        rows = np.flatnonzero(self.violation == 0)
        return self[rows[front_rows(self.objectives[rows])]]


def front_rows(objectives: Floats) -> Ints:
    """Return the indices of the distinct non-dominated rows, sorted by the first objective.

    `objectives` has the shape (points, objectives), and all its values must be finite.
    """
    if len(objectives) < 2 or objectives.shape[1] == 1:
        return objectives[:, 0].argsort(kind="stable")[:1]
    rows = np.flatnonzero(moocore.is_nondominated(objectives))
    return rows[objectives[rows, 0].argsort()]
