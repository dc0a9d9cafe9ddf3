"""The command `wattfront audit`, which checks claimed results."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattfront.cli.command import INFEASIBLE, flag
from wattfront.cli.layout import LayoutOptions
from wattfront.cli.options import (
    Ipopt,
    Objectives,
    Out,
    TimeLimit,
    Workers,
    baseline_option,
    check_certificate_file,
    check_writable,
)
from wattfront.cli.outcome import conclude
from wattfront.cli.source import SCENARIO_HELP, Extend, ScenarioOptions, assignments
from wattfront.cli.terminal import Terminal
from wattfront.errors import InputError

if TYPE_CHECKING:
    from wattfront.auditing import Audit, PublishedAudit


def _claimed(name: str, words: str = "") -> Any:
    """Return the option that gives the claimed value of the objective `name`."""
    return typer.Option(
        f"--{name}", metavar="VALUE", help=f"A claimed {words or name}, with all its digits."
    )


def _reading(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the claims")


def _of_scenario(options: ScenarioOptions, scenario: str) -> ScenarioOptions:
    """Return the options with which to load the scenario.

    `--base-mva` is dropped for a bundled system, which is in MW, and for a TOML file, which states
    its own base. In those cases the user can only mean the base of the claimed values.
    """
    from wattfront.scenarios.bundled import bundled_file

    if bundled_file(scenario) or Path(scenario).suffix.casefold() == ".toml":
        return replace(options, base_mva=None)
    return options


def _with_command(result: "Audit", loading: list[str], command: list[str]) -> "Audit":
    """Return the audit with two lists of arguments recorded in its provenance, if it has one.

    `loading` has the arguments that load the problem, and `command` the command line as typed.
    """
    given = result.provenance
    return replace(
        result, provenance=given and replace(given, loading=tuple(loading), command=tuple(command))
    )


def audit(
    terminal: Terminal,
    options: ScenarioOptions,
    appearance: LayoutOptions,
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP, show_default=False)
    ] = None,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="Dispatches, a schedule or a front: a table, a workbook or JSON.",
            show_default=False,
        ),
    ] = None,
    cost: Annotated[str | None, _claimed("cost")] = None,
    emission: Annotated[str | None, _claimed("emission")] = None,
    profit: Annotated[str | None, _claimed("profit")] = None,
    combined: Annotated[str | None, _claimed("combined", "combined total")] = None,
    read_as: Annotated[
        list[str] | None,
        _reading(
            "--read-as",
            "HEADING=NAME",
            "The quantity under a heading, or the word ignore. Repeatable.",
        ),
    ] = None,
    claim_base_mva: Annotated[
        float | None,
        _reading("--claim-base-mva", "MVA", "The base power, if only the claims are per unit."),
    ] = None,
    slack: Annotated[
        bool,
        _reading("--slack", None, "Let the one unit that a dispatch leaves out meet the balance."),
    ] = False,
    published: Annotated[
        bool, flag("--published", text="Audit the bundled results of five papers.")
    ] = False,
    objective: Annotated[
        str | None,
        typer.Option(
            "--objective", metavar="NAME", help="The only objective that the claims optimise."
        ),
    ] = None,
    objectives: Objectives = None,
    gap: Annotated[
        float, baseline_option("--gap", "G", "Relative gap within which a claim is optimal.")
    ] = 1e-5,
    time_limit: TimeLimit = 60,
    points: Annotated[
        int,
        baseline_option(
            "--points", "N", "The most points of the baseline front, if one is traced."
        ),
    ] = 50,
    ipopt: Ipopt = None,
    workers: Workers = None,
    extend: Extend = None,
    dispatch: Annotated[
        bool, flag("--dispatch", text="Print each claim beside a feasible dispatch.")
    ] = False,
    certificate: Annotated[
        Path | None,
        baseline_option(
            "--certificate",
            "FILE",
            "Write the proofs for `wattfront check`. With --published, give a folder.",
        ),
    ] = None,
    out: Out = None,
) -> int:
    """Check that claimed results are feasible, match their dispatches, and are possible."""
    check_writable(out)
    layout = appearance.layout()
    if published and certificate is not None and certificate.suffix.casefold() != ".json":
        check_writable(certificate, "--certificate")
    else:
        check_certificate_file(certificate, out)
    result: Audit | PublishedAudit
    if published:
        others = (
            file,
            cost,
            emission,
            profit,
            combined,
            objective,
            objectives,
            extend,
            read_as,
            claim_base_mva,
        )
        if any(each is not None for each in others) or slack or options != ScenarioOptions():
            raise InputError(
                "--published audits the bundled results as they are; give no claim or change"
            )
        from wattfront.auditing import audit_published

        with terminal.progress() as progress:
            result = audit_published(
                scenario,
                gap=gap,
                time_limit=time_limit,
                ipopt=ipopt,
                certificate=certificate,
                progress=progress,
            )
    else:
        if scenario is None or (file, cost, emission, profit, combined) == (None,) * 5:
            raise InputError("give a SCENARIO with a FILE, --cost or --emission; or --published")
        own = _of_scenario(options, scenario)
        source = own.source(scenario, extend)
        from wattfront.auditing import audit

        with terminal.progress() as progress:
            result = audit(
                source,
                file,
                cost=cost,
                emission=emission,
                profit=profit,
                combined=combined,
                objective=objective,
                objectives=objectives,
                gap=gap,
                time_limit=time_limit,
                points=points,
                with_baseline=out is not None,
                ipopt=ipopt,
                workers=workers,
                encoding=options.encoding,
                decimal=options.decimal,
                base_mva=options.base_mva if claim_base_mva is None else claim_base_mva,
                read_as=assignments("--read-as", read_as),
                slack=slack,
                certificate=certificate,
                certify_optimal=out is not None,
                progress=progress,
            )
        loading = [scenario, *own.arguments()]
        loading += (word for path in extend or () for word in ("--extend", str(path)))
        loading += ["--objectives", objectives] if objectives else []
        result = _with_command(result, loading, terminal.arguments)
    if (
        certificate is not None
        and published
        and not any(claim.certified_bound is not None for claim in result.claims)
    ):
        terminal.warn("no claim was certified to be impossible, so no certificate is written")
    from wattfront.reporting.describe.audit import describe_audit
    from wattfront.reporting.render.markdown import write_published_page

    conclude(terminal, result.to_dict(), describe_audit(result, dispatch=dispatch), out, layout)
    if out is not None and (page := write_published_page(result, out)):
        terminal.note(f"Wrote {page}")
    return INFEASIBLE if result.at_fault else 0
