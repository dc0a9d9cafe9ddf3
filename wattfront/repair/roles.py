"""Work out from the algebra which role each variable has in a repair."""

from dataclasses import dataclass, replace

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Ints, Mask, row_lengths
from wattfront.compiler.definitions import Definitions
from wattfront.compiler.domains import Domains
from wattfront.compiler.presolve import Presolved, wanted_low
from wattfront.compiler.structure import Structure
from wattfront.repair.dependents import Dependents, Hints, find_dependents
from wattfront.repair.elimination import eliminate
from wattfront.repair.plan import tangled_rows
from wattfront.repair.ranges import Choice, find_choices, with_choices_computed

_ZERO_OR_ONE = [(0.0, 0.0), (1.0, 1.0)]
"""The domain of a variable that merely repeats a binary, as a start in the first period does."""


@dataclass(frozen=True)
class Roles:
    """The variables of a problem, sorted by how the repair treats them.

    Every variable is fixed, defined by an equality, one of the `dependents`, or in one of the masks
    `integers`, `implied` and `continuous`.
    """

    structure: Structure
    """The presolved structure, with one difference. The presolve computes each on/off binary from
    its unit's output by a step function. If other constraints, such as minimum times, also read
    these binaries, the model's original rows replace the step functions."""
    reduced: Structure
    """`structure` with each linearly defined variable replaced by its formula. The row of such a
    definition keeps the formula within the variable's bounds."""
    definitions: Definitions
    domains: Domains
    choices: list[Choice]
    eliminated: Ints
    """The defined variables that equalities determine only together, such as angles."""
    integers: Mask
    switches: Mask
    """The integers that follow from a continuous variable, as on or off does from the output."""
    switched: Mask
    """The continuous variables from which the `switches` follow."""
    implied: Mask
    """Variables in [0, 1] that follow from the integers, such as starts and stops."""
    continuous: Mask
    dependents: Dependents | None

    @property
    def dependent(self) -> Mask:
        """The variables that Newton's method computes, apart from defined ones."""
        own = self.dependents.variables if self.dependents else np.empty(0)
        return np.isin(np.arange(self.structure.n), own)

    @property
    def discrete(self) -> Mask:
        """The integers and the implied variables together."""
        return self.integers | self.implied


def assign_roles(original: Structure, presolved: Presolved, hints: Hints | None) -> Roles:
    """Return the roles of the variables, given a structure and its presolved form.

    Without `hints`, no variable is dependent.
    """
    s, steps = _with_switch_rows(original, presolved.structure)
    choices = find_choices(s)
    s = with_choices_computed(s, choices)
    controls = hints.controls & ~s.integer if hints else np.zeros(s.n, bool)
    s = replace(s, defines=np.where(controls[s.defines], -1, s.defines))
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

    costless = plain & continuous & ~controls & (r.incidence[: s.objectives].sum(axis=0) == 0)
    costless[list(presolved.domains.pieces)] = False
    eliminated = np.empty(0, np.intp)
    if costless.any():
        unbounded = ~np.isfinite(original.upper - original.lower)
        solved, met = eliminate(s, r, costless, unbounded, tangled_rows(definitions, continuous))
        if len(met):
            s, eliminated = solved, solved.defines[s.m :]
            definitions, continuous[eliminated] = Definitions(s), False
            r = without_noise(definitions.reduced.without_bounds(met))
    dependents = find_dependents(s, r, definitions, continuous, hints) if hints else None
    if dependents:
        continuous[dependents.variables] = False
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
        dependents=dependents,
    )


def without_noise(s: Structure) -> Structure:
    """Return `s` without the tiny coefficients that rounding left behind in an elimination."""
    linear = s.linear.copy()
    linear.data[np.abs(linear.data) < tolerances.NO_PIVOT] = 0.0
    linear.eliminate_zeros()
    return replace(s, linear=linear)


def _with_switch_rows(original: Structure, s: Structure) -> tuple[Structure, Structure]:
    """Undo the presolve's step functions in `s`, if other constraints read their binaries.

    The presolve replaces the rows that tie an on/off binary to a variable by `binary ==
    step(variable)`. Other rows, such as minimum times, may overrule that step, so the `original`
    rows are put back. Return two structures: `s` with this change, if it was needed, and one that
    has only the rows of the step functions.
    """
    of_integer = (s.defines >= 0) & s.integer[s.defines]
    steps = of_integer & (np.arange(s.m) >= original.m)
    switches = np.zeros(s.n, bool)
    switches[s.defines[steps]] = True
    removed = s.select(np.flatnonzero(steps))
    if np.count_nonzero(s.constrained & (s.incidence @ switches)) == np.count_nonzero(switches):
        return s, removed
    # `on == start - stop` must not define `on`, since `start` and `stop` are continuous.
    fractional = (s.incidence @ ~s.integer) & (row_lengths(s.nonlinear) == 0)
    chosen = of_integer & (switches[s.defines] | fractional)
    s = replace(s, defines=np.where(chosen, -1, s.defines)).select(np.flatnonzero(~steps))
    links = np.flatnonzero(original.constrained & (original.incidence @ switches))
    s.row_lower[links], s.row_upper[links] = original.row_lower[links], original.row_upper[links]
    return s, removed


def _read_nonlinearly(definitions: Definitions) -> Mask:
    """Return which variables occur nonlinearly, or are used to compute one that does."""
    r = definitions.reduced
    matters = r.constrained | (np.arange(r.m) < r.objectives)
    matters[definitions.rows] = True
    read = r.nonlinear[np.flatnonzero(matters)].sum(axis=0) > 0
    curved = row_lengths(r.nonlinear)[definitions.rows] > 0
    for variable in definitions.variables[curved | read[definitions.variables]].tolist():
        read[list(definitions.ancestors[variable])] = True
    return read


def _implied(r: Structure, plain: Mask) -> Mask:
    """Return which of the `plain` variables follow from the integers, as starts and stops do.

    Such a variable lies in [0, 1], and all objectives prefer it at the same end. Its constraints
    are linear with whole weights. They contain only integers, fixed variables and other variables
    that pass this same test.
    """
    agreed = wanted_low(r) | wanted_low(r, -1.0)
    found = plain & agreed & (r.lower >= 0) & (r.upper <= 1)
    if not (found.any() and r.integer.any()):
        return found & False
    rows = np.flatnonzero(r.constrained)
    linear, incidence = r.linear[rows], r.incidence[rows]
    fractions = linear.copy()
    fractions.data = 1.0 * (linear.data != linear.data.round())
    logic = (fractions.sum(axis=1) == 0) & (row_lengths(r.nonlinear)[rows] == 0)
    # Shares that add up to a total must be searched, since the integers do not determine them.
    shares = np.abs(linear @ found) == abs(linear) @ found
    logic &= ~((r.row_lower == r.row_upper)[rows] & shares & (abs(linear) @ found > 1))
    settled = r.integer | (r.lower == r.upper)
    while (lost := found & (incidence.T @ (~logic | (incidence @ ~(found | settled))))).any():
        found = found & ~lost
    return found
