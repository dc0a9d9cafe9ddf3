"""One run of HiGHS on a mixed-integer linear program."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from wattfront import tolerances
from wattfront._arrays import Floats, Ints
from wattfront.baselines.clock import Clock
from wattfront.baselines.milp.program import Milp
from wattfront.baselines.relaxation.hull import quiet_highs

_STATUS = highspy.HighsModelStatus
_HAS_BOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)
_LARGEST_ENTRY = 1e6


class Result(NamedTuple):
    bound: float
    """Infinite if the program is infeasible."""
    solution: Floats | None = None
    nodes: int = 0


def solve(
    milp: Milp,
    gap: float,
    clock: Clock,
    *,
    start: tuple[Ints, Floats] | None = None,
    enough: float = np.inf,
    nodes: float = np.inf,
) -> Result:
    """Minimise to a relative `gap`, or until the bound is `enough`, or time or `nodes` run out.

    `start` has integer columns and their values at a known point.
    """
    if clock.expired:
        return Result(-np.inf)
    highs, scale = quiet_highs(), _scales(np.abs(milp.cost[1:]).max(keepdims=True), 100.0)[0]
    for option, value in {
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
        # On commitment problems this heuristic costs more time than its points save.
        "mip_heuristic_run_root_reduced_cost": False,
        "mip_max_nodes": int(min(nodes, highspy.kHighsIInf)),
        "time_limit": clock.remaining,
    }.items():
        highs.setOptionValue(option, value)
    _load(highs, milp, scale)
    if start is not None:
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])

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
    solution = np.array(highs.getSolution().col_value) if found else None
    if not milp.integer.any():
        solved = status == _STATUS.kOptimal
        return Result(info.objective_function_value / scale if solved else -np.inf, solution)
    bound = info.mip_dual_bound / scale if status in _HAS_BOUND else -np.inf
    return Result(bound, solution, max(info.mip_node_count, 0))


def _scales(largest: Floats, least: float = 1.0) -> Floats:
    """Powers of two that bring magnitudes into the range for which HiGHS's tolerances are meant."""
    largest = np.where(largest > 0, largest, least)
    return 2.0 ** np.round(np.log2(largest.clip(least, _LARGEST_ENTRY) / largest))


def _load(highs: highspy.Highs, milp: Milp, scale: float) -> None:
    scales = _scales(abs(milp.matrix).max(axis=1).toarray())
    matrix = sparse.csr_array(sparse.diags_array(scales) @ milp.matrix)
    # Rounding leaves tiny entries, which mislead HiGHS's presolve. Their rows are eased instead.
    tiny = matrix.copy()
    tiny.data = np.abs(tiny.data) * (np.abs(tiny.data) <= tolerances.MILP_ZERO)
    matrix.data[tiny.data > 0] = 0.0
    matrix.eliminate_zeros()
    room = tiny @ np.maximum(np.abs(milp.lower), np.abs(milp.upper))
    room[room <= tolerances.MILP_ZERO] = 0.0
    highs.passModel(
        len(milp.cost),
        len(scales),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        scale * milp.cost,
        milp.lower,
        milp.upper,
        scales * milp.row_lower - room,
        scales * milp.row_upper + room,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        milp.integer.astype(np.int32),
    )
