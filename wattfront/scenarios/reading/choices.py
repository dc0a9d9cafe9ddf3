"""The choices that settle how a file is read. Each is a keyword of `load` and a flag."""

from typing import Literal

from wattfront.scenarios.parts import Part, Positive, field
from wattfront.tables.numbers import DecimalMark

Order = Literal["constant-first", "quadratic-first"]


class Reading(Part):
    """The user's choices of how to read a source.

    They are applied while the source is read. The loaded scenario is in MW and does not keep them.
    """

    cost_order: Order | None = field("", "Whether `a` in `a, b, c` is the constant.", None)
    emission_order: Order | None = field("", "Whether `α` in `α, β, γ` is the constant.", None)
    columns: dict[str, str] | None = field(
        "", "Field that each of these headings stands for, or `ignore`.", None
    )
    headings: tuple[str, ...] | None = field(
        "", "Field of each column of the units, in order, or `ignore`.", None
    )
    table: str | None = field("", "Sheet or variable that holds the units.", None)
    base_mva: Positive | None = field(
        "MVA", "Base of per-unit data. Columns whose headings say MW stay as they are.", None
    )
    loss_base_mva: Positive | None = field(
        "MVA", "Base of B and B00, if only they are per unit.", None
    )
    loss_scale: Positive | None = field("", "Factor printed before the B matrix.", None)
    emission_scale: Positive | None = field(
        "", "Factor on the emission polynomial; not on the exponential term.", None
    )
    encoding: str | None = field("", "Encoding of text files that have no byte-order mark.", None)
    decimal: DecimalMark | None = field("", "Decimal mark, for numbers such as `1,200`.", None)


def option(keyword: str) -> str:
    """Return a keyword of `load` with its flag, as messages show it: `base_mva (--base-mva)`."""
    flag = "column" if keyword == "columns" else keyword.replace("_", "-")
    return f"{keyword} (--{flag})"
