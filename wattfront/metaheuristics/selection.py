"""Selection of survivors and parents: non-dominated sorting, crowding and tournaments."""

import heapq

import moocore
import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.spread import spread_rows
from wattfront.metaheuristics.two_objectives import ranks_and_crowding


def ranks(population: Population) -> Ints:
    """Return the number of each row's front, where 0 is the best (Deb et al., 2002).

    Infeasible rows come after all feasible ones, in order of violation.
    """
    feasible = population.violation == 0
    if feasible.all():
        return _pareto_ranks(population.objectives)
    result = np.empty(len(population), dtype=np.intp)
    result[feasible] = _pareto_ranks(population.objectives[feasible])
    after = result[feasible].max(initial=-1) + 1
    result[~feasible] = after + np.unique(population.violation[~feasible], return_inverse=True)[1]
    return result


def _pareto_ranks(objectives: Floats) -> Ints:
    if objectives.shape[1] == 1 or len(objectives) < 2:
        return np.unique(objectives[:, 0], return_inverse=True)[1]
    return moocore.pareto_rank(objectives).astype(np.intp)


def crowding(objectives: Floats, rank: Ints) -> Floats:
    """Return each row's crowding distance within its front; the ends of a front get infinity.

    `rank` gives the number of each row's front. With at most two objectives, one sort orders every
    front in both objectives, so all fronts are handled at once.
    """
    if objectives.shape[1] > 2:
        return np.sum([crowding(column[:, None], rank) for column in objectives.T], axis=0)
    order = np.lexsort((objectives[:, 0], rank))
    values, front = objectives[order], rank[order]
    edge = np.ones(len(order) + 1, dtype=bool)
    edge[1:-1] = front[1:] != front[:-1]
    first, last = edge[:-1], edge[1:]
    # Rows past the budget hold infinities, and a front of equal points has no range.
    with np.errstate(invalid="ignore", divide="ignore"):
        spans = (values[last] - values[first])[front[1:-1]]
        shares = np.abs((values[2:] - values[:-2]) / spans)
    distance = np.empty(len(order))
    distance[order[1:-1]] = np.fmax(shares, 0.0).sum(axis=1)
    distance[order[first | last]] = np.inf
    return distance


def survivors(population: Population, size: int) -> Population:
    """Return the best `size` rows by front and then by crowding distance, best first.

    Duplicates of a point rank last. Otherwise they would soon fill the whole population on a
    discrete problem.
    """
    if population.objectives.shape[1] == 2 and not population.violation.any():
        rank, distance = ranks_and_crowding(population.objectives)
    else:
        rank = ranks(population)
        rank[repeats(population)] = rank.max(initial=0) + 1
        distance = crowding(population.objectives, rank)
    return population[np.lexsort((-distance, rank))[:size]]


def repeats(population: Population) -> Ints:
    """Return the feasible rows whose objectives equal those of an earlier feasible row."""
    rows = np.flatnonzero(population.violation == 0)
    values = population.objectives[rows]
    if values.shape[1] > 2:
        return np.delete(rows, np.unique(values, axis=0, return_index=True)[1])
    keys = values[:, 0] + 1j * values[:, -1]
    order = keys.argsort(kind="stable")
    keys = keys[order]
    return rows[order[1:][keys[1:] == keys[:-1]]]


def tournament(rng: np.random.Generator, size: int, count: int) -> Ints:
    """Return the winners of `count` binary tournaments among `size` rows sorted best first.

    Entrants are drawn without replacement, so each row competes equally often.
    """
    rounds = -(-2 * count // size)
    entrants = np.concatenate([rng.permutation(size) for _ in range(rounds)])
    return np.minimum(entrants[0 : 2 * count : 2], entrants[1 : 2 * count : 2])


def others(rng: np.random.Generator, size: int, count: int) -> Ints:
    """Draw `count` distinct partners for each of `size` members, never the member itself.

    The result has the shape (count, size), and column i holds the indices of member i's partners.
    """
    picks = (rng.random((count, size)) * (size - 1 - np.arange(count))[:, None]).astype(np.intp)
    for drawn in reversed(range(count - 1)):
        picks[drawn + 1 :] += picks[drawn + 1 :] >= picks[drawn]
    return (picks + np.arange(1, size + 1)) % size


def thinned(front: Population, size: int) -> Population:
    """Reduce a front, sorted by its first objective, to `size` points.

    With two objectives, the point that adds the least hypervolume is dropped again and again, and
    both ends stay. With more objectives, the best point in each stays, and the others are spread
    evenly. The choice does not depend on the objectives' units.
    """
    count = len(front)
    if count <= size:
        return front
    if front.objectives.shape[1] > 2:
        return front[np.sort(spread_rows(front.objectives, size))]
    first, second = front.objectives.T.tolist()
    before, after = list(range(-1, count - 1)), list(range(1, count + 1))

    def area(row: int) -> float:
        return (first[after[row]] - first[row]) * (second[before[row]] - second[row])

    heap = [(area(row), row) for row in range(1, count - 1)]
    heapq.heapify(heap)
    kept = np.ones(count, dtype=bool)
    for _ in range(count - max(size, 2)):
        # A point's area only grows when a neighbour is dropped, so an outdated entry of the heap is
        # put back with its current area.
        while (current := area(heap[0][1])) > heap[0][0]:
            heapq.heapreplace(heap, (current, heap[0][1]))
        _, row = heapq.heappop(heap)
        kept[row] = False
        after[before[row]], before[after[row]] = after[row], before[row]
    return front[kept]
