"""A straight-line SQRAM program as a circuit."""

from collections.abc import Sequence

from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import placed
from registry.builder.libraries import LibraryBuilder
from registry.errors import OverLimit, Refused
from registry.formats.comments import leading_comment
from registry.formats.source import Source
from registry.formats.sqram.assembler import assemble
from registry.formats.sqram.instructions import Instruction
from registry.formats.sqram.straight_line import unroll
from registry.model.circuits import BitRegister
from registry.model.libraries import Document


def read(source: Source) -> Document:
    sequence = unroll(assemble(source.text))
    return document_of(sequence, source.stem, leading_comment(source.text, ";"))


def document_of(sequence: Sequence[Instruction], name: str, description: str | None) -> Document:
    """The circuit of these quantum instructions. Measurements fill one register, `m`, in order."""
    library, circuit, measured = LibraryBuilder(name), CircuitBuilder(limited=False), 0
    for step in sequence:
        circuit.line = step.line
        try:
            if step.name == "AQBIT":
                circuit.add_qubits(1)
            elif step.name == "MSRE":
                measured += step.reported
                circuit.measure([step.operand + 1], [measured] if step.reported else [])
            else:
                gate = library.controlled_matrix(step.matrix, len(step.controls), step.line)
                negated = [qubit + 1 for qubit, value in step.controls if not value]
                circuit.apply(gate, [qubit + 1 for qubit in step.qubits], negated)
        except OverLimit as error:
            raise placed(error, step.line, step.column) from None
    if not circuit.size:
        raise Refused.at(1, "the program allocates no qubit, so it is no circuit", 1)
    if measured:
        circuit.bit_registers.append(BitRegister("m", measured))
    return library.document(circuit.build(name, 1, name, description), description)
