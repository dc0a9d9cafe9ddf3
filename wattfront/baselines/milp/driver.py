"""Which models go to HiGHS, and how it shares the work with wattfront's own search."""

from dataclasses import replace

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Goal, Outcome
from wattfront.baselines.milp.search import MilpSearch
from wattfront.baselines.search.chain import find_layout
from wattfront.baselines.search.driver import search
from wattfront.baselines.search.incumbent import Incumbent
from wattfront.baselines.search.tree import Relaxation

MANY_INTEGERS = 40
"""With fewer, the own search usually closes the gap, and its bound rests on no solver."""

_FEW_VARIABLES = 400
_FIRST_NODES = 100
"""With few variables, as in one period, the own search first gets this many nodes. Else one."""


def suits_milp(relaxation: Relaxation, size: int) -> bool:
    """Whether a model of `size` variables has many integers, and is not better left to the chain.

    The chain is better if the integers only follow their variables, and the objectives have
    kinks. Each ripple would cost HiGHS more integers.
    """
    s = relaxation.separable.structure
    free = s.integer & (s.lower < s.upper)
    if free.sum() < MANY_INTEGERS:
        return False
    ties = s.constrained & (np.diff(s.linear.indptr) > 1) & (s.incidence @ free)
    rippled = any(
        "sin" in terms.shape.operations or "cos" in terms.shape.operations for terms in s.terms
    )
    return bool(ties.any() or not rippled or find_layout(s, size) is None)


def search_with_milp(
    relaxation: Relaxation, goal: Goal, incumbent: Incumbent, gap: float, clock: Clock, nodes: float
) -> Outcome:
    """Prove an own bound, let HiGHS close the gap, and search on in any time that it leaves.

    A search of finitely many `nodes` is one for a better point, and HiGHS gets them all.
    """
    few = relaxation.separable.structure.n <= _FEW_VARIABLES and nodes == np.inf
    stages = [
        lambda: search(relaxation, goal, incumbent, clock.share(0.5), _FIRST_NODES if few else 1),
        lambda: MilpSearch(relaxation, goal, incumbent, gap).run(clock, nodes),
    ]
    if nodes == np.inf:
        stages.append(lambda: search(relaxation, goal, incumbent, clock))
    outcome = Outcome(goal, None)
    for stage in stages:
        found = stage()
        outcome = replace(
            found,
            proofs=outcome.proofs + found.proofs,
            nodes=outcome.nodes + found.nodes,
            conflict=found.conflict if len(found.conflict) else outcome.conflict,
            multiplier=max(outcome.multiplier, found.multiplier),
            caveat=found.caveat or outcome.caveat,
        )
        if (outcome.within(gap) and (outcome.best or outcome.infeasible)) or clock.expired:
            break
    return outcome
