"""The sizes of the numbers in each row, from which the allowances for rounding are computed."""

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront.compiler.operators import on_arrays
from wattfront.compiler.structure import Structure, Terms

_SAMPLES = np.r_[0.0, np.arange(1, 16) * (np.sqrt(5) - 1) / 2 % 1, 1.0][:, None]
"""Fractions of a variable's range at which terms are evaluated. They are spaced unevenly, so that
they cannot all fall on the zeros of a ripple."""


def term_sizes(s: Structure, terms: Terms) -> Floats:
    """Estimate the largest magnitude of each one-variable term, unweighted, by sampling it."""
    low, high = s.lower[terms.variables[0]], s.upper[terms.variables[0]]
    x = (low + _SAMPLES * (high - low)).clip(low, high)
    with np.errstate(all="ignore"):
        values = np.abs(terms.shape.run([x], terms.constants, on_arrays) + 0 * x)
    return np.nan_to_num(values, posinf=0.0).max(axis=0)


def row_sizes(s: Structure, row_upper: Floats) -> Floats:
    """Return the summed magnitudes of the terms and the limit of each row of a separable model.

    A limit counts only if it forces the row away from zero. A limit that is merely far away, such
    as an upper limit of 1e20, needs no allowance: either its multiplier is zero, or the bound is
    far too low to matter.
    """
    size, q = np.maximum(np.abs(s.lower), np.abs(s.upper)), s.quadratic
    sizes = np.abs(s.constant) + abs(s.linear) @ size
    sizes += np.maximum(s.row_lower, -row_upper).clip(min=0.0)
    sizes += np.bincount(q.rows, np.abs(q.weights) * size[q.first] * size[q.second], s.m)
    for terms in s.terms:
        sizes += np.bincount(terms.rows, np.abs(terms.weights) * term_sizes(s, terms), s.m)
    return sizes


def easing(s: Structure, weights: Floats) -> Floats:
    """Return how much each row lowers a bound if it may be violated by the working tolerance."""
    return tolerances.WORKING_FEASIBILITY * np.abs(weights) * s.constrained


def largest_multiplier(s: Structure, weights: Floats) -> float:
    """Return the largest magnitude among the weights of the rows that are not objectives."""
    return float(np.abs(weights[s.objectives :]).max(initial=0.0))
