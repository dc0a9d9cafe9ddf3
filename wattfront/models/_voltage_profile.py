"""The figure of a network's voltages within their limits."""

from collections.abc import Mapping
from dataclasses import dataclass

from wattfront.models.special import Profile, SpecialResult


@dataclass(frozen=True)
class VoltageProfile(SpecialResult):
    """The least and the greatest voltage that each bus may have, in p.u."""

    limits: Mapping[str, tuple[float, float]]

    def profile(self) -> Profile:
        return Profile("Voltage profile", "voltages", "voltage", "bus", self.limits)
