"""Let a model's components report violations in their own terms, and not row by row."""

from collections.abc import Sequence

from wattfront.auditing.claims import Key
from wattfront.auditing.inference import Box
from wattfront.auditing.quantities import Quantities
from wattfront.auditing.results import Breach


def with_departures(quantities: Quantities, box: Box, breaches: Sequence[Breach]) -> list[Breach]:
    """Return `breaches`, with some replaced by a component's own description of the violation.

    For example, a point outside its operating region is reported once, with its distance from the
    region, and not once for each edge.
    """

    def printed(table: str, name: str, period: int) -> tuple[float, float, float] | None:
        column = quantities.columns.get(Key(table, name, period if quantities.periods > 1 else 0))
        if column is None or not box.known[column]:
            return None
        return float(box.x[column]), float(box.low[column]), float(box.high[column])

    found: list[Breach] = []
    replaced: set[str] = set()
    for key, special in quantities.notes.special.items():
        places = set()
        for name, period, size, least, unit in special.departures(printed, quantities.periods):
            found.append(Breach(f"{key}[{name},{period}]", size, unit, "off", size - least))
            places.add((name, period))
        for component in special.replaces() if places else ():
            members = quantities.problem.model.component(component).items()
            replaced |= {each.name for index, each in members if (index[0], index[-1]) in places}
    return [*(breach for breach in breaches if breach.name not in replaced), *found]
