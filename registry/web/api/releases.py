"""Publishing and yanking, and the lists of releases and agencies."""

from pydantic import Field

from registry.catalog import agencies
from registry.catalog.publish import transaction, yanks
from registry.catalog.read import descriptions, listings
from registry.catalog.read.lookup import find
from registry.errors import RegistryError
from registry.model.names import Urn
from registry.schemas import Agency, Description, Identity, Page, Publication, ReleaseSummary
from registry.web.arguments import Arguments, Name, Paging, Prose, with_libraries
from registry.web.openapi import TypedBlueprint
from registry.web.services import publisher, services
from registry.web.throttling import admit
from registry.web.uploads import BatchOptions, MetadataOptions, uploads, with_metadata_options

blueprint = TypedBlueprint("releases", __name__)


class PublishOptions(MetadataOptions, BatchOptions):
    dry_run: bool = Field(default=False, description="Check everything, and store nothing")


class ReleaseFilter(Paging):
    sha256: str = Field(default="", description="Only those published as these bytes")
    agency: Name = ""
    all_versions: bool = Field(default=False, description="Also older and yanked releases")


class YankRequest(Arguments):
    reason: Prose
    successor: Prose | None = Field(default=None, description="A REF to use instead")


@blueprint.post(
    "/releases",
    answer=Publication,
    statuses={201: "Published", 200: "All existed"},
    token=True,
    documents=True,
)
def publish(options: PublishOptions) -> tuple[Publication, int]:
    """Publish documents as one atomic batch."""
    # Not timed: a large batch takes long by right, and its publisher is known.
    admit(timed=False)
    publication = transaction.publish(
        services().database,
        publisher(),
        map(with_metadata_options, uploads(options)),
        services().readers,
        with_libraries(),
        options.dry_run,
    )
    created = any(release["created"] for release in publication["releases"])
    return publication, 201 if created and not options.dry_run else 200


@blueprint.get("/releases")
def list_releases(options: ReleaseFilter) -> Page[ReleaseSummary]:
    """List the latest release of each library."""
    with services().database.reading() as connection:
        return listings.list_releases(
            connection,
            options.page_request,
            options.agency,
            options.all_versions,
            sha256=options.sha256,
        )


@blueprint.post("/objects/<ref>/yank", token=True)
def yank(ref: str, body: YankRequest) -> Description:
    """Yank a release."""
    if not body.reason:
        raise RegistryError("a yank needs a reason, which tells the release's users what is wrong")
    return _set_yanked(ref, body.reason, Urn.parse(body.successor) if body.successor else None)


@blueprint.delete("/objects/<ref>/yank", token=True)
def unyank(ref: str) -> Description:
    """Undo a yank."""
    return _set_yanked(ref, None, None)


def _set_yanked(ref: str, reason: str | None, successor: Urn | None) -> Description:
    who = publisher()
    with services().database.writing() as connection:
        urn = yanks.set_yanked(connection, who, Urn.parse(ref), reason, successor)
        return descriptions.describe(connection, find(connection, urn))


@blueprint.get("/agencies")
def list_agencies(paging: Paging) -> Page[Agency]:
    """List the agencies."""
    with services().database.reading() as connection:
        return agencies.listed(connection, paging.page_request)


@blueprint.get("/whoami", token=True)
def whoami() -> Identity:
    """Tell which agencies a token is for."""
    who = publisher()
    return {"operator": who.is_operator, "agencies": list(who.agencies)}
