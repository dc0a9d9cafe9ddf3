"""Smoothed objectives, in which a straight line (a chord) joins each kink to the next."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Mask
from wattfront.compiler import Evaluator, Problem
from wattfront.compiler.operators import SWITCHES
from wattfront.metaheuristics.memetic.kinks import Kinks
from wattfront.repair import search_space


def rippled_objectives(problem: Problem) -> Mask:
    """Return a mask of the objectives that have a term with kinks, such as a valve-point term."""
    s = problem.structure
    rippled = np.zeros(s.m, bool)
    for terms in s.terms:
        rippled[terms.rows] |= not SWITCHES.isdisjoint(terms.shape.operations)
    return rippled[: s.objectives]


def chord_slopes(problem: Problem, kinks: Kinks) -> Floats:
    """Return the slope of each objective from each kink to the next, as (kinks, objectives).

    The rows follow `kinks.positions`, and the slope at a variable's last kink is 0. Only the terms
    that depend on the kink's variable alone are counted. All variables are handled together, so the
    work equals `kinks.counts.max()` evaluations.
    """
    s, columns = problem.structure, search_space(problem).columns
    s = s.select(np.arange(s.objectives))
    linear, q = s.linear.tocoo(), s.quadratic.take(s.quadratic.first == s.quadratic.second)
    m = s.m * s.n
    by_variable = replace(
        s,
        constant=np.zeros(m),
        linear=sparse.csr_array(
            (linear.data, (linear.row * s.n + linear.col, linear.col)), (m, s.n)
        ),
        quadratic=replace(q, rows=q.rows * s.n + q.first),
        terms=tuple(
            replace(t, rows=t.rows * s.n + t.variables[0]) for t in s.terms if t.univariate
        ),
    )
    rank = np.arange(len(kinks.owners)) - kinks.first[kinks.owners]
    x = np.tile(np.clip(0.0, s.lower, s.upper), (kinks.counts.max(), 1))
    x[rank, columns[kinks.owners]] = kinks.positions
    values = (
        Evaluator(by_variable).values(x).reshape(len(x), s.m, s.n)[rank, :, columns[kinks.owners]]
    )
    with np.errstate(all="ignore"):
        slopes = np.diff(values, axis=0, append=0.0) / np.diff(kinks.positions, append=0.0)[:, None]
    slopes[kinks.last] = 0.0
    return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
