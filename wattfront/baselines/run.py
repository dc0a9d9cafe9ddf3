"""The loop that shares the work of a search among the methods that `plan.py` has chosen.

A search is a list of stages, and usually there is just one. A stage has a lead, which is the tree,
HiGHS or the semidefinite bound. A stage that the tree leads may also have heuristics, and rivals.
A rival is another bounding method, such as the shortest path. It is "ahead" if neither the tree nor
a rival that can still go on has a higher bound. It is "on trial" until it has done the work that
`Rival.trial` allows. A stage has three steps:

1. The lead takes a first turn. That often closes the gap. Any lead but the tree has only this turn.
2. Each heuristic makes its first attempts, and each rival takes a first turn. If a rival is now
   ahead, the heuristics make their second attempts.
3. Rounds follow until the gap is closed or time is up. In a round, each rival on trial has a turn.
   If none is on trial, a rival that is ahead has one. Then the tree has a turn, which is short or
   is left out if a rival had one. Then each heuristic makes one attempt, unless the tree had no
   turn and no rival is ahead.

Turns are measured in work, such as nodes, and not in seconds. So a search that ends before its
time limit gives the same result on every machine.
"""

from collections.abc import Sequence
from dataclasses import replace

from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import Outcome
from wattfront.baselines.method import BoundingMethod, Heuristic, Task
from wattfront.baselines.plan import HeuristicEntry, Rival, SearchStage, lead_turn


def run(stages: Sequence[SearchStage], task: Task, clock: Clock) -> Outcome:
    """Run the stages in order until one closes the gap, and return all that they have proven."""
    outcome = Outcome(task.goal, None)
    for stage in stages:
        own_clock = clock.share(stage.time_share) if stage.time_share < 1 else clock
        outcome = _StageRun(stage, replace(task), own_clock).run().after(outcome)
        is_settled = outcome.within(task.gap) and (outcome.best or outcome.infeasible)
        if is_settled or stage is stages[-1] or clock.expired:
            break
    return outcome


class _StageRun:
    """The methods of one stage while they take their turns."""

    def __init__(self, stage: SearchStage, task: Task, clock: Clock) -> None:
        self._stage, self._task, self._clock = stage, task, clock
        self._lead = stage.lead.start(task)
        self._rivals: dict[Rival, BoundingMethod] = {}
        self._heuristics: dict[HeuristicEntry, Heuristic] = {}
        self._names = [stage.lead.name]

    def run(self) -> Outcome:
        """Take the three steps that the module's docstring describes."""
        self._lead.advance(min(self._stage.first_nodes, self._stage.most_nodes), self._clock)
        if self._is_open() and self._task.root:
            self._start_heuristics()
            self._start_rivals()
            self._make_second_attempts()
            while self._is_open():
                self._play_round()
        return self._outcome()

    def _is_open(self) -> bool:
        """Return whether there is a gap left to close, and time and work left to close it."""
        enough = min(self._task.incumbent.cutoff, self._task.ceiling)
        if self._lead.exhausted or any(rival.bound >= enough for rival in self._rivals.values()):
            return False
        return not self._clock.expired and self._lead.work < self._stage.most_nodes

    def _start_heuristics(self) -> None:
        for entry in self._stage.heuristics:
            self._heuristics[entry] = heuristic = entry.start(self._task)
            self._names.append(entry.name)
            for _ in range(entry.first_attempts):
                heuristic.propose(self._clock)

    def _start_rivals(self) -> None:
        for entry in self._stage.rivals:
            if self._is_open():
                self._rivals[entry] = rival = entry.start(self._task)
                self._names.append(entry.name)
                rival.advance(entry.first_turn, self._clock)

    def _make_second_attempts(self) -> None:
        for entry, heuristic in self._heuristics.items():
            for _ in range(entry.second_attempts):
                if self._is_open() and any(map(self._is_ahead, self._rivals.values())):
                    heuristic.propose(self._clock)

    def _play_round(self) -> None:
        lead, clock = self._lead, self._clock
        nodes = lead_turn(lead.work)
        able = {entry: rival for entry, rival in self._rivals.items() if not rival.exhausted}
        on_trial = [entry for entry, rival in able.items() if rival.work < entry.trial]
        for entry in on_trial or [entry for entry in able if self._is_ahead(able[entry])]:
            able[entry].advance(entry.turn, clock)
            nodes = min(nodes, entry.lead_nodes)
        if nodes and self._is_open():
            lead.advance(min(nodes, self._stage.most_nodes - lead.work), clock)
        # A rival that is on trial and still behind has the round to itself.
        if nodes or any(map(self._is_ahead, self._rivals.values())):
            for heuristic in self._heuristics.values():
                if self._is_open():
                    heuristic.propose(clock)

    def _is_ahead(self, rival: BoundingMethod) -> bool:
        """Return whether `rival`'s bound is at least the tree's and every unexhausted rival's."""
        others = [other.bound for other in self._rivals.values() if not other.exhausted]
        return rival.bound >= max([self._task.tree_bound, *others])

    def _outcome(self) -> Outcome:
        outcome = self._lead.outcome()
        for rival in self._rivals.values():
            outcome = outcome.after(rival.outcome())
            if outcome.best is None and rival.bound >= self._task.ceiling:
                outcome = replace(outcome, infeasible=True)
        return replace(outcome, methods=tuple(self._names))
