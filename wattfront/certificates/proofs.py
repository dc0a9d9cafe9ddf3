"""Check one proof: that its leaves cover every point, and that each leaf's bound holds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from flint import arb

from wattfront.certificates import limits
from wattfront.certificates.domains import clipped
from wattfront.certificates.enclosures import ONE, ZERO, up
from wattfront.certificates.expansion import Term, variables_of
from wattfront.certificates.format import (
    Leaf,
    Part,
    PathPeriod,
    Proof,
    Split,
    Weights,
)
from wattfront.certificates.minima import Cell, Minimum, UnivariateFunction, sum_exceeds
from wattfront.certificates.relaxation import CheckedRelaxation, require

Box = dict[int, Cell]
"""A map from a variable's index to the `(low, high)` that the splits above a node give it."""

_FREE = (-math.inf, math.inf)


def check_proof(proof: Proof, relaxation: CheckedRelaxation) -> None:
    """Raise InvalidError unless the proof's trees are complete and each leaf's bound holds."""
    for leaf in lagrangians(proof, relaxation):
        holds = leaf.exceeds(leaf.bound, relaxation.expander.work)
        require(holds, f"node {leaf.number + 1}: the bound of this leaf is not confirmed")


class Lagrangian(NamedTuple):
    """The Lagrangian of one leaf or box, split into a constant and a function of each variable.

    `minima` has, for each variable, a lower bound on its function that can be refined.
    """

    part: Part | PathPeriod
    number: int
    """The index of the leaf or box in the tree of `part`."""
    bound: float
    """The bound that the leaf states, which is yet to be confirmed."""
    minima: list[Minimum]
    constant: arb

    def exceeds(self, bound: float, work: limits.Work) -> bool:
        """Return whether the Lagrangian is proven to exceed `bound` on the leaf's whole region.

        An infinite `bound` claims that the region has no feasible point. The Lagrangian then has
        only the leaf's own multipliers and no objective, and must exceed zero.
        """
        target = 0.0 if bound == math.inf else bound
        return sum_exceeds(self.minima, up(target - self.constant), work)


def lagrangians(proof: Proof, relaxation: CheckedRelaxation) -> Iterator[Lagrangian]:
    """Yield the Lagrangian of each leaf of a proof.

    A leaf in which some variable has no allowed value needs no proof, and is skipped. Raise
    InvalidError if a tree is incomplete, or if the parts do not hold each variable exactly once.
    """
    everything = list(range(len(relaxation.domains)))
    parts = [everything if part.variables is None else part.variables for part in proof.parts]
    relaxation.expander.work.add(len(everything) * (1 + len(parts)) // 10)
    listed = sum(map(len, parts)) == len(everything) and sorted(i for p in parts for i in p)
    require(parts and listed == everything, "the parts do not hold each variable once")
    shared = {row: arb(weight) for row, weight in proof.multipliers.items()}
    shared[proof.objective] = shared.get(proof.objective, ZERO) + ONE
    constant = constant_of(proof.multipliers, proof, relaxation)
    constant += relaxation.rows[proof.objective].constant
    for variables, part in zip(parts, proof.parts, strict=True):
        for number, node, box in leaf_boxes(part, relaxation):
            relaxation.expander.work.begin_leaf(len(variables))
            _confine(node, variables, relaxation)
            weights, total = ({}, ZERO) if node.bound == math.inf else (dict(shared), constant)
            total += constant_of(node.multipliers, proof, relaxation)
            for row, weight in node.multipliers.items():
                weights[row] = weights.get(row, ZERO) + weight
            if (minima := _minima(variables, box, weights, relaxation)) is not None:
                yield Lagrangian(part, number, node.bound, minima, total)
        constant = ZERO  # The shared constant is counted only once, in the first part.


def leaf_boxes(part: Part, relaxation: CheckedRelaxation) -> Iterator[tuple[int, Leaf, Box]]:
    """Yield each leaf of a part's tree, with its index and the limits that the splits give it.

    Raise InvalidError if the tree is incomplete.
    """
    boxes: list[Box] = [{}]
    for number, node in enumerate(part.tree):
        require(boxes, f"node {number + 1} comes after the tree is complete")
        if isinstance(node, Split):
            boxes += _split(boxes.pop(), node, relaxation)
        else:
            yield number, node, boxes.pop()
    require(not boxes, "a leaf is missing, so the tree does not cover every point")


def _split(box: Box, split: Split, relaxation: CheckedRelaxation) -> list[Box]:
    """Return `[above, below]`, the two boxes into which a split divides `box`.

    If the variable is in an ordering, the split limits other members too. In `below`, the members
    before the variable get the same upper limit. In `above`, the members after it get the same
    lower limit.
    """
    i, at = split
    require(i < len(relaxation.domains), f"a split names unknown variable {i}")
    after = math.floor(at) + 1.0 if relaxation.domains[i].integer and abs(at) < 2**52 else at
    members = relaxation.orderings.get(i, [i])
    relaxation.expander.work.add((len(box) + len(members)) // 4)
    below, above, rank = dict(box), dict(box), members.index(i)
    for j in members[: rank + 1]:
        low, high = box.get(j, _FREE)
        below[j] = low, min(high, at)
    for j in members[rank:]:
        low, high = box.get(j, _FREE)
        above[j] = max(low, after), high
    return [above, below]


def _confine(leaf: Leaf, variables: list[int], relaxation: CheckedRelaxation) -> None:
    """Raise InvalidError if a leaf has a multiplier on a row with variables outside its part."""
    if len(variables) < len(relaxation.domains):
        rows = [relaxation.rows[r] for r in leaf.multipliers if r < len(relaxation.rows)]
        relaxation.expander.work.add(sum(len(row.body) for row in rows))
        used = {i for row in rows for key in row.body for i in variables_of(key)}
        require(used <= set(variables), "a leaf has a multiplier on a row outside its part")


def _minima(
    variables: list[int], box: Box, weights: dict[int, arb], relaxation: CheckedRelaxation
) -> list[Minimum] | None:
    """Return a `Minimum` for each variable's terms in the Lagrangian, over its range in the box.

    `weights` maps each row to its weight in the Lagrangian. Return None if some variable has no
    allowed value in the box.
    """
    expander, minima = relaxation.expander, []
    expander.work.add(len(variables) + len(weights) // 10)
    for i in variables:
        domain, column = relaxation.domains[i], relaxation.columns[i]
        expander.work.add(len(domain.cells) // 4 + sum(1 + len(f.terms) for f in column.values()))
        cells = clipped(domain.cells, *box[i], domain.integer) if i in box else domain.cells
        if not cells:
            return None
        minima.append(Minimum(weighted(column, weights), cells, domain.integer, expander))
    return minima


def constant_of(multipliers: Weights, proof: Proof, relaxation: CheckedRelaxation) -> arb:
    """Return the constant that `multipliers` add to a Lagrangian.

    This is the sum, over their rows, of multiplier × (the row's constant - its limit). The limit is
    the row's cap or upper limit if the multiplier is positive, and its lower limit if it is
    negative. Raise InvalidError if the row is unknown, or that limit is infinite.
    """
    relaxation.expander.work.add(len(multipliers))
    total = ZERO
    for r, weight in multipliers.items():
        require(r < len(relaxation.rows), f"a multiplier names unknown row {r}")
        row = relaxation.rows[r]
        limit = proof.caps.get(r, row.upper) if weight > 0 else row.lower
        limit = limit if weight else 0.0
        require(math.isfinite(limit), f"row {r} has no limit on the side of its multiplier")
        total += weight * (row.constant - limit)
    return total


def weighted(column: dict[int, UnivariateFunction], weights: dict[int, arb]) -> UnivariateFunction:
    """Return the weighted sum of one variable's functions. Both arguments are keyed by row."""
    linear, square, terms = ZERO, ZERO, dict[Term, arb]()
    for row, f in column.items():
        if (weight := weights.get(row)) is not None:
            linear, square = linear + weight * f.linear, square + weight * f.square
            for term, c in f.terms.items():
                terms[term] = terms.get(term, ZERO) + weight * c
    return UnivariateFunction(linear, square, terms)
