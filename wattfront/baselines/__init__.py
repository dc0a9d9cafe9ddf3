"""Proven bounds and epsilon-constraint fronts, by Ipopt, HiGHS and branch and bound.

`plan.py` says which methods a problem gets, and why.
"""

from wattfront import _imports  # noqa: F401
from wattfront.baselines.checkup import SolverCheck, doctor
from wattfront.baselines.envelope import Envelope
from wattfront.baselines.fronts.tracing import front
from wattfront.baselines.results import Basis, Front, Solution, Status
from wattfront.baselines.solving import solve

__all__ = [
    "Basis",
    "Envelope",
    "Front",
    "Solution",
    "SolverCheck",
    "Status",
    "doctor",
    "front",
    "solve",
]
