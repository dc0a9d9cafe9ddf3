import json
import re

import numpy as np
import pytest

from wattfront.errors import InputError
from wattfront.tables import limits
from wattfront.tables.containers import side_by_side

X = "import numpy as np; x = [[1, 2.5], [3, 4]]\n"


def run(text):
    """Python itself is the oracle for these texts, which the tests wrote."""
    variables = {"__name__": "__main__"}
    exec(text, variables)
    return variables


@pytest.mark.parametrize(
    "text",
    [
        "x = 1e-2 * np.array(x, dtype=float).T / 2",
        "x = np.array(x); x *= 3; x[0, 0] = 7; x[1] = [0.5, -0.25]",
        "y = np.array(x); x = y[:, 0]; y[0, 0] = 9",
        "y = x; y[0][1] = 7; y.append([5, 6]); y += [[7, 8]]",
        "x = [[0] * 2] * 2; x[0][0] = 1",
        "x = x[:1] * 2 + [(5, 6)]",
        "x = [row[1] * 2 for row in x if row[0] > 1] + [-1]",
        "a, b = zip(*x); x = np.column_stack([b, a])",
        "x = np.vstack([x, np.zeros(2), 3 * np.ones(2), np.tile([7], 2)])",
        "def f(k=2):\n    return np.array(x) * k\nif __name__ == '__main__':\n    x = f()",
        "def f(rows):\n    rows[0][0] = 8\nf(x)",
        "n = 2\nif n == 1: x = [1]\nelif n == 2: x = [2]\nelse: x = [3]",
        "for row in x:\n    total = row[0]\n    total += 1\nprint(x)",
        "x = np.array(x)[0]\nfor i in range(2):\n    p = x.copy(); p[i] = x[i]; q = x * 2; q += 1",
        "class A:\n    def __init__(self, v): self.v = v\nx = A(x).v[1]",
    ],
)
def test_values_are_those_of_python(contents, text):
    expected = np.array(run(X + text)["x"], dtype=float)
    found = contents(".py", X + text).get("x").array()
    np.testing.assert_array_equal(found.squeeze(), expected.squeeze())


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("x[k][0] = 0", "another name or subscript"),
        ("x.sort()", "with 'sort'"),
        ("y = x; y.pop()", "with 'pop'"),
        ("y = sorted(x); y[0][0] = 0", "another name"),
        ("for row in x: row[0] *= 2", "in a loop"),
        ("for i, row in enumerate(x): row.reverse()", "in a loop"),
        ("[row.clear() for row in x]", "with 'clear'"),
        ("if input(): x = [[0, 0], [0, 0]]", "in a branch"),
        ("del x[0]", "deletes a part"),
        ("x = np.array(x); y = x.T; y[y > 1] = 0", "another name or subscript"),
        ("x = np.array(x); np.fill_diagonal(x, 0)", "passes it to 'fill_diagonal'"),
        ("x = np.array(x); np.multiply(x, 2, out=x)", "passes it to 'multiply'"),
        ("x = np.array([[1, 2], [3, 4]]); x[0, 0] = 1.5", "changes it"),
        ("x = np.round(x)", "uses 'round'"),
        ("from other import derate; derate(x)", "passes it to 'derate'"),
        ("from other import x", "imports it"),
        ("exec('x = 0')", "with 'exec'"),
        ("globals()['x'] = 0", "with 'globals'"),
        ("def f(): x[0] = [0, 0]", "in a function"),
        ("def f(): global x; x = [[0, 0], [0, 0]]", "in a function"),
    ],
)
def test_a_change_that_is_not_understood_loses_the_value(contents, doubt, change, reason):
    item = contents(".py", X + change).get("x")
    assert item.shape == (2, 2)
    assert "since line 2 " in doubt(item)
    assert reason in doubt(item)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = pd.DataFrame({'mw': [700, 800]}, index=[1, 2])['mw'][1]", 700),
        ("x = np.array([100, 200]); y = np.asarray(x, dtype=float); y /= 100", [100, 200]),
        ("x = (1, 2); y = x; y += (3,)", [1, 2]),
        ("x = np.zeros(2); x[0] = 1.5", [1.5, 0]),
        ("x = np.matrix([[1, 2], [3, 4]]) * 0.5", [[0.5, 1], [1.5, 2]]),
        ("x = [k * 2 for k in {1: 5, 2: 6}]", [2, 4]),
        (
            "@dataclass\nclass U:\n n: ClassVar[int] = 0\n a: float = 0\n b: float = 0\n"
            "u = U(1, 2); x = [u.a, u.b]",
            [1, 2],
        ),
        ("x = [1, 2]; fig, ax = plt.subplots(); ax.plot(x); print(x, np.mean(x))", [1, 2]),
        (
            "import pyomo.environ as pyo\nx = [1, 2]; m = pyo.ConcreteModel(); m.x = x\n"
            "m.p = pyo.Var(range(2), bounds=lambda m, i: (0, x[i]))\n"
            "pyo.SolverFactory('a').solve(m)",
            [1, 2],
        ),
        (
            "from scipy.optimize import minimize\nx = [1, 2]\n"
            "r = minimize(lambda p: sum(p * x), x, constraints={'fun': lambda p: p[0] - x[0]})",
            [1, 2],
        ),
    ],
)
def test_types_that_look_alike_keep_their_own_meaning(contents, text, expected):
    assert contents(".py", text).get("x").array().squeeze().tolist() == expected


@pytest.mark.parametrize(
    "change",
    [
        "from other import apply_technology; apply_technology(x)",
        "from other import show; show({'rows': [x[0]]})",
        "from other import array; array(x)",
        "from other import model; model.solve(x)",
        "x = np.matrix(x) * np.matrix(x)",
        "x = np.array(x, dtype=bool)",
        "x = [[1 / 2, 2], [3, 4]]\nprint 'Python 2'",
        "y = np.diff(x, 0); y[0] = [0, 0]",
        "%timeit x[0][0] *= 2",
        "x = np.array(x); np.clip(x, 0, 1.7, x)",
        "x = np.array(x); y = x.astype(float, copy=False); y *= 2",
        "try: import other; x = [[0, 0], [0, 0]]\nexcept ImportError: pass",
    ],
)
def test_no_call_is_harmless_because_of_its_name(contents, doubt, change):
    assert "since line 2 " in doubt(contents(".py", X + change).get("x"))


def test_data_that_are_passed_on_for_a_result_are_kept_with_a_warning(contents):
    read = contents(".py", X + "from other import f; y = [[5], [6]]; z = f(x); f(y)")
    assert not read.get("x").doubt
    assert "line 2: 'f' is defined in another file, and is taken not to change its" in read.notes[0]
    assert "passes it to 'f'" in read.get("y").doubt


TABLE = [["name", "lo", "hi"], ["G1", "1.50", "2"], ["G2", "3", "4"]]


@pytest.mark.parametrize(
    "text",
    [
        "x = [{'name': 'G1', 'lo': 1.50, 'hi': 2}, dict(name='G2', hi=4, lo=3)]",
        "x = {'G1': {'lo': 1.50, 'hi': 2}, 'G2': {'lo': 3, 'hi': 4}}",
        "x = {'name': ['G1', 'G2'], 'lo': [1.50, 3], 'hi': (2, 4)}",
        "x = {\n    # lo  hi\n    'G1': [1.50, 2],\n    'G2': [3, 4],\n}",
        "x = pd.DataFrame({'lo': [1.50, 3], 'hi': [2, 4]}, index=['G1', 'G2'])",
        "x = pd.DataFrame([['G1', 1.50, 2], ['G2', 3, 4]], columns=['name', 'lo', 'hi'])",
        "x = pd.DataFrame({'G1': [1.50, 2], 'G2': [3, 4]}, index=['lo', 'hi']).T",
        "@dataclass\nclass U:\n name: str\n lo: float\n hi: float = 4\n"
        "x = [U('G1', 1.50, 2), U('G2', 3)]",
        "class U:\n def __init__(s, n, a, b): s.name, s.lo, s.hi = n, a, b\n"
        "x = []\nx.append(U('G1', 1.50, 2))\nx.append(U('G2', 3, b=4))",
        "class A:\n def __init__(s, n, a): s.name, s.lo = n, a\n"
        "class U(A):\n def __init__(s, n, a, b):\n  super().__init__(n, a)\n  s.hi = b\n"
        "x = [U('G1', 1.50, 2), U('G2', 3, 4)]",
        "from other import U\nx = [U(name='G1', lo=1.50, hi=2), U(name='G2', lo=3, hi=4)]",
        "def main():\n    x = {'G1': {'lo': 1.50, 'hi': 2}, 'G2': {'lo': 3, 'hi': 4}}",
        "print 'old'\nx = {'G1': {'lo': 1.50, 'hi': 2}, 'G2': {'lo': 3, 'hi': 4}}",
    ],
)
def test_forms_of_a_table(contents, cells, text):
    assert cells(contents(".py", "import pandas as pd\n" + text).get("x")) == TABLE


@pytest.mark.parametrize(
    "change", ["x.loc[0, 'a'] = 5", "x.drop(0, inplace=True)", "x['a'][k] = 0", "x.columns = k"]
)
def test_a_changed_frame_is_lost(contents, doubt, change):
    text = "import pandas as pd; x = pd.DataFrame({'a': [1, 2], 'b': [3, 4]})\n"
    assert re.search("line 2 (changes|passes) it", doubt(contents(".py", text + change).get("x")))


def test_notebooks_are_read_in_order_with_places_by_cell(contents, doubt):
    sources = [["%matplotlib inline\n", "x = [1, 2]"], "%%bash\nls -l", "!ls\ny = 3\nx.sort()"]
    cells = [{"cell_type": "code", "source": source} for source in sources]
    read = contents(".ipynb", json.dumps({"cells": [{"cell_type": "markdown"}, *cells]}))
    assert read.get("y").place.endswith("f.ipynb, cell 4, line 2, y")
    assert "cell 4, line 3 changes it with 'sort'" in doubt(read.get("x"))


def test_a_call_is_followed_once_for_each_thing_that_it_may_change(contents, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORK", 200_000)
    classes = "".join(f"class C{n}:\n def step(self, k): k.step(k)\n" for n in range(12))
    assert contents(".py", classes + "x = [1, 2]").get("x").array().sum() == 3


def test_each_system_of_a_choice_is_listed_with_its_later_changes(contents):
    text = "def f(n):\n if n == 2: x = [1, 2]\n else: x = [3, 4, 5]\n x[0] = 9"
    read = contents(".py", text)
    assert read.get("f.x") is None
    assert read.get("f.case_2.x").array().tolist() == [[9], [2]]
    assert read.get("f.case_else.x").array().tolist() == [[9], [4], [5]]
    read = contents(".py", "def f(n):\n if n == 2: return [1, 2]\n elif n == 3: return [3, 4, 5]")
    assert [item.name for item in read.items] == ["f.case_2.result", "f.case_3.result"]


def test_multidict_and_copies_of_arguments(contents, cells):
    text = "from gurobipy import *\nu, lo, hi = multidict({'G1': [1.50, 2], 'G2': [3, 4]})\n"
    read = contents(".py", text + "def f(lo):\n lo = dict(lo)\nf(lo)")
    assert cells(side_by_side([read.get("lo"), read.get("hi")])) == TABLE
    assert read.get("f.lo") is None


def test_a_syntax_error_names_its_line(contents):
    with pytest.raises(InputError, match="line 2: not valid Python"):
        contents(".py", "x = 1\ny = = 2")
