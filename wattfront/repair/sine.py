"""A fast sine for valve-point terms, which the processor computes for several numbers at once.

numpy's sine takes one number at a time, and would use a sixth of the time of a whole run.
"""

import math
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront.compiler.operators import on_arrays
from wattfront.repair.jit import kernel

_PI_HEAD = float(np.float32(math.pi))
_PI_TAIL = math.pi - _PI_HEAD + math.sin(math.pi)
"""`_PI_HEAD + _PI_TAIL` is pi to 23 digits, and whole multiples of the head have no rounding error
(the method of Cody and Waite)."""
_LARGEST = 1e6
_TERMS = 11
"""The number of terms of the Taylor series. The next one is below 2e-18 from -pi/2 to pi/2."""


def with_fast_sine(operation: str, *arguments: Any) -> Any:
    """Apply an operator as `on_arrays` does, but with a faster sine, within 1e-15 of numpy's."""
    if operation != "sin" or not np.abs(arguments[0]).max(initial=0.0) <= _LARGEST:
        return on_arrays(operation, *arguments)
    result = np.array(arguments[0], float, order="C")
    _sine_in_place(result.reshape(-1))
    return result


@kernel
def _sine_in_place(x: Floats) -> None:
    for i in range(len(x)):
        half_turns = np.rint(x[i] * (1 / math.pi))
        rest = x[i] - half_turns * _PI_HEAD - half_turns * _PI_TAIL
        square, series = rest * rest, 1.0
        for k in range(_TERMS - 1, 0, -1):
            series = 1.0 - series * (square * (1 / (2 * k * (2 * k + 1))))
        x[i] = rest * series * (1 - 2 * abs(half_turns - 2 * np.rint(half_turns / 2)))
