"""Variables that can be exchanged without changing any row, such as identical units."""

from collections import defaultdict
from typing import Any

import numpy as np

from wattfront._arrays import Ints
from wattfront.baselines.relaxation.separable import Separable
from wattfront.compiler.definitions import entries


def exchangeable(separable: Separable) -> dict[int, Ints]:
    """Map each variable that can be exchanged with others to its orbit.

    An orbit is a sorted array of variables whose values can be permuted without changing any row. A
    search may therefore assume that those values are in rising order. For example, if variables 1
    and 2 are the outputs of identical units, the result is `{1: [1, 2], 2: [1, 2]}`.
    """
    s = separable.structure
    matters = s.constrained | (np.arange(s.m) < s.objectives)
    columns = s.linear.T.tocsr()
    traits: list[list[Any]] = [
        [
            (s.lower[v], s.upper[v], s.integer[v], *separable.domains.pieces.get(v, ())),
            *sorted(entry for entry in entries(columns, v).items() if matters[entry[0]]),
        ]
        for v in range(s.n)
    ]
    q = s.quadratic
    for variable, row, weight in zip(q.first, q.rows, q.weights, strict=True):
        traits[variable].append(("square", row, weight))
    for group, terms in enumerate(s.terms):
        numbers = np.vstack([terms.rows, terms.weights, terms.constants]).T.tolist()
        for variable, term in zip(terms.variables[0], numbers, strict=True):
            traits[variable].append(("term", group, *term))
    classes = defaultdict(list)
    for variable, trait in enumerate(traits):
        classes[tuple(trait)].append(variable)
    orbits = [np.array(members) for members in classes.values() if len(members) > 1]
    return {int(variable): members for members in orbits for variable in members}
