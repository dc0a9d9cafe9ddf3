"""Have the checker confirm the bounds that a proof states, within the time that there is."""

import time
from typing import cast

import numpy as np

from wattfront import tolerances
from wattfront.baselines.certification.chains import RecordingChain, shortened
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import gap_scale
from wattfront.certificates.enclosures import down, up
from wattfront.certificates.expansion import NotCoveredError
from wattfront.certificates.format import Leaf, PathBox, Proof
from wattfront.certificates.limits import Work
from wattfront.certificates.paths import reached_boxes
from wattfront.certificates.proofs import Lagrangian, lagrangians
from wattfront.certificates.relaxation import CheckedRelaxation, InvalidError
from wattfront.certificates.semidefinite import remainders

_FIRST_SPLITS = 4000
"""The most splits in the first path proof that is confirmed, which shows the checker's speed."""
_BOXES_PER_LOOK = 100
"""How many boxes are confirmed between two looks at the clock."""


def confirm(proof: Proof, relaxation: CheckedRelaxation, clock: Clock) -> bool:
    """Have the checker confirm a proof's bounds, and lower in place any that it cannot confirm.

    A proof by a shortest path also gets its potentials filled in. Return True on success. Return
    False if the time ran out first, or if no bound can be confirmed for a semidefinite leaf. The
    proof must then not be used, and the checker's work on it is not counted.
    """
    work = relaxation.expander.work
    steps = work.steps
    if proof.is_semidefinite:
        is_done = _confirm_semidefinite(proof, relaxation, clock)
    else:
        is_done = (_confirm_path if proof.path else _confirm_trees)(proof, relaxation, clock)
    if not is_done:
        work.steps = steps
    return is_done


def confirmed_path(
    chain: RecordingChain, splits: int, relaxation: CheckedRelaxation, clock: Clock
) -> Proof | None:
    """Return a confirmed proof with up to `splits` splits, or None if there is no time for any.

    To find boxes is much quicker than to confirm them. So a small proof is confirmed first, and
    then the largest for which the time is likely to suffice.
    """
    work = relaxation.expander.work
    before, best, size = work.steps, None, min(splits, _FIRST_SPLITS)
    while True:
        started, steps = time.time(), work.steps
        if not confirm(proof := chain.proof(size), relaxation, clock):
            return best
        best, work.steps = proof, before + work.steps - steps
        affordable = 0.9 * size * clock.remaining / max(time.time() - started, 1e-3)
        if size == splits or affordable < min(1.5 * size, splits):
            return best
        size = int(min(affordable, splits))


def _confirm_trees(proof: Proof, relaxation: CheckedRelaxation, clock: Clock) -> bool:
    for leaf in lagrangians(proof, relaxation):
        if clock.expired:
            return False
        if (bound := _confirmed(leaf, relaxation.expander.work)) != leaf.bound:
            stated = cast(Leaf, leaf.part.tree[leaf.number])
            cast(list[Leaf], leaf.part.tree)[leaf.number] = stated._replace(bound=bound)
    return True


def _confirm_semidefinite(proof: Proof, relaxation: CheckedRelaxation, clock: Clock) -> bool:
    """Lower each leaf's bound to what the checker confirms. Return False if some leaf has none."""
    tree, work = cast(list[Leaf], proof.parts[0].tree), relaxation.expander.work
    for leaf in remainders(proof, relaxation):
        bound = leaf.bound
        while not leaf.exceeds(bound, work):
            reachable = down(leaf.constant + sum(each.reachable for each in leaf.minima))
            if bound == np.inf or not np.isfinite(reachable):
                return False
            bound = min(bound, reachable)
            bound -= tolerances.CERTIFIED_MARGIN * gap_scale(bound)
        tree[leaf.number] = tree[leaf.number]._replace(bound=bound)
        if clock.expired:
            return False
    return True


def _confirm_path(proof: Proof, relaxation: CheckedRelaxation, clock: Clock) -> bool:
    for count, box in enumerate(reached_boxes(proof, relaxation)):
        if count % _BOXES_PER_LOOK == 0 and clock.expired:
            return False
        tree, number = proof.path[box.period].tree, box.lagrangian.number
        bound = _confirmed(box.lagrangian, relaxation.expander.work)
        potential = shortened(box.highest_potential(bound))
        tree[number] = PathBox(bound, potential, cast(PathBox, tree[number]).choice)
    return True


def _confirmed(leaf: Lagrangian, work: Work) -> float:
    """Return the bound that the checker confirms for a leaf or a box.

    This is the leaf's own bound, or a lower one if the checker's ranges around a jump are wider
    than those of the search. Raises InvalidError if the Lagrangian really takes a value below
    the leaf's bound, because the search was then wrong.
    """
    bound = leaf.bound
    while not leaf.exceeds(bound, work):
        seen = up(leaf.constant + sum(each.sample for each in leaf.minima))
        if seen < (0.0 if leaf.bound == np.inf else leaf.bound):
            raise InvalidError(
                f"a leaf states the bound {leaf.bound!r}, but its Lagrangian reaches {seen!r}"
            )
        reachable = down(leaf.constant + sum(each.reachable for each in leaf.minima))
        if not np.isfinite(reachable) or leaf.bound == np.inf:
            raise NotCoveredError("the checker cannot bound a term where it jumps or has a pole")
        bound = min(bound, reachable)
        bound -= tolerances.CERTIFIED_MARGIN * gap_scale(bound)
    return bound
