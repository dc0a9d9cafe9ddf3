"""NSGA-II (Deb et al., 2002), as used by Hazra et al. and by Khenissi et al. (2024)."""

from wattfront.metaheuristics import variation
from wattfront.metaheuristics.search import Search
from wattfront.metaheuristics.selection import survivors


def nsga2(
    search: Search,
    *,
    crossover: variation.Crossover = "sbx",
    crossover_rate: variation.CrossoverRate = 0.9,
    crossover_index: variation.CrossoverIndex = 40.0,
    mutation: variation.Mutation = "polynomial",
    mutation_rate: variation.MutationRate = None,
    mutation_index: variation.MutationIndex = 20.0,
    mutation_shape: variation.MutationShape = 5.0,
) -> None:
    """Keep the best of parents and children by front, then by crowding distance.

    Neither paper says whether its mutation probability is per child or per variable: it is read
    as per variable. Neither gives the distribution indices or the non-uniform shape.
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
    parents = survivors(search.evaluate(search.uniform()), size)
    while search.remaining:
        children = search.evaluate(breeder.children(search, parents.x, size))
        parents = survivors(parents + children, size)
        search.report(parents)
