"""Claims that state a combined total, which is cost + H × emission."""

import warnings
from collections.abc import Callable, Iterator, Sequence

from wattfront._text import number
from wattfront.auditing.claims import ClaimedResult, Figure, Key, Vocabulary
from wattfront.auditing.dispatch_check import apart
from wattfront.auditing.quantities import Quantities
from wattfront.compiler import Problem
from wattfront.compiler.choice import offering
from wattfront.errors import InputError, WattfrontWarning
from wattfront.models.combined import COMBINED, factor_of, has_combined_total


def aim_of(problem: Problem, read: Callable[[Vocabulary], Sequence[ClaimedResult]]) -> str | None:
    """Return `combined` if the claims set out to minimise that objective, and otherwise None.

    That is assumed if the scenario has a price penalty factor, some claim states a combined total,
    and no claim is a point of a front.

    `read` returns the claims, given the names that their headings may have. They are first read
    without the objective `combined`, so that a lone "total cost" means the fuel cost. If that
    fails, they are read with it. If both readings fail, return `combined`.
    """
    if not has_combined_total(problem.model):
        return None
    for objective in (None, COMBINED):
        try:
            with warnings.catch_warnings(action="ignore", category=WattfrontWarning):
                claims = read(Quantities(offering(problem, objective)).vocabulary)
        except InputError:
            continue
        is_stated = any(Key(COMBINED) in claim.figures for claim in claims)
        return COMBINED if is_stated and not any(claim.front for claim in claims) else None
    return COMBINED  # The audit reads the claims again, and its question can then offer `combined`.


def on_factor(problem: Problem, claim: ClaimedResult) -> Iterator[str]:
    """Yield a note that states the factor by which a claim's combined total is judged.

    If the claim's own cost, emission and total imply another factor, a second note gives that one.
    """
    factor = problem.model.component("penalty_factor")
    if factor is None or (total := claim.figures.get(Key(COMBINED))) is None:
        return
    values = [float(each()) for each in factor.values()]
    yield f"Its combined total is judged with a price penalty factor of {factor_of(problem.model)}."
    cost, emission = (claim.figures.get(Key(name)) for name in ("cost", "emission"))
    if cost and emission and emission.value and len(values) == 1:
        priced = Figure(
            *(values[0] * each for each in (emission.value, emission.low, emission.high))
        )
        if apart(total, added := Figure.total([cost, priced])):
            implied = (total.value - cost.value) / emission.value
            yield (
                f"Its own cost and emission then add up to {number(added.value)}, not "
                f"{number(total.value)}. They would agree with --set penalty_factor={implied:.8g}."
            )
