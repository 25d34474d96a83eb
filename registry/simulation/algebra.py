"""A schedule as a linear map. Matrices are taken as written, unitary or not."""

import numpy as np

from registry.errors import Refused
from registry.model.matrices import Matrix
from registry.model.schedule import Apply, Schedule
from registry.settings import DENSE_QUBITS, MATRIX_QUBITS
from registry.simulation.fusion import Factor
from registry.simulation.state import contract

# Below this many qubits, loading qulacs and handing it the gates takes longer than the arithmetic.
_QULACS_FROM = 13


def unitary(schedule: Schedule) -> Matrix:
    """The matrix, with the first qubit as the most significant bit."""
    factors = _factors(schedule)
    MATRIX_QUBITS.check(schedule.width, f"the matrix is on {schedule.width:,} qubits")
    side = 1 << schedule.width
    # A matrix is a vector on twice the qubits, and the gates act on those that index its rows.
    return _multiply(factors, np.eye(side, dtype=np.complex128).ravel()).reshape(side, side)


def evolve(schedule: Schedule, state: Matrix | None = None) -> Matrix:
    """What a vector becomes; by default |0...0>. The first qubit is the most significant bit."""
    factors = _factors(schedule)
    DENSE_QUBITS.check(schedule.width, f"the state has {schedule.width:,} qubits")
    length = 1 << schedule.width
    if state is None:
        state = np.zeros(length, np.complex128)
        state[0] = 1
    if np.size(state) != length:
        raise Refused(f"the state has {np.size(state):,} amplitudes; the gates act on {length:,}")
    return _multiply(factors, np.asarray(state, np.complex128).ravel())


def _factors(schedule: Schedule) -> list[Factor]:
    if not schedule.is_unitary:
        raise Refused("a circuit that measures, resets, fixes inputs or branches has no matrix")
    steps = schedule.instructions
    return [Factor(step.gate.matrix, step.qubits) for step in steps if isinstance(step, Apply)]


def _multiply(factors: list[Factor], vector: Matrix) -> Matrix:
    width = len(vector).bit_length() - 1
    with np.errstate(over="ignore", invalid="ignore"):
        if width >= _QULACS_FROM:
            from registry.simulation.kernels import multiply

            return multiply(factors, vector)
        tensor = vector.reshape([2] * width)
        for factor in factors:
            tensor = contract(factor.matrix, factor.qubits, tensor)
        return tensor.flatten()
