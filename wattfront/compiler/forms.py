"""Expressions in the compiler's normal form, and arithmetic that keeps them in it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple


class TermCode(NamedTuple):
    """One nonlinear term, as postfix operations with the variables and constants that they read."""

    operations: tuple[str, ...]
    variables: tuple[int, ...] = ()
    constants: tuple[float, ...] = ()


def _join(*codes: TermCode) -> TermCode:
    return TermCode(*(tuple(chain.from_iterable(parts)) for parts in zip(*codes, strict=True)))


def _step(operation: str, *constants: float) -> TermCode:
    return TermCode((operation,), (), constants)


@dataclass(slots=True)
class Form:
    """An expression as the sum of a constant, a linear part, a quadratic part and other terms.

    `linear` maps a variable to its weight, and `quadratic` does so for a pair of variables. `terms`
    holds pairs of a weight and a nonlinear term. Forms share their parts, so a form must never be
    changed once it is built.
    """

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    quadratic: dict[tuple[int, int], float] = field(default_factory=dict)
    terms: list[tuple[float, TermCode]] = field(default_factory=list)

    @property
    def is_affine(self) -> bool:
        return not (self.quadratic or self.terms)

    @property
    def is_constant(self) -> bool:
        return not (self.linear or self.quadratic or self.terms)

    @property
    def variables(self) -> set[int]:
        """The variables that occur in any part of the form."""
        coded = (code.variables for _, code in self.terms)
        return set(self.linear).union(*self.quadratic, *coded)

    @property
    def is_finite(self) -> bool:
        """Whether every weight and constant of the form is finite."""
        inner = (number for weight, code in self.terms for number in (weight, *code.constants))
        numbers = chain([self.constant], self.linear.values(), self.quadratic.values(), inner)
        return all(map(math.isfinite, numbers))

    def scaled(self, factor: float) -> "Form":
        """Return the form multiplied by `factor`."""
        if factor == 0:
            return Form()
        return Form(
            self.constant * factor if self.constant else 0.0,
            {key: weight * factor for key, weight in self.linear.items()},
            {key: weight * factor for key, weight in self.quadratic.items()},
            [(weight * factor, code) for weight, code in self.terms],
        )

    def code(self) -> TermCode:
        """Return the whole form as one program in postfix order.

        Factors of 1 and shifts of 0 are kept, so that terms which differ only in their numbers have
        the same shape.
        """
        if self.is_constant:
            return _step("constant", self.constant)
        parts = [(w, TermCode(("variable",), (i,))) for i, w in self.linear.items()]
        parts += [
            (w, TermCode(("variable", "variable", "multiply"), pair))
            if pair[0] != pair[1]
            else (w, TermCode(("variable", "power"), pair[:1], (2.0,)))
            for pair, w in self.quadratic.items()
        ]
        steps: list[TermCode] = []
        for weight, code in parts + self.terms:
            steps += [code, _step("scale", weight)] + ([_step("add")] if steps else [])
        return _join(*steps, _step("shift", self.constant))


def add(forms: Iterable[Form]) -> Form:
    """Return the sum of the forms."""
    total = Form()
    for form in forms:
        total.constant += form.constant
        _accumulate(total.linear, form.linear)
        _accumulate(total.quadratic, form.quadratic)
        total.terms += form.terms
    return total


def _accumulate(total: dict[Any, float], part: dict[Any, float]) -> None:
    for key, weight in part.items():
        total[key] = total[key] + weight if key in total else weight


def subtract(left: Form, right: Form) -> Form:
    return add([left, right.scaled(-1.0)])


def multiply(left: Form, right: Form) -> Form:
    """Return the product of two forms, which is a nonlinear term if it is more than quadratic."""
    if left.is_constant:
        return right.scaled(left.constant)
    if right.is_constant:
        return left.scaled(right.constant)
    if not (left.is_affine and right.is_affine):
        return call("multiply", left, right)
    product = add([right.scaled(left.constant), Form(0.0, left.linear).scaled(right.constant)])
    for i, a in left.linear.items():
        row = {(min(i, j), max(i, j)): a * b for j, b in right.linear.items()}
        _accumulate(product.quadratic, row)
    return product


def power(base: Form, exponent: float) -> Form:
    """Return `base` raised to a constant power."""
    if exponent == 0:
        return Form(1.0)
    if exponent == 1:
        return base
    if exponent == 2 and base.is_affine:
        return multiply(base, base)
    return Form(terms=[(1.0, _join(base.code(), _step("power", exponent)))])


def call(operation: str, *arguments: Form) -> Form:
    """Return the form of a single nonlinear term, which applies `operation` to the `arguments`."""
    return Form(terms=[(1.0, _join(*(form.code() for form in arguments), _step(operation)))])
