"""Records and reports what verification found."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, delete, select, update
from sqlalchemy.dialects.postgresql import insert

from registry.catalog.read.lookup import Target, library_ids
from registry.schemas import Verification, combined
from registry.search import facts
from registry.store import jobs
from registry.store.database import in_array
from registry.store.tables import fingerprints, items, releases, verifications

if TYPE_CHECKING:
    from registry.verification.runner import ItemResult

ITEM_VERDICT = facts.ITEM_VERDICT.label("verdict")


def report(connection: Connection, target: Target) -> Verification:
    query = select(items.c.key.label("id"), items.c.urn, items.c.kind, ITEM_VERDICT)
    query = query.add_columns(*verifications.c["checks", "verifier", "metrics"])
    query = query.select_from(items.outerjoin(verifications))
    if target.item is not None:
        query = query.where(items.c.id == target.item.id)
    else:
        query = query.where(items.c.release_id.in_(library_ids(connection, target.release)))
    rows = connection.execute(query.order_by(items.c.release_id, items.c.position)).all()
    found: list[Any] = [row._asdict() | {"checks": row.checks or []} for row in rows]
    return {"verdict": combined(row.verdict for row in rows), "items": found}


def awaiting(connection: Connection, release_id: int) -> dict[str, int]:
    """The IDs, by URN, of the release's items that have no verdict."""
    query = (
        select(items.c.urn, items.c.id)
        .outerjoin(verifications)
        .where(items.c.release_id == release_id, verifications.c.item_id.is_(None))
    )
    return dict(connection.execute(query.order_by(items.c.position)).all())


def record(
    connection: Connection, release_id: int, results: "dict[int, ItemResult]", verifier: int
) -> None:
    """Stores items' results. If two workers verify one item, the first result stands."""
    _lock(connection, [release_id])
    rows = [
        {"item_id": item_id, "verifier": verifier}
        | {"verdict": f.verdict, "checks": f.checks, "metrics": f.metrics}
        for item_id, f in results.items()
    ]
    statement = insert(verifications).on_conflict_do_nothing().returning(verifications.c.item_id)
    recorded = connection.scalars(statement, rows).all() if rows else []
    keys = [{"item_id": n, "value": v} for n in recorded for v in set(results[n].fingerprints)]
    if keys:
        connection.execute(insert(fingerprints), keys)
    query = select(ITEM_VERDICT).select_from(items.outerjoin(verifications))
    verdict = combined(connection.scalars(query.where(items.c.release_id == release_id).distinct()))
    connection.execute(update(releases).where(releases.c.id == release_id).values(verdict=verdict))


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
    for table in (fingerprints, verifications):
        connection.execute(delete(table).where(in_array(table.c.item_id, item_ids)))
    queued = in_array(releases.c.id, release_ids)
    connection.execute(update(releases).where(queued).values(verdict="pending"))
    jobs.enqueue_verification(connection, release_ids)
    return len(release_ids)


def _lock(connection: Connection, release_ids: Collection[int]) -> None:
    query = (
        select(releases.c.id).where(in_array(releases.c.id, release_ids)).order_by(releases.c.id)
    )
    connection.execute(query.with_for_update(key_share=True))
