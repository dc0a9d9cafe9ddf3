"""Narrow the variables' ranges where huge costs or limits would spoil a search's precision.

Allowances for rounding, and the tolerances of HiGHS, grow with the largest term of a row. Suppose
that unserved load costs 1e9 per MW, and a point that costs 1e4 is known. Every better point has
almost no unserved load, so the search can be confined to a box in which that term is of ordinary
size. The points outside the box get separate bounds, so the proof still holds for the whole
problem.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.goal import BoundLine, Candidate, Goal, Outcome, SolverProof, gap_scale
from wattfront.baselines.incumbent import Incumbent
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.rounding import term_sizes
from wattfront.baselines.relaxation.separable import Separable
from wattfront.baselines.relaxation.shared import SharedRelaxation
from wattfront.compiler.domains import Domains, intersect
from wattfront.compiler.propagation import Propagator
from wattfront.compiler.structure import Structure

_PROHIBITIVE = 1e3
"""A term or a limit is prohibitive if it is this many times larger than it needs to be."""

_WORTHWHILE = 10.0
"""A term is narrowed only if that shrinks it by this factor. Narrowing is tried again only when the
size of the best value has fallen by this factor."""

_ROUNDS = 30
_PARTS = 16

Search = Callable[[SharedRelaxation, Incumbent], Outcome]


def search_narrowed(
    search: Search, relaxation: SharedRelaxation, goal: Goal, incumbent: Incumbent, clock: Clock
) -> Outcome:
    """Run `search` on `relaxation`, or on a narrower copy if its terms or limits are huge.

    The search starts again whenever it finds a point so much better that more can be cut away.
    """
    watcher = _Watcher(relaxation, goal, incumbent, clock)
    while True:
        try:
            outcome = search(watcher.relaxation, watcher)
        except _NarrowedError:
            continue
        finally:
            incumbent.offer(watcher.best)
        return _with_outside(outcome, relaxation.separable.structure, watcher.levels)


class _NarrowedError(Exception):
    """Stops a search whose relaxation has been replaced by a narrower one."""


class _Watcher(Incumbent):
    """An incumbent that narrows the relaxation as its value falls."""

    def __init__(
        self, relaxation: SharedRelaxation, goal: Goal, incumbent: Incumbent, clock: Clock
    ) -> None:
        vars(self).update(vars(incumbent))
        self.relaxation, self._clock = relaxation, clock
        self.levels: dict[int, float] = {}
        """A map from an objective's row to a level. `relaxation` still contains every feasible
        point at which these objectives are at most their levels."""
        self._largest = _largest_terms(relaxation.separable.structure)
        self._scale_tried = np.inf
        """The size of the best point's value when narrowing was last tried."""
        if _has_loose_limits(relaxation) or any(map(self._is_prohibitive, self._limits)):
            self._narrow()

    @property
    def _limits(self) -> dict[int, float]:
        """A map from an objective's row to its cap, or to the best value if it is minimised."""
        return self._goal.caps | ({self._goal.objective: self.value} if self.best else {})

    def _is_prohibitive(self, row: int) -> bool:
        return bool(self._largest[row] > _PROHIBITIVE * gap_scale(self._limits[row]))

    def offer(self, candidate: Candidate | None) -> None:
        super().offer(candidate)
        fell = _WORTHWHILE * gap_scale(self.value) < self._scale_tried
        is_due = fell and self._is_prohibitive(self._goal.objective) and not self._clock.expired
        if is_due and self._narrow():
            raise _NarrowedError

    def _narrow(self) -> bool:
        """Narrow the relaxation if possible, and return whether that was done."""
        self._scale_tried = gap_scale(self.value)
        # The box reaches twice as far past each limit as is claimed, which covers all rounding.
        reach = {row: limit + 2 * gap_scale(limit) for row, limit in self._limits.items()}
        separable = _narrowed(self.relaxation.separable, reach)
        if separable is None:
            return False
        for row, limit in self._limits.items():
            self.levels[row] = min(limit + gap_scale(limit), self.levels.get(row, np.inf))
        self.relaxation, self._largest = (
            SharedRelaxation(separable),
            _largest_terms(separable.structure),
        )
        return True


def _with_outside(outcome: Outcome, s: Structure, levels: dict[int, float]) -> Outcome:
    """Return `outcome` with bounds added to each proof for the points that narrowing cut away.

    Those are the points at which some objective exceeds its level. `levels` maps an objective's row
    to that level.
    """
    if not levels:
        return outcome
    goal = outcome.goal
    span = s.select(np.array([goal.objective])).range(s.lower, s.upper)
    least, most = float(span.low[0]), float(span.high[0])
    height = levels.get(goal.objective, most + gap_scale(most))
    outside = [BoundLine(height)] if goal.objective in levels else []
    for row, cap in goal.caps.items():
        # From the capped objective's level on, this line is below every value of the objective.
        slope = 2 * (abs(height - least) + gap_scale(height)) / gap_scale(cap)
        outside.append(BoundLine(height, tuple(slope * (other == row) for other in goal.caps)))
    proofs = []
    for lines in outcome.proofs:
        # HiGHS's proof of infeasibility has no lines, and speaks of this goal's caps alone.
        is_refutation = isinstance(lines, SolverProof) and not lines
        proofs.append(lines if is_refutation else type(lines)((*lines, *outside)))
    return replace(outcome, proofs=tuple(proofs))


def _narrowed(separable: Separable, levels: dict[int, float]) -> Separable | None:
    """Return the problem with narrower ranges and smaller big-M coefficients.

    `levels` maps an objective's row to a value. Every feasible point that exceeds none of these
    values is kept. Return None if no term can be made much smaller, or if there seems to be no such
    point.
    """
    s = separable.structure
    box = _box(separable, levels)
    if box is None:
        return None
    inside = replace(s, lower=box[0], upper=box[1])
    # Only the variables of oversized terms are narrowed: a range that is nearly a point is
    # itself hard on HiGHS.
    needed = np.maximum(_largest_terms(inside), max(np.abs(box).max(), 1.0))
    needed[list(levels)] = [gap_scale(level) for level in levels.values()]
    counts = s.constrained | np.isin(np.arange(s.m), list(levels))
    before = _terms(s).tocoo()
    oversized = counts[before.row] & (before.data > _WORTHWHILE * needed[before.row])
    chosen = np.isin(np.arange(s.n), before.col[oversized])
    chosen &= _WORTHWHILE * (box[1] - box[0]) < s.upper - s.lower
    lower, upper = np.where(chosen, box[0], s.lower), np.where(chosen, box[1], s.upper)
    holed = {}
    for variable, pieces in separable.domains.pieces.items():
        kept = intersect(pieces, [(lower[variable], upper[variable])], 0.0)
        lower[variable], upper[variable] = kept[0][0], kept[-1][1]
        if len(kept) > 1:
            holed[variable] = kept
    confined = replace(s, lower=lower, upper=upper)
    tightened = _with_small_big_ms(confined)
    if tightened is confined and not chosen.any():
        return None
    return replace(separable, structure=tightened, domains=Domains(holed))


def _terms(s: Structure) -> sparse.csr_array:
    """Return a (rows, variables) matrix that estimates how large each variable's terms can get."""
    size, q = np.maximum(np.abs(s.lower), np.abs(s.upper)), s.quadratic
    parts = [(q.rows, q.first, np.abs(q.weights) * size[q.first] ** 2)]
    parts += [(t.rows, t.variables[0], np.abs(t.weights) * term_sizes(s, t)) for t in s.terms]
    rows, columns, sizes = (np.concatenate(part) for part in zip(*parts, strict=True))
    curved = sparse.csr_array((sizes, (rows, columns)), (s.m, s.n))
    return sparse.csr_array(abs(s.linear) @ sparse.diags_array(size) + curved)


def _largest_terms(s: Structure) -> Floats:
    return _terms(s).max(axis=1).toarray().ravel()


def _has_loose_limits(relaxation: SharedRelaxation) -> bool:
    """Tell whether a variable's bound or a big-M is far larger than the constraints require."""
    s, mesh = relaxation.separable.structure, relaxation.mesh
    if mesh.is_empty(relaxation.root):
        return False
    needed = max(np.abs(mesh.box(relaxation.root)).max(), 1.0)
    loose = np.abs([s.lower, s.upper]).max() > _PROHIBITIVE * needed
    return bool(loose) or _with_small_big_ms(s) is not s


def _box(separable: Separable, levels: dict[int, float]) -> tuple[Floats, Floats] | None:
    """Return the lower and upper corner of a box around the feasible points that meet `levels`.

    `levels` maps an objective's row to an upper limit. Return None if no point can meet them.
    """
    s, mesh = separable.structure, Mesh(separable)
    row_upper = s.row_upper.copy()
    row_upper[list(levels)] = list(levels.values())
    propagator = Propagator(replace(s, row_upper=row_upper), tolerances.WORKING_FEASIBILITY)
    region, widths = mesh.whole, np.full(s.n, np.inf)
    for _ in range(_ROUNDS):
        region = mesh.restrict(region, *propagator.tighten(*mesh.box(region), 10))
        for row, level in levels.items():
            region = region if mesh.is_empty(region) else _below(mesh, region, row, level)
        if mesh.is_empty(region):
            return None
        lower, upper = mesh.box(region)
        if np.all(2 * (upper - lower) >= widths):
            break
        widths = upper - lower
    # Round numbers keep identical units identical, in whatever order their sums were rounded.
    step = 2.0 ** np.floor(np.log2(np.maximum(upper - lower, 1e-100) / 4))
    lower, upper = np.floor(lower / step) * step, np.ceil(upper / step) * step
    lower = np.where(s.integer, np.ceil(lower), lower)
    upper = np.where(s.integer, np.floor(upper), upper)
    if np.any(lower > upper):
        return None
    return np.maximum(lower, s.lower), np.minimum(upper, s.upper)


def _below(mesh: Mesh, region: Ints, row: int, level: float) -> Ints:
    """Return `region` without the cells on which `row` must exceed `level`.

    Cells on which the row may exceed it by far are split, so that the next call can drop more.
    """
    s = mesh.structure
    proven, at_ends = mesh.minima(region, 1.0 * (np.arange(s.m) == row))
    proven = proven - tolerances.BOUND_ROUNDING * np.abs(at_ends).max(axis=1)
    least = np.minimum.reduceat(proven, mesh.starts(region))
    room = level - s.constant[row] - least.sum()
    room += tolerances.BOUND_ROUNDING * (abs(s.constant[row]) + np.abs(least).sum())
    highest = least[mesh.variable[region]] + room
    kept = proven <= highest
    steep = at_ends.max(axis=1) > highest + room
    steep |= at_ends.min(axis=1) - proven > max(room / s.n, gap_scale(level))
    steep &= mesh.ends[region, 0] < mesh.ends[region, 1]
    return mesh.refine(region[kept], steep[kept], _PARTS)


def _with_small_big_ms(s: Structure) -> Structure:
    """Lower the prohibitive coefficients of integers in inequalities (Savelsbergh, 1994).

    If a row can pass its limit by at most E, then one step of an integer with a coefficient above
    E satisfies it, whatever the other variables are. So a coefficient of E admits the same points.
    The structure itself is returned if it has no such coefficient.
    """
    side = 1.0 * np.isfinite(s.row_upper) - np.isfinite(s.row_lower)
    limit = np.where(side > 0, s.row_upper, np.where(side < 0, -s.row_lower, 0.0))
    curved, entries = s.nonlinear_range(s.lower, s.upper), s.linear.tocoo()
    rows, columns, weights = entries.row, entries.col, side[entries.row] * entries.data
    worst = np.where(weights > 0, s.upper[columns], s.lower[columns])
    rest = np.where(side > 0, curved.high, -curved.low)
    sizes = np.abs(limit) + np.abs(rest) + np.bincount(rows, np.abs(weights * worst), s.m)
    rounding = tolerances.ROW_ROUNDING * sizes
    excess = np.maximum(rest + np.bincount(rows, weights * worst, s.m) - limit, 0.0) + rounding
    big = s.integer[columns] & (np.abs(weights) > _PROHIBITIVE * np.maximum(excess[rows], 1.0))
    if not big.any():
        return s
    smaller = np.where(big, np.sign(weights) * excess[rows], weights)
    limit -= np.bincount(rows, (weights - smaller) * worst, s.m)
    changed = np.isin(np.arange(s.m), rows[big])
    limit += rounding * np.isin(np.arange(s.m), rows[big & (worst != 0)])
    data = np.where(big, side[rows] * smaller, entries.data)
    linear = sparse.csr_array((data, (rows, columns)), (s.m, s.n))
    linear.eliminate_zeros()
    return replace(
        s,
        linear=linear,
        row_lower=np.where(changed & (side < 0), -limit, s.row_lower),
        row_upper=np.where(changed & (side > 0), limit, s.row_upper),
    )
