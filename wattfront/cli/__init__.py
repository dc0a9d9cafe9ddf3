"""The command line. Each command parses its arguments, calls the library once, and prints.

These modules import numpy, Pyomo and matplotlib only inside commands, so that `--help` is instant.
"""

from wattfront.cli.app import main

__all__ = ["main"]
