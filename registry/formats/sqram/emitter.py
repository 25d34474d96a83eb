"""Builds code a piece at a time, for the compilers that target the machine."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from registry.errors import OverLimit
from registry.formats.sqram.instructions import Code, Instruction, fixed_matrix
from registry.gates.records import meanings
from registry.gates.synthesis import ControlledNot, Controls, Elementary
from registry.model.matrices import ROUNDING, Matrix, equal_up_to_phase
from registry.settings import OPERATIONS, QUBITS


@dataclass(eq=False, slots=True)
class JumpLabel:
    """A place in the code, which may be jumped to before it is marked."""

    address: int = 0


class Emitter:
    """SQRAM code in the making.

    Qubits and data cells have fixed addresses, so all are reserved at the start of the code.
    Instructions are marked with `line` and `column`, which the compiler keeps up to date.
    """

    def __init__(self) -> None:
        self.line = self.column = 0
        self.qubits = 0
        self._cells = 0
        self._body: list[Instruction] = []
        self._jumps: dict[int, JumpLabel] = {}
        self._most = OPERATIONS.value

    def new_qubit(self) -> int:
        self.qubits += 1
        if self.qubits > QUBITS.value:
            message = QUBITS.exceeded("the SQRAM code needs too many qubits")
            raise OverLimit.at(self.line, message, self.column)
        return self.qubits - 1

    def new_cell(self) -> int:
        self._cells += 1
        return self._cells - 1

    def emit(
        self,
        name: str,
        operand: int = 0,
        controls: Controls = (),
        entries: Matrix | None = None,
        reported: bool = True,
    ) -> None:
        if len(self._body) >= self._most:
            message = OPERATIONS.exceeded("the SQRAM code has too many instructions")
            raise OverLimit.at(self.line, message, self.column)
        self._body.append(
            Instruction(name, operand, controls, entries, reported, self.line, self.column)
        )

    def mark(self, label: JumpLabel) -> JumpLabel:
        label.address = len(self._body)
        return label

    def jump_if_zero(self, label: JumpLabel) -> None:
        self._jumps[len(self._body)] = label
        self.emit("JUMPZ")

    def jump(self, label: JumpLabel) -> None:
        self.emit("LOADL", 0)
        self.jump_if_zero(label)

    def jump_if_equal(self, cell: int, value: int, label: JumpLabel) -> None:
        self.emit("LOAD", cell)
        if value:
            self.emit("LOADL", value)
            self.emit("SUBTRACT")
        self.jump_if_zero(label)

    def cnot(self, target: int, *controls: int) -> None:
        self.emit("CNOT", target, tuple((control, 1) for control in controls))

    def apply(self, template: Iterable[Instruction], qubits: Sequence[int]) -> None:
        """Emits gate instructions whose qubit numbers are positions in `qubits`."""
        for step in template:
            controls = tuple((qubits[qubit], value) for qubit, value in step.controls)
            self.emit(step.name, qubits[step.operand], controls, step.entries)

    def finish(self) -> Code:
        start = self.qubits + self._cells
        for position, label in self._jumps.items():
            self._body[position] = replace(self._body[position], operand=start + label.address)
        allocate, reserve = (Instruction(name, line=1, column=1) for name in ("AQBIT", "LOADL"))
        return [allocate] * self.qubits + [reserve] * self._cells + self._body


def instruction_for(gate: Elementary) -> Instruction:
    """The shortest instruction that applies the gate."""
    if isinstance(gate, ControlledNot):
        return Instruction("CNOT", gate.target, gate.controls)
    for name in meanings("sqram"):
        known = fixed_matrix(name)
        alike = abs(abs(gate.matrix[0, 0]) - abs(known[0, 0])) <= ROUNDING
        if alike and equal_up_to_phase(gate.matrix, known, ROUNDING):
            return Instruction(name, gate.target)
    return Instruction("GATE", gate.target, entries=gate.matrix)
