"""Checks, equivalence, fingerprints and metrics of linked items. No database is involved."""

from registry.verification.checks.gates_used import failed_gates
from registry.verification.equivalence import compare, matches
from registry.verification.fingerprinting import fingerprints, probes
from registry.verification.metrics import cost, metrics_of
from registry.verification.suite import check_names, run_checks
from registry.verification.verdicts import VERSION, Check

__all__ = [
    "VERSION",
    "Check",
    "check_names",
    "compare",
    "cost",
    "failed_gates",
    "fingerprints",
    "matches",
    "metrics_of",
    "probes",
    "run_checks",
]
