"""The QIS-XML reader, for any dialect. The root is an instance, a library or one item."""

from dataclasses import replace

from registry.errors import Refused
from registry.formats.qisxml.circuit_reader import CircuitReader
from registry.formats.qisxml.context import ReadContext, local_name
from registry.formats.qisxml.gate_reader import GATE_CHILDREN, read_gate
from registry.formats.qisxml.identity_reader import read_identification, read_reference
from registry.formats.qisxml.program_reader import ProgramReader
from registry.formats.qisxml.xml_parser import Element, line_of, parse
from registry.formats.source import Source
from registry.model.identity import Identification, Reference
from registry.model.libraries import (
    Document,
    Instance,
    Item,
    Library,
    LibraryKind,
    LibraryReference,
    library_kind,
)

_ITEMS: dict[LibraryKind, tuple[str, ...]] = {
    "gate": ("Gate",),
    "circuit": ("Circuit", "GateEquivalentCircuit"),
    "program": ("Program", "Algorithm"),
}
_ALL_ITEMS = tuple(name for names in _ITEMS.values() for name in names)
_LIBRARIES = {f"{kind.capitalize()}Library": kind for kind in _ITEMS}
_LIBRARY_REFERENCES = {f"{name}Ref": kind for name, kind in _LIBRARIES.items()}


def read(source: Source) -> Document:
    root = parse(source)
    reader = _DocumentReader(source.trusted)
    name = local_name(root)
    instance = None
    if name == "QIS":
        instance = reader.instance(root)
    elif name in _LIBRARIES:
        reader.library(root)
    elif name in _ALL_ITEMS:
        reader.loose_items += reader.items(root)
    else:
        raise Refused.at(
            line_of(root),
            f"<{name}> is not a QIS-XML root; that is QIS, a library such as CircuitLibrary, or "
            "one Gate, Circuit or Program, in the namespace qis:1_1",
        )
    libraries = _join_sections(reader.libraries)
    if reader.loose_items:
        libraries.append(_unnamed_library(reader.loose_items, instance, alone=not libraries))
    if instance and not instance.references and len(libraries) == 1:
        # An instance that only holds one library's sections together is that library.
        same = libraries[0].identification == instance.identification
        if same and (reader.loose_items or libraries[0].kind == "mixed"):
            instance = None
    context = reader.context
    warnings = tuple(context.warnings.values())
    return Document(tuple(libraries), instance, warnings, tuple(context.problems))


def _unnamed_library(items: list[Item], instance: Instance | None, alone: bool) -> Library:
    """A library for loose items, `alone` in their document or not. A root item lends its agency."""
    own = items[0].identification
    if instance is None:
        identification = Identification(None, own.agency, own.version, line=own.line)
    elif alone and not instance.references:
        identification = instance.identification
    else:
        identification = Identification()
    return replace(Library.of(items), identification=identification, line=items[0].line)


def _join_sections(libraries: list[Library]) -> list[Library]:
    """Joins adjacent libraries that differ only in kind: the sections of one mixed library."""
    joined: list[Library] = []
    for library in libraries:
        last = joined[-1] if joined else None
        if (
            last is not None
            and library.identification.id is not None
            and replace(last, kind=library.kind, items=library.items) == library
            and all(library_kind(item) != library.kind for item in last.items)
            and last.items
        ):
            both = Library.of(last.items + library.items)
            joined[-1] = replace(last, kind=both.kind, items=both.items)
        else:
            joined.append(library)
    return joined


class _DocumentReader:
    def __init__(self, is_stored: bool) -> None:
        self.context = ReadContext(is_stored)
        self.libraries: list[Library] = []
        self.loose_items: list[Item] = []
        self._circuits = CircuitReader(self.context)
        self._programs = ProgramReader(self.context, self._circuits)

    def instance(self, element: Element) -> Instance:
        allowed = ("Identification", *_LIBRARIES, *_LIBRARY_REFERENCES, *_ALL_ITEMS)
        children = self.context.children(element, allowed)
        references = []
        for name, child in children.in_order:
            if name in _LIBRARIES:
                self.library(child)
            elif name in _ALL_ITEMS:
                self.loose_items += self.items(child)
            elif name in _LIBRARY_REFERENCES and (
                reference := read_reference(self.context, child, "library")
            ):
                kind = _LIBRARY_REFERENCES[name]
                references.append(LibraryReference(kind, reference, line_of(child)))
        identification = read_identification(self.context, children)
        return Instance(identification, tuple(references), line_of(element))

    def library(self, element: Element) -> None:
        kind = _LIBRARIES[local_name(element)]
        allowed = ("Identification", "Name", "Description", *_ITEMS[kind])
        children = self.context.children(element, allowed)
        items = [item for child in children.all(*_ITEMS[kind]) for item in self.items(child)]
        self.libraries.append(
            replace(
                Library.of(items) if items else Library(kind, ()),
                identification=read_identification(self.context, children),
                name=children.text("Name"),
                description=children.text("Description"),
                line=line_of(element),
            )
        )

    def items(self, element: Element) -> list[Item]:
        """One item; or, in the prototype dialect, a gate and the equivalences inside it."""
        name = local_name(element)
        if name == "Circuit":
            return [self._circuits.circuit(element)]
        if name == "GateEquivalentCircuit":
            equivalence = self._circuits.equivalence(element)
            return [equivalence] if equivalence else []
        if name != "Gate":
            return [self._programs.program(element)]
        children = self.context.children(element, GATE_CHILDREN)
        gate = read_gate(self.context, element, children)
        if gate.identification.id is None and children.all("EquivalentCircuit"):
            self.context.fault(element, "a gate with an equivalent circuit needs an ID")
            return [gate]
        equivalences = [
            self._circuits.equivalence(child, Reference("gate", gate.identification.id))
            for child in children.all("EquivalentCircuit")
        ]
        return [gate, *filter(None, equivalences)]
