"""The objectives and the caps that a caller asks for, checked against a problem."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TypeAlias

from wattfront._names import unknown
from wattfront.compiler.problem import Problem, Source
from wattfront.errors import InputError
from wattfront.models.combined import COMBINED, with_combined_objective
from wattfront.models.epsilon import with_caps
from wattfront.models.outputs import outputs

Names: TypeAlias = str | Iterable[str] | None
"""The names of objectives, as a list or as one text such as "cost,emission"."""

Caps: TypeAlias = Mapping[str, float] | None
"""The name of each capped objective, mapped to the worst value that it may have."""


def chosen_problem(
    source: Source, objectives: Names = None, caps: Caps = None, objective: str | None = None
) -> Problem:
    """Return the problem with only these `objectives`, in this order, and `caps` as constraints.

    `objective` names a single objective that the caller will optimise. The problem keeps its other
    objectives too. A call that gives both `objective` and `objectives` raises InputError.
    """
    problem, names = Problem.of(source), objective_names(objectives)
    if names and objective is not None:
        raise InputError(
            "give either one objective (--objective) or the objectives of a front, not both"
        )
    problem = offering(problem, objective)
    own = tuple(each.name for each in problem.objectives)
    problem = offering(offering(problem, None, names), None, caps)
    if limits := checked_caps(problem, caps):
        return Problem(with_caps(problem.model, limits), names or own)
    is_chosen = (names or own) == tuple(each.name for each in problem.objectives)
    return problem if is_chosen else Problem(problem.model, names or own)


def offering(
    problem: Problem, objective: str | None, others: Iterable[str] | None = None
) -> Problem:
    """Return `problem` with the optional objectives that `objective` or `others` name added to it.

    An optional objective, such as `combined` or a network's `loss`, is left out of a problem unless
    a caller names it. It is put first if it is `objective`, the one that the caller optimises, and
    last if it is among `others`.
    """
    own = [each.name for each in problem.objectives]
    optional = {COMBINED, *outputs(problem.model).on_request}.difference(own)
    named = others if isinstance(others, Iterable) else ()
    added = [name for name in dict.fromkeys([objective, *named]) if name in optional]
    if not added:
        return problem
    model = problem.model
    if COMBINED in added and all(each.name != COMBINED for each in problem.metadata.objectives):
        model = with_combined_objective(model)
    first = added[:1] if objective in added else []
    return Problem(model, [*first, *own, *added[len(first) :]])


def objective_names(objectives: Names) -> tuple[str, ...]:
    """Return the names of the objectives as a tuple, which is empty if `objectives` is None.

    Raises InputError if a name is blank or is given twice.
    """
    if objectives is None:
        return ()
    given = objectives.split(",") if isinstance(objectives, str) else objectives
    names = tuple(str(name).strip() for name in given) if isinstance(given, Iterable) else ()
    if not (names and all(names)):
        raise InputError(f"objectives takes names, as in cost,so2,nox; got {objectives!r}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the objective {twice[0]} is given twice")
    return names


def checked_caps(problem: Problem, caps: Caps) -> dict[str, float]:
    """Return the caps as floats.

    Raises InputError if a cap names an unknown objective, or is not a finite number.
    """
    if not isinstance(caps, Mapping | None):
        raise InputError(f"caps maps names of objectives to limits; got {caps!r}")
    names = [objective.name for objective in problem.metadata.objectives]
    for name, cap in (caps or {}).items():
        if name not in names:
            raise InputError(f"{problem.name}: {unknown('objective', str(name), names)}")
        if isinstance(cap, bool) or not isinstance(cap, Real) or not math.isfinite(cap):
            raise InputError(f"the limit on {name} must be a number; got {cap}")
    return {name: float(cap) for name, cap in (caps or {}).items()}
