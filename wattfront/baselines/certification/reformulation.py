"""Choose the steps by which the checker relaxes a problem, and copy the result for the search.

The search works on a floating-point copy of the checker's own relaxation. Both therefore number
their variables and rows alike, and a certificate never depends on wattfront's presolving.
docs/reference/certificates.md describes the steps.
"""

import operator
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from wattfront import tolerances
from wattfront._arrays import Ints
from wattfront.baselines.certification.blocks import BlockRole
from wattfront.baselines.relaxation.separable import Separable, separate
from wattfront.baselines.relaxation.symmetry import exchangeable
from wattfront.certificates.enclosures import down, up
from wattfront.certificates.expansion import Term
from wattfront.certificates.format import Expression, Square, StatedProblem, Switch
from wattfront.certificates.limits import Work
from wattfront.certificates.relaxation import CheckedRelaxation
from wattfront.compiler import forms
from wattfront.compiler.domains import Domains
from wattfront.compiler.kinks import smooth_segments
from wattfront.compiler.presolve import Presolved
from wattfront.compiler.structure import Structure
from wattfront.compiler.tabulation import row_arrays
from wattfront.compiler.walk import Walker

_IN_PYOMO: dict[str, Callable[..., Any]] = {
    "+": lambda *parts: sum(parts),
    "-": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": lambda a, b: pyo.Expr_if(a < b, 1.0, 0.0),
    "<=": lambda a, b: pyo.Expr_if(a <= b, 1.0, 0.0),
    "==": lambda a, b: pyo.Expr_if(a == b, 1.0, 0.0),
    "if": pyo.Expr_if,
    "abs": abs,
    "min": lambda *parts: MinExpression(parts),
    "max": lambda *parts: MaxExpression(parts),
}


class Reformulation:
    """The relaxation of a stated problem, in the forms that the checker and the search need.

    `relaxation` is the checker's form, and `separable` is the search's floating-point copy of it.
    Semidefinite proofs need the rows as they are before any square is added: `with_products` is the
    checker's form of those, and `products` is the search's.

    `steps` holds the JSON from which the checker derives the same relaxation again. `orbits` maps
    each variable that is in an ordering to the variables of that ordering.
    """

    def __init__(self, statement: StatedProblem, role: BlockRole = BlockRole.NONE) -> None:
        """Choose the relaxation's steps, and apply them.

        Squares and orderings are left out if the semidefinite bound is the only bounding method.
        """
        self.role, self._stated_rows = role, statement.rows
        self._objectives = len(statement.signs)
        self._names = [variable.name for variable in statement.variables]
        self._row_names = [row.name for row in statement.rows]
        self.relaxation = CheckedRelaxation(statement, Work())
        self.orbits: dict[int, Ints] = {}
        self.defines: dict[int, int] = {}
        """By the row that a switch or a square adds, the variable that the row defines."""
        self.steps: dict[str, list[Any]] = {
            key: [] for key in ("switches", "squares", "orderings", "breakpoints")
        }
        self._add_switches()
        self.with_products = self.relaxation.with_products()
        if not (self.is_empty or role == BlockRole.ALONE):
            self._add_squares()
        self.relaxation.separate()
        if not self.is_empty:
            if role != BlockRole.ALONE:
                self._add_orderings()
            self._add_breakpoints()

    @property
    def is_empty(self) -> bool:
        """Whether some variable has no allowed value."""
        return not all(domain.cells for domain in self.relaxation.domains)

    @cached_property
    def separable(self) -> Separable:
        """The checker's relaxation in floating point, on which the search runs."""
        return separate(self._mirror(self.relaxation))

    @cached_property
    def products(self) -> Separable:
        """`with_products` in floating point, for the semidefinite bound. Its rows are not eased."""
        mirror = self._mirror(self.with_products)
        s, count = mirror.structure, len(self._stated_rows)
        lower, upper = s.row_lower.copy(), s.row_upper.copy()
        lower[:count] = [row.lower for row in self._stated_rows]
        upper[:count] = [row.upper for row in self._stated_rows]
        lower[~s.constrained], upper[~s.constrained] = -np.inf, np.inf
        return Separable(replace(s, row_lower=lower, row_upper=upper), mirror.domains, ())

    def _add_switches(self) -> None:
        """Add a switch for each binary whose two values confine a variable to separate ranges."""
        for binary, variable in self.relaxation.pairs:
            (_, top), (bottom, _) = sorted(self.relaxation.switched_ranges(binary, variable))
            if top < (middle := top / 2 + bottom / 2) < bottom:
                switch = Switch(binary, variable, middle)
                self.relaxation.add_switch(switch)
                self.defines[len(self.relaxation.rows) - 1] = binary
                self.steps["switches"].append(switch._asdict())

    def _add_squares(self) -> None:
        """Add the squares that replace products of two variables, as `separate` chooses them."""
        rows, n = self.relaxation.rows, len(self.relaxation.domains)
        pairs = (key for row in rows for key in row.body if len(key) == 2)
        if all(isinstance(second, Term) or first == second for first, second in pairs):
            return
        s = separate(self._mirror(self.relaxation)).structure
        q = s.quadratic.take(s.quadratic.first >= n)
        for row, weight, y in zip(q.rows, q.weights, q.first, strict=True):
            along = s.linear[np.flatnonzero(s.defines == y)].tocoo()
            pairs_ = zip(along.col.tolist(), along.data.tolist(), strict=True)
            square = Square(int(row), float(weight), {i: v for i, v in pairs_ if i < n and v})
            self.relaxation.add_square(square)
            self.defines[len(rows) - 1] = len(self.relaxation.domains) - 1
            direction = list(square.direction.items())
            self.steps["squares"].append(square._asdict() | {"direction": direction})

    def _add_orderings(self) -> None:
        """Add an ordering for each set of variables that the checker also finds exchangeable."""
        for variable, orbit in exchangeable(self.separable).items():
            if variable == orbit[0]:
                members = [i for i in orbit.tolist() if self.relaxation.identical(variable, i)]
                if len(members) > 1:
                    self.relaxation.add_ordering(members)
                    self.steps["orderings"].append(members)
                    self.orbits |= dict.fromkeys(members, np.array(members))

    def _add_breakpoints(self) -> None:
        """Give each kink a narrow cell of its own, so that the cells on either side are smooth."""
        s, points = self.separable.structure, defaultdict[int, list[float]](list)
        variable, left, right = smooth_segments(s, self.separable.domains)
        reach = tolerances.CERTIFIED_KINK * np.maximum(np.abs(s.lower), np.abs(s.upper))
        kinked = {i for terms in s.terms for i in terms.variables[0].tolist()}
        for i, a, b in zip(variable.tolist(), left.tolist(), right.tolist(), strict=True):
            if i in kinked and not s.integer[i] and b - a > 2 * reach[i]:
                points[i] += [float(a + reach[i]), float(b - reach[i])]
        for i, own in points.items():
            self.relaxation.add_breakpoints(i, own)
            self.steps["breakpoints"].append([i, own])

    def _mirror(self, relaxation: CheckedRelaxation) -> Presolved:
        """Return a floating-point copy of one of the checker's relaxations as it is now.

        The checker knows each row's constant only as a narrow range. The copy uses the low end of
        that range, and eases the row's lower limit by its width.
        """
        rows, domains = relaxation.rows, relaxation.domains
        x = pyo.Var(range(len(domains)))
        x.construct()
        walker = Walker({id(x[i]): i for i in x})

        def form_of(key: Any, ball: Any) -> forms.Form:
            if len(key) == 2 and isinstance(key[1], Term):
                return walker.form(_in_pyomo(key[1].expression, x[key[0]])).scaled(float(ball))
            if len(key) == 2:
                return forms.Form(quadratic={key: float(ball)})
            return forms.Form(linear={key[0]: float(ball)}) if key else forms.Form(down(ball))

        bodies = [forms.add(form_of(*entry) for entry in row.body.items()) for row in rows]
        arrays = row_arrays(bodies, len(domains))
        lower, upper = np.array([domain.hull for domain in domains]).T
        structure = Structure(
            variable_names=_padded(self._names, len(domains)),
            lower=lower,
            upper=upper,
            integer=np.array([domain.integer for domain in domains]),
            row_names=_padded(self._row_names, len(rows)),
            row_lower=np.array([r.lower - (up(r.constant) - down(r.constant)) for r in rows]),
            row_upper=np.array([row.upper for row in rows]),
            defines=np.full(len(rows), -1),
            objectives=self._objectives,
            **arrays._asdict(),
        )
        holed = {i: list(each.cells) for i, each in enumerate(domains) if len(each.cells) > 1}
        return Presolved(structure, Domains(holed))


def _padded(names: list[str], count: int) -> tuple[str, ...]:
    """Return the names, followed by a general name for each item that the relaxation added."""
    return (*names, *["a term of the reformulation"] * (count - len(names)))


def _in_pyomo(expression: Expression, x: Any) -> Any:
    """Translate a certificate's expression in one variable to a Pyomo expression in `x`."""
    if isinstance(expression, float):
        return expression
    operation, *arguments = expression
    if operation == "x":
        return x
    if operation == "if" and arguments[0][0] in ("<", "<=", "=="):
        # A bare comparison keeps the term's kinks where the search looks for them.
        condition, yes, no = (_in_pyomo(argument, x) for argument in arguments)
        return pyo.Expr_if(condition.arg(0), yes, no)
    function = _IN_PYOMO.get(operation) or getattr(pyo, operation)
    return function(*(_in_pyomo(argument, x) for argument in arguments))
