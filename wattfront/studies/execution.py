"""Compute one baseline or make one run of a study, and turn the result into JSON for storing."""

import platform
import random
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel

from wattfront._user_code import after_extension, blamed, extension_in
from wattfront._version import VERSION
from wattfront.compiler import Problem
from wattfront.compiler.choice import Caps, Names, chosen_problem, offering
from wattfront.errors import WattfrontWarning
from wattfront.metaheuristics import Algorithm, find_algorithm, run
from wattfront.models import build
from wattfront.scenarios.schema import Scenario, refuse_unmet
from wattfront.studies.code import CodeSnapshot
from wattfront.studies.jobs import Job
from wattfront.validation.verification import baseline_of

_PACKAGES = ("numpy", "scipy", "pyomo", "highspy", "casadi", "clarabel", "moocore")
_ENDED_INFEASIBLE = (
    "under a static penalty, runs of {} on {} ended at infeasible points. Such a run counts with "
    "the feasible candidates that it met on the way, or as infeasible if it met none"
)


def execute(job: Job) -> str:
    """Do a job, and return its result as the line of JSON that the study will store.

    The model is built and the user's code is imported anew for each job, so that no run can depend
    on the runs that this process did before it.
    """
    request, begun = job.request, time.perf_counter()
    # For users' code that draws on the global generators rather than on the search's own.
    random.seed(job.seed or 0)
    np.random.seed((job.seed or 0) % 2**32)  # noqa: NPY002
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WattfrontWarning)
        refuse_unmet(request["scenario"]["requires"])
        scenario = Scenario.model_validate(request["scenario"])
        problem = compiled(scenario, _code(request["extension"]), **request.get("choice", {}))
        problem = offering(problem, request["arguments"]["objective"])
        if job.seed is None:
            result = baseline_of(problem, workers=1, **request["arguments"]).to_dict()
        else:
            with imported(request["algorithm"], _code(request["code"])) as algorithm:
                done = run(problem, algorithm, seed=job.seed, **request["arguments"])
            if done.penalty_outcome and done.penalty_outcome.violation:
                # One text for all seeds. Each run's own warning is of a subclass, and is not kept.
                text = _ENDED_INFEASIBLE.format(done.algorithm, done.scenario)
                warnings.warn(text, WattfrontWarning, stacklevel=1)
            result = done.to_dict() | {"vectors": [each.vector.tolist() for each in done.points]}
    return job.seal(
        {
            "packages": _packages(),
            "seconds": time.perf_counter() - begun,
            "warnings": sorted({str(w.message) for w in caught if w.category is WattfrontWarning}),
            "result": result,
        }
    )


def compiled(
    scenario: Scenario, extension: CodeSnapshot | None, objectives: Names = None, caps: Caps = None
) -> Problem:
    """Build a scenario's model, apply the user's `extend(model)` if given, and compile it."""
    model = build(scenario)
    model = model if extension is None else _extended(model, extension)
    return chosen_problem(model, objectives, caps)


def _extended(model: ConcreteModel, extension: CodeSnapshot) -> ConcreteModel:
    """Import the user's extension, and return the model as its `extend` function leaves it."""
    with extension.importable():
        with blamed(extension.origin):
            module = import_module(extension.module)
        extend = extension_in(module, extension.origin)
        with blamed(extension.origin):
            returned = extend(model)
    return after_extension(model, returned, extension.origin)


@contextmanager
def imported(name: str, code: CodeSnapshot | None) -> Iterator[Algorithm]:
    """Provide an algorithm for the length of a `with` block.

    If `code` is None, it is the bundled algorithm `name`. Otherwise it is the function `name` in
    the user's code.
    """
    if code is None:
        yield find_algorithm(name)
    else:
        with code.importable():
            yield replace(find_algorithm(f"{code.module}:{name}"), name=f"{code.origin}:{name}")


def _code(fields: Mapping[str, Any] | None) -> CodeSnapshot | None:
    return None if fields is None else CodeSnapshot(**fields)


@cache
def _packages() -> dict[str, str]:
    """Return the versions of Python, wattfront and the packages that can affect a result."""
    own = {"python": platform.python_version(), "wattfront": VERSION}
    return own | {name: version(name) for name in _PACKAGES}
