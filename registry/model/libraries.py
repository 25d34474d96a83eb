"""Libraries, instances, and the document that holds them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal

from registry.errors import Problem
from registry.model.circuits import Circuit, Equivalence
from registry.model.gates import Gate
from registry.model.identity import Identification, Reference
from registry.model.programs import Execute, Program

Item = Gate | Circuit | Equivalence | Program
LibraryKind = Literal["gate", "circuit", "program"]

_ORDER = ("gate", "circuit", "equivalence", "program")


@dataclass(frozen=True, slots=True)
class Library:
    """The items of one release: its gates, circuits, equivalences and programs, in that order.

    QIS-XML has a library element for each kind. A mixed library is written as several of those,
    its sections, which share one identification.
    """

    kind: LibraryKind | Literal["mixed"]
    items: tuple[Item, ...]
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    description: str | None = None
    line: int = field(default=0, compare=False)

    @classmethod
    def of(cls, items: Iterable[Item], description: str | None = None) -> "Library":
        """An unnamed library of these items, put in order."""
        ordered = tuple(sorted(items, key=lambda item: _ORDER.index(item.kind)))
        kinds = {library_kind(item) for item in ordered} or {"circuit"}
        return cls("mixed" if len(kinds) > 1 else kinds.pop(), ordered, description=description)

    def sections(self) -> list["Library"]:
        if self.kind != "mixed":
            return [self]
        return [
            replace(self, kind=kind, items=tuple(items))
            for kind, items in groupby(self.items, library_kind)
        ]


@dataclass(frozen=True, slots=True)
class LibraryReference:
    kind: LibraryKind
    reference: Reference
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Instance:
    """Gathers the libraries of its document, and others that it refers to."""

    identification: Identification = field(default_factory=Identification)
    references: tuple[LibraryReference, ...] = ()
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Document:
    """What one file holds: one library, or an instance and its libraries.

    `problems` are faults that the reader went on past, so that all can be reported at once.
    """

    libraries: tuple[Library, ...]
    instance: Instance | None = None
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    problems: tuple[Problem, ...] = field(default=(), compare=False)


def library_kind(item: Item) -> LibraryKind:
    return "circuit" if isinstance(item, Equivalence) else item.kind


def parts_of(item: Item) -> Iterator[Item]:
    """The item, and every circuit or program written inside it."""
    yield item
    if isinstance(item, Equivalence):
        yield item.circuit
    elif isinstance(item, Program):
        for statement in item.statements:
            if isinstance(statement, Execute) and not isinstance(statement.target, Reference):
                yield from parts_of(statement.target)
