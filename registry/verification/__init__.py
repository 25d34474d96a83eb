"""Checks, equivalence, fingerprints and metrics of linked items. No database is involved."""

from registry.verification.checks.gates_used import failed_gates
from registry.verification.equivalence import compare, matches
from registry.verification.fingerprinting import fingerprints, probes
from registry.verification.metrics import cost, metrics_of
from registry.verification.suite import planned, run_checks
from registry.verification.verdicts import VERSION, Check, Verdict, verdict_of

__all__ = [
    "VERSION",
    "Check",
    "Verdict",
    "compare",
    "cost",
    "failed_gates",
    "fingerprints",
    "matches",
    "metrics_of",
    "planned",
    "probes",
    "run_checks",
    "verdict_of",
]
