"""Estimates of the memory and time that a scenario's model needs, made before it is built."""

import os
from contextlib import suppress
from pathlib import Path

from wattfront.errors import InputError
from wattfront.scenarios import Scenario

_BYTES_PER_TERM = 4000
"""The least memory that the model, its compiled form and a search need for one term."""

_SECONDS_PER_TERM = 1e-4
"""About how long an idle core takes to build one term, compile it and check it at a point."""

_SWITCHING_TERMS = 8
"""The number of terms that one unit counts for if it may switch off, because of its starts, stops
and minimum times."""

_EXPECTATION_TERMS = 8
"""The number of terms that a plant with expected costs counts for, because of their quadrature."""

_PRODUCTS_PER_TERM = 16
"""The number of entries of a loss matrix that cost as much as one term."""

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def count_terms(scenario: Scenario) -> int:
    """Return the model's size in terms, where one term is a plain thermal unit in one period."""
    units = len(scenario.units) * (_SWITCHING_TERMS if scenario.options.switching else 1)
    plants = 2 * (len(scenario.hydro) + len(scenario.chp_units)) + len(scenario.heat_units)
    renewables = (*scenario.wind, *scenario.solar)
    plants += sum(_EXPECTATION_TERMS if each.has_expected_costs else 1 for each in renewables)
    plants += 2 * (len(scenario.storage) + len(scenario.vehicles)) + len(scenario.grid)
    network = (len(scenario.buses) + len(scenario.lines)) * scenario.options.network
    products = sum(len(losses.b) ** 2 for losses in scenario.losses) * scenario.options.losses
    return scenario.periods * (units + plants + network + products // _PRODUCTS_PER_TERM)


def check_memory(scenario: Scenario) -> None:
    """Raise InputError if the scenario's model cannot fit in this machine's memory."""
    if (needed := count_terms(scenario) * _BYTES_PER_TERM) > (memory := _memory()):
        raise InputError(
            f"{_described(scenario)} needs at least {needed / 2**30:,.1f} GiB of memory, and this "
            f"machine has {memory / 2**30:,.1f} GiB; solve fewer periods at a time"
        )


def check_time(scenario: Scenario, seconds: float) -> None:
    """Raise InputError if merely stating the scenario's model would take more than `seconds`."""
    if (needed := count_terms(scenario) * _SECONDS_PER_TERM) > seconds:
        raise InputError(
            f"{_described(scenario)} takes about {needed:,.0f} s to build and check, before any "
            "search; raise the time limit well above that, or solve fewer periods at a time"
        )


def _described(scenario: Scenario) -> str:
    units, periods = len(scenario.units), scenario.periods
    return f"{scenario.name}: a model of {units:,} units over {periods:,} periods"


def _memory() -> float:
    """Return the bytes that the machine or its container has, or infinity if that is unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(_CONTAINER_LIMIT.read_text()))
    return min(limit for limit in limits if limit > 0)
