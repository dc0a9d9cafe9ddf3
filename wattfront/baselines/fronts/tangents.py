"""Extra bounds for places where the envelope lies far below a front, such as a sharp bend."""

import numpy as np

from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.envelope import Envelope, lower_hull
from wattfront.baselines.goal import Goal, Outcome, gap_scale

_MOST_PROBES = 40
_NEIGHBOURS = 10
"""With three or more objectives, each point is paired with about this many nearest points."""
_LEVELS = 16
"""The number of places between two neighbouring points at which the envelope is checked."""


def tighten_envelope(
    engine: Engine, outcomes: list[Outcome], gap: float, clock: Clock
) -> list[Outcome]:
    """Return extra one-node searches that raise the envelope of a two-objective front.

    A one-node search can prove at most a tangent to the convex hull of the front. Each search is
    therefore made at the cap where the envelope lies furthest below the hull of the points in
    `outcomes`.
    """
    found = [outcome.best for outcome in outcomes if outcome.best]
    corners = [(point.objectives[-1], point.objectives[0]) for point in found]
    safest = [min(found, key=lambda point: point.objectives[-1]).x] if found else []
    known, probes = Envelope.of(outcomes, (1, 1)), list[Outcome]()
    while known.proven and len(probes) < _MOST_PROBES and not clock.expired:
        caps, values = np.array(lower_hull(corners)).reshape(-1, 2).T
        if len(caps) < 2:
            break
        levels = np.linspace(caps[:-1], caps[1:], _LEVELS + 2)[1:-1].ravel()
        bounds = np.maximum(known.bound(levels), Envelope.of(probes, (1, 1)).bound(levels))
        distance = np.interp(levels, caps, values) - bounds
        if distance.max() <= 10 * gap * gap_scale(np.abs(values).max()):
            break
        goal = Goal(0, 1, float(levels[distance.argmax()]))
        probe = engine.probe(goal, 10 * gap, clock, safest, nodes=1)
        probes.append(probe)
        # One node can prove no more at this cap. Lower the hull here, so that it is not retried.
        corners.append((goal.cap, max(probe.bound, bounds[distance.argmax()])))
    return probes


def tighten_surface(
    engine: Engine, outcomes: list[Outcome], gap: float, clock: Clock
) -> list[Outcome]:
    """Return extra one-node searches that raise the envelope of three or more objectives.

    Each search is made halfway between two neighbouring points, at the pair where the envelope lies
    furthest below them.
    """
    from scipy.spatial import KDTree

    found = [outcome.best for outcome in outcomes if outcome.best]
    known = Envelope.of(outcomes, (1,) * engine.structure.objectives)
    if len(found) < 2 or not known.proven:
        return []
    values = np.array([point.objectives for point in found])
    scaled = values / np.where((span := np.ptp(values, axis=0)) > 0, span, 1.0)
    _, nearest = KDTree(scaled).query(scaled, min(len(found), _NEIGHBOURS))
    pairs = np.c_[np.arange(len(found)).repeat(nearest.shape[1]), nearest.ravel()]
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0)
    middles, probes = values[pairs].mean(axis=1), list[Outcome]()
    distance = middles[:, 0] - known.least(middles[:, 1:].clip(min=known.floors))
    enough = 10 * gap * gap_scale(np.abs(values[:, 0]).max())
    while distance.max() > enough and len(probes) < _MOST_PROBES and not clock.expired:
        worst = distance.argmax()
        goal = Goal.of(0, dict(enumerate(middles[worst, 1:].tolist(), 1)))
        probes.append(engine.probe(goal, gap, clock, [found[i].x for i in pairs[worst]], nodes=1))
        bounds = Envelope.of(probes[-1:], known.signs).least(middles[:, 1:])
        distance = np.minimum(distance, middles[:, 0] - bounds)
        distance[worst] = 0.0
    return probes
