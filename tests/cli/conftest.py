import json
from typing import NamedTuple

import pytest

from wattfront.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more])
        outcome = Outcome(status, *capsys.readouterr())
        assert "Traceback" not in outcome.err
        assert "internal error" not in outcome.err
        return outcome

    return run


@pytest.fixture
def units(tmp_path):
    """Two quadratic units. For 100 MW, the least cost is at A = 75 and the least emission at 25.

    With A at a: cost 0.1 a² + 10 a + 0.1 b² + 20 b, and emission 0.03 a² + 0.01 b².
    """
    path = tmp_path / "units.csv"
    path.write_text(
        "name,p_min,p_max,cost_constant,cost_linear,cost_quadratic,"
        "emission_constant,emission_linear,emission_quadratic\n"
        "A,0,100,0,10,0.1,0,0,0.03\n"
        "B,0,100,0,20,0.1,0,0,0.01\n"
    )
    return path
