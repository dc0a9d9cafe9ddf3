"""The bundled algorithms, and the settings with which the papers ran them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from wattfront.metaheuristics.algorithms.bsa import bsa
from wattfront.metaheuristics.algorithms.cflbo import cflbo
from wattfront.metaheuristics.algorithms.de import de
from wattfront.metaheuristics.algorithms.gwo import gwo
from wattfront.metaheuristics.algorithms.jaya import jaya
from wattfront.metaheuristics.algorithms.lshade import first_population, lshade
from wattfront.metaheuristics.algorithms.mode import mode
from wattfront.metaheuristics.algorithms.moead import moead
from wattfront.metaheuristics.algorithms.mopso import mopso
from wattfront.metaheuristics.algorithms.nsga2 import nsga2
from wattfront.metaheuristics.algorithms.nstlbo import nstlbo
from wattfront.metaheuristics.algorithms.pso import pso
from wattfront.metaheuristics.algorithms.random_search import random_search
from wattfront.metaheuristics.algorithms.rcga import rcga
from wattfront.metaheuristics.algorithms.spea2 import spea2
from wattfront.metaheuristics.algorithms.tlbo import tlbo
from wattfront.metaheuristics.algorithms.woa import woa
from wattfront.metaheuristics.memetic import memetic
from wattfront.metaheuristics.parameters import Parameter, Value, parameters_of


@dataclass(frozen=True)
class Preset:
    """The settings with which one paper ran an algorithm."""

    source: str
    population: int
    evaluations: int
    """The budget of one optimisation. A sweep, which builds a front from several optimisations,
    gets this many for each of them."""

    parameters: Mapping[str, Value] = field(default_factory=dict)
    sweep: str | None = None
    """The kind of sweep that made the paper's fronts, or None to use the algorithm's default."""


@dataclass(frozen=True)
class Algorithm:
    """A search function, with what `run` needs to know about it."""

    name: str
    function: Callable[..., object]
    """The algorithm itself, which is called as `function(search, **parameters)`."""

    summary: str = ""
    population: int = 100
    sweep: str | None = None
    """The kind of sweep (a key of `SWEEPS`) that builds a front from several runs.

    It is None for an algorithm that handles several objectives by itself.
    """

    presets: Mapping[str, Preset] = field(default_factory=dict)
    population_rule: Callable[[int, int], int] | None = None
    """A function that gives the default population size in place of `population`, or None. It is
    called with the number of searched variables and the number of evaluations."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The settings that a user can change: the function's arguments after the search."""
        return parameters_of(self.function)


# Hazra et al. give no distribution index; 20 is the usual one.
_HAZRA_RATES = {"crossover_rate": 0.9, "crossover_index": 20.0, "mutation_rate": 0.2}
_HAZRA_FRONT = Preset("Hazra et al.", 20, 20 * (1 + 50), _HAZRA_RATES)
_HAZRA_EXTREME = Preset("Hazra et al.", 100, 100 * (1 + 500), _HAZRA_RATES, "normalised")
_KHENISSI = Preset(
    "Khenissi et al. (2024)",
    200,
    200 * (1 + 200),
    {
        "crossover": "arithmetic",
        "crossover_rate": 0.7,
        "mutation": "nonuniform",
        "mutation_rate": 0.1,
    },
)
# Each iteration has a teacher phase, and a learner phase for each of the two objectives.
_PASUPULATI = Preset("Pasupulati et al. (2018)", 40, 40 * (1 + 3 * 250))
# Five objects of 20 charges each: the paper's nomenclature counts the population per object.
_SUMAN = Preset("Suman and Sakthivel", 100, 100 * (1 + 100), {"objects": 5}, "penalty")
# The paper gives no number of iterations; 1,000 is our choice.
_BHATTACHARJEE = Preset(
    "Bhattacharjee et al. (2015)", 50, 50 * (1 + 1000), {"mix_rate": 1.0}, "normalised"
)

_BUNDLED = (
    Algorithm(
        "nsga2",
        nsga2,
        "non-dominated sorting genetic algorithm II",
        presets={"hazra": _HAZRA_FRONT, "khenissi": _KHENISSI},
    ),
    Algorithm(
        "spea2", spea2, "strength Pareto evolutionary algorithm 2", presets={"hazra": _HAZRA_FRONT}
    ),
    Algorithm(
        "nstlbo",
        nstlbo,
        "non-dominated sorting teaching-learning-based optimisation",
        presets={"pasupulati": _PASUPULATI},
    ),
    Algorithm("mode", mode, "multi-objective differential evolution"),
    Algorithm("mopso", mopso, "multi-objective particle swarm"),
    Algorithm("moead", moead, "multi-objective evolution by decomposition, MOEA/D"),
    # At 100,000 evaluations on 40 units, 30 members end with a smaller gap than the paper's 50.
    Algorithm("bsa", bsa, "backtracking search", 30, "shared", {"bhattacharjee": _BHATTACHARJEE}),
    Algorithm("cflbo", cflbo, "Coulomb's and Franklin's laws", 100, "shared", {"suman": _SUMAN}),
    Algorithm(
        "rcga", rcga, "real-coded genetic algorithm", 50, "shared", {"hazra": _HAZRA_EXTREME}
    ),
    Algorithm("tlbo", tlbo, "teaching-learning-based optimisation", 50, "shared"),
    Algorithm("de", de, "differential evolution", 50, "shared"),
    Algorithm("pso", pso, "particle swarm", 50, "shared"),
    Algorithm("jaya", jaya, "Jaya: toward the best and away from the worst", 50, "shared"),
    Algorithm("gwo", gwo, "grey wolf optimiser", 30, "shared"),
    Algorithm("woa", woa, "whale optimisation algorithm", 30, "shared"),
    Algorithm(
        "lshade",
        lshade,
        "L-SHADE: adaptive differential evolution, from 18 members per variable down to 4",
        sweep="shared",
        population_rule=first_population,
    ),
    Algorithm("memetic", memetic, "our own: jumps between kinks, crossover and gradient steps"),
    Algorithm("random", random_search, "uniform random search, the floor for all others"),
)

ALGORITHMS: Mapping[str, Algorithm] = MappingProxyType({entry.name: entry for entry in _BUNDLED})
"""The bundled algorithms by name."""
