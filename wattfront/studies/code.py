"""Snapshots of users' Python code, so that every machine runs exactly the text that was hashed."""

import ast
import hashlib
import importlib.abc
import importlib.util
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from wattfront._user_code import importable_from
from wattfront.errors import InputError

# A file is imported under a name of its own, so that one called `random.py` replaces nothing.
_FILE_MODULE = "_wattfront_study_file"


@dataclass(frozen=True)
class CodeSnapshot:
    """The source text of a user's module, and of the modules beside it that it imports.

    Modules that are imported only indirectly are included too.
    """

    origin: str
    """The module's name or the file's path, as the user wrote it."""
    module: str
    """The name under which the snapshot is imported."""
    root: str
    """The folder from which the module's imports were resolved."""
    sources: Mapping[str, tuple[str, str]]
    """For each module's name, the path of its file relative to `root`, and its text."""

    @classmethod
    def of(cls, origin: str, folder: Path) -> "CodeSnapshot":
        """Take a snapshot of the file or module `origin`, looking for it in `folder` first."""
        if origin.endswith(".py"):
            path = (folder / origin).absolute()
            if not path.is_file():
                raise InputError(f"{folder / origin}: no such file")
            root, module = path.parent, _FILE_MODULE
            sources = {module: (path.name, _read(path))}
        else:
            places = [folder, Path(), *map(Path, sys.path), *_homes(origin)]
            roots = (place.absolute() for place in places)
            root = next((root for root in roots if _file(root, origin)), folder.absolute())
            module, sources = origin, {}
        # The folder of an installed package also holds all other installed packages, which are not
        # the user's code.
        only = module.partition(".")[0] if root.name.endswith("-packages") else None
        wanted = list(_imports(module, *sources[module])) if sources else [module]
        while wanted:
            name = wanted.pop()
            top = name.partition(".")[0]
            if name in sources or only not in (None, top) or _is_library(top):
                continue
            if file := _file(root, name):
                sources[name] = file, _read(root / file)
                wanted += [*_imports(name, *sources[name]), *_parents(name)]
        for package in [parent for name in sources for parent in _parents(name)]:
            # A namespace package has no __init__.py, so it gets an empty one.
            sources.setdefault(package, (f"{package.replace('.', '/')}/__init__.py", ""))
        return cls(origin, module, str(root), sources)

    def fingerprint(self) -> str:
        """Return a hash of the source text. Moving the folder or changing line endings keeps it."""
        texts = {name: text for name, (_, text) in self.sources.items()}
        return hashlib.sha256(json.dumps([self.module, texts], sort_keys=True).encode()).hexdigest()

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Make `import` load these modules from the snapshot, for the length of a `with` block.

        Modules of the same names that were already imported are hidden, and restored afterwards.
        """
        finder = _Finder(self)
        hidden = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
        sys.meta_path.insert(0, finder)
        try:
            with importable_from(Path(self.root)):
                yield
        except InputError as error:
            raise InputError(str(error).replace(_FILE_MODULE, self.origin)) from error
        finally:
            sys.meta_path.remove(finder)
            for name in self.sources:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """An import hook that loads modules from a snapshot instead of from their files."""

    def __init__(self, code: CodeSnapshot) -> None:
        self.code = code

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self.code.sources:
            return None
        file = Path(self.code.root, self.code.sources[name][0])
        inside = [str(file.parent)] if file.name == "__init__.py" else None
        return importlib.util.spec_from_file_location(
            name, file, loader=self, submodule_search_locations=inside
        )

    def exec_module(self, module: ModuleType) -> None:
        _, text = self.code.sources[module.__name__]
        exec(compile(text, str(module.__file__), "exec"), vars(module))


def _homes(module: str) -> list[Path]:
    """Return the folders that contain the top-level package of `module`.

    A package that is installed in editable mode may be in a folder that is not on `sys.path`.
    """
    try:
        spec = importlib.util.find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return []
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return [Path(place).parent for place in places if place]


def _is_library(top: str) -> bool:
    return top == "wattfront" or top in sys.stdlib_module_names


def _file(root: Path, module: str) -> str | None:
    """Return the path of the module's source file relative to `root`, or None if it is absent."""
    if not all(part.isidentifier() for part in module.replace("-", "_").split(".")):
        return None
    stem = module.replace(".", "/")
    return next((f for f in (f"{stem}/__init__.py", f"{stem}.py") if (root / f).is_file()), None)


def _parents(module: str) -> list[str]:
    """Return the packages that contain `module`: "a" and "a.b" for "a.b.c"."""
    parts = module.split(".")
    return [".".join(parts[:end]) for end in range(1, len(parts))]


def _read(path: Path) -> str:
    try:
        return importlib.util.decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"{path}: cannot read: {error}") from None


def _imports(module: str, file: str, text: str) -> Iterator[str]:
    """Yield every name that the import statements in `text` may load as a module."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return  # The error is reported, with its line, when the module is imported.
    package = module.split(".")[: None if file.endswith("__init__.py") else -1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            base = ".".join(filter(None, [*start, node.module]))
            yield base
            yield from (f"{base}.{alias.name}" for alias in node.names)
