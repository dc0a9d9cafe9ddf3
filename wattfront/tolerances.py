"""Every named tolerance of wattfront, with its reason. This module imports nothing."""

# Feasibility

FEASIBILITY = 1e-6
"""A reported point is feasible if no constraint is off by more than this, in its own unit."""

WORKING_FEASIBILITY = 1e-7
"""What searches aim for, so that the check by Pyomo never disagrees over a rounding error."""

EASED_ROWS = WORKING_FEASIBILITY / 2
"""How far the master LP's rows are widened in a region that misses them by no more than this."""

# Compiling and presolving

THRESHOLD_SEARCH = 1e-9
"""Relative: how far from its computed root the float at which a comparison flips is sought."""

ROW_ROUNDING = 16 * 2.0**-52
"""Relative to the numbers summed in a row: how far a few operations on decimal data can be off."""

COINCIDENCE = WORKING_FEASIBILITY / 2
"""Limits that miss each other by less, such as a ramp and a capacity, are taken to meet. Where
they meet, a search must still find the point feasible, hence the half."""

EDGE_RESOLUTION = 1e-15
"""Relative to a variable: the width, a few floats, to which the edge of a hole is located."""

EDGE_DECIMALS = 7
"""An edge that is within rounding of a decimal with so few places is that decimal."""

PROPAGATION_ROUNDING = 1e-12
"""Relative room around a bound that a row implies, for the rounding of the sums behind it."""

INTEGER_ROUNDING = 1e-9
"""An implied bound that is this near to a whole number does not exclude that number."""

LOOSE_BOUND = 1e6
"""A variable's bound beyond this may stand for infinity. Allowances for rounding grow with the
bounds, so it gives way to an implied bound that is a thousand times smaller."""

KINK_AT_BOUND = 1e-12
"""Relative to a variable's range: a kink this near to a bound needs no segment of its own."""

BESIDE_JUMP = 1e-9
"""Relative to a variable's range or size: how far to each side of a jump another segment starts.
It is well above `KINK_SIDE` and `SNAP`, or a point on the jump would be moved off it."""

SUBSTITUTION_ZERO = 1e-13
"""For the repair, a coefficient that substitution leaves this small has cancelled."""

# Bounds

OBJECTIVE_ROUNDING = 1e-9
"""Relative to an objective: what floating point may leave in its value and in its bound."""

FIRST_ORDER_MARGIN = 10.0
"""What a violation gains in an objective is a first-order estimate, so it gets this factor."""

STEEPEST_GAIN = 1e4
"""Relative to an objective: the most that a violation is taken to gain for each of its units.
Without it, a prohibitive cost would let a violation by one rounding error excuse a false bound."""

LARGEST_GAIN = 1e-4
"""Relative to an objective: no violation explains more of a contradiction than this."""

NEGATIVE_GAP = 1e-6
"""A point that beats its bound by more than this, relatively, is not called optimal."""

BOUND_ROUNDING = 1e-12
"""Taken off every bound, relative to the sizes of the numbers summed for it: 4,500 roundings."""

SUM_ROUNDING = 1e-13
"""Relative room for a short sum, such as that of subproblems' bounds."""

KINK_POSITION = 2e-14
"""Relative to a variable: how far a kink may lie from the end of the cell that was cut at it."""

KINK_EFFECT = BOUND_ROUNDING / 5
"""Relative to a term: the most that it may move over that distance. The bounds allow for it."""

ZERO_EIGENVALUE = 1e-14
"""Relative to the largest: an eigenvalue below this gets no variable, only a range in its row."""

NARROW_VARIABLE = 1e-3
"""Relative to its size: the least width by which a variable is scaled in a quadratic form."""

CEILING_MARGIN = 1e-6
"""Relative: how far a bound must pass the objective's largest value to prove a region empty."""

NEAR_ZERO_OBJECTIVE = 1e-6
"""Below this size an objective counts as zero, and its gap is absolute."""

CAP_ROOM = 1e-10
"""Relative: the room above an optimum for a cap that it is to meet despite rounding."""

FRONT_RESOLUTION = 1e-3
"""Of an objective's range: the least gain for which a front of separate points is searched."""

NARROWEST_FRONT_GAP = 1e-7
"""Relative: a point that stays less far below its cap shows no gap in the front."""

# Solvers, which only propose points and multipliers

LP_FEASIBILITY = 1e-9
"""HiGHS's primal and dual tolerance in the scaled master LP; a row missed by more uses slack."""

CUT_MARGIN = 1000 * LP_FEASIBILITY
"""Relative to a variable's range: how far beyond an implied bound a cell is cut. The master LP
could not tell a nearer end from the bound, and would propose points that just miss a row."""

LEAST_SWING = 1e-5
"""Relative to a row's size: the master LP scales it as if it could move by at least this."""

LP_ZERO = 1e-12
"""A coefficient, or a column's weight, that the master LP takes as zero."""

SETTLED_VARIABLE = 1e-11
"""Relative to its range: a variable whose samples lie this close together is not branched on."""

IPOPT_CONVERGENCE = 1e-9
"""Ipopt's tolerance on optimality and on constraints, well within the working tolerance."""

SNAP = 1e-10
"""A local solution this near to the end of its segment is put on it: the barrier keeps it off."""

KINK_SIDE = 1e-11
"""Relative: how far a point on a kink is moved to tell on which side its segment lies."""

STALLED = 1e-7
"""A search whose best value has gained less than this, relatively, has stalled."""

ON_KINK = 1e-7
"""Relative: a local solution this near to a kink rests on it, and may step over."""

DOWNHILL_SLOPE = 1e-9
"""The least fall beyond a kink that is worth another local solve."""

SAME_OPTIMUM = 1e-8
"""Relative and absolute: a polished point no worse than this lends its multipliers."""

EXPLANATION_GAP = 1e-8
"""The gap of the ranges that explain an infeasibility, which are printed with nine digits."""

# Mixed-integer linear relaxations

SOLVER_BOUND_MARGIN = 5e-9
"""Relative: taken off a bound of HiGHS, whose own tolerances let it be a little too high."""

MILP_ZERO = 1e-8
"""An entry of a scaled row that HiGHS is not given. It is a hundredth of HiGHS's tolerance."""

MILP_NARROW_ZERO = 2e-6
"""The same for a column that is nearly fixed. Its cost can be as large as the objective, and HiGHS
gives false bounds if such a column moves a row by less than its tolerance of 1e-6."""

MILP_ROW_RANGE = 1e6
"""HiGHS's bound is not used if a row has an entry above this, and this many times its smallest.
HiGHS's tolerance of 1e-6 on that entry's column would outweigh the other entries."""

MILP_LEAST_OBJECTIVE = 500.0
"""HiGHS's bound is not used if it is below this once the costs are scaled. At this size, HiGHS's
tolerance of 1e-6 is within `SOLVER_BOUND_MARGIN`."""

TANGENT_STEP = 1e-6
"""Relative to a piece: the step of the difference quotient that proposes a cut's slope."""

CUT_PRECISION = 1e-9
"""Relative to a function's range on a piece: how far below the best of its slope a cut may be."""

NARROWEST_PIECE = 1e-7
"""Relative to its ends: HiGHS could not tell the halves of a narrower piece apart."""

EMPTY_PIECE = 1e-4
"""A piece whose count in a solution is below this has it only by HiGHS's tolerance."""

PINNED_VARIABLE = 1e-4
"""A variable that whole-number choices confine this closely to a whole number is fixed at it."""

# Prices

AT_LIMIT = 1e-8
"""A variable this near to a limit or a kink cannot move both ways, so it sets no price."""

DEPENDENT_ROWS = 1e-9
"""Binding rows whose unit gradients are dependent to within this have no single multiplier."""

ZERO_PRICE = 1e-8
"""The barrier leaves a trace of a price, up to this, on a row that does not bind."""

# Certificates

CERTIFIED_MARGIN = 2e-9
"""A leaf states a bound this much lower, relatively, than it has, so that its check can end."""

CERTIFIED_GAP = 1e-7
"""To which the search for a certificate closes the gap, where it has no target to stop at."""

CERTIFIED_KINK = 1e-11
"""Half the width of the cell around a kink, relative to the size of its variable."""

# Auditing claims

CLAIMED_TOTAL = 1e-7
"""The relative difference that an author's arithmetic, or solver, may make to a claimed total."""

CAP_OVERSHOOT = 1e-9
"""By how much, relatively, a point that a solver put on a cap may pass it and still meet it."""

COARSE_DIGITS = 5e-3
"""Digits that leave a claim this far from the bound, relatively, cannot show it to be optimal."""

CLOSE_FIT = 1e-2
"""Totals without a dispatch fit a variant only if they are this close, relatively, to its best."""

PADDED_DIGITS = 4
"""The zeros that end a total may be padding only after so many significant digits."""

CLEAR_DOMINANCE = 1e-2
"""A claim at the bound on one objective is dominated if it wastes this share of another. At an
end of a front the other objective is so ill-determined that less would convict true optima."""

FINEST_AUDIT_GAP = 1e-8
"""No search for a claim goes below this gap, which is a tenth of `CLAIMED_TOTAL`."""

COMPLETION_GAP = 1e-7
"""To which the values that a claim omits are optimised: a tenth of `FEASIBILITY`."""

IMPLIED_VALUE_WIDTH = 4 * FEASIBILITY
"""A variable that eased constraints confine to so narrow a range has only one value."""

SAME_MODEL = 1e-12
"""Two models whose rows agree this closely, relatively, differ only in the order of their sums."""

AUDIT_CERTIFICATE_GAP = 1e-7
"""The checker is asked for this much less, relatively, than the bound of an audit. It eases the
constraints, so it cannot confirm a bound that is exact."""

# Indicators

FLAT_RANGE = 1e-7
"""A range below this share of an objective's size is solver noise, not a trade-off."""

# The repair and the metaheuristics

ROW_MET = 1e-9
"""The repair stops working on a row that is off by less: a hundredth of `WORKING_FEASIBILITY`."""

NO_PIVOT = 1e-10
"""In rows scaled to 1, a pivot or a coefficient below this is what rounding left of a zero."""

SAME_POINT = 1e-9
"""Points whose objectives all agree this closely, relative to their size, differ by rounding."""

LEAST_GAIN = 1e-12
"""A relative gain below this is rounding, and must not restart a finished descent."""

STALLED = 1e-7
"""A search whose best value has gained less than this, relatively, has stalled."""

ON_KINK = 1e-7
"""A variable within this share of its range of a kink is on it."""

ON_EDGE = 1e-2
"""A row this near its bound, in its own unit, binds. A gradient step ends about so near."""

SLOPE_OFFSET = 1e-6
"""The share of its range by which a variable is shifted to read its one-sided slopes. It is more
than `ON_KINK`, so that the two sides of a kink are told apart."""

LEAST_STEP = 1e-9
"""A gradient step that moves no variable by this share of its range is not evaluated."""

STEP_ON_BOUND = 1e-4
"""An interior-point step that ends within this share of its room from a bound is put on it."""

# Studies

RANKED_DECIMALS = 9
"""Relative differences beyond these are rounding, and must not make a test significant."""
