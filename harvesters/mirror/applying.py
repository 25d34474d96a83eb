"""Applies the upstream entries that have been noted, a batch to a transaction."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from harvesters.mirror.upstream import Upstream
from registry.catalog.log.changelog import SignedStatement
from registry.catalog.publish.batch import Batch
from registry.confinement import ConfinedPool
from registry.federation.replication import IncomingChange, Replication
from registry.settings import Setting
from registry.store.database import Database, in_array
from registry.store.tables import mirror_entries

BATCH = Setting("QISREG_MIRROR_BATCH", 250, "Changes that a sync or import stores at a time")
_entry = mirror_entries.c


def apply_noted(
    database: Database,
    upstream: Upstream,
    mirror: Row[Any],
    readers: ConfinedPool,
    progress: Callable[[int, int], None],
) -> int:
    """Gives the number of changes made. Entries set aside earlier are tried again."""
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
                rows = connection.execute(
                    query.order_by(_entry.serial).limit(BATCH.value or 1)
                ).all()
                if not rows:
                    return applied
                after = rows[-1].serial
                offers = _with_dependencies(connection, mirror, list(rows), tried)
                adoption = Replication(list(offers.values()), batch)
                adoption.screen(connection)
            adoption.load(upstream.blobs, readers, advance)
            with database.writing() as connection:
                applied += adoption.commit(connection)
                _settle(connection, mirror, offers)
            tried |= {serial for serial, offer in offers.items() if offer.reason}


def _with_dependencies(
    connection: Connection, mirror: Row[Any], rows: list[Row[Any]], tried: set[int]
) -> dict[int, IncomingChange]:
    """The offers, by serial, and those for all that they need, whichever agency that is under."""
    offers: dict[int, IncomingChange] = {}
    asked: set[str] = set()
    while rows := [row for row in rows if row.serial not in offers and row.serial not in tried]:
        new = {
            row.serial: IncomingChange.of(SignedStatement(row.statement, row.signature))
            for row in rows
        }
        offers |= new
        needed = {urn for offer in new.values() if offer.said for urn in offer.said.depends} - asked
        asked |= needed
        query = select(mirror_entries).where(
            _entry.mirror_id == mirror.id, in_array(_entry.urn, needed)
        )
        rows = list(connection.execute(query))
    return dict(sorted(offers.items()))


def _settle(connection: Connection, mirror: Row[Any], offers: dict[int, IncomingChange]) -> None:
    mine = _entry.mirror_id == mirror.id
    made = [serial for serial, offer in offers.items() if offer.reason is None]
    connection.execute(delete(mirror_entries).where(mine, in_array(_entry.serial, made)))
    refused = [{"at": serial, "why": o.reason} for serial, o in offers.items() if o.reason]
    if refused:
        setting_aside = update(mirror_entries).where(mine, _entry.serial == bindparam("at"))
        connection.execute(setting_aside.values(reason=bindparam("why"), wanted=True), refused)
