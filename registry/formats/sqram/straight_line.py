"""Finds the one sequence of quantum instructions that a straight-line program runs.

Jumps are no obstacle in themselves. A counted loop is unrolled, and a jump on a measurement is
harmless if both ways come to the same quantum instruction next.
"""

from registry.errors import Refused
from registry.formats.sqram.instructions import Code, Instruction
from registry.formats.sqram.processor import Processor


class NotStraight(Refused):
    """The program can be run, but it is no circuit."""


def unroll(code: Code) -> list[Instruction]:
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
