"""The comments that belong to a statement, and the headings among them."""

import re

from wattfront.tables.containers.values import Source, Span
from wattfront.tables.numbers import is_number

_REACH = 8  # lines above a statement, and inside it
_LONGEST = 2000  # characters of a line of headings
_INTRODUCTION = re.compile(r"^[^:=]*[:=]+>?")
_HEADING = re.compile(r"[^\s,;|()\[\]]+(?:\s?\([^()]*\)|\s?\[[^\[\]]*\])?")
_BRACKETED = re.compile(r"[^\[(]*?(?:^|\s)[\[(](.*)[\])][,;.]?")
_SEPARATORS = (r"[,;|]", r"\t\s*|\s{2,}")


def comments_of(source: Source, span: Span) -> list[str]:
    """Return the comments at the start of a statement, then those above it, nearest first."""
    inside = range(span.first, min(span.last, span.first + _REACH) + 1)
    lines = [line for line in inside if line == span.first or line not in source.code_lines]
    for line in range(span.first - 1, span.first - 1 - _REACH, -1):
        if line in source.code_lines:
            break
        lines.append(line)
    return [text for line in lines if (text := source.comments.get(line, "").strip("%# \t"))]


def headings_in(comments: list[str], width: int) -> tuple[str, ...]:
    """Return one heading for each of `width` columns, from the comment that best splits into them.

    Return an empty tuple if no comment splits into that many headings.
    """
    found = []
    for comment in comments:
        text = comment[:_LONGEST].strip("-=*% \t")
        texts = [_INTRODUCTION.sub("", text).strip(), text]
        if bracketed := _BRACKETED.fullmatch(texts[0]):
            texts.insert(0, bracketed[1])
        splits = [re.split(separator, text) for text in texts for separator in _SEPARATORS]
        for split in splits + [_HEADING.findall(text) for text in texts]:
            words = tuple(word for part in split if (word := part.strip(" \t'\"")))
            if len(words) == width and all(map(_is_heading, words)):
                found.append(words)
                break
    # A row of units of measure, or a sentence, may have as many words as the headings beside it.
    return min(found, key=_unlikeness, default=())


def _is_heading(word: str) -> bool:
    return not is_number(word) and len(word.split()) <= 5 and any(map(str.isalpha, word))


def _unlikeness(words: tuple[str, ...]) -> tuple[int, int]:
    """Return a sort key that is smaller the more `words` look like a row of headings.

    Fewer repeated words count first, and then more symbols such as `a` or `P_max`.
    """
    repeated = len(words) - len(set(words))
    return repeated, -sum(len(word) == 1 or not word.isalpha() for word in words)
