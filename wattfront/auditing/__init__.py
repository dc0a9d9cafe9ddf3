"""Claimed results, checked against the model and its proven bounds."""

from wattfront import _imports  # noqa: F401
from wattfront.auditing.auditing import audit
from wattfront.auditing.papers import PublishedAudit, audit_published
from wattfront.auditing.results import Audit, Breach, Finding, Fit, FrontScore, Size, Verdict

__all__ = [
    "Audit",
    "Breach",
    "Finding",
    "Fit",
    "FrontScore",
    "PublishedAudit",
    "Size",
    "Verdict",
    "audit",
    "audit_published",
]
