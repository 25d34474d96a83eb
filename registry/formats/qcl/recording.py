"""What running a QCL program leaves behind: qubits, operations and measured bits."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from registry.builder.item_collection import ItemCollection
from registry.errors import Refused
from registry.formats.qcl.values import Measured, Register, Test, Value
from registry.model.circuits import (
    BitRegister,
    Circuit,
    Condition,
    Measurement,
    Operation,
    Reset,
    on,
    pack_steps,
)
from registry.model.gates import Label
from registry.model.identity import Identification, builtin_gate
from registry.model.names import MAX_NAME_LENGTH, as_name
from registry.settings import OPERATIONS, QUBITS

_NOT = builtin_gate("X")
_ALWAYS = Test(((),))


@dataclass
class Recording:
    """Qubits are a stack, as in QCL: a routine's own are given back when it returns."""

    in_use: int = 0
    size: int = 0
    operations: list[Operation] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    touched: set[int] = field(default_factory=set)
    # For each `if` that is open: it and all those round it, and when it was evaluated.
    guards: list[tuple[Test, int]] = field(default_factory=list)
    # The variable that each bit was measured into. Bits count from 1.
    bit_names: dict[int, str] = field(default_factory=dict)
    printed: set[int] = field(default_factory=set)
    # The bits to report, if the program says.
    outcome: list[int] | None = None
    _successors: dict[int, int] = field(default_factory=dict)
    _overwritten_at: dict[int, int] = field(default_factory=dict)

    def allocate(self, size: int, name: str | None = None) -> Register:
        if size < 0:
            raise Refused(f"a register cannot have {size} qubits")
        QUBITS.check(self.in_use + size, f"the registers hold {self.in_use + size:,} qubits")
        qubits = range(self.in_use + 1, self.in_use + size + 1)
        if name is not None:
            self.labels += [
                Label(qubit, f"{name}[{index}]")
                for index, qubit in enumerate(qubits)
                if qubit > self.size
            ]
        self.in_use += size
        self.size = max(self.size, self.in_use)
        return Register(tuple(qubits))

    def open_guard(self, test: Test, evaluated_at: int) -> None:
        self.guards.append(((self.guards[-1][0] if self.guards else _ALWAYS) & test, evaluated_at))

    @property
    def cases(self) -> tuple[tuple[Condition, ...], ...]:
        return self.guards[-1][0].cases if self.guards else _ALWAYS.cases

    def add(self, operation: Operation) -> None:
        self.touched.update(mapping.qubit for mapping in operation.maps if mapping.qubit)
        if not self.guards:
            self.operations.append(operation)
            return
        for case in self.cases:
            self._check_guards()
            if isinstance(operation.action, Measurement):
                self._overwritten_at[operation.action.bits[0]] = len(self.operations)
            self.operations.append(replace(operation, conditions=case))
        OPERATIONS.check(len(self.operations), "the circuit has too many operations")

    def _check_guards(self) -> None:
        for test, evaluated_at in self.guards if self._overwritten_at else ():
            bits = (bit for case in test.cases for condition in case for bit in condition.bits)
            if any(self._overwritten_at.get(bit, -1) >= evaluated_at for bit in bits):
                raise Refused(
                    "the if round this tests a variable that has since been measured into; "
                    "measure into another variable"
                )

    def new_bit(self, name: str) -> int:
        self.bit_names[len(self.bit_names) + 1] = name
        return len(self.bit_names)

    def measure(self, qubits: Sequence[int], name: str, old: Value, line: int) -> Measured:
        """Gives the variable's new value. Under an `if`, the old one must be able to stay."""
        replaced = old.bits if isinstance(old, Measured) and len(old.bits) == len(qubits) else ()
        if self.guards and not replaced and old != 0:
            raise Refused(f"under this if, {name} must hold 0 or a measurement of the same size")
        if self.guards and replaced:
            bits = replaced
        else:
            bits = tuple(self.new_bit(name) for _ in qubits)
            self._successors.update(zip(replaced, bits, strict=False))
        for qubit, bit in zip(qubits, bits, strict=True):
            self.add(Operation(Measurement((bit,)), on([qubit]), line=line))
        return Measured(bits)

    def circuit(self, name: str, line: int) -> Circuit:
        steps, labels = pack_steps(self.operations), tuple(self.labels)
        return Circuit(self.size, steps, Identification(name), name, inputs=labels, line=line)

    def main_circuit(self, name: str, items: ItemCollection) -> Circuit:
        """With bit registers that hold the outcome and nothing else."""
        resets = self._fold_resets()
        outcome = self.outcome or [bit for bit in self.bit_names if bit not in resets]
        names = [self.bit_names[bit] for bit in outcome]
        registers = _registers([n.rstrip("0123456789") for n in names] if self.outcome else names)
        numbers = {bit: number for number, bit in enumerate(outcome, 1)}
        # A variable's earlier value is dead once it is overwritten, so the two can share a bit.
        for bit, successor in sorted(self._successors.items(), reverse=True):
            if successor in numbers:
                numbers.setdefault(bit, numbers[successor])
        if not _tested(self.operations).keys() <= numbers.keys():
            numbers = self._hide_bits(outcome, items)
        if self.bit_names:
            self.operations = [_renumbered(operation, numbers) for operation in self.operations]
        return replace(self.circuit(name, 1), bit_registers=registers)

    def _fold_resets(self) -> set[int]:
        """Turns each measurement that only serves to flip its own qubit into a reset."""
        operations = self.operations
        pairs = {
            position: first.action.bits[0]
            for position, first in enumerate(operations[:-1])
            if isinstance(first.action, Measurement) and _undoes(operations[position + 1], first)
        }
        tests = _tested(operations)
        writes = Counter(o.action.bits[0] for o in operations if isinstance(o.action, Measurement))
        resets = {b for b, n in Counter(pairs.values()).items() if n == tests[b] == writes[b]}
        resets -= self.printed
        self.operations = []
        for position, operation in enumerate(operations):
            if pairs.get(position) in resets:
                self.operations.append(replace(operation, action=Reset()))
            elif pairs.get(position - 1) not in resets:
                self.operations.append(operation)
            elif operation.conditions[-1].value == 0:
                self.operations.append(replace(operation, conditions=operation.conditions[:-1]))
        return resets

    def _hide_bits(self, outcome: Sequence[int], items: ItemCollection) -> dict[int, int]:
        """A circuit reports all its own bits, so others must be a subcircuit's.

        That subcircuit leaves the outcome in its first qubits, where the circuit measures it.
        """
        self.size = max(self.size, len(outcome))
        for qubit, bit in enumerate(outcome, 1):
            self.operations.append(Operation(Reset(), on([qubit])))
            self.operations.append(Operation(_NOT, on([qubit]), conditions=(Condition((bit,), 1),)))
        inner = self.circuit(items.new_id("body"), 1)
        inner = replace(inner, bit_registers=(BitRegister("m", len(self.bit_names)),))
        self.operations = [Operation(items.add(inner), on(range(1, self.size + 1)))]
        numbers = range(1, len(outcome) + 1)
        self.operations += [Operation(Measurement((n,)), on([n])) for n in numbers]
        return {number: number for number in numbers}


def _undoes(flip: Operation, measurement: Operation) -> bool:
    assert isinstance(measurement.action, Measurement)
    return (
        (flip.action, flip.maps) == (_NOT, measurement.maps)
        and len(flip.conditions) == len(measurement.conditions) + 1
        and flip.conditions[:-1] == measurement.conditions
        and flip.conditions[-1].bits == measurement.action.bits
    )


def _tested(operations: Iterable[Operation]) -> Counter[int]:
    return Counter(bit for o in operations for condition in o.conditions for bit in condition.bits)


def _renumbered(operation: Operation, numbers: dict[int, int]) -> Operation:
    action = operation.action
    if isinstance(action, Measurement):
        action = Measurement(tuple(numbers[bit] for bit in action.bits if bit in numbers))
    elif not operation.conditions:
        return operation
    conditions = (replace(c, bits=tuple(numbers[b] for b in c.bits)) for c in operation.conditions)
    return replace(operation, action=action, conditions=tuple(conditions))


def _registers(names: Iterable[str]) -> tuple[BitRegister, ...]:
    seen: Counter[str] = Counter()
    registers = []
    for name, bits in groupby(as_name(name)[: MAX_NAME_LENGTH - 10] for name in names):
        seen[name] += 1
        unique = name if seen[name] == 1 else f"{name}-{seen[name]}"
        registers.append(BitRegister(unique, len(list(bits))))
    return tuple(registers)
