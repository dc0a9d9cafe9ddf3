"""The shape of a nonlinear term: a program in postfix order that computes the term.

The same program runs on numpy arrays, intervals, derivatives and the solvers' own symbols. Any type
of value will do that has `+` and `*`, and a function such as `on_arrays` to apply the operators of
`operators.py` to it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wattfront.compiler.operators import CONDITIONS, OPERATORS, SWITCHES, Apply, on_arrays

ARITHMETIC = {"variable": 0, "scale": 1, "shift": 1, "add": 2, "multiply": 2}
"""The operations that need no operator, each with the number of values that it takes from the
stack. `scale` multiplies by a constant, and `shift` adds one."""

TAKES_CONSTANT = ("scale", "shift", *(name for name, o in OPERATORS.items() if o.takes_constant))
"""The operations that each use up the next constant of a term."""


class Shape(NamedTuple):
    """The program of a term without its numbers, so that terms of one shape can run as one array.

    For example, `sin(2 * x + 1)` has the operations ("variable", "scale", "shift", "sin"), and the
    constants 2 and 1 are kept elsewhere.
    """

    operations: tuple[str, ...]
    """Names from `ARITHMETIC` and `OPERATORS`, in postfix order."""

    slots: tuple[int, ...]
    """For each `variable` operation in turn, which of the term's variables it reads."""

    @property
    def jumps(self) -> bool:
        """Whether the term may be discontinuous."""
        return "select" in self.operations or not CONDITIONS.isdisjoint(self.operations)

    def run(self, variables: Any, constants: Sequence[Any] | np.ndarray, apply: Apply) -> Any:
        """Return the term's value, with `variables[slot]` as inputs and `apply` for operators."""
        stack: list[Any] = []
        slots, numbers = iter(self.slots), iter(constants)
        for operation in self.operations:
            if operation == "variable":
                stack.append(variables[next(slots)])
            elif operation == "scale":
                stack[-1] = stack[-1] * next(numbers)
            elif operation == "shift":
                stack[-1] = stack[-1] + next(numbers)
            elif operation == "add":
                stack.append(stack.pop() + stack.pop())
            elif operation == "multiply":
                stack.append(stack.pop() * stack.pop())
            else:
                entry = OPERATORS[operation]
                first = len(stack) - entry.operands
                if entry.takes_constant:
                    stack.append(next(numbers))
                stack[first:] = [apply(operation, *stack[first:])]
        return stack[0]

    def switch_arguments(self, variables: Any, constants: np.ndarray) -> list[np.ndarray]:
        """Return the operand's value for each switch (`abs` or a condition), in program order."""
        seen = []

        def record(operation: str, *arguments: Any) -> Any:
            if operation in SWITCHES:
                seen.append(arguments[0])
            return on_arrays(operation, *arguments)

        with np.errstate(all="ignore"):
            self.run(variables, constants, record)
        return seen

    def switches_in_use(self, variables: Any, constants: np.ndarray) -> list[Any]:
        """Return, for each `abs` or condition in program order, a mask of where it is in use.

        It is not in use at the inputs for which it lies in a branch of `select` that is not taken.
        """
        conditions = []

        def record(operation: str, *arguments: Any) -> Any:
            if operation == "select":
                conditions.append(arguments[0] != 0)
            return on_arrays(operation, *arguments)

        with np.errstate(all="ignore"):
            self.run(variables, constants, record)
        in_use: list[Any] = []
        firsts: list[int] = []  # For each value on the stack, the first switch that is part of it.
        for operation in self.operations:
            operands = (
                ARITHMETIC[operation] if operation in ARITHMETIC else OPERATORS[operation].operands
            )
            if operands == 0:
                firsts.append(len(in_use))
            elif operands == 2:
                firsts.pop()
            elif operation in SWITCHES:
                in_use.append(True)
            elif operation == "select":
                no, yes, holds = firsts.pop(), firsts.pop(), conditions.pop(0)
                in_use[yes:no] = [each & holds for each in in_use[yes:no]]
                in_use[no:] = [each & ~holds for each in in_use[no:]]
        return in_use
