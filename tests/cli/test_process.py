"""What only a real process shows: its imports, its file descriptors and its signals."""

import json
import os
import subprocess
import sys

import pytest

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys; from wattfront.cli import main; from wattfront.cli.app import COMMANDS\n"
        "for line in (['--version'], [], *([name, '--help'] for name in COMMANDS)):\n"
        "    assert main(line) == 0\n"
        "heavy = {'numpy', 'pyomo', 'matplotlib', 'wattfront.scenarios'}\n"
        "sys.exit(', '.join(heavy & {*sys.modules}) or 0)"
    )
    done = python("-c", script)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("wattfront 0.")


def test_solve_does_not_import_the_parts_of_scipy_that_only_algorithms_need():
    script = (
        "import sys; from wattfront.cli import main; assert main(['solve', 'valve3']) == 0\n"
        "sys.exit(', '.join({'scipy.spatial', 'scipy.special'} & {*sys.modules}) or 0)"
    )
    done = python("-c", script)
    assert done.returncode == 0, done.stderr


def test_a_command_spares_the_slow_imports_and_pyomo_still_finds_them():
    line = "verify eed6 --points 2 --evaluations 200"
    script = (
        f"import sys; from wattfront.cli import main; assert main({line.split()}) == 0\n"
        "assert not {'scipy.stats', 'matplotlib', 'pandas'} & {*sys.modules}\n"
        "from pyomo.common.dependencies import scipy, scipy_available\n"
        "assert scipy_available and scipy.stats.norm.cdf(0) == 0.5"
    )
    done = python("-c", script)
    assert done.returncode == 0, done.stderr


@posix
def test_ctrl_c_and_noise_still_give_one_document_with_bounds(units):
    units.with_name("noisy.py").write_text(
        "import atexit, os, signal, sys\n"
        "atexit.register(print, 'at exit')\n"
        "def search(search):\n"
        "    print('from Python'); os.write(1, b'from C'); sys.__stdout__.write('direct')\n"
        "    search.evaluate(search.uniform())\n"
        "    signal.raise_signal(signal.SIGINT)\n"
        "    while True:\n"
        "        search.evaluate(search.uniform())\n"
    )
    # A test runner in the background may ignore the signal, and its children inherit that.
    script = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from wattfront.cli import main; sys.exit(main())"
    )
    line = "verify units.csv --demand 100 -a noisy.py:search -a nsga2 --points 3 --json"
    done = python("-c", script, *line.split(), cwd=units.parent)
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert all(text in done.stderr for text in ("from Python", "from C", "direct", "at exit"))
    assert result["interrupted"]
    (run,) = result["runs"]
    assert run["evaluations"] == 200
    assert run["points"]
    assert result["baseline"]["points"][0]["bound"] <= 1875 + 1e-6


@posix
def test_files_are_written_after_the_reader_has_left(units):
    read, write = os.pipe()
    os.close(read)
    line = "-m wattfront sweep units.csv demand 100 300 --points 2 --out out -q"
    done = subprocess.run(
        [sys.executable, *line.split()], stdout=write, stderr=subprocess.PIPE, cwd=units.parent
    )
    os.close(write)
    assert (done.returncode, done.stderr) == (0, b"")
    assert units.with_name("out").joinpath("sweep.csv").exists()
