"""A screen abridges the long tables of a network; files keep all."""

import wattfront
from tests.networks import triangle
from wattfront.reporting.describe.points import describe_point
from wattfront.reporting.plots.schedules import dispatch_figure
from wattfront.reporting.quantities import price_unit
from wattfront.scenarios import Scenario


def test_a_screen_shows_the_full_lines_and_the_extreme_prices():
    data = triangle()
    data["buses"] += [{"name": f"spur{i}"} for i in range(30)]
    data["lines"] += [{"from": "2", "to": f"spur{i}", "reactance": 0.1} for i in range(30)]
    document = describe_point(wattfront.solve(Scenario(**data)))
    table, note, _ = document.on_screen()
    (grid,) = table.grids("screen")
    shown = [row[0] for row in grid.rows if row[0].startswith(("flows", "price"))]
    assert shown == ["flows, 1-3", "price of demand, 1", "price of demand, 3"]
    assert "Line flows at their limits: 1-3. Only these of 33 are shown." in note.text
    assert sum(row[0].startswith("flows") for row in document.table.data()) == 33
    assert "highest are shown for: bus angles (33), price of demand (33)." in note.text


def test_a_price_of_reactive_power_is_per_hour_as_that_of_active_power_is():
    assert (price_unit("$/h", "MW"), price_unit("$/h", "MVAr")) == ("$/MWh", "$/MVArh")
    assert (price_unit("MW", "MW"), price_unit("MW", "ton/h")) == ("MW/MW", "MW/(ton/h)")


def test_the_dispatch_figure_of_an_ac_network_leaves_out_the_long_tables():
    figure = dispatch_figure({"best": wattfront.solve("opf30", gap=1e-3, time_limit=None)})
    labels = [axes.get_ylabel().partition(" (")[0] for axes in figure.axes]
    assert labels[:4] == ["output", "reactive power", "compensation", "taps"]
    assert len(labels) <= 6
