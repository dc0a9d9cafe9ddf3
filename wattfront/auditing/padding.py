"""Allow for totals that were rounded, and then padded with zeros to fill a column."""

import math

from wattfront import tolerances
from wattfront.auditing.claims import Figure


def decimals_before_padding(value: float) -> int | None:
    """Return how many decimals `value` has once its trailing zeros are dropped.

    At least `PADDED_DIGITS` significant digits are kept, so 8234.10 gives 1, and 5.0 gives 3.
    Return None if the value is zero, is not finite, or needs more than 15 decimals.
    """
    if not (value and math.isfinite(value)):
        return None
    fewest = max(0, tolerances.PADDED_DIGITS - 1 - math.floor(math.log10(abs(value))))
    return next((count for count in range(fewest, 16) if round(value, count) == value), None)


def unpadded(figure: Figure) -> Figure:
    """Return a figure whose range is widened as if its trailing zeros had not been printed.

    For example, 8234.10 then also stands for every value that rounds to 8234.1.
    """
    if (decimals := decimals_before_padding(figure.value)) is None:
        return figure
    value, half = figure.value, 10.0**-decimals / 2
    return Figure(value, min(figure.low, value - half), max(figure.high, value + half))
