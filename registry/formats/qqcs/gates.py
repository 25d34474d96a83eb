"""The standard gates of QQCS: how each is written, and its matrix."""

import cmath
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.formats.qqcs.statements import Placed
from registry.gates import builtin
from registry.gates.records import meanings, uncontrolled
from registry.model.matrices import Matrix, gate_matrix

# A line is named by one digit, so no gate can reach over more than this.
MAX_GATE_QUBITS = 10


class DigitRole(Enum):
    """What the digits after a name mean."""

    SINGLE = auto()  # One repeats it; more are controls, then the target.
    WIRED = auto()  # Its lines.
    FIXED = auto()  # It takes none.
    SIZED = auto()  # Its number of qubits.


class Spelling(NamedTuple):
    """How a gate is written: its possible counts of `arguments`, and its `lines` by default."""

    kind: DigitRole
    meaning: str
    arguments: tuple[int, ...] = (0,)
    lines: str = ""


GATES = {
    "H": Spelling(DigitRole.SINGLE, "Hadamard"),
    "I": Spelling(DigitRole.SINGLE, "identity"),
    "X": Spelling(DigitRole.SINGLE, "Pauli X"),
    "Y": Spelling(DigitRole.SINGLE, "Pauli Y"),
    "Z": Spelling(DigitRole.SINGLE, "Pauli Z"),
    "S": Spelling(DigitRole.SINGLE, "phase of pi/2 on |1>"),
    "Sa": Spelling(DigitRole.SINGLE, "adjoint of S"),
    "T": Spelling(DigitRole.SINGLE, "phase of pi/4 on |1>"),
    "Ta": Spelling(DigitRole.SINGLE, "adjoint of T"),
    "Rx": Spelling(DigitRole.SINGLE, "Rx(a): rotation by a*pi about X", (1,)),
    "Ry": Spelling(DigitRole.SINGLE, "Ry(a): rotation by a*pi about Y", (1,)),
    "Rz": Spelling(DigitRole.SINGLE, "Rz(a): rotation by a*pi about Z", (1,)),
    "U": Spelling(DigitRole.SINGLE, "U(a,b,c); U(b,c) is U(.5,b,c); U(c) is Rz(c)", (1, 2, 3)),
    "Kp": Spelling(DigitRole.SINGLE, "Kp(a): phase of a*pi on both states", (1,)),
    "Rp": Spelling(DigitRole.SINGLE, "Rp(a): Ry(-2a)", (1,)),
    "Tp": Spelling(DigitRole.SINGLE, "Tp(a): phases of a*pi on |0> and -a*pi on |1>", (1,)),
    "C": Spelling(DigitRole.WIRED, "C02: NOT on line 2, controlled by line 0", lines="01"),
    "Cx": Spelling(DigitRole.FIXED, "C01", lines="01"),
    "Cr": Spelling(DigitRole.FIXED, "C10", lines="10"),
    "Sw": Spelling(DigitRole.WIRED, "Sw02: swap of lines 0 and 2", lines="01"),
    "Tf": Spelling(DigitRole.WIRED, "Tf012: Toffoli, with two controls or more", lines="012"),
    "Fr": Spelling(DigitRole.WIRED, "Fr012: Fredkin, control first", lines="012"),
    "Qf": Spelling(DigitRole.SIZED, "Qf3: Fourier transform on 3 qubits", lines="1"),
    "Qa": Spelling(DigitRole.SIZED, "Qa3: its inverse", lines="1"),
    "Im": Spelling(DigitRole.SIZED, "Im3: inversion about the mean", lines="1"),
    "P": Spelling(DigitRole.SIZED, "P(2.3,3.2)2: permutation, with a 1 at each row.column"),
    "Od": Spelling(DigitRole.SIZED, "Od(p)3: Deutsch or Deutsch-Jozsa oracle", arguments=(0, 1)),
    "Ob": Spelling(DigitRole.SIZED, "Ob(p)3: Bernstein-Vazirani oracle", arguments=(0, 1)),
    "Os": Spelling(DigitRole.SIZED, "Os(p)4: Simon oracle", arguments=(0, 1)),
    "Og": Spelling(DigitRole.SIZED, "Og(p)3: Grover oracle", arguments=(0, 1)),
}
# Other forms of a gate, which differ from it in their argument or their lines.
_VARIANTS = {"Rp": "Ry", "Tp": "Rz", "Cr": "C"}


def matrix_of(gate: Placed, alternative_u: bool) -> Matrix:
    """The matrix of any standard gate but an oracle, with its lines in the order given."""
    side = 1 << len(gate.lines)
    matrix = np.eye(side, dtype=np.complex128)
    if gate.name == "P":
        return matrix[_columns(gate.pairs, side)]
    if gate.name == "Im":
        return 2 / side - matrix
    if gate.name in ("Qf", "Qa"):
        transform = np.fft.ifft if gate.name == "Qf" else np.fft.fft
        return transform(matrix, norm="ortho")
    inner = _uncontrolled(gate, alternative_u)
    matrix[-len(inner) :, -len(inner) :] = inner
    return matrix


def _uncontrolled(gate: Placed, alternative_u: bool) -> Matrix:
    angles = [math.pi * argument for argument in gate.arguments]
    if gate.name in ("U", "Rz"):
        theta, phi, lam = [math.pi / 2 if len(angles) == 2 else 0, 0][: 3 - len(angles)] + angles
        matrix = gate_matrix(builtin.gates()["U"], (theta, phi, lam))
        return matrix if alternative_u else matrix * cmath.exp(-0.5j * (phi + lam))
    if gate.name in ("Rp", "Tp"):
        angles = [-2 * angles[0]]
    gate_id, reverse = meanings("qqcs")[_VARIANTS.get(gate.name, gate.name)]
    matrix = gate_matrix(builtin.gates()[uncontrolled(gate_id)[0]], angles)
    return matrix.conj().T if reverse else matrix


def _columns(pairs: tuple[tuple[int, int], ...], side: int) -> list[int]:
    columns = list(range(side))
    for row, column in pairs:
        if max(row, column) >= side:
            raise Refused(f"{row}.{column} is out of range; rows and columns are 0 to {side - 1}")
        columns[row] = column
    if len(dict(pairs)) < len(set(pairs)):
        raise Refused("this is not a permutation, because it gives a row two columns")
    if missing := set(range(side)) - set(columns):
        raise Refused(f"this is not a permutation, because column {min(missing)} has no 1")
    return columns
