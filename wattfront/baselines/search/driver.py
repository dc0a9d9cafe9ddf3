"""How the global search divides its work between the tree, the dives and the periods.

The schedule counts work, not seconds, so a search that ends before its time limit gives the
same result on every machine.
"""

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import NO_BOUND, Goal, Line, Outcome
from wattfront.baselines.relaxation.periods import find_periods
from wattfront.baselines.search.chain import Chain, find_layout
from wattfront.baselines.search.dives import Dives
from wattfront.baselines.search.incumbent import Incumbent
from wattfront.baselines.search.periods import PeriodSearch
from wattfront.baselines.search.tree import Relaxation, Tree
from wattfront.compiler.structure import Structure

_FEW_ROWS = 30
_FIRST_NODES = 200
"""With few rows, as in one period, the tree gets this many nodes alone. They usually suffice."""

_FEW_SHORT_ROWS = 100
"""Beside one or two balances, so many rows of up to three variables still count as few."""

_FIRST_DIVES = 3
_PERIOD_NODES = 12
"""The turn of the search by periods, which has turns only while it is ahead of the tree."""
_PASSES_ON_TRIAL = 8
"""The passes that a chain gets to overtake the tree."""


def search(
    relaxation: Relaxation, goal: Goal, incumbent: Incumbent, clock: Clock, nodes: float = np.inf
) -> Outcome:
    """Search until the gap is closed, time is up, or the tree has had `nodes` nodes."""
    s = relaxation.mesh.structure
    tree, line = Tree(relaxation, goal, incumbent), NO_BOUND
    by_periods: PeriodSearch | None = None

    def is_open() -> bool:
        bound = by_periods.bound if by_periods else line.value
        closed = tree.finished or bound >= min(incumbent.cutoff, tree.ceiling)
        return not (closed or clock.expired or tree.nodes >= nodes)

    tree.run(clock, min(_FIRST_NODES if _has_few_rows(s) else 1, nodes))
    if is_open() and tree.root:
        dives = Dives(relaxation, goal, incumbent)
        for _ in range(_FIRST_DIVES):
            dives.dive(tree.bound, clock)
        if is_open() and nodes == np.inf and (layout := find_layout(s, incumbent.size)):
            chain, passes = Chain(relaxation, layout, goal, tree.root), 0
            while is_open() and not chain.exhausted:
                chain.improve(incumbent.cutoff, clock)
                line, passes = chain.line, passes + 1
                if line.value > tree.bound and not clock.expired:
                    incumbent.polish(chain.path(), clock)
                    dives.dive(tree.bound, clock)
                elif passes >= _PASSES_ON_TRIAL:
                    break
        elif is_open() and nodes == np.inf and (periods := find_periods(s, incumbent.size)):
            by_periods = PeriodSearch(relaxation, periods, goal, tree.root, incumbent)
            by_periods.run(clock, 1)
            by_periods.dive(clock)
        rng = np.random.default_rng(0)
        while is_open():
            turn = max(50, tree.nodes // 20)
            if by_periods and not by_periods.exhausted and by_periods.bound >= tree.bound:
                by_periods.run(clock, _PERIOD_NODES)
                by_periods.dive(clock, rng)
                turn = _PERIOD_NODES
            if is_open():
                tree.run(clock, min(turn, nodes - tree.nodes))
            if is_open():
                dives.dive(tree.bound, clock)
    lines = by_periods.lines if by_periods else (line,)
    proofs = (tree.lines, (tree.root.line if tree.root else NO_BOUND,), lines, (tree.floor,))
    refuted = min(lines, default=Line(np.inf)).value >= tree.ceiling
    infeasible = tree.infeasible or (incumbent.best is None and refuted)
    found = tree.nodes, tree.conflict, tree.multiplier, tree.box_of_ties()
    return Outcome(goal, incumbent.best, proofs, infeasible, *found)


def _has_few_rows(s: Structure) -> bool:
    lengths = np.diff(s.incidence.indptr)[s.constrained]
    most = _FEW_SHORT_ROWS if np.count_nonzero(lengths > 3) in (1, 2) else _FEW_ROWS
    return len(lengths) <= most
