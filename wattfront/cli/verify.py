"""The command `wattfront verify`, which compares metaheuristic runs with the proven front."""

from typing import Annotated

from wattfront.cli.layout import LayoutOptions
from wattfront.cli.options import (
    Caps,
    Dispatch,
    Gap,
    Ipopt,
    Objective,
    Objectives,
    Out,
    Points,
    SearchOptions,
    Smooth,
    TimeLimit,
    Workers,
    check_writable,
    read_caps,
    search_option,
)
from wattfront.cli.outcome import conclude
from wattfront.cli.source import Extend, ScenarioName, ScenarioOptions
from wattfront.cli.terminal import Terminal

Algorithms = Annotated[
    list[str] | None,
    search_option(
        "--algorithm",
        "-a",
        metavar="NAME",
        text="A bundled algorithm, module:name or file.py:name; by default nsga2. Repeatable.",
    ),
]


def verify(
    terminal: Terminal,
    scenario: ScenarioName,
    search: SearchOptions,
    options: ScenarioOptions,
    appearance: LayoutOptions,
    algorithms: Algorithms = None,
    objective: Objective = None,
    objectives: Objectives = None,
    caps: Caps = None,
    points: Points = 50,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = 60,
    smooth: Smooth = False,
    ipopt: Ipopt = None,
    workers: Workers = None,
    extend: Extend = None,
    dispatch: Dispatch = False,
    out: Out = None,
) -> int:
    """Judge metaheuristic fronts against the proven front of the same model."""
    check_writable(out)
    layout = appearance.layout()
    problem = options.problem(scenario, extend)

    from wattfront.reporting.describe.verification import describe_verification
    from wattfront.validation import verification

    # A comma separates names, unless it may be part of a path.
    names = [
        n
        for text in algorithms or ["nsga2"]
        for n in (text.split(",") if ":" not in text else [text])
    ]
    with terminal.progress() as progress:
        result = verification.verify(
            problem,
            dict.fromkeys(name.strip() for name in names),
            objective=objective,
            objectives=objectives,
            caps=read_caps(caps),
            points=points,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            workers=workers,
            progress=progress,
            **search.keywords(),
        )
    document = describe_verification(result, dispatch=dispatch)
    return conclude(terminal, result.to_dict(), document, out, layout)
