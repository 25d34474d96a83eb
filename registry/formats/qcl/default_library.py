"""The gates of QCL's default library, as matrices on qubits."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.formats.qcl.values import Value
from registry.gates import builtin
from registry.gates.records import meanings
from registry.model.matrices import Matrix, gate_matrix, is_unitary
from registry.settings import MATRIX_QUBITS

Qubits = tuple[int, ...]


class MatrixUse(NamedTuple):
    """A matrix on qubits. Unlike in a QCL register, `targets[0]` is the most significant.

    With no targets it is a phase, which shows only under controls.
    """

    matrix: Matrix
    targets: Qubits
    controls: Qubits = ()

    def inverse(self) -> "MatrixUse":
        return self._replace(matrix=self.matrix.conj().T + 0.0)

    def under(self, controls: Qubits) -> "MatrixUse":
        """The same, where all these qubits are 1 as well."""
        if controls and not self.targets:
            return MatrixUse(np.diag([1, self.matrix[0, 0]]), controls[-1:], controls[:-1])
        return self._replace(controls=controls + self.controls)


class Primitive(NamedTuple):
    """A gate of the library. `uses` takes its arguments, and gives matrices.

    Inverting each of those, in the same order, inverts the gate.
    """

    parameters: tuple[str, ...]
    uses: Callable[..., Iterator[MatrixUse]]


@lru_cache(maxsize=1 << 10)
def _builtin(gate_id: str, *arguments: float) -> Matrix:
    return gate_matrix(builtin.gates()[gate_id], arguments)


def _each(gate_id: str, qubits: Qubits, controls: Qubits = ()) -> Iterator[MatrixUse]:
    return (MatrixUse(_builtin(gate_id), (qubit,), controls) for qubit in qubits)


def _pauli(number: int, qubits: Qubits) -> Iterator[MatrixUse]:
    if not 0 <= number <= 3:
        raise Refused(f"the Pauli gates are 0 to 3, not {number}")
    return _each("IXYZ"[number], qubits)


def _rotation(gate_id: str, angle: float, qubits: Qubits) -> Iterator[MatrixUse]:
    if len(qubits) != 1:
        raise Refused(f"a rotation acts on one qubit, not {len(qubits)}")
    yield MatrixUse(_builtin(gate_id, angle), qubits)


def _global_phase(angle: float) -> Iterator[MatrixUse]:
    yield MatrixUse(_builtin("P", angle)[1:, 1:], ())


def _phase(angle: float, qubits: Qubits) -> Iterator[MatrixUse]:
    return (use.under(qubits) for use in _global_phase(angle))


def flips(qubits: Qubits) -> Iterator[MatrixUse]:
    return _each("X", qubits)


def _pairs(gate_id: str, left: Qubits, right: Qubits) -> Iterator[MatrixUse]:
    if len(left) != len(right):
        raise Refused(f"the registers must be of one size, not {len(left)} and {len(right)}")
    return (MatrixUse(_builtin(gate_id), pair) for pair in zip(left, right, strict=True))


def _set(number: int, qubits: Qubits, controls: Qubits = ()) -> Iterator[MatrixUse]:
    ones = tuple(qubit for place, qubit in enumerate(qubits) if number >> place & 1)
    return _each("X", ones, controls)


def _modular_power(
    modulus: int, base: int, exponent: Qubits, result: Qubits
) -> Iterator[MatrixUse]:
    """Flips the bits of the power in `result`, for one value of the exponent after another."""
    if not 0 < modulus <= 1 << len(result):
        raise Refused(f"the modulus {modulus} does not fit {len(result)} qubit(s)")
    for value in range(1 << len(exponent)):
        yield from _set(~value, exponent)
        yield from _set(pow(base, value, modulus), result, exponent)
        yield from _set(~value, exponent)


def _check_side(side: int, qubits: Qubits) -> None:
    MATRIX_QUBITS.check(len(qubits), f"this is a gate on {len(qubits)} qubits")
    if side != 1 << len(qubits) or not qubits:
        raise Refused(f"a gate of dimension {side} does not fit {len(qubits)} qubit(s)")


def _matrix(matrix: Matrix, qubits: Qubits) -> Iterator[MatrixUse]:
    _check_side(len(matrix), qubits)
    if not is_unitary(matrix):
        raise Refused("the matrix is not unitary")
    yield MatrixUse(matrix, qubits[::-1])


def _listed_matrix(side: int, *arguments: Value) -> Iterator[MatrixUse]:
    return _matrix(np.array(arguments[:-1]).reshape(side, side), arguments[-1])


def _permutation(images: Sequence[int], qubits: Qubits) -> Iterator[MatrixUse]:
    side = len(images)
    _check_side(side, qubits)
    if sorted(images) != list(range(side)):
        raise Refused(f"a permutation lists each int from 0 to {side - 1} once")
    matrix = np.zeros((side, side), np.complex128)
    matrix[list(images), range(side)] = 1
    yield MatrixUse(matrix, qubits[::-1])


def _primitive(gate_id: str) -> Primitive:
    """A built-in gate, applied to whole registers as QCL does."""
    gate = builtin.gates()[gate_id]
    if gate_id == "P":
        return Primitive(("real", "qureg"), _phase)
    if gate.parameters:
        return Primitive(("real", "qureg"), partial(_rotation, gate_id))
    return Primitive(("qureg",) * gate.size, partial(_each if gate.size == 1 else _pairs, gate_id))


PRIMITIVES = {
    **{name: _primitive(gate_id) for name, (gate_id, _) in meanings("qcl").items()},
    **dict.fromkeys(("CNot", "CNOT"), Primitive(("qureg", "qureg"), partial(_each, "X"))),
    "Rot": Primitive(("real", "qureg"), lambda angle, qubits: _rotation("RY", -angle, qubits)),
    # Not in QCL itself, but published programs use it, with the target last.
    "CCNot": Primitive(("qureg",) * 3, lambda first, second, to: _each("X", to, first + second)),
    "Phase": Primitive(("real",), _global_phase),
    "ModExp": Primitive(("int", "int", "qureg", "qureg"), _modular_power),
    "Pauli": Primitive(("int", "qureg"), _pauli),
    "set": Primitive(("int", "qureg"), _set),
    "Matrix": Primitive(("complex matrix", "qureg"), _matrix),
    **{
        f"Matrix{n}x{n}": Primitive((*["complex"] * n * n, "qureg"), partial(_listed_matrix, n))
        for n in (2, 4, 8)
    },
    "Perm": Primitive(("int vector", "qureg"), _permutation),
    **{
        f"Perm{n}": Primitive((*["int"] * n, "qureg"), lambda *a: _permutation(a[:-1], a[-1]))
        for n in (2, 4, 8, 16, 32, 64)
    },
}
