"""Cover a sparse symmetric matrix by small dense blocks, with a minimum-degree ordering.

Eliminating a vertex of the matrix's graph joins its neighbours to each other. The vertex and those
neighbours form a *clique*. A matrix with this pattern is positive semidefinite exactly if it is a
sum of positive semidefinite matrices, one on each clique (Agler et al., 1988), which is far cheaper
to solve for.
"""

import heapq
from collections import defaultdict
from typing import NamedTuple

from wattfront._arrays import Ints


class Clique(NamedTuple):
    """A set of vertices that form one dense block of the matrix.

    Cliques are kept in a list. `shared` holds the vertices that also occur in later cliques, and
    one of those cliques, the parent, contains them all.
    """

    own: list[int]
    """The vertices that no later clique has."""
    shared: list[int]
    parent: int
    """The index of the parent in the list of cliques, or -1 if nothing is shared."""

    @property
    def members(self) -> list[int]:
        return self.own + self.shared

    @property
    def entries(self) -> int:
        """The number of entries in one triangle of its matrix."""
        return _triangle(len(self.own) + len(self.shared))


def _triangle(size: int) -> int:
    return size * (size + 1) // 2


def cliques_of(first: Ints, second: Ints) -> list[Clique]:
    """Return cliques that cover the edges from `first` to `second`, each before its parent."""
    graph: dict[int, set[int]] = defaultdict(set)
    for i, j in zip(first.tolist(), second.tolist(), strict=True):
        graph[i].add(j)
        graph[j].add(i)
    later = _eliminate(graph)
    rank = {vertex: place for place, vertex in enumerate(later)}
    own = {vertex: [vertex] for vertex in later}
    parents = {v: min(others, key=rank.__getitem__) for v, others in later.items() if others}
    for vertex, parent in parents.items():
        size, other = (len(own[v]) + len(later[v]) for v in (vertex, parent))
        if _is_worth_merging(size, other, len(later[vertex])):
            own[parent] += own.pop(vertex)
    place = {vertex: k for k, members in enumerate(own.values()) for vertex in members}
    return [
        Clique(members, sorted(later[v]), place[parents[v]] if later[v] else -1)
        for v, members in own.items()
    ]


def _eliminate(graph: dict[int, set[int]]) -> dict[int, set[int]]:
    """Return the vertices in the order of elimination, each with its neighbours at that time."""
    queue = sorted((len(others), vertex) for vertex, others in graph.items())
    later: dict[int, set[int]] = {}
    while queue:
        degree, vertex = heapq.heappop(queue)
        if vertex in later or degree != len(graph[vertex]):
            continue
        others = later[vertex] = graph[vertex]
        for other in others:
            graph[other] |= others
            graph[other] -= {other, vertex}
            heapq.heappush(queue, (len(graph[other]), other))
    return later


def _is_worth_merging(size: int, other: int, shared: int) -> bool:
    """Return whether one block would be less work than two that have `shared` vertices."""
    apart = _triangle(size) ** 2 + _triangle(other) ** 2 + _triangle(shared) ** 2
    return _triangle(size + other - shared) ** 2 <= apart
