"""Writes resolved releases into the tables. Publishing and mirroring both end here."""

import json
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from operator import itemgetter
from typing import Any

from sqlalchemy import BigInteger, Connection, Row, Text, bindparam, func, select, update
from sqlalchemy.dialects.postgresql import ARRAY, distinct_on, insert

from registry.catalog.publish.batch import Batch
from registry.catalog.publish.ingest import PreparedRelease
from registry.catalog.read.lookup import SIGNATURES, find_release
from registry.errors import Conflict
from registry.linking.drafts import ItemDraft, ReleaseKey, release_key
from registry.model.names import Urn, folded, version_key
from registry.search import indexing
from registry.store import blobs, jobs
from registry.store.database import copy_rows, in_array, reserve_ids
from registry.store.record_tables import claims
from registry.store.tables import items, libraries, members, pins, release_metadata, releases

_ITEMS_WORTH_ANALYSING = 500
_CLAIM_COLUMNS = ("item_id", "position", "subject_id", "other_id", "kind", "text", "assurance")

_EXISTING = select(*releases.c["id", "urn", "sha256", "source", "content_digest", "yank_reason"])

# The ID of each library's row, by its folded agency and name.
LibraryIds = dict[tuple[str, str], int]


def lock_libraries(
    connection: Connection, urns: Collection[Urn], owners: Mapping[str, Row[Any]]
) -> LibraryIds:
    """Creates the libraries that are new and locks them all, always in the same order."""
    names = {(owners[folded(u.agency)].id, folded(u.library)): u.library for u in urns}
    agency_ids, keys = zip(*sorted(names), strict=True)
    wanted = (
        func.unnest(
            bindparam(None, list(agency_ids), type_=ARRAY(BigInteger)),
            bindparam(None, list(keys), type_=ARRAY(Text)),
            bindparam(None, [names[key] for key in sorted(names)], type_=ARRAY(Text)),
        )
        .table_valued("agency_id", "key", "name")
        .render_derived()
    )
    new = insert(libraries).from_select(["agency_id", "key", "name"], select(wanted))
    connection.execute(new.on_conflict_do_nothing())
    same = (libraries.c.agency_id == wanted.c.agency_id) & (libraries.c.key == wanted.c.key)
    query = select(libraries).join(wanted, same).order_by(libraries.c.agency_id, libraries.c.key)
    locked = connection.execute(query.with_for_update(key_share=True, of=libraries))
    rows = {(row.agency_id, row.key): row for row in locked}
    found: LibraryIds = {}
    for urn in urns:
        row = rows[owners[folded(urn.agency)].id, folded(urn.library)]
        if row.name != urn.library:
            reason = "names may not differ only in case"
            raise Conflict(f"library {urn.library} collides with {urn.agency}:{row.name}; {reason}")
        found[release_key(urn)[:2]] = row.id
    return found


def existing(connection: Connection, library_ids: LibraryIds) -> dict[ReleaseKey, Row[Any]]:
    """Every stored release of these libraries."""
    rows = connection.execute(
        _EXISTING.where(in_array(releases.c.library_id, library_ids.values()))
    )
    return {release_key(Urn.parse(row.urn)): row for row in rows}


def store(
    connection: Connection,
    batch: Batch,
    fresh: Mapping[PreparedRelease, datetime],
    library_ids: LibraryIds,
) -> dict[PreparedRelease, int]:
    """Stores releases, each with its time of publication, and queues their verification."""
    digests = {d for r in fresh for d in (r.provenance["sha256"], r.canonical_sha256)}
    attached = {d for r in fresh for d in (*r.includes.values(), r.metadata.readme_sha256)}
    digests |= {d for d in attached if d and batch.has(d)}
    blobs.put(connection, batch.blobs(digests))
    ids = dict(zip(fresh, reserve_ids(connection, releases, len(fresh)), strict=True))
    rows = [_release_row(r, ids[r], fresh[r], library_ids) for r in fresh]
    copy_rows(connection, releases, list(rows[0]), (list(row.values()) for row in rows))
    _store_metadata(connection, ids)
    drafts = [item for release in fresh for item in release.draft.items]
    reserved = reserve_ids(connection, items, len(drafts))
    item_ids = {draft.signature.urn: n for draft, n in zip(drafts, reserved, strict=True)}
    columns = items.c.keys()
    copy_rows(connection, items, columns, map(itemgetter(*columns), _item_rows(ids, item_ids)))
    targets = {pin.urn for draft in drafts for pin in draft.pins.values()}
    item_ids |= {
        u: row.id for u, row in stored_items(connection, targets - item_ids.keys()).items()
    }
    pin_rows = (
        (item_ids[draft.signature.urn], position, reference.key, item_ids[pin.urn])
        for draft in drafts
        for position, (reference, pin) in enumerate(draft.pins.items())
    )
    copy_rows(connection, pins, ["item_id", "position", "reference", "target_id"], pin_rows)
    if claim_rows := list(_claim_rows(drafts, item_ids)):
        copy_rows(connection, claims, _CLAIM_COLUMNS, claim_rows)
    for release in fresh:
        if release.draft.signature.kind == "instance":
            _store_members(connection, release, ids[release])
    indexing.store(
        connection,
        [
            indexing.IndexedRelease(
                ids[r],
                [item_ids[i.signature.urn] for i in r.draft.items],
                r.search_entries,
                r.metadata.fields,
            )
            for r in ids
        ],
    )
    refresh_latest(connection, {row["library_id"] for row in rows})
    jobs.enqueue_verification(connection, [r["id"] for r in rows if r["kind"] != "instance"])
    if len(drafts) >= _ITEMS_WORTH_ANALYSING:
        # The embedded server may never run for long enough to do this by itself.
        analysed = "agencies, libraries, releases, items, pins, search_elements, search_words"
        analysed += ", release_metadata, search_labels, search_vocabulary"
        connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {analysed}")
    return ids


def _release_row(
    release: PreparedRelease, release_id: int, published_at: datetime, library_ids: LibraryIds
) -> dict[str, Any]:
    draft, urn = release.draft, release.draft.urn
    return {
        "id": release_id,
        "library_id": library_ids[release_key(urn)[:2]],
        "version": urn.version,
        "version_key": list(version_key(urn.version)),
        "urn": str(urn),
        "kind": draft.signature.kind,
        "name": draft.name,
        "description": draft.description,
        "item_count": len(draft.items),
        "canonical_sha256": release.canonical_sha256,
        "content_digest": release.content_digest,
        "published_at": published_at,
        **release.provenance,
    }


def _store_metadata(connection: Connection, ids: Mapping[PreparedRelease, int]) -> None:
    stated = {release_id: r.metadata for r, release_id in ids.items() if r.metadata.keys}
    rows = [(n, json.dumps(m.fields), m.readme_sha256, m.claims_sha256) for n, m in stated.items()]
    if rows:
        copy_rows(connection, release_metadata, release_metadata.c.keys(), rows)


def _item_rows(
    release_ids: Mapping[PreparedRelease, int], item_ids: Mapping[Urn, int]
) -> Iterator[dict[str, Any]]:
    for release, release_id in release_ids.items():
        for position, item in enumerate(release.draft.items):
            signature, fragment = item.signature, release.fragments[position]
            yield {
                "id": item_ids[signature.urn],
                "release_id": release_id,
                "position": position,
                "key": signature.urn.item,
                "urn": str(signature.urn),
                "kind": signature.kind,
                "agency": signature.agency,
                "agency_key": folded(signature.agency),
                "version": signature.version,
                "name": signature.name,
                "description": item.description,
                "size": signature.size,
                "parameters": signature.parameters,
                "required_parameters": signature.required_parameters,
                "operations": signature.operations,
                "depth": signature.depth,
                "invertible": signature.invertible,
                "start": fragment.start,
                "length": fragment.length,
                "content_digest": fragment.content_digest,
            }


def _claim_rows(drafts: list[ItemDraft], ids: Mapping[Urn, int]) -> Iterator[tuple[Any, ...]]:
    for draft in drafts:
        own = ids[draft.signature.urn]
        for position, claim in enumerate(draft.claims):
            subject = ids[draft.pins[claim.subject].urn] if claim.subject else own
            other = ids[draft.pins[claim.other].urn] if claim.other else None
            yield own, position, subject, other, claim.kind, claim.text, "pending"


def stored_items(connection: Connection, urns: Collection[Urn]) -> dict[Urn, Row[Any]]:
    query = SIGNATURES.where(
        in_array(releases.c.urn, {str(urn.release) for urn in urns}),
        in_array(items.c.key, {urn.item for urn in urns}),
    )
    return {Urn.parse(row.urn): row for row in connection.execute(query)}


def _store_members(connection: Connection, instance: PreparedRelease, instance_id: int) -> None:
    inside = [(urn, None) for urn in instance.draft.signature.libraries]
    pinned = [(urn, reference.key) for reference, urn in instance.draft.pins.items()]
    rows = []
    for position, (urn, reference) in enumerate([*inside, *pinned]):
        member = find_release(connection, urn)
        assert member is not None
        rows.append((instance_id, position, member.id, reference))
    copy_rows(connection, members, ["instance_id", "position", "release_id", "reference"], rows)


def refresh_latest(connection: Connection, library_ids: Collection[int]) -> None:
    """Marks each library's highest release that is not yanked. The libraries must be locked."""
    here = in_array(releases.c.library_id, library_ids)
    highest = (
        select(releases.c.id)
        .ext(distinct_on(releases.c.library_id))
        .where(here, releases.c.yank_reason.is_(None))
        .order_by(releases.c.library_id, releases.c.version_key.desc())
    )
    ids = connection.scalars(highest).all()
    chosen = in_array(releases.c.id, ids)
    connection.execute(
        update(releases).where(here, releases.c.latest, ~chosen).values(latest=False)
    )
    connection.execute(update(releases).where(chosen, ~releases.c.latest).values(latest=True))
