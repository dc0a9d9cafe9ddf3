"""Units of measure and powers of ten, as headings print them: `k$/h`, `10^3 lb`, `$/MW²h`."""

import re
from decimal import Decimal

from wattfront.tables.numbers import is_placeholder, plain_text

_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "lb": 0.45359237, "ton": 1e3}
_CURRENCIES = {
    "$": r"\$|us\$|usd|dollars?",
    "€": r"€|eur|euros?",
    "£": r"£|gbp",
    "₹": r"₹|rs|inr|rupees?",
    "¥": r"¥|yuan|yen",
}
_CENTS = r"cts?|cents?|¢"
_SOME_CENTS = "the currency of cents that name none"
_SPELLINGS = _CURRENCIES | {
    "kg": r"kgs?|kilograms?",
    "g": r"g|grams?",
    "lb": r"[li1]bs?|pounds?",  # Text from a PDF often has `Ib`.
    "ton": r"t|tons?|tonnes?",
}
_MULTIPLES = {"": 1.0, "k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6}
_MEGAWATTS = {"kw": Decimal("0.001"), "mw": Decimal(1), "mva": Decimal(1), "gw": Decimal(1000)}
_MEGAWATT_HOURS = {
    "btu": 2.9307107017e-7, "kbtu": 2.9307107017e-4, "mbtu": 0.29307107017, "mmbtu": 0.29307107017,
    "kj": 1 / 3.6e6, "mj": 1 / 3.6e3, "gj": 1 / 3.6, "kcal": 1.163e-6, "mcal": 1.163e-3,
    "gcal": 1.163, "mkcal": 1.163, "kwh": 1e-3, "mwh": 1.0, "kwhth": 1e-3, "mwhth": 1.0,
}  # fmt: skip
_POWER = re.compile(r"[kmg]w|mva|(?<![a-z])pu|perunit")
_PER_PERIOD = re.compile(r"(?:/|per)(?:h|hr|hour|d|day|24h)$|h\^?-1$")
_PER_UNIT = re.compile(r"\bp\.\s?u\b|\bpu\b|per.unit", re.IGNORECASE)
_MEASURE = re.compile(r"[$€£/%]|[kMG]W|^(p\.?u\.?|[(\[].*[)\]]|h|lb|kg|tons?)$", re.IGNORECASE)
_AMOUNT = re.compile(r"[$€£]?[-+−]?[\d.](?![/0][\^A-Za-z(⁴ ]|/)")  # but not 1/MW or 10^4 m3
_THOUSANDS = re.compile(r"1,?(000(?:,?000)?)")

POWER_OF_TEN = (
    r"(?:1(?:\.0*)?[eE]|10 ?(?:\^|\*\*|(?=-\d(?!\d))) ?[({]?)(?P<exponent>[-+]?\d{1,3})[)}]?"
)
"""A pattern for `1e-4`, `10^{-4}` and `10-4` in text that `plain_text` has cleaned."""
_FACTOR = re.compile(rf"(?:[×xX*·]\s*|(?<![\w.])){POWER_OF_TEN}")


def split_power_of_ten(text: str) -> tuple[str, int | None]:
    """Return `text` without a factor such as `×10⁻³`, and that factor's exponent if it has one."""
    text = plain_text(text)
    factor = _FACTOR.search(text)
    return (text.replace(factor[0], "", 1), int(factor["exponent"])) if factor else (text, None)


def says_power_of_ten(text: str) -> bool:
    return split_power_of_ten(text)[1] is not None


def says_per_unit(text: str) -> bool:
    return _PER_UNIT.search(text) is not None


def starts_with_amount(cell: str) -> bool:
    return _AMOUNT.match(cell) is not None


def is_measure(cell: str) -> bool:
    """Return whether a cell looks like a unit of measure."""
    return bool(_MEASURE.search(cell)) and not (is_placeholder(cell) or starts_with_amount(cell))


def compact(unit: str) -> str:
    """Reduce a unit of measure to one spelling: `$/(MW)² h` gives `$/mw^2h`."""
    return re.sub(r"[\s(){}.\\_]", "", plain_text(unit)).casefold()


def power_in(unit: str) -> Decimal | str | None:
    """Return the size in MW of the unit of power in `unit`: 0.001 for `$/kWh`.

    Return the text `pu` if `unit` says per unit, and None if it names no power.
    """
    power = _POWER.search(compact(unit))
    return power and _MEGAWATTS.get(power[0], "pu")


def energy_in(unit: str, above: bool = False) -> float | None:
    """Return the size in MWh of the energy unit after the slash, such as 0.001 for `$/kWh`.

    With `above`, the unit before the slash is taken instead. Return None if it is not a known unit
    of energy. One MBtu is a million Btu, as in the literature of dispatch.
    """
    return _MEGAWATT_HOURS.get(compact(unit).partition("/")[0 if above else 2])


def degree(unit: str) -> int | None:
    """Return the exponent of the output that a coefficient in `unit` multiplies.

    For example, `$/h` gives 0, `$/MWh` gives 1 and `$/MW²h` gives 2. Return None if the unit does
    not show the exponent.
    """
    unit = compact(unit)
    if raised := re.search(r"(?:w|pu)[te]?\^?-?([23])", unit):
        return int(raised[1])
    if re.search(r"[kmg]w|pu", unit):
        return 1
    return 0 if re.search(r"/h|^[$€£]$|^(rs|lb|ton|kg)$", unit) else None


def counted_in(unit: str) -> str:
    """Return the currency or mass in a unit, such as `lb` for `lb/MWh`, or else an empty string."""
    counted, slash, _ = re.sub(r"[\s(){}.\\]", "", unit).partition("/")
    size, base = _parts(counted)
    if size == 1 and base in ("$", *_KILOGRAMS):
        return base
    return counted if slash or (size == 1 and base in _CURRENCIES) else ""


def is_money(unit: str) -> bool:
    return _parts(counted_in(unit))[1] in _CURRENCIES


def is_currency(name: str) -> bool:
    """Return whether `name` is a known currency or its cents, such as `€` or `ct`."""
    size, base = _whole(name)
    return size in (1, 0.01) and base in (*_CURRENCIES, _SOME_CENTS)


def cents_factor(printed: str, wanted: str) -> Decimal | None:
    """Return the factor that converts `printed` to `wanted` if it is 1, 100 or 0.01, or else None.

    These are the factors between a currency and its cents: from `€` to `ct` it is 100.
    """
    factor = conversion(printed, wanted)
    return Decimal(f"{factor:g}") if factor in (1, 100, 0.01) else None


def is_mass(unit: str) -> bool:
    return _parts(counted_in(unit))[1] in _KILOGRAMS


def conversion(printed: str, wanted: str) -> float | None:
    """Return the factor that converts a value from the unit `printed` to the unit `wanted`.

    Return None if they cannot be converted, as two currencies cannot. A ton is 1,000 kg.
    """
    (size, base), (wanted_size, wanted_base) = _whole(printed), _whole(wanted)
    if base == _SOME_CENTS and wanted_base in _CURRENCIES:
        base = wanted_base
    if wanted_base == _SOME_CENTS and base in _CURRENCIES:
        wanted_base = base
    if not base or base == wanted_base:
        return size / wanted_size
    if base in _KILOGRAMS and wanted_base in _KILOGRAMS:
        return size * _KILOGRAMS[base] / (wanted_size * _KILOGRAMS[wanted_base])
    return None


def _whole(unit: str) -> tuple[float, str]:
    """Split a unit into its multiple and its base, with cents as 0.01 of their currency.

    For example, `€ct` gives `(0.01, "€")`.
    """
    size, base = _parts(unit)
    for currency, spelling in (*_CURRENCIES.items(), (_SOME_CENTS, "")):
        if re.fullmatch(f"(?:{spelling})-?(?:{_CENTS})|(?:{_CENTS})(?:{spelling})", base):
            return size / 100, currency
    return size, base


def multiple_of(unit: str) -> float:
    """Return the numerical factor in a unit, such as 10,000 for `1e4 m3`."""
    return _parts(unit)[0]


def _parts(unit: str) -> tuple[float, str]:
    """Split a unit into its multiple and its base: 1,000 and `$` for `k$/h`."""
    text, exponent = split_power_of_ten(unit)
    text, size = _PER_PERIOD.sub("", compact(text)), 10.0 ** min(exponent or 0, 300)
    if thousands := _THOUSANDS.match(text := text.lstrip("×*").replace("x1", "1")):
        text, size = text[thousands.end() :], 10.0 ** thousands[1].count("0")
    for word, multiple in _MULTIPLES.items():
        for base, spelling in _SPELLINGS.items():
            # `mg` and `MT` are no millions.
            short = word == "m" and base in _KILOGRAMS
            form = f"{word}(?:s?of)?(?:{spelling})|(?:{spelling}){word}"
            if not short and re.fullmatch(form, text):
                return size * multiple, base
    return size, text
