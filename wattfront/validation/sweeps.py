"""A parameter sweep: the baseline for each of several values of one scenario option."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel

from wattfront._display import Displayed
from wattfront._user_code import after_extension
from wattfront.baselines import Front, Status
from wattfront.compiler import Objective
from wattfront.compiler.choice import Caps, Names, chosen_problem, objective_names
from wattfront.compiler.point import as_json
from wattfront.errors import InputError
from wattfront.models import build
from wattfront.scenarios import Scenario, load
from wattfront.validation.verification import Highlights, baseline_of

FORMAT_VERSION = 1
MOST_VALUES = 1000


@dataclass(frozen=True)
class SweepCase:
    """One value of the swept option, and the front that the scenario has with that value."""

    value: Any
    front: Front

    @property
    def label(self) -> str:
        return f"{self.value:.12g}" if isinstance(self.value, float) else str(self.value)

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

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self.cases[0].front.objectives

    @property
    def status(self) -> Status:
        """The weakest status among the feasible cases, or `infeasible` if no case is feasible."""
        statuses = {case.front.status for case in self.cases} - {Status.INFEASIBLE}
        return max(statuses, key=list(Status).index, default=Status.INFEASIBLE)

    @property
    def message(self) -> str:
        """The messages of the cases that have one, each on a line that names its value."""
        noted = (case for case in self.cases if case.front.message)
        return "\n".join(f"{self.key} = {case.label}: {case.front.message}" for case in noted)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario,
            "key": self.key,
            "objectives": [asdict(objective) for objective in self.objectives],
            "status": self.status.value,
            "message": self.message,
            "interrupted": self.interrupted,
            "cases": [{"value": as_json(c.value)} | c.front.to_dict() for c in self.cases],
        }


def sweep(
    source: Scenario | str | PathLike[str],
    key: str,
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
    """Trace a scenario's front for each value of one option.

    A value that makes the scenario infeasible raises no error: its case has that status.

    Args:
        source: A scenario, or its name or path.
        key: Any key of `Scenario.with_options`, such as `demand` or `A1-A2.limit`.
        values: The option's values, as numbers or text. All are checked before the first is solved.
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
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"the values of a sweep are a list; got {values!r}")
    plain = [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in values]
    if not 1 <= len(plain) <= MOST_VALUES:
        raise InputError(f"a sweep has from 1 to {MOST_VALUES} values; got {len(plain)}")
    base, names = load(source), objective_names(objectives)
    scenarios = [base.with_options({key: value}) for value in plain]

    def front_of(value: object, scenario: Scenario) -> Front:
        model = build(scenario)
        if extend is not None:
            model = after_extension(model, extend(model), "sweep")
        return baseline_of(
            chosen_problem(model, names or None, caps, objective),
            objective,
            points=points,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            workers=workers,
            progress=partial(progress, f"{key} = {value}") if progress else None,
        )

    cases: list[SweepCase] = []
    for value, scenario in zip(plain, scenarios, strict=True):
        try:
            front = front_of(value, scenario)
        except KeyboardInterrupt:
            # Ctrl-C came outside a search, such as while a model was built. Keep the finished
            # cases.
            if not cases:
                raise
            return Sweep(base.name, key, tuple(cases), interrupted=True)
        if cases and front.objectives != cases[0].front.objectives:
            raise InputError(f"{key} = {value} changes which objectives {base.name} has")
        cases.append(SweepCase(value, front))
        if front.interrupted:
            break
    return Sweep(base.name, key, tuple(cases), front.interrupted)
