"""Limits on a certificate's size and on the work of checking it, since the file is untrusted."""

from wattfront.errors import InputError

MAX_BYTES = 32 * 2**20
MAX_DEPTH = 100
"""The deepest nesting that an expression may have."""
MAX_EXPONENT = 1000
MAX_OBJECTIVES = 32
MAX_LEAF_VARIABLES = 1_000_000
"""The limit on the number of variables that a leaf bounds, summed over all leaves."""
MAX_BOX_VARIABLES = 4_000_000
"""The limit on the number of variables in a box's period, summed over the boxes of all paths."""
MAX_STEP_BYTES = 256 * 2**20
"""The memory that may be used to work out the steps of a path between two periods."""
MAX_SQUARE_ENTRIES = 2_000_000
"""The limit on the size of the squares that one semidefinite leaf subtracts, all together.

The square of a linear expression with k terms counts as k² entries.
"""
BASE_STEPS, STEPS_PER_BYTE, STEPS_PER_LEAF_VARIABLE = 500_000, 20, 100
MAX_STEPS = 100_000_000


class LimitError(InputError):
    """A certificate is too large, too deep, or takes too much work to check."""


class Work:
    """Counts the steps of a check. A step is a few operations on balls: some microseconds."""

    def __init__(self, size: int = MAX_BYTES) -> None:
        """Start a count whose limit grows with `size`, the size of the certificate in bytes."""
        self.steps, self.limit = 0, step_limit(size)
        self._of_leaf = 0

    def begin_leaf(self, variables: int) -> None:
        """Grant free steps for a leaf with this many variables.

        Free steps do not count toward the limit. Any that the previous leaf left unused are lost.
        """
        self._of_leaf = STEPS_PER_LEAF_VARIABLE * variables

    def add(self, steps: int) -> None:
        """Count some steps, and raise LimitError if the total exceeds the limit."""
        own = min(steps, self._of_leaf)
        self._of_leaf -= own
        self.steps += steps - own
        if self.steps > self.limit:
            raise LimitError(f"the check takes more than the limit of {self.limit:,} steps")


def step_limit(size: int) -> int:
    """Return the number of steps allowed for a certificate of `size` bytes."""
    return min(BASE_STEPS + STEPS_PER_BYTE * size, MAX_STEPS)
