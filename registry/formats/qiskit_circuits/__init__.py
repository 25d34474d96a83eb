"""To and from Qiskit's `QuantumCircuit`. Qubit k + 1 here is Qiskit's qubit k.

Qiskit makes its first qubit the least significant bit of a matrix index, and prints its first
bit last. Matrices are reordered on the way; outcome strings read backwards against Qiskit's.
"""

from registry.formats.qiskit_circuits.exporter import to_qiskit
from registry.formats.qiskit_circuits.importer import from_qiskit

__all__ = ["from_qiskit", "to_qiskit"]
