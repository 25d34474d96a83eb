"""Claims about items, and the records that proved equivalences give."""

from pydantic import Field

from registry.catalog.publish.claims import publish_claim
from registry.catalog.read import claims, records
from registry.catalog.read.lookup import find
from registry.catalog.read.records import RankedItem, Ranking
from registry.model.names import Urn
from registry.schemas import ClaimEntry, Metric, NewRecord, Page, Publication, Records
from registry.web.arguments import Arguments, LongProse, Name, Paging
from registry.web.openapi import TypedBlueprint
from registry.web.services import publisher, services
from registry.web.throttling import admit

blueprint = TypedBlueprint("records", __name__)

_ENTRY_BYTES, _ID_BYTES = 2000, 100


class ClaimRequest(Arguments):
    text: LongProse = Field(description="A function, table or distribution, or another item's REF")
    agency: Name = Field(default="", description="The claimant; default: the token's only agency")


class RecordOptions(Paging):
    by: Metric = Field(default="operations", description="The metric to rank by")
    all: bool = Field(default=False, description="Also what may hold no record by it, last")


@blueprint.post(
    "/objects/<ref>/claims",
    answer=Publication,
    statuses={201: "Published", 200: "It existed"},
    token=True,
)
def claim(ref: str, body: ClaimRequest) -> tuple[Publication, int]:
    """Publish a claim about an item, as a release of the claimant's."""
    admit()
    shared = services()
    publication = publish_claim(
        shared.database, publisher(), Urn.parse(ref), body.text, body.agency or None,
        shared.readers, shared.runner,
    )  # fmt: skip
    return publication, 201 if publication["releases"][0]["created"] else 200


@blueprint.get("/objects/<ref>/claims")
def list_claims(ref: str, paging: Paging) -> Page[ClaimEntry]:
    """List an object's own claims and other agencies' claims about it, proved ones first."""
    with services().database.reading() as connection:
        return claims.list_claims(connection, find(connection, Urn.parse(ref)), paging.page_request)


@blueprint.get("/objects/<ref>/records")
def list_records(ref: str, options: RecordOptions) -> Records:
    """List all that is proved to do an item's job, best first."""
    item, found = ranking(ref)
    return found.page(item.urn, options.by, options.page_request, options.all)


def ranking(ref: str) -> tuple[RankedItem, Ranking]:
    """An item and its ranking, which is cached for all the items that have the same job."""
    database, cache = services().database, services().cache
    item = records.ranked_item(database, Urn.parse(ref))
    # Keyed without the revision, so that a new ranking takes the place of the old.
    revision, found = cache.get(("ranking", cache.get(("peer", item.id)))) or ("", None)
    if found is not None and item.id not in found.peers:
        found = None
    if found is not None and revision == item.revision:
        return item, found
    with database.reading() as connection:
        if found is None or not records.still_holds(connection, found, revision, item.revision):
            found = records.ranking(connection, item)
            first = min(found.peers)
            for peer in found.peers:
                cache.put(("peer", peer), first, size=1)
    size = _ENTRY_BYTES * (len(found.entries) + 1) + _ID_BYTES * len(found.connected)
    cache.put(("ranking", min(found.peers)), (item.revision, found), size=size)
    return item, found


def newest_records(limit: int) -> list[NewRecord]:
    database, cache = services().database, services().cache
    current, key = records.revision(database), ("newest records", limit)
    revision, found = cache.get(key) or (None, [])
    if revision != current:
        with database.reading() as connection:
            found = records.newest_records(connection, limit)
        cache.put(key, (current, found))
    return found
