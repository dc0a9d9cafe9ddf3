"""The schedule and the costs of wind farms and solar plants.

A plant with a forecast delivers it, or less if it may be curtailed. An uncertain plant is scheduled
under a chance constraint (Khenissi et al., 2024), or pays for its expected shortfall and surplus
(Hetzer et al., 2008), or both.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from pyomo.environ import ConcreteModel, Expression, Set, Var

from wattfront._arrays import Floats
from wattfront.errors import InputError
from wattfront.models._algebra import Term, measured_in, report, report_special
from wattfront.models.balance import add_generation
from wattfront.models.objectives import add_to_total
from wattfront.models.outputs import TableStyle
from wattfront.models.quadrature import InaccurateError
from wattfront.models.shortfall import ExpectationCheck, ShortfallCheck
from wattfront.scenarios import Scenario
from wattfront.scenarios.components.renewables import renewable_tables


class RandomOutput(Protocol):
    """The distribution of the output W, in MW, that one plant has available in one period."""

    def greatest(self) -> float:
        """Return the most that may be scheduled, which is normally the rated power."""

    def usable(self, tolerance: float) -> float:
        """Return the greatest schedule w with Pr(W < w) ≤ `tolerance`."""

    def mean(self) -> float:
        """Return E[W]."""

    def shortfall(self, scheduled: Term) -> Term:
        """Return E[max(scheduled - W, 0)] as a Pyomo expression, or raise `InaccurateError`."""

    def draw(self, rng: np.random.Generator, samples: int) -> Floats:
        """Return random outputs. This uses none of the formulas above, so it can check them."""


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Show the expected shortfall and surplus of all plants in results, after their schedules."""
    for quantity in ("shortfall", "surplus"):
        for kind in renewable_tables(type(scenario)):
            if (expected := model.component(f"{kind}_{quantity}")) is not None:
                report(model, f"expected_{quantity}", expected, TableStyle(f"Expected {quantity}"))


def add_plants(
    model: ConcreteModel,
    kind: str,
    plants: Sequence[Any],
    names: Set,
    style: TableStyle,
    available: Callable[[Any, int], "float | RandomOutput"],
) -> None:
    """Add the variable `wind_power` or `solar_power`, and what the plants cost and emit.

    `kind` is `wind` or `solar`. The variable holds the scheduled MW, by plant and period, and
    `names` is the Pyomo set of the plants. `available(plant, period)` gives the forecast in MW, or
    else the distribution of the output. `style` is that of the plants' result table.
    """
    by_name = {plant.name: plant for plant in plants}
    outputs = {(name, t): available(by_name[name], t) for name in names for t in model.periods}

    def limits(model: ConcreteModel, name: str, t: int) -> tuple[float, float]:
        output, tolerance = outputs[name, t], by_name[name].tolerance
        if isinstance(output, float | int):
            return 0 if model.scenario.options.curtailment else output, output
        return 0, output.greatest() if tolerance is None else output.usable(tolerance)

    model.add_component(f"{kind}_power", power := Var(names, model.periods, bounds=limits))
    add_generation(model, plants, power)
    report(model, kind, power, style)
    measured_in(model, "MW", power)

    measures = model.scenario.measures
    _add_per_megawatt_hour(model, "cost", measures.currency, plants, power, "direct_cost")
    _add_per_megawatt_hour(model, "emission", measures.emission, plants, power, "emission_linear")

    def distributions(chosen: Iterable[Any]) -> dict[str, list[Any]]:
        return {plant.name: [outputs[plant.name, t] for t in model.periods] for plant in chosen}

    if limited := [plant for plant in plants if plant.is_uncertain and plant.tolerance is not None]:
        tolerances = {plant.name: plant.tolerance for plant in limited}
        check = ShortfallCheck(kind, distributions(limited), tolerances, measures.power)
        report_special(model, kind, check)
    if priced := distributions(plant for plant in plants if plant.has_expected_costs):
        _add_expected_costs(model, kind, by_name, priced)
        report_special(model, f"{kind}_expectation", ExpectationCheck(kind, priced, measures.power))


def _add_per_megawatt_hour(
    model: ConcreteModel, total: str, measure: str, plants: Sequence[Any], power: Var, key: str
) -> None:
    """Count each plant's output, times its field `key`, toward the named total."""
    rates = {plant.name: rate for plant in plants if (rate := getattr(plant, key))}
    if rates:
        terms = (rate * power[name, t] for name, rate in rates.items() for t in model.periods)
        add_to_total(model, total, terms, measure)


def _add_expected_costs(
    model: ConcreteModel,
    kind: str,
    plants: Mapping[str, Any],
    outputs: Mapping[str, Sequence[RandomOutput]],
) -> None:
    """Add the plants' expected shortfall and surplus in MW, and count their costs.

    The expressions are named after `kind`, as in `wind_shortfall` and `wind_surplus`.
    """
    power, index = model.component(f"{kind}_power"), (list(outputs), model.periods)
    model.add_component(f"{kind}_shortfall", shortfall := Expression(*index))
    model.add_component(f"{kind}_surplus", surplus := Expression(*index))
    costs: list[Term] = []
    for name, t in shortfall.index_set():
        plant, output, scheduled = plants[name], outputs[name][t - 1], power[name, t]
        try:
            shortfall[name, t] = output.shortfall(scheduled)
        except InaccurateError as error:
            when = f", period {t}" if len(model.periods) > 1 else ""
            raise InputError(f"{model.name}, {plant.table.noun} {name}{when}: {error}") from None
        # max(W - w, 0) equals W - w + max(w - W, 0), so one integral serves both expectations.
        excess = output.mean() - scheduled
        surplus[name, t] = excess + shortfall[name, t]
        both = (plant.reserve_cost or 0.0) + plant.penalty_cost
        terms = (both, shortfall[name, t]), (plant.penalty_cost, excess)
        costs += (rate * term for rate, term in terms if rate)
    add_to_total(model, "cost", costs, model.scenario.measures.currency)
    measured_in(model, "MW", shortfall, surplus)
