"""The largest inputs that are accepted. Each limit is well above what real systems need."""

MAX_TOML_BYTES = 16 * 2**20  # TOML is slow to parse, so large tables belong in CSV files.
MAX_UNITS = 20_000  # This also limits the rows of every other table.
MAX_PERIODS = 8_784  # a leap year of hours
MAX_UNIT_PERIODS = 2_000_000
MAX_COPIED_LOSS_ROWS = 2_000  # A copied B matrix is stored in full, with all its zeros.
MAX_VERTICES = 500
