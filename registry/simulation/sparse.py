"""A state kept as its nonzero amplitudes, so that qubits which only compute cost little."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray

from registry.errors import OverLimit
from registry.model.matrices import Matrix
from registry.settings import Setting

SPARSE_TERMS = Setting("QISREG_MAX_SPARSE_TERMS", 1 << 22, "Nonzero amplitudes in a run of QCL")

# Amplitudes up to this are what rounding leaves of those that cancel.
_NOISE = 1e-15
_WORD_BITS = 63
_FLIP = np.array([[0, 1], [1, 0]], np.complex128).tobytes()

# Of int64, or of Python's own ints once a qubit is beyond those.
Numbers = NDArray[Any]


class SparseState:
    """A state that never changes. Qubit n is bit n of a basis state's number, and starts at 0."""

    def __init__(self, basis: Numbers | None = None, amplitudes: Matrix | None = None) -> None:
        self.basis = np.zeros(1, np.int64) if basis is None else basis
        self.amplitudes = np.ones(1, np.complex128) if amplitudes is None else amplitudes

    def after(
        self, gates: Iterable[tuple[Matrix, Sequence[int], Sequence[int]]], most_terms: int
    ) -> "SparseState":
        """Each gate is a matrix, its qubits from the most significant, and its controls."""
        basis, amplitudes = self.basis, self.amplitudes
        for matrix, targets, controls in gates:
            basis = _wide_enough(basis, (*targets, *controls))
            mask = sum(1 << qubit for qubit in controls)
            is_active = basis & mask == mask
            if matrix.tobytes() == _FLIP:
                basis = np.where(is_active, basis ^ 1 << targets[0], basis)
            elif is_active.any():
                moved, values = _applied(matrix, targets, basis[is_active], amplitudes[is_active])
                basis = np.concatenate([basis[~is_active], moved])
                amplitudes = np.concatenate([amplitudes[~is_active], values])
                if len(basis) > most_terms:
                    message = f"the state has {len(basis):,} nonzero amplitudes"
                    raise OverLimit(SPARSE_TERMS.exceeded(message))
        return SparseState(basis, amplitudes)

    @cached_property
    def digest(self) -> bytes:
        """The same for states that agree to twelve places, whatever their global phase."""
        order = np.argsort(self.basis)
        basis, amplitudes = self.basis[order], self.amplitudes[order]
        first = amplitudes[np.argmax(np.abs(amplitudes).round(6))]
        numbers = repr(basis.tolist()).encode() if basis.dtype == object else basis.tobytes()
        turned = (amplitudes * (abs(first) / first)).round(12) + 0.0
        return blake2b(numbers + turned.tobytes(), digest_size=20).digest()


class SparseMeasurement:
    """The possible `results` of measuring some qubits, of which the first is least significant."""

    def __init__(self, state: SparseState, qubits: Sequence[int]) -> None:
        numbers = _gathered(_wide_enough(state.basis, qubits), qubits)
        self._state, self._order = state, np.argsort(numbers, kind="stable")
        values, starts = np.unique(numbers[self._order], return_index=True)
        self._starts = np.append(starts, len(numbers))
        self._weights = np.add.reduceat(np.abs(state.amplitudes[self._order]) ** 2, starts)
        self._collapsed: dict[int, SparseState] = {}
        self.results = values
        self.probabilities: NDArray[np.float64] = self._weights / self._weights.sum()

    def collapsed(self, index: int) -> SparseState:
        """The state after the result at this index."""
        if index not in self._collapsed:
            terms = self._order[self._starts[index] : self._starts[index + 1]]
            amplitudes = self._state.amplitudes[terms] / np.sqrt(self._weights[index])
            self._collapsed[index] = SparseState(self._state.basis[terms], amplitudes)
        return self._collapsed[index]


def _wide_enough(basis: Numbers, qubits: Sequence[int]) -> Numbers:
    return basis.astype(object, copy=False) if max(qubits, default=0) >= _WORD_BITS else basis


def _gathered(basis: Numbers, qubits: Sequence[int]) -> Numbers:
    numbers = np.zeros_like(basis)
    for place, qubit in enumerate(qubits):
        numbers |= (basis >> qubit & 1) << place
    return numbers


def _applied(
    matrix: Matrix, targets: Sequence[int], basis: Numbers, amplitudes: Matrix
) -> tuple[Numbers, Matrix]:
    spread = [0]
    for qubit in reversed(targets):
        spread += [number | 1 << qubit for number in spread]
    patterns = np.array(spread, basis.dtype)
    columns, rest = _gathered(basis, targets[::-1]).astype(np.intp), basis & ~spread[-1]
    if np.count_nonzero(matrix) == len(matrix):
        rows = np.abs(matrix).argmax(axis=0)[columns]
        return rest | patterns[rows], amplitudes * matrix[rows, columns]
    groups, members = np.unique(rest, return_inverse=True)
    # Half of these may yet cancel.
    count = len(groups) * len(matrix) // 2
    SPARSE_TERMS.check(count, f"the state has {count:,} nonzero amplitudes or more")
    block = np.zeros((len(groups), len(matrix)), np.complex128)
    block[members, columns] = amplitudes
    block = block @ matrix.T
    kept, rows = np.nonzero(np.abs(block) > _NOISE)
    return groups[kept] | patterns[rows], block[kept, rows]
