import os
import subprocess
import sys

KERNELS = """
import numpy as np
from wattfront.repair.jit import kernel
from helper import scaled

@kernel
def double(x):
    x[0] = scaled(x[0])
"""
HELPER = """
from wattfront.repair.jit import inlined

@inlined
def scaled(a):
    return {} * a
"""
USE = """
import importlib, pathlib, numpy as np, helper, kernels
def result():
    x = np.ones(1)
    importlib.reload(helper), importlib.reload(kernels).double(x)
    return x[0]
def cached():
    return len(list(pathlib.Path().rglob("*.nbc")))
print(result(), cached())
pathlib.Path("__pycache__").unlink()
print(result(), cached(), result(), cached())
pathlib.Path("helper.py").write_text({!r})
print(result(), cached())
def files():
    return {{file: file.stat().st_mtime_ns for file in pathlib.Path().rglob("*.nb[ic]")}}
for pattern, junk in (("*.nbc", b""), ("*.nbi", b""), ("*.nbc", b"cno_module\\nx\\n.")):
    for file in pathlib.Path().rglob(pattern):
        file.write_bytes(junk or file.read_bytes()[:20])
    damaged = files()
    print(result(), damaged != (mended := files()), result(), mended == files())
"""


def python(code, folder, **environment):
    environment = os.environ | environment
    environment.pop("NUMBA_CACHE_DIR", None)
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_a_kernel_runs_with_no_cache_a_stale_one_and_mends_a_damaged_one(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    # A file in the place of each folder stops even the superuser from writing there.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    code = USE.format(HELPER.format(30))
    printed = python(code, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert printed == ["2.0 0", "2.0 1 2.0 1", "30.0 2", *["30.0 True 30.0 True"] * 3]


def test_solve_and_front_do_not_import_numba(tmp_path):
    code = """
import sys, pyomo.environ as pyo, wattfront, wattfront.cli.app
wattfront.front("eed6", 3, workers=1)
model = wattfront.build("eed6")
model.intensity = pyo.Constraint(expr=model.unit_emission["G5", 1] / model.power["G5", 1] <= 0.85)
print(wattfront.solve(model).feasible, "numba" in sys.modules)
"""
    assert python(code, tmp_path) == ["True False"]
