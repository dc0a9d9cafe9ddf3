"""From a path to bytes, and from bytes in any usual encoding to text."""

import codecs
import re
import stat
import unicodedata
import warnings
from collections.abc import Callable
from pathlib import Path

from wattfront.errors import InputError, WattfrontWarning
from wattfront.tables import limits

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SIGNS = "²³°µ€£¥–—‘’“”·×±§№\xa0"
_WORD = re.compile(rf"[^\x00-\x40\x5b-\x60\x7b-\x7f{_SIGNS}]+")
_SAMPLE_BYTES = 200_000
_OPTION = "encoding (--encoding)"


def read_bytes(path: Path, limit: int = limits.MAX_FILE_BYTES) -> bytes:
    """Return the content of a regular file of acceptable size."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: not a file")
        if status.st_size > limit:
            raise InputError(
                f"{path}: {status.st_size / 2**20:,.0f} MiB; the limit is {limit // 2**20} MiB"
            )
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read: {reason}") from error


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Return `data` as text with `\\n` line ends.

    A byte-order mark decides the encoding. Without one, `encoding` is used if it is given, and
    otherwise UTF-8. If the data are not UTF-8, the likeliest legacy code page is taken, with a
    warning.
    """
    encoding = _marked(data) or encoding
    if encoding is None and b"\0" in data:
        raise InputError(f"{source}: not a text file")
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{source}: unknown encoding '{encoding}'") from None
    except UnicodeError as error:
        if encoding or _mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{source}, line {line}: not valid {encoding or 'UTF-8'}; "
                f"save the file as UTF-8, or give its {_OPTION}"
            ) from None
        text = _legacy(data, source)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or a pattern of zero bytes shows, or else None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Tables are mostly ASCII, so UTF-16 without a mark shows as a zero in every other byte.
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > 0.7 * len(odd) and 0 not in even:
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= 2 * invalid


def _script(word: str, *scripts: str) -> bool:
    return all(c.isascii() or unicodedata.name(c, "").startswith(scripts) for c in word)


def _western(word: str) -> bool:
    return len(word) > 2 and _script(word, "LATIN") and sum(map(str.isascii, word)) >= len(word) / 2


def _coefficient(word: str) -> bool:
    return re.fullmatch("[αβγδεζηλξ][a-z]{0,2}", word) is not None


def _cyrillic(word: str) -> bool:
    one_case = word.isupper() or word[1:].islower()
    return one_case and re.fullmatch("[А-яЁёІіЇїЄє]+", word) is not None


def _common(encoding: str, first: int, last: int) -> Callable[[str], bool]:
    """Return a test for whether a word has only common characters of an East Asian code page.

    A character is common if the first of its two bytes lies between `first` and `last`.
    """

    def test(word: str) -> bool:
        leads = [c.encode(encoding, "replace") for c in word if not c.isascii()]
        return _coefficient(word) or all(len(b) == 2 and first <= b[0] <= last for b in leads)

    return test


# Each code page, and what a word in it looks like. The first of equally likely ones is taken.
_CODE_PAGES: dict[str, Callable[[str], bool]] = {
    "cp1252": _western,
    "cp1253": _coefficient,
    "cp1251": _cyrillic,
    "gb18030": _common("gb2312", 0xB0, 0xD7),
    "cp932": _common("cp932", 0x81, 0x98),
    "cp949": _common("euc_kr", 0xB0, 0xC8),
}


def _legacy(data: bytes, source: str) -> str:
    """Decode `data` with the code page under which the fewest words look wrong, and warn of it."""
    readings = []
    for encoding, looks_right in _CODE_PAGES.items():
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        words = [word for word in _WORD.findall(text[:_SAMPLE_BYTES]) if not word.isascii()]
        odd = sum(not looks_right(word) for word in words) / max(len(words), 1)
        readings.append((odd, encoding, text, words))
    if not readings:
        raise InputError(f"{source}: not UTF-8; save the file as UTF-8, or give its {_OPTION}")
    _, encoding, text, words = min(readings, key=lambda reading: reading[0])
    example = f" ('{words[0][:30]}')" if words else ""
    warnings.warn(
        f"{source}: not UTF-8, so read as {encoding}{example}; if that is wrong, give {_OPTION}",
        WattfrontWarning,
        stacklevel=2,
    )
    return text
