"""Economic and emission dispatch with proven bounds.

The names below are the public API. Each is imported on first use, to keep start-up fast.
"""

from typing import TYPE_CHECKING, Any

from wattfront._arguments import with_checked_arguments
from wattfront._display import Presenter, show_results_with
from wattfront._lazy import import_on_use
from wattfront._progress import with_notebook_progress
from wattfront._version import VERSION
from wattfront.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    SolverError,
    WattfrontError,
    WattfrontWarning,
)

if TYPE_CHECKING:
    from wattfront.auditing import audit, audit_published
    from wattfront.baselines import Basis, Envelope, Front, Solution, Status, doctor, front, solve
    from wattfront.certificates import Check
    from wattfront.compiler import Point, Problem
    from wattfront.exchange.benchmarking import Benchmark, benchmark
    from wattfront.exchange.exporting import export
    from wattfront.metaheuristics import Run, run
    from wattfront.models import build, epsilon_constraint
    from wattfront.reporting.report import study, write_report
    from wattfront.scenarios import Scenario, bundled_names, load
    from wattfront.validation.checking import check
    from wattfront.validation.sweeps import sweep
    from wattfront.validation.verification import verify

_HOMES = {
    "scenarios": ("Scenario", "bundled_names", "load"),
    "exchange.benchmarking": ("Benchmark", "benchmark"),
    "exchange.exporting": ("export",),
    "models": ("build", "epsilon_constraint"),
    "compiler": ("Point", "Problem"),
    "baselines": ("Basis", "Envelope", "Front", "Solution", "Status", "doctor", "front", "solve"),
    "metaheuristics": ("Run", "run"),
    "certificates": ("Check",),
    "validation.checking": ("check",),
    "auditing": ("audit", "audit_published"),
    "reporting.report": ("study", "write_report"),
    "validation.sweeps": ("sweep",),
    "validation.verification": ("verify",),
}

__all__ = [
    "Basis", "Benchmark", "Check", "DefectError", "Envelope", "Front", "InfeasibleError",
    "InputError", "Point", "Problem", "Run", "Scenario", "Solution", "SolverError", "Status",
    "WattfrontError", "WattfrontWarning", "audit", "audit_published", "benchmark", "build",
    "bundled_names", "check", "doctor", "epsilon_constraint", "export", "front", "load", "run",
    "solve", "study", "sweep", "verify", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return VERSION
    return with_notebook_progress(with_checked_arguments(import_on_use(__name__, _HOMES, name)))


def __dir__() -> list[str]:
    return __all__


def _presenter() -> Presenter:
    from wattfront.reporting import notebook

    return notebook


show_results_with(_presenter)
