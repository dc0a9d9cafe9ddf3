"""Named pollutants, such as SO2 and NOx. Each is an objective, with a curve like the emission's."""

from functools import partial

from pyomo.environ import ConcreteModel, Expression

from wattfront.models._algebra import Term, measured_in
from wattfront.models.objectives import add_to_total
from wattfront.models.thermal import emission, while_running
from wattfront.scenarios import Scenario


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add the expression `unit_pollutant[pollutant, unit, period]`, and a total of each one."""
    if not (pollutants := scenario.pollutants):
        return
    units, mass = {unit.name: unit for unit in scenario.units}, scenario.measures.emission

    def emitted(model: ConcreteModel, pollutant: str, name: str, t: int) -> Term:
        return while_running(model, name, t, partial(emission, units[name], of=pollutant))

    model.unit_pollutant = Expression(list(pollutants), model.units, model.periods, rule=emitted)
    measured_in(model, f"{mass}/h", model.unit_pollutant)
    # The pollutants' headings are tried first, since papers also use "NOx" for the plain emission.
    headings = {name: name.replace("_", "") + "(emissions?)?(level|output)?" for name in pollutants}
    model.outputs.totals = headings | model.outputs.totals
    for pollutant in pollutants:
        terms = (model.unit_pollutant[pollutant, name, t] for name in units for t in model.periods)
        add_to_total(model, pollutant, terms, mass)
