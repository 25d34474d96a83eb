"""The circuit that running a QCL program records, and which of its bits are the outcome."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from registry.builder.budget import Budget
from registry.builder.callees import Invocation
from registry.builder.circuits import CircuitBuilder
from registry.builder.conditions import Cases
from registry.builder.libraries import LibraryBuilder, UniqueNames
from registry.errors import Refused
from registry.formats.qcl.default_library import MatrixUse, Qubits
from registry.formats.qcl.emitter import OUTCOME
from registry.formats.qcl.expressions import PARTS_PER_STEP
from registry.formats.qcl.printing import PrintedLine
from registry.formats.qcl.program import QclStatement
from registry.formats.qcl.subcircuits import QclLibrary
from registry.formats.qcl.targets import OperatorUse, QclTarget
from registry.formats.qcl.values import MeasuredInt, MeasuredTest, NeedsMachine, Qureg, Value
from registry.model.circuits import BitRegister, Condition, Measurement, Operation, Reset, on
from registry.model.identity import builtin_gate
from registry.model.names import MAX_NAME_LENGTH, as_name
from registry.settings import NESTING, OPERATIONS

_NOT = builtin_gate("X")


class Recording(CircuitBuilder, QclTarget):
    """A circuit whose qubits are a stack, as in QCL, and whose bits belong to variables."""

    def __init__(self, library: QclLibrary, budget: Budget) -> None:
        CircuitBuilder.__init__(self, limited=False)
        QclTarget.__init__(self)
        self._library, self._work = library, budget
        # How many qubits the program's registers reach. Only operators use any beyond those.
        self.declared = 0
        # The qubits that may not be 0.
        self.touched: set[int] = set()
        # The variable that each bit was measured into.
        self.bit_names: dict[int, str] = {}
        self.printed: set[int] = set()
        # What it prints, and in which cases; or None, if the bits at the end do not tell.
        self.output: list[tuple[Cases, PrintedLine]] | None = []
        # The bits to report: those that the program lists, and in the end those that are reported.
        self.outcome: list[int] = []
        # Whether the outcome is just one result from each `measure` statement and register.
        self.measures_each_once = True
        self._measured: set[tuple[QclStatement, Qubits]] = set()
        # For each bit of a variable that was measured into again, the bit that took its place.
        self._successors: dict[int, int] = {}

    def allocate(self, size: int, name: str | None = None) -> Qureg:
        if name is not None:
            self.declared = max(self.declared, self.in_use + size)
        return super().allocate(size, name)

    def act(self, use: MatrixUse | OperatorUse, line: int) -> None:
        self._work.spend(max(0, len(self.cases) - 1))
        self._library.apply(self, use, line)

    def add(self, operation: Operation, expands_to: int = 1) -> None:
        self.touched.update(mapping.qubit for mapping in operation.maps if mapping.qubit)
        try:
            super().add(operation, expands_to)
        except Refused:
            stale = "going on in an if whose variable has since been measured into"
            raise NeedsMachine.for_(stale) from None
        if self.open_tests:
            OPERATIONS.check(len(self.operations), "the circuit has too many operations")

    def show(self, line: PrintedLine) -> None:
        super().show(line)
        if self.output is not None:
            self.output.append((self.cases, line))

    def cannot_show(self, error: Refused) -> None:
        self.has_printed, self.output = True, None

    def note_printed(
        self, variables: Sequence[Value], outcome: Sequence[tuple[str, Value]]
    ) -> None:
        for value in variables:
            bits = value.bits if isinstance(value, MeasuredInt) else ()
            self.printed.update(bits)
            self._work.spend(1 + len(bits) // PARTS_PER_STEP)
        for name, value in outcome:
            if isinstance(value, MeasuredInt):
                self.outcome += value.bits
            elif name and type(value) is int and value == 0:
                self.outcome.append(self.new_bit(name))
            else:
                raise NeedsMachine.for_(f'printing anything but measurements after "{OUTCOME}"')
        if outcome:
            self._work.spend(len(self.outcome) // PARTS_PER_STEP)
            if len(set(self.outcome)) < len(self.outcome):
                raise NeedsMachine.for_("an outcome that lists a measurement twice")

    def new_bit(self, name: str) -> int:
        self.bit_names[len(self.bit_names) + 1] = name
        return len(self.bit_names)

    def measure_into(self, qubits: Qubits, name: str, old: Value, at: QclStatement) -> MeasuredInt:
        """Gives the variable's new value. Under an `if`, the old one must be able to stay."""
        self._work.spend(len(qubits) * len(self.cases))
        self.line = at.main_line
        if self.open_tests or (at, qubits) in self._measured or not qubits:
            self.measures_each_once = False
        self._measured.add((at, qubits))
        replaced = old.bits if isinstance(old, MeasuredInt) and len(old.bits) == len(qubits) else ()
        if self.open_tests and not replaced and old != 0:
            raise NeedsMachine.for_(f"a measurement into {name} that may leave another value there")
        if self.open_tests and replaced:
            bits = replaced
            if self.has_printed or any(not tested.isdisjoint(bits) for tested in self.open_tests):
                self.output = None
        else:
            bits = tuple(self.new_bit(name) for _ in qubits)
            self._successors.update(zip(replaced, bits, strict=False))
        for qubit, bit in zip(qubits, bits, strict=True):
            self.measure([qubit], [bit])
        return MeasuredInt(bits)

    def reset_all(self, line: int) -> None:
        self.line = line
        for qubit in sorted(self.touched):
            self._work.spend(len(self.cases))
            self.reset(qubit)
        if not self.open_tests:
            self.touched.clear()

    def random(self) -> float:
        raise NeedsMachine.for_("random()")

    def branches(self, test: MeasuredTest, has_else: bool) -> Iterator[bool]:
        if len(self.open_tests) >= NESTING.value:
            raise NeedsMachine.for_("recursion that depends on a measurement")
        outer = MeasuredTest(self.cases)
        with self.when(test.cases):
            for taken in (True, False) if has_else else (True,):
                self.cases = (outer & (test if taken else ~test)).cases
                self._work.spend(sum(map(len, self.cases)))
                yield taken

    def reporting_outcome(self, library: LibraryBuilder) -> CircuitBuilder:
        """The main circuit, with bit registers that hold the outcome and nothing else."""
        resets = self._fold_resets()
        outcome = self.outcome or [bit for bit in self.bit_names if bit not in resets]
        names = [self.bit_names[bit] for bit in outcome]
        registers = _registers([n.rstrip("0123456789") for n in names] if self.outcome else names)
        self.outcome = outcome
        if outcome != list(self.bit_names):
            self.measures_each_once = False
        numbers = {bit: number for number, bit in enumerate(outcome, 1)}
        # A variable's earlier value is dead once it is overwritten, so the two can share a bit.
        for bit, successor in sorted(self._successors.items(), reverse=True):
            if successor in numbers:
                numbers.setdefault(bit, numbers[successor])
        main: CircuitBuilder = self
        if not _tested(self.operations).keys() <= numbers.keys():
            main = self._hiding_bits(outcome, library)
        elif self.bit_names:
            self.operations = [_renumbered(operation, numbers) for operation in self.operations]
        main.bit_registers = registers
        return main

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

    def _hiding_bits(self, outcome: Sequence[int], library: LibraryBuilder) -> CircuitBuilder:
        """A circuit that calls this one, since a circuit reports all its own bits.

        This one leaves the outcome in its first qubits, where its caller measures it.
        """
        self.size, self.line = max(self.size, len(outcome)), 0
        for qubit, bit in enumerate(outcome, 1):
            self.reset(qubit)
            self.add(Operation(_NOT, on([qubit]), conditions=(Condition((bit,), 1),)))
        self.bit_registers = [BitRegister("m", len(self.bit_names))]
        name, caller = library.ids.new("body"), CircuitBuilder(self.size, limited=False)
        caller.inputs = self.inputs
        caller.apply(Invocation(library.add(self.build(name, 1, name))), range(1, self.size + 1))
        for qubit in range(1, len(outcome) + 1):
            caller.measure([qubit], [qubit])
        return caller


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


def _registers(names: Iterable[str]) -> list[BitRegister]:
    """One register for each run of bits with the same name."""
    unique = UniqueNames()
    runs = groupby(as_name(name)[: MAX_NAME_LENGTH - 10] for name in names)
    return [BitRegister(unique.new(name), len(list(bits))) for name, bits in runs]
