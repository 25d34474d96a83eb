"""Merges runs of gates on the same two wires, and turns swaps into a renaming of wires.

A circuit and its routed or retargeted form come out of this with nearly the same gates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from registry.model.matrices import FLOAT_ERROR, Matrix, norm_bound
from registry.model.schedule import Apply, BoundGate
from registry.verification.equivalence.channels import Channel

_ONE = np.eye(2, dtype=np.complex128)
_SWAPPED = [0, 2, 1, 3]
# Of a product of one-qubit gates, by the measure of `_locality`.
_LOCAL = 16
_MAX_ERROR = 10 * FLOAT_ERROR


class MergedGates(NamedTuple):
    """`gates` are within `error` of those given, with what ended on each wire on that of `ends`."""

    gates: list[Apply]
    ends: list[int]
    error: float


def merged(channel: Channel) -> tuple[Channel, float]:
    """The channel with merged gates, and how far it is from the one given."""
    gates, ends, error = merge_gates(channel.gates, channel.width)
    # A wire that meets no other and is discarded plays no part.
    used = {*channel.inputs, *ends[: channel.size + channel.steering]}
    used.update(wire for step in gates if len(step.qubits) > 1 for wire in step.qubits)
    return channel.with_gates([step for step in gates if step.qubits[0] in used], ends), error


def merge_gates(gates: Sequence[Apply], width: int) -> MergedGates:
    ends, error = list(range(width)), 0.0
    # One-qubit gates wait here for the next wider gate on their wire.
    waiting = [_ONE] * width
    done: dict[int, tuple[Matrix, tuple[int, ...]]] = {}
    stacks: list[list[int]] = [[] for _ in range(width)]
    for position, step in enumerate(gates):
        matrix, wires = step.gate.matrix, tuple([ends[qubit] for qubit in step.qubits])
        if len(wires) == 1:
            waiting[wires[0]] = matrix @ waiting[wires[0]]
            continue
        if len(wires) == 2:
            a, b = wires
            matrix = matrix @ _product(waiting[a], waiting[b])
            waiting[a] = waiting[b] = _ONE
            if stacks[a][-1:] == stacks[b][-1:] != [] and len(done[stacks[a][-1]][1]) == 2:
                stacks[b].pop()
                before, order = done.pop(stacks[a].pop())
                matrix = matrix @ (before if order == wires else before[_SWAPPED][:, _SWAPPED])
            locality, swapped = _locality(matrix), _locality(matrix[_SWAPPED])
            if swapped > locality + 1e-6:
                matrix, locality = matrix[_SWAPPED], swapped
                ends[step.qubits[0]], ends[step.qubits[1]] = b, a
            if locality > _LOCAL - 1e-9:
                first, second = _factors(matrix)
                if (residue := norm_bound(matrix - _product(first, second))) <= _MAX_ERROR:
                    waiting[a], waiting[b], error = first, second, error + residue
                    continue
        for wire in wires:
            if waiting[wire] is not _ONE:
                done[~(position * width + wire)] = waiting[wire], (wire,)
                waiting[wire] = _ONE
            stacks[wire].append(position)
        done[position] = matrix, wires
    steps = [*done.values(), *((m, (wire,)) for wire, m in enumerate(waiting) if m is not _ONE)]
    return MergedGates([Apply(BoundGate(matrix), wires) for matrix, wires in steps], ends, error)


def nonlocality(matrix: Matrix) -> float:
    """About how far a two-qubit gate is from a product of one-qubit gates."""
    return float(np.linalg.norm(matrix - _product(*_factors(matrix))))


def _product(first: Matrix, second: Matrix) -> Matrix:
    """The Kronecker product, many times faster than numpy's own at this size."""
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)


def _by_qubit(matrix: Matrix) -> Matrix:
    """A two-qubit gate with rows for the cells of one qubit, and columns for the other's."""
    return matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)


def _locality(matrix: Matrix) -> float:
    """The sum of the operator Schmidt coefficients to the fourth: greatest for a product."""
    cells = _by_qubit(matrix)
    gram = cells @ cells.conj().T
    return float(np.vdot(gram, gram).real)


def _factors(matrix: Matrix) -> tuple[Matrix, Matrix]:
    cells = _by_qubit(matrix)
    first = cells[:, np.abs(cells).argmax() % 4]
    first = first * (2 / np.vdot(first, first).real) ** 0.5
    return first.reshape(2, 2), (first.conj() @ cells / 2).reshape(2, 2)
