"""Programs: memory, registers that name parts of it, and what runs on them."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from registry.errors import Refused
from registry.model.circuits import Circuit
from registry.model.gates import Number
from registry.model.identity import Identification, Reference


@dataclass(frozen=True, slots=True)
class Qubits:
    """One qubit (`end` is None), or a range that includes both ends."""

    start: int
    end: int | None = None
    line: int = field(default=0, compare=False)

    @property
    def indices(self) -> range:
        return range(self.start, (self.end or self.start) + 1)


@dataclass(frozen=True, slots=True)
class QubitSet:
    """Prepares qubits, counted within their register. `value` is the amplitude of |1>."""

    qubits: tuple[Qubits, ...]
    value: Number


@dataclass(frozen=True, slots=True)
class Prepare:
    sets: tuple[QubitSet, ...]
    reset: bool = False


@dataclass(frozen=True, slots=True)
class StoredQubit:
    index: int
    zero: Number
    one: Number
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Memory:
    size: int
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    prepare: Prepare | None = None
    qubits: tuple[StoredQubit, ...] = ()
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Register:
    """Qubits of the memory, in order. With no parts, the first `size` of them."""

    size: int
    parts: tuple[Qubits | Reference, ...] = ()
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    memory: Reference | None = None
    prepare: Prepare | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Execute:
    """Runs a circuit or a subprogram on a register; with none, on the whole memory."""

    target: "Reference | Circuit | Program"
    register: Register | Reference | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Measure:
    register: Register | Reference | None = None
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Program:
    kind: ClassVar[Literal["program"]] = "program"

    memory: Memory
    statements: tuple[Execute | Measure, ...]
    registers: tuple[Register, ...] = ()
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    description: str | None = None
    line: int = field(default=0, compare=False)

    @property
    def size(self) -> int:
        return self.memory.size

    def all_registers(self) -> list[Register]:
        """The program's own registers, then those declared inside its statements."""
        inner = [s.register for s in self.statements if isinstance(s.register, Register)]
        return [*self.registers, *inner]


class RegisterLayout:
    """Finds the memory qubits that each register of one program stands for."""

    def __init__(self, program: Program, max_nesting: int) -> None:
        self._size = program.size
        self._max_nesting = max_nesting
        self._named = {
            register.identification.id: register
            for register in reversed(program.all_registers())
            if register.identification.id
        }
        self._known: dict[str | None, tuple[int, ...]] = {}

    def qubits(
        self, register: Register | Reference | None, line: int = 0, path: tuple[str, ...] = ()
    ) -> tuple[int, ...]:
        if register is None:
            return tuple(range(1, self._size + 1))
        if isinstance(register, Reference):
            return self._follow(register, line, path)
        qubits: list[int] = []
        for part in register.parts or [Qubits(1, register.size, register.line)]:
            if isinstance(part, Reference):
                qubits += self._follow(part, register.line, path)
            elif not part.indices:
                raise Refused.at(part.line, f"the range {part.start} to {part.end} runs backwards")
            elif part.indices[-1] > self._size:
                message = f"qubit {part.indices[-1]} is outside the memory"
                raise Refused.at(part.line, f"{message}, which has qubits 1 to {self._size}")
            else:
                qubits += part.indices
            if len(qubits) > self._size:
                break
        self._check(register, qubits)
        return tuple(qubits)

    @staticmethod
    def _check(register: Register, qubits: list[int]) -> None:
        seen: set[int] = set()
        for qubit in qubits:
            if qubit in seen:
                raise Refused.at(register.line, f"the register holds qubit {qubit} twice")
            seen.add(qubit)
        if len(qubits) != register.size:
            message = f"the register has size {register.size} but lists {len(qubits)} qubits"
            raise Refused.at(register.line, message)

    def _follow(self, reference: Reference, line: int, path: tuple[str, ...]) -> tuple[int, ...]:
        name = reference.id or ""
        if name in self._known:
            return self._known[name]
        if name in path:
            raise Refused.at(line, f"registers include each other: {' -> '.join((*path, name))}")
        if len(path) >= self._max_nesting:
            raise Refused.at(line, f"registers nest more than {self._max_nesting} deep")
        if name not in self._named:
            known = ", ".join(sorted(self._named)) or "none with an ID"
            raise Refused.at(line, f"there is no register {reference}; the program has {known}")
        self._known[name] = self.qubits(self._named[name], line, (*path, name))
        return self._known[name]
