"""Hands matrices to qulacs, whose qubit 0 is the least significant bit: the reverse of ours."""

from collections.abc import Iterable
from typing import Any

import qulacs
from qulacs import gate

from registry.model.matrices import Matrix
from registry.simulation.fusion import Factor, Kind, Pass, passes

# With fewer, the slower kernel that takes many controls loses what skipping amplitudes gains.
_MIN_ZERO_QUBITS = 3


def compiled(factors: Iterable[Factor], width: int, from_zero: bool = False) -> list[Any]:
    """Gates of qulacs with the same product as the factors, or the same effect on |0...0>."""
    kernels = []
    known: dict[Pass, list[Any]] = {}
    # Qubits still at 0 serve as extra controls, so that the first gates skip most of the state.
    zeros = set(range(width) if from_zero else ())
    for entry in passes(factors, width):
        if len(zeros) >= _MIN_ZERO_QUBITS and entry.shape.kind is not Kind.DIAGONAL:
            zeros.difference_update(entry.qubits)
            kernels += _kernels(entry, width, zeros if len(zeros) >= _MIN_ZERO_QUBITS else ())
            continue
        if entry not in known:
            known[entry] = _kernels(entry, width, ())
        kernels += known[entry]
    return kernels


def multiply(factors: Iterable[Factor], width: int, vector: Matrix | None) -> Matrix:
    state = qulacs.QuantumState(width)
    if vector is not None:
        state.load(vector)
    for kernel in compiled(factors, width, from_zero=vector is None):
        kernel.update_quantum_state(state)
    product: Matrix = state.get_vector()
    return product


def _kernels(entry: Pass, width: int, zeros: Iterable[int]) -> list[Any]:
    shape, wires = entry.shape, [width - 1 - qubit for qubit in entry.qubits]
    targets = [wires[place] for place in reversed(shape.targets)]
    controls = {wires[place]: value for place, value in shape.controls.items()}
    controls.update((width - 1 - qubit, 0) for qubit in zeros)
    if shape.kind is Kind.DIAGONAL:
        return [gate.DiagonalMatrix(targets, shape.cells)]
    if shape.kind is Kind.NOT:
        return [_not(targets[0], controls)]
    if shape.kind is Kind.HADAMARD and not controls:
        return [gate.H(*targets)]
    if shape.kind is Kind.SWAP and not controls:
        return [gate.SWAP(*targets)]
    if shape.kind is Kind.SWAP and len(controls) < _MIN_ZERO_QUBITS:
        outer = gate.CNOT(*targets)
        return [outer, _not(targets[0], {**controls, targets[1]: 1}), outer]
    return [_controlled(gate.DenseMatrix(targets, shape.cells), controls)]


def _not(target: int, controls: dict[int, int]) -> Any:
    if not controls:
        return gate.X(target)
    if list(controls.values()) == [1]:
        return gate.CNOT(*controls, target)
    return _controlled(gate.to_matrix_gate(gate.X(target)), controls)


def _controlled(kernel: Any, controls: dict[int, int]) -> Any:
    for wire, value in controls.items():
        kernel.add_control_qubit(wire, value)
    return kernel
