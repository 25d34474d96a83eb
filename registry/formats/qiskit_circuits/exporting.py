"""Any gate, circuit or program as a `QuantumCircuit`."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit import QuantumCircuit, library

from registry.errors import Refused
from registry.formats.openqasm.branching import Branch, branches
from registry.formats.openqasm.calls import Call, Outline
from registry.formats.openqasm.naming import Register, bit_registers, qubit_registers
from registry.formats.openqasm.vocabulary import RESERVED, TRUSTED_NAMES
from registry.formats.qiskit_circuits.gates import reordered
from registry.gates.recognition import recognise
from registry.gates.records import RECORDS, usual_names
from registry.gates.synthesis import exact_unitary
from registry.model import symbolic
from registry.model.circuits import Circuit
from registry.model.formulas import Argument, Formula, NeedsValues
from registry.model.linked import Linked
from registry.model.schedule import Apply, BoundGate, Instruction, MeasureQubit, QubitBarrier

_METHODS = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **symbolic.OPERATORS,
    **{
        name: operator.methodcaller(_METHODS.get(name, name))
        for name in ("abs", "exp", "sin", "cos", "tan", *_METHODS)
    },
    "neg": operator.neg,
    "sqrt": lambda value: value**0.5,
    "sinh": lambda value: (value.exp() - (-value).exp()) / 2,
    "cosh": lambda value: (value.exp() + (-value).exp()) / 2,
}


def to_qiskit(linked: Linked) -> QuantumCircuit:
    """Subcircuits become custom gates, and parameters with no default become `Parameter`s."""
    try:
        return _Export(Outline(linked), linked.id).circuit
    except NeedsValues as error:
        raise Refused(
            f"Qiskit cannot express {linked.id} without values for its parameters: {error}"
        ) from None


class _Export:
    def __init__(self, outline: Outline, name: str) -> None:
        self._outline = outline
        self._parameters = {name: qiskit.Parameter(name) for name in outline.parameters}
        self._gates: dict[Call, Any] = {}
        self._calls: dict[BoundGate, Call] = {}
        self._taken = set(outline.parameters)
        self.circuit = QuantumCircuit(name=name)
        if outline.item.description:
            self.circuit.metadata["description"] = outline.item.description
        for register in qubit_registers(outline):
            self._add_register(qiskit.QuantumRegister, register)
        self._registers: dict[tuple[int, ...], Register] = {}
        self._cregs: dict[int, Any] = {}
        self._bits: dict[int, Any] = {}
        for register in bit_registers(outline):
            made = self._add_register(qiskit.ClassicalRegister, register)
            self._registers[tuple(register.wires)] = register
            self._cregs[register.wires[0]] = made
            self._bits.update(zip(register.wires, made, strict=True))
        for step in outline.schedule.instructions:
            conditions = () if isinstance(step, QubitBarrier) else step.conditions
            self._branch(branches(conditions, self._registers), step)

    def _add_register(self, kind: Any, register: Register) -> Any:
        name, uses = register.name, 1
        while name in self._taken:
            uses += 1
            name = f"{register.name}_{uses}"
        self._taken.add(name)
        made = kind(len(register.wires), name)
        self.circuit.add_register(made)
        return made

    def _branch(self, tree: Branch | bool, step: Instruction) -> None:
        if isinstance(tree, Branch):
            subject = tree.subject
            tested = (
                self._cregs[subject.wires[0]]
                if isinstance(subject, Register)
                else self._bits[subject]
            )
            with self.circuit.if_test((tested, tree.value)) as otherwise:
                self._branch(tree.then, step)
            if tree.otherwise:
                with otherwise:
                    self._branch(tree.otherwise, step)
        elif tree:
            self._instruction(step)

    def _instruction(self, step: Instruction) -> None:
        if isinstance(step, Apply):
            if step.gate not in self._calls:
                self._calls[step.gate] = self._outline.call(step.gate)
            self._append(self.circuit, self._calls[step.gate], step.qubits)
        elif isinstance(step, QubitBarrier):
            self.circuit.barrier(*step.qubits)
        elif isinstance(step, MeasureQubit):
            self.circuit.measure(step.qubit, self._bits[step.bit])
        else:
            self.circuit.reset(step.qubit)
            if step.value:
                self.circuit.x(step.qubit)

    def _append(self, circuit: QuantumCircuit, call: Call, qubits: Sequence[int]) -> None:
        if call not in self._gates:
            self._gates[call] = self._gate(call)
        gate = self._gates[call]
        if gate.num_qubits:
            circuit.append(gate, qubits, copy=call.is_symbolic)
        else:
            circuit.global_phase += gate.params[0]

    def _gate(self, call: Call) -> Any:
        name = call.target.id
        if isinstance(call.item, Circuit):
            definition = QuantumCircuit(call.item.size)
            for inner, qubits in self._outline.body(call):
                if inner is not None:
                    self._append(definition, inner, qubits)
            name += "_dg" if call.reverse else ""
            trusted = name in TRUSTED_NAMES or name in RESERVED[3]
            definition.name = f"{name}_2" if trusted else name
            return definition.to_gate()
        if gate_id := self._outline.builtin_id(call):
            return self._standard(gate_id, call.arguments, call.reverse)
        matrix = exact_unitary(call.matrix(), f"gate {name}")
        found = recognise(matrix)
        return self._standard(*found) if found else library.UnitaryGate(reordered(matrix), name)

    def _standard(self, gate_id: str, arguments: Sequence[Argument], reverse: bool) -> Any:
        name = usual_names("qiskit").get((gate_id, False))
        values = [self._value(a) if isinstance(a, Formula) else a.real for a in arguments]
        if name:
            gate = getattr(library, name)(*values)
        elif gate_id == "DEUTSCH":
            gate = library.RXGate(-2 * values[0]).control(2, annotated=False)
        else:
            (only,) = RECORDS[gate_id].decomposition(arguments, False)
            gate = self._standard(only.id, only.arguments, only.reverse)
        return gate.inverse() if reverse else gate

    def _value(self, expression: symbolic.Expression) -> Any:
        if isinstance(expression, symbolic.Call):
            return _FUNCTIONS[expression.function](*map(self._value, expression.operands))
        if isinstance(expression, symbolic.Literal):
            return expression.value
        return self._parameters[expression.name]
