"""The sizes of the numbers in a row, to which the allowance for rounding is proportional."""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler.operators import on_arrays
from wattfront.compiler.structure import Structure, Terms

_SAMPLES = np.r_[0.0, np.arange(1, 16) * (np.sqrt(5) - 1) / 2 % 1, 1.0][:, None]
"""Places in a range, spaced unevenly so that they cannot all fall on the zeros of a ripple."""


def term_sizes(s: Structure, terms: Terms) -> Floats:
    """The largest magnitude that samples find of each one-variable term, without its weight."""
    low, high = s.lower[terms.variables[0]], s.upper[terms.variables[0]]
    x = (low + _SAMPLES * (high - low)).clip(low, high)
    with np.errstate(all="ignore"):
        values = np.abs(terms.shape.run([x], terms.constants, on_arrays) + 0 * x)
    return np.nan_to_num(values, posinf=0.0).max(axis=0)


def row_sizes(s: Structure, row_upper: Floats) -> Floats:
    """By row of a separable structure, the summed magnitudes of its terms and of its limit.

    A limit counts only as far as it pushes the row away from zero. One that is merely far away,
    such as an upper limit of 1e20, either has no multiplier or takes the bound far below.
    """
    size, q = np.maximum(np.abs(s.lower), np.abs(s.upper)), s.quadratic
    sizes = np.abs(s.constant) + abs(s.linear) @ size
    sizes += np.maximum(s.row_lower, -row_upper).clip(min=0.0)
    sizes += np.bincount(q.rows, np.abs(q.weights) * size[q.first] * size[q.second], s.m)
    for terms in s.terms:
        sizes += np.bincount(terms.rows, np.abs(terms.weights) * term_sizes(s, terms), s.m)
    return sizes


def easing(s: Structure, weights: Floats) -> Floats:
    """By row, what a Lagrangian loses if its constraints hold only within the working tolerance."""
    return tolerances.WORKING_FEASIBILITY * np.abs(weights) * s.constrained


def largest_multiplier(s: Structure, weights: Floats) -> float:
    """The largest magnitude among the weights of the constraints."""
    return float(np.abs(weights[s.objectives :]).max(initial=0.0))
