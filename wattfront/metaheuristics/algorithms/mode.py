"""Multi-objective differential evolution, which the dispatch papers quote from Basu (2011)."""

from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import survivors
from wattfront.metaheuristics.variation import DifferenceWeight, MixRate, differential


def mode(search: Search, *, weight: DifferenceWeight = 0.5, mix_rate: MixRate = 0.3) -> None:
    """Make DE/rand/1/bin trials, and keep the best of members and trials as NSGA-II does.

    The papers that quote its results do not describe it; this is its usual form.
    """
    members = search.evaluate(search.uniform())
    while search.remaining:
        trials = search.evaluate(differential(search.rng, members.x, weight, mix_rate))
        members = survivors(members + trials, search.population)
        search.report(members)
