"""One piece of a study's work, and the stored form of its result."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

FORMAT = "wattfront-study-record"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Job:
    """A baseline, or one run. It is all plain data, so it can go to any machine."""

    identity: Mapping[str, Any]
    """Everything but the seed that decides the result, and nothing else: no label, no path."""
    request: Mapping[str, Any]
    """What a worker needs: the scenario, the user's code and the arguments."""
    seed: int | None = None
    """None for a baseline."""

    @property
    def file(self) -> str:
        """The result's place in a study's folder. Changed data or settings give another."""
        key = digest(self.identity)[:16]
        return f"baselines/{key}.json" if self.seed is None else f"runs/{key}/seed-{self.seed}.json"

    def seal(self, content: Mapping[str, Any]) -> str:
        """Return the text of this job's record, on one line and with a checksum."""
        record = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "identity": self.identity,
            "seed": self.seed,
            **content,
        }
        return json.dumps(record | {"checksum": digest(record)}, separators=(",", ":"))

    def made(self, record: Mapping[str, Any]) -> bool:
        """Whether `record` is this job's own, whole and unchanged."""
        content = {key: value for key, value in record.items() if key != "checksum"}
        return (
            record.get("seed") == self.seed
            and digest(record.get("identity")) == digest(self.identity)
            and record.get("checksum") == digest(content)
        )


def digest(data: object) -> str:
    """Hash plain data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
