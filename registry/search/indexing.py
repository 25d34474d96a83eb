"""What search keeps about each release: worked out when it is read, stored when it is published."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from registry.model.libraries import Library


@dataclass(slots=True)
class Entries:
    pass


def entries(library: Library | None, canonical_form: bytes) -> Entries:
    """`library` is None for an instance."""
    return Entries()


def store(connection: Connection, releases: Sequence[tuple[int, list[int], Entries]]) -> None:
    """Each release comes with its ID and the IDs of its items, in order."""
