"""Parts combine: whatever the mix, the model and the oracles state the same problem."""

from itertools import combinations

import numpy as np
import pytest
from pyomo.environ import Var

from tests.models.helpers import PARTS, made_up, objectives, put, take, violations
from tests.oracles import judge
from wattfront.models import build

EVERY = (*PARTS, "reserve")
PAIRS = list(combinations(EVERY, 2))
ALL_BUT_ONE = list(combinations(EVERY, len(EVERY) - 1))

# The oracles' kinds of constraint, and the components that state each.
KINDS = {
    "limits": ["power", "power_min", "power_max"],
    "zones": ["prohibited_zone"],
    "ramps": ["ramp", "ramp_up", "ramp_down"],
    "balance": ["balance"],
    "exports": ["export_limit"],
    "ties": ["tie_flow"],
    "wind": ["wind_power"],
    "hydro_limits": ["hydro_power"],
    "hydro_curve": ["hydro_curve"],
    "discharge": ["discharge"],
    "volumes": ["volume"],
    "water_balance": ["water_balance"],
    "final_volume": ["final_volume"],
    "reserve_limit": ["reserve_limit"],
}


def scatter(model, rng):
    """Put the variables in and around their bounds, with nothing loaded on a unit that is off."""
    for each in model.component_data_objects(Var):
        level = each.lb + (each.ub - each.lb) * rng.uniform(-0.1, 1.1)
        each.set_value(int(rng.random() < 0.7) if each.is_binary() else level, skip_validation=True)
    for index, on in getattr(model, "on", {}).items():
        for name in ("power", "reserve"):
            if hasattr(model, name) and not on.value:
                model.component(name)[index].value = 0
    for index, row in getattr(model, "startup_count", {}).items():
        model.startup[index].value = 0
        model.startup[index].value = max(0, -row.slack())
    return take(put(model, take(model)))


@pytest.mark.parametrize("parts", [*PAIRS, *ALL_BUT_ONE, EVERY, PARTS[:-1]], ids="+".join)
def test_random_points_are_priced_and_violated_alike(parts):
    scenario, rng = made_up(*parts), np.random.default_rng(0)
    model = build(scenario)
    for _ in range(8):
        judged, sizes = judge(scenario, scatter(model, rng)), violations(model)
        assert objectives(model) == pytest.approx(judged.objectives, rel=1e-11)
        for kind, names in KINDS.items():
            size = max(sizes.get(name, 0) for name in names)
            assert size == pytest.approx(judged.violations.get(kind, 0), abs=1e-9), kind


@pytest.mark.parametrize(("on", "reserve"), [(0, 5), (1, 45), (1, -2)])
def test_reserve_needs_room_on_a_running_unit(on, reserve):
    scenario = made_up("reserve", "switching")
    model = build(scenario)
    point = scatter(model, np.random.default_rng(1))
    for name, output in zip(model.units, (100 * on, 50, 50), strict=True):
        point["dispatch"][name] = [output] * 3
        point["on"][name] = [int(output > 0)] * 3
        point["reserve"][name] = [reserve * (name == "G1")] * 3
    sizes = violations(put(model, point))
    size = max(sizes[name] for name in ("reserve", "loading", "loading_max"))
    assert size == judge(scenario, point).violations["reserve"] == (2 if reserve < 0 else 5)
