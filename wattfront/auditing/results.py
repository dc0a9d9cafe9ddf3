"""The results that `audit` returns."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Literal

from wattfront._display import Displayed
from wattfront._text import counted, shell_word
from wattfront.auditing.provenance import Provenance
from wattfront.baselines import Basis, Front
from wattfront.compiler import Objective, Point, Violation
from wattfront.compiler.point import as_json
from wattfront.validation.statistics import Summary
from wattfront.validation.verification import Score

FORMAT_VERSION = 1


class Finding(StrEnum):
    """What an audit can find on a claim.

    The faults are `infeasible`, `misreported` and `impossible`. A claim has one or more faults, or
    else exactly one of the other three findings.
    """

    OPTIMAL = "optimal"
    """The claim is at a proven bound, within the requested gap and the rounding of its digits."""
    SUBOPTIMAL = "suboptimal"
    """A feasible dispatch is better in one objective and no worse in the others."""
    INFEASIBLE = "infeasible"
    """The dispatch breaks a constraint by more than rounding explains."""
    MISREPORTED = "misreported"
    """The dispatch does not give the claimed values, or the statistics contradict each other."""
    IMPOSSIBLE = "impossible"
    """The claimed values beat a proven bound, on this data."""
    UNDECIDED = "undecided"
    """The bounds, or the printed digits, are too coarse to tell."""

    @property
    def is_fault(self) -> bool:
        return self in (Finding.INFEASIBLE, Finding.MISREPORTED, Finding.IMPOSSIBLE)

    @property
    def rests_on_bound(self) -> bool:
        """Whether the finding rests on a bound, so that a certificate can prove it."""
        return self in (Finding.OPTIMAL, Finding.IMPOSSIBLE)


@dataclass(frozen=True)
class Breach(Violation):
    """A violation that the rounding of the printed digits cannot explain."""

    side: Literal["below", "above", "off"] = "off"
    """The side of its limit on which the value lies.

    It is `off` if a side has no meaning, as in a constraint that compares two expressions.
    """
    allowance: float = 0.0
    """How much of `size` rounding could explain."""
    relative: float | None = field(default=None, compare=False)
    """`size` as a fraction of `relative_to`, or None if there is nothing to compare it with."""
    relative_to: str = field(default="", compare=False)
    """What `size` is compared with: the demand if it has the same unit, or else the limit."""
    subject: str = field(default="", compare=False)
    """What is limited, such as "the voltage at bus 12", if the model has words for it."""


@dataclass(frozen=True)
class Size:
    """How large the discrepancy behind a finding is."""

    quantity: str
    """The name of the total, the statistic or the constraint."""
    absolute: float
    unit: str
    relative: float | None
    """`absolute` as a fraction of the claimed value, or None if that value is zero.

    For a broken constraint, it is `Breach.relative`.
    """

    @classmethod
    def of(cls, quantity: str, absolute: float, unit: str, whole: float) -> "Size":
        """Return the size of a discrepancy in a quantity whose value is `whole`."""
        return cls(quantity, absolute, unit, absolute / abs(whole) if whole else None)


@dataclass(frozen=True)
class Fit:
    """Another data set on which a faulty claim has no fault, such as a variant of the system."""

    name: str
    description: str
    finding: Finding
    """The finding that the claim gets on that data set."""
    by_dispatch: bool
    """Whether a dispatch shows the fit. Totals alone are much weaker evidence of the data used."""
    arguments: tuple[str, ...]
    """The words of `command` that follow the program's name."""

    @property
    def command(self) -> str:
        """The command that audits the claim on that data set.

        If the claims did not come from a file, the word FILE stands in place of the path.
        """
        return " ".join(map(shell_word, ["wattfront", *self.arguments]))

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain data, with the command as one string."""
        data = asdict(self) | {"finding": self.finding.value, "command": self.command}
        del data["arguments"]
        return data

    def sentence(self) -> str:
        """Say that the claim fits these data, and how to load them."""
        there = self.finding.value
        if self.finding == Finding.UNDECIDED:
            there = "feasible and priced as claimed"
        subject = "It fits" if self.by_dispatch else "Its totals, which have no dispatch, fit"
        return (
            f"{subject} the data of {self.name} ({self.description}), where it is {there}. "
            f"To audit it there, run `{self.command}`."
        )


@dataclass(frozen=True)
class CertifiedBound:
    """One bound of an audit's certificate. Values have their usual signs."""

    number: int
    """The place of the bound in the certificate, counted from 1."""
    objective: str
    bound: float | None
    """The bound, or None if it is proven that no dispatch is feasible within the caps."""
    caps: Mapping[str, float]


@dataclass(frozen=True)
class Verdict:
    """The findings on one claim. Values have their usual signs, so a profit is not negated."""

    label: str
    evidence: Mapping[Finding, str]
    """A sentence for each finding."""
    claimed: Mapping[str, float] = field(default_factory=dict)
    """The values claimed for the objectives, the loss and the like."""
    feasible: bool | None = None
    """Whether the dispatch is feasible within rounding.

    It is None if the claim has no dispatch, or if the audit could not settle the question.
    """
    recomputed: Point | None = None
    """The printed dispatch, completed with any omitted values and evaluated by the Pyomo model."""
    violations: tuple[Breach, ...] = ()
    """The constraints that the dispatch breaks, with the largest violation first."""
    objective: str = ""
    """The name of the objective to which `bound`, `excess` and `gap` refer."""
    cap: float | None = None
    """The cap on the other objective under which `bound` holds; None unless there is just one."""
    bound: float | None = None
    excess: float | None = None
    """How much worse than the bound the claim is; negative if it is better."""
    gap: float | None = None
    """`excess` as a fraction of the claim's value."""
    comparison: Point | None = None
    """For a claim that is not optimal, the best feasible dispatch known within `cap`."""
    siblings: tuple[str, ...] = ()
    """The names of the related data sets on which a faulty claim has no fault."""
    notes: tuple[str, ...] = ()
    front: str | None = None
    """The name of the front of which the claim is a point."""
    basis: Basis | None = None
    """What `bound`, or the proof that no dispatch is feasible, rests on; None if neither exists."""
    certified_bound: float | None = None
    """The bound that the checker confirmed, if it was asked. It may be weaker than `bound`."""
    computed_bound: float | None = None
    """wattfront's own, weaker bound, if `bound` rests on HiGHS."""
    caps: Mapping[str, float | None] = field(default_factory=dict)
    """With more than two objectives, the caps under which `bound` holds, by objective's name."""
    sizes: Mapping[Finding, Size] = field(default_factory=dict)
    """The size of the largest discrepancy behind each fault.

    For a suboptimal claim, it is the amount by which a feasible dispatch is better.
    """
    fits: tuple[Fit, ...] = ()
    """The details of each data set in `siblings`, with the closest fit first."""
    proofs: tuple[CertifiedBound, ...] = ()
    """The bounds of the certificate that prove the claim to be impossible, or optimal."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(self.evidence)

    @property
    def at_fault(self) -> bool:
        return any(finding.is_fault for finding in self.evidence)

    def value(self, name: str) -> float | None:
        """Return the claimed value of an objective, or else the recomputed one, or else None."""
        own = self.recomputed.objectives if self.recomputed else {}
        return self.claimed.get(name, own.get(name))

    def to_dict(self) -> dict[str, Any]:
        plain = ("objective", "cap", "bound", "excess", "gap", "siblings", "notes", "front")
        return as_json(
            {
                "label": self.label,
                "findings": [finding.value for finding in self.evidence],
                "evidence": {finding.value: text for finding, text in self.evidence.items()},
                "feasible": self.feasible,
                "claimed": self.claimed,
                "recomputed": self.recomputed and self.recomputed.to_dict(),
                "violations": [asdict(violation) for violation in self.violations],
                **{name: getattr(self, name) for name in plain},
                "basis": self.basis and self.basis.value,
                "certified_bound": self.certified_bound,
                "computed_bound": self.computed_bound,
                "comparison": self.comparison and self.comparison.to_dict(),
                "proofs": [asdict(proof) for proof in self.proofs],
                "sizes": {finding.value: asdict(size) for finding, size in self.sizes.items()},
                "fits": [fit.to_dict() for fit in self.fits],
                **({"caps": self.caps} if self.caps else {}),
            }
        )


@dataclass(frozen=True)
class FrontScore:
    """The quality indicators of a claimed front, computed without its points that are at fault."""

    label: str
    points: int
    left_out: int
    score: Score

    def to_dict(self) -> dict[str, Any]:
        own = {"label": self.label, "points": self.points, "left_out": self.left_out}
        return own | self.score.to_dict()


@dataclass(frozen=True)
class RunStatistics:
    """The statistics of one objective over a claimed set of repeated runs."""

    label: str
    objective: Objective
    runs: int
    infeasible: int
    """The number of runs that are infeasible or impossible. They count as the worst."""
    unchecked: int
    """The number of runs that count with their claimed value, since they have no dispatch."""
    summary: Summary

    def to_dict(self) -> dict[str, Any]:
        own: dict[str, Any] = asdict(self) | {"objective": self.objective.name}
        return as_json(own.pop("summary") | own)


@dataclass(frozen=True)
class Audit(Displayed):
    """The verdicts on a set of claims about one problem."""

    scenario: str
    objectives: tuple[Objective, ...]
    claims: tuple[Verdict, ...]
    fronts: tuple[FrontScore, ...] = ()
    baseline: Front | None = None
    """The proven front, if one was traced, with all the bounds that the audit proved."""
    interrupted: bool = False
    """Whether Ctrl-C cut the search for bounds short. The findings still hold."""
    provenance: Provenance | None = field(default=None, compare=False)
    """The data, the claims as they were read, and the command that repeats the audit."""
    certificate: str | None = field(default=None, compare=False)
    """The text of the certificate with all bounds that the checker confirmed, if there are any."""
    runs: tuple[RunStatistics, ...] = ()

    @property
    def at_fault(self) -> bool:
        """Whether any claim is infeasible, misreported or impossible."""
        return any(claim.at_fault for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "scenario": self.scenario,
            "objectives": [asdict(objective) for objective in self.objectives],
            "data": self.provenance and self.provenance.to_dict(),
            "at_fault": self.at_fault,
            "interrupted": self.interrupted,
            "claims": [claim.to_dict() for claim in self.claims],
            "fronts": [front.to_dict() for front in self.fronts],
            "runs": [each.to_dict() for each in self.runs],
        }


def tally(claims: Iterable[Verdict]) -> str:
    """Write "5 claims: 3 optimal, 2 infeasible". A claim counts under each of its findings."""
    claims = list(claims)
    counts = Counter(finding for claim in claims for finding in claim.findings)
    parts = (f"{counts[finding]:,} {finding}" for finding in Finding if counts[finding])
    return f"{counted(len(claims), 'claim')}: {', '.join(parts)}"
