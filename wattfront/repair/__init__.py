"""The repair, which turns a point that a metaheuristic proposes into a feasible one."""

from wattfront import _imports  # noqa: F401
from wattfront.repair.space import Batch, SearchSpace, search_space

__all__ = ["Batch", "SearchSpace", "search_space"]
