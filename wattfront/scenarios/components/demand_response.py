"""Demand that can be shifted to other periods, or shed."""

from collections.abc import Iterator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, Path, check, idle, known
from wattfront.scenarios.parts import Fraction, Name, NonNegative, field


class DemandResponse(Component):
    """The component that lets a share of the demand move in time, or go unserved, at a cost."""

    component = ComponentSpec("demand_response", "wattfront.models.demand_response:add")

    shift_share: Fraction = field(
        "", "Share of each period's demand that may move to other periods.", 0.0
    )
    shift_in_share: NonNegative | None = field(
        "", "Share by which shifting may raise a period's demand; `shift_share` if empty.", None
    )
    shift_cost: NonNegative = field("$/MWh", "Cost of each MWh that is moved.", 0.0)
    shed_share: Fraction = field("", "Share of each period's demand that may be shed.", 0.0)
    shed_cost: NonNegative | None = field(
        "$/MWh", "Cost of each MWh that is shed; required with `shed_share`.", None
    )
    responsive_places: tuple[Name, ...] = field(
        "", "Areas or buses whose demand may be shifted or shed; all if empty.", ()
    )


@check(DemandResponse)
def _shares(scenario: DemandResponse) -> Iterator[Fault]:
    shift, shed = scenario.shift_share, scenario.shed_share
    if not known(shift, shed):
        return
    if shift + shed > 1:
        cause = f"shift_share {shift:g} and shed_share {shed:g} add up to more than the demand"
        yield Fault(("shed_share",), cause)
    if shed and scenario.shed_cost is None:
        yield Fault(("shed_share",), "shed_share needs shed_cost, the cost of each MWh shed")
    if shift and scenario.periods == 1:
        yield Fault(("shift_share",), "demand cannot be shifted, since there is only one period")


@check(DemandResponse)
def _places(scenario: DemandResponse) -> Iterator[Fault]:
    if not (known(scenario.responsive_places) and scenario.responsive_places and scenario.periods):
        return
    places = [place for place, _ in scenario.demands()]
    for name in scenario.responsive_places:
        if known(name, *places) and name not in places:
            cause = f"'{name}' is not an area or a bus with a balance of its own"
            yield Fault(("responsive_places",), cause)


@idle(DemandResponse)
def _without_effect(scenario: DemandResponse, path: Path) -> str | None:
    if path[0] in ("shift_in_share", "shift_cost") and not scenario.shift_share:
        return "shift_share is 0"
    if path[0] == "shed_cost" and not scenario.shed_share:
        return "shed_share is 0"
    if path[0] == "responsive_places" and not (scenario.shift_share or scenario.shed_share):
        return "shift_share and shed_share are 0"
    return None
