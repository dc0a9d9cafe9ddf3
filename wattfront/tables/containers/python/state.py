"""The state of the Python reader, and the methods that mark values as unknown."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from wattfront.errors import InputError
from wattfront.tables.containers.python.kinds import NumberColumn, NumpyArray, Tuple
from wattfront.tables.containers.python.scope import (
    Class,
    ClassInstance,
    Imported,
    PythonFunction,
    Scope,
    Uncertainty,
)
from wattfront.tables.containers.python.sharing import (
    FOREIGN,
    Round,
    Shared,
    contents,
    foreign,
    memory_of,
    options,
    reachable,
)
from wattfront.tables.containers.values import (
    Array,
    Container,
    NotUnderstoodError,
    Source,
    Span,
    Unknown,
    UnknownOperandError,
    Value,
    doubt_of,
    tick,
)

_DEEPEST = 150  # expressions, blocks and calls together, well inside Python's own limit


class State:
    """The first layer of the Python reader: the current scope, line and uncertainty."""

    def __init__(self, source: Source, lines: list[bytes]) -> None:
        self.source, self.lines = source, lines
        self.module = self.scope = Scope()
        self.uncertainty: Uncertainty | None = None
        self.line = 1
        self.depth = 0
        self.rounds: list[Round] = []
        """The current pass through each of the loops around the current statement."""
        self.loose: dict[PythonFunction, None] = {}
        """The functions that were used as values, so that code which is not known may call them."""
        self.followed: dict[tuple, Unknown] = {}
        """A cache of the calls already worked through in the current loop pass or branch. It maps
        the function, the keywords and the containers that were passed to the call's result."""
        self.is_exposed = False
        """Whether code that is not known can reach the variables, as after `globals()`."""

    def because(self, clause: str) -> str:
        return f"{self.source.where(self.line)} {clause}"

    @property
    def may_repeat(self) -> bool:
        """Whether the variables may have other values when the current statement is reached."""
        return self.uncertainty is not None and not self.uncertainty.in_order

    @contextmanager
    def uncertain(self, clause: str, in_order: bool = False) -> Iterator[None]:
        outer = self.uncertainty
        self.uncertainty = Uncertainty(clause, in_order and not self.may_repeat)
        yield
        self.uncertainty = outer

    def repeat(self, clause: str, work: Callable[[], object]) -> None:
        """Work through code that may run any number of times, such as the body of a loop.

        `work` is called again until a pass changes nothing about which values are unknown or may
        refer to each other.
        """
        since, line = tick(), self.line
        while True:
            self.line = line
            self.followed.clear()
            self.rounds.append(Round(self.source, since))
            with self.uncertain(clause):
                work()
            if self.rounds.pop().is_settled():
                return

    def attempt(
        self, work: Callable[[], Value], otherwise: Callable[[str], Value] = Unknown
    ) -> Value:
        """Return the result of `work`. If it cannot be evaluated, return `otherwise(reason)`."""
        try:
            return work()
        except InputError:
            raise
        except UnknownOperandError as error:
            return otherwise(str(error))
        except NotUnderstoodError as error:
            return otherwise(self.because(str(error)))
        except (ValueError, LookupError, ArithmeticError, TypeError):
            return otherwise(self.because("combines sizes or subscripts that do not fit"))

    def descend(self) -> None:
        self.source.spend()
        self.depth += 1
        if self.depth > _DEEPEST:
            raise self.source.error("nested too deeply", self.line)

    def may_change(self, container: Value) -> bool:
        """Return whether a change to `container` can be carried out exactly.

        That is so if the change is certain to happen once, and affects no other container.
        """
        if not isinstance(container, Container) or doubt_of(container):
            return False
        if isinstance(container, Array):
            is_plain, container = type(container) is NumpyArray, container.base or container
            if not is_plain or isinstance(container, NumberColumn) or len(memory_of(container)) > 1:
                return False
        return not self.uncertainty or container.born > self.uncertainty.since

    def touch(self, container: Shared, name: str | None = None) -> None:
        """Let each enclosing loop record the state of `container`, or of its field `name`.

        This must be called before a change, so that the loop can tell whether its pass changed
        anything.
        """
        for current in self.rounds:
            current.touch(container, name)

    def lose(self, value: Value, reason: str, added: Iterable[Value] = ()) -> None:
        """Mark as unknown every container that `value` is, or may be another name for.

        `added` holds the values that the change may have put into these containers.
        """
        added = list(added)
        for target in options([value]):
            if FOREIGN in target.strays:
                self.hand_over(added, reason)
            if target is FOREIGN or isinstance(target, Tuple):
                continue
            self.source.spend(len(sharers := memory_of(target)))
            for container in sharers:
                self.touch(container)
                container.doubt = container.doubt or reason
            if not isinstance(target, Array):
                strays = options([*target.strays, *added])
                if len(strays) > len(target.strays):
                    self.followed.clear()  # A call that was followed may now reach more.
                target.strays = strays

    def hand_over(self, values: Iterable[Value], reason: str) -> None:
        """Mark as unknown everything that unknown code can reach through `values`."""
        values = list(values)
        for container in reachable(values, self.source):
            if container is FOREIGN or FOREIGN in container.strays:
                continue
            self.loosen(contents(container))
            self.lose(container, reason, [FOREIGN])
        self.loosen(values)

    def loosen(self, values: Iterable[Value]) -> None:
        """Record that unknown code may call the functions and methods among `values`."""
        for value in values:
            kind = value.kind if isinstance(value, ClassInstance) else value
            members = kind.variables.fields.values() if isinstance(kind, Class) else [value]
            self.loose |= {member: None for member in members if isinstance(member, PythonFunction)}

    def lose_all(self, clause: str) -> None:
        """Mark as unknown every variable that the current statement can see."""
        reason, span = self.because(clause), Span(self.line, self.line)
        scope: Scope | None = self.scope
        while scope:
            for name, value in scope.variables.fields.items():
                self.source.spend()
                self.hand_over([value], reason)
                if not isinstance(value, Imported | PythonFunction | Class):
                    self.touch(scope.variables, name)
                    scope.variables.bind(name, foreign(reason), span)
            scope = scope.parent
