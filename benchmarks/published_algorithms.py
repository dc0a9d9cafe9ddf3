"""Compare gwo, woa, lshade and moead with their papers' figures and with outside implementations.

Run `python -m benchmarks.published_algorithms [gwo] [woa] [lshade] [moead]`. The peers are EvoloPy
for `woa`, minionpy for `lshade` and pymoo for `moead`. Install the first two with pip. Each p is
that of a two-sided rank-sum test between our runs and the peer's.
"""

import contextlib
import io
import random
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from scipy.stats import mannwhitneyu

from wattfront._arrays import Floats
from wattfront.compiler import Problem
from wattfront.metaheuristics import ALGORITHMS, Population, Search

Function = Callable[[Floats], Any]


def sphere(x: Floats) -> Any:
    return (x**2).sum(axis=-1)


def schwefel_1_2(x: Floats) -> Any:
    return (x.cumsum(axis=-1) ** 2).sum(axis=-1)


def rosenbrock(x: Floats) -> Any:
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (x[..., :-1] - 1) ** 2).sum(axis=-1)


def schwefel(x: Floats) -> Any:
    return -(x * np.sin(np.sqrt(np.abs(x)))).sum(axis=-1)


def rastrigin(x: Floats) -> Any:
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=-1)


def ackley(x: Floats) -> Any:
    ripple = np.exp(np.cos(2 * np.pi * x).mean(axis=-1))
    return -20 * np.exp(-0.2 * np.sqrt((x**2).mean(axis=-1))) - ripple + 20 + np.e


GWO_PAPER = (
    (sphere, 100, 6.59e-28),
    (schwefel_1_2, 100, 3.29e-6),
    (rosenbrock, 30, 26.81258),
    (schwefel, 500, -6123.1),
    (rastrigin, 5.12, 0.310521),
    (ackley, 32, 1.06e-13),
)
"""Each function with the half-width of its box and the paper's mean, as others quote it."""


class BlackBox(Search):
    """A search of a plain function in a box, since some test functions have no Pyomo model."""

    def __init__(
        self, function: Function, box: Problem, seed: int, budget: int, population: int
    ) -> None:
        super().__init__(box, np.random.default_rng(seed), budget, population)
        self.function = function

    def evaluate(self, x: ArrayLike, priority: Floats | None = None) -> Population:
        rows = np.clip(np.asarray(x), self.lower, self.upper)
        self.spend(len(rows))
        values = np.reshape(self.function(rows), (len(rows), -1))
        found = Population(rows, values, np.zeros(len(rows)))
        self._remember(found)
        return found


def box(variables: int, low: float, high: float, objectives: int = 1) -> Problem:
    """Return a problem that gives a `BlackBox` its bounds and its number of objectives."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(variables), bounds=(low, high))
    model.f = pyo.Objective(range(objectives), rule=lambda m, _: sum(v**2 for v in m.x.values()))
    return Problem(model)


def ours(
    name: str, function: Function, space: Problem, runs: int, budget: int, size: int, **own: Any
) -> list[Floats]:
    """Return the objective values of the answer of each run."""
    searches = [BlackBox(function, space, seed, budget, size) for seed in range(runs)]
    for search in searches:
        search.perform(partial(ALGORITHMS[name].function, **own))
    return [np.asarray(function(search.answer())) for search in searches]


def compare(title: str, own: Sequence[Any], peer: Sequence[Any]) -> None:
    a, b = np.ravel(own), np.ravel(peer)
    p = mannwhitneyu(a, b).pvalue
    print(f"{title}: median {np.median(a):.4g}, peer {np.median(b):.4g}, p = {p:.2f}", flush=True)


def gwo() -> None:
    """Use the paper's settings: 30 variables, 30 wolves, 500 iterations and 30 runs."""
    for function, width, printed in GWO_PAPER:
        found = ours("gwo", function, box(30, -width, width), 30, 15_000, 30)
        print(
            f"gwo {function.__name__}: mean {np.mean(found):.3g}, paper {printed:.3g}", flush=True
        )


def woa() -> None:
    """Use 10 variables, 30 whales, 150 iterations and 20 runs."""
    from EvoloPy.optimizers.WOA import WOA

    for function, width, _ in GWO_PAPER[:4]:
        peer = []
        for seed in range(20):
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            with contextlib.redirect_stdout(io.StringIO()):
                peer.append(WOA(function, -width, width, 10, 30, 150).convergence[-1])
        own = ours("woa", function, box(10, -width, width), 20, 4500, 30)
        compare(f"woa {function.__name__}", own, peer)


def lshade() -> None:
    """Use the paper's CEC 2014 functions in 10 variables, with 100,000 evaluations and 10 runs."""
    import minionpy

    for number in (1, 9, 11, 16):
        cec = minionpy.CEC2014Functions(number, 10)

        def error(x: Any, cec: Any = cec, least: float = 100.0 * number) -> Any:
            above = np.array(cec(np.asarray(x).tolist())) - least
            return np.where(above < 1e-8, 0.0, above).tolist()  # The competition's rule.

        options = {"population_size": 180, "convergence_tol": 0.0}
        peer = [
            minionpy.LSHADE(error, [(-100, 100)] * 10, maxevals=100_000, seed=seed, options=options)
            .optimize()
            .fun
            for seed in range(1, 11)
        ]
        own = ours("lshade", error, box(10, -100, 100), 10, 100_000, 180)
        compare(f"lshade F{number}", own, peer)


def moead() -> None:
    """Compare the IGD on ZDT problems in 10 variables: 30 members, 3,000 evaluations, 10 runs."""
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.indicators.igd import IGD
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    weights = np.c_[np.linspace(0, 1, 30), np.linspace(1, 0, 30)]
    for name in ("zdt1", "zdt2"):
        problem = get_problem(name, n_var=10)
        igd = IGD(problem.pareto_front())
        other = MOEAD(weights, prob_neighbor_mating=1.0, mutation=PM(prob=1, prob_var=0.1, eta=20))
        peer = [igd(minimize(problem, other, ("n_eval", 3000), seed=s).F) for s in range(10)]
        own = ours("moead", problem.evaluate, box(10, 0, 1, 2), 10, 3000, 30, normalise=False)
        compare(f"moead {name}", [igd(front) for front in own], peer)


if __name__ == "__main__":
    for each in (gwo, woa, lshade, moead):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
    print(f"{time.process_time():.0f} s of processor time")
