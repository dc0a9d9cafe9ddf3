"""Studies: run algorithms on scenarios with many seeds, and compare them with proven baselines."""

from wattfront.studies.bundled import bundled_studies
from wattfront.studies.results import Case, Failure, Series, Study, Trial
from wattfront.studies.running import open_study

__all__ = ["Case", "Failure", "Series", "Study", "Trial", "bundled_studies", "open_study"]
