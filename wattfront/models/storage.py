"""Stores of energy and fleets of vehicles.

A store has one signed power in each period, so it cannot charge and discharge at once, and it needs
no binary. A second variable holds the energy drawn from the store. The power is a piecewise-linear
function of that energy, with a kink at zero because of the two efficiencies. The energy balances
that link the periods are then linear.
"""

from collections.abc import Container

from pyomo.environ import ConcreteModel, Constraint, Set, Var

from wattfront.models._algebra import (
    Term,
    measured_in,
    report,
    report_formula,
    report_parts,
    report_shares,
    signed_rates,
)
from wattfront.models.balance import add_generation
from wattfront.models.objectives import add_to_total
from wattfront.models.outputs import Numbering, TableStyle
from wattfront.scenarios import Scenario, Store
from wattfront.scenarios.components.storage import StoreHour

_STORE = r"(bat|batt|battery|bess?|ess?|storage|store)"
_FLEET = r"(p?evs?|phevs?|fleet|vehicles?)"
_ENERGY = r"(e|energy|storedenergy|energystored|energylevel)"
_STATE = r"(soc|soe|stateofcharge)"
_CHARGE = r"(c|ch|cha|chg|charge|charging|g2v)"
_DISCHARGE = r"(d|dch|dis|disch|discharge|discharging|v2g)"

Hours = dict[str, list[StoreHour]]


def add(model: ConcreteModel, scenario: Scenario) -> None:
    """Add `storage_power[store, period]` in MW, which is negative while the store charges."""
    if not (stores := {store.name: store for store in (*scenario.storage, *scenario.vehicles)}):
        return
    hours = {name: scenario.store_hours(store) for name, store in stores.items()}
    model.stores = Set(initialize=list(stores))
    model.storage_power = Var(
        model.stores, model.periods, bounds=lambda _, name, t: hours[name][t - 1][:2]
    )
    add_generation(model, stores.values(), model.storage_power)
    _report_power(model, scenario)

    if limited := {name: store for name, store in stores.items() if store.energy_max is not None}:
        add_energy(model, limited, hours)
        add_energy_requirements(model, limited, hours)
        _report_energy(model, scenario, limited)
    for store in stores.values():
        add_costs(model, scenario, store)


def add_energy(model: ConcreteModel, stores: dict[str, Store], hours: Hours) -> None:
    """Add `stored_energy` at the end of each period, and the `energy_drawn` from it, in MWh."""
    index = (list(stores), model.periods)

    def drawn_limits(model: ConcreteModel, name: str, t: int) -> tuple[float, ...]:
        return tuple(map(stores[name].energy_drawn, model.storage_power[name, t].bounds))

    model.energy_drawn = Var(*index, bounds=drawn_limits)
    model.stored_energy = Var(
        *index, bounds=lambda _, name, t: (stores[name].energy_min, stores[name].energy_max)
    )

    @model.Constraint(*index)
    def storage_conversion(model: ConcreteModel, name: str, t: int) -> Term:
        store, drawn = stores[name], model.energy_drawn[name, t]
        power = signed_rates(drawn, 1 / store.charge_efficiency, store.discharge_efficiency)
        return model.storage_power[name, t] == power

    @model.Constraint(*index)
    def energy_balance(model: ConcreteModel, name: str, t: int) -> Term:
        kept = (1 - stores[name].self_discharge) * _energy_before(model, stores[name], t)
        used = hours[name][t - 1].used
        return model.stored_energy[name, t] == kept - model.energy_drawn[name, t] - used

    @model.Expression(*index)
    def drawn_at_power(model: ConcreteModel, name: str, t: int) -> Term:
        store, power = stores[name], model.storage_power[name, t]
        return signed_rates(power, store.charge_efficiency, 1 / store.discharge_efficiency)

    report_formula(model, model.energy_drawn, model.drawn_at_power)
    measured_in(model, "MW", model.storage_conversion)
    measured_in(model, "MWh", model.energy_drawn, model.stored_energy, model.energy_balance)


def add_energy_requirements(model: ConcreteModel, stores: dict[str, Store], hours: Hours) -> None:
    """Add `final_energy`, and `departure_energy` for each period in which a trip starts."""
    last, finals, departures = model.periods.last(), {}, {}
    for name, store in stores.items():
        if store.energy_initial is not None and store.end != "free":
            final = store.energy_initial if store.energy_final is None else store.energy_final
            energy = model.stored_energy[name, last]
            finals[name, last] = energy == final if store.end == "exact" else energy >= final
        for t, hour in enumerate(hours[name], 1):
            # The scenario's checks have compared a given initial energy with the requirement.
            if hour.required > store.energy_min and (t > 1 or store.energy_initial is None):
                before = t - 1 or last
                departures[name, before] = model.stored_energy[name, before] >= hour.required
    for key, rows in (("final_energy", finals), ("departure_energy", departures)):
        if rows:
            model.add_component(key, constraint := Constraint(list(rows), rule=rows))
            measured_in(model, "MWh", constraint)


def add_costs(model: ConcreteModel, scenario: Scenario, store: Store) -> None:
    """Count the store's costs and its emission toward the totals."""
    power = [model.storage_power[store.name, t] for t in model.periods]
    charging = store.cost_linear - store.charge_cost
    discharging = store.cost_linear + store.discharge_cost
    if store.energy_max is None or charging == discharging:
        costs = [signed_rates(each, charging, discharging) for each in power]
    else:
        # Stated on the energy drawn, the cost has its kink in the variable that has one already.
        rates = charging / store.charge_efficiency, discharging * store.discharge_efficiency
        costs = [signed_rates(model.energy_drawn[store.name, t], *rates) for t in model.periods]
    add_to_total(model, "cost", costs, scenario.measures.currency)
    if store.has_emission:
        emitted = [store.emission_linear * each for each in power]
        add_to_total(model, "emission", emitted, scenario.measures.emission)


def _energy_before(model: ConcreteModel, store: Store, t: int) -> Term:
    """Return the store's energy at the start of period `t`.

    A store with no initial energy is cyclic: it starts with the energy that it has at the end.
    """
    if t == 1 and store.energy_initial is not None:
        return store.energy_initial
    return model.stored_energy[store.name, t - 1 or model.periods.last()]


def _report_power(model: ConcreteModel, scenario: Scenario) -> None:
    """Declare the table of signed powers, which papers also print as discharge and charge."""
    signed = _numberings(scenario, model.stores, "p?{kind}(power|output)?")
    style = TableStyle("Storage output", "stacked", signed, bare_names=True, supplies="demand")
    report(model, "storage", model.storage_power, style)
    # `PD` is the demand and `PC` may be a cogeneration unit, so one letter needs a kind beside it.
    pattern = "p?({kind}p?{word}|{word}{kind}|(?![cd]$){word}{alone})(power)?"
    discharge, charge = (
        _numberings(scenario, model.stores, pattern.replace("{word}", word))
        for word in (_DISCHARGE, _CHARGE)
    )
    report_parts(model, "storage", ("discharged", discharge), ("charged", charge))
    measured_in(model, "MW", model.storage_power)


def _report_energy(model: ConcreteModel, scenario: Scenario, stores: dict[str, Store]) -> None:
    """Declare the table of stored energy, which papers also print as a state of charge."""
    pattern = "{word}(of)?{kind}|{kind}{word}|(?!e$){word}{alone}"
    energy, state = (
        _numberings(scenario, stores, pattern.replace("{word}", word)) for word in (_ENERGY, _STATE)
    )
    full = {name: store.energy_max or 0.0 for name, store in stores.items()}
    style = TableStyle("Stored energy", numberings=energy, full=full)
    report(model, "stored", model.stored_energy, style)
    report_shares(model, "stored", "state_of_charge", state)


def _numberings(scenario: Scenario, names: Container[str], pattern: str) -> tuple[Numbering, ...]:
    """Return up to two numberings: one for the stores among `names`, and one for the fleets.

    `pattern` is a regular expression for the headings' prefix, with two placeholders. `{kind}`
    stands for the words for a store or for a fleet, such as `bess` or `ev`. `{alone}` marks an
    alternative that has no such word, such as a plain `SOC`. That alternative is disabled if there
    are both stores and fleets, since it would be ambiguous.
    """
    kinds = {
        kind: own
        for kind, table in ((_STORE, scenario.storage), (_FLEET, scenario.vehicles))
        if (own := tuple(row.name for row in table if row.name in names))
    }
    alone = "" if len(kinds) == 1 else "(?!)"
    return tuple(
        Numbering(pattern.format(kind=kind, alone=alone), own, number_optional=True)
        for kind, own in kinds.items()
    )
