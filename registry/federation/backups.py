"""What a backup holds besides releases, and how a registry becomes the one that was backed up."""

from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection, delete, func, insert, select, update

from registry.catalog import agencies
from registry.catalog.log import changelog, signing, statements
from registry.catalog.log.changelog import LogEntry, SignedStatement
from registry.errors import Refused
from registry.federation import mirrors
from registry.model.names import BUILTIN_AGENCY, folded
from registry.schemas import Change, Head
from registry.store import tables
from registry.store.database import AdvisoryLock, in_array, take_lock
from registry.store.tables import changes, grants, identity, releases, tokens

_LOGGED_AT_ONCE = 1000


class _Token(BaseModel):
    digest: str
    label: str | None
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None
    agencies: list[str]


class _Mirror(BaseModel):
    name: str
    url: str
    key: str
    agencies: list[str] | None


class Secrets(BaseModel):
    """What a backup has and a public archive lacks. `agencies` has origins, null for its own."""

    private_key: str
    agencies: dict[str, str | None]
    tokens: list[_Token]
    mirrors: list[_Mirror]


def secrets(connection: Connection) -> Secrets:
    named = select(tables.agencies.c.name, tables.agencies.c.origin)
    return Secrets.model_validate(
        {
            "private_key": connection.execute(select(identity.c.private_key)).scalar_one().hex(),
            "agencies": dict(connection.execute(named).all()),
            "tokens": connection.execute(agencies.TOKENS.order_by(tokens.c.id)).mappings().all(),
            "mirrors": connection.execute(select(tables.mirrors)).mappings().all(),
        }
    )


def is_unused(connection: Connection) -> bool:
    """Whether the registry has only built-in libraries. Locks keep that true until the commit."""
    take_lock(connection, AdvisoryLock.REPLICATION)
    connection.exec_driver_sql("LOCK TABLE agencies IN SHARE ROW EXCLUSIVE MODE")
    others = select(func.count()).where(tables.agencies.c.key != BUILTIN_AGENCY)
    return not connection.scalar(others) and not mirrors.names(connection)


def restore_secrets(connection: Connection, saved: Secrets, head: Head) -> None:
    connection.execute(update(identity).values(private_key=bytes.fromhex(saved.private_key)))
    if signing.signer(connection).identity != head["registry"]:
        raise Refused("the archive's key is not the one that signed its log")
    owners: dict[str, Any] = {}
    for name, origin in saved.agencies.items():
        owners |= agencies.ensure(connection, [name], origin)
    for token in saved.tokens:
        row = insert(tokens).values(token.model_dump(exclude={"agencies"}))
        token_id = connection.scalar(row.returning(tokens.c.id))
        granted = [
            {"token_id": token_id, "agency_id": owners[folded(a)].id} for a in token.agencies
        ]
        connection.execute(insert(grants), granted)
    for mirror in saved.mirrors:
        mirrors.add(connection, mirror.name, mirror.url, mirror.key, mirror.agencies or ())


def restore_log(connection: Connection, saved: Iterable[Change]) -> None:
    """Puts back the log entry for entry, so that mirrors of this registry can go on following it.

    Built-in releases that are newer than the backup are logged after it.
    """
    take_lock(connection, AdvisoryLock.CHANGE_LOG)
    unsigned = connection.execute(select(changes).where(changes.c.signature == "")).all()
    newer = {row.release_id: SignedStatement(row.statement, "") for row in unsigned}
    connection.execute(delete(changes))
    remaining = iter(saved)
    while chunk := [
        SignedStatement(e["statement"], e["signature"]) for e in islice(remaining, _LOGGED_AT_ONCE)
    ]:
        parsed = [statements.read(statement) for statement in chunk]
        query = select(releases.c.urn, releases.c.id).where(
            in_array(releases.c.urn, [s.urn for s in parsed])
        )
        ids: dict[str, int] = dict(connection.execute(query).all())
        if unknown := [s.urn for s in parsed if s.urn not in ids]:
            raise Refused(f"the archive has {unknown[0]}, which needs a newer qisreg")
        for built_in in (s for s in parsed if newer.pop(ids[s.urn], None)):
            dated = update(releases).values(published_at=built_in.at)
            connection.execute(dated.where(releases.c.id == ids[built_in.urn]))
        entries = [
            LogEntry(ids[s.urn], s.sequence, s.action, text)
            for s, text in zip(parsed, chunk, strict=True)
        ]
        changelog.append(connection, entries)
    changelog.append(
        connection, [LogEntry(n, 0, "publish", text) for n, text in sorted(newer.items())]
    )
