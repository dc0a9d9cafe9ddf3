"""Finite bounds on the bus angles, and on the flows of lines that have no rating.

A proof of a bound on the objective needs every variable to be bounded. Each bound here is implied
by the equations and then widened, so it cuts off no feasible point and affects no price.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from wattfront.errors import InputError
from wattfront.scenarios import Line, Scenario
from wattfront.scenarios.components.network import islands

IDLE_LIMIT = 1e3
"""A line's limit that is over this many times any possible flow is taken to mean no limit. Such a
limit is lowered, because a proof's allowance for rounding grows with the limits."""

_LARGEST_SHARE = 1e6
"""The most MW that an injection of 1 MW may cause to flow on a line. Beyond this, the reactances
around one of the line's loops sum to nearly zero, and the flows are not determined."""


def implied_bounds(
    scenario: Scenario, lines: Mapping[str, Line], b: Mapping[str, float], injected: float
) -> tuple[dict[str, float], dict[str, float]]:
    """Return two maps, from lines to their largest |flow| and from buses to their largest |angle|.

    Flows are in MW, and angles in degrees.

    `b` has each line's susceptance in MW per degree. `injected` is an upper bound on the sum of
    the absolute injections of all buses. The bound of a line that has a rating is that rating,
    unless the rating is far above any possible flow.
    """
    references = [scenario.buses[island[0]].name for island in islands(scenario)]
    # A phase shift acts as an injection at one end of its line and a load at the other.
    shifted = {name: abs(b[name] * line.phase_shift) for name, line in lines.items()}
    injected += 2 * sum(shifted.values())

    flow = {name: line.limit for name, line in lines.items() if line.limit}
    unrated = [name for name in lines if b[name] < 0 and name not in flow]
    for name, share in _largest_shares(scenario, lines, b, references, unrated).items():
        flow[name] = _widened(share * injected + shifted[name])
    # Count the lines of negative susceptance as injections too. On the rest, power runs from
    # higher angles to lower ones, so never in a circle, and no line carries more than enters.
    injected += 2 * sum(flow[name] for name in lines if b[name] < 0)
    for name in lines:
        implied = _widened(injected / 2 + shifted[name])
        if name not in flow or flow[name] > IDLE_LIMIT * implied:
            flow[name] = implied

    across = {name: flow[name] / abs(b[name]) + abs(lines[name].phase_shift) for name in lines}
    distances = _distances(lines, across, references)
    return flow, {bus: _widened(d) for bus, d in distances.items()} | dict.fromkeys(references, 0.0)


def _widened(bound: float) -> float:
    return 2 * bound + 1


def _distances(
    lines: Mapping[str, Line], lengths: Mapping[str, float], sources: list[str]
) -> dict[str, float]:
    """Return the length of the shortest path from any of `sources` to each bus (Dijkstra)."""
    neighbours = defaultdict(list)
    for name, line in lines.items():
        neighbours[line.from_bus].append((lengths[name], line.to_bus))
        neighbours[line.to_bus].append((lengths[name], line.from_bus))
    found: dict[str, float] = {}
    queue = sorted((0.0, bus) for bus in sources)
    while queue:
        distance, bus = heapq.heappop(queue)
        if bus not in found:
            found[bus] = distance
            for length, other in neighbours[bus]:
                heapq.heappush(queue, (distance + length, other))
    return found


def _largest_shares(
    scenario: Scenario,
    lines: Mapping[str, Line],
    b: Mapping[str, float],
    references: list[str],
    wanted: list[str],
) -> dict[str, float]:
    """Return, for each `wanted` line, the most MW that it carries when 1 MW is injected at a bus.

    That is the line's largest power transfer distribution factor, in absolute value.
    """
    if not wanted:
        return {}
    from scipy import sparse
    from scipy.sparse.linalg import splu

    index = {bus.name: i for i, bus in enumerate(scenario.buses)}
    ends = [index[end] for line in lines.values() for end in (line.from_bus, line.to_bus)]
    cells = (np.tile([1.0, -1.0], len(lines)), (np.arange(len(ends)) // 2, ends))
    free = np.setdiff1d(np.arange(len(index)), [index[name] for name in references])
    incidence = sparse.csr_array(cells, (len(lines), len(index)))[:, free]
    flows = sparse.csr_array(sparse.diags_array([b[name] for name in lines]) @ incidence)
    row = {name: k for k, name in enumerate(lines)}
    try:
        solve = splu(sparse.csc_array(incidence.T @ flows)).solve
        shares = {k: float(np.abs(solve(flows[[row[k]]].toarray()[0])).max()) for k in wanted}
    except RuntimeError:  # The matrix is singular.
        shares = dict.fromkeys(wanted, np.inf)
    if resonant := [name for name, share in shares.items() if not share <= _LARGEST_SHARE]:
        raise InputError(
            f"{scenario.name}, line {' or '.join(resonant[:5])}: its negative reactance cancels "
            "the others of a loop, so the flows have no single value"
        )
    return shares
