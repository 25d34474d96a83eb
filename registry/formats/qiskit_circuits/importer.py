"""A `QuantumCircuit` as a library: the circuit, and the custom gates that it uses."""

import re
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit import QuantumCircuit, library
from qiskit.circuit.classical import expr, types
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from registry.builder.budget import Budget
from registry.builder.callees import Invocation, builtin_callee, checked_text
from registry.builder.circuits import CircuitBuilder
from registry.builder.conditions import Guard
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Refused
from registry.formats.qiskit_circuits.gates import BUILTIN, reordered
from registry.formats.qiskit_circuits.placement import with_placement
from registry.model.formulas import substitute
from registry.model.gates import Parameter
from registry.model.libraries import Library
from registry.model.names import NAME_RULE, as_name, is_name
from registry.model.printer import argument_text
from registry.model.symbolic import CONSTANTS, FUNCTIONS, Variable, parse
from registry.settings import MATRIX_QUBITS, NESTING, QUBITS

# Qiskit's qubits and bits, each with its number here.
Wiring = Mapping[Any, int]

_JOINS = {
    "LOGIC_AND": Guard.__and__,
    "BIT_AND": Guard.__and__,
    "LOGIC_OR": Guard.__or__,
    "BIT_OR": Guard.__or__,
    "BIT_XOR": Guard.__xor__,
}
# Qiskit numbers the circuits that nobody named, differently in every session.
_UNNAMED = re.compile(r"circuit-[0-9]+(-[0-9]+)?")


def from_qiskit(circuit: QuantumCircuit, circuit_id: str | None = None) -> Library:
    """A library with the circuit, under `circuit_id` or else its name, and its custom gates."""
    if not isinstance(circuit, QuantumCircuit):
        raise Refused(f"a QuantumCircuit is needed, not a {type(circuit).__name__}")
    if circuit_id is not None and not is_name(circuit_id):
        raise Refused(f"{circuit_id[:200]!r} is no valid ID; {NAME_RULE}")
    if not circuit.num_qubits:
        raise Refused("the circuit has no qubits")
    name = circuit_id or as_name(_stable(circuit.name))
    importer = _Importer(name, Budget(allowance=16 * len(circuit.data)))
    main = CircuitBuilder(budget=importer.budget)
    qubits = main.add_qubits(circuit.num_qubits)
    main.label_inputs(qubits, (_label(circuit, qubit) for qubit in circuit.qubits))
    QUBITS.check(circuit.num_clbits, f"the circuit has {circuit.num_clbits:,} classical bits")
    bits = [bit for register in _bit_registers(circuit) for bit in main.add_bits(*register)]
    importer.inline(main, circuit, qubits, bits)
    main.parameters = importer.parameters_of(circuit)
    description = (circuit.metadata or {}).get("description")
    if not isinstance(description, str) or not description.strip():
        description = None
    built = with_placement(main.build(name, 1, name, description), circuit)
    return importer.library.document(built, description).libraries[0]


class _Importer:
    """Adds Qiskit's instructions to circuits, and its custom gates to `library`, each once."""

    def __init__(self, main_id: str, budget: Budget) -> None:
        self.library, self.budget = LibraryBuilder(main_id), budget
        self._modifiers = Modifiers(self.library, budget)
        self._names: dict[Any, str] = {}
        self._taken = {*CONSTANTS, *FUNCTIONS, "π"}
        self._by_content: dict[Hashable, Invocation] = {}
        # Each definition is kept beside its invocation, so that no other can take its id().
        self._by_identity: dict[int, tuple[QuantumCircuit, Invocation]] = {}
        self._depth = 0

    def parameters_of(self, circuit: QuantumCircuit) -> tuple[Parameter, ...]:
        return tuple(Parameter(self._name(parameter)) for parameter in circuit.parameters)

    def _name(self, parameter: Any) -> str:
        if parameter not in self._names:
            name = re.sub(r"\W+", "_", parameter.name).strip("_")
            name = name if name[:1].isalpha() else f"p{name}"
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._names[parameter] = name
        return self._names[parameter]

    def inline(
        self,
        body: CircuitBuilder,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        bits: Sequence[int],
    ) -> None:
        self._depth += 1
        NESTING.check(self._depth, "the circuit's definitions and blocks nest too deeply")
        wiring = dict(zip((*circuit.qubits, *circuit.clbits), (*qubits, *bits), strict=True))
        if circuit.global_phase != 0:
            phase = self._argument(circuit.global_phase)
            body.apply(Invocation(builtin_callee("GPHASE"), (phase,)), [1])
        for instruction in circuit.data:
            self.budget.spend(1)
            self._instruction(body, instruction, wiring)
        self._depth -= 1

    def _instruction(self, body: CircuitBuilder, instruction: Any, wiring: Wiring) -> None:
        operation = instruction.operation
        qubits = [wiring[qubit] for qubit in instruction.qubits]
        bits = [wiring[bit] for bit in instruction.clbits]

        def block(circuit: QuantumCircuit | None) -> None:
            if circuit is not None:
                self.inline(body, circuit, qubits, bits)

        if isinstance(operation, qiskit.Measure):
            body.measure(qubits, bits)
        elif isinstance(operation, qiskit.Reset):
            body.reset(qubits[0])
        elif isinstance(operation, qiskit.Barrier):
            body.barrier(qubits)
        elif isinstance(operation, qiskit.IfElseOp):
            then, otherwise = (partial(block, part) for part in operation.params)
            body.branch(_guard(operation.condition, wiring), then, otherwise)
        elif isinstance(operation, qiskit.ForLoopOp) and _is_fixed(operation):
            values, variable, inner = operation.params
            self.budget.spend(len(values))
            for value in values:
                bound = variable is not None and variable in inner.parameters
                block(inner.assign_parameters({variable: value}) if bound else inner)
        elif isinstance(operation, qiskit.ControlFlowOp | qiskit.Delay | qiskit.Store):
            raise Refused(f"`{operation.name}` has no place in a circuit of the registry")
        elif bits or not qubits:
            block(_definition(operation))
        else:
            self._gate(body, operation, qubits)

    def _gate(self, body: CircuitBuilder, operation: Any, qubits: list[int]) -> None:
        negated = []
        if isinstance(operation, qiskit.ControlledGate):
            controls = range(operation.num_ctrl_qubits)
            negated = [qubits[n] for n in controls if not operation.ctrl_state >> n & 1]
            if negated:
                operation = operation.to_mutable()
                operation.ctrl_state = (1 << len(controls)) - 1
        body.apply(self._invocation(operation), qubits, negated)

    def _invocation(self, operation: Any) -> Invocation:
        if gate := self._by_matrix(operation):
            return gate
        if isinstance(operation, qiskit.ControlledGate):
            base, count = operation.base_gate, operation.num_ctrl_qubits
            fits = count + base.num_qubits == operation.num_qubits <= MATRIX_QUBITS.value
            # With parameters, Qiskit's definition is better: a writer can spell it unbound.
            if fits and not base.is_parameterized() and (gate := self._by_matrix(base)):
                return self._modifiers.controlled(gate, count)
        if (definition := getattr(operation, "definition", None)) is not None:
            return self._subcircuit(operation.name, definition)
        return self._operator(operation)

    def _by_matrix(self, operation: Any) -> Invocation | None:
        """The gate, if its class alone tells its matrix."""
        if isinstance(operation, library.UnitaryGate):
            name = operation.label or "unitary"
            return self.library.matrix(name, reordered(operation.to_matrix()))
        gate_id, reverse = BUILTIN.get(getattr(operation, "base_class", None), ("", False))
        # A controlled CUGate keeps its fourth parameter on a base gate that takes three.
        if gate_id and len(operation.params) == len(builtin_callee(gate_id).parameters):
            return Invocation(
                builtin_callee(gate_id), tuple(map(self._argument, operation.params)), reverse
            )
        return None

    def _operator(self, operation: Any) -> Invocation:
        size = operation.num_qubits
        MATRIX_QUBITS.check(size, f"`{operation.name}` is a matrix on {size} qubits")
        try:
            matrix = Operator(operation).data
        except (QiskitError, TypeError):
            raise Refused(f"`{operation.name}` has neither a definition nor a matrix") from None
        return self.library.matrix(operation.name, reordered(matrix))

    def _subcircuit(self, name: str, definition: QuantumCircuit) -> Invocation:
        if id(definition) not in self._by_identity:
            body = CircuitBuilder(definition.num_qubits, budget=self.budget)
            self.inline(body, definition, range(1, body.size + 1), ())
            body.parameters = self.parameters_of(definition)
            names = tuple(parameter.name for parameter in body.parameters)
            content = (_stable(name), body.size, names, tuple(body.operations))
            if content not in self._by_content:
                self._by_content[content] = Invocation(
                    self.library.subcircuit(_stable(name), body), names
                )
            self._by_identity[id(definition)] = (definition, self._by_content[content])
        return self._by_identity[id(definition)][1]

    def _argument(self, value: Any) -> str:
        if not isinstance(value, qiskit.ParameterExpression) or not value.parameters:
            return argument_text(float(value))
        # Through plain names, because Qiskit prints a parameter's name whatever is in it.
        plain = {parameter: f"v{n}" for n, parameter in enumerate(value.parameters)}
        renamed = value.subs({old: qiskit.Parameter(new) for old, new in plain.items()}, True)
        variables = {new: Variable(self._name(old)) for old, new in plain.items()}
        formula = substitute(parse(str(renamed), tuple(variables)), variables)
        return checked_text(formula, tuple(variable.name for variable in variables.values()))


def _stable(name: str) -> str:
    return _UNNAMED.sub("circuit", name)


def _is_fixed(loop: Any) -> bool:
    return isinstance(loop.params[0], range | tuple | list)


def _definition(operation: Any) -> QuantumCircuit:
    definition = getattr(operation, "definition", None)
    if definition is None:
        raise Refused(f"`{operation.name}` has neither a definition nor a matrix")
    return definition


def _label(circuit: QuantumCircuit, qubit: Any) -> str:
    index, registers = circuit.find_bit(qubit)
    return f"{registers[0][0].name}[{registers[0][1]}]" if registers else f"${index}"


def _bit_registers(circuit: QuantumCircuit) -> list[tuple[str, int]]:
    """Qiskit's registers, unless they overlap or leave bits out: then all the bits as one."""
    if [bit for register in circuit.cregs for bit in register] != list(circuit.clbits):
        return [("c", circuit.num_clbits)]
    return [(register.name, register.size) for register in circuit.cregs]


def _bits(subject: Any, wiring: Wiring) -> list[int] | None:
    """The bits that part of a condition reads, if it is no more than a bit or a register."""
    if isinstance(subject, expr.Cast) and subject.implicit:
        return _bits(subject.operand, wiring)
    if isinstance(subject, expr.Index) and isinstance(subject.index, expr.Value):
        bits = _bits(subject.target, wiring)
        return bits and bits[subject.index.value : subject.index.value + 1]
    subject = subject.var if isinstance(subject, expr.Var) else subject
    if isinstance(subject, qiskit.ClassicalRegister):
        return [wiring[bit] for bit in subject]
    return [wiring[subject]] if isinstance(subject, qiskit.Clbit) else None


def _guard(test: Any, wiring: Wiring, depth: int = 0) -> Guard:
    NESTING.check(depth, "a condition nests too deeply")
    inner = partial(_guard, wiring=wiring, depth=depth + 1)
    if isinstance(test, tuple):
        return Guard.equal(_bits(test[0], wiring) or [], int(test[1]))
    if bits := _bits(test, wiring):
        return ~Guard.equal(bits, 0)
    if isinstance(test, expr.Value):
        return Guard.always(bool(test.value))
    if isinstance(test, expr.Cast) and test.type == types.Bool():
        return inner(test.operand)
    if isinstance(test, expr.Unary) and test.type == types.Bool():
        return ~inner(test.operand)
    if isinstance(test, expr.Binary) and test.op.name in ("EQUAL", "NOT_EQUAL"):
        for subject, value in ((test.left, test.right), (test.right, test.left)):
            if isinstance(value, expr.Value) and (bits := _bits(subject, wiring)):
                guard = Guard.equal(bits, int(value.value))
                return guard if test.op.name == "EQUAL" else ~guard
    if isinstance(test, expr.Binary) and test.op.name in _JOINS and test.type == types.Bool():
        return _JOINS[test.op.name](inner(test.left), inner(test.right))
    raise Refused("this `if_test` has no place in a circuit: test bits with ==, !=, and, or, not")
