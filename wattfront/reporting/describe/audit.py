"""Describe an audit: the findings on each claim, and the evidence for them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wattfront._text import counted, number, percent, shareable_command
from wattfront.auditing import Audit, Finding, PublishedAudit, Verdict
from wattfront.auditing.evidence import BY_HIGHS_ALONE, difference, on_gaps
from wattfront.auditing.papers import problem_name
from wattfront.auditing.published import PublishedTable
from wattfront.auditing.results import tally
from wattfront.baselines import Basis
from wattfront.compiler import Point
from wattfront.reporting.describe import bounds, referee
from wattfront.reporting.describe.audited_runs import run_statistics
from wattfront.reporting.describe.columns import INDICATORS, amount, count, named_amounts, share
from wattfront.reporting.describe.dispatches import data_table, dispatch_blocks
from wattfront.reporting.document import (
    EVERYWHERE,
    READ,
    REPORT,
    SCREEN,
    Block,
    Column,
    Document,
    Section,
    Table,
    Text,
    Tone,
    first_chart,
)
from wattfront.reporting.quantities import periods_of, quantities_of
from wattfront.tolerances import OBJECTIVE_ROUNDING

CAVEAT = (
    "Each finding holds for the numbers as transcribed, on the bundled data. A paper may have used "
    "data or a model that differs from what it prints, and a finding says nothing about why a "
    "figure differs. A model transcribed the tables from converted text, so check a figure "
    "against the paper before citing a finding on it."
)
_METHOD = (
    "Each printed number stands for every value that rounds or truncates to it. A dispatch is "
    "infeasible, or misreported, only if no such values meet a constraint, or give the claimed "
    "total. A claim is impossible only if it is beyond a bound that no feasible dispatch can "
    "pass on this data. In CSV files, gaps are fractions."
)
_NEGATIVE_GAP = "A negative gap means that the claim is better than the bound."

_CERTIFICATE = "audit-certificate.json"

_CLAIM = Column("claim", screen_heading="")
_MOST_UNFOLDED = 25
_MOST_EXPLAINED = 100
_MOST_POINTS_ON_SCREEN = 10
"""The most faulty points of claimed fronts whose evidence is printed on a screen."""
_MOST_VIOLATIONS_ON_SCREEN = 60
_MOST_SERIES = 8
_MOST_COMPARED = 6


def describe_audit(result: Audit | PublishedAudit, *, dispatch: bool = False) -> Document:
    """Return the description of an audit.

    If `dispatch` is true, the screen also shows each claim beside a feasible dispatch.
    """
    tone, verdict = _verdict(result.claims)
    cut = Text("Ctrl-C cut the work short. The findings still hold.", tone="warning")
    evidence: list[Block] = [cut] * result.interrupted
    if isinstance(result, PublishedAudit):
        title, sections = "Published results", [*_papers(result, dispatch), *_problems(result)]
        table = _all_published(result)
        evidence.append(Text(CAVEAT))
        texts = {_certificate_file(each): audit.certificate for each, audit in result.tables}
    else:
        title, alone = result.scenario, len(result.claims) == 1
        printed = result.claims[0].recomputed if alone else None
        dispatch = dispatch or (printed is not None and periods_of(printed) == 1)
        caption = f"{title}: each claim against the proven bound"
        table = _summary(result, "claims", caption, _NEGATIVE_GAP)
        # A screen ends with these tables. A page opens with plain words, and has them later.
        overview = [*_scores(result), table, *run_statistics(result)]
        evidence += [*referee.summary(result.claims), *referee.on_factor(result.provenance)]
        evidence += (replace(each, media=SCREEN) for each in overview)
        on_page = [replace(each, media=REPORT) for each in overview]
        texts = {_CERTIFICATE: result.certificate}
        sections = [
            *_for_referee(result),
            Section(
                "Evidence",
                [
                    Text(verdict, media=REPORT),
                    *_evidence(result.claims),
                    *on_page,
                    *_recomputed(result),
                ],
            ),
            Section("Against the proven front", list(_fronts(result))),
            Section("Violations", list(_violations(result.claims))),
            Section("Dispatches", list(_dispatches(result, dispatch))),
        ]
    evidence.append(Text("", verdict, tone, SCREEN))
    sections.append(Section("Method", [Text(_METHOD, media=REPORT)]))
    return Document(
        "Audit",
        title,
        verdict,
        evidence,
        [section for section in sections if section.blocks],
        tone=tone,
        report=True,
        table=table,
        chart=first_chart(block for section in sections for block in section.blocks),
        headline=referee.headline(result.claims) if isinstance(result, Audit) else "",
        certificates={name: text for name, text in texts.items() if text},
    )


def _for_referee(audit: Audit) -> Iterator[Section]:
    """Yield the sections that let a reader repeat the audit, and check its proofs."""
    if given := audit.provenance:
        yield Section("Data", [referee.data(audit.scenario, given)])
        yield Section("Claims as read", list(referee.claims_as_read(audit, given)))
        yield Section("Command", list(referee.command(given)))
        yield Section("Certificates", list(referee.certificates(audit, given, _CERTIFICATE)))


def _certificate_file(table: PublishedTable) -> str:
    """Return the name of the certificate for the problem of a published table."""
    return f"audit-certificate-{problem_name(table).replace(':', '-')}.json"


def table_title(table: PublishedTable) -> str:
    """Return a published table's title: its name in the paper, its scenario and any options."""
    changes = "".join(f", {key} {value:g}" for key, value in table.options.items())
    return f"{table.table}, on {table.scenario}{changes}"


def explanation(claim: Verdict) -> str:
    """Return all the evidence and notes on a claim as one paragraph.

    If the claim fits another data set, such as a known variant of the system, that is said first.
    """
    fits = [fit.sentence() for fit in claim.fits]
    lead = [*fits[:1], "The findings are those on the scenario as given."] if fits else []
    notes = [note for note in claim.notes if note not in fits]
    return " ".join([*lead, *claim.evidence.values(), *notes, *fits[1:]])


def _on_one_claim(claim: Verdict) -> str:
    """Return the headline for a single claim: its findings, and any other data that it fits."""
    findings = " and ".join(_named_finding(claim, finding) for finding in claim.findings)
    if claim.fits:
        return f"The claim fits {claim.siblings[0]}, but is {findings} on the scenario as given."
    return f"The claim is {findings}{' on this data' * claim.at_fault}."


def _named_finding(claim: Verdict, finding: Finding) -> str:
    """Write a finding for the headline, with its size, and say if it rests on HiGHS alone."""
    size = claim.sizes.get(finding)
    text = f"{finding} (by {percent(size.relative)})" if size and size.relative else str(finding)
    if finding == Finding.IMPOSSIBLE and _is_impossible_by_highs_alone(claim):
        return f"{text}, by a bound that rests on the solver HiGHS alone,"
    if claim.evidence[finding].startswith(BY_HIGHS_ALONE):
        return f"{text}, by a proof that rests on the solver HiGHS alone,"
    return text


def _is_impossible_by_highs_alone(claim: Verdict) -> bool:
    """Return whether the claim beats a bound from HiGHS, but no computed or certified bound."""
    if Finding.IMPOSSIBLE not in claim.findings or claim.basis != Basis.SOLVER:
        return False
    if claim.bound is None or claim.excess is None:
        return True
    weaker = (each for each in (claim.computed_bound, claim.certified_bound) if each is not None)
    return all(abs(claim.bound - each) >= -claim.excess for each in weaker)


def _verdict(claims: Sequence[Verdict]) -> tuple[Tone, str]:
    """Return the tone and the text of an audit's headline."""
    text = f"{tally(claims)}."
    if len(claims) == 1:
        text = _on_one_claim(claims[0])
    elif names := [claim.siblings[0] for claim in claims if claim.siblings]:
        verb = "fits" if len(names) == 1 else "fit"
        listed = ", ".join(dict.fromkeys(names))
        text += f" Of those at fault, {len(names)} {verb} other data: {listed}."
    if any(claim.at_fault for claim in claims):
        return "bad", text
    found = {finding for claim in claims for finding in claim.findings}
    return "warning" if Finding.UNDECIDED in found else "good", text


def _papers(result: PublishedAudit, dispatch: bool) -> Iterator[Section]:
    """Yield a section for each paper, with a summary and the evidence for each of its tables."""
    for paper, tables in result.papers.items():
        blocks: list[Block] = [Text(tables[0][0].citation, media=REPORT)]
        for table, audit in tables:
            blocks.append(
                _summary(audit, table.file.stem, f"{paper}, {table_title(table)}", table.note)
            )
            for claim in audit.claims:
                blocks += _explained(claim, on_screen=claim.at_fault)
            if dispatch:
                shown = (b for b in _dispatches(audit, on_screen=True) if "screen" in b.media)
                blocks += (replace(block, media=SCREEN) for block in shown)
        yield Section(paper, blocks)


def _problems(result: PublishedAudit) -> Iterator[Section]:
    """Yield a section for each problem that the published tables are audited on.

    The section identifies the problem's data, and lists the certificates of its claims.
    """
    groups: dict[str, list[tuple[PublishedTable, Audit]]] = defaultdict(list)
    for table, audit in result.tables:
        groups[problem_name(table)].append((table, audit))
    for name, tables in groups.items():
        first, audit = tables[0]
        claims = tuple(
            replace(claim, label=f"{table.paper}, {table.table}, {claim.label}")
            for table, own in tables
            for claim in own.claims
        )
        if given := audit.provenance:
            proofs = referee.certificates(
                replace(audit, claims=claims), given, _certificate_file(first)
            )
            blocks = [referee.data(audit.scenario, given), *proofs]
            yield Section(f"Data and certificates: {name}", blocks)


def _all_published(result: PublishedAudit) -> Table:
    """Return one data table with a row for every claim of every paper."""
    records = []
    for table, audit in result.tables:
        headings, *rows = _summary(audit, "", "", "").data()
        origin = {"paper": table.paper, "table": table.table, "scenario": table.scenario}
        records += [origin | dict(zip(headings, row, strict=True)) for row in rows]
    return data_table("claims", records)


def _summary(audit: Audit, name: str, caption: str, note: str) -> Table:
    """Return a table with a row for each claim: its findings, its values, its bound and its gap."""
    claims, alone = audit.claims, len(audit.claims) == 1
    # A screen has room for the bounds only if the table is turned on its side.
    wide = EVERYWHERE if alone else REPORT
    columns: list[tuple[Column, Any]] = [
        (_CLAIM, [claim.label for claim in claims]),
        (Column("findings", prose=True), [", ".join(claim.findings) for claim in claims]),
        *((amount(o), [claim.value(o.name) for claim in claims]) for o in audit.objectives),
        (Column("bound on", media=wide), [claim.objective for claim in claims]),
        (Column("proven bound", number, media=wide), [claim.bound for claim in claims]),
        (share("gap", screen_heading="gap to bound"), [claim.gap for claim in claims]),
        (Column("basis", media=wide), [claim.basis and claim.basis.value for claim in claims]),
    ]
    if any(claim.computed_bound is not None for claim in claims):
        computed = [claim.computed_bound for claim in claims]
        columns.append((Column("computed bound", number, media=wide), computed))
    if any(claim.certified_bound not in (None, claim.bound) for claim in claims):
        certified = [claim.certified_bound for claim in claims]
        columns.append((Column("certified bound", number, media=wide), certified))
    notes = [note, *on_gaps(claims)]
    if not alone:
        notes.append(bounds.basis_sentences(claim.basis for claim in claims))
    return Table.of(
        name,
        caption,
        columns,
        note=" ".join(notes).strip(),
        transposed=SCREEN if alone else (),
        folded=len(claims) > _MOST_UNFOLDED,
    )


def _on_screen(claims: Sequence[Verdict]) -> list[Verdict]:
    """Return the claims whose evidence is printed on a screen.

    These are all claims that belong to no front, and the first few faulty points of fronts. The
    other points of a front have only their rows in the summary.
    """
    faulty = [claim for claim in claims if claim.front and claim.at_fault]
    return [*(claim for claim in claims if not claim.front), *faulty[:_MOST_POINTS_ON_SCREEN]]


def _explained(claim: Verdict, *, on_screen: bool) -> list[Text]:
    """Return a paragraph with the findings on one claim and the evidence for them.

    It is given twice if the screen shows a command with folders, which a report must not name.
    """
    lead = f"{claim.label}: {', '.join(claim.findings)}"
    tone: Tone = "bad" if claim.at_fault else "plain"
    shared = own = explanation(claim)
    for fit in claim.fits:
        shared = shared.replace(fit.command, shareable_command(fit.arguments))
    if on_screen and shared != own:
        return [Text(own, lead, tone, SCREEN), Text(shared, lead, tone, REPORT)]
    return [Text(shared, lead, tone, READ if on_screen else REPORT)]


def _evidence(claims: Sequence[Verdict]) -> Iterator[Text]:
    """Yield a paragraph of evidence for each claim, and say how many claims had to be left out."""
    told = [claim for claim in claims if claim.at_fault or not claim.front]
    shown = set(map(id, _on_screen(claims))) & set(map(id, told[:_MOST_EXPLAINED]))
    for claim in told[:_MOST_EXPLAINED]:
        yield from _explained(claim, on_screen=id(claim) in shown)
    for media, given in ((SCREEN, len(shown)), (REPORT, _MOST_EXPLAINED)):
        if len(told) > given:
            more = counted(len(told) - given, "more claim")
            yield Text(f"The JSON form has the evidence on {more}.", media=media)


def _recomputed(audit: Audit) -> Iterator[Table]:
    """Yield a table of each claim's totals beside the totals that its dispatch gives.

    Yield nothing if no claim has a dispatch.
    """
    units = {objective.name: objective.unit for objective in audit.objectives}
    totals: dict[int, dict[str, float]] = {}
    for claim in audit.claims:
        if point := claim.recomputed:
            single = [q for q in quantities_of(point) if not q.name and len(q.values) == 1]
            units |= {each.table: each.unit for each in single if each.table in claim.claimed}
            others = (own for own in point.metadata.objectives if own.name in claim.claimed)
            units |= {own.name: own.unit for own in others}
            totals[id(claim)] = {q.table: q.values[0] for q in single} | dict(point.objectives)

    def rows(claims: Sequence[Verdict]) -> list[list[Any]]:
        return [
            [c.label, *(own.get(name) for name in units for own in (c.claimed, totals[id(c)]))]
            for c in claims
            if c.recomputed
        ]

    columns = [_CLAIM]
    for index, (name, unit) in enumerate(units.items()):
        media = EVERYWHERE if index < len(audit.objectives) else READ
        words = name if media == EVERYWHERE else name.replace("_", " ")
        for how in ("claimed", "recomputed"):
            columns.append(Column(f"{how} {words}", number, unit=unit, media=media))
    if totals:
        shown = rows(_on_screen(audit.claims))
        yield Table(
            "recomputed",
            "Each dispatch as printed, evaluated by the model",
            columns,
            rows(audit.claims),
            media=EVERYWHERE if shown else REPORT,
            transposed=SCREEN if len(shown) == 1 else (),
            folded=len(totals) > _MOST_UNFOLDED,
            screen_rows=shown,
        )


def _scores(audit: Audit) -> Iterator[Table]:
    """Yield a table of the quality indicators of the claimed fronts, if there are any."""
    if not audit.fronts:
        return
    columns = [Column("front", screen_heading=""), count("points"), count("left out")]
    rows = [
        [each.label, each.points, each.left_out, *(getattr(each.score, key) for key in INDICATORS)]
        for each in audit.fronts
    ]
    note = (
        "A hypervolume ratio can exceed 1 if claimed values that have no dispatch lie between the "
        "baseline's points. Give the baseline more --points, or compare the envelope ratio."
    ) * any(each.score.hypervolume_ratio > 1 + OBJECTIVE_ROUNDING for each in audit.fronts)
    caption = "Quality of each claimed front, without its points that are at fault"
    columns += INDICATORS.values()
    yield Table("scores", caption, columns, rows, note=note, transposed=SCREEN)


def _fronts(audit: Audit) -> Iterator[Block]:
    """Yield the charts of the claims against the baseline front, if one was traced."""
    if (baseline := audit.baseline) is None:
        return
    singles = sum(not claim.front for claim in audit.claims)
    series: dict[str, list[Any]] = defaultdict(list)
    sound: dict[str, list[Any]] = defaultdict(list)
    for claim in audit.claims:
        values = [claim.value(objective.name) for objective in audit.objectives]
        if None in values:
            continue
        name = claim.label if singles <= _MOST_SERIES else ", ".join(claim.findings)
        if claim.front:
            name = f"{claim.front}, at fault" if claim.at_fault else claim.front
        series[name].append(values)
        if claim.front and not claim.at_fault:
            sound[name].append(values)
    yield Text(bounds.baseline_sentence(baseline), media=REPORT)
    if series:
        what = "The claims, at their claimed values,"
        yield bounds.front_chart(baseline, series, "", audit.scenario, what)
    yield from bounds.gap_charts(baseline, sound, "", audit.scenario)


def _violations(claims: Sequence[Verdict]) -> Iterator[Block]:
    """Yield a table of the constraints that the claimed dispatches break, if they break any."""

    def rows(claims: Sequence[Verdict], most: int | None = None) -> list[list[Any]]:
        return [
            [
                claim.label,
                each.subject or each.name,
                each.size,
                each.unit,
                each.side,
                each.allowance,
                each.relative,
                each.relative_to,
            ]
            for claim in claims
            for each in claim.violations[:most]
        ]

    if not (every := rows(claims)):
        return
    # A single violation needs no table on a screen, since the evidence already names it.
    several = [claim for claim in _on_screen(claims) if len(claim.violations) > 1]
    shown = rows(several, _MOST_VIOLATIONS_ON_SCREEN)
    columns = [_CLAIM, Column("constraint"), Column("size", difference), Column("unit")]
    columns.append(Column("side of its limit", media=REPORT))
    columns.append(Column("rounding explains", difference, media=REPORT))
    columns += [Column("share", percent, media=REPORT), Column("share of", media=REPORT)]
    yield Table(
        "violations",
        "Constraints that are broken by more than rounding explains",
        columns,
        every,
        media=EVERYWHERE if shown else REPORT,
        folded=len(every) > _MOST_UNFOLDED,
        screen_rows=shown,
    )
    if more := len(rows(several)) - len(shown):
        yield Text(f"The JSON form lists {counted(more, 'smaller violation')}.", media=SCREEN)


def _as_claimed(claim: Verdict) -> Point | None:
    """Return a claim's dispatch with the totals that it states, in place of the recomputed ones."""
    if (point := claim.recomputed) is None or any(map(math.isnan, point.vector)):
        return None
    stated = claim.claimed
    details = {
        key: table if isinstance(table, Mapping) else stated[key]
        for key, table in point.details.items()
        if isinstance(table, Mapping) or (key in stated and isinstance(table, float))
    }
    objectives = {name: stated[name] for name in point.objectives if name in stated}
    return replace(point, objectives=objectives, details=details)


def _briefly(point: Point) -> Point:
    """Return the point without its long tables, such as line flows, if it has a profile figure.

    A profile figure shows one table within its limits, such as the voltages of an AC network. That
    table is kept. A point with no such figure is returned unchanged.
    """
    profiles = filter(None, (each.profile() for each in point.metadata.special.values()))
    if not (drawn := {profile.table for profile in profiles}):
        return point
    long = {key for key, style in point.metadata.styles.items() if style.abridged} - drawn
    return replace(point, details={k: own for k, own in point.details.items() if k not in long})


def _dispatches(audit: Audit, on_screen: bool) -> Iterator[Block]:
    """Yield tables and charts of each claim beside a feasible dispatch, faulty claims first."""
    compared = [c for c in audit.claims if c.comparison and (c.at_fault or not c.front)]
    compared.sort(key=lambda claim: not claim.at_fault)
    reported = 0
    for claim in compared:
        both = {"claimed": _as_claimed(claim), "feasible": claim.comparison}
        points = {label: _briefly(point) for label, point in both.items() if point}
        values = ", ".join(named_amounts(audit.objectives, points["feasible"].objectives))
        caption = f"A feasible dispatch to compare with {claim.label}: {values}"
        # A schedule takes two figures, so fewer are drawn.
        if reported < (_MOST_COMPARED if periods_of(points["feasible"]) == 1 else 1):
            reported += 1
            yield from dispatch_blocks(points, claim.label, caption, on_screen=on_screen)
        elif on_screen:
            blocks = dispatch_blocks(points, claim.label, caption)
            yield from (replace(b, media=SCREEN) for b in blocks if "screen" in b.media)
    if more := len(compared) - reported:
        text = f"The dispatches for {counted(more, 'more claim')} are in audit.json."
        yield Text(text, media=REPORT)
