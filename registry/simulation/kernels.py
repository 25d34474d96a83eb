"""The interface to qulacs, whose qubit 0 is the least significant bit: the reverse of ours."""

import os
from collections.abc import Iterable
from typing import Any

from registry.model.matrices import Matrix
from registry.simulation.fusion import Factor, KernelKind, Pass, passes

# OpenMP reads this as it loads. By default its threads spin between gates, which makes a run
# several times slower whenever another process wants a core, as on a server one does.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

from qulacs import QuantumState, gate

# With fewer, the slower kernel that takes many controls loses what skipping amplitudes gains.
_MIN_ZERO_QUBITS = 3
# How qulacs is told that a qubit's value does not matter.
_EITHER = 2


def compiled(factors: Iterable[Factor], width: int, from_zero: bool = False) -> list[Any]:
    """Gates of qulacs with the same product as the factors, or the same effect on |0...0>."""
    kernels = []
    known: dict[Pass, list[Any]] = {}
    # Qubits still at 0 serve as extra controls, so that the first gates skip most of the state.
    zeros = set(range(width) if from_zero else ())
    for entry in passes(factors, width):
        if len(zeros) >= _MIN_ZERO_QUBITS and entry.shape.kind is not KernelKind.DIAGONAL:
            zeros.difference_update(entry.qubits)
            kernels += _kernels(entry, width, zeros if len(zeros) >= _MIN_ZERO_QUBITS else ())
            continue
        if entry not in known:
            known[entry] = _kernels(entry, width, ())
        kernels += known[entry]
    return kernels


def zero_state(width: int) -> Any:
    return QuantumState(max(1, width))


def apply_to_qubit(state: Any, qubit: int, matrix: Matrix) -> None:
    gate.DenseMatrix(state.get_qubit_count() - 1 - qubit, matrix).update_quantum_state(state)


def weights_of(state: Any, qubit: int) -> tuple[float, float]:
    """The squared norms where a qubit is 0 and 1. Taking one from the total would leave noise."""
    lower = [_EITHER] * (state.get_qubit_count() - 1 - qubit)
    higher = [_EITHER] * qubit
    weigh = state.get_marginal_probability
    return weigh([*lower, 0, *higher]), weigh([*lower, 1, *higher])


def multiply(factors: Iterable[Factor], width: int, vector: Matrix | None) -> Matrix:
    state = zero_state(width)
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
    if shape.kind is KernelKind.DIAGONAL:
        return [gate.DiagonalMatrix(targets, shape.cells)]
    if shape.kind is KernelKind.NOT:
        return [_not(targets[0], controls)]
    if shape.kind is KernelKind.HADAMARD and not controls:
        return [gate.H(*targets)]
    if shape.kind is KernelKind.SWAP and not controls:
        return [gate.SWAP(*targets)]
    if shape.kind is KernelKind.SWAP and len(controls) < _MIN_ZERO_QUBITS:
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
