"""The function `audit`, which checks that claims are feasible, correctly reported and possible."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wattfront.auditing.auditor import Auditor
from wattfront.auditing.claims import ClaimedResult, Key, Vocabulary, read_claims
from wattfront.auditing.combined import aim_of
from wattfront.auditing.dispatch_check import check_dispatch
from wattfront.auditing.provenance import provenance_of
from wattfront.auditing.repeated_runs import runs_or_fronts, statistics_of
from wattfront.auditing.results import Audit, FrontScore, Verdict
from wattfront.auditing.session import AuditSession
from wattfront.baselines import Front, front
from wattfront.baselines.clock import Clock, running_clock
from wattfront.baselines.options import check_limits, ipopt_path, within_reach
from wattfront.compiler import Problem, Source
from wattfront.compiler.choice import Names, chosen_problem, offering
from wattfront.errors import InputError
from wattfront.models.combined import COMBINED
from wattfront.validation.verification import Scorer

Progress = Callable[[str, int, int], None]


def audit(
    source: Source,
    claims: Any = None,
    *,
    cost: float | str | None = None,
    emission: float | str | None = None,
    profit: float | str | None = None,
    combined: float | str | None = None,
    objective: str | None = None,
    objectives: Names = None,
    gap: float = 1e-5,
    time_limit: float | None = 60.0,
    points: int = 50,
    with_baseline: bool = False,
    ipopt: str | Path | None = None,
    workers: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    base_mva: float | None = None,
    read_as: Mapping[str, str] | None = None,
    slack: bool = False,
    certificate: str | Path | None = None,
    certify_optimal: bool = False,
    progress: Progress | None = None,
) -> Audit:
    """Check claimed results against the model and its proven bounds.

    Every number is allowed the rounding or truncation of its last digit. After the time limit or
    Ctrl-C, a claim that could not be settled is `undecided`; all other findings hold. The
    certificate checker is asked to confirm each bound that makes a claim `impossible`.

    If a feasible point beats a bound, that is a bug, and raises `DefectError`. A number that looks
    like a result but is not understood raises `AmbiguousInputError`. To accept the best reading of
    that number, call `audit` again with the error's `keywords`.

    Args:
        source: A scenario, its name or path, or a Pyomo model.
        claims: The path of a table, workbook or JSON file; a result of `solve`, `front`, `run` or
            `verify`; a dictionary such as `{"cost": 8234.07, "dispatch": {"P1": 300.27, ...}}`; a
            list of those; or rows of objective values.
        cost: A claimed cost, either alone or for the one dispatch in `claims`. Give it as text to
            keep its trailing zeros.
        emission: A claimed emission, given in the same way as `cost`.
        profit: A claimed profit, given in the same way as `cost`.
        combined: A claimed total of cost and priced emission, given in the same way as `cost`.
            It is then the objective, unless another is given.
        objective: The only objective that the claims set out to optimise. By default a claim is
            judged on the first objective, with the others capped at the claim's values of them.
        objectives: The objectives that the claims set out to optimise; by default all.
        gap: The relative distance from a proven bound within which a claim is optimal.
        time_limit: In seconds for the whole audit, which includes building the model, or None
            for no limit.
        points: The most points of the baseline front, which is traced if the claims are a front.
        with_baseline: Whether to trace the baseline front in any case, as a figure needs.
        ipopt: An Ipopt executable, or "idaes", to use in place of the built-in one.
        workers: The most processes with which to trace the baseline.
        encoding: The encoding of a text file that has no byte-order mark.
        decimal: The decimal mark, `point` or `comma`, which decides how 1,200 is read.
        base_mva: The base of outputs that are given in per unit, if it is not 100 MVA.
        read_as: For headings that are not understood, the quantity that each stands for, such as
            `cost` or `mean cost`; or `ignore`.
        slack: Whether a unit that a dispatch leaves out takes up the balance.
        certificate: A file to which to write the proofs of all claims' bounds, for `check`.
        certify_optimal: Whether the checker also confirms the bounds of optimal claims, as a report
            needs. The points of a front are left out, unless `certificate` is given.
        progress: Called with the name of a stage, how much of it is done, and its total.
    """
    seconds, path = check_limits(gap, time_limit), ipopt_path(ipopt)
    given, source = source, within_reach(source, seconds)
    deadline = Clock().at_most(seconds)  # Building the model counts towards the limit.
    if combined is not None and objective is None and objectives is None:
        objective = COMBINED
    problem = chosen_problem(source, objectives, objective=objective)
    read_with = partial(
        read_claims, encoding=encoding, decimal=decimal, base_mva=base_mva, read_as=read_as
    )
    if claims is not None and objective is None and objectives is None:
        objective = aim_of(problem, partial(read_with, claims))
        problem = offering(problem, objective)
    only = None if objective is None else problem.objective_index(objective)
    auditor = Auditor(problem, gap, path)
    vocabulary = auditor.quantities.vocabulary
    values = {"cost": cost, "emission": emission, "profit": profit, COMBINED: combined}
    stated = _stated(problem, vocabulary, values, decimal)
    if claims is None and stated is None:
        raise InputError("there is nothing to audit: give a file of claims, or a claimed cost")
    report = progress or (lambda stage, done, total: None)
    read = []
    if claims is not None:
        read = read_with(claims, vocabulary, recompute=partial(_usual_values, auditor, deadline))
    read = [replace(claim, has_slack=slack) for claim in _merged(read, stated)]
    read = runs_or_fronts(read, vocabulary.objectives, objective)
    # Bad input is reported here, before any search.
    if certificate is not None:
        _refuse_to_replace_claims(claims, certificate)
        auditor.certifier.require_coverage()
    checked = [
        each._replace(notes=(*each.claim.notes, *each.notes))
        for each in auditor.check_all(read, deadline)
    ]

    baseline = None
    if with_baseline or any(claim.front for claim in read):
        baseline = front(
            problem,
            points,
            gap=gap,
            time_limit=max(deadline.remaining / 2, 1e-3),
            ipopt=path,
            workers=workers,
            progress=partial(report, "baseline"),
        )
        auditor.known.add_front(baseline)
    interrupted = bool(baseline and baseline.interrupted)
    flags = values | {"objective": objective, "encoding": encoding, "decimal": decimal}
    flags |= {"claim-base-mva": base_mva, "gap": None if gap == 1e-5 else gap}
    arguments = _arguments(claims, flags) + ["--slack"] * slack
    arguments += (f"--read-as={heading}={name}" for heading, name in (read_as or {}).items())
    with running_clock(0.0 if interrupted else deadline.remaining) as clock:
        verdicts = AuditSession(gap, path, arguments).verdicts(
            auditor,
            checked,
            clock,
            only,
            certify=certificate is not None,
            certify_optimal=certify_optimal,
            progress=partial(report, "claims"),
        )
        interrupted |= clock.interrupted
    if certificate is not None:
        auditor.certifier.write(Path(certificate))
    baseline = baseline and auditor.known.with_all_bounds(baseline)
    scores = tuple(_scores(verdicts, baseline)) if baseline else ()
    runs = tuple(statistics_of(read, verdicts, problem.objectives, objective))
    # No command can take claims that are Python objects.
    is_repeatable = objectives is None and (claims is None or isinstance(claims, str | Path))
    provenance = provenance_of(given, problem, read, claims, arguments if is_repeatable else None)
    result = Audit(problem.name, problem.objectives, verdicts, scores, baseline, interrupted)
    return replace(result, runs=runs, provenance=provenance, certificate=auditor.certifier.text())


def _refuse_to_replace_claims(claims: Any, certificate: str | Path) -> None:
    """Raise InputError if the certificate would be written over the file of claims."""
    if isinstance(claims, str | Path) and Path(claims).resolve() == Path(certificate).resolve():
        raise InputError(f"{certificate}: the certificate would replace the claims")


def _usual_values(
    auditor: Auditor, clock: Clock, claim: ClaimedResult | None
) -> dict[str, list[float]]:
    """Return typical values of each objective, by its name, to recognise unlabelled numbers with.

    If the claim has a dispatch that breaks no constraint, each list holds only that dispatch's
    value. Otherwise it holds the value at each end of the front, followed by the value of the
    dispatch if there is one.
    """
    problem, found = auditor.problem, None
    if claim is not None:
        with suppress(InputError):  # The check of the claim itself reports what is wrong with it.
            found = check_dispatch(auditor.quantities, claim, clock.share(0.1))
    if found and not found.breaches:
        points = [found.point]
    else:
        points = [problem.point(end.x) for end in auditor.known.ends(auditor.gap / 10, clock)]
        points += [found.point] if found else []
    names = [objective.name for objective in problem.objectives]
    return {name: [point.objectives[name] for point in points] for name in names}


def _stated(
    problem: Problem, vocabulary: Vocabulary, values: dict[str, Any], decimal: str | None
) -> ClaimedResult | None:
    """Return the claim that keywords such as `cost` and `emission` make; None without any."""
    given = {name: value for name, value in values.items() if value is not None}
    for name in given:
        if name not in vocabulary.totals:
            known = " and ".join(vocabulary.objectives)
            raise InputError(f"{problem.name} has no {name}; its objectives are {known}")
    return read_claims(given, vocabulary, decimal=decimal)[0] if given else None


def _merged(claims: list[ClaimedResult], stated: ClaimedResult | None) -> list[ClaimedResult]:
    """Combine the claims of a file with the values that were `stated` as keywords.

    With no file, the stated values are the only claim. With one claim in the file, each stated
    value replaces the file's value of the same quantity. Raises InputError if values were stated
    and the file has several claims.
    """
    if stated is None or not claims:
        return [stated] if stated else claims
    if len(claims) > 1:
        names = " and ".join(map(str, stated.figures))
        raise InputError(f"{names} can be given for one claim only, and there are {len(claims)}")
    (claim,) = claims
    measures = {key: unit for key, unit in claim.measures.items() if key not in stated.figures}
    repeated = tuple(table for table in claim.repeated if Key(table) not in stated.figures)
    figures = {**claim.figures, **stated.figures}
    notes = claim.notes + tuple(
        f"The {key} of {own.value:,.10g} in the file is not judged, as another one was given."
        for key, own in claim.figures.items()
        if own.value != figures[key].value
    )
    return [replace(claim, figures=figures, measures=measures, repeated=repeated, notes=notes)]


def _scores(verdicts: Sequence[Verdict], baseline: Front) -> Iterator[FrontScore]:
    """Yield the quality indicators of each claimed front.

    As in `verify`, all fronts are compared with the same best known front.
    """
    fronts: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        if verdict.front:
            fronts.setdefault(verdict.front, []).append(verdict)

    def values(members: Sequence[Verdict]) -> list[Any]:
        pairs = ([v.value(o.name) for o in baseline.objectives] for v in members if not v.at_fault)
        return [pair for pair in pairs if None not in pair]

    # Values without a dispatch are not known to be feasible, so they set no standard.
    shown = ([v for v in members if v.feasible] for members in fronts.values())
    scorer = Scorer.of(baseline, *map(values, shown))
    for label, members in fronts.items():
        own = values(members)
        yield FrontScore(label, len(members), len(members) - len(own), scorer.score(own))


def _arguments(claims: Any, flags: dict[str, Any]) -> list[str]:
    """Return the arguments of `wattfront audit` that follow the scenario: the file and the flags.

    A flag whose value is None is left out. Claims that are Python objects are written as FILE.
    """
    file = [] if claims is None else [str(claims) if isinstance(claims, str | Path) else "FILE"]
    given = ((f"--{key}", str(value)) for key, value in flags.items() if value is not None)
    return [*file, *(word for pair in given for word in pair)]
