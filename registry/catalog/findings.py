"""Stores what verification finds besides verdicts: claims' results, profiles and edges."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, delete, insert, select, update

from registry.store.database import in_array
from registry.store.record_tables import claims, edges, profiles, record_revision
from registry.store.tables import items, pins

if TYPE_CHECKING:
    from registry.verification.records.edges import Edge
    from registry.verification.runner import ItemResult


def begin_change(connection: Connection) -> None:
    """Outdates every cached ranking, and holds off other changes until the transaction ends."""
    connection.execute(update(record_revision).values(number=record_revision.c.number + 1))


def store(connection: Connection, results: "Mapping[int, ItemResult]") -> None:
    """Stores the findings of items that have none."""
    begin_change(connection)
    pinned = select(pins.c.target_id).where(in_array(pins.c.item_id, results))
    known = select(items.c.id).where(in_array(items.c.id, results)).union(pinned)
    ids = dict(
        connection.execute(select(items.c.urn, items.c.id).where(items.c.id.in_(known))).all()
    )
    read = [item_id for item_id, result in results.items() if result.claims is not None]
    connection.execute(delete(claims).where(in_array(claims.c.item_id, read)))
    if unread := results.keys() - set(read):
        stated = update(claims).where(in_array(claims.c.item_id, unread))
        connection.execute(stated.values(assurance="undecided"))
    rows = {
        claims: [row for n, result in results.items() for row in _claim_rows(n, result, ids)],
        profiles: [
            {"item_id": n, **asdict(r.profile), "is_due": bool(r.profile.keys), "leads": False}
            for n, r in results.items()
            if r.profile
        ],
        edges: [
            edge_row(n, ids[left], ids[right], edge, is_discovered=False)
            for n, result in results.items()
            for left, right, edge in result.edges
        ],
    }
    for table, values in rows.items():
        if values:
            connection.execute(insert(table), values)


def _claim_rows(
    item_id: int, result: "ItemResult", ids: dict[str, int]
) -> Iterable[dict[str, Any]]:
    checks = {check["name"]: check for check in result.checks}
    for position, claim in enumerate(result.claims or ()):
        check = checks.get(claim.check)
        yield {
            "item_id": item_id,
            "position": position,
            "subject_id": ids[claim.subject],
            "other_id": ids[claim.other] if claim.other else None,
            "kind": claim.kind,
            "text": claim.text,
            "assurance": check["assurance"] if check else "undecided",
            "result": check,
        }


def edge_row(
    owner: int, left: int, right: int, edge: "Edge", is_discovered: bool
) -> dict[str, Any]:
    ends = {"owner_id": owner, "left_id": left, "right_id": right}
    return {**ends, "is_discovered": is_discovered, "proof": asdict(edge)}


def forget(connection: Connection, item_ids: Collection[int]) -> None:
    """Drops the items' findings. What the search had matched with one is searched for again."""
    begin_change(connection)
    stated = update(claims).where(in_array(claims.c.item_id, item_ids))
    connection.execute(stated.values(assurance="pending", result=None))
    connection.execute(delete(profiles).where(in_array(profiles.c.item_id, item_ids)))
    is_matched = edges.c.is_discovered & in_array(edges.c.right_id, item_ids)
    matched = profiles.c.item_id.in_(select(edges.c.owner_id).where(is_matched))
    connection.execute(update(profiles).where(matched).values(is_due=True))
    connection.execute(delete(edges).where(in_array(edges.c.owner_id, item_ids) | is_matched))
