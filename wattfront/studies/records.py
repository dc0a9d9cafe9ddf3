"""From the JSON of a stored result back to typed results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wattfront._arrays import Floats
from wattfront.baselines import Envelope, Front, Solution, Status
from wattfront.compiler import Objective, Point
from wattfront.compiler.point import Metadata
from wattfront.metaheuristics import Snapshot

_OF_SOLUTION = ("objective", "cap", "bound", "gap", "smooth_bound", "prices", "nodes", "message")


def values_from(run: Mapping[str, Any], objectives: Sequence[Objective]) -> Floats:
    """Return a run's (points, objectives) values, in each objective's own sense."""
    rows = [[point[objective.name] for objective in objectives] for point in run["points"]]
    return np.array(rows, float).reshape(-1, len(objectives))


def history_from(run: Mapping[str, Any]) -> list[Snapshot]:
    return [Snapshot(each["evaluations"], each["values"]) for each in run["history"]]


def point_from(
    run: Mapping[str, Any], index: int, objectives: Sequence[Objective], metadata: Metadata
) -> Point:
    """Return one of a run's points, with its vector."""
    point = _point(run["points"][index], objectives)
    return replace(point, vector=np.array(run["vectors"][index]), metadata=metadata)


def front_from(
    data: Mapping[str, Any], name: str, objectives: tuple[Objective, ...], metadata: Metadata
) -> Front:
    """Undo `Front.to_dict`, under today's labels: they are no part of a record's identity."""
    return Front(
        scenario=name,
        objectives=objectives,
        status=Status(data["status"]),
        points=tuple(
            replace(_solution_from(p, objectives), metadata=metadata) for p in data["points"]
        ),
        envelope=Envelope.from_dict(data["envelope"]),
        smooth_envelope=Envelope.from_dict(data["smooth_envelope"]),
        gaps=_frozen(data["gaps"]),
        nonconvex=_frozen(data["nonconvex"]),
        message=data["message"],
        basis=data.get("basis"),
        computed_envelope=Envelope.from_dict(own)
        if (own := data.get("computed_envelope"))
        else None,
    )


def _point(data: Mapping[str, Any], objectives: Sequence[Objective]) -> Point:
    """An objective that was not optimised goes among the details."""
    rest = _frozen(data)
    values = {objective.name: rest.pop(objective.name) for objective in objectives}
    return Point(values, rest.pop("max_violation"), rest.pop("dispatch"), rest)


def _solution_from(data: Mapping[str, Any], objectives: Sequence[Objective]) -> Solution:
    rest = _frozen(data)
    own = {key: rest.pop(key) for key in _OF_SOLUTION}
    own |= {key: rest.pop(key, None) for key in ("basis", "certified_bound", "computed_bound")}
    own["methods"] = rest.pop("methods", ())
    own["caps"] = rest.pop("caps", {} if own["cap"] is None else {objectives[-1].name: own["cap"]})
    status = Status(rest.pop("status"))
    return Solution(**vars(_point(rest, objectives)), status=status, **own)


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
