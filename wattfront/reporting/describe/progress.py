"""Describe how a study's runs improve as they spend their budget, as charts and as their data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from wattfront._text import counted, measured
from wattfront.reporting.describe.paper_tables import labels_of
from wattfront.reporting.document import DATA, Block, Chart, Column, Table
from wattfront.reporting.plots import objective_figure, target_figure
from wattfront.studies.results import Case, Study
from wattfront.validation.convergence import share_reached, target_gaps

_QUARTILES = ("lower quartile", "median", "upper quartile")


def in_own_unit(case: Case) -> Iterator[Chart]:
    """Yield a chart of the objective's value against the evaluations, or nothing for a front."""
    if case.is_front:
        return
    (objective,), envelope = case.objectives, case.baseline.envelope
    bound = float(envelope.bound(envelope.signs[1] * np.inf)) if envelope.proven else None
    curves = {series.label: series.convergence for series in case.series}
    caption = (
        f"Convergence of the {objective.name}: the median over the seeds, in a band between the "
        "quartiles."
    )
    draw = partial(objective_figure, curves, objective, bound, case.title)
    yield Chart(f"{case.title} objective", caption, draw)


def convergence_data(case: Case) -> Table:
    """Return a CSV table with the numbers behind a case's charts of convergence."""
    first = case.objectives[0]
    names = (
        ["hypervolume shortfall"] if case.is_front else [measured(first.name, first.unit), "gap"]
    )
    headings = ["algorithm", "evaluations", *(f"{q} {name}" for name in names for q in _QUARTILES)]
    headings += ["targets reached"] * _has_targets(case)
    rows: list[list[Any]] = []
    for series in case.series:
        curve = series.convergence
        lines = [curve.evaluations, *curve.values, curve.lower, curve.median, curve.upper]
        lines += [curve.reached] * _has_targets(case)
        rows += ([series.label, *row] for row in zip(*lines, strict=True))
    columns, caption = list(map(Column, headings)), "The data of the convergence figures:"
    return Table(f"{case.title} convergence", caption, columns, rows, media=DATA)


def targets(study: Study) -> Iterator[Block]:
    """Yield a chart of the share of targets that each algorithm reaches, and the chart's data.

    A target is a relative gap to the proven bound, such as 1%. Shares are comparable only over the
    same cases, so there is a chart for each group of cases that have the same algorithms.
    """
    groups: dict[frozenset[str], list[Case]] = {}
    for case in filter(_has_targets, study.cases):
        groups.setdefault(frozenset(labels_of([case])), []).append(case)
    gaps = target_gaps(study.hit_tolerance)
    for cases in groups.values():
        curves = {
            label: [s.convergence for case in cases for s in case.series if s.label == label]
            for label in labels_of(cases)
        }
        counts = sorted({n for own in curves.values() for curve in own for n in curve.evaluations})
        shares = {label: share_reached(own, counts) for label, own in curves.items()}
        caption = (
            f"The share of targets reached, over all runs of {counted(len(cases), 'case')} with a "
            f"proven optimum ({'; '.join(case.title for case in cases)}). The targets are "
            f"{len(gaps)} gaps to the proven bound, from {100 * gaps[0]:g}% to "
            f"{100 * gaps[-1]:g}%, evenly spaced on a log scale."
        )
        yield Chart("targets", caption, partial(target_figure, counts, shares))
        data = [(Column(label), share.tolist()) for label, share in shares.items()]
        data.insert(0, (Column("evaluations"), counts))
        yield Table.of("targets", "The data of this figure:", data, media=DATA)


def _has_targets(case: Case) -> bool:
    """Return whether the case has one objective, whose optimum is proven to the hit tolerance."""
    return not case.is_front and any(series.hits[0] is not None for series in case.series)
