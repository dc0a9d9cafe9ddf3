"""Check a proof by a shortest path, which bounds a schedule whose periods are joined by ramps.

Each period's tree divides the values of its variables into boxes. A feasible point lies in one box
of each period, so it follows a path of boxes. The Lagrangian is a sum of one part for each period.
A box's *bound* is a lower bound on its period's part, within the box. Its *potential* is a lower
bound on the sum of the parts up to and including its period, on every path that ends in the box.
The least potential of the last period is therefore a bound on the objective.

A *link* is a linear constraint in two variables of neighbouring periods, such as a ramp limit. The
links decide which steps from box to box a path may take. They come from the problem itself, so a
certificate has no way to declare a step forbidden.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from operator import or_
from typing import NamedTuple, cast

from flint import arb

from wattfront.certificates import limits
from wattfront.certificates.domains import clipped
from wattfront.certificates.enclosures import ONE, ZERO, down, up
from wattfront.certificates.expansion import variables_of
from wattfront.certificates.format import PathBox, PathPeriod, Proof, Split
from wattfront.certificates.minima import Cell, Minimum, UnivariateFunction
from wattfront.certificates.proofs import Lagrangian, constant_of, weighted
from wattfront.certificates.relaxation import CheckedRelaxation, require
from wattfront.certificates.rows import ExpandedRow

Ranges = tuple[Cell, ...]
"""The `(low, high)` of each variable in one box, in the order of `PathPeriod.variables`."""

_CACHED_MINIMA = 200_000
_BITS_PER_STEP = 20_000
"""How many bits of two integers can be combined in the time of one step of work."""


class ReachedBox(NamedTuple):
    """A box that a path may reach, with all that is needed to confirm its bound and potential."""

    period: int
    lagrangian: Lagrangian
    arrival: float
    """The least potential of the boxes from which a step leads here, or 0 in the first period."""

    def highest_potential(self, bound: float) -> float:
        """Return the highest potential that the box may state, if its bound is `bound`."""
        return down(arb(self.arrival) + bound)


def check_path(proof: Proof, relaxation: CheckedRelaxation) -> None:
    """Raise InvalidError unless the boxes cover each period, and each bound and potential holds."""
    for box in reached_boxes(proof, relaxation):
        leaf = box.lagrangian
        place = f"period {box.period + 1}, node {leaf.number + 1}"
        require(
            _stated(proof.path[box.period], leaf.number).potential
            <= box.highest_potential(leaf.bound),
            f"{place}: the potential of this box is too high for a step that leads to it",
        )
        holds = leaf.exceeds(leaf.bound, relaxation.expander.work)
        require(holds, f"{place}: the bound of this box is not confirmed")


def reached_boxes(proof: Proof, relaxation: CheckedRelaxation) -> Iterator[ReachedBox]:
    """Yield the boxes of a path proof, period by period, without confirming what they state.

    A box that is empty, or to which no step leads, holds no feasible point and is skipped. The
    potentials of a period are read only after all of its boxes were yielded, so a prover can fill
    them in as it goes. Raise InvalidError if a tree is incomplete, if a multiplier is not allowed,
    or if the periods do not hold each variable exactly once.
    """
    work = relaxation.expander.work
    work.begin_leaf(0)
    listed = [i for period in proof.path for i in period.variables]
    work.add(len(listed) + len(relaxation.domains) + len(relaxation.rows))
    require(
        sorted(listed) == list(range(len(relaxation.domains))),
        "the periods do not hold each variable once",
    )
    shared = {row: arb(weight) for row, weight in proof.multipliers.items()}
    shared[proof.objective] = shared.get(proof.objective, ZERO) + ONE
    constant = constant_of(proof.multipliers, proof, relaxation)
    constant += relaxation.rows[proof.objective].constant
    links, earlier = _links(proof, relaxation), [(0.0, cast(Ranges, ()))]
    for t, period in enumerate(proof.path):
        boxes = _boxes(period, t, relaxation)
        terms = _PeriodLagrangians(period, proof, shared, ZERO if t else constant, relaxation)
        arrivals = _arrivals(earlier, list(boxes.values()), links[t], work)
        reached = []
        for (number, ranges), arrival in zip(boxes.items(), arrivals, strict=True):
            if arrival < math.inf and (lagrangian := terms.of_box(number, ranges)):
                reached.append(number)
                yield ReachedBox(t, lagrangian, arrival)
        earlier = [(_stated(period, number).potential, boxes[number]) for number in reached]


def _stated(period: PathPeriod, number: int) -> PathBox:
    """Return the node with this index, which must be a box and not a split."""
    return cast(PathBox, period.tree[number])


def _boxes(period: PathPeriod, t: int, relaxation: CheckedRelaxation) -> dict[int, Ranges]:
    """Return a map from the index in period t's tree of each non-empty box to its ranges."""
    domains, place = relaxation.domains, {i: k for k, i in enumerate(period.variables)}

    def part_of(ranges: Ranges | None, i: int, low: float, high: float) -> Ranges | None:
        """Return the part of a box in which x[i] is from `low` to `high`, or None if empty."""
        if ranges is None:
            return None
        k, domain = place[i], domains[i]
        relaxation.expander.work.add(1 + len(ranges) + len(domain.cells) // 4)
        low, high = max(low, ranges[k][0]), min(high, ranges[k][1])
        cells = clipped(domain.cells, low, high, domain.integer)
        return (*ranges[:k], (cells[0][0], cells[-1][1]), *ranges[k + 1 :]) if cells else None

    waiting: list[Ranges | None] = [tuple(domains[i].hull for i in period.variables)]
    boxes = {}
    for number, node in enumerate(period.tree):
        require(waiting, f"period {t + 1}: node {number + 1} comes after the tree is complete")
        ranges = waiting.pop()
        if isinstance(node, Split):
            i, at = node
            require(i in place, f"period {t + 1}: a split names variable {i} of another period")
            after = math.floor(at) + 1.0 if domains[i].integer and abs(at) < 2**52 else at
            waiting += [part_of(ranges, i, after, math.inf), part_of(ranges, i, -math.inf, at)]
        elif ranges is not None:
            boxes[number] = ranges
    require(not waiting, f"period {t + 1}: a box is missing, so the tree does not cover it")
    return boxes


class _PeriodLagrangians:
    """Makes the Lagrangians of one period's boxes.

    Boxes with the same multipliers and the same range of a variable share that variable's minimum,
    so it is refined only once.
    """

    def __init__(
        self,
        period: PathPeriod,
        proof: Proof,
        shared: dict[int, arb],
        constant: arb,
        relaxation: CheckedRelaxation,
    ) -> None:
        self._period, self._relaxation = period, relaxation
        self._shared = shared
        self._constants = [
            constant + constant_of(own, proof, relaxation) for own in period.multipliers
        ]
        self._place = {i: k for k, i in enumerate(period.variables)}
        for r in {r for own in period.multipliers for r in own}:
            body = relaxation.rows[r].body
            relaxation.expander.work.add(len(body))
            is_inside = all(i in self._place for key in body for i in variables_of(key))
            require(
                is_inside and r >= relaxation.objectives,
                f"a box has a multiplier on row {r}, which is no constraint within its period",
            )
        self._functions: dict[int, list[UnivariateFunction]] = {}
        self._minima: dict[tuple[int, int, Cell], Minimum | None] = {}

    def of_box(self, number: int, ranges: Ranges) -> Lagrangian | None:
        """Return the Lagrangian of a box, or None if some variable has no value in it."""
        bound, _, choice = _stated(self._period, number)
        self._relaxation.expander.work.add(len(ranges))
        if len(self._minima) > _CACHED_MINIMA:
            self._minima.clear()
            self._functions.clear()
        minima = []
        for k, i in enumerate(self._period.variables):
            if i in self._relaxation.directions:
                minimum = self._minimum(choice, k, self._range_of_square(i, ranges))
            elif (minimum := self._minima.get(key := (choice, k, ranges[k]))) is None:
                minimum = self._minima[key] = self._minimum(*key)
            if minimum is None:
                return None
            minima.append(minimum)
        return Lagrangian(self._period, number, bound, minima, self._constants[choice])

    def _range_of_square(self, y: int, ranges: Ranges) -> Cell:
        """Return the range in a box of a variable y that a square defines as `v · x`."""
        direction, domains = self._relaxation.directions[y], self._relaxation.domains
        self._relaxation.expander.work.add(1 + len(direction) // 2)
        least = most = ZERO
        for i, v in direction.items():
            low, high = ranges[self._place[i]] if i in self._place else domains[i].hull
            weight = arb(v)
            least += weight * (low if v > 0 else high)
            most += weight * (high if v > 0 else low)
        low, high = ranges[self._place[y]]
        return max(low, down(least)), min(high, up(most))

    def _minimum(self, choice: int, k: int, ends: Cell) -> Minimum | None:
        """Return a `Minimum` for the Lagrangian's terms in the period's k-th variable.

        The variable is confined to the interval `ends`. `choice` says which of the period's sets of
        multipliers the box uses. Return None if the variable has no allowed value in the interval.
        """
        variables, expander = self._period.variables, self._relaxation.expander
        if choice not in self._functions:
            self._functions[choice] = [self._function(i, choice) for i in variables]
        f, domain = self._functions[choice][k], self._relaxation.domains[variables[k]]
        expander.work.add(1 + len(domain.cells) // 4)
        cells = clipped(domain.cells, *ends, domain.integer)
        return Minimum(f, cells, domain.integer, expander) if cells else None

    def _function(self, i: int, choice: int) -> UnivariateFunction:
        """Return the Lagrangian's terms in variable i, for the set of multipliers `choice`."""
        column, own = self._relaxation.columns[i], self._period.multipliers[choice]
        self._relaxation.expander.work.add(10 + sum(1 + len(f.terms) for f in column.values()))
        rows = (r for r in column if r in self._shared or r in own)
        return weighted(column, {r: self._shared.get(r, ZERO) + own.get(r, 0.0) for r in rows})


class _CheckedLink(NamedTuple):
    """A linear constraint in a variable of one period and a variable of the period before."""

    row: ExpandedRow
    earlier: int
    """The place of the earlier variable in the list of its period."""
    later: int
    """The place of the later variable in the list of its period."""
    variables: tuple[int, int]
    """The indices of the earlier and the later variable in the problem."""

    def allowed_before(self, later: Cell) -> Cell:
        """Return the range that the link allows the earlier variable, given the later one's."""
        first, second = self.variables
        low, high = (self.row.constant + self.row.body[second,] * end for end in later)
        return self.row.solved_for(first, min(down(low), down(high)), max(up(low), up(high)))


def _links(proof: Proof, relaxation: CheckedRelaxation) -> list[list[_CheckedLink]]:
    """Return, for each period, the links that join it to the period before."""
    where = {i: (t, k) for t, each in enumerate(proof.path) for k, i in enumerate(each.variables)}
    links: list[list[_CheckedLink]] = [[] for _ in proof.path]
    for row in relaxation.rows[relaxation.objectives :]:
        keys = [key for key in row.body if key] if len(row.body) <= 3 else []
        if len(keys) == 2 and all(len(key) == 1 for key in keys):
            first, second = sorted((key[0] for key in keys), key=where.__getitem__)
            (before, earlier), (t, later) = where[first], where[second]
            if t == before + 1:
                links[t].append(_CheckedLink(row, earlier, later, (first, second)))
    return links


def _arrivals(
    earlier: list[tuple[float, Ranges]],
    boxes: list[Ranges],
    links: list[_CheckedLink],
    work: limits.Work,
) -> list[float]:
    """Return, for each of `boxes`, the least potential of an earlier box with a step to it.

    `earlier` has the `(potential, ranges)` of each reached box of the period before. A box to which
    no step leads gets infinity.

    A set of earlier boxes is held as an integer with one bit for each box. Higher bits stand for
    lower potentials, so the highest bit that is set gives the least potential in the set.
    """
    earlier = sorted(earlier, key=lambda box: -box[0])
    work.add((1 + len(links)) * (len(earlier) + len(boxes)) * (1 + len(earlier) // _BITS_PER_STEP))
    before = [[ranges[link.earlier] for _, ranges in earlier] for link in links]
    after = [{ranges[link.later] for ranges in boxes} for link in links]
    sets = sum(3 * len(set(a)) + len(b) for a, b in zip(before, after, strict=True))
    work.add(3 * sets)
    if sets * (len(earlier) // 8 + 100) > limits.MAX_STEP_BYTES:
        raise limits.LimitError(
            "the steps between two periods take more than the limit of "
            f"{limits.MAX_STEP_BYTES // 2**20} MiB of memory"
        )
    sources = [(each[0].later, _sources(*each)) for each in zip(links, before, after, strict=True)]
    potentials, everything = [math.inf, *(box[0] for box in earlier)], (1 << len(earlier)) - 1
    arrivals = []
    for ranges in boxes:
        allowed = everything
        for k, by_range in sources:
            allowed &= by_range[ranges[k]]
        arrivals.append(potentials[allowed.bit_length()])
    return arrivals


def _sources(link: _CheckedLink, before: list[Cell], after: set[Cell]) -> dict[Cell, int]:
    """Map each range in `after` to the earlier boxes from which `link` allows a step.

    `after` has ranges of the link's later variable. `before[k]` is the range of its earlier
    variable in the k-th earlier box. Each set of boxes is an integer, with bit k set for box k.
    """
    having: dict[Cell, int] = defaultdict(int)
    for bit, ends in enumerate(before):
        having[ends] |= 1 << bit
    by_low, by_high = sorted(having), sorted(having, key=lambda ends: ends[1])
    lows, highs = [low for low, _ in by_low], [high for _, high in by_high]
    starting_first = list(accumulate(map(having.__getitem__, by_low), or_, initial=0))
    ending_first = list(accumulate(map(having.__getitem__, by_high), or_, initial=0))
    sources = {}
    for ends in after:
        low, high = link.allowed_before(ends)
        too_low = ending_first[bisect_left(highs, low)]
        sources[ends] = starting_first[bisect_right(lows, high)] & ~too_low
    return sources
