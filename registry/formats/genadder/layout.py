"""What every GenAdder circuit has besides its gates: an ID, labels and the claim that it adds."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from registry.builder.circuits import CircuitBuilder
from registry.errors import Refused
from registry.gates.records import controlled_form
from registry.model.circuits import Circuit, Operation, on
from registry.model.claims import adder_claim
from registry.model.gates import Label
from registry.model.identity import builtin_gate

# By the number of controls.
NOT_GATES = tuple(builtin_gate(controlled_form("X", count) or "") for count in range(3))
_INPUT_NAMES = ("InputA", "InputB", "Ancillary")
_DESCRIPTION = "Ripple-carry adder in GenAdder's layout. The sum replaces the second input."


def controlled_not(qubits: Sequence[int], line: int = 0) -> Operation:
    """Flips the last qubit. Controls are sorted, because a grid cannot tell their order."""
    *controls, target = qubits
    return Operation(NOT_GATES[len(controls)], on([*sorted(controls), target]), line=line)


def width_of(qubits: int, line: int) -> int:
    if qubits < 3 or qubits % 3:
        raise Refused.at(line, f"an adder has 3 qubits for each bit, but this one has {qubits}")
    return qubits // 3


def adder_circuit(width: int, operations: Iterable[Operation], line: int = 0) -> Circuit:
    """`adderN` with these gates, one to a step, whether or not they add."""
    circuit = CircuitBuilder(3 * width, limited=False)
    names = (f"{name}{bit}" for bit in range(width) for name in _INPUT_NAMES)
    circuit.label_inputs(range(1, 3 * width + 1), names)
    for operation in operations:
        circuit.add(operation)
        circuit.end_step()
    sums = (Label(3 * bit + 2, f"Sum{bit}") for bit in range(width))
    return replace(
        circuit.build(f"adder{width}", line, f"{width}-bit adder", _DESCRIPTION),
        outputs=(*sums, Label(3 * width, "CarryOut")),
        claims=(adder_claim(width),),
    )
