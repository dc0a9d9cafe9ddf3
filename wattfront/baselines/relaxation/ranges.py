"""A simple bound: the sum of the least values of the objective's terms."""

import numpy as np

from wattfront._arrays import Floats, Ints, row_lengths
from wattfront.baselines.goal import Goal, Outcome
from wattfront.baselines.relaxation.hull import Hull
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import largest_multiplier
from wattfront.compiler.structure import Structure


def step_rows(s: Structure) -> Ints:
    """Return the rows that define an on/off binary as a step function of another variable.

    Presolving adds these rows. One row is returned for each such binary.
    """
    alone = (row_lengths(s.linear) == 1) & (row_lengths(s.nonlinear) == 1)
    rows = np.flatnonzero(s.constrained & alone & (s.defines >= 0) & s.integer[s.defines])
    return rows[np.unique(s.defines[rows], return_index=True)[1]]


def range_bound(mesh: Mesh, goal: Goal) -> Outcome:
    """Return the bound that results if each variable minimises its own terms of the objective.

    The constraints are ignored, but each variable keeps its holes and its on/off binary. This can
    beat a convex relaxation, which fills the holes and so can let a sum of positive terms fall
    below zero.
    """
    weights = range_weights(mesh, goal.objective)
    line = Hull(mesh, goal).lagrangian(mesh.whole, weights).line
    return Outcome(goal, None, ((line,),), multiplier=largest_multiplier(mesh.structure, weights))


def range_weights(mesh: Mesh, objective: int) -> Floats:
    """Return the row weights with which the Lagrangian gives the bound of `range_bound`.

    They move the cost of each on/off binary to the variable that it switches.
    """
    s, steps = mesh.structure, step_rows(mesh.structure)
    weights = np.zeros(s.m)
    weights[objective] = 1.0
    weights[steps] = -(mesh.columns @ weights)[s.defines[steps]]
    return weights
