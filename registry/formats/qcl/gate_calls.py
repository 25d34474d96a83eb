"""A matrix as calls of the gates in QCL's default library."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.formats.qcl.emitter import QclRegisters, complex_number, real
from registry.gates.powers import eigenvectors
from registry.gates.recognition import recognise
from registry.gates.records import usual_names
from registry.gates.synthesis import ControlledNot, Controls, decompose, exact_unitary
from registry.model.matrices import ROUNDING, Matrix, is_close, split_controls
from registry.settings import OPERATIONS

# Names that are read but never written: their gates are written as matrices.
_READ_ONLY = ("SqrtNot", "Fanout")
# Above this, a controlled gate is shorter decomposed, and a permutation as a list.
_WIDEST_PLAIN = 3


class QclCall(NamedTuple):
    """One statement: its text up to the registers, and those as lists of the gate's inputs."""

    start: str
    registers: tuple[Sequence[int], ...]

    def on(self, qubits: Sequence[int], memory: QclRegisters) -> str:
        registers = (memory.register([qubits[i] for i in inputs]) for inputs in self.registers)
        return f"{self.start}{', '.join(registers)});"


def library_calls(matrix: Matrix, name: str) -> list[QclCall] | None:
    """The calls of named gates that make up exactly this matrix, if there are such."""
    controls, targets, inner = _split(matrix, name)
    standard = recognise(inner)
    if standard is None:
        return None
    if standard.id == "I":
        return []
    if standard.id == "X":
        return _flip(targets[0], tuple(controls.items()))
    if not controls:
        name = usual_names("qcl").get((standard.id, False), "")
        if name and name not in _READ_ONLY:
            angles = "".join(f"{real(angle)}, " for angle in standard.arguments)
            start = f"!{name}(" if standard.reverse else f"{name}({angles}"
            return [QclCall(start, tuple([target] for target in targets))]
    elif len(inner) == 2 and is_close(inner, np.diag([1, inner[1, 1]]), ROUNDING):
        return _phase(cmath.phase(inner[1, 1]), (*controls.items(), (targets[0], 1)))
    return None


def matrix_calls(matrix: Matrix, name: str) -> list[QclCall]:
    """The calls for any unitary, with its entries corrected to the precision that QCL checks."""
    controls, targets, inner = _split(matrix, name)
    size = len(controls) + len(targets)
    if size <= _WIDEST_PLAIN:
        return [_matrix(exact_unitary(matrix, name), range(size))]
    if np.count_nonzero(matrix) == np.count_nonzero(matrix == 1) == len(matrix):
        images = ",".join(map(str, np.abs(matrix).argmax(axis=0)))
        return [QclCall(f"Perm(vector({images}), ", (range(size)[::-1],))]
    if not controls or len(targets) > _WIDEST_PLAIN:
        OPERATIONS.check(matrix.size, f"{name} has {matrix.size:,} entries to write")
        return [_matrix(exact_unitary(matrix, name) if controls else inner, range(size))]
    calls = []
    for gate in decompose(matrix, name):
        if isinstance(gate, ControlledNot):
            calls += _flip(gate.target, gate.controls)
        else:
            calls.append(_matrix(gate.matrix, [gate.target]))
    return calls


def controlled_calls(matrix: Matrix, controls: int, name: str) -> list[QclCall]:
    """The calls for a unitary under any number of controls, which are the first inputs."""
    own, targets, inner = _split(matrix, name)
    guards = (*((n, 1) for n in range(controls)), *((controls + n, v) for n, v in own.items()))
    targets = tuple(controls + target for target in targets)
    if (standard := recognise(inner)) and standard.id == "X":
        return _flip(targets[0], guards)
    # In the basis of its eigenvectors it is only phases, and those take any number of controls.
    is_diagonal = is_close(inner, np.diag(np.diag(inner)), ROUNDING)
    vectors = np.eye(len(inner), dtype=np.complex128) if is_diagonal else eigenvectors(inner)
    calls = []
    for state, angle in enumerate(np.angle(np.diag(vectors.conj().T @ inner @ vectors))):
        if abs(angle) > ROUNDING:
            bits = ((qubit, state >> place & 1) for place, qubit in enumerate(targets[::-1]))
            calls += _phase(angle, (*guards, *bits))
    if is_diagonal:
        return calls
    return [_matrix(vectors.conj().T, targets), *calls, _matrix(vectors, targets)]


def _split(matrix: Matrix, name: str) -> tuple[dict[int, int], tuple[int, ...], Matrix]:
    if not np.isfinite(matrix).all():
        raise Refused(f"{name} is not unitary")
    controls, targets, inner = split_controls(matrix)
    return controls, targets, exact_unitary(inner, name)


def _matrix(matrix: Matrix, inputs: Sequence[int]) -> QclCall:
    separator = ", " if len(matrix) == 2 else ",\n    "
    rows = separator.join(",".join(map(complex_number, row)) for row in matrix.tolist())
    start = "matrix(" if len(matrix) == 2 else "matrix(\n    "
    # A gate's first input is its most significant, and a register's first qubit its least.
    return QclCall(f"Matrix({start}{rows}), ", (inputs[::-1],))


def _flip(target: int, controls: Controls) -> list[QclCall]:
    if not controls:
        return [QclCall("Not(", ([target],))]
    return _between_flips(controls, QclCall("CNot(", ([target], [qubit for qubit, _ in controls])))


def _phase(angle: float, controls: Controls) -> list[QclCall]:
    call = QclCall(f"CPhase({real(angle)}, ", ([qubit for qubit, _ in controls],))
    return _between_flips(controls, call)


def _between_flips(controls: Controls, call: QclCall) -> list[QclCall]:
    zeros = [qubit for qubit, value in controls if not value]
    flips = [QclCall("Not(", (zeros,))] if zeros else []
    return [*flips, call, *flips]
