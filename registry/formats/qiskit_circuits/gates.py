"""Qiskit's gate classes beside the built-in gates, and its order of qubits beside ours."""

import numpy as np
from qiskit.circuit import library

from registry.model.matrices import Matrix

_SAME_NAME = (
    "I X Y Z H S T RX RY RZ R U U2 C-Y C-Z C-H C-S C-SX C-RX C-RY C-RZ C-U C-U3 "
    "RXX RYY RZZ RZX DCX ECR CCZ RCCX RC3X C3X C3SX C4X"
)
CLASSES = {
    **{name: getattr(library, f"{name.replace('-', '')}Gate") for name in _SAME_NAME.split()},
    "P": library.PhaseGate,
    "C-P": library.CPhaseGate,
    "SQRT-NOT": library.SXGate,
    "C-NOT": library.CXGate,
    "SWAP": library.SwapGate,
    "ISWAP": library.iSwapGate,
    "TOFFOLI": library.CCXGate,
    "FREDKIN": library.CSwapGate,
}
# By class, never by name: anyone can call a gate "x". The flag says whether it is reversed.
BUILTIN = {
    **{gate_class: (gate_id, False) for gate_id, gate_class in CLASSES.items()},
    library.U1Gate: ("P", False),
    library.U3Gate: ("U", False),
    library.CU1Gate: ("C-P", False),
    library.SdgGate: ("S", True),
    library.TdgGate: ("T", True),
    library.SXdgGate: ("SQRT-NOT", True),
    library.CSdgGate: ("C-S", True),
}


def reordered(matrix: Matrix) -> Matrix:
    """The same operator with the bits of its indices in the opposite order."""
    size = len(matrix).bit_length() - 1
    order = np.arange(len(matrix)).reshape([2] * size).transpose().ravel()
    return np.asarray(matrix, np.complex128)[np.ix_(order, order)]
