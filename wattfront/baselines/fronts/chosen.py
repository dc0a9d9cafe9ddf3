"""The caps that a user chose for a front of two objectives, and the answer to each of them.

A *level* is a value of the second objective, negated if that objective is maximised. The *first
end* of the front is the point with the best first objective.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront._text import number
from wattfront.baselines.contradictions import defect
from wattfront.baselines.fronts.caps import just_above
from wattfront.baselines.goal import Outcome, gap_scale, relative_gap
from wattfront.baselines.results import Basis, CapAnswer, CapEffect, Front, Solution, Status
from wattfront.compiler import TOLERANCE, Problem
from wattfront.errors import InputError


@dataclass(frozen=True)
class ChosenCaps:
    """Caps on the second objective, given as values or as percentages."""

    caps: tuple[float, ...]
    """The caps with the sign that the user gave."""
    reductions: tuple[float, ...]
    """Percentages by which the second objective must improve on its value at the first end."""
    sign: int
    """1 if the second objective is minimised, and -1 if it is maximised."""

    @classmethod
    def of(cls, problem: Problem, caps: object, reductions: object) -> "ChosenCaps | None":
        """Return the checked `caps` and `reductions` of `front`, or None if neither was given."""
        if caps is None and reductions is None:
            return None
        names = [objective.name for objective in problem.objectives]
        if len(names) != 2:
            advice = f"; choose two, as in --objectives {','.join(names[:2])}" * (len(names) > 2)
            raise InputError(
                "chosen caps and reductions need a front of two objectives, but "
                f"{problem.name} has {', '.join(names)}{advice}"
            )
        sign = problem.objectives[1].sign
        chosen = cls(_numbers("caps", caps), _numbers("reductions", reductions), sign)
        for percentage in chosen.reductions:
            if percentage < 0 or (percentage > 100 and sign > 0):
                raise InputError(f"a reduction is a percentage from 0 to 100; got {percentage:g}")
        return chosen

    def __len__(self) -> int:
        return len(self.caps) + len(self.reductions)

    def levels(self, reference: float) -> list[float]:
        """Return the level of each cap and then of each reduction, in the order given.

        A level is a cap in the minimised sense. `reference` is the second objective, in that sense,
        at the point with the best first objective. The reductions count from it.
        """
        reduced = (reference - abs(reference) * share / 100 for share in self.reductions)
        return [*(self.sign * cap for cap in self.caps), *reduced]

    def to_search(self, reference: float, floor: float) -> Floats:
        """Return the distinct levels that need a search, from the loosest to the tightest.

        A level is a cap in the minimised sense. Levels of `reference` or more are left out, because
        the point with the best first objective meets them. Levels below `floor`, the proven bound
        on the second objective, are left out because no point can meet them.
        """
        return np.unique([x for x in self.levels(reference) if floor <= x < reference])[::-1]


def _numbers(name: str, given: object) -> tuple[float, ...]:
    """Return a list argument as floats. Raises InputError unless it holds finite numbers."""
    if given is None:
        return ()
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of numbers; got {given!r}")
    if not (values := list(given)):
        raise InputError(f"the list of {name} is empty")
    for value in values:
        is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
        if not (is_number and math.isfinite(value)):
            raise InputError(f"each of the {name} must be a finite number; got {value!r}")
    return tuple(map(float, values))


def with_answers(
    front: Front, chosen: ChosenCaps, reference: float, outcomes: Sequence[Outcome], gap: float
) -> Front:
    """Return `front` with an answer to every chosen cap.

    `reference` is the value of the second objective, in the minimised sense, from which the
    reductions were counted. It is NaN if the search for the best first objective found no point.
    `outcomes` are all the searches of the front. Raises DefectError if one of them proved a cap
    infeasible that a point of the front meets.
    """
    refuted = [each for each in outcomes if each.infeasible and each.goal.objective == 0]
    reductions = [None] * len(chosen.caps) + list(chosen.reductions)
    answers = [
        replace(_answer(front, level, refuted, gap), reduction=reduction)
        for level, reduction in zip(chosen.levels(reference), reductions, strict=True)
    ]
    answers = list(_with_repeats_named(answers))
    if front.status == Status.INFEASIBLE:
        return replace(front, answers=tuple(answers))
    notes = [front.message]
    for effect, words in (
        (CapEffect.INFEASIBLE, "proven infeasible"),
        (CapEffect.OPEN, "neither met nor proven infeasible"),
    ):
        if labels := [each.label for each in answers if each.effect == effect]:
            notes.append(f"{words}: {' and '.join(labels)}")
    if chosen.reductions and front.points and np.isfinite(reference):
        first, second = front.objectives
        used = second.sign * reference
        if abs(front.values[0, 1] - used) > gap * gap_scale(used) + TOLERANCE:
            notes.append(
                f"the reductions count from {second.name} {number(used)}, which belonged to the "
                f"best {first.name} known when the caps were set"
            )
    return replace(front, message="; ".join(filter(None, notes))).answered(answers)


def _answer(front: Front, level: float, refuted: Sequence[Outcome], gap: float) -> CapAnswer:
    """Return the answer to the cap at `level`, from the front's points and its envelope."""
    first, second = front.objectives
    cap = None if math.isnan(level) else second.sign * level
    caps = {} if cap is None else {second.name: cap}
    nothing = Solution(objective=first.name, cap=cap, caps=caps)
    proofs = [each for each in refuted if level <= each.goal.cap]
    levels = second.sign * front.values[:, 1]
    if proofs and (levels <= level).any():
        raise defect(f"a point meets the cap {cap:g} on {second.name}, which was proven infeasible")
    if (meets := levels <= level + TOLERANCE).any():
        index = int(meets.argmax())
        solution = _under_cap(front, front.points[index], level, gap)
        room = max(gap, tolerances.NARROWEST_FRONT_GAP) * gap_scale(level)
        if level - levels[index] <= room:
            return CapAnswer(CapEffect.BINDING, solution, index)
        spare = f"{number(level - levels[index])} {second.unit}".rstrip()
        note = f"the cap is slack by {spare}"
        if solution.status != Status.OPTIMAL:
            note += " at the best point found, which is not proven optimal"
        return CapAnswer(CapEffect.SLACK, solution, index, note=note)
    own, floor = front.computed_envelope or front.envelope, front.envelope.floor
    if front.status == Status.INFEASIBLE or proofs or level < floor:
        is_own = level < own.floor or any(each.computed.infeasible for each in proofs)
        by_solver = not is_own and bool(proofs or level < floor)
        basis = Basis.SOLVER if by_solver else Basis.COMPUTED
        note = "it is proven that no dispatch meets this cap"
        if level < floor:
            limit = f"{number(second.sign * floor)} {second.unit}".rstrip()
            side = "below" if second.sign > 0 else "above"
            note = f"no dispatch has {second.name} {side} {limit}"
        solution = replace(nothing, status=Status.INFEASIBLE, basis=basis)
        return CapAnswer(CapEffect.INFEASIBLE, solution, note=note)
    if cap is None:
        note = f"no point of best {first.name} was found, from which to count the reduction"
        return CapAnswer(CapEffect.OPEN, nothing, note=note)
    note = "no point that meets this cap was found, and none is proven impossible"
    return CapAnswer(CapEffect.OPEN, _under_cap(front, nothing, level, gap), note=note)


def _under_cap(front: Front, point: Solution, level: float, gap: float) -> Solution:
    """Return `point` with the bound, the gap and the status that it has under the cap `level`."""
    first, second = front.objectives
    cap = second.sign * level
    if point.feasible and point.cap == cap:
        return point
    value, eased = np.inf, level
    if point.feasible:
        # A point may pass its cap within the tolerance. A bound at a looser cap holds here too.
        value = first.sign * point.objectives[first.name]
        own = second.sign * point.objectives[second.name]
        eased = max(level, just_above(own), front.envelope.floor)
    envelopes = front.envelope, front.computed_envelope or front.envelope, front.smooth_envelope
    bound, computed, smooth = (float(each.least([eased])) for each in envelopes)
    reached = relative_gap(value, bound)
    status = Status.OPTIMAL if -tolerances.NEGATIVE_GAP <= reached <= gap else Status.BOUNDED

    def own_sense(amount: float) -> float | None:
        return first.sign * amount if np.isfinite(amount) else None

    return replace(
        point,
        cap=cap,
        caps={second.name: cap},
        status=status if np.isfinite(bound) else Status.LOCAL,
        bound=own_sense(bound),
        basis=Basis.SOLVER if bound > computed else None,
        computed_bound=own_sense(computed) if bound > computed else None,
        smooth_bound=own_sense(smooth),
        gap=reached if np.isfinite(reached) else None,
    )


def _with_repeats_named(answers: Sequence[CapAnswer]) -> Iterator[CapAnswer]:
    """Yield each answer, with a note if another cap, or no cap at all, gives the same point."""
    sharing: dict[int | None, list[CapAnswer]] = {}
    for answer in answers:
        sharing.setdefault(answer.point, []).append(answer)
    for answer in answers:
        other = next((each for each in sharing[answer.point] if each is not answer), None)
        same = "no cap at all" if answer.point == 0 else other and other.label
        if answer.point is None or not same:
            yield answer
        else:
            notes = filter(None, [answer.note, f"{same} gives the same point"])
            yield replace(answer, note="; ".join(notes))
