"""Claimed results, read from tables as papers print them or from wattfront's own output."""

from wattfront.scenarios.claims.claim import Claim, Figure, Key
from wattfront.scenarios.claims.measures import conversion
from wattfront.scenarios.claims.names import Vocabulary
from wattfront.scenarios.claims.reading import other_readings, read_claims

__all__ = ["Claim", "Figure", "Key", "Vocabulary", "conversion", "other_readings", "read_claims"]
