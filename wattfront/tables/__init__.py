"""Reading tables from the files in which people save them, and writing tables safely.

A file becomes a grid of cells, each of which remembers its place for error messages. Nothing here
knows what the cells mean, so the readers of scenarios and of claims both use this package.
"""

from wattfront.tables.files import read_grids
from wattfront.tables.grid import Grid, Row
from wattfront.tables.labels import Label, fold, read_label
from wattfront.tables.numbers import Printed, is_number, is_placeholder, read_number
from wattfront.tables.writing import csv_text

__all__ = [
    "Grid",
    "Label",
    "Printed",
    "Row",
    "csv_text",
    "fold",
    "is_number",
    "is_placeholder",
    "read_grids",
    "read_label",
    "read_number",
]
