"""Puts verification jobs on the queue, inside the transaction that calls for them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, text

from registry.store.database import driver

VERIFY = "verify"


def enqueue_verification(connection: Connection, release_ids: Sequence[int]) -> None:
    if not release_ids:
        return
    import procrastinate

    # The connector is never opened: the jobs go through the caller's connection.
    queue = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())
    deferrer = queue.configure_task(VERIFY, connection=driver(connection))
    arguments: list[dict[str, Any]] = [{"release_id": release_id} for release_id in release_ids]
    deferrer.batch_defer(*arguments)


def unfinished(connection: Connection) -> int:
    """Jobs that are waiting or running."""
    query = text("SELECT count(*) FROM procrastinate_jobs WHERE status IN ('todo', 'doing')")
    return int(connection.scalar(query))
