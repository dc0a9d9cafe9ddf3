"""The statements that define names: functions, classes and imports."""

import ast
import builtins
from typing import Any

from wattfront.tables.containers.python.assignments import AssignmentLayer
from wattfront.tables.containers.python.effects import is_library
from wattfront.tables.containers.python.expressions import EXPORTS
from wattfront.tables.containers.python.scope import Class, Imported, PythonFunction, Scope
from wattfront.tables.containers.python.sharing import foreign
from wattfront.tables.containers.values import Record, Source, Span, Value

_FORMS: dict[str, Any] = {
    "builtins.staticmethod": "static", "builtins.classmethod": "class method",
    "builtins.property": "property", "numba.jit": "compiled", "numba.njit": "compiled",
}  # fmt: skip
_DATACLASS = {"dataclasses.dataclass", "dataclass"}
_PLAIN_OPTIONS = {"eq", "frozen", "order", "repr", "slots", "unsafe_hash"}
_PLAIN_BASES = {"builtins.object", "abc.ABC"}
_HOOKS = {
    "__new__", "__setattr__", "__getattr__", "__getattribute__", "__init_subclass__", "__del__",
    "__get__", "__set__", "__enter__",
}  # fmt: skip
_SAME_MODULE = {"pylab": "numpy", "scipy": "numpy"}
"""Modules that export numpy's names."""


class DefinitionLayer(AssignmentLayer):
    """The layer of the Python reader that handles `def`, `class` and `import`."""

    def __init__(self, source: Source, lines: list[bytes]) -> None:
        super().__init__(source, lines)
        self.functions: dict[ast.AST, PythonFunction] = {}
        self.classes: dict[str, Class] = {}
        self.prefix = ""
        """The name of the class being defined, with a dot."""

    def define(self, name: str, value: PythonFunction | Class | Imported, span: Span) -> None:
        """Bind `name` to a function, a class or an import.

        A new name counts as known even in a branch that may not run. If the branch did not run, any
        use of the name would be an error.
        """
        old = self.scope.variables.fields.get(name)
        is_same = isinstance(old, Imported) and getattr(value, "name", "") == old.name
        is_new = self.scope.holder(name) is None and not hasattr(builtins, name)
        if is_same or (is_new and name not in self.scope.outer_names):
            self.scope.variables.bind(name, value, span)
        elif isinstance(value, Imported) and not isinstance(old, Imported | None):
            self.bind(name, foreign(self.because("imports it from another file")), span)
        else:
            self.bind(name, value, span)

    def function(self, node: ast.Lambda | ast.FunctionDef | ast.AsyncFunctionDef) -> PythonFunction:
        signature = node.args
        positional = reversed(signature.posonlyargs + signature.args)
        pairs = [
            *reversed(list(zip(positional, reversed(signature.defaults), strict=False))),
            *zip(signature.kwonlyargs, signature.kw_defaults, strict=True),
        ]
        defaults = {argument.arg: self.value(default) for argument, default in pairs if default}
        home = self.scope.enclosing
        if isinstance(node, ast.Lambda):
            body = ast.copy_location(ast.Return(node.body), node)
            named = ast.FunctionDef("lambda", signature, [body], [], lineno=node.lineno)
            return PythonFunction(named, home, "lambda", defaults)
        function = PythonFunction(node, home, self.prefix + node.name, defaults)
        forms = [_FORMS.get(self._decorator(d), "indirect") for d in node.decorator_list]
        self.source.spend(len(nodes := list(ast.walk(node))))
        is_deferred = any(
            isinstance(n, ast.Yield | ast.YieldFrom | ast.AsyncFunctionDef) for n in nodes
        )
        function.form = "indirect" if is_deferred or len(forms) > 1 else (forms or ["plain"])[0]
        if "indirect" in forms and not self.prefix:
            self.call_unknown("a decorator", [function])
        self.functions.setdefault(node, function)
        return function

    def _decorator(self, node: ast.expr) -> str:
        """Return the dotted name of an imported decorator, or "" for any other."""
        decorator = self.value(node.func if isinstance(node, ast.Call) else node)
        name = decorator.name if isinstance(decorator, Imported) else ""
        if not isinstance(node, ast.Call):
            return name
        if name in _DATACLASS:
            return name if {keyword.arg for keyword in node.keywords} <= _PLAIN_OPTIONS else ""
        if name not in _FORMS:
            self.value(node)
        return name

    def define_class(self, node: ast.ClassDef, span: Span) -> None:
        kind = Class(node.name, Record(), [])
        decorators = [self._decorator(decorator) for decorator in node.decorator_list]
        bases = [self.transient(base) for base in node.bases]
        for base in reversed(bases):
            self._inherit(kind, base)
        outer, inherited = (self.scope, self.prefix), dict(kind.variables.fields)
        if decorators:
            kind.form = "dataclass"
            kind.variables.fields.pop("__init__", None)
        if decorators or any(
            isinstance(b, Imported) and b.name == "typing.NamedTuple" for b in bases
        ):
            _add_fields(kind, node)
        self.scope, self.prefix = (
            Scope(kind.variables, self.scope.enclosing, is_class=True),
            f"{node.name}.",
        )
        self.block(node.body)
        self.scope, self.prefix = outer
        members = kind.variables.fields
        for name, member in members.items():
            if isinstance(member, PythonFunction) and member is not inherited.get(name):
                member.inherited = inherited
        is_plain = len(bases) < 2 and not node.keywords and set(decorators) <= _DATACLASS
        kind.is_understood &= is_plain and not _HOOKS & members.keys()
        if not kind.is_understood:
            reason = self.because(f"defines '{node.name}' in a way that is not understood")
            self.hand_over([kind], reason)
        # A library calls the methods of a class that extends it, so its objects are not traced.
        kind.is_understood &= not any(isinstance(b, Imported) and is_library(b.name) for b in bases)
        self.classes.setdefault(node.name, kind)
        self.define(node.name, kind, span)

    def _inherit(self, kind: Class, base: Value) -> None:
        if isinstance(base, Class):
            self.source.spend(len(base.variables.fields) + len(base.field_names))
            kind.variables.fields |= base.variables.fields
            kind.field_names += base.field_names
            kind.form = base.form
            kind.is_understood &= base.is_understood and not base.variables.doubt
            base.heirs.append(kind)
        elif isinstance(base, Imported) and base.name == "typing.NamedTuple":
            kind.form = "named tuple"
        elif isinstance(base, Imported) and is_library(base.name):
            kind.variables.fields["__init__"] = base
        elif not isinstance(base, Imported) or base.name not in _PLAIN_BASES:
            kind.is_understood = False

    def import_names(self, node: ast.Import | ast.ImportFrom, span: Span) -> None:
        for alias in node.names:
            if isinstance(node, ast.ImportFrom):
                module = "." * node.level + (node.module or "")
                name, path = alias.asname or alias.name, f"{module}.{alias.name}"
            else:
                name = alias.asname or alias.name.partition(".")[0]
                path = alias.name if alias.asname else name
            if name == "*":
                self._import_all(module, span)
            else:
                self.define(name, Imported(path), span)

    def _import_all(self, module: str, span: Span) -> None:
        """Carry out `from module import *`. An unknown module may replace any variable."""
        if module not in EXPORTS:
            self.lose_all(f"may replace it with a name from '{module}'")
        self.starred += ["matplotlib.pyplot"] * (module == "pylab")
        self.starred.append(module := _SAME_MODULE.get(module, module))
        for name in self.scope.variables.fields.keys() & EXPORTS.get(module, ()):
            self.define(name, Imported(f"{module}.{name}"), span)


def _add_fields(kind: Class, node: ast.ClassDef) -> None:
    """Add the fields that a dataclass or named tuple declares to those that it inherits."""
    for statement in node.body:
        match statement:
            case ast.AnnAssign(ast.Name(name), annotation, default):
                declared = ast.unparse(annotation)
                if "ClassVar" not in declared and name not in kind.field_names:
                    kind.field_names.append(name)
                # `field(...)` and these two marks change which arguments the class takes.
                is_marked = "InitVar" in declared or "KW_ONLY" in declared
                keywords = {k.arg for k in getattr(default, "keywords", ())}
                kind.is_understood &= not is_marked and not keywords & {"init", "kw_only", None}
