"""Function claims: what each qubit holds at the end, given the inputs."""

from collections.abc import Mapping
from dataclasses import dataclass

from registry.model.claims.formulas import Formula, compile_formula, value_at
from registry.model.claims.registers import Qubits, Registers, place_text
from registry.model.claims.syntax import ClaimFault, Declaration, statements
from registry.model.libraries import Item


@dataclass(frozen=True)
class Output:
    name: str
    qubits: Qubits
    value: Formula


@dataclass(frozen=True)
class Function:
    """A function claim, resolved against an item.

    Declared `ancillas` start at their values, and other qubits outside `inputs` at 0. Those outside
    `outputs` and `garbage` end unchanged.
    """

    size: int
    inputs: Mapping[Qubits, str]
    outputs: tuple[Output, ...]
    garbage: frozenset[int]
    assumptions: tuple[Formula, ...]
    operations: int
    ancillas: Mapping[int, bool]

    def admits(self, bits: str) -> bool:
        return all(value_at(assumption, bits) for assumption in self.assumptions)

    def expected(self, bits: str) -> str:
        """The output for one input, with `-` for garbage."""
        result = ["-" if qubit in self.garbage else bit for qubit, bit in enumerate(bits)]
        for output in self.outputs:
            value = value_at(output.value, bits)
            for place, qubit in enumerate(output.qubits):
                result[qubit] = str(value >> place & 1)
        return "".join(result)


def read_function(text: str, item: Item) -> Function:
    try:
        return _read(text, Registers(item))
    except ClaimFault as fault:
        raise fault.shown_in(text) from None


def _read(text: str, registers: Registers) -> Function:
    outputs, assumptions = [], []
    assigned: dict[int, int] = {}
    for statement in statements(text):
        if isinstance(statement, Declaration):
            registers.declare(statement)
        elif statement.target is None:
            assumptions.append(compile_formula(statement.value, registers))
        else:
            qubits, at = registers.qubits(statement.target, written=True), statement.target[0].at
            for qubit in qubits:
                if qubit in assigned:
                    message = "all statements read the inputs, so each qubit takes one value"
                    raise ClaimFault(at, f"qubit {qubit + 1} is assigned twice; {message}")
                assigned[qubit] = at
            value = compile_formula(statement.value, registers)
            outputs.append(Output(place_text(statement.target), qubits, value))
    for qubit in sorted(registers.garbage.intersection(assigned)):
        raise ClaimFault(assigned[qubit], f"qubit {qubit + 1} is both assigned and garbage")
    garbage = registers.garbage | registers.item_garbage.difference(assigned)
    if len(garbage) == registers.size or not (outputs or registers.inputs):
        raise ClaimFault(len(text), "the claim says nothing; assign a register, as in: b += a")
    return Function(
        registers.size,
        registers.inputs,
        tuple(outputs),
        frozenset(garbage),
        tuple(assumptions),
        registers.operations,
        registers.ancillas,
    )
