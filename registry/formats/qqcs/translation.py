"""Turns statements into circuits, for the reader and the calculator alike."""

from collections.abc import Iterable, Sequence
from random import Random

import numpy as np

from registry.builder.budget import Budget
from registry.builder.callees import Callee, Invocation, recognised
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import placed
from registry.builder.libraries import LibraryBuilder
from registry.errors import RegistryError
from registry.formats.qqcs.gates import matrix_of
from registry.formats.qqcs.oracles import ORACLES, is_drawn, oracle_matrix
from registry.formats.qqcs.statements import Placed, QqcsStatement, Stage
from registry.model.matrices import Matrix, gate_of
from registry.settings import Setting

MATRIX_ENTRIES = Setting(
    "QISREG_MAX_QQCS_MATRIX_ENTRIES",
    1 << 24,
    "Entries of all the matrices that a QQCS file, or a statement in the calculator, makes",
)

# A gate with its qubit lines, which count from 0.
Placement = tuple[Invocation, Sequence[int]]


class GateTranslator:
    """Finds or makes what each gate calls. Without `random`, an oracle needs its number."""

    def __init__(self, random: Random | None = None) -> None:
        self.switches: frozenset[str] = frozenset()
        self.custom: dict[str, Callee] = {}
        self._random = random
        self._drawn: dict[object, Invocation] = {}
        self._made = 0
        self.forget_matrices()

    def forget_matrices(self) -> None:
        """Lets go of all that no custom gate or kept oracle needs."""
        self.library = LibraryBuilder()
        self._fixed: dict[object, Invocation] = {}
        self._entries = Budget(0, MATRIX_ENTRIES, "the gates so far have too many matrix entries")

    def forget_oracles(self) -> None:
        self._drawn.clear()

    def placements(self, stage: Stage, line: int) -> list[Placement]:
        placements: list[Placement] = []
        for gate in stage.gates:
            try:
                placements.append((self._invocation(gate, line), gate.lines))
            except RegistryError as error:
                raise placed(error, line, gate.column) from None
        return placements

    def _invocation(self, gate: Placed, line: int) -> Invocation:
        if gate.is_custom:
            return Invocation(self.custom[gate.name])
        alternative_u = "ualt" in self.switches
        key = (gate.name, len(gate.lines), gate.arguments, gate.pairs, alternative_u)
        known = self._fixed
        if self._random and is_drawn(gate):
            known, key = self._drawn if "ocache" in self.switches else {}, (*key[:4], False)
        if key not in known:
            self.make_room(len(gate.lines))
            if gate.name in ORACLES:
                matrix = oracle_matrix(gate, self._random)
            else:
                matrix = matrix_of(gate, alternative_u)
            known[key] = self.gate_with(matrix, gate.name, line)
        return known[key]

    def make_room(self, qubits: int) -> None:
        """Counts a matrix against the limit, before it is made. Small ones are free."""
        self._entries.spend(4**qubits if qubits > 2 else 0)

    def gate_with(self, matrix: Matrix, name: str, line: int) -> Invocation:
        """The built-in gate with this matrix, or else a new gate."""
        if standard := recognised(matrix):
            return standard
        self._made += 1
        return Invocation(self.library.add(gate_of(matrix, f"{name}-{self._made}", line)))

    def define(self, statement: QqcsStatement, gates: list[Placement], circuit_id: str) -> None:
        """Makes a custom gate of a named statement's gates, divided by its factor."""
        line = statement.line
        if statement.factor is not None:
            matrix = np.eye(2, dtype=np.complex128) / statement.factor
            gates = [*gates, (self.gate_with(matrix, "factor", line), [0])]
        circuit = circuit_of(gates, statement)
        self.custom[statement.name or ""] = self.library.add(
            circuit.build(circuit_id, line), circuit
        )


def circuit_of(gates: Iterable[Placement], statement: QqcsStatement) -> CircuitBuilder:
    circuit = CircuitBuilder(statement.width, statement.line, limited=False)
    for gate, lines in gates:
        circuit.apply(gate, [number + 1 for number in lines])
    return circuit
