"""Plain matrix arithmetic: the independent answer that engines and notations are held to."""

from collections import defaultdict

import numpy as np

from registry.model.expansion import expand
from registry.model.schedule import Apply, MeasureQubit, QubitBarrier


def apply(matrix, qubits, tensor):
    """Apply a matrix to some axes of a tensor with one axis for each qubit, then any others."""
    count = len(qubits)
    gate = np.reshape(matrix, [2] * 2 * count)
    moved = np.tensordot(gate, tensor, (list(range(count, 2 * count)), list(qubits)))
    return np.moveaxis(moved, range(count), qubits)


def unitary(linked, arguments=()):
    """The matrix of a gate or circuit, with qubit 1 as the most significant bit."""
    schedule = expand(linked, arguments)
    assert schedule.is_unitary
    side = 2**schedule.width
    tensor = np.eye(side, dtype=complex).reshape([2] * schedule.width + [side])
    for instruction in schedule.instructions:
        if isinstance(instruction, Apply):
            tensor = apply(instruction.gate.matrix, instruction.qubits, tensor)
    return tensor.reshape(side, side)


def distribution(linked):
    """The exact outcomes of any item, by following every branch of every measurement."""
    schedule = expand(linked).measured()
    start = np.zeros([2] * schedule.width, complex)
    start.flat[0] = 1
    branches = [(start, (0,) * schedule.bits)]
    for instruction in schedule.instructions:
        branches = [after for branch in branches for after in _step(instruction, *branch)]
    outcomes = defaultdict(float)
    for state, bits in branches:
        outcomes["".join(str(bits[bit]) for bit in schedule.outcome)] += np.vdot(state, state).real
    return dict(outcomes)


def instrument(linked):
    """For each outcome, the Choi matrix of what an item does to its own qubits on the way to it."""
    schedule = expand(linked)
    side, ancillas = 2**schedule.size, 2 ** (schedule.width - schedule.size)
    start = np.zeros((side, ancillas, side), complex)
    start[:, 0] = np.eye(side)
    branches = [(start.reshape([2] * schedule.width + [side]), (0,) * schedule.bits)]
    for instruction in schedule.instructions:
        branches = [after for branch in branches for after in _step(instruction, *branch)]
    matrices = defaultdict(float)
    for state, bits in branches:
        kraus = state.reshape(side, ancillas, side)
        outcome = tuple(bits[bit] for bit in schedule.outcome or ())
        matrices[outcome] += np.einsum("oai,pak->oipk", kraus, kraus.conj())
    return dict(matrices)


def _step(instruction, state, bits):
    if isinstance(instruction, QubitBarrier) or not all(
        _holds(c, bits) for c in instruction.conditions
    ):
        yield state, bits
    elif isinstance(instruction, Apply):
        yield apply(instruction.gate.matrix, instruction.qubits, state), bits
    else:
        for result in (0, 1):
            measured = isinstance(instruction, MeasureQubit)
            projector = np.zeros((2, 2))
            projector[result if measured else int(instruction.value), result] = 1
            after = apply(projector, [instruction.qubit], state)
            if np.vdot(after, after).real > 1e-14:
                at = instruction.bit if measured else 0
                yield after, (*bits[:at], result, *bits[at + 1 :]) if measured else bits


def _holds(condition, bits):
    value = sum(bits[bit] << place for place, bit in enumerate(condition.bits))
    return (value == condition.value) != condition.negated


def same_up_to_phase(left, right, tolerance=1e-8):
    overlap = np.vdot(right, left)
    return abs(overlap) > 0 and np.allclose(left, right * overlap / abs(overlap), 0, tolerance)


def same_distribution(left, right, tolerance=1e-8):
    return all(abs(left.get(k, 0) - right.get(k, 0)) <= tolerance for k in {*left, *right})
