"""A library for each assurance, which is named after it and holds the one circuit `c`."""

import pytest

from registry.model.names import Urn
from registry.worker.tasks import verify_now
from tests.documents import circuit, library, publish, slow_program, step

VERDICTS = {
    "proved": "passed",
    "tested": "passed",
    "undecided": "unverified",
    "refuted": "failed",
    "unclaimed": "passed",
    "pending": "pending",
}
# Under these, nothing dense and entangled can be run.
LOW_LIMITS = {"QISREG_MAX_DENSE_QUBITS": "3", "QISREG_MAX_MPS_WORK": "0"}


def extension(*elements):
    return (
        f'<ProprietaryData xmlns:x="urn:qisreg:extension:1">{"".join(elements)}</ProprietaryData>'
    )


def claim(kind, text):
    return f'<x:Claim kind="{kind}">{text}</x:Claim>'


def too_wide(*more):
    """A circuit that cannot be run under LOW_LIMITS."""
    program = slow_program(qubits=18, layers=4)
    steps = program[program.index("<Step>") : program.index("</Circuit>")]
    return circuit("c", steps, *more, size=18)


def equal_to(gate_id):
    return extension(claim("equivalence", gate_id))


_TURN = """<Step><Operation><Map qubit="1" input="1"/><GateRef><ID>SHIFT</ID></GateRef>
<ProprietaryData xmlns:x="urn:qisreg:extension:1"><x:Argument>t</x:Argument></ProprietaryData>
</Operation></Step>"""
CIRCUITS = {
    "proved": circuit("c", *map(step, "HZH"), equal_to("X")),
    "tested": circuit(
        "c",
        _TURN,
        extension("<x:Parameter><x:Name>t</x:Name></x:Parameter>", claim("equivalence", "SHIFT")),
    ),
    "undecided": too_wide(extension(claim("distribution", f"{'0' * 18}: 1"))),
    "refuted": circuit("c", step("T"), equal_to("S")),
    "unclaimed": circuit("c", step("X")),
    "pending": circuit("c", step("Y")),
}


def publish_each_assurance(registry):
    publish(registry, *(library(f"lab:{name}:1", text) for name, text in CIRCUITS.items()))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in LOW_LIMITS.items():
            patch.setenv(name, value)
        names = [name for name in CIRCUITS if name != "pending"]
        verify_now(registry.api.database, [Urn.parse(f"lab:{name}") for name in names])
