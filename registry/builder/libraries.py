"""The gates and subcircuits of one document as they are made, each under an ID of its own."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from hashlib import sha256

import numpy as np

from registry.builder.budget import Budget
from registry.builder.callees import Callee, Invocation, recognised
from registry.builder.circuits import CircuitBuilder
from registry.errors import Problem
from registry.model.circuits import Circuit
from registry.model.gates import Cell, Gate, Number, Symbolic
from registry.model.identity import Reference
from registry.model.libraries import Document, Item, Library
from registry.model.linked import Linked
from registry.model.matrices import Matrix, gate_of
from registry.model.names import MAX_NAME_LENGTH, as_name, take_name
from registry.model.printer import argument_text
from registry.settings import MATRIX_QUBITS, OPERATIONS

_WIDEST_BUILTIN = 5


class UniqueNames:
    """Gives out valid names, none twice: `a`, then `a-2`, `a-3` and so on."""

    def __init__(self, *taken: str) -> None:
        self._uses = dict.fromkeys(taken, 1)

    def new(self, text: str) -> str:
        return take_name(as_name(text)[: MAX_NAME_LENGTH - 10], "-", self._uses)


class LibraryBuilder:
    """Gathers the items that a main item calls. No new ID is one of those `reserved`."""

    def __init__(self, *reserved: str) -> None:
        self.ids = UniqueNames(*reserved)
        self.callees: dict[Reference, Callee] = {}
        # By the matrix's digest and the number of controls.
        self.matrices: dict[tuple[bytes, int], Invocation] = {}
        self._cells = Budget(0, OPERATIONS, "the gates have too many cells in all")

    def add(self, item: Gate | Circuit, source: CircuitBuilder | None = None) -> Callee:
        """Adds an item that has its ID. Given its builder as `source`, it is ready to run."""
        callee = Callee.of(Linked(item, targets=source.targets if source else {}))
        self.callees[callee.reference] = callee
        return callee

    def subcircuit(self, name: str, circuit: CircuitBuilder, line: int = 0) -> Callee:
        """A circuit under a new ID. Its operations and depth count towards its callers' limits."""
        callee = self.add(circuit.build(self.ids.new(name), line, name), circuit)
        callee = replace(callee, operations=max(circuit.expanded, 1), depth=circuit.depth)
        self.callees[callee.reference] = callee
        return callee

    def matrix(self, name: str, matrix: Matrix, line: int = 0) -> Invocation:
        """The built-in gate with this matrix, or else a gate of the document, made once."""
        key = (sha256(matrix.tobytes()).digest(), 0)
        if key not in self.matrices:
            self.matrices[key] = recognised(matrix, argument_text) or Invocation(
                self.add(gate_of(matrix, self.ids.new(name), line))
            )
        return self.matrices[key]

    def controlled_matrix(self, matrix: Matrix, controls: int, line: int) -> Invocation:
        """The gate that applies a nameless matrix under controls, which are its first inputs."""
        key = (sha256(matrix.tobytes()).digest(), controls)
        if key not in self.matrices:
            self.matrices[key] = self._controlled_matrix(matrix, controls, line)
        return self.matrices[key]

    def document(
        self, main: Item | None, description: str | None, warnings: Iterable[Problem] = ()
    ) -> Document:
        items = [callee.linked.item for callee in self.callees.values() if callee.linked]
        library = Library.of(items if main is None else [*items, main], description)
        return Document((library,), warnings=tuple(warnings))

    def _controlled_matrix(self, matrix: Matrix, controls: int, line: int) -> Invocation:
        size = controls + len(matrix).bit_length() - 1
        MATRIX_QUBITS.check(size, f"with its controls this is a gate on {size} qubits")
        idle = (1 << size) - len(matrix)
        if size <= _WIDEST_BUILTIN:
            whole = np.eye(1 << size, dtype=np.complex128)
            whole[idle:, idle:] = matrix
            if found := recognised(whole):
                return found
        self._cells.spend(idle + int(np.count_nonzero(matrix)))
        gate = gate_of(matrix, self.ids.new(f"{'C-' * controls}matrix"), line)
        return Invocation(
            self.add(replace(gate, size=size, cells=controlled_cells(gate, controls)))
        )


def controlled_cells(gate: Gate, controls: int) -> tuple[Cell, ...]:
    """The cells of a gate under controls, with its multiplier worked into them."""
    factor = (gate.multiplier and gate.multiplier.numeric) or 1

    def scaled(value: Number) -> Number:
        if factor == 1:
            return value
        if value.numeric is not None:
            return Number.of(value.numeric * factor)
        return Number(symbolic=(Symbolic(f"{factor.real!r} ({value.symbolic[0].text})"),))

    idle = (1 << gate.size + controls) - (1 << gate.size)
    moved = (Cell(cell.row + idle, cell.col + idle, scaled(cell.value)) for cell in gate.cells)
    return (*_diagonal(idle), *moved)


@cache
def _diagonal(count: int) -> tuple[Cell, ...]:
    one = Number(1.0)
    return tuple(Cell(index, index, one) for index in range(1, count + 1))
