"""Our own algorithm, which uses the model's kinks and gradients as well as its values.

A kink is a value of a variable at which a cost is not smooth, such as a valve point or the edge of
a prohibited zone. A variable's two bounds also count as kinks. An objective is called rippled if it
has terms with kinks.
"""

from wattfront.metaheuristics.memetic.method import memetic

__all__ = ["memetic"]
