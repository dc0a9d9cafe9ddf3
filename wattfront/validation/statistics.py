"""Summaries and rank tests for the results of repeated runs.

Smaller values are better throughout. Infinity stands for a run that found no feasible point:
it ranks last, and ties with others like it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from wattfront._arrays import Floats
from wattfront.errors import InputError

SIGNIFICANCE = 0.05

# Vargha and Delaney (2000): the least A that counts as each size of effect.
_MAGNITUDES = {"large": 0.71, "medium": 0.64, "small": 0.56, "negligible": 0.5}


@dataclass(frozen=True)
class Summary:
    """Statistics of one sample of runs.

    `best`, `median` and `worst` count every run. The other fields count only the finite values, and
    are None if there are too few of them.
    """

    best: float
    median: float
    worst: float
    mean: float | None
    deviation: float | None
    """The sample standard deviation. It needs two finite values, as does `iqr`."""
    iqr: float | None
    """The interquartile range: the distance between the lower and upper quartiles."""


@dataclass(frozen=True)
class FriedmanRanking:
    """The result of Friedman's test: each algorithm's mean rank, where 1 is best, and a p-value."""

    ranks: Mapping[str, float]
    blocks: int
    """The number of seeds or cases in which the algorithms were ranked."""
    statistic: float | None
    p_value: float | None
    """The p-value for all mean ranks being equal, or None with only one algorithm or block."""


@dataclass(frozen=True)
class Comparison:
    """A two-sided Mann-Whitney U test of two independent samples."""

    first: str
    second: str
    p_value: float
    adjusted_p_value: float
    """The p-value after Holm's correction for all the pairs that were tested together."""
    effect: float
    """Vargha and Delaney's A: the chance that a run of `first` beats one of `second`,
    with ties counted as a half."""

    @property
    def magnitude(self) -> str:
        """The effect in a word: negligible, small, medium or large."""
        size = round(max(self.effect, 1 - self.effect), 12)
        return next(word for word, least in _MAGNITUDES.items() if size >= least)

    @property
    def winner(self) -> str | None:
        """The name of the better sample, or None if the difference is not significant."""
        if self.adjusted_p_value >= SIGNIFICANCE:
            return None
        return self.first if self.effect > 0.5 else self.second

    def sign(self, name: str) -> str:
        """Return "+" if the sample `name` is significantly better, "−" if worse, and else "=".

        As is usual in the tables of papers, this uses the p-value without Holm's correction.
        """
        if self.p_value >= SIGNIFICANCE:
            return "="
        return "+" if (self.effect > 0.5) == (name == self.first) else "−"


@dataclass(frozen=True)
class SignedRanks:
    """A two-sided Wilcoxon signed-rank test of two algorithms, with a pair of values per case."""

    first: str
    second: str
    wins: int
    """The number of cases in which `first` is better."""
    ties: int
    losses: int
    rank_sum_of_wins: float
    """The sum of the ranks of the differences in favour of `first`, which papers call R+."""
    rank_sum_of_losses: float
    p_value: float


def summarise(values: ArrayLike, sign: int = 1) -> Summary:
    """Return the statistics of a sample in which smaller values are better.

    With a `sign` of -1, larger values are better, and minus infinity stands for a failed run.
    """
    from scipy.stats import iqr

    sample = _sample(sign * np.asarray(values, float))
    finite = sign * sample[np.isfinite(sample)]
    return Summary(
        best=sign * float(sample.min()),
        median=sign * float(np.median(sample)) + 0.0,  # Never minus zero.
        worst=sign * float(sample.max()),
        mean=float(finite.mean()) if len(finite) else None,
        # Subtracting the first value makes the deviation of equal values exactly 0.
        deviation=float((finite - finite[0]).std(ddof=1)) if len(finite) > 1 else None,
        iqr=float(iqr(finite)) if len(finite) > 1 else None,
    )


def friedman(samples: Mapping[str, ArrayLike]) -> FriedmanRanking:
    """Rank samples of equal length against each other, and apply Friedman's test.

    The i-th values of all samples form a block, such as all algorithms' results for one seed, and
    are ranked among themselves. The p-value is from the chi-squared distribution, corrected for
    ties (Friedman, 1937). For two samples the test is the sign test, whose exact p-value is given.
    """
    from scipy.stats import binomtest, friedmanchisquare, rankdata

    columns = [_sample(values) for values in samples.values()]
    if len({len(column) for column in columns}) != 1:
        raise InputError("Friedman's test needs samples of one length")
    ranks = rankdata(np.column_stack(columns), axis=1)
    blocks, count = ranks.shape
    means = dict(zip(samples, ranks.mean(axis=0).tolist(), strict=True))
    if count < 2 or blocks < 2:
        return FriedmanRanking(means, blocks, None, None)
    if np.ptp(ranks) == 0:
        return FriedmanRanking(means, blocks, 0.0, 1.0)
    if count == 2:
        wins, losses = (int((column == 1).sum()) for column in ranks.T)
        statistic = (wins - losses) ** 2 / (wins + losses)
        return FriedmanRanking(
            means, blocks, statistic, float(binomtest(wins, wins + losses).pvalue)
        )
    test = friedmanchisquare(*ranks.T)
    return FriedmanRanking(means, blocks, float(test.statistic), float(test.pvalue))


def pairwise(samples: Mapping[str, ArrayLike]) -> tuple[Comparison, ...]:
    """Compare every pair of samples by the Mann-Whitney U test, with Holm's correction.

    The samples may differ in length.
    """
    arrays = {name: _sample(values) for name, values in samples.items()}
    pairs = list(combinations(arrays, 2))
    tests = [_rank_sum(arrays[first], arrays[second]) for first, second in pairs]
    adjusted = holm([p_value for p_value, _ in tests]).tolist()
    return tuple(
        Comparison(first, second, p_value, corrected, effect)
        for (first, second), (p_value, effect), corrected in zip(
            pairs, tests, adjusted, strict=True
        )
    )


def signed_ranks(samples: Mapping[str, ArrayLike]) -> tuple[SignedRanks, ...]:
    """Compare the first sample with each of the others by the signed-rank test of Wilcoxon (1945).

    The i-th values of all samples belong to the same case. Cases in which the two values are equal
    are left out of the ranks.
    """
    from scipy.stats import rankdata, wilcoxon

    (first, own), *others = ((name, _sample(values)) for name, values in samples.items())
    tests = []
    for second, other in others:
        if len(other) != len(own):
            raise InputError("the signed-rank test needs samples of one length")
        differences = other[other != own] - own[other != own]
        # The test depends only on the ranks, which are finite even if a difference is not.
        ranks = np.sign(differences) * rankdata(abs(differences))
        won, lost = ranks[ranks > 0], -ranks[ranks < 0]
        p_value = float(wilcoxon(ranks).pvalue) if len(ranks) > 1 else 1.0
        counts = len(won), len(own) - len(ranks), len(lost)
        sums = float(won.sum()), float(lost.sum())
        tests.append(SignedRanks(first, second, *counts, *sums, p_value))
    return tuple(tests)


def holm(p_values: Sequence[float]) -> Floats:
    """Return p-values adjusted by the step-down method of Holm (1979), in the order given."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1.0)[np.argsort(order)]


def _rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """Return the p-value of the Mann-Whitney U test, and Vargha and Delaney's effect size A."""
    from scipy.stats import mannwhitneyu, rankdata

    ranks = rankdata(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    test = mannwhitneyu(ranks[len(first) :], ranks[: len(first)])
    return float(test.pvalue), float(test.statistic) / (len(first) * len(second))


def _sample(values: ArrayLike) -> Floats:
    sample = np.asarray(values, float)
    if sample.ndim != 1 or not len(sample) or not (sample > -np.inf).all():
        raise InputError("a sample is a list of one or more numbers, or infinity for the worst")
    return sample
