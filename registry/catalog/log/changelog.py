"""The change log: every publish, yank and unyank, in commit order and hash-chained.

An entry holds a statement signed by the registry where the change was first made. A mirror logs
the same statement and signature, so relayed content can still be checked against its origin.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from sqlalchemy import Connection, func, select

from registry.catalog.log.signing import Signer, is_signed, signer
from registry.schemas import Change, Changes, Head
from registry.store.blobs import digest
from registry.store.database import AdvisoryLock, copy_rows, take_lock
from registry.store.paging import MAX_LIMIT, PageRequest, decode_cursor, encode_cursor
from registry.store.tables import changes, releases


@dataclass(frozen=True, slots=True)
class SignedStatement:
    """The exact JSON text of a statement, and its origin's signature of that."""

    text: str
    signature: str

    @classmethod
    def signed(cls, fields: Mapping[str, object], by: Signer | None) -> "SignedStatement":
        """Signs a statement. Those of built-in releases have no origin and no signature."""
        origin = by.identity if by else None
        text = json.dumps({**fields, "origin": origin}, sort_keys=True, separators=(",", ":"))
        return cls(text, by.sign(text) if by else "")


@dataclass(frozen=True, slots=True)
class LogEntry:
    release_id: int
    sequence: int
    action: str
    statement: SignedStatement


def link(previous: str, serial: int, statement: str, signature: str) -> str:
    """An entry's hash. The first entry follows the empty string."""
    return digest(f"{previous}\n{serial}\n{statement}\n{signature}".encode())


def head_text(registry: str, serial: int, last_hash: str) -> str:
    return f"qisreg head\n{registry}\n{serial}\n{last_hash}"


def _last(connection: Connection) -> tuple[int, str]:
    query = select(changes.c.serial, changes.c.hash).order_by(changes.c.serial.desc()).limit(1)
    row = connection.execute(query).first()
    return (row.serial, row.hash) if row else (0, "")


def append(connection: Connection, entries: Sequence[LogEntry]) -> None:
    """Adds entries to the log. Call it last in a transaction, since it takes a global lock."""
    if not entries:
        return
    # Held to commit, so that serials become visible in order and no mirror skips one.
    take_lock(connection, AdvisoryLock.CHANGE_LOG)
    serial, last_hash = _last(connection)
    now = connection.scalar(select(func.clock_timestamp()))
    rows = []
    for entry in entries:
        serial += 1
        text, signature = entry.statement.text, entry.statement.signature
        last_hash = link(last_hash, serial, text, signature)
        facts = entry.release_id, entry.sequence, entry.action
        rows.append((serial, *facts, text, signature, last_hash, now))
    copy_rows(connection, changes, [column.name for column in changes.c], rows)


def _signed_head(key: Signer, serial: int, last_hash: str) -> Head:
    signature = key.sign(head_text(key.identity, serial, last_hash))
    return {"registry": key.identity, "serial": serial, "hash": last_hash, "signature": signature}


def head(connection: Connection) -> Head:
    return _signed_head(signer(connection), *_last(connection))


def is_signed_head(claimed: Head) -> bool:
    text = head_text(claimed["registry"], claimed["serial"], claimed["hash"])
    return is_signed(text, claimed["signature"], claimed["registry"])


def after(connection: Connection, serial: int, paging: PageRequest) -> Changes:
    """A page of the entries that follow a serial."""
    if paging.cursor:
        (serial,) = decode_cursor(paging.cursor, [int])
    key = signer(connection)
    end = _signed_head(key, *_last(connection))
    query = (
        select(*changes.c["serial", "action"], *releases.c["urn", "sha256"])
        .add_columns(*changes.c["statement", "signature", "hash"])
        .join_from(changes, releases)
        .where(changes.c.serial.between(serial, min(serial + paging.limit, end["serial"])))
        .order_by(changes.c.serial)
    )
    rows = connection.execute(query).all()
    previous = rows[0].hash if rows and rows[0].serial == serial else None
    items = [cast(Change, row._asdict()) for row in rows if row.serial > serial]
    more = items and items[-1]["serial"] < end["serial"]
    return {
        "items": items,
        "next": encode_cursor([items[-1]["serial"]]) if more else None,
        "previous": previous if serial else "",
        "checkpoint": _signed_head(key, items[-1]["serial"], items[-1]["hash"]) if more else end,
        "head": end,
    }


def everything(connection: Connection) -> Iterator[Change]:
    serial = 0
    while entries := after(connection, serial, PageRequest(MAX_LIMIT))["items"]:
        yield from entries
        serial = entries[-1]["serial"]
