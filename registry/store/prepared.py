"""Statements for the busiest reads, which go straight to libpq.

The usual way through SQLAlchemy and psycopg gives up Python's lock several times for each
statement. Under load, that doubles the cost of a whole request.
"""

import contextlib
import itertools
import queue
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import psycopg
from psycopg import pq
from sqlalchemy import Select
from sqlalchemy.dialects.postgresql.psycopg import dialect

_CONNECTIONS = 8
_numbers = itertools.count(1)


class PreparedStatement:
    """A query that is prepared once on each connection. It may select text, JSON or bytes."""

    def __init__(self, statement: Select[Any]) -> None:
        self.statement = statement
        self._name = f"qisreg_{next(_numbers)}".encode()

    @cached_property
    def _compiled(self) -> tuple[bytes, list[tuple[str, Any]]]:
        compiled = self.statement.compile(dialect=dialect(paramstyle="numeric_dollar"))  # type: ignore[no-untyped-call]
        defaults = [(name, compiled.params[name]) for name in compiled.positiontup or ()]
        return str(compiled).encode(), defaults

    def first(self, held: "_PreparedConnection", values: dict[str, Any]) -> list[bytes] | None:
        text, defaults = self._compiled
        pgconn = held.connection.pgconn
        if self not in held.prepared:
            _checked(pgconn.prepare(self._name, text))
            held.prepared.add(self)
        arguments: list[Any] = [_as_text(values.get(name, default)) for name, default in defaults]
        result = _checked(pgconn.exec_prepared(self._name, arguments, None, pq.Format.BINARY))
        if not result.ntuples:
            return None
        return [result.get_value(0, column) or b"" for column in range(result.nfields)]


@dataclass
class _PreparedConnection:
    """A connection, and the statements that have been prepared on it."""

    connection: psycopg.Connection[Any]
    prepared: set[PreparedStatement] = field(default_factory=set)


class DirectReader:
    """Runs prepared statements on a few connections of its own, each made when first needed."""

    def __init__(self, connect: Callable[[], psycopg.Connection[Any]]) -> None:
        self._connect = connect
        self._idle: queue.SimpleQueue[_PreparedConnection | None] = queue.SimpleQueue()
        for _ in range(_CONNECTIONS):
            self._idle.put(None)

    def first(self, statement: PreparedStatement, values: dict[str, Any]) -> list[bytes] | None:
        held = self._idle.get()
        try:
            if held is not None:
                # The server may have been restarted since, and a read is safe to repeat.
                with contextlib.suppress(psycopg.OperationalError):
                    return statement.first(held, values)
                held.connection.close()
                held = None
            held = _PreparedConnection(self._connect())
            return statement.first(held, values)
        finally:
            self._idle.put(held)

    def close(self) -> None:
        for _ in range(_CONNECTIONS):
            if held := self._idle.get():
                held.connection.close()
            self._idle.put(None)


def _as_text(value: object) -> bytes | None:
    if isinstance(value, tuple):
        value = "{" + ",".join(map(str, value)) + "}"
    return None if value is None else str(value).encode()


def _checked(result: pq.abc.PGresult) -> pq.abc.PGresult:
    if result.status not in (pq.ExecStatus.TUPLES_OK, pq.ExecStatus.COMMAND_OK):
        if result.error_field(pq.DiagnosticField.SQLSTATE) is None:
            raise psycopg.OperationalError(result.get_error_message())
        raise psycopg.errors.error_from_result(result)
    return result
