"""Expand an expression into a quadratic polynomial plus terms that each have one variable."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from flint import arb

from wattfront.certificates.enclosures import ONE, ZERO, Enclosure, enclose
from wattfront.certificates.format import Expression, StatedRow, Variable
from wattfront.certificates.limits import Work
from wattfront.errors import InputError

_CACHED_CELLS = 200_000


class NotCoveredError(InputError):
    """A model is outside the class that certificates cover. The message names the cause."""


@dataclass(eq=False)
class Term:
    """A function of one variable. Equal expressions share one `Term`, whatever their variable."""

    expression: Expression
    size: int


Key = tuple[()] | tuple[int] | tuple[int, int] | tuple[int, Term]
"""What a coefficient multiplies.

The key `()` stands for 1, `(i,)` for x[i], `(i, j)` with i <= j for x[i] * x[j], and `(i, term)`
for that term as a function of x[i].
"""

Sum = dict[Key, arb]
"""An expanded expression, as the coefficient of each `Key`."""


def add_to(total: Sum, part: Sum, factor: arb = ONE) -> Sum:
    """Add `factor` times `part` to `total` in place, and return `total`."""
    for key, coefficient in part.items():
        total[key] = total.get(key, ZERO) + factor * coefficient
    return total


def variables_of(key: Key) -> list[int]:
    """Return the indices of the variables in a key."""
    return [i for i in key if isinstance(i, int)]


@dataclass
class Expander:
    """Expands the rows of one problem, and remembers the enclosures of their terms."""

    variables: list[Variable]
    work: Work
    rounded_cells: dict[tuple[Term, float, float, bool], tuple[float, ...]] = field(
        default_factory=dict
    )
    """The cache of `RoundedFunction._enclose`, keyed by the arguments of that method."""
    _terms: dict[Expression, Term] = field(default_factory=dict)
    _cells: dict[tuple[Term, float, float], Enclosure] = field(default_factory=dict)

    def row(self, row: StatedRow) -> Sum:
        """Return the expanded body of a row, without the coefficients that are zero."""
        try:
            return {key: c for key, c in self._expand(row.body).items() if not c.is_zero()}
        except NotCoveredError as error:
            raise NotCoveredError(f"{row.name}: {error}") from None

    def term(self, expression: Expression) -> Term:
        """Return the `Term` of an expression. For example, `sin(x)` and `sin(y)` share one."""
        shape = _without_variables(expression)
        return self._terms.setdefault(shape, Term(shape, sum(1 for _ in _nodes(shape))))

    def enclose(self, term: Term, left: float, right: float) -> Enclosure:
        """Return the enclosure of a term on `[left, right]`, from the cache if it is there."""
        found = self._cells.get((term, left, right))
        if found is None:
            self.work.add(2 * term.size)
            if len(self._cells) > _CACHED_CELLS:
                self._cells.clear()
            found = self._cells[term, left, right] = enclose(term.expression, left, right)
        return found

    def product(self, a: Sum, b: Sum) -> Sum | None:
        """Return the product of two sums, or None unless one is constant or both are linear."""
        self.work.add(len(a) * len(b))
        for factor, other in ((a, b), (b, a)):
            if factor.keys() <= {()}:
                return add_to({}, other, factor.get((), ZERO))
        if any(len(key) > 1 for key in (*a, *b)):
            return None
        total: Sum = {}
        for i, c in a.items():
            add_to(total, {tuple(sorted(i + j)): d for j, d in b.items()}, c)  # type: ignore
        return total

    def _expand(self, expression: Expression) -> Sum:
        """Multiply out an expression as far as degree two, and keep what is left as terms."""
        self.work.add(1)
        found: Sum | None = None
        match expression:
            case float():
                found = {(): arb(expression)}
            case "x", i:
                found = {(i,): ONE}
            case "+", *arguments:
                found = {}
                for part in map(self._expand, arguments):
                    self.work.add(len(part))
                    add_to(found, part)
            case "-", a:
                found = self.product({(): -ONE}, self._expand(a))
            case "*", a, b:
                found = self.product(self._expand(a), self._expand(b))
            case "/", a, float(b) if b:
                found = self.product({(): 1 / arb(b)}, self._expand(a))
            case "^", a, 1.0:
                found = self._expand(a)
            case "^", a, 2.0:
                base = self._expand(a)
                found = self.product(base, base)
        return self._whole(expression) if found is None else found

    def _whole(self, expression: Expression) -> Sum:
        """Return a sum whose only summand is this expression, which cannot be multiplied out.

        The summand is a `Term`, or a constant if the expression has no variable. Raise
        NotCoveredError if it has more than one variable.
        """
        term = self.term(expression)
        self.work.add(term.size)
        used = {node[1] for node in _nodes(expression) if type(node) is tuple and node[0] == "x"}
        if len(used) > 1:
            text = self._text(expression)
            raise NotCoveredError(
                f"the term {text[:150]}{'...' * (len(text) > 150)} is neither quadratic nor in "
                "one variable, so no certificate covers it"
            )
        return {(used.pop(), term): ONE} if used else {(): self.enclose(term, 0.0, 0.0).range}

    def _text(self, expression: Expression) -> str:
        """Return an expression as text for an error message, with its variables' names."""
        if isinstance(expression, float):
            return f"{expression:g}"
        operation, *arguments = expression
        if operation == "x":
            return self.variables[arguments[0]].name[:150]
        parts = [self._text(argument) for argument in arguments[:20]]
        if operation.isalnum() or len(parts) == 1:
            return f"{operation}({', '.join(parts)})"
        return f"({f' {operation} '.join(parts)})"


def _nodes(expression: Expression) -> Iterator[Expression]:
    """Yield an expression and all its subexpressions."""
    waiting = [expression]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, tuple) and node[0] != "x":
            waiting += node[1:]


def _without_variables(expression: Expression) -> Expression:
    """Return an expression with the indices of its variables removed."""
    if isinstance(expression, float):
        return expression
    operation, *arguments = expression
    return ("x",) if operation == "x" else (operation, *map(_without_variables, arguments))
