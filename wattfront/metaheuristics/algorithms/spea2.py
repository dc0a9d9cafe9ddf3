"""SPEA2 (Zitzler, Laumanns and Thiele, 2001), the comparator of Hazra et al."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.metaheuristics import variation
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import repeats


def spea2(
    search: Search,
    *,
    crossover: variation.Crossover = "sbx",
    crossover_rate: variation.CrossoverRate = 0.9,
    crossover_index: variation.CrossoverIndex = 40.0,
    mutation: variation.Mutation = "polynomial",
    mutation_rate: variation.MutationRate = None,
    mutation_index: variation.MutationIndex = 20.0,
    mutation_shape: variation.MutationShape = 5.0,
) -> None:
    """Breed from an archive that is chosen by strength and thinned by nearest neighbours.

    The archive is as large as the population. Distances are taken on objectives scaled by the
    range of the non-dominated points, since cost and emission share no unit.
    """
    breeder = variation.Breeder(
        crossover,
        crossover_rate,
        crossover_index,
        mutation,
        mutation_rate,
        mutation_index,
        mutation_shape,
    )
    size = search.population
    archive = select(search.evaluate(search.uniform()), size)
    while search.remaining:
        children = search.evaluate(breeder.children(search, archive.x, size))
        archive = select(archive + children, size)
        search.report(archive)


def select(union: Population, size: int) -> Population:
    """Return the `size` members of the next archive, fittest first.

    Duplicates and infeasible members are taken only if there are too few others.
    """
    fit = union.violation == 0
    fit[repeats(union)] = False
    archive = _by_fitness(union[fit], size) if fit.any() else union[:0]
    if len(archive) == size:
        return archive
    rest = union[~fit]
    return archive + rest[rest.violation.argsort(kind="stable")[: size - len(archive)]]


def _by_fitness(union: Population, size: int) -> Population:
    """Return up to `size` of these feasible, distinct members, sorted by SPEA2's fitness."""
    raw = raw_fitness(union.objectives)
    best = np.flatnonzero(raw == 0)
    span = np.ptp(union.objectives[best], axis=0)
    scaled = union.objectives / np.where(span > 0, span, 1.0)
    if len(best) > size:
        best = best[scaled[best, 0].argsort(kind="stable")]
        rows = best[truncate(scaled[best], size)]
    else:
        # Density is below 1 and raw fitness is a whole number, so no member with a higher raw
        # fitness than these can enter the archive.
        rows = np.flatnonzero(raw <= np.sort(raw)[:size][-1])
    fitness = raw[rows] + density(scaled, rows)
    return union[rows[fitness.argsort(kind="stable")[:size]]]


def raw_fitness(objectives: Floats) -> Floats:
    """Return, for each point, the sum of the strengths of the points that dominate it.

    A point's strength is the number of points that it dominates.
    """
    first, *others = np.ascontiguousarray(objectives.T)
    covers = first[:, None] <= first
    for column in others:
        covers &= column[:, None] <= column
    # Single precision is faster, and holds these whole numbers exactly up to 2 ** 24.
    dominates = (covers > covers.T).astype(np.float32 if len(first) < 4096 else np.float64)
    return ((dominates @ np.ones(len(first), dominates.dtype)) @ dominates).astype(np.float64)


def density(points: Floats, rows: Ints) -> Floats:
    """Return 1 / (2 + distance to the k-th nearest neighbour) for the given `rows` of `points`.

    k is the square root of the number of points, rounded down.
    """
    from scipy.spatial.distance import cdist

    neighbour = min(math.isqrt(len(points)), len(points) - 1)
    squares = cdist(points[rows], points, "sqeuclidean")
    squares.partition(neighbour, axis=1)
    return 1.0 / (2.0 + np.sqrt(squares[:, neighbour]))


def truncate(front: Floats, size: int) -> Ints:
    """Return the indices of the `size` points that remain after SPEA2's truncation of a front.

    The point closest to another is dropped again and again; a tie is decided by the second nearest
    neighbour, and so on. `front` is non-dominated and sorted by its first objective. With two
    objectives the closest pair is therefore adjacent, and walking outward from a point meets its
    neighbours in order of distance. That gives the original's result with no distance matrix.
    """
    if front.shape[1] > 2:
        return _truncate_by_matrix(front, size)
    count = len(front)
    places = (front[:, 0] + 1j * front[:, -1]).tolist()
    before, after = list(range(-1, count - 1)), [*range(1, count), -1]

    def distances(row: int) -> Iterator[float]:
        """Yield the distances from a point to the other remaining points, nearest first."""
        here, left, right = places[row], before[row], after[row]
        while left >= 0 or right >= 0:
            to_left = abs(here - places[left]) if left >= 0 else math.inf
            to_right = abs(here - places[right]) if right >= 0 else math.inf
            if to_left <= to_right:
                yield to_left
                left = before[left]
            else:
                yield to_right
                right = after[right]

    def is_more_crowded(row: int, rival: int) -> bool:
        if places[row] != places[rival]:
            for mine, theirs in zip(distances(row), distances(rival), strict=True):
                if mine != theirs:
                    return mine < theirs
        return False

    gaps = [(abs(places[row] - places[row + 1]), row, row + 1) for row in range(count - 1)]
    heapq.heapify(gaps)
    kept = [True] * count
    while count > size:
        _, left, right = heapq.heappop(gaps)
        if kept[left] and kept[right]:
            row = left if is_more_crowded(left, right) else right
            kept[row], count = False, count - 1
            left, right = before[row], after[row]
            if left >= 0:
                after[left] = right
            if right >= 0:
                before[right] = left
            if left >= 0 and right >= 0:
                heapq.heappush(gaps, (abs(places[left] - places[right]), left, right))
    return np.flatnonzero(kept)


def _truncate_by_matrix(front: Floats, size: int) -> Ints:
    """Truncate a front of three or more objectives as `truncate` does, using all distances."""
    from scipy.spatial.distance import cdist

    distances, kept = cdist(front, front), np.ones(len(front), bool)
    np.fill_diagonal(distances, np.inf)
    nearest = distances.min(axis=1)
    for _ in range(len(front) - size):
        closest = np.flatnonzero(nearest == nearest.min())
        row = min(closest, key=lambda row: np.sort(distances[row]).tolist())
        stale = distances[:, row] == nearest
        stale[row], kept[row] = True, False
        distances[row] = distances[:, row] = np.inf
        nearest[stale] = distances[stale].min(axis=1)
    return np.flatnonzero(kept)
