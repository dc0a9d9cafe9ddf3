"""Convert the JSON of stored results back into typed results."""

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
    """Return a stored run's objective values, as an array of shape (points, objectives).

    Maximised objectives are not negated.
    """
    rows = [[point[objective.name] for objective in objectives] for point in run["points"]]
    return np.array(rows, float).reshape(-1, len(objectives))


def history_from(run: Mapping[str, Any]) -> list[Snapshot]:
    """Return a stored run's history: its objective values at several counts of evaluations."""
    return [Snapshot(each["evaluations"], each["values"]) for each in run["history"]]


def point_from(
    run: Mapping[str, Any], index: int, objectives: Sequence[Objective], metadata: Metadata
) -> Point:
    """Return the point of a stored run at `index`, including its vector of variable values."""
    point = _point(run["points"][index], objectives)
    return replace(point, vector=np.array(run["vectors"][index]), metadata=metadata)


def front_from(
    data: Mapping[str, Any], name: str, objectives: tuple[Objective, ...], metadata: Metadata
) -> Front:
    """Rebuild a front from the data that `Front.to_dict` gave.

    The name, objectives and metadata come from the current study and not from the record, because
    labels may have changed since the record was stored.
    """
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
        methods=tuple(data.get("methods", ())),
        basis=data.get("basis"),
        computed_envelope=Envelope.from_dict(own)
        if (own := data.get("computed_envelope"))
        else None,
    )


def _point(data: Mapping[str, Any], objectives: Sequence[Objective]) -> Point:
    """Rebuild a point. The values of objectives that were not optimised go into its `details`."""
    rest = _frozen(data)
    values = {objective.name: rest.pop(objective.name) for objective in objectives}
    return Point(values, rest.pop("max_violation"), rest.pop("dispatch"), rest)


def _solution_from(data: Mapping[str, Any], objectives: Sequence[Objective]) -> Solution:
    rest = _frozen(data)
    own = {key: rest.pop(key) for key in _OF_SOLUTION}
    rest.pop("abatement_cost", None)  # The front computes it again from its points.
    own |= {key: rest.pop(key, None) for key in ("basis", "certified_bound", "computed_bound")}
    own["methods"] = rest.pop("methods", ())
    own["caps"] = rest.pop("caps", {} if own["cap"] is None else {objectives[-1].name: own["cap"]})
    status = Status(rest.pop("status"))
    return Solution(**vars(_point(rest, objectives)), status=status, **own)


def _frozen(value: Any) -> Any:
    """Return a copy of JSON data in which every list is a tuple."""
    if isinstance(value, Mapping):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
