"""Combined heat and power: cogeneration units, their regions, boilers and the demand for heat."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from wattfront import _polygons
from wattfront.scenarios import limits
from wattfront.scenarios.component import ComponentSpec, Fault, check, known, names, rows
from wattfront.scenarios.components._emission_curves import EmissionCurves
from wattfront.scenarios.components._shared import (
    INDEX,
    PLANT_NAME,
    area_fed,
    bus_fed,
    exponent_too_large,
    indexed,
)
from wattfront.scenarios.components.pollutants import Polluter
from wattfront.scenarios.components.thermal import as_for_units
from wattfront.scenarios.fields import terms
from wattfront.scenarios.parts import (
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    TableRow,
    TableSpec,
    field,
)

_UNIT = "unit unitname unitno unitid"


def _cost(unit: str, of: str, headings: str = "") -> Any:
    return field(unit, f"Coefficient of {of} in the cost.", 0.0, term="cost", headings=headings)


def _emission(unit: str, of: str, *, rare: bool = False) -> Any:
    return field(unit, f"Coefficient of {of} in the emission.", 0.0, term="emission", rare=rare)


class _HeatPlant(Polluter):
    """A plant that makes heat: a cogeneration unit or a boiler."""

    @property
    def has_emission(self) -> bool:
        return any(getattr(self, k) for k in (*terms(type(self))["emission"], "emission_exp_scale"))


class ChpUnit(_HeatPlant):
    """A cogeneration unit, which always runs. P is its power in MW, and H its heat in MWth."""

    table = TableSpec(
        "cogeneration unit",
        titles="chp chpunit cogeneration cogenerationunits",
        prefix="C",
        plants=True,
        in_losses=True,
        essential=("cost",),
    )

    name: Name = field("", PLANT_NAME, headings=f"{_UNIT} chp chpunit {INDEX}")
    area: Name | None = area_fed()
    bus: Name | None = bus_fed()
    cost_const: Number = as_for_units("cost_const")
    cost_power_linear: Number = _cost("$/MWh", "P", "costlinear")
    cost_power_quadratic: Number = _cost("$/MW²h", "P²", "costquadratic")
    cost_heat_linear: Number = _cost("$/MWh", "H")
    cost_heat_quadratic: Number = _cost("$/MW²h", "H²")
    cost_power_heat: Number = _cost("$/MW²h", "P H", "costheatpower costcross")
    emission_const: Number = as_for_units("emission_const")
    emission_linear: Number = _emission("E/MWh", "P")
    emission_quadratic: Number = _emission("E/MW²h", "P²")
    emission_cubic: Number = _emission("E/MW³h", "P³", rare=True)
    emission_heat_linear: Number = _emission("E/MWh", "H", rare=True)
    emission_heat_quadratic: Number = _emission("E/MW²h", "H²", rare=True)
    emission_exp_scale: Number = as_for_units("emission_exp_scale")
    emission_exp_rate: Number = as_for_units("emission_exp_rate")


class RegionVertex(TableRow):
    """One corner of the region of heat and power in which a cogeneration unit can operate.

    A unit's rows must follow the boundary of its region, clockwise or anticlockwise.
    """

    table = TableSpec(
        "region vertex", titles="vertices chpregions feasibleregions operatingregions", size="power"
    )

    unit: Name = field(
        "",
        "Cogeneration unit whose region it is.",
        refers_to="chp_units",
        headings="name unitname unitno unitid chp chpunit",
    )
    heat: NonNegative = field("MWth", "Heat.", headings="h q mwth")
    power: NonNegative = field("MW", "Power.", headings="p mw")


class HeatUnit(_HeatPlant):
    """A boiler, which always runs. H is its heat in MWth."""

    table = TableSpec(
        "boiler",
        titles="boilers heatonly heatonlyunits",
        prefix="B",
        plants=True,
        essential=("cost",),
        size="h_max",
    )

    name: Name = field("", PLANT_NAME, headings=f"{_UNIT} boiler {INDEX}")
    h_min: NonNegative = field(
        "MWth", "Least heat.", 0.0, at_most="h_max", headings=f"{indexed('h', 'min')} heatmin min"
    )
    h_max: NonNegative = field(
        "MWth", "Greatest heat.", headings=f"{indexed('h', 'max')} heatmax max capacity"
    )
    cost_const: Number = as_for_units("cost_const")
    cost_linear: Number = _cost("$/MWh", "H", "costheatlinear")
    cost_quadratic: Number = _cost("$/MW²h", "H²", "costheatquadratic")
    emission_const: Number = as_for_units("emission_const")
    emission_linear: Number = _emission("E/MWh", "H")
    emission_quadratic: Number = _emission("E/MW²h", "H²")
    emission_cubic: Number = _emission("E/MW³h", "H³", rare=True)
    emission_exp_scale: Number = as_for_units("emission_exp_scale")
    emission_exp_rate: Number = field(
        "1/MW", "Coefficient of H in the exponent of the emission term.", 0.0, term="exponential"
    )


class Cogeneration(EmissionCurves):
    """The component for combined heat and power: its plants, and the demand for heat."""

    component = ComponentSpec(
        "cogeneration", "wattfront.models.cogeneration:add", follows=("thermal", "pollutants")
    )

    chp_units: tuple[ChpUnit, ...] = field("", "Cogeneration units.", ())
    regions: tuple[RegionVertex, ...] = field(
        "", "Operating regions of the cogeneration units, a row for each vertex.", ()
    )
    heat_units: tuple[HeatUnit, ...] = field("", "Boilers, which make only heat.", ())
    heat_demand: NonNegativeSeries = field(
        "MWth",
        "Demand for heat in each period, of the whole system.",
        (),
        series="demand",
        headings="hd heatload",
    )

    def power_range(self, plant: Any) -> tuple[float, float]:
        if not isinstance(plant, ChpUnit):
            return super().power_range(plant)
        powers = [vertex.power for vertex in self.regions if vertex.unit == plant.name]
        return min(powers), max(powers)


def polygons(scenario: Cogeneration) -> dict[str, _polygons.Polygon]:
    """Map each cogeneration unit's name to the vertices of its region, each as (heat, power)."""
    return {name: _polygon(scenario, own) for name, own in _rows_by_unit(scenario).items()}


def _rows_by_unit(scenario: Cogeneration) -> dict[str, list[int]]:
    """Return the indices of each cogeneration unit's rows in the table `regions`."""
    found = defaultdict(list)
    for index, vertex in enumerate(rows(scenario, "regions")):
        found[vertex.unit].append(index)
    return found


def _polygon(scenario: Cogeneration, indices: list[int]) -> _polygons.Polygon:
    return tuple((scenario.regions[i].heat, scenario.regions[i].power) for i in indices)


@check(Cogeneration)
def _heat_is_made_and_demanded(scenario: Cogeneration) -> Iterator[Fault]:
    plants = [table for table in ("chp_units", "heat_units") if getattr(scenario, table) != ()]
    if plants and scenario.heat_demand == ():
        cause = "no demand for heat is given; give heat_demand (--set heat_demand=MWTH)"
        yield Fault((plants[0],), cause)
    if not plants and known(scenario.heat_demand) and scenario.heat_demand != ():
        cause = "there is a heat_demand, but no table of chp_units or heat_units to meet it"
        yield Fault(("heat_demand",), cause)


@check(Cogeneration)
def _regions(scenario: Cogeneration) -> Iterator[Fault]:
    """Require every cogeneration unit to have a region that is a simple polygon."""
    own = _rows_by_unit(scenario)
    # If a vertex names an unknown unit, it may be missing from another unit's region. That region
    # is then not judged, so that one misprint gives one error.
    if not known(scenario.regions) or own.keys() - (names(scenario, "chp_units") or {}).keys():
        return
    for index, unit in enumerate(rows(scenario, "chp_units")):
        if known(unit.name) and unit.name not in own:
            cause = f"{unit.name} has no region; list its vertices in regions (unit, heat, power)"
            yield Fault(("chp_units", index), cause)
    for name, indices in own.items():
        polygon = _polygon(scenario, indices)
        if all(known(*vertex) for vertex in polygon) and (defect := _defect(polygon)):
            yield Fault(("regions", indices[defect[0]]), f"the region of {name} {defect[1]}")


def _defect(polygon: _polygons.Polygon) -> tuple[int, str] | None:
    """Return the index of a vertex at which a region is invalid, and a phrase that says why.

    Return None if the region is a simple polygon: one that has an area and does not cross itself.
    """
    if len(polygon) > limits.MAX_VERTICES:
        return 0, f"has {len(polygon):,} vertices; the limit is {limits.MAX_VERTICES:,}"
    if len(set(polygon)) < 3:
        return 0, "has no area: it needs at least three different vertices"
    if not _polygons.has_area(polygon):
        return 0, "has no area: its vertices lie in one line"
    if not (edges := _polygons.crossing(polygon)):
        return None
    first, second = (
        " to ".join("({:.12g} MWth, {:.12g} MW)".format(*polygon[end]) for end in edge)
        for edge in edges
    )
    cause = f"crosses or touches itself: the edge from {second} meets that from {first}"
    return edges[1][0], f"{cause}; list the vertices in their order along the boundary"


@check(Cogeneration)
def _exponents(scenario: Cogeneration) -> Iterator[Fault]:
    """Refuse an exponential emission term that would be absurdly large at a plant's full output."""
    regions = polygons(scenario)
    for table in ("chp_units", "heat_units"):
        for index, plant in enumerate(rows(scenario, table)):
            powers = [power for _, power in regions.get(plant.name, ()) if known(power)]
            most = plant.h_max if table == "heat_units" else max(powers, default=0.0)
            for key, rate in plant:
                is_rate = key.endswith("_exp_rate") and known(rate, most)
                if is_rate and (cause := exponent_too_large(rate, most)):
                    yield Fault((table, index, key), cause)
