"""The gates of QCL's default library, as matrices on qubits."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.formats.qcl.values import Value
from registry.gates import builtin
from registry.model.matrices import Matrix, gate_matrix, is_unitary
from registry.settings import MATRIX_QUBITS

Qubits = tuple[int, ...]


class Use(NamedTuple):
    """`targets[0]` is the most significant bit of the matrix index, unlike in a QCL register."""

    matrix: Matrix
    targets: Qubits
    controls: Qubits = ()


class Primitive(NamedTuple):
    """`uses` takes a value for each parameter, a register as its qubits. Its uses commute."""

    parameters: tuple[str, ...]
    uses: Callable[..., Iterator[Use]]


@lru_cache(maxsize=1 << 10)
def _builtin(gate_id: str, *arguments: float) -> Matrix:
    return gate_matrix(builtin.gates()[gate_id], arguments)


def _each(gate_id: str, qubits: Qubits, controls: Qubits = ()) -> Iterator[Use]:
    return (Use(_builtin(gate_id), (qubit,), controls) for qubit in qubits)


def _pauli(number: int, qubits: Qubits) -> Iterator[Use]:
    if not 0 <= number <= 3:
        raise Refused(f"the Pauli gates are 0 to 3, not {number}")
    return _each("IXYZ"[number], qubits)


def _rotation(gate_id: str, angle: float, qubits: Qubits) -> Iterator[Use]:
    if len(qubits) != 1:
        raise Refused(f"a rotation acts on one qubit, not {len(qubits)}")
    yield Use(_builtin(gate_id, angle), qubits)


def _phase(angle: float, qubits: Qubits) -> Iterator[Use]:
    if qubits:
        yield Use(_builtin("P", angle), qubits[-1:], qubits[:-1])


def _pairs(gate_id: str, left: Qubits, right: Qubits) -> Iterator[Use]:
    if len(left) != len(right):
        raise Refused(f"the registers must be of one size, not {len(left)} and {len(right)}")
    return (Use(_builtin(gate_id), pair) for pair in zip(left, right, strict=True))


def _set(number: int, qubits: Qubits) -> Iterator[Use]:
    return _each("X", tuple(qubit for place, qubit in enumerate(qubits) if number >> place & 1))


def _check_side(side: int, qubits: Qubits) -> None:
    MATRIX_QUBITS.check(len(qubits), f"this is a gate on {len(qubits)} qubits")
    if side != 1 << len(qubits) or not qubits:
        raise Refused(f"a gate of dimension {side} does not fit {len(qubits)} qubit(s)")


def _matrix(matrix: Matrix, qubits: Qubits) -> Iterator[Use]:
    _check_side(len(matrix), qubits)
    if not is_unitary(matrix):
        raise Refused("the matrix is not unitary")
    yield Use(matrix, qubits[::-1])


def _listed_matrix(side: int, *arguments: Value) -> Iterator[Use]:
    return _matrix(np.array(arguments[:-1]).reshape(side, side), arguments[-1])


def _permutation(images: Sequence[int], qubits: Qubits) -> Iterator[Use]:
    side = len(images)
    _check_side(side, qubits)
    if np.asarray(images).dtype.kind != "i" or sorted(images) != list(range(side)):
        raise Refused(f"a permutation lists each int from 0 to {side - 1} once")
    matrix = np.zeros((side, side), np.complex128)
    matrix[list(images), range(side)] = 1
    yield Use(matrix, qubits[::-1])


def _family(
    names: dict[str, str], parameters: str, uses: Callable[..., Iterator[Use]]
) -> dict[str, Primitive]:
    """Primitives that differ only in their built-in gate, which `names` gives for each."""
    return {n: Primitive(tuple(parameters.split()), partial(uses, i)) for n, i in names.items()}


_ALIASES = {"Not": "X", "NOT": "X", "Mix": "H", "SqrtNot": "SQRT-NOT"}
PRIMITIVES = {
    **_family({name: name for name in "HXYZST"} | _ALIASES, "qureg", _each),
    **_family({"CNot": "X", "CNOT": "X"}, "qureg qureg", _each),
    **_family({"Swap": "SWAP", "Fanout": "C-NOT"}, "qureg qureg", _pairs),
    **_family({f"Rot{axis}": f"R{axis}" for axis in "XYZ"}, "real qureg", _rotation),
    "Rot": Primitive(("real", "qureg"), lambda angle, qubits: _rotation("RY", -angle, qubits)),
    # Not in QCL itself, but published programs use it, with the target last.
    "CCNot": Primitive(("qureg",) * 3, lambda first, second, to: _each("X", to, first + second)),
    "CPhase": Primitive(("real", "qureg"), _phase),
    "V": Primitive(("real", "qureg"), _phase),
    # Outside a quantum condition it changes only the global phase.
    "Phase": Primitive(("real",), lambda angle: _phase(angle, ())),
    "Pauli": Primitive(("int", "qureg"), _pauli),
    "set": Primitive(("int", "qureg"), _set),
    "Matrix": Primitive(("matrix", "qureg"), _matrix),
    **{
        f"Matrix{n}x{n}": Primitive((*["complex"] * n * n, "qureg"), partial(_listed_matrix, n))
        for n in (2, 4, 8)
    },
    "Perm": Primitive(("vector", "qureg"), _permutation),
    **{
        f"Perm{n}": Primitive((*["int"] * n, "qureg"), lambda *a: _permutation(a[:-1], a[-1]))
        for n in (2, 4, 8, 16, 32, 64)
    },
}
