"""Check a certificate: that its steps and proofs hold, and that its claims follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flint import arb

from wattfront.certificates import limits
from wattfront.certificates.enclosures import ZERO, up, working_precision
from wattfront.certificates.format import (
    Certificate,
    Leaf,
    PathBox,
    Proof,
    StatedProblem,
    Weights,
    parse,
)
from wattfront.certificates.paths import check_path
from wattfront.certificates.proofs import check_proof
from wattfront.certificates.relaxation import CheckedRelaxation, InvalidError, require
from wattfront.certificates.semidefinite import check_semidefinite
from wattfront.errors import InputError


@dataclass(frozen=True)
class Check:
    """The verdict on a certificate.

    Bounds and caps are given as the user states them: for a maximised objective the bound is an
    upper one, and is not negated.
    """

    valid: bool
    message: str
    bound: float | None = None
    """The proven bound: no feasible point within the caps is better than this value.

    It is None if the certificate is invalid or proves infeasibility.
    """
    objective: str | None = None
    caps: Mapping[str, float] = field(default_factory=dict)
    infeasible: bool = False
    """Whether it is proven that no point is feasible within the caps."""
    further_claims: tuple[Mapping[str, Any], ...] = ()
    """The other claims, each with `bound`, `objective`, `caps`, `infeasible` and `labels`."""
    labels: tuple[str, ...] = ()
    """The names of the audited results that the bound is meant for. They are not checked."""

    def to_dict(self) -> dict[str, Any]:
        return {"valid": self.valid, "bound": self.bound, "labels": self.labels} | vars(self)


def check_file(path: Path, expected: StatedProblem | None = None) -> Check:
    """Check the certificate at `path`. If `expected` is given, it must state that same problem.

    Raise InputError if the file cannot be read as a certificate, or exceeds one of the checker's
    limits.
    """
    try:
        if not path.is_file():
            raise InputError("not a file" if path.exists() else "no such file")
        with path.open("rb") as file:
            return check_text(file.read(limits.MAX_BYTES + 1), expected)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def check_text(text: bytes, expected: StatedProblem | None = None) -> Check:
    """Check a certificate given as the bytes of its JSON. See `check_file`."""
    certificate = parse(text)
    try:
        if expected is not None:
            _compare(certificate.statement, expected)
        with working_precision():
            _check(certificate, limits.Work(len(text)))
    except InvalidError as error:
        return Check(False, str(error))
    rows, signs = certificate.statement.rows, certificate.statement.signs
    claims: list[dict[str, Any]] = [
        {
            "bound": signs[objective] * bound if bound < math.inf else None,
            "objective": rows[objective].name,
            "caps": {rows[k].name: signs[k] * cap for k, cap in caps.items()},
            "infeasible": bound == math.inf,
            "labels": labels,
        }
        for (objective, caps, bound), labels in zip(
            certificate.claims, certificate.labels, strict=True
        )
    ]
    first, *further = claims
    subject = "the problem that it states" if expected is None else "the given problem"
    subject += "; the labels are only text, and prove nothing" * any(certificate.labels)
    return Check(True, f"every claim holds for {subject}", **first, further_claims=tuple(further))


def _compare(stated: StatedProblem, expected: StatedProblem) -> None:
    """Raise InvalidError, naming the first difference, unless the two problems are identical."""
    other = "the certificate is for another problem"
    for kind in ("variables", "rows"):
        ours, theirs = getattr(stated, kind), getattr(expected, kind)
        for a, b in zip(ours, theirs, strict=False):
            require(a == b, f"{other}: they first differ at {b.name}")
        require(len(ours) == len(theirs), f"{other}: it has {len(ours)} {kind}, not {len(theirs)}")
    require(stated.signs == expected.signs, f"{other}: their objectives differ")


def _check(certificate: Certificate, work: limits.Work) -> None:
    """Rebuild the relaxation, and raise InvalidError unless every claim and proof holds."""
    relaxation = CheckedRelaxation(certificate.statement, work)
    for switch in certificate.switches:
        relaxation.add_switch(switch)
    with_products = relaxation.with_products()
    for square in certificate.squares:
        relaxation.add_square(square)
    relaxation.separate()
    for members in certificate.orderings:
        relaxation.add_ordering(members)
    for variable, points in certificate.breakpoints.items():
        relaxation.add_breakpoints(variable, points)
    for number, (objective, caps, bound) in enumerate(certificate.claims, 1):
        work.add(len(certificate.proofs))
        proofs = [proof for proof in certificate.proofs if proof.objective == objective]
        proofs.sort(key=lambda proof: proof.caps != caps)
        require(
            any(proven_bound(proof, caps, work) >= bound for proof in proofs),
            f"claim {number} is stronger than the bounds of the leaves",
        )
    for number, proof in enumerate(certificate.proofs, 1):
        try:
            if proof.is_semidefinite:
                check_semidefinite(proof, with_products)
            else:
                (check_path if proof.path else check_proof)(proof, relaxation)
        except InvalidError as error:
            raise InvalidError(f"proof {number}: {error}") from None


def proven_bound(proof: Proof, caps: Weights, work: limits.Work) -> float:
    """Return the bound that a proof gives at `caps`, assuming that the bounds it states hold.

    `caps` may differ from the caps for which the proof was made, because a Lagrangian bound changes
    linearly with the caps. Infinity means that no point is feasible, and minus infinity that
    nothing is proven.
    """

    def loss(multipliers: Weights) -> arb:
        """Return how much a bound with these multipliers falls when the caps change to `caps`."""
        used = [k for k in proof.caps if multipliers.get(k)]
        eased = (arb(caps.get(k, math.inf)) - proof.caps[k] for k in used)
        return sum((multipliers[k] * by for k, by in zip(used, eased, strict=True)), ZERO)

    def of_leaf(leaf: Leaf) -> float:
        if leaf.bound == math.inf:
            return math.inf if loss(leaf.multipliers) <= ZERO else -math.inf
        return -up(loss(leaf.multipliers) - leaf.bound)

    work.add(sum(len(part.tree) for part in proof.parts) * (1 + len(proof.caps)))
    least = [
        min((of_leaf(node) for node in part.tree if isinstance(node, Leaf)), default=-math.inf)
        for part in proof.parts
    ]
    if proof.path:
        work.add(len(last := proof.path[-1].tree) // 10)
        least = [min((n.potential for n in last if isinstance(n, PathBox)), default=-math.inf)]
    return math.inf if math.inf in least else -up(loss(proof.multipliers) - sum(least, ZERO))
