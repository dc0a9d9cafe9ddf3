"""Tell repeated runs on one objective from the points of a front, and give their statistics."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from wattfront.auditing.claims import ClaimedResult, Key
from wattfront.auditing.results import RunStatistics, Verdict
from wattfront.compiler import Objective
from wattfront.validation.statistics import summarise


def runs_or_fronts(
    claims: Sequence[ClaimedResult], objectives: Sequence[str], only: str | None
) -> list[ClaimedResult]:
    """Return the claims, with each marked as a point of a front or as a run, but not as both.

    The reader marks a set of claims as both if it could be either. The set is taken as repeated
    runs if `only` names the one objective that was optimised, or if the set states just one of the
    `objectives`. Otherwise it is a front.
    """
    sets = _sets(claims)
    single = {
        name
        for name, members in sets.items()
        if only or len(_stated((claims[i] for i in members), objectives)) == 1
    }
    fronts = {claim.runs for claim in claims if claim.front} - single
    return [
        replace(claim, runs=None) if claim.runs in fronts else replace(claim, front=None)
        for claim in claims
    ]


def statistics_of(
    claims: Sequence[ClaimedResult],
    verdicts: Sequence[Verdict],
    objectives: Sequence[Objective],
    only: str | None,
) -> Iterator[RunStatistics]:
    """Yield the statistics of each set of repeated runs, once for each objective that it states.

    If `only` names an objective, the others are skipped. A run that has several rows counts with
    the value of its best row. If some of those rows have a dispatch, only they are considered.
    """
    names = [objective.name for objective in objectives]
    for label, members in _sets(claims).items():
        runs: defaultdict[str | int, list[Verdict]] = defaultdict(list)
        for index in members:
            runs[claims[index].run or index].append(verdicts[index])
        judged = [[each for each in own if each.recomputed] or own for own in runs.values()]
        wanted = [only] if only else _stated((claims[i] for i in members), names) or names
        for objective in (each for each in objectives if each.name in wanted):
            values = np.array(
                [np.fmin.reduce([_value(v, objective) for v in own]) for own in judged]
            )
            if (given := ~np.isnan(values)).any():
                unchecked = np.isfinite(values) & [not own[0].recomputed for own in judged]
                summary = summarise(objective.sign * values[given], objective.sign)
                counts = (int(each.sum()) for each in (given, np.isinf(values), unchecked))
                yield RunStatistics(
                    label, objective, next(counts), next(counts), next(counts), summary
                )


def _sets(claims: Sequence[ClaimedResult]) -> dict[str, list[int]]:
    """Return a map from the name of each possible set of runs to the indices of its claims."""
    sets = defaultdict(list)
    for index, claim in enumerate(claims):
        if claim.runs:
            sets[claim.runs].append(index)
    return sets


def _stated(claims: Iterable[ClaimedResult], objectives: Sequence[str]) -> set[str]:
    return {name for claim in claims for name in objectives if Key(name) in claim.figures}


def _value(verdict: Verdict, objective: Objective) -> float:
    """Return a claim's value of `objective` for the statistics of runs, negated if maximised.

    It is NaN if the claim has no value, and infinite if its dispatch is infeasible or if it has a
    fault and no dispatch. A value that beats its bound only by rounding is replaced by that bound.
    """
    if verdict.recomputed:
        value = verdict.recomputed.objectives[objective.name]
        if not verdict.feasible:
            return np.inf
    elif verdict.at_fault:
        return np.inf
    else:
        value = verdict.claimed.get(objective.name, np.nan)
    is_exact = bool(verdict.recomputed and verdict.recomputed.feasible)
    if verdict.objective == objective.name and verdict.bound is not None and not is_exact:
        return float(np.maximum(objective.sign * value, objective.sign * verdict.bound))
    return objective.sign * value
