"""The value of a MATLAB expression, from its tokens and the variables known so far."""

from collections.abc import Callable, Container
from typing import NamedTuple

from wattfront.errors import InputError
from wattfront.tables.containers.matlab import arrays
from wattfront.tables.containers.matlab.tokens import Token
from wattfront.tables.containers.values import (
    Array,
    ListValue,
    NotUnderstoodError,
    Record,
    Source,
    Unknown,
    UnknownOperandError,
    Value,
    written,
)

_RANGE, _SIGN, _POWER = 6, 9, 10
_PRECEDENCE = {
    "||": 1, "&&": 2, "|": 3, "&": 4,
    **dict.fromkeys(("==", "~=", "!=", "<", ">", "<=", ">="), 5),
    ":": _RANGE, "+": 7, "-": 7,
    **dict.fromkeys(("*", "/", "\\", ".*", "./", ".\\"), 8),
    **dict.fromkeys(("^", ".^", "'", ".'"), _POWER),
}  # fmt: skip
_END = Token("stop", "", 0, False)


class Accessor(NamedTuple):
    """One access to a part of a variable: a field, as in `.gen`, or subscripts, as in `(2, :)`."""

    field: str = ""
    subscripts: tuple[Value, ...] = ()
    is_cell: bool = False
    """Whether the subscripts are in braces."""


class Expression:
    """A parser that evaluates a MATLAB expression from its tokens, from left to right."""

    def __init__(
        self, tokens: list[Token], variables: Record, source: Source, own_functions: Container[str]
    ) -> None:
        self._own_functions = own_functions
        """The functions that the file defines, which hide MATLAB's of the same name."""
        self._tokens, self._at = tokens, 0
        self._variables, self._source = variables, source
        self._in_matrix = False
        self._depth = 0
        self._extent: int | None = None
        """What `end` stands for in the subscript being read."""

    def value(self) -> Value:
        """Read all tokens as one expression."""
        value = self._binary(0)
        if self.has_more:
            raise self._unexpected()
        return value

    def step(self, into: Value) -> Accessor | None:
        """Read one `.field`, `(...)` or `{...}` after a variable, or return None if none follows.

        `into` is the value being indexed, whose size gives the meaning of `end`.
        """
        token = self._next
        if self._in_matrix and token.is_spaced:
            return None
        if token.kind == ".":
            self._take()
            return Accessor(field=self._take("name").text)
        if token.kind in ("(", "{"):
            return Accessor(subscripts=tuple(self._arguments(into)), is_cell=token.kind == "{")
        return None

    @property
    def has_more(self) -> bool:
        return self._next is not _END

    @property
    def _next(self) -> Token:
        return self._peek(0)

    def _peek(self, ahead: int) -> Token:
        index = self._at + ahead
        return self._tokens[index] if index < len(self._tokens) else _END

    def _take(self, kind: str | None = None) -> Token:
        token = self._next
        if token is _END or kind not in (None, token.kind):
            raise self._unexpected()
        self._source.spend(5)
        self._at += 1
        return token

    def _unexpected(self) -> NotUnderstoodError:
        if self._next is _END:
            return NotUnderstoodError("ends too early")
        return NotUnderstoodError(f"has an unexpected '{self._next.text[:20].strip()}'")

    def _binary(self, floor: int) -> Value:
        self._depth += 1
        self._source.check_depth(self._depth // 3, self._next.line)
        left = self._signed()
        while (precedence := _PRECEDENCE.get(self._next.kind, 0)) > floor:
            is_sign = self._next.kind in "+-" and self._next.is_spaced
            if self._in_matrix and is_sign and not self._peek(1).is_spaced:
                break  # [1 -2] has two elements.
            sign = self._take().kind
            if sign in ("'", ".'"):
                left = arrays.transposed(left)
            elif sign == ":":
                step: Value = 1.0
                stop = self._binary(_RANGE)
                if self._next.kind == ":":
                    self._take()
                    step, stop = stop, self._binary(_RANGE)
                left = arrays.span(left, step, stop, self._source)
            else:
                right = self._signed(_POWER) if precedence == _POWER else self._binary(precedence)
                left = arrays.operate(sign, left, right, self._source)
        self._depth -= 1
        return left

    def _signed(self, floor: int = _SIGN) -> Value:
        if self._next.kind not in ("+", "-", "~", "!"):
            return self._primary()
        sign = self._take().kind
        is_literal = self._next.kind == "number" and _PRECEDENCE.get(self._peek(1).kind) != _POWER
        if is_literal and sign in "+-":
            return _number(sign + self._take().text)
        value = self._binary(floor)
        if floor == _POWER and _PRECEDENCE.get(self._next.kind) == _POWER:
            raise NotUnderstoodError("has a power, as in 2^-a^b, whose order needs parentheses")
        if sign in "~!":
            return not arrays.operate("|", value, False, self._source)
        return arrays.operate("*", float(sign + "1"), value, self._source)

    def _primary(self) -> Value:
        if self._next.kind not in ("number", "text", "name", "(", "[", "{"):
            raise self._unexpected()
        token = self._take()
        if token.kind == "number":
            return _number(token.text)
        if token.kind == "text":
            return _text(token.text)
        if token.kind == "name":
            return self._named(token.text)
        outer, self._in_matrix = self._in_matrix, token.kind != "("
        if token.kind == "(":
            value = self._binary(0)
            self._take(")")
        elif token.kind == "[":
            value = arrays.concatenate(self._rows("]"), self._source)
        else:
            value = _cell_array(self._rows("}"))
        self._in_matrix = outer
        return value

    def _rows(self, closer: str) -> list[list[Value]]:
        rows: list[list[Value]] = [[]]
        is_separated = True
        while (token := self._next).kind != closer:
            if token.kind in (";", ","):
                rows += [[]] if self._take().kind == ";" and rows[-1] else []
            elif token.kind == "break" and self._peek(1).kind in (";", closer):
                self._take()
            elif token.kind == "row":
                text = self._take().text.lower().replace("d", "e").replace(",", " ")
                rows[-1] += map(written, text.split())
            elif is_separated or token.is_spaced:
                rows[-1].append(self._binary(0))
            else:
                raise self._unexpected()
            is_separated = token.kind in (";", ",")
        self._take()
        return [row for row in rows if row]

    def _named(self, name: str) -> Value:
        if name == "end" and self._extent is not None:
            return float(self._extent)
        if name not in self._variables.fields:
            if name in self._own_functions:
                raise NotUnderstoodError(f"uses '{name}'")
            step = self.step(None) if self._next.kind == "(" else None
            return arrays.call(name, step.subscripts if step else (), self._source)
        value = self._variables.fields[name]
        while not isinstance(value, Unknown):
            if (step := self.step(value)) is None:
                return value
            value = _member(value, step, self._source)
        raise UnknownOperandError(value.reason)

    def _arguments(self, into: Value) -> list[Value]:
        closer = ")" if self._take().kind == "(" else "}"
        outer = self._in_matrix, self._extent
        self._in_matrix = False
        shape: tuple[int, ...] | None = None
        if isinstance(into, Array | float):
            shape = arrays.numbers(into).shape
        elif isinstance(into, ListValue):
            shape = (len(into.items), 1)
        elif isinstance(into, Record):
            shape = (1, 1)
        values: list[Value] = []
        while self._next.kind != closer:
            if values:
                self._take(",")
            if shape is not None:
                is_only = not values and self._is_last_argument()
                self._extent = shape[0] * shape[1] if is_only else shape[min(len(values), 1)]
            if self._next.kind == ":" and self._peek(1).kind in (",", closer):
                values.append(self._take().kind)
            else:
                values.append(self._binary(0))
        self._take()
        self._in_matrix, self._extent = outer
        return values

    def _is_last_argument(self) -> bool:
        depth = 0
        for index in range(self._at, len(self._tokens)):
            kind = self._tokens[index].kind
            depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
            if depth < 0 or (kind == "," and not depth):
                return depth < 0
        return True


def attempt(work: Callable[[], Value], place: str) -> Value:
    """Return the result of `work`. If it fails, return an `Unknown` that gives the reason."""
    try:
        return work()
    except InputError:
        raise
    except UnknownOperandError as error:
        return Unknown(str(error))
    except NotUnderstoodError as error:
        return Unknown(f"{place} {error}")
    except (ValueError, IndexError, ArithmeticError):
        return Unknown(f"{place} combines sizes or subscripts that do not fit")


def _member(value: Value, step: Accessor, source: Source) -> Value:
    """Return the field or the elements of a value that a step names."""
    if step.field:
        if isinstance(value, Record) and step.field in value.fields:
            return value.fields[step.field]
        raise NotUnderstoodError(f"uses the field '{step.field}'")
    is_listed = (
        isinstance(value, arrays.CellVector) if step.is_cell else arrays.is_structure_array(value)
    )
    if is_listed and isinstance(value, ListValue) and len(step.subscripts) == 1:
        (position,) = arrays.positions(step.subscripts[0], len(value.items))
        entry = value.items[position]
        return arrays.concatenate([], source) if entry is None else entry
    if step.is_cell or isinstance(value, ListValue):
        raise NotUnderstoodError("takes a part of a cell array or of a list of texts")
    if isinstance(value, Record) and step.subscripts == (1.0,):
        return value
    return arrays.select(value, step.subscripts, source)


def _cell_array(rows: list[list[Value]]) -> Value:
    if any(
        isinstance(entry, arrays.CellVector) and not entry.items for row in rows for entry in row
    ):
        raise NotUnderstoodError("has '{}' in braces, which MATLAB keeps and Octave leaves out")
    return arrays.cell_array(rows)


def _text(literal: str) -> str:
    quote = literal[0]
    text = literal[1:-1].replace(quote * 2, quote)
    if quote == "'":
        return text
    if "\\" in text:
        raise NotUnderstoodError(
            "has a backslash in double quotes, which Octave takes as an escape"
        )
    return arrays.String(text)


def _number(text: str) -> float:
    return written(text.lower().replace("d", "e"))
