"""Present a model as a pymoo problem, with wattfront's repair. This needs the `pymoo` extra."""

from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront.compiler import Point, Problem, Source
from wattfront.compiler.problem import points_of
from wattfront.errors import SolverError
from wattfront.metaheuristics.search import Search
from wattfront.repair import search_space

try:
    from pymoo.core.problem import Problem as _Base
except ImportError as error:
    raise SolverError("pymoo is not installed: pip install 'wattfront[pymoo]'") from error


class PymooProblem(_Base):
    """A pymoo `Problem` over the searched variables, with minimised objectives.

    Evaluation repairs each vector and writes it back into pymoo's population, so no repair operator
    is needed. The problem has one inequality constraint, whose value is the violation that remains
    after the repair.

    If `source` is a `Search`, evaluations are charged to that search's budget, which makes a pymoo
    algorithm usable in `run` and `verify`. Otherwise there is no budget, and `seed` seeds the
    repair.
    """

    def __init__(self, source: "Source | Search", *, seed: int = 0) -> None:
        if not isinstance(source, Search):
            unlimited = np.iinfo(np.int64).max
            source = Search(Problem.of(source), np.random.default_rng(seed), unlimited, 100)
            # pymoo keeps the answer, so the search need not keep one of its own.
            source.report(source.best)
        self._search = source
        super().__init__(
            n_var=len(source.lower),
            n_obj=source.objectives,
            n_ieq_constr=1,
            xl=source.lower,
            xu=source.upper,
        )

    def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        population = self._search.evaluate(x)
        out.update(X=population.x, F=population.objectives, G=population.violation[:, None])

    def points(self, x: Floats) -> tuple[Point, ...]:
        """Return a `Point` for each search vector of a pymoo result, such as `result.X`.

        Pyomo itself computes each point's objectives and violations.
        """
        problem = self._search.problem
        return tuple(points_of(problem, search_space(problem).expand(np.atleast_2d(x))))

    def __deepcopy__(self, memo: object) -> "PymooProblem":
        # pymoo copies algorithms with their problem; the copies must share one budget.
        return self
