"""Metaheuristics that search a compiled model: published ones, our own, and users' own."""

from wattfront import _imports  # noqa: F401
from wattfront.metaheuristics.loading import AlgorithmLike, find_algorithm
from wattfront.metaheuristics.parameters import Parameter
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.registry import ALGORITHMS, Algorithm, Preset
from wattfront.metaheuristics.results import Run, Snapshot
from wattfront.metaheuristics.runner import run
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.settings import DEFAULT_EVALUATIONS, Settings, resolve
from wattfront.metaheuristics.sweeps import SWEEPS

__all__ = [
    "ALGORITHMS",
    "DEFAULT_EVALUATIONS",
    "SWEEPS",
    "Algorithm",
    "AlgorithmLike",
    "Parameter",
    "Population",
    "Preset",
    "Run",
    "Search",
    "Settings",
    "Snapshot",
    "find_algorithm",
    "resolve",
    "run",
]
