"""A polynomial that is written out in a cell: `310 + 8.3P + 0.0047P^2`."""

import re

from wattfront.tables.numbers import plain_text

NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+|[x*]10\^\(?[-+]?\d+\)?)?"
_VARIABLE = r"(?![eE])[A-Za-z][A-Za-z0-9_]{0,5}(?:[(\[]\w{1,3}[)\]])?"
_TERM = re.compile(
    rf"(?P<sign>[-+]*)(?P<number>{NUMBER})?\*?"
    rf"(?:(?P<variable>{_VARIABLE})(?:\^(?P<power>\d)|(?P<twice>\*(?P=variable)))?"
    rf"(?:\*(?P<after>{NUMBER}))?)?(?=[-+]|$)"
)
_LONGEST = 300  # characters


def tidy(text: str) -> str:
    """Return a formula without spaces, with `*` for products and `^` for powers.

    Of an equation, only the right side is kept. A unit such as `$/h` at the end is dropped.
    """
    text = plain_text(text[:_LONGEST]).rpartition("=")[2].strip(" ;$")
    text = re.sub(
        r"\s+[(\[]?(?:[$€£]|Rs|\w*Btu|\w*cal|[kMG]J|lb|kg|ton)\s*/\s*hr?[)\]]?$", "", text
    )
    text = re.sub(r"(?<=\d) +(?=\d)", "?", text)  # `P 2` has lost its operator.
    text = re.sub(r"[\s{}]", "", text)
    text = re.sub(r"\.?\*\*|\.\^", "^", re.sub(r"\.\*(?!\*)|[×·⋅]|\\cdot|\\times", "*", text))
    return re.sub(r"(?<=\d),(?=\d)", ".", text) if "." not in text else text


def to_float(number: str) -> float:
    """Return the value of text that matches `NUMBER`."""
    return float(re.sub(r"[x*]10\^\(?([-+]?\d+)\)?", r"e\1", number))


def read_polynomial(text: str) -> dict[int, float]:
    """Return the coefficients of a polynomial in one variable, keyed by their exponents.

    `310 + 8.3P` gives `{0: 310, 1: 8.3}`. Raises `ValueError` if the text is no such polynomial.
    """
    coefficients: dict[int, float] = {}
    rest, variables = tidy(text), set()
    while rest or not coefficients:
        term = _TERM.match(rest)
        if not term or not (term["number"] or term["variable"]) or len(text) > _LONGEST:
            raise ValueError(f"'{text[:60]}' is not a polynomial such as 310 + 8.3P + 0.0047P^2")
        power = int(term["power"] or (2 if term["twice"] else 1)) if term["variable"] else 0
        variables |= {term["variable"].casefold()} if term["variable"] else set()
        if power in coefficients or len(variables) > 1:
            raise ValueError(f"'{text[:60]}' has a power twice, or two variables; write P^2 for P²")
        size = to_float(term["number"] or "1") * to_float(term["after"] or "1")
        coefficients[power] = size * (-1) ** term["sign"].count("-")
        rest = rest[term.end() :]
    return coefficients
