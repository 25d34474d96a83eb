"""Fetches a release or item together with everything that its pins lead to."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, select

from registry.catalog.read.lookup import Target, library_ids, release_by_id
from registry.formats.qisxml.emitter import as_root
from registry.model.names import BUILTIN_AGENCY, URN_PREFIX
from registry.schemas import Closure
from registry.store import blobs
from registry.store.database import in_array
from registry.store.tables import items, pins, releases

_BUILTIN = f"{URN_PREFIX}{BUILTIN_AGENCY}:"
_FRAGMENTS = select(
    items.c.id, items.c.urn, items.c.start, items.c.length, releases.c.canonical_sha256
).join(releases)


def closure(connection: Connection, target: Target) -> Closure:
    document = None
    if target.item is not None:
        own = {target.item.id: target.item.urn}
    else:
        document = blobs.get(connection, target.release.canonical_sha256).decode()
        own = {}
        for release_id in library_ids(connection, target.release, pinned=False):
            query = select(items.c.id, items.c.urn).where(items.c.release_id == release_id)
            own |= dict(connection.execute(query.order_by(items.c.position)).all())
    reached, pinned = _follow(connection, own)
    return {
        "urn": target.urn,
        "document": document,
        "items": list(own.values()),
        "fragments": _fragments(connection, reached - own.keys() if document else reached),
        "pins": pinned,
    }


def _follow(
    connection: Connection, start: dict[int, str]
) -> tuple[set[int], dict[str, dict[str, str]]]:
    """The items that pins lead to, and their pins. Built-in ones are left out, as all have them."""
    known, frontier = dict(start), list(start)
    pinned: dict[str, dict[str, str]] = defaultdict(dict)
    while frontier:
        query = (
            select(pins.c.item_id, pins.c.reference, pins.c.target_id, items.c.urn)
            .join(items, items.c.id == pins.c.target_id)
            .where(in_array(pins.c.item_id, frontier))
        )
        frontier = []
        for row in connection.execute(query.order_by(pins.c.item_id, pins.c.position)):
            pinned[known[row.item_id]][row.reference] = row.urn
            if row.target_id not in known and not row.urn.startswith(_BUILTIN):
                known[row.target_id] = row.urn
                frontier.append(row.target_id)
    return set(known), dict(pinned)


def _fragments(connection: Connection, item_ids: Collection[int]) -> dict[str, str]:
    by_blob: dict[str, list[Any]] = defaultdict(list)
    for row in (
        connection.execute(_FRAGMENTS.where(in_array(items.c.id, item_ids))) if item_ids else ()
    ):
        by_blob[row.canonical_sha256].append(row)
    fragments = {}
    for sha256, rows in by_blob.items():
        form = blobs.get(connection, sha256)
        for row in rows:
            fragments[row.urn] = as_root(form[row.start : row.start + row.length].decode())
    return fragments


def release_closures(connection: Connection, target: Target) -> list[Closure]:
    """The target's libraries and all those that any item in them uses: what a bundle holds."""
    waiting = library_ids(connection, target.release)
    found: dict[int, Closure] = {}
    while waiting:
        release_id = waiting.pop(0)
        if release_id not in found:
            found[release_id] = closure(connection, Target(release_by_id(connection, release_id)))
            used = items.alias()
            query = (
                select(used.c.release_id)
                .select_from(items.join(pins, pins.c.item_id == items.c.id))
                .join(used, used.c.id == pins.c.target_id)
                .where(items.c.release_id == release_id)
            )
            waiting += sorted(connection.scalars(query.distinct()))
    return list(found.values())
