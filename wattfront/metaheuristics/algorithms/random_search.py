"""Random search: what the repair achieves with no search at all."""

from wattfront.metaheuristics.search import Search


def random_search(search: Search) -> None:
    """Evaluate uniform random vectors. The answer is the best of them."""
    while search.remaining:
        search.evaluate(search.uniform())
