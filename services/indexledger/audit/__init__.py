"""The auditor's tools: check a history, recalculate it, and copy it. Like the hosts, they wire services."""

from indexledger.audit.auditor import audit
from indexledger.audit.report import AuditReport, ChainHead, Finding

__all__ = ["AuditReport", "ChainHead", "Finding", "audit"]
