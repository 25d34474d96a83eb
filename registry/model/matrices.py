"""The matrices of gates, and the structure that engines and writers look for in them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from registry.model.gates import Cell, Gate, Number
from registry.model.identity import Identification
from registry.model.values import bind, value_of
from registry.settings import MATRIX_QUBITS

Matrix = NDArray[np.complex128]

# Files are often written to about six digits.
TOLERANCE = 1e-5
# What arithmetic alone loses. Rewriting a gate as another must stay within this, not TOLERANCE.
ROUNDING = 1e-12
# Matrices this close in operator norm are one matrix, computed in two ways.
FLOAT_ERROR = 1e-13
# A gate under controls that is wider than this is neither stored nor run as a matrix.
WIDEST_CONTROLLED_MATRIX = 10


def gate_matrix(gate: Gate, arguments: Sequence[complex] = ()) -> Matrix:
    """A gate's matrix. Parameters past the arguments given take their defaults."""
    MATRIX_QUBITS.check(gate.size, f"the gate's matrix is on {gate.size} qubits")
    if gate.controls:
        return under_controls(gate_matrix(gate.base, arguments), gate.controls)
    values: Mapping[str, complex] = bind(gate.parameters, arguments, gate.identification.id)
    matrix = np.zeros((1 << gate.size, 1 << gate.size), dtype=np.complex128)
    for cell in gate.cells:
        matrix[cell.row - 1, cell.col - 1] = value_of(cell.value, values)
    if gate.multiplier is not None:
        with np.errstate(over="ignore", invalid="ignore"):
            matrix *= value_of(gate.multiplier, values)
    return matrix


def under_controls(matrix: Matrix, count: int) -> Matrix:
    """The matrix with `count` more inputs in front, which must all be 1 for it to act."""
    whole = np.eye(len(matrix) << count, dtype=np.complex128)
    whole[-len(matrix) :, -len(matrix) :] = matrix
    return whole


def gate_of(matrix: Matrix, gate_id: str, line: int = 0) -> Gate:
    """A gate with this matrix."""
    cells = tuple(
        Cell(int(row) + 1, int(col) + 1, Number.of(matrix[row, col]))
        for row, col in np.argwhere(matrix)
    )
    size = len(matrix).bit_length() - 1
    return Gate(size, cells, identification=Identification(gate_id), name=gate_id, line=line)


def is_close(left: Matrix, right: Matrix, tolerance: float = TOLERANCE) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        return left.shape == right.shape and bool(np.abs(left - right).max() <= tolerance)


def is_unitary(matrix: Matrix, tolerance: float = TOLERANCE) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        product = matrix.conj().T @ matrix
    return is_close(product, np.eye(len(matrix), dtype=np.complex128), tolerance)


def phase_between(left: Matrix, right: Matrix) -> complex:
    """The unit number that brings `right` nearest to `left`."""
    overlap = complex(np.vdot(right, left))
    return overlap / abs(overlap) if 0 < abs(overlap) < np.inf else 1


def norm_bound(matrix: Matrix) -> float:
    """At least the operator norm of a difference; or 0, if that is only floating-point error."""
    norm = float(np.linalg.norm(matrix))
    if FLOAT_ERROR < norm < np.inf and matrix.size <= 1 << 16:
        norm = float(np.linalg.norm(matrix, 2))
    return 0.0 if norm <= FLOAT_ERROR else norm


def equal_up_to_phase(left: Matrix, right: Matrix, tolerance: float = TOLERANCE) -> bool:
    return left.shape == right.shape and is_close(
        left, right * phase_between(left, right), tolerance
    )


def split_controls(
    matrix: Matrix, tolerance: float = ROUNDING
) -> tuple[dict[int, int], tuple[int, ...], Matrix]:
    """See a matrix as a smaller one under controls.

    Gives the value that each control waits for, the remaining inputs (at least one), and the
    matrix on those. Inputs count from 0 here.
    """
    controls: dict[int, int] = {}
    targets = list(range(len(matrix).bit_length() - 1))
    for candidate in targets.copy():
        if len(targets) == 1:
            break
        index = np.arange(len(matrix))
        bit = index >> (len(targets) - 1 - targets.index(candidate)) & 1
        moved = np.abs(matrix - np.eye(len(matrix))) > tolerance
        for value in (1, 0):
            idle = bit != value
            if not moved[idle].any() and not moved[:, idle].any():
                matrix = matrix[np.ix_(~idle, ~idle)]
                controls[candidate] = value
                targets.remove(candidate)
                break
    return controls, tuple(targets), matrix
