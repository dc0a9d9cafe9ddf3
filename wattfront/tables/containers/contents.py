"""The contents of a file or an object: named tables, vectors and numbers, each with its place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.containers.values import cell_text
from wattfront.tables.grid import Grid, Row

Kind = Literal["text", "workbook", "matlab", "mat", "python", "json", "gams", "memory"]
HeadedBy = Literal["keys", "slices", "comment"]


@dataclass(frozen=True, eq=False)
class Item:
    """One named table, vector or number: a variable's final value, or a sheet of a workbook."""

    name: str
    """The item's name, prefixed by any structures and functions that hold it, as in `mpc.gen`."""
    place: str
    body: np.ndarray | Grid = field(repr=False)
    """The numbers and texts, in two dimensions. Read them with `grid` or `array`, which raise an
    error if the item's value could not be worked out."""
    headings: tuple[str, ...] = ()
    """A heading for each column, with "" for an unknown one. The tuple is empty if there are no
    headings."""
    headed_by: HeadedBy | None = None
    """Where the headings come from.

    `keys` means the names of fields, which are certain. `slices` means the names of vectors that
    equal the columns, as after `pmin = data(:, 1)`. `comment` means a comment nearby, which may be
    prose that only looks like headings.
    """
    labels: tuple[str, ...] = ()
    """A name for each row. It is empty if the rows have no names."""
    comment: str = ""
    """The script's comments above, inside and beside the statement that sets the item."""
    origin: str | None = None
    """The name of the matrix of which this vector is a column, or None if there is none."""
    doubt: str | None = None
    """Why the item's value could not be worked out, such as "line 9 changes it in a loop", or None
    if it is known. An unknown item has its last known shape, or else (0, 0)."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns, without headings and labels. A vector has one column."""
        if isinstance(self.body, Grid):
            return len(self.body.rows), len(self.body.columns)
        return self.body.shape[0], self.body.shape[1]

    @property
    def is_number(self) -> bool:
        if isinstance(self.body, Grid) or self.shape != (1, 1):
            return False
        return isinstance(self.body[0, 0], float)

    @property
    def is_vector(self) -> bool:
        return self.shape[0] > 1 and self.shape[1] == 1

    def grid(self, headings: bool = True) -> Grid:
        """Return the item as a grid of text. Any headings form row 0, and any labels column 0."""
        self._check()
        if isinstance(self.body, Grid):
            return self.body
        if len(self.body) > limits.MAX_ROWS:
            raise InputError(f"{self.place}: more than the limit of {limits.MAX_ROWS:,} rows")
        rows = [tuple(map(cell_text, cells)) for cells in self.body.tolist()]
        top = self.headings
        if self.labels:
            rows = [(label, *cells) for label, cells in zip(self.labels, rows, strict=True)]
            top = ("" if "name" in map(str.casefold, top) else "name", *top)
        numbered = [Row(number, cells) for number, cells in enumerate(rows, 1)]
        if headings and self.headings:
            numbered.insert(0, Row(0, top))
        columns = tuple(range(0 if self.labels else 1, self.shape[1] + 1))
        return Grid(self.place, self.name, tuple(numbered), columns, "point")

    def array(self) -> np.ndarray:
        """Return the numbers in two dimensions, which may be infinite or NaN."""
        self._check()
        if not isinstance(self.body, Grid) and (
            self.body.dtype != object or all(isinstance(x, float) for x in self.body.flat)
        ):
            return self.body.astype(float)
        grid = self.grid(headings=False)
        numbers = np.full(self.shape, math.nan)
        skipped = bool(self.labels)
        for down, row in enumerate(grid.rows):
            for across, cell in enumerate(row.cells[skipped:]):
                try:
                    numbers[down, across] = grid.number(cell).value
                except ValueError as error:
                    raise InputError(f"{grid.place(row, across + skipped)}: {error}") from None
        return numbers

    def _check(self) -> None:
        if self.doubt:
            raise InputError(
                f"{self.place}: its value is not known, since {self.doubt}; "
                "the file is read and never run, so write the final numbers out"
            )


class Formula(NamedTuple):
    """A line of a script that seems to compute a cost."""

    place: str
    text: str


@dataclass(frozen=True)
class Contents:
    """The items of one file or object, in their order there."""

    source: str
    kind: Kind
    items: tuple[Item, ...]
    notes: tuple[str, ...] = ()
    """What a user of the items should be told, such as other scripts that the file runs."""
    formulas: tuple[Formula, ...] = ()

    @property
    def is_program(self) -> bool:
        """Whether the source is in a language that can also state formulas."""
        return self.kind in ("matlab", "python", "gams")

    @property
    def is_code(self) -> bool:
        """Whether the items are variables, as in a script, a .mat file or JSON.

        Otherwise they are sheets or text tables, whose headings are still among their rows.
        """
        return self.kind not in ("text", "workbook")

    def get(self, name: str) -> Item | None:
        """Return the item called `name`, or None if there is none.

        If no name matches exactly, `gen` also finds `mpc.Gen`, provided that only one item ends so.
        """
        if exact := next((item for item in self.items if item.name == name), None):
            return exact
        ending = "." + name.casefold()
        found = [item for item in self.items if f".{item.name.casefold()}".endswith(ending)]
        return found[0] if len(found) == 1 else None


def side_by_side(items: Sequence[Item]) -> Item:
    """Return a table whose columns are the given vectors, with their names as headings.

    The vectors must have the same length. Rows that have labels are matched by label. If the value
    of any vector is unknown, the table's value is unknown too.
    """
    first = items[0]
    names = tuple(item.name.rpartition(".")[2] for item in items)
    place = f"{first.place} to {names[-1]}" if len(items) > 1 else first.place
    labels = next((item.labels for item in items if item.labels), ())
    body = np.full((max(item.shape[0] for item in items), len(items)), "", dtype=object)
    doubt = next((f"{item.doubt} ({item.name})" for item in items if item.doubt), None)
    for index, item in enumerate(() if doubt else items):
        if isinstance(item.body, Grid) or item.shape != (len(body), 1):
            raise InputError(f"{item.place}: not a vector of {len(body)} values, as the others are")
        column = item.body[:, 0]
        if item.labels and item.labels != labels:
            rows = {label: row for row, label in enumerate(item.labels)}
            if rows.keys() != set(labels):
                raise InputError(f"{item.place}: its labels differ from those of the other vectors")
            column = column[[rows[label] for label in labels]]
        body[:, index] = column
    comment = "\n".join(item.comment for item in items if item.comment)
    return Item(", ".join(names), place, body, names, "keys", labels, comment, doubt=doubt)
