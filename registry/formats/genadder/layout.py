"""What every GenAdder circuit has besides its gates: an ID, labels and the claim that it adds."""

from collections.abc import Iterable, Sequence

from registry.errors import Refused
from registry.model.circuits import Circuit, Operation, Step, on
from registry.model.claims import adder_claim
from registry.model.gates import Label
from registry.model.identity import Identification, builtin_gate

# By the number of controls.
NOT_GATES = tuple(map(builtin_gate, ("X", "C-NOT", "TOFFOLI")))
_INPUT_NAMES = ("InputA", "InputB", "Ancillary")


def controlled_not(qubits: Sequence[int], line: int = 0) -> Operation:
    """Flips the last qubit. Controls are sorted, because a grid cannot tell their order."""
    *controls, target = qubits
    return Operation(NOT_GATES[len(controls)], on([*sorted(controls), target]), line=line)


def width_of(qubits: int, line: int) -> int:
    if qubits < 3 or qubits % 3:
        raise Refused.at(line, f"an adder has 3 qubits for each bit, but this one has {qubits}")
    return qubits // 3


def labelled(width: int, operations: Iterable[Operation]) -> Circuit:
    """`adderN` with these gates, one to a step, whether or not they add."""
    return Circuit(
        3 * width,
        tuple(Step((operation,)) for operation in operations),
        Identification(f"adder{width}"),
        name=f"{width}-bit adder",
        description="Ripple-carry adder in GenAdder's layout. The sum replaces the second input.",
        inputs=tuple(
            Label(3 * bit + place, f"{name}{bit}")
            for bit in range(width)
            for place, name in enumerate(_INPUT_NAMES, 1)
        ),
        outputs=(
            *(Label(3 * bit + 2, f"Sum{bit}") for bit in range(width)),
            Label(3 * width, "CarryOut"),
        ),
        claims=(adder_claim(width),),
    )
