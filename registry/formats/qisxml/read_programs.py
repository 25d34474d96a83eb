"""Reads programs."""

from registry.formats.qisxml.context import Children, ReadContext, local_name
from registry.formats.qisxml.parsing import Element, line_of
from registry.formats.qisxml.read_circuits import CircuitReader
from registry.formats.qisxml.read_gates import optional_number
from registry.formats.qisxml.read_identity import read_identification, read_reference
from registry.model.circuits import Circuit
from registry.model.gates import Number
from registry.model.identity import Reference
from registry.model.programs import (
    Execute,
    Measure,
    Memory,
    Prepare,
    Program,
    Qubits,
    QubitSet,
    Register,
    StoredQubit,
)

_PROGRAM = ("Identification", "Name", "Description", "Memory", "Register", "Execute", "Measure")
_QUBITS = ("QubitIndex", "QubitRange")
_REGISTER = ("Identification", "Name", "MemoryReference", *_QUBITS, "RegisterReference", "Prepare")
_REGISTER_USES = ("Register", "RegisterRef")
_TARGETS = ("CircuitRef", "Circuit", "ProgramRef", "Program")


class ProgramReader:
    def __init__(self, reading: ReadContext, circuits: CircuitReader) -> None:
        self._reading = reading
        self._circuits = circuits

    def program(self, element: Element) -> Program:
        reading = self._reading
        children = reading.children(element, _PROGRAM)
        memory = children.required("Memory")
        statements = [self._statement(child) for child in children.all("Execute", "Measure")]
        if not statements:
            reading.fault(element, "<Program> needs at least one <Execute> or <Measure>")
        return Program(
            memory=Memory(0) if memory is None else self._memory(memory),
            statements=tuple(filter(None, statements)),
            registers=tuple(self._register(child) for child in children.all("Register")),
            identification=read_identification(reading, children),
            name=children.text("Name"),
            description=children.text("Description"),
            line=line_of(element),
        )

    def _statement(self, element: Element) -> Execute | Measure | None:
        reading = self._reading
        executes = local_name(element) == "Execute"
        children = reading.children(element, _REGISTER_USES + (_TARGETS if executes else ()))
        register: Register | Reference | None = None
        if (use := children.optional(*_REGISTER_USES)) is not None:
            inline = local_name(use) == "Register"
            register = self._register(use) if inline else read_reference(reading, use, "register")
        if not executes:
            return Measure(register, line_of(element))
        target = self._target(children.required(*_TARGETS))
        return Execute(target, register, line_of(element)) if target else None

    def _target(self, element: Element | None) -> Reference | Circuit | Program | None:
        if element is None:
            return None
        name = local_name(element)
        if name == "Circuit":
            return self._circuits.circuit(element)
        if name == "Program":
            return self.program(element)
        return read_reference(
            self._reading, element, "circuit" if name == "CircuitRef" else "program"
        )

    def _memory(self, element: Element) -> Memory:
        reading = self._reading
        allowed = ("Identification", "Name", "Prepare", "Qubit")
        children = reading.children(element, allowed, ("size",))
        stored = []
        for qubit in children.all("Qubit"):
            amplitudes = reading.children(qubit, ("Zero", "One"), ("index",))
            zero = optional_number(reading, amplitudes.required("Zero"))
            one = optional_number(reading, amplitudes.required("One"))
            if (index := reading.positive(qubit, "index")) and zero and one:
                stored.append(StoredQubit(index, zero, one, line_of(qubit)))
        return Memory(
            size=reading.positive(element, "size") or 0,
            identification=read_identification(reading, children),
            name=children.text("Name"),
            prepare=self._prepare(children),
            qubits=tuple(stored),
            line=line_of(element),
        )

    def _register(self, element: Element) -> Register:
        reading = self._reading
        children = reading.children(element, _REGISTER, ("size",))
        parts = [
            read_reference(reading, child, "register")
            if local_name(child) == "RegisterReference"
            else self._qubits(child)
            for child in children.all(*_QUBITS, "RegisterReference")
        ]
        memory = children.optional("MemoryReference")
        return Register(
            size=reading.positive(element, "size") or 1,
            parts=tuple(filter(None, parts)),
            identification=read_identification(reading, children),
            name=children.text("Name"),
            memory=None if memory is None else read_reference(reading, memory, "memory"),
            prepare=self._prepare(children),
            line=line_of(element),
        )

    def _qubits(self, element: Element) -> Qubits | None:
        reading = self._reading
        if local_name(element) == "QubitIndex":
            index = reading.positive(element)
            return Qubits(index, None, line_of(element)) if index else None
        ends = reading.children(element, ("StartQubit", "EndQubit"))
        start, end = (
            None if child is None else reading.positive(child)
            for child in (ends.required("StartQubit"), ends.required("EndQubit"))
        )
        return Qubits(start, end, line_of(element)) if start and end else None

    def _prepare(self, siblings: Children) -> Prepare | None:
        reading = self._reading
        element = siblings.optional("Prepare")
        if element is None:
            return None
        sets = []
        for child in reading.children(element, ("QubitSet",), ("reset",)).all("QubitSet"):
            parts = reading.children(child, (*_QUBITS, "Value"))
            if not parts.all(*_QUBITS):
                reading.fault(child, "<QubitSet> needs <QubitIndex> or <QubitRange>")
            qubits = tuple(filter(None, map(self._qubits, parts.all(*_QUBITS))))
            if value := optional_number(reading, parts.required("Value")):
                sets.append(QubitSet(qubits, value))
        reset = bool(reading.boolean(element, "reset"))
        if reset and not sets:
            # The schema wants a set even where the reset is all that is meant.
            sets.append(QubitSet((Qubits(1),), Number(0.0)))
        return Prepare(tuple(sets), reset) if sets else None
