"""The variables of a Python file after its last statement, as far as they can be told."""

import ast
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import takewhile

import numpy as np

from wattfront.tables.containers.branches import Branch, by_branch
from wattfront.tables.containers.contents import Contents
from wattfront.tables.containers.listing import list_contents
from wattfront.tables.containers.python.definitions import DefinitionLayer
from wattfront.tables.containers.python.kinds import Lazy
from wattfront.tables.containers.python.scope import (
    ClassInstance,
    PythonFunction,
    Scope,
    Uncertainty,
)
from wattfront.tables.containers.python.sharing import are_handles, foreign, kept, result_of
from wattfront.tables.containers.python.syntax import notebook_code, parse
from wattfront.tables.containers.values import ListValue, Record, Source, Span, doubt_of

_BRANCH = "in a branch that may or may not be taken"
_GUARDED = "in a block that an error may cut short"
_LITERALS = (
    ast.Constant | ast.List | ast.Tuple | ast.Dict | ast.UnaryOp | ast.USub | ast.expr_context
)


def read_python(text: str, name: str) -> Contents:
    return _read(text, Source(name))


def read_notebook(text: str, name: str) -> Contents:
    source = Source(name)
    return _read(notebook_code(text, source), source)


def _read(text: str, source: Source) -> Contents:
    tree, lines = parse(text, source)
    with np.errstate(all="ignore"):
        script = _Script(source, lines)
        scopes = list(script.read(tree))
        branches = script.choices.alternatives()
        variants = {branch: list(_Script(source, lines, branch).read(tree)) for branch in branches}
    return list_contents(source, "python", by_branch(scopes, variants))


class _Script(DefinitionLayer):
    """The whole Python reader. This last layer handles statements and the flow of control."""

    def __init__(self, source: Source, lines: list[bytes], taken: Branch | None = None) -> None:
        super().__init__(source, lines)
        self.taken = taken
        self.guarded: Scope | None = None
        """The scope whose statements are being read inside a `try`."""

    def read(self, tree: ast.Module) -> Iterator[tuple[str, Record]]:
        self.block(tree.body)
        self.module.has_returned, self.stopped = True, None
        yield "", self.module.variables
        yield from ((name, kind.variables) for name, kind in self.classes.items())
        done: set[PythonFunction] = set()
        while waiting := [f for f in self.functions.values() if f not in done]:
            done.update(waiting)
            for function in waiting:
                if function not in self.workspaces:
                    self._follow_uncalled(function)
                scope = self.workspaces[function]
                yield function.name, _own_variables(scope)
        yield from self.templates.items()

    def _follow_uncalled(self, function: PythonFunction) -> None:
        """Work through a function for which the file has no certain call, with unknown arguments.

        Other files may call the function, so its local variables may still hold data.
        """
        self.uncertainty = Uncertainty("in a function", in_order=True)
        scope = Scope(parent=function.scope)
        reason = f"{self.source.where(function.node.lineno)} takes it as an argument"
        scope.arguments = self._arguments(function, ListValue([], doubt=reason), {})
        owner = function.name.rpartition(".")[0]
        if owner in self.classes and "self" in scope.arguments:
            fresh = ClassInstance(kind=self.classes[owner])
            scope.arguments["self"] = self.templates.setdefault(owner, fresh)
        scope.variables.fields |= scope.arguments
        self.scope = self.workspaces[function] = scope
        self.stack = [function]
        self.block(function.node.body)

    def block(self, statements: Sequence[ast.stmt]) -> None:
        self.descend()
        for statement in statements:
            if self.scope.has_returned:
                break
            self.source.spend()
            self.line, results = statement.lineno, len(self.scope.results)
            if not self.may_repeat:
                self.followed.clear()
            self.uncertainty = self.uncertainty or self.stopped
            if self.scope is self.guarded and self.uncertainty:
                # What the statements before this one have made may stay as they left it.
                self.uncertainty = Uncertainty(self.uncertainty.clause, self.uncertainty.in_order)
            self._statement(statement)
            if len(self.scope.results) > results and not self.scope.has_returned:
                in_order = not self.uncertainty or self.uncertainty.in_order
                self.uncertainty = Uncertainty("after a 'return'", in_order)
        self.depth -= 1

    def _maybe(self, statements: Sequence[ast.stmt], clause: str) -> None:
        with self.uncertain(clause):
            self.block(statements)
        self.scope.has_returned = False

    def _statement(self, node: ast.stmt) -> None:
        span = Span(node.lineno, node.end_lineno or node.lineno)
        match node:
            case ast.Assign([ast.Tuple() | ast.List() as parts], expression):
                self.assign(parts, self.transient(expression), span)
            case ast.Assign(targets, expression):
                value = self.value(expression)
                for target in targets:
                    self.assign(target, value, span)
            case ast.AnnAssign(target, _, ast.expr() as expression):
                self.assign(target, self.value(expression), span)
            case ast.AugAssign():
                self.update(node, span)
            case ast.Expr(expression) | ast.Assert(expression):
                self.discarded = expression
                self.value(expression)
            case ast.Return(expression):
                self._return(expression, span)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self.define(node.name, self.function(node), span)
            case ast.ClassDef():
                self.define_class(node, span)
            case ast.Import() | ast.ImportFrom():
                self.import_names(node, span)
            case ast.Global(names) | ast.Nonlocal(names):
                self._declare(names, isinstance(node, ast.Global))
            case ast.Delete(targets):
                for target in targets:
                    self.delete(target, span)
            case _:
                self._control(node, span)

    def _control(self, node: ast.stmt, span: Span) -> None:
        match node:
            case ast.If():
                self._if(node)
            case ast.For() | ast.AsyncFor() | ast.While():
                self._loop(node)
            case ast.With() | ast.AsyncWith():
                self._with(node, span)
            case ast.Try() | ast.TryStar():
                self._try(node, span)
            case ast.Match():
                self._match(node, span)
            case ast.Raise(error):
                if error:
                    self.value(error)
                self.stop()
            case ast.Pass() | ast.Break() | ast.Continue() | ast.AnnAssign():
                pass
            case _:
                self.lose_all("may change it with a statement that is not understood")

    def _return(self, expression: ast.expr | None, span: Span) -> None:
        self.scope.results.append(self.value(expression) if expression else None)
        self.scope.has_returned = True
        if isinstance(expression, ast.List | ast.Dict | ast.Call):
            self.scope.literal = None if self.may_repeat else span
            if self.branch:
                self.choices.record(self.branch, "result", self.scope.results[-1])

    def _declare(self, names: list[str], is_global: bool) -> None:
        if parent := self.scope.parent:
            for name in names:
                holder = None if is_global else parent.holder(name) or parent
                self.scope.outer_names[name] = holder or self.module

    def _with(self, node: ast.With | ast.AsyncWith, span: Span) -> None:
        is_plain = True  # A file or a library's object lets errors pass. Others may swallow them.
        for item in node.items:
            manager = self.value(item.context_expr)
            if not are_handles(manager):
                is_plain, manager = False, self.call_unknown("with", [manager])
            if item.optional_vars:
                self.assign(item.optional_vars, manager, span)
        if is_plain:
            self.block(node.body)
        else:
            self._guarded_block(node.body)
            self.call_unknown("with", [])

    def _try(self, node: ast.Try | ast.TryStar, span: Span) -> None:
        if node.handlers:
            self._guarded_block(node.body + node.orelse)
        else:
            self.block(node.body)
        returned, self.scope.has_returned = self.scope.has_returned, False
        for handler in node.handlers:
            if handler.name:
                with self.uncertain(_BRANCH):
                    self.bind(handler.name, foreign(self.because("sets it to an error")), span)
            self._maybe(handler.body, _BRANCH)
        self.block(node.finalbody)
        self.scope.has_returned |= returned

    def _guarded_block(self, statements: list[ast.stmt]) -> None:
        """Read statements whose errors are caught, as in a `try` block.

        An error may skip any of them. Only the leading statements that assign a literal to a name
        are certain to run.
        """
        sure = list(takewhile(_cannot_fail, statements))
        self.block(sure)
        outer, self.guarded = self.guarded, self.scope
        with self.uncertain(_GUARDED, in_order=True):
            self.block(statements[len(sure) :])
        self.guarded, self.scope.has_returned = outer, False

    def _if(self, node: ast.If) -> None:
        is_open = False  # whether an earlier branch may have been taken
        branch: list[ast.stmt] = [node]
        start = node.lineno
        while len(branch) == 1 and isinstance(node := branch[0], ast.If):  # type: ignore[assignment]
            self.line = node.lineno
            with self.uncertain(_BRANCH, in_order=True) if is_open else nullcontext():
                holds = self.truth(node.test)
            if self.taken and self.taken.statement == start:
                holds = self.taken.line == node.lineno
            if holds is True:
                branch = node.body
                break
            if holds is None:
                is_open = True
                constants = [n for n in ast.walk(node.test) if isinstance(n, ast.Constant)]
                label = str(max(constants, key=lambda n: n.col_offset).value) if constants else "if"
                self._alternative(node.body, Branch(start, node.lineno, label))
            branch = node.orelse
        if is_open:
            self._alternative(branch, Branch(start, 0, "else"))
        else:
            self.block(branch)

    def _alternative(self, statements: list[ast.stmt], branch: Branch) -> None:
        outer, self.branch = self.branch, self.branch if self.may_repeat else branch
        self._maybe(statements, _BRANCH)
        self.branch = outer

    def _loop(self, node: ast.For | ast.AsyncFor | ast.While) -> None:
        subject = None if isinstance(node, ast.While) else self.transient(node.iter)

        def once() -> None:
            if isinstance(node, ast.While):
                self.value(node.test)
            else:
                reason = self.because("loops over it")
                is_stale = any(map(doubt_of, getattr(subject, "sources", ())))
                current = (
                    kept(subject, reason) if isinstance(subject, Lazy) and is_stale else subject
                )
                self.assign(node.target, self.member(current, reason), Span(self.line, self.line))
            self._maybe(node.body, "in a loop")

        self.repeat("in a loop", once)
        self._maybe(node.orelse, _BRANCH)

    def _match(self, node: ast.Match, span: Span) -> None:
        subject = self.value(node.subject)
        part = result_of("anything", [subject], self.because("sets it from a pattern"), self.source)
        for case in node.cases:
            with self.uncertain(_BRANCH):
                for pattern in ast.walk(case.pattern):
                    if name := getattr(pattern, "name", None) or getattr(pattern, "rest", None):
                        self.bind(name, part, span)
                if case.guard:
                    self.value(case.guard)
            self._maybe(case.body, _BRANCH)


def _cannot_fail(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign([ast.Name()], expression):
            return all(isinstance(node, _LITERALS) for node in ast.walk(expression))
    return False


def _own_variables(scope: Scope) -> Record:
    """Return a function's local variables, without its arguments.

    If the function is certain to return a list, a dictionary or a call that is written out in its
    `return`, that value is added under the name `result`.
    """
    variables = scope.variables
    for name in scope.arguments:
        variables.fields.pop(name, None)
    if scope.literal and len(scope.results) == 1:
        variables.bind("result", scope.results[0], scope.literal)
    return variables
