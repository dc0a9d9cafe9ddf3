"""The table of the operators from which nonlinear terms are made.

Each entry of `OPERATORS` declares one operator, and each field of `Operator` is one of its
meanings. To add a back end, such as a writer of another language, add a field and a function like
`on_casadi`, and pass that function to `Shape.run`.

To add an operator, add an entry here and a case to the repair's compiled kernel in
`repair/expressions.py`, which cannot call Python functions. A test fails until both have it. The
checker of certificates has its own arithmetic on purpose, so that it shares no fault with this one.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattfront.compiler import intervals
from wattfront.compiler.intervals import Interval

Apply = Callable[..., Any]
"""A function that computes with values of one type, such as arrays or intervals."""

Derivatives = Callable[..., tuple[Any, Any]]
"""A function `(f, x, y)` that returns an operator's first and second derivative at `x`.

`y` is the operator's value there, and `f(name, ...)` applies any operator. So one rule serves both
arrays and intervals. An operator that takes a constant gets it as a fourth argument.
"""


@dataclass(frozen=True, kw_only=True)
class Operator:
    """How one operator, such as `sin`, is computed on each type of value.

    Each function takes the operands, and then any constant.
    """

    arrays: Apply
    """The value on numpy arrays, which is NaN where the operator is undefined."""
    intervals: Apply
    """An interval that contains every value over the operands' intervals."""
    derivatives: Derivatives | None = None
    """The function that gives the first and second derivative. It is None for a constant, a
    condition and `select`, which `derivatives.py` treats as special cases, and for the operators
    that occur in no term."""
    casadi: str | Apply | None = None
    """The name of a function of casadi, or a function that uses Python's operators on symbols."""
    pyomo: Apply | None = None
    """The function that builds a Pyomo expression."""
    matlab: str | None = None
    """The code for MATLAB and Octave, with `{}` for each argument. It may call the local functions
    in `exchange/matlab_syntax.py`."""
    pyomo_name: str | None = None
    """The name of the Pyomo function that the walk over a model reads as this operator."""
    operands: int = 1
    """How many values the operator takes from the stack."""
    takes_constant: bool = False
    """Whether the operator also takes the term's next constant, such as an exponent."""
    relation: Callable[[Any, Any], Any] | None = None
    """For a condition, how the operand must compare with zero for the result to be 1."""
    kinked: bool = False
    """Whether the slope or the value jumps where the operand changes sign."""


def _function(
    name: str, arrays: Apply, enclosure: Apply, derivatives: Derivatives, *, partial: bool = False
) -> Operator:
    """Return a smooth function of one operand that has this `name` in Pyomo, casadi and MATLAB.

    A `partial` function is undefined for some operands, where MATLAB would give a complex number.
    """
    return Operator(
        arrays=arrays,
        intervals=enclosure,
        derivatives=derivatives,
        casadi=name,
        pyomo=getattr(pyo, name),
        matlab=f"real_or_nan({name}({{}}))" if partial else f"{name}({{}})",
        pyomo_name=name,
    )


def _condition(relation: Callable[[Any, Any], Any], enclosure: Apply) -> Operator:
    """Return the operator that gives 1 where `relation(operand, 0)` holds, and 0 elsewhere."""
    return Operator(
        arrays=lambda x: _if_defined(x, relation(x, 0)),
        intervals=enclosure,
        casadi=lambda x: relation(x, 0),
        pyomo=lambda x: pyo.Expr_if(relation(x, 0), 1.0, 0.0),
        matlab=f"holds(@{relation.__name__}, {{}})",
        relation=relation,
        kinked=True,
    )


def _if_defined(operand: Any, result: Any) -> Any:
    return np.where(np.isnan(operand), np.nan, result)


def _tanh_derivatives(f: Apply, x: Any, y: Any) -> tuple[Any, Any]:
    slope = f("square", y) * -1.0 + 1.0
    return slope, slope * y * -2.0


def _atan_derivatives(f: Apply, x: Any, y: Any) -> tuple[Any, Any]:
    slope = f("reciprocal", f("square", x) + 1.0)
    return slope, f("square", slope) * x * -2.0


OPERATORS: dict[str, Operator] = {
    "constant": Operator(
        arrays=np.asarray,
        intervals=lambda number: Interval(np.asarray(number), np.asarray(number)),
        casadi=lambda number: number,
        pyomo=float,
        matlab="{}",
        operands=0,
        takes_constant=True,
    ),
    "abs": Operator(
        arrays=np.abs,
        intervals=intervals.magnitude,
        derivatives=lambda f, x, y: (f("sign", x), f("impulse", x)),
        casadi="fabs",
        pyomo=abs,
        matlab="abs({})",
        pyomo_name="abs",
        kinked=True,
    ),
    "sin": _function(
        "sin",
        np.sin,
        intervals.periodic(np.sin, crest=np.pi / 2),
        lambda f, x, y: (f("cos", x), y * -1.0),
    ),
    "cos": _function(
        "cos",
        np.cos,
        intervals.periodic(np.cos, crest=0.0),
        lambda f, x, y: (f("sin", x) * -1.0, y * -1.0),
    ),
    "exp": _function("exp", np.exp, intervals.rising(np.exp), lambda f, x, y: (y, y)),
    "log": _function(
        "log",
        np.log,
        intervals.rising(np.log, start=0.0),
        lambda f, x, y: (f("reciprocal", x), f("power", x, -2.0) * -1.0),
        partial=True,
    ),
    "sqrt": _function(
        "sqrt",
        np.sqrt,
        intervals.rising(np.sqrt, start=0.0),
        lambda f, x, y: (f("power", x, -0.5) * 0.5, f("power", x, -1.5) * -0.25),
        partial=True,
    ),
    "tanh": _function("tanh", np.tanh, intervals.rising(np.tanh), _tanh_derivatives),
    "atan": _function("atan", np.arctan, intervals.rising(np.arctan), _atan_derivatives),
    "reciprocal": Operator(
        arrays=np.reciprocal,
        intervals=intervals.reciprocal,
        derivatives=lambda f, x, y: (f("square", y) * -1.0, f("power", x, -3.0) * 2.0),
        casadi=lambda x: 1 / x,
        pyomo=lambda x: x**-1,
        matlab="rdivide(1, {})",
    ),
    "power": Operator(
        arrays=np.power,
        intervals=intervals.power,
        derivatives=lambda f, x, y, n: (
            f("power", x, n - 1) * n,
            f("power", x, n - 2) * (n * (n - 1)),
        ),
        casadi="power",
        pyomo=pow,
        matlab="real_or_nan(power({}, {}))",
        takes_constant=True,
    ),
    "nonpositive": _condition(operator.le, intervals.nonpositive),
    "negative": _condition(operator.lt, intervals.negative),
    "zero": _condition(operator.eq, intervals.zero),
    "select": Operator(
        arrays=lambda condition, yes, no: _if_defined(condition, np.where(condition != 0, yes, no)),
        intervals=intervals.select,
        casadi="if_else",
        pyomo=lambda condition, yes, no: pyo.Expr_if(condition >= 0.5, yes, no),
        matlab="choose({}, {}, {})",
        operands=3,
    ),
    # The last three occur only in derivatives and ranges, and never in a shape. `sign` is the first
    # derivative of `abs`, and `impulse` is the second.
    "square": Operator(arrays=np.square, intervals=intervals.square),
    "sign": Operator(arrays=np.sign, intervals=intervals.sign),
    "impulse": Operator(arrays=np.zeros_like, intervals=intervals.impulse),
}

CONDITIONS = frozenset(name for name, each in OPERATORS.items() if each.relation)
"""The operators that give 1 where their operand is as their name says, and 0 elsewhere."""

SWITCHES = frozenset(name for name, each in OPERATORS.items() if each.kinked)
"""The operators that are smooth except where their operand changes sign."""

PYOMO_FUNCTIONS = {each.pyomo_name: name for name, each in OPERATORS.items() if each.pyomo_name}
"""The name of each Pyomo function that is an operator, mapped to the name of that operator."""


def on_arrays(name: str, *arguments: Any) -> Any:
    """Apply the named operator to numpy arrays."""
    return OPERATORS[name].arrays(*arguments)


def on_intervals(name: str, *arguments: Any) -> Interval:
    """Return an interval that contains the named operator's values over the given intervals."""
    return OPERATORS[name].intervals(*arguments)


def on_casadi(name: str, *arguments: Any) -> Any:
    """Apply the named operator to casadi's symbols."""
    import casadi

    meaning: Any = OPERATORS[name].casadi
    return (getattr(casadi, meaning) if isinstance(meaning, str) else meaning)(*arguments)


def on_pyomo(name: str, *arguments: Any) -> Any:
    """Apply the named operator to Pyomo expressions."""
    meaning: Any = OPERATORS[name].pyomo
    return meaning(*arguments)
