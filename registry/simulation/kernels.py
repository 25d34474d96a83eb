"""Hands matrices to qulacs, whose qubit 0 is the least significant bit: the reverse of ours."""

from collections.abc import Iterable
from typing import Any

import qulacs

from registry.model.matrices import Matrix, split_controls
from registry.simulation.fusion import Factor, fuse


def compiled(factors: Iterable[Factor], width: int) -> list[Any]:
    """Gates of qulacs with the same product as the factors."""
    return [_kernel(factor, width) for factor in fuse(factors)]


def multiply(factors: Iterable[Factor], vector: Matrix) -> Matrix:
    width = len(vector).bit_length() - 1
    state = qulacs.QuantumState(width)
    state.load(vector)
    for kernel in compiled(factors, width):
        kernel.update_quantum_state(state)
    product: Matrix = state.get_vector()
    return product


def _kernel(factor: Factor, width: int) -> Any:
    wires = [width - 1 - qubit for qubit in factor.qubits]
    controls, targets, matrix = split_controls(factor.matrix)
    kernel = qulacs.gate.DenseMatrix([wires[target] for target in reversed(targets)], matrix)
    for control, value in controls.items():
        kernel.add_control_qubit(wires[control], value)
    return kernel
