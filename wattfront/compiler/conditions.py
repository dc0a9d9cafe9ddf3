"""Translate the comparisons that `Expr_if` tests into the compiler's normal form.

The normal form rounds differently from the expression as written. For example, `x / 10 <= 0.3`
holds at x = 3, and `0.1 * x - 0.3 <= 0` does not. At a jump, that difference would change the value
of a whole term. So a comparison that is linear in one variable is restated as a comparison of that
variable with the exact float at which Pyomo's answer changes.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from wattfront import tolerances
from wattfront.compiler.forms import Form, call, subtract
from wattfront.compiler.operators import OPERATORS
from wattfront.compiler.values import evaluate

_HALVINGS = 100


class ComparedSide(NamedTuple):
    """One side of a comparison, as written and in the normal form."""

    expression: Any
    form: Form


def compare(
    relation: str, left: ComparedSide, right: ComparedSide, variables: Mapping[int, Any]
) -> Form:
    """Return a form that is 1 where a comparison holds, and 0 elsewhere.

    `relation` is "nonpositive" for `left <= right`, "negative" for `left < right`, or "zero" for
    `left == right`. `variables` maps each place in a full vector to its Pyomo variable.
    """
    difference = subtract(left.form, right.form)
    if not difference.is_affine or len(difference.linear) != 1:
        return call(relation, difference)
    [(column, weight)] = difference.linear.items()
    root = -difference.constant / weight if weight else math.nan
    relates: Any = OPERATORS[relation].relation

    def holds(x: float) -> bool:
        at = {id(variables[column]): x}
        return relates(evaluate(left.expression, at), evaluate(right.expression, at))

    if relation == "zero":
        near = float(f"{root:.12g}"), root, *(root + k * math.ulp(root) for k in (1, -1, 2, -2))
        found = next(filter(holds, near), None)
    else:
        found = _threshold(holds, root)
    if found is None:
        return call(relation, difference)
    if relation != "zero":
        relation = "nonpositive" if holds(found) else "negative"
    return call(relation, Form(-found, {column: 1.0}).scaled(math.copysign(1.0, weight)))


def _threshold(holds: Callable[[float], bool], root: float) -> float | None:
    """Return the float near `root` at which `holds` changes, or None if there is no change nearby.

    The change lies between two neighbouring floats, and the one nearer to `root` is returned.
    """
    at_root = holds(root)
    for step in (math.ulp(root), tolerances.THRESHOLD_SEARCH * max(abs(root), 1.0)):
        for far in (root - step, root + step):
            if holds(far) == at_root:
                continue
            near = root
            for _ in range(_HALVINGS):
                if (middle := (near + far) / 2) in (near, far):
                    break
                near, far = (middle, far) if holds(middle) == at_root else (near, middle)
            return near
    return None
