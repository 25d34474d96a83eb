"""Does all the work on one document that needs no database, so that it can be done anywhere."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from registry import formats
from registry.formats.qisxml import emitter
from registry.formats.source import Source
from registry.linking.drafts import Draft, ReleaseDraft
from registry.linking.uploads import Upload, read_upload
from registry.model.libraries import Document, Library
from registry.model.names import version_key
from registry.search import indexing
from registry.store.blobs import Blob, digest

_VERSION = re.compile(rb"</ID><Version>([0-9]+(?:\.[0-9]+)*)</Version>")


@dataclass(slots=True)
class PreparedItem:
    description: str | None
    start: int
    length: int
    content_digest: str


@dataclass(eq=False, slots=True)
class PreparedRelease:
    draft: ReleaseDraft
    name: str | None
    description: str | None
    canonical_sha256: str
    content_digest: str
    items: list[PreparedItem]
    search_entries: indexing.IndexEntries
    sha256: str = ""
    format: str = ""
    filename: str = ""
    source: str | None = None


@dataclass(eq=False, slots=True)
class PreparedDocument:
    draft: Draft
    releases: list[PreparedRelease]
    blobs: list[Blob]
    linked: bool = False


def content_digest(canonical_form: bytes) -> str:
    """The same however versions are spelt, since 1 and 1.0.0 are one version."""
    return digest(_VERSION.sub(_plain_version, canonical_form))


def item_digest(fragment: bytes, version: str | None) -> str:
    """The same in every release that the item is unchanged in, whatever version it inherits."""
    return content_digest(fragment.replace(f"</ID><Version>{version}</Version>".encode(), b"</ID>"))


def _plain_version(match: re.Match[bytes]) -> bytes:
    if len(match[1]) > 100:
        return match[0]
    return (
        b"</ID><Version>%s</Version>" % ".".join(map(str, version_key(match[1].decode()))).encode()
    )


def prepare(upload: Upload) -> PreparedDocument:
    prepared = prepare_document(*read_upload(upload))
    format_name = formats.recognise(Source(upload.name, upload.data), upload.format).name
    prepared.linked = upload.linked
    prepared.blobs.append(Blob.of(upload.data))
    for release in prepared.releases:
        release.sha256 = prepared.blobs[-1].sha256
        release.format = format_name
        release.filename = PurePosixPath(upload.name.replace("\\", "/")).name
        release.source = upload.source
    return prepared


def prepare_document(document: Document, draft: Draft) -> PreparedDocument:
    prepared = PreparedDocument(draft, [], [])
    if draft.problems:
        # It will be refused. Resolving still goes ahead, to report all that is wrong at once.
        return prepared
    for library, release in zip(document.libraries, draft.releases, strict=False):
        pieces, items, start = [], [], 0
        for item, text in emitter.library_pieces(library):
            pieces.append(text.encode())
            if item is not None:
                where = start, len(pieces[-1]), item_digest(pieces[-1], item.identification.version)
                items.append(PreparedItem(item.description, *where))
            start += len(pieces[-1])
        _add(prepared, release, b"".join(pieces), library, items)
    if document.instance is not None:
        _add(prepared, draft.releases[-1], emitter.document(document).encode(), None, [])
    return prepared


def _add(
    prepared: PreparedDocument,
    draft: ReleaseDraft,
    form: bytes,
    library: Library | None,
    items: list[PreparedItem],
) -> None:
    prepared.blobs.append(blob := Blob.of(form))
    name, description = (library.name, library.description) if library else (None, None)
    digests, entries = (blob.sha256, content_digest(form)), indexing.entries(library, form)
    prepared.releases.append(PreparedRelease(draft, name, description, *digests, items, entries))
