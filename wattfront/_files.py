"""Atomic output: a reader sees the old file or the whole new one, never a part."""

import json
import os
import uuid
from pathlib import Path

from wattfront.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) to `path`, making its folder if need be."""
    data = content.encode() if isinstance(content, str) else content
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error


def refuse_to_replace(path: Path, kind: str) -> None:
    """Raise InputError if writing to `path` would destroy a file of another kind.

    Writing is allowed if there is no such file, if the file is empty, or if it holds a JSON object
    whose key `format` has the value `kind`.
    """
    try:
        if path.is_dir():
            raise InputError(f"{path}: that is a folder; give the name of a file")
        if not path.exists() or (path.is_file() and not path.stat().st_size):
            return
        if not path.is_file() or json_object_in(path).get("format") != kind:
            raise InputError(f"{path}: this file is no {kind}, and is not replaced by one")
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from error


def json_object_in(path: Path) -> dict[str, object]:
    """Return the JSON object that a file holds, or an empty one if it holds anything else."""
    with path.open("rb") as file:
        if b"{" not in file.peek():  # A large file of another kind need not be read.
            return {}
        try:
            content = json.load(file)
        except (ValueError, RecursionError):
            return {}
    return content if isinstance(content, dict) else {}
