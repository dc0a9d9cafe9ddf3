"""A Monte Carlo check of the wind that a dispatch counts on.

It draws wind speeds and passes them through the power curve, so it shares no formula with the
deterministic equivalent that it checks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel

from wattfront.errors import InputError
from wattfront.models.special import CheckColumn, CrossCheck, SpecialResult
from wattfront.scenarios import Scenario, WindFarm

# A shortfall of less than this many MW is not counted. The output is exactly zero, or exactly the
# rated power, with a positive probability. Without this margin, a value that rounding puts just
# above either would count all those draws as shortfalls.
_NEGLIGIBLE = 1e-6
_SAMPLES = 200_000
_CONFIDENCE = 0.999

_COLUMNS = (
    CheckColumn("farm", "farm"),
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


@dataclass(frozen=True)
class Shortfall:
    """How often a wind farm gives less than a dispatch counts on in one period."""

    farm: str
    period: int
    counted_on: float
    """The wind power that the dispatch counts on, in MW."""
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


def estimate_shortfalls(
    source: Scenario | ConcreteModel,
    wind: Mapping[str, float | Sequence[float]],
    *,
    seed: int = 0,
    samples: int = _SAMPLES,
    confidence: float = _CONFIDENCE,
) -> tuple[Shortfall, ...]:
    """Estimate the shortfall probability of each wind farm in each period.

    `source` is a scenario or a model built from one; without wind farms the result is empty.
    `wind` gives the MW counted on from each farm: a number, or a list with one for each period.
    """
    if samples < 1 or not 0 < confidence < 1:
        raise InputError("a Monte Carlo check needs samples ≥ 1 and a confidence between 0 and 1")
    scenario = getattr(source, "scenario", source)
    farms = scenario.wind if isinstance(scenario, Scenario) else ()
    return _estimate(farms, wind, seed, samples, confidence)


def _estimate(
    farms: Sequence[WindFarm],
    wind: Mapping[str, float | Sequence[float]],
    seed: int,
    samples: int,
    confidence: float,
) -> tuple[Shortfall, ...]:
    rng = np.random.default_rng(seed)
    found = []
    for farm in farms:
        if farm.name not in wind:
            raise InputError(f"the dispatch gives no output for the wind farm '{farm.name}'")
        outputs = np.sort(_draw_outputs(farm, samples, rng))
        for period, counted_on in enumerate(np.atleast_1d(wind[farm.name]).tolist(), start=1):
            short = int(np.searchsorted(outputs, counted_on - _NEGLIGIBLE))
            low, high = _interval(short, samples, confidence)
            found.append(
                Shortfall(
                    farm=farm.name,
                    period=period,
                    counted_on=counted_on,
                    tolerance=farm.tolerance,
                    probability=short / samples,
                    low=low,
                    high=high,
                    confidence=confidence,
                    samples=samples,
                )
            )
    return tuple(found)


@dataclass(frozen=True)
class WindShortfalls(SpecialResult):
    """The Monte Carlo check that `verify` makes of the wind farms."""

    farms: Sequence[WindFarm]

    def cross_check(self, details: Sequence[Mapping[str, Any]], seed: int) -> CrossCheck | None:
        """Check the most wind that any of the points counts on.

        The more is counted on, the likelier a shortfall is, so this one check covers all points.
        """
        tables = [table for own in details if isinstance(table := own.get("wind"), Mapping)]
        if not tables:
            return None
        most = {farm: np.max([t[farm] for t in tables], axis=0).tolist() for farm in tables[0]}
        found = _estimate(self.farms, most, seed, _SAMPLES, _CONFIDENCE)
        worst_hours = [
            max((each for each in found if each.farm == farm.name), key=lambda s: s.probability)
            for farm in self.farms
        ]
        note = (
            "The chance that the wind falls short of the most that any point counts on, with its "
            f"{100 * _CONFIDENCE:g}% interval. A tolerance is exceeded if the whole interval lies "
            "above it."
        )
        caption = f"Wind shortfall, by Monte Carlo with {_SAMPLES:,} draws"
        return CrossCheck("Wind", caption, _COLUMNS, found, note, worst_hours)


def _draw_outputs(farm: WindFarm, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return the farm's output, in MW, at each of `samples` random wind speeds."""
    speed = farm.weibull_scale * rng.weibull(farm.weibull_shape, samples)
    output = np.interp(speed, [farm.cut_in, farm.rated_speed], [0.0, farm.rated_power])
    return np.where(speed > farm.cut_out, 0.0, output)


def _interval(hits: int, samples: int, confidence: float) -> tuple[float, float]:
    """Return the Clopper-Pearson interval for a probability, given `hits` out of `samples`."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = betaincinv(hits, samples - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, samples - hits, 1 - tail) if hits < samples else 1.0
    return float(low), float(high)
