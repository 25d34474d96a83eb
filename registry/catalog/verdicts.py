"""Records and reports what verification found."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, case, delete, literal_column, select, union_all, update
from sqlalchemy.dialects.postgresql import insert

from registry.catalog import findings
from registry.catalog.read.lookup import Target, library_ids
from registry.model.names import Urn
from registry.schemas import (
    Assurance,
    Verdict,
    Verification,
    assurance_in,
    combined,
    worst_assurance,
)
from registry.search import facts
from registry.store import jobs
from registry.store.database import AdvisoryLock, in_array, take_lock
from registry.store.tables import fingerprints, items, releases, verifications

if TYPE_CHECKING:
    from registry.verification.runner import ItemResult

ITEM_VERDICT = facts.ITEM_VERDICT.label("verdict")
ITEM_ASSURANCE = facts.ITEM_ASSURANCE.label("assurance")
_RENEWALS_AT_ONCE = 200
# A result with no assurance is older than any verifier, whatever number it has.
_VERIFIER = case((verifications.c.assurance.is_not(None), verifications.c.verifier), else_=0)


def report(connection: Connection, target: Target) -> Verification:
    query = select(items.c.key.label("id"), items.c.urn, items.c.kind, ITEM_VERDICT, ITEM_ASSURANCE)
    query = query.add_columns(*verifications.c["checks", "verifier", "metrics"])
    query = query.select_from(items.outerjoin(verifications))
    if target.item is not None:
        query = query.where(items.c.id == target.item.id)
    else:
        query = query.where(items.c.release_id.in_(library_ids(connection, target.release)))
    rows = connection.execute(query.order_by(items.c.release_id, items.c.position)).all()
    found: list[Any] = [row._asdict() for row in rows]
    for item in found:
        checks = item["checks"] or []
        item["checks"] = [check | {"assurance": assurance_in(check)} for check in checks]
    return {
        "verdict": combined(row.verdict for row in rows),
        "assurance": worst_assurance(row.assurance for row in rows),
        "items": found,
    }


def assurances(connection: Connection, target: Target, used: Iterable[str]) -> dict[str, Assurance]:
    """By URN, the assurance of the target and of the `used` items."""
    urns = list(used)
    holders = {str(Urn.parse(urn).release) for urn in urns}
    of_items = (
        select(items.c.urn, ITEM_ASSURANCE)
        .select_from(items.join(releases).outerjoin(verifications))
        .where(in_array(releases.c.urn, holders), in_array(items.c.urn, urns))
    )
    whole = select(releases.c.urn, facts.RELEASE_ASSURANCE).where(releases.c.urn == target.urn)
    return dict(connection.execute(union_all(of_items, whole)).all())


def awaiting(connection: Connection, release_id: int, verifier: int) -> dict[str, int]:
    """The IDs, by URN, of the release's items that have no result, or an older verifier's."""
    query = (
        select(items.c.urn, items.c.id)
        .outerjoin(verifications)
        .where(items.c.release_id == release_id, verifier > _VERIFIER)
    )
    return dict(connection.execute(query.order_by(items.c.position)).all())


def record(
    connection: Connection, release_id: int, results: "dict[int, ItemResult]", verifier: int
) -> Verdict:
    """Stores items' results in place of an older verifier's, and gives the release's verdict.

    If two workers verify one item, the first result stands.
    """
    _lock(connection, [release_id])
    if results:
        _store(connection, results, verifier)
    query = select(ITEM_VERDICT, ITEM_ASSURANCE, _VERIFIER.label("verifier")).distinct()
    query = query.select_from(items.outerjoin(verifications))
    rows = connection.execute(query.where(items.c.release_id == release_id)).all()
    verdict = combined(row.verdict for row in rows)
    connection.execute(
        update(releases)
        .where(releases.c.id == release_id)
        .values(
            verdict=verdict,
            assurance=worst_assurance(row.assurance for row in rows),
            verifier=min((row.verifier for row in rows), default=verifier),
        )
    )
    return verdict


def _store(connection: Connection, results: "dict[int, ItemResult]", verifier: int) -> None:
    older = in_array(verifications.c.item_id, list(results)) & (verifier > _VERIFIER)
    _forget(connection, connection.scalars(select(verifications.c.item_id).where(older)).all())
    rows = [
        {
            "item_id": item_id,
            "verifier": verifier,
            "verdict": result.verdict,
            "assurance": result.assurance,
            "checks": result.checks,
            "metrics": result.metrics,
        }
        for item_id, result in results.items()
    ]
    statement = insert(verifications).on_conflict_do_nothing().returning(verifications.c.item_id)
    recorded = connection.scalars(statement, rows).all()
    keys = [{"item_id": n, "value": v} for n in recorded for v in set(results[n].fingerprints)]
    if keys:
        connection.execute(insert(fingerprints), keys)
    if recorded:
        findings.store(connection, {item_id: results[item_id] for item_id in recorded})


def _forget(connection: Connection, item_ids: Collection[int]) -> None:
    if item_ids:
        findings.forget(connection, item_ids)
        for table in (fingerprints, verifications):
            connection.execute(delete(table).where(in_array(table.c.item_id, item_ids)))


def queue_outdated(connection: Connection, verifier: int, besides: Collection[int] = ()) -> int:
    """If no job waits, queues some releases that are due for renewal. Gives the jobs unfinished.

    What is due is read from the releases each time, and not left to the queue to remember: a
    worker of an older version may take such a job, and end it with nothing done.
    """
    take_lock(connection, AdvisoryLock.RENEWAL)
    # Counted first, or a job that ends in between would be neither counted nor queued again.
    unfinished = jobs.unfinished(connection)
    if jobs.any_waiting(connection, jobs.RENEWAL_PRIORITY):
        return unfinished
    outdated = (
        select(releases.c.id)
        # A literal, so that a prepared plan can use the partial index.
        .where(releases.c.kind != literal_column("'instance'"), releases.c.verifier < verifier)
        .where(releases.c.id.not_in(jobs.QUEUED_RELEASES), ~in_array(releases.c.id, besides))
        .order_by(releases.c.verifier, releases.c.id)
        .limit(_RENEWALS_AT_ONCE)
    )
    release_ids = connection.scalars(outdated).all()
    jobs.enqueue_verification(connection, release_ids, jobs.RENEWAL_PRIORITY)
    return unfinished + len(release_ids)


def renew(connection: Connection, target: Target | None, verifier: int, everything: bool) -> int:
    """Forgets verdicts and queues their items again. Gives the number of releases queued.

    Unless `everything`, only those of an older verifier, those left unverified, and those pending.
    """
    stale = select(items.c.id.label("item_id"), items.c.release_id).outerjoin(verifications)
    if not everything:
        old = verifications.c.verifier < verifier
        stale = stale.where(old | ITEM_VERDICT.in_(("unverified", "pending")))
    if target is not None and target.item is not None:
        stale = stale.where(items.c.id == target.item.id)
    elif target is not None:
        stale = stale.where(items.c.release_id.in_(library_ids(connection, target.release)))
    rows = connection.execute(stale).all()
    release_ids, item_ids = sorted({row.release_id for row in rows}), [row.item_id for row in rows]
    _lock(connection, release_ids)
    _forget(connection, item_ids)
    queued = update(releases).where(in_array(releases.c.id, release_ids))
    connection.execute(queued.values(verdict="pending", assurance="pending", verifier=0))
    jobs.enqueue_verification(connection, release_ids)
    return len(release_ids)


def _lock(connection: Connection, release_ids: Collection[int]) -> None:
    query = (
        select(releases.c.id).where(in_array(releases.c.id, release_ids)).order_by(releases.c.id)
    )
    connection.execute(query.with_for_update(key_share=True))
