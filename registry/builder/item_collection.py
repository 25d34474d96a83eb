"""Gathers the items of a document whose notation gives gates only as matrices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from hashlib import sha256

import numpy as np

from registry.gates.recognition import recognise
from registry.gates.synthesis import Controls
from registry.model.circuits import Circuit, Operation, on
from registry.model.gates import Cell, Gate, Number
from registry.model.identity import Reference, builtin_gate
from registry.model.libraries import Document, Item, Library
from registry.model.matrices import Matrix, gate_of
from registry.model.names import MAX_NAME_LENGTH
from registry.settings import MATRIX_QUBITS, OPERATIONS

_WIDEST_BUILTIN = 5
_NOT = builtin_gate("X")


class ItemCollection:
    """A matrix becomes a built-in gate if it is one, and otherwise a gate of the document."""

    def __init__(self, main_id: str) -> None:
        self._items: list[Item] = []
        self._uses_of_id = {main_id: 1}
        self._known: dict[tuple[bytes, int], Operation] = {}
        self._cells = 0

    @property
    def distinct_matrices(self) -> int:
        return len(self._known)

    def new_id(self, stem: str) -> str:
        item_id = stem = stem[: MAX_NAME_LENGTH - 10]
        while item_id in self._uses_of_id:
            self._uses_of_id[stem] += 1
            item_id = f"{stem}-{self._uses_of_id[stem]}"
        self._uses_of_id[item_id] = 1
        return item_id

    def add(self, item: Gate | Circuit) -> Reference:
        self._items.append(item)
        return Reference(item.kind, item.identification.id)

    def document(self, main: Circuit) -> Document:
        return Document((Library.of([*self._items, main], main.description),))

    def operations(
        self, matrix: Matrix, targets: Sequence[int], controls: Controls, line: int
    ) -> list[Operation]:
        """The matrix on these qubits, which count from 1, under these controls."""
        key = (sha256(matrix.tobytes()).digest(), len(controls))
        if key not in self._known:
            self._known[key] = self._named(matrix, len(controls), line)
        known = self._known[key]
        maps = on([*(qubit for qubit, _ in controls), *targets])
        flips = [Operation(_NOT, on([qubit]), line=line) for qubit, value in controls if not value]
        call = Operation(known.action, maps, known.reverse, known.arguments, line=line)
        return [*flips, call, *flips]

    def _named(self, matrix: Matrix, controls: int, line: int) -> Operation:
        size = controls + len(matrix).bit_length() - 1
        MATRIX_QUBITS.check(size, f"with its controls this is a gate on {size} qubits")
        idle = (1 << size) - len(matrix)
        if size <= _WIDEST_BUILTIN:
            whole = np.eye(1 << size, dtype=np.complex128)
            whole[idle:, idle:] = matrix
            if standard := recognise(whole):
                arguments = tuple(repr(float(angle)) for angle in standard.arguments)
                return Operation(builtin_gate(standard.id), (), standard.reverse, arguments)
        self._cells += idle + int(np.count_nonzero(matrix))
        OPERATIONS.check(self._cells, "the gates have too many cells in all")
        gate = gate_of(matrix, self.new_id(f"{'C-' * controls}matrix"), line)
        moved = (Cell(cell.row + idle, cell.col + idle, cell.value) for cell in gate.cells)
        return Operation(self.add(replace(gate, size=size, cells=(*_ones(idle), *moved))), ())


@cache
def _ones(count: int) -> tuple[Cell, ...]:
    return tuple(Cell(index, index, Number(1.0)) for index in range(1, count + 1))
