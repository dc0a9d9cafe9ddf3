"""What a call returns, and what it may change.

A script's own functions are worked through statement by statement, and never run.
"""

import ast
from collections.abc import Sequence

from wattfront.tables.containers.python import effects, library
from wattfront.tables.containers.python.expressions import ExpressionLayer, has_operators
from wattfront.tables.containers.python.kinds import Dictionary, Frame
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
    Handle,
    any_member,
    are_handles,
    contents,
    foreign,
    handle,
    holding,
    options,
    reachable,
    result_of,
)
from wattfront.tables.containers.values import (
    STEP,
    Array,
    ListValue,
    Record,
    Source,
    Unknown,
    Value,
)

_DEEPEST_CALL = 14
_EXITS = {"sys.exit", "builtins.exit", "builtins.quit", "os._exit"}
_FEWEST_FIELDS = 3

Named = dict[str, Value]


class _UnknownEffectsError(Exception):
    """The called function is not a known one, so it may change whatever it can reach."""


class CallLayer(ExpressionLayer):
    """The layer of the Python reader that works out the result and the effects of each call."""

    def __init__(self, source: Source, lines: list[bytes]) -> None:
        super().__init__(source, lines)
        self.stack: list[PythonFunction] = []
        self.workspaces: dict[PythonFunction, Scope] = {}
        """For each function, its local variables after the first call that is certain to be
        made."""
        self.reentered: set[PythonFunction] = set()
        """The functions that the reader is now working through because they call themselves, or
        because unknown code may call them."""
        self.called_back: set[PythonFunction] = set()
        """The functions that the reader has worked through as callbacks of known functions, such as
        the `key` of `sorted`."""
        self.discarded: ast.expr | None = None
        """The latest expression that is a statement by itself, so that its value is not used."""
        self.stopped: Uncertainty | None = None
        """Set once the script is certain to have ended, by an exit or an error."""

    def block(self, statements: Sequence[ast.stmt]) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        if not self.uncertainty:
            self.stopped = Uncertainty("after the script has stopped")

    def call(self, node: ast.Call) -> Value:
        """Return the result of a call, and apply whatever the call may change."""
        callee = node.func
        is_super = bool(self.stack) and _is_super(callee)
        owner: Value = None
        if isinstance(callee, ast.Attribute) and is_super:
            name, target = callee.attr, self.stack[-1].inherited.get(callee.attr)
            owner = next(iter(self.scope.arguments.values()), None)
        elif isinstance(callee, ast.Attribute):
            owner = self.transient(callee.value)
            name, target = callee.attr, self.attribute(owner, callee.attr)
        else:
            name, target = getattr(callee, "id", "a function"), self.transient(callee)
        is_consumer = isinstance(target, Imported) and target.name in library.CONSUMERS
        given = self.sequence(node.args, is_consumer)
        named = self._keywords(node, given)
        if isinstance(target, PythonFunction):
            return self._own(target, _with_owner(target, owner, name, given, is_super), named)
        if is_super and name == "__init__" and not given.items and not named:
            return None
        if isinstance(target, Class):
            return self._construct(target, given, named)
        passed = [*given.items, *named.values()]
        try:
            if isinstance(target, Imported):
                result = self._imported_function(target.name, given, named)
            elif isinstance(callee, ast.Attribute) and not is_super:
                result = self._method(owner, name, given, named)
            elif are_handles(target):
                result = self._library_call(name, passed)
            else:
                raise _UnknownEffectsError
        except _UnknownEffectsError:
            return self._unknown_result(node, name, owner, target, passed)
        self._forget_lambdas(node, passed)
        return result

    def _unknown_result(
        self, node: ast.Call, name: str, owner: Value, target: Value, passed: list[Value]
    ) -> Unknown:
        """Mark as unknown what a call of the unknown function `target` may change.

        Return an `Unknown` for its result. `owner` is the object whose method is called, if any.
        """
        receiver = None if isinstance(owner, Imported) else owner
        is_for_result = isinstance(target, Imported) and node is not self.discarded
        steady = self._steady_arguments(name, passed) if is_for_result else []
        others = [value for value in passed if not any(value is own for own in steady)]
        unknown = self.call_unknown(name, [receiver, target, *others])
        return Unknown(unknown.reason, options=options([unknown, *steady]))

    def _steady_arguments(self, name: str, passed: list[Value]) -> list[Value]:
        """Return the arguments that the imported function `name` is assumed not to change.

        These are all the containers in `passed`, such as lists and arrays. The assumption is made
        only for a call whose result is used, and a warning states it. Most scripts end in such a
        call, as in `best = pso(cost, p_min, p_max)`.
        """
        steady = [v for v in passed if options([v]) and not isinstance(v, PythonFunction | Class)]
        for container in reachable(steady, self.source):
            self.loosen([container, *contents(container)])
        if steady:
            place = f"{self.source.name}, {self.source.where(self.line)}"
            remark = (
                f"'{name}' is defined in another file, and is taken not to change its arguments"
            )
            self.source.notes[f"{place}: {remark}"] = None
        return steady

    def _forget_lambdas(self, node: ast.Call, passed: list[Value]) -> None:
        """Record that unknown code cannot call a lambda that was only passed to a known function.

        Such a lambda has no name, so no later statement can reach it.
        """
        written = [*node.args, *(keyword.value for keyword in node.keywords)]
        bodies = [argument.body for argument in written if isinstance(argument, ast.Lambda)]
        for function in (value for value in passed if isinstance(value, PythonFunction)):
            if (
                function in self.called_back
                and getattr(function.node.body[0], "value", 0) in bodies
            ):
                self.loose.pop(function, None)

    def _keywords(self, node: ast.Call, given: ListValue) -> Named:
        named: Named = {}
        for keyword in node.keywords:
            value = self.value(keyword.value)
            if keyword.arg:
                named[keyword.arg] = value
            elif type(value) is Dictionary and not value.doubt and not value.has_unsure_keys:
                self.source.spend(len(value.fields))
                named |= {str(key): member for key, member in value.pairs()}
            else:
                given.doubt = self.because("passes arguments that are not known")
                given.items.append(any_member(value, given.doubt, self.source))
        return named

    def call_unknown(self, name: str, passed: list[Value]) -> Unknown:
        """Account for a call of unknown code, and return its unknown result.

        All that `passed` can reach is marked as unknown. The code may also call back any of the
        script's functions that has been used as a value.
        """
        self.hand_over(passed, self.because(f"passes it to '{name}', which may change it"))
        if self.is_exposed:
            self.lose_all(f"may change it with '{name}'")
        if not self.reentered:
            for function in list(self.loose):
                self._reenter(function)
        return foreign(self.because(f"uses '{name}'"))

    def _reenter(self, function: PythonFunction) -> None:
        """Mark as unknown what `function` may change if unknown code calls it, however often."""
        if function not in self.reentered:
            reason = self.because(f"lets other code call '{function.node.name}'")
            self.reentered.add(function)
            given = ListValue([foreign(reason)], doubt=reason)
            self.repeat(
                "in a function", lambda: self.hand_over([self._run(function, given, {})], reason)
            )
            self.reentered.remove(function)

    def _own(self, function: PythonFunction, given: ListValue, named: Named) -> Value:
        """Return the result of a call of one of the file's functions."""
        if function.form == "indirect":
            self._reenter(function)
            return self.call_unknown(function.node.name, [function, *given.items, *named.values()])
        result = self.follow(function, given, named)
        if function.form == "compiled":
            return Unknown(self.because(f"uses '{function.node.name}'"), options=options([result]))
        return result

    def follow_maybe(
        self, function: PythonFunction, given: ListValue, named: Named | None = None
    ) -> Value:
        """Work through a call that may or may not be made, and return an unknown result."""
        with self.uncertain("in a function"):
            result = self._own(function, given, named or {})
        return Unknown(self.because(f"uses '{function.node.name}'"), options=options([result]))

    def follow(self, function: PythonFunction, given: ListValue, named: Named) -> Value:
        """Work through the body of one of the file's functions, and return what it gives."""
        passed = [*given.items, *named.values()]
        if function in self.stack:
            reason = self.because(f"passes it to '{function.node.name}', which calls itself")
            self.hand_over(passed, reason)
            if not any(
                caller in self.reentered for caller in self.stack[self.stack.index(function) :]
            ):
                self._reenter(function)
            return foreign(reason)
        call = (
            function,
            *named,
            *(v if isinstance(v, PythonFunction) else options([v]) for v in passed),
        )
        if self.may_repeat and call in self.followed:
            return self.followed[call]
        result = self._run(function, given, named)
        if self.may_repeat:
            reason = self.because(f"uses '{function.node.name}'")
            result = self.followed[call] = Unknown(reason, options=options([result]))
        return result

    def _run(self, function: PythonFunction, given: ListValue, named: Named) -> Value:
        reason = self.because(f"uses '{function.node.name}'")
        passed = [*given.items, *named.values()]
        self.source.spend(4 * STEP + len(options(passed)) * (1 + len(function.node.args.args)))
        if len(self.stack) >= _DEEPEST_CALL:
            self.lose_all("may change it in calls that are nested too deeply")
            return foreign(reason)
        scope = Scope(parent=function.scope)
        scope.arguments = self._arguments(function, given, named)
        scope.variables.fields |= scope.arguments
        outer = self.scope, self.line, self.uncertainty
        if not self.uncertainty:
            self.workspaces.setdefault(function, scope)
        self.scope = scope
        self.stack.append(function)
        self.block(function.node.body)
        self.stack.pop()
        self.scope, self.line, self.uncertainty = outer
        if scope.has_returned and len(scope.results) == 1:
            return scope.results[0]
        return Unknown(reason, options=options(scope.results))

    def _arguments(
        self, function: PythonFunction, given: ListValue, named: dict[str, Value]
    ) -> dict[str, Value]:
        signature = function.node.args
        positional = [argument.arg for argument in signature.posonlyargs + signature.args]
        names = positional + [argument.arg for argument in signature.kwonlyargs]
        keywords = names[len(signature.posonlyargs) :]
        reason = given.doubt or f"{self.source.where(function.node.lineno)} takes it as an argument"
        passed = [*given.items, *named.values()]
        defaults = function.defaults.values() if given.doubt else ()
        anything = Unknown(reason, options=options([*passed, *defaults]))
        values: dict[str, Value] = dict.fromkeys(names, anything)
        if not given.doubt:
            values |= function.defaults | dict(zip(positional, given.items, strict=False))
        values |= {name: value for name, value in named.items() if name in keywords}
        for rest in filter(None, (signature.vararg, signature.kwarg)):
            values[rest.arg] = holding([anything], reason)
        return values

    def _construct(self, kind: Class, given: ListValue, named: Named) -> Value:
        passed, members = [*given.items, *named.values()], kind.variables.fields
        start = members.get("__init__")
        if (
            not kind.is_understood
            or kind.variables.doubt
            or not isinstance(start, PythonFunction | None)
        ):
            return self.call_unknown(kind.name, [kind, *passed])
        instance = ClassInstance(kind=kind)
        if start:
            self._own(start, ListValue([instance, *given.items], doubt=given.doubt), named)
            return instance
        defaults = {name: members[name] for name in kind.field_names if name in members}
        values = defaults | dict(zip(kind.field_names, given.items, strict=False)) | named
        instance.fields = {name: values[name] for name in kind.field_names if name in values}
        is_complete = values.keys() == set(kind.field_names) and len(given.items) <= len(values)
        if given.doubt or not is_complete:
            reason = given.doubt or self.because(f"uses '{kind.name}', whose fields do not fit")
            self.lose(instance, reason, passed)
        if kind.form == "dataclass" and isinstance(
            end := members.get("__post_init__"), PythonFunction
        ):
            self._own(end, ListValue([instance]), {})
        return instance

    def _imported_function(self, path: str, given: ListValue, named: Named) -> Value:
        """Return the result of a function of another module."""
        name, passed = path.rpartition(".")[2], [*given.items, *named.values()]
        if path in _EXITS:
            self.stop()
        self.is_exposed |= path == "builtins.vars" and not passed
        reader = effects.function_reader(path, given.items, named)
        if not reader and not effects.is_library(path):
            return self._foreign_record(path, given, named)
        if reader:
            self._check_arguments(path, given, named)

        def otherwise(reason: str) -> Value:
            if not reader:
                return self._library_call(name, passed)
            results = self._call_back(path, given, named)
            made = result_of(reader.shares, passed + results, reason, self.source)
            if path == "copy.deepcopy":  # The copies of the file's objects are not traced.
                objects = [
                    c for c in reachable(passed, self.source) if isinstance(c, ClassInstance)
                ]
                self.loosen(objects)
                return foreign(reason) if objects else made
            return made

        if given.doubt:
            return otherwise(given.doubt)
        return self.attempt(lambda: library.call(path, given.items, named, self.source), otherwise)

    def _check_arguments(self, name: str, given: ListValue, named: Named) -> None:
        """Raise `_UnknownEffectsError` if an argument may make a read-only call change something.

        Such an argument is an unknown callback, or an object that defines its own operators.
        """
        is_traced = all(
            isinstance(f, PythonFunction | None)
            or (isinstance(f, Imported) and effects.is_listed(f.name))
            for f in _called_back(name, given, named)
        )
        may_hide_out = given.doubt and not name.startswith(("builtins.", "itertools.", "format"))
        objects = options([*given.items, *named.values()])
        if not is_traced or may_hide_out or any(map(has_operators, objects)):
            raise _UnknownEffectsError

    def _foreign_record(self, path: str, given: ListValue, named: Named) -> Record:
        """Return the keywords of a call such as `Unit(name="G1", a=1, b=2)` as a row of a table."""
        name = path.rpartition(".")[2]
        is_row = len(named) >= _FEWEST_FIELDS and len(given.items) < 2 and not given.doubt
        if not name[:1].isupper() or not is_row or not all(isinstance(v, str) for v in given.items):
            raise _UnknownEffectsError
        fields = dict(zip(["name"], given.items, strict=False)) | named
        self.call_unknown(name, list(fields.values()))
        remark = f"'{name}' is defined in another file; its keywords are read as they are written"
        self.source.notes[f"{self.source.name}: {remark}"] = None
        return Record(fields)

    def _library_call(self, name: str, passed: list[Value]) -> Unknown:
        made = handle(self.because(f"uses '{name}'"))
        if functions := [value for value in passed if isinstance(value, PythonFunction)]:
            members = [any_member(value, made.reason, self.source) for value in passed]
            self._follow_each(functions, [made, *members])
        return made

    def _call_back(
        self, name: str, given: ListValue, named: Named, owner: Value = None
    ) -> list[Value]:
        """Work through the callbacks of a read-only call, and return their possible results."""
        reason = self.because("passes it to a function")
        passed, functions = [owner, *given.items, *named.values()], _called_back(name, given, named)
        if name.startswith("scipy."):
            # A solver calls its functions with a point of its own, and with the `args`.
            shared = reachable(passed, self.source)
            functions = [*passed, *(value for container in shared for value in contents(container))]
            extras = (c.fields.get("args") for c in shared if isinstance(c, Dictionary))
            passed = [*given.items[2:], named.get("args"), *extras]
        own = [function for function in functions if isinstance(function, PythonFunction)]
        members: list[Value] = [any_member(v, reason, self.source) for v in passed if own]
        return self._follow_each(own, members + (passed if name.startswith("scipy.") else []))

    def _follow_each(self, functions: list[PythonFunction], arguments: list[Value]) -> list[Value]:
        """Work through any number of calls of `functions`, and return their possible results.

        Each argument of each call may be any of `arguments`.
        """
        reason = self.because("passes it to a function")
        given = ListValue([Unknown(reason, options=options(arguments))], doubt=reason)
        results: list[Value] = []
        if functions:
            self.called_back.update(calls := list(dict.fromkeys(functions)))
            self.repeat(
                "in a function", lambda: results.extend(self._own(f, given, {}) for f in calls)
            )
        return results

    def _method(self, owner: Value, name: str, given: ListValue, named: Named) -> Value:
        """Return the result of `owner.name(...)`, and apply whatever the call may change.

        This handles the methods of lists, arrays and the like, and calls on an object that is not
        known. Raises `_UnknownEffectsError` if the method may be unknown code.
        """
        passed, shared = [*given.items, *named.values()], options([owner])
        reason = self.because(f"uses '{name}'")
        if isinstance(owner, str | float):
            return holding([], reason)
        methods = [_member(c, name) for c in shared if not isinstance(c, Dictionary | Handle)]
        if FOREIGN in shared or not all(isinstance(m, PythonFunction | None) for m in methods):
            raise _UnknownEffectsError
        results = [
            self.follow_maybe(method, _with_owner(method, owner, name, given, True), named)
            for method in dict.fromkeys(methods)
            if isinstance(method, PythonFunction)
        ]
        if not any(_has_method(container, name) for container in shared):
            if any(isinstance(container, Handle) for container in shared):
                results.append(self._library_call(name, passed))
            if results and (name not in effects.CHANGING_METHODS or any(methods)):
                return Unknown(reason, options=options(results))
        self._check_arguments(name, given, named)
        returned = self._call_back(name, given, named, owner)
        if name in effects.CHANGING_METHODS:
            result = self._change(owner, name, given, named)
        elif reader := effects.method_reader(name, given.items, named):
            result = self.attempt(
                lambda: library.method(owner, name, given.items, named, self.source),
                lambda cause: self._read(reader, owner, passed + returned, cause),
            )
        else:
            raise _UnknownEffectsError
        return Unknown(reason, options=options([result, *results])) if results else result

    def _read(
        self, reader: effects.ReadOnlyCall, owner: Value, passed: list[Value], reason: str
    ) -> Value:
        """Return an `Unknown` for the result of a method that changes nothing.

        It records which containers of `owner` and of the arguments the result may be or hold.
        """
        if reader.shares == "a member":
            return Unknown(reason, options=options([self.member(owner, reason), *passed]))
        shared: list[Value] = list(options([owner]))
        if reader.shares == "members":  # A copy of an array shares nothing with it.
            shared = [container for container in shared if not isinstance(container, Array)]
        return result_of(reader.shares, shared + passed, reason, self.source)

    def _change(self, owner: Value, name: str, given: ListValue, named: Named) -> Value:
        """Carry out a method that changes `owner`.

        Only an `append` or `extend` that is certain to run is evaluated. Any other change marks
        `owner` as unknown.
        """
        is_certain = self.may_change(owner) and len(given.items) == 1 and not given.doubt
        if is_certain and type(owner) is ListValue and name in ("append", "extend"):
            added = self.listed(given.items[0]) if name == "extend" else given
            if isinstance(added, ListValue):
                owner.items += added.items
                return None
        how = f" {self.uncertainty.clause}" if self.uncertainty else ""
        reason = self.because(f"changes it with '{name}'{how}")
        passed = [*given.items, *named.values()]
        if name == "extend":
            passed = [self.member(value, reason) for value in passed]
        self.lose(owner, reason, reachable(passed, self.source) if name == "update" else passed)
        return Unknown(reason, options=any_member(owner, reason, self.source).options)


def _called_back(name: str, given: ListValue, named: Named) -> list[Value]:
    """Return the arguments of a read-only function or method that it calls, such as `key`."""
    is_higher_order = name in effects.HIGHER_ORDER
    keywords = ("key", "func", "fun", "jac", "callback")
    return [*map(named.get, keywords), *(given.items[:1] if is_higher_order else ())]


def _member(container: Value, name: str) -> Value:
    """Return the method `name` of an object's class, or None if the class has none.

    Return an `Unknown` if the object itself has an attribute of that name.
    """
    if isinstance(container, Record) and name in container.fields:
        return Unknown(name)
    kind = container.kind if isinstance(container, ClassInstance) else None
    return kind.variables.fields.get(name) if kind else None


def _has_method(container: Value, name: str) -> bool:
    """Return whether a container may have a method of this name that is not one of the file's."""
    if isinstance(container, Array | Frame):
        return True
    if isinstance(container, ListValue | Dictionary):
        return any(hasattr(kind, name) for kind in (list, dict, set))
    return False


def _is_super(callee: ast.expr) -> bool:
    match callee:
        case ast.Attribute(ast.Call(ast.Name("super"))):
            return True
    return False


def _with_owner(
    function: PythonFunction, owner: Value, name: str, given: ListValue, is_bound: bool
) -> ListValue:
    """Return a call's arguments, with the `self` or `cls` that Python adds to those of a method."""
    is_bound = is_bound or (isinstance(owner, ClassInstance) and name not in owner.fields)
    if function.form == "class method":
        owner, is_bound = owner.kind if isinstance(owner, ClassInstance) else owner, True
    if not is_bound or function.form == "static":
        return given
    return ListValue([owner, *given.items], doubt=given.doubt)
