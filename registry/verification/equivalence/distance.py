"""Distances between what two channels make of some states, once the free unitary is lined up.

An array of `ends` is indexed by measured outputs, other outputs, environment and state.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from registry.model.matrices import FLOAT_ERROR, Matrix


def arranged(ends: Matrix, measured: Collection[int]) -> Matrix:
    """What `Channel.evolved` gave, with the measured outputs on an axis of their own."""
    outputs, environments, states = ends.shape
    size = outputs.bit_length() - 1
    order = sorted(range(size), key=lambda wire: wire not in measured)
    tensor = ends.reshape([2] * size + [environments, states]).transpose(*order, size, size + 1)
    return tensor.reshape(1 << len(measured), -1, environments, states)


def residue(left: Matrix, right: Matrix) -> Matrix:
    """`left - W right`, a column for each state, for the W that fits best over all the states."""
    values, outputs, _, states = left.shape
    first, second = (
        end.transpose(0, 1, 3, 2).reshape(values, outputs * states, -1) for end in (left, right)
    )
    if first.shape[2] == second.shape[2] == 1:
        fitted = second * np.exp(1j * np.angle((second.conj() * first).sum(1, keepdims=True)))
    else:
        first, second = _compressed(first), _compressed(second)
        count = max(first.shape[2], second.shape[2])
        first, second = (
            np.pad(end, ((0, 0), (0, 0), (0, count - end.shape[2]))) for end in (first, second)
        )
        u, _, v = np.linalg.svd(second.conj().mT @ first)
        fitted = second @ (u @ v)
    difference = (first - fitted).reshape(values * outputs, states, -1)
    result: Matrix = difference.transpose(0, 2, 1).reshape(-1, states)
    return result


def _compressed(ends: Matrix) -> Matrix:
    """The same but for a unitary on the environment, with no more of its states than are needed."""
    ends = ends[:, :, np.abs(ends).max(axis=(0, 1)) > 0]
    if ends.shape[2] <= ends.shape[1]:
        return ends
    triangle: Matrix = np.linalg.qr(ends.conj().mT)[1]
    return triangle.conj().mT


def operator_distance(left: Matrix, right: Matrix, enough: float) -> float:
    """A bound on the distance, for a whole basis of states. One below `enough` is not tightened."""
    difference = residue(left, right)
    bound = float(np.linalg.norm(difference))
    if bound <= enough:
        return bound if bound > FLOAT_ERROR else 0
    is_unitary = left.shape == right.shape == (1, left.shape[3], 1, left.shape[3])
    if is_unitary and bound < 0.5:
        # The best phase is in the middle of the eigenvalues' arc.
        phases = eigenphases(left[0, :, 0], right[0, :, 0])[0]
        drift = np.linalg.norm(left[0, :, 0].conj().T @ left[0, :, 0] - np.eye(len(phases)))
        return 2 * math.sin((phases[-1] - phases[0]) / 4) + float(drift)
    return math.sqrt(np.linalg.eigvalsh(difference.conj().T @ difference)[-1])


def eigenphases(left: Matrix, right: Matrix) -> tuple[NDArray[np.float64], Matrix]:
    """The phases, ascending, and the eigenvectors of `right† left`, which must be near a phase."""
    product = right.conj().T @ left
    product *= np.exp(-1j * np.angle(np.trace(product)))
    sines, vectors = np.linalg.eigh((product - product.conj().T) / 2j)
    return np.arcsin(np.clip(sines, -1, 1)), vectors


def state_distances(left: Matrix, right: Matrix) -> NDArray[np.float64]:
    """The distance on each state by itself, which is a lower bound for that of the channels."""
    first, second = left.transpose(3, 0, 1, 2), right.transpose(3, 0, 1, 2)
    if min(first.shape[3], second.shape[3]) > first.shape[2]:
        first, second = (np.linalg.qr(end.conj().mT)[1].conj().mT for end in (first, second))
    if first.shape[3] == second.shape[3] == 1:
        fidelity = np.abs((second.conj() * first).sum(axis=(2, 3))).sum(1)
    elif min(first.shape[3], second.shape[3]) == 1:
        fidelity = np.linalg.norm(second.conj().mT @ first, axis=(2, 3)).sum(1)
    else:
        fidelity = np.linalg.svd(second.conj().mT @ first, compute_uv=False).sum(axis=(1, 2))
    weights = sum((np.abs(end) ** 2).sum(axis=(0, 1, 2)) for end in (left, right))
    distances: NDArray[np.float64] = np.sqrt(np.maximum(weights - 2 * fidelity, 0))
    return distances
