"""A requirement of spinning reserve."""

from collections.abc import Iterator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known
from wattfront.scenarios.parts import Fraction, NonNegativeSeries, field


class SpinningReserve(Component):
    """The component that makes the running thermal units keep some capacity unused."""

    component = ComponentSpec(
        "spinning_reserve", "wattfront.models.spinning_reserve:add", stage="requirements"
    )

    spinning_reserve: NonNegativeSeries = field(
        "MW",
        "Capacity that the running thermal units must leave unused in each period.",
        (),
        series="demand",
        replaces="spinning_reserve_fraction",
        headings="sr reserverequirement requiredreserve",
    )
    spinning_reserve_fraction: Fraction | None = field(
        "",
        "The required reserve as a share of demand. It replaces `spinning_reserve`.",
        None,
        replaces="spinning_reserve",
    )


@check(SpinningReserve)
def _given_once(scenario: SpinningReserve) -> Iterator[Fault]:
    amounts, fraction = scenario.spinning_reserve, scenario.spinning_reserve_fraction
    if known(amounts, fraction) and amounts and fraction is not None:
        cause = "give spinning_reserve or spinning_reserve_fraction, not both"
        yield Fault(("spinning_reserve_fraction",), cause)
