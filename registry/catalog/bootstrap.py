"""Makes a database a working registry: its tables, its key and the built-in libraries."""

from pathlib import Path

from sqlalchemy import Connection, select

from registry.catalog.log import signing
from registry.catalog.publish.batch import Batch
from registry.catalog.publish.ingest import prepare
from registry.catalog.publish.transaction import commit
from registry.gates import builtin
from registry.linking.uploads import Upload
from registry.model.names import Urn
from registry.store import schema
from registry.store.database import AdvisoryLock, Database, take_lock
from registry.store.tables import releases


def open_registry(url: str | None = None, home: Path | None = None) -> Database:
    """Opens a database and brings it up to date. Any number of processes may do so at once."""
    database = Database.open(url, home)
    try:
        with database.writing() as connection:
            schema.migrate(connection)
            if _missing_builtins(connection):
                take_lock(connection, AdvisoryLock.MIGRATION)
                for urn in _missing_builtins(connection):
                    _install(connection, urn)
            signing.create_key(connection)
    except BaseException:
        database.close()
        raise
    return database


def _missing_builtins(connection: Connection) -> list[Urn]:
    wanted = {str(urn): urn for urn in builtin.files()}
    present = set(connection.scalars(select(releases.c.urn).where(releases.c.urn.in_(wanted))))
    return [urn for text, urn in wanted.items() if text not in present]


def _install(connection: Connection, urn: Urn) -> None:
    source = builtin.source(urn)
    with Batch() as batch:
        batch.add(prepare(Upload(source.name, source.data)))
        commit(connection, batch, signer=None)
