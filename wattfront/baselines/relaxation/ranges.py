"""The bound that an objective's terms give by their plain ranges, with no constraint priced."""

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.goal import Goal, Outcome
from wattfront.baselines.relaxation.hull import Hull
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import largest_multiplier
from wattfront.compiler.structure import Structure


def step_rows(s: Structure) -> Ints:
    """For each binary that is a function of a variable that it switches, one such row."""
    alone = (np.diff(s.linear.indptr) == 1) & (np.diff(s.nonlinear.indptr) == 1)
    rows = np.flatnonzero(s.constrained & alone & (s.defines >= 0) & s.integer[s.defines])
    return rows[np.unique(s.defines[rows], return_index=True)[1]]


def range_bound(mesh: Mesh, goal: Goal) -> Outcome:
    """The sum of each variable's least value over its domain, with its holes and its binary.

    A convex relaxation fills the holes, and so can let a sum of positive terms fall below zero.
    """
    weights = range_weights(mesh, goal.objective)
    line = Hull(mesh, goal).lagrangian(mesh.whole, weights).line
    return Outcome(goal, None, ((line,),), multiplier=largest_multiplier(mesh.structure, weights))


def range_weights(mesh: Mesh, objective: int) -> Floats:
    """Return the row weights of `range_bound`. They move each binary's cost to its variable."""
    s, steps = mesh.structure, step_rows(mesh.structure)
    weights = np.zeros(s.m)
    weights[objective] = 1.0
    weights[steps] = -(mesh.columns @ weights)[s.defines[steps]]
    return weights
