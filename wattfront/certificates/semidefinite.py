"""Check a semidefinite proof, whose Lagrangians keep their products of two variables.

The checker puts a leaf's products into a symmetric matrix. The leaf's *shift* says how much of each
square and linear term to leave out of that matrix, and is chosen to make it positive semidefinite.
The checker factors the matrix in floating point, which gives squares of linear expressions with
positive weights. Such squares are never negative, so it subtracts them from the Lagrangian in ball
arithmetic, and bounds what is left.

No bound relies on the shift or on the factors: if they are poor, large products are left over, and
their interval ranges make the bound too low.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from math import inf

from flint import arb

from wattfront.certificates import limits
from wattfront.certificates.domains import clipped
from wattfront.certificates.enclosures import ONE, ZERO, between
from wattfront.certificates.expansion import Sum, add_to, variables_of
from wattfront.certificates.format import Leaf, Proof, Shift, Weights
from wattfront.certificates.minima import Cell, Minimum, UnivariateFunction
from wattfront.certificates.proofs import Lagrangian, constant_of, leaf_boxes
from wattfront.certificates.ratios import CheckedRule
from wattfront.certificates.relaxation import CheckedRelaxation, functions_of, require

_Matrix = dict[int, Weights]
"""A sparse symmetric matrix, with both triangles. The index `_ONE` stands for the constant 1."""

_ONE = -1
_NOTHING = UnivariateFunction(ZERO, ZERO, {})


def check_semidefinite(proof: Proof, relaxation: CheckedRelaxation) -> None:
    """Raise InvalidError unless the proof's tree is complete and each leaf's bound holds.

    The rows of `relaxation` must still have their products.
    """
    for leaf in remainders(proof, relaxation):
        holds = leaf.exceeds(leaf.bound, relaxation.expander.work)
        require(holds, f"node {leaf.number + 1}: the bound of this leaf is not confirmed")


def remainders(proof: Proof, relaxation: CheckedRelaxation) -> Iterator[Lagrangian]:
    """Yield what is left of each leaf's Lagrangian when squares have been subtracted from it.

    A leaf in which some variable has no allowed value is skipped. Raise InvalidError if the tree is
    incomplete, or if a rule or a multiplier is not allowed.
    """
    (part,), expander, domains = proof.parts, relaxation.expander, relaxation.domains
    rules = [CheckedRule(rule, relaxation) for rule in proof.ratio_rules or ()]
    for number, leaf, splits in leaf_boxes(part, relaxation):
        expander.work.begin_leaf(len(domains))
        expander.work.add(sum(3 + len(domain.cells) // 4 for domain in domains))
        cells = [
            clipped(domain.cells, *splits.get(i, (-inf, inf)), domain.integer)
            for i, domain in enumerate(domains)
        ]
        if not all(cells):
            continue
        box = [(min(a for a, _ in own), max(b for _, b in own)) for own in cells]
        body = _lagrangian(leaf, proof, relaxation)
        _add_derived_rows(body, leaf.ratio_multipliers, rules, box)
        for weight, direction in _factors(_matrix(body, leaf.shift, len(box)), expander.work):
            _subtract_square(body, weight, direction)
        constant, functions = _without_products(body, box), functions_of(body)
        minima = [
            Minimum(functions.get(i, _NOTHING), own, domains[i].integer, expander)
            for i, own in enumerate(cells)
        ]
        yield Lagrangian(part, number, leaf.bound, minima, constant)


def _lagrangian(leaf: Leaf, proof: Proof, relaxation: CheckedRelaxation) -> Sum:
    """Return a leaf's Lagrangian, without the rows that ratio rules derive."""
    constant = constant_of(leaf.multipliers, proof, relaxation)
    weights = [(row, arb(weight)) for row, weight in leaf.multipliers.items()]
    if leaf.bound < inf:
        weights.append((proof.objective, ONE))
        constant += relaxation.rows[proof.objective].constant
    body: Sum = {}
    for row, weight in weights:
        relaxation.expander.work.add(2 * len(relaxation.rows[row].body))
        add_to(body, relaxation.rows[row].body, weight)
    return body | {(): constant}


def _add_derived_rows(
    body: Sum, multipliers: Weights, rules: list[CheckedRule], box: list[Cell]
) -> None:
    """Add to a Lagrangian the rows that the rules give for this box, times their multipliers."""
    for k, weight in multipliers.items():
        require(k < len(rules), f"a multiplier names unknown ratio rule {k}")
        if weight:
            row = rules[k].row(box)
            limit = row.upper if weight > 0 else row.lower
            require(abs(limit) < inf, f"ratio rule {k} has no limit on the side of its multiplier")
            add_to(body, row.body, arb(weight))
            body[()] -= arb(weight) * limit


def _matrix(body: Sum, shift: Shift, n: int) -> _Matrix:
    """Return the matrix to be factored, in floating point, for the Lagrangian `body`.

    It holds all products of two variables. For each variable in `shift.squares`, it also holds the
    square and the linear term, less what the shift keeps out. `n` is the number of variables.
    """
    require(all(i < n for i in shift.squares), "a shift names an unknown variable")
    matrix: _Matrix = defaultdict(dict, {_ONE: {_ONE: shift.corner}})
    for i, square in shift.squares.items():
        matrix[i][i] = float(body.get((i, i), ZERO) - square)
        if half := float(body.get((i,), ZERO) - shift.slopes.get(i, 0.0)) / 2:
            matrix[i][_ONE] = matrix[_ONE][i] = half
    for i, j in _products(body):
        if half := float(body[i, j]) / 2:
            matrix[i][j] = matrix[j][i] = half
    return matrix


def _factors(matrix: _Matrix, work: limits.Work) -> Iterator[tuple[float, Weights]]:
    """Factor the matrix as LDLᵀ, and yield each pivot of D with its sparse column of L.

    The matrix is emptied on the way. The row with the fewest entries is eliminated first, which
    keeps the factors sparse. A row whose pivot is not positive is left out, so every pivot that is
    yielded is positive.
    """
    queue, entries = sorted((len(row), k) for k, row in matrix.items()), 0
    while queue:
        length, k = heapq.heappop(queue)
        if k not in matrix or length != len(matrix[k]):
            continue
        row = matrix.pop(k)
        pivot = row.pop(k, 0.0)
        entries += length**2
        if entries > limits.MAX_SQUARE_ENTRIES:
            raise limits.LimitError(
                f"the squares of a leaf have more than the limit of "
                f"{limits.MAX_SQUARE_ENTRIES:,} entries"
            )
        work.add(2 + length**2)
        column = {i: entry / pivot for i, entry in row.items()} if pivot > 0 else {}
        for i, entry in row.items():
            other = matrix[i]
            del other[k]
            for j, factor in column.items():
                other[j] = other.get(j, 0.0) - entry * factor
            heapq.heappush(queue, (len(other), i))
        if pivot > 0:
            yield pivot, column | {k: 1.0}


def _subtract_square(body: Sum, weight: float, direction: Weights) -> None:
    """Subtract `weight * (direction · z)²` from `body`, where z holds the variables and a 1."""
    entries = [(() if i == _ONE else (i,), arb(v)) for i, v in sorted(direction.items())]
    for place, (first, a) in enumerate(entries):
        scaled = a * weight
        twice = 2 * scaled
        for second, b in entries[place:]:
            key = first + second
            body[key] = body.get(key, ZERO) - (scaled if first == second else twice) * b  # type: ignore


def _without_products(body: Sum, box: list[Cell]) -> arb:
    """Remove the products of two variables from `body`, and return a ball that replaces them.

    The ball contains the constant of `body` plus the sum of the products, anywhere in `box`.
    """
    ranges = [between(*ends) for ends in box]
    return sum((body.pop((i, j)) * ranges[i] * ranges[j] for i, j in _products(body)), body[()])


def _products(body: Sum) -> list[tuple[int, int]]:
    """Return the keys of the products of two different variables."""
    pairs = (variables_of(key) for key in body if len(key) == 2)
    return [(pair[0], pair[-1]) for pair in pairs if pair[0] != pair[-1]]
