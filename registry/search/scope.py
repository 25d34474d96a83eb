"""The releases that a query ranges over, as they stood at one serial of the change log."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import psycopg
from sqlalchemy import ColumnElement, Connection, exc, func, select, true
from sqlalchemy.dialects.postgresql import distinct_on

from registry.errors import Busy, OutOfTime
from registry.settings import QUERY_SECONDS
from registry.store.database import Database, driver
from registry.store.tables import changes, releases


@dataclass(frozen=True)
class QueryScope:
    """A scope as a `condition` on `releases`, valid within `connection`'s transaction."""

    connection: Connection
    serial: int
    condition: ColumnElement[bool]


@contextlib.contextmanager
def open_scope(
    database: Database, all_versions: bool, serial: int | None = None
) -> Iterator[QueryScope]:
    """The scope at a serial, or the present one, in a snapshot under the query time limit."""
    milliseconds = min(max(round(QUERY_SECONDS.number * 1000), 1), (1 << 31) - 1)
    with database.reading() as connection, driver(connection).transaction():
        cursor = driver(connection).execute(
            "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;"
            f"SET LOCAL statement_timeout = {milliseconds};"
            # The best plan depends on how rare a constant is, and compiling one never pays.
            "SET LOCAL plan_cache_mode = force_custom_plan; SET LOCAL jit = off;"
            "SELECT coalesce(max(serial), 0) FROM changes",
            prepare=False,
        )
        (head,) = cursor.set_result(-1).fetchall()[0]
        if serial is None or serial == head:
            scope = QueryScope(connection, head, true() if all_versions else releases.c.latest)
        elif serial < head:
            scope = QueryScope(connection, serial, _as_of(serial, all_versions))
        else:
            raise Busy("the cursor is ahead of this copy of the database; try again shortly")
        try:
            yield scope
        except exc.OperationalError as error:
            if isinstance(error.orig, psycopg.errors.QueryCanceled):
                raise out_of_time() from None
            raise


def out_of_time() -> OutOfTime:
    return OutOfTime(QUERY_SECONDS.exceeded("the query ran out of time"))


def _as_of(serial: int, all_versions: bool) -> ColumnElement[bool]:
    """The releases that were in scope at an earlier serial."""
    later = select(changes.c.release_id).where(changes.c.serial > serial)
    if all_versions:
        return releases.c.id.not_in(later.where(changes.c.action == "publish"))
    other, changed = releases.alias(), releases.alias()
    touched = select(changed.c.library_id).where(changed.c.id.in_(later))
    last_action: Any = (
        select(changes.c.action)
        .where(changes.c.release_id == other.c.id, changes.c.serial <= serial)
        .order_by(changes.c.serial.desc())
        .limit(1)
        .scalar_subquery()
    )
    latest_then = (
        select(other.c.id)
        .ext(distinct_on(other.c.library_id))
        .where(other.c.library_id.in_(touched), func.coalesce(last_action, "yank") != "yank")
        .order_by(other.c.library_id, other.c.version_key.desc())
    )
    untouched = releases.c.latest & releases.c.library_id.not_in(touched)
    return untouched | releases.c.id.in_(latest_then)
