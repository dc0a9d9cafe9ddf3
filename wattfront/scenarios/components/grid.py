"""Connections to an outside grid, which sells and buys power at hourly prices."""

from collections.abc import Iterator

from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known, rows
from wattfront.scenarios.components._shared import INDEX, P_MAX, PLANT_NAME, area_fed, bus_fed
from wattfront.scenarios.parts import Name, NonNegative, Number, Series, TableRow, TableSpec, field


class GridConnection(TableRow):
    """A connection to an outside grid. Its power is positive when bought and negative when sold."""

    table = TableSpec(
        "grid connection",
        titles="gridconnections",
        prefix="GRID",
        plants=True,
        keeps_power_unit=True,
    )

    name: Name = field("", PLANT_NAME, headings=f"connection {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    p_max: NonNegative = field(
        "MW", "Most power that can be bought.", headings=f"{P_MAX} buymax importmax maximport"
    )
    sell_max: NonNegative | None = field(
        "MW", "Most power that can be sold; `p_max` if empty.", None, headings="exportmax maxexport"
    )
    price: Series = field(
        "$/MWh",
        "Price of the power bought in each period. It may be negative.",
        series="buying_prices",
        headings="buyprice buyingprice purchaseprice importprice gridprice energyprice marketprice",
    )
    sell_price: Series = field(
        "$/MWh",
        "Price of the power sold in each period. It replaces `sell_factor`.",
        (),
        series="selling_prices",
        headings="sellingprice saleprice exportprice feedintariff",
        replaces="sell_factor",
    )
    sell_factor: NonNegative = field(
        "", "Selling price as a multiple of the buying price.", 1.0, replaces="sell_price"
    )
    price_offset: Number = field(
        "$/MWh", "Amount that is added to each value of `price` and `sell_price`.", 0.0
    )
    emission_linear: Number = field("E/MWh", "Emission of each MWh bought.", 0.0)
    emission_credit: Number = field("E/MWh", "Emission that each MWh sold earns back.", 0.0)

    @property
    def has_emission(self) -> bool:
        """Whether its power counts toward the emission."""
        return bool(self.emission_linear or self.emission_credit)

    def prices(self, period: int) -> tuple[float, float]:
        """Return the selling and the buying price in a period, which is counted from 1."""
        buying = self.price[period - 1] + self.price_offset
        if self.sell_price:
            return self.sell_price[period - 1] + self.price_offset, buying
        return self.sell_factor * buying, buying


class GridConnections(Component):
    """The component for trade with an outside grid."""

    component = ComponentSpec("grid", "wattfront.models.grid:add")

    grid: tuple[GridConnection, ...] = field("", "Connections to an outside grid.", ())


@check(GridConnections)
def _one_selling_price(scenario: GridConnections) -> Iterator[Fault]:
    for index, link in enumerate(rows(scenario, "grid")):
        if known(link.sell_price, link.sell_factor) and link.sell_price and link.sell_factor != 1:
            yield Fault(("grid", index, "sell_factor"), "give sell_price or sell_factor, not both")
