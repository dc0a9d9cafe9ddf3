"""Rewrite terms in several variables by giving their inner expressions variables of their own.

`exp(x + y)` becomes `exp(w)` with the new row `w == x + y`, and `f(x) / g(y)` becomes a product of
two new variables (Smith and Pantelides, 1999). Afterwards, every term is quadratic or depends on
one variable.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront.compiler import forms
from wattfront.compiler.forms import Form
from wattfront.compiler.intervals import Interval
from wattfront.compiler.operators import CONDITIONS, on_intervals
from wattfront.compiler.structure import Quadratic, Structure
from wattfront.compiler.tabulation import row_arrays


@dataclass(frozen=True)
class _Value:
    """An inner expression of a term, with the range of values that it can take.

    Evaluating a term on these objects, in place of numbers, builds the rewritten term.
    """

    form: Form
    span: Interval
    lifter: "_Lifter"

    def __add__(self, other: Any) -> "_Value":
        other = other if isinstance(other, _Value) else self.lifter.apply("constant", other)
        return _Value(forms.add([self.form, other.form]), self.span + other.span, self.lifter)

    def __mul__(self, other: Any) -> "_Value":
        other = other if isinstance(other, _Value) else self.lifter.apply("constant", other)
        a, b = self.form, other.form
        if not (a.is_constant or b.is_constant) and len(a.variables | b.variables) > 1:
            a, b = self.lifter.name(self), self.lifter.name(other)
        return _Value(forms.multiply(a, b), self.span * other.span, self.lifter)


class _Lifter:
    """Collects the new variables and rows that are made while terms are rewritten."""

    def __init__(self, s: Structure) -> None:
        self.rows = [Form() for _ in range(s.m)]
        self.spans: list[Interval] = []
        self.owners: list[str] = []
        self.owner = ""
        self.sources: list[int] = []
        """For each new variable, a variable of the term that it comes from."""
        self.source = 0
        self.guarded = False
        """Whether the current term has an if-then-else. The branch that is not taken may be
        undefined at feasible points."""
        self._n = s.n

    def name(self, value: _Value) -> Form:
        """Return `value` as an affine function of one variable.

        Unless it is one already, this adds a variable, and a row that sets it equal to `value`.
        """
        if value.form.is_affine and len(value.form.linear) == 1:
            return value.form
        variable = Form(0.0, {self._n + len(self.spans): 1.0})
        self.rows.append(forms.subtract(value.form, variable))
        self.spans.append(value.span.known())
        self.owners.append(self.owner)
        self.sources.append(self.source)
        return variable

    def apply(self, operation: str, a: Any, *others: Any) -> _Value:
        """Return the result of one operation of a term, such as `exp`, on inner expressions."""
        if operation == "constant":
            return _Value(Form(float(a)), on_intervals(operation, a), self)
        if operation == "select":
            yes, no = others
            chosen = no + (self.apply("zero", a) * -1.0 + 1.0) * (yes + no * -1.0)
            return replace(chosen, span=on_intervals(operation, a.span, yes.span, no.span))
        if operation == "sqrt" or (operation == "power" and others[0] % 1):
            if self.guarded:
                a = self._magnitude(a)
            else:
                a = replace(a, span=Interval(*np.maximum([a.span.low, a.span.high], 0.0)))
        if operation in CONDITIONS and len(a.form.variables) > 1:
            # At a corner of the box, Pyomo's own rounding may fall on the other side of the jump.
            size = np.abs([a.span.low, a.span.high, a.form.constant]).max()
            room = tolerances.SUM_ROUNDING * size
            a = replace(a, span=a.span + Interval(-room, room))
        inner = a.form if len(a.form.variables) <= 1 else self.name(a)
        form = forms.power(inner, float(others[0])) if others else forms.call(operation, inner)
        return _Value(form, on_intervals(operation, a.span, *others), self)

    def _magnitude(self, a: _Value) -> _Value:
        """Return `abs(a)`, whose root is always defined, and equals that of `a` if `a >= 0`."""
        return a if a.span.low >= 0 else self.apply("abs", a)


def lift(s: Structure) -> tuple[Structure, tuple[str, ...]]:
    """Return an equivalent structure whose terms are all quadratic or in one variable.

    The result is a pair: that structure, and the names of the rows that had to be rewritten.
    """
    if all(terms.univariate for terms in s.terms):
        return s, ()
    lifter, lifted = _Lifter(s), []
    for terms in (terms for terms in s.terms if not terms.univariate):
        lifter.guarded = "select" in terms.shape.operations
        for k, row in enumerate(terms.rows):
            lifter.owner, lifter.source = s.row_names[row], terms.variables[0, k]
            lifted.append(lifter.owner)
            inputs = [
                _Value(Form(0.0, {v: 1.0}), Interval(s.lower[v], s.upper[v]), lifter)
                for v in terms.variables[:, k].tolist()
            ]
            with np.errstate(all="ignore"):
                value = terms.shape.run(inputs, terms.constants[:, k], lifter.apply)
            lifter.rows[row] = forms.add([lifter.rows[row], (value * terms.weights[k]).form])

    count = len(lifter.spans)
    lower, upper = np.array([(span.low, span.high) for span in lifter.spans]).reshape(-1, 2).T
    names = [f"an expression in {name}" for name in lifter.owners]
    s = s.with_variables(names, lower, upper, np.array(lifter.sources, np.intp))
    s = s.with_equalities(lifter.owners, sparse.csr_array((count, s.n)), np.full(count, -1))
    new = row_arrays(lifter.rows, s.n)
    both = zip(vars(s.quadratic).values(), vars(new.quadratic).values(), strict=True)
    return replace(
        s,
        constant=s.constant + new.constant,
        linear=s.linear + new.linear,
        quadratic=Quadratic(*(np.concatenate(pair) for pair in both)),
        terms=(*(terms for terms in s.terms if terms.univariate), *new.terms),
    ), tuple(dict.fromkeys(lifted))
