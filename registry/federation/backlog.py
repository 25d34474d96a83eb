"""A mirror's backlog: upstream entries that have been fetched and are still to be applied."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from registry.catalog.log.changelog import SignedStatement
from registry.catalog.publish.batch import Batch
from registry.confinement import ConfinedPool
from registry.federation.replication import BATCH, Fetch, IncomingChange, Replication
from registry.store.database import Database, in_array
from registry.store.tables import mirror_entries

_entry = mirror_entries.c


def apply_backlog(
    database: Database,
    fetch: Fetch,
    mirror: Row[Any],
    readers: ConfinedPool,
    progress: Callable[[int, int], None],
) -> int:
    """Applies entries, even those set aside before, in batches. Gives the number of changes."""
    mine = _entry.mirror_id == mirror.id
    with database.writing() as connection:
        total = connection.execute(select(func.count()).where(mine, _entry.wanted)).scalar_one()
    applied = done = after = 0
    tried: set[int] = set()

    def advance() -> None:
        nonlocal done
        done += 1
        progress(done, max(total, done))

    while True:
        with Batch() as batch:
            with database.writing() as connection:
                query = select(mirror_entries).where(mine, _entry.wanted, _entry.serial > after)
                query = query.order_by(_entry.serial).limit(BATCH.value or 1)
                rows = connection.execute(query).all()
                if not rows:
                    return applied
                after = rows[-1].serial
                incoming = _with_dependencies(connection, mirror, list(rows), tried)
                replication = Replication(list(incoming.values()), batch)
                replication.screen(connection)
            replication.load(fetch, mirror.key, readers, advance)
            with database.writing() as connection:
                applied += replication.commit(connection)
                _record_outcomes(connection, mirror, incoming)
            tried |= {serial for serial, change in incoming.items() if change.reason}


def _with_dependencies(
    connection: Connection, mirror: Row[Any], rows: list[Row[Any]], tried: set[int]
) -> dict[int, IncomingChange]:
    """The changes of these rows and of all that they depend on, in any agency, by serial."""
    incoming: dict[int, IncomingChange] = {}
    asked: set[str] = set()
    while rows := [row for row in rows if row.serial not in incoming and row.serial not in tried]:
        new = {
            row.serial: IncomingChange.of(SignedStatement(row.statement, row.signature))
            for row in rows
        }
        incoming |= new
        needed = {urn for change in new.values() if change.parsed for urn in change.parsed.depends}
        needed -= asked
        asked |= needed
        query = select(mirror_entries).where(
            _entry.mirror_id == mirror.id, in_array(_entry.urn, needed)
        )
        rows = list(connection.execute(query))
    return dict(sorted(incoming.items()))


def _record_outcomes(
    connection: Connection, mirror: Row[Any], incoming: dict[int, IncomingChange]
) -> None:
    mine = _entry.mirror_id == mirror.id
    made = [serial for serial, change in incoming.items() if change.reason is None]
    connection.execute(delete(mirror_entries).where(mine, in_array(_entry.serial, made)))
    refused = [{"at": serial, "why": c.reason} for serial, c in incoming.items() if c.reason]
    if refused:
        setting_aside = update(mirror_entries).where(mine, _entry.serial == bindparam("at"))
        connection.execute(setting_aside.values(reason=bindparam("why"), wanted=True), refused)
