"""Find classes of variables, such as the on/off states of identical units, to replace by totals.

Colour refinement (Grohe, Kersting, Mladenov and Selman, 2014) sorts the rows and the variables into
classes. Once the rows of each class are added up, all variables of a class enter each sum in the
same way, so only their total matters.

Adding up rows is a relaxation, and a sum of integers is an integer, so a program in these totals
gives a bound for the model. However, a solution for the totals cannot always be divided into a
solution for the single variables.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wattfront._arrays import Ints, Mask
from wattfront.baselines.relaxation.separable import Separable
from wattfront.compiler.structure import Structure


@dataclass(frozen=True)
class Classes:
    """The class of each variable and of each row, numbered from 0."""

    variables: Ints
    rows: Ints

    @classmethod
    def singletons(cls, s: Structure) -> "Classes":
        """Return classes in which every variable and every row is alone."""
        return cls(np.arange(s.n), np.arange(s.m))

    @cached_property
    def sizes(self) -> Ints:
        """The number of variables in each class."""
        return np.bincount(self.variables)

    @cached_property
    def leaders(self) -> Ints:
        """The first variable of each class."""
        return np.unique(self.variables, return_index=True)[1]


def function_labels(s: Structure) -> dict[tuple[int, int], int]:
    """Return a map from (variable, row) to a number that labels the variable's function there.

    Only nonlinear functions are listed. Those with the same terms and coefficients get the same
    label.
    """
    parts: dict[tuple[int, int], list[tuple[float, ...]]] = defaultdict(list)
    q = s.quadratic
    for variable, row, weight in zip(q.first.tolist(), q.rows.tolist(), q.weights, strict=True):
        parts[variable, row].append((-1, weight))
    for group, terms in enumerate(s.terms):
        numbers = np.vstack([terms.weights, terms.constants]).T.tolist()
        places = zip(terms.variables[0].tolist(), terms.rows.tolist(), strict=True)
        for place, own in zip(places, numbers, strict=True):
            parts[place].append((group, *own))
    return dict(zip(parts, _numbered(map(tuple, parts.values())).tolist(), strict=True))


def find_classes(separable: Separable, labels: dict[tuple[int, int], int], used: Mask) -> Classes:
    """Return the largest classes of variables that can be replaced by their totals.

    Only the rows that are marked as `used` are considered, and each objective is in a class of its
    own. `labels` comes from `function_labels`.
    """
    s, holes = separable.structure, separable.domains.pieces
    entries = s.linear.tocoo()
    curved = np.array([(*place, ~label) for place, label in labels.items()], int).reshape(-1, 3)
    linear = np.c_[entries.col, entries.row, np.unique(entries.data, return_inverse=True)[1]]
    edges = np.vstack([linear, curved])
    variable, row, label = edges[used[edges[:, 1]]].T

    domains = (tuple(holes.get(v, ())) for v in range(s.n))
    variables = _numbered(zip(s.lower, s.upper, s.integer, domains, strict=True))
    own = np.arange(s.m).clip(max=s.objectives)
    rows = _numbered(zip(s.row_lower, s.row_upper, s.constant, own, strict=True))
    while True:
        before = variables.max() + rows.max()
        rows = _refined(rows, row, variables[variable], label)
        variables = _refined(variables, variable, rows[row], label)
        if variables.max() + rows.max() == before:
            return Classes(variables, rows)


def _numbered(keys: Iterable[Hashable]) -> Ints:
    """Number the keys in order of first appearance. For example, a, b, a gives 0, 1, 0."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)


def _refined(colours: Ints, owner: Ints, neighbour: Ints, label: Ints) -> Ints:
    """Return new colours for the nodes of a graph, after one round of colour refinement.

    Edge k leads from the node `owner[k]` to a node of the colour `neighbour[k]`, and has the label
    `label[k]`. Two nodes keep a common colour only if they have equally many edges of each kind.
    """
    order = np.lexsort((label, neighbour, owner))
    edges = np.c_[neighbour, label][order].astype(np.int64).tobytes()
    ends = (16 * np.searchsorted(owner[order], np.arange(len(colours) + 1))).tolist()
    return _numbered(
        (colour, edges[ends[i] : ends[i + 1]]) for i, colour in enumerate(colours.tolist())
    )
