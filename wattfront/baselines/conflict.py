"""Find a small set of constraints that cannot all hold, by a deletion filter (Chinneck, 2008)."""

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Goal
from wattfront.compiler import Structure
from wattfront.errors import InfeasibleError

_MOST_TRIALS = 80
_NODES = 20


def conflicting_rows(s: Structure, suspects: list[int], clock: Clock) -> list[int]:
    """Return rows of an infeasible structure that cannot all hold, even without the other rows.

    Smaller and smaller groups of rows are removed, whenever the rest is still proven infeasible. If
    the trials or the time run out, the result may be longer than necessary, but it is still
    infeasible. The `suspects` are the last to be tried for removal, and come first in the result.
    """
    kept = list(dict.fromkeys([*suspects, *np.flatnonzero(s.constrained).tolist()]))
    size, trials = len(kept), 0
    while size > 1:
        size = (min(size, len(kept)) + 1) // 2
        for start in reversed(range(0, len(kept), size)):
            if (trials := trials + 1) > _MOST_TRIALS or clock.expired:
                return kept
            rest = kept[:start] + kept[start + size :]
            if _is_infeasible(s.without_bounds(~np.isin(np.arange(s.m), rest)), clock):
                kept = rest
    return kept


def _is_infeasible(s: Structure, clock: Clock) -> bool:
    """Tell whether presolving or a short search proves `s` infeasible. False means unknown."""
    try:
        engine = Engine(s)
    except InfeasibleError:
        return True
    return bool(engine.relaxation) and engine.probe(Goal(), np.inf, clock, (), _NODES).infeasible
