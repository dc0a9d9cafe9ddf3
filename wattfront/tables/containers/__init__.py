"""Reading named tables and numbers from scripts, data files and objects in memory.

No script is run. Each parser turns its language into the types of the module `values`. The module
`listing` then makes an `Item` of each table, vector and number among these values.

If a statement changes a value in a way that the parser does not understand, the value is marked as
unknown. Its `doubt` is then a text that gives the line and the reason, such as "line 9 changes it
in a loop". Reading the numbers of such a value is an error.
"""

from wattfront.tables.containers.contents import Contents, Formula, Item, side_by_side
from wattfront.tables.containers.memory import from_memory

__all__ = ["Contents", "Formula", "Item", "from_memory", "side_by_side"]
