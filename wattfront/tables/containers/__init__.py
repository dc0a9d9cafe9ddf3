"""Named tables and numbers out of scripts, data files and objects in memory. Nothing is run.

Each parser turns its language into the values of `values`, and `listing` makes items of them.
A value that a statement changes in a way that is not understood keeps that place and reason,
and reading it is an error.
"""

from wattfront.tables.containers.contents import Contents, Formula, Item, side_by_side
from wattfront.tables.containers.memory import from_memory

__all__ = ["Contents", "Formula", "Item", "from_memory", "side_by_side"]
