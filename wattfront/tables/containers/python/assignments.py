"""Assignments to names, attributes and subscripts.

If an assignment may or may not run, its target is marked as unknown.
"""

import ast
from functools import partial
from typing import Any

from wattfront.tables.containers.branches import Branch, Choices
from wattfront.tables.containers.python import arrays, frames, library
from wattfront.tables.containers.python.calls import CallLayer
from wattfront.tables.containers.python.expressions import has_operators
from wattfront.tables.containers.python.kinds import Dictionary, Frame, Tuple
from wattfront.tables.containers.python.scope import Class, ClassInstance, Imported, PythonFunction
from wattfront.tables.containers.python.sharing import (
    FOREIGN,
    Shared,
    any_member,
    foreign,
    holding,
    options,
)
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
    last_known,
)


class AssignmentLayer(CallLayer):
    """The layer of the Python reader that carries out assignments and deletions."""

    def __init__(self, source: Source, lines: list[bytes]) -> None:
        super().__init__(source, lines)
        self.choices = Choices()
        self.branch: Branch | None = None
        """The branch of an `if` that is being read, if its condition is unknown. Each such branch
        may hold the data of a different system."""
        self.templates: dict[str, ClassInstance] = {}
        """Maps a class's name to the instance that serves as `self` when the reader works through
        methods that the file never calls."""

    def assign(self, target: ast.expr, value: Value, span: Span) -> None:
        if isinstance(value, Imported):
            value = foreign(self.because(f"takes it from '{value.name}'"))
        match target:
            case ast.Name(name):
                self.bind(name, value, span)
            case ast.Tuple(parts) | ast.List(parts):
                self._unpack(parts, value, span)
            case ast.Starred(inner):
                self.assign(inner, holding([value], self.because("unpacks it")), span)
            case ast.Attribute(owner, name):
                self._set_attribute(self.transient(owner), name, value, span)
            case ast.Subscript(owner, subscript):
                self._set_element(self.value(owner), self.subscript(subscript), value, span)

    def update(self, node: ast.AugAssign, span: Span) -> None:
        """Carry out an assignment such as `x[i] *= y`, evaluating `x` and `i` only once."""
        match node.target:
            case ast.Attribute(owner_node, name):
                owner = self.transient(owner_node)
                self._set_attribute(
                    owner, name, self._updated(self.attribute(owner, name), node), span
                )
            case ast.Subscript(owner_node, subscript_node):
                owner, subscript = self.value(owner_node), self.subscript(subscript_node)
                new = self._updated(self.element(owner, subscript), node, isinstance(owner, Frame))
                self._set_element(owner, subscript, new, span)
            case _:
                self.assign(node.target, self._updated(self.value(node.target), node), span)

    def _updated(self, old: Value, node: ast.AugAssign, is_column: bool = False) -> Value:
        """Return the result of `old *= y`, after changing a list or an array in place."""
        given = self.value(node.value)
        is_extended = type(old) is ListValue and isinstance(node.op, ast.Add)
        is_spread = is_extended and isinstance(
            given, ListValue
        )  # With an array, numpy adds instead.
        new = self.operate(node.op, old, self.listed(given) if is_spread else given)
        if not options([old]) or (isinstance(old, Tuple) and not isinstance(new, Array)):
            return new
        if self.may_change(old) and type(old) is ListValue and isinstance(new, ListValue):
            old.items = new.items
            return old
        if self.may_change(old) and isinstance(old, Array) and _fits(old, new):
            assert isinstance(new, Array)
            old.cells[...] = new.cells
            return old
        how = f" {self.uncertainty.clause}" if self.uncertainty else ""
        reason = (None if how else doubt_of(new)) or self.because(f"changes it{how or ' in place'}")
        self.lose(old, reason, [any_member(given, reason, self.source)])
        # A DataFrame gets the new column, whatever has become of the old one.
        return new if is_column else Unknown(reason, options=options([old, new]))

    def _unpack(self, targets: list[ast.expr], value: Value, span: Span) -> None:
        self.descend()
        listed = self.listed(value)
        has_star = any(isinstance(target, ast.Starred) for target in targets)
        if isinstance(listed, ListValue) and len(listed.items) == len(targets) and not has_star:
            parts = listed.items
        else:
            reason = doubt_of(listed) or self.because("unpacks it")
            parts = [self.member(value, reason)] * len(targets)
        for target, part in zip(targets, parts, strict=True):
            self.assign(target, part, span)
        self.depth -= 1

    def bind(self, name: str, value: Value, span: Span) -> None:
        scope = self.scope.outer_names.get(name, self.scope)
        if self.branch:
            self.choices.record(self.branch, name, value)
        # A function's new variable has one value, or else using it would be an error.
        is_single = scope is not self.module
        self._set_field(scope.variables, name, value, span, is_single or self.is_surveying)

    @property
    def is_surveying(self) -> bool:
        """Whether the reader has finished the top level, and is now reading uncalled functions."""
        return self.module.has_returned

    def _set_field(
        self, record: Record, name: str, value: Value, span: Span, is_single: bool = False
    ) -> None:
        """Set a field of `record`. It becomes unknown if the statement may or may not run.

        With `is_single`, a field that did not exist before stays known, provided that the statement
        runs at most once.
        """
        old = record.fields.get(name)
        self.touch(record, name)
        is_new = is_single and name not in record.fields and not self.may_repeat
        if self.uncertainty and not self.may_change(record) and not is_new:
            self.loosen(v for v in (old, value) if isinstance(v, PythonFunction | Class))
            reason = self.because(f"sets it {self.uncertainty.clause}")
            kind = record.kind if isinstance(record, ClassInstance) else None
            inherited = kind.variables.fields.get(name) if kind else None
            value = Unknown(reason, last_known(value), options([old, value, inherited]))
            if len(value.options) > len(options([old])):
                self.followed.clear()  # A call that was followed may now reach more.
        self.source.spend(len(value.items) if isinstance(value, ListValue) else 0)
        record.bind(name, value, record.spans.get(name, span) if value is old else span)

    def _reason(self) -> str:
        how = self.uncertainty.clause if self.uncertainty else "through another name or subscript"
        return self.because(f"changes it {how}")

    def _set_attribute(self, owner: Value, name: str, value: Value, span: Span) -> None:
        """Carry out `owner.name = value`, or else mark all that it may change as unknown."""
        reason = self._reason()
        if isinstance(owner, Imported):
            self.patched.add(f"{owner.name}.{name}")
        holder = owner.variables if isinstance(owner, Class) else owner
        for heir in owner.heirs if isinstance(owner, Class) else ():
            self._set_attribute(
                heir,
                name,
                Unknown(reason, options=options([value, heir.variables.fields.get(name)])),
                span,
            )
        for container in options([holder]):
            self.source.spend()
            kind = container.kind if isinstance(container, ClassInstance) else None
            if name.startswith("__") or (
                kind and isinstance(kind.variables.fields.get(name), PythonFunction)
            ):
                self.call_unknown(name, [container, value])  # It may be a property's setter.
            elif isinstance(container, Record) and not isinstance(container, Dictionary):
                self._set_one_of(container, holder, name, value, span)
            else:
                self._lose_target(container, reason, value)

    def _set_element(self, owner: Value, subscript: Any, value: Value, span: Span) -> None:
        """Carry out `owner[subscript] = value`, or else mark all that it may change as unknown."""
        reason, key = self._reason(), library.as_key(subscript)
        for container in options([owner]):
            self.source.spend()
            if has_operators(container):
                self.call_unknown("an operator", [container, value])
            elif type(container) is Dictionary and isinstance(
                name := self.attempt(partial(container.name_of, key)), str
            ):
                is_certain = container is owner and self.may_change(owner)
                container.has_unsure_keys |= name not in container.keys and not is_certain
                container.keys.setdefault(name, key)
                self._set_one_of(container, owner, name, value, span)
            elif (
                container is not owner
                or not self.may_change(owner)
                or self.attempt(lambda: self._replace(owner, subscript, value))
            ):
                if isinstance(container, Frame) and isinstance(subscript, str):
                    # The columns that were taken from the DataFrame stay as they are.
                    self.touch(container)
                    container.doubt = container.doubt or reason
                    continue
                is_spread = isinstance(subscript, slice) or FOREIGN in options([key])
                member = any_member(value, reason, self.source) if is_spread else None
                self._lose_target(
                    container, reason, Unknown(reason, options=options([value, member]))
                )

    def _set_one_of(
        self, record: Record, owner: Value, name: str, value: Value, span: Span
    ) -> None:
        """Carry out an assignment to the field `name` of `owner`, for one `record` that it may be.

        An unknown `owner` may be any of several objects. Unless `record` is certain to be that
        object, the field's value becomes unknown.
        """
        if FOREIGN in record.strays:
            self.hand_over([value], self._reason())
        if record is not owner:
            value = Unknown(self._reason(), options=options([record.fields.get(name), value]))
        self._set_field(record, name, value, span, record in self.templates.values())

    def _lose_target(self, container: Shared, reason: str, value: Value) -> None:
        if container is FOREIGN and self.is_exposed:
            self.lose_all("may change it with 'globals' or the like")
        self.lose(container, reason, [value])

    def _replace(self, owner: Value, subscript: Any, value: Value) -> None:
        if type(owner) is ListValue and isinstance(subscript, float):
            owner.items[arrays.position(subscript)] = value
        elif isinstance(owner, Frame):
            frames.set_column(owner, subscript, value, self.source)
        elif isinstance(owner, Array):
            arrays.store(owner, arrays.position(subscript), value, self.source)
        else:
            raise NotUnderstoodError("changes a part of it")

    def delete(self, target: ast.expr, span: Span) -> None:
        if isinstance(target, ast.Subscript | ast.Attribute):
            self._lose_target_of(target)
        elif isinstance(target, ast.Tuple | ast.List):
            for part in target.elts:
                self.delete(part, span)
        else:
            self.assign(target, foreign(self.because("deletes it")), span)

    def _lose_target_of(self, target: ast.Subscript | ast.Attribute) -> None:
        owner, reason = self.value(target.value), self.because("deletes a part of it")
        if isinstance(target, ast.Subscript):
            self.subscript(target.slice)
        for container in options([owner]):
            self._lose_target(container, reason, None)


def _fits(old: Array, new: Value) -> bool:
    """Return whether a result has the type and shape of the array that is to hold it."""
    if not isinstance(new, Array) or new.cells.shape != old.cells.shape:
        return False
    is_same = arrays.is_of_integers(old.cells) == arrays.is_of_integers(new.cells)
    return is_same and type(new) is type(old)
