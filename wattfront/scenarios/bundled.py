"""The test systems that come with the package, and their known variants.

Each system is a folder of ordinary scenario files. Its `variants.toml`, if it has one, lists the
other forms in which the literature uses it. A variant is loaded by a name such as
`ieee30:lossless`, and its table in that file has these keys:

- `description` completes the phrase "the system ...", as in "without losses".
- `set` holds the changes, under the keys of `--set`.
- `losses` holds the loss terms `b`, `b0` and `b00` that replace those of the system.
- `combines` names earlier variants whose changes are made as well.
- `file` names another scenario file to start from, for a change that `--set` cannot make.
"""

import re
import tomllib
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

_FOLDER = Path(__file__).parent / "systems"
SCENARIO_FILE = "scenario.toml"
_VARIANTS_FILE = "variants.toml"


@dataclass(frozen=True)
class Variant:
    """Another form in which the literature uses a bundled system."""

    name: str
    """The name by which it is loaded, such as `ieee30:lossless`."""
    description: str
    """How it differs from the system, such as "without losses"."""
    file: Path
    """The scenario file to which the changes are made."""
    changes: Mapping[str, object]
    losses: Mapping[str, object]
    combines: tuple[str, ...]
    """The names of the simpler variants whose changes it includes."""


def bundled_names() -> tuple[str, ...]:
    """Return the names of the bundled systems, in natural order (`eed6` before `eed10`)."""
    names = (path.parent.name for path in _FOLDER.glob(f"*/{SCENARIO_FILE}"))
    return tuple(sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name)))


def bundled_file(name: str) -> Path | None:
    """Return the scenario file of a bundled system. For a variant, return the file it changes.

    The name may be in any letter case. Return None if nothing bundled has that name.
    """
    if variant := bundled_variant(name):
        return variant.file
    name = name.strip().casefold()
    return _FOLDER / name / SCENARIO_FILE if name in bundled_names() else None


def system_of(name: str) -> str:
    """Return the name of the system that a variant belongs to. A system's name is unchanged."""
    return name.strip().casefold().partition(":")[0]


def variants_of(system: str) -> tuple[Variant, ...]:
    """Return the known variants of a bundled system. Any other name has none."""
    if system not in bundled_names() or not (path := _FOLDER / system / _VARIANTS_FILE).exists():
        return ()
    variants: dict[str, Variant] = {}
    for key, table in tomllib.loads(path.read_text(encoding="utf-8")).items():
        parts = [variants[part] for part in table.get("combines", ())]
        variants[key] = Variant(
            name=f"{system}:{key}",
            description=table["description"],
            file=path.with_name(table.get("file", SCENARIO_FILE)),
            changes=dict(ChainMap(table.get("set", {}), *(dict(part.changes) for part in parts))),
            losses=dict(ChainMap(table.get("losses", {}), *(dict(part.losses) for part in parts))),
            combines=tuple(part.name for part in parts),
        )
    return tuple(variants.values())


def bundled_variant(name: str) -> Variant | None:
    """Return the variant that has this name, in any letter case, or None if there is none."""
    name = name.strip().casefold()
    variants = variants_of(system_of(name)) if ":" in name else ()
    return next((variant for variant in variants if variant.name == name), None)
