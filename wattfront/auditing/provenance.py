"""What an audit was given and how it was run, so that a reader can repeat it and check it."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from wattfront.auditing.claims import ClaimedResult
from wattfront.auditing.siblings import is_extended, loading_arguments
from wattfront.compiler import Problem, Source
from wattfront.models.combined import factor_with_origin
from wattfront.scenarios import Scenario, load
from wattfront.scenarios.bundled import bundled_file
from wattfront.scenarios.component import LABELS


class Change(NamedTuple):
    """A value in which the audited data differ from the bundled system, or from a default."""

    name: str
    value: Any
    original: Any


@dataclass(frozen=True)
class Provenance:
    """The data and the claims on which an audit judged, and the means to repeat it."""

    scenario: Scenario | None
    """The data, or None for a Pyomo model that was not built from a scenario."""
    is_bundled: bool
    """Whether the scenario has the name of a bundled system, with which it is then compared."""
    changes: tuple[Change, ...]
    """How the data differ from the bundled system or, without one, the options that were changed.
    """
    is_extended: bool
    """Whether the model differs from the one that its scenario gives."""
    claims: tuple[ClaimedResult, ...] = field(repr=False)
    """The claims as they were read, in the order of the verdicts."""
    claims_file: tuple[str, str] | None
    """The name and the SHA-256 of the file of claims, if they came from a file."""
    loading: tuple[str, ...] | None
    """The arguments that give this problem to a command, or None if they are not known."""
    command: tuple[str, ...] | None
    """The arguments of the `wattfront` command that makes this audit, or None if not known."""
    penalty_factor: str = ""
    """The price penalty factor of combined totals, with the rule behind it, if there is one."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "fingerprint": self.scenario and self.scenario.fingerprint(),
            "citation": self.scenario and " ".join(self.scenario.citation.split()),
            "changes": [change._asdict() for change in self.changes],
            "extended": self.is_extended,
        }


def provenance_of(
    source: Source,
    problem: Problem,
    claims: Iterable[ClaimedResult],
    file: object = None,
    arguments: Sequence[str] | None = None,
) -> Provenance:
    """Describe an audit of `claims` on `problem`, which was built from `source`.

    `file` is what the claims were read from. `arguments` follow the scenario in the equivalent
    command, and are None if no command can give these claims.
    """
    scenario = getattr(problem.model, "scenario", None)
    claims_file = None
    if isinstance(file, str | os.PathLike) and (path := Path(file)).is_file():
        claims_file = path.name, hashlib.sha256(path.read_bytes()).hexdigest()
    if not isinstance(scenario, Scenario):
        return Provenance(None, False, (), False, tuple(claims), claims_file, None, None)
    is_data = isinstance(source, Scenario | str | os.PathLike)
    extended = not is_data and is_extended(Problem.of(problem.model), scenario)
    is_bundled = bundled_file(scenario.name) is not None
    loading: tuple[str, ...] | None = None
    if isinstance(source, str | os.PathLike):
        loading = (os.fspath(source),)
    elif is_bundled and not extended:
        loading = loading_arguments(scenario)
    if is_bundled:
        changes = changes_from_bundled(scenario)
    else:
        options = scenario.options
        changes = _changes(options.model_dump(mode="json"), type(options)().model_dump(mode="json"))
    command = loading and arguments is not None and ("audit", *loading, *arguments)
    return Provenance(
        scenario,
        is_bundled,
        tuple(changes),
        extended,
        tuple(claims),
        claims_file,
        loading,
        command or None,
        factor_with_origin(problem.model),
    )


def changes_from_bundled(scenario: Scenario) -> Iterator[Change]:
    """Yield the values in which a scenario differs from the bundled system of its name, if any."""
    if bundled_file(scenario.name) is not None:
        yield from _changes(_data(scenario), _data(load(scenario.name)))


def _data(scenario: Scenario) -> dict[str, Any]:
    """Return the values that the fingerprint covers, with the options beside the other fields."""
    data = scenario.model_dump(mode="json", exclude=set(LABELS))
    return {**data.pop("options"), **data}


def _changes(value: Any, original: Any, name: str = "") -> Iterator[Change]:
    """Yield the differences between two JSON values, each under a name such as `G1.p_max`."""
    if value == original:
        return
    if isinstance(value, dict) and isinstance(original, dict):
        for key in value | original:
            yield from _changes(value.get(key), original.get(key), f"{name}.{key}".lstrip("."))
    elif (names := _names(value)) and names == _names(original):
        for own, entry, before in zip(names, value, original, strict=True):
            yield from _changes(entry, before, own)
    else:
        yield Change(name, value, original)


def _names(value: Any) -> list[str]:
    """Return the names in a list of named entries, such as units. Anything else has none."""
    is_named = isinstance(value, list) and all(isinstance(e, dict) and "name" in e for e in value)
    return [entry["name"] for entry in value] if is_named else []
