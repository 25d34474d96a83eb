"""A straight-line SQRAM program as a circuit."""

from collections.abc import Sequence
from itertools import count

from registry.builder.item_collection import ItemCollection
from registry.errors import OverLimit, Refused
from registry.formats.comments import leading_comment
from registry.formats.source import Source
from registry.formats.sqram.assembler import assemble
from registry.formats.sqram.instructions import Instruction
from registry.formats.sqram.straight_line import unroll
from registry.model.circuits import BitRegister, Circuit, Measurement, Operation, on, pack_steps
from registry.model.identity import Identification
from registry.model.libraries import Document


def read(source: Source) -> Document:
    sequence = unroll(assemble(source.text))
    return document_of(sequence, source.stem, leading_comment(source.text, ";"))


def document_of(sequence: Sequence[Instruction], name: str, description: str | None) -> Document:
    """Measurements fill one bit register, `m`, in order."""
    items = ItemCollection(name)
    operations: list[Operation] = []
    bits = count(1)
    size = 0
    for step in sequence:
        if step.name == "AQBIT":
            size += 1
        elif step.name == "MSRE":
            measurement = Measurement((next(bits),) if step.reported else ())
            operations.append(Operation(measurement, on([step.operand + 1]), line=step.line))
        else:
            controls = tuple((qubit + 1, value) for qubit, value in step.controls)
            try:
                operations += items.operations(step.matrix, [step.operand + 1], controls, step.line)
            except OverLimit as error:
                raise OverLimit.at(step.line, error.detail, step.column) from None
    if size == 0:
        raise Refused.at(1, "the program allocates no qubit, so it is no circuit", 1)
    measured = next(bits) - 1
    circuit = Circuit(
        size,
        pack_steps(operations),
        Identification(name),
        name,
        description,
        bit_registers=(BitRegister("m", measured),) if measured else (),
        line=1,
    )
    return items.document(circuit)
