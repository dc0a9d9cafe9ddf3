"""The names under which papers and people give each column."""

from collections.abc import Iterable, Mapping
from functools import cache

from wattfront.scenarios.cells import fold
from wattfront.scenarios.fields import specs
from wattfront.scenarios.parts import Area, HydroPlant, Part, ThermalUnit, Tie, WindFarm

_INDEX = "no nr number id index sno slno srno i"
_LIMITS = {
    "area": "region",
    "p_min": "pimin pgmin pgimin psimin phmin phjmin pmini minp min minimum minpower powermin",
    "p_max": "pimax pgmax pgimax psimax phmax phjmax pmaxi maxp max maximum maxpower powermax "
    "capacity",
}
_OTHER_NAMES: dict[type[Part], dict[str, str]] = {
    ThermalUnit: {
        "name": f"unit units unitname unitno unitid generator generatorno gen genno {_INDEX}",
        **_LIMITS,
        "cost_const": "costconstant fixedcost noloadcost",
        "cost_linear": "linearcost",
        "cost_quadratic": "costquad quadraticcost",
        "emission_const": "emissionconstant",
        "emission_quadratic": "emissionquad",
        "ramp_up": "ur uri ru rui upramp rampuprate rampuplimit",
        "ramp_down": "dr dri rd rdi downramp rampdownrate rampdownlimit",
        "p_initial": "p0 pi0 p0i pinit initialoutput initialpower",
        "prohibited_zones": "poz pozs zones prohibitedzone prohibitedoperatingzones",
        "startup_cost": "startcost",
    },
    HydroPlant: {
        "name": f"plant reservoir unit {_INDEX}",
        **_LIMITS,
        "volume_min": "vmin vhmin",
        "volume_max": "vmax vhmax",
        "volume_initial": "vini vinit vinitial vbegin vstart v0 initialvolume",
        "volume_final": "vend vfin vfinal finalvolume",
        "discharge_min": "qmin qhmin",
        "discharge_max": "qmax qhmax",
        "delay_hours": "delay",
        **{f"c{i}": f"c{i}j c{i}i" for i in range(1, 7)},
    },
    WindFarm: {
        "name": f"farm {_INDEX}",
        "weibull_shape": "shape k",
        "weibull_scale": "scale c",
        "cut_in": "vin vci cutinspeed",
        "rated_speed": "vr vrated",
        "cut_out": "vout vco cutoutspeed",
        "rated_power": "wr prated",
    },
    Area: {"name": f"area region {_INDEX}", "demand": "load pd"},
    Tie: {"from": "fromarea", "to": "toarea", "limit": "capacity tielimit max tmax"},
}

HOUR = {"hour", "hours", "hr", "h", "t", "period", "time", "interval"}
SERIES = {
    **dict.fromkeys(("demand", "load", "pd", "loaddemand", "powerdemand"), "demand"),
    **dict.fromkeys(("price", "energyprice", "spotprice", "marketprice"), "price"),
    "reserve": "reserve",
    "reserveprice": "reserve_price",
}
REMARKS = {"note", "notes", "remark", "remarks", "comment", "comments", "description", "source"}
REMARKS |= {"reference", "bus", "busno", "fuel", "fueltype", "type", "owner", "location"}

LATIN = ("a", "b", "c", "d", "e", "f", "a0", "a1", "a2", "c0", "c1", "c2")
GREEK = ("alpha", "beta", "gamma", "xi", "zeta", "eta", "delta", "lambda", "epsilon")
_SUBSCRIPTS = ("", "i", "j", "k", "n", "g", "si", "gi", "ij", "gh", "gk")
LETTERS = {letter + index: letter for letter in LATIN + GREEK for index in _SUBSCRIPTS}


@cache
def field_names(part: type[Part]) -> Mapping[str, str]:
    """Map each folded heading to the field of `part` that it names."""
    names = {other: key for key, others in _OTHER_NAMES[part].items() for other in others.split()}
    return names | {fold(key): key for key in specs(part)}


def by_fold(names: Iterable[str]) -> dict[str, str]:
    """Map folded names to the names, leaving out those that folding makes alike."""
    groups: dict[str, set[str]] = {}
    for name in names:
        groups.setdefault(fold(name), set()).add(name)
    return {key: group.pop() for key, group in groups.items() if key and len(group) == 1}
