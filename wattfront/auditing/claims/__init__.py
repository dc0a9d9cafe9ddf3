"""Claimed results, read from tables as papers print them or from wattfront's own output."""

from wattfront.auditing.claims.claim import ClaimedResult, Figure, Key, Statistic
from wattfront.auditing.claims.names import Vocabulary
from wattfront.auditing.claims.reading import other_readings, read_claims
from wattfront.tables.measures import conversion

__all__ = [
    "ClaimedResult",
    "Figure",
    "Key",
    "Statistic",
    "Vocabulary",
    "conversion",
    "other_readings",
    "read_claims",
]
