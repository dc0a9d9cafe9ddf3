"""The tables, parameters and scalars of a GAMS model."""

import ast
import itertools
import math
import operator
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from wattfront.tables import limits
from wattfront.tables.containers.contents import Contents
from wattfront.tables.containers.gams_statements import (
    DECLARATION,
    QUOTED,
    READS_FILE,
    GamsStatement,
    statements,
)
from wattfront.tables.containers.listing import list_contents
from wattfront.tables.containers.values import (
    ListValue,
    NotUnderstoodError,
    Record,
    Source,
    Span,
    TableValue,
    Unknown,
    UnknownOperandError,
    Value,
    written,
)

_KEYWORD = re.compile(rf"({DECLARATION})(?=[\s(])", re.I)
_ENTRY = re.compile(
    rf"[\s,]*+(?P<name>[A-Za-z]\w*+)[ \t]*+(?:\((?P<domain>[\w\s,*]*+)\))?"
    rf"(?P<text>[ \t]*+(?:{QUOTED})|[^/,\n]*+)(?:\s*+/(?P<data>(?:{QUOTED}|[^/])*+)/)?"
)
_ASSIGNMENT = re.compile(r"\w++\s*+(?:[(\[](?P<indices>[^()\[\]=]*+)[)\]])?\s*+=(?![a-zA-Z]=)")
_NAME = re.compile(r"(?<![\w.])[a-z]\w*+")
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?", re.I)
_FORMULA = re.compile(rf"(?:{QUOTED}|[a-z]\w*+|{_NUMBER.pattern}(?!\w)|[-+*/(), ])++")
_ITEM = re.compile(rf"(?:{QUOTED}|[^,\n])++")
_WORD = re.compile(rf"(?:{QUOTED}|[^\s,=])++")
_RANGE = re.compile(r"(\D*+)(\d{1,9})\s*\*\s*(\D*+)(\d{1,9})")
_BLOCK = re.compile(r"(?:loop|if|while|for|repeat)\b", re.I)
_LOADS = re.compile(r"\bexecute_load\w*+(.*)", re.S)
# Output, solves, equations, and assignments to what is no parameter, such as a variable's bound.
_CHANGES_NO_DATA = re.compile(
    r"(?:display|solve|put\w*+|abort|execute|execute_unload\w*+)\b"
    r"|[a-z]\w*+\s*+(?:\.[a-z]|=|[(\[$][^;]*?(?:=|\.\.)|\.\.)"
)
_SPECIAL = {"eps": 0.0, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf, "na": math.nan}
_SIGNS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.Pow: math.pow,
}  # fmt: skip
_LONGEST_FORMULA = 300  # characters

Key = tuple[str, ...]


@dataclass
class _GamsParameter:
    """A table, parameter or scalar of the GAMS model, with its values so far."""

    name: str
    domain: Key
    span: Span
    entries: dict[Key, float] = field(default_factory=dict)
    """The values, each keyed by the tuple of its labels in lower case. A value that is not given is
    zero."""
    doubt: str | None = None


def read_gams(text: str, name: str) -> Contents:
    source = Source(name)
    model = _Model(source)
    for statement in statements(text, source):
        source.spend()
        model.read(statement)
    return list_contents(source, "gams", [("", model.variables())])


class _Model:
    """The sets and parameters of a GAMS model, as its statements are read in order."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.sets: dict[str, list[str]] = {}
        """Maps each set's name to its declared members. An alias shares the list of its set."""
        self.unknown_sets: set[str] = set()
        """The sets whose members may differ from those in `sets`."""
        self.parameters: dict[str, _GamsParameter] = {}
        self.spellings: dict[str, str] = {}
        self.line = 0
        self.doubt: str | None = None
        """Why the current statement may not take effect as it is written."""
        self.lasting_doubt: str | None = None
        self.open_brackets = 0
        """The number of brackets still open in the loop or branch that is being read."""
        self.mentions: dict[str, set[str]] = {}
        """Maps each name to the parameters that have so far been assigned a formula with that
        name."""
        self.macros: set[str] = set()

    def read(self, statement: GamsStatement) -> None:
        self.line, self.doubt = statement.line, statement.doubt or self.lasting_doubt
        text = statement.text
        plain = re.sub(QUOTED, "''", text).lower()
        if text.startswith("$"):
            self._option(*_NAME.findall(plain))
        elif not (keyword := _KEYWORD.match(text)):
            self._execute(text, plain)
        elif (word := keyword[1].lower().split()[-1].rstrip("s")) == "table":
            self._table(text[keyword.end() :])
        elif word == "alia":
            self._alias(text[keyword.end() :])
        elif word in ("set", "scalar", "parameter"):
            self._declarations(word, text, keyword.end())

    def _because(self, clause: str) -> str:
        return f"{self.source.where(self.line)} {clause}"

    @property
    def _names(self) -> set[str]:
        self.source.spend(len(self.parameters) + len(self.sets))
        return {*self.parameters, *self.sets}

    def _lose(self, names: Iterable[str], reason: str) -> None:
        """Mark the named parameters and sets as unknown. Any other name is ignored."""
        for name in names:
            self.source.spend(1)
            if parameter := self.parameters.get(name):
                parameter.doubt = parameter.doubt or reason
            elif name in self.sets and name not in self.unknown_sets:
                self.source.spend(len(self.sets))
                self.unknown_sets |= {n for n, s in self.sets.items() if s is self.sets[name]}

    def _lose_earlier_uses(self, name: str) -> None:
        """Mark as unknown every parameter that was computed from `name` before `name` got its data.

        GAMS enters all data before it runs any assignment, whereas this reader goes in the file's
        order. So its earlier results used wrong values.
        """
        reason = self._because(f"gives '{name}' data, which GAMS enters before any assignment")
        pending = [name]
        while pending:
            users = self.mentions.pop(pending.pop(), set())
            self._lose(users, reason)
            pending += users

    def _option(self, option: str = "", *words: str) -> None:
        if option == "macro":
            self.macros.update(words[:1])
        elif option.endswith("include"):
            self._lose(self._names, self._because("includes a file that may change it"))
        else:
            names = self._names.intersection(words) or self._names
            is_load = READS_FILE.fullmatch(option)
            clause = "loads it from another file" if is_load else f"may change it with '${option}'"
            self._lose(names, self._because(clause))
            for name in names:
                self._lose_earlier_uses(name)

    def _execute(self, text: str, plain: str) -> None:
        """Read a statement that is not a declaration, such as an assignment or a loop."""
        names = _NAME.findall(plain)
        first = names[0] if names and plain.startswith(names[0]) else ""
        in_block = self.open_brackets > 0 or _BLOCK.match(plain) is not None
        if in_block:
            self.open_brackets += sum(map(plain.count, "([{")) - sum(map(plain.count, ")]}"))
        if loads := _LOADS.search(plain):
            loaded = self._names.intersection(_NAME.findall(loads[1])) or self._names
            self._lose(loaded, self._because("loads it from another file"))
        elif self._has_hidden_code(plain if in_block else plain.partition("=")[0]):
            self._lose(self._names, self._because("may change it with code that is not read"))
        elif option := re.search(r"\boptions?\s(.*)", plain, re.S):
            # `option p:2` only sets how p is displayed.
            changed = _NAME.findall(re.sub(r"\w++\s*+:", "", option[1]))
            self._lose(changed, self._because("changes it with an option"))
        elif not in_block:
            self._plain_statement(first, text, plain)
        if in_block:
            self._lose(self._targets(plain), self._because("changes it in a loop or a branch"))
        if "abort" in names and "noerror" in plain:
            self.lasting_doubt = self.lasting_doubt or self._because("may end the run before it")

    def _has_hidden_code(self, plain: str) -> bool:
        """Return whether a macro, a `%name%` or embedded code stands where a statement starts."""
        starts = re.findall(r"(?:^|,|\belse\b)\s*+(%|\w++)", plain)
        return any(word == "%" or word in self.macros or "embeddedcode" in word for word in starts)

    def _targets(self, plain: str) -> list[str]:
        """Return the names that a statement inside a loop or a branch may assign to."""
        self.source.spend(len(plain))
        found: list[str] = []
        levels = [""]  # The text in each open bracket, without that of the brackets inside it.
        for part in re.split(r"([()\[\]{}])", plain):
            if part in ("(", "[", "{"):
                levels.append("")
            elif part in (")", "]", "}"):
                found += _assigned(levels.pop())
                levels = levels or [""]
            else:
                levels[-1] += part + " "
        return found + [name for level in levels for name in _assigned(level)]

    def _plain_statement(self, first: str, text: str, plain: str) -> None:
        if parameter := self.parameters.get(first):
            for name in _NAME.findall(plain):
                self.mentions.setdefault(name, set()).add(first)
            self._assignment(parameter, text)
        elif first in self.sets and "=" in plain:
            self._lose([first], "")
        elif not _CHANGES_NO_DATA.match(plain):
            self._lose(self._names, self._because("has a statement that is not understood"))

    def _label(self, text: str) -> str:
        label = text.strip().strip("'\"")
        if re.search(r"%\w+%", label):
            raise NotUnderstoodError(f"has the label '{label[:20]}', which the compiler replaces")
        self.spellings.setdefault(label.lower(), label)
        return label.lower()

    def _labels(self, text: str) -> list[str]:
        """Return the labels that `text` stands for: one for `g1`, and six for the range `g1*g6`."""
        found = _RANGE.fullmatch(text.strip().strip("()"))
        if not found or found[1].lower() != found[3].lower():
            if re.search(r"[*()#:]", re.sub(QUOTED, "", text)):
                raise NotUnderstoodError(f"has the label '{text[:20]}'")
            return [self._label(text)]
        numbers = range(int(found[2]), int(found[4]) + 1)
        if not numbers:
            raise NotUnderstoodError(f"has the falling range '{text[:20]}'")
        self.source.allocate(len(numbers) * 10, limits.MAX_GENERATED_CELLS)
        return [self._label(f"{found[1]}{number:0{len(found[2])}}") for number in numbers]

    def _keys(self, text: str) -> list[Key]:
        parts = [self._labels(part) for part in re.findall(rf"{QUOTED}|[^.]+", text)]
        self.source.allocate(10 * math.prod(map(len, parts)), limits.MAX_GENERATED_CELLS)
        return list(itertools.product(*parts))

    def _alias(self, text: str) -> None:
        for group in re.findall(r"\(([^()]*)\)", text.lower()):
            names = [name.strip() for name in group.split(",")]
            if members := next((self.sets[name] for name in names if name in self.sets), None):
                self.sets |= dict.fromkeys(names, members)
                if self.doubt or self.unknown_sets.intersection(names):
                    self.unknown_sets.update(names)

    def _declare(self, entry: re.Match[str], last_line: int) -> _GamsParameter:
        domain = tuple(name.strip() for name in (entry["domain"] or "").lower().split(",") if name)
        parameter = _GamsParameter(entry["name"], domain, Span(self.line, last_line))
        self.source.comments[self.line] = entry["text"].strip(" '\"")
        known = self.parameters.setdefault(entry["name"].lower(), parameter)
        if known.entries:
            known.doubt = self._because("declares it again")
        known.doubt = known.doubt or self.doubt
        known.domain = known.domain or domain
        self._lose_earlier_uses(entry["name"].lower())
        return known

    def _declarations(self, word: str, statement: str, position: int) -> None:
        counted, name = 0, ""
        while entry := _ENTRY.match(statement, position):
            self.source.spend()
            self.line += statement.count("\n", counted, entry.start("name"))
            position, counted, name = entry.end(), entry.start("name"), entry["name"].lower()
            data = re.sub(r"(?<! ) ++(?=\*)|(?<=\*) ++", "", entry["data"] or "")
            items = [words for item in _ITEM.findall(data) if (words := _WORD.findall(item))]
            try:
                if word == "set":
                    self._declare_set(name, entry["domain"] or "", items)
                else:
                    self._fill(self._declare(entry, self.line), items)
            except NotUnderstoodError as error:
                self._lose([name], self._because(str(error)))
        if rest := statement[position:].strip(", \n"):
            # What follows in this statement may be the data of any name that has none yet.
            empty = [key for key, parameter in self.parameters.items() if not parameter.entries]
            clause = f"has '{rest.split()[0][:20]}' in a declaration, which is not understood"
            self._lose([name, *empty], self._because(clause))

    def _declare_set(self, name: str, domain: str, items: list[list[str]]) -> None:
        """Declare a set. `items` has a list of words for each entry between the slashes.

        The first word is a member, or a range such as `g1*g6`. The other words only describe it.
        """
        members = self.sets.setdefault(name, [])
        has_tuples = "," in domain or any("." in re.sub(QUOTED, "", words[0]) for words in items)
        if members or has_tuples or self.doubt:
            self._lose([name], "")
        self._lose_earlier_uses(name)
        members += [label for words in items for label in self._labels(words[0])]

    def _fill(self, parameter: _GamsParameter, items: list[list[str]]) -> None:
        words = [word for item in items for word in item]
        if len(words) == 1 and not parameter.domain:
            parameter.entries[()] = _number(words[0])
        elif any(len(item) % 2 for item in items):
            raise NotUnderstoodError("does not give one value for each label")
        for labels, number in zip(words[::2], words[1::2], strict=False):
            parameter.entries |= dict.fromkeys(self._keys(labels), _number(number))

    def _table(self, text: str) -> None:
        self.line += text[: len(text) - len(text.lstrip())].count("\n")
        title, *lines = text.lstrip().split("\n")
        if not (entry := _ENTRY.match(title.replace("/", " "))):
            self._lose(self._names, self._because("has a table whose name is not found"))
            return
        parameter, first = self._declare(entry, self.line), self.line
        headings: list[re.Match[str]] = []
        for number, line in enumerate(lines, first + 1):
            self.line = number
            words = list(_WORD.finditer(line))
            try:
                if words and words[0][0] == "+":
                    headings = words[1:]
                elif words and not headings:
                    headings = words
                elif words:
                    self._table_row(parameter, headings, words, is_delimited="," in line)
            except NotUnderstoodError as error:
                parameter.doubt = parameter.doubt or self._because(str(error))

    def _table_row(
        self,
        parameter: _GamsParameter,
        headings: list[re.Match[str]],
        words: list[re.Match[str]],
        is_delimited: bool,
    ) -> None:
        """Store one row of a GAMS table in `parameter`. The first of `words` is the row's label.

        If the row has a value for every heading, they are matched in order. Otherwise each value
        goes to the heading that it stands under in the text.
        """
        label, *cells = words
        columns = list(range(len(cells)))
        if len(cells) != len(headings):
            if is_delimited:
                raise NotUnderstoodError("does not have one value for each heading")
            columns = [_column(cell, headings) for cell in cells]
        if len(set(columns)) < len(columns):
            raise NotUnderstoodError("has two values under one heading")
        rows = self._keys(label[0])
        values = {c: _number(cell[0]) for c, cell in zip(columns, cells, strict=True)}
        for index, heading in enumerate(headings):
            for row, column in itertools.product(rows, self._keys(heading[0])):
                self.source.spend(4)
                if index in values and parameter.entries.get(row + column):
                    raise NotUnderstoodError("gives an entry a second time")
                if index in values or row + column not in parameter.entries:
                    parameter.entries[row + column] = values.get(index, 0.0)

    def _assignment(self, parameter: _GamsParameter, statement: str) -> None:
        try:
            target = _ASSIGNMENT.match(statement)
            if self.doubt:
                raise UnknownOperandError(self.doubt)
            if target is None or self.macros.intersection(_NAME.findall(statement.lower())):
                raise NotUnderstoodError("changes it in a way that is not understood")
            self._assign(parameter, target["indices"], statement[target.end() :])
        except UnknownOperandError as error:
            parameter.doubt = str(error)
        except NotUnderstoodError as error:
            parameter.doubt = self._because(str(error))

    def _assign(self, parameter: _GamsParameter, indices: str | None, formula: str) -> None:
        names = [name.strip().lower() for name in indices.split(",")] if indices else []
        over = {name for name in names if not re.fullmatch(QUOTED, name)}
        if not over <= self.sets.keys() or over & self.unknown_sets:
            raise NotUnderstoodError("changes it over a set that is not known")
        ranges = [self.sets[name] if name in self.sets else [self._label(name)] for name in names]
        formula = " ".join(formula.lower().split())
        if not all(ranges) or len(formula) > _LONGEST_FORMULA or not _FORMULA.fullmatch(formula):
            raise NotUnderstoodError("computes it in a way that is not understood")
        self.source.allocate(math.prod(map(len, ranges)) * len(formula))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                # What `_FORMULA` admits is written in GAMS as it is in Python, but for powers.
                tree = ast.parse(formula, mode="eval").body
            parameter.entries |= {
                key: self._evaluate(tree, dict(zip(names, key, strict=True)))
                for key in itertools.product(*ranges)
                if len(set(zip(names, key, strict=True))) == len(set(names))
            }
        except (SyntaxError, ArithmeticError, ValueError, MemoryError):
            raise NotUnderstoodError("computes it in a way that is not understood") from None

    def _evaluate(self, node: ast.expr, labels: dict[str, str]) -> float:
        match node:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.UnaryOp(ast.USub(), operand):
                return -self._evaluate(operand, labels)
            case ast.BinOp(_, ast.Pow(), ast.BinOp(_, ast.Pow()) | ast.UnaryOp(_, ast.BinOp())):
                pass  # GAMS works out a**b**c from the left, and Python from the right.
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                x, y = self._evaluate(left, labels), self._evaluate(right, labels)
                # GAMS has rules of its own for INF and NA, and no power of a negative number.
                if math.isfinite(x + y) and not (isinstance(sign, ast.Pow) and x < 0):
                    return _SIGNS[type(sign)](x, y)
            case ast.Name(name) | ast.Call(ast.Name(name)) if name in self.parameters:
                if doubt := self.parameters[name].doubt:
                    raise UnknownOperandError(doubt)
                key = tuple(_index(argument, labels) for argument in getattr(node, "args", ()))
                return self.parameters[name].entries.get(key, 0.0)
        raise NotUnderstoodError("computes it in a way that is not understood")

    def variables(self) -> Record:
        record = Record()
        for parameter in self.parameters.values():
            value = self._value(parameter)
            if parameter.doubt:
                value = Unknown(parameter.doubt, value)
            record.bind(parameter.name, value, parameter.span)
        return record

    def _value(self, parameter: _GamsParameter) -> Value:
        entries = parameter.entries
        if len({*map(len, entries), *([len(parameter.domain)] if parameter.domain else [])}) > 1:
            place = self.source.where(parameter.span.first)
            doubt = f"{place} declares it with another number of labels than its entries have"
            parameter.doubt = parameter.doubt or doubt
        if not entries or () in entries:
            return entries.get(())
        is_vector = len(next(iter(entries))) == 1
        rows = list(dict.fromkeys(key if is_vector else key[:-1] for key in entries))
        columns = list(dict.fromkeys(() if is_vector else key[-1:] for key in entries))
        if len(parameter.domain) in (1, 2):
            rows = self._in_order(rows, parameter.domain[0])
        if len(parameter.domain) == 2:
            same = self.sets.get(parameter.domain[1]) is self.sets.get(parameter.domain[0])
            columns = self._in_order(columns, parameter.domain[1]) if same else columns
        if len(rows) * len(columns) > limits.MAX_CELLS:
            raise self.source.error(f"more than the limit of {limits.MAX_CELLS:,} cells")
        self.source.spend(len(rows) * len(columns))
        fields: dict[str, Value] = {
            self._spelt(column) or "0": ListValue([entries.get(row + column, 0.0) for row in rows])
            for column in columns
        }
        return TableValue(fields, labels=tuple(map(self._spelt, rows)))

    def _in_order(self, keys: list[Key], name: str) -> list[Key]:
        """Return the members of the set `name` in declared order, each as a tuple of one label.

        If some of `keys` are not members of that set, return `keys` unchanged instead.
        """
        members: list[Key] = [(label,) for label in dict.fromkeys(self.sets.get(name, ()))]
        self.source.spend(len(members))
        return members if set(keys) <= set(members) else keys

    def _spelt(self, key: Key) -> str:
        return ".".join(self.spellings[label] for label in key)


def _assigned(code: str) -> list[str]:
    """Return the names that start `name = ...` or `name $ condition = ...` in bracketless code."""
    parts = re.split(r",|\b(?:else|elseif|repeat|until)\b", code)
    targets = (re.match(r"\s*+([a-z]\w*+)\s*+(?:\$[^=]*+)?=", part) for part in parts)
    return [target[1] for target in targets if target]


def _number(text: str) -> float:
    if text.lower() in _SPECIAL:
        return _SPECIAL[text.lower()]
    if not _NUMBER.fullmatch(text):
        raise NotUnderstoodError(f"has '{text[:20]}' in place of a number")
    return written(text)


def _column(cell: re.Match[str], headings: list[re.Match[str]]) -> int:
    first = bisect_right(headings, cell.start(), key=lambda heading: heading.end())
    if bisect_left(headings, cell.end(), key=lambda heading: heading.start()) != first + 1:
        raise NotUnderstoodError(f"has '{cell[0][:20]}' under no heading, or under two")
    return first


def _index(node: ast.expr, labels: dict[str, str]) -> str:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.Name) and node.id in labels:
        return labels[node.id]
    raise NotUnderstoodError("computes it in a way that is not understood")
