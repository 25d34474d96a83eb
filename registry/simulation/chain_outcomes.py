"""The outcomes of measuring sites of a matrix product state, found one site after another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from registry.model.matrices import Matrix
from registry.simulation.outcomes import Rows, Weights
from registry.simulation.plan import RunPlan

# Beginnings of outcomes that are no likelier than this are not followed. Their sum counts as error.
_UNLIKELY = 1e-17
# The most amplitudes held at once, and the most multiplications, in listing outcomes.
_MAX_CELLS, _MAX_LISTING_WORK = 1 << 22, 1 << 32
# The fixed work of one site, and that of each amplitude apart from the matrix product.
_SITE_WORK, _CELL_WORK = 300_000, 60

# For each site read, the beginnings that are followed: twice the parent's index, plus the digit.
_Tree = list[NDArray[np.int32]]


@dataclass(frozen=True)
class ChainOutcomes:
    """`tensors` run from the centre to the last measured site, and `qubits` are those on them."""

    plan: RunPlan
    bits: list[int]
    tensors: Sequence[Matrix]
    qubits: Sequence[int]
    room: int
    spend: Callable[[float], None]

    def count(self) -> int:
        """More than there is room for, if listing them is too much work."""
        return self.room + 1 if self._listing is None else len(self._listing[1])

    def listed(self) -> tuple[Rows, Weights]:
        assert self._listing is not None
        tree, weights = self._listing
        measured = [qubit for qubit in self.qubits if qubit < self.plan.measured]
        return self._rows(tree, measured, len(weights)), weights

    def sampled(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        widest = max(tensor.shape[2] for tensor in self.tensors)
        batch = max(1, min(_MAX_CELLS // widest, 4 * _MAX_CELLS // len(self.tensors)))
        parts = [self._sample(min(batch, shots - done), rng) for done in range(0, shots, batch)]
        rows, counts = zip(*parts, strict=True)
        return np.concatenate(rows), np.concatenate(counts)

    @cached_property
    def _listing(self) -> tuple[_Tree, Weights] | None:
        # Each beginning leaves a mixed state on the bond: the sum of some vectors' projectors.
        states = np.eye(len(self.tensors[0]), dtype=np.complex128)[None]
        tree, weights, dropped, work = [], np.ones(1), 0.0, 0
        for tensor, qubit in zip(self.tensors, self.qubits, strict=True):
            (count, rank, left), right = states.shape, tensor.shape[2]
            cells = 2 * count * rank * right
            work += (cost := cells * (left + _CELL_WORK))
            if cells > _MAX_CELLS or work > _MAX_LISTING_WORK:
                return None
            self.spend(_SITE_WORK + cost)
            grown = (states.reshape(-1, left) @ tensor.reshape(left, -1)).reshape(count, -1, right)
            if qubit < self.plan.measured:
                states = (
                    grown.reshape(count, rank, 2, right).swapaxes(1, 2).reshape(-1, rank, right)
                )
                weights = _squared_norms(states)
                kept = np.flatnonzero(weights > _UNLIKELY)
                if len(kept) > self.room:
                    return None
                dropped += float(weights.sum(where=weights <= _UNLIKELY))
                states, weights = states[kept], weights[kept]
                tree.append(kept.astype(np.int32))
            else:
                states = grown
            if states.shape[1] > right:
                work += 4 * states.size * right
                states = np.asarray(np.linalg.qr(states, mode="r"))
        return tree, weights * (1 - dropped) / weights.sum()

    def _sample(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        """Shots that agree so far share a vector. Qubits that are not reported are measured too."""
        weights = _squared_norms(self.tensors[0])
        counts = rng.multinomial(shots, weights / weights.sum())
        states = np.eye(len(counts), dtype=np.complex128)[counts > 0]
        tree, counts = [], counts[counts > 0]
        for tensor in self.tensors:
            left, _, right = tensor.shape
            self.spend(_SITE_WORK + len(states) * 2 * right * (left + _CELL_WORK))
            states = (states @ tensor.reshape(left, -1)).reshape(-1, right)
            weights = _squared_norms(states)
            # Rounded, so that the last bits of the arithmetic do not change what a seed gives.
            chances = (weights[1::2] / (weights[::2] + weights[1::2])).round(12)
            ones = rng.binomial(counts, chances)
            counts = np.column_stack([counts - ones, ones]).ravel()
            kept = np.flatnonzero(counts)
            states, counts = states[kept] * weights[kept, None] ** -0.5, counts[kept]
            tree.append(kept.astype(np.int32))
        return self._rows(tree, self.qubits, len(counts)), counts.astype(np.float64)

    def _rows(self, tree: _Tree, qubits: Sequence[int], count: int) -> Rows:
        measured = self.plan.measured
        results, nodes = np.zeros((measured, count), np.uint8), np.arange(count)
        for level, qubit in zip(reversed(tree), reversed(qubits), strict=True):
            nodes, digits = np.divmod(level[nodes], 2)
            if qubit < measured:
                results[qubit] = digits
        return self.plan.outcome_rows(results.T, self.bits)


def _squared_norms(cells: Matrix) -> Weights:
    """Of each slice along the first axis."""
    parts = np.ascontiguousarray(cells).reshape(len(cells), -1).view(np.float64)
    norms: Weights = np.einsum("ij,ij->i", parts, parts)
    return norms
