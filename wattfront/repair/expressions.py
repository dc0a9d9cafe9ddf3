"""The rows of a structure and their partial derivatives, as tables that compiled code evaluates."""

import math
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.compiler.shapes import TAKES_CONSTANT
from wattfront.compiler.structure import Structure, Terms
from wattfront.repair.jit import Records, indices, inlined, records, starts, subroutine

OPERATIONS = (
    "variable", "constant", "add", "multiply", "select", "scale", "shift", "power", "abs", "sin",
    "cos", "exp", "log", "sqrt", "tanh", "atan", "square", "reciprocal", "nonpositive", "negative",
    "zero",
)  # fmt: skip
(
    _VARIABLE, _CONSTANT, _ADD, _MULTIPLY, _SELECT, _SCALE, _SHIFT, _POWER, _ABS, _SIN,
    _COS, _EXP, _LOG, _SQRT, _TANH, _ATAN, _SQUARE, _RECIPROCAL, _NONPOSITIVE, _NEGATIVE,
    _ZERO,
) = range(len(OPERATIONS))  # fmt: skip


class ExpressionTables(NamedTuple):
    """Numbered expressions, each the sum of a constant, linear entries, products and terms.

    `heads[e]` holds the constant of expression e, and where its entries start in `linear`,
    `products` and `terms`. They end where those of `heads[e + 1]` start.
    """

    heads: Records
    linear: Records
    products: Records
    terms: Records
    """The nonlinear terms. Each stands for its value or, if its field `by` is not negative, for its
    derivative by that variable."""
    code: Records
    """The operations of all terms, in postfix order."""
    stack: Floats
    """Working space for running the operations."""


class ExpressionBuilder:
    """Collects expressions, and numbers them in order."""

    def __init__(self) -> None:
        none, empty = np.empty(0, np.intp), np.empty(0)
        self._count = self._instructions = self._depth = 0
        self._constants = [empty]
        self._linear = [(none, none, empty)]
        self._products = [(none, none, none, empty)]
        self._terms = [(none, none, none, none, empty)]
        self._code = [(none, none, empty)]

    def rows(self, s: Structure, rows: Ints) -> Ints:
        """Add the given rows, which must be distinct, and return their expressions' numbers."""
        part = s.select(rows)
        numbers, linear, q = self._add(part.constant), part.linear.tocoo(), part.quadratic
        self._linear.append((numbers[linear.row], linear.col, linear.data))
        self._products.append((numbers[q.rows], q.first, q.second, q.weights))
        for terms in part.terms:
            self._add_terms(numbers[terms.rows], terms, np.full(len(terms.rows), -1))
        return numbers

    def slopes(self, s: Structure, rows: Ints, variables: Ints) -> Ints:
        """Add the derivative of each `rows[i]` by `variables[i]`, and return their numbers.

        No pair of a row and a variable may be given twice.
        """
        if not len(rows):
            return self._add(np.empty(0))
        numbers, keys = self._add(s.linear[rows, variables]), rows * s.n + variables
        order = keys.argsort()

        def find(row: Ints, variable: Ints) -> tuple[Ints, Ints]:
            wanted = row.astype(np.intp) * s.n + variable
            place = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
            found = np.flatnonzero(keys[place] == wanted)
            return found, numbers[place[found]]

        q = s.quadratic
        for own, other in ((q.first, q.second), (q.second, q.first)):
            found, owners = find(q.rows, own)
            self._linear.append((owners, other[found], q.weights[found]))
        for terms in s.terms:
            for slot in terms.variables:
                found, owners = find(terms.rows, slot)
                self._add_terms(owners, terms.take(found), slot[found])
        return numbers

    def build(self) -> ExpressionTables:
        """Return the tables of all the expressions that were added."""
        linear, (variable, weight) = self._sorted(self._linear)
        products, (first, second, factor) = self._sorted(self._products)
        terms, (start, stop, by, scale) = self._sorted(self._terms)
        operation, read, number = map(np.concatenate, zip(*self._code, strict=True))
        constant = np.concatenate([*self._constants, [0.0]])
        return ExpressionTables(
            records(constant=constant, linear=linear, products=products, terms=terms),
            records(variable=indices(variable), weight=weight),
            records(first=indices(first), second=indices(second), weight=factor),
            records(start=indices(start), stop=indices(stop), by=by.astype(np.int64), weight=scale),
            records(operation=indices(operation), variable=indices(read), number=number),
            np.empty((self._depth + 1, 2)),
        )

    def _add(self, constants: Floats) -> Ints:
        """Start one expression for each constant, and return their numbers."""
        self._constants.append(constants)
        self._count += len(constants)
        return np.arange(self._count - len(constants), self._count)

    def _add_terms(self, owners: Ints, terms: Terms, by: Ints) -> None:
        """Add term i to the expression number `owners[i]`.

        If `by[i]` is not -1, the term's derivative by that variable is added instead.
        """
        operations = terms.shape.operations
        shape = len(owners), len(operations)
        read, number = np.zeros(shape, np.intp), np.zeros(shape)
        read[:, np.isin(operations, "variable")] = terms.variables[list(terms.shape.slots)].T
        number[:, np.isin(operations, TAKES_CONSTANT)] = terms.constants.T
        codes = np.tile([OPERATIONS.index(name) for name in operations], len(owners))
        self._code.append((codes, read.ravel(), number.ravel()))
        start = self._instructions + len(operations) * np.arange(len(owners))
        self._terms.append((owners, start, start + len(operations), by, terms.weights))
        self._instructions += len(codes)
        self._depth = max(self._depth, len(operations))

    def _sorted(self, parts: list) -> tuple[np.ndarray, list[np.ndarray]]:
        """Join `parts` into one table, sorted by expression.

        Each part is a tuple of columns, of which the first holds expression numbers. Return where
        each expression's entries start, and a list of the remaining columns.
        """
        owners, *columns = map(np.concatenate, zip(*parts, strict=True))
        order = owners.argsort(kind="stable")
        return starts(owners, self._count), [column[order] for column in columns]


@inlined
def value(table: ExpressionTables, expression: int, x: Floats) -> float:
    """Return the value of one expression at the full vector `x`, or NaN if it is undefined."""
    head, following = table.heads[expression], table.heads[expression + 1]
    total = head.constant
    for i in range(head.linear, following.linear):
        total += table.linear[i].weight * x[table.linear[i].variable]
    for i in range(head.products, following.products):
        product = table.products[i]
        total += product.weight * x[product.first] * x[product.second]
    for i in range(head.terms, following.terms):
        term = table.terms[i]
        total += term.weight * _run(table.code, term, table.stack, x)
    return total


@subroutine
def _run(code: Records, term: Records, stack: Floats, x: Floats) -> float:
    """Run a term's postfix program at `x`, and return its value or its derivative by `term.by`.

    The value is returned if `term.by` is negative. `a` is the value on top of the stack, and `da`
    is its derivative.
    """
    depth, a, da = 0, 0.0, 0.0
    for i in range(term.start, term.stop):
        operation, number, variable = code[i].operation, code[i].number, code[i].variable
        if operation <= _CONSTANT:
            stack[depth, 0], stack[depth, 1] = a, da
            depth += 1
            a, da = number, 0.0
            if operation == _VARIABLE:
                a, da = x[variable], 1.0 * (variable == term.by)
        elif operation <= _SELECT:
            depth -= 1
            b, db = stack[depth, 0], stack[depth, 1]
            if operation == _ADD:
                a, da = a + b, da + db
            elif operation == _MULTIPLY:
                a, da = a * b, a * db + da * b
            else:
                depth -= 1
                if stack[depth, 0] != 0:
                    a, da = b if stack[depth, 0] == stack[depth, 0] else math.nan, db
        else:
            a, slope = _apply(operation, a, number)
            da = da * slope if da else 0.0
    return a if term.by < 0 else da


@subroutine
def _apply(operation: int, a: float, number: float) -> tuple[float, float]:
    """Return the value and the slope at `a` of an operation with one operand."""
    if operation == _SCALE:
        return a * number, number
    if operation == _SHIFT:
        return a + number, 1.0
    if operation == _ABS:
        return abs(a), 1.0 * (a > 0) - (a < 0)
    if operation == _POWER:
        return a**number, number * a ** (number - 1.0)
    if operation == _SIN:
        return math.sin(a), math.cos(a)
    if operation == _COS:
        return math.cos(a), -math.sin(a)
    if operation == _EXP:
        return math.exp(a), math.exp(a)
    if operation == _LOG:
        return np.log(a), 1.0 / a
    if operation == _SQRT:
        return np.sqrt(a), 0.5 / np.sqrt(a)
    if operation == _TANH:
        return math.tanh(a), 1.0 - math.tanh(a) * math.tanh(a)
    if operation == _ATAN:
        return math.atan(a), 1.0 / (1.0 + a * a)
    if operation == _SQUARE:
        return a * a, 2.0 * a
    if operation == _RECIPROCAL:
        return 1.0 / a, -1.0 / (a * a)
    if a != a:
        return a, 0.0
    if operation == _NONPOSITIVE:
        return 1.0 * (a <= 0), 0.0
    return 1.0 * (a < 0 if operation == _NEGATIVE else a == 0), 0.0
