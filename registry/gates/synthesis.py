"""Any unitary as one-qubit gates and controlled NOTs, for notations that have nothing larger.

The matrix becomes a product of two-level matrices; a Gray code brings the two states of each
together; and the controlled one-qubit gate that remains becomes A, NOT, B, NOT, C.
Qubits count from 0, and qubit 0 is the most significant bit of the matrix index.
"""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.model.matrices import (
    ROUNDING,
    TOLERANCE,
    Matrix,
    equal_up_to_phase,
    is_close,
    is_unitary,
    split_controls,
)
from registry.settings import Setting

SYNTHESIS_QUBITS = Setting(
    "QISREG_MAX_SYNTHESIS_QUBITS", 8, "Qubits, not counting controls, of a matrix to decompose"
)

# Each control's qubit, and the value (0 or 1) that it waits for.
Controls = tuple[tuple[int, int], ...]

_IDENTITY = np.eye(2, dtype=np.complex128)
_NOT = _IDENTITY[::-1].copy()


@dataclass(frozen=True, slots=True, eq=False)
class OneQubit:
    matrix: Matrix
    target: int


@dataclass(frozen=True, slots=True)
class ControlledNot:
    """A NOT under any number of controls, or none."""

    target: int
    controls: Controls = ()


Elementary = OneQubit | ControlledNot


class EulerAngles(NamedTuple):
    """The matrix e^(i phase) Rz(phi) Ry(theta) Rz(lam), where Rz(t) puts e^(-it/2) on |0>."""

    theta: float
    phi: float
    lam: float
    phase: float


def euler_angles(matrix: Matrix) -> EulerAngles:
    """The angles of a one-qubit unitary. `theta` lies in [0, pi]."""
    phase = cmath.phase(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) / 2
    cosine, sine = (complex(entry) * cmath.exp(-1j * phase) for entry in matrix[:, 0])
    half_sum = -cmath.phase(cosine) if abs(cosine) > ROUNDING else cmath.phase(sine)
    half_difference = cmath.phase(sine) if abs(sine) > ROUNDING else half_sum
    theta = 2 * math.atan2(abs(sine), abs(cosine))
    return EulerAngles(theta, half_sum + half_difference, half_sum - half_difference, phase)


def exact_unitary(matrix: Matrix, name: str = "the matrix", tolerance: float = TOLERANCE) -> Matrix:
    """The nearest unitary to a matrix written with few digits. Any other matrix is refused."""
    if not is_unitary(matrix, tolerance):
        raise Refused(f"{name} is not unitary")
    # Newton's iteration for the polar factor, which unlike an SVD leaves zero blocks zero.
    for _ in range(4):
        if is_unitary(matrix, ROUNDING / 100):
            break
        matrix = 1.5 * matrix - 0.5 * matrix @ matrix.conj().T @ matrix
    return matrix


def decompose(matrix: Matrix, name: str = "the matrix") -> list[Elementary]:
    """Gates, in the order applied, whose product is the matrix up to global phase."""
    if not np.isfinite(matrix).all():
        raise Refused(f"{name} is not unitary")
    controls, targets, inner = split_controls(matrix)
    SYNTHESIS_QUBITS.check(len(targets), f"{name} needs decomposing on {len(targets)} qubits")
    inner, outer = exact_unitary(inner, name), tuple(controls.items())
    if len(targets) == 1:
        return _merged(controlled(inner, targets[0], outer))
    return _merged(
        gate
        for block, first, second in _two_level_factors(inner, keep_phase=bool(outer))
        for gate in _two_level(block, first, second, targets, outer)
    )


def _two_level_factors(matrix: Matrix, keep_phase: bool) -> list[tuple[Matrix, int, int]]:
    """Blocks and the two basis states that each acts on, in the order applied."""
    # Taken in Gray order, the rows of a dense matrix are paired with neighbours one bit away.
    order = [index ^ index >> 1 for index in range(len(matrix))]
    rest = matrix[np.ix_(order, order)]
    factors = []
    for column in range(len(rest) - 1):
        below = np.flatnonzero(np.abs(rest[column + 1 :, column]) > ROUNDING) + column + 1
        rows = [column, *below.tolist()]
        for upper, lower in zip(rows[-2::-1], rows[:0:-1], strict=True):
            a, b = complex(rest[upper, column]), complex(rest[lower, column])
            block = _NOT
            if abs(a) > ROUNDING:
                block = np.array([[a, -b.conjugate()], [b, a.conjugate()]])
                block /= math.hypot(abs(a), abs(b))
            rest[[upper, lower]] = block.conj().T @ rest[[upper, lower]]
            factors.append((block, order[upper], order[lower]))
    phases = rest.diagonal() / (1 if keep_phase else rest[0, 0])
    for upper in range(0, len(rest), 2):
        factors.append((np.diag(phases[upper : upper + 2]), order[upper], order[upper + 1]))
    return factors[::-1]


def _two_level(
    block: Matrix, first: int, second: int, qubits: tuple[int, ...], outer: Controls
) -> Iterator[Elementary]:
    state = {qubit: first >> place & 1 for place, qubit in enumerate(reversed(qubits))}
    differing = [q for place, q in enumerate(reversed(qubits)) if (first ^ second) >> place & 1]

    def all_but(target: int) -> Controls:
        return tuple((qubit, state[qubit]) for qubit in qubits if qubit != target)

    # The walk is undone afterwards, so it need not wait for the outer controls.
    walk = []
    for qubit in differing[:-1]:
        walk.append(ControlledNot(qubit, all_but(qubit)))
        state[qubit] ^= 1
    target = differing[-1]
    yield from walk
    oriented = block[::-1, ::-1] if state[target] else block
    yield from controlled(oriented, target, outer + all_but(target))
    yield from reversed(walk)


def controlled(matrix: Matrix, target: int, controls: Controls) -> Iterator[Elementary]:
    """A one-qubit unitary under any number of controls."""
    flip = ControlledNot(target, controls)
    if is_close(matrix, _NOT, ROUNDING):
        yield flip
        return
    if not controls:
        yield OneQubit(matrix, target)
        return
    if is_close(matrix, matrix[0, 0] * _IDENTITY, ROUNDING):
        phase = cmath.phase(matrix[0, 0])
    elif abs(matrix[0, 0] + matrix[1, 1]) <= ROUNDING:
        # A half turn is NOT seen from another axis, so one NOT will do.
        phase = cmath.phase(matrix[0, 1] * matrix[1, 0] - matrix[0, 0] * matrix[1, 1]) / 2
        axis = _basis_of_half_turn(matrix * cmath.exp(-1j * phase))
        yield from (OneQubit(axis.conj().T, target), flip, OneQubit(axis, target))
    else:
        theta, phi, lam, phase = euler_angles(matrix)
        yield from (OneQubit(_rz((lam - phi) / 2), target), flip)
        yield from (OneQubit(_ry(-theta / 2) @ _rz(-(lam + phi) / 2), target), flip)
        yield OneQubit(_rz(phi) @ _ry(theta / 2), target)
    if abs(phase) > ROUNDING:
        qubit, value = controls[-1]
        turn = cmath.exp(1j * phase)
        shift = np.diag([1, turn] if value else [turn, 1])
        yield from controlled(shift, qubit, controls[:-1])


def _basis_of_half_turn(turn: Matrix) -> Matrix:
    """V such that V NOT V† is this Hermitian unitary of trace 0."""
    if turn[0, 1].real < -0.5:
        return _basis_of_half_turn(-turn) @ np.diag([1, -1])
    halfway: Matrix = (turn + _NOT) / math.sqrt(2 + 2 * turn[0, 1].real)
    return halfway


def _rz(angle: float) -> Matrix:
    return np.array([[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]])


def _ry(angle: float) -> Matrix:
    cosine, sine = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[cosine, -sine], [sine, cosine]], np.complex128)


def _merged(gates: Iterable[Elementary]) -> list[Elementary]:
    """Multiplies neighbouring one-qubit gates together, and drops gates that cancel."""
    kept: list[Elementary] = []
    for gate in gates:
        last = kept[-1] if kept else None
        if isinstance(gate, OneQubit):
            if isinstance(last, OneQubit) and last.target == gate.target:
                kept.pop()
                gate = OneQubit(gate.matrix @ last.matrix, gate.target)
            if not equal_up_to_phase(gate.matrix, _IDENTITY, ROUNDING):
                kept.append(gate)
        elif gate == last:
            kept.pop()
        else:
            kept.append(gate)
    return kept
