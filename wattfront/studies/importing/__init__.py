"""Runs that were made elsewhere: reading their files, checking their points, and scoring them."""

from wattfront.studies.importing.choosing import RunFiles
from wattfront.studies.importing.runs import ImportedRuns

__all__ = ["ImportedRuns", "RunFiles"]
