"""Put the mark † on algorithms whose runs were imported, wherever a study's report names them.

wattfront cannot confirm how many evaluations such runs used. The mark is added to their labels
before the study is described, so that no table or figure can miss it. Each table and figure that
shows it then gets a sentence that explains it.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from wattfront.reporting.document import READ, Block, Chart, Document, Table, Text
from wattfront.studies.results import Case, Study
from wattfront.validation.statistics import FriedmanRanking

MARK = "†"
_NOTE = f"{MARK} These runs were made elsewhere, so their budget of evaluations is not confirmed."
_EXPLANATION = (
    f"{_NOTE} Their dispatches were evaluated and checked again, with allowance for rounding. "
    "Their times, and the values of their histories that have no dispatch, are as their files "
    "state them. A run without a history is drawn only at its end, which is put at the budget if "
    "its file states no evaluations."
)

Rename = Callable[[str], str]


def marked(study: Study, describe: Callable[[Study], Document]) -> Document:
    """Return the document that `describe` makes of a study, with † on imported runs' labels."""
    labels = {s.label for case in study.cases for s in case.series if not s.budget_confirmed}
    if not labels:
        return describe(study)
    document = describe(_renamed(study, lambda label: label + MARK * (label in labels)))
    unmarked = {c.title for c in study.cases if all(s.budget_confirmed for s in c.series)}
    sections = [
        section
        if section.title in unmarked
        else replace(section, blocks=list(map(_with_note, section.blocks)))
        for section in document.sections
    ]
    evidence = [Text(_EXPLANATION, media=READ), *map(_with_note, document.evidence)]
    return replace(document, evidence=evidence, sections=sections)


def _with_note(block: Block) -> Block:
    """Return a figure, or a table that shows the mark, with the sentence that explains the mark."""
    if isinstance(block, Chart):
        return replace(block, caption=f"{block.caption} {_NOTE}")
    if isinstance(block, Table):
        cells = [block.caption, *(cell for row in block.data() for cell in row)]
        if any(isinstance(cell, str) and MARK in cell for cell in cells):
            return replace(block, note=f"{block.note} {_NOTE}".lstrip())
    return block


def _renamed(study: Study, rename: Rename) -> Study:
    """Return the study with every label of an algorithm changed by `rename`."""
    return replace(
        study,
        cases=tuple(_case(case, rename) for case in study.cases),
        rankings={titles: _ranking(own, rename) for titles, own in study.rankings.items()},
        signed_ranks={
            titles: tuple(_pair(test, rename) for test in tests)
            for titles, tests in study.signed_ranks.items()
        },
    )


def _case(case: Case, rename: Rename) -> Case:
    return replace(
        case,
        series=tuple(replace(series, label=rename(series.label)) for series in case.series),
        ranking=case.ranking and _ranking(case.ranking, rename),
        comparisons=tuple(_pair(each, rename) for each in case.comparisons),
        leaders=tuple(map(rename, case.leaders)),
    )


def _ranking(ranking: FriedmanRanking, rename: Rename) -> FriedmanRanking:
    ranks: Mapping[str, float] = {rename(label): rank for label, rank in ranking.ranks.items()}
    return replace(ranking, ranks=ranks)


def _pair(test: Any, rename: Rename) -> Any:
    """Return a statistical test of two algorithms with both of them renamed."""
    return replace(test, first=rename(test.first), second=rename(test.second))
