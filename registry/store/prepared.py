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

_LINES = 8
_numbers = itertools.count(1)


class PreparedStatement:
    """Its columns must be text, JSON or bytes, all of which come back as bytes."""

    def __init__(self, statement: Select[Any]) -> None:
        self.statement = statement
        self._name = f"qisreg_{next(_numbers)}".encode()

    @cached_property
    def _compiled(self) -> tuple[bytes, list[tuple[str, Any]]]:
        compiled = self.statement.compile(dialect=dialect(paramstyle="numeric_dollar"))  # type: ignore[no-untyped-call]
        defaults = [(name, compiled.params[name]) for name in compiled.positiontup or ()]
        return str(compiled).encode(), defaults

    def first(self, line: "_Line", values: dict[str, Any]) -> list[bytes] | None:
        text, defaults = self._compiled
        pgconn = line.connection.pgconn
        if self not in line.prepared:
            _checked(pgconn.prepare(self._name, text))
            line.prepared.add(self)
        arguments: list[Any] = [_as_text(values.get(name, default)) for name, default in defaults]
        result = _checked(pgconn.exec_prepared(self._name, arguments, None, pq.Format.BINARY))
        if not result.ntuples:
            return None
        return [result.get_value(0, column) or b"" for column in range(result.nfields)]


@dataclass
class _Line:
    connection: psycopg.Connection[Any]
    prepared: set[PreparedStatement] = field(default_factory=set)


class DirectReader:
    """A few connections of its own, each made when first needed."""

    def __init__(self, connect: Callable[[], psycopg.Connection[Any]]) -> None:
        self._connect = connect
        self._idle: queue.SimpleQueue[_Line | None] = queue.SimpleQueue()
        for _ in range(_LINES):
            self._idle.put(None)

    def first(self, statement: PreparedStatement, values: dict[str, Any]) -> list[bytes] | None:
        line = self._idle.get()
        try:
            if line is not None:
                # The server may have been restarted since, and a read is safe to repeat.
                with contextlib.suppress(psycopg.OperationalError):
                    return statement.first(line, values)
                line.connection.close()
                line = None
            line = _Line(self._connect())
            return statement.first(line, values)
        finally:
            self._idle.put(line)

    def close(self) -> None:
        for _ in range(_LINES):
            if line := self._idle.get():
                line.connection.close()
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
