"""Recognise the words of headings that mean the same in every model, such as "Mean" or "Time"."""

import re
from collections.abc import Iterator

from wattfront.tables import fold, read_label
from wattfront.tables.labels import split_words

_SD = r"std?(?:dev|deviation)?|sd|stdev|standarddev(?:iation)?|sigma"
_STATISTICS = {
    "best": r"best",
    "min": r"minimum|min|lowest|least",
    "max": r"maximum|max|highest",
    "mean": rf"(?:mean|average|avg|ave|avrg)(?:pm)?(?:{_SD})?",
    "median": r"median",
    "worst": r"worst",
    "sd": _SD,
    "variance": r"variance",
    "": r"optimal|optimum|corresponding|final|overall|reported|obtained",
}
_FILLER = r"(?:of(?:the)?)?(?P<rest>.*?)(?:values?|results?)?(?:found|obtained|known|sofar)?"
_FORMS = [
    (kind, re.compile(form))
    for kind, words in _STATISTICS.items()
    for form in (f"(?:{words}){_FILLER}", f"(?P<rest>.+?)(?:{words})")[: 1 + bool(kind)]
]
_NO_CLAIM = re.compile(
    r"(total|sum)(of)?(power|p)?(generation|generated|output|gen|pg?)?|generation|gap|bound|status"
    r"|maxviolation|priceof.*|(cpu|run|execution|computation|simulation)?time|cpu|iterations?"
    r"|evaluations|[fe]cpi|difference|rank|seed|origin|weight|w|basis|(?:certified|computed)bound"
)
_NO_RESULT = re.compile(
    r"(cpu|run)?times?|cpu|elapsed|seconds?|secs?|(max|n|num)?it(s|er|ers|erations?)|max(it|gen)|generations?|epochs?"
    r"|eval(s|uations?)?|(max)?n?fes?|nfev|n?pop(size|ulation)?|np|particles|agents|swarm|size|seed"
    r"|rank|years?|refs?|references?|hits?|success|runs?|trials?|hours?|periods?|weights?|[fe]cpi"
    r"|gap|bounds?|caps?|nodes|version|status|violations?|mismatch|error|tolerance|demand|load"
    r"|power|outputs?|loss(es)?|pg?i?(min|max)|limits?|lb|ub|capacity|lambda|prices|percent"
)
_COUNTER = re.compile(r"(units?|gen|generators?|bus|point|case|s|sr|sl)?(no|number|index|id)?")
_PER_SOMETHING = re.compile(
    r"marginal|incremental|abatement|per|percent|savings?|reduction|difference|improvement"
    r"|coefficients?"
)
_NO_RESULT_MEASURE = re.compile(r"m?s|secs?|seconds?|min|minutes?|[kmg]w(h|th)?|mvar?|.*/[km]wh?")
_OUTPUTS = re.compile(
    r"(g?best|opt\w*?|final|my)?(p|pg|pgen|x|power|outputs?|dispatch|generation|schedule"
    r"|sol|solutions?|results?|position)(g?best|opt\w*|star|final|mw)?|gbest"
)
_LIMITS = re.compile(
    r"(limits?|range|bounds?)?(min(imum)?|max(imum)?|lower|upper|lb|ub)(limit|bound|value)?s?"
)
_NOT_REPORTED = re.compile(r"n[./]? ?[ra]\.?|not (reported|available|given|applicable)", re.I)


def statistic_readings(word: str) -> Iterator[tuple[str, str]]:
    """Yield each way to split a heading into a statistic and the quantity that it summarises.

    `word` is the heading in lower case, without spaces or punctuation: `meanfuelcost` gives `mean`
    and `fuelcost`. The quantity is empty for a heading such as `Best`. The statistic is empty for a
    word that only qualifies the quantity, such as `optimal`.
    """
    for kind, form in _FORMS:
        if found := form.fullmatch(word):
            yield kind, found["rest"]


def bare_statistic(heading: str) -> str:
    """Return the statistic that a heading such as `Worst` names alone, or else ""."""
    readings = statistic_readings(read_label(heading).key)
    return next((kind for kind, rest in readings if not rest), "")


def claims_nothing(heading: str) -> bool:
    """Return whether `heading` is a common one whose numbers are not judged, such as `CPU time`."""
    return bool(_NO_CLAIM.fullmatch(read_label(heading).key))


def is_no_result_measure(unit: str) -> bool:
    """Return whether `unit` is one that no objective has: of time, power, price or percentage."""
    return unit.strip() == "%" or bool(_NO_RESULT_MEASURE.fullmatch(unit.casefold().strip(" .")))


def names_no_result(heading: str, names_objective: bool) -> bool:
    """Return whether the words of `heading` show that its numbers are no values of an objective.

    Examples are `Time` and `Iterations`. `names_objective` says that the heading also names an
    objective, as `Cost after 500 iterations` does. Those words then do not count, but words such as
    `marginal` and `saving`, and units such as seconds, still do.
    """
    words, unit = split_words(heading)
    if is_no_result_measure(unit) or any(map(_PER_SOMETHING.fullmatch, words)):
        return True
    if words[:2] == ["price", "of"]:
        return True
    if names_objective or re.search("[$€£]", heading):
        return False
    if words and bare_statistic(words[0]):  # "Best of 50 runs" is a result, and "Best time" is not.
        words = [word for word in words if not word.startswith(("run", "trial"))]
    is_counter = bool(words and _COUNTER.fullmatch(fold(heading)))
    return is_counter or any(map(_NO_RESULT.fullmatch, (*words, fold(heading))))


def names_limits(label: str) -> bool:
    """Return whether `label` is a usual one for the least or greatest values of some controls."""
    return bool(_LIMITS.fullmatch(read_label(label).key))


def names_outputs(name: str) -> bool:
    """Return whether `name` is a usual one for the vector of the units' outputs, as `Pg` is."""
    return bool(_OUTPUTS.fullmatch(fold(name)))


def is_not_reported(cell: str) -> bool:
    """Return whether `cell` says that a paper gives no value, as `NR` does."""
    return bool(_NOT_REPORTED.fullmatch(cell.strip("*")))
