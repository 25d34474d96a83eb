"""Qiskit's own answers for a QuantumCircuit, in our order of qubits and bits."""

from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Operator, Statevector

from registry import formats
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.linked import Selection

LOADERS = {"qasm2": (qasm2.loads, QuantumCircuit.from_qasm_str), "qasm3": (qasm3.loads,)}


def read(text, name="main.qasm"):
    return load(Source(name, text.encode())).main()


def write(linked, format_name):
    return formats.write(Selection.of(linked), format_name)


def matrix(circuit):
    return Operator(circuit).reverse_qargs().data


def outcomes(circuit):
    """The exact distribution, by following each branch. With no bits, that of all the qubits."""
    if not circuit.num_clbits:
        circuit = circuit.measure_all(inplace=False)
    start = (Statevector.from_int(0, 2**circuit.num_qubits), (0,) * circuit.num_clbits)
    found = defaultdict(float)
    everything = range(circuit.num_qubits), range(circuit.num_clbits)
    for state, bits in _follow(circuit, *everything, [start]):
        found["".join(map(str, bits))] += np.vdot(state.data, state.data).real
    return dict(found)


def _follow(circuit, qubits, bits, branches):
    place = dict(zip((*circuit.qubits, *circuit.clbits), (*qubits, *bits), strict=True))
    for instruction in circuit.data:
        branches = [after for branch in branches for after in _step(instruction, place, *branch)]
    return branches


def _step(instruction, place, state, bits):
    operation = instruction.operation
    qubits, written = [place[q] for q in instruction.qubits], [place[c] for c in instruction.clbits]
    if operation.name == "if_else":
        subject, value = operation.condition
        tested = list(subject) if hasattr(subject, "size") else [subject]
        holds = sum(bits[place[bit]] << n for n, bit in enumerate(tested)) == value
        block = operation.params[not holds]
        yield from _follow(block, qubits, written, [(state, bits)]) if block else [(state, bits)]
    elif operation.name in ("measure", "reset"):
        for result in (0, 1):
            projector = np.zeros((2, 2))
            projector[result if written else 0, result] = 1
            after = state.evolve(Operator(projector), qubits)
            if np.vdot(after.data, after.data).real > 1e-14:
                yield after, tuple(result if n in written else b for n, b in enumerate(bits))
    else:
        yield state if operation.name == "barrier" else state.evolve(operation, qubits), bits
