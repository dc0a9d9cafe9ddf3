"""Polygons: tests for area and crossing edges, descriptions by half-planes, and distances.

Geometric tests use exact arithmetic on the decimals as written, so rounding cannot hide that three
vertices lie in a line. A polygon's vertices may run in either direction. A vertex may be listed
twice in a row, and the first may be listed again at the end.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, TypeVar

Vertex = tuple[float, float]
Polygon = tuple[Vertex, ...]

_Exact = tuple[int, int]
_Edge = tuple[_Exact, _Exact]
"""A directed segment from one point to another. Used as a half-plane, it stands for all points to
its left."""
_Point = TypeVar("_Point")


class HalfPlane(NamedTuple):
    """The points (x, y) with `a x + b y <= limit`, where the vector (a, b) has length 1."""

    a: float
    b: float
    limit: float

    def excess(self, vertex: Vertex) -> float:
        """Return the distance by which `vertex` lies outside the half-plane; negative if inside."""
        return self.a * vertex[0] + self.b * vertex[1] - self.limit


class Cover(NamedTuple):
    """A polygon described by half-planes.

    A point is in the polygon if it lies in the convex hull and in at least one of the convex
    pieces.
    """

    hull: tuple[HalfPlane, ...]
    pieces: tuple[tuple[HalfPlane, ...], ...]
    """For each piece, the half-planes that cut it out of the hull. Pieces may overlap. A convex
    polygon has no pieces, since it equals its hull."""


def has_area(polygon: Polygon) -> bool:
    """Return whether the vertices do not all lie in one line."""
    return len(_hull(_exact(polygon)[0])) > 2


@lru_cache(maxsize=256)
def crossing(polygon: Polygon) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """Return two edges that cross, touch or overlap, or None if the polygon has no such edges.

    Each edge is given as the indices of its two vertices.
    """
    points, _ = _exact(polygon)
    edges = _around([i for i, point in enumerate(points) if point != points[i - 1]])
    for (i, j), (k, m) in combinations(edges, 2):
        a, b, c, d = points[i], points[j], points[k], points[m]
        if j == k or m == i:
            before, shared, after = (a, b, d) if j == k else (c, a, b)
            meet = _lies_on(before, shared, after) or _lies_on(after, shared, before)
        else:
            meet = _meet(a, b, c, d)
        if meet:
            return (i, j), (k, m)
    return None


@lru_cache(maxsize=256)
def cover(polygon: Polygon) -> Cover:
    """Describe a simple polygon by half-planes."""
    points, scale = _exact(polygon)
    if sum(_turn((0, 0), a, b) for a, b in _around(points)) < 0:
        points.reverse()
    hull = _around(_hull(points))
    inner = [
        (a, b)
        for a, b in _around(points)
        if a != b and not any(_turn(*side, a) == 0 == _turn(*side, b) for side in hull)
    ]

    def half_planes(sides: Iterable[_Edge]) -> tuple[HalfPlane, ...]:
        return tuple(_half_plane(side, scale) for side in sides)

    return Cover(half_planes(hull), tuple(map(half_planes, _pieces(inner) if inner else ())))


def distance(polygon: Polygon, low: Vertex, high: Vertex) -> float:
    """Return the least distance from a simple polygon to the box from `low` to `high`."""
    box = (low, (high[0], low[1]), high, (low[0], high[1]))
    points, _ = _exact((*box, *polygon))
    corners, edges = points[:4], _around(points[4:])
    if (
        _encloses(edges, corners[0])
        or all(low[k] <= polygon[0][k] <= high[k] for k in (0, 1))
        or any(_meet(*side, *edge) for side in _around(corners) for edge in edges)
    ):
        return 0.0
    return min(
        _to_segment(vertex, *edge)
        for one, other in ((box, polygon), (polygon, box))
        for vertex in one
        for edge in _around(other)
    )


def _exact(polygon: Polygon) -> tuple[list[_Exact], int]:
    """Return the vertices scaled to whole numbers, and the factor by which they were scaled."""
    decimals = [(Fraction(str(x)), Fraction(str(y))) for x, y in polygon]
    scale = math.lcm(*(value.denominator for pair in decimals for value in pair))
    return [(int(x * scale), int(y * scale)) for x, y in decimals], scale


def _around(points: Sequence[_Point]) -> list[tuple[_Point, _Point]]:
    """Return each point paired with the next one, and the last point paired with the first."""
    return list(zip(points, [*points[1:], *points[:1]], strict=True))


def _turn(a: _Exact, b: _Exact, c: _Exact) -> int:
    """Return twice the signed area of the triangle abc.

    The area is positive if `c` lies to the left of the line from `a` to `b`.
    """
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _lies_on(point: _Exact, a: _Exact, b: _Exact) -> bool:
    return min(a, b) <= point <= max(a, b) and _turn(a, b, point) == 0


def _meet(a: _Exact, b: _Exact, c: _Exact, d: _Exact) -> bool:
    """Return whether the segments from `a` to `b` and from `c` to `d` have a point in common."""
    if _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0:
        return True
    return _lies_on(a, c, d) or _lies_on(b, c, d) or _lies_on(c, a, b) or _lies_on(d, a, b)


def _encloses(edges: Iterable[_Edge], point: _Exact) -> bool:
    """Return whether `point` is inside a polygon, by counting the edges to the right of it."""
    level = ((a, b) for a, b in edges if (a[1] > point[1]) != (b[1] > point[1]))
    return sum((_turn(a, b, point) > 0) == (b[1] > a[1]) for a, b in level) % 2 == 1


def _to_segment(point: Vertex, a: Vertex, b: Vertex) -> float:
    along, offset = complex(*b) - complex(*a), complex(*point) - complex(*a)
    share = min(max((offset / along).real, 0.0), 1.0) if along else 0.0
    return abs(offset - share * along)


def _hull(points: Iterable[_Exact]) -> list[_Exact]:
    """Return the corners of the convex hull, anticlockwise (Andrew, 1979)."""
    rising, corners = sorted(set(points)), []
    for half in (rising, rising[::-1]):
        chain: list[_Exact] = []
        for point in half:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], point) <= 0:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return corners


def _half_plane(side: _Edge, scale: int) -> HalfPlane:
    (x, y), (next_x, next_y) = side
    a, b = next_y - y, x - next_x
    size = max(abs(a), abs(b))
    length = math.hypot(a / size, b / size)
    return HalfPlane(
        a / size / length, b / size / length, (a * x + b * y) / (size * scale) / length
    )


def _pieces(inner: list[_Edge]) -> list[list[_Edge]]:
    """Return convex pieces that cover a polygon, each as a list of half-planes.

    `inner` holds the polygon's edges that are not on its convex hull. The polygon is partitioned
    into convex cells. Each cell then drops every side that is not needed to keep it inside the
    polygon. The enlarged cells overlap, so most points lie in several pieces. A polygon with a
    single notch gets two pieces of one half-plane each.
    """
    pieces: list[list[_Edge]] = []
    for cell in _partition(inner):
        for side in cell.copy():
            rest = [other for other in cell if other != side]
            if not any(_enters(edge, rest) for edge in inner):
                cell.remove(side)
        if not any(set(piece) <= set(cell) for piece in pieces):
            pieces = [*(piece for piece in pieces if not set(cell) <= set(piece)), cell]
    return pieces


def _partition(inner: list[_Edge]) -> Iterator[list[_Edge]]:
    """Yield convex cells that partition a polygon, each as a list of half-planes.

    This is a binary space partition. The hull is split along the edges in `inner` until no edge
    passes through a cell. A cell is inside the polygon if it lies left of the edge that split it
    last.
    """
    stack: list[tuple[list[_Edge], list[_Edge], bool]] = [([], inner, True)]
    while stack:
        cell, edges, is_left = stack.pop()
        if edges := [edge for edge in edges if _enters(edge, cell)]:
            a, b = edges[len(edges) // 2]
            stack += [([*cell, (b, a)], edges, False), ([*cell, (a, b)], edges, True)]
        elif is_left:
            yield cell


def _enters(edge: _Edge, cell: Iterable[_Edge]) -> bool:
    """Return whether some point of `edge` lies strictly to the left of every side of `cell`."""
    first, last = Fraction(0), Fraction(1)
    for side in cell:
        start, end = _turn(*side, edge[0]), _turn(*side, edge[1])
        if start <= 0 and end <= 0:
            return False
        if start < 0:
            first = max(first, Fraction(start, start - end))
        elif end < 0:
            last = min(last, Fraction(start, start - end))
    return first < last
