"""The description of a result of any kind."""

from wattfront.auditing import Audit, PublishedAudit
from wattfront.baselines import Front
from wattfront.compiler import Point
from wattfront.metaheuristics import Run
from wattfront.reporting.describe.audit import describe_audit
from wattfront.reporting.describe.fronts import describe_front, describe_run
from wattfront.reporting.describe.points import describe_point
from wattfront.reporting.describe.study import describe_study
from wattfront.reporting.describe.sweeps import describe_sweep
from wattfront.reporting.describe.verification import describe_verification
from wattfront.reporting.document import Document
from wattfront.studies import Study
from wattfront.validation.sweeps import Sweep
from wattfront.validation.verification import Verification, VerifiedRun


def describe(result: object) -> Document:
    """Return the `Document` for any of wattfront's results. Raises TypeError for anything else."""
    match result:
        case Point():
            return describe_point(result)
        case Front():
            return describe_front(result)
        case Run():
            return describe_run(result)
        case VerifiedRun():
            return describe_run(result.run)
        case Sweep():
            return describe_sweep(result)
        case Verification():
            return describe_verification(result)
        case Audit() | PublishedAudit():
            return describe_audit(result)
        case Study():
            return describe_study(result)
    raise TypeError(f"a {type(result).__name__} is not a result")
