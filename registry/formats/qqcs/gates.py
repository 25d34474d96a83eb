"""The notation's names for gates. Their matrices are those of the built-in libraries."""

import cmath
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from registry.errors import Refused
from registry.formats.qqcs.statements import Placed
from registry.gates import builtin
from registry.model.matrices import Matrix, gate_matrix

# A line is named by one digit, so no gate can reach over more than this.
MAX_GATE_QUBITS = 10


class Kind(Enum):
    """What the digits after a name mean."""

    SINGLE = auto()  # One repeats it; more are controls, then the target.
    WIRED = auto()  # Its lines.
    FIXED = auto()  # It takes none.
    SIZED = auto()  # Its number of qubits.


class Spelling(NamedTuple):
    """`built_on` is the built-in gate under any controls, and `lines` the digits if none follow."""

    kind: Kind
    meaning: str
    built_on: str = ""
    arguments: tuple[int, ...] = (0,)
    lines: str = ""


GATES = {
    "H": Spelling(Kind.SINGLE, "Hadamard", "H"),
    "I": Spelling(Kind.SINGLE, "identity", "I"),
    "X": Spelling(Kind.SINGLE, "Pauli X", "X"),
    "Y": Spelling(Kind.SINGLE, "Pauli Y", "Y"),
    "Z": Spelling(Kind.SINGLE, "Pauli Z", "Z"),
    "S": Spelling(Kind.SINGLE, "phase of pi/2 on |1>", "S"),
    "Sa": Spelling(Kind.SINGLE, "adjoint of S", "S"),
    "T": Spelling(Kind.SINGLE, "phase of pi/4 on |1>", "T"),
    "Ta": Spelling(Kind.SINGLE, "adjoint of T", "T"),
    "Rx": Spelling(Kind.SINGLE, "Rx(a): rotation by a*pi about X", "RX", (1,)),
    "Ry": Spelling(Kind.SINGLE, "Ry(a): rotation by a*pi about Y", "RY", (1,)),
    "Rz": Spelling(Kind.SINGLE, "Rz(a): rotation by a*pi about Z", "RZ", (1,)),
    "U": Spelling(Kind.SINGLE, "U(a,b,c); U(b,c) is U(.5,b,c); U(c) is Rz(c)", "U", (1, 2, 3)),
    "Kp": Spelling(Kind.SINGLE, "Kp(a): phase of a*pi on both states", "GPHASE", (1,)),
    "Rp": Spelling(Kind.SINGLE, "Rp(a): Ry(-2a)", "RY", (1,)),
    "Tp": Spelling(Kind.SINGLE, "Tp(a): phases of a*pi on |0> and -a*pi on |1>", "RZ", (1,)),
    "C": Spelling(Kind.WIRED, "C02: NOT on line 2, controlled by line 0", "X", lines="01"),
    "Cx": Spelling(Kind.FIXED, "C01", "X", lines="01"),
    "Cr": Spelling(Kind.FIXED, "C10", "X", lines="10"),
    "Sw": Spelling(Kind.WIRED, "Sw02: swap of lines 0 and 2", "SWAP", lines="01"),
    "Tf": Spelling(Kind.WIRED, "Tf012: Toffoli, with two controls or more", "X", lines="012"),
    "Fr": Spelling(Kind.WIRED, "Fr012: Fredkin, control first", "SWAP", lines="012"),
    "Qf": Spelling(Kind.SIZED, "Qf3: Fourier transform on 3 qubits", lines="1"),
    "Qa": Spelling(Kind.SIZED, "Qa3: its inverse", lines="1"),
    "Im": Spelling(Kind.SIZED, "Im3: inversion about the mean", lines="1"),
    "P": Spelling(Kind.SIZED, "P(2.3,3.2)2: permutation, with a 1 at each row.column"),
    "Od": Spelling(Kind.SIZED, "Od(p)3: Deutsch or Deutsch-Jozsa oracle", arguments=(0, 1)),
    "Ob": Spelling(Kind.SIZED, "Ob(p)3: Bernstein-Vazirani oracle", arguments=(0, 1)),
    "Os": Spelling(Kind.SIZED, "Os(p)4: Simon oracle", arguments=(0, 1)),
    "Og": Spelling(Kind.SIZED, "Og(p)3: Grover oracle", arguments=(0, 1)),
}
ADJOINTS = ("Sa", "Ta")


def matrix_of(gate: Placed, alternative_u: bool) -> Matrix:
    """Of any standard gate but an oracle, with its lines in the order given."""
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
    matrix = gate_matrix(builtin.gates()[GATES[gate.name].built_on], angles)
    return matrix.conj().T if gate.name in ADJOINTS else matrix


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
