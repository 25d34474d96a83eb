"""Equivalence of wide circuits by mqt.qcec. Only its definite answers count."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from registry.gates.synthesis import Elementary, OneQubit, decompose, euler_angles
from registry.model.schedule import BoundGate
from registry.settings import Setting
from registry.verification.equivalence.cancellation import without_shared
from registry.verification.equivalence.channels import Channel, tolerance_of
from registry.verification.verdicts import Check, failed, passed, unverified

QCEC_SECONDS = Setting("QISREG_MAX_QCEC_SECONDS", 20, "Time for mqt.qcec to compare two circuits")

_METHOD = "mqt.qcec"
_EQUAL = ("equivalent", "equivalent_up_to_global_phase")


def by_qcec(left: Channel, right: Channel) -> Check | None:
    if left.inputs != right.inputs or not QCEC_SECONDS.number:
        return None
    from mqt import qcec
    from mqt.qcec.pyqcec import StateType

    unitary = left.is_unitary and right.is_unitary
    if unitary:
        left, right = without_shared(left, right)
    width = max(left.width, right.width)
    # Its fast checker takes ancillas on one side only. Otherwise whole matrices are compared,
    # which can miss an equivalence but never invent one.
    ancillas = width - left.size if left.is_unitary or right.is_unitary else 0
    circuits = [_circuit(side, width - ancillas, ancillas) for side in (left, right)]

    def answer(**options: Any) -> str:
        with _silenced():
            results = qcec.verify(*circuits, timeout=QCEC_SECONDS.number / 2, seed=1, **options)
        return str(results.equivalence.name)

    # Run beside the others, the ZX checker can end the race with no answer. And turning swaps
    # into renamings would lose track of the ancillas.
    found = answer(run_zx_checker=False, elide_permutations=not ancillas)
    if found not in (*_EQUAL, "not_equivalent") and not ancillas:
        found = answer(run_alternating_checker=False, run_simulation_checker=False)
    if found in _EQUAL:
        return passed(_METHOD, "equal up to global phase")
    if found != "not_equivalent":
        return unverified(_METHOD, QCEC_SECONDS.exceeded("mqt.qcec found no definite answer"))
    if not unitary:
        return unverified(_METHOD, "they differ, but perhaps only in what the ancillas end as")
    # It allows for no rounding, so there a difference counts only once a state shows it.
    if left.rounding or right.rounding:
        found = answer(
            run_alternating_checker=False,
            run_zx_checker=False,
            state_type=StateType.local_quantum,
            fidelity_threshold=max(1e-8, tolerance_of(left, right) ** 2),
        )
        if found != "not_equivalent":
            return unverified(_METHOD, "they differ, but perhaps only by rounding")
    return failed(_METHOD, "their matrices differ by more than a global phase")


@contextmanager
def _silenced() -> Iterator[None]:
    """Silences standard error, to which the C++ core of mqt.qcec writes advice on its options."""
    with open(os.devnull, "wb") as nowhere, open(os.dup(2), "wb") as kept:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(kept.fileno(), 2)


def _circuit(channel: Channel, qubits: int, ancillas: int) -> Any:
    from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister

    registers = (QuantumRegister(qubits, "q"), AncillaRegister(ancillas, "a"))
    circuit = QuantumCircuit(*(register for register in registers if register.size))
    parts: dict[BoundGate, list[Elementary]] = {}
    for step in channel.gates:
        if step.gate not in parts:
            parts[step.gate] = decompose(step.gate.matrix)
        for part in parts[step.gate]:
            target = step.qubits[part.target]
            if isinstance(part, OneQubit):
                circuit.u(*euler_angles(part.matrix)[:3], target)
            elif not part.controls:
                circuit.x(target)
            else:
                waiting_for_zero = [step.qubits[at] for at, value in part.controls if not value]
                for wire in waiting_for_zero:
                    circuit.x(wire)
                circuit.mcx([step.qubits[at] for at, _ in part.controls], target)
                for wire in waiting_for_zero:
                    circuit.x(wire)
    return circuit
