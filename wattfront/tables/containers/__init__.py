"""Reading named tables and numbers from scripts, data files and objects in memory.

No script is run. Each parser turns its language into the types of the module `values`, and the
module `listing` turns those into items. If a statement changes a value in a way that the parser
does not understand, the value records that line and the reason. Reading it is then an error.
"""

from wattfront.tables.containers.contents import Contents, Formula, Item, side_by_side
from wattfront.tables.containers.memory import from_memory

__all__ = ["Contents", "Formula", "Item", "from_memory", "side_by_side"]
