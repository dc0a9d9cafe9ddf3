"""Find the kinks of one-variable terms: the points at which a term's slope or value jumps.

A kink lies where the operand of a switch, which is `abs` or a comparison, changes sign. These
changes are looked for on a grid, which is finer for terms that oscillate faster. The grid can miss
kinks that lie very close together. That costs only speed, because no bound relies on the list being
complete.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.compiler.domains import Domains, members
from wattfront.compiler.operators import CONDITIONS, SWITCHES
from wattfront.compiler.structure import Structure, Terms

_LEAST_STEPS = 128
_MOST_STEPS = 8192
_ALL_STEPS = 4_000_000
"""The most steps that the grids of all terms may have together. This limits the number of kinks,
each of which takes memory later."""

_PROBES = (np.arange(1, 17) ** 2 * np.sqrt(2) % 1)[:, None]
_PROBE_STEP = 1e-7


class Segments(NamedTuple):
    """The intervals on which a variable's terms are all smooth, sorted by variable and position."""

    variable: Ints
    left: Floats
    right: Floats


def smooth_segments(structure: Structure, domains: Domains) -> Segments:
    """Return the intervals that result from cutting every variable's domain at its kinks."""
    kinks = defaultdict(set)
    for variable, position in zip(*_find_kinks(structure), strict=True):
        kinks[variable].add(position)
    found = []
    for variable, bounds in enumerate(zip(structure.lower, structure.upper, strict=True)):
        for low, high in domains.pieces.get(variable, [bounds]):
            cuts = [low, *sorted(x for x in kinks.get(variable, ()) if low < x < high), high]
            found += [(variable, *ends) for ends in pairwise(cuts)]
    variables, left, right = np.array(found).T
    return Segments(variables.astype(np.intp), left, right)


def _find_kinks(structure: Structure) -> tuple[Ints, Floats]:
    """Return two arrays, with the variable and the position of each kink.

    Only kinks strictly within their variable's bounds are listed.
    """
    variables, positions = [np.empty(0, np.intp)], [np.empty(0)]
    finite = np.isfinite(structure.upper - structure.lower)
    matters = structure.constrained | (np.arange(structure.m) < structure.objectives)
    kinked = (g for g in structure.terms if g.univariate and SWITCHES & {*g.shape.operations})
    groups = [g.take(finite[g.variables[0]] & matters[g.rows]) for g in kinked]
    most = min(_MOST_STEPS, _ALL_STEPS // max(sum(len(terms.rows) for terms in groups), 1))
    for terms in (terms for terms in groups if len(terms.rows)):
        own = terms.variables[0]
        low, high = structure.lower[own], structure.upper[own]
        # Periods and identical units repeat their terms, and each is searched only once.
        keys = np.vstack([low, high, *terms.constants])
        _, first, kind = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        term, found = _kinks_of(terms.take(first), low[first], high[first], most)
        place, alike = members(kind, term)
        variables.append(own[alike])
        positions.append(found[place])
    return np.concatenate(variables), np.concatenate(positions)


def _kinks_of(terms: Terms, low: Floats, high: Floats, most_steps: int) -> tuple[Ints, Floats]:
    """Return two arrays, with the index in `terms` and the position of each kink.

    A kink of `abs` is left out if it lies in a branch of `Expr_if` that is not taken there.
    """
    shape, owners, positions = terms.shape, [], []
    steps = _steps(terms, low, high, most_steps)
    grid = low + np.linspace(0.0, 1.0, steps + 1)[:, None] * (high - low)
    operations = [operation for operation in shape.operations if operation in SWITCHES]
    for switch, argument in enumerate(shape.switch_arguments([grid], terms.constants)):
        positive = np.broadcast_to(argument > 0, grid.shape)
        step, term = np.nonzero(positive[1:] != positive[:-1])
        crossing = terms.take(term)
        found = _bisect(crossing, switch, grid[step, term], grid[step + 1, term])
        width = (high - low)[term]
        margin = tolerances.KINK_AT_BOUND * width
        kept = (found > low[term] + margin) & (found < high[term] - margin)
        if not (is_jump := operations[switch] in CONDITIONS):
            kept &= shape.switches_in_use([found], crossing.constants)[switch]
        # Both sides of a jump are listed, since only one of them has the value at the jump.
        away = tolerances.BESIDE_JUMP * np.maximum(width, 1 + np.abs(found))
        for side in (-1.0, 0.0, 1.0) if is_jump else (0.0,):
            beside = (found + side * away).clip(low[term], high[term])
            owners.append(term[kept])
            positions.append(beside[kept])
    return np.concatenate(owners), np.concatenate(positions)


def _steps(terms: Terms, low: Floats, high: Floats, most: int) -> int:
    """Return how many steps the grid needs so that it does not skip over kinks.

    Two steps should lie between neighbouring zeros of the operand of each `abs` or comparison. The
    operand is taken to be a sine, whose frequency is its greatest slope divided by its amplitude.
    Slopes are measured over a tiny step at unevenly spaced points, because on an even grid a fast
    oscillation can look like a slow one.
    """
    x, needed = low + _PROBES * (high - low), 0.0
    here = terms.shape.switch_arguments([x], terms.constants)
    beside = terms.shape.switch_arguments([x + _PROBE_STEP * (high - low)], terms.constants)
    with np.errstate(all="ignore"):
        for a, b in zip(here, beside, strict=True):
            rise, height = (np.abs(np.broadcast_to(v, x.shape)).max(axis=0) for v in (b - a, a))
            steps = 2 * rise / (_PROBE_STEP * np.pi * height)
            needed = max(needed, steps[steps <= most].max(initial=0.0))
    return max(_LEAST_STEPS, int(needed) + 1)


def _bisect(terms: Terms, switch: int, left: Floats, right: Floats) -> Floats:
    """Return, for each term, the position of a kink between `left` and `right`, by bisection.

    The kink is where the operand of the term's `abs` or comparison number `switch` changes sign.
    """

    def argument(x: Floats) -> Floats:
        return terms.shape.switch_arguments([x], terms.constants)[switch]

    starts_positive = argument(left) > 0
    for _ in range(60):
        middle = (left + right) / 2
        same = (argument(middle) > 0) == starts_positive
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    return np.where(np.abs(argument(left)) <= np.abs(argument(right)), left, right)
