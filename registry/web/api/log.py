"""The change log, and content by digest: all that a mirror reads."""

from flask import Response
from pydantic import Field

from registry.catalog.log import changelog
from registry.federation import mirrors
from registry.schemas import Changes, MirrorStatus, Page
from registry.store import blobs
from registry.web.arguments import Arguments, Paging
from registry.web.openapi import TypedBlueprint
from registry.web.services import services

blueprint = TypedBlueprint("log", __name__)


class ChangesWanted(Paging):
    after: int = Field(default=0, ge=0, le=1 << 62, description="The last serial already seen")


class BlobsWanted(Arguments):
    sha256: str = Field(
        pattern=rf"^[0-9a-f]{{64}}(,[0-9a-f]{{64}}){{0,{mirrors.BLOBS_AT_ONCE - 1}}}$",
        description=f"Up to {mirrors.BLOBS_AT_ONCE} digests, joined by commas",
    )


@blueprint.get("/changes")
def list_changes(wanted: ChangesWanted) -> Changes:
    """List every publish, yank and unyank, in commit order."""
    # Never from a replica: to a mirror, one that lags would look like a registry that was restored.
    with services().database.snapshot() as connection:
        return changelog.after(connection, wanted.after, wanted.page_request)


@blueprint.get("/blobs")
def get_blobs(wanted: BlobsWanted) -> Response:
    """Get content by digest.

    For each digest that is known: a line with the digest and a length, then that many bytes of
    zlib-compressed content.
    """
    with services().database.reading() as connection:
        found = blobs.get_deflated(connection, wanted.sha256.split(","))
    frames = [part for d, data in found.items() for part in (f"{d} {len(data)}\n".encode(), data)]
    return Response(frames, mimetype="application/octet-stream")


@blueprint.get("/mirrors")
def list_mirrors() -> Page[MirrorStatus]:
    """List the registries that this one mirrors, and how each is doing."""
    with services().database.reading() as connection:
        return {"items": mirrors.statuses(connection), "next": None}
