"""The real-coded genetic algorithm with which Hazra et al. find the ends of their front."""

from wattfront.metaheuristics import variation
from wattfront.metaheuristics.search import Search


def rcga(
    search: Search,
    *,
    crossover: variation.Crossover = "blend",
    crossover_rate: variation.CrossoverRate = 0.9,
    crossover_index: variation.CrossoverIndex = 40.0,
    mutation: variation.Mutation = "nonuniform",
    mutation_rate: variation.MutationRate = None,
    mutation_index: variation.MutationIndex = 20.0,
    mutation_shape: variation.MutationShape = 5.0,
) -> None:
    """Replace each generation by its children, but let the best parent compete with them.

    The paper gives only rates and cites the survey of Herrera et al. (1998). It is read as
    BLX-0.5 with non-uniform mutation and binary tournaments.
    """
    breeder = variation.Breeder(
        crossover,
        crossover_rate,
        crossover_index,
        mutation,
        mutation_rate,
        mutation_index,
        mutation_shape,
    )
    size = search.population
    members = search.evaluate(search.uniform())
    while search.remaining:
        parents = members[members.order()[:size]]
        members = parents[:1] + search.evaluate(breeder.children(search, parents.x, size))
