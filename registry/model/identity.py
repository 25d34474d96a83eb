"""The identifications of items and libraries, and references to them."""

from dataclasses import dataclass, field
from typing import Literal

from registry.errors import RegistryError
from registry.model.names import BUILTIN_AGENCY, Urn, is_name

ReferenceKind = Literal[
    "gate", "circuit", "gate-or-circuit", "program", "item", "library", "register", "memory"
]
_TARGET_KINDS = {
    "gate": ("gate",),
    "gate-or-circuit": ("gate", "circuit", "equivalence"),
    "circuit": ("circuit", "equivalence"),
    "program": ("program",),
}


@dataclass(frozen=True, slots=True)
class UserID:
    context: str
    type: str
    text: str = ""


@dataclass(frozen=True, slots=True)
class Identification:
    """A thing's name. Any part may be missing; publishing completes ID, agency and version."""

    id: str | None = None
    agency: str | None = None
    version: str | None = None
    version_description: str | None = None
    urn: str | None = None
    user_ids: tuple[UserID, ...] = ()
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, slots=True)
class Reference:
    """A pointer as its author wrote it.

    Kind `item` takes an item of any kind. `gate-or-circuit` is for notations that call both alike.
    """

    kind: ReferenceKind
    id: str | None = None
    agency: str | None = None
    library: "Reference | None" = None
    version: str | None = None
    uri: str | None = None
    urn: str | None = None

    @classmethod
    def parse(cls, kind: ReferenceKind, text: str) -> "Reference":
        """From a bare ID, or a REF to an item."""
        if is_name(text):
            return cls(kind, text)
        urn = Urn.parse(text)
        if urn.item is None:
            raise RegistryError(f"{text} names a release; add :ID to name an item in it")
        return cls.to(kind, urn)

    @classmethod
    def to(cls, kind: ReferenceKind, urn: Urn) -> "Reference":
        return cls(kind, urn.item or urn.library, urn=str(urn))

    def accepts(self, kind: str) -> bool:
        """Whether it can point at an item of this kind."""
        return kind in _TARGET_KINDS.get(self.kind, (kind,))

    @property
    def key(self) -> str:
        """What a pin is stored under. Stored and logged, so its form never changes."""
        library = self.library and f"({self.library.key})"
        parts = (self.id, self.agency, self.version, library, self.urn, self.uri)
        return "|".join((self.kind, *(part or "" for part in parts))).rstrip("|")

    def __str__(self) -> str:
        if self.urn:
            return self.urn
        narrowing = [
            f"{name} {value}"
            for name in ("agency", "library", "version", "uri")
            if (value := getattr(self, name))
        ]
        if self.id is None:
            return self.uri or ""
        return f"{self.id} ({', '.join(narrowing)})" if narrowing else self.id


def builtin_gate(gate_id: str) -> Reference:
    """A reference to a built-in gate that no gate of the same ID elsewhere can capture."""
    return Reference("gate", gate_id, BUILTIN_AGENCY)
