"""Fills in every identification, so that each release and item has an ID, agency and version."""

from collections import Counter
from dataclasses import replace

from registry.errors import Problem
from registry.model.circuits import Circuit, Equivalence
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Item, Library
from registry.model.names import MAX_NAME_LENGTH, Urn
from registry.model.programs import Execute, Measure, Program, Register

_PLURALS = {"gate": "gates", "circuit": "circuits", "program": "programs", "mixed": "items"}


def urn_of(identification: Identification) -> Urn:
    """The URN of a completed library or instance."""
    assert identification.agency and identification.id and identification.version
    return Urn(identification.agency, identification.id, identification.version)


class Completion:
    """Completes one document.

    `agencies` gets an entry for each library, then the instance: the agencies that its
    identifications name, with the line where each first does.
    """

    def __init__(self) -> None:
        self.agencies: list[dict[str, int]] = [{}]
        self._warnings: list[Problem] = []

    def document(self, document: Document, defaults: Urn) -> Document:
        """`defaults` has the names for a document that gives none."""
        name = defaults.library
        outer = Identification(name, defaults.agency, defaults.version)
        instance = document.instance
        if instance is not None:
            outer = self._filled(instance.identification, outer, name)
            instance = replace(instance, identification=outer)
        libraries = [
            self._library(
                library, outer, _joined(outer.id, _PLURALS[library.kind]) if instance else name
            )
            for library in document.libraries
        ]
        self.agencies.append(self.agencies.pop(0))
        warnings = document.warnings + tuple(self._warnings)
        return replace(document, libraries=tuple(libraries), instance=instance, warnings=warnings)

    def _filled(
        self, own: Identification, outer: Identification, fallback_id: str | None = None
    ) -> Identification:
        if own.id is None and fallback_id is None:
            return own
        agency = own.agency or outer.agency or ""
        self.agencies[-1].setdefault(agency, own.line)
        if urn := Urn.of_scheme(own.urn):
            self.agencies[-1].setdefault(urn.agency, own.line)
        version = ".".join(
            str(int(part)) for part in (own.version or outer.version or "").split(".")
        )
        return replace(own, id=own.id or fallback_id, agency=agency, version=version)

    def _library(self, library: Library, outer: Identification, library_id: str) -> Library:
        self.agencies.append({})
        identification = self._filled(library.identification, outer, library_id)
        positions: Counter[str] = Counter()
        items = []
        for item in library.items:
            positions[item.kind] += 1
            item_id = f"{item.kind}-{positions[item.kind]}"
            if item.identification.id is None:
                message = f"this {item.kind} has no ID, so it is called {item_id}"
                self._warnings.append(Problem(message, item.line))
            items.append(self._item(item, identification, item_id))
        return replace(library, identification=identification, items=tuple(items))

    def _item(self, item: Item, outer: Identification, item_id: str) -> Item:
        if isinstance(item, Equivalence):
            return replace(item, circuit=self._circuit(item.circuit, outer, item_id))
        if isinstance(item, Program):
            return self._program(item, outer, item_id)
        return replace(item, identification=self._filled(item.identification, outer, item_id))

    def _circuit(self, circuit: Circuit, outer: Identification, item_id: str) -> Circuit:
        return replace(circuit, identification=self._filled(circuit.identification, outer, item_id))

    def _program(self, program: Program, outer: Identification, item_id: str) -> Program:
        own = self._filled(program.identification, outer, item_id)

        def register(entry: Register) -> Register:
            return replace(entry, identification=self._filled(entry.identification, own))

        def statement(position: int, entry: Execute | Measure) -> Execute | Measure:
            if isinstance(entry.register, Register):
                entry = replace(entry, register=register(entry.register))
            if isinstance(entry, Measure) or isinstance(entry.target, Reference):
                return entry
            inner_id = _joined(own.id, f"{entry.target.kind}-{position}")
            if isinstance(entry.target, Program):
                return replace(entry, target=self._program(entry.target, own, inner_id))
            return replace(entry, target=self._circuit(entry.target, own, inner_id))

        memory = program.memory
        return replace(
            program,
            identification=own,
            memory=replace(memory, identification=self._filled(memory.identification, own)),
            registers=tuple(map(register, program.registers)),
            statements=tuple(statement(*entry) for entry in enumerate(program.statements, 1)),
        )


def _joined(outer_id: str | None, suffix: str) -> str:
    return f"{(outer_id or '')[: MAX_NAME_LENGTH - len(suffix) - 1]}.{suffix}"
