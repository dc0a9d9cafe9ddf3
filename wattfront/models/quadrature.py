"""Gauss-Legendre rules that state an integral as a sum, with as few terms as its accuracy allows.

An expected shortfall has a closed form, but that needs functions such as `erf`, which neither
Pyomo's solvers nor the checker of certificates know. The model therefore holds a quadrature. The
closed form is used only to find how many nodes that quadrature needs.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from wattfront._arrays import Floats

Rule = tuple[tuple[float, float], ...]
"""The nodes, between 0 and 1, each with its weight. The weights add up to 1."""

NEGLIGIBLE = 1e-9
"""The error at which a rule is good enough, as a share of the rated power."""

_ACCEPTABLE = 2e-8
"""The error that is allowed for the rule with the most nodes, as a share of the rated power.

A shortfall is promised to within 1e-7, and consists of at most three integrals. That leaves a
margin for larger errors between the points at which a rule is tested.
"""

_SIZES = (*range(2, 17, 2), *range(20, 41, 4), 48, 56, 64)

SHARES = np.union1d(np.linspace(0, 1, 257), np.geomspace(1e-7, 1e-2, 32))
"""The shares of an integral's range at which a rule is compared with the closed form."""


class InaccurateError(Exception):
    """No rule is accurate enough for the parameters of a distribution."""


def smallest_rule(
    errors: Callable[[Rule], Floats], parameters: str, gradings: Iterable[int] = (1,)
) -> Rule:
    """Return the rule with the fewest nodes whose `errors` are negligible.

    `errors` gives a rule's differences from the closed form, as shares of the rated power. Each
    size of rule is tried with each m in `gradings`, by substituting t^m for t. An m above 1 moves
    the nodes toward 0, which suits an integrand that is not smooth there. If no rule will do,
    `InaccurateError` is raised with a message that names the `parameters`.
    """
    for size in _SIZES:
        allowed = _ACCEPTABLE if size == _SIZES[-1] else NEGLIGIBLE
        for rule in (_gauss_legendre(size, grading) for grading in gradings):
            with np.errstate(all="ignore"):
                if np.all(np.abs(errors(rule)) <= allowed):
                    return rule
    raise InaccurateError(
        f"with {parameters}, the expected shortfall cannot be stated to 1e-7 of the rated power; "
        "if the output is almost certain, give it as a forecast"
    )


@cache
def _gauss_legendre(size: int, grading: int) -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    nodes, weights = (nodes + 1) / 2, weights / 2
    weights = weights * grading * nodes ** (grading - 1)
    return tuple(zip((nodes**grading).tolist(), weights.tolist(), strict=True))
