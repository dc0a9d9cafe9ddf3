"""The route to an Ipopt executable, tried with `pounce`, which speaks the same protocol."""

import shutil
import sysconfig

import pytest

import wattfront
from wattfront import SolverError

POUNCE = shutil.which("pounce", path=sysconfig.get_path("scripts"))
pytestmark = pytest.mark.skipif(POUNCE is None, reason="pyomo-pounce is not installed")


def test_an_executable_gives_the_same_point_and_prices():
    built_in, outside = (
        wattfront.solve("eed10", max_emission=4200, ipopt=i) for i in (None, POUNCE)
    )
    assert outside.status == "optimal"
    assert outside.cost == pytest.approx(built_in.cost, rel=1e-9)
    assert outside.prices == pytest.approx(built_in.prices, rel=1e-5)


def test_an_executable_gives_the_smooth_front():
    front = wattfront.front("eed6", 3, smooth=True, ipopt=POUNCE)
    assert len(front.points) == 3
    assert front.points[0].bound == pytest.approx(64083.0264, abs=1e-2)


@pytest.mark.parametrize("status", [0, 3])
def test_a_missing_or_false_executable_is_reported(tmp_path, status):
    with pytest.raises(SolverError, match="no such executable"):
        wattfront.solve("eed6", ipopt=tmp_path / "ipopt")
    (tmp_path / "ipopt").write_text(f"#!/bin/sh\nexit {status}\n")
    (tmp_path / "ipopt").chmod(0o755)
    with pytest.raises(SolverError, match="does not work as Ipopt"):
        wattfront.solve("eed6", ipopt=tmp_path / "ipopt")


def test_doctor_tries_each_solver(tmp_path):
    assert all(check.works for check in wattfront.doctor(POUNCE) if check.required)
    (broken,) = (c for c in wattfront.doctor(tmp_path / "none") if c.required and not c.works)
    assert "--ipopt" in broken.advice
