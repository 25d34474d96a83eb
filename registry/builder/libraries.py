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
from registry.model.matrices import WIDEST_CONTROLLED_MATRIX, Matrix, gate_of, under_controls
from registry.model.names import MAX_NAME_LENGTH, as_name, take_name
from registry.model.printer import argument_text
from registry.model.values import readable_form
from registry.settings import OPERATIONS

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
        if controls and size > WIDEST_CONTROLLED_MATRIX:
            self._cells.spend(int(np.count_nonzero(matrix)))
            gate = gate_of(matrix, self.ids.new(f"C{controls}-matrix"), line)
            return Invocation(self.add(gate.with_controls(controls)))
        if size <= _WIDEST_BUILTIN and (found := recognised(under_controls(matrix, controls))):
            return found
        self._cells.spend((1 << size) - len(matrix) + int(np.count_nonzero(matrix)))
        gate = gate_of(matrix, self.ids.new(f"{'C-' * controls}matrix"), line)
        return Invocation(
            self.add(replace(gate, size=size, cells=controlled_cells(gate, controls)))
        )


def controlled_cells(gate: Gate, controls: int) -> tuple[Cell, ...]:
    """The cells of a gate under controls, with its multiplier worked into them."""
    factor = 1 if gate.multiplier is None else gate.multiplier.numeric

    def text(value: Number) -> str:
        if value.numeric is None:
            return readable_form(value, tuple(parameter.name for parameter in gate.parameters))
        return f"{value.numeric.real!r} + {value.numeric.imag!r}*i"

    def scaled(value: Number) -> Number:
        if gate.multiplier is None or factor == 1:
            return value
        if factor is not None and value.numeric is not None:
            return Number.of(value.numeric * factor)
        is_real = factor is not None and not factor.imag
        prefix = repr(gate.multiplier.real) if is_real else f"({text(gate.multiplier)})"
        return Number(symbolic=(Symbolic(f"{prefix} ({text(value)})"),))

    idle = (1 << gate.size + controls) - (1 << gate.size)
    moved = (Cell(cell.row + idle, cell.col + idle, scaled(cell.value)) for cell in gate.cells)
    return (*_diagonal(idle), *moved)


@cache
def _diagonal(count: int) -> tuple[Cell, ...]:
    one = Number(1.0)
    return tuple(Cell(index, index, one) for index in range(1, count + 1))
