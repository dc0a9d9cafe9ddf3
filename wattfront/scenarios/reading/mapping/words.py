"""Find the field that a heading names, whatever the order and the abbreviations of its words.

A heading names a field if it has all the words of the field's name, or of one of the field's
declared headings. It may have further words only if the field's unit implies them, as MW implies
"power". Any other word makes the heading unknown, so `Qmin` and `min_cost` are not read as `p_min`.
"""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import NamedTuple

from wattfront.scenarios.components.thermal import ThermalUnit
from wattfront.scenarios.fields import Spec, specs
from wattfront.scenarios.parts import Part, TableRow, field
from wattfront.scenarios.reading.headings import GREEK, LATIN, LETTERS, REMARKS, field_names
from wattfront.tables import fold, is_number, read_label
from wattfront.tables.labels import split_words
from wattfront.tables.measures import degree


class Derived(Part):
    """The columns of a units table that are not fields, but from which fields are computed."""

    count: int = field("", "Identical machines.", 1, headings="numberunits")
    in_service: bool = field(
        "", "False leaves the unit out.", True, headings="available status onoff"
    )
    heat_rate: float = field(
        "heat/MWh", "Fuel burnt for each MWh, or its curve.", 0.0, headings="heatcurve heatinput"
    )
    efficiency: float = field("", "Output over the energy of the fuel.", 1.0)
    fuel_price: float = field("$/heat", "Factor on the heat rate or the cost polynomial.", 1.0)
    variable_om: float = field("$/MWh", "Added to the linear cost.", 0.0, headings="om")
    cost_curve: str = field("", "The cost as an equation.", "")
    emission_curve: str = field("", "The emission as an equation.", "")
    ramp: float = field("MW/h", "Both ramp limits.", 0.0)
    zone_edge: float = field("MW", "In pairs, the ends of a prohibited zone.", 0.0)
    demand: float = field("MW", "The demand, beside the units.", 0.0)
    hour: float = field("", "The period of that demand.", 0.0, headings="time")
    loss_b: float = field("1/MW", "A column of B, or its diagonal.", 0.0, headings="loss bii")


_SYNONYMS = {
    "min": "minimum minimal minimo lower low lowest least lb lo mn",
    "max": "maximum maximal maximo upper upp highest high greatest most ub mx hi",
    "capacity": "cap capability nominal nom rated rating installed nameplate size",
    "power": "p pg output outputs generation generating production mw real energy stable dispatch",
    "cost": "costs price prices cp operating operation operational running",
    "const": "constant fixed fix noload nl nlc intercept",
    "linear": "lin marginal variable var incremental incr inc slope proportional mc vc srmc",
    "quadratic": "quad square squared sq",
    "cubic": "cube cub",
    "emission": "emissions emis emiss em pollution pollutant co2 carbon",
    "rate": "rates factor intensity",
    "exp": "exponential",
    "valve": "valvepoint vpe vp ripple",
    "amplitude": "amp",
    "frequency": "freq",
    "ramp": "ramping ramps",
    "up": "upward upwards",
    "time": "t h hr hrs hour hours hourly period periods duration interval",
    "initial": "init ini initially previous prev t0",
    "on": "status state online onoff",
    "start": "startup starting su suc",
    "zones": "zone poz pz",
    "prohibited": "forbidden",
    "unit": "gen generator plant station machine resource thermal genset dg",
    "units": "gens generators plants machines",
    "name": "names id ids uid label tag",
    "number": "no nr num n",
    "count": "quantity qty",
    "demand": "demands pd",
    "load": "loads",
    "curve": "curves function equation formula polynomial characteristic",
    "om": "vom oandm",
    "available": "availability active enabled",
    "efficiency": "eff",
    "hot": "",
    "input": "consumption",
    "down": "dn dwn downward downwards off",
    "shutdown": "stop",
    "fuel": "",
    "": "of the i g j coefficient coefficients coeff coeffs coef coefs term value values data "
    "limit limits lim bound bounds level existing vector array list arr vec",
}
_OF_A_DEMAND = re.compile(
    r"(total|system|sys|hourly|daily|forecast(ed)?|required|power|p|elec\w*|net)*"
    r"(demands?|loads?|loaddemand|pdt?|dem)"
    r"(total|profile|data|curve|values?|list|series|hourly|forecast|power|[kmg]w|t|24h?|vec\w*)*"
)
_IRRELEVANT = {
    *("bus", "node", "lat", "lon", "latitude", "longitude", "carrier", "technology", "tech"),
    *("type", "year", "voltage", "reactive", "qmin", "qmax", "qg", "vg", "mbase", "capex"),
    *("capital", "investment", "lifetime", "country", "category", "qgmin", "qgmax", "vmin", "vmax"),
}
# These headings are ambiguous. SU, for example, may be the cost or the ramp limit of a start.
_VAGUE = ("su", "stop", "hot", "cold")
_INITIALS = {"tup": "up time", "is": "initial status"}
_TERMS = {"const", "linear", "quadratic", "cubic"}
_SHORTEST_STEM = 3  # A heading is not split into words that all have fewer letters than this.


class Heading(NamedTuple):
    """The words and the unit of measure of a heading."""

    words: frozenset[str]
    """The words in their standard spellings. A word that is not known is kept as it is written."""
    unit: str


def targets(part: type[TableRow]) -> Mapping[str, Spec]:
    """Map each key that a column may be read as, in a table with rows of type `part`, to its spec.

    These are the fields of `part` and, for thermal units, those of `Derived`.
    """
    return {**specs(Derived), **specs(part)} if issubclass(part, ThermalUnit) else specs(part)


@lru_cache(maxsize=4096)
def read_heading(part: type[TableRow], text: str, mend: bool = False) -> Heading:
    """Return the words and the unit of a heading. With `mend`, misspelt words are corrected."""
    vocabulary = _vocabulary(part)
    tokens, unit = split_words(text)
    tokens = _INITIALS.get("".join(tokens), " ".join(tokens)).split()
    words: list[str] = []
    while tokens:
        size = next((n for n in (3, 2) if "".join(tokens[:n]) in vocabulary), 1)
        token, tokens = "".join(tokens[:size]), tokens[size:]
        near = get_close_matches(token, vocabulary, 1, 0.8) if mend and len(token) > 3 else []
        words += _segments(token, part) or [vocabulary[near[0]] if near else token]
    return Heading(frozenset(words) - {""}, unit)


@lru_cache(maxsize=4096)
def field_by_words(part: type[TableRow], text: str, mend: bool = False) -> str | None:
    """Return the field that the words of the heading `text` name.

    Return None if they name no field or several, or if the heading's unit of measure contradicts
    the field. With `mend`, misspelt words are corrected first.
    """
    words, unit = read_heading(part, text, mend)
    if words == {"initial"} or fold(text) in _VAGUE:
        return None
    words = _without_letters(words)
    if issubclass(part, ThermalUnit) and is_demand(text):
        return "demand"
    if "zones" in words and words & {"min", "max"} and "zone_edge" in targets(part):
        return "zone_edge"
    found = _fields_with(part, words)
    if not found and unit.isalpha():  # The brackets may hold a word, as in `Power (min)`.
        words |= read_heading(part, unit).words
        found = _fields_with(part, words)
    if len(found) > 1 and "fuel_price" in found and words <= {"fuel", "cost", "unit"}:
        return "fuel_price"
    if "initially_on" in found:  # Its values decide later whether it is initial_hours.
        return "initially_on" if "on" in words else None
    key = found.pop() if len(found) == 1 else None
    return key if key and _unit_suits(part, key, unit) else None


def _without_letters(words: frozenset[str]) -> frozenset[str]:
    """Drop the letter from the words of `quadratic a`, and read the `c` of `C_run` as cost."""
    if words & _TERMS:
        words -= {*LATIN, *GREEK}
    return frozenset("cost" if word == "c" and len(words) > 1 else word for word in words)


def _fields_with(part: type[TableRow], words: frozenset[str]) -> set[str]:
    """Return the fields that a heading with exactly these words may name."""
    return {key for key, needed, allowed in _phrases(part) if needed <= words <= allowed}


def _unit_suits(part: type[TableRow], key: str, unit: str) -> bool:
    """Return whether the unit of measure `unit` is possible for the field `key`.

    Only the coefficients of polynomials are checked. A constant must not be per MW, and the other
    terms must be per MW or per a power of it.
    """
    spec, power = targets(part)[key], degree(unit)
    if spec.term not in quantities(part) or power is None:
        return True
    # Papers often drop the square from $/MW²h, so linear and quadratic units are not told apart.
    return (power == 0) == (spec.power_exponent == 0)


@lru_cache(maxsize=4096)
def letter_in(part: type[TableRow], text: str) -> tuple[str, str] | None:
    """Return (letter, quantity) for a heading that names a coefficient by a letter, or else None.

    For example, `Cost coefficient a` gives `("a", "cost")`, and `a` gives `("a", "")`.
    """
    if not part.table.letters:
        return None
    words = read_heading(part, text).words - {"unit", "curve"}
    subjects = words & {"cost", "fuel", "valve", "heat", *quantities(part)}
    subject = "cost" if subjects & {"cost", "fuel", "heat"} else min(subjects, default="")
    rest = "".join(
        sorted(words - subjects - ({"rate"} if "heat" in words else set()), reverse=True)
    )
    letter = LETTERS.get(read_label(text).key) or LETTERS.get(rest)
    if letter is None and subject == "cost" and rest in ("0", "1", "2"):
        letter = f"c{rest}"
    is_mixed = "emission" in subjects and len(subjects) > 1
    return (letter, subject) if letter and not is_mixed else None


def meaning_of(part: type[TableRow], text: str) -> str | None:
    """Return the field, derived column or letter that a heading alone stands for, or None."""
    if is_number(text):
        return None
    if key := field_names(part).get(read_label(text).key):
        return key
    letter = letter_in(part, text)
    return letter[0] if letter else field_by_words(part, text)


@cache
def quantities(part: type[TableRow]) -> tuple[str, ...]:
    """Return the quantities that `part` has polynomials for: the cost and each emission."""
    return tuple(key.removesuffix("_linear") for key in specs(part) if key.endswith("_linear"))


def is_known(part: type[TableRow], word: str) -> bool:
    """Return whether `word` is a known word of headings, or several of them run together."""
    return _segments(word, part) is not None


def is_demand(text: str) -> bool:
    """Return whether a heading or a variable's name says that it holds the demand."""
    return _OF_A_DEMAND.fullmatch("".join(split_words(text)[0])) is not None


def is_remark(text: str) -> bool:
    """Return whether a heading is a common one that a dispatch does not need, such as `Bus`."""
    key, words = read_label(text).key, split_words(text)[0]
    return key in REMARKS or key in _IRRELEVANT or not _IRRELEVANT.isdisjoint(words)


@cache
def _vocabulary(part: type[TableRow]) -> dict[str, str]:
    """Map each known word to the one spelling that stands for it and its synonyms."""
    known = {word: word for key in targets(part) for word in key.split("_")}
    known |= {word: one for one, others in _SYNONYMS.items() for word in (one, *others.split())}
    return known | {word: word for word in (*quantities(part), *GREEK, "c")}


def _segments(token: str, part: type[TableRow], inside: bool = False) -> list[str] | None:
    """Split a token such as `minuptime` into known words. Return None if that is impossible."""
    vocabulary = _vocabulary(part)
    if token in vocabulary:
        return [vocabulary[token]]
    for cut in range(len(token) - 1, 0, -1) if len(token) <= 30 else ():
        start, rest = token[:cut], token[cut:]
        is_word = (
            cut >= _SHORTEST_STEM or start == "up" or (not inside and len(rest) >= _SHORTEST_STEM)
        )
        if is_word and start in vocabulary and (others := _segments(rest, part, inside=True)):
            return [vocabulary[start], *others]
    return None


@cache
def _phrases(part: type[TableRow]) -> list[tuple[str, frozenset[str], frozenset[str]]]:
    """Return a tuple (field key, required words, allowed words) for each way to name a field."""
    found = []
    for key, spec in targets(part).items():
        implied = _implied(spec)
        for words in _spellings(part, spec):
            # The word `up` alone does not mean `up time`.
            is_enough = len(words - implied) > (spec.unit == "h")
            found.append((key, words - implied if is_enough else words, words | implied))
    return found


def _spellings(part: type[TableRow], spec: Spec) -> Iterator[frozenset[str]]:
    """Yield each set of words that names the field `spec`."""
    declared = spec.headings.split()
    # Skip a heading that is another one with a subscript: the h of `pminh` does not mean hours.
    plain = (text for text in declared if text[:-1] not in (*declared, fold(spec.key)))
    for text in (spec.key, *plain):
        yield read_heading(part, text).words or frozenset([text])
    if spec.key == "name":
        yield from (frozenset([word]) for word in ("unit", "units"))
    if spec.key == "prohibited_zones":
        yield frozenset(["prohibited", "zones", "cost"])  # "Operating" is a synonym of "cost".
    if spec.key == "cost_curve":
        yield from (frozenset(words) for words in (["curve"], ["fuel", "cost", "curve"]))
    if spec.key.endswith("_linear"):
        quantity = spec.key.removesuffix("_linear")
        yield frozenset([quantity])
        yield from [frozenset([quantity, "rate"])] * (quantity != "cost")


def _implied(spec: Spec) -> frozenset[str]:
    """Return the words that a heading may have or lack, because the field's unit implies them."""
    words = {"unit"} if spec.key == "count" else {"unit", "units"}
    words |= {
        "MW": {"power", "capacity", "load"},
        "MW/h": {"power", "rate", "max"},
        "h": {"time"},
        "heat/MWh": {"linear", "curve"},
    }.get(spec.unit, set())
    if spec.term == "cost":
        words |= {"cost", "fuel", "power"}
    elif spec.unit[:1] == "$" and spec.key != "fuel_price":
        words |= {"cost"}
    if spec.key == "name":
        words = {"unit", "power", "name"}
    return frozenset(words)
