"""The audit of the bundled published results."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wattfront._display import Displayed
from wattfront._names import unknown
from wattfront.auditing.auditing import Progress
from wattfront.auditing.auditor import Auditor
from wattfront.auditing.claims import read_claims
from wattfront.auditing.provenance import provenance_of
from wattfront.auditing.published import PublishedTable, published_tables
from wattfront.auditing.results import FORMAT_VERSION, Audit, Verdict
from wattfront.auditing.session import AuditSession
from wattfront.baselines.clock import running_clock
from wattfront.baselines.options import check_limits, ipopt_path
from wattfront.errors import InputError
from wattfront.scenarios import load


@dataclass(frozen=True)
class PublishedAudit(Displayed):
    """The result of `audit_published`: each table of the bundled papers, paired with its audit."""

    tables: tuple[tuple[PublishedTable, Audit], ...]
    interrupted: bool = False

    @property
    def claims(self) -> tuple[Verdict, ...]:
        return tuple(claim for _, audit in self.tables for claim in audit.claims)

    @property
    def at_fault(self) -> bool:
        return any(claim.at_fault for claim in self.claims)

    @property
    def papers(self) -> dict[str, list[tuple[PublishedTable, Audit]]]:
        """The tables with their audits, grouped by paper."""
        papers: dict[str, list[tuple[PublishedTable, Audit]]] = {}
        for table, audit in self.tables:
            papers.setdefault(table.paper, []).append((table, audit))
        return papers

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "at_fault": self.at_fault,
            "interrupted": self.interrupted,
            "claims": list(self._records()),
        }

    def _records(self) -> Iterator[dict[str, Any]]:
        for table, audit in self.tables:
            origin = {"paper": table.paper, "table": table.table, "scenario": table.scenario}
            for claim in audit.claims:
                method = claim.label.partition(":")[0]
                yield claim.to_dict() | origin | {"method": method, "options": dict(table.options)}


def audit_published(
    scenario: str | None = None,
    *,
    gap: float = 1e-5,
    time_limit: float | None = 60.0,
    ipopt: str | Path | None = None,
    certificate: str | Path | None = None,
    progress: Progress | None = None,
) -> PublishedAudit:
    """Audit the bundled results of five papers, or only those that were obtained on `scenario`.

    The arguments are those of `audit`, but `time_limit` holds for each table. `certificate` is a
    folder. For each scenario on which a claim is impossible, it gets a file with the proofs. If all
    the results are on one scenario, `certificate` may be a `.json` file instead.
    """
    seconds, session = check_limits(gap, time_limit), AuditSession(gap, ipopt_path(ipopt))
    tables = published_tables()
    if scenario is not None:
        known = dict.fromkeys(table.scenario for table in tables)
        if not (tables := tuple(t for t in tables if t.scenario == scenario.casefold())):
            raise InputError(unknown("system with published results", scenario, known))
    files = {} if certificate is None else _certificate_files(Path(certificate), tables)
    proven: dict[str, Auditor] = {}
    report = progress or (lambda stage, done, total: None)
    audits: list[tuple[PublishedTable, Audit]] = []
    with running_clock(float("inf")) as clock:
        for table in tables:
            report("published tables", len(audits), len(tables))
            limit = clock.at_most(seconds)
            system = load(table.scenario, options=table.options)
            auditor = session.auditor_of(system)
            claims = read_claims(table.file, auditor.quantities.vocabulary)
            verdicts = session.verdicts(auditor, auditor.check_all(claims, limit), limit)
            problem = auditor.problem
            given = provenance_of(system, problem, claims)
            audits.append(
                (table, Audit(problem.name, problem.objectives, verdicts, provenance=given))
            )
            if auditor.certifier.has_proofs:
                proven[problem_name(table)] = auditor
        interrupted = clock.interrupted
    for name, file in files.items():
        if name in proven:
            proven[name].certifier.write(file)
    texts = {name: auditor.certifier.text() for name, auditor in proven.items()}
    audits = [(t, replace(a, certificate=texts.get(problem_name(t)))) for t, a in audits]
    return PublishedAudit(tuple(audits), interrupted)


def _certificate_files(path: Path, tables: Iterable[PublishedTable]) -> dict[str, Path]:
    """Return the file for each problem's certificate: in the folder `path`, or `path` itself."""
    files = {name: path / f"{name}.json" for name in map(problem_name, tables)}
    if path.suffix.casefold() != ".json":
        return files
    if len(files) > 1:
        raise InputError(
            f"{path}: these results are on {len(files)} problems, each of which needs its own "
            "certificate; give a folder"
        )
    return dict.fromkeys(files, path)


def problem_name(table: PublishedTable) -> str:
    """Return the table's scenario with its options, as the stem of a file's name."""
    return "-".join([table.scenario, *(f"{key}-{value:g}" for key, value in table.options.items())])
