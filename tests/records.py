"""Publishes small OpenQASM circuits, verifies them, and reads their records."""

import contextlib

import pytest

from registry.client import Text
from registry.verification.runner import VerificationRunner
from registry.worker.tasks import verify_release

# Seven T gates, on qubits a, b and c.
TOFFOLI = (
    "h c; cx b,c; tdg c; cx a,c; t c; cx b,c; tdg c; cx a,c; t b; t c; h c; cx a,b; t a; tdg b;"
    " cx a,b;"
)
_PENDING = """SELECT id FROM releases WHERE assurance = 'pending' AND kind <> 'instance'
              AND urn !~ '^urn:qis:qisreg:' ORDER BY id"""


@pytest.fixture(scope="session")
def settle():
    """Verifies what a test has published, all in one process, and leaves built-in items pending."""

    def verify(registry, arrange=list):
        with registry.api.database.writing() as connection:
            release_ids = list(connection.exec_driver_sql(_PENDING).scalars())
        for release_id in arrange(release_ids):
            verify_release(registry.api.database, runner, release_id, gives_way=False)

    with contextlib.closing(VerificationRunner()) as runner:
        yield verify


def qasm(body, qubits="abc"):
    registers = "".join(f"qreg {name}[1];" for name in qubits)
    return f'OPENQASM 2.0; include "qelib1.inc"; {registers} {body}'


def add(registry, ref, body, qubits="abc"):
    """Publishes gates on one-qubit registers as AGENCY:LIBRARY, and gives the circuit's URN."""
    agency, library = ref.split(":")
    registry.publish(Text(qasm(body, qubits), f"{library}.qasm"), agency=agency)
    return f"urn:qis:{ref}:1.0.0:{library}"


def claim(registry, ref, text, agency="critic"):
    """Publishes a claim, and gives the URN of its release."""
    return registry.claim(ref, text, agency=agency)["releases"][0]["urn"]


def holders(registry, ref, by="operations", **options):
    """The IDs of an item's records, best first."""
    return [row["urn"].split(":")[-1] for row in registry.records(ref, by, **options)["items"]]
