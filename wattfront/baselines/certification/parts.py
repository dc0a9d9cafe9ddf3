"""Proofs by Lagrangian decomposition, with a separate tree for each period.

The rows that link periods enter only through multipliers that all the trees share. The size of one
tree over all periods would be the product of the periods' sizes. With a tree for each, it is their
sum.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Ints, Mask
from wattfront.baselines.certification.recording import PlainRelaxation, RecordingTree
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal
from wattfront.baselines.relaxation.decomposition import independent_sets, subproblem
from wattfront.baselines.relaxation.periods import with_objective
from wattfront.baselines.relaxation.separable import Separable
from wattfront.certificates.format import Leaf, Part, Split, Weights
from wattfront.compiler import Structure
from wattfront.compiler.domains import Domains
from wattfront.compiler.periods import period_range


def find_parts(model: Structure, s: Structure) -> tuple[list[Ints], Mask]:
    """Return the variables of each part of `s`, and a mask of the rows that link parts.

    The linking rows are the objectives, and the rows that span several periods of `model`. Any
    division into parts gives a valid proof.
    """
    linking = np.arange(s.m) < s.objectives
    if (period := model.period) is not None:
        first, last = period_range(s.incidence[:, : len(period)], period)
        linking |= first < last
    return independent_sets(s.without_bounds(linking)), linking


def prove_by_parts(
    relaxation: PlainRelaxation,
    goal: Goal,
    parts: list[Ints],
    shared: Weights,
    nodes: int,
    clock: Clock,
) -> list[Part]:
    """Search each part for up to `nodes` nodes, and return the parts with their trees.

    The objective of each part includes the linking rows, weighted by the `shared` multipliers.
    """
    s, pieces = relaxation.separable.structure, relaxation.separable.domains.pieces
    weights = np.zeros(s.m)
    weights[list(shared)] = list(shared.values())
    limits = np.where(weights > 0, goal.row_upper(s), s.row_lower)
    terms = np.r_[weights * s.constant, -weights[weights != 0] * limits[weights != 0]]
    constant = (
        s.constant[goal.objective] + terms.sum() - tolerances.SUM_ROUNDING * np.abs(terms).sum()
    )
    weights[goal.objective] += 1.0
    weighted = replace(with_objective(s, weights), row_names=tuple(map(str, range(s.m))))
    found = []
    for done, variables in enumerate(parts):
        inside = np.isin(np.arange(s.n), variables)
        outside = (s.incidence @ ~inside) | (np.arange(s.m) < s.objectives)
        own = subproblem(weighted.without_bounds(outside), variables)
        place = {int(v): i for i, v in enumerate(variables)}
        domains = Domains({place[v]: cells for v, cells in pieces.items() if v in place})
        orbits = {
            place[v]: np.searchsorted(variables, orbit)
            for v, orbit in relaxation.orbits.items()
            if inside[orbit].all()
        }
        tree = RecordingTree(PlainRelaxation(Separable(own, domains, ()), orbits), Goal(), np.inf)
        tree.run(clock.share(min(1.0, 1.5 / (len(parts) - done))), nodes)
        rows = dict(enumerate(map(int, own.row_names)))
        offset = constant if done == 0 else 0.0
        nodes_ = [_in_whole(node, variables, rows, offset) for node in tree.tree()]
        found.append(Part(variables.tolist(), nodes_))
    return found


def _in_whole(
    node: Split | Leaf, variables: Ints, rows: Mapping[int, int], offset: float
) -> Split | Leaf:
    """Return a node of one part's tree, renumbered for the whole problem.

    `variables` and `rows` map the part's indices to the problem's. A leaf's bound rises by
    `offset`.
    """
    if isinstance(node, Split):
        return Split(int(variables[node.variable]), node.at)
    multipliers = {rows[row]: weight for row, weight in node.multipliers.items()}
    return Leaf(float(node.bound + offset), multipliers)
