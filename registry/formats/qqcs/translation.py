"""Turns statements into linked circuits, for the reader and the calculator alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from registry.errors import RegistryError
from registry.formats.qqcs.gates import matrix_of
from registry.formats.qqcs.oracles import ORACLES, is_drawn, oracle_matrix
from registry.formats.qqcs.statements import Placed, Stage
from registry.gates import builtin
from registry.gates.recognition import recognise
from registry.model.circuits import Circuit, Operation, on, pack_steps
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.linked import Linked
from registry.model.matrices import Matrix, gate_of
from registry.settings import Setting

MATRIX_ENTRIES = Setting(
    "QISREG_MAX_QQCS_MATRIX_ENTRIES",
    1 << 24,
    "Entries of all the matrices that a QQCS file, or a statement in the calculator, makes",
)


@dataclass(frozen=True, slots=True)
class Call:
    """An operation, and what it refers to."""

    operation: Operation
    target: Linked

    def at(self, lines: Iterable[int], line: int) -> "Call":
        maps = on([number + 1 for number in lines])
        return Call(replace(self.operation, maps=maps, line=line), self.target)


class Translator:
    """Without `random`, an oracle that has no number is refused."""

    def __init__(self, random: Random | None = None) -> None:
        self.switches: frozenset[str] = frozenset()
        self.custom: dict[str, Linked] = {}
        self._random = random
        self._fixed: dict[object, Call] = {}
        self._drawn: dict[object, Call] = {}
        self._made = 0
        self._entries = 0

    def forget_matrices(self) -> None:
        """Lets go of all that no custom gate or kept oracle needs."""
        self._fixed.clear()
        self._entries = 0

    def forget_oracles(self) -> None:
        self._drawn.clear()

    def calls(self, stage: Stage, line: int) -> list[Call]:
        calls = []
        for gate in stage.gates:
            try:
                calls.append(self._call(gate).at(gate.lines, line))
            except RegistryError as error:
                raise type(error).at(line, error.detail, gate.column) from None
        return calls

    def _call(self, gate: Placed) -> Call:
        if gate.is_custom:
            target = self.custom[gate.name]
            return Call(Operation(Reference("circuit", target.id), ()), target)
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
            known[key] = self.call_of(matrix, gate.name)
        return known[key]

    def make_room(self, qubits: int) -> None:
        """To be called before a matrix is made. Small ones cost no more than their text."""
        self._entries += 4**qubits if qubits > 2 else 0
        MATRIX_ENTRIES.check(self._entries, "the gates so far have too many matrix entries")

    def call_of(self, matrix: Matrix, name: str) -> Call:
        """Of the built-in gate with this matrix, or else of a new gate."""
        if standard := recognise(matrix):
            arguments = tuple(map(repr, standard.arguments))
            operation = Operation(builtin_gate(standard.id), (), standard.reverse, arguments)
            return Call(operation, builtin.items()[standard.id])
        self._made += 1
        gate_id = f"{name}-{self._made}"
        return Call(Operation(Reference("gate", gate_id), ()), Linked(gate_of(matrix, gate_id)))

    def factoring(self, factor: complex, line: int) -> Call:
        return self.call_of(np.eye(2, dtype=np.complex128) / factor, "factor").at([0], line)


def circuit_of(calls: list[Call], width: int, circuit_id: str, line: int) -> Linked:
    steps = pack_steps(call.operation for call in calls)
    targets = {builtin_gate("I"): builtin.items()["I"]} if not calls else {}
    for call in calls:
        assert isinstance(call.operation.action, Reference)
        targets[call.operation.action] = call.target
    return Linked(Circuit(width, steps, Identification(circuit_id), line=line), targets=targets)
