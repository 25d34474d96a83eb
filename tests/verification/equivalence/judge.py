"""Independent answers for comparisons: plain operator norms, and Qiskit's run of a witness."""

import numpy as np
from qiskit import qasm3
from qiskit.quantum_info import Statevector

from registry.model.expansion import expand
from registry.model.schedule import Apply
from registry.verification.equivalence.alignment import Alignment
from registry.verification.equivalence.deferral import DeferredCircuit
from tests import oracle


def pair_of(left, right):
    return Alignment(DeferredCircuit(left), DeferredCircuit(right)).pair


def operator_distance(left, right):
    """The least norm of `left - phase * right`, from the shortest arc round the eigenvalues."""
    phases = np.sort(np.angle(np.linalg.eigvals(right.conj().T @ left)))
    gaps = np.diff(phases, append=phases[0] + 2 * np.pi)
    return 2 * np.sin(max(2 * np.pi - gaps.max(), 0) / 4)


def prepared_state(check):
    """What Qiskit makes of a failure's preparation, with qubit 1 as the first axis."""
    circuit = qasm3.loads(check.data["preparation"])
    return Statevector(circuit).reverse_qargs().data.reshape([2] * circuit.num_qubits)


def after_gates(item, state):
    for step in expand(item).instructions:
        if isinstance(step, Apply):
            state = oracle.apply(step.gate.matrix, step.qubits, state)
    return state.ravel()


def witnessed_distance(check, left, right, measured=False):
    """How far apart two unitary circuits take the witness, if measured at the end or not."""
    first, second = (after_gates(item, prepared_state(check)) for item in (left, right))
    if measured:
        return np.linalg.norm(np.abs(first) - np.abs(second))
    return np.linalg.norm(first - second * np.exp(1j * np.angle(np.vdot(second, first))))
