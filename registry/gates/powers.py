"""Fractional powers of gates, and of circuits that are only gates."""

import math
from collections.abc import Sequence

import numpy as np

from registry.model.expansion import expand
from registry.model.linked import Linked
from registry.model.matrices import ROUNDING, Matrix
from registry.model.schedule import Apply


def item_matrix(linked: Linked, arguments: Sequence[complex]) -> Matrix:
    """The product of an item's gates, global phase included."""
    schedule = expand(linked, arguments)
    side, ancillas = 1 << schedule.size, 1 << schedule.width - schedule.size
    # Work qubits come last, and start and end at 0.
    columns = np.zeros((side, ancillas, side), np.complex128)
    columns[:, 0] = np.eye(side)
    columns = columns.reshape([2] * schedule.width + [side])
    for step in schedule.instructions:
        if isinstance(step, Apply):
            count = len(step.qubits)
            gate = step.gate.matrix.reshape([2] * 2 * count)
            moved = np.tensordot(gate, columns, (list(range(count, 2 * count)), list(step.qubits)))
            columns = np.moveaxis(moved, range(count), step.qubits)
    return columns.reshape(side, ancillas, side)[:, 0]


def principal_power(unitary: Matrix, times: int, exponent: float) -> Matrix:
    """The power of `times` repeats of a unitary, with each eigenvalue's angle in (-pi, pi]."""
    vectors = eigenvectors(unitary)
    values = np.einsum("ij,ij->j", vectors.conj(), unitary @ vectors)
    angles = np.angle(values**times if abs(times) < 100 else np.exp(1j * np.angle(values) * times))
    # -1 belongs at +pi, whichever side rounding leaves it on.
    angles[angles < ROUNDING - math.pi] = math.pi
    power: Matrix = vectors * np.exp(1j * exponent * angles) @ vectors.conj().T
    power[np.abs(power) < 1e-15] = 0
    return power


def eigenvectors(unitary: Matrix) -> Matrix:
    """Orthonormal even where eigenvalues repeat, which those of `np.linalg.eig` are not.

    The Cayley transform is Hermitian with the same vectors. Its pole goes in the widest gap.
    """
    angles = np.sort(np.angle(np.linalg.eigvals(unitary)))
    gaps = np.diff(angles, append=angles[0] + 2 * math.pi)
    turned = unitary * np.exp(-1j * (angles + gaps / 2)[gaps.argmax()])
    identity = np.eye(len(unitary))
    hermitian = 1j * np.linalg.solve(identity - turned, identity + turned)
    return np.asarray(np.linalg.eigh(hermitian + hermitian.conj().T)[1], np.complex128)
