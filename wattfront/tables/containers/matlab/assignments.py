"""An assignment to a MATLAB variable, or to a field or some elements of it."""

from dataclasses import dataclass

from wattfront.tables.containers.matlab import arrays
from wattfront.tables.containers.matlab.expressions import Accessor, Expression, attempt
from wattfront.tables.containers.values import (
    Array,
    ListValue,
    NotUnderstoodError,
    Record,
    Source,
    Span,
    Unknown,
    UnknownOperandError,
    Value,
    last_known,
)


@dataclass
class MatlabAssignment:
    """What a statement assigns, and to which part of its variable."""

    steps: Expression
    """The fields and subscripts that follow the variable's name."""
    value: Value
    span: Span
    is_deletion: bool
    """Whether the value is written as `[]`, which removes the elements that subscripts name."""
    unseen: str | None
    """Why code that was not read may already have set the variable, such as a call of another
    script. It is None if there is no such code."""
    uncertainty: str
    """Why it is not known how often the statement runs, such as "in a loop"."""
    source: Source
    is_evaluated: bool = True
    """Whether `apply` understood every field and subscript. If not, the statement may have called
    code that changes other variables."""

    @property
    def _place(self) -> str:
        return self.source.where(self.span.first)

    def apply(self, record: Record, name: str, depth: int = 0) -> None:
        """Carry out the assignment on the variable or field `name` of `record`.

        If fields or subscripts follow the name, as in `x.a(2) = 1`, only that part is set.
        """
        old = record.fields.get(name)
        new = attempt(lambda: self._changed(old, depth + 1), self._place)
        self.is_evaluated = self.is_evaluated and not isinstance(new, Unknown)
        is_part = new is not self.value and old is not None
        if is_part and new is old:
            return
        record.bind(name, new, record.spans.get(name, self.span) if is_part else self.span)

    def _changed(self, old: Value, depth: int) -> Value:
        self.source.check_depth(depth, self.span.first)
        try:
            step = self.steps.step(last_known(old))
        except (NotUnderstoodError, UnknownOperandError):
            self.is_evaluated = False
            how = self.uncertainty or "at a place that is not known"
            return old if isinstance(old, Unknown) else Unknown(f"{self._place} changes it {how}")
        if step is None:
            if self.steps.has_more:
                raise NotUnderstoodError("is not an assignment that is understood")
            return self.value
        if isinstance(old, Unknown):
            self.is_evaluated = False
            return old
        if old is None and self.unseen and not step.field:
            raise UnknownOperandError(self.unseen)
        if isinstance(old, Array) and not old.cells.size and (step.field or self.steps.has_more):
            old = None
        if not step.field:
            return self._changed_elements(old, step, depth)
        if not isinstance(record := Record() if old is None else old, Record):
            raise NotUnderstoodError("sets a field of what is no structure")
        self.apply(record, step.field, depth)
        return record

    def _changed_elements(self, old: Value, step: Accessor, depth: int) -> Value:
        if self.uncertainty:
            raise NotUnderstoodError(f"changes it {self.uncertainty}")
        if self.steps.has_more or step.is_cell or isinstance(self.value, Record):
            series = _as_series(old, step)
            position = _position(step, series)
            entry = self._changed(series.items[position], depth + 1)
            if not (step.is_cell or isinstance(entry, Record | Unknown)):
                raise NotUnderstoodError("changes a part of it")
            series.items[position] = entry
            return series
        if isinstance(self.value, Unknown):
            return Unknown(self.value.reason)
        if self.is_deletion:
            return arrays.delete(old, step.subscripts, self.source)
        return arrays.store(old, step.subscripts, self.value, self.source)


def _as_series(value: Value, step: Accessor) -> ListValue:
    """Return `value` as the list in which `step` sets an element, or an empty list for None.

    The list is a cell array for braces, as in `x{2}`, and a structure array for `x(2)`.
    """
    if value is None:
        return arrays.CellVector([]) if step.is_cell else ListValue([])
    if isinstance(value, Record) and not step.is_cell:
        return ListValue([value])
    if isinstance(value, ListValue) and type(value) is (
        arrays.CellVector if step.is_cell else ListValue
    ):
        return value
    raise NotUnderstoodError("changes a part of it")


def _position(step: Accessor, series: ListValue) -> int:
    """Return the index from 0 that the single subscript of `step` names in `series`.

    If the index is one past the end, an empty element is appended to `series`.
    """
    (subscript,) = step.subscripts
    (position,) = arrays.positions(subscript, len(series.items))
    if position == len(series.items):
        series.items.append(None)
    return int(position)
