"""Puts verification jobs on the queue, inside the transaction that calls for them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import BigInteger, Connection, column, text

from registry.store.database import driver

VERIFY = "verify"
# Workers take the highest first.
NEW_PRIORITY, RENEWAL_PRIORITY = 0, -1
QUEUED_RELEASES = text(
    "SELECT (args ->> 'release_id')::bigint AS id FROM procrastinate_jobs"
    " WHERE status IN ('todo', 'doing') AND args ->> 'release_id' IS NOT NULL"
).columns(column("id", BigInteger))


def enqueue_verification(
    connection: Connection, release_ids: Sequence[int], priority: int = NEW_PRIORITY
) -> None:
    if not release_ids:
        return
    import procrastinate

    # The connector is never opened: the jobs go through the caller's connection.
    queue = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())
    deferrer = queue.configure_task(VERIFY, connection=driver(connection), priority=priority)
    arguments: list[dict[str, Any]] = [{"release_id": release_id} for release_id in release_ids]
    deferrer.batch_defer(*arguments)


def any_waiting(connection: Connection, least_priority: int) -> bool:
    """Whether a job of at least this priority is ready for a worker to take."""
    query = text(
        "SELECT EXISTS (SELECT FROM procrastinate_jobs WHERE status = 'todo'"
        " AND priority >= :least AND coalesce(scheduled_at, now()) <= now())"
    )
    return bool(connection.scalar(query, {"least": least_priority}))


def unfinished(connection: Connection) -> int:
    """Jobs that are waiting or running."""
    query = text("SELECT count(*) FROM procrastinate_jobs WHERE status IN ('todo', 'doing')")
    return int(connection.scalar(query))
