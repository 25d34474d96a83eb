"""The verification job."""

import contextlib
import time
from collections.abc import Iterable

from registry.catalog import verdicts
from registry.catalog.read.closures import closure
from registry.catalog.read.lookup import Target, find, release_by_id
from registry.model.names import Urn
from registry.settings import JOB_SECONDS
from registry.store import jobs
from registry.store.database import Database
from registry.verification import VERSION
from registry.verification.runner import ItemResult, VerificationRunner

_RECORD_EVERY_SECONDS = 2


def verify_release(
    database: Database, runner: VerificationRunner, release_id: int, gives_way: bool = True
) -> None:
    """Verifies the items that this verifier has not, so that repeating a job does no harm.

    A release that takes long goes to the back of the queue with its remaining items. If it
    `gives_way`, one that is only being renewed stops for any new work, and is queued again later.
    """
    with database.writing() as connection:
        waiting = verdicts.awaiting(connection, release_id, VERSION)
        subject = (
            closure(connection, Target(release_by_id(connection, release_id))) if waiting else None
        )
    results: dict[int, ItemResult] = {}
    started = recorded = time.monotonic()
    while subject and waiting and time.monotonic() - started <= JOB_SECONDS.number:
        urn = next(iter(waiting))
        results[waiting.pop(urn)] = runner.verify(subject, urn, index=True)
        if time.monotonic() - recorded > _RECORD_EVERY_SECONDS:
            with database.writing() as connection:
                is_renewal = verdicts.record(connection, release_id, results, VERSION) != "pending"
                if gives_way and is_renewal and jobs.any_waiting(connection, jobs.NEW_PRIORITY):
                    return
            results, recorded = {}, time.monotonic()
    with database.writing() as connection:
        if verdicts.record(connection, release_id, results, VERSION) == "pending" and waiting:
            jobs.enqueue_verification(connection, [release_id])


def verify_now(database: Database, urns: Iterable[Urn]) -> None:
    """Verifies these releases without waiting for their jobs, which then find nothing to do."""
    with contextlib.closing(VerificationRunner()) as runner:
        for urn in urns:
            with database.writing() as connection:
                release_id = find(connection, urn).release.id
            verify_release(database, runner, release_id, gives_way=False)
