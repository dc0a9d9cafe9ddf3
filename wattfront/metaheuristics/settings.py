"""Work out the settings of a run from the user's arguments, the preset and the defaults."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import Field

from wattfront._names import unknown
from wattfront.compiler import Problem, Source
from wattfront.compiler.choice import offering
from wattfront.errors import InputError
from wattfront.metaheuristics.loading import AlgorithmLike, find_algorithm
from wattfront.metaheuristics.parameters import Parameter
from wattfront.metaheuristics.registry import Algorithm, Preset
from wattfront.metaheuristics.sweeps import SWEEPS
from wattfront.repair import search_space

DEFAULT_EVALUATIONS = 50_000
_SMALLEST_POPULATION = 4
_LARGEST_POPULATION = 5_000

# Steps of 0.05 in the weight, as in Bhattacharjee et al. (2015).
_POINTS = Parameter("points", 21, "runs in a sweep", Annotated[int, Field(ge=2)])


@dataclass(frozen=True)
class Settings:
    """Everything that determines a run, apart from the problem, the algorithm and the seed."""

    objective: str | None
    """The one objective that is optimised, or None for a front."""

    evaluations: int
    """The most evaluations that the run may use."""

    population: int
    preset: str | None
    parameters: Mapping[str, Any]
    sweep: str | None
    sweep_points: int | None
    """The number of single-objective runs in the sweep, or None if there is no sweep."""

    static_penalty: float | None = None
    """The weight of the static penalty that replaces the repair, or None if the repair is used."""

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as plain data."""
        plain = bool | int | float | str | None
        parameters = {
            name: value if isinstance(value, plain) else repr(value)
            for name, value in self.parameters.items()
        }
        data = asdict(self) | {"parameters": parameters}
        if self.static_penalty is None:
            del data["static_penalty"]  # Stored studies find their runs by a hash of these data.
        return data


def resolve(
    problem: Source,
    algorithm: AlgorithmLike = "nsga2",
    *,
    objective: str | None = None,
    evaluations: int | None = None,
    population: int | None = None,
    preset: str | None = None,
    parameters: Mapping[str, object] | None = None,
    sweep: str | None = None,
    static_penalty: float | None = None,
) -> Settings:
    """Check the arguments of `run` and return the complete settings, without running anything.

    An argument that is None takes the preset's value, or else the default.
    """
    found, problem = find_algorithm(algorithm), offering(Problem.of(problem), objective)
    paper, weight = _preset(found, preset), _penalty_weight(static_penalty)
    if objective is not None and sweep is not None:
        raise InputError("a sweep makes a front: give an objective or a sweep, not both")
    if objective is not None or len(problem.objectives) == 1:
        objective = problem.objectives[problem.objective_index(objective)].name

    given = {name.replace("-", "_"): value for name, value in (parameters or {}).items()}
    declared = {parameter.name: parameter for parameter in found.parameters}
    kind = sweep if sweep is not None else (paper.sweep if paper else None) or found.sweep
    points = None
    if kind is not None and _POINTS.name in given and _POINTS.name not in declared:
        points = _POINTS.parse(given.pop(_POINTS.name))
    values = _values(found.name, declared, {**(paper.parameters if paper else {}), **given})
    kind = _sweep_kind(kind)
    if objective is not None:
        kind = None
    # A shared sweep keeps a front of one population, so it needs the usual size however short its
    # runs are.
    if found.population_rule is not None and kind != "shared":
        runs = 1 if kind is None else points or _POINTS.default
        per_run = _budget(evaluations, paper, runs) // runs
        size = found.population_rule(len(search_space(problem).lower), per_run)
        found = replace(found, population=min(size, _LARGEST_POPULATION))

    if kind is None:
        evaluations, population = _sizes_of_one_run(found, paper, evaluations, population)
        return Settings(objective, evaluations, population, preset, values, None, None, weight)
    evaluations, population, points = _sizes_of_sweep(
        found, paper, evaluations, population, points, len(problem.objectives)
    )
    return Settings(objective, evaluations, population, preset, values, kind, points, weight)


def _penalty_weight(weight: object) -> float | None:
    """Return the weight of a static penalty, or raise InputError unless it is positive or None."""
    if weight is None:
        return None
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 < float(weight) < math.inf:
        raise InputError(f"the static penalty must be a positive number, not {weight!r}")
    return float(weight)


def _sweep_kind(name: str | None) -> str | None:
    """Return the key of `SWEEPS` that `name` spells, or None if no name is given."""
    if name is None:
        return None
    kind = name.casefold().replace("normalized", "normalised")
    if kind not in SWEEPS:
        raise InputError(unknown("sweep", kind, SWEEPS))
    return kind


def _sizes_of_one_run(
    algorithm: Algorithm, paper: Preset | None, evaluations: int | None, population: int | None
) -> tuple[int, int]:
    """Return the budget and the population size of a run that is not a sweep."""
    evaluations = _budget(evaluations, paper, runs=1)
    population = _population(population, (paper or algorithm).population, evaluations)
    if evaluations < population:
        raise InputError(f"{evaluations} evaluations do not cover one population of {population}")
    return evaluations, population


def _sizes_of_sweep(
    algorithm: Algorithm,
    paper: Preset | None,
    evaluations: int | None,
    population: int | None,
    points: int | None,
    objectives: int,
) -> tuple[int, int, int]:
    """Return the budget, the population size and the number of runs (points) of a sweep."""
    if points is not None and points < objectives:
        raise InputError(f"a sweep over {objectives} objectives needs at least {objectives} points")
    runs = points or max(objectives, _POINTS.default)
    evaluations = _budget(evaluations, paper, runs)
    per_run = evaluations // (points or objectives)
    population = _population(population, (paper or algorithm).population, per_run)
    if points is None:
        # A small budget gives fewer runs, so that each still has about ten generations.
        runs = max(objectives, min(runs, evaluations // (10 * population)))
    if evaluations < runs * population:
        raise InputError(
            f"{evaluations} evaluations do not cover one population of {population} "
            f"for each of the sweep's {runs} points"
        )
    return evaluations, population, runs


def _budget(given: int | None, paper: Preset | None, runs: int) -> int:
    """Return the given budget, or else the preset's for this many runs, or else the default."""
    if given is None:
        given = paper.evaluations * runs if paper else DEFAULT_EVALUATIONS
    return whole_number("evaluations", given, _SMALLEST_POPULATION)


def _population(given: int | None, default: int, evaluations: int) -> int:
    """Return the `given` population size, checked, or else `default` capped at `evaluations`."""
    if given is None:
        given = max(_SMALLEST_POPULATION, min(default, evaluations))
    return whole_number("population", given, _SMALLEST_POPULATION, _LARGEST_POPULATION)


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int, or raise InputError unless it is a whole number in range.

    A float such as 1e5 counts as a whole number. The message calls the value `name`.
    """
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if most is not None and int(value) > most:
        raise InputError(f"{name} must be at most {most}, not {value}")
    return int(value)


def _preset(algorithm: Algorithm, name: str | None) -> Preset | None:
    """Return the algorithm's preset called `name`, or None if no name is given."""
    if name is None:
        return None
    if not algorithm.presets:
        raise InputError(f"{algorithm.name} has no presets")
    if name not in algorithm.presets:
        raise InputError(f"{algorithm.name}: {unknown('preset', name, algorithm.presets)}")
    return algorithm.presets[name]


def _values(
    algorithm: str, declared: Mapping[str, Parameter], given: Mapping[str, object]
) -> dict[str, Any]:
    """Return a value for every declared parameter: the given one, checked, or else the default."""
    values = {name: parameter.default for name, parameter in declared.items()}
    for name, value in given.items():
        if name in ("population", "evaluations", "seed") and name not in declared:
            raise InputError(f"{name} is a separate option, not a parameter of {algorithm}")
        if name not in declared:
            none = "" if declared else "; it has no parameters"
            raise InputError(f"{algorithm}: {unknown('parameter', name, declared)}{none}")
        try:
            values[name] = declared[name].parse(value)
        except InputError as error:
            raise InputError(f"{algorithm}: {error}") from None
    for name, value in values.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{algorithm}: parameter {name} has no default and must be given")
    return values
