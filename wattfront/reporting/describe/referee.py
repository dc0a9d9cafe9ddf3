"""The parts of an audit's page that let a referee attach it to a review.

They give the findings in plain words, and then all that a reader needs to repeat the audit and to
check its proofs.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from wattfront._text import counted, percent, shareable_command
from wattfront._version import VERSION
from wattfront.auditing import Audit, Finding, Verdict
from wattfront.auditing.claims import ClaimedResult, Figure, Key
from wattfront.auditing.evidence import BY_HIGHS_ALONE, difference
from wattfront.auditing.provenance import Provenance
from wattfront.auditing.results import CertifiedBound
from wattfront.baselines import Basis
from wattfront.models.combined import COMBINED
from wattfront.reporting.document import DATA, REPORT, Block, Column, Facts, Table, Text

_MOST_NAMED = 6
_MOST_LISTED = 100
"""The most claims whose numbers and certificates the page lists."""
_MOST_CHANGES = 30

_IN_PLAIN_WORDS = {
    Finding.IMPOSSIBLE: (
        "Better than is possible",
        "No dispatch that meets the constraints can reach the reported values, which pass a "
        "proven bound.",
    ),
    Finding.INFEASIBLE: (
        "Breaks the constraints",
        "The reported dispatch could not be operated, so its totals cannot fairly be compared "
        "with those of other methods.",
    ),
    Finding.MISREPORTED: (
        "The numbers do not agree",
        "The reported totals do not follow from the reported dispatch, or the reported statistics "
        "contradict each other.",
    ),
    Finding.SUBOPTIMAL: (
        "Not the best possible",
        "No error was found, but a better dispatch exists that meets all the constraints.",
    ),
    Finding.UNDECIDED: (
        "Could not be decided",
        "No error was shown, but the result could not be confirmed as the best possible.",
    ),
    Finding.OPTIMAL: (
        "As good as is possible",
        "No error was found, and the reported values agree with the proven optimum.",
    ),
}
"""For each finding, a heading and an explanation for a reader who does not know the method."""

_WITHOUT_CERTIFICATE = {
    Finding.INFEASIBLE: "No certificate applies. The constraints themselves show it.",
    Finding.MISREPORTED: "No certificate applies. Recompute the reported numbers to check it.",
    Finding.SUBOPTIMAL: "No certificate applies. The better dispatch is the evidence.",
    Finding.UNDECIDED: "No certificate applies, since nothing is asserted.",
    Finding.IMPOSSIBLE: "No certificate proves this. The evidence says what the bound rests on.",
    Finding.OPTIMAL: "No certificate proves this, so the bound is not checked independently.",
}


def headline(claims: Sequence[Verdict]) -> str:
    """Return the sentence that opens the page."""
    faulty, total = sum(claim.at_fault for claim in claims), len(claims)
    subject = "the reported result" if total == 1 else f"the {total:,} reported results"
    if not faulty:
        return f"No error was found in {subject}."
    subject = subject.capitalize() if faulty == total else f"{faulty:,} of {subject}"
    return f"{subject} cannot be correct on the data used here."


def summary(claims: Sequence[Verdict]) -> Iterator[Text]:
    """Yield a paragraph for each kind of finding, with the claims that have it, for an editor."""
    for finding, (lead, meaning) in _IN_PLAIN_WORDS.items():
        if own := [claim for claim in claims if finding in claim.findings]:
            names = _some([_with_size(claim, finding) for claim in own])
            text = f"{meaning} This concerns {names}. {_on_proofs(own, finding)}"
            yield Text(text.rstrip(), lead, media=REPORT)
    if fits := [f"{claim.label} fits {claim.siblings[0]}" for claim in claims if claim.siblings]:
        text = f"The authors may have used another version of the system: {_some(fits)}."
        yield Text(text, "Other data may explain it", media=REPORT)
    if any(not claim.at_fault and claim.recomputed is None for claim in claims):
        text = "Where a result has no dispatch, only its totals could be checked."
        yield Text(text, media=REPORT)
    if any(claim.at_fault for claim in claims):
        text = (
            "Rounding of the printed digits explains none of these errors. The findings hold for "
            "the data and the numbers given below, and do not say why a result differs. The "
            "authors could be asked for their exact data and their dispatches in full precision."
        )
        yield Text(text, media=REPORT)


def on_factor(given: Provenance | None) -> Iterator[Text]:
    """Yield a paragraph on the price penalty factor, if any claim states a combined total."""
    if given and given.penalty_factor and any(Key(COMBINED) in c.figures for c in given.claims):
        text = (
            f"The combined totals were judged with a price penalty factor of "
            f"{given.penalty_factor}. If the authors priced the emission differently, the findings "
            "on those totals do not apply."
        )
        yield Text(text, "The price of emission matters", media=REPORT)


def _on_proofs(claims: Sequence[Verdict], finding: Finding) -> str:
    """Say whether a finding that these claims share has been checked independently."""
    if finding.rests_on_bound:
        if not (unchecked := sum(not claim.proofs for claim in claims)):
            return "The proof was confirmed by a checker that shares no code with the search."
        which = "The proof" if unchecked == len(claims) else f"For {unchecked:,} of them, the proof"
        solver = any(claim.basis == Basis.SOLVER and not claim.proofs for claim in claims)
        return (
            f"{which}{' uses the solver HiGHS, and' * solver} has not been checked independently."
        )
    if any(claim.evidence[finding].startswith(BY_HIGHS_ALONE) for claim in claims):
        return "At least one proof of this rests on the solver HiGHS alone."
    return ""


def _with_size(claim: Verdict, finding: Finding) -> str:
    """Write a claim's label, with the size of the discrepancy behind a finding if it has one."""
    if (size := claim.sizes.get(finding)) is None:
        return f"“{claim.label}”"
    share = f", or {percent(size.relative)}" if size.relative else ""
    amount = f"{difference(size.absolute)} {size.unit}".rstrip()
    return f"“{claim.label}” ({size.quantity}, by {amount}{share})"


def _some(texts: Sequence[str], most: int = _MOST_NAMED) -> str:
    """Join the first few texts, and say how many more there are."""
    more = len(texts) - most
    return "; ".join(texts[:most]) + f"; and {more:,} more" * (more > 0)


def data(name: str, given: Provenance) -> Facts:
    """Return the facts that identify the data: their source, their fingerprint and any changes."""
    if (scenario := given.scenario) is None:
        return Facts("", [("system", f"{name}: a Pyomo model, with no fingerprint")], REPORT)
    usual = "bundled" if given.is_bundled else "default"
    changes = [
        f"{c.name} = {_brief(c.value)} ({usual}: {_brief(c.original)})" for c in given.changes
    ]
    origin = f"bundled with wattfront {VERSION}" if given.is_bundled else "the auditor's own data"
    if given.is_bundled and changes:
        origin += ", but changed as below. The source describes the data before those changes"
    demands = ", ".join(f"{each:,.10g}" for each in scenario.total_demand)
    facts = [
        ("system", f"{name}: {scenario.description}".removesuffix(": ")),
        ("data", origin),
        ("source", " ".join(scenario.citation.split()) or "not stated"),
        ("notes", " ".join(scenario.notes.split())),
        ("demand", f"{demands} {scenario.measures.power}"),
        ("penalty factor", given.penalty_factor),
        ("changes" if given.is_bundled else "options", _some(changes, _MOST_CHANGES) or "none"),
        (
            "model",
            "changed by the auditor's code, which is not in the fingerprint" * given.is_extended,
        ),
        ("fingerprint", f"{scenario.fingerprint()} (SHA-256 of the data and options)"),
    ]
    return Facts("", [fact for fact in facts if fact[1]], REPORT)


def _brief(value: Any) -> str:
    """Write one value of a scenario. A table of values is not written out."""
    if isinstance(value, list) and not any(isinstance(each, list | dict) for each in value):
        return ", ".join(map(_brief, value)) or "none"
    if isinstance(value, list | dict):
        return "a table of values"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _listed(verdicts: Sequence[Verdict]) -> list[int]:
    """Return the indices of the claims that the page lists. Those at fault are chosen first."""
    chosen = sorted(range(len(verdicts)), key=lambda index: not verdicts[index].at_fault)
    return sorted(chosen[:_MOST_LISTED])


def _unlisted(verdicts: Sequence[Verdict]) -> Iterator[Text]:
    if (more := len(verdicts) - _MOST_LISTED) > 0:
        yield Text(f"This list leaves out {counted(more, 'claim')}; see audit.json.", media=REPORT)


def claims_as_read(audit: Audit, given: Provenance) -> Iterator[Block]:
    """Yield the numbers of each claim as the audit read them, for comparison with the paper."""
    if given.claims_file:
        name, digest = given.claims_file
        yield Text(f"The claims were read from {name}, whose SHA-256 is {digest}.", media=REPORT)
    claims = [given.claims[index] for index in _listed(audit.claims)]
    pairs = [
        ("" if index else claim.label, line)
        for claim in claims
        for index, line in enumerate(_lines(claim))
    ]
    caption = (
        "Each number has the digits that the audit took as printed. Compare them with the paper."
    )
    yield Facts(caption, pairs, REPORT)
    yield from _unlisted(audit.claims)
    rows = [[claim.label, *entry] for claim in claims for entry in _entries(claim)]
    columns = list(map(Column, ("claim", "quantity", "value", "least", "greatest", "unit")))
    caption = "The range for which each number stands:"
    yield Table("claims as read", caption, columns, rows, media=DATA)


def _entries(claim: ClaimedResult) -> Iterator[tuple[str, float, float, float, str]]:
    """Yield a tuple (name, value, low, high, unit) for each number of a claim.

    The values from low to high are those that the printed digits stand for. The unit is the printed
    one, or is empty.
    """
    for key, figure in claim.figures.items():
        yield str(key), *figure, claim.measures.get(key, "")
    for each in claim.statistics:
        yield f"{each.kind} {each.objective}", *each.figure, each.measure


def _lines(claim: ClaimedResult) -> list[str]:
    """Write a claim's numbers: a line for the single values, and one for each hourly quantity."""
    single: list[str] = []
    hourly: dict[Key, dict[int, str]] = {}
    for key, figure in claim.figures.items():
        if key.period:
            hourly.setdefault(key._replace(period=0), {})[key.period] = _printed(figure)
        else:
            name = claim.symbols.get(key, key)
            single.append(f"{name} = {_printed(figure)} {claim.measures.get(key, '')}".rstrip())
    for each in claim.statistics:
        single.append(
            f"{each.kind} {each.objective} = {_printed(each.figure)} {each.measure}".rstrip()
        )
    lines = ["; ".join(single)] * bool(single)
    for key, hours in hourly.items():
        values = (hours.get(hour, "not given") for hour in range(1, max(hours) + 1))
        lines.append(f"{key} by hour = {', '.join(values)}")
    return lines


def _printed(figure: Figure) -> str:
    """Write a claimed number as it was printed, such as `55.00`, with no digit lost.

    The number of decimals is inferred from the range of values that the number stands for.
    """
    if 0 < (width := figure.high - figure.low) < math.inf:
        text = f"{figure.value:.{max(0, -math.floor(math.log10(width)))}f}"
        if float(text) == figure.value:
            return text
    return f"{figure.value:.15g}"


def command_line(arguments: Sequence[str]) -> Text:
    """Return a `wattfront` command for the page."""
    return Text(shareable_command(arguments), media=REPORT, is_command=True)


def command(given: Provenance) -> Iterator[Text]:
    """Yield the command that repeats the audit, or say that there is none."""
    if given.command is None:
        text = f"The audit was made from Python with wattfront {VERSION}, and not by a command."
        yield Text(text, media=REPORT)
        return
    yield Text(f"This command repeats the audit, with wattfront {VERSION}.", media=REPORT)
    yield command_line(given.command)


def certificates(audit: Audit, given: Provenance, file: str) -> Iterator[Block]:
    """Yield a table that says what the certificate proves for each finding, or why it has none.

    If the audit has a certificate, the command that checks it follows. `file` is the name under
    which that certificate is stored beside the page.
    """
    rows = []
    for claim in (audit.claims[index] for index in _listed(audit.claims)):
        for finding in claim.findings:
            proofs = claim.proofs if audit.certificate and finding.rests_on_bound else ()
            text = " ".join(_proof(each, audit) for each in proofs)
            rows.append([claim.label, finding.value, text or _WITHOUT_CERTIFICATE[finding]])
    columns = [Column("claim"), Column("finding"), Column("certificate", prose=True)]
    yield Table("certificates", "The certificate of each finding", columns, rows, media=REPORT)
    yield from _unlisted(audit.claims)
    if audit.certificate is None:
        yield Text("No certificate comes with this report.", media=REPORT)
        return
    digest = hashlib.sha256(audit.certificate.encode()).hexdigest()
    text = (
        f"The certificate is the file {file}, which comes with this page. Its SHA-256 is {digest}. "
        "It holds proofs that a checker confirms with code that shares nothing with the search. To "
        "check it, run this line in the folder that has the file, and any data files that the line "
        'names. It must print "valid": true, and then the bounds in the order of their numbers.'
    )
    if given.loading is None:
        text += " The line checks the problem that the certificate itself states."
    yield Text(text, media=REPORT)
    yield command_line(["check", file, *(given.loading or ())])


def _proof(proof: CertifiedBound, audit: Audit) -> str:
    """Say what one bound of the certificate proves."""
    objectives = {objective.name: objective for objective in audit.objectives}

    def limit(name: str, value: float, if_minimised: str, if_maximised: str) -> str:
        # Rounding towards better values keeps the sentence true, for a bound as for a cap.
        is_minimised = objectives[name].sign > 0
        digits = Context(10, ROUND_FLOOR if is_minimised else ROUND_CEILING).create_decimal(value)
        words = if_minimised if is_minimised else if_maximised
        return f"{name} {words} {float(digits):,.10g} {objectives[name].unit}".rstrip()

    limits = [limit(name, cap, "at most", "at least") for name, cap in proof.caps.items()]
    if proof.bound is not None:
        limits.insert(0, limit(proof.objective, proof.bound, "below", "above"))
    what = (
        f"no feasible dispatch has {' and '.join(limits)}" if limits else "no dispatch is feasible"
    )
    return f"Bound {proof.number} proves that {what}."
