"""Finds every fault that shows in an item alone, and its constraints on the items that it uses."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from registry.errors import Problem, RegistryError
from registry.linking.constraints import Constraint
from registry.model import symbolic
from registry.model.circuits import Barrier, Circuit, Equivalence, Measurement, Operation, Reset
from registry.model.claims import claim_problems
from registry.model.gates import Gate, Number, Parameter
from registry.model.identity import Reference
from registry.model.libraries import Item
from registry.model.matrices import TOLERANCE
from registry.model.programs import Execute, Prepare, Program, Register, RegisterLayout
from registry.model.values import readable_form, value_of
from registry.settings import NESTING, QUBITS

T = TypeVar("T")


class Validation:
    """The problems of one item. `operations` and `invertible` leave out what it refers to."""

    def __init__(self, item: Item) -> None:
        self.problems: list[Problem] = []
        self.constraints: list[Constraint] = []
        self.operations = 0
        self.invertible = True
        self._place = ""
        self._item(item)

    def _fault(self, line: int, message: str, step: int = 0) -> None:
        place = f"{self._place}, step {step}" if step else self._place
        self.problems.append(Problem(f"{place}: {message}", line))

    @contextmanager
    def _collecting_errors(self, line: int, step: int = 0) -> Iterator[None]:
        try:
            yield
        except RegistryError as error:
            for problem in error.problems or [Problem(error.detail)]:
                self._fault(problem.line or line, problem.message, step)

    def _require(self, constraint: Constraint, line: int) -> None:
        constraint.sites.extend((line, 0))
        self.constraints.append(constraint)

    def _item(self, item: Item) -> None:
        outer, self._place = self._place, f"{item.kind} {item.identification.id}"
        if item.size > QUBITS.value:
            self._fault(item.line, QUBITS.exceeded(f"it has {item.size:,} qubits"))
        elif item.size == 0:
            pass  # The reader has reported the size, and every other check would repeat it.
        elif isinstance(item, Gate):
            self._gate(item)
        elif isinstance(item, Circuit):
            self._circuit(item)
        elif isinstance(item, Equivalence):
            self._equivalence(item)
        else:
            self._program(item)
        self._place = outer

    def _number(self, number: Number | None, parameters: tuple[str, ...] = ()) -> None:
        if number is not None and number.numeric is None:
            with self._collecting_errors(number.line):
                readable_form(number, parameters) if parameters else value_of(number)

    def _parameters(self, parameters: tuple[Parameter, ...]) -> tuple[str, ...]:
        names: list[str] = []
        for parameter in parameters:
            if parameter.name in names:
                self._fault(parameter.line, f"parameter {parameter.name} is declared twice")
            names.append(parameter.name)
            self._number(parameter.default)
        return tuple(names)

    def _labels(self, item: Gate | Circuit) -> None:
        for what, labels in (("input", item.inputs), ("output", item.outputs)):
            for label in labels:
                if label.qubit is not None and label.qubit > item.size:
                    message = f"{what} {label.name} labels qubit {label.qubit}"
                    self._fault(label.line, f"{message}; there are qubits 1 to {item.size}")

    def _gate(self, gate: Gate) -> None:
        self.operations += 1
        self._labels(gate)
        parameters = self._parameters(gate.parameters)
        self._number(gate.multiplier, parameters)
        if gate.controls >= gate.size:
            self._fault(gate.line, f"it has {gate.controls} controls, but only {gate.size} inputs")
            return
        side = 1 << min(gate.base.size, 62)
        seen = set()
        for cell in gate.cells:
            at = (cell.row, cell.col)
            if max(at) > side:
                reason = f"a gate of size {gate.base.size} has rows and columns 1 to {side}"
                self._fault(cell.value.line, f"cell {at} is out of range; {reason}")
            elif at in seen:
                self._fault(cell.value.line, f"cell {at} is given twice")
            seen.add(at)
            self._number(cell.value, parameters)

    def _circuit(self, circuit: Circuit) -> None:
        if circuit.about:
            return  # Its one step is never run, and its claim has to fit the other item.
        self._labels(circuit)
        self._placement(circuit)
        parameters = self._parameters(circuit.parameters)
        bits = circuit.bits
        if bits > QUBITS.value:
            self._fault(circuit.line, QUBITS.exceeded(f"it has {bits:,} classical bits"))
        for name in _repeated(register.name for register in circuit.bit_registers):
            self._fault(circuit.line, f"bit register {name} is declared twice")
        for claim in circuit.claims:
            for message in claim_problems(claim, circuit):
                self.problems.append(
                    Problem(f"{self._place}: {message}", claim.line, 0, claim.file)
                )
        constraints: dict[tuple[Reference, tuple[int, ...], int, bool], Constraint] = {}
        for number, step in enumerate(circuit.steps, 1):
            busy: set[int] = set()
            for operation in step.operations:
                inputs, line = self._maps(operation, circuit.size, busy, number)
                action = operation.action
                if isinstance(action, Reference):
                    key = (action, inputs, len(operation.arguments), operation.reverse)
                    constraint = constraints.get(key)
                    if constraint is None:
                        constraint = constraints[key] = Constraint(
                            action, "operation", self._place, *key[1:]
                        )
                    constraint.sites.extend((line, number))
                    if operation.arguments or operation.conditions:
                        self._extensions(operation, parameters, bits, number)
                else:
                    self._non_gate(operation, number)
                    self._extensions(operation, parameters, bits, number)
        self.constraints += constraints.values()

    def _placement(self, circuit: Circuit) -> None:
        if layout := circuit.layout:
            for verb, qubits in (("starts", layout.start), ("ends", layout.end)):
                sites = [(qubit, layout.line) for qubit in qubits]
                self._distinct_qubits(f"the layout {verb} on", sites, circuit.size)
            if len(layout.start) != len(layout.end):
                counts = f"starts on {len(layout.start)} qubit(s), but ends on {len(layout.end)}"
                self._fault(layout.line, f"the layout {counts}")
        sites = [(ancilla.qubit, ancilla.line) for ancilla in circuit.ancillas]
        self._distinct_qubits("an ancilla is declared on", sites, circuit.size)
        sites = [(qubit, circuit.line) for qubit in circuit.garbage]
        self._distinct_qubits("garbage is declared on", sites, circuit.size)

    def _distinct_qubits(self, what: str, sites: list[tuple[int, int]], size: int) -> None:
        """Checks qubits, each given with its line, up to the first fault."""
        seen = set()
        for qubit, line in sites:
            if not 1 <= qubit <= size:
                self._fault(line, f"{what} qubit {qubit}; the circuit has qubits 1 to {size}")
                return
            if qubit in seen:
                self._fault(line, f"{what} qubit {qubit} twice")
                return
            seen.add(qubit)

    def _maps(
        self, operation: Operation, size: int, busy: set[int], step: int
    ) -> tuple[tuple[int, ...], int]:
        """Checks the maps. Gives the inputs, and the line of the highest, for errors of range."""
        inputs: dict[int, int] = {}
        for position, mapping in enumerate(operation.maps):
            qubit = mapping.qubit
            if mapping.input in inputs:
                message = f"input {mapping.input} is mapped twice"
                self._fault(operation.line_of_map(position), message, step)
            inputs[mapping.input] = position
            if mapping.value is not None:
                self.invertible = False
                self.operations += 1
            if qubit is None:
                continue
            if qubit > size:
                message = f"qubit {qubit} is out of range; the circuit has qubits 1 to {size}"
                self._fault(operation.line_of_map(position), message, step)
            elif qubit in busy:
                message = f"qubit {qubit} is mapped twice; a step can use each qubit once"
                self._fault(operation.line_of_map(position), message, step)
            busy.add(qubit)
        ordered = tuple(sorted(inputs))
        return ordered, operation.line_of_map(inputs[ordered[-1]])

    def _non_gate(self, operation: Operation, step: int) -> None:
        action, line = operation.action, operation.line
        what = type(action).__name__.lower()
        self.operations += 1 if isinstance(action, Barrier) else len(operation.maps)
        self.invertible &= isinstance(action, Barrier)
        if operation.reverse or operation.arguments:
            self._fault(line, f"a {what} cannot be reversed or take arguments", step)
        if isinstance(action, Reset) and (len(operation.maps), len(operation.qubits)) != (1, 1):
            self._fault(line, "a reset acts on one qubit of the circuit", step)
        if isinstance(action, Measurement) and len(action.bits) not in (0, len(operation.maps)):
            counts = f"{len(operation.maps)} qubit(s) into {len(action.bits)} bit(s)"
            self._fault(line, f"it measures {counts}; give one bit for each qubit", step)

    def _extensions(
        self, operation: Operation, parameters: tuple[str, ...], bits: int, step: int
    ) -> None:
        line = operation.line
        for argument in operation.arguments:
            with self._collecting_errors(line, step):
                symbolic.parse(argument, parameters) if parameters else symbolic.evaluate(argument)
        read = [bit for condition in operation.conditions for bit in condition.bits]
        written = operation.action.bits if isinstance(operation.action, Measurement) else ()
        highest = max((*read, *written), default=0)
        if highest > bits:
            has = f"bits 1 to {bits}" if bits else "no bit register"
            self._fault(line, f"bit {highest} is out of range; the circuit has {has}", step)
        if len(written) > 1 and set(read) & set(written):
            self._fault(line, "it overwrites its own condition; measure one qubit at a time", step)

    def _equivalence(self, equivalence: Equivalence) -> None:
        self._circuit(equivalence.circuit)
        line, size = equivalence.line, equivalence.size
        if equivalence.circuit.layout or equivalence.circuit.ancillas:
            self._fault(line, "its circuit cannot have a layout or ancillas; say that with <Map>")
        qubits = [mapping.qubit or mapping.input for mapping in equivalence.maps]
        inputs = [mapping.input for mapping in equivalence.maps if mapping.value is None]
        free = size - len(equivalence.fixed)
        for qubit in qubits:
            if qubit > size:
                self._fault(line, f"qubit {qubit} is out of range; the circuit has 1 to {size}")
        for number in inputs:
            if number > free:
                self._fault(line, f"input {number} is out of range; {free} qubits are not fixed")
        for what, numbers in (("qubit", qubits), ("input", inputs)):
            for number in _repeated(numbers):
                self._fault(line, f"{what} {number} is mapped twice")
        self._require(Constraint(equivalence.gate, "equivalence", self._place, range(free)), line)

    def _program(self, program: Program) -> None:
        self.invertible = False
        memory = program.memory
        self._prepare(memory.prepare, memory.size, "memory")
        self._stored_qubits(program)
        layout = RegisterLayout(program, NESTING.value)
        registers = program.all_registers()
        for name in _repeated(r.identification.id for r in registers if r.identification.id):
            self._fault(program.line, f"register ID {name} is used twice")
        for register in registers:
            self._register(register, program, layout)
        for statement in program.statements:
            count = None
            if isinstance(statement.register, Register):
                count = statement.register.size
            else:
                with self._collecting_errors(statement.line):
                    count = len(layout.qubits(statement.register, statement.line))
            if isinstance(statement, Execute):
                self._execute(statement, count)
            else:
                self.operations += count or 0
        self.problems = list(dict.fromkeys(self.problems))

    def _execute(self, statement: Execute, count: int | None) -> None:
        target, line = statement.target, statement.line
        if not isinstance(target, Reference):
            self._item(target)
            if count is not None and target.size not in (0, count):
                needs = f"its {target.kind} needs {target.size}"
                self._fault(line, f"the register has {count} qubits, but {needs}")
        elif count is not None:
            self._require(Constraint(target, "execution", self._place, range(count)), line)

    def _register(self, register: Register, program: Program, layout: RegisterLayout) -> None:
        with self._collecting_errors(register.line):
            layout.qubits(register)
        self._prepare(register.prepare, register.size, "register")
        if register.memory and register.memory.id != program.memory.identification.id:
            message = f"memory {register.memory} is not the program's; no other can be used"
            self._fault(register.line, message)

    def _prepare(self, prepare: Prepare | None, size: int, what: str) -> None:
        if prepare is None:
            return
        self.operations += size if prepare.reset else 0
        for qubit_set in prepare.sets:
            for part in qubit_set.qubits:
                self.operations += len(part.indices)
                if not part.indices:
                    self._fault(part.line, f"the range {part.start} to {part.end} runs backwards")
                elif part.indices[-1] > size:
                    message = f"qubit {part.indices[-1]} is out of range"
                    self._fault(part.line, f"{message}; the {what} has qubits 1 to {size}")
            with self._collecting_errors(qubit_set.value.line):
                value = value_of(qubit_set.value)
                magnitude = math.hypot(value.real, value.imag)
                if magnitude > 1 + TOLERANCE:
                    message = f"the qubit is not normalised: its amplitude of |1> is {magnitude:g}"
                    self._fault(qubit_set.value.line, f"{message}, and can be at most 1")

    def _stored_qubits(self, program: Program) -> None:
        stored = program.memory.qubits
        self.operations += len(stored)
        for index in _repeated(qubit.index for qubit in stored):
            self._fault(program.memory.line, f"qubit {index} is given twice")
        for qubit in stored:
            if qubit.index > program.size:
                message = f"qubit {qubit.index} is out of range"
                self._fault(qubit.line, f"{message}; the memory has qubits 1 to {program.size}")
            with self._collecting_errors(qubit.line):
                zero, one = value_of(qubit.zero), value_of(qubit.one)
                norm = math.hypot(zero.real, zero.imag, one.real, one.imag)
                if abs(norm - 1) > TOLERANCE:
                    message = f"qubit {qubit.index} is not normalised: its probabilities sum to"
                    self._fault(qubit.line, f"{message} {norm * norm:g}, not 1")


def _repeated(values: Iterable[T]) -> list[T]:
    return [value for value, count in Counter(values).items() if count > 1]
