"""Branch and bound over regions of the mesh, best bound first."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import NO_BOUND, Goal, Line
from wattfront.baselines.hull import Blend, Hull, Priced
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.mesh import Mesh
from wattfront.baselines.separable import Separable
from wattfront.baselines.symmetry import exchangeable
from wattfront.compiler.propagation import Propagator

_ROUNDS = 60
_MOST_CELLS = 3_000_000
"""With the open regions, about a gigabyte. A search that needs more stops with its bound."""


class Relaxation:
    """What the searches of one model share. Its mesh grows finer with each of them."""

    def __init__(self, separable: Separable) -> None:
        s = separable.structure
        self.separable = separable
        self.mesh = Mesh(separable)
        self.twins = exchangeable(separable)
        # The LP of a single row finds all that propagation would.
        self.propagator = Propagator(s) if s.constrained.sum() > 1 else None
        self.root = self.tighten(self.mesh.whole, rounds=50)

    def tighten(self, region: Ints, rounds: int) -> Ints:
        if self.propagator is None or self.mesh.is_empty(region):
            return region
        box = self.propagator.tighten(*self.mesh.box(region), rounds)
        return self.mesh.restrict(region, *box, least=0.25)


class _Node(NamedTuple):
    line: Line
    number: int
    region: Ints
    """The parent's; it is cut when the node is opened."""
    variables: Ints
    low: float
    high: float


class Tree:
    """One goal's search. It can be stopped and resumed, and its bound holds at every moment."""

    def __init__(
        self, relaxation: Relaxation, goal: Goal, incumbent: Incumbent, region: Ints | None = None
    ) -> None:
        """With a `region`, only that part is searched, and the bound is only that part's."""
        self._relaxation, self._mesh, self._incumbent = relaxation, relaxation.mesh, incumbent
        self._goal, self._whole = goal, region is None
        self._twins = relaxation.twins if self._whole else {}
        self._hull = Hull(self._mesh, goal)
        s = self._mesh.structure
        ceiling = s.select(np.array([goal.objective])).range(s.lower, s.upper).high[0]
        self._ceiling = ceiling + 1e-6 * abs(ceiling) + 1e-9
        """No point is this bad, so a region with a higher bound is empty."""
        region = relaxation.root if region is None else region
        self._open = [_Node(NO_BOUND, 0, region, np.empty(0, np.intp), 0.0, 0.0)]
        self._next: _Node | None = None
        self._closed: list[Line] = []
        self._held = 0
        self.root: Priced | None = None
        self.certificate = np.zeros(s.m)
        self.nodes = 0

    @property
    def lines(self) -> tuple[Line, ...]:
        """One for each region into which the search has cut the whole."""
        waiting = [*self._open, self._next] if self._next else self._open
        return (*self._closed, *(node.line for node in waiting))

    @property
    def finished(self) -> bool:
        return not self._next and (not self._open or self._open[0].line.value >= self._cutoff)

    @property
    def infeasible(self) -> bool:
        return self._incumbent.best is None and all(v >= self._ceiling for v, _ in self.lines)

    @property
    def _cutoff(self) -> float:
        return min(self._incumbent.cutoff, self._ceiling)

    def run(
        self, clock: Clock, nodes: float = np.inf, tick: Callable[[], None] | None = None
    ) -> None:
        """Open up to `nodes` more nodes. The first one is opened whatever the time."""
        last = self.nodes + nodes
        while not self.finished and self.nodes < last and not (self.nodes and clock.expired):
            if len(self._mesh) + self._held / 30 > _MOST_CELLS:
                break
            node, self._next = self._next or heapq.heappop(self._open), None
            self._held -= len(node.region)
            self._expand(node, clock)
            self.nodes += 1
            if tick:
                tick()

    def _expand(self, node: _Node, clock: Clock) -> None:
        mesh, s = self._mesh, self._mesh.structure
        lower, upper = np.full(s.n, -np.inf), np.full(s.n, np.inf)
        lower[node.variables], upper[node.variables] = node.low, node.high
        region = self._relaxation.tighten(mesh.restrict(node.region, lower, upper), rounds=2)
        if mesh.is_empty(region):
            return
        region, priced, blend, errors = self._relax(region, clock)
        line = max(node.line, priced.line)
        if self.root is None:
            self.root = priced
            if self._whole:
                self._relaxation.root = region
        variable = int(errors.argmax())
        if line.value >= self._cutoff or errors[variable] == 0:
            self._closed.append(line)
            if blend.short:
                self.certificate = np.abs(blend.multipliers) / self._hull.scale
            return
        hopeless = priced.line.value + priced.excess >= self._cutoff
        if hopeless.any():
            least = priced.line.value + priced.excess[hopeless].min()
            self._closed.append(Line(least, priced.line.slope))
            region = region[~hopeless]
        self._branch(line, region, blend, variable)

    def _relax(self, region: Ints, clock: Clock) -> tuple[Ints, Priced, Blend, Floats]:
        """Refine a region until its bound prunes it, or it is clear that only branching helps."""
        hull, mesh, incumbent = self._hull, self._mesh, self._incumbent
        hull.load(region)
        best: Priced | None = None
        for round_ in range(_ROUNDS):
            blend = hull.solve(clock)
            priced = hull.price(region, blend.multipliers)
            errors = np.zeros(mesh.structure.n)
            if priced.line.value >= self._cutoff:
                return region, priced, blend, errors
            if best is None or priced.line > best.line:
                best = priced
            doubt = np.maximum.reduceat(priced.doubt, mesh.starts(region))
            errors, estimate = self._errors(region, blend, priced)
            enough = max(
                0.2 * incumbent.slack(blend.value),
                0.1 * min(errors.sum(), self._cutoff - blend.value),
            )
            if blend.short:
                enough = max(enough, 0.1 * (blend.value - self._cutoff))
            precise = doubt.sum() <= enough
            if precise and blend.short and hull.raise_penalty():
                continue
            if precise or clock.expired or round_ == _ROUNDS - 1:
                incumbent.consider(blend.x, estimate, clock)
                break
            threshold = max(enough / np.count_nonzero(doubt), 0.01 * doubt.max())
            region, new = mesh.refine(region, priced.doubt >= min(threshold, doubt.max()))
            hull.add(new[np.arange(len(new)) % 4 != 3], 1)
        if best is not None and best.line > priced.line:
            weights = best.multipliers.copy()
            weights[self._goal.objective] -= 1.0
            priced = hull.price(region, weights)
        return region, priced, blend, errors

    def _errors(self, region: Ints, blend: Blend, priced: Priced) -> tuple[Floats, float]:
        """By variable, what its hull hides; and an estimate of the true value near the blend."""
        mesh, s, scale = self._mesh, self._mesh.structure, self._hull.scale
        unit = scale[self._goal.objective]
        miss = mesh.values(np.arange(s.n), blend.x) - blend.functions
        hidden = (miss * priced.multipliers[mesh.rows]).sum(axis=1)
        # A row whose multiplier is zero can still be violated, and a hole can cost nothing.
        upper = np.isfinite(self._goal.row_upper(s))[mesh.rows]
        harm = np.where(miss > 0, miss * upper, -miss * np.isfinite(s.row_lower)[mesh.rows])
        ends, x = mesh.ends[region], blend.x[mesh.variable[region]]
        away = np.minimum.reduceat(np.maximum(ends[:, 0] - x, x - ends[:, 1]), mesh.starts(region))
        away = np.maximum(away, np.abs(blend.x - blend.x.round()) * s.integer)
        width = s.upper - s.lower + 1e-300
        errors = np.maximum(hidden, 0.0)
        errors += (1e-6 * (harm * scale[mesh.rows]).sum(axis=1) + 0.1 * away / width) / unit
        errors[(blend.span[1] - blend.span[0] <= 1e-11 * width) & (away <= 1e-11 * width)] = 0.0
        errors[errors < 1e-9 * self._incumbent.slack(blend.value)] = 0.0
        return errors, blend.value + hidden.sum()

    def _branch(self, line: Line, region: Ints, blend: Blend, variable: int) -> None:
        s = self._mesh.structure
        low, high, x = blend.span[0][variable], blend.span[1][variable], blend.x[variable]
        below = above = np.clip(x, low + 0.1 * (high - low), high - 0.1 * (high - low))
        if s.integer[variable]:
            below = np.floor(x if low == high else below)
            above = below + 1
        twins = self._twins.get(variable, np.array([variable]))
        rank = int(np.searchsorted(np.sort(blend.x[twins]), x))
        lower, upper = self._mesh.box(region)
        if not lower[twins[rank]] < above or not below < upper[twins[rank]]:
            rank = int(np.searchsorted(twins, variable))
        children = [
            _Node(line, 2 * self.nodes + 1, region, twins[: rank + 1], -np.inf, below),
            _Node(line, 2 * self.nodes + 2, region, twins[rank:], above, np.inf),
        ]
        self._held += 2 * len(region)
        if self._incumbent.best is None:
            # Dive, towards the nearer sample, until there is a point to prune with.
            self._next = children.pop(int(high - x < x - low))
        for child in children:
            heapq.heappush(self._open, child)
