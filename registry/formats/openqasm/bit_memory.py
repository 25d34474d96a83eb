"""A program's classical bits, as the bits of a circuit, which only a measurement can set.

A program may copy a bit, or test what a bit held before it was measured into again. So values
refer to readings, not to bits. A reading that is needed after its bit was overwritten is taken a
second time, into a scratch bit, at the place where it was first taken: measuring a qubit twice
running gives one result.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.circuits import CircuitBuilder
from registry.builder.conditions import ALWAYS
from registry.formats.openqasm.assumptions import Assumptions, CaseSplitter, Fork, Slot
from registry.model.circuits import Condition, Map, Measurement, Operation
from registry.model.names import take_name

# Scratch bits are numbered from here until it is known how many bits are declared.
_SCRATCH = 1 << 40


class _Reading(NamedTuple):
    """A measurement into `bit`. Where `assumed` fails, the bit keeps the reading `previous`."""

    bit: int
    operation: int
    assumed: Assumptions
    previous: int


class BitMemory:
    """The bits of the main circuit. A reading is a number from 2 up; -b is bit b's initial 0."""

    def __init__(self, circuit: CircuitBuilder, splitter: CaseSplitter, budget: Budget) -> None:
        # What each declared bit stands for: 0, 1 or a reading.
        self.slots: dict[int, Slot[int]] = {}
        self.first_line = 0
        self._circuit, self._splitter, self._spend = circuit, splitter, budget.spend
        self._readings: dict[int, _Reading] = {}
        # The reading that each bit of the circuit really holds.
        self._held: dict[int, int] = {}
        self._scratch = _SCRATCH
        self._copies: dict[tuple[int, ...], int] = {}
        self._repeats: dict[int, list[int]] = {}
        self._applied: Assumptions | None = None

    @property
    def measures_declared_bits(self) -> bool:
        """Whether any declared bit may hold a result."""
        return any(isinstance(s.content, Fork) or s.content > 1 for s in self.slots.values())

    def declare(self, name: str, count: int) -> range:
        bits = self._circuit.add_bits(name, count, name[:80])
        self.first_line = self.first_line or self._circuit.line
        for bit in bits:
            self._held[bit], self.slots[bit] = -bit, self._splitter.slot(-bit)
        return bits

    def apply_assumptions(self) -> None:
        """Makes the circuit's next operations act only in the case that is being read."""
        assumed = self._splitter.assumed
        if assumed is self._applied:
            return
        case = tuple(
            Condition(tuple(map(self._bit_holding, test.bits)), test.value, test.negated)
            for test in assumed.conditions()
        )
        self._applied, self._circuit.cases = assumed, (case,) if case else ALWAYS

    def is_tested(self, bit: int) -> bool:
        """Whether the next operation's conditions read this bit."""
        return any(bit in condition.bits for condition in self._circuit.cases[0])

    def measure(self, qubit: Map, bit: int | None = None) -> int:
        """Measures into a declared bit, or else into a new scratch bit. Gives the reading."""
        target = bit or self._new_scratch()
        previous, reading = self._held.get(target, -target), len(self._readings) + 2
        index = len(self._circuit.operations)
        self._circuit.add(Operation(Measurement((target,)), (qubit,), line=self._circuit.line))
        self._readings[reading] = _Reading(target, index, self._splitter.assumed, previous)
        self._held[target], self._applied = reading, None
        if bit:
            slot = self.slots[bit]
            self._splitter.write(slot, reading, everywhere=slot.content == previous)
        return reading

    def finish(self) -> None:
        """Leaves each declared bit with the value that it stands for, and numbers the scratch."""
        assigned = [bit for bit, slot in self.slots.items() if slot.content != self._held[bit]]
        if not assigned and self._scratch == _SCRATCH:
            return
        numbers = self._direct_targets(assigned)
        direct = set(numbers.values())
        for bit in assigned:
            if bit not in direct:
                self._set(bit)
        self._renumber(numbers)

    def _new_scratch(self) -> int:
        self._scratch += 1
        return self._scratch

    def _bit_holding(self, reading: int) -> int:
        bit = -reading if reading < 0 else self._readings[reading].bit
        if self._held[bit] == reading:
            return bit
        operations = []
        while reading > 0:
            _, operation, assumed, reading = self._readings[reading]
            operations.append(operation)
            self._spend(1 + assumed.size // WIRES_PER_OPERATION)
            if self._splitter.assumed.imply(assumed):
                break
        key = (bit, *operations)
        if key not in self._copies:
            self._copies[key] = self._new_scratch()
            for operation in operations:
                self._repeats.setdefault(operation, []).append(self._copies[key])
        return self._copies[key]

    def _direct_targets(self, assigned: list[int]) -> dict[int, int]:
        """For a scratch bit whose reading ends in a declared bit, that bit, if it was free then."""
        last_use: dict[int, int] = {}
        for index, operation in enumerate(self._circuit.operations):
            last_use.update(dict.fromkeys(_tested(operation), index))
            if isinstance(operation.action, Measurement):
                last_use.update(dict.fromkeys(operation.action.bits, index))
        targets: dict[int, int] = {}
        for bit in assigned:
            content = self.slots[bit].content
            if isinstance(content, Fork) or (reading := self._readings.get(content)) is None:
                continue
            is_free = last_use.get(bit, -1) < reading.operation and reading.assumed.parent is None
            if is_free and reading.bit > _SCRATCH and reading.bit not in targets:
                targets[reading.bit], self._held[bit] = bit, content
        return targets

    def _set(self, bit: int) -> None:
        """Sets a bit by measuring a fresh ancilla."""
        held = self._held[bit]
        for assumed, value in self._splitter.cases(partial(self._change, bit, held)):
            if value is not None:
                with self._splitter.assuming(assumed):
                    self.apply_assumptions()
                    self.measure(Map(1, None, value), bit)

    def _change(self, bit: int, held: int) -> bool | None:
        content = self._splitter.read(self.slots[bit])
        if content == held:
            return None
        value = self._splitter.bit(content)
        return bool(value) if value or held > 0 else None

    def _renumber(self, numbers: dict[int, int]) -> None:
        circuit = self._circuit
        tested = {bit for operation in circuit.operations for bit in _tested(operation)}
        needed = sorted(bit for bit in tested if bit > _SCRATCH and bit not in numbers)
        if needed:
            name = take_name("scratch", "_", {r.name: 1 for r in circuit.bit_registers})
            bits = circuit.add_bits(name, len(needed), "keeping the results that are tested")
            circuit.bit_registers[-1] = replace(circuit.bit_registers[-1], scratch=True)
            numbers.update(zip(needed, bits, strict=True))

        def final(bits: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(numbers.get(b, b) for b in bits if b < _SCRATCH or b in numbers)

        operations = []
        for index, operation in enumerate(circuit.operations):
            if operation.conditions:
                tests = tuple(replace(c, bits=final(c.bits)) for c in operation.conditions)
                operation = replace(operation, conditions=tests)
            if isinstance(operation.action, Measurement):
                # A repeat goes first, since the measurement may change its own condition.
                for bit in final(tuple(self._repeats.get(index, ()))):
                    operations.append(replace(operation, action=Measurement((bit,))))
                operation = replace(operation, action=Measurement(final(operation.action.bits)))
            operations.append(operation)
        circuit.operations = operations


def _tested(operation: Operation) -> list[int]:
    return [bit for condition in operation.conditions for bit in condition.bits]
