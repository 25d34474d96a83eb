"""The machine's classical half: program counter, data store and stack."""

from dataclasses import dataclass, field, replace

from registry.errors import OverLimit
from registry.formats.sqram.instructions import QUANTUM, Code, Instruction
from registry.settings import QUBITS, Setting

STEPS = Setting(
    "QISREG_MAX_STEPS", 1_000_000, "Steps of one SQRAM or QPL run, beyond the length of its code"
)
_WORD_LIMIT = 1 << 63
_QUANTUM = frozenset(QUANTUM)


@dataclass(slots=True)
class Processor:
    """Runs the classical instructions of a program, and hands its caller the quantum ones.

    A value of None is one that depends on a measurement not actually made. No instruction moves
    the local base, so offsets are addresses in the data store.
    """

    code: Code
    counter: int = 0
    data: dict[int, int | None] = field(default_factory=dict)
    top: int = 0
    qubits: int = 0
    steps: int = 0
    max_steps: int = field(default_factory=lambda: STEPS.value)

    @property
    def halted(self) -> bool:
        return self.counter >= len(self.code)

    def copy(self) -> "Processor":
        return replace(self, data=self.data.copy())

    def push(self, value: int | None) -> None:
        self.data[self.top] = value
        self.top += 1

    def advance(self) -> Instruction | None:
        """Runs up to the next instruction that `step` leaves to the caller, or to the end."""
        end = len(self.code)
        while self.counter < end:
            if unfinished := self.step():
                return unfinished
        return None

    def step(self) -> Instruction | None:
        """Runs one instruction. Gives it back if it is quantum, or a jump on an unknown value."""
        instruction = self.code[self.counter]
        name = instruction.name
        self.counter += 1
        self.steps += 1
        if self.steps > self.max_steps and self.steps > self.max_steps + len(self.code):
            message = STEPS.exceeded("the program is still running at the step limit")
            raise OverLimit.at(instruction.line, message, instruction.column)
        if name in _QUANTUM:
            self._check_qubits(instruction)
            return instruction
        if name == "LOADL":
            self.push(instruction.operand)
        elif name == "LOAD":
            self.push(self.data.get(instruction.operand, 0))
        elif name == "JUMPZ":
            value = self._pop(instruction)
            if value is None:
                return instruction
            if value == 0:
                self.counter = instruction.operand
        elif name == "SAVE":
            self.data[instruction.operand] = self._pop(instruction)
        elif name == "HALT":
            self.counter = len(self.code)
        else:
            self._arithmetic(instruction)
        return None

    def _pop(self, instruction: Instruction) -> int | None:
        if self.top == 0:
            raise instruction.refusal(f"{instruction.name} needs a value, but the stack is empty")
        self.top -= 1
        return self.data[self.top]

    def _arithmetic(self, instruction: Instruction) -> None:
        right, left = self._pop(instruction), self._pop(instruction)
        if left is None or right is None:
            self.push(None)
            return
        result = left + right if instruction.name == "ADD" else left - right
        if not -_WORD_LIMIT <= result < _WORD_LIMIT:
            raise instruction.refusal(f"the result of {instruction.name} does not fit in 64 bits")
        self.push(result)

    def _check_qubits(self, instruction: Instruction) -> None:
        if instruction.name == "AQBIT":
            self.qubits += 1
            if self.qubits > QUBITS.value:
                message = QUBITS.exceeded("the program allocates too many qubits")
                raise OverLimit.at(instruction.line, message, instruction.column)
            return
        highest = max(instruction.qubits) if instruction.controls else instruction.operand
        if highest >= self.qubits:
            has = f"qubits 0 to {self.qubits - 1}" if self.qubits else "no qubit yet"
            raise instruction.refusal(f"qubit {highest} is not allocated; AQBIT has given {has}")
