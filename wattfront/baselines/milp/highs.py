"""One run of HiGHS on a mixed-integer linear program."""

from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np

from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.milp.program import Milp
from wattfront.baselines.milp.scaling import Scaled, resolves
from wattfront.baselines.relaxation.hull import quiet_highs

_STATUS = highspy.HighsModelStatus
_HAS_BOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)


class Result(NamedTuple):
    """What HiGHS found for a mixed-integer linear program."""

    bound: float
    """A lower bound on the objective: +inf if the program is infeasible, and -inf if there is no
    bound."""
    solution: Floats | None = None
    """The best value found for each column, or None if HiGHS found no solution."""
    nodes: int = 0
    trusted: bool = True
    """Whether the program was scaled well enough for HiGHS's bound to serve as a proof."""


def solve(
    milp: Milp,
    gap: float,
    clock: Clock,
    *,
    start: tuple[Ints, Floats] | None = None,
    enough: float = np.inf,
    nodes: float = np.inf,
) -> Result:
    """Minimise a program with HiGHS, and return its bound and its best solution.

    HiGHS stops when the relative gap is within `gap`, when the bound reaches `enough`, or when the
    time or the `nodes` run out. `start` gives integer columns and their values at a known point,
    from which HiGHS may start.
    """
    if clock.expired:
        return Result(-np.inf)
    scaled = Scaled(milp)
    run = partial(_run, scaled, gap=gap, clock=clock, start=start, enough=enough, nodes=nodes)
    scale = scaled.cost_scale(enough)
    result = run(scale)
    better = scaled.cost_scale(result.bound)
    if not resolves(scale, result.bound) and resolves(better, result.bound) and not clock.expired:
        # The optimum is much smaller than was expected.
        scale, result = better, run(better)
    return result._replace(trusted=scaled.has_sound_rows and resolves(scale, result.bound))


def _run(
    scaled: Scaled,
    scale: float,
    *,
    gap: float,
    clock: Clock,
    start: tuple[Ints, Floats] | None,
    enough: float,
    nodes: float,
) -> Result:
    """Run HiGHS with the costs multiplied by `scale`, and return the result in unscaled units."""
    highs = quiet_highs()
    for option, value in {
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
        # On commitment problems this heuristic costs more time than its points save.
        "mip_heuristic_run_root_reduced_cost": False,
        "mip_max_nodes": int(min(nodes, highspy.kHighsIInf)),
        "presolve": "choose" if scaled.allows_presolve else "off",
        "time_limit": clock.remaining,
    }.items():
        highs.setOptionValue(option, value)
    _load(highs, scaled, scale)
    if start is not None:
        columns, values = start
        highs.setSolution(len(columns), columns.astype(np.int32), values - scaled.origin[columns])

    def stop(event: Any) -> None:
        # Python handles Ctrl-C only while it runs, so this call is also what lets it in.
        if clock.expired or event.data_out.mip_dual_bound >= scale * enough:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop)
    highs.run()
    if highs.getModelStatus() == _STATUS.kInfeasible:
        # Presolve can find no point where a variable is nearly fixed, so it is not believed alone.
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return Result(np.inf)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    solution = scaled.origin + scaled.unit * highs.getSolution().col_value if found else None
    if not scaled.milp.integer.any():
        solved = status == _STATUS.kOptimal
        return Result(info.objective_function_value / scale if solved else -np.inf, solution)
    bound = info.mip_dual_bound / scale if status in _HAS_BOUND else -np.inf
    return Result(bound, solution, max(info.mip_node_count, 0))


def _load(highs: highspy.Highs, scaled: Scaled, scale: float) -> None:
    """Pass the scaled program to HiGHS, with the costs multiplied by `scale`."""
    milp, matrix = scaled.milp, scaled.milp.matrix
    highs.passModel(
        len(milp.cost),
        len(milp.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        scale * scaled.offset,
        scale * milp.cost,
        milp.lower,
        milp.upper,
        milp.row_lower,
        milp.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        milp.integer.astype(np.int32),
    )
