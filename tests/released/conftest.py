import json
import shutil
from pathlib import Path

import pytest

from wattfront.cli import main


@pytest.fixture
def copy(release, tmp_path, monkeypatch):
    """Work in a copy of what the release wrote."""
    monkeypatch.chdir(shutil.copytree(Path(release.__file__).parent, tmp_path / "copy"))


@pytest.fixture
def printed(copy, capsys):
    """Run a command line, and return its JSON."""

    def run(line):
        main([*line.split(), "--json", "--quiet"])
        return json.loads(capsys.readouterr().out)

    return run
