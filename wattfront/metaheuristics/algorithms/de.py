"""Differential evolution (Storn and Price, 1997), a comparator in the dispatch papers."""

from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.variation import DifferenceWeight, MixRate, differential


def de(search: Search, *, weight: DifferenceWeight = 0.5, mix_rate: MixRate = 0.9) -> None:
    """Make a DE/rand/1/bin trial for each member, and replace the member if its trial is better."""
    members = search.evaluate(search.uniform())
    while search.remaining:
        trials = differential(search.rng, members.x, weight, mix_rate)
        members = members.improved(search.evaluate(trials))
