"""A study's folder: a JSON record of each finished job, and a lock against a second study."""

import json
import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from pydantic_core import from_json

from wattfront._files import json_object_in, write_atomically
from wattfront.errors import InputError, WattfrontWarning
from wattfront.studies.jobs import FORMAT, FORMAT_VERSION, Job


@dataclass(frozen=True)
class Store:
    """The records of finished jobs in a study's folder. Records are never replaced or removed."""

    folder: Path

    def write(self, job: Job, record: str) -> None:
        write_atomically(self.folder / job.file, record + "\n")

    def read(self, job: Job) -> dict[str, Any] | None:
        """Return the stored record of `job`, or None if it has none.

        A damaged or unrelated file in the record's place is renamed, with a warning.
        """
        path = self.folder / job.file
        try:
            record = _parsed(text := path.read_bytes())
        except FileNotFoundError:
            return None
        except (ValueError, RecursionError, IsADirectoryError):
            record = None
        except NotADirectoryError:
            _set_aside(next(parent for parent in path.parents if parent.is_file()))
            return None
        except OSError as error:
            raise InputError(f"{path}: cannot read: {error.strerror}") from error
        if isinstance(record, dict) and record.get("format") == FORMAT:
            if isinstance(version := record.get("version"), int) and version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: a newer wattfront wrote this, in version {version} of the format; "
                    "upgrade, or choose another folder"
                )
            if job.made(record, text):
                return record
        _set_aside(path)
        return None


def write_results(path: Path, results: dict[str, Any]) -> None:
    """Write a study's results to `path`.

    If a file that no study wrote is already there, it is first renamed, with a warning.
    """
    with suppress(OSError):
        if not {"format_version", "cases"} <= json_object_in(path).keys():
            _set_aside(path)
    write_atomically(path, json.dumps(results, allow_nan=False))


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Lock `folder` for one study, and provide its store.

    The operating system releases the lock even if the process crashes.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("ab")
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot keep a study here: {cause}") from error
    with lock:
        try:
            _lock(lock)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"{folder}: another study is running here; wait for it, or choose another folder"
            ) from None
        except OSError:
            # Some network file systems have no locks. Two studies would then repeat each
            # other's work, but every record is still written whole.
            pass
        else:
            _remove_unfinished_writes(folder)
        yield Store(folder)


def _lock(file: IO[bytes]) -> None:
    """Lock a file without waiting. Raise OSError if that fails."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_unfinished_writes(folder: Path) -> None:
    """Delete the temporary files that an interrupted study left behind."""
    for place in ("", "runs/*/", "exported/*/", "baselines/", "tables/", "figures/"):
        for path in folder.glob(f"{place}.{'[0-9a-f]' * 32}.tmp"):
            with suppress(OSError):
                path.unlink()


def _parsed(text: bytes) -> Any:
    """Parse JSON with pydantic's fast parser, because parsing takes most of the time of scoring.

    That parser refuses some unusual text that JSON allows, so the standard one is the fallback.
    """
    try:
        return from_json(text)
    except ValueError:
        return json.loads(text)


def _set_aside(path: Path) -> None:
    """Rename an unusable file so that it is not overwritten, and warn the user."""
    aside = path.with_name(f"{path.name}.unusable-{uuid.uuid4().hex[:8]}")
    try:
        path.rename(aside)
    except OSError as error:
        raise InputError(f"{path}: is unusable, and cannot be moved: {error.strerror}") from error
    message = f"{path} is damaged, or does not belong to this study; it is kept as {aside.name}"
    warnings.warn(message, WattfrontWarning, stacklevel=2)
