"""Coulomb's and Franklin's laws based optimisation (Suman and Sakthivel, section 3)."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from wattfront._arrays import Floats, Ints, Mask
from wattfront.metaheuristics.population import Population
from wattfront.metaheuristics.search import Search

Objects = Annotated[int, Field(ge=1, description="groups that share the population")]
Attracting = Annotated[float, Field(ge=0, description="a0, mean number of attracting charges")]
Repelling = Annotated[float, Field(ge=0, description="r0, mean number of repelling charges")]
Ionization = Annotated[float, Field(ge=0, le=1, description="chance that a charge is ionized")]
Contact = Annotated[float, Field(ge=0, le=1, description="chance that the objects touch")]


def cflbo(
    search: Search,
    *,
    objects: Objects = 5,
    attracting: Attracting = 5.0,
    repelling: Repelling = 5.0,
    ionization: Ionization = 0.1,
    contact: Contact = 0.5,
) -> None:
    """Move point charges within objects by attraction and repulsion, ionization and contact.

    In the paper's terms, a charge is a member of the population and an object is a group of
    members.

    Where the paper is unclear, we read it as follows. In equation 12 the attracting charges are
    drawn from the better ones of the same object and the repelling ones from the worse, and each
    charge has one angle. A move is kept only if it improves: the paper does not say so, but its
    steps have no other selection. The paper gives no values for a0, r0 or the two chances, so the
    defaults are ours. The number of objects is reduced until each has at least two charges, and
    charges that are left over are dropped.
    """
    rng = search.rng
    objects = min(objects, search.population // 2)
    charges = search.evaluate(search.uniform())
    # The sorted charges go to the objects in turn, so that each object gets good and bad ones.
    dealt = charges.order()[: len(charges) // objects * objects]
    charges = charges[dealt.reshape(-1, objects).T.ravel()]
    angle = rng.uniform(0.0, 2.0 * np.pi, len(charges))
    better = np.tri(len(charges) // objects, k=-1, dtype=bool)
    while search.remaining:
        order = _ranked(charges, objects)
        charges = charges[order.ravel()]
        angle = angle[order.ravel()] + rng.uniform(0.0, 1.5 * np.pi, len(angle))
        x = charges.x.reshape(*order.shape, -1)
        best, worst, cosine = x[:, :1], x[:, -1:], np.cos(angle).reshape(*order.shape, 1)

        pull = _mean_of_some(rng, x, better, attracting * (1.0 + cosine))
        push = _mean_of_some(rng, x, better.T, repelling * (1.0 - cosine))
        moved = x + cosine**2 * (best - worst) + (1.0 - cosine**2) * (pull - push)

        chosen = np.arange(x.shape[2]) == rng.integers(x.shape[2], size=cosine.shape)
        ionized = chosen & (rng.random(cosine.shape) < ionization)
        moved = np.where(ionized, best + worst - x, moved)
        charges = charges.improved(search.evaluate(moved.reshape(charges.x.shape)))

        if rng.random() < contact:
            ends = _ranked(charges, objects)[:, [0, -1]]
            passed = np.arange(len(charges))
            passed[ends] = np.roll(ends, 1, axis=0)
            charges = charges[passed]


def _ranked(charges: Population, objects: int) -> Ints:
    """Return the indices of the charges, with a row for each object, sorted best first."""
    owner = np.arange(len(charges)) // (len(charges) // objects)
    return np.lexsort((charges.objectives[:, 0], charges.violation, owner)).reshape(objects, -1)


def _mean_of_some(rng: Generator, x: Floats, allowed: Mask, counts: Floats) -> Floats:
    """Return, for each charge, the mean position of up to `counts` random charges of its object.

    `x` is (objects, charges, variables), and `allowed[i, j]` says whether charge i may draw charge
    j. A charge that may draw none gets its own position.
    """
    lots = rng.random((len(x), *allowed.shape)) + ~allowed
    last = np.clip(np.ceil(counts).astype(np.intp), 1, len(allowed)) - 1
    drawn = allowed & (lots <= np.take_along_axis(np.sort(lots, axis=2), last, axis=2))
    number = drawn.sum(axis=2, keepdims=True)
    return np.where(number > 0, drawn.astype(np.float64) @ x / np.maximum(number, 1), x)
