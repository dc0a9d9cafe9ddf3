"""`python -m wattfront` is the `wattfront` command."""

import sys

from wattfront.cli import main

if __name__ == "__main__":
    sys.exit(main())
