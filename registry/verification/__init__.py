"""Checks, equivalence, fingerprints and metrics of linked items. No database is involved."""

from registry.verification.equivalence import compare, matches
from registry.verification.fingerprinting import fingerprints, probes
from registry.verification.gates_used import failed_gates
from registry.verification.resources import cost, metrics
from registry.verification.suite import checks, planned
from registry.verification.verdicts import VERSION, Check, Verdict, verdict_of

__all__ = [
    "VERSION",
    "Check",
    "Verdict",
    "checks",
    "compare",
    "cost",
    "failed_gates",
    "fingerprints",
    "matches",
    "metrics",
    "planned",
    "probes",
    "verdict_of",
]
