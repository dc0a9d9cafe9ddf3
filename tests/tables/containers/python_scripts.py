"""Generates Python scripts in the styles of data files, with statements that are easy to misread."""

# ruff: noqa: E501

import random
import re

HELPERS = """
import numpy as np
kept = []
def apply_technology(x):
    for _ in range(4):
        if isinstance(x, float | int): break
        holder, key = x, next(iter(x)) if isinstance(x, dict) else 0
        x = holder[key]
    holder[key] = x + 1
    return holder
plot_and_save = solve = array = apply_technology
def remember(x): kept.append(x)
def run_all():
    for x in kept: x() if callable(x) else apply_technology(x)
def twice(f): return lambda *a: (f(*a), f(*a))[1]
class Model:
    def report(self, x): apply_technology(x)
    def plot(self, x): apply_technology(x)
"""
"""The source of the module `helpers`, which the reader does not see."""

START = """import copy, math, contextlib, itertools, helpers
import numpy as np, pandas as pd
from collections import namedtuple
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import ClassVar
hidden = len(str(7))
"""
DEFINITIONS = {
    "same": "def same(m): return m",
    "poke": "def poke(m): m[0] = m[0] + 1",
    "scaled": "def scaled(m, k=2): return [e * k for e in m]",
    "grow": "def grow(e, into=[]):\n into.append(e)\n return into",
    "walk": "def walk(m, i):\n if i: walk(m, i - 1)\n else: m[0] = 77",
    "bump": "def bump():\n global s\n s = s + 1\n return 0",
    "rows": "def rows(m):\n m[0] = 55\n yield m",
    "Pair": "Pair = namedtuple('Pair', 'lo hi')",
    "Unit": "@dataclass\nclass Unit:\n count: ClassVar[int] = 0\n a: float = 0\n b: float = 0\n"
    " c: float = 9",
    "Late": "@dataclass\nclass Late:\n a: float = field(default=4, init=False)\n b: float = 0",
    "Box": "class Box:\n k = 2\n def __init__(self, v): self.v = v\n"
    " def derate(self): self.v[0] = self.v[0] - 1\n @property\n def first(self): return self.v\n"
    " @classmethod\n def of(cls, v): return cls(v)\nclass Crate(Box): pass",
    "Scaler": "class Scaler:\n def __setattr__(self, k, v): self.__dict__[k] = v * 2",
}
DATA = {
    "vector": [
        "[N, N, N]", "[I, I, I]", "(N, N, N)", "np.array([N, N, N])", "np.array([I, I, I])",
        "np.array([I, I, I], dtype=float)", "np.array([N, I, N]) * 1e-2", "[N] * 3",
    ],
    "matrix": [
        "[[N, N, N], [N, I, N], [N, N, N]]", "np.array([[N, N, N], [N, N, I], [N, N, N]])",
        "np.array([[I, I, I], [I, I, I], [I, I, I]])", "[(N, N, I), (N, N, I), (N, N, I)]",
        "1e-4 * np.array([N, N, N, N, N, N, N, N, N]).reshape(3, 3)",
        "np.matrix([[N, N, N], [N, N, N], [N, N, N]])",
    ],
    "table": [
        "{'a': [N, N, N], 'b': [I, I, I]}", "dict(a=np.array([N, N, N]), b=np.array([I, I, I]))",
        "pd.DataFrame({'a': [N, N, N], 'b': [I, I, I]})",
        "pd.DataFrame({'a': [N, N, N], 'b': [I, I, I]}, index=[2, 1, 0])",
        "pd.DataFrame([[N, I], [N, I], [N, I]], columns=['a', 'b'], index=[1, 2, 3])",
        "pd.DataFrame([{'a': N, 'b': I}, {'b': I, 'a': N}, {'a': N, 'b': I}])",
    ],
}  # fmt: skip
# V, M and T stand for any vector, matrix and table, N for a fraction and I for an integer.
VECTORS = """
V ¦ V[:] ¦ V[::-1] ¦ V[:2] ¦ list(V) ¦ tuple(V) ¦ V.copy() ¦ copy.copy(V) ¦ copy.deepcopy(V)
np.array(V) ¦ np.asarray(V) ¦ np.asarray(V, dtype=float) ¦ np.array(V, dtype=int) ¦ np.array(V, float)
np.array(V, dtype=bool) * V ¦ np.array(V, dtype=np.float32) ¦ np.array(V, dtype='int8') * 90
np.array(V, copy=False) ¦ V.astype(float) ¦ V.astype(int) ¦ V.astype(float, copy=False) ¦ V.view()
V * 2 ¦ 2 * V ¦ V * N ¦ V / 100 ¦ V // 2 ¦ V % 7 ¦ V ** 2 ¦ V ** 12 ¦ -V ¦ V + V ¦ V - V ¦ V * V
V + [N] ¦ V[...] ¦ V[[0, 1, 2]] ¦ V[slice(0, 3)] ¦ V.tolist() ¦ V.T ¦ V.values ¦ V.to_numpy() ¦ V.real
M[0] ¦ M[hidden] ¦ M[:, 1] ¦ M[-1][:] ¦ M.T[0] ¦ M.ravel() ¦ M.T.ravel() ¦ M.flatten() ¦ M.reshape(-1)
np.array(M.T).ravel() ¦ np.diag(M) ¦ M.sum(0) ¦ np.sum(M, 0) ¦ sum(M) ¦ M @ V ¦ max(M, key=sum)
next(iter(M)) ¦ [r[0] for r in M] ¦ [e * 2 for e in V if e > 20] ¦ list(zip(*M))[0] ¦ sorted(V)
T['a'] ¦ T['b'] ¦ T.a ¦ T['a'].values ¦ T.get('a') ¦ T['a'] * 2 ¦ T['a'] + T['b'] ¦ T['a'][1:]
list(T.values())[0] ¦ T.values[0] ¦ T.loc[:, 'a'] ¦ T.T[1] ¦ pd.Series(V) ¦ pd.Series(V)[1:]
same(V) ¦ scaled(V) ¦ scaled(V, k=N) ¦ grow(N) ¦ V if hidden else V ¦ (hidden and V) ¦ [*V, N]
np.tile(V, 2) ¦ np.repeat(V, 2) ¦ np.concatenate([V, V]) ¦ np.hstack([V, N]) ¦ np.multiply(V, V)
np.zeros(3) ¦ np.ones(3, dtype=int) ¦ np.full(3, I) ¦ np.full(3, N) ¦ np.arange(3) ¦ list(range(1, 4))
np.flip(V) ¦ np.ravel(V) ¦ np.round(V) ¦ np.maximum(V, 30) ¦ np.ascontiguousarray(V) ¦ np.transpose(V)
[k for k in {1: N, 2: N}] ¦ list({1: N, '1': N, 1.0: N}.values()) ¦ [a * b for a, b in zip(V, V)]
[i + e for i, e in enumerate(V, 1)] ¦ list(Pair(N, N)) ¦ [Unit(N, N).a, Unit(N, N).b, Unit(N, N).c]
Box(V).v ¦ Box(V).first ¦ Crate.of(V).v ¦ SimpleNamespace(v=V).v ¦ dict(k=V)['k'] ¦ {**T}['a']
V * V[0] ¦ V[1] * V ¦ V.diagonal() ¦ np.where(np.array(V) > 30, V, 0) ¦ np.sort(V) ¦ np.squeeze(V) ¦ T.head()["a"]
np.diff(V, 0) ¦ np.meshgrid(V, copy=False)[0] ¦ np.float64(V) ¦ V.conj() ¦ V.round(9) ¦ V.clip(0, 99)
helpers.array(V) ¦ list(map(float, V)) ¦ list(e + s for e in V)
"""
MATRICES = """
M ¦ M[:] ¦ M.T ¦ M.copy() ¦ list(M) ¦ np.array(M) ¦ np.asarray(M) ¦ np.matrix(M) ¦ np.asmatrix(M)
M * M ¦ M * N ¦ M ** 2 ¦ M / 100 ¦ M + M.T ¦ M * V ¦ M @ M ¦ np.multiply(M, M) ¦ np.transpose(M)
[V, V, V] ¦ [V] * 3 ¦ np.array([V, V, V]) ¦ np.vstack([V, V, V]) ¦ np.column_stack([V, V, V])
np.diag(V) ¦ np.zeros((3, 3)) ¦ [[e * 2 for e in r] for r in M] ¦ [r for r in M] ¦ list(reversed(M))
sorted(M, key=sum) ¦ copy.copy(M) ¦ copy.deepcopy(M) ¦ M.tolist() ¦ T.values ¦ T.to_numpy() ¦ M[::-1]
V.reshape(3, 1) ¦ V[:, None] ¦ np.array(M, dtype=object) ¦ list(T.values()) ¦ sum([M, M], [])
"""
TABLES = """
T ¦ T.copy() ¦ dict(T) ¦ {**T} ¦ {'a': V, 'b': V} ¦ pd.DataFrame(T) ¦ pd.DataFrame({'a': V, 'b': V})
pd.DataFrame(M, columns=['a', 'b', 'c']) ¦ pd.DataFrame(T, index=[2, 0, 1]) ¦ T * 2 ¦ T.T.T ¦ T | {}
pd.DataFrame(T, columns=['b', 'a']) ¦ dict(zip('ab', M)) ¦ dict(zip(['a', 'b'], M)) ¦ T.set_index('b')
{k: e for k, e in T.items()} ¦ T.sort_values('a') ¦ pd.DataFrame({'a': {2: N, 1: N}, 'b': {1: N, 2: N}})
"""
SCALARS = """
V[1] ¦ V[-1] ¦ M[0][1] ¦ M[1, 2] ¦ T['a'][1] ¦ T['b'][2] ¦ sum(V) ¦ max(V) ¦ min(V) ¦ np.sum(V) ¦ len(V)
len(T) ¦ len(M) ¦ M.shape[0] ¦ s * N ¦ s // 3 ¦ int(s) ¦ -s ** 2 ¦ math.pi * s ¦ sum(e * e for e in V)
float(f'{I}') ¦ float(f'{2.0}1') ¦ (10 ** 17 + 1) % 10 ¦ Late(N).a ¦ Late(N).b ¦ Crate.k ¦ V.pop()
N if s > 30 else N ¦ round(s) ¦ sum({1: N, 2: N}) ¦ {1: N, True: N}[1] ¦ {'a': N, 'a ': N}['a']
"""
CHANGES = """
V[0] = N ¦ V[1] = I ¦ V[hidden] = N ¦ V[:2] = [N, N] ¦ V[0] += N ¦ V[bump()] += 1 ¦ V *= 2 ¦ V /= 4
V += V ¦ V += (N,) ¦ V -= 1 ¦ V.append(N) ¦ V.extend(V) ¦ V.sort() ¦ V.reverse() ¦ V.fill(I) ¦ del V[0]
V.insert(0, N) ¦ V[V > 30] = 0 ¦ V.flat[0] = N ¦ V.iloc[0] = N ¦ V.put(0, I) ¦ V, V = V, V ¦ s, *V = V
M[0][1] = N ¦ M[1, 1] = N ¦ M[0] = V ¦ M[:, 0] *= 2 ¦ M *= 2 ¦ M[hidden][0] = N ¦ M.append(V)
M.T[0, 1] = I ¦ M[0], M[1] = M[1], M[0] ¦ V, V, V = M ¦ V, V, V = zip(*M) ¦ M.shape = (1, 9)
T['a'] = V ¦ T['a'] *= 2 ¦ T['c'] = V ¦ T['a'][0] = N ¦ T.loc[1, 'a'] = N ¦ T.update(a=V) ¦ T.a = V
T.pop('b') ¦ T.setdefault('a', V)[0] = N ¦ T.index = [1, 2, 0] ¦ T.sort_values('a', inplace=True)
np.clip(V, 0, 30, V) ¦ np.sqrt(V, V) ¦ np.add(V, 1, out=V) ¦ V.clip(0, 30, V) ¦ np.cumsum(V, 0, None, V)
np.fill_diagonal(M, 0) ¦ np.copyto(V, V) ¦ np.negative(V, V) ¦ np.random.default_rng(1).shuffle(V)
np.add(*[V, V, V]) ¦ np.add(V, 1, **{'out': V}) ¦ np.median(V, overwrite_input=True) ¦ list.reverse(V)
poke(V) ¦ poke(M[0]) ¦ list(map(poke, M)) ¦ walk(V, 2) ¦ list(rows(V)) ¦ rows(V) ¦ bump() ¦ [poke(r) for r in M]
f = poke if hidden else same; f(V) ¦ f = V.append; f(N) ¦ {'f': poke}['f'](V) ¦ (lambda q: q.sort())(V)
g = (poke(r) for r in M) ¦ g = zip(V, V); list(g); V = [a for a, b in g] ¦ g = (e for e in V); V[0] = N; V = list(g)
g = T.values(); T['a'] = V; list(g)[0][0] = N ¦ [s := e for e in V] ¦ list(map(V.append, [N])) ¦ sorted(M, key=poke)
o = Box(V); o.derate() ¦ o = Box(V); o.first[0] = N ¦ o = Box(V); f = o.derate; f() ¦ Box.k = N ¦ Box.derate(Box(V))
o = Box(V); setattr(o, 'v', V); V = o.v ¦ o = Box(V); o.__dict__['v'] = V; V = o.v ¦ o = Box(V); vars(o)['v'][0] = N
o = Scaler(); o.v = N; s = o.v ¦ globals()['s'] = N ¦ exec('V[0] = N') ¦ math.tau = N; s = math.tau
helpers.apply_technology(V) ¦ r = helpers.plot_and_save(M) ¦ helpers.solve(T) ¦ helpers.Model().report(V)
o = helpers.Model(); o.plot(V) ¦ helpers.remember(M) ¦ helpers.remember(bump) ¦ helpers.run_all() ¦ helpers.twice(poke)(V)
for r in M: r[0] = N ¦ for i in range(3): V[i] *= 2 ¦ for k in T: T[k][0] = N ¦ for k, r in T.items(): r[1] = N
for r, q in zip(M, M): q[1] = r[0] ¦ for r in itertools.chain(M): r *= 2 ¦ for s in V: pass
p = q = r = [0]↵for _ in range(4): p[0] = N; p = q; q = r; r = V
@helpers.twice↵def f(m): m[0] += 1↵f(V) ¦ match M:↵ case [r, *q]: q[0][0] = N ¦ def f(): V[0] = N
def f():↵ if hidden: return↵ V[0] = N↵f() ¦ def f():↵ k = 1↵ def g():↵  nonlocal k↵  k = N↵ g()↵ return k↵s = f()
"""
READS = """
print(V, M) ¦ print(f'{s:.2f}', T) ¦ r = np.mean(V) + np.abs(V).max() ¦ assert len(V) > 0 ¦ r = np.dot(V, V)
for i in range(2): r = V[i]; r += 1 ¦ r = np.random.uniform(V, V) ¦ r = np.clip(V, V, V) ¦ r = sorted(V)
"""
WRAPPERS = ["{}"] * 24 + [
    "if hidden:\n{}", "if not hidden:\n{}", "if s > 30:\n{}", "for _ in range(2):\n{}",
    "while hidden:\n{}\n break", "if __name__ == '__main__':\n{}", "try:\n{}\nexcept Exception: pass",
    "try:\n import not_installed\n{}\nexcept ImportError: pass", "with np.errstate(all='ignore'):\n{}",
    "with contextlib.suppress(ZeroDivisionError):\n 1 / (hidden - 1)\n{}",
]  # fmt: skip
NAMES = {"V": ["u", "v", "w"], "M": ["m", "n"], "T": ["t", "d"]}
VARIABLES = ["s", *(name for names in NAMES.values() for name in names)]


def _forms(text, start=""):
    return [start + form.strip().replace("↵", "\n") for form in re.split(r"¦|\n", text.strip())]


STATEMENTS = [
    _forms(VECTORS, "V = "), _forms(VECTORS, "V = "), _forms(MATRICES, "M = "),
    _forms(TABLES, "T = "), _forms(SCALARS, "s = "), _forms(CHANGES), _forms(CHANGES), _forms(READS),
]  # fmt: skip


def _filled(form, rng):
    def fill(found):
        if found[0] in NAMES:
            return rng.choice(NAMES[found[0]])
        return str(rng.randint(1, 90)) if found[0] == "I" else f"{rng.uniform(1, 60):.2f}"

    return re.sub(r"(?<![.\w])[VMTNI]\b", fill, form)


def _text(lines):
    body = "\n".join(lines)
    used = [code for name, code in DEFINITIONS.items() if name in body.replace("Crate", "Box")]
    return START + "".join(f"{code}\n" for code in used) + body + "\n"


def generated(seed, run):
    """Return a script that `run` accepts, and the variables that it leaves."""
    rng = random.Random(seed)
    lines = [_filled("s = N", rng)]
    for names, forms in zip(NAMES.values(), DATA.values(), strict=True):
        lines += [f"{name} = {_filled(rng.choice(forms), rng)}" for name in names]
    length, variables = len(lines) + rng.randint(1, 7), run(_text(lines))
    while len(lines) < length:
        statement, wrapper = _filled(rng.choice(rng.choice(STATEMENTS)), rng), rng.choice(WRAPPERS)
        line = statement if wrapper == "{}" else wrapper.format(re.sub("(?m)^", " ", statement))
        try:
            variables = run(_text([*lines, line]))
        except Exception:
            continue
        lines.append(line)
    return _text(lines), variables
