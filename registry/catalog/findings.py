"""Stores what verification finds besides verdicts: claims' results, profiles and edges."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from sqlalchemy import ColumnElement, Connection, delete, select, update
from sqlalchemy.dialects.postgresql import insert

from registry.store.database import in_array
from registry.store.record_tables import claims, edges, item_revisions, profiles, record_revision
from registry.store.tables import items, pins

if TYPE_CHECKING:
    from registry.verification.records.edges import Edge
    from registry.verification.runner import ItemResult


def begin_change(connection: Connection) -> None:
    """Starts the next revision, and holds off other changes until the transaction ends."""
    connection.execute(update(record_revision).values(number=record_revision.c.number + 1))


def _touch(connection: Connection, item_ids: Collection[int]) -> None:
    """Outdates the cached rankings that these items have a part in."""
    if item_ids:
        touched = select(items.c.id, select(record_revision.c.number).scalar_subquery())
        statement = insert(item_revisions).from_select(
            ["item_id", "number"], touched.where(in_array(items.c.id, item_ids))
        )
        newer = {"number": statement.excluded.number}
        connection.execute(statement.on_conflict_do_update(index_elements=["item_id"], set_=newer))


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
    }
    for table, values in rows.items():
        if values:
            connection.execute(insert(table), values)
    proved = [
        (n, ids[left], ids[right], edge)
        for n, result in results.items()
        for left, right, edge in result.edges
    ]
    add_edges(connection, proved, is_discovered=False)
    _touch(connection, results)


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


def add_edges(
    connection: Connection, proved: "Collection[tuple[int, int, int, Edge]]", is_discovered: bool
) -> None:
    """Stores edges, each given after the IDs of its owner and its left and right ends."""
    rows = [
        {"owner_id": owner, "left_id": left, "right_id": right, "proof": asdict(edge)}
        for owner, left, right, edge in proved
    ]
    if rows:
        connection.execute(insert(edges).values(is_discovered=is_discovered), rows)
    _touch(connection, {end for _, left, right, _ in proved for end in (left, right)})


def remove_edges(connection: Connection, condition: ColumnElement[bool]) -> None:
    removal = delete(edges).where(condition).returning(edges.c.left_id, edges.c.right_id)
    _touch(connection, {end for ends in connection.execute(removal) for end in ends})


def forget(connection: Connection, item_ids: Collection[int]) -> None:
    """Drops the items' findings. What the search had matched with one is searched for again."""
    begin_change(connection)
    stated = update(claims).where(in_array(claims.c.item_id, item_ids))
    connection.execute(stated.values(assurance="pending", result=None))
    connection.execute(delete(profiles).where(in_array(profiles.c.item_id, item_ids)))
    is_matched = edges.c.is_discovered & in_array(edges.c.right_id, item_ids)
    matched = profiles.c.item_id.in_(select(edges.c.owner_id).where(is_matched))
    connection.execute(update(profiles).where(matched).values(is_due=True))
    remove_edges(connection, in_array(edges.c.owner_id, item_ids) | is_matched)
    _touch(connection, item_ids)
