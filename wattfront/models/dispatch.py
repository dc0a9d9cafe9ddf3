"""The whole problem, put together from its parts."""

from os import PathLike

from pyomo.environ import ConcreteModel, RangeSet

from wattfront.models.areas import add_tie_lines
from wattfront.models.balance import add_demand, add_power_balance
from wattfront.models.commitment import add_commitment
from wattfront.models.hydro import add_hydro_plants
from wattfront.models.losses import add_losses
from wattfront.models.market import add_reserve, add_sales
from wattfront.models.objectives import maximize_profit, minimize_cost, minimize_emission
from wattfront.models.outputs import Outputs
from wattfront.models.ramps import add_ramp_limits
from wattfront.models.thermal import add_emission, add_fuel_cost, add_thermal_units
from wattfront.models.wind import add_wind_farms
from wattfront.models.zones import add_prohibited_zones
from wattfront.scenarios import Scenario, load


def build(scenario: Scenario | str | PathLike[str]) -> ConcreteModel:
    """State a scenario, given itself or by name or path, as a plain Pyomo model to extend.

    A part for which the scenario has no data adds nothing. docs/extending.md lists the components.
    """
    scenario = load(scenario)
    model = ConcreteModel(name=scenario.name)
    model.scenario = scenario
    model.outputs = Outputs()
    model.periods = RangeSet(scenario.periods)
    add_demand(model, scenario)

    add_thermal_units(model, scenario)
    add_reserve(model, scenario)
    add_commitment(model, scenario)
    add_prohibited_zones(model, scenario)
    add_ramp_limits(model, scenario)
    add_fuel_cost(model, scenario)
    add_emission(model, scenario)

    add_hydro_plants(model, scenario)
    add_wind_farms(model, scenario)
    add_losses(model, scenario)
    add_tie_lines(model, scenario)

    if scenario.market is None:
        add_power_balance(model)
        minimize_cost(model, scenario)
    else:
        add_sales(model, scenario, scenario.market)
        maximize_profit(model, scenario)
    minimize_emission(model, scenario)
    return model
