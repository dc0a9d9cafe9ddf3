"""The option `--against`, with which a benchmark also measures another checkout of wattfront."""

import argparse
from pathlib import Path

HERE = Path(__file__).parents[1]


def _checkout(text: str) -> Path:
    if not Path(text, "wattfront", "__init__.py").is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a checkout of wattfront")
    return Path(text).resolve()


def add_against(parser: argparse.ArgumentParser) -> None:
    """Add the option `--against` to a benchmark's parser."""
    parser.add_argument("--against", type=_checkout, help="another checkout to measure as well")


def checkouts(other: Path | None) -> dict[str, Path]:
    """Return the folders to measure, by their labels: this checkout, and `other` if it is given."""
    return {"this": HERE} | ({"other": other} if other else {})
