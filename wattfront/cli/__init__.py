"""The command line. It parses, makes one call of the library, and prints.

Modules here import numpy, Pyomo and matplotlib only inside commands, so that help is instant.
"""

from wattfront.cli.app import main

__all__ = ["main"]
