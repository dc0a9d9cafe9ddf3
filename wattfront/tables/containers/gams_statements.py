"""From GAMS text to statements, without comments and with the dollar control options applied."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from wattfront.tables.containers.values import Source

QUOTED = r"""'[^'\n]*+'|"[^"\n]*+\""""
DECLARATION = (
    r"(?:singleton[ \t]+)?sets?|scalars?|parameters?|table|alias|equations?|models?"
    r"|acronyms?|files?"
    r"|(?:(?:positive|negative|nonnegative|binary|integer|free|sos[12]|semicont|semiint)[ \t]+)?"
    r"variables?"
)
# A declaration needs no semicolon if the next statement starts with a keyword.
_BOUNDARY = re.compile(
    rf"{QUOTED}|(?P<end>;)|^[ \t]*+(?P<next>(?:{DECLARATION})(?=\s++[A-Za-z(])|alias\("
    r"|(?:loop|if|while|for)[ \t]*+\(|(?:options?|display|solve|execute\w*+)[ \t]++[A-Za-z'\"])"
    r"|^(?P<option>\$)",
    re.I | re.M,
)
_OPTION = re.compile(r"(?:\$|[ \t]*+\$\$|(?P<indent>[ \t]++)\$)[ \t]*+(?P<name>\w*+)(?P<rest>.*)")
# The options that change only the listing, the log, other files or compile-time variables.
_WITHOUT_EFFECT = re.compile(
    r"s?title|eject|hidden|remark|log|echon?|call|lines|single|double|stars|show|version"
    r"|(?:set|eval|drop)(?:global|local|env)?|gdxin|gdxout|unload|abort|error|warning|phantom"
    r"|(?:on|off)(?:listing|symxref|symlist|uellist|uelxref|upper|digit|empty|eps|delim|warning"
    r"|include|dollar|multir?|undf|log|global)|offend|offtext"
)
_TEXT_BLOCKS = {
    "ontext": "offtext",
    **dict.fromkeys(("onecho", "onechos", "onechov"), "offecho"),
    **dict.fromkeys(("onput", "onputs", "onputv"), "offput"),
}
_COMMENT_OPTIONS = ("eolcom", "oneolcom", "offeolcom", "inlinecom", "oninline", "offinline")
_ONE_LINE_CONDITIONS = ("if", "ifi", "ife")
_BLOCK_CONDITIONS = ("ifthen", "iftheni", "ifthene")
_BRANCHES = ("else", "elseif", "elseifi", "elseife", "endif")
READS_FILE = re.compile(r"(?:bat|lib|sys)?include|load\w*|gdxload")
"""The options that take statements or values from another file."""
_PASSED_ON = re.compile(rf"{READS_FILE.pattern}|clear|kill|macro")


class GamsStatement(NamedTuple):
    """One statement of a GAMS file, with the line on which it starts."""

    line: int
    text: str
    doubt: str | None
    """Why GAMS may skip the statement or read it differently, such as a `$if` before it. It is None
    if the statement is certain."""


def statements(text: str, source: Source) -> Iterator[GamsStatement]:
    """Yield each statement of a GAMS file.

    A dollar control option that may change data is yielded as a statement that starts with `$`.
    """
    lines = _Preprocessor(source)
    for line in text.expandtabs().split("\n"):
        source.spend()
        lines.add(line)
    text = "\n".join(lines.code) + ";"
    start, number = 0, 1
    for boundary in _BOUNDARY.finditer(text):
        if boundary.lastgroup:
            whole = text[start : boundary.start()]
            if statement := whole.strip():
                first = number + whole[: len(whole) - len(whole.lstrip())].count("\n")
                doubts = lines.doubts[first - 1 : first + statement.count("\n")]
                yield GamsStatement(first, statement, next(filter(None, doubts), None))
            number += whole.count("\n")
            start = boundary.end() if boundary["end"] else boundary.start()


class _Preprocessor:
    """The lines of a file as the compiler of GAMS sees them. Every character keeps its column."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.code: list[str] = []
        self.doubts: list[str | None] = []
        """For each line, the reason why GAMS may skip it or read it differently, or else None."""
        self._text_end = ""
        """The option that ends the block of text that is being skipped."""
        self._marks = {"eol": ["!!"], "inline": ["/*", "*/"]}
        self._active_marks: set[str] = set()
        self._in_comment = False
        self._conditions: list[str] = []
        """For each open `$ifThen`, a message which says that its condition is not worked out."""
        self._next_doubt: str | None = None
        self._lasting_doubt: str | None = None
        self._has_ended = False
        self._has_label = False
        """Whether a `$label` has been met, to which a `$goto` may jump back."""

    def add(self, line: str) -> None:
        number = len(self.code) + 1
        option = _OPTION.match(line)
        name = option["name"].lower() if option else ""
        self.doubts.append(self._lasting_doubt or next(iter(self._conditions), self._next_doubt))
        if self._text_end or self._has_ended or (line.startswith("*") and not self._in_comment):
            self.source.comments[number], code = line.lstrip("*"), ""
            self._text_end = "" if name == self._text_end else self._text_end
        elif option and not self._in_comment and (not option["indent"] or _is_known(name)):
            self._next_doubt = None
            code = self._option(name, option["rest"])
        else:
            code = self._without_comments(line)
            self._next_doubt = None if code.strip() else self._next_doubt
        if code.strip():
            self.source.code_lines.add(number)
        self.code.append(code)

    def _because(self, clause: str) -> str:
        return f"{self.source.where(len(self.doubts))} {clause}"

    def _option(self, name: str, rest: str) -> str:
        """Apply a dollar control option, and return what is left of its line as code."""
        doubt = self._because(f"has a '${name}', whose condition is not worked out")
        if self.doubts[-1] and (name in _TEXT_BLOCKS or name in _COMMENT_OPTIONS):
            # In a block, a text ends before the block does. Other settings outlast the condition.
            is_enclosed = name in _TEXT_BLOCKS and bool(self._conditions)
            self._lasting_doubt = self._lasting_doubt if is_enclosed else self.doubts[-1]
        if name in _TEXT_BLOCKS:
            self._text_end = _TEXT_BLOCKS[name]
        elif name in _COMMENT_OPTIONS:
            self._set_comment_marks(name, rest.split())
        elif name in _ONE_LINE_CONDITIONS:
            return self._conditional(rest, doubt)
        elif name in _BLOCK_CONDITIONS:
            self._conditions.append(doubt)
        elif name == "endif":
            del self._conditions[-1:]
        elif name in ("exit", "stop") and not self.doubts[-1]:
            self._has_ended = True
        elif _PASSED_ON.fullmatch(name):
            return f"${name} " + re.sub(rf"{QUOTED}|[;'\"]", " ", rest) + ";"
        elif name == "label":
            self._has_label = True
        elif name and name not in _BRANCHES and not _WITHOUT_EFFECT.fullmatch(name):
            return self._unsupported(name)
        return ""

    def _unsupported(self, name: str) -> str:
        """Handle an unsupported dollar control option, by marking all later lines as uncertain.

        Return the option as a statement, since it may also change earlier data. Return "" if it can
        only skip lines, as `$exit` does.
        """
        unfollowed = self._because(f"has a '${name}', which is not followed")
        self._lasting_doubt = self._lasting_doubt or unfollowed
        only_skips = name in ("exit", "stop") or (name == "goto" and not self._has_label)
        return "" if only_skips else f"${name};"

    def _conditional(self, rest: str, doubt: str) -> str:
        """Read `$if CONDITION STATEMENT`, whose statement may also stand on the next line."""
        self.doubts[-1] = self.doubts[-1] or doubt
        operand = rf"(?:{QUOTED}|[^\s=])++"
        condition = re.match(
            rf"\s*+(?:not\s++)?(?:{operand}\s*+==\s*+{operand}|[a-z]++\s++{operand}|\S*+)",
            rest,
            re.I,
        )
        rest = rest[condition.end() if condition else 0 :]
        if not rest.strip():
            self._next_doubt = doubt
        elif option := re.match(r"[^;]*?(?<!\S)\$+(?!if)([a-z]\w*+)(.*)", rest, re.I):
            return self._option(option[1].lower(), option[2])
        return self._without_comments(rest)

    def _set_comment_marks(self, name: str, marks: list[str]) -> None:
        kind = "eol" if "eol" in name else "inline"
        if name in ("eolcom", "inlinecom") and len(marks) >= len(self._marks[kind]):
            self._marks[kind] = marks[: len(self._marks[kind])]
        self._active_marks -= {kind}
        self._active_marks |= set() if name.startswith("off") else {kind}

    def _without_comments(self, line: str) -> str:
        """Return `line` without its comments. The remaining characters keep their columns."""
        if not self._active_marks:
            return line
        opener, closer = self._marks["inline"]
        starts = "|".join(re.escape(self._marks[kind][0]) for kind in sorted(self._active_marks))
        pattern, code = re.compile(rf"{QUOTED}|(?P<mark>{starts})"), ""
        while len(code) < len(line):
            self.source.spend()
            if self._in_comment:
                end = line.find(closer, len(code))
                self._in_comment = end < 0
                code = code.ljust(len(line) if end < 0 else end + len(closer))
            elif not (found := pattern.search(line, len(code))):
                return code + line[len(code) :]
            elif not found["mark"]:
                code += line[len(code) : found.end()]
            else:
                code += line[len(code) : found.start()]
                if found["mark"] != opener or "inline" not in self._active_marks:
                    break
                code, self._in_comment = code.ljust(found.end()), True
        return code


def _is_known(name: str) -> bool:
    """Return whether a word after an indented `$` is an option, and not part of a condition."""
    lists = (_TEXT_BLOCKS, _COMMENT_OPTIONS, _ONE_LINE_CONDITIONS, _BLOCK_CONDITIONS, _BRANCHES)
    is_listed = any(name in names for names in lists) or name.endswith("include")
    return is_listed or bool(_WITHOUT_EFFECT.fullmatch(name))
