"""Qiskit's gate classes beside the built-in gates, and its order of qubits beside ours."""

import numpy as np
from qiskit.circuit import library

from registry.gates.records import meanings
from registry.model.matrices import Matrix

CLASSES = {name: getattr(library, f"{name}Gate") for name in meanings("qiskit")}
# The gate's ID and whether it is reversed. By class, never by name: anyone can call a gate "x".
# Qiskit's global phase acts on no qubit, and ours on one, so it is not read as ours.
BUILTIN = {CLASSES[n]: meaning for n, meaning in meanings("qiskit").items() if n != "GlobalPhase"}


def reordered(matrix: Matrix) -> Matrix:
    """The same operator with the bits of its indices in the opposite order."""
    size = len(matrix).bit_length() - 1
    order = np.arange(len(matrix)).reshape([2] * size).transpose().ravel()
    return np.asarray(matrix, np.complex128)[np.ix_(order, order)]
