"""Write certificates for the results of `solve` and `front`, and mark their bounds as certified."""

import os
import warnings
from dataclasses import replace

import numpy as np

from wattfront.baselines.certification.prover import Prover, nearly, share_of_next
from wattfront.baselines.clock import Clock
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.goal import BoundLine, Goal, Outcome, gap_scale, relative_gap
from wattfront.baselines.results import Basis, CapAnswer, Front, Solution, Status
from wattfront.certificates.format import Leaf, PathBox, Proof
from wattfront.errors import WattfrontWarning


def certify_solution(
    prover: Prover,
    solution: Solution,
    goal: Goal,
    gap: float,
    clock: Clock,
    path: str | os.PathLike[str],
) -> Solution:
    """Write a certificate of a solution's bound, or of its infeasibility.

    Return the solution, updated with the bound that was certified.
    """
    solution = _certified(prover, solution, goal, gap, clock, share=0.3)
    prover.write(path)
    return solution


def certify_front(
    prover: Prover,
    front: Front,
    gap: float,
    clock: Clock,
    path: str | os.PathLike[str],
    workers: int,
) -> Front:
    """Write a certificate of the bound of each point of a front, and of its envelope.

    Each cap that the user chose gets a claim too. Return the front with the certified bounds in its
    points. If every point's bound is certified, the front also gets the certified envelope.
    """
    if not front.points:
        nothing = Solution(status=front.status, objective=front.objectives[0].name)
        certify_solution(prover, nothing, Goal(), gap, clock, path)
        return front
    signs, computed = front.envelope.signs, front.envelope
    prover.records += computed.records
    rows = {each.name: row for row, each in enumerate(front.objectives)}
    goals = [
        Goal.of(0, {rows[name]: signs[rows[name]] * cap for name, cap in point.caps.items()})
        for point in front.points
    ]
    sloped = dict.fromkeys(_goal_of(planes) for planes in computed.proofs)
    between = []
    for goal in sloped:
        if goal.caps and goal not in goals:
            bound = float(computed.least([goal.caps.get(k, np.inf) for k in range(1, len(signs))]))
            # The line of a weighted sum is stated at the cap 0, where no point may be feasible.
            if np.isfinite(bound):
                between.append((goal, bound - 0.5 * gap * gap_scale(bound)))
    left = len(goals) + len(between) + len(computed.floors) + len(front.answers)
    aims = [
        (goal, _target(point, signs[0], gap))
        for point, goal in zip(front.points, goals, strict=True)
    ]
    room = (len(aims) + len(between)) / left
    prover.search_ahead(aims + between, clock.share(room), room, workers)

    def next_share() -> float:
        nonlocal left
        left -= 1
        return share_of_next(left + 1)

    points = []
    for point, goal in zip(front.points, goals, strict=True):
        share = next_share()
        points.append(_certified(prover, point, goal, gap, clock.share(share), share))
    answers = []
    for answer in front.answers:
        share = next_share()
        if answer.point is not None and answer.cap == points[answer.point].cap:
            answers.append(replace(answer, solution=points[answer.point]))
        else:
            answers.append(_certified_answer(prover, answer, gap, clock.share(share), share))
    floors = computed.floors
    for row in np.flatnonzero(np.isfinite(floors)).tolist():
        share, target = next_share(), floors[row] - 1e-3 * gap * gap_scale(floors[row])
        floors[row] = prover.prove(Goal(row + 1), target, clock.share(share), share)
    for goal, target in between:
        share = next_share()
        prover.search(goal, target, clock.share(share), share)
    prover.write(path)

    front = replace(front, points=tuple(points)).answered(answers)
    if any(point.basis != Basis.CERTIFIED for point in points):
        return front
    outcomes = [_outcome(proof) for proof in prover.proofs if proof.objective == 0]
    envelope = Envelope.of(outcomes, signs).above(floors)
    return replace(front, envelope=envelope, basis=Basis.CERTIFIED)


def _certified_answer(
    prover: Prover, answer: CapAnswer, gap: float, clock: Clock, share: float
) -> CapAnswer:
    """Prove the bound at a cap that the user chose, or that no point meets the cap.

    Return the answer with its solution updated.
    """
    if answer.cap is None:
        return answer
    goal, claims = Goal(0, 1, prover.problem.objectives[1].sign * answer.cap), len(prover.claims)
    solution = _certified(prover, answer.solution, goal, gap, clock, share)
    is_refuted = any(claim.bound == np.inf for claim in prover.claims[claims:])
    if is_refuted and solution.status == Status.INFEASIBLE:
        solution = replace(solution, basis=Basis.CERTIFIED)
    return replace(answer, solution=solution)


def _goal_of(planes: tuple[tuple[float, ...], ...]) -> Goal:
    """Return the goal of one entry of `Envelope.proofs`, whose planes bound the first objective.

    The goal has only the caps on which some plane has a slope other than zero.
    """
    table = np.array(planes)
    count = table.shape[1] // 2
    used = np.flatnonzero(table[:, count + 1 :].any(axis=0)).tolist()
    return Goal.of(0, {axis + 1: table[0, axis] for axis in used})


def _certified(
    prover: Prover, solution: Solution, goal: Goal, gap: float, clock: Clock, share: float
) -> Solution:
    """Prove a solution's bound again for the certificate, and return the updated solution.

    The new bound is stored as `certified_bound`. If the original bound closed the gap, the new one
    replaces it as `bound` only if it closes the gap too. Otherwise it replaces `bound` if it is
    nearly as strong, or stronger.
    """
    sign = prover.problem.objectives[goal.objective].sign
    if solution.status == Status.INFEASIBLE:
        if prover.prove(goal, np.inf, clock, share) < np.inf:
            warnings.warn(
                "the certificate proves a bound, but not that the problem is infeasible",
                WattfrontWarning,
                stacklevel=5,
            )
        return solution
    value, computed, enough = _levels(solution, sign, gap)
    bound = prover.prove(goal, _target(solution, sign, gap), clock, share)
    if solution.feasible:
        prover.refute(goal, bound, solution.vector)
    if not np.isfinite(bound):
        return solution
    solution = replace(solution, certified_bound=sign * bound)
    if bound < (enough if enough <= computed else nearly(computed)):
        return solution
    reached = relative_gap(value, bound)
    return replace(
        solution,
        bound=sign * bound,
        basis=Basis.CERTIFIED,
        gap=reached if solution.feasible else None,
        status=Status.OPTIMAL if reached <= gap else Status.BOUNDED,
    )


def _levels(solution: Solution, sign: int, gap: float) -> tuple[float, float, float]:
    """Return a solution's value, its bound, and the weakest bound that would close its gap.

    All three are multiplied by `sign`, so that lower is better. A missing bound is -inf. The other
    two are +inf if the solution is not feasible.
    """
    value = sign * solution.objectives[solution.objective] if solution.feasible else np.inf
    computed = -np.inf if solution.bound is None else sign * solution.bound
    return value, computed, value - gap * gap_scale(value) if solution.feasible else np.inf


def _target(solution: Solution, sign: int, gap: float) -> float:
    """Return the bound that the certificate should aim to prove for a solution.

    This is the solution's bound, weakened if necessary so that it stays half of `gap` away from the
    solution's value. If the solution has no bound, it is the weakest bound that closes the gap.
    """
    value, computed, enough = _levels(solution, sign, gap)
    return min(computed, (value + enough) / 2) if solution.bound is not None else enough


def _outcome(proof: Proof) -> Outcome:
    """Return a proof as an outcome, whose lines give the bound as a function of the caps.

    A proof with one tree gives a line for each leaf. A proof with several parts, or with a path,
    gives a single line for its whole bound.
    """
    leaves = [[n for n in part.tree if isinstance(n, Leaf)] for part in proof.parts]
    if proof.path:
        last = (node.potential for node in proof.path[-1].tree if isinstance(node, PathBox))
        leaves = [[Leaf(min(last), proof.multipliers)]]
    elif len(leaves) > 1:
        total = sum(min(leaf.bound for leaf in part) for part in leaves)
        leaves = [[Leaf(total, proof.multipliers)]]
    goal = Goal.of(proof.objective, proof.caps)
    lines = (
        BoundLine(leaf.bound, tuple(leaf.multipliers.get(row, 0.0) for row in goal.caps))
        for leaf in leaves[0]
        if leaf.bound < np.inf or goal.caps.keys() & leaf.multipliers
    )
    return Outcome(goal, None, (tuple(lines),))
