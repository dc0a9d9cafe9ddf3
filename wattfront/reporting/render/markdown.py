"""The audit of the published results as a Markdown page: docs/reference/published-results.md."""

from collections.abc import Iterator
from pathlib import Path

from wattfront._files import write_atomically
from wattfront._text import number
from wattfront.auditing.papers import PublishedAudit
from wattfront.auditing.results import Audit, tally
from wattfront.reporting.describe.audit import CAVEAT, explanation, table_title

_HEAD = """\
# Published results

This page shows what `wattfront audit` finds for the results printed in five papers, including those
that they quote from others. [Auditing claims](../how-to/audit.md) defines the findings, and
[Systems](systems.md) gives the origin of the data.

{caveat}

This page is generated. To make it again:

<!-- not run: it is slow, and writes into docs/ -->
```sh
wattfront audit --published --out published  # exits with 1
cp published/published-results.md docs/reference/
```

In all, {tally}. A claim may have more than one finding.
"""


def write_published_page(result: Audit | PublishedAudit, folder: Path) -> Path | None:
    """Write the Markdown page of the published results into `folder`, and return its path.

    Return None, and write nothing, if `result` is an audit of other claims.
    """
    if not isinstance(result, PublishedAudit):
        return None
    write_atomically(path := folder / "published-results.md", published_page(result))
    return path


def published_page(result: PublishedAudit) -> str:
    """Return the Markdown page that lists the findings on each table of each paper."""
    lines = [_HEAD.format(caveat=CAVEAT, tally=tally(result.claims))]
    for paper, tables in result.papers.items():
        lines += [f"## {paper}", "", tables[0][0].citation, ""]
        for table, audit in tables:
            lines += [f"### {table_title(table)}", ""] + [table.note, ""] * bool(table.note)
            lines += [*_rows(audit), ""]
    # Two dollar signs on a line would start a formula.
    return "\n".join(lines).replace("$", "\\$")


def _rows(audit: Audit) -> Iterator[str]:
    names = [objective.name for objective in audit.objectives]
    yield f"| result | {' | '.join(f'claimed {name}' for name in names)} | findings | evidence |"
    yield f"|---|{'--:|' * len(names)}---|---|"
    for claim in audit.claims:
        values = [number(claim.claimed.get(name)) for name in names]
        evidence = explanation(claim)
        yield f"| {' | '.join([claim.label, *values, ', '.join(claim.findings), evidence])} |"
