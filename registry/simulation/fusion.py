"""Multiplies neighbouring gates together, so that a large state is passed over fewer times."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from registry.model.matrices import Matrix
from registry.simulation.state import contract


class Factor(NamedTuple):
    """`qubits[0]` is the most significant bit of the matrix index."""

    matrix: Matrix
    qubits: tuple[int, ...]


def fuse(factors: Iterable[Factor], limit: int = 2) -> list[Factor]:
    blocks: list[Factor] = []
    last: dict[int, int] = {}
    for factor in factors:
        index = max(last.get(qubit, -1) for qubit in factor.qubits)
        if index >= 0 and len({*blocks[index].qubits, *factor.qubits}) <= limit:
            blocks[index] = _product([blocks[index], factor])
        else:
            index = len(blocks)
            blocks.append(factor)
        last.update(dict.fromkeys(factor.qubits, index))
    return blocks


def _product(factors: list[Factor]) -> Factor:
    qubits = sorted({qubit for factor in factors for qubit in factor.qubits})
    side = 1 << len(qubits)
    tensor = np.eye(side, dtype=np.complex128).reshape([2] * len(qubits) + [side])
    for factor in factors:
        tensor = contract(factor.matrix, [qubits.index(q) for q in factor.qubits], tensor)
    return Factor(tensor.reshape(side, side), tuple(qubits))
