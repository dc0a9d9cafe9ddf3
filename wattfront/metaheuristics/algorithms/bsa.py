"""Backtracking search (Civicioglu, 2013), as set out by Bhattacharjee et al. (2015)."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from wattfront._arrays import Floats, Mask
from wattfront.metaheuristics.search import Search

MixRate = Annotated[float, Field(gt=0, le=1, description="largest share of variables moved")]
Amplitude = Annotated[float, Field(gt=0, description="standard deviation of the step factor FC")]


def bsa(search: Search, *, mix_rate: MixRate = 1.0, amplitude: Amplitude = 3.0) -> None:
    """Move some variables of each member along the line to a member of an earlier generation.

    Where the paper is unclear, we read it as follows. The printed crossover fills its map with
    zeros and then writes zeros; we take the chosen variables to be the ones that move. Equation 14
    replaces the whole history, not single entries. The step factor FC is 3 times a normal draw for
    each generation, as in equation 16, although Table 11 tunes it as a constant. The model's repair
    replaces the paper's fixed slack generator.
    """
    rng = search.rng
    members = search.evaluate(search.uniform())
    history = search.uniform()
    while search.remaining:
        if rng.random() < 0.5:
            history = members.x
        history = rng.permutation(history)
        step = amplitude * rng.standard_normal() * (history - members.x)
        trials = members.x + crossover_map(rng, step.shape, mix_rate) * step
        members = members.improved(search.evaluate(_within_bounds(search, trials)))


def crossover_map(rng: Generator, shape: tuple[int, ...], mix_rate: float) -> Mask:
    """Return a mask of the variables that move, with a row for each member.

    With equal chance, either every row has a random share of up to `mix_rate` of its variables
    marked, or every row has exactly one.
    """
    size, variables = shape
    if rng.random() < 0.5:
        counts = np.ceil(mix_rate * (1.0 - rng.random((size, 1))) * variables)
        return rng.permuted(np.arange(variables) < counts, axis=1)
    return np.arange(variables) == rng.integers(variables, size=(size, 1))


def _within_bounds(search: Search, x: Floats) -> Floats:
    """Bring each variable that is out of bounds back within them (equation 17).

    With equal chance, it is put on the bound that it crossed or at a random place in its range.
    """
    inside = np.clip(x, search.lower, search.upper)
    rows, columns = np.nonzero(inside != x)
    redrawn = search.rng.random(len(rows)) < 0.5
    rows, columns = rows[redrawn], columns[redrawn]
    inside[rows, columns] = search.rng.uniform(search.lower[columns], search.upper[columns])
    return inside
