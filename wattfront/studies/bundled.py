"""The studies that come with the package: one ordinary study file for each paper."""

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).parent / "papers"


def bundled_studies() -> dict[str, str]:
    """Return a one-line description of each bundled study, keyed by the study's name."""
    return {
        path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["description"]
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def bundled_file(name: str) -> Path | None:
    """Return the file of the bundled study `name`, in any letter case, or None if there is none."""
    return next((path for path in _FOLDER.glob("*.toml") if path.stem == name.casefold()), None)
