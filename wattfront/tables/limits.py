"""The largest files that are accepted. Each limit is well above what real data need."""

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20  # a workbook is a zip archive
MAX_CELLS = 5_000_000  # in one file: a B matrix of 2,200 units
MAX_ROWS = 25_000  # in one table

MAX_SCRIPT_BYTES = 16 * 2**20  # MATLAB, GAMS and JSON: a network of 70,000 buses
MAX_PYTHON_BYTES = 4 * 2**20  # its syntax tree takes some 200 times as much
MAX_NESTING = 40  # of brackets, blocks and structures
MAX_WORK = 40_000_000  # in one file; a cell that is copied counts 1, and an operation 15
MAX_GENERATED_CELLS = 250_000  # from one range, `zeros` or `repmat`
MAX_ITEMS = 200_000  # variables and their members in one file
