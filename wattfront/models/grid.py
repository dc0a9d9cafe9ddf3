"""Trade with an outside grid.

A connection has one signed power in each period, so it cannot buy and sell at once, even if the
selling price is the higher one.
"""

from pyomo.environ import ConcreteModel, Var

from wattfront.models._algebra import measured_in, report, report_parts, signed_rates
from wattfront.models.balance import add_generation
from wattfront.models.objectives import add_to_total
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.scenarios import Scenario

_GRID = r"(main|utility)?(grid|utility)"


def _headings(word: str) -> tuple[Numbering]:
    """Return the headings of the power bought or sold, such as `P_buy` or `Grid import`."""
    pattern = f"(p|power)?({_GRID})?({word})(power)?((from|to)?{_GRID})?"
    return (Numbering(pattern, number_optional=True),)


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `grid_power[connection, period]` in MW, which is negative while power is sold."""
    if not (links := {link.name: link for link in scenario.grid}):
        return

    def limits(model: ConcreteModel, name: str, t: int) -> tuple[float, float]:
        link = links[name]
        return 0.0 - (link.p_max if link.sell_max is None else link.sell_max), link.p_max

    model.grid_power = Var(list(links), model.periods, bounds=limits)
    add_generation(model, scenario.grid, model.grid_power)
    for (name, t), power in model.grid_power.items():
        link, measures = links[name], scenario.measures
        add_to_total(model, "cost", [signed_rates(power, *link.prices(t))], measures.currency)
        if link.has_emission:
            emitted = signed_rates(power, link.emission_credit, link.emission_linear)
            add_to_total(model, "emission", [emitted], measures.emission)

    signed = Numbering(f"p?{_GRID}(power|exchange)?", number_optional=True)
    style = TableStyle("Grid exchange", "stacked", (signed,), bare_names=True, supplies="demand")
    report(model, "grid", model.grid_power, style)
    bought, sold = "buy|bought|import|purchased?", "sell|sold|export|sale"
    report_parts(model, "grid", ("bought", _headings(bought)), ("sold", _headings(sold)))
    measured_in(model, "MW", model.grid_power)
