"""A parameter sweep: the baseline for each value of one key, or for each pair of values of two."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel

from wattfront._display import Displayed
from wattfront._user_code import after_extension
from wattfront.baselines import Front, Status
from wattfront.baselines.solving import emission_of
from wattfront.compiler import Objective, Problem
from wattfront.compiler.choice import (
    Caps,
    Names,
    checked_caps,
    chosen_problem,
    objective_names,
    offering,
)
from wattfront.compiler.point import as_json
from wattfront.errors import InputError
from wattfront.models import build
from wattfront.scenarios import Scenario, load
from wattfront.validation.verification import Highlights, baseline_of

FORMAT_VERSION = 1
MOST_VALUES = 1000

_CAP_PREFIX = "cap."
_EMISSION_KEYS = ("max_emission", "max-emission")


@dataclass(frozen=True)
class SweepCase:
    """One value of the swept option, and the front that the scenario has with that value."""

    value: Any
    front: Front
    second_value: Any = None
    """In a sweep over two keys, the value of the second."""

    @property
    def label(self) -> str:
        return value_label(self.value)

    @property
    def highlights(self) -> Highlights:
        """Which of the front's points are its extremes and compromises."""
        return Highlights.of(self.front.points, self.front.objectives)


@dataclass(frozen=True)
class Sweep(Displayed):
    """The fronts of one scenario for several values of the option `key`."""

    scenario: str
    key: str
    cases: tuple[SweepCase, ...]
    """One case for each value, in order. After Ctrl-C, only the cases that were begun."""
    interrupted: bool = False
    second_key: str | None = None
    """The second key of a grid. Its value changes fastest from case to case."""

    @property
    def keys(self) -> tuple[str, ...]:
        """The one or two keys that were swept."""
        return (self.key,) if self.second_key is None else (self.key, self.second_key)

    def settings(self, case: SweepCase) -> dict[str, Any]:
        """Return the value that each swept key has in `case`."""
        return dict(zip(self.keys, (case.value, case.second_value), strict=False))

    def name_of(self, case: SweepCase) -> str:
        """Return the name of a case, such as "demand = 2000, tolerance = 0.1"."""
        return _name(self.settings(case))

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self.cases[0].front.objectives

    @property
    def status(self) -> Status:
        """The least certain status of any case that is not infeasible, or else `infeasible`."""
        statuses = {case.front.status for case in self.cases} - {Status.INFEASIBLE}
        return max(statuses, key=list(Status).index, default=Status.INFEASIBLE)

    @property
    def message(self) -> str:
        """The messages of the cases that have one, each on a line that names its value."""
        noted = (case for case in self.cases if case.front.message)
        return "\n".join(f"{self.name_of(case)}: {case.front.message}" for case in noted)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario,
            "key": self.key,
            "keys": list(self.keys),
            "objectives": [asdict(objective) for objective in self.objectives],
            "status": self.status.value,
            "message": self.message,
            "interrupted": self.interrupted,
            "cases": [
                as_json({"value": c.value, "values": self.settings(c)}) | c.front.to_dict()
                for c in self.cases
            ],
        }


def sweep(
    source: Scenario | str | PathLike[str],
    key: str | Sequence[str],
    values: Iterable[object],
    *,
    objective: str | None = None,
    objectives: Names = None,
    caps: Caps = None,
    extend: Callable[[ConcreteModel], ConcreteModel | None] | None = None,
    points: int = 20,
    gap: float = 1e-5,
    time_limit: float | None = 60.0,
    smooth: bool = False,
    ipopt: str | Path | None = None,
    workers: int | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Sweep:
    """Trace a scenario's front for each value of one key, or for each pair of values of two keys.

    A value that makes the scenario infeasible raises no error: its case has that status.

    Args:
        source: A scenario, or its name or path.
        key: Any key of `Scenario.with_options`, such as `demand` or `A1-A2.limit`. The key
            `cap.NAME` sweeps the limit on the objective NAME, and `max_emission` that on emission.
            A list of two keys sweeps a grid.
        values: The key's values, as numbers or text. With a list of keys, a list of values for
            each key. All are checked before the first is solved.
        objective: The name of one objective whose optimum is found instead of the front.
        objectives: The names of the front's objectives, in order; by default all of the model's.
        caps: Limits on objectives, by name, that every point must meet.
        extend: A function that is called on each value's model, and changes it or returns another.
        points: The number of caps, and so the most points, for each front.
        gap: The relative distance between each point and its bound at which to stop.
        time_limit: The seconds allowed for each value, or None for no limit.
        smooth: Give local solutions and smooth bounds, with no global search.
        ipopt: An Ipopt executable, or "idaes", to use in place of the built-in one.
        workers: The most processes to use; by default one for each core.
        progress: Called with the name of a case, how much of it is done, and its total.
    """
    if not isinstance(source, Scenario | str | PathLike):
        raise InputError(
            "a sweep builds a model for each value: give a scenario, not a model, "
            "and use `extend` to change each model"
        )
    keys, axes = _axes(key, values)
    base, names = load(source), objective_names(objectives)
    grid = [dict(zip(keys, each, strict=True)) for each in product(*axes)]
    scenarios = [
        base.with_options({key: value for key, value in settings.items() if not is_cap(key)})
        for settings in grid
    ]

    def front_of(settings: Mapping[str, Any], scenario: Scenario) -> Front:
        model = build(scenario)
        if extend is not None:
            model = after_extension(model, extend(model), "sweep")
        problem = Problem.of(model)
        return baseline_of(
            chosen_problem(problem, names or None, _all_caps(problem, caps, settings), objective),
            objective,
            points=points,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            workers=workers,
            progress=partial(progress, _name(settings)) if progress else None,
        )

    cases: list[SweepCase] = []
    second_key = keys[1] if len(keys) > 1 else None
    for settings, scenario in zip(grid, scenarios, strict=True):
        try:
            front = front_of(settings, scenario)
        except KeyboardInterrupt:
            # Ctrl-C came outside a search, such as while a model was built. Keep the finished
            # cases.
            if not cases:
                raise
            return Sweep(base.name, keys[0], tuple(cases), True, second_key)
        if cases and front.objectives != cases[0].front.objectives:
            raise InputError(f"{_name(settings)} changes which objectives {base.name} has")
        first, *second = settings.values()
        cases.append(SweepCase(first, front, *second))
        if front.interrupted:
            break
    return Sweep(base.name, keys[0], tuple(cases), front.interrupted, second_key)


def is_cap(key: str) -> bool:
    """Return whether a swept key is a limit on an objective, and not an option of the scenario."""
    return key.startswith(_CAP_PREFIX) or key in _EMISSION_KEYS


def value_label(value: object) -> str:
    """Write a swept value for a table, a legend or a message."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _name(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {value_label(value)}" for key, value in settings.items())


def _axes(key: str | Sequence[str], values: Iterable[object]) -> tuple[list[str], list[list[Any]]]:
    """Return the swept keys, and the values of each. Raises InputError if they do not match."""
    keys, lists = ([key], [values]) if isinstance(key, str) else (list(key), _listed(values))
    if not (1 <= len(keys) <= 2 and all(isinstance(each, str) for each in keys)):
        raise InputError(f"a sweep has one key or a list of two keys; got {key!r}")
    if len({each.casefold() for each in keys}) < len(keys):
        raise InputError(f"the key {keys[0]} is given twice")
    if not isinstance(key, str) and (len(lists) != len(keys) or not all(map(_is_list, lists))):
        raise InputError(
            "with a list of keys, give a list of values for each key, as in "
            f'sweep(scenario, ["demand", "tolerance"], [[1800, 2000], [0.1, 0.3]]); got {lists!r}'
        )
    axes = [_listed(each) for each in lists]
    if not 1 <= (count := prod(map(len, axes))) <= MOST_VALUES:
        raise InputError(f"a sweep has from 1 to {MOST_VALUES} values; got {count}")
    for name, axis in zip(keys, axes, strict=True):
        for value in axis if is_cap(name) else ():
            _cap_value(name, value)
    return keys, axes


def _is_list(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str)


def _listed(values: Any) -> list[Any]:
    """Return `values` as a list, with numpy's numbers and arrays turned into Python's own."""
    if not _is_list(values):
        raise InputError(f"the values of a sweep are a list; got {values!r}")
    return [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in values]


def _cap_value(key: str, value: Any) -> float:
    """Return one value of a swept cap. Raises InputError unless it is a finite number."""
    try:
        if not isinstance(value, bool) and np.isfinite(cap := float(value)):
            return cap
    except (TypeError, ValueError):
        pass
    raise InputError(f"each value of {key} must be a finite number; got {value!r}")


def _all_caps(problem: Problem, fixed: Caps, settings: Mapping[str, Any]) -> dict[str, float]:
    """Return the `fixed` limits on objectives, together with those that one case sweeps."""
    caps = checked_caps(offering(problem, None, fixed), fixed)
    for key in filter(is_cap, settings):
        name = emission_of(problem) if key in _EMISSION_KEYS else key.removeprefix(_CAP_PREFIX)
        if name in caps:
            raise InputError(f"the limit on {name} is swept, so it cannot be given again")
        caps[name] = _cap_value(key, settings[key])
    return caps
