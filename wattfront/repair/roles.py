"""The part that each variable plays in a repair, read from the algebra."""

from dataclasses import dataclass, replace

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Ints, Mask, row_lengths
from wattfront.compiler.definitions import Definitions
from wattfront.compiler.domains import Domains
from wattfront.compiler.presolve import Presolved, wanted_low
from wattfront.compiler.structure import Structure
from wattfront.repair.elimination import eliminate
from wattfront.repair.plan import tangled_rows
from wattfront.repair.ranges import Choice, find_choices, with_choices_computed

_ZERO_OR_ONE = [(0.0, 0.0), (1.0, 1.0)]
"""The domain of a variable that merely repeats a binary, as a start in the first period does."""


@dataclass(frozen=True)
class Roles:
    """Every variable is fixed, defined, or one of `integers`, `implied` and `continuous`."""

    structure: Structure
    """The presolved rows, with switches tied to their variables by rows again if need be."""
    reduced: Structure
    """The same with linear definitions substituted, whose rows hold their variables' bounds."""
    definitions: Definitions
    domains: Domains
    choices: list[Choice]
    eliminated: Ints
    """The defined variables that equalities determine only together, such as angles."""
    integers: Mask
    switches: Mask
    """The integers that follow from a continuous variable, as on or off does from the output."""
    switched: Mask
    """Those continuous variables."""
    implied: Mask
    """Variables in [0, 1] that follow from the integers, such as starts and stops."""
    continuous: Mask

    @property
    def discrete(self) -> Mask:
        return self.integers | self.implied


def assign_roles(original: Structure, presolved: Presolved) -> Roles:
    """Sort the variables of a structure and its presolved form."""
    s, steps = _with_switch_rows(original, presolved.structure)
    choices = find_choices(s)
    s = with_choices_computed(s, choices)
    definitions = Definitions(s)
    r = definitions.reduced
    free = s.lower < s.upper
    free[definitions.variables] = False
    plain = free & ~s.integer & ~_read_nonlinearly(definitions)
    plain[[v for v, pieces in presolved.domains.pieces.items() if pieces != _ZERO_OR_ONE]] = False
    implied = _implied(r, plain)
    switches = np.zeros(s.n, bool)
    switches[steps.defines[steps.nonlinear @ ~implied]] = True
    continuous = free & ~s.integer & ~implied

    costless = plain & continuous & (r.incidence[: s.objectives].sum(axis=0) == 0)
    costless[list(presolved.domains.pieces)] = False
    eliminated = np.empty(0, np.intp)
    if costless.any():
        unbounded = ~np.isfinite(original.upper - original.lower)
        solved, met = eliminate(s, r, costless, unbounded, tangled_rows(definitions, continuous))
        if len(met):
            s, eliminated = solved, solved.defines[s.m :]
            definitions, continuous[eliminated] = Definitions(s), False
            r = without_noise(definitions.reduced.without_bounds(met))
    return Roles(
        structure=s,
        reduced=r,
        definitions=definitions,
        domains=presolved.domains,
        choices=choices,
        eliminated=eliminated,
        integers=free & s.integer,
        switches=switches & free,
        switched=(steps.nonlinear.sum(axis=0) > 0) & ~implied,
        implied=implied,
        continuous=continuous,
    )


def without_noise(s: Structure) -> Structure:
    """`s` without the coefficients that an elimination left where they should cancel."""
    linear = s.linear.copy()
    linear.data[np.abs(linear.data) < tolerances.NO_PIVOT] = 0.0
    linear.eliminate_zeros()
    return replace(s, linear=linear)


def _with_switch_rows(original: Structure, s: Structure) -> tuple[Structure, Structure]:
    """Undo the presolve's `binary == step(variable)`, since other rows may overrule a step.

    If no other row has a switch, the steps stay. Returns the structure, and the steps.
    """
    of_integer = (s.defines >= 0) & s.integer[s.defines]
    steps = of_integer & (np.arange(s.m) >= original.m)
    switches = np.zeros(s.n, bool)
    switches[s.defines[steps]] = True
    removed = s.select(np.flatnonzero(steps))
    if np.count_nonzero(s.constrained & (s.incidence @ switches)) == np.count_nonzero(switches):
        return s, removed
    # `on == start - stop` leaves `on` a choice: what it would be computed from is continuous.
    fractional = (s.incidence @ ~s.integer) & (row_lengths(s.nonlinear) == 0)
    chosen = of_integer & (switches[s.defines] | fractional)
    s = replace(s, defines=np.where(chosen, -1, s.defines)).select(np.flatnonzero(~steps))
    links = np.flatnonzero(original.constrained & (original.incidence @ switches))
    s.row_lower[links], s.row_upper[links] = original.row_lower[links], original.row_upper[links]
    return s, removed


def _read_nonlinearly(definitions: Definitions) -> Mask:
    """The variables in a nonlinear part, and those from which such a variable is computed."""
    r = definitions.reduced
    matters = r.constrained | (np.arange(r.m) < r.objectives)
    matters[definitions.rows] = True
    read = r.nonlinear[np.flatnonzero(matters)].sum(axis=0) > 0
    curved = row_lengths(r.nonlinear)[definitions.rows] > 0
    for variable in definitions.variables[curved | read[definitions.variables]].tolist():
        read[list(definitions.ancestors[variable])] = True
    return read


def _implied(r: Structure, plain: Mask) -> Mask:
    """The `plain` variables in [0, 1] that only rows of logic tie to integers and each other."""
    agreed = wanted_low(r) | wanted_low(r, -1.0)
    found = plain & agreed & (r.lower >= 0) & (r.upper <= 1)
    if not (found.any() and r.integer.any()):
        return found & False
    rows = np.flatnonzero(r.constrained)
    linear, incidence = r.linear[rows], r.incidence[rows]
    fractions = linear.copy()
    fractions.data = 1.0 * (linear.data != linear.data.round())
    logic = (fractions.sum(axis=1) == 0) & (row_lengths(r.nonlinear)[rows] == 0)
    # Shares that add up to a total are a choice, and no consequence of one.
    shares = np.abs(linear @ found) == abs(linear) @ found
    logic &= ~((r.row_lower == r.row_upper)[rows] & shares & (abs(linear) @ found > 1))
    settled = r.integer | (r.lower == r.upper)
    while (lost := found & (incidence.T @ (~logic | (incidence @ ~(found | settled))))).any():
        found = found & ~lost
    return found
