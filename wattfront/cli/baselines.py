"""`wattfront solve`, `front` and `sweep`: proven results, with no metaheuristic."""

from decimal import Decimal, InvalidOperation
from functools import partial
from math import prod
from typing import Annotated

import typer

from wattfront.cli.extension import load_extensions
from wattfront.cli.layout import LayoutOptions
from wattfront.cli.options import (
    Caps,
    Certificate,
    Dispatch,
    Gap,
    Ipopt,
    Objective,
    Objectives,
    Out,
    Points,
    Smooth,
    TimeLimit,
    Workers,
    baseline_option,
    check_certificate_file,
    check_writable,
    read_caps,
)
from wattfront.cli.outcome import conclude
from wattfront.cli.source import Extend, ScenarioName, ScenarioOptions, assignments
from wattfront.cli.terminal import Terminal
from wattfront.errors import InputError

MaxEmission = Annotated[
    float | None, baseline_option("--max-emission", "E", "A limit on the total emission.")
]
ChosenCaps = Annotated[
    list[str] | None,
    baseline_option("--caps", "A,B,C", "Chosen caps on the second objective, or START:STOP:STEP."),
]
Reductions = Annotated[
    list[str] | None,
    baseline_option(
        "--reductions", "P,Q", "Chosen caps, in percent below the emission at least cost."
    ),
]
SecondKey = Annotated[
    list[str] | None,
    typer.Option(
        "--by", metavar="KEY=VALUES", help="A second key and its values, to sweep a grid."
    ),
]


def solve(
    terminal: Terminal,
    scenario: ScenarioName,
    options: ScenarioOptions,
    appearance: LayoutOptions,
    objective: Objective = None,
    caps: Caps = None,
    max_emission: MaxEmission = None,
    gap: Gap = 1e-6,
    time_limit: TimeLimit = 60,
    smooth: Smooth = False,
    ipopt: Ipopt = None,
    extend: Extend = None,
    out: Out = None,
    certificate: Certificate = None,
) -> int:
    """Find the best dispatch, and prove how close to the optimum it is."""
    check_writable(out)
    layout = appearance.layout()
    check_certificate_file(certificate, out)
    source = options.source(scenario, extend)

    import wattfront.baselines as baselines
    from wattfront.baselines.results import FORMAT_VERSION
    from wattfront.reporting.describe.points import describe_point

    with terminal.progress() as progress:
        progress("solving", 0, 1)
        solution = baselines.solve(
            source,
            objective,
            caps=read_caps(caps),
            max_emission=max_emission,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            certificate=certificate,
        )
    data = {"format_version": FORMAT_VERSION, "scenario": source.name} | solution.to_dict()
    return conclude(terminal, data, describe_point(solution), out, layout)


def front(
    terminal: Terminal,
    scenario: ScenarioName,
    options: ScenarioOptions,
    appearance: LayoutOptions,
    objectives: Objectives = None,
    caps: Caps = None,
    points: Points = 50,
    chosen: ChosenCaps = None,
    reductions: Reductions = None,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = 120,
    smooth: Smooth = False,
    ipopt: Ipopt = None,
    workers: Workers = None,
    extend: Extend = None,
    dispatch: Dispatch = False,
    out: Out = None,
    certificate: Certificate = None,
) -> int:
    """Trace the epsilon-constraint front, and prove each point."""
    check_writable(out)
    layout = appearance.layout()
    check_certificate_file(certificate, out)
    source = options.source(scenario, extend)

    import wattfront.baselines as baselines
    from wattfront.baselines.fronts.tracing import DEFAULT_POINTS
    from wattfront.reporting.describe.fronts import describe_front

    listed, percentages = _numbers("--caps", chosen), _numbers("--reductions", reductions, "%")
    if listed is not None and points != DEFAULT_POINTS:
        raise InputError("give either --points or --caps, not both")
    with terminal.progress() as progress:
        result = baselines.front(
            source,
            points if listed is None else listed,
            objectives=objectives,
            caps=read_caps(caps),
            reductions=percentages,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            certificate=certificate,
            workers=workers,
            progress=partial(progress, "front"),
        )
    return conclude(
        terminal, result.to_dict(), describe_front(result, dispatch=dispatch), out, layout
    )


def sweep(
    terminal: Terminal,
    scenario: ScenarioName,
    key: Annotated[
        str,
        typer.Argument(
            metavar="KEY",
            help="Any key of --set, such as demand, or a cap: max_emission or cap.NAME.",
        ),
    ],
    values: Annotated[
        list[str],
        typer.Argument(
            metavar="VALUE", help="Values, or a range START:STOP:STEP that includes STOP."
        ),
    ],
    options: ScenarioOptions,
    appearance: LayoutOptions,
    by: SecondKey = None,
    objective: Objective = None,
    objectives: Objectives = None,
    caps: Caps = None,
    points: Points = 20,
    gap: Gap = 1e-5,
    time_limit: TimeLimit = 60,
    smooth: Smooth = False,
    ipopt: Ipopt = None,
    workers: Workers = None,
    extend: Extend = None,
    out: Out = None,
) -> int:
    """Trace the front for each value of one key, or of two. The time limit is for each value."""
    check_writable(out)
    layout = appearance.layout()

    from wattfront.reporting.describe.sweeps import describe_sweep
    from wattfront.validation import sweeps

    series = [value for text in values for value in _expand(text, sweeps.MOST_VALUES)]
    if len(by or ()) > 1:
        raise InputError("--by is given more than once, but a sweep has at most two keys")
    axes = [(key, series)]
    axes += [(k, _expand(text, sweeps.MOST_VALUES)) for k, text in assignments("--by", by).items()]
    base = options.load_for_sweep(scenario, dict(axes))
    with terminal.progress() as progress:
        result = sweeps.sweep(
            base,
            [name for name, _ in axes],
            [each for _, each in axes],
            objective=objective,
            objectives=objectives,
            caps=read_caps(caps),
            extend=load_extensions(extend or ()),
            points=points,
            gap=gap,
            time_limit=time_limit,
            smooth=smooth,
            ipopt=ipopt,
            workers=workers,
            progress=progress,
        )
    total = prod(len(each) for _, each in axes)
    if skipped := total - len(result.cases):
        terminal.warn(f"stopped by Ctrl-C, with {skipped} of {total} values not begun")
    return conclude(terminal, result.to_dict(), describe_sweep(result), out, layout)


def _numbers(flag: str, texts: list[str] | None, unit: str = "") -> list[float] | None:
    """Return the numbers that an option lists, or None if the option is not given.

    A number may be followed by `unit`. Raises InputError for anything else.
    """
    if texts is None:
        return None
    from wattfront.baselines.fronts.tracing import MOST_POINTS

    numbers = []
    for value in (each for text in texts for each in _expand(text, MOST_POINTS)):
        try:
            numbers.append(float(str(value).removesuffix(unit)))
        except ValueError:
            raise InputError(f"{flag}: '{value}' is not a number") from None
    return numbers


def _expand(text: str, most: int) -> list[float | str]:
    """Return the values that one argument lists, such as `1,2,5` or the range `0:10:2`.

    A range is START:STOP:STEP, and includes STOP if a step lands on it. Raises InputError for a
    range that is malformed, or has more than `most` values.
    """
    if text.count(":") != 2:
        return [_number_or_text(part.strip()) for part in text.split(",") if part.strip()]
    try:
        # In decimal, so that 0.1:0.3:0.1 ends on 0.3.
        start, stop, step = map(Decimal, text.split(":"))
        steps = (stop - start) / step
        if not 0 <= steps < most:
            raise InputError(f"{text}: a range has from 1 to {most} values, from START to STOP")
        return [_number_or_text(str(start + index * step)) for index in range(int(steps) + 1)]
    except ArithmeticError:
        raise InputError(f"{text}: a range is START:STOP:STEP, with a STEP other than 0") from None


def _number_or_text(text: str) -> float | str:
    """Return `text` as an int or a float, or unchanged if it is no number of ordinary size."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        return text
    if not value.is_finite() or abs(value.adjusted()) > 15:
        return text
    return int(value) if value == int(value) else float(value)
