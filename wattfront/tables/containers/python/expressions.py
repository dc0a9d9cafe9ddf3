"""The value of a Python expression, from its syntax tree and the variables known so far."""

import ast
import builtins
import math
import operator
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from wattfront.tables.containers.python import arrays, effects, library
from wattfront.tables.containers.python.kinds import (
    LARGEST_INTEGER,
    Dictionary,
    Frame,
    Integer,
    Lazy,
    Tuple,
    known,
)
from wattfront.tables.containers.python.scope import (
    Class,
    ClassInstance,
    Imported,
    PythonFunction,
    Scope,
)
from wattfront.tables.containers.python.sharing import (
    FOREIGN,
    Handle,
    any_member,
    contents,
    foreign,
    holding,
    kept,
    options,
)
from wattfront.tables.containers.python.state import State
from wattfront.tables.containers.values import (
    Array,
    ListValue,
    NotUnderstoodError,
    Record,
    Source,
    Span,
    Unknown,
    Value,
    doubt_of,
    written,
)

_Comprehension = ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp
_COMPARISONS: dict[type, Callable[[Any, Any], bool]] = {
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.Gt: operator.gt,
    ast.LtE: operator.le, ast.GtE: operator.ge,
}  # fmt: skip
_USUAL_IMPORTS = {"np": "numpy", "pd": "pandas", "plt": "matplotlib.pyplot"}
"""What these names mean in an excerpt that has no imports."""
_PLAIN_SPECIAL_NAMES = {
    "__init__", "__post_init__", "__repr__", "__str__", "__slots__", "__call__", "__len__",
    "__eq__", "__lt__", "__hash__",
}  # fmt: skip
_SIZES = {"shape", "size", "ndim", "dtype"}
_WAYS_TO_VARIABLES = {
    "__main__", "inspect", "sys.modules", "sys._getframe", "builtins.globals", "builtins.locals",
    "builtins.exec", "builtins.eval", "execfile", "IPython.get_ipython",
}  # fmt: skip
EXPORTS = {"numpy": np.__all__, "math": dir(math)}
"""The names that `from module import *` sets, where they are known."""


class ExpressionLayer(State):
    """Evaluates expressions. Calls and assignments are left to the classes built on this one."""

    def __init__(self, source: Source, lines: list[bytes]) -> None:
        super().__init__(source, lines)
        self.starred: list[str] = []
        """The names of the modules in the `from module import *` statements read so far."""
        self.patched: set[str] = set()
        """The members of modules that the file has replaced, by their dotted names."""

    def call_unknown(self, name: str, passed: list[Value]) -> Unknown:
        raise NotImplementedError

    def follow_maybe(self, function: PythonFunction, given: ListValue) -> Value:
        raise NotImplementedError

    def call(self, node: ast.Call) -> Value:
        raise NotImplementedError

    def function(self, node: ast.Lambda) -> Value:
        raise NotImplementedError

    def assign(self, target: ast.expr, value: Value, span: Span) -> None:
        raise NotImplementedError

    def value(self, node: ast.expr) -> Value:
        """Return the value of an expression that may be stored or passed on."""
        value = self.transient(node)
        if isinstance(value, PythonFunction | Class):
            self.loosen([value])
        if isinstance(value, Lazy):
            return kept(value, self.because("keeps an iterator or a view for later"))
        return value

    def transient(self, node: ast.expr) -> Value:
        """Return the value of an expression that is used at once, and not stored.

        That is so for a function that is called, an iterator in a loop, or an attribute's owner.
        """
        if isinstance(node, ast.Constant):
            return self._constant(node)
        self.descend()
        value = self._value(node)
        self.depth -= 1
        return value

    def truth(self, node: ast.expr) -> bool | None:
        """Return whether a condition holds, or None if that is not known."""
        value = self.value(node)
        return bool(value) if isinstance(value, float | bool) and not self.may_repeat else None

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Name(name):
                return self._name(name)
            case ast.List(elements):
                return self.sequence(elements)
            case ast.Tuple(elements):
                listed = self.sequence(elements)
                return Tuple(listed.items, doubt=listed.doubt)
            case ast.Dict():
                return self._dictionary(node)
            case ast.Attribute(owner, name):
                return self._stored_attribute(self.transient(owner), name)
            case ast.Subscript(owner, subscript):
                return self.element(self.value(owner), self.subscript(subscript))
            case ast.Call():
                return self.call(node)
            case ast.UnaryOp(sign, operand):
                return self._unary(sign, operand)
            case ast.BinOp():
                return self._arithmetic(node)
            case ast.Compare(left, [sign], [right]) if type(sign) in _COMPARISONS:
                return self._compare(sign, self.value(left), self.value(right))
            case ast.IfExp(test, yes, no):
                holds = self.truth(test)
                return (
                    self._either([yes, no]) if holds is None else self.value(yes if holds else no)
                )
            case ast.NamedExpr(target, expression):
                return self._named(target, self.value(expression))
            case ast.ListComp() | ast.SetComp() | ast.GeneratorExp() | ast.DictComp():
                return self._comprehension(node)
            case ast.JoinedStr(parts):
                return self._formatted(parts)
            case ast.Lambda():
                return self.function(node)
        return self._either([c for c in ast.iter_child_nodes(node) if isinstance(c, ast.expr)])

    def _compare(self, sign: ast.cmpop, x: Value, y: Value) -> Value:
        """Compare two numbers, two texts or two truth values. Any other comparison is unknown."""
        if any(isinstance(x, kind) and isinstance(y, kind) for kind in (float, str, bool)):
            return _COMPARISONS[type(sign)](x, y)
        return Unknown(self.because("computes it from a comparison"))

    def _unary(self, sign: ast.unaryop, operand: ast.expr) -> Value:
        if isinstance(sign, ast.Not):
            holds = self.truth(operand)
            return Unknown(self.because("tests what is not known")) if holds is None else not holds
        match sign, operand:
            case ast.USub(), ast.Constant(float()) as number:
                return self._constant(number, "-")
        value = self.value(operand)
        if isinstance(sign, ast.Invert) or isinstance(value, ListValue):
            return Unknown(self.because("computes it in a way that is not understood"))
        return self.operate(ast.Mult(), Integer(-1 if isinstance(sign, ast.USub) else 1), value)

    def _named(self, target: ast.expr, value: Value) -> Value:
        """Carry out `target := value`, which sets a variable outside any comprehension."""
        inner = self.scope
        while self.scope.is_comprehension and self.scope.parent:
            self.scope = self.scope.parent
        with self.uncertain("in a comprehension") if self.scope is not inner else nullcontext():
            self.assign(target, value, Span(self.line, self.line))
        self.scope = inner
        return value

    def _constant(self, node: ast.Constant, sign: str = "") -> Value:
        self.source.spend(4)
        value = node.value
        if isinstance(value, float):
            text = self.lines[node.lineno - 1][node.col_offset : node.end_col_offset]
            # The text only gives the digits; the number is the one that Python read.
            digits = self.attempt(lambda: written(text.decode().replace("_", "")))
            if digits == value:
                return written(sign + text.decode().replace("_", ""))
            return -value if sign else value
        if isinstance(value, str):
            return value.encode(errors="replace").decode()
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, int) and value <= LARGEST_INTEGER:
            return Integer(value)
        return foreign(self.because("has a value that is no real number, or too large an integer"))

    def _name(self, name: str) -> Value:
        if holder := self.scope.holder(name):
            value = holder.variables.fields[name]
            return self._imported(value.name) if isinstance(value, Imported) else value
        if name == "__name__":
            return "__main__"
        for module in reversed(self.starred):
            if name in EXPORTS.get(module, ()):
                return self._imported(f"{module}.{name}")
        if hasattr(builtins, name):
            return self._imported(f"builtins.{name}")
        others = [module for module in self.starred if module not in EXPORTS]
        if name not in _USUAL_IMPORTS and others and all(map(effects.is_library, others)):
            return self._imported(f"{others[-1]}.{name}")
        return self._imported(_USUAL_IMPORTS.get(name, name))

    def _imported(self, path: str) -> Value:
        if path in _WAYS_TO_VARIABLES:
            self.is_exposed = True
        if path in self.patched or path in _WAYS_TO_VARIABLES:
            return foreign(self.because(f"uses '{path.rpartition('.')[2]}'"))
        return library.CONSTANTS.get(path, Imported(path))

    def _either(self, nodes: list[ast.expr]) -> Unknown:
        with self.uncertain("in an expression that may or may not be evaluated"):
            values = [self.value(node) for node in nodes]
        reason = self.because("computes it in a way that is not understood")
        return Unknown(reason, options=options([*values, holding(values, reason)]))

    def _formatted(self, parts: list[ast.expr]) -> Value:
        """Return the text of an f-string, if it inserts only texts and integers without formats.

        Any other f-string gives an `Unknown`.
        """
        texts: list[str] = []
        for part in parts:
            match part:
                case ast.FormattedValue(inner, -1, None):
                    part = inner
            if isinstance(value := self.value(part), str | Integer):
                texts.append(value if isinstance(value, str) else str(int(value)))
        if len(texts) < len(parts):
            return Unknown(self.because("formats it in a way that is not understood"))
        self.source.spend(sum(map(len, texts)))
        return "".join(texts)

    def _arithmetic(self, node: ast.BinOp) -> Value:
        # A sum of many terms is as deep as it is long, so its left side is walked in a loop.
        chain = [node]
        while isinstance(chain[-1].left, ast.BinOp):
            chain.append(chain[-1].left)
        value = self.value(chain[-1].left)
        for link in reversed(chain):
            value = self.operate(link.op, value, self.value(link.right))
        return value

    def operate(self, sign: ast.operator, left: Value, right: Value) -> Value:
        def otherwise(reason: str) -> Value:
            shared = [c for c in options([left, right]) if not isinstance(c, Array | Frame)]
            if any(has_operators(container) for container in shared):
                return self.call_unknown("an operator", [left, right])
            made = holding([any_member(c, reason, self.source) for c in shared], reason)
            objects = [c for c in shared if c is FOREIGN or isinstance(c, Handle)]
            return Unknown(reason, options=options([made, *objects]) if shared else ())

        return self.attempt(lambda: arrays.operate(sign, left, right, self.source), otherwise)

    def sequence(self, nodes: list[ast.expr], is_consumed: bool = False) -> ListValue:
        series = ListValue([])
        for node in nodes:
            if not isinstance(node, ast.Starred):
                series.items.append(self.transient(node) if is_consumed else self.value(node))
            elif isinstance(spread := self.listed(self.transient(node.value)), ListValue):
                series.items += spread.items
            else:
                series.items.append(spread)
                series.doubt = doubt_of(spread)
        return series

    def listed(self, value: Value) -> Value:
        """Return the elements of `value` as a list, or an `Unknown` that may be any of them."""
        return self.attempt(
            lambda: ListValue(arrays.entries(value, self.source)),
            lambda reason: self.member(value, reason),
        )

    def member(self, value: Value, reason: str, key: str | None = None) -> Unknown:
        """Return an `Unknown` that may be any element of `value`, or its field `key`."""
        if any(has_operators(container) for container in options([value])):
            return self.call_unknown("an operator", [value])
        return any_member(value, reason, self.source, key)

    def _dictionary(self, node: ast.Dict) -> Dictionary:
        made = Dictionary()

        def add(key: Value, value: Value, span: Span | None) -> None:
            name = made.put(key, value)
            made.spans |= {name: span} if span else {}

        def spread(other: Value) -> None:
            if type(known(other)) is not Dictionary or not isinstance(other, Dictionary):
                raise NotUnderstoodError("unpacks what is no dictionary")
            self.source.spend(len(other.fields))
            for pair in other.pairs():
                add(*pair, None)

        for key_node, value_node in zip(node.keys, node.values, strict=True):
            key, value = self.value(key_node) if key_node else None, self.value(value_node)
            span = key_node and Span(key_node.lineno, value_node.end_lineno or key_node.lineno)
            if self.attempt(partial(add, key, value, span) if span else partial(spread, value)):
                reason = self.because("gives it a key that is not known")
                self.lose(made, reason, [key, value if span else self.member(value, reason)])
        return made

    def attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Imported):
            return self._imported(f"{owner.name}.{name}")
        value = self.attempt(
            lambda: self._known_attribute(owner, name),
            lambda reason: self._any_attribute(owner, name, reason),
        )
        if isinstance(value, PythonFunction) and value.form == "property":
            return self.follow_maybe(value, ListValue([owner]))
        return value

    def _stored_attribute(self, owner: Value, name: str) -> Value:
        """Return an attribute that is stored, and not called at once.

        A stored method keeps a reference to its object, through which it may later change it.
        """
        value = self.attribute(owner, name)
        if isinstance(value, PythonFunction) and isinstance(owner, ClassInstance | Class):
            if value.form == "indirect":  # Its decorator may have made it a property.
                return self.call_unknown(name, [owner])
            self.loosen([value])
            return Unknown(self.because(f"uses '{name}'"), options=options([owner]))
        return value

    def _known_attribute(self, owner: Value, name: str) -> Value:
        if isinstance(known(owner), ClassInstance) and isinstance(owner, ClassInstance):
            owner = owner if name in owner.fields else owner.kind
        holder = owner.variables if isinstance(owner, Class) else owner
        return library.attribute(holder, name, self.source)

    def _any_attribute(self, owner: Value, name: str, reason: str) -> Unknown:
        """Return an `Unknown` for `owner.name`, where that cannot be evaluated.

        It records the containers that the attribute may refer to, as a field, a view or a bound
        method.
        """
        found: list[Value] = []
        for container in options([owner]):
            self.source.spend()
            kind = container.kind if isinstance(container, ClassInstance) else None
            inherited = kind.variables.fields.get(name) if kind else None
            if isinstance(inherited, PythonFunction) and inherited.form == "property":
                found.append(self.follow_maybe(inherited, ListValue([container])))
            elif isinstance(inherited, PythonFunction) and inherited.form == "indirect":
                found.append(self.call_unknown(name, [container]))
            elif isinstance(container, Record) and not isinstance(container, Dictionary):
                self.loosen([inherited])
                is_field = name in container.fields or not isinstance(
                    inherited, PythonFunction | None
                )
                found += [container.fields.get(name), inherited, *container.strays]
                found.append(None if is_field else container)
            elif name not in _SIZES:
                found.append(container)
                found += contents(container) if isinstance(container, Frame) else container.strays
        return Unknown(reason, options=options(found))

    def subscript(self, node: ast.expr) -> Any:
        """Return a subscript as a value, a slice of values, or a tuple of these."""
        if isinstance(node, ast.Slice):
            return slice(*(n and self.subscript(n) for n in (node.lower, node.upper, node.step)))
        if isinstance(node, ast.Tuple):
            return tuple(self.subscript(part) for part in node.elts)
        value = self.value(node)
        if self.may_repeat and value is not None and not isinstance(node, ast.Constant):
            # The next time round, the same expression may name another element.
            reason = self.because("takes a part of it in a loop or a branch")
            return Unknown(reason, options=options([value]))
        return value

    def element(self, owner: Value, subscript: Any) -> Value:
        def otherwise(reason: str) -> Value:
            parts = subscript if isinstance(subscript, tuple) else (subscript,)
            member = self.member(
                owner, reason, subscript.strip() if isinstance(subscript, str) else None
            )
            grids = [c for c in options([owner]) if isinstance(c, Array | Frame)]
            if any(isinstance(p, slice | None) or FOREIGN in options([p]) for p in parts):
                return Unknown(reason, options=options([holding([member], reason), member, *grids]))
            is_cell = all(
                isinstance(c, Array) and c.cells.ndim <= len(parts) for c in options([owner])
            )
            return Unknown(reason) if is_cell and len(parts) > 1 else member

        return self.attempt(lambda: library.element(owner, subscript, self.source), otherwise)

    def _comprehension(self, node: _Comprehension) -> Value:
        subject = self.transient(node.generators[0].iter)
        outer = self.scope
        made = ListValue([])
        # A change that it makes on the side could alter what it loops over, or be put off.
        with self.uncertain("in a comprehension", in_order=True):
            self.scope = Scope(parent=outer.enclosing, is_comprehension=True)
            self._generate(node, 0, subject, made)
        self.scope = outer
        if made.doubt or isinstance(node, ast.SetComp):
            return holding(made.items, made.doubt or self.because("makes a set of it"))
        if isinstance(node, ast.GeneratorExp):
            return Lazy(made.items, (subject,))
        if not isinstance(node, ast.DictComp):
            return made
        pairs = ListValue([Tuple(made.items[i : i + 2]) for i in range(0, len(made.items), 2)])
        return self.attempt(
            lambda: library.call("builtins.dict", [pairs], {}, self.source),
            lambda reason: holding(made.items, reason),
        )

    def _generate(self, node: _Comprehension, level: int, subject: Value, made: ListValue) -> None:
        """Add a comprehension's results to `made`, from its `for` clause number `level` onward."""
        self.descend()
        clause, span = node.generators[level], Span(self.line, self.line)

        def step(element: Value) -> None:
            self.assign(clause.target, element, span)
            for test in clause.ifs:
                if (holds := self.truth(test)) is False:
                    return
                if holds is None and not made.doubt:
                    made.doubt = self.because("computes it in a loop")
                    return
            if level + 1 < len(node.generators):
                inner = self.transient(node.generators[level + 1].iter)
                self._generate(node, level + 1, inner, made)
            else:
                parts = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
                made.items += [self.value(part) for part in parts]
                # One element that is not known spoils the list.
                made.doubt = made.doubt or getattr(made.items[-1], "reason", None)

        elements = None if self.may_repeat or made.doubt else self.listed(subject)
        for element in elements.items if isinstance(elements, ListValue) else ():
            if not made.doubt:
                step(element)
        sources = [subject, *getattr(subject, "sources", ())]
        if not isinstance(elements, ListValue) or made.doubt or any(map(doubt_of, sources)):
            reason = made.doubt or doubt_of(elements) or self.because("computes it in a loop")
            made.doubt = reason
            self.repeat("in a loop", lambda: step(self.member(subject, reason)))
        self.depth -= 1


def has_operators(value: Value) -> bool:
    """Return whether `value` is an object whose class defines its own operators or subscripts."""
    members = value.kind.variables.fields if isinstance(value, ClassInstance) and value.kind else {}
    return any(name.startswith("__") and name not in _PLAIN_SPECIAL_NAMES for name in members)
