"""Every named tolerance of wattfront, with its reason. This module imports nothing."""

# Feasibility

FEASIBILITY = 1e-6
"""A reported point is feasible if no constraint is off by more than this, in its own unit."""

WORKING_FEASIBILITY = 1e-7
"""The violation that searches allow themselves. It is stricter than `FEASIBILITY`, so that a
rounding error cannot make a point fail the final check by Pyomo."""

EASED_ROWS = WORKING_FEASIBILITY / 2
"""If the master LP of a region misses its constraints by no more than this, their limits are
widened by this amount. The master LP is the linear program that proposes the multipliers for a
region's bound."""

# Compiling and presolving

THRESHOLD_SEARCH = 1e-9
"""A comparison in a model changes its result at some value of its variable. That exact float is
sought within this relative distance of the computed root."""

ROW_ROUNDING = 16 * 2.0**-52
"""The rounding error of a few operations on decimal data, relative to the numbers that are summed
in a row."""

COINCIDENCE = WORKING_FEASIBILITY / 2
"""Two limits that miss each other by less than this, such as a ramp and a capacity, are taken to
meet. It is half of the working tolerance, so that a search still accepts the point where they
meet."""

EDGE_RESOLUTION = 1e-15
"""The precision to which the edge of a hole (a forbidden range, such as a prohibited zone) is
located, relative to the variable's size. It amounts to a few floats."""

EDGE_DECIMALS = 7
"""If the edge of a hole is within rounding of a decimal with at most this many places, it is set to
that decimal."""

PROPAGATION_ROUNDING = 1e-12
"""A bound that a row implies for a variable is loosened by this relative amount, to allow for
rounding in the sums behind it."""

INTEGER_ROUNDING = 1e-9
"""If a bound that is implied for an integer excludes a whole number by less than this, the number
stays allowed."""

LOOSE_BOUND = 1e6
"""A variable's bound above this may be meant as infinity. It is replaced if the constraints imply a
bound that is a thousand times smaller, because the allowances for rounding grow with the bounds."""

KINK_AT_BOUND = 1e-12
"""A variable's range is split into smooth segments at its kinks. A kink is ignored if its distance
from an end of the range is below this share of the range."""

BESIDE_JUMP = 1e-9
"""The segments on either side of a jump start this far from it, relative to the variable's range or
size. It must be well above `KINK_SIDE` and `SNAP`, or a point on the jump would be moved off it."""

SUBSTITUTION_ZERO = 1e-13
"""When the repair substitutes one row into another, a coefficient that ends up below this is taken
to be zero."""

# Bounds

OBJECTIVE_ROUNDING = 1e-9
"""The rounding error that is allowed in an objective's value and in its bound, relative to the
objective."""

FIRST_ORDER_MARGIN = 10.0
"""The gain in the objective from violating a constraint is estimated only to first order, so the
estimate is multiplied by this factor."""

STEEPEST_GAIN = 1e4
"""A point that slightly violates the constraints may beat its bound. For each unit of violation, it
may do so by at most this many times the objective's size. Without this limit, a huge cost would let
a mere rounding error excuse a false bound."""

LARGEST_GAIN = 1e-3
"""A violation of the constraints never excuses a point that beats its bound by more than this share
of the objective."""

NEGATIVE_GAP = 1e-6
"""A point that beats its bound by more than this, relatively, is not called optimal."""

BOUND_ROUNDING = 1e-12
"""Every computed bound is lowered by this share of the magnitudes that were summed for it. That is
about 4,500 rounding errors."""

CLARABEL_CONVERGENCE = 1e-10
"""Clarabel's tolerance. No bound rests on it, but a looser one gives weaker multipliers."""

LEAST_SHIFT = 1e-16
"""The least amount that is added to the diagonal of a semidefinite bound's matrix, relative to the
matrix's size."""

LARGEST_MULTIPLIER = 1e40
"""A multiplier from Clarabel that is larger than this is replaced by zero, so that nothing
overflows."""

SUM_ROUNDING = 1e-13
"""The relative allowance for rounding in a short sum, such as the sum of the bounds of
subproblems."""

KINK_POSITION = 2e-14
"""The search cuts a variable's range into short intervals, called cells, at the kinks. The true
kink may lie this far from the cut, relative to the variable's size."""

KINK_EFFECT = BOUND_ROUNDING / 5
"""How much a term may change between a kink and the end of its cell, relative to the term's size.
`BOUND_ROUNDING` covers this error."""

ZERO_EIGENVALUE = 1e-14
"""A quadratic form is rewritten as a sum of squares, with a new variable for each eigenvalue. An
eigenvalue below this share of the largest gets no variable. The form's row is instead widened by
the range of that square's effect."""

NARROW_VARIABLE = 1e-3
"""When a quadratic form is scaled, each variable's range counts as at least this share of the
variable's size."""

CEILING_MARGIN = 1e-6
"""A region is proven empty if its bound exceeds the objective's largest possible value by this
relative amount."""

NEAR_ZERO_OBJECTIVE = 1e-6
"""Below this size an objective counts as zero, and its gap is absolute."""

CAP_ROOM = 1e-10
"""A cap that is set at a known optimum is raised by this relative amount, so that rounding cannot
exclude that optimum."""

FRONT_RESOLUTION = 1e-3
"""In a front of separate points, a further point is sought only if it would improve an objective by
this share of that objective's range."""

NARROWEST_FRONT_GAP = 1e-7
"""The best point under a cap shows a break in the front only if it stays below the cap by more than
this relative amount."""

# Solvers, which only propose points and multipliers

LP_FEASIBILITY = 1e-9
"""HiGHS's primal and dual tolerance in the scaled master LP. A row that is missed by more than this
counts as violated."""

CUT_MARGIN = 1000 * LP_FEASIBILITY
"""When the constraints imply a tighter bound on a variable, its cells are cut this far outside that
bound, relative to the variable's range. The master LP could not tell a nearer cut from the bound
itself, and would propose points that just violate a row."""

LEAST_SWING = 1e-5
"""The master LP divides each row by the most that one variable can change it. That divisor is at
least this share of the row's size, so that rounding errors are not magnified."""

LP_ZERO = 1e-12
"""The master LP takes a coefficient, or the weight of a column, to be zero if it is below this."""

SETTLED_VARIABLE = 1e-11
"""The master LP gives each variable a weighted mean of sampled values. The search does not branch
on a variable if these values all lie within this share of its range."""

IPOPT_CONVERGENCE = 1e-9
"""Ipopt's tolerance on optimality and on constraints, well within the working tolerance."""

SNAP = 1e-10
"""A variable that Ipopt leaves this near to an end of its segment is moved onto that end. Ipopt's
barrier never lets it reach the end exactly."""

KINK_SIDE = 1e-11
"""A value on a kink is shifted by this relative amount, to choose the segment on one side of the
kink."""

LOCAL_ON_KINK = 1e-7
"""A local solution within this relative distance of a kink rests on it, so the local solver may try
the other side."""

DOWNHILL_SLOPE = 1e-9
"""Ipopt is run again beyond a kink only if the objective falls there with at least this slope."""

SAME_OPTIMUM = 1e-8
"""Ipopt is run from the best point to get prices. Its multipliers are used if it ends no more than
this much worse, relative to the objective's size plus 1."""

EXPLANATION_GAP = 1e-8
"""The explanation of an infeasibility prints the ranges that the model can reach, with nine digits.
Their ends are solved for to this gap."""

# Mixed-integer linear relaxations

SOLVER_BOUND_MARGIN = 5e-9
"""A bound from HiGHS is lowered by this relative amount, because HiGHS's own tolerances let it be a
little too high."""

MILP_ZERO = 1e-8
"""An entry of a scaled row is not passed to HiGHS if it is this small. It is a hundredth of HiGHS's
tolerance."""

MILP_NARROW_ZERO = 2e-6
"""This takes the place of `MILP_ZERO` in a column that is nearly fixed. Such a column's cost can be
as large as the objective, and HiGHS gives false bounds if the column moves a row by less than its
tolerance of 1e-6."""

MILP_NARROW_PRESOLVE = 1e-4
"""HiGHS's presolve is switched off if a nearly fixed column has an entry this small. It may
otherwise hold that column slightly off its best value, and give a bound that is too high."""

MILP_ROW_RANGE = 1e6
"""HiGHS's bound is not used if a row has an entry that exceeds both this and this many times the
row's smallest entry. HiGHS's tolerance of 1e-6 on that entry's column would outweigh the other
entries."""

MILP_LEAST_OBJECTIVE = 500.0
"""HiGHS's bound is not used if it is below this once the costs are scaled. At this size, HiGHS's
tolerance of 1e-6 is within `SOLVER_BOUND_MARGIN`."""

TANGENT_STEP = 1e-6
"""The relaxation splits a variable's range into pieces, and bounds a function on each by lines,
called cuts. A cut's slope comes from a difference quotient, whose step is this share of the piece's
width."""

CUT_PRECISION = 1e-9
"""How far a cut may lie below the highest valid line with the same slope, as a share of the
function's range on the piece."""

NARROWEST_PIECE = 1e-7
"""A piece is not split if its width is below this share of the magnitude of its ends. HiGHS could
not tell the two halves apart."""

EMPTY_PIECE = 1e-4
"""The relaxation counts how many variables lie in each piece. A count up to this is taken as zero,
since it comes only from HiGHS's tolerance."""

PINNED_VARIABLE = 1e-4
"""If the chosen integers leave a variable a range this narrow around a whole number, the variable
is fixed at that number."""

# Prices

AT_LIMIT = 1e-8
"""A variable this near to a limit or a kink cannot move both ways, so it sets no price."""

DEPENDENT_ROWS = 1e-9
"""If the unit gradients of the binding rows are linearly dependent to within this, their
multipliers are not unique."""

ZERO_PRICE = 1e-8
"""A price up to this size is reported as zero. Ipopt's barrier leaves such small multipliers on
rows that do not bind."""

# Certificates

CERTIFIED_MARGIN = 2e-9
"""A leaf of a certificate states a bound that is lower than the computed one by this relative
amount, so that the checker's bisection can finish."""

CERTIFIED_GAP = 1e-7
"""The gap at which the search for a certificate stops, if it does not reach a target first."""

CERTIFIED_SHIFT = 2e-14
"""What a certificate adds to the diagonal of a semidefinite leaf's matrix, relative to its largest
entry, so that the checker's own factorisation finds positive pivots."""

CERTIFIED_KINK = 1e-11
"""Half the width of the cell that a certificate puts around a kink, relative to the variable's
size."""

# Auditing claims

CLAIMED_TOTAL = 1e-7
"""The relative error that an author's own arithmetic or solver may have left in a claimed total."""

CAP_OVERSHOOT = 1e-9
"""A point that a solver placed on a cap still meets the cap if it exceeds it by no more than this
relative amount."""

COARSE_DIGITS = 5e-3
"""A claim is not confirmed as optimal if its total has so few digits that the unrounded value could
be further than this from the bound, relatively."""

CLOSE_FIT = 1e-2
"""A claim that gives totals but no dispatch fits a variant of a system only if it is within this
relative distance of that variant's best value."""

PADDED_DIGITS = 4
"""Zeros at the end of a printed total may be mere padding, but only if they come after this many
significant digits."""

CLEAR_DOMINANCE = 1e-2
"""A claim that is optimal in one objective is called dominated only if another objective could be
better by this share. At an end of a front the other objective is poorly determined, so a smaller
share would reject true optima."""

FINEST_AUDIT_GAP = 1e-8
"""The smallest gap to which an audit searches. It is a tenth of `CLAIMED_TOTAL`."""

COMPLETION_GAP = 1e-7
"""The gap to which an audit optimises the values that a claim leaves out. It is a tenth of
`FEASIBILITY`."""

IMPLIED_VALUE_WIDTH = 4 * FEASIBILITY
"""If the constraints, eased by the tolerance, confine a variable to a range this narrow, its value
counts as determined."""

SAME_MODEL = 1e-12
"""Two models whose rows agree this closely, relatively, differ only in the order of their sums."""

AUDIT_CERTIFICATE_GAP = 1e-7
"""An audit's bound counts as certified if the checker confirms a bound that is lower by at most
this relative amount. The checker eases the constraints, so it cannot confirm an exact bound."""

# Indicators

FLAT_RANGE = 1e-7
"""If an objective varies over a front by less than this share of its size, the variation is solver
noise, not a trade-off."""

# The repair and the metaheuristics

ROW_MET = 1e-9
"""The repair stops working on a row that is violated by less than this. It is a hundredth of
`WORKING_FEASIBILITY`."""

SAME_ROOT = 1e-3
"""Two results of Newton's method count as one solution if they agree to this relative difference.
Near a double root, results that both meet `ROW_MET` differ by about its square root."""

NO_PIVOT = 1e-10
"""In rows that are scaled to 1, a pivot or a coefficient below this is a rounding error, and counts
as zero."""

SAME_POINT = 1e-9
"""Points whose objectives all agree this closely, relative to their size, differ by rounding."""

LEAST_GAIN = 1e-12
"""A relative improvement below this is a rounding error, and does not restart a descent that has
finished."""

STALLED = 1e-7
"""A search has stalled if its best value has improved by less than this relative amount."""

ON_KINK = 1e-7
"""For the metaheuristics, a variable is on a kink if it is within this share of its range from the
kink."""

ON_EDGE = 1e-2
"""A row counts as binding if it is this near to its limit, in its own unit. A gradient step ends
about this near to a limit."""

SLOPE_OFFSET = 1e-6
"""The share of its range by which a variable is shifted to read its one-sided slopes. It is more
than `ON_KINK`, so that the two sides of a kink are told apart."""

LEAST_STEP = 1e-9
"""A gradient step is not evaluated unless it moves some variable by at least this share of its
range."""

STEP_ON_BOUND = 1e-4
"""If an interior-point step leaves a variable within this share of its allowed interval from a
bound, the variable is put on that bound."""

# Studies

RANKED_DECIMALS = 9
"""The scores by which runs are ranked are rounded to this many decimals, so that rounding errors
cannot make a statistical test significant."""
