"""The registries that this one mirrors: their settings, cursors and state."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from registry.catalog.agencies import timestamp
from registry.catalog.log import signing
from registry.errors import Conflict, NotFound, Refused
from registry.model.names import NAME_RULE, is_name
from registry.schemas import MirrorStatus
from registry.store.tables import agencies, libraries, mirror_entries, mirrors, releases

BLOBS_AT_ONCE = 100
_SET_ASIDE_SHOWN = 20


def add(connection: Connection, name: str, url: str, key: str, chosen: Sequence[str]) -> None:
    """Adds a mirror of the `chosen` agencies, or of the whole registry if none is chosen."""
    for text in (name, *chosen):
        if not is_name(text):
            raise Refused(f"{text[:80]!r} is not valid; {NAME_RULE}")
    if key == signing.signer(connection).identity:
        raise Refused(f"{url} is this registry, or a restored copy of it")
    values = {"name": name, "url": url, "key": key, "agencies": sorted(set(chosen)) or None}
    connection.execute(insert(mirrors).values(values).on_conflict_do_nothing())
    stored = get(connection, name)._mapping
    if any(stored[field] != value for field, value in values.items()):
        raise Conflict(f"there is a mirror {name} already, with another URL, key or agencies")


def get(connection: Connection, name: str) -> Row[Any]:
    row = connection.execute(select(mirrors).where(mirrors.c.name == name)).first()
    if row is None:
        raise NotFound(
            f"there is no mirror {name}; there are: {', '.join(names(connection)) or 'none'}"
        )
    return row


def names(connection: Connection, only_due: bool = False) -> list[str]:
    query = select(mirrors.c.name).order_by(mirrors.c.name)
    if only_due:
        query = query.where(~mirrors.c.stopped, mirrors.c.due_at <= func.now())
    return list(connection.scalars(query))


def remove(connection: Connection, name: str) -> None:
    """Removes a mirror. Its releases stay, since others may be pinned to them."""
    connection.execute(delete(mirrors).where(mirrors.c.id == get(connection, name).id))


def change(connection: Connection, mirror: Row[Any], **values: Any) -> None:
    connection.execute(update(mirrors).where(mirrors.c.id == mirror.id).values(values))


def reset(connection: Connection, name: str, key: str | None) -> None:
    """Has the upstream's log read again from its start. A new `key` inherits the old's agencies."""
    mirror = get(connection, name)
    if key is not None and key != mirror.key:
        if key == signing.signer(connection).identity:
            raise Refused("that is this registry's own key")
        connection.execute(
            update(agencies).where(agencies.c.origin == mirror.key).values(origin=key)
        )
        # Cached descriptions name the origin. Touching their rows makes them stale.
        theirs = select(libraries.c.id).join(agencies).where(agencies.c.origin == key)
        touched = update(releases).where(releases.c.library_id.in_(theirs))
        connection.execute(touched.values(sequence=releases.c.sequence))
    connection.execute(delete(mirror_entries).where(mirror_entries.c.mirror_id == mirror.id))
    start = {"serial": 0, "hash": "", "upstream_serial": 0, "synced_at": None, "due_at": func.now()}
    change(
        connection, mirror, key=key or mirror.key, stopped=False, failures=0, error=None, **start
    )


def statuses(connection: Connection) -> list[MirrorStatus]:
    return [status(connection, name) for name in names(connection)]


def status(connection: Connection, name: str) -> MirrorStatus:
    mirror, entry = get(connection, name), mirror_entries.c
    unapplied = select(entry.urn, entry.reason).where(entry.mirror_id == mirror.id, entry.wanted)
    counts = unapplied.with_only_columns(func.count(), func.count(entry.reason))
    waiting, refused = connection.execute(counts).one()
    first = (
        unapplied.where(entry.reason.is_not(None)).order_by(entry.serial).limit(_SET_ASIDE_SHOWN)
    )
    states: dict[Any, bool] = {
        "stopped": mirror.stopped,
        "failing": mirror.error is not None,
        "behind": waiting > refused or mirror.serial < mirror.upstream_serial,
        "incomplete": refused > 0,
        "new": mirror.synced_at is None,
        "ok": True,
    }
    return {
        "name": mirror.name,
        "url": mirror.url,
        "key": mirror.key,
        "agencies": mirror.agencies,
        "state": next(state for state, holds in states.items() if holds),
        "error": mirror.error,
        "serial": mirror.serial,
        "upstream_serial": mirror.upstream_serial,
        "synced_at": mirror.synced_at and timestamp(mirror.synced_at),
        "due_at": None if mirror.stopped else timestamp(mirror.due_at),
        "set_aside": [{"urn": row.urn, "reason": row.reason} for row in connection.execute(first)],
        "set_aside_count": refused,
    }
