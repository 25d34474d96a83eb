"""Connections and transactions, on the embedded server or any other PostgreSQL."""

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from select import POLLIN, poll
from typing import Any, cast

import platformdirs
import psycopg
from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Table,
    any_,
    bindparam,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)
from sqlalchemy.dialects.postgresql import ARRAY

from registry.errors import RegistryError, Unavailable
from registry.settings import Setting
from registry.store.embedded import EmbeddedServer
from registry.store.prepared import DirectReader, PreparedStatement

CONNECTIONS = Setting(
    "QISREG_CONNECTIONS", 10, "Connections of one process for writing, and as many for reading"
)
_LOCK_SPACE = 0x716973
# With these, a server that vanishes without a word is noticed within a minute.
_CONNECT_OPTIONS = {
    "client_encoding": "utf8",
    "connect_timeout": 10,
    "keepalives_idle": 20,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}


class AdvisoryLock(IntEnum):
    """Advisory locks, held to the end of a transaction."""

    MIGRATION = 1
    CHANGE_LOG = 2
    REPLICATION = 3
    RENEWAL = 4


def take_lock(connection: Connection, lock: AdvisoryLock) -> None:
    """Waits for an advisory lock."""
    connection.execute(select(func.pg_advisory_xact_lock(_LOCK_SPACE, int(lock))))


def try_lock_mirror(connection: Connection, mirror_id: int) -> bool:
    """Takes the advisory lock for syncing one mirror, if it is free, and says whether it was."""
    return bool(
        connection.scalar(select(func.pg_try_advisory_xact_lock(_LOCK_SPACE + 1, mirror_id)))
    )


class Database:
    """Connection pools for a primary and, if there is one, its replica."""

    def __init__(
        self, url: URL, replica: URL | None = None, embedded: EmbeddedServer | None = None
    ) -> None:
        self.url = url
        self._embedded = embedded
        self._primary = self._engine(url)
        self._reader = self._engine(replica or url, isolation_level="AUTOCOMMIT")
        self._direct = DirectReader(self._connect_directly)
        # The same database, for readers who must see what they have just written.
        self.without_replica = Database(url) if replica else self

    @classmethod
    def open(cls, url: str | None = None, home: Path | None = None) -> "Database":
        """The database named, or else the one that the environment names."""
        replica = None
        if url is None and home is None:
            url, replica = map(os.environ.get, ("QISREG_DATABASE_URL", "QISREG_REPLICA_URL"))
        if url:
            return cls(_parse_url(url), _parse_url(replica) if replica else None)
        default = os.environ.get("QISREG_HOME") or platformdirs.user_data_dir("qisreg")
        server = EmbeddedServer(home or Path(default))
        try:
            server.start()
        except BaseException:
            server.release()
            raise
        return cls(server.url, embedded=server)

    @property
    def conninfo(self) -> str:
        """The primary's connection string, for libraries that connect by themselves."""
        _, options = self._primary.dialect.create_connect_args(self.url)
        return psycopg.conninfo.make_conninfo(
            **{name: value for name, value in options.items() if name != "context"}
        )

    def _connect_directly(self) -> psycopg.Connection[Any]:
        pooled = self._reader.raw_connection()
        underlying: Any = pooled.driver_connection
        pooled.detach()
        return cast(psycopg.Connection[Any], underlying)

    def _engine(self, url: URL, **options: Any) -> Engine:
        engine = create_engine(
            url,
            pool_size=CONNECTIONS.value,
            max_overflow=0,
            pool_use_lifo=True,
            hide_parameters=True,
            connect_args={k: v for k, v in _CONNECT_OPTIONS.items() if k not in url.query},
            **options,
        )

        @event.listens_for(engine, "do_connect")
        def connect_or_restart(dialect: Any, _: object, arguments: Any, parameters: Any) -> Any:
            try:
                return dialect.connect(*arguments, **parameters)
            except psycopg.OperationalError:
                if self._embedded is None:
                    raise
                self._embedded.start()
                return dialect.connect(*arguments, **parameters)

        event.listen(engine, "checkout", _discard_if_closed)
        return engine

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        """An autocommit connection for reads, to the replica if there is one, which may lag."""
        with _outages_as_unavailable(), self._reader.connect() as connection:
            yield connection

    @contextlib.contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction on the primary, committed unless the block raises."""
        with _outages_as_unavailable(), self._primary.begin() as connection:
            yield connection

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A transaction on the primary whose reads all see the same moment."""
        with _outages_as_unavailable(), self._primary.connect() as connection:
            connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection

    def first(self, statement: PreparedStatement, **values: Any) -> list[bytes] | None:
        """The first row of a prepared read, from the same server as `reading`."""
        with _outages_as_unavailable():
            return self._direct.first(statement, values)

    def close(self) -> None:
        self._primary.dispose()
        self._reader.dispose()
        self._direct.close()
        if self.without_replica is not self:
            self.without_replica.close()
        if self._embedded is not None:
            embedded, self._embedded = self._embedded, None
            embedded.release()


def _discard_if_closed(connection: psycopg.Connection[Any], *_: object) -> None:
    """Has the pool replace a connection that the server has ended.

    An idle connection is readable only then. Polling costs microseconds, and a ping a round trip.
    """
    if connection.closed:
        raise exc.DisconnectionError
    watcher = poll()
    watcher.register(connection.fileno(), POLLIN)
    if watcher.poll(0):
        raise exc.DisconnectionError


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, in the same transaction."""
    underlying: psycopg.Connection[Any] | None = connection.connection.driver_connection
    assert underlying is not None
    return underlying


def copy_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Inserts by COPY: many times faster than INSERT, and it holds one row at a time."""
    names = ", ".join(f'"{table.c[column].name}"' for column in columns)
    statement = f"COPY {table.name} ({names}) FROM STDIN"
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def in_array(column: Any, values: Collection[Any]) -> Any:
    """`IN`, as one array parameter, since a batch may have more values than a statement can."""
    return column == any_(bindparam(None, list(values), type_=ARRAY(column.type)))


def reserve_ids(connection: Connection, table: Table, count: int) -> list[int]:
    """IDs for rows that are about to be copied in and that others must refer to."""
    sequence = func.pg_get_serial_sequence(table.name, "id")
    numbers = select(func.nextval(sequence)).select_from(func.generate_series(1, count))
    return sorted(connection.scalars(numbers))


def _parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql"):
        raise RegistryError("a database URL is postgresql://USER:PASSWORD@HOST:PORT/DATABASE")
    return url.set(drivername="postgresql+psycopg")


@contextlib.contextmanager
def _outages_as_unavailable() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError:
        raise Unavailable("every database connection is in use; try again shortly") from None
    except (exc.DBAPIError, psycopg.Error) as wrapped:
        error = getattr(wrapped, "orig", wrapped)
        cause = str(error).strip().split("\n")[0]
        if isinstance(error, psycopg.errors.DiskFull):
            raise Unavailable(f"the database is full, so nothing was stored: {cause}") from None
        if isinstance(error, _OUTAGES):
            raise Unavailable(f"the database is unavailable: {cause}") from None
        raise


_OUTAGES = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.InsufficientPrivilege,
)
