"""A problem as one function file for MATLAB and Octave."""

import hashlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wattfront import tolerances
from wattfront._version import VERSION
from wattfront.auditing.provenance import changes_from_bundled
from wattfront.baselines import Basis, Solution, Status, solve
from wattfront.compiler import Objective, Problem, Source
from wattfront.compiler.choice import Caps, chosen_problem
from wattfront.compiler.operators import OPERATORS
from wattfront.errors import InputError
from wattfront.exchange.controls import Controls, Family
from wattfront.exchange.headings import headings
from wattfront.exchange.matlab_equations import Equations
from wattfront.exchange.matlab_syntax import (
    KEYWORDS,
    LOCAL_FUNCTIONS,
    comment,
    places,
    quoted,
    texts,
    vector,
)
from wattfront.models.combined import factor_with_origin
from wattfront.scenarios import Scenario

_SECONDS = 10.0
"""The default time in which to find the optima of all objectives together."""

_GAP = 1e-6

_CALLED = frozenset(
    """cell2struct coefficients description double error false find full imag Inf isempty isnan
    isreal le lt eq max min NaN nargin nargout native2unicode num2cell numel
    logical real repmat reshape round size sparse struct sum true uint8 zeros f g h x X d
    all diverged isfinite jacobian_entries kron ones warning""".split()  # noqa: SIM905
).union(LOCAL_FUNCTIONS, *(re.findall(r"\w+", each.matlab or "") for each in OPERATORS.values()))
"""The names that a file uses itself. A file with such a name would call itself by mistake."""

_USAGE = """\
%
%   p = {name}() describes the problem. p.lb and p.ub are the bounds of the {count} variables,
%   p.names are their headings, and p.integer marks those that are rounded to whole numbers.
%
%   [f, g, h] = {name}(X) evaluates a point in each row of X. Minimise the columns of f, subject to
%   g <= 0, h = 0 and p.lb <= X <= p.ub, each to within p.tolerance. p.objectives, p.inequalities
%   and p.equalities name the columns. A fourth output has all the variables in p.variables.
%
%   To have wattfront judge your points, save them under the headings p.names, in full precision.
%"""

_DIVERGING = """\
%   Newton's method computes the variables that follow from X. At a point where it diverges, f, g
%   and h are Inf.
%"""

_START = """\
persistent d
if nargin == 0
  f = description();
  return
end
if size(X, 2) ~= {count}
  error('{name}:size', 'X must have a point in each row, and {count} columns.');
end
if isempty(d)
  d = coefficients();
end"""

_BASES = {
    Basis.COMPUTED: "The bound was computed in floating point, and not checked independently.",
    Basis.SOLVER: "The bound is the one that the solver HiGHS reports.",
}


def function_file(
    source: Source,
    path: Path,
    objective: str | None,
    caps: Caps,
    time_limit: float | None,
    *,
    is_data: bool,
) -> str:
    """Return the text of the function file `path`.

    `is_data` says that the source is a scenario and not a model. The file then states the
    scenario's fingerprint, and otherwise a hash of the equations.
    """
    name, seconds = _function_name(path), _SECONDS if time_limit is None else time_limit
    if not seconds >= 0:
        raise InputError(f"the time limit must be zero or more seconds, not {time_limit}")
    problem = chosen_problem(source, None if objective is None else [objective], caps)
    controls = problem.derived(Controls)
    equations = Equations(problem.structure, controls)
    solutions = [
        _best(problem, each, seconds / len(problem.objectives)) for each in problem.objectives
    ]
    fingerprint = problem.model.scenario.fingerprint() if is_data else _hash(equations, controls)

    words = {"name": name, "count": len(controls.columns)}
    lines = [
        f"function [f, g, h, x] = {name}(X)",
        *comment(f"{name.upper()}  The problem {problem.name}, as wattfront {VERSION} states it."),
        _USAGE.format(**words),
        *([_DIVERGING] if equations.functions else []),
        *(
            line
            for text in _provenance(problem, fingerprint, caps, is_data=is_data)
            for line in comment(text, "  ")
        ),
        "%",
        *(
            line
            for pair in zip(problem.objectives, solutions, strict=True)
            for line in comment(_known(*pair), "  ")
        ),
        "",
        _START.format(**words),
        *equations.code,
        "end\n\nfunction p = description()",
        f"p.name = {quoted(problem.name)};",
        f"p.fingerprint = {quoted(fingerprint)};",
        *_description(problem, controls),
        *_best_points(problem, controls, solutions),
        "end\n\nfunction d = coefficients()",
        "% In each table, column is a column of x, and row counts the members of a constraint.",
        "d = struct();",
        *equations.data,
        "end",
        *equations.functions,
    ]
    code = "\n".join(equations.code + equations.data + equations.functions)
    lines += [f"\n{text}" for own, text in LOCAL_FUNCTIONS.items() if f"{own}(" in code]
    return "\n".join(lines) + "\n"


def _function_name(path: Path) -> str:
    """Return the name of the function in a file. Raises InputError if MATLAB could not call it."""
    name = path.stem
    if path.suffix != ".m":
        raise InputError(f"{path}: MATLAB finds a function only if its file ends in a small .m")
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name):
        valid = "_".join(re.findall("[A-Za-z0-9]+", name))
        valid = (valid if valid[:1].isalpha() else f"problem{valid}")[:63]
        raise InputError(
            f"{path}: MATLAB cannot call a function named '{name}'. A name starts with a letter, "
            f"and has at most 63 letters, digits and underscores; try {valid}.m"
        )
    if name in KEYWORDS | _CALLED:
        raise InputError(
            f"{path}: '{name}' already has a meaning in MATLAB or in this file; "
            f"try {name}_problem.m"
        )
    return name


def _best(problem: Problem, objective: Objective, seconds: float) -> Solution:
    """Return the result of a short search for the optimum of one objective.

    If no search could be run, the result has only a message that says why.
    """
    if not seconds:
        return Solution(message="the export was given no time to search")
    try:
        return solve(problem, objective.name, gap=_GAP, time_limit=seconds)
    except InputError as error:  # An unbounded problem, for example, can still be evaluated.
        return Solution(message=str(error))


def _hash(equations: Equations, controls: Controls) -> str:
    """Return a hash of the equations, their coefficients and the bounds."""
    lines = [*equations.code, *equations.data, *vector("", np.r_[controls.lower, controls.upper])]
    lines += equations.functions
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _provenance(problem: Problem, fingerprint: str, caps: Caps, *, is_data: bool) -> Iterator[str]:
    """Yield the sentences that say where the problem comes from."""
    scenario = getattr(problem.model, "scenario", None)
    if text := getattr(scenario, "description", ""):
        yield text
    if text := getattr(scenario, "citation", ""):
        yield f"Source: {text}"
    if text := getattr(scenario, "notes", ""):
        yield f"Notes: {text}"
    if isinstance(scenario, Scenario) and (changes := list(changes_from_bundled(scenario))):
        names = ", ".join(change.name for change in changes)
        yield f"These values differ from those of the bundled {scenario.name}: {names}."
    if factor := factor_with_origin(problem.model):
        yield f"The price penalty factor H in cost + H * emission is {factor}."
    if is_data:
        yield f"Fingerprint of the data: {fingerprint}"
    else:
        yield "This file was written from a Pyomo model, which may have been extended or changed."
        yield f"Fingerprint of the equations: {fingerprint}"
    for name, cap in (caps or {}).items():
        yield f"One of the constraints keeps {name} no worse than {cap}."


def _known(objective: Objective, solution: Solution) -> str:
    """Return the sentences that say what is known about the optimum of one objective."""
    name, unit = objective.name, f" {objective.unit}".rstrip()
    parts = [f"{name} is maximised, so f holds its negative."] if objective.sign < 0 else []
    if solution.status is Status.INFEASIBLE:
        return " ".join([*parts, f"It is proven that no point is feasible. {solution.message}"])
    if not solution.feasible:
        parts.append(f"No optimum is known for {name}: {solution.message or 'time ran out'}.")
    elif solution.status is Status.OPTIMAL:
        value = f"{solution.objectives[name]:.10g}{unit}"
        parts.append(f"The optimum of {name} is {value}, proven to a relative gap of {_GAP:g}.")
    else:
        value = f"{solution.objectives[name]:.10g}{unit}"
        parts.append(
            f"The best {name} that a short search found is {value}; it may not be optimal."
        )
    if solution.bound is not None and solution.basis:
        parts.append(f"No feasible point is better than {solution.bound!r}{unit}.")
        parts.append(_BASES.get(solution.basis, ""))
    return " ".join(parts)


def _description(problem: Problem, controls: Controls) -> Iterator[str]:
    """Yield the lines that describe the variables, the objectives and the constraints."""

    def names(families: list[Family]) -> list[str]:
        return [name for family in families for name in family.rows.row_names]

    yield from texts("p.names", headings(problem, controls.columns))
    yield from vector("p.lb", controls.lower)
    yield from vector("p.ub", controls.upper)
    yield f"p.integer = false(1, {len(controls.columns)});"
    if controls.integer.any():
        yield f"p.integer({places(np.flatnonzero(controls.integer).tolist())}) = true;"
    yield f"p.tolerance = {tolerances.FEASIBILITY!r};"
    yield from texts("p.objectives", names(controls.objectives))
    yield "% Each column of f is its objective times this sign."
    yield from vector("p.sign", [each.sign for each in problem.objectives])
    yield from texts("p.inequalities", names(controls.inequalities))
    yield from texts("p.equalities", names(controls.equalities))
    yield from texts("p.variables", problem.structure.variable_names)


def _best_points(problem: Problem, controls: Controls, solutions: list[Solution]) -> Iterator[str]:
    """Yield the lines that give each objective's best point, its value and its bound."""
    pairs = list(zip(problem.objectives, solutions, strict=True))
    best = [o.sign * s.objectives[o.name] if s.feasible else math.nan for o, s in pairs]
    yield "% For each column of f: the best value found, a proven lower bound, whether they meet,"
    yield "% and the point that has the best value. NaN means that no feasible point was found."
    yield from vector("p.best", best)
    yield from vector(
        "p.bound", [-math.inf if s.bound is None else o.sign * s.bound for o, s in pairs]
    )
    proven = (str(each.status is Status.OPTIMAL).lower() for each in solutions)
    yield f"p.optimal = [{', '.join(proven)}];"
    yield f"p.best_x = NaN({len(solutions)}, {len(controls.columns)});"
    for row, solution in enumerate(solutions, 1):
        if solution.feasible:
            yield from vector(f"p.best_x({row}, :)", solution.vector[controls.columns])
