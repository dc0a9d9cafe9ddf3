"""Claimed results, judged against the model and its proven bounds."""

from wattfront.validation.audit.auditing import audit
from wattfront.validation.audit.published import PublishedAudit, audit_published
from wattfront.validation.audit.results import Audit, Breach, Finding, FrontScore, Verdict

__all__ = [
    "Audit",
    "Breach",
    "Finding",
    "FrontScore",
    "PublishedAudit",
    "Verdict",
    "audit",
    "audit_published",
]
