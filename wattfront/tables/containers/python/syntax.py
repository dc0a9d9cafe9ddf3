"""From the text of a Python file or notebook to its syntax tree and comments."""

import ast
import re
import warnings
from bisect import bisect_right

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.containers.json_file import parse_json
from wattfront.tables.containers.values import Source

_STRING_OR_COMMENT = re.compile(
    r"""#(?P<comment>[^\n]*)|("{3}|'{3})(?s:\\.|.)*?(?:\2|\Z)|(["'])(?:\\.|(?!\3).)*+\3?"""
)
_OLD_PRINT = re.compile(r"^([ \t]*+)print[ \t]++[^\s(=].*(?:(?<=\\)\n.*)*", re.MULTILINE)
_TIMED = re.compile(r"^([ \t]*+)%time[ \t]+(?!-)", re.MULTILINE)
_REPEATED = re.compile(r"^([ \t]*+)%timeit[ \t]+(?:-[nr] ?\d+[ \t]+)*(?!-)", re.MULTILINE)
_RUNS_CODE = re.compile(r"^([ \t]*+)%(?:run|store)\b.*", re.MULTILINE)
_MAGIC = re.compile(r"^([ \t]*+)(?:%%?[a-z]|![^=]|pip |conda ).*", re.MULTILINE)
_PYTHON_CELLS = ("%%time", "%%capture", "%%prun")


class OldDivision(ast.Div):
    """The `/` of Python 2, which rounds the quotient of two integers down."""


def parse(text: str, source: Source) -> tuple[ast.Module, list[bytes]]:
    """Return the syntax tree of `text`, and the UTF-8 lines to which the tree's positions refer.

    The comments are stored in `source`.
    """
    if len(text) > limits.MAX_PYTHON_BYTES:
        limit = limits.MAX_PYTHON_BYTES // 2**20
        raise source.error(f"more than the limit of {limit} MiB of Python")
    try:
        tree = _tree(text, source)
    except InputError:
        is_python_2 = _OLD_PRINT.search(text) and not re.search(r"__future__.*\bdivision", text)
        text = _OLD_PRINT.sub(lambda old: f"{old[1]}pass" + "\n" * old[0].count("\n"), text)
        text = _REPEATED.sub(r"\1for _ in range(2): ", _TIMED.sub(r"\1", text))
        text = _MAGIC.sub(r"\1pass", _RUNS_CODE.sub(r"\1exec(0)", text))
        tree = _tree(text, source)
        for node in ast.walk(tree) if is_python_2 else ():
            if isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Div):
                node.op = OldDivision()
    line, position = 1, 0
    for found in _STRING_OR_COMMENT.finditer(text):
        line, position = line + text.count("\n", position, found.start()), found.start()
        if found["comment"]:
            source.comments[line] = found["comment"]
    lines = text.split("\n")
    source.code_lines = {n for n, code in enumerate(lines, 1) if code.lstrip()[:1] not in "#"}
    return tree, [code.encode() for code in lines]


def _tree(text: str, source: Source) -> ast.Module:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of escapes in strings, and the like
            return ast.parse(text)
    except SyntaxError as error:
        raise source.error(f"not valid Python: {error.msg}", error.lineno) from None
    except ValueError as error:
        raise source.error(f"not valid Python: {error}") from None
    except (RecursionError, MemoryError):
        raise source.error("an expression is too long or nested too deeply") from None


def notebook_code(text: str, source: Source) -> str:
    """Return the code cells of a notebook, joined in order into one script.

    `source.where` is replaced, so that messages name a line of that script as "cell 3, line 2".
    """
    document = parse_json(text, source)
    cells = document.get("cells") if isinstance(document, dict) else None
    if not isinstance(cells, list):
        raise source.error("not a notebook of format 4: it has no list of cells")
    lines: list[str] = []
    starts, numbers = [1], [1]
    for number, cell in enumerate(cells, 1):
        if not isinstance(cell, dict) or cell.get("cell_type") != "code":
            continue
        parts = cell.get("source", "")
        code = "".join(map(str, parts)) if isinstance(parts, list) else str(parts)
        code = re.sub(r"\r\n?", "\n", code.encode(errors="replace").decode())
        if code.startswith("%%") and not code.startswith(_PYTHON_CELLS):
            continue
        starts.append(len(lines) + 1)
        numbers.append(number)
        lines += code.split("\n")

    def where(line: int) -> str:
        index = max(bisect_right(starts, line) - 1, 0)
        return f"cell {numbers[index]}, line {line - starts[index] + 1}"

    source.where = where
    return "\n".join(lines)
