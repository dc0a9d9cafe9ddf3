"""The compiler, which turns a Pyomo model into arrays and evaluates them for batches of points.

Two terms recur here. A full vector holds the value of every variable that the model does not fix,
in the order of declaration. A row is an objective or a constraint.
"""

from wattfront import _imports  # noqa: F401
from wattfront.compiler.evaluator import Evaluator
from wattfront.compiler.point import Objective, Point, Violation
from wattfront.compiler.problem import Problem, Source
from wattfront.compiler.structure import TOLERANCE, Structure

__all__ = [
    "TOLERANCE",
    "Evaluator",
    "Objective",
    "Point",
    "Problem",
    "Source",
    "Structure",
    "Violation",
]
