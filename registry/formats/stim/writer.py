"""Writes an item of Clifford gates as a Stim circuit whose measurement record is its outcome.

Stim records results in the order measured. So a measurement whose turn has not come, or which is
no part of the outcome, is deferred: a spare qubit takes a copy, and is measured later, if ever.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import stim

from registry.errors import Refused
from registry.gates.cliffords import nearest_clifford
from registry.gates.synthesis import exact_unitary
from registry.model.circuits import Condition
from registry.model.expansion import expand
from registry.model.linked import Selection
from registry.model.matrices import ROUNDING, equal_up_to_phase
from registry.model.printer import angle_text
from registry.model.programs import Program
from registry.model.schedule import (
    Apply,
    BoundGate,
    Instruction,
    MeasureQubit,
    Schedule,
    SetQubit,
)


def write(selection: Selection) -> str:
    linked = selection.main()
    schedule = expand(linked)
    # Without the final measurement, scratch bits or ancillas would pass for the outcome.
    hidden = isinstance(linked.item, Program) or schedule.bits or schedule.width > schedule.size
    writer = _StimWriter(schedule.measured() if hidden else schedule)
    circuit = stim.Circuit("\n".join(writer.lines()) + "\n")
    heading = (linked.item.description or "").splitlines()
    if writer.highest >= schedule.size:
        heading.append(f"The qubits from {schedule.size} on serve as ancillas, or hold results.")
    comments = ("".join(c if c.isprintable() else " " for c in line) for line in heading)
    return "".join(f"# {line.strip()}".rstrip() + "\n" for line in comments) + f"{circuit}\n"


class _StimGate(NamedTuple):
    """Stim's gates, each with its places among the inputs. A Pauli has one for each input."""

    parts: list[tuple[str, tuple[int, ...]]]
    is_pauli: bool


@cache
def _names() -> dict[str, str]:
    """The name of each of stim's gates, by the text of its tableau."""
    gates = [gate for gate in stim.gate_data().values() if not gate.takes_pauli_targets]
    return {str(gate.tableau): gate.name for gate in gates if gate.is_unitary}


def _described(gate: BoundGate) -> str:
    arguments = ", ".join(map(angle_text, gate.arguments))
    return f"{gate.name}({arguments})" if arguments else gate.name


def _tableau(gate: BoundGate) -> Any:
    matrix = exact_unitary(gate.matrix, f"gate {gate.name}")
    found = nearest_clifford(matrix)
    if found is None or not equal_up_to_phase(matrix, found[1], ROUNDING):
        hint = "" if found is None else ", though it is close to one; write its angles exactly"
        raise Refused(f"Stim cannot express {_described(gate)}: it is not a Clifford gate{hint}")
    return found[0]


def _stim_gate(gate: BoundGate) -> _StimGate:
    tableau = _tableau(gate)
    try:
        paulis = tableau.to_pauli_string()
    except ValueError:
        if name := _names().get(str(tableau)):
            return _StimGate([(name, tuple(range(len(tableau))))], False)
        parts = [
            (instruction.name, tuple(target.value for target in group))
            for instruction in tableau.to_circuit("elimination")
            for group in instruction.target_groups()
        ]
        return _StimGate(parts, False)
    return _StimGate([("IXYZ"[paulis[n]], (n,)) for n in range(len(tableau))], True)


class _StimWriter:
    def __init__(self, schedule: Schedule) -> None:
        self._width = schedule.width
        self._size, self._steps = schedule.size, schedule.instructions
        self._lines: list[str] = []
        self.highest = -1
        self._gates: dict[BoundGate, _StimGate] = {}
        # The bits of the outcome that are still to be recorded, the next one last.
        self._awaited = list(reversed(schedule.outcome or ()))
        self._reported = set(self._awaited)
        self._last_write: dict[int, int] = {}
        self._last_use: dict[int, int] = {}
        for position, step in enumerate(self._steps):
            if isinstance(step, Apply | MeasureQubit | SetQubit):
                self._last_use.update(dict.fromkeys(step.qubits, position))
            if isinstance(step, MeasureQubit):
                self._last_write[step.bit] = position
        # A bit that has been written has a place in the record, or else a qubit that holds it.
        self._places: dict[int, int] = {}
        self._holders: dict[int, int] = {}
        self._recorded = 0
        # An ancilla is set only when a gate needs it. Until then, measuring it gives a constant.
        self._unset: dict[int, bool] = {}
        self._constants: dict[int, bool] = {}

    def lines(self) -> list[str]:
        for position, step in enumerate(self._steps):
            self._record(position - 1)
            self._step(step, position)
        self._record(len(self._steps))
        if self.highest < self._size - 1:
            # Stim counts qubits by the highest that is named.
            self._emit("I", [self._size - 1])
        return self._lines

    def _emit(self, name: str, qubits: list[int]) -> None:
        for qubit in filter(self._unset.__contains__, qubits):
            self._set(qubit, self._unset.pop(qubit))
        self.highest = max(self.highest, *qubits)
        self._lines.append(f"{name} {' '.join(map(str, qubits))}")

    def _step(self, step: Instruction, position: int) -> None:
        bit, acts = self._deciding_bit(step.conditions) if step.conditions else (None, (True, True))
        if not any(acts):
            return
        if isinstance(step, Apply):
            self._apply(step, bit, acts[0])
        elif bit is not None:
            what = "measurement" if isinstance(step, MeasureQubit) else "reset"
            raise Refused(f"Stim cannot express a {what} under a condition")
        elif isinstance(step, MeasureQubit):
            self._measure(step, position)
        elif isinstance(step, SetQubit):
            if step.qubit < self._size:
                self._set(step.qubit, step.value)
            else:
                self._unset[step.qubit] = step.value
        else:
            self._lines.append("TICK")

    def _set(self, qubit: int, value: bool) -> None:
        self._emit("R", [qubit])
        if value:
            self._emit("X", [qubit])

    def _deciding_bit(self, conditions: Sequence[Condition]) -> tuple[int | None, tuple[bool, ...]]:
        """The one bit that conditions depend on, if any, and whether they hold at its 0 and 1."""
        tested = {bit for condition in conditions for bit in condition.bits}
        written = [bit for bit in tested if bit in self._places or bit in self._holders]
        if len(written) > 1:
            raise Refused("Stim cannot express a condition on several measured bits")

        def holds(condition: Condition, value: int) -> bool:
            bits = (value if b in written else self._constants.get(b, 0) for b in condition.bits)
            spelt = sum(bit << place for place, bit in enumerate(bits))
            return (spelt == condition.value) != condition.negated

        acts = tuple(all(holds(condition, value) for condition in conditions) for value in (0, 1))
        return (None if acts[0] == acts[1] else written[0]), acts

    def _apply(self, step: Apply, bit: int | None, acts_at_0: bool) -> None:
        if step.gate not in self._gates:
            self._gates[step.gate] = _stim_gate(step.gate)
        parts, is_pauli = self._gates[step.gate]
        if bit is not None and not is_pauli:
            raise Refused(
                f"Stim cannot express {_described(step.gate)} under a condition: only X, Y and Z "
                "can wait for a result"
            )
        for name, places in parts:
            qubits = [step.qubits[place] for place in places]
            if acts_at_0:
                self._emit(name, qubits)
            if bit is None or name == "I":
                continue
            if bit in self._holders:
                self._emit(f"C{name}", [self._holders[bit], *qubits])
            else:
                self._emit(f"C{name} rec[{self._places[bit] - self._recorded}]", qubits)

    def _measure(self, step: MeasureQubit, position: int) -> None:
        is_final = step.bit in self._reported and self._last_write[step.bit] == position
        if step.qubit in self._unset:
            self._holders.pop(step.bit, None)
            self._constants[step.bit] = self._unset[step.qubit]
        elif is_final and (self._awaited[-1] == step.bit or self._last_use[step.qubit] == position):
            self._holders[step.bit] = step.qubit
        else:
            self._holders[step.bit] = self._width
            self._emit("CX", [step.qubit, self._width])
            self._width += 1

    def _record(self, position: int) -> None:
        """Records the next bits of the outcome, as far as their last writes are past."""
        while self._awaited and self._last_write.get(self._awaited[-1], -1) <= position:
            bit = self._awaited.pop()
            if bit in self._holders:
                self._emit("M", [self._holders.pop(bit)])
                self._places[bit] = self._recorded
            else:
                self._lines.append(f"MPAD {self._constants.get(bit, 0):d}")
            self._recorded += 1
