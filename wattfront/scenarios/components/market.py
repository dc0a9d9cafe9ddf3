"""A market in which energy and reserve are sold."""

from collections.abc import Iterator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known
from wattfront.scenarios.parts import Fraction, NonNegativeSeries, Part, Series, field


class Market(Part):
    """The prices at which output is sold, up to the demand.

    A scenario that has a market maximises profit instead of minimising cost.
    """

    price: Series = field(
        "$/MWh",
        "Energy price in each period.",
        series="prices",
        headings="energyprice spotprice marketprice",
    )
    reserve: NonNegativeSeries = field(
        "MW",
        "Most reserve that can be sold in each period.",
        (),
        series="prices",
        needs="reserve",
        replaces="reserve_fraction",
    )
    reserve_fraction: Fraction | None = field(
        "",
        "Most reserve that can be sold, as a share of demand. It replaces `reserve`.",
        None,
        needs="reserve",
        replaces="reserve",
        short="reserve_fraction",
    )
    reserve_price: Series = field(
        "$/MWh",
        "Price of reserve in each period; the energy price if empty.",
        (),
        series="prices",
        needs="reserve",
    )


class MarketOptions(Part):
    """The option that says whether reserve is sold too."""

    reserve: bool = field(
        "", "Sell reserve as well as energy in the market.", False, needs="market"
    )


class Sales(Component):
    """The component for a generating company that sells its output in a market."""

    component = ComponentSpec(
        "market", "wattfront.models.market:add", options=MarketOptions, stage="delivery"
    )

    market: Market | None = field("", "Prices, for a problem of profit.", None)


@check(Sales)
def _reserve(scenario: Sales) -> Iterator[Fault]:
    """Refuse a limit on reserve that is given twice, or is missing although reserve is sold."""
    market, options = scenario.market, scenario.options
    if not known(market, options):
        return
    if market is not None and not known(market.reserve, market.reserve_fraction):
        return
    if market is not None and market.reserve and market.reserve_fraction is not None:
        yield Fault(("market", "reserve_fraction"), "give reserve or reserve_fraction, not both")
    stated = market is not None and (market.reserve or market.reserve_fraction is not None)
    if options.reserve is True and not stated:
        cause = "selling reserve needs a market with reserve or reserve_fraction"
        yield Fault(("options", "reserve"), cause)
