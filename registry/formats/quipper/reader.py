"""Reads Quipper's text: lays the main circuit's wires on qubits, and says how they end."""

from contextlib import suppress
from dataclasses import replace

from registry.builder.budget import Budget
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, StopReading, located, placed, shown
from registry.errors import Refused, RegistryError
from registry.formats.comments import leading_comment
from registry.formats.quipper.assertions import BasisValues
from registry.formats.quipper.interpreter import QuipperInterpreter, WireFrame
from registry.formats.quipper.recording import QuipperWire, WireRecording
from registry.formats.quipper.syntax import GARBAGE, QuipperCircuit, parse
from registry.formats.source import Source
from registry.model.circuits import Layout
from registry.model.gates import Label
from registry.model.libraries import Document

_ENDINGS = ("QTerm", "CTerm", "QInit", "CInit", "CGate")


def read(source: Source) -> Document:
    faults, budget = Faults(), Budget(allowance=len(source.text))
    with suppress(StopReading):
        main, *subroutines = circuits = parse(source.text, faults)
        interpreter = QuipperInterpreter(subroutines, source.stem, faults, budget)
        frame = _main_frame(circuits, interpreter, budget)
        starts = [wire.qubit for wire in frame.wires.values()]
        names, results = _take_labels(main)
        interpreter.follow(main, frame)
        frame.recording.circuit.line = main.last
        try:
            ends = frame.ends(main.outputs)
        except Refused as error:
            faults.add(error, main.last)
    faults.raise_any()
    recording, circuit = frame.recording, frame.recording.circuit
    for wire in ends:
        if wire.is_bit and not wire.result:
            recording.measure(wire)
    qubits = {n: wire for n, wire in zip(main.outputs, ends, strict=True) if not wire.is_bit}
    if _put_in_order(qubits, frame):
        message = "the outputs are not where their wires began, so SWAP gates put them in order"
        interpreter.warn(message, main.last)
    try:
        recording.finish([wire.result for wire in ends if wire.is_bit])
    except RegistryError as error:
        raise placed(error, circuit.line) from None
    labelled = sorted((frame.homes[n], name) for n, name in names.items() if n in frame.homes)
    circuit.inputs = [Label(qubit, name) for qubit, name in labelled]
    circuit.outputs = [Label(frame.wires[n].qubit, name) for n, name in sorted(results.items())]
    for unused in (each for each in subroutines if each not in interpreter.called):
        message = f"the subroutine {shown(unused.name)} is passed over: nothing calls it"
        interpreter.warn(message, unused.line)
    description = leading_comment(source.text, "#")
    built = circuit.build(source.stem, main.first, source.stem, description)
    if not built.garbage:
        built = replace(built, layout=_layout(starts, ends, main.last))
    warnings = sorted(interpreter.warnings.values(), key=lambda problem: problem.line)
    return interpreter.library.document(built, description, warnings)


def _main_frame(
    circuits: list[QuipperCircuit], interpreter: QuipperInterpreter, budget: Budget
) -> WireFrame:
    """A qubit for each wire number, in order, with the inputs in the order listed.

    A comparison pairs qubits by position, so the outputs go before the ancillas that end. If an
    input ends too, a layout says where the outputs are.
    """
    main = circuits[0]
    numbers, kept = set(main.inputs), set(main.outputs)
    for _, gate in main.gates:
        if gate.kind.startswith(("QInit", "CInit", "CGate", "Subroutine")):
            numbers.update(gate.outputs or gate.wires[:1])
        elif (gate.kind, gate.name) == ("Comment", GARBAGE):
            kept.update(gate.wires)
    circuit = CircuitBuilder(line=main.first, budget=budget)
    with located(main.first):
        if not numbers:
            raise Refused("the circuit has no wires")
        homes = dict(zip(sorted(numbers), circuit.add_qubits(len(numbers)), strict=True))
    started = sorted(numbers.difference(main.inputs))
    if kept.issuperset(main.inputs):
        started.sort(key=lambda number: number not in kept)
    for group in (list(main.inputs), started):
        homes |= zip(group, sorted(homes[number] for number in group), strict=True)
    kinds = {gate.kind for each in circuits for _, gate in each.gates}
    values = BasisValues() if any(kind.startswith(_ENDINGS) for kind in kinds) else None
    recording = WireRecording(circuit, interpreter.modifiers, values)
    recording.reserve(qubit for number, qubit in homes.items() if number not in main.inputs)
    wires = {number: QuipperWire(homes[number]) for number in main.inputs}
    for number, is_bit in main.inputs.items():
        if is_bit:
            recording.measure(wires[number])
    return WireFrame(recording, wires, homes)


def _put_in_order(outputs: dict[int, QuipperWire], frame: WireFrame) -> bool:
    """Brings the outputs, as listed, to their own qubits in order. Tells whether any moved."""
    holders = {wire.qubit: wire for wire in frame.wires.values()}
    has_moved = False
    for wire, place in zip(outputs.values(), sorted(frame.homes[n] for n in outputs), strict=True):
        if (old := wire.qubit) != place:
            frame.recording.swap(old, place)
            del holders[old]
            if displaced := holders.get(place):
                holders[old], displaced.qubit = displaced, old
            holders[place], wire.qubit, has_moved = wire, place, True
    return has_moved


def _layout(starts: list[int], outputs: list[QuipperWire], line: int) -> Layout | None:
    """From the inputs to the outputs, if a started qubit takes the place of one that has ended."""
    ends = sorted(wire.qubit for wire in outputs)
    ended, started = sorted(set(starts) - set(ends)), sorted(set(ends) - set(starts))
    if not ended or not any(wire.qubit in started for wire in outputs if not wire.is_bit):
        return None
    # Both lists must be as long, so the shorter takes in the qubits that only the other has.
    start = sorted(starts + started[len(ended) :])
    return Layout(tuple(start), tuple(ends + ended[len(started) :]), line)


def _take_labels(main: QuipperCircuit) -> tuple[dict[int, str], dict[int, str]]:
    """Takes each wire's first label out of the comments, and any that follows the last gate."""
    first: dict[int, str] = {}
    last: dict[int, str] = {}
    end = max((n for n, (_, gate) in enumerate(main.gates) if gate.kind != "Comment"), default=-1)
    for position, (line, gate) in enumerate(main.gates):
        if gate.labels and gate.name != GARBAGE:
            rest = {}
            for number, label in zip(gate.wires, gate.labels, strict=True):
                name = " ".join(label.split())
                if name and number not in first:
                    first[number] = name
                elif name and position > end and number in main.outputs:
                    last[number] = name
                elif name and name != first[number]:
                    rest[number] = name
            gate = gate._replace(wires=tuple(rest), labels=tuple(rest.values()))
            main.gates[position] = line, gate
    return first, last
