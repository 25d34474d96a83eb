"""A `QuantumCircuit` as a library: the circuit, and the custom gates that it uses."""

import re
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from qiskit import circuit as qiskit
from qiskit.circuit import QuantumCircuit, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp

from registry.builder.budget import Budget
from registry.builder.callees import Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Refused
from registry.formats.qiskit_circuits.conditions import SwitchCase, Wiring, guard_of, switch_guards
from registry.formats.qiskit_circuits.durations import spans_of
from registry.formats.qiskit_circuits.gates import BUILTIN, reordered
from registry.formats.qiskit_circuits.parameters import ParameterNames
from registry.formats.qiskit_circuits.placement import with_placement
from registry.model.gates import Parameter
from registry.model.libraries import Library
from registry.model.matrices import WIDEST_CONTROLLED_MATRIX
from registry.model.names import NAME_RULE, as_name, is_name, take_name
from registry.model.timing import Timing
from registry.settings import MATRIX_QUBITS, NESTING, QUBITS

# Adds a block of a control-flow instruction, if there is one.
Block = Callable[[QuantumCircuit | None], None]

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
    budget = Budget(allowance=16 * len(circuit.data))
    importer = _Importer(name, budget, ParameterNames(circuit.parameters))
    main = CircuitBuilder(budget=budget)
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

    def __init__(self, main_id: str, budget: Budget, names: ParameterNames) -> None:
        self.library, self.budget = LibraryBuilder(main_id), budget
        self._modifiers = Modifiers(self.library, budget)
        self._name, self._argument = names.name, names.argument
        self._stretches: dict[Any, str] = {}
        self._stretch_names: dict[str, int] = {}
        self._by_content: dict[Hashable, Invocation] = {}
        # Each definition is kept beside its invocation, so that no other can take its id().
        self._by_identity: dict[int, tuple[QuantumCircuit, Invocation]] = {}
        self._depth = 0

    def parameters_of(self, circuit: QuantumCircuit) -> tuple[Parameter, ...]:
        return tuple(Parameter(self._name(parameter)) for parameter in circuit.parameters)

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
        elif isinstance(operation, qiskit.Delay | qiskit.BoxOp):
            self._timed(body, operation, qubits, block)
        elif isinstance(operation, qiskit.SwitchCaseOp):
            self._switch(body, switch_guards(operation, wiring), block)
        elif isinstance(operation, qiskit.IfElseOp):
            then, otherwise = (partial(block, part) for part in operation.params)
            body.branch(guard_of(operation.condition, wiring), then, otherwise)
        elif isinstance(operation, qiskit.ForLoopOp) and _is_fixed(operation):
            values, variable, inner = operation.params
            self.budget.spend(len(values))
            for value in values:
                bound = variable is not None and variable in inner.parameters
                block(inner.assign_parameters({variable: value}) if bound else inner)
        elif isinstance(operation, qiskit.ControlFlowOp | qiskit.Store):
            raise Refused(f"`{operation.name}` has no place in a circuit of the registry")
        elif bits or not qubits:
            block(_definition(operation))
        else:
            self._gate(body, operation, qubits)

    def _switch(self, body: CircuitBuilder, cases: list[SwitchCase], block: Block) -> None:
        """A chain of `if` and `else`."""
        if not cases:
            return
        (guard, inner), *rest = cases
        NESTING.check(len(body.open_tests), "a `switch` has too many cases")
        body.branch(guard, partial(block, inner), partial(self._switch, body, rest, block))

    def _timed(self, body: CircuitBuilder, operation: Any, qubits: list[int], block: Block) -> None:
        duration = spans_of(operation, self._stretch_name)
        if body.open_tests:
            _warn(f"a `{operation.name}` under a condition is kept without that condition")
        if isinstance(operation, qiskit.Delay):
            body.barrier(qubits, Timing("delay", duration))
            return
        for annotation in operation.annotations:
            _warn(f"the annotation {annotation.namespace} of a `box` was passed over")
        with body.box(duration) as boxed:
            boxed.update(qubits)
            block(operation.body)

    def _annotated(self, body: CircuitBuilder, operation: Any, qubits: list[int]) -> None:
        """Applies Qiskit's modifiers as OpenQASM's. Each control goes before those so far."""
        base = operation.base_op
        gate = None if isinstance(base, qiskit.ControlledGate) else self._by_matrix(base)
        if gate is None:
            definition = QuantumCircuit(base.num_qubits)
            definition.append(base, definition.qubits)
            gate = self._subcircuit(base.name, definition)
        awaited: list[int] = []
        exponents: list[float] = []
        for modifier in operation.modifiers:
            if isinstance(modifier, qiskit.ControlModifier):
                awaited[:0] = (
                    modifier.ctrl_state >> n & 1 for n in range(modifier.num_ctrl_qubits)
                )
            else:
                is_inverse = isinstance(modifier, qiskit.InverseModifier)
                exponents.append(-1.0 if is_inverse else float(modifier.power))
        gate, times = self._modifiers.power(gate, exponents, 0)
        self.budget.spend(times)
        negated = [qubit for qubit, value in zip(qubits, awaited, strict=False) if not value]
        body.apply(self._modifiers.controlled(gate, len(awaited)), qubits, negated, times)

    def _gate(self, body: CircuitBuilder, operation: Any, qubits: list[int]) -> None:
        if isinstance(operation, qiskit.AnnotatedOperation) and not _has_matrix(operation):
            self._annotated(body, operation, qubits)
            return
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
            fits = count + base.num_qubits == operation.num_qubits
            # With parameters, Qiskit's definition is better: any writer can spell it unbound.
            is_wide = operation.num_qubits > WIDEST_CONTROLLED_MATRIX
            if (
                fits
                and (is_wide or not base.is_parameterized())
                and (gate := self._by_matrix(base))
            ):
                return self._modifiers.controlled(gate, count)
        if isinstance(operation, library.PauliEvolutionGate) and _is_approximate(operation):
            _warn("a PauliEvolutionGate is read as its product formula, which may approximate it")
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

    def _stretch_name(self, stretch: Any) -> str:
        if stretch not in self._stretches:
            self._stretches[stretch] = take_name(as_name(stretch.name), "_", self._stretch_names)
        return self._stretches[stretch]


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def _is_approximate(evolution: Any) -> bool:
    """Whether its definition, a product formula, may differ from the exact evolution."""
    parts = evolution.operator if isinstance(evolution.operator, list) else [evolution.operator]
    if not all(isinstance(part, SparsePauliOp) for part in parts):
        return True
    paulis = SparsePauliOp.sum(parts).paulis
    return not all(paulis.commutes(pauli).all() for pauli in paulis)


def _stable(name: str) -> str:
    return _UNNAMED.sub("circuit", name)


def _has_matrix(annotated: Any) -> bool:
    unbound = any(getattr(value, "parameters", None) for value in annotated.params)
    return annotated.num_qubits <= WIDEST_CONTROLLED_MATRIX and not unbound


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
