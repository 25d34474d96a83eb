"""Reading one release or item."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from urllib.parse import quote

from flask import Response
from pydantic import Field
from sqlalchemy import Connection

from registry import VERSION, formats, schemas
from registry.catalog import verdicts
from registry.catalog.read import (
    closures,
    descriptions,
    exports,
    includes,
    listings,
    release_metadata,
)
from registry.catalog.read.lookup import Target, find
from registry.errors import RegistryError
from registry.model.names import Urn
from registry.schemas import Page
from registry.store import blobs
from registry.web.arguments import Arguments, Paging
from registry.web.etags import not_modified, tagged
from registry.web.openapi import TypedBlueprint
from registry.web.services import services
from registry.web.throttling import admit, costly

blueprint = TypedBlueprint("objects", __name__)

ORIGINAL = "original"
# Published content is untrusted. Under this policy, a browser runs and loads nothing from it.
_INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'"
_LARGEST_CACHED_BYTES = 1 << 20


class ContentOptions(Arguments):
    format: str = Field(
        default="",
        description="Default: the bytes as published",
        json_schema_extra={"enum": ["", ORIGINAL, *formats.WRITABLE]},
    )
    bundle: bool = Field(default=False, description="One instance with all that it depends on")
    include: str = Field(default="", description="A file that it includes, by its path")


class DiffOptions(Arguments):
    to: str = Field(description="The REF to compare with")


@contextmanager
def _found(ref: str) -> Iterator[tuple[Connection, Target]]:
    urn = Urn.parse(ref)
    with services().database.reading() as connection:
        yield connection, find(connection, urn)


@blueprint.get("/objects/<ref>", answer=schemas.Description)
def describe(ref: str) -> Response:
    """Describe a release or item."""
    shared, key = services(), ("description", ref)
    database = shared.database
    body, row_version = shared.cache.get(key) or (b"", None)
    if row_version is None or not row_version.is_current(database):
        description, row_version = descriptions.describe_ref(database, Urn.parse(ref))
        body = json.dumps(description, separators=(",", ":")).encode()
        if row_version is not None:
            shared.cache.put(key, (body, row_version), size=len(body) + len(ref))
    return Response(body, content_type="application/json")


@blueprint.get("/objects/<ref>/content", statuses={200: "The document", 304: "Not modified"})
def get_content(ref: str, options: ContentOptions) -> Response:
    """Get the document as published, or in another format."""
    if options.include:
        if options.bundle or options.format not in ("", ORIGINAL):
            raise RegistryError("an included file is given as published, with no format or bundle")
        return included_file(ref, options.include)
    default = "qis-xml" if options.bundle else ORIGINAL
    return content(ref, options.format or default, options.bundle)


def content(ref: str, format_name: str, bundle: bool = False) -> Response:
    if bundle and format_name not in ("qis-xml", "qis-xml-1.0", "json"):
        raise RegistryError("a bundle is qis-xml, qis-xml-1.0 or json; the others need none")
    urn = Urn.parse(ref)
    return _original(urn) if format_name == ORIGINAL else _export(urn, format_name, bundle)


def included_file(ref: str, path: str) -> Response:
    with _found(ref) as (connection, target):
        data = includes.content(connection, target.release.id, path)
    tag, immutable = blobs.digest(data), Urn.parse(ref).is_exact
    response = inert(data, formats.TEXT, path.rpartition("/")[2])
    return not_modified(tag, immutable) or tagged(response, tag, immutable)


@blueprint.get("/objects/<ref>/readme", statuses={200: "Its Markdown", 304: "Not modified"})
def get_readme(ref: str) -> Response:
    """Get the whole of a release's README."""
    with _found(ref) as (connection, target):
        data = release_metadata.readme(connection, target.release.id).encode()
    tag, immutable = blobs.digest(data), Urn.parse(ref).is_exact
    response = inert(data, f"{formats.TEXT}; charset=utf-8", "README.md")
    return not_modified(tag, immutable) or tagged(response, tag, immutable)


def _original(ref: Urn) -> Response:
    shared = services()
    found = shared.cache.get(ref)
    if found is None:
        found = descriptions.original(shared.database, ref)
        if ref.is_exact and len(found.deflated) < _LARGEST_CACHED_BYTES:
            shared.cache.put(ref, found, size=len(found.deflated))
    if response := not_modified(found.sha256, ref.is_exact):
        return response
    # A mirrored release may be in a format that this version does not know.
    entry = formats.FORMATS.get(found.format)
    media_type, extension = (entry.media_type, entry.extension) if entry else (formats.TEXT, "")
    # Its encoding is whatever its bytes say, so no charset is claimed.
    response = inert(found.data, media_type, f"{found.library}-{found.version}{extension}")
    return tagged(response, found.sha256, ref.is_exact)


def _export(ref: Urn, format_name: str, bundle: bool) -> Response:
    entry = formats.writable(format_name)
    # A report shows assurances, which change, so it alone is never cached as immutable.
    is_report = format_name == "html"
    immutable = ref.is_exact and not is_report
    admit()
    with _found(str(ref)) as (connection, target):
        urn = Urn.parse(target.urn)
        recipe = f"{urn} {target.release.canonical_sha256} {format_name} {bundle} {VERSION}"
        if is_report:
            closure = closures.closure(connection, target)
            used = [*closure["items"], *closure["fragments"]]
            assurances = verdicts.assurances(connection, target, used)
            recipe += json.dumps(assurances, sort_keys=True)
        tag = blobs.digest(recipe.encode())
        if response := not_modified(tag, immutable):
            return response
        if is_report:
            export = partial(exports.export_report, closure, assurances)
        elif bundle:
            bundled = closures.release_closures(connection, target)
            export = partial(exports.export_bundle, urn, bundled, format_name)
        else:
            export = partial(exports.export, closures.closure(connection, target), format_name)
    text = services().runner.call(export)
    filename = f"{urn.item or urn.library}-{urn.version}{entry.extension}"
    return tagged(inert(text, f"{entry.media_type}; charset=utf-8", filename), tag, immutable)


def inert(body: bytes | str, content_type: str, filename: str) -> Response:
    disposition = f"inline; filename*=UTF-8''{quote(filename)}"
    headers = [("Content-Disposition", disposition), ("Content-Security-Policy", _INERT)]
    return Response(body, headers=headers, content_type=content_type)


@blueprint.get("/objects/<ref>/closure")
@costly
def get_closure(ref: str) -> schemas.Closure:
    """Get the canonical XML and pins of an object and of all that it uses."""
    with _found(ref) as found:
        return closures.closure(*found)


@blueprint.get("/objects/<ref>/items")
def list_items(ref: str, paging: Paging) -> Page[schemas.ItemSummary]:
    """List a release's items."""
    with _found(ref) as found:
        return listings.list_items(*found, paging.page_request)


@blueprint.get("/objects/<ref>/versions")
def list_versions(ref: str, paging: Paging) -> Page[schemas.ReleaseSummary]:
    """List a library's releases, highest first."""
    with services().database.reading() as connection:
        return listings.list_versions(connection, Urn.parse(ref), paging.page_request)


@blueprint.get("/objects/<ref>/references")
def list_references(ref: str, paging: Paging) -> Page[schemas.Summary]:
    """List what an object's references are pinned to."""
    with _found(ref) as found:
        return listings.neighbours(*found, paging.page_request, dependents=False)


@blueprint.get("/objects/<ref>/dependents")
def list_dependents(ref: str, paging: Paging) -> Page[schemas.Summary]:
    """List what is pinned to an object."""
    with _found(ref) as found:
        return listings.neighbours(*found, paging.page_request, dependents=True)


@blueprint.get("/objects/<ref>/verification")
def get_verification(ref: str) -> schemas.Verification:
    """Get the verdicts and assurances, which are pending until the worker is done."""
    with _found(ref) as found:
        return verdicts.report(*found)


@blueprint.get("/objects/<ref>/diff")
@costly
def get_diff(ref: str, options: DiffOptions) -> schemas.Difference:
    """Compare two releases, or two items."""
    return diff(ref, options.to)


def diff(old: str, new: str) -> schemas.Difference:
    with _found(old) as (connection, target):
        before = closures.closure(connection, target)
        after = closures.closure(connection, find(connection, Urn.parse(new)))
    return services().runner.call(exports.compare, before, after)
