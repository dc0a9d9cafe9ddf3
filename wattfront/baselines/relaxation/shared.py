"""The relaxation that all searches of one model share."""

from copy import copy

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.relaxation.mesh import Mesh
from wattfront.baselines.relaxation.separable import Separable
from wattfront.baselines.relaxation.symmetry import exchangeable
from wattfront.compiler.propagation import Propagator


class SharedRelaxation:
    """A model's separable form, with the mesh of cells that covers each variable's domain.

    Each search refines the mesh, and later searches of the same model start from the finer one.
    A region is an array of the numbers of cells, in order of their variables.
    """

    def __init__(self, separable: Separable) -> None:
        s = separable.structure
        self.separable = separable
        self.mesh = Mesh(separable)
        self.orbits = exchangeable(separable)
        """A map from a variable to all the variables with which it can be exchanged, itself
        included, such as the outputs of identical units. Other variables have no entry."""
        self.propagator: Propagator | None = Propagator(s, tolerances.WORKING_FEASIBILITY)
        self.root = self.tighten(self.mesh.whole, rounds=50)
        """The region from which every search starts."""
        if s.constrained.sum() <= 1:
            # Below the root, the LP of a single row finds all that propagation would.
            self.propagator = None

    def within(self, lower: Floats, upper: Floats) -> "SharedRelaxation":
        """Return a copy that is confined to a box. The bounds that it proves hold only there."""
        part = copy(self)
        part.root = self.mesh.restrict(self.root, lower, upper)
        return part

    def tighten(self, region: Ints, rounds: int) -> Ints:
        """Return the region without the cells that `rounds` of bound propagation rule out."""
        if self.propagator is None or self.mesh.is_empty(region):
            return region
        box = self.propagator.tighten(*self.mesh.box(region), rounds)
        return self.mesh.restrict(region, *box, loosely=True)
