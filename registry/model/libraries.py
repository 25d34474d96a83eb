"""Libraries, instances, and the document that holds them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from registry.errors import Problem
from registry.model.circuits import Circuit, Equivalence
from registry.model.gates import Gate
from registry.model.identity import Identification, Reference
from registry.model.programs import Execute, Program

Item = Gate | Circuit | Equivalence | Program
LibraryKind = Literal["gate", "circuit", "program"]


@dataclass(frozen=True, slots=True)
class Library:
    """Items of one kind. A circuit library lists its circuits, then its equivalences."""

    kind: LibraryKind
    items: tuple[Item, ...]
    identification: Identification = field(default_factory=Identification)
    name: str | None = None
    description: str | None = None
    line: int = field(default=0, compare=False)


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
    """What one file holds.

    With no instance, an unnamed last library takes the file's name, and unnamed ones before it
    add their kind: a notation that defines matrices gives `NAME.gates`, then `NAME`.
    `problems` are faults that the reader went on past, so that all can be reported at once.
    """

    libraries: tuple[Library, ...]
    instance: Instance | None = None
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    problems: tuple[Problem, ...] = field(default=(), compare=False)


def parts_of(item: Item) -> Iterator[Item]:
    """The item, and every circuit or program written inside it."""
    yield item
    if isinstance(item, Equivalence):
        yield item.circuit
    elif isinstance(item, Program):
        for statement in item.statements:
            if isinstance(statement, Execute) and not isinstance(statement.target, Reference):
                yield from parts_of(statement.target)
