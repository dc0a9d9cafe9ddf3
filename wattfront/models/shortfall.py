"""Monte Carlo checks of the power that a dispatch schedules from uncertain wind and sun.

They draw the weather and pass it through the power curve, so they share no formula with the chance
constraints and the expectations that they check.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, groupby
from statistics import NormalDist
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront.errors import InputError
from wattfront.models.special import CheckColumn, CrossCheck, SpecialResult

# A shortfall of less than this many MW is not counted. The output is exactly zero, or exactly the
# rated power, with a positive probability. Without this margin, a value that rounding puts just
# above either would count all those draws as shortfalls.
_NEGLIGIBLE = 1e-6
SAMPLES = 200_000
CONFIDENCE = 0.999

_COLUMNS = (
    CheckColumn("farm", "plant"),
    CheckColumn("period", "hour", ","),
    CheckColumn("counted_on", "most used", "z.4f", "MW"),
    CheckColumn("probability", "probability", ".4f"),
    CheckColumn("low", "from", ".4f"),
    CheckColumn("high", "to", ".4f"),
    CheckColumn("tolerance", "tolerance", ".3g"),
    CheckColumn("confidence"),
    CheckColumn("samples"),
    CheckColumn("exceeds_tolerance", "exceeded"),
)
_EXPECTED = (
    CheckColumn("plant", "plant"),
    CheckColumn("period", "hour", ","),
    CheckColumn("scheduled", "scheduled", "z.4f", "MW"),
    CheckColumn("quantity", "expected"),
    CheckColumn("stated", "model", "z.4f", "MW"),
    CheckColumn("sampled", "draws", "z.4f", "MW"),
    CheckColumn("margin", "margin", ".4f", "MW"),
    CheckColumn("differs", "differs"),
)


@dataclass(frozen=True)
class Shortfall:
    """How often a wind farm or solar plant gives less than a dispatch counts on in one period."""

    farm: str
    period: int
    counted_on: float
    """The power that the dispatch counts on, in MW."""
    tolerance: float
    probability: float
    low: float
    high: float
    """`low` to `high` is the exact (Clopper-Pearson) interval at the level `confidence`."""
    confidence: float
    samples: int

    @property
    def exceeds_tolerance(self) -> bool:
        """Whether the whole confidence interval lies above the farm's tolerance.

        If a dispatch uses all the usable wind, its true probability equals the tolerance. Chance
        alone then makes this true for a share (1 - confidence) / 2 of all seeds.
        """
        return self.low > self.tolerance


@dataclass(frozen=True)
class Expectation:
    """A plant's expected shortfall or surplus in one period, by the model and by random draws."""

    plant: str
    period: int
    scheduled: float
    quantity: str
    """Either `shortfall` or `surplus`."""
    stated: float
    """The value of the model's expression, in MW."""
    sampled: float
    """The mean of the draws, in MW."""
    margin: float
    """Half the width of the confidence interval around `sampled`."""

    @property
    def differs(self) -> bool:
        """Whether the model's value lies outside the confidence interval."""
        return abs(self.stated - self.sampled) > self.margin


@dataclass(frozen=True)
class ShortfallCheck(SpecialResult):
    """The Monte Carlo check that `verify` makes of the chance constraints of one kind of plant."""

    kind: str
    """The result table of these plants: `wind` or `solar`."""
    outputs: Mapping[str, Sequence[Any]]
    """The `RandomOutput` of each plant in each period."""
    tolerances: Mapping[str, float]
    unit: str

    def estimate(
        self,
        counted_on: Mapping[str, float | Sequence[float]],
        seed: int,
        samples: int = SAMPLES,
        confidence: float = CONFIDENCE,
    ) -> tuple[Shortfall, ...]:
        """Estimate how often each plant gives less than is `counted_on`, in each period."""
        rng, found = np.random.default_rng(seed), []
        for name, tolerance in self.tolerances.items():
            if name not in counted_on:
                raise InputError(f"the dispatch gives no output for the {self.kind} farm '{name}'")
            powers, draws = (
                np.atleast_1d(counted_on[name]).tolist(),
                self._draws(name, rng, samples),
            )
            for period, (power, drawn) in enumerate(zip(powers, draws, strict=False), start=1):
                short = int(np.searchsorted(drawn, power - _NEGLIGIBLE))
                estimate = short / samples, *_interval(short, samples, confidence)
                found.append(
                    Shortfall(name, period, power, tolerance, *estimate, confidence, samples)
                )
        return tuple(found)

    def _draws(self, name: str, rng: np.random.Generator, samples: int) -> Iterator[Floats]:
        """Yield a plant's sorted random outputs for each period in turn, cycling without end.

        Successive periods with the same distribution share one set of draws.
        """
        for output, periods in groupby(cycle(self.outputs[name])):
            drawn = np.sort(output.draw(rng, samples))
            yield from (drawn for _ in periods)

    def cross_check(self, details: Sequence[Mapping[str, Any]], seed: int) -> CrossCheck | None:
        """Estimate each plant's chance of a shortfall at the most that any point schedules.

        `details` holds each point's tables. A higher schedule makes a shortfall likelier, so this
        one check covers all points. Return None if no point has a table for these plants.
        """
        tables = [table for own in details if isinstance(table := own.get(self.kind), Mapping)]
        if not tables:
            return None
        most = {name: np.max([t[name] for t in tables], axis=0).tolist() for name in tables[0]}
        found = self.estimate(most, seed)
        worst_hours = [
            max((each for each in found if each.farm == name), key=lambda s: s.probability)
            for name in self.tolerances
        ]
        source = "wind" if self.kind == "wind" else f"{self.kind} output"
        note = (
            f"The chance that the {source} falls short of the most that any point counts on, with "
            f"its {100 * CONFIDENCE:g}% interval. A tolerance is exceeded if the whole interval "
            "lies above it."
        )
        title = self.kind.capitalize()
        caption = f"{title} shortfall, by Monte Carlo with {SAMPLES:,} draws"
        return CrossCheck(title, caption, _in_unit(_COLUMNS, self.unit), found, note, worst_hours)


@dataclass(frozen=True)
class ExpectationCheck(SpecialResult):
    """The Monte Carlo check that `verify` makes of expected shortfalls and surpluses.

    Its attributes are those of `ShortfallCheck`.
    """

    kind: str
    outputs: Mapping[str, Sequence[Any]]
    unit: str

    def cross_check(self, details: Sequence[Mapping[str, Any]], seed: int) -> CrossCheck | None:
        """Compare the model's expected shortfalls and surpluses with the means of random draws.

        `details` holds each point's tables. Each plant and period is checked at the point that
        schedules the most from it. Return None if no point has these tables.
        """
        points = [own for own in details if self.kind in own and "expected_shortfall" in own]
        if not points:
            return None
        rng = np.random.default_rng(seed)
        found = {name: list(self._compare(name, points, rng)) for name in self.outputs}
        worst = [
            max(own, key=lambda each: abs(each.stated - each.sampled) / each.margin)
            for own in found.values()
        ]
        note = (
            "The expectations in the cost beside the means of random draws, at the most that any "
            f"point schedules. The margin is that of a {100 * CONFIDENCE:g}% interval, so chance "
            f"alone makes up to one row in {1 / (1 - CONFIDENCE):,.0f} differ."
        )
        title = f"Expected {self.kind} shortfall and surplus"
        caption = f"{title}, by Monte Carlo with {SAMPLES:,} draws"
        records = [each for own in found.values() for each in own]
        return CrossCheck(title, caption, _in_unit(_EXPECTED, self.unit), records, note, worst)

    def _compare(
        self, name: str, points: Sequence[Mapping[str, Any]], rng: np.random.Generator
    ) -> Iterator[Expectation]:
        def table(key: str) -> Floats:
            return np.array([np.atleast_1d(point[key][name]) for point in points])

        scheduled = table(self.kind)
        stated = {quantity: table(f"expected_{quantity}") for quantity in ("shortfall", "surplus")}
        deviations = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
        for t, output in enumerate(self.outputs[name]):
            point = int(scheduled[:, t].argmax())
            power, drawn = float(scheduled[point, t]), output.draw(rng, SAMPLES)
            # An event too rare to be drawn at all may still add this much to an expectation.
            unseen = _NEGLIGIBLE - output.greatest() * math.log(1 - CONFIDENCE) / SAMPLES
            for quantity, sign in (("shortfall", 1), ("surplus", -1)):
                amounts = np.maximum(sign * (power - drawn), 0.0)
                margin = deviations * float(amounts.std()) / math.sqrt(SAMPLES) + unseen
                values = float(stated[quantity][point, t]), float(amounts.mean()), margin
                yield Expectation(name, t + 1, power, quantity, *values)


def _in_unit(columns: Sequence[CheckColumn], unit: str) -> list[CheckColumn]:
    """Return the columns, with those in MW labelled by the scenario's `unit` of power."""
    return [each._replace(unit=unit) if each.unit == "MW" else each for each in columns]


def _interval(hits: int, samples: int, confidence: float) -> tuple[float, float]:
    """Return the Clopper-Pearson interval for a probability, given `hits` out of `samples`."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = betaincinv(hits, samples - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, samples - hits, 1 - tail) if hits < samples else 1.0
    return float(low), float(high)
