"""The verification job, which ends by searching for equivalences if no other job waits."""

import contextlib
import time
from collections.abc import Iterable

from sqlalchemy import Connection

from registry.catalog import discovery, verdicts
from registry.catalog.discovery import ProfiledItem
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
    discover(database, runner, gives_way)


def discover(database: Database, runner: VerificationRunner, gives_way: bool) -> None:
    """Searches for the equals of the items that are due, for as long as one job may take.

    If it `gives_way`, it stops for any other job, and the item in hand stays due.
    """

    def must_stop(connection: Connection) -> bool:
        return gives_way and jobs.any_waiting(connection, jobs.RENEWAL_PRIORITY)

    deadline = time.monotonic() + JOB_SECONDS.number
    waiting: list[ProfiledItem] = []
    while time.monotonic() < deadline:
        with database.writing() as connection:
            if must_stop(connection) or not (waiting := waiting or list(discovery.due(connection))):
                return
            item = waiting.pop(0)
            candidates = discovery.candidates(connection, item)
        found = {}
        for candidate in candidates:
            with database.writing() as connection:
                if must_stop(connection):
                    return
                claimed = discovery.claimed_edges(connection, item.id, candidate.id)
                urns = (Urn.parse(row.urn) for row in (item, candidate) if not claimed)
                closures = [closure(connection, find(connection, urn)) for urn in urns]
            found[candidate.id] = claimed or runner.edges_between(*closures)
            if any(edge.joins_equals for edge in found[candidate.id]):
                break
        with database.writing() as connection:
            discovery.record(connection, item, candidates, found)


def verify_now(database: Database, urns: Iterable[Urn]) -> None:
    """Verifies these releases without waiting for their jobs, which then find nothing to do."""
    with contextlib.closing(VerificationRunner()) as runner:
        for urn in urns:
            with database.writing() as connection:
                release_id = find(connection, urn).release.id
            verify_release(database, runner, release_id, gives_way=False)
