"""Which methods a problem gets, and why. Every threshold that chooses a method is in this file.

`Features` holds the facts that matter about a model, and `Plan` makes these choices from them:

1. A long horizon is searched in windows. Each window is a problem with a plan of its own.
2. A model for which no bound can be proven gets only local solves from random points.
3. Subproblems that share no constraint are searched one by one, each with a plan of its own.
4. If several equalities contain the same product, such as `x * y`, the semidefinite bound leads the
   search. This is the case in an AC network. If the model is too large for that bound, only a local
   solution is given.
5. A model with many integers goes to HiGHS, after a few nodes of the tree.
6. Otherwise the tree leads the search, and dives find points. The first method in `RIVALS` that
   does not decline the problem competes with the tree. If that is the shortest path, and the
   periods are also joined by rows that it cannot enforce, such as a store's energy balances, then
   the next method that does not decline competes too. If the model has valve points in many
   periods, exchanges look for better points as well.

`run.py` then shares the work among the chosen methods. `engine.py` adds local solves from random
points if the relaxation is weak, or if the search finds no point.

For example, dynamic5 has 24 periods of five units, which ramps join, and it has no integers. So
the first five choices do not apply. Its first node leaves a gap because of the valve points, and
the shortest path accepts it. It gets the tree, dives, exchanges and the shortest path.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Ints, row_lengths
from wattfront.baselines.bounds.boxes import BYTES_PER_VARIABLE
from wattfront.baselines.bounds.disjunctive_hull import HullMethod
from wattfront.baselines.bounds.milp import MilpMethod
from wattfront.baselines.bounds.semidefinite import SemidefiniteMethod
from wattfront.baselines.bounds.shortest_path import ShortestPathMethod
from wattfront.baselines.bounds.tree import TreeMethod
from wattfront.baselines.goal import Goal
from wattfront.baselines.heuristics.dives import Dives
from wattfront.baselines.heuristics.exchanges import Exchanges
from wattfront.baselines.method import BoundingMethod, Heuristic, Task
from wattfront.baselines.relaxation.decomposition import independent_sets
from wattfront.baselines.relaxation.periods import PeriodChain
from wattfront.baselines.semidefinite.suitability import block_work, saddles, shares_saddles
from wattfront.compiler.periods import Periods
from wattfront.compiler.structure import Structure

WINDOW_PERIODS = 24
"""The length of a window. The other methods are made for a day of hours."""

LONG_PERIODS = 168
LONG_VARIABLES = 2500
"""A horizon is long if it has more than `LONG_PERIODS` periods and more than `LONG_VARIABLES`
variables. Otherwise a search of the whole horizon starts within seconds."""

WHOLE_SECONDS_PER_VARIABLE = 0.003
"""The seconds per variable that the first node and the first local solve take, roughly, if a long
horizon is not cut into windows. These two steps can hardly be stopped, so they are begun only if
there is time for them."""

MANY_INTEGERS = 40
"""HiGHS gets only models with at least this many integers that are not fixed. With fewer, the tree
usually closes the gap, and its bound rests on no solver."""

FEW_VARIABLES = 400
NODES_BEFORE_MILP = 100
"""If a model has at most `FEW_VARIABLES` variables, as one period does, the tree gets
`NODES_BEFORE_MILP` nodes before HiGHS starts. They often suffice. A larger model gets one node,
which gives a bound that does not rest on HiGHS."""

FEW_ROWS = 30
NODES_ALONE = 200
"""If a model has at most `FEW_ROWS` constraints, as one period does, the tree gets `NODES_ALONE`
nodes before any other method starts. They usually suffice. A larger model gets one node."""

FEW_SHORT_ROWS = 100
"""This limit replaces `FEW_ROWS` if just one or two constraints, such as the balances of power and
heat, have more than three variables. Constraints in up to three variables are cheap."""

MOST_BOX_SIDES = 8
"""The most variables of one period that the shortest path can split. The number of boxes that it
needs grows exponentially with them."""

MOST_TABLE_BYTES = 2**30
"""The memory that the shortest path's tables may take. This is enough for a month of five units."""

LEAST_HULL_PERIODS = 3
"""The fewest periods for which the disjunctive hull is used. With fewer, the tree has few
combinations of the periods' choices to try, and needs no help."""

MOST_BLOCK_WORK = 5_000_000
"""The largest allowed size of a semidefinite program, as `block_work` measures it. One of this size
takes about 40 s, so a larger one would not end within the default time limit. A transmission
network of 300 buses has 300,000."""

LEAST_EXCHANGE_PERIODS = 16
"""The fewest periods for which the heuristic `Exchanges` is used. With fewer, the other methods
soon find the best point, and exchanges only delay them."""

# The names, in a result's `methods`, of the methods that `Engine` runs outside the stages.
WINDOWS, SUBPROBLEMS, MULTISTART, SMOOTH = "windows", "subproblems", "multistart", "smooth"

# The names, in a front's `methods`, of the ways to search its caps and of what only fronts use.
SINGLE_CAPS, SHARED_CAPS, CAP_GRID = "single_caps", "shared_caps", "cap_grid"
WEIGHTED_SUMS, RECOMBINATION, SPLICING = "weighted_sums", "recombination", "splicing"


@dataclass(frozen=True)
class Features:
    """The facts about a model that decide its methods. Each is worked out when first needed."""

    model: Structure
    separable: Structure
    """The model restated as sums of functions of one variable. It may have more variables."""
    products: Structure | None = None
    """The model with its products of two variables, or None if it has none."""

    @property
    def periods(self) -> Periods | None:
        """The periods of the separable form, declared or inferred. None if there is only one."""
        return self.separable.periods

    @cached_property
    def chain(self) -> PeriodChain:
        """The periods in order, with the constraints that join them, such as ramps."""
        return PeriodChain.of(self.separable)

    @cached_property
    def independent_sets(self) -> list[Ints]:
        """The model's variables, in groups that share no constraint and no term."""
        return independent_sets(self.model)

    @cached_property
    def has_few_rows(self) -> bool:
        """Whether there are so few constraints that a node of the tree is very cheap."""
        lengths = row_lengths(self.separable.incidence)[self.separable.constrained]
        most = FEW_SHORT_ROWS if np.count_nonzero(lengths > 3) in (1, 2) else FEW_ROWS
        return len(lengths) <= most

    @cached_property
    def free_integers(self) -> Ints:
        """The integer variables that are not fixed."""
        s = self.separable
        return np.flatnonzero(s.integer & (s.lower < s.upper))

    @cached_property
    def has_integer_rows(self) -> bool:
        """Whether a constraint, such as a minimum up time, joins an integer to other variables.

        A binary that only switches its own unit does not count: it has become a hole in that
        unit's domain.
        """
        s = self.separable
        joins_several = s.constrained & (row_lengths(s.linear) > 1)
        return bool(s.incidence[np.flatnonzero(joins_several)][:, self.free_integers].nnz)

    @cached_property
    def shares_saddles(self) -> bool:
        """Whether several equalities have the same product, which is neither convex nor concave.

        The tree relaxes that product anew in each of them, so its bound is of little use.
        """
        return self.products is not None and shares_saddles(self.products)

    @cached_property
    def block_work(self) -> int:
        """The size of the semidefinite program, or 0 if no product is a saddle.

        A saddle, such as `x * y`, is neither convex nor concave. Without one, the tree's relaxation
        is as good as the semidefinite one.
        """
        return block_work(self.products) if self.products and saddles(self.products).any() else 0

    @cached_property
    def has_ripples(self) -> bool:
        """Whether some term has a sine or a cosine, as the cost of valve points does."""
        return any({"sin", "cos"} & set(terms.shape.operations) for terms in self.separable.terms)


class Refusal(NamedTuple):
    """Why a method declines a problem."""

    reason: str
    could_have_helped: bool = False
    """Whether the method is made for such problems, and declines this one only for its size. If so,
    a result with an open gap says why the method was not used."""


def _milp_declines(features: Features) -> Refusal | None:
    if len(features.free_integers) < MANY_INTEGERS:
        return Refusal(f"there are fewer than {MANY_INTEGERS} integers")
    # HiGHS needs extra integers for each ripple. On/off binaries cost the shortest path nothing.
    only_switches = features.has_ripples and not features.has_integer_rows
    if only_switches and _shortest_path_declines(features) is None:
        return Refusal("the shortest path is better for units with valve points that only switch")
    return None


def _shortest_path_declines(features: Features) -> Refusal | None:
    periods, chain, s = features.periods, features.chain, features.separable
    if periods is None or not len(chain.links):
        return Refusal("no ramps join the periods")
    if (sides := int(np.bincount(chain.period_of, chain.sides).max())) > MOST_BOX_SIDES:
        reason = f"a period has {sides} variables, and its limit is {MOST_BOX_SIDES}"
    elif (size := s.n * BYTES_PER_VARIABLE) > MOST_TABLE_BYTES:
        reason = f"its tables would take {size / 2**30:.1f} GiB of memory"
    else:
        return None
    return Refusal(reason, could_have_helped=True)


def _hull_declines(features: Features) -> Refusal | None:
    if features.periods is None or features.periods.count < LEAST_HULL_PERIODS:
        return Refusal(f"there are fewer than {LEAST_HULL_PERIODS} periods")
    return None


def _semidefinite_declines(features: Features) -> Refusal | None:
    if not features.block_work:
        return Refusal("no product of two variables is a saddle")
    if features.block_work > MOST_BLOCK_WORK:
        reason = f"its size would be {features.block_work:,}, and the limit is {MOST_BLOCK_WORK:,}"
        return Refusal(reason, could_have_helped=True)
    return None


@dataclass(frozen=True)
class BoundEntry:
    """A bounding method's name, how to start it, and which problems it declines."""

    name: str
    """Its name in a result's `methods`."""
    start: Callable[[Task], BoundingMethod]
    declines: Callable[[Features], Refusal | None] = lambda _: None
    """Returns why the method does not suit a problem, or None if it does."""


@dataclass(frozen=True, kw_only=True)
class Rival(BoundEntry):
    """A bounding method that competes with the tree.

    `turn`, `first_turn` and `trial` are amounts of work in the method's unit, such as nodes or
    passes.
    """

    turn: int
    first_turn: int = 0
    trial: int = 0
    """Until the method has done this much work, it gets turns even if its bound is behind."""
    lead_nodes: int = 0
    """The nodes that the tree gets in a round in which this method has a turn."""


@dataclass(frozen=True)
class HeuristicEntry:
    """A heuristic's name, how to start it, and how many attempts it makes early in a search."""

    name: str
    start: Callable[[Task], Heuristic]
    first_attempts: int
    """The number of attempts before the rivals start. Rivals gain from knowing a good point."""
    second_attempts: int = 0
    """The number of further attempts after the rivals' first turns, if a rival's bound has caught
    up with the tree's. They are made then because the next turn of the disjunctive hull may take
    half a minute."""


TREE = BoundEntry("tree", TreeMethod)
MILP = BoundEntry("milp", MilpMethod, _milp_declines)
SHORTEST_PATH = Rival("shortest_path", ShortestPathMethod, _shortest_path_declines, turn=1, trial=8)
HULL = Rival("disjunctive_hull", HullMethod, _hull_declines, first_turn=1, turn=12, lead_nodes=12)
SEMIDEFINITE = Rival(
    "semidefinite", SemidefiniteMethod, _semidefinite_declines, first_turn=1, turn=4, lead_nodes=50
)

RIVALS = (SHORTEST_PATH, HULL, SEMIDEFINITE)
"""The methods that can compete with the tree, in order of preference. A problem gets the first one
that does not decline it, and sometimes the next as well: see `Plan.rivals`."""

HEURISTICS = (HeuristicEntry("dives", Dives, first_attempts=3),)
EXCHANGES = HeuristicEntry("exchanges", Exchanges, first_attempts=0, second_attempts=6)
"""A thorough search has this heuristic too, if the model has valve points in many periods.
Six walks pass over a day of ten units once."""


def lead_turn(nodes: int) -> int:
    """Return the number of nodes in the tree's next turn, given the `nodes` opened so far.

    A rival's turn in the same round may shorten it. The turns grow, because the dives between them
    find less and less as a search goes on.
    """
    return max(50, nodes // 20)


@dataclass(frozen=True)
class SearchStage:
    """Methods that take turns on one goal. `run.py` describes the order of the turns."""

    lead: BoundEntry
    first_nodes: float
    """The number of nodes in the first turn of `lead`, the bounding method that starts the
    stage."""
    most_nodes: float = np.inf
    """The stage ends when the lead has had this many nodes."""
    rivals: tuple[Rival, ...] = ()
    heuristics: tuple[HeuristicEntry, ...] = ()
    time_share: float = 1.0
    """The share of the remaining time that the stage may use."""


@dataclass(frozen=True)
class Effort:
    """How hard a search tries."""

    thorough: bool
    """A thorough search uses every method that suits the problem, until the gap is closed or time
    is up. A search that is not thorough is a quick look for a point or a first bound, in which no
    method competes with the tree."""
    nodes: float = np.inf
    """The most nodes that a search may open if it is not thorough."""


THOROUGH = Effort(thorough=True)


@dataclass(frozen=True)
class Plan:
    """The methods for a model that is searched in one piece, and for which bounds can be proven."""

    features: Features

    def accepts(self, method: BoundEntry) -> bool:
        """Return whether a method suits the problem, even if another one is preferred to it."""
        return method.declines(self.features) is None

    @cached_property
    def rivals(self) -> tuple[Rival, ...]:
        """The methods that compete with the tree in a thorough search.

        Usually this is just the first of `RIVALS` that accepts the problem. But the shortest path
        does not enforce rows such as a store's energy balances: it only adds them to the cost with
        a multiplier, which leaves a gap. If the model has such rows, the next method that accepts
        competes as well.
        """
        accepted = tuple(filter(self.accepts, RIVALS))
        is_partial = SHORTEST_PATH in accepted and len(self.features.chain.priced)
        return accepted[: 2 if is_partial else 1]

    @property
    def heuristics(self) -> tuple[HeuristicEntry, ...]:
        """The methods that look for points in a thorough search."""
        periods = self.features.periods
        is_long = periods is not None and periods.count >= LEAST_EXCHANGE_PERIODS
        return (*HEURISTICS, EXCHANGES) if is_long and self.features.has_ripples else HEURISTICS

    @property
    def refusals(self) -> tuple[str, ...]:
        """A sentence for each method that could have narrowed the gap, but declined."""
        if self.features.shares_saddles:
            refusal = SEMIDEFINITE.declines(self.features)
            lead = (
                "this is only a local solution: the model is too large for the semidefinite bound"
            )
            return (f"{lead}, because {refusal.reason}",) if refusal else ()
        if self.accepts(MILP):
            return ()
        return tuple(
            f"the {rival.name.replace('_', ' ')} was not used, because {refusal.reason}"
            for rival in RIVALS
            if (refusal := rival.declines(self.features)) and refusal.could_have_helped
        )

    def subproblems(self, goal: Goal) -> list[Ints]:
        """Return the variables of each independent subproblem, or [] if the model does not split.

        A cap is a constraint on all variables, so a goal with a cap has no subproblems.
        """
        sets = [] if goal.caps else self.features.independent_sets
        return sets if len(sets) > 1 else []

    def tree_stage(self, most_nodes: float) -> SearchStage:
        """Return a stage in which only the tree and dives run, for up to `most_nodes` nodes."""
        first_nodes = NODES_ALONE if self.features.has_few_rows else 1
        return SearchStage(TREE, first_nodes, most_nodes, heuristics=HEURISTICS)

    def stages(self, effort: Effort, *, has_point: bool) -> list[SearchStage]:
        """Return the stages of a search. `has_point` says whether a feasible point is known."""
        own = self.tree_stage(effort.nodes)
        if effort.thorough:
            own = replace(own, rivals=self.rivals, heuristics=self.heuristics)
        if self.features.shares_saddles:
            return self._semidefinite_stages(effort)
        # HiGHS starts slowly, so a quick search uses it only to improve on a known point.
        is_worth_milp = effort.thorough or (has_point and effort.nodes > 1)
        if not (is_worth_milp and self.accepts(MILP)):
            return [own]
        is_small = effort.thorough and self.features.separable.n <= FEW_VARIABLES
        before = replace(self.tree_stage(NODES_BEFORE_MILP if is_small else 1), time_share=0.5)
        stages = [before, SearchStage(MILP, effort.nodes)]
        # If HiGHS gives up before the time limit, our own methods use the time that is left.
        return [*stages, own] if effort.thorough else stages

    def _semidefinite_stages(self, effort: Effort) -> list[SearchStage]:
        """Return the stages for a model whose search the semidefinite bound leads."""
        if not self.accepts(SEMIDEFINITE):
            return []
        lead = SearchStage(SEMIDEFINITE, effort.nodes)
        if not (effort.thorough and self.features.has_few_rows):
            return [lead]
        # Where that relaxation is not tight, the tree can still close the gap of a small model.
        return [replace(lead, time_share=0.5), self.tree_stage(effort.nodes)]


def front_route(plan: Plan | None, objectives: int, *, by_windows: bool, smooth: bool) -> str:
    """Return the name of the way in which the caps of a front are searched.

    `plan` is None if no tight bound is known. The name is one of these:

    - `CAP_GRID`: three or four objectives need a grid of caps.
    - `WINDOWS`: the caps of a long horizon are searched in windows, one after another.
    - `SHARED_CAPS`: over several periods a single cap seldom closes, so all caps share their
      bounds and points. A model that suits HiGHS is left out, because HiGHS does close its caps.
    - `SINGLE_CAPS`: in any other case each cap gets a search of its own.
    """
    if objectives > 2:
        return CAP_GRID
    if smooth or (plan and plan.features.shares_saddles):
        return SINGLE_CAPS
    if by_windows:
        return WINDOWS
    if objectives == 2 and plan and plan.accepts(HULL) and not plan.accepts(MILP):
        return SHARED_CAPS
    return SINGLE_CAPS


def shared_rounds(periods: int) -> int:
    """Return the most rounds in which a front's caps share their bounds and points.

    After these rounds, each cap is searched alone. With few `periods`, searching alone soon does
    better, so there are few rounds.
    """
    return periods**2 // 4


def needs_windows(s: Structure) -> bool:
    """Return whether the horizon is long and can be searched in windows.

    Windows need limits on all variables, and objectives whose terms each lie within one period.
    """
    if s.period is None or s.period.max() < LONG_PERIODS or s.n <= LONG_VARIABLES:
        return False
    if not np.isfinite(s.upper - s.lower).all():
        return False
    objectives = s.select(np.arange(s.objectives))
    q = objectives.quadratic
    together = [np.array([q.first, q.second]), *(terms.variables for terms in objectives.terms)]
    return not any(np.ptp(s.period[variables], axis=0).any() for variables in together)


def has_time_for_whole(s: Structure, seconds: float) -> bool:
    """Return whether `seconds` are enough to begin a search of a long horizon in one piece."""
    return seconds > WHOLE_SECONDS_PER_VARIABLE * s.n
