"""Check a certificate and, if a model is given, that the certificate describes that model."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from wattfront.certificates import Check, check_file
from wattfront.certificates.format import JsonValue, parse, read_statement
from wattfront.errors import InputError

if TYPE_CHECKING:
    from wattfront.compiler import Source
    from wattfront.compiler.choice import Caps, Names


def check(
    certificate: str | os.PathLike[str],
    source: "Source | None" = None,
    *,
    objectives: "Names" = None,
    caps: "Caps" = None,
) -> Check:
    """Check a certificate in ball arithmetic, by code that shares nothing with the search.

    A certificate whose proof fails raises no error: `valid` is false, and `message` says why. A
    file that is not a certificate, or that exceeds the checker's limits, raises InputError.

    Args:
        certificate: The path of the file.
        source: A scenario, its name or path, or a Pyomo model. If it is given, the certificate
            must state this same problem.
        objectives: The names of the objectives that the certificate must have. By default it may
            have any of the model's.
        caps: The limits on objectives, by name, under which the front or solution was computed.
    """
    path = Path(certificate)
    if source is None:
        if objectives is not None or caps:
            raise InputError("objectives and caps can be checked only if a scenario is given")
        return check_file(path)
    # Only this comparison needs Pyomo.
    from wattfront.baselines.certification.statement import state
    from wattfront.compiler import Problem
    from wattfront.compiler.choice import checked_caps, chosen_problem, offering

    problem = offering(Problem.of(source), None, caps)
    limits = checked_caps(problem, caps)

    def against(names: "Names", constraints: "Caps") -> Check:
        stated = state(chosen_problem(problem, names, constraints))
        return check_file(path, read_statement(JsonValue(stated)))

    # A front has its caps among its constraints, and a solution has them in its claim.
    if (verdict := against(objectives, limits)).valid:
        return verdict
    stated = parse(path.read_bytes()).statement
    own = [row.name for row in stated.rows[: len(stated.signs)]]
    known = [objective.name for objective in problem.objectives]
    with suppress(InputError):  # This model can have no combined objective, so the verdict stands.
        problem = offering(problem, None, own)
    offered = {objective.name for objective in problem.objectives}
    if objectives is None and own != known and len(set(own) & offered) == len(own):
        objectives, verdict = own, against(own, limits)
    if limits and not verdict.valid and (free := against(objectives, None)).valid:
        other = Check(False, f"the certificate is for other caps: {dict(free.caps) or 'none'}")
        return free if free.caps == limits else other
    return verdict
