"""Reading one release or item."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

from apiflask import APIBlueprint
from flask import Response
from pydantic import Field
from sqlalchemy import Connection

from registry import VERSION, formats
from registry.answers import (
    Closure,
    Description,
    Difference,
    ItemSummary,
    Page,
    ReleaseSummary,
    Summary,
    Verification,
)
from registry.catalog import browsing, closures, verdicts
from registry.catalog.lookup import Target, find
from registry.errors import RegistryError
from registry.model.names import Urn
from registry.store import blobs
from registry.web.arguments import Arguments, Paging
from registry.web.caching import not_modified, tagged
from registry.web.openapi import answers
from registry.web.services import services
from registry.web.throttling import admit, costly

blueprint = APIBlueprint("objects", __name__)

ORIGINAL = "original"
# Published content is a stranger's. Served under this policy, a browser runs and loads nothing.
_INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'"
_EXPORTS = "registry.catalog.exports"


class ContentOptions(Arguments):
    format: str = Field(
        default="",
        description="Default: the bytes as published",
        json_schema_extra={"enum": ["", ORIGINAL, *formats.WRITABLE]},
    )
    bundle: bool = Field(default=False, description="One instance with all that it depends on")


class DiffOptions(Arguments):
    to: str = Field(description="The REF to compare with")


@contextmanager
def _found(ref: str) -> Iterator[tuple[Connection, Target]]:
    urn = Urn.parse(ref)
    with services().database.reading() as connection:
        yield connection, find(connection, urn)


@blueprint.get("/objects/<ref>")
@answers(blueprint, Description)
def describe(ref: str) -> Description:
    """Describe a release or item."""
    with _found(ref) as found:
        return browsing.describe(*found)


@blueprint.get("/objects/<ref>/content")
@blueprint.input(ContentOptions, location="query", arg_name="options")
@answers(blueprint, bytes, {200: "The document", 304: "Not modified"})
def get_content(ref: str, options: ContentOptions) -> Response:
    """Get the document as published, or in another format."""
    return content(
        ref, options.format or ("qis-xml" if options.bundle else ORIGINAL), options.bundle
    )


def content(ref: str, format_name: str, bundle: bool = False) -> Response:
    is_original = format_name == ORIGINAL
    if bundle and format_name not in ("qis-xml", "qis-xml-1.0", "json"):
        raise RegistryError("a bundle is qis-xml, qis-xml-1.0 or json; the others need none")
    if not is_original:
        admit()
    is_exact = Urn.parse(ref).is_exact
    with _found(ref) as (connection, target):
        release, urn = target.release, Urn.parse(target.urn)
        entry = (
            formats.FORMATS.get(release.format) if is_original else formats.writable(format_name)
        )
        recipe = f"{urn} {release.canonical_sha256} {format_name} {bundle} {VERSION}"
        tag = release.sha256 if is_original else blobs.digest(recipe.encode())
        if response := not_modified(tag, is_exact):
            return response
        if is_original:
            body: bytes | str = blobs.get(connection, release.sha256)
        elif bundle:
            held = closures.release_closures(connection, target)
        else:
            held = [closures.closure(connection, target)]
    if bundle:
        body = services().runner.call(f"{_EXPORTS}:export_bundle", urn, held, format_name)
    elif not is_original:
        body = services().runner.call(f"{_EXPORTS}:export", held[0], format_name)
    media_type = entry.media_type if entry else formats.TEXT
    # The original's encoding is whatever its bytes say, so no charset is claimed for it.
    response = Response(
        body, content_type=media_type if is_original else f"{media_type}; charset=utf-8"
    )
    name = urn.library if is_original else urn.item or urn.library
    filename = quote(f"{name}-{urn.version}{entry.extension if entry else ''}")
    response.headers["Content-Disposition"] = f"inline; filename*=UTF-8''{filename}"
    response.headers["Content-Security-Policy"] = _INERT
    return tagged(response, tag, is_exact)


@blueprint.get("/objects/<ref>/closure")
@costly
@answers(blueprint, Closure)
def get_closure(ref: str) -> Closure:
    """Get the canonical XML and pins of an object and of all that it uses."""
    with _found(ref) as found:
        return closures.closure(*found)


@blueprint.get("/objects/<ref>/items")
@blueprint.input(Paging, location="query", arg_name="paging")
@answers(blueprint, Page[ItemSummary])
def list_items(ref: str, paging: Paging) -> Page[ItemSummary]:
    """List a release's items."""
    with _found(ref) as found:
        return browsing.list_items(*found, paging.window)


@blueprint.get("/objects/<ref>/versions")
@blueprint.input(Paging, location="query", arg_name="paging")
@answers(blueprint, Page[ReleaseSummary])
def list_versions(ref: str, paging: Paging) -> Page[ReleaseSummary]:
    """List a library's releases, highest first."""
    with services().database.reading() as connection:
        return browsing.list_versions(connection, Urn.parse(ref), paging.window)


@blueprint.get("/objects/<ref>/references")
@blueprint.input(Paging, location="query", arg_name="paging")
@answers(blueprint, Page[Summary])
def list_references(ref: str, paging: Paging) -> Page[Summary]:
    """List what an object's references are pinned to."""
    with _found(ref) as found:
        return browsing.neighbours(*found, paging.window, dependents=False)


@blueprint.get("/objects/<ref>/dependents")
@blueprint.input(Paging, location="query", arg_name="paging")
@answers(blueprint, Page[Summary])
def list_dependents(ref: str, paging: Paging) -> Page[Summary]:
    """List what is pinned to an object."""
    with _found(ref) as found:
        return browsing.neighbours(*found, paging.window, dependents=True)


@blueprint.get("/objects/<ref>/verification")
@answers(blueprint, Verification)
def get_verification(ref: str) -> Verification:
    """Get the verdicts, which are pending until the worker is done."""
    with _found(ref) as found:
        return verdicts.report(*found)


@blueprint.get("/objects/<ref>/diff")
@costly
@blueprint.input(DiffOptions, location="query", arg_name="options")
@answers(blueprint, Difference)
def get_diff(ref: str, options: DiffOptions) -> Difference:
    """Compare two releases, or two items."""
    return diff(ref, options.to)


def diff(old: str, new: str) -> Difference:
    with _found(old) as (connection, target):
        both = [closures.closure(connection, t) for t in (target, find(connection, Urn.parse(new)))]
    difference: Difference = services().runner.call(f"{_EXPORTS}:compare", *both)
    return difference
