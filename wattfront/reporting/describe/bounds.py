"""Describe what is proven of a baseline, in words and charts, and what each bound rests on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from numpy.typing import ArrayLike

from wattfront._text import counted, number, percent
from wattfront.baselines import Basis, Front, Status
from wattfront.models.combined import factor_text
from wattfront.reporting.describe.columns import named_amounts, with_unit
from wattfront.reporting.document import Chart
from wattfront.reporting.plots import front_figure, gap_figure
from wattfront.reporting.quantities import quantities_of
from wattfront.validation.indicators import REFERENCE
from wattfront.validation.verification import Scorer

HYPERVOLUME = (
    "For the indicators, each objective is scaled from 0 to 1 over the baseline, and the "
    f"reference point is at {REFERENCE}. The hypervolume ratio compares a front with the best "
    "known front, which is the baseline and all runs together. The envelope ratio compares it "
    "with the proven envelope, a bound that no front can pass, so a front has at least that "
    "share of the true front's hypervolume. A front with few points has less hypervolume, even "
    "if each of them is optimal."
)

_STATUSES = {
    Status.OPTIMAL: "proven within the gap that was asked for",
    Status.BOUNDED: "the bound holds, but the gap is wider than was asked for",
    Status.LOCAL: "no bound is known",
    Status.INFEASIBLE: "it is proven that no dispatch is feasible",
}
_UNCHECKED = "and has not been checked independently"
_BASES = {
    Basis.CERTIFIED: "was confirmed by the independent checker",
    Basis.COMPUTED: f"was computed in floating point, {_UNCHECKED}",
    Basis.SOLVER: f"rests on the solver HiGHS, {_UNCHECKED}",
}
"""For each basis, the words that complete a sentence which begins "The bound"."""


def status_facts(status: Status, message: str) -> list[tuple[str, str]]:
    """Return the labelled lines that explain a result's status, and give any message."""
    return [
        ("status", f"{status.value}: {_STATUSES[status]}"),
        *[("note", message)] * bool(message),
    ]


def basis_facts(basis: Basis | None) -> list[tuple[str, str]]:
    """Return the labelled line that says what a bound rests on, or no line if there is no bound."""
    return [] if basis is None else [("basis", f"{basis.value}: the bound {_BASES[basis]}")]


def basis_sentences(bases: Iterable[Basis | None]) -> str:
    """Say what some bounds rest on, given the basis of each. Return "" if none has a basis."""
    known = [basis for basis in bases if basis]
    kinds = dict.fromkeys(known)
    subject = "At least one" if len(kinds) > 1 else "Each" if len(known) > 1 else "The"
    return " ".join(f"{subject} bound {_BASES[basis]}." for basis in kinds)


def front_facts(front: Front) -> list[tuple[str, str]]:
    """Return pairs of a label and a text: a front's status, bounds, breaks and non-convex parts."""
    facts = status_facts(front.status, front.message)
    if factor := penalty_factor(front):
        facts.append(("penalty factor", factor))
    if (gap := largest_gap(front)) is not None:
        facts.append(("largest gap", percent(gap)))
    envelopes = {"proven": front.envelope, "smooth": front.smooth_envelope}
    if front.computed_envelope:
        envelopes["computed"] = front.computed_envelope
    if front.envelope == front.smooth_envelope:
        del envelopes["proven"]
    sizes = abs(front.values).max(axis=0, initial=0.0).tolist()
    for kind, envelope in envelopes.items():
        ends = float(envelope.least()), *envelope.floors.tolist()
        values = {
            each.name: each.sign * end for each, end in zip(front.objectives, ends, strict=False)
        }
        if texts := named_amounts(front.objectives, values, sizes):
            facts.append((f"{kind} bound", ", ".join(texts)))
            facts += basis_facts(front.basis) if envelope == front.envelope else []
    if front.points and (best := front.points[0]).certified_bound not in (None, best.bound):
        first = front.objectives[0]
        text = f"{first.name} {with_unit(best.certified_bound, first.unit)}"
        facts.append(("certified bound", text))
    if len(front.objectives) > 1 and len(front.points) == 1 and not front.message:
        facts.append(("shape", "one point is the best found in every objective"))
    last = front.objectives[-1]
    for name, spans in front_shape(front).items():
        low, high = max(spans, key=lambda span: span[1] - span[0])
        where = f"at {last.name} {number(low)} to {with_unit(high, last.unit)}"
        facts.append((name, f"{len(spans)}, the widest {where}" if spans[1:] else f"1, {where}"))
    return facts


def penalty_factor(front: Front) -> str:
    """Write the price penalty factor of a front's problem, or return "" if it has none."""
    if not (front.points and "penalty_factor" in front.points[0].details):
        return ""
    parts = [each for each in quantities_of(front.points[0]) if each.table == "penalty_factor"]
    return factor_text([value for each in parts for value in each.values], parts[0].unit)


def largest_gap(front: Front) -> float | None:
    """Return the largest relative gap between a point and its bound, or None without bounds."""
    return max((point.gap for point in front.points if point.gap is not None), default=None)


def front_shape(front: Front) -> dict[str, list[tuple[float, float]]]:
    """Return a map from "gaps in the front" and "non-convex parts" to where the front has them.

    Each place is a range (low, high) of the last objective, and ranges that touch are joined. A
    caption with no ranges is left out.
    """
    ranges = {"gaps in the front": front.gaps, "non-convex parts": front.nonconvex}
    return {name: _joined(spans) for name, spans in ranges.items() if spans}


def _joined(ranges: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Join sorted ranges wherever one touches or overlaps the next."""
    spans: list[tuple[float, float]] = []
    for low, high in ranges:
        spans.append((spans.pop()[0] if spans and low <= spans[-1][1] else low, high))
    return spans


def best_values(front: Front) -> str:
    """Write the best value of each objective among the points."""
    best = {
        each.name: each.sign * float((each.sign * values).min())
        for each, values in zip(front.objectives, front.values.T, strict=True)
    }
    return " and ".join(named_amounts(front.objectives, best))


def baseline_sentence(baseline: Front) -> str:
    """Say what the baseline is, and how much of it is proven."""
    aside = f" ({baseline.message})" if baseline.message else ""
    if baseline.status == Status.INFEASIBLE:
        return f"It is proven that no dispatch is feasible{aside}."
    if not baseline.points:
        return f"The baseline has no point{aside}, so the runs are judged against each other."
    size = f"{counted(len(baseline.points), 'point')}, with best " * (len(baseline.objectives) > 1)
    text = f"The baseline has {size}{best_values(baseline)}"
    if factor := penalty_factor(baseline):
        text += f", at a price penalty factor of {factor}"
    if not (gaps := Scorer.of(baseline).baseline_score().gaps):
        return f"{text}. No bound is proven{aside}."
    gap = "largest proven gap" if len(gaps) > 1 else "proven gap"
    text += f". Its {gap} is {percent(max(*gaps, 0))}{aside}. {basis_sentences([baseline.basis])}"
    if baseline.computed_envelope and baseline.computed_envelope.proven:
        own = max(baseline.computed_envelope.gap(*values[:2]) for values in baseline.values)
        text += f" Against wattfront's own bound, which needs no HiGHS, the gap is {percent(own)}."
    return text.rstrip()


def front_chart(
    baseline: Front, fronts: Mapping[str, ArrayLike], name: str, title: str, what: str
) -> Chart:
    """Return a chart that draws `fronts` over the baseline and its proven bound.

    `name` starts the name of the chart's files. `what` starts its caption, as in "Each run".
    """
    over = "over the proven envelope" if baseline.envelope.proven else "beside the baseline"
    draw = partial(front_figure, baseline, fronts, title=title)
    return Chart(f"{name} front".strip(), f"{what} {over}.", draw)


def gap_charts(
    baseline: Front, fronts: Mapping[str, ArrayLike], name: str, title: str
) -> Iterator[Chart]:
    """Yield a chart of the proven gap of each point of `fronts`.

    Yield nothing if the baseline has no proven bound, or has only one objective.
    """
    if fronts and baseline.envelope.proven and len(baseline.objectives) > 1:
        first, *others = (objective.name for objective in baseline.objectives)
        second = " or ".join(others)
        caption = (
            f"Gap along the front: the most by which each point's {first} could improve with no "
            f"loss in {second}. Between the baseline's points the envelope is looser, so part "
            "of a gap there is due to the bound, and not to the point."
        )
        yield Chart(f"{name} gaps", caption, partial(gap_figure, baseline, fronts, title))
