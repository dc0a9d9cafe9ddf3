"""The command `wattfront run`, which runs one metaheuristic once."""

from functools import partial
from typing import Annotated

from wattfront.cli.layout import LayoutOptions
from wattfront.cli.options import (
    Caps,
    Dispatch,
    Objective,
    Objectives,
    Out,
    SearchOptions,
    check_writable,
    read_caps,
    search_option,
)
from wattfront.cli.outcome import conclude
from wattfront.cli.source import Extend, ScenarioName, ScenarioOptions
from wattfront.cli.terminal import Terminal
from wattfront.errors import InfeasibleError, InputError

Algorithm = Annotated[
    # This is a list so that a repeated option can be refused; the parser would keep only the last.
    list[str] | None,
    search_option(
        "--algorithm",
        "-a",
        metavar="NAME",
        text="A bundled algorithm, module:name or file.py:name; by default nsga2.",
    ),
]


def run(
    terminal: Terminal,
    scenario: ScenarioName,
    search: SearchOptions,
    options: ScenarioOptions,
    appearance: LayoutOptions,
    algorithm: Algorithm = None,
    objective: Objective = None,
    objectives: Objectives = None,
    caps: Caps = None,
    extend: Extend = None,
    dispatch: Dispatch = False,
    out: Out = None,
) -> int:
    """Run one metaheuristic once. It searches for a front, unless --objective is given."""
    name, *more = algorithm or ["nsga2"]
    if more:
        raise InputError("run takes one algorithm; to compare several, use: wattfront verify")
    check_writable(out)
    layout = appearance.layout()
    problem = options.problem(scenario, extend)

    from wattfront.compiler.choice import chosen_problem
    from wattfront.metaheuristics import find_algorithm
    from wattfront.reporting.describe.fronts import describe_run
    from wattfront.validation.verification import stoppable_run, why_infeasible

    found = find_algorithm(name)
    problem = chosen_problem(problem, objectives, read_caps(caps), objective)
    if (reason := why_infeasible(problem)) is not None:
        raise InfeasibleError(reason)
    with terminal.progress() as progress:
        watch = partial(progress, found.name)
        result, stopped = stoppable_run(
            problem, found, objective=objective, progress=watch, **search.keywords()
        )
    if stopped:
        terminal.warn(f"stopped by Ctrl-C after {result.evaluations:,} evaluations")
    if not result.points:
        terminal.warn(f"{found.name} found no feasible point, though one may exist")
    return conclude(
        terminal, result.to_dict(), describe_run(result, dispatch=dispatch), out, layout
    )
