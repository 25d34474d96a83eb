"""Content, stored once under its SHA-256."""

import hashlib
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from sqlalchemy import Connection, Text, any_, bindparam, select
from sqlalchemy.dialects.postgresql import ARRAY

from registry.errors import Refused
from registry.settings import MIB, Setting
from registry.store.database import driver
from registry.store.tables import blobs

MIRRORED_BYTES = Setting(
    "QISREG_MAX_MIRRORED_BYTES", 512 * MIB, "Size of one mirrored or imported canonical form"
)

_INSERT = "INSERT INTO blobs (sha256, size, deflated) VALUES (%s, %s, %b) ON CONFLICT DO NOTHING"
_FETCH = select(blobs.c.sha256, blobs.c.deflated).where(
    blobs.c.sha256 == any_(bindparam("digests", type_=ARRAY(Text)))
)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True, slots=True)
class Blob:
    """Compressed content. The readers compress it, which spares PostgreSQL and the network."""

    sha256: str
    size: int
    deflated: bytes

    @classmethod
    def of(cls, data: bytes) -> "Blob":
        return cls(digest(data), len(data), zlib.compress(data, 1))

    @classmethod
    def checked(cls, sha256: str, deflated: bytes) -> "Blob":
        """A blob from elsewhere, checked against its digest a piece at a time, up to the limit."""
        inflater, hasher, size, rest = zlib.decompressobj(), hashlib.sha256(), 0, deflated
        try:
            while piece := inflater.decompress(rest, MIB):
                hasher.update(piece)
                size, rest = size + len(piece), inflater.unconsumed_tail
                MIRRORED_BYTES.check(size, f"content {sha256[:12]} is too large")
        except zlib.error:
            size = -1
        if size < 0 or not inflater.eof or inflater.unused_data or hasher.hexdigest() != sha256:
            raise Refused(f"content {sha256[:12]} does not match its digest: it was altered or cut")
        return cls(sha256, size, deflated)


def put(connection: Connection, new: Iterable[Blob]) -> None:
    """Stores blobs. Give them in order of digest, so that two writers cannot deadlock."""
    with driver(connection).cursor() as cursor:
        cursor.executemany(_INSERT, ((blob.sha256, blob.size, blob.deflated) for blob in new))


def get_deflated(connection: Connection, digests: Collection[str]) -> dict[str, bytes]:
    return dict(connection.execute(_FETCH, {"digests": list(digests)}).all())


def get(connection: Connection, sha256: str) -> bytes:
    return zlib.decompress(get_deflated(connection, [sha256])[sha256])
