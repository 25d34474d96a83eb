"""Lists releases and items, their versions, and who uses whom."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, Select, case, literal, select, union_all

from registry.catalog.agencies import timestamp
from registry.catalog.read.claims import IS_OUTSIDE_CLAIM
from registry.catalog.read.lookup import RELEASES, Target, library_ids
from registry.catalog.verdicts import ITEM_ASSURANCE, ITEM_VERDICT
from registry.errors import NotFound
from registry.model.names import Urn, folded
from registry.schemas import ItemSummary, Page, ReleaseSummary, Summary
from registry.search.facts import RELEASE_ASSURANCE, RELEASE_VERDICT
from registry.store.paging import PageRequest, page
from registry.store.tables import agencies, items, libraries, members, pins, releases, verifications

_YANKED = releases.c.yank_reason.is_not(None).label("yanked")
_RELEASE_KIND = case((releases.c.kind == "instance", "instance"), else_="library")
LISTED = RELEASES.add_columns(
    RELEASE_VERDICT.label("whole_verdict"), RELEASE_ASSURANCE.label("whole_assurance")
)
_ITEMS = select(
    items.c.urn, items.c.kind, items.c.name, _YANKED, ITEM_VERDICT, ITEM_ASSURANCE
).select_from(items.join(releases).outerjoin(verifications))


def release_summary(row: Mapping[Any, Any]) -> ReleaseSummary:
    return {
        "urn": row["urn"],
        "kind": "instance" if row["kind"] == "instance" else "library",
        "name": row["name"],
        "yanked": row["yank_reason"] is not None,
        "verdict": row["whole_verdict"],
        "assurance": row["whole_assurance"],
        "agency": row["agency"],
        "library": row["library"],
        "version": row["version"],
        "latest": row["latest"],
        "item_count": row["item_count"],
        "published_at": timestamp(row["published_at"]),
        "source": row["source"],
        "origin": row["origin"],
    }


def _summarised(found: Page[Any]) -> Page[ReleaseSummary]:
    return {"items": [release_summary(row) for row in found["items"]], "next": found["next"]}


def list_items(connection: Connection, target: Target, paging: PageRequest) -> Page[ItemSummary]:
    query = _ITEMS.add_columns(items.c.key.label("id"), items.c.size)
    query = query.where(items.c.release_id.in_(library_ids(connection, target.release)))
    return page(connection, query, [items.c.release_id, items.c.position], paging)


def list_releases(
    connection: Connection,
    paging: PageRequest,
    agency: str | None = None,
    all_versions: bool = False,
    newest_first: bool = False,
    sha256: str | None = None,
    with_claims: bool = True,
) -> Page[ReleaseSummary]:
    query = LISTED if all_versions else LISTED.where(releases.c.latest)
    if agency:
        query = query.where(agencies.c.key == folded(agency))
    if sha256:
        query = query.where(releases.c.sha256 == sha256)
    if not with_claims:
        held = select(items.c.id).where(items.c.release_id == releases.c.id, ~IS_OUTSIDE_CLAIM)
        query = query.where((releases.c.item_count != 1) | held.exists())
    by_name = [agencies.c.key, libraries.c.key, releases.c.version_key]
    keys = [releases.c.id] if newest_first else by_name
    return _summarised(page(connection, query, keys, paging, descending=newest_first))


def list_versions(connection: Connection, ref: Urn, paging: PageRequest) -> Page[ReleaseSummary]:
    """A library's releases, highest first and yanked ones too; for an item, those that have it."""
    query = LISTED.where(
        agencies.c.key == folded(ref.agency), libraries.c.key == folded(ref.library)
    )
    if ref.item is not None:
        has_it = select(items).where(items.c.release_id == releases.c.id, items.c.key == ref.item)
        query = query.where(has_it.exists())
    found = page(connection, query, [releases.c.version_key], paging, descending=True)
    if not found["items"] and not paging.cursor:
        raise NotFound(f"{ref} is not published here")
    return _summarised(found)


def _inside(connection: Connection, target: Target) -> Select[Any]:
    """The IDs of the target's items."""
    if target.item is not None:
        return select(literal(target.item.id))
    own = items.alias()
    holders = library_ids(connection, target.release, pinned=False)
    return select(own.c.id).where(own.c.release_id.in_(holders))


def neighbours(
    connection: Connection,
    target: Target,
    paging: PageRequest,
    dependents: bool,
    with_claims: bool = True,
) -> Page[Summary]:
    """What the target uses directly, or what uses it. A release's own items are left out.

    Instances count as using their libraries.
    """
    if dependents:
        near_item, far_item = pins.c.target_id, pins.c.item_id
        near_release, far_release = members.c.release_id, members.c.instance_id
    else:
        near_item, far_item = pins.c.item_id, pins.c.target_id
        near_release, far_release = members.c.instance_id, members.c.release_id
    inside = _inside(connection, target)
    linked = items.c.id.in_(select(far_item).where(near_item.in_(inside)))
    found = _ITEMS.where(linked, items.c.id.not_in(inside))
    if not with_claims:
        found = found.where(~IS_OUTSIDE_CLAIM)
    if target.item is not None:
        return page(connection, found, [items.c.id], paging)
    related = releases.c.id.in_(select(far_release).where(near_release == target.release.id))
    whole = select(releases.c.urn, _RELEASE_KIND, releases.c.name, _YANKED)
    whole = whole.add_columns(RELEASE_VERDICT, RELEASE_ASSURANCE)
    both = union_all(found, whole.where(related)).subquery()
    return page(connection, select(both), [both.c.urn], paging)
