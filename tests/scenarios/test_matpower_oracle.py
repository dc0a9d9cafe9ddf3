"""Generated MATPOWER cases, against PYPOWER's `rundcopf`. WATTFRONT_CASES sets their number."""

import copy
import os
import random

import numpy as np
import pytest

import wattfront

pypower = pytest.importorskip("pypower.api")
pytestmark = pytest.mark.filterwarnings("ignore")
CASES = int(os.environ.get("WATTFRONT_CASES", 8))


def cost_row(rng, low, high):
    """Return a convex cost of either model, with start-up and shut-down costs."""
    events = [rng.choice([0, rng.uniform(1, 900)]) for _ in range(2)]
    if rng.random() < 0.5:
        terms = [0, 0, rng.choice([0, rng.uniform(0.002, 0.05)]), rng.uniform(5, 40), 300]
        count = rng.randint(1, 5)
        return [2, *events, count, *terms[-count:]]
    count = rng.randint(2, 6)
    powers = np.linspace(low + rng.choice([0, 5]), high + rng.choice([-5, 0, 20]), count)
    slopes = sorted(rng.uniform(5, 45) for _ in range(count - 1))
    costs = rng.uniform(0, 500) + np.r_[0, np.cumsum(slopes * np.diff(powers))]
    return [1, *events, count, *np.column_stack([powers, costs]).ravel()]


def generated(rng):
    numbers = sorted(rng.sample(range(1, 40), rng.randint(3, 7)))
    bus = [
        [n, 2, rng.uniform(-5, 60), 5, rng.choice([0, 3]), 0, 1, 1, 0, 230, 1, 1.1, 0.9]
        for n in numbers
    ]
    bus[0][1] = 3
    gen, gencost = [], []
    for index in range(rng.randint(3, 7)):
        is_load = index > 1 and rng.random() < 0.25
        low, high = (-rng.uniform(20, 50), 0) if is_load else (rng.choice([0, 8]), 250)
        gencost.append(cost_row(rng, low, high))
        high = np.inf if not is_load and rng.random() < 0.15 else high
        status = 1 if index < 2 else rng.choice([1, 1, 1, 0, -1])
        at = rng.choice(numbers) if index else numbers[0]
        gen.append([at, 0, 0, 0, 0, 1, 100, status, high, low] + [0] * 11)
    if rng.random() < 0.3:  # The costs of reactive power.
        gencost += [[2, 0, 0, 3, 0.1, 7, 90] for _ in gen]
    width = max(map(len, gencost)) + rng.choice([0, 3])
    gencost = [row + [rng.choice([0, 0, 7])] * (width - len(row)) for row in gencost]
    ends = [(rng.choice(numbers[:k]), numbers[k], 1) for k in range(1, len(numbers))]
    ends += [(*rng.sample(numbers, 2), rng.choice([1, 1, 0])) for _ in range(3)]
    ends += [(numbers[1], numbers[1], 0)] * rng.randint(0, 1)
    branch = []
    for start, end, status in ends:
        limit, angle = rng.choice([0, 60, 120]), rng.choice([0, 360, 360, 6])
        transformer = [rng.choice([0, 0, 1.05]), rng.choice([0, 0, -2])]
        line = [start, end, 0.01, rng.uniform(0.05, 0.2), 0, limit, 0, 0]
        branch.append([*line, *transformer, status, -angle, angle])
    matrices = {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    arrays = {name: np.array(rows, dtype=float) for name, rows in matrices.items()}
    return {"version": "2", "baseMVA": rng.choice([100.0, 50.0]), **arrays}


def rundcopf(case):
    """Solve a copy in which each polynomial has three terms; PYPOWER ignores 1 and more than 3."""
    case = copy.deepcopy(case)
    case["gencost"] = np.pad(case["gencost"], ((0, 0), (0, 2)))
    for row in case["gencost"]:
        if row[0] == 2 and row[3] not in (2, 3):
            row[3:7] = 3, *np.r_[0, 0, row[4 : 4 + int(row[3])]][-3:]
    return pypower.rundcopf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))


def script(case, prefix="mpc."):
    def text(value):
        if isinstance(value, str):
            return repr(value)
        rows = np.atleast_2d(value).tolist()
        return "[" + ";\n".join(" ".join(map(repr, row)) for row in rows) + "]"

    lines = (f"{prefix}{name} = {text(value)};\n" for name, value in case.items())
    return "".join(lines).replace("inf", "Inf")


def feasible_case(seed):
    """Return the text of a case in one of four forms, and its least cost."""
    rng = random.Random(seed)
    is_solved, is_version_1 = seed % 2, seed % 4 > 1
    while True:
        case = generated(rng)
        if is_version_1:
            case["branch"][:, 11:] = -360, 360
        if (solved := rundcopf(case))["success"]:
            break
    if is_solved:
        case |= {name: solved[name] for name in ("bus", "gen", "branch")}
    if not is_version_1:
        return script(case), solved["f"]
    case["gen"] = np.delete(case["gen"], np.s_[10:21], axis=1)
    case["branch"] = np.delete(case["branch"], [11, 12], axis=1)[:, :17]
    if rng.random() < 0.5:
        return script(case | {"version": "1"}), solved["f"]
    del case["version"]
    return script(case, prefix=""), solved["f"]


@pytest.mark.parametrize("seed", range(CASES))
def test_the_least_cost_is_that_of_rundcopf(write, seed):
    text, expected = feasible_case(seed)
    result = wattfront.solve(wattfront.load(write("case.m", text)), gap=1e-7)
    assert result.objectives["cost"] == pytest.approx(expected, rel=1e-6)
