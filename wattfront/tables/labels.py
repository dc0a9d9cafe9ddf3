"""Headings as papers print them: `Pmin (MW)`, `$P_i^{max}$`, `α_i [lb/h]`."""

import re
import unicodedata
from typing import NamedTuple

_GREEK = str.maketrans(
    {
        "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta",
        "η": "eta", "λ": "lambda", "ξ": "xi", "σ": "sigma", "ɑ": "alpha", "ɣ": "gamma",
    }
)  # fmt: skip
_MARKUP = re.compile(r"</?(?:sub|sup|i|b|em|strong)>|\\(?:text|math)[a-z]*|\\rm\b")
_UNIT = re.compile(
    r"[(\[](?P<bracketed>.*)[)\]]\W*$"
    r"|(?:[\s_,/]+|\s+in\s+)(?P<bare>[kMG]W(?:/\w+)?|p\.?u\.?|(?:[$€£]|rad|lb|ton|kg|1)/\S+)$",
    re.IGNORECASE,
)
_WORD = re.compile(r"(?:co|so)2|[^\W\d_]+|\d+")
_SPELT_UNIT = re.compile(
    r"(?: (?:usd|eur|euro|gbp|rs|inr|dollars?|[kmg]wh?|mm?btu|btu|[kg]j|kg|lb|tons?|pu"
    r"|percent(?:age)?)|(?: t)? per \w+| t(?= mwh))(?: (?:[23]|h|hr|hour))?(?=$| )"
    r"(?: (?:per \w+|usd|[kmg]wh?|mm?btu|gj|[23]|h))*$"
)
_LONGEST = 300  # characters; longer text is a title or a note


class Label(NamedTuple):
    """A heading, split into its name and its unit of measure."""

    key: str
    """The heading without its unit, reduced to lower-case letters and digits by `fold`."""
    unit: str
    """The unit of measure as written, without brackets; empty if there is none."""


def fold(text: str) -> str:
    """Reduce a name to lower-case letters and digits, with Greek letters spelt out."""
    text = _MARKUP.sub("", unicodedata.normalize("NFKC", text))
    return "".join(filter(str.isalnum, text.casefold().translate(_GREEK)))


def read_label(text: str) -> Label:
    """Split a heading into its name and its unit of measure."""
    text = " ".join(_MARKUP.sub("", text[:_LONGEST]).replace("（", "(").replace("）", ")").split())
    if (unit := _UNIT.search(text)) and (key := fold(text[: unit.start()])):
        return Label(key, (unit["bracketed"] or unit["bare"] or "").strip())
    return Label(fold(text), "")


def split_words(text: str) -> tuple[list[str], str]:
    """Return a heading's words, as a list in lower case, and its unit of measure.

    `MinUpTime (h)` gives `(["min", "up", "time"], "h")`, and `cost_eur_per_mwh` gives
    `(["cost"], "eur/mwh")`.
    """
    text = " ".join(_MARKUP.sub("", unicodedata.normalize("NFKC", text[:_LONGEST])).split())
    unit = read_label(text).unit
    unit = "" if unit.isalpha() and re.search(rf"[ _]{unit}$", text) else unit  # as in `eur_per_mw`
    text = text[: text.rindex(unit)] if unit and unit in text else text
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = (
        re.sub(r"(?i)(?<![a-z])o ?& ?m", " om", text)
        .replace("%", " percent ")
        .replace("$", " usd ")
    )
    words = " ".join(_WORD.findall(text.casefold().translate(_GREEK)))
    if not unit and (spelt := _SPELT_UNIT.search(words)):
        words, unit = words[: spelt.start()], re.sub(" (?:per )?(?=[a-z])", "/", spelt[0])
        unit = (
            (unit if " per " in spelt[0][:5] else unit[1:])
            .replace(" ", "")
            .replace("percentage", "%")
            .replace("percent", "%")
        )
    return words.split(), unit
