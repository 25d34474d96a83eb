"""Turns the operations of one circuit into the boxes of its picture."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count

from registry.formats.quect.labels import KETS, MEASUREMENT, BitTest, BoxLabel
from registry.formats.quect.layout import Box, Picture
from registry.gates import builtin
from registry.model.circuits import Barrier, Circuit, Condition, Measurement, Operation, Reset
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.printer import angle_text, compact_text
from registry.model.symbolic import Call, Literal, evaluate, parse

_PLAIN_NAME = re.compile(r"(?!if$)[^\W\d]\w{0,39}")


def plain_names(names: Sequence[str], prefix: str) -> list[str]:
    """The names, with a numbered one in place of each that is not a plain word."""
    spare = (name for number in count(1) if (name := f"{prefix}{number}") not in names)
    is_plain = {name: name.isidentifier() and _PLAIN_NAME.fullmatch(name) for name in names}
    return [name if is_plain[name] else next(spare) for name in names]


def printable(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


class Boxes:
    """The boxes of one circuit. `name_of` names a target that is given so many arguments."""

    def __init__(self, linked: Linked, name_of: Callable[[Linked, int], str]) -> None:
        circuit = linked.item
        assert isinstance(circuit, Circuit)
        self._linked, self._circuit, self._name_of = linked, circuit, name_of
        declared = [parameter.name for parameter in circuit.parameters]
        self._spellings = dict(zip(declared, plain_names(declared, "p"), strict=True))
        names = plain_names([register.name for register in circuit.bit_registers], "c")
        self.registers = {n: r.size for n, r in zip(names, circuit.bit_registers, strict=True)}
        self._bits = [f"{name}.{n}" for name, size in self.registers.items() for n in range(size)]
        self.operations = list(circuit.operations())
        self._measured = self._take_final_measurements()

    def _take_final_measurements(self) -> frozenset[int]:
        """Removes the measurements that `>` at the ends of lines can show; returns their qubits."""
        sources: dict[int, int] = {}
        rest: list[Operation] = []
        busy: set[int] = set()
        for operation in reversed(self.operations):
            action, qubits = operation.action, operation.qubits
            if operation.conditions:
                return frozenset()
            if isinstance(action, Measurement) and action.bits:
                fixes = any(mapping.value is not None for mapping in operation.maps)
                is_last = busy.isdisjoint(qubits) and sources.keys().isdisjoint(action.bits)
                if fixes or not is_last:
                    return frozenset()
                sources.update(zip(action.bits, qubits, strict=True))
                busy.update(qubits)
            else:
                rest.append(operation)
                busy.update(() if isinstance(action, Barrier) else qubits)
        order = [sources[bit] for bit in sorted(sources)]
        if len(order) != len(self._bits) or order != sorted(order):
            return frozenset()
        self.operations, self.registers = rest[::-1], {}
        return frozenset(order)

    def picture(self, operations: Iterable[Operation]) -> Picture:
        labels = {label.qubit: label.name for label in self._circuit.inputs if label.qubit}
        kets = {qubit: name for qubit, name in labels.items() if name == KETS[0]}
        notes = {qubit: printable(name) for qubit, name in labels.items() if qubit not in kets}
        picture = Picture(self._circuit.size, kets, self._measured, notes)
        used: set[int] = set()
        boxes: list[Box] = []
        for box in (box for operation in operations for box in self._boxes(operation)):
            if box.kind != "ket" or box.qubits[0] in used:
                boxes.append(box)
            elif box.label == KETS[1]:
                kets[box.qubits[0]] = box.label
            else:
                # A line that starts with |0> is not reset, so this ket stays a box.
                picture.add(box)
            used.update(box.qubits)
        for box in boxes:
            picture.add(box)
        return picture

    def _boxes(self, operation: Operation) -> Iterator[Box]:
        action, qubits = operation.action, operation.qubits
        tests = tuple(map(self._test, operation.conditions))
        tested = tuple(bit for condition in operation.conditions for bit in condition.bits)
        fixed = [(m.qubit, m.value) for m in operation.maps if m.qubit and m.value is not None]
        for qubit, value in [(qubits[0], False)] if isinstance(action, Reset) else fixed:
            ket = BoxLabel(KETS[value], tests=tests)
            yield Box("single" if tests else "ket", str(ket), (qubit,), tested)
        if isinstance(action, Barrier):
            yield Box("barrier", ":", qubits)
        elif isinstance(action, Measurement):
            for place, qubit in enumerate(qubits):
                bits = action.bits[place : place + 1]
                label = BoxLabel(MEASUREMENT, tuple(self._bits[b - 1] for b in bits), tests=tests)
                yield Box("single", str(label), (qubit,), tested + bits)
        elif isinstance(action, Reference):
            target = self._linked.target(action)
            gate_id = builtin_id(target)
            if gate_id == "SWAP" and not tests:
                yield Box("swap", "X", qubits)
            elif not (fixed and gate_id == "I"):
                arguments = tuple(map(self._argument, operation.arguments))
                name = self._name_of(target, len(arguments))
                label = BoxLabel(name, arguments, operation.reverse, tests)
                yield Box("joint" if qubits[1:] else "single", str(label), qubits, tested)

    def _argument(self, text: str) -> str:
        match parse(text, tuple(self._spellings)):
            case Literal() | Call("neg", (Literal(),)):
                return angle_text(evaluate(text))
        return compact_text(text, self._spellings)

    def _test(self, condition: Condition) -> BitTest:
        bits = tuple(self._bits[bit - 1] for bit in condition.bits)
        name = bits[0].partition(".")[0]
        is_whole = bits == tuple(f"{name}.{n}" for n in range(self.registers[name]))
        return BitTest((name,) if is_whole else bits, condition.value, condition.negated)


def builtin_id(linked: Linked) -> str | None:
    """The item's ID, if it is a built-in gate."""
    is_builtin = linked.id in builtin.gates() and linked.urn == builtin.items()[linked.id].urn
    return linked.id if is_builtin else None
