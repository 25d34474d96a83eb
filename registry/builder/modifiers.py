"""Powers and controlled forms of gates and subcircuits."""

from collections.abc import Sequence
from dataclasses import replace

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.callees import Callee, Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.libraries import LibraryBuilder, controlled_cells
from registry.errors import Refused
from registry.gates.powers import item_matrix, principal_power
from registry.gates.records import RECORDS, controlled_form, uncontrolled
from registry.gates.synthesis import exact_unitary
from registry.model.circuits import Circuit, Operation
from registry.model.gates import Gate, Parameter
from registry.model.identity import Identification, Reference
from registry.model.matrices import WIDEST_CONTROLLED_MATRIX, Matrix
from registry.model.symbolic import evaluate
from registry.settings import MATRIX_QUBITS

# Multiplying a gate into so many cells takes about as long as reading one operation.
_CELLS_PER_OPERATION = 1024


class Modifiers:
    """Raises gates to powers and controls them. The items that this takes go into `library`."""

    def __init__(self, library: LibraryBuilder, budget: Budget) -> None:
        self._library, self._budget = library, budget
        self._controlled: dict[tuple[Callee, int], Callee] = {}
        self._roots: dict[tuple[Invocation, int, float], Invocation] = {}

    def power(
        self, gate: Invocation, exponents: Sequence[float], line: int
    ) -> tuple[Invocation, int]:
        """Raises to each exponent in turn. Gives what to apply, and how many times."""
        times = 1
        for exponent in exponents:
            if exponent == int(exponent):
                times *= int(exponent)
                if times.bit_length() > 64:
                    raise Refused("the power is too large: it must be below 2**64")
            else:
                gate, times = self._fractional_power(gate, times, exponent, line), 1
        gate, times = gate._replace(reverse=gate.reverse != (times < 0)), abs(times)
        gate_id = gate.callee.builtin_id
        if times > 1 and gate_id and RECORDS[gate_id].is_rotation:
            return gate._replace(arguments=(f"{times}*({gate.arguments[0]})",)), 1
        return gate, times

    def _fractional_power(
        self, gate: Invocation, times: int, exponent: float, line: int
    ) -> Invocation:
        key = (gate, times, exponent)
        if key not in self._roots:
            matrix = self._matrix(gate, f"pow({exponent:g})")
            root = principal_power(matrix, -times if gate.reverse else times, exponent)
            self._roots[key] = self._library.matrix(f"{gate.callee.reference.id}-power", root, line)
        return self._roots[key]

    def _matrix(self, gate: Invocation, purpose: str) -> Matrix:
        linked, size = gate.callee.linked, gate.callee.size or 0
        if linked is None or not linked.is_only_gates:
            raise Refused(f"{purpose} needs a gate that is defined here, and only of gates")
        try:
            arguments = [evaluate(argument) for argument in gate.arguments]
        except Refused:
            raise Refused(f"{purpose} needs a gate with constant arguments") from None
        MATRIX_QUBITS.check(size, f"{purpose} needs a matrix on {size} qubits")
        self._budget.spend(4**size + gate.callee.operations * (1 + 4**size // _CELLS_PER_OPERATION))
        return exact_unitary(item_matrix(linked, arguments), f"gate {linked.id}")

    def controlled(self, gate: Invocation, count: int) -> Invocation:
        """The gate with `count` more inputs in front, which must all be 1 for it to act."""
        callee = gate.callee
        if count == 0:
            return gate
        if callee.builtin_id:
            if form := controlled_form(callee.builtin_id, count):
                return gate._replace(callee=builtin_callee(form))
            base, own = uncontrolled(callee.builtin_id)
            callee, count = builtin_callee(base), count + own
        if (callee, count) not in self._controlled:
            self._controlled[callee, count] = self._control(callee, count)
        return gate._replace(callee=self._controlled[callee, count])

    def _control(self, callee: Callee, count: int) -> Callee:
        item = callee.linked and callee.linked.item
        if not isinstance(item, Gate | Circuit):
            raise Refused(f"{callee.reference} is not defined here, so it cannot be controlled")
        size, name = item.size + count, f"C{count if count > 1 else ''}-{item.identification.id}"
        circuit = CircuitBuilder(size, item.line if isinstance(item, Circuit) else 0, self._budget)
        circuit.parameters = parameters = tuple(Parameter(each.name) for each in item.parameters)
        if isinstance(item, Circuit):
            for operation in item.operations():
                self._control_operation(circuit, operation, count)
            return self._library.subcircuit(name, circuit, circuit.line)
        identification = Identification(self._library.ids.new(name))
        gate = Gate(size, (), None, identification, name, parameters=parameters)
        if size > WIDEST_CONTROLLED_MATRIX:
            controls = item.controls + count
            gate = replace(gate, cells=item.cells, multiplier=item.multiplier, controls=controls)
        else:
            self._budget.spend(1 << size)
            gate = replace(gate, cells=controlled_cells(item.base, item.controls + count))
        return self._library.add(gate)

    def _control_operation(self, circuit: CircuitBuilder, operation: Operation, count: int) -> None:
        self._budget.spend(1 + count // WIRES_PER_OPERATION)
        circuit.line, action = operation.line, operation.action
        qubits = [*range(1, count + 1), *(qubit + count for qubit in operation.qubits)]
        if not isinstance(action, Reference):
            circuit.barrier(qubits[count:])
            return
        callee = self._library.callees.get(action) or builtin_callee(action.id or "")
        if callee.builtin_id == "GPHASE":
            callee, count, qubits = builtin_callee("P"), count - 1, qubits[:count]
        gate = Invocation(callee, operation.arguments, operation.reverse)
        circuit.apply(self.controlled(gate, count), qubits)
