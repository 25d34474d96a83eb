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

from registry.errors import Refused
from registry.formats.openqasm import formulas
from registry.formats.openqasm.body import Body, Use, standard
from registry.formats.openqasm.building import Definitions, parameter_text
from registry.formats.openqasm.guards import Guard
from registry.formats.qiskit_circuits.gates import BUILTIN, reordered
from registry.model.circuits import BitRegister, on
from registry.model.libraries import Library
from registry.model.names import NAME_RULE, as_name, is_name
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
    """The circuit's ID is `circuit_id`, or else its name. Unbound parameters stay parameters."""
    if not isinstance(circuit, QuantumCircuit):
        raise Refused(f"a QuantumCircuit is needed, not a {type(circuit).__name__}")
    if circuit_id is not None and not is_name(circuit_id):
        raise Refused(f"{circuit_id[:200]!r} is no valid ID; {NAME_RULE}")
    if not circuit.num_qubits:
        raise Refused("the circuit has no qubits")
    QUBITS.check(circuit.num_qubits, f"the circuit has {circuit.num_qubits:,} qubits")
    QUBITS.check(circuit.num_clbits, f"the circuit has {circuit.num_clbits:,} classical bits")
    conversion = _Import(circuit_id or as_name(_stable(circuit.name)), circuit)
    body = Body(conversion.definitions.spend)
    conversion.inline(
        body, circuit, range(1, circuit.num_qubits + 1), range(1, circuit.num_clbits + 1)
    )
    description = (circuit.metadata or {}).get("description")
    return conversion.definitions.library(
        body,
        [_label(circuit, qubit) for qubit in circuit.qubits],
        _bit_registers(circuit),
        description if isinstance(description, str) and description.strip() else None,
        conversion.names_of(circuit),
    )


class _Import:
    def __init__(self, main_id: str, circuit: QuantumCircuit) -> None:
        self.definitions = Definitions(main_id, allowance=16 * len(circuit.data))
        self._names: dict[Any, str] = {}
        self._taken = {*CONSTANTS, *FUNCTIONS, "π"}
        self._by_content: dict[Hashable, Use] = {}
        # Each definition is kept beside its use, so that no other can take its id().
        self._by_identity: dict[int, tuple[QuantumCircuit, Use]] = {}
        self._depth = 0

    def names_of(self, circuit: QuantumCircuit) -> tuple[str, ...]:
        return tuple(map(self._name, circuit.parameters))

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
        self, body: Body, circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]
    ) -> None:
        self._depth += 1
        NESTING.check(self._depth, "the circuit's definitions and blocks nest too deeply")
        wiring = dict(zip((*circuit.qubits, *circuit.clbits), (*qubits, *bits), strict=True))
        if circuit.global_phase != 0:
            body.call(Use(standard("GPHASE"), (self._argument(circuit.global_phase),)), on([1]))
        for instruction in circuit.data:
            self.definitions.spend(1)
            self._instruction(body, instruction, wiring)
        self._depth -= 1

    def _instruction(self, body: Body, instruction: Any, wiring: Wiring) -> None:
        operation = instruction.operation
        qubits = [wiring[qubit] for qubit in instruction.qubits]
        bits = [wiring[bit] for bit in instruction.clbits]

        def block(circuit: QuantumCircuit | None) -> None:
            if circuit is not None:
                self.inline(body, circuit, qubits, bits)

        if isinstance(operation, qiskit.Measure):
            body.measure(qubits[0], bits[0])
        elif isinstance(operation, qiskit.Reset):
            body.reset(qubits[0])
        elif isinstance(operation, qiskit.Barrier):
            body.barrier(qubits)
        elif isinstance(operation, qiskit.IfElseOp):
            then, otherwise = (partial(block, part) for part in operation.params)
            body.branch(_guard(operation.condition, wiring), then, otherwise)
        elif isinstance(operation, qiskit.ForLoopOp) and _is_fixed(operation):
            values, variable, inner = operation.params
            self.definitions.spend(len(values))
            for value in values:
                bound = variable is not None and variable in inner.parameters
                block(inner.assign_parameters({variable: value}) if bound else inner)
        elif isinstance(operation, qiskit.ControlFlowOp | qiskit.Delay | qiskit.Store):
            raise Refused(f"`{operation.name}` has no place in a circuit of the registry")
        elif bits or not qubits:
            block(_definition(operation))
        else:
            self._gate(body, operation, qubits)

    def _gate(self, body: Body, operation: Any, qubits: list[int]) -> None:
        flips = []
        if isinstance(operation, qiskit.ControlledGate):
            controls = range(operation.num_ctrl_qubits)
            flips = [on([qubits[n]]) for n in controls if not operation.ctrl_state >> n & 1]
            if flips:
                operation = operation.to_mutable()
                operation.ctrl_state = (1 << len(controls)) - 1
        flipping = [(Use(standard("X")), maps) for maps in flips]
        for call in (*flipping, (self._use(operation), on(qubits)), *flipping):
            body.call(*call)

    def _use(self, operation: Any) -> Use:
        if use := self._by_matrix(operation):
            return use
        if isinstance(operation, qiskit.ControlledGate):
            base, count = operation.base_gate, operation.num_ctrl_qubits
            fits = count + base.num_qubits == operation.num_qubits <= MATRIX_QUBITS.value
            # With parameters, Qiskit's definition is better: a writer can spell it unbound.
            if fits and not base.is_parameterized() and (use := self._by_matrix(base)):
                return use._replace(target=self.definitions.controlled(use.target, count))
        if (definition := getattr(operation, "definition", None)) is not None:
            return self._subcircuit(operation.name, definition)
        return self._operator(operation)

    def _by_matrix(self, operation: Any) -> Use | None:
        """A gate whose class tells its matrix."""
        if isinstance(operation, library.UnitaryGate):
            name = operation.label or "unitary"
            return self.definitions.matrix(name, reordered(operation.to_matrix()))
        gate_id, reverse = BUILTIN.get(getattr(operation, "base_class", None), ("", False))
        # A controlled CUGate keeps its fourth parameter on a base gate that takes three.
        if gate_id and len(operation.params) == len(standard(gate_id).item.parameters):
            return Use(standard(gate_id), tuple(map(self._argument, operation.params)), reverse)
        return None

    def _operator(self, operation: Any) -> Use:
        size = operation.num_qubits
        MATRIX_QUBITS.check(size, f"`{operation.name}` is a matrix on {size} qubits")
        try:
            matrix = Operator(operation).data
        except (QiskitError, TypeError):
            raise Refused(f"`{operation.name}` has neither a definition nor a matrix") from None
        return self.definitions.matrix(operation.name, reordered(matrix))

    def _subcircuit(self, name: str, definition: QuantumCircuit) -> Use:
        if id(definition) not in self._by_identity:
            body, size = Body(self.definitions.spend), definition.num_qubits
            self.inline(body, definition, range(1, size + 1), ())
            parameters = self.names_of(definition)
            content = (_stable(name), size, parameters, tuple(body.operations))
            if content not in self._by_content:
                target = self.definitions.circuit(_stable(name), body, size, parameters)
                self._by_content[content] = Use(target, parameters)
            self._by_identity[id(definition)] = (definition, self._by_content[content])
        return self._by_identity[id(definition)][1]

    def _argument(self, value: Any) -> str:
        if not isinstance(value, qiskit.ParameterExpression) or not value.parameters:
            return formulas.text(float(value))
        # Through plain names, because Qiskit prints a parameter's name whatever is in it.
        plain = {parameter: f"v{n}" for n, parameter in enumerate(value.parameters)}
        renamed = value.subs({old: qiskit.Parameter(new) for old, new in plain.items()}, True)
        variables = {new: Variable(self._name(old)) for old, new in plain.items()}
        formula = formulas.substitute(parse(str(renamed), tuple(variables)), variables)
        return parameter_text(formula, tuple(variable.name for variable in variables.values()))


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


def _bit_registers(circuit: QuantumCircuit) -> list[BitRegister]:
    """Qiskit's registers, unless they overlap or leave bits out: then all the bits as one."""
    if [bit for register in circuit.cregs for bit in register] != list(circuit.clbits):
        return [BitRegister("c", circuit.num_clbits)]
    return [
        BitRegister(register.name, register.size) for register in circuit.cregs if register.size
    ]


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
