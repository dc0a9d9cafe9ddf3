"""The runs of a verification: which options go to which algorithm, and stopping at Ctrl-C."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from wattfront.baselines.clock import running_clock
from wattfront.compiler import Problem
from wattfront.metaheuristics import Algorithm, AlgorithmLike, Run, run
from wattfront.metaheuristics.search import BudgetSpent

BASELINE = "baseline"
"""The label of the baseline, which no run may have."""


def run_all(
    problem: Problem,
    algorithms: Sequence[Algorithm],
    options: Sequence[Mapping[str, Any]],
    seed: int,
    progress: Callable[[str, int, int], None],
) -> tuple[dict[str, Run], bool]:
    """Run each algorithm with its options, stopping at Ctrl-C.

    Return the runs keyed by label, and whether they were interrupted.
    """
    runs = {}
    labels = _labels(algorithm.name for algorithm in algorithms)
    for label, algorithm, own in zip(labels, algorithms, options, strict=True):
        watch = partial(progress, label)
        runs[label], stopped = stoppable_run(problem, algorithm, seed=seed, progress=watch, **own)
        if stopped:
            return runs, True
    return runs, False


def stoppable_run(
    problem: Problem,
    algorithm: AlgorithmLike,
    *,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> tuple[Run, bool]:
    """Call `run`, but on Ctrl-C end the run with the answer that it has so far.

    Return the run, and whether it was interrupted.
    """
    with running_clock(float("inf")) as clock:

        def watch(used: int, budget: int) -> None:
            if progress is not None:
                progress(used, budget)
            if used < budget and clock.interrupted:
                raise BudgetSpent

        return run(problem, algorithm, progress=watch, **options), clock.interrupted


def share_options(
    algorithms: Sequence[Algorithm],
    preset: str | None,
    parameters: Mapping[str, object],
    sweep: str | None,
) -> list[dict[str, Any]]:
    """Return the keyword arguments of `run` for each algorithm, with the options that it accepts.

    A parameter named `ALGORITHM.NAME` goes to that algorithm alone. An option that no algorithm
    accepts is given to all of them, so that it causes an error instead of being ignored.
    """

    def takers(has: Sequence[bool]) -> list[int]:
        return [index for index, yes in enumerate(has) if yes or not any(has)]

    options: list[dict[str, Any]] = [{"parameters": {}} for _ in algorithms]
    for index in takers([preset in each.presets for each in algorithms]):
        options[index]["preset"] = preset
    for index in takers([each.sweep is not None for each in algorithms]):
        options[index]["sweep"] = sweep
    # Those for one algorithm come last, and so override those for all.
    for key in sorted(parameters, key=lambda key: "." in key):
        owner, _, name = key.rpartition(".")
        name = name.replace("-", "_")
        if owner:
            has = [each.name.casefold() == owner.casefold() for each in algorithms]
        else:
            has = [name in _parameter_names(each) for each in algorithms]
        for index in takers(has):
            options[index]["parameters"][name if any(has) else key] = parameters[key]
    return options


def _labels(names: Iterable[str]) -> list[str]:
    """Return a distinct label for each name. A repeated name gets a number, as in "de (2)"."""
    labels = [BASELINE]
    for name in names:
        numbered = (f"{name} ({n})" if n > 1 else name for n in range(1, len(labels) + 2))
        labels.append(next(label for label in numbered if label not in labels))
    return labels[1:]


def _parameter_names(algorithm: Algorithm) -> set[str]:
    own = {parameter.name for parameter in algorithm.parameters}
    return own | {"points"} if algorithm.sweep else own
