"""Expands a gate, circuit or program into a schedule. This fixes what each element means."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from registry.errors import Refused
from registry.model import conjunctions
from registry.model.calls import KeptCall
from registry.model.circuits import Barrier, Circuit, Condition, Measurement, Operation, Reset
from registry.model.formulas import Argument, Formula, substitute
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE, WIDEST_CONTROLLED_MATRIX, gate_matrix, under_controls
from registry.model.programs import Execute, Prepare, Program, Register, RegisterLayout
from registry.model.schedule import (
    Apply,
    BoundGate,
    ControlledGate,
    Instruction,
    MeasureQubit,
    QubitBarrier,
    Schedule,
    SetQubit,
)
from registry.model.symbolic import evaluate, parse
from registry.model.values import bind, value_of
from registry.settings import DENSE_QUBITS, NESTING, OPERATIONS, QUBITS

Conditions = tuple[Condition, ...]
Wires = Sequence[int]
# Numbers, or in an expansion that keeps calls, formulas too.
Values = tuple[Any, ...]

_NOT = np.array([[0, 1], [1, 0]], np.complex128)
# By their number of qubits.
_FLIPS = {
    size: BoundGate(under_controls(_NOT, size - 1), purpose="a gate under many controls")
    for size in (1, 3)
}


def expand(linked: Linked, arguments: Sequence[complex] = ()) -> Schedule:
    """The schedule of a valid item, down to bound gates. An equivalence gives its circuit's.

    A gate under too many controls for a matrix becomes Toffoli gates on added work qubits.
    """
    return _Expansion(linked.item.size).schedule(linked.runnable, tuple(arguments))


def expand_keeping_controls(
    linked: Linked, arguments: Sequence[complex] = ()
) -> Schedule[BoundGate | ControlledGate]:
    """The same, except that such a gate stays one instruction."""
    return _Expansion(linked.item.size, controls=True).schedule(linked.runnable, tuple(arguments))


def expand_keeping_calls(
    linked: Linked, arguments: Sequence[Argument] = (), *, gates: bool, inline_circuits: bool
) -> Schedule[BoundGate | KeptCall]:
    """As `expand`, except that each use of a circuit that is only gates stays one call.

    `gates` and `inline_circuits`, which are those written inside a program, are kept if asked for.
    An argument may be a formula if all that it reaches is kept.
    """
    expansion = _Expansion(linked.item.size, True, gates, inline_circuits)
    return expansion.schedule(linked.runnable, tuple(arguments))


class _Expansion:
    """One item's schedule in the making. The flags say which calls are kept."""

    def __init__(
        self,
        size: int,
        circuits: bool = False,
        gates: bool = False,
        inline_circuits: bool = False,
        controls: bool = False,
    ) -> None:
        self._keeps_circuits, self._keeps_gates = circuits, gates
        self._keeps_inline_circuits, self._keeps_controls = inline_circuits, controls
        self._is_narrow = size < DENSE_QUBITS.value
        self._work_qubits: list[int] = []
        self.instructions: list[Instruction[Any]] = []
        self.width = size
        self.bits = 0
        self.reported: list[int] = []
        self._bound: dict[tuple[Linked, tuple[complex, ...], bool], BoundGate | ControlledGate] = {}
        self._spare_ancillas: list[int] = []
        self._used: set[int] = set()
        self._scanned = 0
        self._max_instructions = OPERATIONS.value

    def schedule(self, linked: Linked, arguments: tuple[Any, ...]) -> Schedule[Any]:
        item, qubits = linked.item, range(linked.item.size)
        outcome = None
        if isinstance(item, Program):
            bind((), arguments, linked.id)
            self._program(linked, item, qubits)
            outcome = tuple(self.reported) or None
        elif isinstance(item, Circuit):
            self._circuit(linked, qubits, arguments, False, ())
            outcome = item.outcome or None
        else:
            self._call(linked, qubits, arguments, False, ())
        return Schedule(item.size, self.width, self.bits, tuple(self.instructions), outcome)

    def _call(
        self, linked: Linked, qubits: Wires, arguments: Values, reverse: bool, when: Conditions
    ) -> None:
        item, key = linked.item, (linked, arguments, reverse)
        if isinstance(item, Gate) and not self._keeps_gates:
            if key not in self._bound:
                self._bound[key] = self._bind(item, *key)
            gate = self._bound[key]
            if isinstance(gate, ControlledGate) and not self._keeps_controls:
                self._apply_by_toffolis(gate, qubits, when)
            else:
                self.instructions.append(Apply(gate, tuple(qubits), when))
        elif self._keeps_circuits and linked.is_only_gates:
            self.instructions.append(Apply(KeptCall(*key), tuple(qubits), when))
        else:
            self._circuit(linked, qubits, arguments, reverse, when)

    def _bind(
        self, item: Gate, linked: Linked, arguments: Values, reverse: bool
    ) -> BoundGate | ControlledGate:
        if item.controls > 2 and item.size > WIDEST_CONTROLLED_MATRIX:
            kept = 0 if self._keeps_controls else 2
            inner = item.with_controls(kept)
            bound = _bound_gate(inner, Linked(inner, linked.urn), arguments, reverse)
            return ControlledGate(item.controls, bound)
        return _bound_gate(item, linked, arguments, reverse)

    def _apply_by_toffolis(self, wide: ControlledGate, qubits: Wires, when: Conditions) -> None:
        """Gathers the controls into the two that `_bind` left on the gate, and undoes that."""
        controls, work = qubits[: wide.controls], self._work_qubits
        wanted = len(controls) - 2
        if self._is_narrow or self.width + wanted - len(work) > QUBITS.value:
            wanted = 1
        work += [self._new_qubit() for _ in range(wanted - len(work))]
        if wanted == 1:
            steps, pair = conjunctions.by_one_qubit(controls, work[0])
        else:
            steps, pair = conjunctions.by_ladder(controls, work)
        flips = [Apply(_FLIPS[len(step)], step) for step in steps]
        # What the last such gate undid need not be undone and done again.
        kept = 0
        while kept < len(flips) and self.instructions[-1:] == flips[kept : kept + 1]:
            self.instructions.pop()
            kept += 1
        self._scanned = min(self._scanned, len(self.instructions))
        self.instructions += flips[kept:]
        self.instructions.append(Apply(wide.gate, (*pair, *qubits[wide.controls :]), when))
        self.instructions += reversed(flips)
        if len(self.instructions) > self._max_instructions:
            OPERATIONS.check(len(self.instructions), "the controls take too many Toffoli gates")

    def _circuit(
        self, linked: Linked, qubits: Wires, arguments: Values, reverse: bool, when: Conditions
    ) -> None:
        item = linked.item
        assert isinstance(item, Circuit)
        if item.about:
            raise Refused(f"{linked.id} is no circuit, but a claim about {item.about.subject}")
        values = bind(item.parameters, arguments, linked.id)
        first_bit = self._allocate_bits(item.bits)
        operations = list(item.operations())
        for operation in reversed(operations) if reverse else operations:
            guards = when
            for c in operation.conditions:
                bits = tuple(first_bit + bit - 1 for bit in c.bits)
                guards += (Condition(bits, c.value, c.negated),)
            self._operation(linked, operation, qubits, first_bit, values, reverse, guards)
        if len(self.instructions) > self._max_instructions:
            OPERATIONS.check(len(self.instructions), f"{linked.id} has too many operations")

    def _operation(
        self,
        owner: Linked,
        operation: Operation,
        qubits: Wires,
        first_bit: int,
        values: Mapping[str, Any],
        reverse: bool,
        conditions: Conditions,
    ) -> None:
        action = operation.action
        wires, ancillas = [], []
        for mapping in sorted(operation.maps, key=lambda mapping: mapping.input):
            if mapping.qubit is None:
                ancillas.append(self._allocate_ancilla())
            wires.append(ancillas[-1] if mapping.qubit is None else qubits[mapping.qubit - 1])
            if mapping.value is not None:
                _refuse_reversal(owner, reverse, "fixes an input")
                self.instructions.append(SetQubit(wires[-1], mapping.value, conditions))
        if isinstance(action, Reference):
            arguments = self._arguments(owner, operation, values) if operation.arguments else ()
            target = owner.target(action)
            self._call(target, wires, arguments, reverse != operation.reverse, conditions)
        elif isinstance(action, Barrier):
            self.instructions.append(QubitBarrier(tuple(wires), action.timing))
        elif isinstance(action, Reset):
            _refuse_reversal(owner, reverse, "resets a qubit")
            self.instructions += [SetQubit(wire, False, conditions) for wire in wires]
        else:
            assert isinstance(action, Measurement)
            _refuse_reversal(owner, reverse, "measures")
            bits = [first_bit + bit - 1 for bit in action.bits]
            bits += [self._allocate_bits(1) for _ in wires[len(bits) :]]
            self.instructions += [
                MeasureQubit(wire, bit, conditions) for wire, bit in zip(wires, bits, strict=True)
            ]
        self._spare_ancillas += ancillas

    def _arguments(self, owner: Linked, operation: Operation, values: Mapping[str, Any]) -> Values:
        if not (self._keeps_circuits and any(isinstance(v, Formula) for v in values.values())):
            return tuple(evaluate(text, values) for text in operation.arguments)
        given = tuple(substitute(parse(t, tuple(values)), values) for t in operation.arguments)
        assert isinstance(operation.action, Reference)
        is_kept = owner.target(operation.action).is_only_gates
        if not is_kept and any(isinstance(argument, Formula) for argument in given):
            raise Refused(
                f"{owner.id} passes a parameter with no default to {operation.action}, "
                "which measures, resets or fixes a qubit; give the parameter a default"
            )
        return given

    def _allocate_bits(self, count: int) -> int:
        self.bits += count
        return self.bits - count

    def _allocate_ancilla(self) -> int:
        # An ancilla is set before each use, so one that is done with can serve again.
        return self._spare_ancillas.pop() if self._spare_ancillas else self._new_qubit()

    def _new_qubit(self) -> int:
        self.width += 1
        QUBITS.check(self.width, f"with its ancillas the item has {self.width} qubits")
        return self.width - 1

    def _program(self, linked: Linked, program: Program, memory: Wires) -> None:
        layout = RegisterLayout(program, NESTING.value)

        def enter(register: Register | Reference | None) -> list[int]:
            qubits = [memory[index - 1] for index in layout.qubits(register)]
            if isinstance(register, Register):
                self._prepare(register.prepare, qubits)
            return qubits

        self._prepare(program.memory.prepare, memory)
        for stored in program.memory.qubits:
            self._set_state(memory[stored.index - 1], value_of(stored.zero), value_of(stored.one))
        for register in program.registers:
            enter(register)
        for statement in program.statements:
            qubits = enter(statement.register)
            if isinstance(statement, Execute):
                self._execute(linked, statement.target, qubits)
            else:
                for qubit in qubits:
                    self.reported.append(self._allocate_bits(1))
                    self.instructions.append(MeasureQubit(qubit, self.reported[-1]))
            OPERATIONS.check(len(self.instructions), f"{linked.id} has too many operations")

    def _execute(self, owner: Linked, target: Reference | Circuit | Program, qubits: Wires) -> None:
        called = owner.target(target) if isinstance(target, Reference) else owner.part(target)
        if isinstance(called.item, Program):
            self._program(called, called.item, qubits)
        elif isinstance(target, Circuit) and not self._keeps_inline_circuits:
            self._circuit(called, qubits, (), False, ())
        else:
            self._call(called, qubits, (), False, ())

    def _prepare(self, prepare: Prepare | None, qubits: Wires) -> None:
        if prepare is None:
            return
        for qubit in qubits if prepare.reset else ():
            self._set_state(qubit, 1, 0)
        for qubit_set in prepare.sets:
            one = value_of(qubit_set.value)
            # The square root would turn a six-digit 1 into a visible amplitude of |0>.
            zero = 0 if abs(abs(one) - 1) < TOLERANCE / 10 else math.sqrt(max(0, 1 - abs(one) ** 2))
            for part in qubit_set.qubits:
                for index in part.indices:
                    self._set_state(qubits[index - 1], zero, one)

    def _set_state(self, qubit: int, zero: complex, one: complex) -> None:
        if zero == 0:
            self.instructions.append(SetQubit(qubit, True))
            return
        if self._is_used(qubit):
            self.instructions.append(SetQubit(qubit, False))
        if one != 0:
            matrix = np.array([[zero, -one.conjugate()], [one, zero.conjugate()]], np.complex128)
            matrix /= math.hypot(abs(zero), abs(one))
            self.instructions.append(Apply(BoundGate(matrix), (qubit,)))

    def _is_used(self, qubit: int) -> bool:
        for instruction in self.instructions[self._scanned :]:
            self._used.update(instruction.qubits)
        self._scanned = len(self.instructions)
        return qubit in self._used


def _bound_gate(item: Gate, linked: Linked, arguments: Values, reverse: bool) -> BoundGate:
    matrix = gate_matrix(item, arguments)
    return BoundGate(matrix.conj().T.copy() if reverse else matrix, linked, arguments, reverse)


def _refuse_reversal(owner: Linked, reverse: bool, reason: str) -> None:
    if reverse:
        raise Refused(f"{owner.id} cannot be reversed, because it {reason}")
