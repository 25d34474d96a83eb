"""A straight-line SQRAM program as a circuit: one that always runs the same quantum instructions.

Jumps are no obstacle in themselves. A counted loop is unrolled, and a jump on a measurement is
harmless if both ways come to the same quantum instruction next.
"""

from collections.abc import Sequence
from dataclasses import replace

from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import placed
from registry.builder.libraries import LibraryBuilder
from registry.errors import OverLimit, Problem, Refused
from registry.formats.comments import leading_comment
from registry.formats.source import Source
from registry.formats.sqram.assembler import assemble
from registry.formats.sqram.instructions import Code, Instruction
from registry.formats.sqram.processor import Processor
from registry.model.circuits import BitRegister
from registry.model.libraries import Document


class NotStraight(Refused):
    """The program can be run, but it is no circuit."""


def read(source: Source) -> Document:
    warnings: list[Problem] = []
    sequence = unroll(assemble(source.text, warnings))
    document = document_of(sequence, source.stem, leading_comment(source.text, ";"))
    return replace(document, warnings=(*warnings, *document.warnings))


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


def unroll(code: Code) -> list[Instruction]:
    """The quantum instructions that the program runs, in order."""
    processor = Processor(code)
    sequence: list[Instruction] = []
    while True:
        instruction = processor.advance()
        if instruction is not None and instruction.name == "JUMPZ":
            instruction = _rejoin(processor, instruction)
        if instruction is None:
            return sequence
        if instruction.name == "MSRE":
            processor.push(None)
        sequence.append(instruction)


def _rejoin(processor: Processor, fork: Instruction) -> Instruction | None:
    """Follows every way on from a jump, and leaves the processor with what they agree on."""
    reached = None
    first: Processor | None = None
    pending = [(way, frozenset([fork])) for way in _both_ways(processor, fork)]
    while pending:
        way, passed = pending.pop()
        # All ways draw on one allowance, copying included, or they could multiply without bound.
        way.steps = processor.steps + len(passed) + len(way.data) // 16
        if way.steps > way.max_steps + len(way.code):
            raise _not_straight(fork, "takes too many ways that depend on measurements")
        instruction = way.advance()
        processor.steps = way.steps
        if instruction is not None and instruction.name == "JUMPZ":
            if instruction in passed:
                raise _not_straight(instruction, "loops on the result of a measurement")
            pending += [(later, passed | {instruction}) for later in _both_ways(way, instruction)]
        elif first is None:
            first, reached = way, instruction
        elif instruction is not reached or (instruction is not None and way.top != first.top):
            looping = min(way.counter, first.counter) <= processor.counter
            raise _not_straight(
                fork, f"{'loops' if looping else 'branches'} on the result of a measurement"
            )
        else:
            for address, _ in way.data.items() ^ first.data.items():
                first.data[address] = None
    assert first is not None
    processor.counter, processor.data = first.counter, first.data
    processor.top, processor.qubits = first.top, first.qubits
    return reached


def _both_ways(processor: Processor, jump: Instruction) -> tuple[Processor, Processor]:
    taken = processor.copy()
    taken.counter = jump.operand
    return processor.copy(), taken


def _not_straight(jump: Instruction, reason: str) -> NotStraight:
    message = (
        f"the program {reason} here, so it is not straight-line; it can be run, "
        "but only a straight-line program can be published or read as a circuit"
    )
    return NotStraight.at(jump.line, message, jump.column)
