"""Fronts and crowding distances for two objectives, from one sort (Jensen, 2003)."""

import math

import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.repair.jit import kernel


def ranks_and_crowding(objectives: Floats) -> tuple[Ints, Floats]:
    """Return the number of each row's front, and its crowding distance.

    Duplicates of a point are put in an extra front after all the others.
    """
    values, count = np.ascontiguousarray(objectives, float), len(objectives)
    order = values.view(complex).ravel().argsort(kind="stable")
    rank, distance = np.empty(count, np.intp), np.empty(count)
    _rank(values, order, rank, distance)
    _crowd(values, order, rank, np.full((4, count + 1), -1, np.intp), distance)
    return rank, distance


@kernel
def _rank(values: Floats, order: Ints, rank: Ints, lowest: Floats) -> None:
    """Write the number of each row's front into `rank`.

    `order` sorts the rows by both objectives, and `lowest` is scratch space for each front's least
    value of the second objective. A row joins the first front whose least value is above its own.
    """
    fronts, first, second = 0, math.nan, math.nan
    for row in order:
        rank[row] = -1
        if values[row, 0] != first or values[row, 1] != second:
            first, second = values[row, 0], values[row, 1]
            low, high = 0, fronts
            while low < high:
                middle = (low + high) // 2
                low, high = (low, middle) if second < lowest[middle] else (middle + 1, high)
            rank[row], lowest[low], fronts = low, second, max(fronts, low + 1)
    for row in order:
        if rank[row] < 0:
            rank[row] = fronts


@kernel
def _crowd(values: Floats, order: Ints, rank: Ints, links: Ints, distance: Floats) -> None:
    """Write each row's crowding distance into `distance`.

    `links` is scratch space filled with -1. Its four rows receive each front's first and last
    point, and each point's neighbours before and after it in its front.
    """
    first, last, before, after = links[0], links[1], links[2], links[3]
    for row in order:
        front = rank[row]
        if last[front] < 0:
            first[front] = row
        else:
            before[row], after[last[front]] = last[front], row
        last[front] = row
    for row in order:
        distance[row] = math.inf
        if before[row] >= 0 and after[row] >= 0:
            distance[row] = 0.0
            for column in range(2):
                span = values[last[rank[row]], column] - values[first[rank[row]], column]
                share = abs((values[after[row], column] - values[before[row], column]) / span)
                distance[row] += share if share > 0 else 0.0
