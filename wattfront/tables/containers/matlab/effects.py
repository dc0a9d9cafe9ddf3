"""What a statement or function may change, as told from its tokens without evaluating them."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import PurePosixPath

from wattfront.tables.containers.matlab.tokens import ENDERS, KEYWORDS, OPENERS, Token

ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "^=")
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")
_REACH_CALLER = {"evalin", "assignin"}
_RUN_TEXT = {"eval", "evalc", "run", "source", "uiimport", "uiopen", "keyboard", *_REACH_CALLER}
_CALL_BY_NAME = {"feval", "builtin", "str2func", "cellfun", "arrayfun"}
_CHANGE_WORKSPACE = {"load", "clear", "clearvars"}
_CLEAR_EVERYTHING = (["all"], ["-all"], ["-a"], ["variables"])
_CLEAR_KEYWORDS = {"all", "variables", "global", "classes", "java"}
_WORD = re.compile(r"[^\s'\"]+")


def opens_block(tokens: list[Token]) -> bool:
    if tokens[0].text == "arguments":
        return [token.kind for token in tokens[1:]] in ([], ["(", "name", ")"])
    return tokens[0].text in OPENERS


def depth_change(token: Token) -> int:
    return (token.kind in _OPENING) - (token.kind in _CLOSING)


def names_in(tokens: list[Token]) -> list[str]:
    """Return the names of variables and functions among the tokens, without those of fields."""
    pairs = pairwise([*tokens[:1], *tokens])
    return [token.text for before, token in pairs if token.kind == "name" and before.kind != "."]


def called_names(tokens: list[Token]) -> list[str]:
    """Return the names that are followed by parentheses, or that follow the `@` of a handle."""
    return [
        first.text if second.kind == "(" else second.text
        for before, (first, second) in zip([*tokens[:1], *tokens], pairwise(tokens), strict=False)
        if (first.kind, second.kind) in (("name", "("), ("@", "name"))
        if before.kind != "." and first.text not in KEYWORDS
    ]


def words_of(tokens: list[Token]) -> list[str] | None:
    """Return the arguments of `clear a b` or `clear('a', 'b')`, or None if one is computed."""
    if any(token.kind not in ("words", "text", "(", ")", ",") for token in tokens[1:]):
        return None
    return [w for t in tokens if t.kind in ("words", "text") for w in _WORD.findall(t.text)]


def assigned_names(tokens: list[Token]) -> list[str]:
    """Return the variable before each assignment sign. Octave allows one inside an expression."""
    found: list[str] = []
    levels: list[list[str]] = [[]]  # The names since the last separator, in each open bracket.
    in_list = [False]
    for before, token in pairwise([*tokens[:1], *tokens]):
        if token.kind == "name" and before.kind != ".":
            levels[-1].append(token.text)
        elif token.kind in _OPENING:
            levels.append([])
            in_list.append(token.kind == "[")
        elif token.kind in _CLOSING and len(levels) > 1:
            inner = levels.pop()
            levels[-1] += inner if in_list.pop() else []
        elif token.kind in ASSIGNMENTS:
            found += levels[-1]
            levels[-1] = []
        elif token.kind == "," and not in_list[-1]:
            levels[-1] = []
    return found


def counted_names(tokens: list[Token]) -> list[str]:
    """Return all the names in a statement if it may use Octave's `++` or `--`, or else `[]`."""
    for index, (first, second) in enumerate(pairwise(tokens)):
        if first.kind == second.kind and first.kind in ("+", "-") and not second.is_spaced:
            neighbours = tokens[max(index - 1, 0) : index + 3]
            if any(token.kind in ("name", ")", "}") for token in neighbours):
                return names_in(tokens)
    return []


def code_runner(tokens: list[Token], variables: Container[str]) -> str | None:
    """Return the name of a function such as `eval` in the statement, or None if it has none.

    Such a function may change any variable. Names in `variables` are not taken for functions.
    """
    names = [name for name in names_in(tokens) if name not in variables]
    if _CALL_BY_NAME.intersection(names):
        names += [token.text[1:-1] for token in tokens if token.kind == "text"]
        if changers := sorted(_CHANGE_WORKSPACE.intersection(names)):
            return changers[0]
    return next((name for name in names if name in _RUN_TEXT), None)


def names_set_in_texts(tokens: list[Token]) -> list[str]:
    """Return the names that a statement's strings would set if run as code: `x` for `'x = 1'`."""
    texts = (token.text for token in tokens if token.kind in ("text", "words"))
    return [name for text in texts for name in re.findall(r"\b([A-Za-z]\w*+) *+=(?!=)", text)]


def loaded_names(words: list[str] | None) -> list[str] | None:
    """Return the variables that `load` sets, or None if it may set any."""
    file, *names = [word for word in words or () if not word.startswith("-")] or [""]
    path = PurePosixPath(file)
    if path.suffix.lower() not in ("", ".mat") and "-mat" not in (words or ()):
        names = [path.stem]
    is_plain = all(map(str.isidentifier, names)) and "-regexp" not in (words or ())
    return names if names and is_plain else None


def cleared_names(command: str, words: list[str] | None, names: list[str]) -> list[str] | None:
    """Return which of `names` a `clear` or `clearvars` removes, or None if that is not known."""
    if words is None:
        return None
    if not words or (command == "clear" and words in _CLEAR_EVERYTHING and words[0] not in names):
        return names
    patterns, kept = words, []
    if command == "clearvars" and "-except" in words:
        index = words.index("-except")
        patterns, kept = words[:index] or ["*"], words[index + 1 :]
    if any(w in _CLEAR_KEYWORDS or not re.fullmatch(r"[\w*]+", w) for w in patterns + kept):
        return None
    return [
        name
        for name in names
        if any(fnmatchcase(name, pattern) for pattern in patterns)
        if not any(fnmatchcase(name, pattern) for pattern in kept)
    ]


@dataclass(eq=False)
class MatlabFunction:
    """The statements of one function, including those of the functions nested in it.

    The file's top level is also held as a `MatlabFunction`, whose name is "".
    """

    name: str
    statements: list[list[Token]] = field(default_factory=list)
    header: list[Token] = field(default_factory=list)
    globals: set[str] = field(default_factory=set)
    changes: dict[str, int] = field(default_factory=dict)
    """Maps each variable's name to the first line that may change it. The name "*" stands for every
    variable."""
    nested_changes: dict[str, int] = field(default_factory=dict)
    """For each variable, the first line of a nested function that may change it."""

    def add(self, tokens: list[Token], is_nested: bool) -> None:
        self.statements.append(tokens)
        first = tokens[0].text
        names = assigned_names(tokens) + counted_names(tokens)
        if first == "global":
            self.globals.update(declared_names(tokens))
        elif first == "load":
            names += loaded_names(words_of(tokens)) or ["*"]
        elif first in _CHANGE_WORKSPACE:
            names += ["*"] if is_nested or "global" in str(words_of(tokens)) else []
        elif first == "function":
            names = []
        if (runner := code_runner(tokens, self.changes)) and runner not in names:
            names.append("*")
        for name in names:
            self.changes.setdefault(name, tokens[0].line)
            if is_nested:
                self.nested_changes.setdefault(name, tokens[0].line)


def declared_names(tokens: list[Token]) -> list[str]:
    """Return the names that follow `global`, `persistent` or `syms`."""
    return re.findall(r"\b[^\W\d]\w*", " ".join(token.text for token in tokens[1:]))


def signature(header: list[Token]) -> list[str]:
    """Return the name of a function, and then those of its arguments."""
    start = next((index for index, token in enumerate(header) if token.kind == "="), 0)
    return [token.text for token in header[start + 1 :] if token.kind == "name"] or ["function"]


class Outline:
    """A file split into its functions, which can tell whose variables a call may change."""

    def __init__(self, statements: list[list[Token]]) -> None:
        self.functions = [MatlabFunction("")]
        self.names = {signature(each)[0] for each in statements if each[0].text == "function"}
        self._split(statements)
        self._reaches_caller = next(
            (t.line for each in statements for t in each if _reaches_caller(t)), None
        )

    def _split(self, statements: list[list[Token]]) -> None:
        # Either every function of a file has an `end`, or none has.
        ends = sum(tokens[0].text in ENDERS for tokens in statements)
        functions_end = ends > sum(map(opens_block, statements))
        script = current = self.functions[0]
        blocks: list[str] = []
        in_function = False
        for tokens in statements:
            word = tokens[0].text
            if word == "function" and not (in_function and functions_end):
                if tokens is not statements[0]:
                    self.functions.append(current := MatlabFunction(signature(tokens)[0]))
                current.header, blocks, in_function = tokens, [], True
            elif word in ENDERS and not blocks:
                current, in_function = script, False
            else:
                current.add(tokens, "function" in blocks)
                if word in ENDERS:
                    blocks.pop()
                elif word == "function" or opens_block(tokens):
                    blocks.append(word)

    def exposed(self, function: MatlabFunction) -> Iterator[tuple[str, int, str]]:
        """Yield (name, line, reason) for each variable of `function` that a call may change."""
        for name, line in function.nested_changes.items():
            yield name, line, "changes it in a nested function"
        for other in self.functions if function.globals else ():
            for name in sorted(function.globals) if other is not function else ():
                own = other.changes.get(name) if name in other.globals else None
                if found := own or other.changes.get("*"):
                    yield name, found, "changes it in another function"
        if self._reaches_caller:
            yield "*", self._reaches_caller, "may change it with 'evalin' or 'assignin'"


def _reaches_caller(token: Token) -> bool:
    return token.kind in ("name", "text") and any(name in token.text for name in _REACH_CALLER)
