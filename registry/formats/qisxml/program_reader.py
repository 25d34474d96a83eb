"""The reader of programs."""

from itertools import pairwise

from registry.formats.qisxml.circuit_reader import CircuitReader
from registry.formats.qisxml.context import ChildElements, ReadContext, local_name
from registry.formats.qisxml.gate_reader import optional_number
from registry.formats.qisxml.identity_reader import read_identification, read_reference
from registry.formats.qisxml.xml_parser import Element, line_of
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
    """Reads the programs of one document, and hands inline circuits to its `CircuitReader`."""

    def __init__(self, context: ReadContext, circuits: CircuitReader) -> None:
        self._context = context
        self._circuits = circuits

    def program(self, element: Element) -> Program:
        children = self._context.children(element, _PROGRAM)
        memory = children.required("Memory")
        statements = [self._statement(child) for child in children.all("Execute", "Measure")]
        if not statements:
            self._context.fault(element, "<Program> needs at least one <Execute> or <Measure>")
        return Program(
            memory=Memory(0) if memory is None else self._memory(memory),
            statements=tuple(filter(None, statements)),
            registers=tuple(self._register(child) for child in children.all("Register")),
            identification=read_identification(self._context, children),
            name=children.text("Name"),
            description=children.text("Description"),
            line=line_of(element),
        )

    def _statement(self, element: Element) -> Execute | Measure | None:
        context = self._context
        executes = local_name(element) == "Execute"
        children = context.children(element, _REGISTER_USES + (_TARGETS if executes else ()))
        register: Register | Reference | None = None
        if (use := children.optional(*_REGISTER_USES)) is not None:
            inline = local_name(use) == "Register"
            register = self._register(use) if inline else read_reference(context, use, "register")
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
        if name == "CircuitRef":
            return read_reference(self._context, element, "circuit")
        return read_reference(self._context, element, "program")

    def _memory(self, element: Element) -> Memory:
        context = self._context
        allowed = ("Identification", "Name", "Prepare", "Qubit")
        children = context.children(element, allowed, ("size",))
        stored = []
        for qubit in children.all("Qubit"):
            amplitudes = context.children(qubit, ("Zero", "One"), ("index",))
            zero = optional_number(context, amplitudes.required("Zero"))
            one = optional_number(context, amplitudes.required("One"))
            if (index := context.positive(qubit, "index")) and zero and one:
                stored.append(StoredQubit(index, zero, one, line_of(qubit)))
        prepare = self._prepare(children)
        prepared = [part for each in (prepare.sets if prepare else ()) for part in each.qubits]
        if not _overlap(prepared) and _overlap([*prepared, *{Qubits(q.index) for q in stored}]):
            line = line_of(element)
            context.warn(element, f"<Memory> on line {line} sets a qubit by <Prepare> and <Qubit>")
        return Memory(
            size=context.positive(element, "size") or 0,
            identification=read_identification(context, children),
            name=children.text("Name"),
            prepare=prepare,
            qubits=tuple(stored),
            line=line_of(element),
        )

    def _register(self, element: Element) -> Register:
        context = self._context
        children = context.children(element, _REGISTER, ("size",))
        parts = [
            read_reference(context, child, "register")
            if local_name(child) == "RegisterReference"
            else self._qubits(child)
            for child in children.all(*_QUBITS, "RegisterReference")
        ]
        memory = children.optional("MemoryReference")
        return Register(
            size=context.positive(element, "size") or 1,
            parts=tuple(filter(None, parts)),
            identification=read_identification(context, children),
            name=children.text("Name"),
            memory=None if memory is None else read_reference(context, memory, "memory"),
            prepare=self._prepare(children),
            line=line_of(element),
        )

    def _qubits(self, element: Element) -> Qubits | None:
        if local_name(element) == "QubitIndex":
            index = self._context.positive(element)
            return Qubits(index, None, line_of(element)) if index else None
        ends = self._context.children(element, ("StartQubit", "EndQubit"))
        start, end = (
            None if child is None else self._context.positive(child)
            for child in (ends.required("StartQubit"), ends.required("EndQubit"))
        )
        return Qubits(start, end, line_of(element)) if start and end else None

    def _prepare(self, siblings: ChildElements) -> Prepare | None:
        context = self._context
        element = siblings.optional("Prepare")
        if element is None:
            return None
        sets = []
        for child in context.children(element, ("QubitSet",), ("reset",)).all("QubitSet"):
            parts = context.children(child, (*_QUBITS, "Value"))
            if not parts.all(*_QUBITS):
                context.fault(child, "<QubitSet> needs <QubitIndex> or <QubitRange>")
            qubits = tuple(filter(None, map(self._qubits, parts.all(*_QUBITS))))
            if value := optional_number(context, parts.required("Value")):
                sets.append(QubitSet(qubits, value))
        if _overlap([part for qubit_set in sets for part in qubit_set.qubits]):
            line = line_of(element)
            context.warn(element, f"<Prepare> on line {line} sets a qubit twice; the last holds")
        reset = bool(context.boolean(element, "reset"))
        if reset and not sets:
            # The schema wants a set even where the reset is all that is meant.
            sets.append(QubitSet((Qubits(1),), Number(0.0)))
        return Prepare(tuple(sets), reset) if sets else None


def _overlap(parts: list[Qubits]) -> bool:
    ranges = sorted((part.indices for part in parts if part.indices), key=lambda r: r.start)
    return any(later.start < earlier.stop for earlier, later in pairwise(ranges))
