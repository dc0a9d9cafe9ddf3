"""Jobs, and the records that store their results.

A job computes one baseline or makes one run. Its record is a JSON file in the study's folder.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

FORMAT = "wattfront-study-record"
FORMAT_VERSION = 1

# The checksum is a record's last key, and is computed from the bytes before it. Serialising the
# numbers again to check them would take longer than all the statistics.
_CHECKSUM = b',"checksum":'


@dataclass(frozen=True)
class Job:
    """The task of computing one baseline or making one run.

    A job holds only plain data, so it can be sent to any machine.
    """

    identity: Mapping[str, Any]
    """Everything that determines the result, except the seed. It includes no label or path."""
    request: Mapping[str, Any]
    """What a worker needs: the scenario, the user's code and the arguments."""
    seed: int | None = None
    """The seed of a run, or None if the job is a baseline."""

    @property
    def file(self) -> str:
        """The path of the job's record within a study's folder.

        The path is a hash of `identity`, so changed data or settings give a different path.
        """
        key = digest(self.identity)[:16]
        return f"baselines/{key}.json" if self.seed is None else f"runs/{key}/seed-{self.seed}.json"

    def seal(self, content: Mapping[str, Any]) -> str:
        """Return the text to store for this job: one line of JSON that ends with a checksum.

        It holds the job's identity and seed, and the keys of `content`.
        """
        record = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "identity": self.identity,
            "seed": self.seed,
            **content,
        }
        body = json.dumps(record, separators=(",", ":")).encode().removesuffix(b"}")
        return (body + _CHECKSUM + f'"{hashlib.sha256(body).hexdigest()}"}}'.encode()).decode()

    def made(self, record: Mapping[str, Any], text: bytes) -> bool:
        """Return whether a stored record belongs to this job and is undamaged.

        `text` is the content of the record's file, and `record` is that text as parsed JSON.
        """
        return (
            record.get("seed") == self.seed
            and digest(record.get("identity")) == digest(self.identity)
            and record.get("checksum") == hashlib.sha256(text.rpartition(_CHECKSUM)[0]).hexdigest()
        )


def digest(data: object) -> str:
    """Return a hash of JSON-like data that does not depend on the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
