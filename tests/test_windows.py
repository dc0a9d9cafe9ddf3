"""What differs on Windows, tried by telling one module at a time that it runs there."""

import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from wattfront import SolverError, _processes, _text
from wattfront.baselines.local.executable import locate
from wattfront.scenarios.reading.report import arguments

WINDOWS = SimpleNamespace(platform="win32")


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="later versions call Windows itself")
def test_a_missing_executable_is_reported(monkeypatch):
    monkeypatch.setattr(shutil, "sys", WINDOWS)
    with pytest.raises(SolverError, match="no such executable"):
        locate("no-such-ipopt")


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        (r"C:\data\units.csv", r"C:\data\units.csv"),
        ("p_min=P min (MW)", '"p_min=P min (MW)"'),
        ("a,b&c", '"a,b&c"'),
        ("my data\\", r'"my data\\"'),
        ('5" pipe', '"5"" pipe"'),
        ("", '""'),
    ],
)
def test_suggested_arguments_have_double_quotes(monkeypatch, text, quoted):
    monkeypatch.setattr(_text, "sys", WINDOWS)
    assert arguments({"table": text}) == ["--table", quoted]


def test_a_worker_waits_for_its_parent_without_getppid(monkeypatch):
    monkeypatch.setattr(_processes, "sys", WINDOWS)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        monkeypatch.setattr(_processes.os, "getppid", lambda: parent.pid)
        watch = threading.Thread(target=_processes._wait_for_end_of, args=[parent.pid], daemon=True)
        watch.start()
        watch.join(0.1)
        assert watch.is_alive()
        parent.communicate(b"\n")
        watch.join(60)
    assert not watch.is_alive()
