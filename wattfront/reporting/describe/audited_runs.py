"""Describe the statistics of the repeated runs in an audit."""

from collections.abc import Iterator

from wattfront._text import measured, number
from wattfront.auditing import Audit
from wattfront.reporting.describe.columns import count, small
from wattfront.reporting.document import SCREEN, Column, Table


def run_statistics(audit: Audit) -> Iterator[Table]:
    """Yield a table with the statistics of each set of runs, if the audit has any."""
    if not audit.runs:
        return
    columns = [Column("set", screen_heading=""), Column("objective"), count("runs")]
    columns += [count("infeasible"), count("without a dispatch")]
    columns += [Column(name, number) for name in ("best", "median", "worst", "mean")]
    columns += [small("SD"), small("IQR")]
    rows = [
        [
            each.label,
            measured(each.objective.name, each.objective.unit),
            *(each.runs, each.infeasible, each.unchecked),
            *vars(each.summary).values(),
        ]
        for each in audit.runs
    ]
    note = (
        "A run counts with the value that its dispatch gives or, without one, with its claimed "
        "value. An infeasible or impossible run counts as the worst, and is left out of the mean, "
        "the SD and the IQR."
    )
    yield Table("runs", "Statistics of the runs", columns, rows, note=note, transposed=SCREEN)
