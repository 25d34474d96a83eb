"""Content, stored once under its SHA-256."""

import hashlib
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from sqlalchemy import Connection, Text, any_, bindparam, select
from sqlalchemy.dialects.postgresql import ARRAY

from registry.store.database import driver
from registry.store.tables import blobs

_INSERT = "INSERT INTO blobs (sha256, size, deflated) VALUES (%s, %s, %b) ON CONFLICT DO NOTHING"
_FETCH = select(blobs.c.sha256, blobs.c.deflated).where(
    blobs.c.sha256 == any_(bindparam("digests", type_=ARRAY(Text)))
)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True, slots=True)
class Blob:
    """Compressed here, not by the server, so that the work is shared out and less is sent."""

    sha256: str
    size: int
    deflated: bytes

    @classmethod
    def of(cls, data: bytes) -> "Blob":
        return cls(digest(data), len(data), zlib.compress(data, 2))


def put(connection: Connection, new: Iterable[Blob]) -> None:
    """Give them in order of digest, so that two writers cannot wait for each other."""
    with driver(connection).cursor() as cursor:
        cursor.executemany(_INSERT, ((blob.sha256, blob.size, blob.deflated) for blob in new))


def get_deflated(connection: Connection, digests: Collection[str]) -> dict[str, bytes]:
    return dict(connection.execute(_FETCH, {"digests": list(digests)}).all())


def get(connection: Connection, sha256: str) -> bytes:
    return zlib.decompress(get_deflated(connection, [sha256])[sha256])
