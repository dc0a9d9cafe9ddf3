"""Write the evidence and the notes that need no bound. They state facts, and guess at no cause."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from wattfront._text import number, percent
from wattfront.auditing.control_check import Solution
from wattfront.auditing.dispatch_check import DispatchCheck, Mismatch
from wattfront.auditing.padding import decimals_before_padding
from wattfront.auditing.results import Breach, Finding, Size, Verdict
from wattfront.models.outputs import Outputs

_UNSETTLED = (
    "No values were found for what the dispatch omits that make it feasible, and it is not "
    "proven that there are none."
)

BY_HIGHS_ALONE = (
    "By a proof that rests on the solver HiGHS alone, no choice of the values that the dispatch "
    "omits is feasible."
)

UNIT_IN_DOUBT = "It has no fault in its printed unit, but beats a bound in the unit that it fits."

WITHIN_TOLERANCE = (
    "It beats the proven bound, but so does a known dispatch that meets every constraint within "
    "the feasibility tolerance."
)

PERHAPS_PADDED = "If its last zeros only pad a shorter number, it does not beat the bound."
PERHAPS_SEPARATE = (
    "The values are judged as those of one dispatch. If they come from different runs, put "
    "'Best' before each heading, and each will be judged alone."
)

_MOST = 3
"""The most misreported values that one sentence of evidence names."""


def difference(value: float, unit: str = "") -> str:
    """Write a small amount to three significant digits, and a large one to two decimals."""
    size = abs(value)
    if not 1e-7 <= size < 1e13:
        text = f"{value:.3g}"
    else:
        text = f"{value:,.{max(2, 2 - math.floor(math.log10(size)))}f}"
    return f"{text} {unit}".rstrip()


def sized(size: Size) -> str:
    """Write a discrepancy with its relative size, as in "12.80 $/h (0.16%)"."""
    share = "" if size.relative is None else f" ({percent(size.relative)})"
    return difference(size.absolute, size.unit) + share


def sizes_of(found: DispatchCheck | None) -> dict[Finding, Size]:
    """Return the size of each fault of a dispatch, which is its largest relative discrepancy."""
    if found is None:
        return {}
    cases = {
        Finding.INFEASIBLE: [
            Size(b.subject or b.name, b.size, b.unit, b.relative) for b in found.breaches
        ],
        Finding.MISREPORTED: [mismatch.size for mismatch in found.mismatches],
    }
    return {finding: largest(sizes) for finding, sizes in cases.items() if sizes}


def largest(sizes: Sequence[Size]) -> Size:
    """Return the discrepancy that is largest in relative terms."""
    return max(sizes, key=lambda size: (size.relative or 0.0, size.absolute))


def of_dispatch(found: DispatchCheck | None, notes: Outputs) -> dict[Finding, str]:
    """Return the evidence for each fault of a dispatch, in the wording of the model's `notes`."""
    sentences = {}
    if found and found.breaches:
        is_joint = bool(found.solution and found.solution.only_together)
        text = _infeasible(found.breaches, notes.breaches, is_joint)
        sentences[Finding.INFEASIBLE] = f"{BY_HIGHS_ALONE} {text}" if found.by_highs_alone else text
    if found and found.mismatches:
        sentences[Finding.MISREPORTED] = _misreported(found.mismatches)
    if found and found.solution and found.solution.is_enclosed and sentences:
        sentences[list(sentences)[-1]] += (
            f" This holds for every rounding of the controls, on the solution of {notes.equations} "
            "that Newton's method reaches from its usual start. A distant second solution is not "
            "considered."
        )
    return sentences


def unsettled(found: DispatchCheck | None) -> str:
    """Say why the audit could not decide whether a dispatch has a fault."""
    return (found and found.solution and found.solution.doubt) or _UNSETTLED


def _breach_text(breach: Breach, wording: str | None) -> str:
    """Say by how much a constraint is broken, in the model's own `wording` if it has one."""
    size = difference(breach.size, breach.unit)
    how = {"below": f"{size} short", "above": f"{size} over", "off": f"off by {size}"}
    share = f" ({percent(breach.relative)} of {breach.relative_to})" * bool(breach.relative)
    if breach.subject:
        return f"{breach.subject} is {size} {breach.side} its limit{share}"
    if wording:
        name = breach.name.replace("'", "")
        return f"{name} {wording.format(size=size, how=how[breach.side])}{share}"
    return f"{breach.name} is {how[breach.side]}{share}"


def _infeasible(breaches: Sequence[Breach], wording: Mapping[str, str], is_joint: bool) -> str:
    """Name the largest breach of each kind of constraint.

    `is_joint` says that rounding may explain each breach, but cannot meet all limits at once.
    """
    kinds: dict[str, list[Breach]] = defaultdict(list)
    for breach in breaches:
        kinds[breach.name.partition("[")[0]].append(breach)
    parts = [
        _breach_text(own[0], wording.get(kind)) + f", the largest of {len(own)}" * (len(own) > 1)
        for kind, own in kinds.items()
    ]
    if is_joint:
        return f"No rounding meets all the limits at once. As printed, {'; '.join(parts)}."
    if len(breaches) > 1 or not breaches[0].allowance:
        return f"Beyond what rounding explains, {'; '.join(parts)}."
    most = difference(breaches[0].allowance, breaches[0].unit)
    if breaches[0].subject:
        parts[0] = parts[0][0].upper() + parts[0][1:]
    return f"{parts[0]}, of which rounding explains at most {most}."


def _misreported(mismatches: Sequence[Mismatch]) -> str:
    """Say which values the dispatch gives in place of the claimed ones."""
    parts = []
    for mismatch in mismatches[:_MOST]:
        key, claimed, actual, unit = mismatch
        given, stated = told_apart(actual.value, claimed.value)
        hour = f" in hour {key.period}" * bool(key.period)
        own = f"{key._replace(period=0)} {given} {unit}".rstrip()
        parts.append(f"{own}{hour}, not {stated}, a difference of {sized(mismatch.size)}")
    more = f"; and {len(mismatches) - _MOST} more" * (len(mismatches) > _MOST)
    return f"The dispatch gives {'; '.join(parts)}{more}. Rounding does not explain that."


def other_demand(name: str, hour: int, stated: float, actual: float, unit: str) -> str:
    """Say that the claim is for another demand. `hour` is 0 in a problem of one period."""
    own, used = (f"{number(amount)} {unit}".rstrip() for amount in (stated, actual))
    when = f" in hour {hour}" * bool(hour)
    return f"The claim states a {name.replace('_', ' ')} of {own}{when}, but is judged at {used}."


def uneven(name: str, added: float, total: float) -> str:
    """Say that the hourly values of the total `name` add up to `added`, and not to `total`."""
    given, stated = told_apart(added, total)
    return f"The hourly values of {name} add up to {given}, not to the total of {stated}."


def padded(mismatch: Mismatch) -> str:
    """Say that a total agrees with its dispatch only if its last zeros are padding."""
    key, claimed, actual, unit = mismatch
    decimals = decimals_before_padding(claimed.value)
    given = f"{told_apart(actual.value, claimed.value)[0]} {unit}".rstrip()
    return (
        f"The {key} is read as {claimed.value:,.{decimals}f} padded with zeros: the dispatch gives "
        f"{given}, which rounds to that, and differs by {sized(mismatch.size)}."
    )


def completion(dispatch: DispatchCheck, notes: Outputs) -> list[str]:
    """Return notes on which variables the dispatch omits, and how they were found."""
    how = "to violate least" if dispatch.feasible is False else "in the claim's favour"
    parts = [
        (dispatch.derived, "derived from the dispatch"),
        (dispatch.chosen, f"chosen {how}"),
    ]
    texts = [f"Not given, and {words}: {', '.join(names)}." for names, words in parts if names]
    if dispatch.solution is None:
        return texts
    return [*_on_solution(dispatch, dispatch.solution, notes), *texts[bool(dispatch.derived) :]]


def _on_solution(dispatch: DispatchCheck, solution: Solution, notes: Outputs) -> Iterator[str]:
    """Yield the notes on a claim that is judged by its controls."""
    if solution.doubt and (dispatch.breaches or dispatch.mismatches):
        yield solution.doubt
    if dispatch.feasible and not solution.excused:
        yield f"At its controls as printed, the solution of {notes.equations} meets every limit."
    if solution.excused and not dispatch.breaches:
        worst = max(solution.excused, key=lambda breach: breach.relative or 0.0)
        text = _breach_text(worst, notes.breaches.get(worst.name.partition("[")[0]))
        excuse = ", but controls that round to the printed ones are feasible" * bool(
            solution.witness
        )
        yield f"At the controls exactly as printed, {text}{excuse}."
    yield from solution.notes


def on_gaps(claims: Sequence[Verdict]) -> list[str]:
    """Return footnotes for a table of claims, where a gap is not that of the claimed value."""
    remarks = []
    if any(claim.findings == (Finding.MISREPORTED,) and claim.recomputed for claim in claims):
        remarks += ["Where a claim is only misreported, its gap is that of the recomputed values."]
    beyond = ((claim, claim.sizes.get(Finding.IMPOSSIBLE)) for claim in claims)
    if any(size and size.quantity != claim.objective for claim, size in beyond):
        remarks += ["Where only a statistic is impossible, the gap is that of the statistic."]
    return remarks


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Write two numbers with enough digits to show how they differ."""
    apart = abs(first - second)
    scale = max(abs(first), abs(second))
    needed = math.ceil(math.log10(scale / apart)) + 2 if 0 < apart < math.inf else 0
    digits = min(max(6, needed), 15)
    return number(first, digits=digits), number(second, digits=digits)
