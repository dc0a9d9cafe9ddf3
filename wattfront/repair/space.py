"""What a metaheuristic sees of a model: a box to search, and a repairing evaluator."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from wattfront import tolerances
from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.compiler.evaluator import Evaluator, indexer
from wattfront.compiler.kinks import smooth_segments
from wattfront.compiler.presolve import Presolved
from wattfront.compiler.problem import Problem
from wattfront.compiler.structure import Structure
from wattfront.errors import InputError
from wattfront.repair.dependents import Hints, hints_of
from wattfront.repair.discrete import Decoder
from wattfront.repair.plan import RepairPlan, plan_repair
from wattfront.repair.program import Compiled, compile_plan
from wattfront.repair.projection import Projection
from wattfront.repair.roles import Roles, assign_roles
from wattfront.repair.sine import with_fast_sine
from wattfront.repair.stages import settle

Box = tuple[Floats, Floats]


class Batch(NamedTuple):
    """Repaired points and their values."""

    x: Floats
    """(batch, d) The repaired search vectors, or (batch, n) full vectors from
    `SearchSpace.repair`."""
    objectives: Floats
    """(batch, k) The objectives, negated if maximised, and infinite where the model is
    undefined."""
    violation: Floats
    """(batch,) The sum of the remaining violations of constraints, which is exactly 0 if
    feasible."""


class SearchSpace:
    """The box that a metaheuristic searches, with the repair that makes its points feasible.

    A search vector holds the d variables that are neither fixed nor computed from others. `columns`
    gives their places in a full vector of all n variables, and `lower` and `upper` give their
    bounds.
    """

    def __init__(
        self, evaluator: Evaluator, presolved: Presolved, hints: Hints | None = None
    ) -> None:
        original, self._presolved = evaluator.structure, presolved
        self.roles = roles = assign_roles(original, presolved, hints)
        s, self._original = roles.structure, original
        self._objectives = Evaluator(original.select(np.arange(s.objectives)), with_fast_sine)
        self._decoder = Decoder(roles) if roles.discrete.any() else None
        self._enforced = self._decoder.enforced if self._decoder else np.zeros(s.m, bool)
        self.plan = plan = self._plan()

        self._box = s.lower[None].copy(), s.upper[None].copy()
        self._start = np.clip(0.0, s.lower, s.upper)
        free = roles.continuous | (roles.integers & ~roles.switches)
        free[list(plan.slack)] = False
        # Algorithms need a dimension even where the model leaves no choice.
        free[np.isfinite(s.upper - s.lower).argmax()] |= not free.any()
        self.columns: Ints = np.flatnonzero(free)
        self.lower, self.upper = s.lower[self.columns], s.upper[self.columns]
        for column in self.columns[~np.isfinite(self.upper - self.lower)]:
            raise InputError(
                f"{s.variable_names[column]} has no finite bounds, and a search needs them: "
                "declare it with bounds=(low, high)"
            )
        self._searched = indexer(self.columns)
        self.integers: Ints = np.flatnonzero(s.integer[self.columns])
        """The places in a search vector of the variables that take only whole numbers."""
        self._keys = np.zeros(s.n, np.intp)
        self._keys[self.columns] = np.arange(len(self.columns))
        self._forward = compile_plan(original, roles, plan, self._keys)

    @cached_property
    def kinks(self) -> tuple[Floats, ...]:
        """For each searched variable, the sorted values at which the model is not smooth in it.

        These are its bounds, the edges of its holes, and kinks such as valve points.
        """
        variable, left, right = smooth_segments(self._presolved.structure, self._presolved.domains)
        ends = np.split(np.c_[left, right], np.flatnonzero(np.diff(variable)) + 1)
        for total, ranges, *_ in self.roles.choices:
            above = [each.low + tolerances.ROW_MET for each in ranges[1:]]
            inner = np.concatenate([above, *(ends[each.part].ravel() for each in ranges)])
            allowed = (ends[total][:, :1] <= inner) & (inner <= ends[total][:, 1:])
            ends[total] = np.r_[ends[total].ravel(), inner[allowed.any(axis=0)]]
        return tuple(np.unique(ends[column]) for column in self.columns)

    def evaluate(
        self, z: Floats, rng: np.random.Generator, priority: Floats | None = None
    ) -> Batch:
        """Return the (batch, d) points `z` repaired and evaluated. `z` itself is not changed.

        If a constraint such as a balance is not met, its variables make up the difference one after
        another. They do so in order of rising `priority`, (batch, d), or else in random order. A
        `priority` of shape (2, batch, d) gives one order for a shortfall and another for a surplus.
        """
        x, objectives, violation = self.repair(z, rng, priority)
        return Batch(x[:, self._searched], objectives, violation)

    def repair(self, z: Floats, rng: np.random.Generator, priority: Floats | None = None) -> Batch:
        """Repair and evaluate points as `evaluate` does, but return them as full vectors."""
        x = self._full(self._decode(z))
        keys = rng.random(z.shape) if priority is None else np.array(priority, float, order="C")
        keys = keys.reshape(-1, *z.shape)
        box = self._fix_discrete(x, keys[0])
        violation = self._settle(x, box, keys)
        if violation.any():
            self._retry(x, violation, keys)
        objectives = self._objectives.values(x)
        if not np.isfinite(objectives.sum() + violation.sum()):
            undefined = ~np.isfinite(objectives).all(axis=1) | np.isinf(violation)
            objectives[undefined] = violation[undefined] = np.inf
        return Batch(x, objectives, violation)

    def expand(self, z: Floats) -> Floats:
        """Return the (batch, n) full vectors of (batch, d) points, without repairing them."""
        x = self._full(z)
        self._complete(x, self._fix_discrete(x, None))
        return x

    def project(self, z: Floats, mobility: Floats, origins: Floats) -> Floats:
        """Move (batch, d) search vectors toward the constraints by Newton steps, and return them.

        The results may still be infeasible, and no objective is evaluated. Each variable moves in
        proportion to its `mobility`, (batch, d). `origins` holds the search vectors from which `z`
        was derived. If a balance is an inequality, and is at its limit at a point's origin, it is
        kept at that limit.
        """
        x = self._full(self._decode(z))
        box = self._fix_discrete(x, -mobility)
        self._estimate(x, box)
        shares = np.ones(x.shape)
        shares[:, self._searched] = mobility
        self._projection(x, *box, shares, self.expand(origins))
        return x[:, self._searched]

    def _retry(self, x: Floats, violation: Floats, keys: Floats) -> None:
        """Try again to repair the infeasible points, updating `x` and `violation` in place.

        The first attempt chooses the integers again, and meets the equalities in reverse order. The
        second uses the projection. A result is kept only if it lowers the violation.
        """
        dependents = self.roles.dependents
        attempts = [False] if self._decoder or self._backward else []
        attempts += [True] if dependents is None or dependents.needs_projection else []
        for project in attempts:
            failed = np.flatnonzero(violation)
            if not len(failed):
                return
            moved, order = x[failed], np.ascontiguousarray(keys[:, failed])
            if self._decoder:
                # Without the bounds that the integers set, a stage may switch units on or off.
                self._settle(moved, self._box, order)
            box = self._fix_discrete(moved, order[0], careful=True)
            if project:
                self._restart_diverged(moved)
                self._projection(moved, *box)
            remaining = self._settle(moved, box, order, None if project else self._backward)
            better = remaining < violation[failed]
            x[failed[better]], violation[failed[better]] = moved[better], remaining[better]

    @cached_property
    def _backward(self) -> Compiled | None:
        """The tables of a second repair plan, which meets the equalities in reverse order.

        Ramp limits from the period before may leave a period short. The reverse order meets that
        period first, and the period before then adapts to it. This is None if no stage has both a
        row to meet and limits such as ramps, or if the two plans would have different slack
        variables.
        """
        if not any(stage.limits for stage in self.plan.stages if stage.row is not None):
            return None
        plan = self._plan(backward=True)
        same = plan.slack == self.plan.slack
        return compile_plan(self._original, self.roles, plan, self._keys) if same else None

    def _plan(self, *, backward: bool = False) -> RepairPlan:
        roles = self.roles
        rows = (roles.reduced.constrained & ~self._enforced) | _curved_limits(self._original, roles)
        return plan_repair(
            roles.structure,
            roles.definitions,
            roles.reduced,
            roles.continuous,
            rows,
            roles.dependents.readers if roles.dependents else np.zeros(len(rows), bool),
            backward=backward,
        )

    @cached_property
    def _projection(self) -> Projection:
        rows = [stage.row for stage in self.plan.stages if stage.row is not None]
        left_out, dependents = self._enforced, self.roles.dependents
        if dependents and not dependents.needs_projection:
            left_out = left_out | dependents.readers
        return Projection(self.roles, left_out, rows)

    def _fix_discrete(self, x: Floats, keys: Floats | None, *, careful: bool = False) -> Box:
        """Set the discrete variables of full vectors in place, as `Decoder.decode` does.

        Return the lower and the upper bounds that all variables have with these discrete values.
        """
        decoder = self._decoder
        if decoder is None:
            return self._box
        if decoder.reads_defined:
            self._estimate(x, self._box)
        if keys is not None:
            keys = keys[:, self._keys[decoder.partners]]
        return decoder.decode(x, keys, careful=careful)

    def _settle(self, x: Floats, box: Box, keys: Floats, plan: Compiled | None = None) -> Floats:
        """Run the stages on full vectors in place, and return each one's remaining violation."""
        violation, plan = np.empty(len(x)), plan or self._forward
        if self.roles.dependents is None:
            settle(*plan, 0, x, *box, keys[0], keys[-1], violation)
        else:
            settle(*plan, 0, x, *box, keys[0], keys[-1], violation[:0])
            self.roles.dependents.newton(x)
            self._finish(x, box, violation)
        return violation

    def _complete(self, x: Floats, box: Box) -> None:
        """Compute the dependent, slack and defined variables of full vectors, in place."""
        self._finish(x, box, np.empty(0))
        if self.roles.dependents:
            self.roles.dependents.newton(x)
            self._finish(x, box, np.empty(0))

    def _estimate(self, x: Floats, box: Box) -> None:
        """Do what `_complete` does, but use the starting values where Newton's method diverges."""
        self._complete(x, box)
        self._restart_diverged(x)

    def _restart_diverged(self, x: Floats) -> None:
        """Give each variable that Newton's method left undefined its starting value."""
        if self.roles.dependents:
            np.copyto(x, self.roles.dependents.start, where=np.isnan(x))

    def _finish(self, x: Floats, box: Box, violation: Floats) -> None:
        """Compute the slack and the defined variables, and fill `violation` unless it is empty."""
        if self.plan.slack or len(self.roles.definitions.variables) or len(violation):
            first, keys = len(self.plan.stages), np.empty((len(x), 0))
            settle(*self._forward, first, x, *box, keys, keys, violation)

    def _decode(self, z: Floats) -> Floats:
        """Return the points clipped to the box, with integers at the nearest allowed values."""
        z = np.fmin(np.fmax(z, self.lower), self.upper)
        if len(integers := self.integers):
            whole, box = z[:, integers].round(), (self.lower[integers], self.upper[integers])
            pieces = self._presolved.domains.narrow(self.columns[integers], whole, *box)
            z[:, integers] = whole.clip(*pieces)
        return z

    def _full(self, z: Floats) -> Floats:
        """Return (batch, n) full vectors with the searched variables from `z`.

        Every other variable holds a placeholder: the value within its bounds that is nearest to 0.
        """
        x = np.empty((len(z), len(self._start)))
        if len(self.columns) < len(self._start):
            x[:] = self._start
        x[:, self._searched] = z
        return x


def _curved_limits(original: Structure, roles: Roles) -> Mask:
    """Return which rows are nonlinear definitions of a variable that has stated bounds."""
    bounded = np.isfinite(original.lower) | np.isfinite(original.upper)
    bounded &= ~original.integer
    for choice in roles.choices:
        bounded[[each.part for each in choice.ranges]] = False
    defined, rows = roles.definitions, np.zeros(roles.structure.m, bool)
    rows[defined.rows] = bounded[defined.variables]
    return rows & (row_lengths(roles.structure.nonlinear) > 0)


def search_space(problem: Problem) -> SearchSpace:
    """Return the search space of a problem, which is kept until the model changes."""
    return problem.derived(_build)


def _build(problem: Problem) -> SearchSpace:
    with PauseGC():  # Each garbage collection would scan the whole model.
        return SearchSpace(problem.evaluator, problem.presolved, hints_of(problem))
