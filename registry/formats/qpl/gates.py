"""The matrices that `*=` applies: built-in gates by name, and matrices written out."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from registry.errors import Refused
from registry.formats.sqram.instructions import typed_unitary
from registry.gates import builtin
from registry.gates.records import meanings
from registry.gates.synthesis import SYNTHESIS_QUBITS, exact_unitary
from registry.model.gates import Gate
from registry.model.matrices import Matrix, gate_matrix


@cache
def _gates() -> dict[str, Gate]:
    """By ID, ID without hyphens, and nickname, all in upper case. An ID outranks the others."""
    by_id = builtin.gates()
    names = {name.upper(): gate for gate in by_id.values() for name in gate.nicknames}
    names |= {name.replace("-", "").upper(): gate for name, gate in by_id.items()}
    return names | {name: by_id[gate_id] for name, (gate_id, _) in meanings("qpl").items()} | by_id


def named_matrix(name: str, arguments: Sequence[complex], qubits: int) -> Matrix:
    """A named gate's matrix. Each `c` after the name adds a control, and a prime reverses it."""
    base = stem = name.rstrip("'")
    if base.upper() not in _gates():
        base = stem.rstrip("c")
    if base.upper() not in _gates():
        raise Refused(
            f"there is no gate {name[:40]}; name a built-in gate, such as H, X, S, T, CNOT or "
            "RZ(pi/4), or write a matrix, such as [[0, 1], [1, 0]]"
        )
    gate = _gates()[base.upper()]
    size = gate.size + len(stem) - len(base)
    if size != qubits:
        raise Refused(f"{name[:40]} acts on {size} qubit(s), not {qubits}")
    SYNTHESIS_QUBITS.check(size, f"{name[:40]} acts on {size} qubits")
    inner = exact_unitary(gate_matrix(gate, arguments), f"{name} with these arguments")
    matrix = np.eye(1 << size, dtype=np.complex128)
    matrix[-len(inner) :, -len(inner) :] = inner
    return matrix.conj().T if name.count("'") % 2 else matrix


def literal_matrix(rows: Sequence[Sequence[complex]], qubits: int) -> tuple[Matrix, str | None]:
    """The matrix, and a warning if it had to be rounded."""
    SYNTHESIS_QUBITS.check(qubits, f"the matrix acts on {qubits} qubits")
    side = 1 << qubits
    if len(rows) != side or any(len(row) != side for row in rows):
        raise Refused(f"a matrix on {qubits} qubit(s) has {side} rows of {side} entries")
    return typed_unitary(np.array(rows, np.complex128), "the matrix")
