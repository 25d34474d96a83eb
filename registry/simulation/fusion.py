"""Gate fusion: neighbouring gates are multiplied where that saves work on a large state."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from registry.model.matrices import Matrix, split_controls
from registry.simulation.state import contract

# Below this many qubits, applying two gates takes less time than multiplying them.
_FUSE_FROM = 13
_DIAGONAL_QUBITS = 10
# What floating point leaves in a cell that should be 0 or 1: for each gate multiplied, and at most.
# Taking such a cell for 0 or 1 loses no more than applying those gates one by one could.
_CELL_NOISE, _MAX_CELL_NOISE = 4e-16, 1e-14
_X = np.eye(2)[[1, 0]]
_H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_SWAP = np.eye(4)[[0, 2, 1, 3]]
# The time of qulacs's general kernel on 1, 2, 3 and 4 qubits, in units of its fastest pass.
_DENSE_COSTS = (5, 10, 28, 48)


class Factor(NamedTuple):
    """A matrix applied to qubits. `qubits[0]` is the most significant bit of the matrix index."""

    matrix: Matrix
    qubits: tuple[int, ...]


class KernelKind(Enum):
    """The routine of qulacs that can apply a matrix."""

    DIAGONAL = auto()
    NOT = auto()
    SWAP = auto()
    HADAMARD = auto()
    DENSE = auto()


@dataclass(frozen=True, eq=False, slots=True)
class MatrixShape:
    """How a matrix is best applied. `cells` act on the `targets`: a vector if DIAGONAL."""

    kind: KernelKind
    cells: Matrix
    targets: tuple[int, ...]
    controls: dict[int, int]

    @property
    def cost(self) -> float:
        if self.kind is KernelKind.DIAGONAL:
            return 2 if len(self.targets) == 1 else 3.5
        if self.kind is KernelKind.NOT:
            return 1 if len(self.controls) < 2 else 1.5
        if self.kind is KernelKind.SWAP:
            return 3.5 if self.controls else 1
        if self.kind is KernelKind.HADAMARD and not self.controls:
            return 1.5
        extra = max(0, len(self.targets) - len(_DENSE_COSTS))
        return (_DENSE_COSTS[len(self.targets) - extra - 1] << extra) * 0.6 ** len(self.controls)


class Pass(NamedTuple):
    """One pass over the state. The shape's targets and controls are places in `qubits`."""

    shape: MatrixShape
    qubits: tuple[int, ...]


def passes(factors: Iterable[Factor], width: int) -> list[Pass]:
    """Passes with the same product as the factors."""
    fusion, fused = _Fusion(), list(factors)
    if width < _FUSE_FROM:
        return [Pass(fusion.shape(matrix), qubits) for matrix, qubits in fused]
    for limit in range(1, len(_DENSE_COSTS) + 1):
        fused = [block for group in _groups(fused, limit) for block in fusion.cheaper(group)]
    return _joined_diagonals([Pass(fusion.shape(matrix), qubits) for matrix, qubits in fused])


def blocks(factors: Iterable[Factor], limit: int) -> list[Factor]:
    """Fewer factors with the same product. None is made on more than `limit` qubits."""
    fusion, fused = _Fusion(), list(factors)
    for size in range(1, limit + 1):
        fused = [fusion.product(group) for group in _groups(fused, size)]
    return fused


class _Fusion:
    """Circuits repeat themselves, so shapes and products are remembered by their matrices' ids."""

    def __init__(self) -> None:
        # Holding each matrix keeps its id from being given to another.
        self._shapes: dict[int, tuple[Matrix, MatrixShape]] = {}
        self._products: dict[tuple[tuple[int, ...], ...], Matrix] = {}
        self._gate_counts: dict[int, int] = {}

    def shape(self, matrix: Matrix) -> MatrixShape:
        if id(matrix) not in self._shapes:
            noise = min(_CELL_NOISE * self._gate_counts.get(id(matrix), 1), _MAX_CELL_NOISE)
            self._shapes[id(matrix)] = (matrix, _shape_of(matrix, noise))
        return self._shapes[id(matrix)][1]

    def cheaper(self, group: list[Factor]) -> list[Factor]:
        """The group's product, unless its factors take less time one by one."""
        if len(group) == 1:
            return group
        apart = sum(self.shape(factor.matrix).cost for factor in group)
        product = self.product(group)
        return [product] if self.shape(product.matrix).cost <= apart else group

    def product(self, group: list[Factor]) -> Factor:
        if len(group) == 1:
            return group[0]
        qubits = tuple(dict.fromkeys(qubit for factor in group for qubit in factor.qubits))
        key = tuple((id(factor.matrix), *map(qubits.index, factor.qubits)) for factor in group)
        if key not in self._products:
            side = 1 << len(qubits)
            tensor = np.eye(side, dtype=np.complex128).reshape([2] * len(qubits) + [side])
            for factor, (_, *axes) in zip(group, key, strict=True):
                tensor = contract(factor.matrix, axes, tensor)
            product = self._products[key] = tensor.reshape(side, side)
            self._gate_counts[id(product)] = sum(self._gate_counts.get(k[0], 1) for k in key)
        return Factor(self._products[key], qubits)


def _shape_of(matrix: Matrix, noise: float) -> MatrixShape:
    lengths = np.abs(matrix)
    noise *= min(1, lengths.max())
    np.fill_diagonal(lengths, 0)
    inputs = tuple(range(len(matrix).bit_length() - 1))
    if lengths.max() <= noise:
        return MatrixShape(KernelKind.DIAGONAL, matrix.diagonal().copy(), inputs, {})
    if not np.isfinite(matrix).all():
        return MatrixShape(KernelKind.DENSE, matrix, inputs, {})
    controls, targets, cells = split_controls(matrix, noise)
    for kind, model in ((KernelKind.NOT, _X), (KernelKind.SWAP, _SWAP), (KernelKind.HADAMARD, _H)):
        if cells.shape == model.shape and np.abs(cells - model).max() <= noise:
            return MatrixShape(kind, cells, targets, controls)
    return MatrixShape(KernelKind.DENSE, cells, targets, controls)


def _groups(factors: Sequence[Factor], limit: int) -> list[list[Factor]]:
    """Gathers factors into groups on at most `limit` qubits, moving only those that commute."""
    groups: list[list[Factor]] = []
    spans: list[set[int]] = []
    last: dict[int, int] = {}
    for factor in factors:
        earlier = sorted({last[qubit] for qubit in factor.qubits if qubit in last})
        if earlier and len(spans[earlier[-1]].union(factor.qubits)) <= limit:
            home = earlier.pop()
        else:
            home = len(groups)
            groups.append([])
            spans.append(set())
        spans[home].update(factor.qubits)
        for other in earlier:
            nothing_follows = all(last[qubit] == other for qubit in spans[other])
            if nothing_follows and len(spans[home] | spans[other]) <= limit:
                groups[home] += groups[other]
                groups[other] = []
                spans[home] |= spans[other]
                last.update(dict.fromkeys(spans[other], home))
        groups[home].append(factor)
        last.update(dict.fromkeys(factor.qubits, home))
    return [group for group in groups if group]


def _joined_diagonals(separate: Iterable[Pass]) -> list[Pass]:
    """Diagonals commute with each other, and one on many qubits costs no more than one on two."""
    joined: list[Pass] = []
    mixed_at: dict[int, int] = {}
    latest = -1
    for entry in separate:
        if entry.shape.kind is not KernelKind.DIAGONAL:
            mixed_at.update({entry.qubits[place]: len(joined) for place in entry.shape.targets})
        elif (
            all(mixed_at.get(qubit, -1) < latest for qubit in entry.qubits)
            and len({*joined[latest].qubits, *entry.qubits}) <= _DIAGONAL_QUBITS
        ):
            joined[latest] = _diagonal_product(joined[latest], entry)
            continue
        else:
            latest = len(joined)
        joined.append(entry)
    return joined


def _diagonal_product(left: Pass, right: Pass) -> Pass:
    qubits = tuple(sorted({*left.qubits, *right.qubits}))
    first, second = (
        shape.cells.reshape([2] * len(own))
        .transpose(np.argsort(own))
        .reshape([2 if qubit in own else 1 for qubit in qubits])
        for shape, own in (left, right)
    )
    places = tuple(range(len(qubits)))
    return Pass(MatrixShape(KernelKind.DIAGONAL, (first * second).ravel(), places, {}), qubits)
