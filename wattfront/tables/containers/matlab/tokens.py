"""From MATLAB text to statements, each a list of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from wattfront.tables.containers.values import Source

_NUMBER = r"(?:[0-9]++(?:\.(?![*/\\^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
# Most of a data file is rows of plain numbers, and each such row is one token.
_ROW = re.compile(
    rf"[-+]?{_NUMBER}(?:(?:[ \t]*+,[ \t]*+|[ \t]++)[-+]?{_NUMBER})*+(?=[ \t]*+[;\]%\n])"
)
_SPACE = re.compile(r"[^\S\n]*+")
_TOKEN = re.compile(
    rf"""(?P<comment>[%\#][^\n]*) | (?P<continuation>\.\.\.[^\n]*\n?) | (?P<newline>\n)
    | (?P<number>{_NUMBER}) | (?P<name>[^\W\d]\w*) | (?P<text>")
    | (?P<sign>\.[*/\\^']|[=~!<>+*/^-]=|&&|\|\||.)""",
    re.VERBOSE,
)
_QUOTED = re.compile(r"'(?:[^'\n]|'')*+'")
# A backslash escapes a double quote in Octave, and is a plain character in MATLAB.
_DOUBLE_QUOTED = (r'"(?:[^"\n]|"")*+"', r'"(?:[^"\\\n]|""|\\.)*+"')
_DIALECTS = [
    (re.compile(text), re.compile(rf'(?:{text}|[^"%#\n])*+(?!")')) for text in _DOUBLE_QUOTED
]
_REST_OF_LINE = re.compile(r"[^\n]*+")
_COMMAND = re.compile(
    r"""[ \t]++((?:(?=[\w'"*])(?!\*[ \t=(\d])|(?=-+[A-Za-z]|\.+/(?!=)))"""
    r"""(?:[^'"\n;,%#]|'[^'\n]*+'?|"[^"\n]*+"?)++)"""
)
_COMMENT_LINES = re.compile(r"(?:[ \t]*+[%#][^\n]*+\n)++")
_BLOCK_MARK = re.compile(r"[ \t]*[%#]([{}])[ \t]*")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}

OPENERS = {"if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "spmd"}
ENDERS = {"end", "until", "end_try_catch", "end_unwind_protect", "endfunction"} | {
    f"end{word}" for word in OPENERS
}
_ALONE = {"else", "otherwise", "try", "do", "unwind_protect", "unwind_protect_cleanup"}
_ALONE |= ENDERS - {"until"}
KEYWORDS = OPENERS | ENDERS | _ALONE | {"elseif", "case", "catch", "function", "return"}


class Token(NamedTuple):
    """One word, number, text or sign of a MATLAB file, with its place."""

    kind: str
    """`number`, `name`, `text`, one of the kinds below, or, for a sign, the sign itself.

    `row` is a whole row of plain numbers in a matrix. `words` is the arguments of a command, as in
    `clear a b`. `unclear` is a text that is never closed. `break` is a line of comment after `...`,
    which ends the row or statement in MATLAB and does not in Octave.
    """
    text: str
    line: int
    is_spaced: bool
    """Whether a space comes before it, which separates the elements of a matrix."""
    position: int = 0
    """Where it ends in the file, which tells apart the statements of one line."""


def statements(text: str, source: Source) -> Iterator[list[Token]]:
    """Split a file into statements, and record its comments in `source`."""
    tokens: list[Token] = []
    depth = 0
    for token in _scan(_without_block_comments(text) + "\n", source):
        if tokens and not depth and _starts_statement(token, tokens):
            yield from _without_catch(tokens)
            tokens = []
        if token.kind == "stop":
            if tokens:
                yield from _without_catch(tokens)
            tokens, depth = [], 0
        elif not tokens and token.kind == "name" and token.text in _ALONE:
            yield [token]
        else:
            tokens.append(token)
            depth += (token.kind in _CLOSERS) - (token.kind in (")", "]", "}") and depth > 0)


def _starts_statement(token: Token, before: list[Token]) -> bool:
    """Return whether a statement starts with no comma before it, as in `if k y = 2 end`."""
    if not _ends(before[-1]) or before[0].text == "function":
        return False
    if token.kind == "name" and token.text in KEYWORDS:
        return True
    is_header = before[0].text in KEYWORDS and len(before) > 1
    return is_header and token.kind in ("name", "[")


def _without_catch(tokens: list[Token]) -> list[list[Token]]:
    """Split `catch` from a statement that follows it on its line.

    A single name after `catch` is not a statement: it names the error.
    """
    return [tokens[:1], tokens[1:]] if tokens[0].text == "catch" and tokens[2:] else [tokens]


def _double_quoted(text: str, start: int, line: int, source: Source) -> re.Match[str] | None:
    """Match a text in double quotes, or return None if it is never closed.

    MATLAB and Octave disagree on whether a backslash escapes a quote. If that matters here, the
    rule is taken under which every quote on the line is closed.
    """
    found = [(quoted.match(text, start), rest) for quoted, rest in _DIALECTS]
    if len({match and match.end() for match, _ in found}) == 1:
        return found[0][0]
    closed = [match for match, rest in found if match and rest.match(text, start)]
    if len(closed) != 1:
        raise source.error('MATLAB and Octave end a text with \\" at different places', line)
    return closed[0]


def _text(text: str, start: int, line: int, source: Source) -> tuple[str, re.Match[str]]:
    """Return (kind, match) for the token that starts with the quote at `start`.

    The kind is "text". If the quote is never closed, it is "unclear", and the match is the rest of
    the line.
    """
    if text[start] == '"':
        found = _double_quoted(text, start, line, source)
    else:
        found = _QUOTED.match(text, start)
    rest = _REST_OF_LINE.match(text, start) if found is None else found
    assert rest is not None
    return "text" if found else "unclear", rest


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for index, line in enumerate(lines):
        mark = _BLOCK_MARK.fullmatch(line)
        if mark:
            depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
        if mark or depth:
            lines[index] = "%" if mark else "%" + line
    return "\n".join(lines)


def _ends(token: Token) -> bool:
    """Return whether a token can be the end of a value."""
    return token.kind in ("number", "name", "text", ")", "]", "}", "'", ".'")


def _is_transpose(last: Token, is_spaced: bool, bracket: str) -> bool:
    """Return whether a single quote after `last` transposes it, and so starts no text."""
    if bracket in ("[", "{"):
        return _ends(last) and not is_spaced
    return _ends(last) and bool(bracket or last.text not in KEYWORDS)


def _match_token(
    text: str,
    position: int,
    line: int,
    last: Token,
    is_spaced: bool,
    brackets: list[Token],
    source: Source,
) -> tuple[str, re.Match[str]] | None:
    """Return (kind, match) for the token at `position`, or None at the end of the text."""
    inside = brackets[-1].kind if brackets else ""
    row = _ROW.match(text, position) if inside == "[" and last.kind in ("[", ";") else None
    found = row or _TOKEN.match(text, position)
    if found is None:
        return None
    source.spend(5)
    if found[0] == '"' or (found[0] == "'" and not _is_transpose(last, is_spaced, inside)):
        return _text(text, position, line, source)
    return "row" if row else found.lastgroup or "", found


def _line_end(brackets: list[Token], line: int) -> Token:
    """Return the token for a line's end, which ends a row of a matrix or else the statement."""
    if all(bracket.kind == "(" for bracket in brackets):
        brackets.clear()
    return Token(";" if brackets else "stop", "\n", line, False)


def _scan(text: str, source: Source) -> Iterator[Token]:
    """Yield the tokens of `text`, with a `stop` wherever a statement ends."""
    position, line, is_spaced = 0, 1, False
    last = Token("stop", "", 0, False)
    brackets: list[Token] = []
    while True:
        space = _SPACE.match(text, position)
        assert space is not None
        is_spaced, position = is_spaced or space.end() > position, space.end()
        matched = _match_token(text, position, line, last, is_spaced, brackets, source)
        if matched is None:
            break
        kind, found = matched
        word, position = found[0], found.end()
        if kind == "comment":
            source.comments[line] = word[1:]
            continue
        if kind == "continuation":
            source.comments[line] = word[3:].strip()
            line, is_spaced = line + 1, True
            if comments := _COMMENT_LINES.match(text, position):
                yield from _skipped(comments[0], last, line, source)
                line, position = line + comments[0].count("\n"), comments.end()
            continue
        if kind == "newline":
            last = _line_end(brackets, line)
            line += 1
        else:
            source.code_lines.add(line)
            is_first = last.kind == "stop" or (last.text in _ALONE and not brackets)
            last = Token(word if kind == "sign" else kind, word, line, is_spaced, position)
            _track(brackets, last, source)
            if word in (",", ";") and not brackets:
                last = last._replace(kind="stop")
            elif kind == "name" and is_first and word not in KEYWORDS:  # noqa: SIM102
                if command := _COMMAND.match(text, position):
                    yield last
                    last, position = Token("words", command[1], line, True), command.end()
        yield last
        is_spaced = False
    if brackets:
        raise source.error(f"this '{brackets[0].text}' is never closed", brackets[0].line)


def _skipped(comments: str, last: Token, line: int, source: Source) -> Iterator[Token]:
    """Record the lines of comment after a `...`, and yield a `break` if they may end a row."""
    for number, comment in enumerate(comments.split("\n")[:-1], line):
        source.comments[number] = comment.strip()[1:]
    if last.kind not in ("stop", ";", "[", "{"):
        yield Token("break", "...", line, True)


def _track(brackets: list[Token], token: Token, source: Source) -> None:
    if token.kind in _CLOSERS:
        brackets.append(token)
        source.check_depth(len(brackets), token.line)
    elif brackets and token.kind in (")", "]", "}"):
        brackets.pop()
