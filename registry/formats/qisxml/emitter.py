"""Emits the model as compact QIS-XML: `qis:1_1`, in schema order, with no space between elements.

This text is also `linking.canonical`'s storage format, so for a given model it never changes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from registry.escaping import element, text_element
from registry.formats.qisxml.namespaces import CANONICAL, EXTENSION, EXTENSION_2, EXTENSION_TYPE
from registry.model.circuits import (
    Barrier,
    Circuit,
    Equivalence,
    Map,
    Measurement,
    Operation,
    Reset,
    Step,
)
from registry.model.claims.outside import pinning_claims
from registry.model.gates import Gate, Label, Number, Parameter, ProprietaryData
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.libraries import Document, Item, Library
from registry.model.programs import Execute, Measure, Memory, Prepare, Program, Qubits, Register
from registry.model.timing import Timing

NAMESPACE_DECLARATION = f' xmlns="{CANONICAL}"'
_IDENTITY = builtin_gate("I")


def as_root(fragment: str) -> str:
    """Make a fragment a document, by declaring the namespace on its first element."""
    end = min(i for mark in " >" if (i := fragment.find(mark)) > 0)
    return fragment[:end] + NAMESPACE_DECLARATION + fragment[end:]


def item(entry: Item) -> str:
    if isinstance(entry, Gate):
        return _gate(entry)
    if isinstance(entry, Circuit):
        return _circuit(entry)
    return _equivalence(entry) if isinstance(entry, Equivalence) else _program(entry)


def _sections(entry: Library) -> Iterator[tuple[Item | None, str]]:
    for section in entry.sections():
        tag = f"{section.kind.capitalize()}Library"
        yield None, f"<{tag}>{_heading(section)}"
        yield from ((member, item(member)) for member in section.items)
        yield None, f"</{tag}>"


def library_pieces(entry: Library) -> Iterator[tuple[Item | None, str]]:
    """A library as a document, in pieces, each with the item that it is, if it is one."""
    pieces = _sections(entry)
    if entry.kind == "mixed":
        yield None, as_root(f"<QIS>{_identification(entry.identification)}")
        yield from pieces
        yield None, "</QIS>"
    else:
        yield None, as_root(next(pieces)[1])
        yield from pieces


def document(entry: Document) -> str:
    if entry.instance is None:
        return "".join(piece for _, piece in library_pieces(entry.libraries[0]))
    sections = (piece for library in entry.libraries for _, piece in _sections(library))
    references = (
        _reference(f"{link.kind.capitalize()}LibraryRef", link.reference)
        for link in entry.instance.references
    )
    identification = _identification(entry.instance.identification)
    return as_root(element("QIS", identification, *sections, *references))


def _heading(entry: Library | Circuit | Program) -> str:
    return (
        _identification(entry.identification)
        + text_element("Name", entry.name)
        + text_element("Description", entry.description)
    )


def _identification(entry: Identification) -> str:
    if entry.id is None and entry.urn is None:
        return ""
    named = entry.id and (
        text_element("Agency", entry.agency)
        + text_element("ID", entry.id)
        + text_element("Version", entry.version)
        + text_element("VersionDescription", entry.version_description)
    )
    user_ids = (
        text_element("UserID", u.text, context=u.context, type=u.type) for u in entry.user_ids
    )
    return element("Identification", text_element("URN", entry.urn), named or "", *user_ids)


def _reference(tag: str, entry: Reference) -> str:
    if entry.id is None:
        # The schema wants a URN or an ID, even where the URI says it all.
        return element(tag, text_element("URN", entry.urn or ""), URI=entry.uri)
    return element(
        tag,
        text_element("URN", entry.urn),
        text_element("AgencyID", entry.agency),
        text_element("ID", entry.id),
        text_element("Version", entry.version),
        _reference("LibraryReference", entry.library) if entry.library else "",
        URI=entry.uri,
    )


def _real(value: float | None) -> str | None:
    return None if value is None else repr(float(value) + 0.0).removesuffix(".0")


def _number(tag: str, entry: Number | None, prefix: str = "", **place: int) -> str:
    if entry is None:
        return ""
    forms = (text_element(f"{prefix}Symbolic", s.text, syntax=s.syntax) for s in entry.symbolic)
    return element(prefix + tag, *forms, **place, r=_real(entry.real), i=_real(entry.imaginary))


def _labels(entry: Gate | Circuit) -> str:
    def label(tag: str, one: Label) -> str:
        content = text_element("Name", one.name), text_element("Description", one.description)
        return element(tag, *content, qubit=one.qubit)

    inputs = [label("Input", one) for one in entry.inputs]
    return "".join(inputs + [label("Output", one) for one in entry.outputs])


def _parameter(entry: Parameter, prefix: str = "") -> str:
    return element(
        f"{prefix}Parameter",
        text_element(f"{prefix}Name", entry.name),
        text_element(f"{prefix}Description", entry.description),
        _number("Value", entry.default, prefix),
    )


def _data(foreign: tuple[ProprietaryData, ...], *extensions: str) -> str:
    ours = "".join(extensions)
    if ours:
        declared = {"xmlns:x": EXTENSION, "type": EXTENSION_TYPE}
        ours = element("ProprietaryData", ours, **declared)
    return ours + "".join(entry.xml for entry in foreign)


def _gate(entry: Gate) -> str:
    controls = _second_extension(("Controls", {"count": entry.controls})) if entry.controls else ()
    cells = (_number("Cell", c.value, "", row=c.row, col=c.col) for c in entry.cells)
    return element(
        "Gate",
        _identification(entry.identification),
        text_element("Name", entry.name or entry.identification.id or ""),
        *(text_element("Nickname", nickname) for nickname in entry.nicknames),
        text_element("Description", entry.description),
        _labels(entry),
        *map(_parameter, entry.parameters),
        element("Transformation", _number("Multiplier", entry.multiplier), *cells, size=entry.size),
        *(
            text_element(
                "Image", image.address, format=image.format, width=image.width, height=image.height
            )
            for image in entry.images
        ),
        _data(controls + entry.data),
    )


def _circuit(entry: Circuit) -> str:
    references: dict[Reference, str] = {}
    if about := entry.about:
        said: dict[str, int | str] = {"kind": about.claim.kind, "text": about.claim.text}
        data = _second_extension(("ClaimAbout", {"item": about.subject, **said}))
        entry = replace(entry, claims=pinning_claims(about), data=data)
    part = _second_extension(("ProgramPart", {})) if entry.is_program_part else ()
    return element(
        "Circuit",
        _heading(entry),
        _labels(entry),
        "".join([_step(step, references) for step in entry.steps]),
        _data(
            _placement(entry) + part + entry.data,
            *(_parameter(parameter, "x:") for parameter in entry.parameters),
            *(element("x:BitRegister", name=r.name, size=r.size) for r in entry.bit_registers),
            *(text_element("x:Claim", claim.text, kind=claim.kind) for claim in entry.claims),
        ),
        size=entry.size,
    )


def _second_extension(*elements: tuple[str, dict[str, int | str]]) -> tuple[ProprietaryData, ...]:
    """Empty elements, spelt as release 0.1.0 would write another tool's data.

    Its mirrors insist on that: each element declares its namespace, and has its attributes sorted.
    """
    parts = [
        element(f"x2:{name}", **{"xmlns:x2": EXTENSION_2}, **dict(sorted(values.items())))
        for name, values in elements
    ]
    if not parts:
        return ()
    return (ProprietaryData(element("ProprietaryData", *parts, type=EXTENSION_TYPE)),)


def _placement(entry: Circuit) -> tuple[ProprietaryData, ...]:
    parts: list[tuple[str, dict[str, int | str]]] = []
    if layout := entry.layout:
        parts.append(("Layout", {"start": _list(layout.start), "end": _list(layout.end)}))
    parts += [("Ancilla", {"qubit": a.qubit, "value": int(a.value)}) for a in entry.ancillas]
    # These stand apart, since a mirror that knows only the other two would refuse them there.
    newer: list[tuple[str, dict[str, int | str]]] = []
    if entry.garbage:
        newer.append(("Garbage", {"qubits": _list(entry.garbage)}))
    newer += [("Scratch", {"register": r.name}) for r in entry.bit_registers if r.scratch]
    return _second_extension(*parts) + _second_extension(*newer)


def _timing(entry: Timing) -> tuple[ProprietaryData, ...]:
    parts: list[tuple[str, dict[str, int | str]]] = [("Timing", {"kind": entry.kind})]
    for span in entry.duration:
        measure = "stretch" if span.is_stretch else "unit"
        parts.append(("Duration", {"amount": repr(span.amount + 0.0), measure: span.unit}))
    return _second_extension(*parts)


def _step(entry: Step, references: dict[Reference, str]) -> str:
    content = "".join([_operation(operation, references) for operation in entry.operations])
    if entry.description is not None or entry.data:
        content = text_element("Description", entry.description) + content + _data(entry.data)
    return f"<Step>{content}</Step>"


def _map(entry: Map) -> str:
    if entry.value is None and entry.qubit is not None:
        return f'<Map qubit="{entry.qubit}" input="{entry.input}"/>'
    value = None if entry.value is None else int(entry.value)
    return element("Map", qubit=entry.qubit, input=entry.input, value=value)


def _list(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))


def _operation(entry: Operation, references: dict[Reference, str]) -> str:
    action, maps, marker, data = entry.action, entry.maps, "", entry.data
    # To other tools a reset is an identity on a fixed input, and a barrier is an identity.
    if isinstance(action, Reset):
        action, maps, marker = _IDENTITY, (Map(1, maps[0].qubit, False),), "<x:Reset/>"
    elif isinstance(action, Barrier):
        marker = text_element("x:Barrier", _list(entry.qubits))
        data = _timing(action.timing) + data if action.timing else data
        action, maps = _IDENTITY, (Map(1, entry.qubits[0]),)
    if isinstance(action, Measurement):
        target, marker = "<Measurement/>", text_element("x:Bits", _list(action.bits) or None)
    elif not (target := references.get(action, "")):
        tag = "CircuitRef" if action.kind == "circuit" else "GateRef"
        target = references[action] = _reference(tag, action)
    if isinstance(action, Reference) and action.kind == "gate-or-circuit":
        marker = "<x:GateOrCircuit/>"
    if marker or entry.arguments or entry.conditions or entry.data:
        arguments = (text_element("x:Argument", argument) for argument in entry.arguments)
        conditions = (
            element("x:Condition", bits=_list(c.bits), value=c.value, negated=_flag(c.negated))
            for c in entry.conditions
        )
        target += _data(data, marker, *arguments, *conditions)
    start = '<Operation reverse="true">' if entry.reverse else "<Operation>"
    return f"{start}{''.join(map(_map, maps))}{target}</Operation>"


def _flag(value: bool) -> str | None:
    return "true" if value else None


def _equivalence(entry: Equivalence) -> str:
    content = _reference("GateReference", entry.gate), *map(_map, entry.maps)
    return element("GateEquivalentCircuit", *content, _circuit(entry.circuit), Model=entry.model)


def _program(entry: Program) -> str:
    return element(
        "Program",
        _heading(entry),
        _memory(entry.memory),
        *map(_register, entry.registers),
        *map(_statement, entry.statements),
    )


def _memory(entry: Memory) -> str:
    stored = (
        element("Qubit", _number("Zero", q.zero), _number("One", q.one), index=q.index)
        for q in entry.qubits
    )
    heading = _identification(entry.identification), text_element("Name", entry.name)
    return element("Memory", *heading, _prepare(entry.prepare), *stored, size=entry.size)


def _qubits(entry: Qubits | Reference) -> str:
    if isinstance(entry, Reference):
        return _reference("RegisterReference", entry)
    if entry.end is None:
        return text_element("QubitIndex", entry.start)
    return element(
        "QubitRange", text_element("StartQubit", entry.start), text_element("EndQubit", entry.end)
    )


def _prepare(entry: Prepare | None) -> str:
    if entry is None:
        return ""
    sets = (
        element("QubitSet", *map(_qubits, one.qubits), _number("Value", one.value))
        for one in entry.sets
    )
    return element("Prepare", *sets, reset=_flag(entry.reset))


def _register(entry: Register | Reference | None) -> str:
    if not isinstance(entry, Register):
        return _reference("RegisterRef", entry) if entry else ""
    return element(
        "Register",
        _identification(entry.identification),
        text_element("Name", entry.name),
        _reference("MemoryReference", entry.memory) if entry.memory else "",
        *map(_qubits, entry.parts),
        _prepare(entry.prepare),
        size=entry.size,
    )


def _statement(entry: Execute | Measure) -> str:
    if isinstance(entry, Measure):
        return element("Measure", _register(entry.register))
    target = entry.target
    if isinstance(target, Reference):
        runs = _reference(f"{target.kind.capitalize()}Ref", target)
    else:
        runs = item(target)
    return element("Execute", _register(entry.register), runs)
