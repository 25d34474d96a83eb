"""A dense state that an interpreter grows, changes and measures one step at a time."""

from collections.abc import Mapping, Sequence
from copy import copy
from types import EllipsisType, MappingProxyType

import numpy as np

from registry.errors import Refused
from registry.model.matrices import ROUNDING, Matrix
from registry.settings import DENSE_QUBITS


def contract(matrix: Matrix, axes: Sequence[int], tensor: Matrix) -> Matrix:
    """Applies a matrix to some axes of a tensor. The first axis is its most significant bit."""
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved = tensor.transpose(order)
    product = matrix @ moved.reshape(len(matrix), -1)
    return product.reshape(moved.shape).transpose(sorted(range(len(order)), key=order.__getitem__))


class State:
    """A state vector. Qubits are numbered from 0 as they are allocated, and keep their numbers."""

    def __init__(self, qubits: int = 0) -> None:
        DENSE_QUBITS.check(qubits, f"the state has {qubits:,} qubits")
        self._qubits = list(range(qubits))
        self._allocated = qubits
        self._tensor: Matrix = np.zeros([2] * qubits, np.complex128)
        self._tensor.flat[0] = 1
        # The probability of the results that `probability_of_one` has called impossible, in all.
        self.neglected = 0.0

    @property
    def qubits(self) -> tuple[int, ...]:
        """Those not released, in the order of `vector`."""
        return tuple(self._qubits)

    def allocate(self) -> int:
        """Adds a qubit at |0> as the least significant bit."""
        count = len(self._qubits) + 1
        DENSE_QUBITS.check(count, f"the state has {count} qubits")
        grown = np.zeros([2] * count, np.complex128)
        grown[..., 0] = self._tensor
        self._tensor = grown
        self._qubits.append(self._allocated)
        self._allocated += 1
        return self._qubits[-1]

    def apply(
        self,
        matrix: Matrix,
        qubits: Sequence[int],
        controls: Mapping[int, int] = MappingProxyType({}),
    ) -> None:
        """Acts where each control has its value. `qubits[0]` is the most significant bit."""
        if len({*qubits, *controls}) < len(qubits) + len(controls):
            raise Refused("a gate is given the same qubit twice")
        if np.shape(matrix) != (1 << len(qubits),) * 2:
            raise Refused(f"a matrix of shape {np.shape(matrix)} does not fit {len(qubits)} qubits")
        part = self._where(controls)
        part[...] = contract(np.asarray(matrix), [self._axis(qubit) for qubit in qubits], part)

    def probability_of_one(self, qubit: int) -> float:
        """Exactly 0 or 1 where only rounding says otherwise."""
        zero, one = (_weight(self._where({qubit: value})) for value in (0, 1))
        if min(zero, one) <= ROUNDING * (zero + one):
            return float(one > zero)
        return one / (zero + one)

    def collapse(self, qubit: int, value: int) -> None:
        """Leaves the state as it is after measuring `value`."""
        kept = self._where({qubit: value})
        weight = _weight(kept)
        if not weight:
            raise Refused(f"qubit {qubit} cannot be measured as {int(value)}")
        other = self._where({qubit: 1 - value})
        if (lost := _weight(other)) <= ROUNDING * (weight + lost):
            self.neglected += lost / (weight + lost)
        kept /= np.sqrt(weight)
        other[...] = 0

    def release(self, qubit: int) -> None:
        """Removes a qubit that is at |0> or |1>. Collapse any other first."""
        probability = self.probability_of_one(qubit)
        if probability not in (0, 1):
            raise Refused(f"qubit {qubit} is in superposition; measure it before releasing it")
        self._tensor = np.array(self._tensor.take(int(probability), self._axis(qubit)))
        self._qubits.remove(qubit)

    def copy(self) -> "State":
        clone = copy(self)
        clone._qubits, clone._tensor = self._qubits.copy(), self._tensor.copy()
        return clone

    def vector(self) -> Matrix:
        """A copy of the amplitudes, with the oldest qubit as the most significant bit."""
        return self._tensor.flatten()

    def _axis(self, qubit: int) -> int:
        if qubit not in self._qubits:
            raise Refused(f"qubit {qubit} is not allocated")
        return self._qubits.index(qubit)

    def _where(self, values: Mapping[int, int]) -> Matrix:
        # The ellipsis keeps the result a view even when there are no qubits.
        index: list[slice | EllipsisType] = [*[slice(None)] * len(self._qubits), ...]
        for qubit, value in values.items():
            index[self._axis(qubit)] = slice(int(value), int(value) + 1)
        return self._tensor[tuple(index)]


def _weight(amplitudes: Matrix) -> float:
    return float(np.vdot(amplitudes, amplitudes).real)
