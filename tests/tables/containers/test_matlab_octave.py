"""Every value that is read from a generated script equals the one that Octave computes.

`WATTFRONT_SCRIPTS=5000 pytest -s` compares that many scripts, and prints the share refused.
"""

import json
import os
import random
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest

from tests.tables.containers.matlab_scripts import FUNCTIONS, script
from wattfront.errors import InputError
from wattfront.tables.containers.matlab import script as reader
from wattfront.tables.containers.values import Array, ListValue, Record, Unknown

pytestmark = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")

OCTAVE_FILES = {
    "dump.m": """function dump(number)
  variables = struct();
  for name = evalin('caller', 'who')'
    variables.(name{1}) = evalin('caller', name{1});
  end
  file = fopen(sprintf('runs/s%d.json', number), 'w');
  fputs(file, encode(variables));
  fclose(file);
end""",
    "encode.m": """function text = encode(x)
  kind = class(x); parts = '';
  if isstruct(x)
    for k = 1:numel(x)
      fields = '';
      for [value, key] = x(k), fields = [fields ',"' key '":' encode(value)]; end
      parts = [parts ',{' fields(2:end) '}'];
    end
  elseif iscell(x)
    for k = 1:numel(x), parts = [parts ',' encode(x{k})]; end
  elseif iscomplex(x)
    kind = 'complex';
  elseif (isnumeric(x) || ischar(x) || islogical(x)) && numel(x)
    parts = sprintf(',"%.17g"', double(x));
  end
  text = sprintf('["%s",[%d,%d],[%s]]', kind, rows(x), columns(x), parts(2:end));
end""",
}


def run_in_octave(texts, folder):
    """Return the variables that each script leaves, or None if it stops with an error."""
    # Octave lists its working folder again whenever that changes, so the many files lie elsewhere.
    (runs := folder / "runs").mkdir(parents=True)
    lines = ["warning('off', 'all');"]
    for number, text in enumerate(texts):
        (runs / f"s{number}.m").write_text(text)
        own = "".join(f"clear {name};" for name in FUNCTIONS if name in text)
        lines.append(f"try, source('runs/s{number}.m'); dump({number}); end")
        lines.append(f"clear -g; clear -v; {own}")
    for name, text in (OCTAVE_FILES | {"main.m": "\n".join(lines)}).items():
        (folder / name).write_text(text + "\n")
    command = ["octave", "--no-gui", "--norc", "--quiet", "--no-history", "main.m"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, stdin=subprocess.DEVNULL)
    results = (runs / f"s{number}.json" for number in range(len(texts)))
    return [json.loads(path.read_text())[2][0] if path.exists() else None for path in results]


def agrees(ours, theirs):
    """Return whether every part of our value that we claim to know is as in Octave's."""
    if isinstance(ours, Unknown):
        return True
    if theirs is None:  # A structure whose fields are all unknown claims no value.
        return isinstance(ours, Record) and all(agrees(v, None) for v in ours.fields.values())
    kind, shape, parts = theirs
    if isinstance(ours, Record):
        is_one = kind == "struct" and len(parts) == 1
        return is_one and all(agrees(value, parts[0].get(k)) for k, value in ours.fields.items())
    if isinstance(ours, ListValue):
        members = members_of(kind, shape, parts)
        return len(members) == len(ours.items) and all(map(agrees, ours.items, members))
    if isinstance(ours, str):
        return kind == "char" and shape[0] <= 1 and ours == "".join(chr(int(c)) for c in parts)
    if ours is None:
        return not parts
    cells = np.array(ours.cells if isinstance(ours, Array) else [[ours]], dtype=float)
    if kind not in ("double", "logical") or list(cells.shape) != shape:
        return False
    # The order in which a product of matrices adds its terms may change the last digits.
    expected = np.array(parts, dtype=float)
    return np.allclose(cells.ravel(order="F"), expected, rtol=1e-12, atol=0, equal_nan=True)


def members_of(kind, shape, parts):
    """Return the structures or cells of a list, or the rows of a matrix of cells or characters."""
    if kind == "struct":
        return [[kind, [1, 1], [fields]] for fields in parts]
    if kind == "cell" and min(shape) <= 1:
        return parts
    return [[kind, [1, shape[1]], parts[row :: shape[0]]] for row in range(shape[0])]


def is_known(value):
    if isinstance(value, Record):
        return all(map(is_known, value.fields.values()))
    if isinstance(value, ListValue):
        return all(map(is_known, value.items))
    return not isinstance(value, Unknown)


def read_variables(text, monkeypatch):
    """Return the variables as the reader has them before it lists them as tables."""
    monkeypatch.setattr(reader, "list_contents", lambda source, kind, scopes: scopes[0][1].fields)
    try:
        return reader.read_matlab(text, "f.m")
    except InputError:
        return {}


@pytest.mark.parametrize(("unusual", "share", "least_read"), [(0, 0.2, 0.9), (0.6, 0.8, 0.6)])
def test_values_equal_those_of_octave(tmp_path, monkeypatch, unusual, share, least_read):
    wanted = round(share * int(os.environ.get("WATTFRONT_SCRIPTS", 200)))
    rng, counts, wrong = random.Random(f"octave {unusual}"), Counter(), []
    while missing := wanted - counts["scripts"]:
        texts = [script(rng, unusual) for _ in range(missing + 10)]
        folder = tmp_path / str(counts["batches"])
        counts.update(batches=1)
        results = zip(texts, run_in_octave(texts, folder), strict=True)
        finished = [(text, theirs) for text, theirs in results if theirs is not None]
        assert finished or counts["scripts"], "Octave ran no script to its end"
        for text, theirs in finished[:missing]:
            ours = read_variables(text, monkeypatch)
            wrong += [(n, text) for n, value in ours.items() if not agrees(value, theirs.get(n))]
            theirs.pop("ans", None)  # Octave leaves the last result in it, which is no data.
            refused = sum(name not in ours or not is_known(ours[name]) for name in theirs)
            counts.update(scripts=1, variables=len(theirs), refused=refused)
            counts.update(
                scripts_with_a_refusal=bool(refused), wholly_refused=refused == len(theirs)
            )
    print(f"\n{dict(counts)}, wrong values: {len(wrong)}")
    assert not wrong, "\n".join(f"'{name}' is misread in:\n{text}" for name, text in wrong[:30])
    assert counts["refused"] < (1 - least_read) * counts["variables"]
