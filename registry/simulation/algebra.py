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
# A matrix that takes |00> to |00> + |11>.
_PAIR = np.outer([1, 0, 0, 1], [1, 0, 0, 0]).astype(np.complex128)


def unitary(schedule: Schedule) -> Matrix:
    """The matrix, with the first qubit as the most significant bit."""
    factors, width = _factors(schedule), schedule.width
    MATRIX_QUBITS.check(width, f"the matrix is on {width:,} qubits")
    # A matrix is a vector on twice the qubits, and the gates act on those that index its rows.
    # Pairing each of them with one that indexes the columns makes the identity from |0...0>.
    identity = [Factor(_PAIR, (qubit, width + qubit)) for qubit in range(width)]
    return _multiply(identity + factors, 2 * width, None).reshape(1 << width, 1 << width)


def evolve(schedule: Schedule, state: Matrix | None = None) -> Matrix:
    """The state that the schedule makes of a vector, by default |0...0>, ordered as `unitary`."""
    factors, width = _factors(schedule), schedule.width
    DENSE_QUBITS.check(width, f"the state has {width:,} qubits")
    if state is not None:
        state = np.asarray(state, np.complex128).ravel()
        if len(state) != 1 << width:
            raise Refused(f"the state has {len(state):,} amplitudes; it needs {1 << width:,}")
    return _multiply(factors, width, state)


def _factors(schedule: Schedule) -> list[Factor]:
    if not schedule.is_unitary:
        raise Refused("a circuit that measures, resets, fixes inputs or branches has no matrix")
    steps = schedule.instructions
    return [Factor(step.gate.matrix, step.qubits) for step in steps if isinstance(step, Apply)]


def _multiply(factors: list[Factor], width: int, vector: Matrix | None) -> Matrix:
    with np.errstate(over="ignore", invalid="ignore"):
        if width >= _QULACS_FROM:
            from registry.simulation.kernels import multiply

            return multiply(factors, width, vector)
        if vector is None:
            vector = np.eye(1, 1 << width, dtype=np.complex128)
        tensor = vector.reshape([2] * width)
        for factor in factors:
            tensor = contract(factor.matrix, factor.qubits, tensor)
        return tensor.flatten()
