"""The examples of README.md and docs/ are run, each page in a scratch folder of its own.

- The `python` blocks of a page are run in order, in one namespace.
- In a shell block, the lines `wattfront ...`, `python FILE.py` and `octave ...` are run. One that
  should fail ends with `# exits with N`. Other programs, such as pip, are not run. A page that
  needs Octave is skipped from there on if Octave is missing.
- `<!-- not run: REASON -->` before a block that is slow or needs more than the page gives: its
  Python is only compiled, and its command lines are only parsed.
- `<!-- file: NAME -->` before any block saves it as that file.
- `<!-- copy of: PATH -->` before a block requires it to equal that file of the repository.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import textwrap
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import pytest
import typer

import wattfront
from tools import reference
from wattfront.cli import main
from wattfront.cli.app import COMMANDS, program
from wattfront.cli.terminal import Terminal

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
SHELLS = {"sh", "bash", "shell", "console"}
BLOCK = re.compile(
    r"(?:^ *<!-- (?P<mark>not run|file|copy of): (?P<note>[^\n]+?) -->\s*?)?"
    r"^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


class Block(NamedTuple):
    line: int
    language: str
    code: str
    mark: str | None
    note: str | None


def blocks_of(text):
    for found in BLOCK.finditer(text):
        line, code = text.count("\n", 0, found.start("code")), textwrap.dedent(found["code"])
        yield Block(line, found["language"], code, found["mark"], found["note"])


def commands_of(block):
    """Yield the words of each command, up to any pipe or redirection, and its exit status."""
    for line in block.code.replace("\\\n", " ").splitlines():
        if block.language == "console" and not line.startswith("$ "):
            continue
        status = re.search(r"# exits with (\d+)", line)
        for part in line.removeprefix("$ ").split(" && "):
            words = shlex.split(part, comments=True)
            words = list(takewhile(lambda word: not word.startswith(("|", ">", "2>", "&")), words))
            if words[:3] == ["python", "-m", "wattfront"]:
                words = words[2:]
            if words:
                yield [Path(words[0]).name, *words[1:]], int(status[1]) if status else 0


def parser():
    return typer.main.get_command(program(Terminal()))


def run_shell(block, place):
    for (name, *arguments), status in commands_of(block):
        if name == "wattfront" and not block.mark:
            assert main(arguments) == status, f"{place}: wattfront {shlex.join(arguments)}"
        elif name == "wattfront" and arguments[0] in COMMANDS:
            parser().commands[arguments[0]].make_context(arguments[0], arguments[1:])
        elif name == "wattfront":
            assert arguments[0] in ("--help", "--version"), f"{place}: no such command"
        elif name == "octave" and not block.mark:
            if not shutil.which("octave"):
                pytest.skip("Octave is not installed")
            done = subprocess.run(
                [name, "--no-history", *arguments], capture_output=True, text=True
            )
            assert done.returncode == status, f"{place}: {done.stderr}"
        elif name == "python" and arguments[0].endswith(".py") and not block.mark:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(sys, "argv", arguments)
                runpy.run_path(arguments[0], run_name="__main__")


def run_page(page):
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page.read_text(encoding="utf-8")):
        if block.mark == "file":
            Path(block.note).parent.mkdir(parents=True, exist_ok=True)
            Path(block.note).write_text(block.code, encoding="utf-8")
        elif block.mark == "copy of":
            assert block.code == (ROOT / block.note).read_text(encoding="utf-8")
        elif block.language == "python":
            # Padded, so that a traceback gives the line of the page.
            code = compile("\n" * block.line + block.code, str(page), "exec")
            if not block.mark:
                exec(code, namespace)
        elif block.language in SHELLS:
            run_shell(block, f"{page.name}, line {block.line}")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())


@each_page
def test_examples_run(page, scratch):
    run_page(page)


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+\.\w+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", reference.PAGES)
def test_generated_pages_are_current(name):
    committed = (reference.FOLDER / name).read_text(encoding="utf-8")
    assert committed == reference.page(name), "run: python -m tools.reference"


def test_every_option_is_in_the_reference():
    page = reference.page("commands.md")
    for name, command in parser().commands.items():
        assert f"wattfront {name}" in page
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        assert [flag for flag in flags if not re.search(rf"`{flag}[` ]", page)] == []
        assert [each.name for each in command.params if not each.help] == []


@pytest.mark.parametrize("name", wattfront.__all__)
def test_every_public_name_has_a_docstring(name):
    assert getattr(wattfront, name).__doc__


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nx = 1\n```\n```python\nassert x == 2, 'shared'\n```", "shared"),
        ("```sh\nwattfront list nothing\n```", "wattfront list nothing"),
        ("```sh\nwattfront --version  # exits with 1\n```", "wattfront --version"),
        ("<!-- not run: slow -->\n```sh\nwattfront solve eed40 --gaps 1\n```", "--gaps"),
        ("<!-- file: a.py -->\n```python\n1 / 0\n```\n```sh\npython a.py\n```", "division"),
    ],
)
def test_a_wrong_example_is_caught(text, complaint, scratch):
    (scratch / "page.md").write_text(text)
    with pytest.raises(Exception, match=complaint):
        run_page(scratch / "page.md")
