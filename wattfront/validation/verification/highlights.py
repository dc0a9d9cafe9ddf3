"""The points of a front that papers usually quote: its extremes and its best compromises."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from wattfront.compiler import Objective, Point
from wattfront.validation import compromise
from wattfront.validation.verification.scoring import values_of


@dataclass(frozen=True)
class Highlights:
    """Which points of a front are the best in each objective, and the best compromises.

    Points are given by their indices. For an empty front, both maps are empty.
    """

    extremes: Mapping[str, int]
    """For each objective's name, the index of the point that is best in that objective."""
    compromise: Mapping[str, int]
    """The index chosen by each rule, `fuzzy` and `least_difference`. Empty with one objective."""

    @classmethod
    def of(cls, points: Sequence[Point], objectives: Sequence[Objective]) -> Self:
        if not points:
            return cls({}, {})
        values = values_of(points, objectives) * [objective.sign for objective in objectives]
        extremes = {o.name: int(row) for o, row in zip(objectives, values.argmin(0), strict=True)}
        rules = (compromise.fuzzy, compromise.least_difference) if len(objectives) > 1 else ()
        return cls(extremes, {rule.__name__: rule(values) for rule in rules})

    @property
    def choice(self) -> int | None:
        """The index of the point to show: the fuzzy compromise or, with one objective, the best.

        It is None if the front has no points.
        """
        return next(iter((self.compromise or self.extremes).values()), None)

    def labelled(self) -> Iterator[tuple[str, int]]:
        """Yield each highlight's name, as tables print it, and its index."""
        for objective, index in self.extremes.items():
            yield f"best {objective}", index
        for rule, index in self.compromise.items():
            yield f"compromise, {rule.replace('_', ' ')}", index
