"""Any gate, circuit or program as a `QuantumCircuit`."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit import QuantumCircuit, library

from registry.errors import Refused
from registry.formats.openqasm.branches import Branch, branches
from registry.formats.openqasm.layout import ExportLayout, WireGroup, call_of
from registry.formats.openqasm.vocabulary import RESERVED, TRUSTED_NAMES
from registry.formats.qiskit_circuits.durations import qiskit_duration
from registry.formats.qiskit_circuits.gates import CLASSES, reordered
from registry.formats.qiskit_circuits.parameters import qiskit_parameters, qiskit_value
from registry.formats.qiskit_circuits.placement import (
    AT_ONE,
    NAMED_AT_ONE,
    garbage_metadata,
    transpile_layout,
)
from registry.gates.recognition import builtin_called, builtin_under_controls, recognise
from registry.gates.records import RECORDS, usual_names
from registry.gates.synthesis import exact_unitary
from registry.model.calls import KeptCall
from registry.model.circuits import Barrier, Circuit
from registry.model.formulas import Argument, Formula, NeedsValues
from registry.model.linked import Linked
from registry.model.matrices import Matrix, split_controls
from registry.model.names import take_name
from registry.model.schedule import Apply, BoundGate, Instruction, MeasureQubit, QubitBarrier

# A gate of Qiskit's, and which of a call's qubits it takes, in its own order.
_Placed = tuple[Any, Sequence[int]]


def to_qiskit(linked: Linked) -> QuantumCircuit:
    """The item, with subcircuits as custom gates. Parameters with no default stay unbound."""
    try:
        return _QiskitExport(ExportLayout(linked), linked.id).circuit
    except NeedsValues as error:
        raise Refused(
            f"Qiskit cannot express {linked.id} without values for its parameters: {error}"
        ) from None


def _part_name(name: str, value: bool | None, part: Sequence[int], whole: Sequence[int]) -> str:
    """The name for a register's qubits that are declared to start at `value`, or at none."""
    if value is None:
        return name
    if value:
        return name if NAMED_AT_ONE.search(name) else name + AT_ONE
    return name if len(part) == len(whole) and AT_ONE not in name else f"{name}_ancilla"


class _QiskitExport:
    def __init__(self, layout: ExportLayout, name: str) -> None:
        self._layout = layout
        self._parameters = qiskit_parameters(layout.parameters)
        self._gates: dict[KeptCall, _Placed] = {}
        self._boxes: list[ExitStack] = []
        self._calls: dict[BoundGate | KeptCall, KeptCall] = {}
        self._taken = dict.fromkeys((parameter.name for parameter in self._parameters.values()), 1)
        self.circuit = QuantumCircuit(name=name)
        if layout.item.description:
            self.circuit.metadata["description"] = layout.item.description
        self._add_qubits()
        self._registers: dict[tuple[int, ...], WireGroup] = {}
        self._cregs: dict[int, Any] = {}
        self._bits: dict[int, Any] = {}
        for register in layout.bit_registers():
            made = self._register(qiskit.ClassicalRegister, register.name, register.wires)
            self.circuit.add_register(made)
            self._registers[tuple(register.wires)] = register
            self._cregs[register.wires[0]] = made
            self._bits.update(zip(register.wires, made, strict=True))
        steps = layout.schedule.instructions
        timings = (step.timing for step in steps if isinstance(step, QubitBarrier) and step.timing)
        names = {span.unit: None for each in timings for span in each.duration if span.is_stretch}
        # Declared first, since one that is declared in a box is unknown after it.
        self._stretches = {
            n: self.circuit.add_stretch(take_name(n, "_", self._taken)) for n in names
        }
        for step in steps:
            self._branch(branches(step.conditions, self._registers), step)
        while self._boxes:
            self._boxes.pop().close()

    def _register(self, kind: Any, name: str, wires: Sequence[int]) -> Any:
        return kind(len(wires), take_name(name, "_", self._taken))

    def _add_qubits(self) -> None:
        """Adds the qubits in order. Declared ancillas leave their registers for their own."""
        item = self._layout.item
        values = {a.qubit - 1: a.value for a in item.ancillas} if isinstance(item, Circuit) else {}
        registers, qubits = [], dict[int, Any]()
        for name, wires in self._layout.qubit_registers():
            for value in dict.fromkeys(map(values.get, wires)):
                part = [wire for wire in wires if values.get(wire) == value]
                kind = qiskit.QuantumRegister if value is None else qiskit.AncillaRegister
                registers.append(self._register(kind, _part_name(name, value, part, wires), part))
                qubits.update(zip(part, registers[-1], strict=True))
        self.circuit.add_bits([qubits[wire] for wire in sorted(qubits)])
        self.circuit.add_register(*registers)
        if isinstance(item, Circuit) and item.layout:
            # Qiskit has no public way to set it.
            self.circuit._layout = transpile_layout(item.layout, self.circuit.qubits)
        if isinstance(item, Circuit):
            self.circuit.metadata.update(garbage_metadata(item))
        if any(values.values()):
            message = f"Qiskit starts every qubit at 0; flip those of *{AT_ONE} before a run"
            warnings.warn(message, stacklevel=5)

    def _branch(self, tree: Branch | bool, step: Instruction[BoundGate | KeptCall]) -> None:
        if isinstance(tree, Branch):
            subject = tree.subject
            tested = (
                self._cregs[subject.wires[0]]
                if isinstance(subject, WireGroup)
                else self._bits[subject]
            )
            with self.circuit.if_test((tested, tree.value)) as otherwise:
                self._branch(tree.then, step)
            if tree.otherwise:
                with otherwise:
                    self._branch(tree.otherwise, step)
        elif tree:
            self._instruction(step)

    def _instruction(self, step: Instruction[BoundGate | KeptCall]) -> None:
        if isinstance(step, Apply):
            if step.gate not in self._calls:
                self._calls[step.gate] = call_of(step.gate)
            self._append(self.circuit, self._calls[step.gate], step.qubits)
        elif isinstance(step, QubitBarrier):
            self._barrier(step)
        elif isinstance(step, MeasureQubit):
            self.circuit.measure(step.qubit, self._bits[step.bit])
        else:
            self.circuit.reset(step.qubit)
            if step.value:
                self.circuit.x(step.qubit)

    def _barrier(self, step: QubitBarrier) -> None:
        timing = step.timing
        if timing is None or (timing.kind == "end" and not self._boxes):
            self.circuit.barrier(*step.qubits)
            return
        duration, unit = qiskit_duration(timing.duration, self._stretches.__getitem__)
        if timing.kind == "delay":
            self.circuit.delay(0 if duration is None else duration, list(step.qubits), unit)
        elif timing.kind == "end":
            self._boxes.pop().close()
        else:
            self._boxes.append(ExitStack())
            self._boxes[-1].enter_context(self.circuit.box(duration=duration, unit=unit))
            self.circuit.noop(*step.qubits)

    def _append(self, circuit: QuantumCircuit, call: KeptCall, qubits: Sequence[int]) -> None:
        if call not in self._gates:
            self._gates[call] = self._gate(call)
        gate, places = self._gates[call]
        if gate.num_qubits:
            circuit.append(gate, [qubits[place] for place in places], copy=call.is_symbolic)
        else:
            circuit.global_phase += gate.params[0]

    def _gate(self, call: KeptCall) -> _Placed:
        item, name = call.item, call.target.id
        places = range(item.size)
        if isinstance(item, Circuit):
            return self._definition(call, item), places
        if gate_id := builtin_called(call):
            return self._standard(gate_id, call.arguments, call.reverse), places
        if item.controls:
            base, inner = self._gate(call.base)
            order = [*range(item.controls), *(item.controls + place for place in inner)]
            return _controlled(base, [1] * item.controls), order
        if found := builtin_under_controls(call):
            base = self._standard(found[0], call.arguments, call.reverse)
            return _controlled(base, [1] * found[1]), places
        matrix = call.matrix()
        controls, targets, inner_matrix = split_controls(matrix)
        if item.size > 2 and controls and not recognise(matrix):
            base = self._matrix(inner_matrix, name)
            return _controlled(base, list(controls.values())), [*controls, *targets]
        return self._matrix(matrix, name), places

    def _definition(self, call: KeptCall, item: Circuit) -> Any:
        name, definition = call.target.id, QuantumCircuit(item.size)
        for inner, qubits in call.body():
            if inner is not None:
                self._append(definition, inner, qubits)
        if any(isinstance(op.action, Barrier) and op.action.timing for op in item.operations()):
            message = f"the delays and boxes of {name} are left out: Qiskit's gates can have none"
            warnings.warn(message, stacklevel=2)
        name += "_dg" if call.reverse else ""
        trusted = name in TRUSTED_NAMES or name in RESERVED[3]
        definition.name = f"{name}_2" if trusted else name
        return definition.to_gate()

    def _matrix(self, matrix: Matrix, name: str) -> Any:
        matrix = exact_unitary(matrix, f"gate {name}")
        found = recognise(matrix)
        return self._standard(*found) if found else library.UnitaryGate(reordered(matrix), name)

    def _standard(self, gate_id: str, arguments: Sequence[Argument], reverse: bool) -> Any:
        name = usual_names("qiskit").get((gate_id, False))
        values = [
            qiskit_value(a, self._parameters) if isinstance(a, Formula) else a.real
            for a in arguments
        ]
        if name:
            gate = CLASSES[name](*values)
        elif gate_id == "DEUTSCH":
            gate = library.RXGate(-2 * values[0]).control(2, annotated=False)
        else:
            (only,) = RECORDS[gate_id].decomposition(arguments, False)
            gate = self._standard(only.id, only.arguments, only.reverse)
        return gate.inverse() if reverse else gate


def _controlled(gate: Any, awaited: Sequence[int]) -> Any:
    """The gate under controls that wait for these values."""
    if not gate.num_qubits or isinstance(gate, library.UnitaryGate):
        # Qiskit would control a matrix by making a larger one. Our global phase has a qubit.
        definition = QuantumCircuit(gate.num_qubits or 1, name="target")
        definition.append(gate, range(gate.num_qubits))
        gate = definition.to_gate()
    state = sum(value << place for place, value in enumerate(awaited))
    return gate.control(len(awaited), ctrl_state=state, annotated=False)
