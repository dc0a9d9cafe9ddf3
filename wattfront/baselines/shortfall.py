"""Explain why a nonlinear network has no solution, by the share of its demand that it can carry.

In an AC network nearly every constraint takes part in a proof of infeasibility, so a list of them
says little. Here all demands are scaled together instead, until a solution exists. The limits that
bind at that point are the cause.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.engine import Engine
from wattfront.baselines.goal import Candidate, Goal, Outcome
from wattfront.compiler import Problem, Structure
from wattfront.errors import InfeasibleError
from wattfront.models.outputs import outputs

_LISTED = 4
_NODES = 10
_MOST_SHARE = 100.0


def explain_shortfall(problem: Problem, engine: Engine, clock: Clock) -> str:
    """Return a sentence that says at what percentage of the demand the nearest solution was found.

    Only models such as AC networks are tried, in which several equalities share a product such as
    `x * y`. The demands are the right sides of the equalities whose prices are reported. Return an
    empty string for other models, or if no scaling helps.
    """
    if not (engine.plan and engine.plan.features.shares_saddles):
        return ""
    s, priced = problem.structure, list(outputs(problem.model).prices.values())
    owners = [each.parent_component().name for each in problem.constraints]
    rows = s.objectives + np.flatnonzero(np.isin(owners, priced))
    rows = rows[(s.row_lower[rows] == s.row_upper[rows]) & (s.row_lower[rows] != 0)]
    for side, shares in ((-1.0, (0.0, 1.0)), (1.0, (1.0, _MOST_SHARE))) if len(rows) else ():
        try:
            scaled = Engine(_with_share(s, rows, side, *shares), engine.executable)
        except InfeasibleError:
            continue
        found = scaled.probe(Goal(), 1e-3, clock.share(0.6).without_overtime(), (), _NODES)
        if found.best and found.value > side + tolerances.FEASIBILITY:
            return _sentence(problem, found, side, _binding_limits(problem, scaled, found.best))
    return ""


def bound_name(problem: Problem, s: Structure, variable: int, *, is_upper: bool) -> str:
    """Name a bound of a variable of `s`, as in "the voltage at bus 3 (at most 1.05 p.u.)"."""
    name, bound = s.variable_names[variable], (s.upper if is_upper else s.lower)[variable]
    amount = f"{round(bound, 4) + 0.0:g} {problem.unit(problem.variables[variable])}".strip()
    subject = outputs(problem.model).subjects.get(name, name)
    return f"{subject} (at {'most' if is_upper else 'least'} {amount})"


def _sentence(problem: Problem, found: Outcome, side: float, binding: list[str]) -> str:
    """Return the sentence of `explain_shortfall`, with the proven limit on the demand, if any.

    `found` is the outcome of minimising `side` times the factor that scales the demand. `side` is
    -1 if the demand is too high, and 1 if it is too low. `binding` names the limits that bind.
    """
    fault, beyond = ("high", "above") if side < 0 else ("low", "below")
    percent = side * np.floor(1e4 * found.bound) / 100
    proven = f"no solution exists {beyond} {percent:g}%, and " * (found.bound > side)
    limits = f", where the limits that bind most are on {'; '.join(binding)}" * bool(binding)
    share, peak = side * found.value, ""
    for key, totals in list(problem.metadata.demands.items())[:1]:
        unit, when = problem.metadata.units.get(key, ""), " at the peak" * (len(totals) > 1)
        peak = f" ({share * max(totals):,.1f} of {max(totals):,.1f} {unit}".rstrip() + f"{when})"
    return (
        f"the demand {'is' if proven else 'seems'} too {fault}: if all loads are scaled alike, "
        f"{proven}the nearest solution found is at {100 * share:.5g}%{peak}{limits}"
    )


def _with_share(s: Structure, rows: Ints, side: float, low: float, high: float) -> Structure:
    """Return `s` with the right sides of the equalities `rows` multiplied by a new variable.

    That variable comes last, and lies between `low` and `high`. The only objective is to minimise
    `side` times it.
    """
    n, m, demands = s.n, s.m, np.where(np.isin(np.arange(s.m), rows), s.row_lower, 0.0)
    s = s.with_variables(["the share of the demand"], np.array([low]), np.array([high]))
    scaled = sparse.csr_array((demands[rows], (rows, np.full(len(rows), n))), (m, n + 1))
    s = replace(s, linear=s.linear - scaled)
    s = replace(s, row_lower=s.row_lower - demands, row_upper=s.row_upper - demands)
    objective = sparse.csr_array(([side], ([0], [n])), (1, n + 1))
    s = s.with_equalities(["the share of the demand"], objective, np.array([-1]))
    s = s.without_bounds(np.array([m])).select(np.r_[m, np.arange(s.objectives, m)])
    return replace(s, objectives=1)


def _binding_limits(problem: Problem, engine: Engine, point: Candidate) -> list[str]:
    """Name the limits that would improve the objective most if they were eased by one percent."""
    if point.multipliers is None:
        return []
    s, x = engine.presolved.structure, point.x
    pull = engine.local.reduced_gradient(Goal(), point.multipliers, x)[:-1]
    size = np.maximum(np.abs(s.lower), np.abs(s.upper))[:-1]
    names = [bound_name(problem, s, i, is_upper=slope <= 0) for i, slope in enumerate(pull)]
    stated, subjects = engine.structure, outputs(problem.model).subjects
    names += [subjects.get(name, name) for name in stated.row_names]
    limits = np.nan_to_num([stated.row_lower, stated.row_upper], posinf=0.0, neginf=0.0)
    scales = np.maximum(np.abs(limits).max(axis=0), 1.0) * (stated.row_lower < stated.row_upper)
    effects = np.abs(np.r_[pull * np.nan_to_num(size, posinf=0.0), point.multipliers * scales])
    worth = effects > max(0.02 * effects.max(), tolerances.ZERO_PRICE)
    order = np.argsort(-effects, kind="stable")[: min(_LISTED, np.count_nonzero(worth))]
    return [names[k] for k in order]
