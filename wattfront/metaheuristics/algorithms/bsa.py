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

    Readings. The printed crossover fills its map with zeros and then writes zeros: the chosen
    variables are read as the ones that move. Equation 14 replaces the whole history, not single
    entries. FC is 3 times a normal draw for each generation, as in equation 16, although Table 11
    tunes it as a constant. The model's repair stands in for the fixed slack generator.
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
    """Mark the variables that move: a random share of each row, or else one in each row."""
    size, variables = shape
    if rng.random() < 0.5:
        counts = np.ceil(mix_rate * (1.0 - rng.random((size, 1))) * variables)
        return rng.permuted(np.arange(variables) < counts, axis=1)
    return np.arange(variables) == rng.integers(variables, size=(size, 1))


def _within_bounds(search: Search, x: Floats) -> Floats:
    """Put each stray variable on its bound or, with equal chance, anywhere (equation 17)."""
    inside = np.clip(x, search.lower, search.upper)
    rows, columns = np.nonzero(inside != x)
    redrawn = search.rng.random(len(rows)) < 0.5
    rows, columns = rows[redrawn], columns[redrawn]
    inside[rows, columns] = search.rng.uniform(search.lower[columns], search.upper[columns])
    return inside
