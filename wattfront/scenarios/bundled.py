"""The test systems that come with the package: one folder of ordinary scenario files each."""

import re
from pathlib import Path

_FOLDER = Path(__file__).parent / "systems"
SCENARIO_FILE = "scenario.toml"


def bundled_names() -> tuple[str, ...]:
    """Return the names of the bundled systems, in natural order (`eed6` before `eed10`)."""
    names = (path.parent.name for path in _FOLDER.glob(f"*/{SCENARIO_FILE}"))
    return tuple(sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name)))


def bundled_file(name: str) -> Path | None:
    """Return the scenario file of a bundled system, in any letter case; None if there is none."""
    name = name.strip().casefold()
    return _FOLDER / name / SCENARIO_FILE if name in bundled_names() else None
